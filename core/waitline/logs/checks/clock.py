"""What do the times of day mean, by the order of the rows and by each other?"""

import numpy as np
import polars as pl

from waitline.errors import InputError
from waitline.logs.days import date_columns, days_in, is_day_named, weekdays_in
from waitline.logs.draft import Draft
from waitline.logs.errors import PlacedError
from waitline.messages import advice
from waitline.time.local_time import DAY, HOUR
from waitline.types import Flags, Floats, Indices

_DISORDER = HOUR  # by which a log that is in order may still step back
_HALF_DAY = DAY / 2


def twelve_hours(draft: Draft) -> None:
    """Finds the afternoons of a clock with no AM or PM, where 1:00 follows 12:55 in order."""
    first, times, mode = draft.first, draft.times, draft.reading.clock
    if (
        not first
        or times[first].kind not in ("clock", "pair", "stamp")
        or mode not in (None, "12h")
    ):
        return
    roles = [r for r in ("arrival", "start", "end") if r in times and times[r].kind != "number"]
    hours = np.concatenate([draft.sample(role) for role in roles]) % DAY / HOUR
    marked = draft.cells.text(draft.roles[first], 50).str.contains(r"(?i)[ap]\.?m\b|\dT\d").any()
    if marked or ((hours < 1) | (hours >= 13)).any() or draft.roles[first] in draft.cells.zones:
        return
    if draft.cells.frame[draft.roles[first]].dtype != pl.String and times[first].kind == "stamp":
        return
    wall = times[first].floats
    known = np.flatnonzero(np.isfinite(wall))
    days = wall // DAY
    name = draft.roles.get("date") or next(iter(date_columns(draft)), None)
    if name:
        days = draft.cells.frame[name].rle_id().to_numpy()
    if len(known) > 3 and (np.diff(wall[known]) < 0).mean() > 0.5:
        known = known[::-1]
    steps, same = np.diff(wall[known]), np.diff(days[known]) == 0
    falls = same & (steps < -_DISORDER)
    passed, halves = np.append(0, np.cumsum(falls)), np.zeros(draft.count)
    halves[known] = passed - np.maximum.accumulate(passed * np.append(True, ~same))
    why = f"the order of the times shows; {advice('clock', 'any-order')} says otherwise"
    afternoon = _afternoons(draft)
    if afternoon is not None:
        halves, why = 1.0 * afternoon - (wall % DAY >= _HALF_DAY), "its AM and PM show"
    elif not mode and (steps[falls] > 4 * HOUR - _HALF_DAY).any():
        return
    elif (
        not mode
        and falls.any()
        and draft.cells.text(draft.roles[first], 1000).str.contains(r"^\d{4}-.* 0\d:").any()
    ):
        draft.doubt(
            "clock-doubtful",
            "the clock falls back from noon; if it has only 12 hours, add "
            f"{advice('clock', '12h')}",
            clock="any-order",
        )
        return
    moves = {}
    for role in roles:
        apart = times[role].floats - wall
        moves[role] = halves + ((apart > -_HALF_DAY) & (apart < -8 * HOUR))
    if any(move.any() for move in moves.values()):
        times |= {role: times[role].moved(move * _HALF_DAY) for role, move in moves.items()}
        draft.note("clock-inferred", f"the clock has 12 hours, as {why}", clock="12h")


def _afternoons(draft: Draft) -> Flags | None:
    """Returns which rows are after noon, if a column of its own holds AM and PM."""
    for column in (c for c in draft.cells.frame[:, :200] if c.dtype == pl.String):
        if not column.has_nulls() and column.head(50).str.contains(r"(?i)^[ap]\.?m\.?$").all():
            draft.use(column.name, draft.first or "arrival")
            return column.str.contains("(?i)^p").to_numpy()
    return None


def days_of(draft: Draft, clock: Floats) -> Floats:
    """Returns the number of each row's day, in a log that has no dates."""
    frame, named = draft.cells.frame, draft.roles.get("date")
    free = [c for c in frame[:, :200] if c.name not in draft.roles.values()]
    likely = [c.name for c in free if is_day_named(c.name) or weekdays_in(c) is not None]
    if named:
        likely = [named]
    elif "date" in draft.declined:
        likely = []
    for name in likely:
        days, week = days_in(draft, name)
        if days is not None and np.isfinite(days).mean() > 0.5:
            draft.roles["date"] = name
            draft.note(
                "days-inferred",
                f"{draft.name(draft.first or '')} is on the day in {name!r}; "
                f"{advice('date', 'none')} says otherwise",
            )
            return days if week < 0 else _unwrapped(draft, days, week)
        if frame[name].n_unique() > 1:
            said = (
                f"{name!r} holds no days that can be read, but such as "
                f"{str(frame[name].drop_nulls()[0])[:40]!r}; write them as in 2024-05-06, or add "
                f"{advice('date', 'none')} if all the jobs are of one day"
            )
            if named:
                raise InputError(said)
            draft.doubt("days-doubtful", said, date="none")
    return _days_by_order(draft, clock)


