"""EASY backfilling (Lifka 1995), and first fit, which is the same with no reservation."""

import math

from waitline import Scheduler, Station
from waitline_plugins.servers.candidates import AnyCandidates, Ends, put_in_order


class Easy(Scheduler):
    """Jobs start in order while they fit.

    The first that does not is promised the earliest start that the running jobs' estimates allow.
    Others may start if they will have ended by then, or use servers that it will not need.
    """

    compiled = True

    def __init__(self, station: Station, candidates: AnyCandidates, reserves: bool) -> None:
        self.station = station
        self.reserves = reserves
        self.line = station.heap(station.count)
        self.candidates = candidates
        self.running = Ends(station)
        self.started = station.ints(station.count)
        # Most jobs start as they come, so they become candidates only once they have not.
        self.new = station.ints(station.count)
        self.news = 0

    def admit(self, job: int) -> None:
        self.line.push(job, self.candidates.place[job])
        self.new[self.news] = job
        self.news += 1

    def leave(self, job: int) -> None:
        if self.started[job]:
            self.running.remove(job)
        else:
            self._unlist(job)

    def choose(self) -> None:
        station, line, candidates = self.station, self.line, self.candidates
        while line.size and station.fits(line.first()):
            self._start(line.first())
        for i in range(self.news):
            if not self.started[self.new[i]]:
                candidates.add(self.new[i])
        self.news = 0
        if line.size < 2 or station.free == 0:
            return
        until, spare = self._reservation(station.width(line.first()))
        while station.free:
            best = -1
            for i in range(candidates.used):
                kind = candidates.kinds[i]
                width = candidates.width[kind]
                if width <= station.free:
                    best = candidates.earlier(best, kind, math.inf if width <= spare else until)
            if best < 0:
                return
            if candidates.planned[best] > until:
                spare -= station.width(best)
            self._start(best)

    def is_waiting(self, job: int) -> bool:
        return self.line.holds(job)

    def reorder(self, waiting: list[int]) -> None:
        put_in_order(waiting, self.line, self.candidates)

    def _reservation(self, width: int) -> tuple[float, int]:
        """Returns how long it is until `width` servers are free, and how many more then are."""
        station, running = self.station, self.running
        if not self.reserves or width > station.servers:
            return math.inf, 0
        free, time, i = station.free, station.now, running.size - 1
        while i >= 0 and (free < width or running.end[i] <= time * (1 + station.rounding)):
            free += running.width[i]
            time = max(time, running.end[i])
            i -= 1
        return time * (1 + station.rounding) - station.now, free - width

    def _start(self, job: int) -> None:
        station = self.station
        self._unlist(job)
        self.started[job] = 1
        station.serve(job)
        self.running.add(job, station.now + self.candidates.planned[job], station.width(job))

    def _unlist(self, job: int) -> None:
        self.line.discard(job)
        if self.candidates.size and self.candidates.holds(job):
            self.candidates.remove(job)
