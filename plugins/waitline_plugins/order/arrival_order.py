"""Rules that know nothing of a job but when it came."""

from collections.abc import Sequence
from fractions import Fraction
from typing import ClassVar

import attrs

from waitline import Discipline, Jobs, Means, Model, Scheduler, Station, Traits, hookimpl
from waitline.maths import (
    Spell,
    Stream,
    erlang_over_time,
    numbers_in_order,
    require_mg1,
    residual_work,
    stretch,
)
from waitline_plugins.common.checks import overloaded
from waitline_plugins.common.in_order import is_classical, means_in_any_order, means_in_order
from waitline_plugins.common.limited import means_with_limit
from waitline_plugins.common.many_servers import means_of_equals, needs_erlang
from waitline_plugins.common.returning.choose import WITH_RETURNS, has_returns, means_with_returns
from waitline_plugins.common.returning.manner import Manner
from waitline_plugins.common.spreads import with_waits
from waitline_plugins.common.symmetric import as_if_exponential, predict_equal_slowdown
from waitline_plugins.common.types import Floats, Rank
from waitline_plugins.common.unequal_speeds import means_with_speeds
from waitline_plugins.order.random_waits import with_random_waits


class _AnyOrder(Discipline):
    """Without preemption, the order changes the spread of the wait but not its mean."""

    predicts = (
        "distributions for M/G/1 and M/M/N; fcfs's means for one class, or Poisson ones; means "
        "with populations, retries, returns or batches"
    )
    traits = Traits(blind=True)
    newest_first: ClassVar[bool | None] = None  # None for random order

    def predict(self, model: Model) -> list[Means]:
        """Returns the means. In M/G/1 the wait is Pollaczek and Khinchine's W0 / (1 - rho).

        See Kleinrock (1976), section 3.4.
        """
        in_order = self.newest_first is False
        if has_returns(model):
            return means_with_returns(model, Manner(in_order=in_order))
        if model.speeds:
            return means_with_speeds(model, in_order=in_order)
        if model.limit:
            return means_with_limit(model)
        if not is_classical(model):
            return means_in_order(model) if in_order else means_in_any_order(model)
        if needs_erlang(model):
            means = means_of_equals(model, preemptive=False, in_order=in_order)
        else:
            require_mg1(model)
            wait = stretch(residual_work(model.classes), model.load)
            means = [Means(wait, delay=wait) for _ in model.classes]
        if self.newest_first is None:
            return with_random_waits(model, means)
        return with_waits(model, means, [0] * len(means), self.newest_first)

    def number_in_system(self, model: Model, most: int) -> Floats:
        if is_classical(attrs.evolve(model, limit=None)):
            if not (needs_erlang(model) or model.limit):
                return Stream(model.classes).number_in_system(most)
            return super().number_in_system(model, most)
        return numbers_in_order(model, most)


class FirstComeFirstServed(_AnyOrder):
    """First come, first served."""

    name = "fcfs"
    aliases = ("fifo", "first-come-first-served", "first-come-first-serve", "default")
    predicts = (
        "distributions, also with bursts, many servers, any patience or speeds; a limit; G/G/N "
        "approximately; means with populations, retries, returns or batches"
    )
    handles = WITH_RETURNS
    newest_first = False

    def rank(self, jobs: Jobs) -> Rank:
        return jobs.arrival

    def predict_over_time(
        self, model: Model, edges: Sequence[Fraction], within: float | None
    ) -> list[Spell]:
        return erlang_over_time(model, edges, within)


class LastComeFirstServed(_AnyOrder):
    """Last come, first served."""

    name = "lcfs"
    aliases = ("lifo", "last-come-first-served")
    counterpart = "lcfs-pr"
    handles = WITH_RETURNS
    newest_first = True

    def rank(self, jobs: Jobs) -> Rank:
        return -jobs.position


class RandomOrder(_AnyOrder):
    """Random order of service: a fresh random pick at each choice."""

    name = "ros"
    aliases = ("siro", "random", "rs")
    handles = WITH_RETURNS

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        return _RandomPick(station, jobs)


class _RandomPick(Scheduler):
    compiled = True

    def __init__(self, station: Station, jobs: Jobs) -> None:
        self.station = station
        self.draws = station.column(jobs.rng.random(station.count))
        self.picks = 0
        self.waiting = station.ints(station.count + 1)  # from place 1, in no order
        self.size = 0
        self.place = station.ints(station.count)  # 0 for a job that is not waiting

    def admit(self, job: int) -> None:
        self.size += 1
        self.waiting[self.size] = job
        self.place[job] = self.size

    def leave(self, job: int) -> None:
        place = self.place[job]
        if place:
            last = self.waiting[self.size]
            self.size -= 1
            self.waiting[place] = last
            self.place[last] = place
            self.place[job] = 0

    def choose(self) -> None:
        while self.station.free and self.size:
            job = self.waiting[1 + int(self.draws[self.picks] * self.size)]
            if not self.station.fits(job):  # its draw is kept for the next choice
                return
            self.picks += 1
            self.leave(job)
            self.station.serve(job)


class PreemptiveLastComeFirstServed(LastComeFirstServed):
    """Last come, first served, with preemption: each arrival takes a server at once."""

    name = "lcfs-pr"
    aliases = ("lifo-pr", "plcfs")
    counterpart = "lcfs"
    predicts = (
        "distributions, and means by size; M/M/N, with or without abandonment; means with "
        "populations, retries, returns or batches"
    )
    handles = WITH_RETURNS
    traits = Traits(preemptive=True, blind=True)

    def predict(self, model: Model) -> list[Means]:
        if has_returns(model):
            return means_with_returns(model, Manner(preemptive=True, symmetric=model.servers == 1))
        if model.limit:
            return means_with_limit(model, preemptive=True)
        if needs_erlang(model):
            return [attrs.evolve(m, delay=0) for m in means_of_equals(model, preemptive=True)]
        means, everyone = predict_equal_slowdown(model), Stream(model.classes)
        if overloaded(model.load):
            return means
        return [
            attrs.evolve(
                class_means,
                wait_distribution=everyone.delay_busy_period(c.service),
                sojourn_distribution=everyone.delay_cycle(c.service),
            )
            for c, class_means in zip(model.classes, means, strict=True)
        ]

    def number_in_system(self, model: Model, most: int) -> Floats:
        like = model if needs_erlang(model) else as_if_exponential(model)
        return Discipline.number_in_system(self, like, most)


@hookimpl
def waitline_disciplines() -> list[type[Discipline]]:
    return [FirstComeFirstServed, LastComeFirstServed, PreemptiveLastComeFirstServed, RandomOrder]
