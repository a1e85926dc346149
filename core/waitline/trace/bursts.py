"""Jobs that alternate service and time away."""

import itertools
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from waitline.errors import InputError, RowError
from waitline.time.times import Times, read_times
from waitline.types import Floats, Indices, Numbers


@attrs.frozen(eq=False)
class Bursts:
    """The bursts of all the jobs, row after row."""

    counts: Indices
    """How many bursts of service each row has, which is at least one."""
    sizes: Times
    aways: Times
    """The time away that follows each burst. After a job's last it is 0."""

    @property
    def firsts(self) -> Indices:
        """The place of each row's first burst."""
        return np.cumsum(self.counts) - self.counts

    def places_of(self, rows: Indices) -> Indices:
        """Returns the places of the bursts of these rows, one row after another."""
        counts = self.counts[rows]
        shifts = self.firsts[rows] - (np.cumsum(counts) - counts)
        places: Indices = np.repeat(shifts, counts) + np.arange(counts.sum())
        return places

    def totals(self) -> Times:
        """Returns each row's service. Sums of decimals are exact."""
        sizes = self.sizes
        if sizes.scale is None:
            sums = np.add.reduceat(sizes.values, self.firsts)
        else:
            ticks = np.rint(sizes.values * float(sizes.scale))
            sums = np.add.reduceat(ticks, self.firsts) / float(sizes.scale)
        return Times(sums, sums, Fraction(0), sizes.scale, _ExactTotals(self))

    def of_row(self, row: int, exact: bool = False) -> Numbers:
        """Returns one job's service, time away, service and so on."""
        places = self.places_of(np.array([row]))
        parts = [times.taken(places) for times in (self.sizes, self.aways)]
        columns = [part.exact() if exact else part.values for part in parts]
        return np.stack(columns, axis=1).ravel()[:-1]

    def in_turn(self, exact: bool = False) -> Numbers:
        """Returns the service, time away, service and so on of one row after another."""
        columns = [times.exact() if exact else times.values for times in (self.sizes, self.aways)]
        return np.delete(np.stack(columns, axis=1).ravel(), 2 * np.cumsum(self.counts) - 1)

    def lists(self) -> list[Floats]:
        """Returns each row's service, time away, service and so on."""
        both = np.stack([self.sizes.values, self.aways.values], axis=1).ravel()
        return [part[:-1] for part in np.split(both, 2 * self.firsts[1:])]

    def taken(self, rows: Indices) -> "Bursts":
        places = self.places_of(rows)
        return Bursts(self.counts[rows], self.sizes.taken(places), self.aways.taken(places))

    def scaled(self, factor: Fraction) -> "Bursts":
        return Bursts(self.counts, self.sizes.scaled(factor), self.aways.scaled(factor))


@attrs.frozen(eq=False)
class _ExactTotals:
    """Each row's exact service, worked out only if it is wanted."""

    bursts: Bursts

    def __iter__(self) -> Any:
        return iter(np.add.reduceat(self.bursts.sizes.exact(), self.bursts.firsts))


def read_bursts(given: Any) -> Bursts:
    """Reads a list for each job of its service, time away, service and so on."""
    if isinstance(given, Bursts):
        return given
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError("bursts must have a list for each job, as in [[3, 2, 2], [5]]")
    rows = [_one_job(row, lengths) for row, lengths in enumerate(given)]
    counts = np.array([(len(lengths) + 1) // 2 for lengths in rows], np.intp)
    sizes = list(itertools.chain.from_iterable(lengths[::2] for lengths in rows))
    aways = list(itertools.chain.from_iterable([*lengths[1::2], 0] for lengths in rows))
    try:
        return Bursts(counts, read_times("a burst", sizes), read_times("a time away", aways))
    except RowError as error:
        row = int(np.searchsorted(np.cumsum(counts), error.row, "right"))
        raise RowError(row, error.problem) from None


def _one_job(row: int, lengths: Any) -> list[Any]:
    is_list = isinstance(lengths, Iterable) and not isinstance(lengths, str)
    listed = list(lengths) if is_list else [lengths]
    if len(listed) % 2 == 0:
        raise RowError(
            row,
            f"bursts has {len(listed)} lengths, but must begin and end with service; add a last "
            "burst, which may be 0, or leave out the last time away",
        )
    return listed
