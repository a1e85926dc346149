"""Rules that serve whole jobs, and yet give each flow its share."""

from typing import ClassVar

import attrs
import numpy as np

from waitline import (
    Choices,
    Discipline,
    InputError,
    Jobs,
    LineScheduler,
    Scheduler,
    Station,
    Traits,
)
from waitline_plugins.common.checks import positive
from waitline_plugins.common.fitting import roundings
from waitline_plugins.common.types import Floats, Ints, Rank


def _flows(jobs: Jobs, weights: tuple[float, ...], order: tuple[str, ...]) -> tuple[Ints, Floats]:
    """Returns each job's flow, and each flow's weight.

    A class is one flow, unless a column divides it.
    """
    shares = jobs.numbers(jobs.per_class("weights", weights, order))
    if "flow" not in jobs:
        return jobs.class_index.astype(np.int64), shares
    try:
        names: Rank = jobs["flow"]
    except InputError:
        names = jobs.labels("flow")
    codes = np.unique(names, return_inverse=True)[1] * len(shares) + jobs.class_index
    pairs, flows = np.unique(codes, return_inverse=True)
    return flows, shares[pairs % len(shares)]


@attrs.frozen
class WeightedFair(Discipline):
    """Weighted fair queueing: jobs go in the order that fluid sharing would finish them."""

    name = "wfq"
    gives_way = True
    examples = ("weights=4,2,1",)
    example_columns: ClassVar = {"flow": (1, 2)}
    traits = Traits(blind=False)

    weights: tuple[float, ...] = attrs.field(default=(1,), validator=positive)
    order: tuple[str, ...] = ()

    @classmethod
    def options_to_try(cls, choices: Choices) -> list[str]:
        return [""] if len(choices.classes) > 1 else []

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        return _ByFinish(station, jobs, *_flows(jobs, self.weights, self.order))


class _ByFinish(LineScheduler):
    """Parekh and Gallager's (1993) virtual time: the service of a flow of weight 1 in the fluid."""

    def __init__(self, station: Station, jobs: Jobs, flows: Ints, weights: Floats) -> None:
        super().__init__(station)
        self.flow, self.weight = station.column(flows), station.column(weights)
        self.speed = station.now * 0 + sum(station.speeds)
        self.virtual = self.updated = self.weights = self.rate = station.now * 0
        self.finish = station.times(len(weights))  # of each flow's latest job
        self.fluid, self.waiting = station.heap(len(weights)), station.heap(station.count)

    def admit(self, job: int) -> None:
        self.catch_up()
        flow = self.flow[job]
        if self.fluid.holds(flow):
            self.fluid.discard(flow)
        else:
            self.finish[flow] = self.virtual
            self.weights += self.weight[flow]
        self.finish[flow] += self.station.service(job) / self.weight[flow]
        self.fluid.push(flow, self.finish[flow])
        self.waiting.push(job, self.station.rounded(self.finish[flow]))
        self.lines.append(0, job)

    def catch_up(self) -> None:
        work, self.updated = (self.station.now - self.updated) * self.rate, self.station.now
        while self.fluid.size and (self.fluid.least() - self.virtual) * self.weights <= work:
            work -= (self.fluid.least() - self.virtual) * self.weights
            self.virtual = self.fluid.least()
            self.weights -= self.weight[self.fluid.pop()]
        if self.fluid.size:
            self.virtual += work / self.weights
        else:
            self.weights *= 0
            self.virtual *= self.lines.size > 0

    def prepare(self) -> None:
        rate = self.speed if self.speed > 0 else self.speed + self.station.servers
        if rate != self.rate:
            self.catch_up()
            self.rate = rate

    def pick(self) -> int:
        return self.waiting.first()

    def started(self, job: int) -> None:
        self.waiting.pop()

    def left(self, job: int) -> None:
        self.waiting.discard(job)


@attrs.frozen
class DeficitRoundRobin(Discipline):
    """Deficit round robin: each flow in turn sends the jobs that its saved quanta pay for."""

    name = "drr"
    time_options = ("quantum",)
    gives_way = True
    examples = ("quantum=2:weights=3,1,1",)
    example_columns: ClassVar = {"flow": (1, 2)}
    traits = Traits(scale_invariant=None)

    quantum: float = attrs.field(default=1, validator=positive)
    weights: tuple[float, ...] = attrs.field(default=(1,), validator=positive)
    order: tuple[str, ...] = ()

    @classmethod
    def options_to_try(cls, choices: Choices) -> list[str]:
        """Returns a quantum that pays for a usual job. A far smaller one is slow to replay."""
        sizes = choices.service[choices.service > 0]
        if len(choices.classes) == 1 or not len(sizes):
            return []
        return [f"quantum={next(roundings(sizes.mean())):.12g}"]

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        flows, weights = _flows(jobs, self.weights, self.order)
        station.expect(float(jobs.service.sum() / weights.min()) / self.quantum, "use wfq")
        return _Deficits(station, flows, weights * station.ticks(self.quantum))


class _Deficits(LineScheduler):
    """The scheduler of Shreedhar and Varghese (1996). An empty flow loses place and savings."""

    def __init__(self, station: Station, flows: Ints, quanta: Floats) -> None:
        super().__init__(station, len(quanta))
        self.flow, self.quantum = station.column(flows), station.column(quanta)
        self.active, self.deficit = station.lines(1, len(quanta)), station.times(len(quanta))
        self.paid = -1  # the flow that has had its quantum for this visit

    def admit(self, job: int) -> None:
        if not self.active.holds(self.flow[job]):
            self.active.append(0, self.flow[job])
        self.lines.append(self.flow[job], job)

    def pick(self) -> int:
        while True:
            flow = self.active.first(0)
            if self.paid != flow:
                self.paid = flow
                self.deficit[flow] += self.quantum[flow]
            job = self.lines.first(flow)
            if self.station.service(job) <= self.deficit[flow] * (1 + self.station.rounding):
                return job
            self.active.append(0, self.active.pop(0))
            self.paid = -1

    def started(self, job: int) -> None:
        self.deficit[self.flow[job]] -= min(self.station.service(job), self.deficit[self.flow[job]])
        self.left(job)

    def left(self, job: int) -> None:
        flow = self.flow[job]
        if self.lines.length(flow) == 0:
            self.active.discard(flow)
            self.deficit[flow] *= 0
            self.paid = -1 if self.paid == flow else self.paid
