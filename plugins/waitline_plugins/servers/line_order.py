"""The order of a backfilling line: by arrival, or by an expression that may change as jobs wait."""

from typing import Protocol

import numpy as np

from waitline import InputError, Jobs, Scheduler, Station
from waitline_plugins.common.types import Ints, Rank
from waitline_plugins.custom.expression import WaitingRanks, names_in, rank_of
from waitline_plugins.size.cost import rounded


class Reorderable(Protocol):
    """This is a scheduler whose line can be put in a new order between choices."""

    def admit(self, job: int) -> None: ...
    def leave(self, job: int) -> None: ...
    def choose(self) -> None: ...
    def is_waiting(self, job: int) -> bool: ...
    def reorder(self, waiting: list[int]) -> None: ...


class LineOrder:
    """The jobs stand by the value of `by`, the lowest first, and by arrival among equals."""

    def __init__(self, jobs: Jobs, by: str, classes: tuple[str, ...]) -> None:
        self.jobs = jobs
        self.by = by
        self.classes = classes
        # A trace's column of that name is an ordinary one.
        self.changes = bool(by) and "waited" in names_in(by) and "waited" not in jobs

    def first_ranks(self) -> Rank:
        """Return each job's rank. An order that changes begins as that of arrival."""
        jobs = self.jobs
        if self.changes or not self.by:
            return jobs.position
        return self._checked(jobs.position, rank_of(self.by, jobs, self.classes), jobs.service)

    def at_first(self) -> Ints:
        """Return all the jobs in the order of those ranks."""
        return np.argsort(self.first_ranks(), kind="stable")

    def sorted(self, some: Ints, ranks: Rank, sizes: Rank) -> Ints:
        """Sort some jobs, which come in order of arrival, by their ranks."""
        return some[np.argsort(self._checked(some, ranks, sizes), kind="stable")]

    def _checked(self, some: Ints, ranks: Rank, sizes: Rank) -> Rank:
        """Return the ranks of some jobs, with those that differ only by rounding made equal."""
        ranks = np.broadcast_to(ranks, len(some))
        is_undefined = ranks != ranks
        if is_undefined.any():
            faulty = some[is_undefined & (sizes > 0)]
            if len(faulty):
                raise InputError(
                    f"by is not a number for job {self.jobs.labels('id')[faulty[0]]}; "
                    "give such jobs a value, as in where(estimate>0,1/estimate,0)"
                )
            ranks = np.where(is_undefined, -np.inf, ranks)
        # A large rank is likely an epoch-sized time, which needs all its digits.
        return np.where(abs(ranks) < 1e8, rounded(ranks), ranks)


class Reordering(Scheduler):
    """Before each choice of another scheduler, this sorts its line by the ranks of that instant."""

    def __init__(self, station: Station, order: LineOrder, inner: Reorderable) -> None:
        self.station = station
        self.order = order
        self.inner = inner
        self.ranks = WaitingRanks(order.by, order.jobs, order.classes)
        self.sizes = order.jobs.service
        self.unit = station.ticks(1)
        self.waiting: list[int] = []

    def admit(self, job: int) -> None:
        self.waiting.append(job)
        self.inner.admit(job)

    def leave(self, job: int) -> None:
        self.inner.leave(job)

    def choose(self) -> None:
        self.waiting = [job for job in self.waiting if self.inner.is_waiting(job)]
        line = self.waiting
        if len(line) > 1:
            some = np.array(line)
            waited = self.order.jobs.numbers([self._waited(job) for job in line])
            line = self.order.sorted(some, self.ranks.of(some, waited), self.sizes[some]).tolist()
        self.inner.reorder(line)
        self.inner.choose()

    def _waited(self, job: int) -> float:
        station = self.station
        waited: float = (station.now - station.arrival(job)) / self.unit
        return waited
