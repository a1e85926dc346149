"""Backfilling with a fresh plan at each choice: no job may delay any that is ahead of it."""

import math

from waitline import Scheduler, Station
from waitline_plugins.servers.candidates import AnyCandidates, Ends, put_in_order


class Profile:
    """The free servers over time: `free[i]` from `time[i]` until the next, or for ever.

    A step may last no time. It then stands for a job that is about to end, or that has no size.
    """

    def __init__(self, station: Station) -> None:
        self.station = station
        self.size = 0
        self.time = station.times(station.count + 2)
        self.free = station.ints(station.count + 2)

    def reset(self, running: Ends) -> None:
        station = self.station
        self.time[0], self.free[0], last = station.now, station.free, 0
        for i in range(running.size - 1, -1, -1):
            end = max(running.end[i], station.now)
            if last == 0 or end > self.time[last] * (1 + station.rounding):
                last += 1
                self.time[last], self.free[last] = end, self.free[last - 1]
            self.free[last] += running.width[i]
        self.size = last + 1

    def end_of(self, first: int, length: float) -> int:
        """Returns the step after the last that a job uses, if it starts with step `first`."""
        step = first + 1
        while step < self.size and self._between(first, step) < length:
            step += 1
        return step

    def _between(self, first: int, step: int) -> float:
        return self.time[step] * (1 + self.station.rounding) - self.time[first]

    def earliest(self, width: int, length: float, before: int) -> int:
        """Returns the first step at which a job fits, or -1 if none is before the step `before`."""
        first = 0
        for step in range(self.size):
            if step > first and self._between(first, step) >= length:
                return first
            if self.free[step] < width:
                first = step + 1
                if first >= before:
                    return -1
        return first

    def longest(self, width: int, before: int) -> float:
        """Returns the longest plan with which a job of this width starts before step `before`."""
        first, most = 0, self.station.now * 0 - 1
        for step in range(self.size):
            if self.free[step] < width:
                if step > first:
                    most = max(most, self._between(first, step))
                first = step + 1
                if first >= before:
                    return most
        return math.inf

    def book(self, first: int, width: int, length: float) -> None:
        end, stop = self.time[first] + length, self.end_of(first, length)
        if stop == self.size or self.time[stop] > end * (1 + self.station.rounding):
            for step in range(self.size, stop - 1, -1):
                self.time[step], self.free[step] = self.time[step - 1], self.free[step - 1]
            self.time[stop] = end
            self.size += 1
        for step in range(first, stop):
            self.free[step] -= width


class Replanning(Scheduler):
    """At each choice, every job in line is given the earliest start that those ahead leave it.

    Only the starts that are due now matter. So a job is planned only if it might be in the way of
    one that could start, or in the way of another job that is being planned.
    """

    compiled = True

    def __init__(self, station: Station, candidates: AnyCandidates) -> None:
        self.station = station
        self.line = station.heap(station.count)
        self.candidates = candidates  # those not yet planned
        self.running = Ends(station)
        self.profile = Profile(station)
        self.pending = station.ints(station.count)  # each waits for the plan of the next
        self.booked = station.ints(station.count)
        self.bookings = 0

    def admit(self, job: int) -> None:
        self.line.push(job, self.candidates.place[job])
        self.candidates.add(job)

    def leave(self, job: int) -> None:
        if self.candidates.holds(job):
            self._unlist(job)
        else:
            self.running.remove(job)

    def choose(self) -> None:
        station, line = self.station, self.line
        while line.size and station.fits(line.first()):
            job = line.first()
            self._unlist(job)
            self._start(job)
        if line.size < 2 or station.free == 0:
            return
        self.profile.reset(self.running)
        while station.free:
            job = self._first_to_fit(1)
            if job < 0:
                break
            self._try(job)
        for i in range(self.bookings):
            self.admit(self.booked[i])
        self.bookings = 0

    def is_waiting(self, job: int) -> bool:
        return self.line.holds(job)

    def reorder(self, waiting: list[int]) -> None:
        put_in_order(waiting, self.line, self.candidates)

    def _first_to_fit(self, before: int) -> int:
        """Returns the first job not yet planned that could start before step `before`, or -1."""
        candidates, best = self.candidates, -1
        for i in range(candidates.used):
            kind = candidates.kinds[i]
            longest = self.profile.longest(candidates.width[kind], before)
            best = candidates.earlier(best, kind, longest)
        return best

    def _try(self, hopeful: int) -> None:
        """Plan what might be in the way of the job `hopeful`, and start it if it still can."""
        station, profile, planned = self.station, self.profile, self.candidates.planned
        self.pending[0], depth = hopeful, 1
        while depth:
            job = self.pending[depth - 1]
            width = station.width(job)
            first = profile.earliest(width, planned[job], profile.size if depth > 1 else 1)
            if first < 0:
                depth -= 1
                continue
            stop, ahead = profile.end_of(first, planned[job]), self.line.first()
            if profile.earliest(station.width(ahead), planned[ahead], stop) < 0:
                ahead = self._first_to_fit(stop)
            if ahead != job:
                self.pending[depth] = ahead
                depth += 1
                continue
            depth -= 1
            self._unlist(job)
            profile.book(first, width, planned[job])
            if first == 0:
                self._start(job)
            else:
                self.booked[self.bookings] = job
                self.bookings += 1

    def _unlist(self, job: int) -> None:
        self.line.discard(job)
        self.candidates.remove(job)

    def _start(self, job: int) -> None:
        station = self.station
        station.serve(job)
        self.running.add(job, station.now + self.candidates.planned[job], station.width(job))
