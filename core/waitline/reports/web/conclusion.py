"""The two sentences that open a report: which rule is best and by how much, and who pays."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from waitline.data.results import Result
from waitline.data.run import Run
from waitline.reports.text import duration
from waitline.sweeps.sweep import Sweep
from waitline.units import in_words

_SAME = 0.005  # means that differ by less than this share are the same to a reader
_FOR_GROUPS = 200  # jobs
_LOWER_IS_WORSE = ("service_level",)


class _Change(NamedTuple):
    who: str
    before: float
    after: float


def conclusion(results: Sequence[Result]) -> str:
    results = [result for result in results if result.classes]
    if not results:
        return "No mean wait is known for these rules on this model. Simulate them instead."
    first, best = results[0], min(results, key=_mean)
    if len(results) == 1 or _mean(best) == math.inf:
        return _alone(best, len(results))
    if _alike(_mean(first), _mean(best)):
        best = first
    base = first if best is not first else min(results[1:], key=_mean)
    return f"{_winner(best, base, results)} {_payer(best, base)}"


def _mean(result: Result) -> float:
    return float(result.overall.wait.mean)


def _time(value: float, result: Result) -> str:
    return "without limit" if value == math.inf else in_words(value, result.unit)


def _name(result: Result) -> str:
    return result.discipline + " (approximately)" * (
        "approximation" in getattr(result, "figures", ())
    )


def _alike(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_SAME)


def _unserved(result: Result) -> float:
    return (result.overall.p_abandon or 0) + (result.overall.p_lost or 0)


def _alone(result: Result, rules: int) -> str:
    if _mean(result) == math.inf:
        fit = [name for name, own in result.classes.items() if own.wait.mean < math.inf]
        rest = f"Under {_name(result)}, {len(fit)} of the classes still have a finite one."
        which = "every rule here" if rules > 1 else _name(result)
        return f"Under {which}, the mean wait is without limit. " + (
            rest if fit else "No class is spared."
        )
    said = f"Under {_name(result)}, jobs wait {_time(_mean(result), result)} on average"
    if p95 := result.overall.wait.p95:
        said += f", and 1 in 20 waits {_time(float(p95), result)} or more"
    if share := _unserved(result):
        said += f"; {share:.1%} leave unserved"
    name, worst = max(result.classes.items(), key=lambda pair: pair[1].wait.mean)
    if _alike(float(worst.wait.mean), _mean(result)):
        return f"{said}. No other rule was tried, so nothing here says which is best."
    return (
        f"{said}. Class {name} waits longest, {_time(float(worst.wait.mean), result)} on average."
    )


def _winner(best: Result, base: Result, results: Sequence[Result]) -> str:
    low, high = _mean(best), _mean(base)
    paired = (best if best is not results[0] else base).overall.wait.difference
    if _alike(low, high):
        said = f"{_name(best)} and {_name(base)} give the same mean wait, {_time(low, best)}"
    elif paired and paired.ci95 and paired.ci95[0] <= 0 <= paired.ci95[1]:
        said = f"This run cannot tell the mean waits of {_name(best)} and {_name(base)} apart: "
        said += f"{_time(low, best)} against {_time(high, base)}"
    else:
        said = f"{_name(best)} gives the shortest mean wait: {_time(low, best)}, "
        saved = 100 * (1 - low / high)
        share = f"{saved:.0f}%" if 1 <= saved < 99.5 or not low else f"{min(saved, 99.9):.1f}%"
        said += (
            f"where under {_name(base)} it is without limit"
            if high == math.inf
            else f"{share} less than the {_time(high, base)} under {_name(base)}"
        )
    return f"{said}{_for_the_tail(best, results)}."


def _for_the_tail(best: Result, results: Sequence[Result]) -> str:
    """Another rule, if it is clearly better for those who wait longest."""
    key = "max" if (best.overall.jobs or math.inf) < _FOR_GROUPS else "p99"
    tails = [getattr(result.overall.wait, key) for result in results]
    if None in tails or min(tails) >= 0.95 * (own := getattr(best.overall.wait, key)):
        return ""
    other = results[tails.index(min(tails))]
    what = "the longest wait" if key == "max" else "the slowest 1 in 100"
    both = f"{_time(min(tails), other)} against {_time(own, best)}"
    return f", but {_name(other)} is best for {what} ({both})"


def _payer(best: Result, base: Result) -> str:
    under = f"under {best.discipline}"
    if _unserved(best) > _unserved(base) * 1.05 + 1e-4:
        return (
            f"Those who leave unserved pay for it: {_unserved(best):.1%} of jobs {under}, against "
            f"{_unserved(base):.1%}."
        )
    changes = [own for own in _changes(best, base) if own.after > own.before * (1 + 4 * _SAME)]
    if changes:
        who, before, after = max(changes, key=lambda own: own.after - own.before)
        was = f"in place of {_time(before, base)}"
        return f"The cost falls on {who}: a wait of {_time(after, best)} {under}, {was}.".replace(
            "of without", "without"
        )
    if isinstance(best, Run) and isinstance(base, Run):
        more = np.asarray(best.wait - base.wait, float)
        if not (count := np.count_nonzero(more > 1e-9 * np.asarray(base.sojourn, float))):
            return f"Nobody pays: no job waits longer {under}."
        return (
            f"No class or size of job pays on average, but {count:,} of the {len(more):,} jobs "
            f"wait longer {under}, by up to {_time(more.max(), best)}."
        )
    if len(best.classes) > 1:
        return f"No class waits longer on average {under}, though single jobs may."
    return "With one class, these figures do not show who pays; a replay of a sample does."


def _changes(best: Result, base: Result) -> Iterator[_Change]:
    """In the mean wait of each group of jobs that a reader could name."""
    if isinstance(best, Run) and isinstance(base, Run):
        after, before = (np.asarray(run.wait, float) for run in (best, base))
        if len(after) < _FOR_GROUPS:
            row = int(np.argmax(after - before))
            others = int(np.count_nonzero(after > before * (1 + 1e-9))) - 1
            who = f"{others + 1} jobs, and most on " * (others > 0) + f"job {best.trace.id[row]}"
            yield _Change(who, before[row], after[row])
            return
    named = (
        pair for pair in best.classes.items() if pair[0] in base.classes and len(best.classes) > 1
    )
    found = [
        _Change(f"class {n}", float(base.classes[n].wait.mean), float(s.wait.mean))
        for n, s in named
    ]
    yield from found
    if isinstance(best, Run) and all(own.after <= own.before * (1 + 4 * _SAME) for own in found):
        widths = best.trace.width
        for sizes, word in [
            (best.trace.service, "largest"),
            (-best.trace.service, "smallest"),
            *([] if widths is None else [(widths, "widest")]),
        ]:
            for share in (0.1, 0.01):
                rows = sizes > np.quantile(sizes, 1 - share)
                if np.count_nonzero(rows) >= 20:
                    who = f"the {word} {rows.mean():.0%} of jobs".replace(" 0%", " few")
                    yield _Change(who, before[rows].mean(), after[rows].mean())


def sweep_conclusion(sweep: Sweep, name: str) -> str:
    rows = [row for row in sweep.rows if row["figure"] == name and not row["class"]]
    sign, unit = (
        -1 if name in _LOWER_IS_WORSE else 1,
        sweep.unit if name in ("wait", "sojourn") else None,
    )
    what = f"mean {name}" if name in ("wait", "sojourn") else name.replace("_", " ")
    points: dict[str, list[tuple[float, str]]] = {}
    for row in rows:
        where = ", ".join(
            f"{key} {row[key]:{'.4g' * isinstance(row[key], float)}}" for key in sweep.varied
        )
        value = math.inf if row["predicted"] == math.inf else row["mean"]
        points.setdefault(where, []).append((sign * value, row["discipline"]))

    def said(value: float) -> str:
        return "no limit" if value == math.inf else duration(abs(value), unit, 3)

    (start, low), (end, high) = (list(points.items())[i] for i in (0, -1))
    if len(low) == 1:
        (value, _), where = min((own[0], where) for where, own in points.items())
        return (
            f"Under {low[0][1]}, the {what} goes from {said(low[0][0])} at {start} to "
            f"{said(high[0][0])} at {end}. It is best at {where}: {said(value)}."
        )
    winners = [min(own)[1] for own in points.values()]
    best = max(dict.fromkeys(winners), key=winners.count)
    count = f"{winners.count(best)} of the {len(winners)} points"
    others = ", ".join(f"{said(value)} under {rule}" for value, rule in sorted(high)[:4])
    return f"{best} has the best simulated {what} at {count}. At {end} it is {others}."
