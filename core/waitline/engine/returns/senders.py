"""Where new jobs come from: the trace's own arrivals, and the clients of closed classes."""

import numpy as np

from waitline.engine.columns import NEVER, Columns
from waitline.engine.heap import Heap
from waitline.engine.returns.itinerary import Itinerary
from waitline.types import Time


class Senders:
    """A client of a closed class takes the next job of that class, thinks, and sends it.

    With such a class, no job is sent once any class has run out, for the rest would then fare
    better than they should.
    """

    def __init__(self, columns: Columns, itinerary: Itinerary) -> None:
        group, populations = itinerary.group, itinerary.populations
        self.is_closed = itinerary.is_closed
        self.have_stopped = False
        self._arrival: list[Time] = columns.of(itinerary.clock.arrival)
        self._group: list[int] = columns.of(group)
        self._population: list[int] = columns.of(populations)

        # With a closed class, the jobs are listed by sender: the open ones, and then each class.
        senders = np.where(populations[group] > 0, group + 1, 0) if self.is_closed else group[:0]
        ends = np.cumsum(np.bincount(senders, minlength=len(populations) + 1))
        self._listed: list[int] = columns.of(np.argsort(senders, kind="stable"))
        self._next: list[int] = columns.of(ends[:-1].copy())
        self._end: list[int] = columns.of(ends[1:].copy())
        self._next_open = 0
        self._open_jobs = int(ends[0]) if self.is_closed else itinerary.jobs
        self._think = columns.times(0) if itinerary.think is None else columns.of(itinerary.think)
        self._thinking = Heap(columns, itinerary.jobs if self.is_closed else 0)
        self.next_time = self._next_open_time()
        """When the next new job comes."""
        for code, population in enumerate(populations.tolist()):
            for _ in range(population):
                self._take_next(code, columns.zero)

    def stop(self) -> None:
        self.have_stopped, self.next_time = True, NEVER

    def _look_ahead(self) -> None:
        if not self.have_stopped:
            self.next_time = min(self._next_open_time(), self._thinking.least())

    def _next_open_time(self) -> Time:
        if self._next_open == self._open_jobs:
            return NEVER
        return self._arrival[self._listed[self._next_open] if self.is_closed else self._next_open]

    def send(self) -> int:
        """Returns the next new job, and moves on."""
        if self.is_closed and self._thinking.least() < self._next_open_time():
            job = self._thinking.pop()
            self._look_ahead()
            return job
        place = self._next_open
        self._next_open += 1
        if self._next_open == self._open_jobs:
            self.stop()
        self._look_ahead()
        return self._listed[place] if self.is_closed else place

    def job_ended(self, job: int, now: Time) -> None:
        if self.is_closed and self._population[self._group[job]]:
            self._take_next(self._group[job], now)

    def _take_next(self, group: int, now: Time) -> None:
        if self._next[group] == self._end[group]:
            self.stop()
            return
        job = self._listed[self._next[group]]
        self._next[group] += 1
        self._thinking.push(job, now + self._think[job])
        self._look_ahead()
