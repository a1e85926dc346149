"""Do stamps that state no zone show that their clock was changed?"""

import functools
import itertools
from collections.abc import Iterator

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.logs.clock_changes import Change, changes_between
from waitline.logs.columns import Cells
from waitline.logs.draft import Draft
from waitline.logs.errors import PlacedError
from waitline.logs.spans import span_between
from waitline.messages import advice
from waitline.time.local_time import DAY, HOUR, WEEK
from waitline.types import Floats, Indices

_ROLES: tuple[str, ...] = ("arrival", "start", "end")
_BLOCK = 2**15  # rows, which are passed over together if all are far from a change
_NEIGHBOURS = 500  # rows on each side, which show what is usual
_RARE = 0.005  # of those rows
_JITTER = 600  # seconds by which a log that is in order may step back
_ROUNDING = 61  # seconds by which two clocks, or a length and its stamps, may differ
_AROUND = 3 * HOUR  # on each side of an empty hour, in which the log must be busy
_CHANCE = 1e-3  # that a busy log leaves the hour empty
_MOST_READ = 200  # lengths, for each change
_UNITS = (1, 1e-3, 60, HOUR)  # seconds


@attrs.frozen
class _Sign:
    """What a row shows of a change."""

    row: int
    text: str
    is_fatal: bool = False
    """Whether it gives the job a negative service."""


@attrs.frozen
class _Length:
    """A column that holds the time between two roles."""

    name: str
    early: str
    late: str
    unit: float


def summer_time(draft: Draft) -> None:
    """Doubts or refuses stamps with no zone, if they jump just where some zone's clock does."""
    roles = _roles_with_no_zone(draft)
    if not roles:
        return
    sample = np.concatenate([draft.sample(role) for role in roles])
    sample = np.sort(sample[sample > DAY])
    # A date that is far from the rest must not bring in every year between.
    runs = np.split(sample, np.flatnonzero(np.diff(sample) > 365 * DAY) + 1) if len(sample) else []
    changes = [change for run in runs for change in changes_between(run[0] - DAY, run[-1] + DAY)]
    if not changes:
        return
    stamps = _Stamps(draft, roles)
    changes = [c for c in changes if not (c.is_skipped and _has_any(sample, c.start, c.end))]
    changes = [c for c in changes if not (c.is_skipped and stamps.has_any(c.start, c.end))]
    for find in (_reversed_stamps, _fall, _length_an_hour_off, _empty_hour):
        for change in changes:
            for sign in find(stamps, change):
                _tell(draft, change, sign)
                return


def _roles_with_no_zone(draft: Draft) -> list[str]:
    roles = [role for role in _ROLES if role in draft.times]
    roles = [role for role in roles if draft.times[role].kind == "stamp"]
    is_zoned = any(draft.roles[role] in draft.cells.zones for role in roles)
    return [] if draft.reading.timezone or is_zoned else roles


def _tell(draft: Draft, change: Change, sign: _Sign) -> None:
    way = "forward" if change.is_skipped else "back"
    place = draft.sheet.place(sign.row)
    said = f"{sign.text}, just when some clocks went {way} an hour on {change.date}"
    cure = f"name the log's zone, as in {advice('timezone', change.zone)}"
    if sign.is_fatal and not draft.reading.skip_bad_rows:
        raise PlacedError(f"{place}: {said}; {cure}")
    draft.doubt(
        "clock-doubtful",
        f"at {place}, {said}. The stamps state no zone, so times across the change are an hour "
        f"off; {cure}, or add {advice('timezone', 'UTC')} if its clock did not change",
        timezone="UTC",
    )


def _has_any(times: Floats, start: float, end: float) -> bool:
    return bool(((times >= start) & (times < end)).any())


