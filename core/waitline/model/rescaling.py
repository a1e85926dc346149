"""Puts a model's classes into another unit of time, for the rules that read them beside a log."""

from fractions import Fraction

import attrs

from waitline.model.estimates import Estimate
from waitline.model.model import JobClass, Model, clients_of, profile_of, timed_laws
from waitline.model.profile import Profile
from waitline.time.units import WithUnit
from waitline.types import Options


def from_seconds(model: Model, second: Fraction) -> Model:
    """Returns a model that counts in seconds, put into the unit in which a second is so long."""
    return attrs.evolve(
        model,
        classes=tuple(_rescaled(job_class, second) for job_class in model.classes),
        shifts=model.shifts and tuple((time * second, count) for time, count in model.shifts),
        period=model.period and model.period * second,
    )


def _rescaled(job_class: JobClass, factor: Fraction) -> JobClass:
    changes: Options = clients_of(job_class).scaled(factor).stated()
    for key, law in timed_laws(job_class).items():
        scaled = law.scaled(float(factor))
        changes[key] = Estimate(scaled, False) if key in ("deadline", "estimate") else scaled
    profile = profile_of(job_class)
    if profile:
        rows = ((time * factor, rate / float(factor)) for time, rate in profile.rows)
        changes["rate"] = Profile(tuple(rows))
    elif job_class.arrivals:
        changes["arrivals"] = attrs.evolve(job_class.arrivals.scaled(float(1 / factor)), stated=())
    elif not (job_class.interarrival or job_class.population):
        changes["rate"] = job_class.rate / float(factor)
    if isinstance(job_class.cost, WithUnit):
        changes["cost"] = job_class.cost / float(factor)
    return attrs.evolve(job_class, **changes)
