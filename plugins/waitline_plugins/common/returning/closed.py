"""Closed classes, each of whose clients thinks, sends a job and waits for it."""

import functools
import math

import attrs
import numpy as np

from waitline import JobClass, Means, Model, NoFormulaError
from waitline.maths import Stream, atoms, has_only, require_only
from waitline_plugins.common.returning.manner import (
    Manner,
    comes_straight_back,
    is_exponential,
    require_product_form,
    time_away,
    visits_of,
    work_of,
)
from waitline_plugins.common.types import Floats

_MOST_CLIENTS = 10**6
_MOST_TERMS = 10**8  # in the convolutions of several classes
_LONGEST_THINK = 1e8  # in mean services. Beyond it, rounding swamps Takács's wait


def means_of_closed(model: Model, manner: Manner) -> list[Means]:
    handled = {"servers", "population", "think"}
    require_only(model, handled | ({"limit"} if model.limit else {"return_chance", "away"}))
    if _clients(model) > _MOST_CLIENTS:
        raise NoFormulaError(f"its formula needs at most {_MOST_CLIENTS:,} clients")
    if not model.load:  # no job takes any time, so none can be in another's way
        return [_of_class(model, c, manner) for c in model.classes]
    if _needs_takacs(model, manner):
        return [_by_takacs(model)]
    if _most_present(model) > model.servers:
        require_product_form(model, manner, "with a closed class")
    if _clients(model) > min(model.servers, _most_present(model)):
        _require_mixing(model, manner)
    return [_of_class(model, c, manner) for c in model.classes]


def _clients(model: Model) -> int:
    return sum(c.population or 0 for c in model.classes)


def _most_present(model: Model) -> int:
    return min(_clients(model), model.limit or _clients(model))


def _think(job_class: JobClass) -> float:
    assert job_class.think
    return job_class.think.moment(1)


def _time_outside(job_class: JobClass) -> float:
    return _think(job_class) + time_away(job_class)


def _require_mixing(model: Model, manner: Manner) -> None:
    """Refuse clients who would never forget how they began."""
    turns_away = _most_present(model) < _clients(model)
    for c in model.classes:
        assert c.think
        if not _time_outside(c):
            if turns_away or not (manner.in_order or manner.shares):
                raise NoFormulaError(f"its formula needs class {c.name!r} to think for some time")
        elif all(atoms(law) for law in (c.think, c.service, c.away) if law):
            raise NoFormulaError(
                f"its formula needs a continuous think or service in class {c.name!r}, whose "
                "clients may otherwise stay in step"
            )


def _of_class(model: Model, job_class: JobClass, manner: Manner) -> Means:
    """Returns the means in product form, from the number that a visit finds present."""
    servers, work = model.servers, work_of(job_class)
    found = _chances_found(model, job_class)
    admitted = found[: model.limit]
    kept, lost = min(float(admitted.sum()), 1.0), float(found[len(admitted) :].sum())
    in_line = admitted[servers:]  # by the place that it takes there
    slowed = float(in_line @ np.arange(1, len(in_line) + 1)) / servers
    wait = work * slowed
    sojourn = wait + kept * work + time_away(job_class)
    throughput = (job_class.population or 0) / (_think(job_class) + sojourn)
    means = Means(
        wait,
        sojourn=sojourn,
        throughput=throughput,
        utilisation=min(throughput * kept * work / servers, 1.0),
        p_lost=lost if model.limit else None,
    )
    if manner.preemptive:
        by_size = (lambda size: size * slowed) if manner.symmetric else None
        return attrs.evolve(means, delay=0.0, wait_by_size=by_size)
    if job_class.return_chance:
        return attrs.evolve(means, delay=wait / visits_of(job_class) if manner.in_order else None)
    if not manner.in_order and any(map(comes_straight_back, model.classes)):
        return attrs.evolve(means, delay=wait)
    level = functools.partial(_service_level, admitted, servers, work) if manner.in_order else None
    p_wait = min(float(in_line.sum()), 1.0)
    return attrs.evolve(means, delay=wait, p_wait=p_wait, service_level=level)


