"""Does a column that has no role look as if it should have one?"""

import re

import numpy as np

from waitline.errors import nearest
from waitline.logs.draft import Draft
from waitline.logs.handling import in_sql, term_for
from waitline.logs.lookalikes import is_period, is_time_away, words_of
from waitline.logs.names import is_count, may_be_the_arrival, squeezed
from waitline.logs.spans import family_of, precedes, span_between
from waitline.logs.survey import Profile
from waitline.messages import advice, either, warn
from waitline.time.local_time import HOUR

_FEWEST = 10  # rows that must rise, if they do not begin at 0


def slip_for(draft: Draft, role: str, cutoff: float) -> str | None:
    """Returns an unused column that is named almost as the role is, and could fill it."""
    names = {squeezed(name): name for name in draft.unused}
    slip = nearest(role, names, cutoff)
    if not slip or {"patient", "patients"} & {*words_of(names[slip])}:
        return None
    column = draft.survey[names[slip]]
    if role in ("service", "patience"):
        fits = column.fits_a_length and not (column.numbers_the_rows and len(column.known) > 5)
    else:
        fits = role == "class" or column.kind not in ("words", "blank", "other")
    return column.name if fits else None


def slips(draft: Draft) -> None:
    """Doubts a column that seems to be a role's, but for a slip in its name."""
    for role in ("class", "patience", "deadline"):
        name = None if role in (*draft.roles, *draft.declined) else slip_for(draft, role, 0.8)
        if name:
            cure = advice(draft.reading.option_for(role), name)
            said = f"column {name!r} is not read as {role!r}; if it should be, add {cure}"
            warn("column-unused", said)


def unused_arrivals(draft: Draft) -> None:
    """Doubts a log with no arrivals of its own, if a column could be them."""
    roles = draft.roles
    if {"arrival", "gap"} & {*roles, *draft.declined} or draft.sheet.table.roles is not None:
        return
    free = [c for c in draft.unused_profiles() if may_be_the_arrival(c.name)]
    if "start" in roles:
        found = [c for c in free if "wait" not in roles and _comes_before_the_start(draft, c)]
        how = "when it starts"
    elif "end" in roles and draft.times["arrival"].floats.any():  # they follow from the ends
        return
    else:
        found = [c for c in free if c.kind in ("stamp", "date") or _is_like_a_clock(c)]
        how = "at time 0"
    said = "its rows are taken to follow one another" if draft.reading.count else ""
    for column in found[:1]:
        draft.doubt(
            "role-doubtful",
            f"{said or f'every job arrives {how}'}, though {column.name!r} could be the arrival; "
            f"add {advice('arrival', column.name)}, or {advice('arrival', 'none')}",
        )


def _comes_before_the_start(draft: Draft, column: Profile) -> bool:
    if draft.roles["start"] not in draft.survey or not column.varies:
        return False
    start = draft.survey[draft.roles["start"]]
    if family_of(column) != family_of(start) or family_of(column) not in ("stamp", "clock"):
        return False
    if family_of(column) == "clock" and not column.is_time_of_day:
        return False
    return precedes(column, start) and bool(np.nanmax(span_between(column, start)) > 0)


def _is_like_a_clock(column: Profile) -> bool:
    if column.fits_a_clock:
        return bool(column.known.min() > 5 * HOUR)
    if column.kind != "number" or not column.only_rises or len(column.known) < 3:
        return False
    from_zero = column.known[0] == 0
    if column.numbers_the_rows:
        return from_zero and column.name not in ("column1", "index")
    return from_zero or len(column.known) > _FEWEST


