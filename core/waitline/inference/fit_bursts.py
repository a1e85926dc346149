"""From a trace's bursts to a chance of returning."""

import math
from collections.abc import Iterator

import numpy as np

from waitline.maths.fitting import fitted
from waitline.messages import Message, warning
from waitline.trace.bursts import Bursts
from waitline.types import Indices, Json

_SURE = 4.0  # standard errors
_NEAR = 0.2  # of the variance


def returns_in(bursts: Bursts, empirical: bool, exponential: bool) -> tuple[Json, dict[str, str]]:
    """Returns one class's `return_chance` and `away`, and a remark on each.

    The chance is the share of its bursts that another follows, which keeps the work of a job.
    """
    total, jobs = int(bursts.counts.sum()), len(bursts.counts)
    if total == jobs:
        return {}, {}
    keys: Json = {"return_chance": float(f"{1 - jobs / total:.10g}")}
    remarks = {"return_chance": f"{total / jobs:.4g} bursts a job"}
    aways = np.delete(bursts.aways.values, np.cumsum(bursts.counts) - 1)
    if aways.any() and exponential:
        keys["away"] = f"exponential:mean={aways.mean():.10g}"
    elif aways.any():
        keys["away"], remarks["away"] = fitted(aways, empirical)
    return keys, remarks


def doubts_of_returns(name: str, counts: Indices) -> Iterator[Message]:
    """Yields a warning if the numbers of bursts vary otherwise than one fixed chance makes them."""
    mean = float(counts.mean())
    geometric = mean * (mean - 1)
    if not geometric:
        return
    # The sample variance of a geometric count has this relative error.
    error = math.sqrt((8 + 1 / geometric) / len(counts))
    is_far = abs(counts.var() / geometric - 1) > max(_SURE * error, _NEAR)
    if is_far or counts.min() == counts.max():
        yield warning(
            "returns-differ",
            f"the number of bursts in a job of class {name!r} has a standard deviation of "
            f"{counts.std():.3g}, but a fixed chance of returning gives "
            f"{math.sqrt(geometric):.3g}. The model keeps the mean, but not the spread",
        )
