"""A trace's times as the event loop counts them."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, TypeVar, cast

import attrs
import numpy as np

from waitline.time.exact import meant
from waitline.time.times import MOST_TICKS, Times
from waitline.types import Column, Indices, Number, Numbers

A = TypeVar("A", bound=Column)

# The relative error within which two computed times are one instant. Dividing a server among jobs
# rounds, and a tie that the data implies must survive that.
_LEAST_ROUNDING = 2.0**-50
_MOST_ROUNDING = 2.0**-42


@attrs.frozen(eq=False)
class Clock:
    """Times in ticks from the first arrival, with the jobs in order of arrival.

    Where the data allows, ticks are whole, and floats then add and compare them without error.
    An exact clock holds fractions instead.
    """

    arrival: Numbers
    service: Numbers
    patience: Numbers | None
    origin: Fraction
    scale: int
    whole: bool
    rounding: float
    order: Indices | None
    """The row of each job, or None when the rows are already in order of arrival."""

    @property
    def exact(self) -> bool:
        return self.arrival.dtype == np.dtype(object)

    def by_arrival(self, rows: A) -> A:
        """Returns a column that is in the order of the rows, put into order of arrival."""
        return rows if self.order is None else cast(A, rows[self.order])

    def by_row(self, jobs: A) -> A:
        """Returns a column that is in order of arrival, put back into the order of the rows."""
        if self.order is None:
            return jobs
        rows = np.empty_like(jobs)
        rows[self.order] = jobs
        return rows

    def spans(self, ticks: Numbers) -> Numbers:
        """Returns counts of ticks as lengths of time, in the trace's unit."""
        return ticks if self.scale == 1 else ticks / float(self.scale)

    def ticks(self, lengths: Any) -> Any:
        """Returns a length of time, or an array of those, in ticks."""
        if self.exact:
            return np.frompyfunc(meant, 1, 1)(lengths)
        ticks = np.asarray(lengths, dtype=float) * self.scale
        ticks = self.snapped(ticks, ticks)
        return ticks if ticks.ndim else float(ticks)

    def finer(self, lengths: Iterable[Number]) -> "Clock":
        """Returns a clock on which `lengths` are whole too, if floats can count its ticks."""
        if not self.whole:
            return self
        ticks = [meant(length) * self.scale for length in lengths if math.isfinite(length)]
        factor = math.lcm(*(count.denominator for count in ticks))
        if factor == 1:
            return self
        horizon = float(self.arrival[-1] + self.service.sum())
        if factor * self.scale >= MOST_TICKS or factor * horizon >= MOST_TICKS / 64:
            return self
        return attrs.evolve(
            self,
            arrival=self.arrival * factor,
            service=self.service * factor,
            patience=None if self.patience is None else self.patience * factor,
            scale=self.scale * factor,
            rounding=_rounding(factor * horizon),
        )

    def reaching(self, ticks: float) -> "Clock":
        """Returns a clock whose allowance for rounding is well under a tick even that late."""
        if not self.whole or ticks * self.rounding < 2.0**-6 or _rounding(ticks) >= self.rounding:
            return self
        return attrs.evolve(self, rounding=_rounding(ticks))

    def snapped(self, ticks: Numbers, size: Numbers) -> Numbers:
        """Returns `ticks`, made whole where only the rounding of numbers like `size` hides that."""
        if not self.whole:
            return ticks
        whole = np.rint(ticks)
        with np.errstate(invalid="ignore"):  # an infinite count stays as it is
            return np.where(np.abs(ticks - whole) <= np.abs(size) * self.rounding, whole, ticks)


def float_clock(
    arrival: Times, service: Times, patience: Times | None = None, estimate: Times | None = None
) -> Clock:
    """Returns a clock of whole ticks where the times allow one, and else of the times themselves.

    A patience that was drawn at random has no tick. It then falls between those of the arrivals and
    the sizes, whose ties are kept.
    """
    columns = [arrival, service] if patience is None else [arrival, service, patience]
    horizon = float(arrival.offsets.max() + service.offsets.sum())
    scale = math.lcm(arrival.scale or 0, service.scale or 0)
    if patience and patience.scale:
        scale = math.lcm(scale, patience.scale)
    if estimate:
        finer = math.lcm(scale, estimate.scale or 1)
        if finer * horizon < MOST_TICKS / 64:
            scale = finer
    if not (0 < scale < MOST_TICKS and horizon * scale < MOST_TICKS / 4):
        offsets = [column.offsets for column in columns]
        return _sorted_clock(offsets, arrival.origin, 1, False, _LEAST_ROUNDING)
    ticks = [_in_ticks(column, scale) for column in columns]
    return _sorted_clock(ticks, arrival.origin, scale, True, _rounding(horizon * scale))


def _in_ticks(times: Times, scale: int) -> Numbers:
    ticks = times.offsets * float(scale)
    return np.rint(ticks) if times.scale else ticks


def _rounding(ticks: float) -> float:
    """Returns the largest relative rounding that stays well under one tick in so many."""
    return min(max(2.0**-10 / max(ticks, 1), _LEAST_ROUNDING), _MOST_ROUNDING)


def exact_clock(arrival: Times, service: Times, patience: Times | None) -> Clock:
    instants = arrival.exact()
    origin = instants.min()
    columns = [instants - origin, service.exact()]
    if patience is not None:
        columns.append(patience.exact())
    return _sorted_clock(columns, origin, 1, False, 0)


def _sorted_clock(
    columns: list[Numbers], origin: Fraction, scale: int, whole: bool, rounding: float
) -> Clock:
    order = None
    if (columns[0][1:] < columns[0][:-1]).any():
        order = np.argsort(columns[0], kind="stable")
        columns = [column[order] for column in columns]
    patience = columns[2] if len(columns) > 2 else None
    return Clock(columns[0], columns[1], patience, origin, scale, whole, rounding, order)
