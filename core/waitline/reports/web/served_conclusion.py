"""The verdict where clients may fail: it goes by the share served, and only then by their waits."""

import heapq
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from waitline.facade import inner
from waitline.reports.standing import alike, served_range, surely_positive, unserved
from waitline.results.figures import UNSERVED
from waitline.results.results import Result
from waitline.results.run import Run
from waitline.time.units import in_words
from waitline.types import Flags

_SAME = 0.0005  # shares that differ by less are the same to a reader
_NOTABLE = 0.01  # the rise in a group's share of failures that is worth a mention
_MOST_TRIED = 10  # classes

Joined = Callable[[Sequence[str]], str]


def served_conclusion(results: Sequence[Result], joined: Joined) -> str:
    """Returns two sentences. `joined` makes a phrase of several names."""
    first, best = results[0], min(results, key=_failing)
    if len(results) == 1:
        return f"Under {first.discipline}, {_served(first)} of jobs are served{_effort(first)}."
    tied = [result for result in results if _ties(result, best)]
    others = [result for result in results if not _ties(result, best)]
    names = joined([result.discipline for result in tied])
    if not others:
        return f"{names} serve about the same share of jobs, {_served(best)}. {_waits(tied)}"
    base = min(others, key=_failing) if tied[0] is first else first
    if len(tied) == 1:
        said = f"{names} serves the most jobs: {_served(best)}"
    else:
        said = f"{names} serve the most jobs: about {_served(best)}"
    said += f", against {_served(base)} under {base.discipline}."
    return f"{said} {_payer(best, base) or _waits(tied)}"


def _failing(result: Result) -> float:
    return unserved(result.overall)


def _ties(a: Result, b: Result) -> bool:
    return abs(_failing(a) - _failing(b)) < max(_SAME, _noise(a) + _noise(b))


def _noise(result: Result) -> float:
    """Returns how far chance may have moved a simulation's share of failures."""
    shares = result.overall.shares or {}
    intervals = (shares[share.name].ci95 for share in UNSERVED if share.name in shares)
    return sum((ends[1] - ends[0]) / 2 for ends in intervals if ends)


def _percent(failing: float) -> str:
    """Returns the share that is left, which is never rounded up to all."""
    if 0 < failing < _SAME:
        return "over 99.9%"
    return f"{max(1 - failing, 0):.1%}"


def _served(result: Result) -> str:
    said, ends = _percent(_failing(result)), served_range(result.overall)
    return f"{said} (from {ends[0]:.1%} to {ends[1]:.1%})" if ends else said


def _effort(result: Result) -> str:
    summary, said = result.overall, ""
    if summary.attempts_per_job and summary.attempts_per_job.mean > 1:
        said += f", with {float(summary.attempts_per_job.mean):.3g} attempts a job"
    if summary.wasted_share:
        said += f"; {summary.wasted_share:.1%} of the work is wasted"
    return f"{said}. No other rule was tried, so nothing here says which is best"


def _waits(results: Sequence[Result]) -> str:
    """Returns a sentence on the waits of those who are served, which only replays tell."""
    waits = [
        (float(result.wait[inner(result).ticks.served].mean()), result)
        for result in results
        if isinstance(result, Run) and result.overall.served
    ]
    if not waits:
        return "The mean waits count those who fail too, so a short one may be no gain."
    shortest, longest = (pick(waits, key=lambda pair: pair[0]) for pick in (min, max))
    low, high = (in_words(wait, result.unit) for wait, result in (shortest, longest))
    said = f"Those who are served wait {low} on average"
    if len(waits) > 1 and alike(shortest[0], longest[0]):
        return f"{said}."
    said += f" under {shortest[1].discipline}"
    return f"{said}, and {high} under {longest[1].discipline}." if len(waits) > 1 else f"{said}."


def _payer(best: Result, base: Result) -> str:
    """Returns a sentence on any group that surely fails more often under the best rule."""
    if not (isinstance(best, Run) and isinstance(base, Run)):
        return ""
    order = np.argsort(inner(best.trace).times["arrival"].offsets, kind="stable")
    after, before = (1.0 - inner(run).ticks.served[order] for run in (best, base))
    losses = []
    for who, flags in _groups(best, base):
        rows = flags[order]
        if surely_positive(after[rows] - before[rows]):
            losses.append((after[rows].mean() - before[rows].mean(), before[rows].mean(), who))
    if not losses or max(losses)[0] < _NOTABLE:
        return ""
    rise, failing, who = max(losses)
    return (
        f"The cost falls on {who}: {_percent(failing + rise)} served under {best.discipline}, in "
        f"place of {_percent(failing)}."
    )


def _groups(best: Run, base: Run) -> Iterator[tuple[str, Flags]]:
    def loss(name: str) -> int:
        return (base.classes[name].served or 0) - (best.classes[name].served or 0)

    trace = best.trace
    if len(best.classes) > 1:
        for name in heapq.nlargest(_MOST_TRIED, best.classes, key=loss):
            yield f"class {name}", np.asarray(trace.job_class == name)
    for word, sizes in {"largest": trace.service, "widest": trace.width}.items():
        if sizes is not None:
            rows = np.asarray(sizes > np.quantile(sizes, 0.9))
            yield f"the {word} {rows.mean():.0%} of jobs".replace(" 0%", " few"), rows
