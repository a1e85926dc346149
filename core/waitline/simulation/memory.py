"""How long a model's queue remembers its past, and so how long a run must be."""

import math

from waitline.distributions.base import Distribution
from waitline.maths.mg1 import SATURATED
from waitline.model.model import JobClass, Model, clients_of, dispersion, job_rate, work_of_a_job
from waitline.model.timeline import varies
from waitline.simulation.returns import (
    is_retried,
    leaves_unserved,
    longest_stay,
    never_gives_up,
    patient_load,
    time_to_fail,
)

# The limits are where coverage starts to fall below 94%: see benchmarks/intervals.py.
MEMORIES = 200  # how many times a run must outlast the queue's memory
FEWEST_PERIODS = 20
_MOST_TAIL_ERROR = 0.1  # the relative standard error of a sample's mean square size

_USUAL_ATTEMPTS = 4
_WARM_UP = 20_000, 20  # at least so many jobs, and so many times the queue's memory


def warm_up(model: Model) -> float:
    """Returns how many arrivals it takes for an empty start to be forgotten."""
    return max(_WARM_UP[0], _WARM_UP[1] * memory(model))


def fewest_jobs(model: Model) -> float:
    """Returns the shortest run in which the load and the tails leave no doubt, where any can."""
    needs = [MEMORIES * memory(model), jobs_for_tails(model), jobs_for_tails(model, "batch")]
    return math.ceil(max((need for need in needs if need < math.inf), default=0))


def jobs_for_tails(model: Model, key: str = "service") -> float:
    if key == "batch":
        return max((_jobs_for_batches(model, c) for c in model.classes), default=0.0)
    second = moment_of(model, 2, key)
    return second and (moment_of(model, 4, key) / second / second - 1) / _MOST_TAIL_ERROR**2


def _jobs_for_batches(model: Model, job_class: JobClass) -> float:
    law = job_class.batch
    if not (law and job_class.rate):
        return 0.0
    batches = (law.moment(4) / law.moment(2) ** 2 - 1) / _MOST_TAIL_ERROR**2
    return batches * model.rate / job_class.rate


def memory(model: Model) -> float:
    """Returns about how many arrivals a queue takes to forget its state and place in a period."""
    in_a_period = model.rate * float(model.period or 0) if varies(model) else 0.0
    return max(queue_memory(model), in_a_period * FEWEST_PERIODS / MEMORIES)


def queue_memory(model: Model) -> float:
    """Returns about how many arrivals a queue takes to forget its state, in heavy traffic."""
    variability = variability_of(model)
    if variability == 0:
        return 0.0

    def relaxation(load: float) -> float:
        return variability / (1 - load) ** 2 if load < SATURATED else math.inf

    clients = population_of(model)
    load = math.fsum(c.load for c in model.classes if not c.population) / model.capacity
    stay = max((longest_stay(c) for c in model.classes if leaves_unserved(c)), default=0)
    queue = min(relaxation(load), relaxation(patient_load(model)) + model.rate * stay)
    if clients and load < SATURATED:
        queue += clients * _rounds_to_forget(model) / (1 - load) ** 2
    if model.limit and not (clients or any(map(never_gives_up, model.classes))):
        # This is the time that it takes to wander from an empty room to a full one.
        drift = max(abs(1 - model.load), 1 / model.limit)
        queue = min(queue, variability / drift**2 + model.limit / drift)
    filling = min(model.capacity * model.load, model.limit or math.inf)
    absence = max((_absence(c, load) for c in model.classes if not c.population), default=0)
    return max(queue, filling) + model.rate * absence


def population_of(model: Model) -> int:
    return sum(c.population or 0 for c in model.classes)


def _rounds_to_forget(model: Model) -> float:
    """Returns how many jobs each client must send, for it not to matter that all began together.

    If their rounds are nearly of one length, they spread out slowly, as by a random walk.
    """
    most = 1.0
    for c in (c for c in model.classes if c.think):
        assert c.think
        away = c.away.moment(1) * _returns(c) if c.away else 0.0
        mean = c.think.moment(1) + work_of_a_job(c) + away
        variance = _variance(c.think) + _mean_square_work(c) - work_of_a_job(c) ** 2 + away * away
        spread = variance / mean / mean
        if 1e-12 < spread < math.inf:
            most = max(most, spread / 2, 1 / (2 * math.pi**2 * spread))
    return most


def _absence(job_class: JobClass, load: float) -> float:
    """Returns about how long its jobs go on coming back, from time away or from a backoff."""
    time = job_class.away.moment(1) * (1 + _returns(job_class)) if job_class.away else 0.0
    if never_gives_up(job_class):
        backoff = clients_of(job_class).backoff
        time += backoff.moment(1) / (1 - load) if backoff and load < SATURATED else 0
    elif is_retried(job_class):
        time += time_to_fail(job_class, _USUAL_ATTEMPTS)
    return time


def _returns(job_class: JobClass) -> float:
    chance = job_class.return_chance or 0.0
    return chance / (1 - chance)


def _variance(law: Distribution | None) -> float:
    return max(law.moment(2) - law.moment(1) ** 2, 0.0) if law else 0.0


def _mean_square_work(job_class: JobClass) -> float:
    """Returns the second moment of a job's service, over all its returns."""
    law, returns = job_class.service, _returns(job_class)
    pairs = 2 * returns * law.moment(1) ** 2 if returns else 0.0
    return (1 + returns) * (law.moment(2) + pairs)


def _variance_of_count(job_class: JobClass) -> float:
    """Returns the variance of the number of its jobs in a long time, over that time."""
    if job_class.think:
        cycle = job_class.think.moment(1) + work_of_a_job(job_class)
        return job_class.rate * min(_variance(job_class.think) / cycle / cycle, 1)
    mean = job_class.batch.moment(1) if job_class.batch else 1
    return job_class.rate * (dispersion(job_class) * mean * mean + _variance(job_class.batch))


def variability_of(model: Model) -> float:
    """Returns the squared coefficients of variation of arrivals and of service, added."""
    arrivals = math.fsum(map(_variance_of_count, model.classes))
    mean = math.fsum(job_rate(c) * work_of_a_job(c) for c in model.classes) / model.rate
    square = math.fsum(job_rate(c) * _mean_square_work(c) for c in model.classes) / model.rate
    total = arrivals / model.rate + (square / mean / mean - 1 if mean else 0)
    return total if total > 1e-12 else 0.0


def moment_of(model: Model, k: int, key: str = "service") -> float:
    """Returns the `k`th moment of the distribution named by `key`, over the jobs of all classes."""
    laws = ((job_rate(c), getattr(c, key)) for c in model.classes)
    return math.fsum(rate * law.moment(k) for rate, law in laws if law) / model.rate
