"""From a trace to a model, and where the trace breaks what a model assumes."""

import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np
from numpy.typing import ArrayLike

from waitline.analysis.replay import Replay
from waitline.data.model import JobClass, Model
from waitline.data.station_setup import StationSetup
from waitline.data.trace import Trace
from waitline.errors import InputError
from waitline.facade import inner
from waitline.maths.fitting import fitted
from waitline.plugin.discipline import Discipline
from waitline.ranks.jobs import Jobs
from waitline.types import Floats, Json, Row

_FEW = 200  # jobs
_PARTS = 10
_SURE = 4.0  # standard errors
_MOST_COMPARED = 10**6


@attrs.frozen
class FittedClasses:
    specs: tuple[Row, ...]
    """Each class as it is written in a model file."""
    remarks: tuple[Mapping[str, str], ...]
    """For each class, how well each of its distributions fits."""


@attrs.frozen
class Fit:
    """A model of a trace."""

    model: Model
    doubts: tuple[str, ...]
    """Where the trace breaks the model's assumptions."""
    _inner: FittedClasses


def fit(trace: Trace, servers: int = 1, *, empirical: bool = False) -> Fit:
    """Poisson classes with the trace's rates, and fitted or `empirical` distributions."""
    if not isinstance(trace, Trace):
        raise InputError(f"trace must be a Trace, not {type(trace).__name__}")
    arrival = inner(trace).times["arrival"].offsets
    if not (span := float(arrival.max())):
        raise InputError("all its jobs arrive at once, so it has no rate; give it an --arrival")
    span *= len(trace) / (len(trace) - 1)  # n arrivals have n - 1 gaps
    specs, remarks, doubts = [], [], []
    costs = trace.columns["cost"] if "cost" in inner(trace).given_columns else None
    for name, rows in inner(trace).classes.members().items():
        spec: Json = {"name": name, "rate": float(f"{len(rows) / span:.10g}")}
        remark = {"rate": f"{len(rows):,} jobs"}
        spec["service"], remark["service"] = fitted(trace.service[rows], empirical)
        if trace.patience is not None and (ends := np.isfinite(trace.patience[rows])).any():
            spec["patience"], remark["patience"] = fitted(trace.patience[rows][ends], empirical)
            if not ends.all():
                doubts.append(
                    f"only {ends.mean():.1%} of class {name!r} have a patience, but the model "
                    "gives one to all; --fill-patience supplies the rest"
                )
        if trace.width is not None:
            values, counts = np.unique(trace.width[rows], return_counts=True)
            probs = ",".join(f"{count}/{len(rows)}" for count in counts)
            spec["width"] = f"discrete:values={','.join(map(str, values))}:probs={probs}"
        if costs is not None and costs.dtype.kind in "iuf":
            spec["cost"] = float(costs[rows].mean())
        specs.append(spec)
        remarks.append(remark)
    model = Model((JobClass(**spec) for spec in specs), servers)
    if trace.width is not None:
        doubts.append("the model draws each job's width apart from its size, and has no estimates")
    order = np.argsort(arrival, kind="stable")
    doubts += _doubts(arrival[order], trace.service[order], model)
    return Fit(model, tuple(doubts), FittedClasses(tuple(specs), tuple(remarks)))


def _doubts(arrival: Floats, service: Floats, model: Model) -> Iterator[str]:
    count = len(arrival)
    if model.load >= 1 and not all(c.patience for c in model.classes):
        yield (
            f"the load is {model.load:.3g} on {model.servers} server(s), so the model has no "
            "steady state; give --servers or --load"
        )
    if count < _FEW:
        yield f"{count} jobs are too few to test the assumptions, or to reach a steady state"
        return
    gaps = np.diff(arrival)
    spread = float(gaps.std() / gaps.mean())
    counts = np.histogram(arrival, count // 20)[0]
    # Neighbouring windows are compared, so that a slow drift does not count as bursts.
    dispersion = float(np.mean(np.diff(counts) ** 2) / 2 / counts.mean())
    margin = max(_SURE * math.sqrt(3 / len(counts)), 0.2)
    if dispersion > 1 + margin or spread > 1 + max(_SURE / math.sqrt(count), 0.1):
        yield (
            f"arrivals are bursty: their gaps have a cv of {spread:.3g}, and their counts vary "
            f"{dispersion:.3g} times as much as Poisson's, for which both are 1. Waits will be "
            "longer than predicted"
        )
    elif spread < 1 - max(_SURE / math.sqrt(count), 0.1):
        yield (
            f"arrivals are regular: their gaps have a cv of {spread:.3g}, not Poisson's 1. Waits "
            "will be shorter than predicted"
        )
    parts = np.histogram(arrival, _PARTS)[0]
    chance = max(dispersion, 1) * (1 + _SURE * math.sqrt(2 / (_PARTS - 1)) + 1)
    if parts.var(ddof=1) > chance * parts.mean() and parts.max() > 1.1 * parts.min():
        low, high = (float(n) / parts.mean() for n in (parts.min(), parts.max()))
        yield (
            f"the rate drifts: over tenths of the log it runs from {low:.2g} to {high:.2g} times "
            "its mean. The busy stretches make waits longer than predicted; fit each with --where"
        )
    sizes = _ranks(service[:_MOST_COMPARED])
    for what, other in (
        ("each size and the next", sizes[:-1]),
        ("each size and the gap before it", _ranks(gaps[: len(sizes) - 1])),
    ):
        if other.std() and sizes[1:].std():
            linked = float(np.corrcoef(sizes[1:], other)[0, 1])
            if abs(linked) > max(_SURE / math.sqrt(len(sizes)), 0.05):
                yield f"sizes are correlated: {what} have a rank correlation of {linked:.2f}, not 0"
    squares = service**2
    if squares.max() > 0.2 * squares.sum():
        yield (
            f"one job gives {squares.max() / squares.sum():.0%} of the mean square size, on which "
            "most predictions rest, so they are uncertain"
        )


def _ranks(values: Floats) -> Floats:
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2)[places])


class _InOrder(Discipline):
    def rank(self, jobs: Jobs) -> ArrayLike:
        return jobs.position


def waits_by_assumption(trace: Trace, setup: StationSetup, seed: int) -> dict[str, float]:
    """The mean wait in order of arrival, as the model's assumptions are made true one by one."""
    rng = np.random.default_rng(seed)
    arrival = inner(trace).times["arrival"].offsets
    shuffled = rng.permutation(len(trace))
    poisson = np.sort(rng.random(len(trace))) * arrival.max()
    waits = {}
    for name, times, rows in (
        ("as logged", arrival, slice(None)),
        ("with the jobs shuffled", arrival, shuffled),
        ("with Poisson arrivals too", poisson, shuffled),
    ):
        patience = None if trace.patience is None else trace.patience[rows]
        width = None if trace.width is None else trace.width[rows]
        changed = Trace(times, trace.service[rows], patience=patience, width=width)
        waits[name] = float(Replay(changed, _InOrder(), setup).finish().wait.mean())
    return waits
