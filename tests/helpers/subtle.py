"""Faulty plugins that small, tame examples do not give away, and the sound ones that they spoil."""

import attrs
import numpy as np

import waitline
from faulty import Line, ranked, scheduled
from waitline import Discipline, Means, Scheduler
from waitline_plugins.order.arrival_order import FirstComeFirstServed
from waitline_plugins.priority.accumulating import Accumulating
from waitline_plugins.priority.by_class import Priority
from waitline_plugins.size.nudge import Nudge
from waitline_plugins.size.size_based import ShortestRemainingTime


def peeks_beyond(count):
    class Peeks(Line):
        most = count

        def pick(self):
            sizes = [self.station.service(job) for job in self.waiting]
            return sizes.index(min(sizes)) if len(sizes) > self.most else 0

    return scheduled(Peeks, blind=True)


class PeeksAtOneLength(Line):
    def pick(self):
        if len(self.waiting) == 17:
            return max(range(17), key=lambda i: self.station.service(self.waiting[i]))
        return 0


class Sheds(Line):
    def choose(self):
        super().choose()
        if len(self.waiting) > 25:
            self.station.drop(self.waiting.pop())


class KeepsASpare(Line):
    def choose(self):
        while self.station.free > (self.station.servers > 24) and self.waiting:
            self.station.serve(self.waiting.pop(0))


class SeesTheEnd(Line):
    """Serves the newest first, once the last job has come."""

    def pick(self):
        return -1 if self.waiting[-1] == self.station.count - 1 else 0


class Slices(Line):
    """Counts up to a job's size in sevenths, which floats never hit."""

    def pick(self):
        size, counted = self.station.service(self.waiting[0]), 0
        while counted != size * 3:
            counted += size / 7
        return 0

    time_limit = 0.3


class Waits(Line):
    """Rests for the length of the next job, and looks at the clock by subtracting."""

    since = None

    def choose(self):
        station = self.station
        while station.free and self.waiting:
            self.since = station.now if self.since is None else self.since
            rest = station.service(self.waiting[0])
            if station.now - self.since < rest:
                station.wake_at(max(self.since + rest, station.now))
                return
            self.since = None
            station.serve(self.waiting.pop(0))


class ByRemaining(Scheduler):
    """A sound SRPT."""

    def __init__(self, station):
        self.station, self.waiting, self.running = station, [], []

    def admit(self, job):
        self.waiting.append(job)

    def leave(self, job):
        (self.running if job in self.running else self.waiting).remove(job)

    def key(self, job):
        return self.station.remaining(job), job

    def victim(self):
        return max(self.running, key=self.key)

    def choose(self):
        station = self.station
        while station.excess:
            self.pause(self.victim())
        while self.waiting:
            best = min(self.waiting, key=self.key)
            if not station.free:
                if not self.running or self.key(best)[0] >= self.key(self.victim())[0]:
                    return
                self.pause(self.victim())
            self.waiting.remove(best)
            self.running.append(best)
            station.serve(best)

    def pause(self, job):
        self.station.pause(job)
        self.running.remove(job)
        self.waiting.append(job)


class WrongVictim(ByRemaining):
    def victim(self):
        return self.running[0]


class NewestOfEquals(ByRemaining):
    def key(self, job):
        return self.station.remaining(job), -job


class SwapsAgain(Line):
    def admit(self, job):
        ahead = self.waiting and self.station.service(self.waiting[-1]) > self.station.service(job)
        self.waiting.insert(len(self.waiting) - bool(ahead), job)


@attrs.frozen
class NudgesAgain(Nudge):
    def scheduler(self, station, jobs):
        return SwapsAgain(station)


class NeverWorse(Discipline):
    name = "never-worse"

    def rank(self, jobs):
        return jobs.service

    @waitline.invariant(against="fcfs", on="one-server")
    def mean_on_one(self, run, other):
        """Never a higher mean than fcfs."""
        return run.overall.wait.mean <= other.overall.wait.mean

    @waitline.invariant(against="fcfs")
    def longest(self, run, other):
        """Never a longer wait than fcfs."""
        assert run.wait.max() <= other.wait.max()


def spoilt(base, change, **options):
    """`base`, with `change(model, waits)` for its predicted waits."""

    @attrs.frozen
    class Spoilt(base):
        def predict(self, model):
            waits = np.array([means.wait for means in base.predict(self, model)])
            return [Means(float(wait)) for wait in change(model, waits)]

    return Spoilt(**options)


def moved(first, share=0.03):
    """Moves work from the class after `first` to that one, which keeps the conservation law."""

    def change(model, waits):
        if len(waits) > first + 1:
            work = share * waits[first] * model.classes[first].load
            waits[first] += work / model.classes[first].load
            waits[first + 1] -= work / model.classes[first + 1].load
        return waits

    return change


def off_if_variable(model, waits):
    cv2 = max(c.service.moment(2) / c.service.moment(1) ** 2 - 1 for c in model.classes)
    return waits * (1.02 if cv2 > 10 else 1)


def off_if_heavy(model, waits):
    return waits * (1.02 if model.load > 0.98 else 1)


def off_from_the_fifth(model, waits):
    return waits * np.where(np.arange(len(waits)) >= 4, 1.02, 1)


# Each fault, the law that must catch it, and the most jobs that the report may show.
RULES = {
    "peeks when over 12 wait": (peeks_beyond(12), "blindness", 15),
    "peeks when over 150 wait": (peeks_beyond(150), "blindness", 200),
    "peeks when just 17 wait": (scheduled(PeeksAtOneLength, blind=True), "blindness", 19),
    "drops when over 25 wait": (scheduled(Sheds), "work-conservation", 27),
    "idles one of many servers": (scheduled(KeepsASpare), "work-conservation", 25),
    "sees that no more will come": (scheduled(SeesTheEnd), "causality", 4),
    "ranks by the count": (ranked(lambda j: j.position * (-1) ** (len(j) > 4)), "causality", 5),
    "loops in floats": (scheduled(Slices), "accounting", 1),
    "stalls in floats": (scheduled(Waits, work_conserving=False), "rounding", 3),
}
MEANT = {
    "the wrong victim": (scheduled(WrongVictim, preemptive=True), "srpt", 2, 3),
    "ties in the wrong order": (scheduled(NewestOfEquals, preemptive=True), "srpt", 1, 2),
}
# Each with the most classes that the report may show.
PREDICTORS = {
    "from the fifth class": (spoilt(Priority, off_from_the_fifth), "kleinrock-predicted", 5),
    "between late classes": (spoilt(Priority, moved(4)), "derived", 6),
    "between equals": (spoilt(FirstComeFirstServed, moved(4)), "symmetry", 6),
    "better than first": (spoilt(Accumulating, moved(0, -0.9), rates=(1,)), "achievable", 2),
    "very variable service": (spoilt(ShortestRemainingTime, off_if_variable), "derived", 1),
    "heavy load": (spoilt(FirstComeFirstServed, off_if_heavy), "kleinrock-predicted", 10),
}
