"""Reasons not to trust a simulation's intervals."""

import itertools
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

from waitline.distributions.base import Distribution
from waitline.maths.mg1 import SATURATED
from waitline.messages import Message, warning
from waitline.model.model import Model, setup_of
from waitline.model.stretch import Stretch
from waitline.results.percentiles import name_of
from waitline.results.results import Summary
from waitline.simulation.memory import (
    FEWEST_PERIODS,
    MEMORIES,
    jobs_for_tails,
    moment_of,
    population_of,
    queue_memory,
    variability_of,
)
from waitline.simulation.returns import never_gives_up, patient_load, piles_up
from waitline.simulation.tally import Tally
from waitline.simulation.within_span import Group

# The limits are where coverage starts to fall below 94%: see benchmarks/intervals.py.
_FEWEST_WAITS = 200
_MOST_FROM_FEW = 0.5  # of a standard error
_MOST_CORRELATION = 0.5  # over three standard errors, for 40 independent parts
# Each pair is the index under which a tail is heavy, and the least effect at which that counts.
_HEAVY_DELAYS = (3.6, 0.1), (2.6, 0.005)
_HEAVY_WAITS = ((2.0, 0.25),)


_WHAT = {
    "wasted": "the times that are wasted on a job",
    "idled": "the spells in which every server idles while jobs wait",
    "service": "the sizes that the discipline gives jobs",
    "wait": "the waits",
}


def doubts(
    model: Model,
    stretch: Stretch | None,
    tally: Tally,
    classes: Mapping[str, Summary | None],
    growing: bool,
    behind: bool,
) -> list[Message]:
    """Returns the doubts on a run. The model has the first say, as it knows of unseen sizes.

    A class that is starved has None for its summary.
    """
    jobs, waits = tally.jobs, tally.batched(None, "wait")
    found = [
        *_doubts_of_length(model, stretch, tally, growing),
        *_doubts_of_tails(model, jobs, "service"),
        *_doubts_of_tails(model, jobs, "batch"),
        *_doubts_of_absences(model),
    ]
    if behind and piles_up(model):
        found.append(_piling_up(model))
    elif behind and population_of(model):
        found.append(
            warning(
                "no-steady-state",
                "the queue grew all through the run: the open classes bring more work than gets "
                "done beside that of the closed ones, and may starve. Their waits seem to grow "
                "without limit, and estimate nothing; give more servers or another rule",
            )
        )
    elif behind:
        found.append(
            warning(
                "no-steady-state",
                "the queue grew all through the run, so the wait seems to grow without limit, and "
                f"its figures estimate nothing. The load is {load_of(model, stretch):.4g}, but the "
                "discipline may waste work or leave servers idle",
            )
        )
    if not found and "idled" in tally.extremes:
        found += _doubts_of_tails(model, jobs, "switchover")
    if not found:
        found += itertools.islice(_doubts_of_sample(model, tally), 1)
    if not found and waits.correlation() > _MOST_CORRELATION:
        found.append(
            warning(
                "waits-drift",
                "the waits drift over the run, so the intervals are too narrow; simulate more jobs",
            )
        )
    if setup_of(model).changes_shift and not model.period:
        found.append(
            warning(
                "shifts-end",
                "the shifts have no period, so the last one holds for ever; give a period",
            )
        )
    most_present = _most_present(model)
    if variability_of(model) > 0 and min(model.limit or math.inf, most_present) > model.servers:
        found += _doubts_of_counts(model, classes)
    giving_up = [c for c in model.classes if not never_gives_up(c)]
    if giving_up and (model.limit or math.inf) < most_present:
        found += _doubts_of_few(tally.total("p_lost"), "were lost")
    if any(c.timeout for c in giving_up):
        found += _doubts_of_few(tally.total("p_timed_out"), "timed out")
    return found


def _most_present(model: Model) -> float:
    """Returns how many servers its jobs could want at once, if the room had no limit."""
    is_bounded = all(c.population and not (c.no_cancel or c.width) for c in model.classes)
    return population_of(model) if is_bounded else math.inf


def _doubts_of_few(jobs: float, fate: str) -> Iterator[Message]:
    if jobs < _FEWEST_WAITS:
        yield warning(
            "rare-event",
            f"only {jobs:.0f} job(s) {fate}, too few for an interval on that; simulate more jobs",
        )


