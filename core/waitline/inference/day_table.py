"""A log's jobs, counted by the day and by the time of day."""

from fractions import Fraction

import attrs
import numpy as np

from waitline.time.grid import Grid
from waitline.time.local_time import DAY, DAYS, from_steady_clock, instant_text, midnight
from waitline.time.open_time import Exposure
from waitline.time.times import Times
from waitline.types import Flags, Floats, Indices

_WEEK = len(DAYS)


@attrs.frozen(eq=False)
class DayTable:
    """A table has a row for each day that was open, and a column for each slot of a day.

    Where the intervals or the period do not fit into days, a whole period counts as a day.
    """

    grid: Grid
    """Its period is a day, and its intervals are the slots."""
    jobs: Floats
    shown: Floats
    """The share of each cell's open time that the log shows."""
    opens: Floats
    closes: Floats
    """When each slot opens and closes, counted from its own start."""
    numbers: Indices
    """Each row's day, counted from the grid's zero."""
    weekdays: Indices
    """Each row's place among the days that repeat."""
    week: int
    """How many days repeat: those of the period, or seven if that is one day of the calendar."""
    cells: Indices
    """Each job's place in the flattened table."""
    late: Floats
    """How long after the start of its slot each job came."""

    @staticmethod
    def of(arrival: Times, asked: Grid) -> "DayTable | None":
        """Returns the table for the intervals that were asked for, unless nothing repeats."""
        day = DAY * (asked.axis.second or Fraction(0))
        fits = bool(day) and day % asked.every == 0 and (asked.period or day) % day == 0
        length = day if fits else asked.period
        if not length:
            return None
        arrival = attrs.evolve(arrival, axis=arrival.axis.for_period(asked.period))
        grid = asked if length == asked.period else Grid.over(arrival, asked.every, length)
        week, zero = 1, grid.zero
        if asked.period and asked.period > length:
            week, zero = int(asked.period / length), asked.zero
        elif fits:
            week, zero = _WEEK, midnight(grid.axis, grid.zero, monday=True)
        unfiltered = attrs.evolve(arrival, axis=attrs.evolve(arrival.axis, cut_by_time=False))
        exposure, cells = Exposure.of(unfiltered, grid), grid.cells_of(arrival.offsets)
        starts = grid.edges[:-1] + float(grid.origin - grid.zero) - grid.places * float(grid.every)
        days = np.rint(starts / float(length)).astype(np.intp)
        counts = np.bincount(cells, minlength=len(days))
        shares = _shares_shown(arrival, grid, exposure, week)
        shares = shares * grid.lengths / float(grid.every)  # as when the clocks change
        counted = (shares > 0) | (counts > 0)
        numbers = np.unique(days[counted])
        flat = np.searchsorted(numbers, days).clip(max=len(numbers) - 1) * len(grid) + grid.places
        shares = np.where(shares > 0, shares, counts > 0)
        jobs, shown = (
            np.bincount(flat[counted], part[counted], len(numbers) * len(grid))
            .reshape(len(numbers), -1)
            .astype(float)
            for part in (counts, shares)
        )
        weekdays = (numbers + int((grid.zero - zero) / length)) % week
        late = arrival.offsets - grid.edges[cells]
        opens, closes = exposure.opens, exposure.closes
        return DayTable(
            grid, jobs, shown, opens, closes, numbers, weekdays, week, flat[cells], late
        )

    @property
    def slots(self) -> int:
        return len(self.grid)

    @property
    def noun(self) -> str:
        """What a row is called."""
        return "day" if self.grid.period == DAY * (self.grid.axis.second or 0) else "period"

    @property
    def has_calendar(self) -> bool:
        """Whether the weekdays are those of the calendar, from Monday."""
        return self.grid.axis.has_dates and self.noun == "day" and self.week % _WEEK == 0

    def name_of(self, weekday: int) -> str:
        if self.has_calendar and self.week == _WEEK:
            return DAYS[weekday]
        return f"day {weekday + 1} of {self.week}"

    def start_of(self, row: int, slot: int) -> Fraction:
        grid = self.grid
        start = grid.zero + (int(self.numbers[row]) * self.slots + slot) * grid.every
        return from_steady_clock(grid.axis, start) if grid.follows_the_wall else start

    def label_of(self, row: int, first: int, end: int) -> str:
        """Returns words for the slots of a day from `first` up to `end`."""
        since, until = (instant_text(self.grid.axis, self.start_of(row, i)) for i in (first, end))
        if not self.has_calendar:
            return f"{since} to {until}"
        weekday = DAYS[self.weekdays[row] % _WEEK][:3]
        if end - first == self.slots:
            return f"{weekday} {since.split()[0]}"
        return f"{weekday} {since} to {until.split()[1]}"


def _shares_shown(arrival: Times, grid: Grid, unfiltered: Exposure, week: int) -> Floats:
    """Returns the share of each cell's open time that is in the log, and that no filter cut out.

    A gap is judged by its own weekday if the log has a week, or a short Friday would be a hole.
    """

    def shares(exposure: Exposure, of: Grid) -> Floats:
        return np.asarray(exposure.by_cell / (exposure.closes - exposure.opens)[of.places])

    if not arrival.axis.cut_by_time:
        return shares(unfiltered, grid)
    assert grid.period
    judge = grid
    if arrival.offsets.max() > (week - 1) * grid.period:
        weekly = Grid.over(arrival, grid.every, week * grid.period)
        judge = weekly if len(weekly.cells) == len(grid.cells) else grid
    return np.minimum(shares(unfiltered, grid), shares(Exposure.of(arrival, judge), judge))


def runs_in(flags: Flags) -> list[tuple[int, int]]:
    """Returns where each run of true values starts, and the place after its end."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def ratio(above: Floats, below: Floats, otherwise: float = 0.0) -> Floats:
    """Returns one array over another, with `otherwise` where that would divide by 0."""
    above, below = np.broadcast_arrays(above, below)
    found = np.full(above.shape, otherwise, float)
    np.divide(above, below, out=found, where=below > 0)
    return found


def sums_by(groups: Indices, table: Floats, count: int = 0) -> Floats:
    """Returns the sum of the rows in each group, for `count` groups at least."""
    sums = np.zeros((max(count, int(groups.max()) + 1), *table.shape[1:]))
    np.add.at(sums, groups, table)
    return sums
