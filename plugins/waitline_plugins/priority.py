"""Fixed priorities by class."""

import math
from typing import Any, Literal

import attrs

from waitline import Discipline, JobClass, Jobs, Means, Model, Traits, hookimpl
from waitline.maths import require_mg1, residual_work, stretch


@attrs.frozen
class Priority(Discipline):
    """The most urgent class first; first come, first served within a class."""

    name = "priority"

    preempt: Literal["no", "resume"] = "no"
    order: tuple[str, ...] = ()

    @property
    def traits(self) -> Traits:
        return Traits(preemptive=self.preempt == "resume", blind=True)

    def rank(self, jobs: Jobs) -> Any:
        return jobs.urgency(self.order)

    def predict(self, model: Model) -> list[Means]:
        """Van Doremalen's scheme (1983), carried into overload."""
        require_mg1(model)
        places = model.urgency(self.order)
        ahead = {
            c: [other for other, rival in zip(model.classes, places, strict=True) if rival < place]
            for c, place in zip(model.classes, places, strict=True)
        }
        if self.preempt == "resume":
            return [_preemptive(c, ahead[c]) for c in model.classes]
        # In overload a class is served only in part, or not at all, and only what is served can
        # be in an arrival's way.
        served = {c: _part_served(c, _load(ahead[c])) for c in model.classes}
        residual = math.fsum(part * residual_work([c]) for c, part in served.items() if part)
        return [_head_of_line(c, _load(ahead[c]), residual, served[c]) for c in model.classes]


def _head_of_line(c: JobClass, above: float, residual: float, served: float) -> Means:
    delay = stretch(residual, above, above + c.load)  # his (9), which is Cobham's formula
    size = c.service.moment(1)
    return Means(delay, delay=delay, completion=size, number_in_service=served * c.load)


def _preemptive(c: JobClass, ahead: list[JobClass]) -> Means:
    above = _load(ahead)
    delay = stretch(residual_work([*ahead, c]), above, above + c.load)  # his (6)
    completion = stretch(c.service.moment(1), above)  # his (1)
    served = _part_served(c, above)

    def wait(size: Any) -> Any:
        return delay + stretch(size * above, above)

    return Means(
        wait(c.service.moment(1)),
        delay=delay,
        completion=completion,
        number_in_service=served * c.rate * completion if served else 0.0,  # his (4)
        wait_by_size=wait,
    )


def _load(classes: list[JobClass]) -> float:
    return math.fsum(c.load for c in classes)


def _part_served(c: JobClass, above: float) -> float:
    """The fraction of a class's arrivals that fit in what the classes `above` it leave."""
    needed: float = stretch(c.load, above)
    return 1 / max(needed, 1.0)


@hookimpl
def waitline_disciplines() -> list[type[Discipline]]:
    return [Priority]
