"""The scheduler for a rank that is looked at only from time to time."""

import math

from waitline.engine.columns import NEVER
from waitline.engine.scheduler import Scheduler
from waitline.engine.station import Station
from waitline.ranks.schedulers.curve import Curve
from waitline.ranks.schedulers.falling import Falling
from waitline.ranks.schedulers.job_set import JobSet
from waitline.types import Time


class Reevaluating(Scheduler):
    """A waiting job of strictly lower rank displaces the worst job in service.

    Ranks are compared whenever a job comes or goes, which is exact unless they rise, and whenever a
    job's age reaches a multiple of `quantum`, unless that is zero. If ranks may rise, a comparison
    takes O(servers).
    """

    compiled = True

    def __init__(self, station: Station, curve: Curve, quantum: Time, rises: bool) -> None:
        self.station = station
        self.curve = curve
        self.quantum = quantum
        self.waiting = station.heap(station.count)
        self.rises = rises
        self.running = JobSet(station)  # if they may rise
        self.falling = Falling(station)  # if not
        # A job that has been paused does not fit, so it blocks all that are no better.
        self.blocked, self.level = False, station.now

    def admit(self, job: int) -> None:
        self.waiting.push(job, self.curve.rank(job))

    def leave(self, job: int) -> None:
        self.waiting.discard(job)
        self.running.discard(job)
        self.falling.discard(job)

    def choose(self) -> None:
        station, waiting = self.station, self.waiting
        self.blocked = False
        while station.excess:
            self._displace(True)
        while waiting.size and not (self.blocked and waiting.least() >= self.level):
            if not station.fits(waiting.first()):
                if self._displace(False):
                    continue
                break
            rank = waiting.least()
            job = waiting.pop()
            station.serve(job)
            if self.rises:
                self.running.add(job)
            else:
                self.falling.file(job, rank)
        if self.quantum > 0 and self.waiting.size:
            self._wake_at_next_quantum()

    def _displace(self, forced: bool) -> bool:
        """Pause the worst job in service, if that is `forced` or a better one is waiting."""
        victim, worst = -1, -NEVER
        while (
            victim < 0
            and self.falling.size
            and (forced or self.falling.bound() > self.waiting.least())
        ):
            job = self.falling.first()
            if self.falling.current(job):
                victim, worst = job, self.falling.bound()
            else:
                self.falling.file(job, self.curve.rank(job))
        for i in range(self.running.size):
            job = self.running.jobs[i]
            rank = self.curve.rank(job)
            if rank > worst or (rank == worst and job > victim):
                victim, worst = job, rank
        if worst <= self.waiting.least() and not forced:
            return False
        self.blocked, self.level = True, worst
        self.leave(victim)
        self.station.pause(victim)
        self.waiting.push(victim, worst)
        return True

    def _wake_at_next_quantum(self) -> None:
        station, quantum = self.station, self.quantum
        span = NEVER
        for i in range(self.running.size):
            job = self.running.jobs[i]
            age, speed = station.age(job), station.speed(job)
            done = math.floor((age + station.rounding * station.now * speed) / quantum)
            span = min(span, ((done + 1) * quantum - age) / speed)
        station.wake_at(station.now + span)