def _unwrapped(draft: Draft, days: Floats, week: int) -> Floats:
    """Returns the days, with each fall starting a new week or month if the rows are in order."""
    known = np.flatnonzero(days == days)
    steps, mode = np.diff(days[known]), draft.reading.clock
    falls, rises = steps < 0, steps > 0
    ordered = (bool(week) or np.nanmax(days) < 31) and falls.sum() <= rises.sum() / 2 + 0.5
    ordered &= rises.any() and np.count_nonzero(steps) <= max(len(known) / 2, 7)
    if not falls.any() or mode == "any-order" or not (ordered or mode == "in-order"):
        return days
    turns = np.zeros(len(days))
    turns[known[1:]] = falls * (week or 1 - steps)
    if len(np.unique(days[known])) <= np.count_nonzero(steps) and not mode:
        draft.doubt(
            "days-doubtful",
            f"a day in {draft.name('date')} comes again, and is taken to be in a later "
            f"{'week' if week else 'month'}; if it is the same day, add "
            f"{advice('clock', 'any-order')}",
            clock="in-order",
        )
    return np.asarray(days + np.cumsum(turns))


def _days_by_order(draft: Draft, clock: Floats) -> Floats:
    """Returns each row's day, taking rows that are in order to pass midnight at each jump."""
    known, mode = np.flatnonzero(clock == clock), draft.reading.clock
    steps, turns = np.diff(clock[known]), np.zeros(len(clock))
    around = (steps + _HALF_DAY) % DAY - _HALF_DAY
    back = np.count_nonzero(around < 0)
    is_newest_first = back > 1 and (around > 0).sum() <= back / 10
    sign = -1 if is_newest_first else 1
    steps = steps * sign
    falls = steps < -_DISORDER
    if mode == "any-order":
        return turns
    parts = draft.sheet.parts()
    if mode == "in-order" and len(parts) > 1:
        falls |= np.isin(known[1:], [part.start for part in parts])
    label = "" if mode else _sorted_by(draft, known, falls)
    if label:
        if label == draft.roles.get("class"):
            draft.note(
                "days-inferred", f"the clock starts again for each {label!r}, so all are of one day"
            )
            return turns
        draft.doubt(
            "days-doubtful",
            f"the clock starts again where {label!r} changes; add {advice('clock', 'any-order')} "
            f"if those rows are of one day, or {advice('clock', 'in-order')} if they are of the "
            "next",
        )
    if mode != "in-order" and (falls & (steps > -_HALF_DAY)).any():
        said = "there are no dates, and the rows are out of order, so all are on one day"
        if falls.sum() <= len(known) / 3:
            draft.doubt(
                "days-doubtful",
                f"{said}; if each fall of the clock starts a new day, add "
                f"{advice('clock', 'in-order')}",
                clock="any-order",
            )
        else:
            draft.note("days-inferred", said)
    elif falls.any():
        turns[known[1:]] = sign * (falls.astype(float) - (steps > DAY - _DISORDER))
        draft.note("days-inferred", f"the clock passes midnight {abs(int(turns.sum())):,} time(s)")
    elif len(parts) > 1:
        draft.doubt(
            "days-doubtful",
            "there are no dates, so all the files are of one day; if each is a day, put its date "
            f"in its name or add {advice('clock', 'in-order')}",
            clock="any-order",
        )
    return np.asarray(np.cumsum(turns) - np.cumsum(turns).min())


def _sorted_by(draft: Draft, known: Indices, falls: Flags) -> str:
    """Returns a column of text that changes just where the clock falls, as a queue's name may."""
    for column in draft.cells.frame[:, :50] if falls.any() and len(falls) > 3 else ():
        if column.dtype == pl.String and column.name != "file":
            changes = np.diff(column.rle_id().to_numpy()[known]) != 0
            if (changes == falls).all():
                return column.name
    return ""


def mixed_zones(draft: Draft, stamps: list[str]) -> None:
    """Refuses or doubts times that state their offset beside times that do not."""
    cure = (
        f"name their zone with {advice('timezone')}, as in {advice('timezone', 'Europe/Berlin')} "
        f"or {advice('timezone', 'UTC')}"
    )
    stamps = [role for role in stamps if np.isfinite(draft.sample(role)).any()]
    stated = {role: draft.cells.zones.get(draft.roles[role]) for role in stamps}
    for role, zones in stated.items():
        if isinstance(zones, np.ndarray):
            naive = np.isnan(zones) & np.isfinite(draft.times[role].floats) & draft.sheet.good
            if naive.any() and (np.isfinite(zones) & draft.sheet.good).any():
                place = draft.sheet.place(int(naive.argmax()))
                raise PlacedError(
                    f"{place}: {draft.name(role)} states no time zone, but in other rows it does; "
                    f"{cure}"
                )
    zoned = [role for role in stamps if stated[role] is not None]
    naive_roles = [role for role in stamps if stated[role] is None]
    if zoned and naive_roles:
        said = (
            f"{draft.name(zoned[0])} states a time zone and {draft.name(naive_roles[0])} does not"
        )
        if "service" not in draft.roles and ("start" in zoned) != ("end" in zoned):
            raise InputError(f"{said}; {cure}")
        draft.doubt("clock-doubtful", f"{said}, so that is taken to be in UTC; {cure}")


def clock_changes(draft: Draft, role: str, doubtful: Flags) -> None:
    """Doubts the times that the zone's clock skips or shows twice."""
    rows = doubtful & draft.sheet.good
    if rows.any():
        draft.doubt(
            "clock-doubtful",
            f"in {draft.reading.timezone}, the clock skips or repeats the times in "
            f"{draft.name(role)} of {rows.sum():,} row(s), as at "
            f"{draft.sheet.place(int(rows.argmax()))}. They are read as before the change; check "
            f"{advice('timezone')}, or write their offsets",
        )
