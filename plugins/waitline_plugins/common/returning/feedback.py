"""Jobs that return with some chance after each service."""

import math

from waitline import Means, Model, NoFormulaError
from waitline.maths import Erlang, require_only, stretch
from waitline_plugins.common.checks import overloaded
from waitline_plugins.common.returning.manner import (
    Manner,
    is_exponential,
    require_product_form,
    time_away,
    visits_of,
    work_of,
)


def means_with_feedback(model: Model, manner: Manner) -> list[Means]:
    require_only(model, {"servers", "return_chance", "away"})
    first = model.classes[0]
    is_alone = len(model.classes) == 1 and model.servers == 1
    if is_alone and not manner.preemptive and not is_exponential(first.service):
        return [_by_takacs(model, manner)]
    require_product_form(model, manner, "with jobs that return")
    if overloaded(model.load):
        return [Means(math.inf) for _ in model.classes]
    # The number present is as if every visit were a Poisson arrival.
    slowed = Erlang(model.servers, model.load * model.servers).wait
    means = []
    for c in model.classes:
        wait = work_of(c) * slowed
        delay = wait / visits_of(c) if manner.in_order else None
        utilisation = c.load / model.servers
        means.append(Means(wait, delay=0 if manner.preemptive else delay, utilisation=utilisation))
    return means


def _by_takacs(model: Model, manner: Manner) -> Means:
    """Returns the means in M/G/1 if a job goes straight back into the line, by Takács (1963)."""
    (job_class,) = model.classes
    if time_away(job_class):
        raise NoFormulaError(
            "with jobs that return, its formula needs exponential service, or no time away"
        )
    if overloaded(model.load):
        return Means(math.inf)
    size, visits = job_class.service.moment(1), visits_of(job_class)
    residual = job_class.rate * visits * job_class.service.moment(2) / 2
    # The number present is as if each job had all its services in a row.
    wait = stretch(residual + model.load * size * (visits - 1), model.load)
    delay = residual + job_class.rate * wait * size
    return Means(wait, delay=delay if manner.in_order else None, utilisation=model.load)
