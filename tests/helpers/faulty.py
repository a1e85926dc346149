"""Deliberately faulty plugins, for the laws to catch."""

import itertools
import random

import attrs
import numpy as np

from waitline import Discipline, Means, Scheduler, Traits
from waitline_plugins.order.arrival_order import FirstComeFirstServed
from waitline_plugins.priority.by_class import Priority
from waitline_plugins.size.size_based import ShortestRemainingTime
from waitline_plugins.turns.polling import Polling


class Line(Scheduler):
    """A sound first come, first served, for the others to spoil."""

    def __init__(self, station):
        self.station = station
        self.waiting = []

    def admit(self, job):
        self.waiting.append(job)

    def leave(self, job):
        if job in self.waiting:
            self.waiting.remove(job)

    def choose(self):
        while self.station.free and self.waiting:
            self.station.serve(self.waiting.pop(self.pick()))

    def pick(self):
        return 0


def scheduled(kind, **claims):
    class Rule(Discipline):
        name = kind.__name__.lower()
        traits = Traits(**claims)

        def scheduler(self, station, jobs):
            return kind(station)

    return Rule()


def ranked(function, **claims):
    class Rule(Discipline):
        name = "rule"
        traits = Traits(**claims)

        def rank(self, jobs):
            return function(jobs)

    return Rule()


class Idles(Line):
    """Takes a breath after each job."""

    rested = 0

    def leave(self, job):
        super().leave(job)
        self.rested = self.station.now + self.station.service(job)

    def choose(self):
        if self.station.now < self.rested:
            self.station.wake_at(self.rested)
        else:
            super().choose()


class Drops(Line):
    def admit(self, job):
        if len(self.waiting) < 2:
            super().admit(job)


class ServesTwice(Line):
    def leave(self, job):
        super().leave(job)
        if len(self.waiting) == 2:
            self.waiting.append(job)


class Interrupts(Line):
    """The newest job takes the server of the one that started last."""

    def __init__(self, station):
        super().__init__(station)
        self.running = []

    def admit(self, job):
        if self.running and not self.station.free:
            self.displace(self.running.pop())
        super().admit(job)

    def displace(self, job):
        self.station.pause(job)
        self.waiting.append(job)

    def leave(self, job):
        super().leave(job)
        if job in self.running:
            self.running.remove(job)

    def pick(self):
        self.running.append(self.waiting[-1])
        return -1


class LosesProgress(Interrupts):
    def displace(self, job):
        super().displace(job)
        self.station.restart(job)


class Overfills(Line):
    """Asks for more than a whole server for one job."""

    def admit(self, job):
        self.station.share(job, weight=1 + job)


class Unseeded(Line):
    dice = random.Random(0)  # shared by all replays, as numpy's global generator would be

    def pick(self):
        return self.dice.randrange(len(self.waiting))


class ForgetsTicks(Line):
    """Compares a time in ticks with a length in the trace's unit."""

    def pick(self):
        return -1 if self.station.service(self.waiting[0]) > 2 else 0


class SleepsOn(Line):
    """Rests for what is left of a job that a timeout has taken from its server."""

    rested = 0

    def leave(self, job):
        if job not in self.waiting:
            self.rested = self.station.now + self.station.remaining(job)
        super().leave(job)

    def choose(self):
        if self.station.has_come(self.rested):
            super().choose()
        else:
            self.station.wake_at(self.rested)


class TrustsCompletion(Line):
    """Takes every job that leaves its server to be done."""

    def leave(self, job):
        assert job in self.waiting or self.station.remaining(job) <= self.station.rounding
        super().leave(job)


class Resumes(Line):
    """A sound rule with a memory: a job that comes back goes first."""

    def admit(self, job):
        self.waiting.insert(0 if self.station.continues(job) >= 0 else len(self.waiting), job)


class ForgetsRetries(Line):
    def admit(self, job):
        if self.station.continues(job) < 0 or not self.station.retries(job):
            super().admit(job)


class PeeksAtReturns(Line):
    def pick(self):
        if any(self.station.continues(job) >= 0 for job in self.waiting):
            sizes = [self.station.service(job) for job in self.waiting]
            return sizes.index(max(sizes))
        return 0


class OffByFivePercent(FirstComeFirstServed):
    def predict(self, model):
        return [Means(1.05 * means.wait) for means in super().predict(model)]


class SizesOffByFivePercent(Discipline):
    """It preempts and sees sizes, so no conservation law gives it away."""

    name = "srpt-off"
    traits = Traits(preemptive=True, blind=False)

    def rank(self, jobs):
        return jobs.remaining

    def predict(self, model):
        return [Means(1.05 * means.wait) for means in ShortestRemainingTime().predict(model)]


@attrs.frozen
class SwapsClasses(Priority):
    def predict(self, model):
        return Priority(order=("descending",)).predict(model)


@attrs.frozen
class MisstatesItsLaw(Polling):
    def conservation(self, model):
        weights, total = super().conservation(model)
        return weights, 1.05 * total


_calls = itertools.count()

# Each fault, with the law that must catch it.
RULES = {
    "idles with work waiting": (scheduled(Idles), "work-conservation"),
    "drops a job": (scheduled(Drops), "accounting"),
    "serves a job twice": (scheduled(ServesTwice), "accounting"),
    "loses progress": (scheduled(LosesProgress, preemptive=True), "work-conservation"),
    "preempts in secret": (scheduled(Interrupts), "non-preemption"),
    "ignores the seed": (scheduled(Unseeded), "seed"),
    "keeps state": (ranked(lambda jobs: jobs.position * (-1) ** next(_calls)), "seed"),
    "forgets ticks": (scheduled(ForgetsTicks, scale_invariant=False), "compiled"),
    "peeks at sizes": (ranked(lambda jobs: jobs.service, blind=True), "blindness"),
    "peeks, longest first": (ranked(lambda jobs: -jobs.service, blind=True), "blindness"),
    "peeks at the future": (ranked(lambda jobs: np.roll(jobs.service, -1)), "causality"),
    "uses the trace's mean": (ranked(lambda j: j.service > j.service.mean()), "causality"),
    "reads the clock": (ranked(lambda jobs: jobs.arrival * jobs.service), "shift"),
    "hides a threshold": (ranked(lambda jobs: jobs.service > 2), "scale"),
}
LABELS = {
    "claims to preempt": (scheduled(Line, preemptive=True), "exemptions"),
    "claims to idle": (scheduled(Line, work_conserving=False), "exemptions"),
}
PREDICTORS = {
    "off by 5%": (OffByFivePercent(), "kleinrock-predicted"),
    "off by 5%, with no conservation law": (SizesOffByFivePercent(), "agreement"),
    "classes swapped": (SwapsClasses(), "agreement"),
    "its own law off by 5%": (MisstatesItsLaw(switchover=(0.2,)), "pseudo-conservation"),
}
