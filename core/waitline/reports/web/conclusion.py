"""The two sentences that open a report: which rule is best and by how much, and who pays."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from waitline.facade import inner
from waitline.reports.cells import is_approximate
from waitline.reports.standing import (
    alike,
    clients_fail,
    mean_wait,
    surely_positive,
    unserved,
    within_noise,
)
from waitline.reports.web.served_conclusion import served_conclusion
from waitline.results.results import Result
from waitline.results.run import Run
from waitline.time.units import in_words
from waitline.trace.trace import Trace
from waitline.types import Flags, Indices

_WORSE = 1.02  # the factor from which a longer wait, or a larger loss, is worth a mention
FOR_GROUPS = 200  # jobs
_MOST_TRIED = 10  # classes


class _Change(NamedTuple):
    who: str
    before: float
    after: float


def conclusion(results: Sequence[Result]) -> str:
    results = [result for result in results if result.classes]
    if not results:
        return "No mean wait is known for these rules on this model. Simulate them instead."
    first, lowest = results[0], min(results, key=mean_wait)
    if mean_wait(lowest) == math.inf:
        return _endless(results)
    steady = [result for result in results if mean_wait(result) < math.inf]
    if steady and clients_fail(steady):
        said = served_conclusion(steady, joined)
        endless = [_name(result) for result in results if not mean_wait(result) < math.inf]
        return f"{said} There is no steady state under {joined(endless)}." if endless else said
    if len(results) == 1:
        return _alone(first)
    tied = [result for result in results if _ties(result, lowest)]
    others = [result for result in results if not _ties(result, lowest)]
    if not others:
        return f"{_all_alike(results)} {_payer(max(results[1:], key=_longest_class_wait), first)}"
    base = min(others, key=mean_wait) if tied[0] is first else first
    return f"{_winner(tied, base, results)} {_payer(tied[0], base)}"


def _ties(a: Result, b: Result) -> bool:
    finite = max(mean_wait(a), mean_wait(b)) < math.inf
    near = alike(mean_wait(a), mean_wait(b))
    return near or (finite and within_noise(a.overall.wait, b.overall.wait))


def _longest_class_wait(result: Result) -> float:
    """Returns the longest mean wait of a class."""
    return max(mean_wait(result, name) for name in result.classes)


def _time(value: float, result: Result) -> str:
    return "without limit" if value == math.inf else in_words(value, result.unit)


def _mean_with_range(result: Result) -> str:
    mean, ends = _time(mean_wait(result), result), result.overall.wait.range
    low, high = (_time(end, result) for end in ends or (0, 0))
    return mean if low == high else f"{mean} (from {low} to {high})"


def _name(result: Result) -> str:
    return f"{result.discipline} (approximately)" if is_approximate(result) else result.discipline


def joined(names: Sequence[str]) -> str:
    shown = [*names[:3], f"{len(names) - 3} more"] if len(names) > 4 else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _endless(results: Sequence[Result]) -> str:
    def spared(result: Result) -> list[str]:
        return [name for name in result.classes if mean_wait(result, name) < math.inf]

    which = "every rule here" if len(results) > 1 else _name(results[0])
    said = f"Under {which}, the mean wait is without limit."
    best = max(results, key=lambda result: len(spared(result)))
    names = spared(best)
    if names:
        worst = _time(max(mean_wait(best, name) for name in names), best)
        if len(names) == 1:
            who = f"class {names[0]} still waits"
        else:
            who = f"the classes {joined(names)} still wait at most"
        return f"{said} Under {_name(best)}, {who} {worst} on average."
    if any(math.isnan(mean_wait(result, name)) for result in results for name in result.classes):
        return f"{said} A simulation cannot tell whether any class is spared."
    return f"{said} No class is spared."


def _alone(result: Result) -> str:
    said = f"Under {_name(result)}, jobs wait {_mean_with_range(result)} on average"
    p95, share = result.overall.wait.p95, unserved(result.overall)
    if p95:
        said += f", and 1 in 20 waits {_time(float(p95), result)} or more"
    if share:
        said += f"; {share:.1%} leave unserved"
    name, worst = max(result.classes.items(), key=lambda pair: pair[1].wait.mean)
    if alike(float(worst.wait.mean), mean_wait(result)):
        return f"{said}. No other rule was tried, so nothing here says which is best."
    return (
        f"{said}. Class {name} waits longest, {_time(float(worst.wait.mean), result)} on average."
    )


def _all_alike(results: Sequence[Result]) -> str:
    names, means = (
        joined([_name(result) for result in results]),
        [mean_wait(result) for result in results],
    )
    low, high = (_time(pick(means), results[0]) for pick in (min, max))
    said = f"This run cannot tell the mean waits of {names} apart: they are from {low} to {high}"
    if alike(min(means), max(means)):
        said = f"{names} give the same mean wait, {low}"
    return f"{said}{_for_the_tail(results, results)}."


def _winner(tied: Sequence[Result], base: Result, results: Sequence[Result]) -> str:
    best = tied[0]
    low, high = mean_wait(best), mean_wait(base)
    names = joined([_name(result) for result in tied])
    if len(tied) == 1:
        said = f"{names} gives the shortest mean wait: {_mean_with_range(best)}, "
    else:
        said = f"{names} give the shortest mean wait: about {_time(low, best)}, "
    saved = 100 * (1 - low / high)
    share = f"{saved:.0f}%" if 1 <= saved < 99.5 or not low else f"{min(saved, 99.9):.1f}%"
    if high == math.inf:
        said += f"where under {_name(base)} it is without limit"
    else:
        said += f"{share} less than the {_time(high, base)} under {_name(base)}"
    return f"{said}{_for_the_tail(tied, results)}."


def _for_the_tail(tied: Sequence[Result], results: Sequence[Result]) -> str:
    """Returns a clause on any rule that clearly beats one of the best for the longest waits."""
    key = "max" if (results[0].overall.jobs or math.inf) < FOR_GROUPS else "p99"

    def tail(result: Result) -> float:
        return float(getattr(result.overall.wait, key))

    results = [result for result in results if mean_wait(result) < math.inf]
    known = [result for result in results if getattr(result.overall.wait, key) is not None]
    tied = [result for result in tied if any(result is other for other in known)]
    if not tied:
        return ""
    best, worst = min(known, key=tail), max(tied, key=tail)
    if tail(best) >= 0.95 * tail(worst):
        return ""
    what = "the longest wait" if key == "max" else "the slowest 1 in 100"
    both = f"{_time(tail(best), best)} against {_time(tail(worst), worst)}"
    if len(tied) > 1:
        both += f" under {_name(worst)}"
    good = "best" if len(known) == len(results) else "better"
    return f", but {_name(best)} is {good} for {what} ({both})"


def _payer(best: Result, base: Result) -> str:
    under = f"under {best.discipline}"
    leaving, leaving_before = unserved(best.overall), unserved(base.overall)
    if leaving > leaving_before * _WORSE + 1e-4:
        return (
            f"Those who leave unserved pay for it: {leaving:.1%} of jobs {under}, against "
            f"{leaving_before:.1%}."
        )
    changes = [change for change in _changes(best, base) if change.after > change.before * _WORSE]
    if changes:
        who, before, after = max(changes, key=_rise)
        was = f"in place of {_time(before, base)}"
        said = f"The cost falls on {who}: a wait of {_time(after, best)} {under}, {was}."
        return said.replace("of without", "without")
    if isinstance(best, Run) and isinstance(base, Run):
        more = np.asarray(best.wait - base.wait, float)
        count = np.count_nonzero(more > 1e-9 * np.asarray(base.sojourn, float))
        if not count:
            left = f", though {leaving:.1%} leave unserved" if leaving else ""
            return f"Nobody pays: no job waits longer {under}{left}."
        return (
            f"No class or size of job clearly pays, but {count:,} of the {len(more):,} jobs "
            f"wait longer {under}, by up to {_time(more.max(), best)}."
        )
    if len(best.classes) > 1:
        return f"No class clearly waits longer on average {under}, though single jobs may."
    return "With one class, these figures do not show who pays; a replay of a sample does."


def _changes(best: Result, base: Result) -> Iterator[_Change]:
    """Yields the change in the mean wait of each group with a name, unless it may be chance."""
    if isinstance(best, Run) and isinstance(base, Run):
        yield from _changes_in_replays(best, base)
    elif len(best.classes) > 1:
        for name in (name for name in best.classes if name in base.classes):
            before, after = mean_wait(base, name), mean_wait(best, name)
            noise = within_noise(best.classes[name].wait, base.classes[name].wait)
            if after == math.inf or not noise:
                yield _Change(f"class {name}", before, after)


def _changes_in_replays(best: Run, base: Run) -> list[_Change]:
    trace, (after, before) = best.trace, (np.asarray(run.wait, float) for run in (best, base))
    if len(after) < FOR_GROUPS:
        row = int(np.argmax(after - before))
        others = int(np.count_nonzero(after > before * (1 + 1e-9))) - 1
        who = f"job {trace.id[row]}"
        if others > 0:
            who = f"{others + 1} jobs, and most on {who}"
        return [_Change(who, before[row], after[row])]
    order = np.argsort(inner(trace).times["arrival"].offsets, kind="stable")
    after, before = after[order], before[order]

    def sure(groups: Iterable[tuple[str, Flags]]) -> list[_Change]:
        found = (
            _Change(who, before[rows].mean(), after[rows].mean())
            for who, rows in groups
            if surely_positive(after[rows] - before[rows])
        )
        return [change for change in found if change.after > change.before * _WORSE]

    def loss(name: str) -> float:
        return (mean_wait(best, name) - mean_wait(base, name)) * (best.classes[name].jobs or 0)

    likely = heapq.nlargest(_MOST_TRIED, best.classes, key=loss) if len(best.classes) > 1 else []
    labels = trace.job_class[order] if likely else None
    classes = sure((f"class {name}", np.asarray(labels == name)) for name in likely)
    sizes = sure(_by_size(trace, order))
    # A class that pays far less than some size does is not the story.
    if classes and max(map(_rise, classes)) * 3 >= max(map(_rise, sizes), default=0):
        return classes
    return sizes


def _by_size(trace: Trace, order: Indices) -> Iterator[tuple[str, Flags]]:
    kinds = {"largest": trace.service, "smallest": -trace.service, "widest": trace.width}
    for word, sizes in kinds.items():
        for share in (0.1, 0.01) if sizes is not None else ():
            rows = np.asarray(sizes)[order] > np.quantile(np.asarray(sizes), 1 - share)
            yield f"the {word} {rows.mean():.0%} of jobs".replace(" 0%", " few"), rows


def _rise(change: _Change) -> float:
    return change.after - change.before
