"""Poisson batches on one server."""

import math
from collections.abc import Sequence

import attrs

from waitline import JobClass, Means, Model, NoFormulaError
from waitline.maths import require_only, stretch
from waitline_plugins.common.checks import overloaded
from waitline_plugins.common.returning.manner import Manner, common_exponential, may_be_zero


def means_of_batches(model: Model, manner: Manner) -> list[Means]:
    """Returns the means under a rule that treats all classes alike.

    With one class, the order changes the spread of the wait but not its mean. With exponential
    service, neither does preemption.
    """
    means = means_of_ranked_batches(model, [0] * len(model.classes), False, manner.in_order)
    if not manner.preemptive:
        return means
    common_exponential(model, "service", "with batches")
    return [Means(m.wait, utilisation=m.utilisation) for m in means]


def means_of_ranked_batches(
    model: Model, places: Sequence[float], preemptive: bool, in_order: bool
) -> list[Means]:
    """Returns the means under priorities by class. Classes of one place queue as one.

    A job waits for the work that its batch finds, for those ahead of it in the batch, and for the
    more urgent jobs that come meanwhile. See Takagi and Takahashi (1991).
    """
    require_only(model, {"batch"})
    if not in_order and preemptive:
        raise NoFormulaError("with batches and preemption, its formula needs within=fcfs")
    if not in_order and len(set(places)) < len(places):
        raise NoFormulaError("with batches, its formula needs only one class")
    pairs = list(zip(model.classes, places, strict=True))
    above = [math.fsum(c.load for c, rival in pairs if rival < place) for place in places]
    through = [math.fsum(c.load for c, rival in pairs if rival <= place) for place in places]
    served = list(map(_part_served, above, through))
    residuals = [
        part and part * _jobs_in_a_batch(c) * c.rate * c.service.moment(2) / 2
        for c, part in zip(model.classes, served, strict=True)
    ]
    means = []
    for i, (c, place) in enumerate(pairs):
        blocking = [r for r, p in zip(residuals, places, strict=True) if p <= place]
        bunched = [other.load * _ahead_in_batch(other) for other, p in pairs if p <= place]
        found = stretch(math.fsum([*(blocking if preemptive else residuals), *bunched]), through[i])
        delay = stretch(found + _ahead_in_batch(c), above[i])
        utilisation = served[i] * c.load if delay < math.inf or model.load < 1 else None
        started = Means(delay, delay=delay, utilisation=utilisation)
        if preemptive:
            means.append(_interrupted(started, c, above[i]))
        else:
            means.append(attrs.evolve(started, p_wait=_p_wait(model, c)))
    return means


def _jobs_in_a_batch(job_class: JobClass) -> float:
    return job_class.batch.moment(1) if job_class.batch else 1.0


def _ahead_in_batch(job_class: JobClass) -> float:
    """Returns the mean work that is ahead of a job in its own batch."""
    if not job_class.batch:
        return 0.0
    companions = job_class.batch.moment(2) / job_class.batch.moment(1) - 1
    return companions / 2 * job_class.service.moment(1)


def _part_served(above: float, through: float) -> float:
    """Returns the share of a level's jobs that fit in what the more urgent ones leave."""
    if overloaded(above):
        return 0.0
    return (1 - above) / (through - above) if through > 1 else 1.0


def _p_wait(model: Model, job_class: JobClass) -> float | None:
    """Returns the chance of waiting, which only one job of a batch that finds nobody escapes."""
    if may_be_zero(job_class.service):
        return None
    return 1 - max(1 - model.load, 0) / _jobs_in_a_batch(job_class)


def _interrupted(started: Means, job_class: JobClass, above: float) -> Means:
    """Returns the means once the more urgent jobs that come during a service are added."""
    slowed = stretch(above, above)
    if slowed == math.inf:
        return started
    wait = started.wait + job_class.service.moment(1) * slowed
    return attrs.evolve(started, wait=wait, wait_by_size=lambda size: started.wait + size * slowed)
