"""Draws a trace from a model."""

import math

import numpy as np

from waitline.data.classes import Classes
from waitline.data.model import JobClass, Model
from waitline.data.times import LONGEST, MOST_TICKS, Floats, decimal_scale
from waitline.data.trace import Trace
from waitline.distributions.base import Distribution
from waitline.errors import require_count

_GAPS, _SERVICE, _PATIENCE, _BRIBE = range(4)


def sample(model: Model, jobs: int, *, seed: int = 0) -> Trace:
    """The first `jobs` arrivals of `model`, from time 0."""
    jobs = require_count("jobs", jobs, 1)
    seed = require_count("seed", seed, 0)

    def stream(code: int, purpose: int) -> np.random.Generator:
        # One stream for each class and purpose, so that changing one leaves the others' draws.
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(code, purpose)))

    arrival, codes = _merged(model, jobs, [stream(i, _GAPS) for i in range(len(model.classes))])
    classes = Classes(model.names, codes, True)
    members = classes.members()

    def draw(purpose: int, laws: list[Distribution | None], default: float) -> Floats | None:
        if not any(laws):
            return None
        column = np.full(jobs, default)
        for code, (name, law) in enumerate(zip(model.names, laws, strict=True)):
            if law and name in members:
                drawn = law.sample(stream(code, purpose), len(members[name]))
                column[members[name]] = np.minimum(drawn, LONGEST)
        return column

    columns = {}
    if (bribe := draw(_BRIBE, [c.bribe for c in model.classes], 0.0)) is not None:
        columns["bribe"] = bribe
    if any(c.cost != 1 for c in model.classes):
        columns["cost"] = np.array([c.cost for c in model.classes])[codes]
    service = draw(_SERVICE, [c.service for c in model.classes], 0.0)
    patience = draw(_PATIENCE, [c.patience for c in model.classes], math.inf)
    return Trace(arrival, service, classes, patience=patience, columns=columns, model=model)


def _merged(
    model: Model, jobs: int, rngs: list[np.random.Generator]
) -> tuple[Floats, np.typing.NDArray[np.int32]]:
    """The earliest `jobs` arrivals of all the classes together, and the class of each."""
    gaps = [np.empty(0) for _ in rngs]
    while True:
        for code, c in enumerate(model.classes):
            expected = jobs * c.rate / model.rate
            more = math.ceil(expected + 6 * math.sqrt(expected)) + 8
            gaps[code] = np.append(gaps[code], c.gaps.sample(rngs[code], more))
        times = [_running_total(c, column) for c, column in zip(model.classes, gaps, strict=True)]
        merged = np.concatenate(times)
        order = np.argsort(merged, kind="stable")[:jobs]
        if merged[order[-1]] <= min(column[-1] for column in times):  # no class has run out
            codes = np.repeat(np.arange(len(times), dtype=np.int32), [len(t) for t in times])
            return merged[order], codes[order]


def _running_total(job_class: JobClass, gaps: Floats) -> Floats:
    """Decimal gaps are added as whole ticks, so that the ties they imply do not drift away."""
    scale = None if job_class.poisson else decimal_scale(gaps)
    if scale is None or gaps.sum() * scale >= MOST_TICKS:
        return np.cumsum(gaps)
    return np.asarray(np.cumsum(np.rint(gaps * float(scale))) / float(scale))