class _Stamps:
    """A log's instants, of which only those near a change are looked at."""

    def __init__(self, draft: Draft, roles: list[str]) -> None:
        self.draft = draft
        self.roles = roles
        self._data = {role: draft.times[role].data.astype(float, copy=False) for role in roles}
        self._origins = {role: float(draft.times[role].origin) for role in roles}
        self._near: dict[tuple[float, float], Indices] = {}
        firsts = np.arange(0, draft.count, _BLOCK)
        least = [np.fmin.reduceat(self._data[r], firsts) + self._origins[r] for r in roles]
        most = [np.fmax.reduceat(self._data[r], firsts) + self._origins[r] for r in roles]
        self._least, self._most = np.fmin.reduce(least), np.fmax.reduce(most)

    def at(self, role: str, rows: Indices | slice) -> Floats:
        times = self._data[role][rows] + self._origins[role]
        return np.where(self.draft.sheet.good[rows] & np.isfinite(times), times, np.nan)

    def near(self, start: float, end: float) -> Indices:
        """Returns the rows that have a stamp between two times, or one on each side."""
        if (start, end) not in self._near:
            found = [np.zeros(0, int)]
            for block in np.flatnonzero((self._least < end) & (self._most >= start)):
                rows = slice(block * _BLOCK, (block + 1) * _BLOCK)
                times = [(self._data[role][rows], self._origins[role]) for role in self.roles]
                has_begun = np.any([data < end - origin for data, origin in times], axis=0)
                lasts = np.any([data >= start - origin for data, origin in times], axis=0)
                is_near = has_begun & lasts
                found.append(rows.start + np.flatnonzero(is_near))
            self._near[start, end] = np.concatenate(found)
        return self._near[start, end]

    def has_any(self, start: float, end: float) -> bool:
        rows = self.near(start, end)
        return any(_has_any(self.at(role, rows), start, end) for role in self.roles)

    def covers(self, start: float, end: float) -> bool:
        return bool((self._least < start).any() and (self._most >= end).any())

    def neighbours(self, row: int) -> Indices:
        return np.arange(max(row - _NEIGHBOURS, 0), min(row + _NEIGHBOURS, self.draft.count))

    @functools.cached_property
    def lengths(self) -> list[_Length]:
        """The columns that mostly equal the time between two roles, whether used or not."""
        survey, names = self.draft.survey, self.draft.roles
        surveyed = [role for role in self.roles if names[role] in survey]
        found = []
        for early, late in itertools.combinations(surveyed, 2):
            spans = span_between(survey[names[early]], survey[names[late]])
            for column in (column for column in survey if column.fits_a_length):
                rows = (spans > 0) & np.isfinite(column.values)
                for unit in _UNITS if column.kind == "number" else (1, 1 / 60):
                    errors = abs(column.values[rows] * unit - spans[rows])
                    agrees = errors <= np.minimum(_ROUNDING, 2 + 0.05 * spans[rows])
                    if 2 * agrees.sum() > len(agrees):
                        found.append(_Length(column.name, early, late, unit))
                        break
        return found


def _reversed_stamps(stamps: _Stamps, change: Change) -> Iterator[_Sign]:
    """Yields a job that ends before it starts, or starts before it comes, in a repeated hour."""
    if change.is_skipped:
        return
    draft, rows = stamps.draft, stamps.near(change.start, change.end)
    for early, late in reversed(list(itertools.combinations(stamps.roles, 2))):
        before, after = stamps.at(early, rows), stamps.at(late, rows)
        found = rows[(after >= change.start) & (after < before - _ROUNDING) & (before < change.end)]
        if not len(found):
            continue
        row = int(found[0])
        others = np.setdiff1d(stamps.neighbours(row), rows)
        is_reversed = stamps.at(late, others) < stamps.at(early, others) - _ROUNDING
        if is_reversed.sum() <= _RARE * len(others):
            is_the_service = (early, late) == ("start", "end") and "service" not in draft.times
            text = f"{draft.name(late)} is before {draft.name(early)}"
            yield _Sign(row, text, is_the_service and not draft.reading.hung_up)


def _fall(stamps: _Stamps, change: Change) -> Iterator[_Sign]:
    """Yields the row at which stamps that are otherwise in order begin an hour again."""
    if change.is_skipped:
        return
    near = stamps.near(change.start, change.end)
    for role in stamps.roles:
        times = stamps.at(role, near)
        is_inside = (times >= change.start) & (times < change.end)
        rows, times = near[is_inside], times[is_inside]
        if len(rows) < 2:
            continue
        around = stamps.at(role, stamps.neighbours(int(rows[0])))
        around = around[np.isfinite(around)]
        rises = np.diff(around)
        way = -1 if (rises < 0).sum() > (rises > 0).sum() else 1
        falls = -way * np.diff(times)
        deepest = int(falls.argmax())
        if _begins_again(falls[deepest], around[::way], change):
            text = f"{stamps.draft.name(role)} steps back by {falls[deepest] / 60:.0f} minutes"
            yield _Sign(int(rows[deepest + 1]), text)


