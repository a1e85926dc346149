"""Does a column that has no role look as if it should have one?"""

import numpy as np

from waitline.errors import nearest
from waitline.logs.burst_lists import has_lists
from waitline.logs.burst_names import alternating, is_a_burst, is_a_list, joined_names, stem_of
from waitline.logs.draft import Draft
from waitline.logs.handling import in_sql, term_for
from waitline.logs.joined import frame_of
from waitline.logs.lookalikes import is_deadline, is_period, is_time_away, words_of
from waitline.logs.names import is_count, may_be_the_arrival, squeezed
from waitline.logs.options import NO_COLUMN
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
    service, reading = draft.roles.get("service", ""), draft.reading
    if reading.count or reading.has_sojourn or reading.bursts == NO_COLUMN or not service:
        return
    lengths = [c for c in draft.unused_profiles() if c.fits_a_length]
    bursts = [c for c in lengths if _is_a_further_burst(c.name, service)]
    away = [c for c in lengths if is_time_away(c.name)]
    if not (bursts or away):
        _doubt_unused_lists(draft)
        return
    names = draft.cells.frame.columns
    used = [draft.roles[role] for role in draft.burst_roles] or [service]
    sizes = sorted({*used[::2], *(c.name for c in bursts)}, key=names.index)
    aways = sorted({*used[1::2], *(c.name for c in away)}, key=names.index)
    in_order = [name.removeprefix("= ") for name in alternating(sizes, aways)]
    if reading.has_bursts:
        said = f"the bursts leave out {listed([*away, *bursts])}"
    else:
        said = f"each job is one burst of {draft.name('service')}, with no "
        said += listed([*away, *bursts])
    if in_order:
        instead = f" in place of {advice('service')}" if reading.service else ""
        said += f"; add {advice('bursts', joined_names(in_order))}{instead} to replay them all"
    elif reading.has_bursts and not away:  # it may be their total
        return
    elif away:
        said += f"; {advice('bursts')} takes columns of service, time away, service and so on"
    else:
        total = " + ".join([in_sql(service), *(term_for(draft, c.name) for c in bursts)])
        said += f"; {advice('service', total)} counts all the work, as one burst"
    draft.doubt("column-unused", said)


def _is_a_further_burst(name: str, service: str) -> bool:
    is_numbered = stem_of(name) != [word for word in words_of(name) if word != "time"]
    are_bursts = is_numbered and is_a_burst(name) and is_a_burst(service)
    return are_bursts or stem_of(name) == stem_of(service)


def _doubt_unused_lists(draft: Draft) -> None:
    for column in () if draft.reading.has_bursts else frame_of(draft.sheet.table):
        if is_a_list(column.name) and column.name not in draft.helping and has_lists(column):
            draft.doubt(
                "column-unused",
                f"each job is one burst of {draft.name('service')}, though {column.name!r} lists "
                f"several; add {advice('bursts', column.name)} to replay them",
            )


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


def unused_deadline(draft: Draft) -> None:
    """Doubts tasks that are due at their next release, if a column looks like their deadline."""
    if "repeat" not in draft.roles or "deadline" in (*draft.roles, *draft.declined):
        return
    if slip_for(draft, "deadline", 0.8):  # that has been doubted already
        return
    for name in draft.unused:
        if is_deadline(name) and draft.survey[name].has_digits:
            draft.doubt(
                "column-unused",
                f"each job is due at its task's next release, since {name!r} is not used; add "
                f"{advice('deadline', name)} to count missed deadlines by it",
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
