"""Which column, or expression, plays each role. Importing this imports polars."""

import re

import polars as pl

from waitline.errors import InputError
from waitline.logs import checks
from waitline.logs.burst_lists import without_dashes
from waitline.logs.burst_names import is_a_later_part, role_at
from waitline.logs.burst_tables import columns_asked
from waitline.logs.columns import resolved
from waitline.logs.draft import INSTANTS, LENGTHS, Draft
from waitline.logs.errors import listed_columns
from waitline.logs.expressions import columns_in, evaluated
from waitline.logs.handling import in_sql, is_confirmed, parts_beside_talk, term_for, whole_handling
from waitline.logs.instants import STAGES, by_values, in_their_order
from waitline.logs.lone_clock import choice_among, find_arrival
from waitline.logs.lookalikes import is_width
from waitline.logs.names import (
    ROLES,
    candidates,
    column_for,
    column_of_counts,
    is_count,
    is_whole_time,
    may_be_a_count,
)
from waitline.logs.options import NO_COLUMN
from waitline.logs.spans import family_of
from waitline.logs.stated import with_stand_ins
from waitline.logs.values import tidy
from waitline.logs.waits import start_as_arrival
from waitline.messages import advice, either

_ASKED_FOR = ("width", "estimate", "count", "batch", "repeat")  # no name proposes these
_REQUEST_TIME = r"\$?request_time(_[mu]?s)?|duration"


def propose(draft: Draft) -> None:
    """Gives each role its column: by the options, then by the values, and then by the names.

    An expression becomes a column of its own.
    """
    table, roles = draft.sheet.table, draft.roles
    names = draft.cells.frame.columns
    _by_options(draft, names)
    is_unsaid = not (table.named or table.roles or roles.keys() - {"width", "estimate", "id"})
    by_values(draft)
    if is_unsaid and "end" not in roles:
        draft.roles = _by_position(pl.DataFrame(draft.sheet.own_columns())) | roles
        return
    _by_names(draft, names)
    if draft.reading.count:  # a row's start is its arrival, and it has no one job's times
        if "arrival" not in roles and "start" in roles:
            roles["arrival"] = roles["start"]
        for role in ("start", "end", "wait", "processors"):
            roles.pop(role, None)
    if "date" in roles and not {"arrival", "gap", "start"} & {*roles}:
        roles["arrival"] = roles.pop("date")
    find_arrival(draft)
    start_as_arrival(draft)
    _add_up_handling(draft)
    _require_the_essentials(draft, names)


def _by_options(draft: Draft, names: list[str]) -> None:
    reading = draft.reading
    for role in (*ROLES, *_ASKED_FOR):
        text = getattr(reading, reading.option_for(role), None)
        if text is None:
            continue
        if role == "service" and reading.has_bursts:
            _give_bursts_their_columns(draft, names)
        elif text == NO_COLUMN and not resolved(text, names):
            draft.declined.add(role)
        else:
            text = with_stand_ins(str(text).strip(), role, draft)
            draft.roles[role] = _column(text, role, draft)
    for purpose, test in (("where", reading.where), ("hung up", reading.hung_up)):
        for name in columns_in(test or "", names):
            draft.use(name, purpose)


def _give_bursts_their_columns(draft: Draft, names: list[str]) -> None:
    """Gives each column of bursts a role of its own. That of the first is the service."""
    cells = draft.cells
    for place, text in enumerate(columns_asked(draft.reading, names)):
        if not text:
            raise InputError(f"{advice('bursts')} has an empty name; list them as in cpu1,io,cpu2")
        role = role_at(place) if place else "service"
        for term in [text] if text in names else columns_in(text, names):
            cells.frame = cells.frame.with_columns(without_dashes(cells.frame[term]).alias(term))
        draft.roles[role] = _column(text, role, draft)


def _by_names(draft: Draft, names: list[str]) -> None:
    roles, stated = draft.roles, draft.sheet.table.roles
    for role in (role for role in ROLES if role not in (*roles, *draft.declined)):
        if role in ("arrival", "gap") and {"arrival", "gap"} & {*roles}:
            continue
        taken = () if role in ("wait", "id") else set(roles.values())
        free = [name for name in names if name not in taken]
        found = _named(draft, role, free) if stated is None else stated.get(role)
        if not found and draft.reading.count:
            found = column_of_counts(role, free)
        if found:
            roles[role] = found
    is_guessed = "service" in roles and not draft.settled("service")
    if (
        is_guessed
        and {"start", "end"} <= {*roles}
        and not draft.survey[roles["service"]].has_digits
    ):
        del roles["service"]


def _named(draft: Draft, role: str, free: list[str]) -> str | None:
    """Returns the column that is named for a role, and of those one whose values could fill it."""
    if role == "processors":
        wide = (name for name in free if is_width(name) and draft.survey[name].is_whole)
        return column_for(role, free) or next(wide, None)
    if role not in (*INSTANTS, *LENGTHS):
        return column_for(role, free)
    named = candidates(role, free)[:20]
    counts = {name for name in named if role in STAGES and _is_a_count(draft, name)}
    words = {name for name in named if not draft.survey[name].has_digits}
    free = [name for name in free if name not in counts]
    if role == "wait":  # queue_time may be when the job was queued
        instants = {draft.roles.get(stage) for stage in STAGES}
        instants |= {name for name in named if family_of(draft.survey[name]) == "stamp"}
        free = [name for name in free if name not in instants]
    return column_for(role, [name for name in free if name not in words]) or column_for(role, free)


