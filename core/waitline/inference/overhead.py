"""Estimates from a log the overhead before and after service.

Ringing shows as a floor under the waits: even a job that finds a free server has one. Work after
service shows as a lag between one job's end and the start of a job that was waiting for it.
"""

import attrs
import numpy as np

from waitline.facade import inner
from waitline.inference.lags import lag_in
from waitline.messages import Message, advice
from waitline.model.overhead import Overhead
from waitline.results.text import duration
from waitline.time.spells import under_way
from waitline.trace.logged import Logged
from waitline.trace.trace import Trace, unit_in
from waitline.types import Floats

_FEWEST = 30  # jobs that show it
_MOST_EXAMINED = 50_000  # jobs
_BELOW_A_FLOOR = 0.02  # the share of the served whose wait may be 0 all the same
_NEARBY = 8  # starts on either side, at which the staff is taken to be the same
_SURELY_QUEUED = 3  # times the median ringing


@attrs.frozen
class ShownOverhead(Overhead):
    """The mean overhead that a log shows."""

    longest_ringing: float = 0.0
    """A wait that is no longer than this is no sign of a queue."""
    varies: bool = False
    """Whether the lag from an end to the next start differs from job to job."""
    is_spread: bool = False
    """Whether it differs so much that it has no usual length."""

    @property
    def plain(self) -> Overhead:
        return Overhead(self.before, self.after)

    def as_held(self, log: Logged) -> Logged:
        """Returns the log with each job's overhead counted as time at a server."""
        return log.rung(self.before, self.longest_ringing, self.after)


def as_stated(overhead: Overhead, trace: Trace) -> ShownOverhead:
    """Returns an overhead that the user gave, with what the log shows of how it varies."""
    shown = overhead_in(trace) if overhead else ShownOverhead()
    longest = shown.longest_ringing if overhead.before else 0.0
    varies = shown.varies or overhead != shown.plain
    return ShownOverhead(
        overhead.before,
        overhead.after,
        longest,
        bool(overhead) and varies,
        bool(overhead.after) and shown.is_spread,
    )


def overhead_in(trace: Trace) -> ShownOverhead:
    """Returns the overhead, which is none if the log shows none or has no waits."""
    if inner(trace).log.recovered:  # its waits were derived, and its jobs may have shared servers
        return ShownOverhead()
    if trace.logged_wait is None or np.isfinite(trace.logged_wait).sum() < _FEWEST:
        known = inner(trace).log.overhead
        return ShownOverhead(known.before, known.after)
    log = Logged.of(trace).first(_MOST_EXAMINED)
    if log.served.sum() < _FEWEST:
        return ShownOverhead()
    before, longest = _ringing(log)
    lag = lag_in(log.rung(before, longest))
    return ShownOverhead(before, lag.mean, longest, lag.varies, lag.is_spread)


def note_of(overhead: Overhead, trace: Trace | None = None) -> Message:
    """Returns the note that says what overhead was found, in the unit of the trace."""
    parts = []
    if overhead.before:
        length = _length(overhead.before, trace)
        parts.append(f"{length} before its service, which the log counts as waiting")
    if overhead.after:
        parts.append(f"{_length(overhead.after, trace)} after it has left")
    text = (
        f"the log shows that each job holds its server for {', and '.join(parts)}. That is "
        f"allowed for; {advice('overhead', 0)} leaves it out"
    )
    return Message("overhead-inferred", "note", text)


def _length(time: float, trace: Trace | None) -> str:
    second = trace and inner(trace).axis.second
    if trace and second and unit_in(trace):
        return duration(time / float(second), "s", 3)
    return f"{time:.3g}"


def _ringing(log: Logged) -> tuple[float, float]:
    """Returns the mean and the longest wait of the jobs that found a server free."""
    waits = (log.began - log.came)[log.served]
    if (waits == 0).mean() > _BELOW_A_FLOOR:
        return 0.0, 0.0
    free = _waits_beside_free_servers(log)
    if len(free) < _FEWEST or not np.median(free):
        return 0.0, 0.0
    free = free[free <= _SURELY_QUEUED * np.median(free)]
    usual = log.rounded(float(np.median(free)))
    if np.isclose(free, usual, rtol=1e-6).mean() > 2 / 3:
        return usual, usual
    # The longest of all the jobs may well be a little longer than that of these.
    longest = 2 * free.max() - np.percentile(free, 90)
    return log.rounded(float(f"{free.mean():.2g}")), float(longest)


def _waits_beside_free_servers(log: Logged) -> Floats:
    """Returns the waits of the jobs that came when the most servers were to spare.

    The servers are at least as many as were at work shortly before, and again shortly after.
    """
    order = np.argsort(log.began[log.served], kind="stable")
    came, began = log.came[log.served][order], log.began[log.served][order]
    busy = np.pad(log.busy(began), _NEARBY)
    windows = np.lib.stride_tricks.sliding_window_view(busy, _NEARBY).max(1)
    staff = np.minimum(windows[: len(came)], windows[_NEARBY + 1 :])
    spare = staff - under_way(log.came, log.left, came, log.widths)
    enough = spare >= 0
    if enough.sum() > 4 * _FEWEST:
        enough = spare >= np.percentile(spare[enough], 75, method="lower")
    return np.asarray((began - came)[enough])
