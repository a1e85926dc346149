"""Holding out for a faster server (Kleinrock 1976, exercise 3.16)."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import attrs
import numpy as np

from waitline import Choices, Discipline, InputError, Jobs, Means, Model, Scheduler, Station, Traits
from waitline_plugins.common.unequal_speeds import means_with_speeds
from waitline_plugins.order.arrival_order import FirstComeFirstServed


@attrs.frozen
class HoldOut(Discipline):
    """In order of arrival, but a job near the front refuses a slow server."""

    name = "hold-out"
    predicts = "mean waits for exponential service; as fcfs, if the servers have no speeds"
    traits = Traits(blind=True, work_conserving=None)

    thresholds: tuple[int, ...] = ()
    """For each server, the fastest first: the first place in the queue that accepts it."""
    printed: bool = False
    """Take the exercise's inequality for a place in the queue."""

    def __attrs_post_init__(self) -> None:
        places = list(self.thresholds)
        if places and (places[0] != 1 or places != sorted(places)):
            raise ValueError("thresholds must start at 1 and never fall, as in 1,2,5")
        if places and self.printed:
            raise ValueError("give either thresholds or printed, not both")

    @classmethod
    def options_to_try(cls, choices: Choices) -> list[str]:
        """Returns none, since it serves in order of arrival."""
        return []

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        places = self._places(station.speeds)
        return _Offers(station, [min(place, station.count + 1) for place in places])

    def predict(self, model: Model) -> list[Means]:
        if self.thresholds and not model.speeds:
            raise InputError("thresholds need servers with speeds")
        if not model.speeds:
            return FirstComeFirstServed().predict(model)
        return means_with_speeds(model, self._places(sorted(model.speeds, reverse=True)))

    def _places(self, given: Sequence[object]) -> list[int]:
        speeds = [Fraction(str(speed)).limit_denominator(10**12) for speed in given]
        places = list(self.thresholds) or first_places(speeds, self.printed) or [1]
        if self.thresholds and len(places) != len(speeds):
            raise InputError(
                f"it has {len(places)} thresholds, so give as many speeds, not all of them 1"
            )
        return places


def first_places(speeds: list[Fraction], printed: bool) -> list[int]:
    """Returns, for each server, the first place in the queue that accepts it.

    A job in place k that waits for the i faster servers stays (k + i) / their total speed.

    It takes the slower one when that is no longer. The exercise's number is k + i - 1: how many
    jobs are ahead of it, in service too.
    """
    faster = itertools.accumulate(speeds, initial=Fraction(0))
    return [
        max(math.ceil(total / speed) - (1 if printed else i), 1)
        for i, (total, speed) in enumerate(zip(faster, speeds, strict=False))
    ]


class _Offers(Scheduler):
    """The queue is a Fenwick tree over the jobs, so that the k-th is found in O(log n)."""

    compiled = True

    def __init__(self, station: Station, places: list[int]) -> None:
        self.station = station
        self.places = station.column(np.array(places))
        self.size = 0
        self.width = 1 << station.count.bit_length()
        self.tree = station.ints(self.width)
        self.queued = station.ints(station.count)

    def admit(self, job: int) -> None:
        self._count(job, 1)

    def leave(self, job: int) -> None:
        if self.queued[job]:
            self._count(job, -1)

    def choose(self) -> None:
        # Whoever refuses the fastest free server refuses the others too.
        station = self.station
        while station.free and self.size >= self.places[station.next_server]:
            job = self._in_place(self.places[station.next_server])
            if not station.fits(job):
                return
            self._count(job, -1)
            station.serve(job)

    def _count(self, job: int, change: int) -> None:
        self.size += change
        self.queued[job] += change
        node = job + 1
        while node < self.width:
            self.tree[node] += change
            node += node & -node

    def _in_place(self, place: int) -> int:
        job, step = 0, self.width >> 1
        while step:
            if self.tree[job + step] < place:
                job += step
                place -= self.tree[job]
            step >>= 1
        return job
