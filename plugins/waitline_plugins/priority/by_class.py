"""Fixed priorities by class."""

from typing import Literal

import attrs

from waitline import (
    Choices,
    Discipline,
    Jobs,
    Means,
    Model,
    NoFormulaError,
    Scheduler,
    Station,
    Traits,
)
from waitline.maths import require_mg1
from waitline_plugins.common.checks import non_negative, positive
from waitline_plugins.common.fitting import class_order, order_option
from waitline_plugins.common.returning.choose import WITH_RETURNS
from waitline_plugins.common.turns import switch_option, taking_turns
from waitline_plugins.common.types import Rank
from waitline_plugins.priority.class_means import means_by_place
from waitline_plugins.priority.completion_times import means_with_waste
from waitline_plugins.priority.interrupting import Interrupting, levels_of
from waitline_plugins.priority.levels import Levels, Timing
from waitline_plugins.priority.limited_preemption import means_with_limited_preemption

_FEWEST_WITHIN = 30  # choices

Preempt = Literal["no", "resume", "repeat-identical", "repeat-different", "loss", "discretionary"]


@attrs.frozen
class Priority(Discipline):
    """The most urgent class first."""

    name = "priority"
    aliases = ("hol", "prio")
    time_options = ("head", "tail", "quantum", "aging", "switch")
    examples = (
        "preempt=resume:distance=2:cap=1:within=ros",
        "preempt=discretionary:head=1:tail=0.5:cap=2:then=drop",
        "preempt=resume:within=rr:quantum=2:aging=3:switch=0.5",
        "aging=2",
    )
    predicts = (
        "distributions, or mean waits, waste and loss; if nothing is wasted or held back, also "
        "bursts, batches, and M/M/N with unequal classes; not with rr, aging or switch"
    )
    handles = WITH_RETURNS

    preempt: Preempt = "no"
    order: tuple[str, ...] = ()
    within: Literal["fcfs", "lcfs", "ros", "rr"] = "fcfs"
    distance: int = attrs.field(default=1, validator=positive)
    """How many classes more urgent a job must be to preempt."""
    cap: int | None = attrs.field(default=None, validator=non_negative)
    """How often a job may be preempted, after which it runs on, or is dropped at the next."""
    then: Literal["run", "drop"] | None = None
    head: float = attrs.field(default=0, validator=non_negative)
    """The service that is lost if it is interrupted."""
    tail: float = attrs.field(default=0, validator=non_negative)
    """The last of the service, which cannot be interrupted."""
    quantum: float | None = attrs.field(default=None, validator=positive)
    aging: float | None = attrs.field(default=None, validator=positive)
    """A job goes up a level for each wait of this length."""
    switch: float = switch_option()

    def __attrs_post_init__(self) -> None:
        if (self.within == "rr") != bool(self.quantum):
            raise ValueError("within=rr goes with quantum=Q")
        plain = self.preempt in ("no", "resume") and self.within in ("fcfs", "rr")
        if self._timed and (self._limited or not plain):
            raise ValueError("rr, aging and switch go only with preempt=no or resume, and order")
        if (self.preempt == "discretionary") != bool(self.head or self.tail):
            raise ValueError("preempt=discretionary goes with head=T or tail=T, or both")
        if self.then and self.cap is None:
            raise ValueError("then says what happens at the cap, so add cap=N")
        if self.cap is not None and self.preempt in ("no", "loss"):
            raise ValueError("cap needs a job that is preempted to stay, as with preempt=resume")
        if self.distance > 1 and self.preempt == "no":
            raise ValueError("distance needs preemption, as with preempt=resume")

    @property
    def _limited(self) -> bool:
        return self.distance > 1 or self.cap is not None or self.preempt == "discretionary"

    @property
    def _timed(self) -> bool:
        return bool(self.quantum or self.aging or self.switch)

    @property
    def traits(self) -> Traits:
        if self._timed:
            interrupts = self.quantum or self.preempt == "resume"
            return attrs.evolve(taking_turns(self.switch), preemptive=None if interrupts else False)
        wastes = self.preempt not in ("no", "resume") or self.then == "drop"
        return Traits(
            preemptive=None if self._limited else self.preempt != "no",
            work_conserving=None if wastes and self._limited else not wastes,
            blind=None if self.tail else True,
            scale_invariant=None if self.preempt == "discretionary" else True,
        )

    @classmethod
    def options_to_try(cls, choices: Choices) -> list[str]:
        order = class_order(choices)
        if order is None:
            return []
        return [":".join(order_option(choices.classes, order) + _within_option(choices))]

    def rank(self, jobs: Jobs) -> Rank:
        return jobs.urgency(self.order)

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        if self._timed:
            timing = Timing(self.quantum, self.aging, self.switch)
            return Levels(station, jobs, self.order, timing, strict=self.preempt == "resume")
        if self.preempt in ("no", "resume") and self.within == "fcfs" and not self._limited:
            return super().scheduler(station, jobs)
        return Interrupting(station, jobs, self)

    def predict(self, model: Model) -> list[Means]:
        """Returns each class's means, which the order within a class does not change."""
        if self._timed:
            raise NoFormulaError("its formulas need no quantum, aging or switch")
        places = model.urgency(self.order)
        if self.preempt in ("no", "resume") and not self._limited:
            return means_by_place(model, places, self.preempt == "resume", self.within)
        require_mg1(model)
        order = sorted(range(len(places)), key=places.__getitem__)
        ranked = [model.classes[i] for i in order]
        if self._limited:
            levels = levels_of(model.names, places, self.order)[order].tolist()
            found = means_with_limited_preemption(ranked, levels, self)
        else:
            found = list(means_with_waste(ranked, self.preempt))
        return [found[order.index(i)] for i in range(len(order))]


def _within_option(choices: Choices) -> list[str]:
    """Returns the option for the order inside a class, or none if it is that of arrival."""
    alike = choices.class_index[:, 0] == choices.class_index[:, 1]
    lead = choices.waited[:, 0] - choices.waited[:, 1]
    older = choices.weight[alike & (lead > 0)].sum()
    newer = choices.weight[alike & (lead < 0)].sum()
    if older + newer < _FEWEST_WITHIN or older > 1.5 * newer:
        return []
    return ["within=lcfs" if newer > 1.5 * older else "within=ros"]
