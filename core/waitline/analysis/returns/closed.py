"""Draws the jobs that the clients of a model's closed classes may send."""

import math
from collections.abc import Sequence

import numpy as np

from waitline.analysis.returns.plan import Populations
from waitline.model.model import Model, job_rate, work_of_a_job
from waitline.trace.sampled_rows import ClassDraws, Rows, bursts_of_a_job
from waitline.trace.sampling import ROUNDS, Arrivals
from waitline.trace.trace import Trace

_TO_SPARE = 3  # times the jobs that a class's share of the rate would call for


def is_closed(model: Model) -> bool:
    """Returns whether any of its classes has a population."""
    return any(c.population for c in model.classes)


def open_rate(model: Model) -> float:
    """Returns the jobs of the open classes that arrive per unit of time."""
    return math.fsum(job_rate(c) for c in model.classes if not c.population)


def closed_sample(model: Model, jobs: int, seed: int) -> tuple[Trace, Populations]:
    """Returns what a ReturningReplay needs for a model with closed classes, and any open ones.

    A lone class sends `jobs` jobs, or a few more. Several stop as soon as one has run out, so how
    many they send depends on the rule.
    """
    return with_populations(model, rows_for(model, jobs, seed))


def rows_for(model: Model, jobs: int, seed: int) -> Rows:
    """Returns the rows of `closed_sample`."""

    def enough(rate: float) -> int:
        return math.ceil(jobs * min(_TO_SPARE * rate / model.rate, 1))

    counts = [enough(c.rate) + c.population if c.population else 0 for c in model.classes]
    parts = [closed_rows(model, counts, seed)]
    if open_rate(model):
        arrivals = Arrivals(model, seed, skips_closed=True)
        parts.append(arrivals.rows_between(0, enough(open_rate(model)) + 1))
    return Rows.joined(parts)


def closed_rows(model: Model, counts: Sequence[int], seed: int, start: float = 0.0) -> Rows:
    """Returns so many jobs of each closed class, whose clients begin to think at about `start`.

    The first jobs of a class are the same however many are asked for. Their arrivals only put them
    in order, and are round numbers so that they call for no finer clock.
    """
    cycle = min(c.think.moment(1) + work_of_a_job(c) for c in model.classes if c.think)
    scale = 10.0 ** max(-math.floor(math.log10(cycle)), 0)
    parts = []
    for code, (job_class, count) in enumerate(zip(model.classes, counts, strict=True)):
        draws, done, expected = ClassDraws(model, code, seed), 0, ROUNDS[0]
        while job_class.population and done < count:
            size = math.ceil(expected / bursts_of_a_job(job_class))
            times = start + np.arange(done, done + size) / job_class.rate
            parts.append(draws.rows_at(np.floor(times * scale) / scale).cut(0, count - done))
            done, expected = done + size, min(2 * expected, ROUNDS[1])
    return Rows.joined(parts)


def with_populations(model: Model, rows: Rows) -> tuple[Trace, Populations]:
    clients = {c.name: c.population for c in model.classes if c.population}
    return rows.trace(model), Populations(clients, rows.columns["think"])