def _service_level(admitted: Floats, servers: int, service: float, within: float) -> float:
    from scipy.special import gammainc

    in_line = admitted[servers:]
    reached = gammainc(np.arange(1, len(in_line) + 1), within * servers / (service or 1))
    return min(float(admitted[:servers].sum() + in_line @ reached), 1.0)


def _chances_found(model: Model, arriving: JobClass) -> Floats:
    """Returns the chance that a visit finds each number present.

    That is the share of time with each number if its own client did not exist: the arrival theorem
    of Lavenberg and Reiser (1980), and Sevcik and Mitrani (1981).
    """
    pairs = _clients(model) ** 2 - sum((c.population or 0) ** 2 for c in model.classes)
    if len(model.classes) * pairs / 2 > _MOST_TERMS:
        raise NoFormulaError("with several closed classes, its formula needs fewer clients")
    parts = [_log_weights(c, (c.population or 0) - (c is arriving)) for c in model.classes]
    logs = functools.reduce(_log_convolution, parts)[: _most_present(model) + 1]
    crowding = np.maximum(np.arange(len(logs)) / model.servers, 1)
    logs = logs + np.cumsum(np.log(crowding))
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


def _log_weights(job_class: JobClass, clients: int) -> Floats:
    """Returns the log of the weight of each number present, if no job ever had to wait."""
    from scipy.special import gammaln, xlogy

    present = np.arange(clients + 1)
    absent = clients - present
    ways = -gammaln(present + 1) - gammaln(absent + 1)
    times = xlogy(present, work_of(job_class)) + xlogy(absent, _time_outside(job_class))
    return np.asarray(ways + times)


def _log_convolution(first: Floats, second: Floats) -> Floats:
    shorter, longer = sorted((first, second), key=len)
    total = np.full(len(first) + len(second) - 1, -math.inf)
    for shift, term in enumerate(shorter):
        window = total[shift : shift + len(longer)]
        np.logaddexp(window, term + longer, out=window)
    return total


def _needs_takacs(model: Model, manner: Manner) -> bool:
    job_class = model.classes[0]
    is_plain = len(model.classes) == 1 and has_only(model, {"population", "think", "limit"})
    if manner.preemptive or not is_plain or is_exponential(job_class.service):
        return False
    if _most_present(model) == 1:
        return False
    if _most_present(model) < _clients(model):
        raise NoFormulaError(
            "with a closed class, its formula needs exponential service, or room for every client"
        )
    if not is_exponential(job_class.think):
        raise NoFormulaError(
            "with a closed class, its formula needs exponential service or an exponential think"
        )
    return True


def _by_takacs(model: Model) -> Means:
    """Returns the means for any service on one server, by Takács (1962).

    His sum is the mean number of jobs in a busy period. Its terms are positive, and are added as
    logarithms.
    """
    from scipy.special import expit, logsumexp

    (job_class,) = model.classes
    clients, think, size = _clients(model), _think(job_class), work_of(job_class)
    if think > _LONGEST_THINK * size:
        raise NoFormulaError(
            f"its formula needs a mean think of at most {_LONGEST_THINK:g} services; with more, "
            "give a rate in place of the population"
        )
    others = np.arange(1, clients)
    paces = others / think
    tails = Stream([JobClass(rate=1, service=job_class.service)]).load_transform(paces).real
    interrupted = np.clip(paces * tails, 1e-300, 1 - 1e-16)  # some other job comes in a service
    ratios = (clients - others) / others * interrupted / (1 - interrupted)
    p_wait = float(expit(logsumexp(np.cumsum(np.log(ratios)))))
    wait = max((clients - 1) * size - think * p_wait, 0.0)
    throughput = clients / (think + wait + size)
    return Means(
        wait,
        delay=wait,
        p_wait=p_wait,
        p_lost=0.0 if model.limit else None,
        throughput=throughput,
        utilisation=min(throughput * size, 1.0),
    )
