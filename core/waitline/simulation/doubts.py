"""Reasons not to trust a simulation's intervals."""

import itertools
import math
from collections.abc import Iterator, Mapping

from waitline.data.model import Model, dispersion, setup_of
from waitline.data.results import Summary
from waitline.data.timeline import varies
from waitline.maths.mg1 import SATURATED
from waitline.simulation.tally import Tally

# The limits are where coverage starts to fall below 94%: see benchmarks/intervals.py.
_MEMORIES = 200  # how many times a run must outlast the queue's memory
_MOST_TAIL_ERROR = 0.1  # the relative standard error of a sample's mean square size
_FEWEST_WAITS = 200
_MOST_FROM_FEW = 0.5  # of a standard error
_MOST_CORRELATION = 0.5  # over three standard errors, for 40 independent parts
# Each pair is the index under which a tail is heavy, and the least effect at which that counts.
_HEAVY_DELAYS = (3.6, 0.1), (2.6, 0.005)
_HEAVY_WAITS = ((2.0, 0.25),)

# How the warnings begin that say that a run has no steady state.
ENDLESS = _GROWING, _BEHIND = (
    "the mean wait grows without limit",
    "the queue grew all through the run",
)

_WHAT = {
    "wasted": "the times that are wasted on a job",
    "idled": "the spells in which every server idles while jobs wait",
    "service": "the sizes that the discipline gives jobs",
    "wait": "the waits",
}


def doubts(
    model: Model, tally: Tally, classes: Mapping[str, Summary], growing: bool, behind: bool
) -> list[str]:
    """What casts doubt on a run. The model has the first say, since it knows of unseen sizes."""
    jobs, waits = tally.jobs, tally.batched(None, "wait")
    found = [*_of_load(model, jobs, growing), *_of_tails(model, jobs, "service")]
    if behind:
        found.append(
            f"{_BEHIND}, so the wait seems to grow without limit, and its "
            f"figures estimate nothing. The load is {model.load:.4g}, but the discipline may "
            "waste work or leave servers idle"
        )
    if not found and "idled" in tally.extremes:
        found += _of_tails(model, jobs, "switchover")
    if not found:
        found += itertools.islice(_of_sample(model, tally), 1)
    if not found and waits.correlation() > _MOST_CORRELATION:
        found.append(
            "the waits drift over the run, so the intervals are too narrow; simulate more jobs"
        )
    if setup_of(model).changes_shift and not model.period:
        found.append("the shifts have no period, so the last one holds for ever; give a period")
    if _variability(model) > 0 and (model.limit or math.inf) > model.servers:
        found += _of_counts(model, classes)
    if model.limit and (lost := tally.total("lost")) < _FEWEST_WAITS:
        found.append(
            f"only {lost:.0f} job(s) were lost, too few for an interval on that; simulate more jobs"
        )
    return found


def overloaded(model: Model, predicted: Summary | None) -> bool:
    """Whether the queue grows without limit.

    Under a rule that wastes time or sends jobs away, only a prediction tells.
    """
    if model.limit:
        return False
    if predicted and _moment(model, 2) < math.inf:
        return predicted.wait.mean == math.inf
    patient = _patient_load(model)
    return patient >= SATURATED and (_variability(model) > 0 or patient > 1 / SATURATED)


def fewest_jobs(model: Model) -> float:
    """The shortest run in which the load and the tails leave no doubt, of those that can."""
    needs = [_MEMORIES * memory(model), _for_tails(model)]
    return math.ceil(max((need for need in needs if need < math.inf), default=0))


def _of_load(model: Model, jobs: int, growing: bool) -> Iterator[str]:
    if growing:
        yield (
            f"{_GROWING} (the load is {model.load:.4g}): where a class has "
            "no steady state, its figures estimate nothing"
        )
    elif jobs < (needed := round(_MEMORIES * memory(model), 0)) < math.inf:
        yield (
            f"{jobs:,} jobs are too few at load {model.load:.6g}, so the intervals may miss the "
            f"truth; simulate at least {_round_up(needed):,}"
        )


def _of_tails(model: Model, jobs: int, key: str) -> Iterator[str]:
    # The mean wait rests on E[X^2], and the error in estimating that rests on E[X^4].
    laws = {c.name: law for c in model.classes if (law := getattr(c, key))}
    if heavy := [name for name, law in laws.items() if law.moment(4) == math.inf]:
        yield (
            f"the {key} of class {heavy[0]!r} has a heavy tail (an infinite fourth moment), so "
            "the intervals may miss the truth however long the run; prefer a prediction"
        )
    elif jobs < (needed := _for_tails(model, key)):
        yield (
            f"{jobs:,} jobs are too few to sample the heavy tail of the {key} times, so the "
            f"intervals may miss the truth; simulate at least {_round_up(needed):,}"
        )


