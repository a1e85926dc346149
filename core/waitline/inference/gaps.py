"""Finds the jobs in which a replay's distance from its log lies."""

from collections.abc import Iterator

import numpy as np

from waitline.facade import inner
from waitline.inference.reproduction import parts_of
from waitline.results.run import Run
from waitline.time.local_time import DAY, HOUR
from waitline.trace.trace import Trace
from waitline.types import Flags, Floats, Json

_FEWEST = 100  # jobs in the log
_LEAST_GAP = 0.1  # of the logged waits
_MOST_EXAMINED = 200_000  # jobs
_MOST_CLASSES = 30
_FEWEST_IN_A_GROUP = 10
_LENGTHS = {"1 s": 1, "10 s": 10, "1 min": 60, "5 min": 300, "15 min": 900, "1 h": HOUR}
_LENGTHS |= {"4 h": 4 * HOUR, "12 h": 12 * HOUR, "1 d": DAY, "7 d": 7 * DAY}
_QUANTILES = (0.5, 0.75, 0.9, 0.99)


def gap_in(run: Run) -> Json | None:
    """Returns a group that has most of the gap in the total wait, and few of the jobs.

    `of` names it, and `jobs` and `gap` are its shares of each. There may be no such group.
    """
    trace = run.trace
    assert trace.logged_wait is not None
    rows = np.flatnonzero(np.isfinite(trace.logged_wait))
    rows = rows[:: len(rows) // _MOST_EXAMINED + 1]
    gaps = trace.logged_wait[rows] - np.asarray(run.wait, float)[rows]
    if len(rows) < _FEWEST or abs(gaps.sum()) <= _LEAST_GAP * trace.logged_wait[rows].sum():
        return None
    best: Json = {"jobs": 0.0, "gap": 0.0}
    for name, flags in _groups(trace):
        members = flags[rows]
        jobs, gap = float(members.mean()), float(gaps[members].sum() / gaps.sum())
        stands_out = members.sum() >= _FEWEST_IN_A_GROUP and gap >= max(2 * jobs, 0.5)
        if stands_out and min(gap, 1) - jobs > min(best["gap"], 1) - best["jobs"]:
            best = {"of": name, "jobs": jobs, "gap": gap}
    return best if "of" in best else None


def _groups(trace: Trace) -> Iterator[tuple[str, Flags]]:
    """Yields groups of jobs that have a plain name."""
    classes = inner(trace).classes
    if len(classes.names) <= _MOST_CLASSES:
        for code, name in enumerate(classes.names):
            yield f"jobs of class {name}", classes.codes == code
    if trace.estimate is not None:
        yield from _by_length("jobs that ask for", trace.estimate, trace)
    yield from _by_length("jobs that take", trace.service, trace)
    if trace.width is not None:
        for power in range(int(trace.width.max()).bit_length()):
            yield f"jobs that hold over {2**power:,} server(s)", trace.width > 2**power
    yield from _by_time(trace)


def _by_length(words: str, lengths: Floats, trace: Trace) -> Iterator[tuple[str, Flags]]:
    second = inner(trace).axis.second
    if second:
        limits = {name: float(seconds * second) for name, seconds in _LENGTHS.items()}
    else:
        rounded = (float(f"{value:.1g}") for value in np.quantile(lengths, _QUANTILES))
        limits = {f"{value:g}": value for value in rounded}
    for name, limit in limits.items():
        yield f"{words} over {name}", lengths > limit
        yield f"{words} {name} or less", lengths <= limit


def _by_time(trace: Trace) -> Iterator[tuple[str, Flags]]:
    places, parts = parts_of(trace)
    for length in (1, 2, 4, 8):
        for first in range(24):
            if parts != "equal stretches":
                name = f"jobs that come from {first:02}:00 to {(first + length) % 24:02}:00"
                yield name, (places - first) % 24 < length
            elif first + length <= 24:
                since, until = first / 24, (first + length) / 24
                name = f"jobs that come from {since:.0%} to {until:.0%} of the way through the log"
                yield name, (places >= first) & (places < first + length)