def unused_counts(draft: Draft) -> None:
    """Doubts rows that are read as jobs, if they come at even steps and one column is a count."""
    if draft.reading.count:
        return
    columns = (draft.survey[name] for name in draft.unused if is_count(name))
    name = next((c.name for c in columns if c.kind == "number" and _is_a_count(c)), None)
    if not name or "arrival" not in draft.times:
        return
    times = draft.times["arrival"].data[:10_000].astype(float)
    steps = np.diff(np.unique(times[np.isfinite(times)]))
    steps = steps / steps.min() if len(steps) else np.ones(1)
    if np.allclose(np.rint(steps), steps) and (steps > 1.5).mean() <= 0.5:
        warn(
            "looks-like-counts",
            f"each row is read as one job, but the rows come at even steps and {name!r} looks "
            f"like a count; if each row is an interval, add {advice('count', name)}",
        )


def _is_a_count(column: Profile) -> bool:
    """Returns whether some are above 1, and they are no serial numbers, in whatever order."""
    steps = np.diff(np.sort(column.known))
    is_a_serial = len(steps) >= 2 * _FEWEST and steps.all() and (steps == 1).mean() > 0.8
    return bool((column.known > 1).any()) and not is_a_serial


def unused_bursts(draft: Draft) -> None:
    """Doubts a job of one burst, if further columns look like its time away and its next burst."""
    service = draft.roles.get("service", "")
    stem = _unnumbered(service)
    columns = [c for c in draft.unused_profiles() if c.fits_a_length]
    bursts = [c for c in columns if service and _unnumbered(c.name) == stem]
    away = [c for c in columns if is_time_away(c.name)]
    if draft.reading.count or draft.reading.has_sojourn or not (service and (bursts or away)):
        return
    said = f"each job is one burst of {draft.name('service')}, with no {listed([*away, *bursts])}"
    if away:
        said += "; waitline cannot replay bursts with time away between them"
    if bursts:
        total = " + ".join([in_sql(service), *(term_for(draft, c.name) for c in bursts)])
        said += f"; {advice('service', total)} counts all the work, as one burst"
    draft.doubt("column-unused", said)


def _unnumbered(name: str) -> list[str]:
    numerals = r"\d+|first|second|third|1st|2nd|3rd|st|nd|rd|time"
    return [word for word in words_of(name) if not re.fullmatch(numerals, word)]


def unused_period(draft: Draft) -> None:
    """Doubts tasks that run once, if a column looks like the period with which they recur."""
    service = draft.roles.get("service")
    if draft.reading.count or draft.reading.repeat or service not in draft.survey:
        return
    sizes = draft.survey[str(service)].lengths
    of_tasks = "task" in squeezed(draft.roles.get("id", "")) and not draft.first
    for column in (draft.survey[name] for name in draft.unused if is_period(name, of_tasks)):
        if column.fits_a_length and not (column.lengths < sizes).mean() > 0.5:
            draft.doubt(
                "column-unused",
                f"each task runs once, though {column.name!r} looks like its period; add "
                f"{advice('repeat', column.name)} to have it recur",
            )
            return


def unused_width(draft: Draft) -> None:
    """Doubts one server for each job, if a column says how many processors it used."""
    name, table = draft.roles.get("processors"), draft.sheet.table
    if not name or draft.reading.pool or "width" in (*draft.roles, *draft.declined):
        return
    width = draft.cells.values(name).floats
    if not (width > 1).any():
        return
    offered = table.roles or {}
    columns = {"width": offered.get("width", name), "estimate": offered.get("estimate")}
    options = [advice(role, column) for role, column in columns.items() if column]
    any_number = either(" N", "N")
    if table.servers:
        options.append(advice("servers", table.servers))
    else:
        options.append(advice("servers") + any_number)
    draft.doubt(
        "wide-jobs",
        f"a job uses one server here, though {np.count_nonzero(width > 1):,} of these used "
        f"several processors, up to {np.nanmax(width):g}. To replay them as they ran, add "
        f"{either(' ', ', ').join(options)}, and try {advice('discipline', 'backfill')}; "
        f"{advice('pool')}{any_number} puts their processor-seconds on one server",
    )


def listed(columns: list[Profile]) -> str:
    *first, last = (repr(column.name) for column in columns)
    return f"{', '.join(first)} and {last}" if first else last
