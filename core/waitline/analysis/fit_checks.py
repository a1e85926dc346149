"""How near a fitted model comes to its trace, in the mean wait in order of arrival."""

import contextlib
import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from waitline.analysis.any_replay import replay_of
from waitline.errors import InputError, NoFormulaError
from waitline.facade import inner
from waitline.inference.fit import Fitted, fitted_model
from waitline.inference.fit_arrivals import fitted_arrivals
from waitline.maths import approximate_waits, waits_in_order
from waitline.messages import Message, advice, either, muted
from waitline.model.model import Model, setup_of, widest
from waitline.model.overhead import Overhead
from waitline.plugin.discipline import Discipline
from waitline.ranks.jobs import Jobs
from waitline.results.text import figure, table
from waitline.trace.logged import Logged
from waitline.trace.sampling import Arrivals
from waitline.trace.trace import Trace
from waitline.types import Options

REPLAYED = "in a replay of the jobs"
NEAR = 1.5  # a factor
_SIMPLER = 1.15  # by how much a later candidate must be nearer, to be preferred
_FEW, _SAMPLED = 200, 300_000  # jobs


class _InOrder(Discipline):
    def rank(self, jobs: Jobs) -> ArrayLike:
        return jobs.position


def waits_by_assumption(trace: Trace, found: Fitted, seed: int) -> dict[str, float]:
    """Returns the mean wait under fcfs, as the model's assumptions are made true one by one."""
    rng = np.random.default_rng(seed)
    arrivals, setup = found.arrivals, setup_of(found.model)
    shuffled = rng.permutation(len(trace))
    waits = {}
    for name, times, rows in (
        (REPLAYED, arrivals.times, np.arange(len(trace))),
        ("with the jobs shuffled", arrivals.times, shuffled),
        ("with Poisson arrivals too", arrivals.at_random(rng), shuffled),
    ):
        patience = None if trace.patience is None else trace.patience[rows]
        width = None if trace.width is None else trace.width[rows]
        sizes: Options = {"service": trace.service[rows]}
        bursts = inner(trace).bursts
        if bursts:
            sizes = {"bursts": bursts.taken(rows)}
        changed = Trace(times, **sizes, patience=patience, width=width)
        waits[name] = float(replay_of(changed, _InOrder(), setup).finish().wait.mean())
    return waits


@attrs.frozen
class Candidate:
    arrivals: str
    wait: float
    method: str

    def factor(self, replayed: float) -> float:
        """Returns the factor, from 1 up, by which its wait is off the `replayed` one."""
        low, high = sorted((self.wait, replayed))
        if low:
            return high / low
        return math.inf if high else 1.0


def candidates(trace: Trace, found: Fitted, chosen: str, seed: int) -> list[Candidate]:
    """Returns a candidate for each kind of arrivals in question. `found` has those `chosen`."""
    if len(trace) < _FEW or found.model.shifts or inner(trace).log.counts:
        return []
    kinds = ["poisson", "bursty"]
    if chosen == "profile" or any(doubt.code == "time-of-day" for doubt in found.doubts):
        kinds.append("profile")
    tried = []
    for kind in kinds:
        with contextlib.suppress(InputError), muted():
            model = found.model if kind == chosen else _refitted(trace, found, kind)
            if kind != "bursty" or model.classes[0].arrivals:
                tried.append(Candidate(kind, *_mean_wait(model, len(trace), seed)))
    return tried


def _refitted(trace: Trace, found: Fitted, kind: str) -> Model:
    arrivals = fitted_arrivals(trace, kind)
    setup = attrs.evolve(setup_of(found.model), period=arrivals.period)
    return fitted_model(trace, arrivals, setup, found.sizes).model


def recommendation(tried: list[Candidate], replayed: float, chosen: str) -> Message:
    """Returns a note that says which kind of arrivals comes nearest the replay, with a table."""
    best = recommended(tried, replayed)
    rows = [[c.arrivals, figure(c.wait, 3), figure(replayed, 3), c.method] for c in tried]
    shown = table(["arrivals", "mean wait", "replay", "by"], rows, left=("arrivals", "by"))
    words = advice("arrivals", best.arrivals)
    if best.arrivals == chosen:
        words += ", as here,"
    if best.factor(replayed) <= NEAR:
        return Message("recommendation", "note", f"{words} is recommended\n{shown}")
    return Message(
        "no-model-fits",
        "note",
        f"no model is within a factor of {NEAR} of the replay, so prefer replaying the log; "
        f"{words} is the nearest\n{shown}",
    )


def logged_wait_of(trace: Trace, overhead: Overhead) -> float | None:
    """Returns the mean time that the log's jobs waited for a server, if it has their waits."""
    if trace.logged_wait is None or not np.isfinite(trace.logged_wait).any():
        return None
    waits = trace.logged_wait - overhead.before * Logged.stayed(trace)
    return max(float(np.nanmean(waits)), 0.0)


def against_the_log(trace: Trace, found: Fitted, logged: float, seed: int) -> Message:
    """Returns a note with the model's mean wait and the log's, or a warning if they differ."""
    with muted():
        model = Candidate("", *_mean_wait(found.model, len(trace), seed))
    text = f"in order of arrival the model has a mean wait of {figure(model.wait, 3)}, and the "
    text += f"log's own waits have {figure(logged, 3)}"
    if model.factor(logged) <= NEAR or max(model.wait, logged) < 0.01 * trace.service.mean():
        return Message("fit-against-log", "note", text)
    infer = either("waitline infer", "waitline.infer")
    cure = f"{infer} says what the log shows of its servers and its rule"
    return Message("fit-against-log", "warning", f"{text}, so the model is not that system; {cure}")


def recommended(tried: list[Candidate], replayed: float) -> Candidate:
    """Returns the candidate that is nearest the replay, favouring the earlier and simpler."""
    best = tried[0]
    for other in tried[1:]:
        if other.factor(replayed) * _SIMPLER < best.factor(replayed):
            best = other
    return best


def _mean_wait(model: Model, jobs: int, seed: int) -> tuple[float, str]:
    """Returns the model's mean wait in order of arrival, and the way in which it was found."""
    shares = [c.rate / model.rate for c in model.classes]
    leaves = model.limit or any(c.patience for c in model.classes)
    steady = all(c.poisson or c.arrivals for c in model.classes)
    if model.load >= 1 and (steady or model.period) and not leaves:
        return math.inf, "overloaded"
    if steady and widest(model) == 1 and not any(c.return_chance for c in model.classes):
        with contextlib.suppress(NoFormulaError):
            return float(np.dot(shares, [wait.mean for wait in waits_in_order(model)])), "formula"
        with contextlib.suppress(NoFormulaError):
            return float(np.dot(shares, approximate_waits(model)[0])), "approximation"
    trace = Arrivals(model, seed).between(0, max(min(20 * jobs, _SAMPLED), jobs))
    return float(replay_of(trace, _InOrder(), setup_of(model)).finish().wait.mean()), "simulation"
