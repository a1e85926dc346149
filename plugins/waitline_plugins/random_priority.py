"""A priority drawn at random on arrival (Haviv 2015)."""

import math
from typing import Any, Literal

import attrs

from waitline import Discipline, Jobs, Means, Model, Traits
from waitline.maths import Erlang, require_mg1, residual_work, stretch
from waitline_plugins.many_servers import means_of_equals, needs_erlang


@attrs.frozen
class RandomPriority(Discipline):
    """Each job draws a priority from 0 to 1 on arrival, and the lowest is served."""

    name = "prp"
    predicts = (
        "mean waits, those at each priority in at=, and the stand-by customer's; "
        "M/M/N, with or without abandonment"
    )

    preempt: Literal["yes", "resume", "no"] = "yes"
    at: tuple[float, ...] = attrs.field(default=())

    @at.validator
    def _check_at(self, _: object, at: tuple[float, ...]) -> None:
        if not all(0 <= priority <= 1 for priority in at):
            raise ValueError("at must be priorities from 0 to 1")

    @property
    def traits(self) -> Traits:
        return Traits(preemptive=self.preempt != "no", blind=True)

    def rank(self, jobs: Jobs) -> Any:
        return jobs.rng.random(len(jobs))

    def predict(self, model: Model) -> list[Means]:
        """Haviv's (3), as a delay and a part that is in proportion to size."""
        if needs_erlang(model):
            return means_of_equals(model, preemptive=self.preempt != "no")
        require_mg1(model)
        load, residual = model.load, residual_work(model.classes)
        if self.preempt == "no" or stretch(1, load) == math.inf:
            wait = stretch(residual, load)
            return [Means(wait, delay=wait, wait_by_size=lambda x: wait) for _ in model.classes]
        # The mean of 1 / (1 - p * load) over p is 1 + load * excess.
        if load < 1e-3:
            excess = sum(load**k / (k + 2) for k in range(6))
        else:
            excess = (-math.log1p(-load) / load - 1) / load
        delay = residual * (1 / (1 - load) - excess)

        def by_size(x: Any) -> Any:
            return delay + x * load * excess

        return [
            Means(by_size(c.service.moment(1)), delay=delay, wait_by_size=by_size)
            for c in model.classes
        ]

    def figures(self, model: Model) -> dict[str, Any]:
        figures: dict[str, Any] = {"stand_by_sojourn": self._given(model, 1)["sojourn"]}
        return figures | (
            {"by_priority": [self._given(model, p) for p in self.at]} if self.at else {}
        )

    def _given(self, model: Model, priority: float) -> dict[str, float]:
        """His (5) and section 5. The stand-by customer is the one who draws 1."""
        if needs_erlang(model):  # a job is a class of its own, and a very thin one
            whole = Erlang.of(model)
            above = attrs.evolve(whole, rate=priority * whole.rate)
            wait, served = above.marginal(1e-16 * whole.rate, all_busy=self.preempt == "no")
            if self.preempt == "no":
                wait, served = whole.p_wait * wait, 1 - whole.p_wait * (1 - served)
            elif priority == 0:
                wait = 0.0
            return {"priority": priority, "wait": wait, "sojourn": wait + served * whole.service}
        ahead, size = priority * model.load, model.load / model.rate
        residual = residual_work(model.classes)
        if self.preempt == "no":  # in overload, only a part of the jobs can be in the way
            wait = stretch(residual / max(model.load, 1), ahead, ahead)
        else:
            wait = stretch(priority and priority * residual, ahead, ahead) + stretch(
                size * ahead, ahead
            )
        return {"priority": priority, "wait": wait, "sojourn": wait + size}