def _piling_up(model: Model) -> Message:
    cause = "attempts that timed out are still served"
    if model.load < 1:
        cause += f", which overloads the station though the load is {model.load:.4g}"
    return warning(
        "no-steady-state",
        f"the queue grows without limit, since {cause}. The station is overloaded with or without "
        "a burst, and the figures are those of a backlog that keeps growing; cancel such attempts, "
        "or give a limit",
    )


def _doubts_of_absences(model: Model) -> Iterator[Message]:
    """Yields a doubt if a time that a job spends outside the station has no variance."""
    for job_class in model.classes:
        for key in ("think", "away", "backoff"):
            law = getattr(job_class, key)
            is_capped = key == "backoff" and job_class.max_backoff is not None
            if law and not is_capped and law.moment(2) == math.inf:
                yield warning(
                    "heavy-tail",
                    f"the {key} of class {job_class.name!r} has a heavy tail (an infinite "
                    "variance), so the intervals may miss the truth however long the run",
                )
                return


def overloaded(model: Model, predicted: Summary | None) -> bool:
    """Returns whether the queue grows without limit.

    Under a rule that wastes time or sends jobs away, only a prediction tells.
    """
    if model.limit:
        return False
    if predicted and moment_of(model, 2) < math.inf:
        return predicted.wait.mean == math.inf
    patient = patient_load(model)
    return patient >= SATURATED and (variability_of(model) > 0 or patient > 1 / SATURATED)


def load_of(model: Model, stretch: Stretch | None) -> float:
    """Returns the load that was asked about, without the pauses between runs from empty."""
    if not stretch or stretch.model.period:
        return model.load
    work = math.fsum(c.load for c in model.classes) * float(model.period or 0)
    setup = setup_of(model)
    available = float(setup.time_on_duty(Fraction(0), stretch.end))
    if not setup.shifts:
        available *= setup.capacity / setup.servers
    return work / available if available else math.inf


def _doubts_of_length(
    model: Model, stretch: Stretch | None, tally: Tally, growing: bool
) -> Iterator[Message]:
    jobs, periods = tally.jobs, tally.length.periods
    from_empty = stretch is not None and not stretch.model.period
    needed = 0 if from_empty else round(MEMORIES * queue_memory(model), 0)
    clients = population_of(model)
    period = float(max(stretch.end, model.period or 0)) if stretch else 0.0
    if clients and tally.span < FEWEST_PERIODS * period:  # such a run is not cut at its periods
        periods = int(tally.span / period)
    if growing and piles_up(model):
        yield _piling_up(model)
    elif growing:
        yield warning(
            "no-steady-state",
            f"the mean wait grows without limit (the load is {model.load:.4g}): where a class "
            "has no steady state, its figures estimate nothing",
        )
    elif stretch and periods is not None and periods < FEWEST_PERIODS:
        what = "runs from empty" if from_empty else "whole periods"
        for_periods = FEWEST_PERIODS * model.rate * period
        needed = max(for_periods, needed if needed < math.inf else 0)
        yield warning(
            "too-few-jobs",
            f"{periods} {what}, with {jobs:,} jobs, are too few, so the intervals are wide and "
            f"may miss the truth; simulate at least {_round_up(needed):,} jobs",
        )
    elif jobs < needed < math.inf:
        where = f"for {clients:,} client(s)" if clients else f"at load {model.load:.6g}"
        yield warning(
            "too-few-jobs",
            f"{jobs:,} jobs are too few {where}, so the intervals may miss the truth; "
            f"simulate at least {_round_up(needed):,}",
        )


def _doubts_of_tails(model: Model, jobs: int, key: str) -> Iterator[Message]:
    # The mean wait rests on E[X^2], and the error in estimating that rests on E[X^4].
    heavy = [c.name for c in model.classes if _has_heavy_tail(getattr(c, key))]
    if heavy:
        yield warning(
            "heavy-tail",
            f"the {key} of class {heavy[0]!r} has a heavy tail (an infinite fourth moment), so "
            "the intervals may miss the truth however long the run; prefer a prediction",
        )
        return
    needed = jobs_for_tails(model, key)
    if jobs < needed:
        what = "sizes of the batches" if key == "batch" else f"{key} times"
        yield warning(
            "too-few-jobs",
            f"{jobs:,} jobs are too few to sample the heavy tail of the {what}, so the "
            f"intervals may miss the truth; simulate at least {_round_up(needed):,}",
        )


