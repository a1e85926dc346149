"""The log's jobs, which new days borrow.

An interval of a new day takes a run of jobs that came one after another, with their gaps stretched
to fit it. That keeps bursts and batches, and whatever goes with them, and keeps Poisson's gaps so.
"""

import attrs
import numpy as np

from waitline.facade import inner
from waitline.inference.day_table import DayTable, ratio
from waitline.trace.trace import Trace, work_of
from waitline.types import Flags, Floats, Indices

_POOL = 1000  # jobs that a slot draws on, its neighbours' included
_NEARLY_ALL = 0.95  # of a cell
_APART = 3.0  # standard errors, from which a slot's jobs are not like its neighbours'
_ENOUGH = 30  # jobs, for a variance of their own


@attrs.frozen(eq=False)
class Donors:
    """A pool is a range of the `rows`. There is one for each kind of day and slot, in turn."""

    rows: Indices
    first: Indices
    end: Indices

    @staticmethod
    def of(trace: Trace, pools: Indices, count: int, slots: int, used: Flags) -> "Donors":
        """Returns the `used` jobs. Each job has its pool in `pools`, of which there are `count`."""
        rows = np.flatnonzero(used)
        rows = rows[np.lexsort((trace.arrival[rows], pools[rows]))]
        edges = np.searchsorted(pools[rows], np.arange(count + 1))
        narrow = Donors(rows, edges[:-1], edges[1:])
        kinds = np.arange(count) // slots
        low, high = edges[kinds * slots], edges[(kinds + 1) * slots]
        low, high = np.where(high > low, low, 0), np.where(high > low, high, len(rows))
        wide = Donors(rows, *_widened(edges, _POOL, low, high))
        codes = inner(trace).classes.codes
        apart = narrow.differs_from(wide, work_of(trace), by_itself=True)
        for code in range(1, len(trace.classes)):
            apart |= narrow.differs_from(wide, (codes == code).astype(float), by_itself=False)
        first = np.where(apart, narrow.first, wide.first)
        return Donors(rows, first, np.where(apart, narrow.end, wide.end))

    @property
    def sizes(self) -> Floats:
        return (self.end - self.first).astype(float)

    def mean(self, values: Floats) -> Floats:
        """Returns each pool's mean of the values, which are one for each job of the log."""
        sums = np.append(0, np.cumsum(values[self.rows]))
        return ratio(sums[self.end] - sums[self.first], self.sizes)

    def variance(self, values: Floats) -> Floats:
        return (self.mean(values**2) - self.mean(values) ** 2).clip(0)

    def differs_from(self, wide: "Donors", values: Floats, by_itself: bool) -> Flags:
        variance = wide.variance(values)
        if by_itself:  # a few huge jobs next door must not hide that they are next door
            variance = np.where(self.sizes >= _ENOUGH, self.variance(values), variance)
        gap = self.mean(values) - wide.mean(values)
        return np.asarray(gap**2 * self.sizes > _APART**2 * variance)

    def runs(self, pools: Indices, counts: Indices, rng: np.random.Generator) -> Indices:
        """Returns rows of the log: from each of these pools, a run of so many jobs in turn."""
        cell = np.repeat(np.arange(len(counts)), counts)
        first, sizes = self.first[pools], (self.end - self.first)[pools].clip(1)
        skipped = rng.integers(0, sizes) - (np.cumsum(counts) - counts)
        places = first[cell] + (np.arange(len(cell)) + skipped[cell]) % sizes[cell]
        return np.asarray(self.rows[places])


def _widened(edges: Indices, size: int, low: Indices, high: Indices) -> tuple[Indices, Indices]:
    """Returns the ranges between the edges, each grown to `size` within `low` and `high`."""
    wanted = np.maximum(np.diff(edges), size)
    first = np.maximum(np.minimum((edges[:-1] + edges[1:] - wanted) // 2, high - wanted), low)
    return first, np.minimum(first + wanted, high)


def gaps_before(table: DayTable, rng: np.random.Generator) -> Floats:
    """Returns the gap before each job of the log, round its own cell, in mean gaps."""
    order = np.lexsort((table.late, table.cells))
    cells = table.cells[order]
    shares = table.late[order] / (table.closes - table.opens)[cells % table.slots]
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    counts = np.diff(starts, append=len(cells))
    previous = np.append(0, shares[:-1])
    previous[starts] = shares[starts + counts - 1] - 1
    spans = (shares - previous).clip(0)
    # Gaps that must fill a cell are too even. A random length frees them again.
    gaps = np.empty(len(cells))
    gaps[order] = spans * np.repeat(rng.gamma(counts), counts)
    is_whole = table.shown.ravel()[table.cells] > _NEARLY_ALL
    return np.where(is_whole, gaps, rng.exponential(size=len(gaps)))


def shares_of_cells(gaps: Floats, counts: Indices, rng: np.random.Generator) -> Floats:
    """Returns when each job comes, as a share of its cell, if each cell's gaps are to fill it."""
    cell, starts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
    passed = np.append(0, np.cumsum(gaps))
    lengths = passed[starts + counts] - passed[starts]
    shares = ratio(passed[1:] - passed[starts][cell], lengths[cell])
    return np.asarray((shares + rng.random(len(counts))[cell]) % 1)
