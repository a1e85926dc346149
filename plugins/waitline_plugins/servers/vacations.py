"""Servers that go away, or switch off, when nobody is there."""

import math
from typing import Literal

import attrs
import numpy as np

from waitline import (
    Choices,
    Discipline,
    Jobs,
    LineScheduler,
    Means,
    Model,
    Scheduler,
    Station,
    Traits,
)
from waitline.maths import require_mg1, residual_work, stretch
from waitline_plugins.common.checks import non_negative, positive

_AWAY, _RETURNING, _AT_WORK = range(3)


@attrs.frozen
class Vacations(Discipline):
    """In order of arrival, but an empty station takes a vacation, awaits n jobs and sets up."""

    name = "vacations"
    time_options = ("length", "setup")
    gives_way = True
    examples = ("length=2:n=2:setup=1", "length=1:repeat=no:shape=exponential:setup=0.5")
    predicts = "mean waits"

    length: float = attrs.field(default=0, validator=non_negative)
    repeat: bool = True
    """Whether it takes another vacation if it comes back to too few jobs."""
    n: int = attrs.field(default=1, validator=[positive, attrs.validators.le(10**4)])
    setup: float = attrs.field(default=0, validator=non_negative)
    shape: Literal["deterministic", "exponential"] = "deterministic"
    """Of the vacations and the set-ups."""

    @property
    def traits(self) -> Traits:
        timed = self.length or self.setup
        conserving = None if timed or self.n > 1 else True
        return Traits(
            work_conserving=conserving, blind=True, scale_invariant=None if timed else True
        )

    @classmethod
    def options_to_try(cls, choices: Choices) -> list[str]:
        """Returns none, since it serves in order of arrival."""
        return []

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        return _Resting(station, jobs, self)

    def predict(self, model: Model) -> list[Means]:
        """Returns the wait of M/G/1, plus a term for the jobs that the station comes back to.

        This is the decomposition of Fuhrmann and Cooper (1985).
        """
        require_mg1(model)
        spread = 2 if self.shape == "exponential" else 1
        away, later = model.rate * self.length, model.rate * self.setup
        mean, pairs = self._found(away, spread * away**2)
        extra = (pairs + 2 * mean * later + spread * later**2) / (2 * model.rate * (mean + later))
        wait = stretch(residual_work(model.classes), model.load) + extra
        return [Means(wait, delay=wait) for _ in model.classes]

    def _found(self, mean: float, pairs: float) -> tuple[float, float]:
        """Returns E[K] and E[K(K - 1)] for the K jobs that are there as the set-up starts.

        `mean` and `pairs` are the same moments of the arrivals in one vacation.
        """
        from scipy.stats import poisson

        counts, n = np.arange(self.n), self.n
        chances = poisson.pmf(counts, mean)
        if self.shape == "exponential":
            chances = (mean / (1 + mean)) ** counts / (1 + mean)
        if not (self.repeat and mean):
            more_pairs = n * (n - 1) - counts * (counts - 1)
            return mean + chances @ (n - counts), pairs + chances @ more_pairs
        some = mean / (1 + mean) if self.shape == "exponential" else -math.expm1(-mean)
        starts = np.zeros(n)  # how many vacations start with each number waiting
        for k in range(n):
            starts[k] = ((k == 0) + starts[:k] @ chances[k:0:-1]) / some
        return mean * starts.sum(), float(starts @ (2 * counts * mean + pairs))


class _Resting(LineScheduler):
    """The scheduler of `vacations`. The first job finds the station just back from one."""

    def __init__(self, station: Station, jobs: Jobs, rule: Vacations) -> None:
        super().__init__(station)
        self.random, self.repeats = rule.shape == "exponential", bool(rule.repeat and rule.length)
        self.length: float = station.ticks(rule.length)
        self.setup: float = station.ticks(rule.setup)
        draws = jobs.rng.standard_exponential(2 * len(jobs) if self.random else 0)
        self.draws: list[float] = station.column(jobs.numbers(draws))
        self.needed, self.state, self.latest = rule.n, _AWAY, 0
        self.rested = False
        self.since = self.ready = station.now

    def admit(self, job: int) -> None:
        self.lines.append(0, job)
        self.latest = job

    def arrivals_ended(self) -> None:
        self.needed = 1

    def prepare(self) -> None:
        station = self.station
        if self.state == _AWAY and self.lines.size >= self.needed:
            self.state, self.ready = _RETURNING, self.back() + self.setup * self.draw(1)
        if self.state == _RETURNING:
            if station.has_come(self.ready):
                self.state = _AT_WORK
            else:
                station.wake_at(self.ready)
        if self.state == _AT_WORK and self.lines.size + self.serving.size == 0:
            self.state, self.since, self.rested = _AWAY, station.now, True

    def draw(self, which: int) -> float:
        return self.draws[2 * self.latest + which] if self.random else self.station.now * 0 + 1

    def back(self) -> float:
        """Returns the time at which the present vacation ends."""
        now = self.station.now
        if not self.rested:
            return now
        if not self.repeats:
            return max(now, self.since + self.length * self.draw(0))
        if self.random:
            return now + self.length * self.draw(0)
        taken = math.ceil((now * (1 - self.station.rounding) - self.since) / self.length)
        return self.since + max(taken, 1) * self.length

    def pick(self) -> int:
        return self.lines.first(0) if self.state == _AT_WORK else -1