def _has_heavy_tail(law: Distribution | None) -> bool:
    return law is not None and law.moment(4) == math.inf


def _doubts_of_sample(model: Model, tally: Tally) -> Iterator[Message]:
    """Yields doubts on heavy tails that the rule makes itself, as by repeating work or idling.

    One counts if a single value of the usual greatest size would move the total wait by a fair part
    of its standard error. A time in which the server does nothing useful delays all who come in it.
    """
    noise = tally.batched(None, "wait").typical_error() * tally.jobs
    for name, extremes in tally.extremes.items():
        few = name != "wait" and 0 < extremes.count < _FEWEST_WAITS
        if few and model.rate * extremes.squares / 2 > _MOST_FROM_FEW * noise:
            yield warning(
                "rare-event",
                f"{_WHAT[name]} matter to the mean wait, but this run has only "
                f"{extremes.count} of them, so the intervals may miss the truth; simulate more "
                "jobs",
            )
        tail = extremes.tail()
        if not tail:
            continue
        index, greatest = tail
        effect = greatest if name == "wait" else model.rate * greatest * greatest / 2
        limits = _HEAVY_WAITS if name == "wait" else _HEAVY_DELAYS
        if any(index < most and effect > least * noise for most, least in limits):
            yield warning(
                "heavy-tail",
                f"in this run {_WHAT[name]} have a heavy tail, like a power law of index "
                f"{index:.2g}, so the intervals may miss the truth; prefer a prediction, or "
                "see whether a far longer run agrees",
            )


def _doubts_of_counts(model: Model, classes: Mapping[str, Summary | None]) -> Iterator[Message]:
    """Yields one doubt of each kind on classes with too few jobs, however many have it."""
    waited = {
        name: round((summary.p_wait or 0) * (summary.jobs or 0))
        for name, summary in classes.items()
        if summary
    }

    def others(names: list[str]) -> str:
        return f" (so too for {len(names) - 1:,} more class(es))" if len(names) > 1 else ""

    absent = [name for name in model.names if name not in classes]
    if absent:
        yield warning(
            "class-absent",
            f"no job of class {absent[0]!r} arrived, so it is left out{others(absent)}; "
            "simulate more jobs",
        )
    rare = sorted(
        (n for n, count in waited.items() if count < _FEWEST_WAITS), key=waited.__getitem__
    )
    if rare and waited[rare[0]] == 0:
        yield warning(
            "rare-event",
            f"no job of class {rare[0]!r} waited, so its interval says nothing of rare waits"
            + others(rare),
        )
    elif rare:
        yield warning(
            "rare-event",
            f"only {waited[rare[0]]} job(s) of class {rare[0]!r} waited at all, too few for an "
            f"interval on its wait{others(rare)}; simulate more jobs",
        )


def doubts_of_percentiles(tally: Tally, label: str) -> Iterator[Message]:
    """Yields a doubt for each percentile that is too far out, on the figure that is worst."""
    worst: dict[Fraction, tuple[Group, str, float]] = {}
    for (group, name, percent), lengthening in tally.too_far.items():
        if name != "delay" and (percent not in worst or lengthening > worst[percent][2]):
            worst[percent] = group, name, lengthening
    for percent, (group, name, lengthening) in sorted(worst.items()):
        whose = f"the {name} of class {group!r}" if isinstance(group, str) else f"the {name}"
        jobs = _round_up(lengthening * tally.jobs)
        side, error = ("beyond", "low") if percent >= 50 else ("below", "high")
        yield warning(
            "thin-percentile",
            f"too few independent jobs lie {side} {name_of(percent)} of {whose} under {label}, "
            f"so it may be far too {error}; simulate at least {jobs:,} jobs",
        )


def _round_up(count: float) -> int:
    step: int = 10 ** max(int(math.log10(count)) - 1, 0)
    return math.ceil(count / step) * step