def _begins_again(fall: float, around: Floats, change: Change) -> bool:
    """Returns whether a fall is the clock's, by the steps between the times around it."""
    steps = np.diff(around)
    if fall <= _JITTER or not len(steps):
        return False
    # With the hour put back, the step must be like the others.
    if HOUR - fall > _JITTER + 10 * np.median(abs(steps)):
        return False
    if fall < HOUR - _JITTER:  # a row that was written late falls too, but then others do
        return bool((steps < -_ROUNDING).sum() <= 1)
    is_outside = (around < change.start) | (around >= change.end)
    other_falls = (steps < -_JITTER) & (is_outside[1:] | is_outside[:-1])
    return bool(other_falls.sum() <= _RARE * len(steps))


def _length_an_hour_off(stamps: _Stamps, change: Change) -> Iterator[_Sign]:
    """Yields a job across the change whose length differs by an hour from what its stamps say."""
    draft, near = stamps.draft, stamps.near(change.start, change.end)
    for length in stamps.lengths if len(near) else ():
        before, after = stamps.at(length.early, near), stamps.at(length.late, near)
        may_cross = np.flatnonzero((before < change.end) & (after >= change.start))
        chosen = may_cross[:: len(may_cross) // _MOST_READ + 1]
        rows, before, after = near[chosen], before[chosen], after[chosen]
        excess = after - before - _lengths_in(draft, length, rows)
        is_off = abs(excess - (HOUR if change.is_skipped else -HOUR)) <= _ROUNDING
        crosses = (before < change.start) & (after >= change.end)
        if is_off.any() and not (crosses & (abs(excess) <= _ROUNDING)).any():
            span = f"{draft.name(length.late)} less {draft.name(length.early)}"
            yield _Sign(int(rows[is_off.argmax()]), f"{length.name!r} is an hour off {span}")


def _lengths_in(draft: Draft, length: _Length, rows: Indices) -> Floats:
    """Returns the seconds that a column has in some rows, read as the survey reads them."""
    if not len(rows):
        return np.zeros(0)
    frame = draft.cells.frame[length.name].gather(rows).to_frame()
    try:
        values = Cells(frame, draft.cells.decimal, None, []).values(length.name, True)
    except InputError:  # so few cells may not show their decimal mark
        return np.full(len(rows), np.nan)
    return values.floats * length.unit


def _empty_hour(stamps: _Stamps, change: Change) -> Iterator[_Sign]:
    """Yields a job that is under way when a busy log falls silent for just the skipped hour."""
    if not change.is_skipped or stamps.draft.reading.count:
        return
    rows = stamps.near(change.start - _AROUND, change.end + _AROUND)
    starts = stamps.at(stamps.roles[0], rows)
    crossing = rows[(starts < change.start) & (_ends(stamps, rows) > change.start)]
    if len(crossing) and _is_busy_around(starts, change) and not _is_a_habit(stamps, change):
        yield _Sign(int(crossing[0]), "a job runs into an hour in which this busy log has no stamp")


def _ends(stamps: _Stamps, rows: Indices) -> Floats:
    """Returns the last that is known of each job."""
    ends = np.fmax.reduce([stamps.at(role, rows) for role in stamps.roles])
    times = stamps.draft.times
    if "end" in stamps.roles or "service" not in times:
        return np.asarray(ends)
    return np.asarray(ends + times["service"].rows(rows).floats)


def _is_busy_around(starts: Floats, change: Change) -> bool:
    """Returns whether jobs come so steadily on both sides that chance would not leave the gap."""
    starts = np.unique(starts[(starts >= change.start - _AROUND) & (starts < change.end + _AROUND)])
    before, after = starts[starts < change.start], starts[starts >= change.end]
    if min(len(before), len(after)) < 2:
        return False
    longest = max(np.diff(before).max(), np.diff(after).max())
    rest = after[0] - before[-1] - HOUR
    chance = (1 - HOUR / (after[-1] - before[0])) ** (len(starts) - 2)
    return bool(chance < _CHANCE and longest < HOUR and rest <= max(2 * longest, _ROUNDING))


def _is_a_habit(stamps: _Stamps, change: Change) -> bool:
    """Returns whether the same hour is empty a day or a week away, as for maintenance."""
    for apart in (DAY, WEEK):
        hours = [(change.start + move, change.end + move) for move in (-apart, apart)]
        logged = [hour for hour in hours if stamps.covers(*hour)]
        if logged and not any(stamps.has_any(*hour) for hour in logged):
            return any(stamps.has_any(start - HOUR, end + HOUR) for start, end in logged)
    return False
