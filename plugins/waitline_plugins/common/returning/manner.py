"""What these formulas need to know of a rule, and of a class."""

import math
from typing import Any

import attrs

from waitline import JobClass, Model, NoFormulaError
from waitline.maths import Erlang, atoms


@attrs.frozen(kw_only=True)
class Manner:
    """How a rule serves. It never idles, and it sees neither a job's size nor its class."""

    in_order: bool = False
    """It is first come, first served."""
    preemptive: bool = False
    """It starts each job on arrival. Otherwise it never interrupts one."""
    by_place: bool = True
    """It goes by the jobs' places in line alone, and not by the service that they have had."""
    symmetric: bool = False
    """It is one of Kelly's symmetric queues, in which only the mean of a service counts."""
    shares: bool = False
    """It gives every job present the same."""


def is_exponential(law: Any) -> bool:
    try:
        return bool(Erlang.of(Model([JobClass(rate=1 / (law.moment(1) or 1), service=law)])))
    except NoFormulaError:
        return False


def may_be_zero(law: Any) -> bool:
    """Returns whether a time is sometimes 0. One that is left out always is."""
    if law is None:
        return True
    listed = atoms(law)
    return listed is not None and bool(listed[1][listed[0] == 0].any())


def chance_of_retry(job_class: JobClass) -> float:
    """Returns the chance that a failed attempt is retried, while the job has retries left."""
    if job_class.retries == 0:
        return 0.0
    if job_class.retry_chance is None:
        return 1.0 if job_class.retries else 0.0
    return job_class.retry_chance


def visits_of(job_class: JobClass) -> float:
    return 1 / (1 - (job_class.return_chance or 0))


def work_of(job_class: JobClass) -> float:
    """Returns the mean service of a job, over all its visits."""
    return job_class.service.moment(1) * visits_of(job_class)


def time_away(job_class: JobClass) -> float:
    """Returns the mean time that a job spends between its visits, in all."""
    away = job_class.away.moment(1) if job_class.away else 0.0
    if away == math.inf:
        raise NoFormulaError("its formula needs a time away whose mean is finite")
    return away * (visits_of(job_class) - 1)


def comes_straight_back(job_class: JobClass) -> bool:
    """Returns whether a visit may come just as another ends, and so compete for its server."""
    if job_class.return_chance and may_be_zero(job_class.away):
        return True
    return bool(job_class.population) and may_be_zero(job_class.think)


def common_exponential(model: Model, key: str, setting: str) -> float:
    """Returns the mean of the exponential time that every class has under a key."""
    laws = [getattr(c, key) for c in model.classes]
    if not all(law and is_exponential(law) for law in laws):
        raise NoFormulaError(f"{setting}, its formula needs exponential {key} in every class")
    means = [float(law.moment(1)) for law in laws]
    if not math.isclose(min(means), max(means), rel_tol=1e-12):
        raise NoFormulaError(f"{setting}, its formula needs the same mean {key} in every class")
    return means[0]


def require_product_form(model: Model, manner: Manner, setting: str) -> None:
    """Raise NoFormulaError unless the times outside the station count only by their means.

    The conditions are those of Baskett, Chandy, Muntz and Palacios (1975), and of Kelly (1979).
    """
    if manner.symmetric:
        return
    common_exponential(model, "service", setting)
    if len(model.classes) == 1:
        return
    if not manner.by_place:
        raise NoFormulaError(f"{setting}, its formula needs only one class")
    if not (manner.in_order or manner.preemptive) and any(map(comes_straight_back, model.classes)):
        raise NoFormulaError(
            "with several classes, its formula needs times of thinking or away that are never 0"
        )
