"""Which means are endless, and which differ by more than chance."""

import math
from collections.abc import Sequence

import numpy as np

from waitline.facade import inner
from waitline.results.figures import FIGURES, UNSERVED
from waitline.results.results import Measure, Result, Summary
from waitline.results.sweep import Sweep
from waitline.types import Floats, Row

_SAME = 0.005  # means that differ by less than this share are the same to a reader
_BATCHES, _SURE = 20, 3.0  # standard errors; it is high, since many groups may be tried


def mean_wait(result: Result, name: str | None = None) -> float:
    """Returns the mean wait of a class, or of all jobs.

    Without a steady state a simulation shows only how long it ran, so it is infinite or NaN.
    """
    wait = (result.overall if name is None else result.classes[name]).wait
    endless = any(message.code == "no-steady-state" for message in result.messages)
    if wait.predicted == math.inf or (endless and (name is None or len(result.classes) == 1)):
        return math.inf
    return math.nan if endless and wait.predicted is None else float(wait.mean)


def unserved(summary: Summary) -> float:
    """Returns the share of the jobs that leave unserved."""
    return float(sum(getattr(summary, share.name) or 0 for share in UNSERVED))


def has_clients(result: Result) -> bool:
    """Returns whether its jobs may time out or try again."""
    summary = result.overall
    return summary.attempts_per_job is not None or summary.p_timed_out is not None


def clients_fail(results: Sequence[Result]) -> bool:
    """Returns whether some client is not served, so that a short wait may be no gain."""
    return any(map(has_clients, results)) and any(unserved(result.overall) for result in results)


def served_range(summary: Summary) -> tuple[float, float] | None:
    """Returns the range of the share that a what-if serves, if there is room for doubt."""
    shares = summary.shares or {}
    ranges = [shares[share.name].range for share in UNSERVED if share.name in shares]
    fewest, most = (sum(ends[side] for ends in ranges if ends) for side in (0, 1))
    if math.isclose(fewest, most, rel_tol=1e-4):
        return None
    return max(1 - most, 0), max(1 - fewest, 0)


def marked_rows(sweep: Sweep) -> list[Row]:
    """Returns a sweep's rows, with the times of all jobs predicted infinite where they diverge."""
    rows = list(sweep.rows)
    for i, row in enumerate(sweep.rows):
        if i in inner(sweep).endless and not row["class"] and FIGURES[row["figure"]].is_time:
            rows[i] = {**row, "predicted": math.inf}
    return rows


def alike(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_SAME)


def within_noise(a: Measure, b: Measure) -> bool:
    """Returns whether two simulated means on the same jobs may be equal, or the other way round."""
    if not (a.ci95 and b.ci95):
        return False
    if a.predicted is not None and b.predicted is not None:
        agree = (a.predicted < b.predicted) == (a.mean < b.mean)
        return alike(a.predicted, b.predicted) or not agree

    def reach(measure: Measure | None) -> float:
        return (measure.ci95[1] - measure.ci95[0]) / 2 if measure and measure.ci95 else 0.0

    # Each is paired with the first rule, so the sum of those reaches bounds that of the two.
    paired = reach(a.difference) + reach(b.difference) if a.difference or b.difference else math.inf
    return bool(abs(float(a.mean - b.mean)) <= min(paired, reach(a) + reach(b)))


def surely_positive(changes: Floats) -> bool:
    """Returns whether the mean of some changes, in order of time, is above 0 beyond chance."""
    if len(changes) < _BATCHES:
        return False
    means = np.array([part.mean() for part in np.array_split(changes, _BATCHES)])
    # A few busy spells can hold nearly all of a change that is real; then none is the other way.
    return bool(
        means.mean() > _SURE * means.std(ddof=1) / math.sqrt(_BATCHES)
        or (means.min() >= 0 and np.count_nonzero(means) >= _BATCHES // 2)
    )