def _is_a_count(draft: Draft, name: str) -> bool:
    """Returns whether a column such as Answered says how many, and not when."""
    column = draft.survey[name]
    if not (may_be_a_count(name) and column.is_whole) or column.epoch_unit:
        return False
    if draft.reading.count:
        return True
    others = [other for other in draft.survey if other is not column]
    has_a_clock = any(other.is_time_of_day or other.kind in ("stamp", "date") for other in others)
    has_counts = any(is_count(other.name) and other.kind == "number" for other in others)
    return (has_a_clock or has_counts) and not column.only_rises


def _add_up_handling(draft: Draft) -> None:
    guess, whole = draft.roles.get("service", ""), whole_handling(draft)
    if whole and not draft.settled("service") and is_confirmed(draft, whole):
        draft.roles["service"] = whole.name
        draft.note(
            "roles",
            f"{whole.name!r} is the sum of talk, hold and after-call work, so it is the service; "
            f"{advice('service', guess)} says otherwise",
        )
    parts = parts_beside_talk(draft)
    if parts:
        total = " + ".join([in_sql(guess), *(term_for(draft, part.name) for part in parts)])
        draft.roles["service"] = _column(total, "service", draft)
        draft.note(
            "roles",
            "the service is the handling time, which adds any hold and after-call work to the "
            f"talk; {advice('service', guess)} takes the talk alone",
        )


def _column(text: str, role: str, draft: Draft) -> str:
    sheet, cells, roles = draft.sheet, draft.cells, draft.roles
    names = cells.frame.columns
    if not sheet.table.named and re.fullmatch(r"\d+(\s*[+,]\s*\d+)*", text):
        text = re.sub(r"\d+", r"c\g<0>", text)
    found = resolved(text, names) or _request_time(text, draft)
    if found:
        return found
    for mark in re.finditer(r"\s*[+,]\s*|\s+", text) if role == "arrival" else ():
        day, time = (resolved(part, names) for part in (text[: mark.start()], text[mark.end() :]))
        if day and time and cells.values(time).kind in ("clock", "pair") and cells.dates(day):
            roles["date"] = day
            return time
    option = "bursts" if is_a_later_part(role) else draft.reading.option_for(role)
    result = evaluated(text, cells, option)
    for name in columns_in(text, names):
        draft.use(name, draft.label(role))
    if re.fullmatch(r"[\d\s.+*/-]+", text):
        what = role_at(0) if role == "service" and draft.reading.has_bursts else role
        sheet.note("roles", f"every job's {what} is {text}; a column goes by its name, or as c2")
    if result.dtype.is_float():
        result = pl.Series(tidy(result.to_numpy()), nan_to_null=True)
    cells.frame = cells.frame.with_columns(result.alias(f"= {text}"))
    return f"= {text}"


def _request_time(text: str, draft: Draft) -> str | None:
    """Returns an access log's request time, if that is meant. Its name ends with its unit."""
    column = (draft.sheet.table.roles or {}).get("service", "")
    are_alike = all(re.fullmatch(_REQUEST_TIME, name) for name in (text, column))
    return column if are_alike else None


def _by_position(frame: pl.DataFrame) -> dict[str, str]:
    first = frame.row(0)
    labelled = not re.match(r"[-+.]?\d", str(first[0]))
    roles = {(False, 1): "service", (False, 2): "arrival service", (True, 2): "id service"}
    roles[True, 3] = "id arrival service"
    if (labelled, len(first)) not in roles:
        shown = ", ".join(f"{i} is {str(cell)[:20]!r}" for i, cell in enumerate(first[:30], 1))
        example = either(" ", ", ").join([advice("arrival", "2"), advice("service", "c3+c4")])
        raise InputError(
            f"it has no header, so say which column is which, as in {example}. In the first row, "
            f"{shown}"
        )
    return dict(zip(roles[labelled, len(first)].split(), frame.columns, strict=True))


def _require_the_essentials(draft: Draft, names: list[str]) -> None:
    roles, reading = draft.roles, draft.reading
    if not ("service" in roles or {"start", "end"} <= {*roles} or reading.fill_service):
        for said in draft.sheet.messages:
            if said.code == "no-service":  # the reader knows why, and the cure
                raise InputError(said.text)
        slip = checks.slip_for(draft, "service", 0.6)
        cure = f"is {slip!r} meant? Give it" if slip else "give a column or an expression"
        found = listed_columns(names)
        raise InputError(
            f"no column is named 'service'; {cure} with {advice('service')}. There are: "
            f"{found}{_other_way_to_a_service(draft)}"
        )
    if not {"arrival", "gap"} & {*roles} and "arrival" not in draft.declined:
        slip = checks.slip_for(draft, "arrival", 0.8)
        if slip and not _is_a_count(draft, slip):
            raise InputError(
                f"no column is named 'arrival'; is {slip!r} meant? Give it with {advice('arrival')}"
            )


def _other_way_to_a_service(draft: Draft) -> str:
    """Returns a further sentence for the error, if the values suggest one."""
    survey = draft.survey
    for name in () if draft.reading.count else draft.unused:
        if is_count(name) and survey[name].kind == "number":
            return f". If each row is an interval, add {advice('count', name)}"
    for name in draft.unused:
        if is_whole_time(name) and survey[name].fits_a_length:
            return f". If {name!r} includes the wait, add {advice('sojourn', name)}"
    came, left = (draft.roles.get(role) for role in ("arrival", "end"))
    if came in survey and left in survey and family_of(survey[str(left)]) in ("stamp", "clock"):
        stay = f"{in_sql(str(left))} - {in_sql(str(came))}"
        return (
            f". If no job waited, add {advice('service', stay)}, and otherwise "
            f"{advice('sojourn', stay)}, or name each job's start with {advice('start')}"
        )
    ordered = in_their_order(draft)
    return f". Or {choice_among(ordered)}" if len(ordered) > 2 else ""
