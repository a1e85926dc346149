"""What a model tells, before any run, of its clients and of the jobs that come back."""

import math

from waitline.analysis.returns.closed import is_closed
from waitline.distributions.base import Known
from waitline.errors import InputError
from waitline.maths.mg1 import SATURATED
from waitline.messages import argument
from waitline.model.model import JobClass, Model, clients_of, setup_of
from waitline.model.standstill import require_time_to_pass

_MOST_CLIENTS = 10**6
_MOST_COUNTED = 200  # attempts


def comes_back(model: Model) -> bool:
    """Returns whether its jobs need the loop in which they may visit more than once."""
    has_returns = any(c.return_chance for c in model.classes)
    return has_returns or bool(setup_of(model).clients) or is_closed(model)


def is_retried(job_class: JobClass) -> bool:
    return bool(job_class.retries or job_class.retry_chance) and (
        clients_of(job_class).most_retries > 0
    )


def never_gives_up(job_class: JobClass) -> bool:
    return is_retried(job_class) and clients_of(job_class).never_give_up


def longest_stay(job_class: JobClass) -> float:
    """Returns about how long the station keeps an attempt that gets no service."""
    patience = job_class.patience.moment(1) if job_class.patience else math.inf
    return patience if job_class.no_cancel else min(patience, job_class.timeout or math.inf)


def leaves_unserved(job_class: JobClass) -> bool:
    """Returns whether its jobs leave the station for good if they are kept waiting."""
    gives_up = job_class.patience or (job_class.timeout and not job_class.no_cancel)
    return bool(gives_up) and not never_gives_up(job_class)


def piles_up(model: Model) -> bool:
    """Returns whether attempts that nobody waits for can gather without limit."""
    return not model.limit and any(c.no_cancel and not c.patience for c in model.classes)


def most_attempts(job_class: JobClass) -> float:
    """Returns the mean attempts at a burst if all of them fail."""
    clients = clients_of(job_class)
    chance = 1.0 if clients.retry_chance is None else clients.retry_chance
    if chance == 1:
        return clients.most_retries + 1
    return float((1 - chance ** (clients.most_retries + 1)) / (1 - chance))


def time_to_fail(job_class: JobClass, attempts: int = _MOST_COUNTED) -> float:
    """Returns the mean time that a client spends on its first `attempts`, if they all fail."""
    clients = clients_of(job_class)
    patience = job_class.patience.moment(1) if job_class.patience else math.inf
    attempt = min(patience, clients.timeout or math.inf)
    total = attempt = attempt if attempt < math.inf else 0.0
    pause, chance = clients.backoff.moment(1) if clients.backoff else 0.0, 1.0
    longest = math.inf if clients.max_backoff is None else clients.max_backoff
    for _ in range(int(min(clients.most_retries, attempts - 1))):
        chance *= clients.retry_chance or 1
        total += chance * (min(pause, longest) + attempt)
        pause *= clients.backoff_growth or 1
    return total


def patient_load(model: Model) -> float:
    """Returns the load of the open classes whose work stays until it is done, but for a limit."""
    loads = (c.load for c in model.classes if not (c.population or leaves_unserved(c)))
    return math.fsum(loads) / model.capacity


def require_an_end(model: Model) -> None:
    """Refuse a model whose clients plainly never let time move on, or never finish."""
    clients = sum(c.population or 0 for c in model.classes)
    if clients > _MOST_CLIENTS:
        raise InputError(
            f"a simulation holds at most {_MOST_CLIENTS:,} clients, and the model has "
            f"{clients:,}; so many act like an open class, so give a rate"
        )
    require_time_to_pass(model)
    insisting = [c for c in model.classes if never_gives_up(c)]
    for job_class in insisting:
        law, timeout = job_class.service, job_class.timeout or math.inf
        if isinstance(law, Known) and law.support()[1] > timeout * max(model.speeds or [1]):
            raise InputError(
                f"some jobs of class {job_class.name!r} take longer than their timeout, so they "
                f"would retry for ever; give a number for {argument('retries')}"
            )
    load = math.fsum(c.load for c in insisting if not c.population) / model.capacity
    if load >= SATURATED and any(c.timeout or c.patience or model.limit for c in insisting):
        raise InputError(
            f"the jobs that retry until they are served bring a load of {load:.4g}, so their "
            f"number grows without limit; lower the load, or give a number for "
            f"{argument('retries')}"
        )
