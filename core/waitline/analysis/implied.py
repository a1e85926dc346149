"""What follows from a predictor's answer, where jobs come back or come in batches.

Little does. A rule's traits settle no chance of waiting and no distribution here.
"""

import math

import attrs

from waitline.errors import PluginError
from waitline.model.model import JobClass, Model, clients_of, job_rate, work_of_a_job
from waitline.plugin.discipline import Means


def rate_of(job_class: JobClass, means: Means) -> float:
    """Returns the jobs of a class that arrive in a unit of time, given how long they stay."""
    if not job_class.population:
        return job_rate(job_class)
    if means.throughput is None or not 0 < means.throughput < math.inf:
        raise PluginError("must predict a throughput above 0 for a closed class")
    return means.throughput


def is_retried(job_class: JobClass) -> bool:
    return clients_of(job_class).most_retries > 0


def with_what_follows(model: Model, job_class: JobClass, means: Means) -> Means:
    """Returns the means with a sojourn, and with the other figures that are certain."""
    rate = rate_of(job_class, means)
    if means.p_abandon is None and not job_class.patience:
        means = attrs.evolve(means, p_abandon=0.0)
    if means.throughput is None and any(c.population for c in model.classes):
        means = attrs.evolve(means, throughput=rate if means.wait < math.inf else None)
    if means.sojourn is not None:
        return means
    if means.p_lost or means.p_abandon != 0 or model.speeds:
        raise PluginError("must predict a sojourn here, since jobs may not take their mean service")
    chance = job_class.return_chance or 0
    away = job_class.away.moment(1) * chance / (1 - chance) if job_class.away else 0.0
    return attrs.evolve(means, sojourn=means.wait + work_of_a_job(job_class) + away)


def queue_length_of(job_class: JobClass, means: Means) -> float | None:
    """Returns the mean number in line. A job that backs off is waiting, but is not in line."""
    if not job_class.rate:
        return None if means.wasted else 0.0
    if means.queue_length is not None or means.wasted or is_retried(job_class):
        return means.queue_length
    return float(rate_of(job_class, means) * means.wait)


def goodput_of(job_class: JobClass, means: Means) -> float | None:
    """Returns the jobs that are served in a unit of time, if the class retries and keeps up."""
    if not is_retried(job_class) or means.p_abandon is None or means.wait == math.inf:
        return None
    return rate_of(job_class, means) * max(1 - (means.p_lost or 0) - means.p_abandon, 0.0)
