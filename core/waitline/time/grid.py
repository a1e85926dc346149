"""Cuts time into intervals, and pools those that are alike."""

import functools
import math
from fractions import Fraction

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.time.axis import TimeAxis
from waitline.time.far_dates import far_job_in
from waitline.time.local_time import (
    DAY,
    WEEK,
    from_steady_clock,
    instant_text,
    midnight,
    moves_to_true_time,
    phase_text,
    to_steady_clock,
)
from waitline.time.times import Times
from waitline.types import Flags, Floats, Indices

MOST_INTERVALS = 200_000

_MOST_CELLS = 2 * 10**7
_MANY_CELLS = 10**5  # from which empty periods are skipped
_MARGIN = 3  # periods or days that are kept on either side of those
_BUSY_DAY = 10  # jobs; where days have more, one with none is no matter of chance


@attrs.frozen(eq=False)
class Grid:
    """A cell is one stretch of length `every`. An interval is a cell, or the like cells of every
    period."""

    every: Fraction
    period: Fraction | None
    axis: TimeAxis
    zero: Fraction
    """Where a period starts."""
    origin: Fraction
    """The instant that `edges` count from."""
    cells: range
    """The numbers of the cells, counted from `zero`."""
    skips: tuple[tuple[int, int], ...] = ()
    """Each names a cell that is stretched over whole periods with no job, and how many cells
    that saves. No mean counts such a cell."""

    def __attrs_post_init__(self) -> None:
        if self.period and self.period % self.every:
            raise InputError(
                f"every is {float(self.every):g}, which does not go into the period of "
                f"{float(self.period):g}; choose a length that does"
            )
        count = self.cells.stop - self.cells.start
        if _are_too_many(count, self._in_a_period):
            raise InputError(
                f"steps of {float(self.every):g} make {count:,} intervals, which is too many; "
                "take longer ones, such as 30min, or give a period"
            )

    @staticmethod
    def over(
        arrival: Times, every: Fraction, period: Fraction | None, starts: Floats | None = None
    ) -> "Grid":
        """Returns the grid from the first arrival to the last, or to the last of any `starts`."""
        axis, first = arrival.axis.for_period(period), arrival.origin
        beyond = 0 if starts is None else max(starts.max() - arrival.offsets.max(), 0)
        last = first + Fraction(repr(float(arrival.offsets.max() + beyond)))
        if axis.covers:
            first, end = axis.covers
            last = max(last, end - every / 10**9)
        if _follows_the_wall(axis, every, period):
            first, last = to_steady_clock(axis, first), to_steady_clock(axis, last)
        zero = midnight(axis, first, monday=(period or every) % WEEK == 0)
        cells = range((first - zero) // every, (last - zero) // every + 1)
        count, in_a_period = cells.stop - cells.start, int((period or 0) / every)
        if period and _MANY_CELLS < count < 2**53 and not axis.covers:
            times = arrival.offsets if starts is None else np.append(arrival.offsets, starts)
            skips = _skips(times, every, period, axis)
            kept = count - sum(saved for _, saved in skips)
            if skips and not _are_too_many(kept, in_a_period):
                grid = Grid(every, period, axis, zero, arrival.origin, cells[:kept], skips)
                jobs = np.bincount(grid.cells_of(arrival.offsets), minlength=kept)
                if not grid.open_cells(jobs)[grid.stretched].any():
                    return grid
        far = far_job_in(arrival) if _are_too_many(count, in_a_period) else ""
        if far:
            raise InputError(
                f"steps of {float(every):g} make {count:,} intervals, which is too many: {far}"
            )
        return Grid(every, period, axis, zero, arrival.origin, cells)

    def between(self, origin: Fraction, start: float, end: float) -> "Grid":
        """Returns the same intervals over another stretch of time, counted from `origin`."""
        first, last = ((origin + Fraction(t) - self.zero) // self.every for t in (start, end))
        return attrs.evolve(self, origin=origin, cells=range(first, last + 1))

    @functools.cached_property
    def edges(self) -> Floats:
        """The edges of the cells. Each is rounded once, so an arrival at one is equal to it."""
        first = self.zero + self.cells.start * self.every - self.origin
        scale = math.lcm(first.denominator, self.every.denominator)
        steps = np.arange(len(self.cells) + 1.0)
        if self.skips:
            steps[1:] += np.cumsum(self._saved)
        if scale > 2**53:
            edges = float(first) + steps * float(self.every)
        else:
            edges = (float(first * scale) + steps * float(self.every * scale)) / scale
        if self.follows_the_wall:
            return edges + moves_to_true_time(self.axis, np.round(edges + float(self.origin), 3))
        return edges

    @property
    def stretched(self) -> Flags:
        """Whether each cell takes in periods that are skipped."""
        return self._saved > 0

    @property
    def _saved(self) -> Floats:
        saved = np.zeros(len(self.cells))
        for cell, count in self.skips:
            saved[cell] = count
        return saved

    @property
    def follows_the_wall(self) -> bool:
        """Whether its cells are those of the steady clock, so that some are longer than others."""
        return _follows_the_wall(self.axis, self.every, self.period)

    @property
    def lengths(self) -> Floats:
        if self.follows_the_wall:
            return np.diff(self.edges).round(3)
        return np.full(len(self.cells), float(self.every))

    @functools.cached_property
    def places(self) -> Indices:
        """Each cell's interval."""
        steps, count = np.arange(len(self.cells)), self._in_a_period
        return (steps + self.cells.start % count) % count if count else steps

    def __len__(self) -> int:
        return self._in_a_period or len(self.cells)

    def cells_of(self, times: Floats) -> Indices:
        """Returns the cell that each time lies in, or else the nearest."""
        return np.clip(np.searchsorted(self.edges, times, "right") - 1, 0, len(self.cells) - 1)

    def pooled(self, by_cell: Floats | Flags) -> Floats:
        """Returns, for each interval, the sum over its like cells."""
        return np.bincount(self.places, by_cell, len(self)).astype(float)

    def open_cells(self, arrivals: Floats | Indices) -> Flags:
        """Returns the cells that a mean over like cells should count, from each one's arrivals.

        A day with no job among busy ones was left out of the log, or the place was closed.
        """
        day = DAY * (self.axis.second or 0)
        if not (self.period and day and day % self.every == 0):
            day = self.period or self.every * len(self.cells)
        size = int(day / self.every)
        days = (np.arange(len(self.cells)) + self.cells.start % size) // size
        totals = np.bincount(days, arrivals)
        if not self.period or totals[totals > 0].mean() < _BUSY_DAY:
            return np.ones(len(self.cells), bool)
        return np.asarray(totals[days] > 0)

    def start_of(self, place: int) -> Fraction:
        """Returns when an interval starts. With a period, that counts from the period's start."""
        if self.period:
            return self.every * place
        start = self.zero + (self.cells.start + place) * self.every
        return from_steady_clock(self.axis, start) if self.follows_the_wall else start

    def label_of(self, place: int) -> str:
        start = self.start_of(place)
        if self.period:
            return phase_text(self.axis, start, self.period)
        return instant_text(self.axis, start)

    @property
    def _in_a_period(self) -> int:
        return int((self.period or 0) / self.every)


def _are_too_many(cells: int, in_a_period: int) -> bool:
    return cells > _MOST_CELLS or min(cells, in_a_period or cells) > MOST_INTERVALS


def _skips(
    times: Floats, every: Fraction, period: Fraction, axis: TimeAxis
) -> tuple[tuple[int, int], ...]:
    """Returns a grid's `skips` for the long gaps between `times`, in whole periods and days."""
    size = math.ceil(period / every)
    day = DAY * (axis.second or 0)
    if day and day % every == 0:
        size = math.lcm(size, int(day / every))
    # A change of the clock moves a time by hours, which the margins must allow for too.
    margin = _MARGIN * size * math.ceil(max(day, every) / (size * every))
    cells = np.sort(times) // float(every)
    skips, saved = [], 0
    for i in np.flatnonzero(np.diff(cells) > 2 * margin + size).tolist():
        count = (int(cells[i + 1] - cells[i]) - 2 * margin) // size * size
        skips.append((int(cells[i]) + margin - saved, count))
        saved += count
    return tuple(skips)


def _follows_the_wall(axis: TimeAxis, every: Fraction, period: Fraction | None) -> bool:
    return any(period or (offset - axis.zone) % every for _, offset in axis.zone_changes)
