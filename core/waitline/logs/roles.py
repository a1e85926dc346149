"""Which column, or expression, plays each role. Importing this imports polars."""

import re

import polars as pl

from waitline.errors import InputError, nearest
from waitline.logs import checks
from waitline.logs.columns import resolved
from waitline.logs.draft import Draft
from waitline.logs.expressions import evaluated
from waitline.logs.names import (
    ROLES,
    column_for,
    column_of_counts,
    is_count,
    is_whole_time,
    squeezed,
)
from waitline.logs.options import NO_COLUMN
from waitline.logs.values import tidy
from waitline.messages import advice, either, warn

_ASKED_FOR = ("width", "estimate", "count", "batch", "repeat")  # no name proposes these
_REQUEST_TIME = r"\$?request_time(_[mu]?s)?"


def propose(draft: Draft) -> None:
    """Gives each role its column, by the options and then by the names.

    An expression becomes a column of its own.
    """
    sheet, reading, roles = draft.sheet, draft.reading, draft.roles
    table, frame = sheet.table, sheet.cells.frame
    names = frame.columns
    for role in (*ROLES, *_ASKED_FOR):
        text = getattr(reading, reading.option_for(role), None)
        if text is None:
            continue
        if text == NO_COLUMN and not resolved(text, names):
            draft.declined.add(role)
        else:
            roles[role] = _column(str(text).strip(), role, draft)
    if not (table.named or roles.keys() - {"width", "estimate", "id"} or table.roles):
        draft.roles = _by_position(pl.DataFrame(sheet.own_columns())) | roles
        return
    for role in (role for role in ROLES if role not in (*roles, *draft.declined)):
        if role in ("arrival", "gap") and {"arrival", "gap"} & {*roles}:
            continue
        free = [name for name in names if name not in roles.values() or role in ("wait", "id")]
        if table.roles is None:
            likely = checks.without_words(draft, role, free)
            found = column_for(role, likely) or column_for(role, free)
        else:
            found = table.roles.get(role)
        if not found and reading.count:
            found = column_of_counts(role, free)
        if found:
            roles[role] = found
    if reading.count:  # a row's start is its arrival, and it has no one job's times
        if "arrival" not in roles and "start" in roles:
            roles["arrival"] = roles["start"]
        for role in ("start", "end", "wait", "processors"):
            roles.pop(role, None)
    if "date" in roles and not {"arrival", "gap", "start"} & {*roles}:
        roles["arrival"] = roles.pop("date")
    checks.unnamed_clock(draft)
    _require_the_essentials(draft, names)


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
    result = evaluated(text, cells, draft.reading.option_for(role))
    if re.fullmatch(r"[\d\s.+*/-]+", text):
        sheet.note("roles", f"every job's {role} is {text}; a column goes by its name, or as c2")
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
    others = {squeezed(name): name for name in names if name not in roles.values()}
    found = ", ".join(repr(name[:30]) for name in names[:20])
    if not ("service" in roles or {"start", "end"} <= {*roles} or reading.fill_service):
        for said in draft.sheet.messages:
            if said.code == "no-service":  # the reader knows why, and the cure
                raise InputError(said.text)
        slip = nearest("service", others)
        cure = f"is {others[slip]!r} meant? Give it" if slip else "give a column or an expression"
        counts = [name for name in others.values() if is_count(name)]
        wholes = [name for name in others.values() if is_whole_time(name)]
        hint = ""
        if wholes:
            hint = f". If {wholes[0]!r} includes the wait, add {advice('sojourn', wholes[0])}"
        if counts and not reading.count:
            hint = f". If each row is an interval, add {advice('count', counts[0])}"
        raise InputError(
            f"no column is named 'service'; {cure} with {advice('service')}. There are: "
            f"{found}{hint}"
        )
    for role in ("arrival", "class", "patience", "deadline"):
        if role in (*roles, *draft.declined):
            continue
        slip = nearest(role, others, cutoff=0.8)
        if not slip:
            continue
        if role == "arrival" and "gap" not in roles:
            raise InputError(
                f"no column is named 'arrival'; is {others[slip]!r} meant? Give it with "
                f"{advice('arrival')}"
            )
        message = f"column {others[slip]!r} is not read as {role!r}; rename it if it should be"
        warn("column-unused", message)
