"""The scheduler for a rank that is looked at only from time to time."""

import math

from waitline.engine.columns import NEVER, Time
from waitline.engine.curve import Curve
from waitline.engine.roster import Roster
from waitline.engine.scheduler import Scheduler
from waitline.engine.station import Station


class Polled(Scheduler):
    """A waiting job of strictly lower rank displaces the worst job in service.

    Ranks are compared whenever a job comes or goes, which is exact unless they rise, and whenever a
    job's age reaches a multiple of `quantum`, unless that is zero. A comparison takes O(servers).
    """

    compiled = True

    def __init__(self, station: Station, curve: Curve, quantum: Time) -> None:
        self.station = station
        self.curve = curve
        self.quantum = quantum
        self.waiting = station.heap(station.count)
        self.running = Roster(station)

    def admit(self, job: int) -> None:
        self.waiting.push(job, self.curve.rank(job))

    def leave(self, job: int) -> None:
        self.waiting.discard(job)
        self.running.discard(job)

    def choose(self) -> None:
        while self.waiting.size and (self.station.free > 0 or self._displace()):
            job = self.waiting.pop()
            self.station.serve(job)
            self.running.add(job)
        if self.quantum > 0 and self.waiting.size:
            self._wake_at_next_quantum()

    def _displace(self) -> bool:
        victim, worst = -1, -NEVER
        for i in range(self.running.size):
            job = self.running.jobs[i]
            rank = self.curve.rank(job)
            if rank > worst or (rank == worst and job > victim):
                victim, worst = job, rank
        if worst <= self.waiting.least():
            return False
        self.running.discard(victim)
        self.station.pause(victim)
        self.waiting.push(victim, worst)
        return True

    def _wake_at_next_quantum(self) -> None:
        station, quantum = self.station, self.quantum
        span = NEVER
        for i in range(self.running.size):
            age = station.age(self.running.jobs[i])
            done = math.floor((age + station.rounding * station.now) / quantum)
            span = min(span, (done + 1) * quantum - age)
        station.wake_at(station.now + span)