def _for_tails(model: Model, key: str = "service") -> float:
    second = _moment(model, 2, key)
    return second and (_moment(model, 4, key) / second / second - 1) / _MOST_TAIL_ERROR**2


def _of_sample(model: Model, tally: Tally) -> Iterator[str]:
    """Heavy tails that the rule makes itself, as by repeating work or by idling.

    One counts if a single value of the usual greatest size would move the total wait by a fair part
    of its standard error. A time in which the server does nothing useful delays all who come in it.
    """
    noise = tally.batched(None, "wait").typical_error() * tally.jobs
    for name, extremes in tally.extremes.items():
        few = name != "wait" and 0 < extremes.count < _FEWEST_WAITS
        if few and model.rate * extremes.squares / 2 > _MOST_FROM_FEW * noise:
            yield (
                f"{_WHAT[name]} matter to the mean wait, but this run has only {extremes.count} "
                "of them, so the intervals may miss the truth; simulate more jobs"
            )
        if not (tail := extremes.tail()):
            continue
        index, greatest = tail
        effect = greatest if name == "wait" else model.rate * greatest * greatest / 2
        limits = _HEAVY_WAITS if name == "wait" else _HEAVY_DELAYS
        if any(index < most and effect > least * noise for most, least in limits):
            yield (
                f"in this run {_WHAT[name]} have a heavy tail, like a power law of index "
                f"{index:.2g}, so the intervals may miss the truth; prefer a prediction, or see "
                "whether a far longer run agrees"
            )


def _of_counts(model: Model, classes: Mapping[str, Summary]) -> Iterator[str]:
    """One doubt of each kind, however many classes have it."""
    waited = {name: round((own.p_wait or 0) * (own.jobs or 0)) for name, own in classes.items()}

    def others(names: list[str]) -> str:
        return f" (so too for {len(names) - 1:,} more class(es))" * (len(names) > 1)

    if absent := [name for name in model.names if name not in classes]:
        yield (
            f"no job of class {absent[0]!r} arrived, so it is left out{others(absent)}; simulate "
            "more jobs"
        )
    rare = sorted(
        (n for n, count in waited.items() if count < _FEWEST_WAITS), key=waited.__getitem__
    )
    if rare and waited[rare[0]] == 0:
        yield (
            f"no job of class {rare[0]!r} waited, so its interval says nothing of rare waits"
            + others(rare)
        )
    elif rare:
        yield (
            f"only {waited[rare[0]]} job(s) of class {rare[0]!r} waited at all, too few for an "
            f"interval on its wait{others(rare)}; simulate more jobs"
        )


def memory(model: Model) -> float:
    """About how many arrivals the queue takes to forget its state, by heavy-traffic theory."""
    variability = _variability(model)
    if variability == 0:
        return _by_shifts(model)

    def relaxation(load: float) -> float:
        return variability / (1 - load) ** 2 if load < SATURATED else math.inf

    patience = max((c.patience.moment(1) for c in model.classes if c.patience), default=0)
    queue = min(relaxation(model.load), relaxation(_patient_load(model)) + model.rate * patience)
    if model.limit:  # the time that it takes to wander from an empty room to a full one
        drift = max(abs(1 - model.load), 1 / model.limit)
        queue = min(queue, variability / drift**2 + model.limit / drift)
    filling = min(model.capacity * model.load, model.limit or math.inf)
    return max(queue, filling, _by_shifts(model))


def _by_shifts(model: Model) -> float:
    """A run must take in some twenty periods."""
    return model.rate * float(model.period or 0) * 20 / _MEMORIES * varies(model)


def _variability(model: Model) -> float:
    """The squared coefficients of variation of arrivals and of service, added."""
    arrivals = math.fsum(c.rate * dispersion(c) for c in model.classes)
    mean = _moment(model, 1)
    total = arrivals / model.rate + (_moment(model, 2) / mean / mean - 1 if mean else 0)
    return total if total > 1e-12 else 0.0


def _moment(model: Model, k: int, key: str = "service") -> float:
    laws = ((c.rate, law) for c in model.classes if (law := getattr(c, key)))
    return math.fsum(rate * law.moment(k) for rate, law in laws) / model.rate


def _patient_load(model: Model) -> float:
    return math.fsum(c.load for c in model.classes if not c.patience) / model.capacity


def _round_up(count: float) -> int:
    step: int = 10 ** max(int(math.log10(count)) - 1, 0)
    return math.ceil(count / step) * step
