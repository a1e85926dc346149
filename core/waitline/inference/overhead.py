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
_SURELY_QUEUED = 7  # times the median ringing
_SAME = 1e-5  # the share by which two equal lengths may differ in rounding
_LONGEST = 6  # times the mean of an overhead that has no usual length


@attrs.frozen
class ShownOverhead(Overhead):
    """The mean overhead that a log shows."""

    longest_ringing: float = 0.0
    """A wait that is no longer than this is no sign of a queue."""
    slack: float = 0.0
    """By how much one job's overhead may differ from the mean, through rounding or jitter."""
    is_spread: bool = False
    """Whether it differs so much from job to job that it has no usual length."""
    ringing_varies: bool = False

    @property
    def plain(self) -> Overhead:
        return Overhead(self.before, self.after)

    @property
    def tail(self) -> float:
        """How long after each job's end `as_held` has its server at work."""
        return self.after + self.before if self.ringing_varies else self.after

    def as_held(self, log: Logged) -> Logged:
        """Returns the log with each job's overhead counted as time at a server."""
        return self._with_tail(log, self.tail)

    def surely_held(self, log: Logged) -> Logged:
        """Returns the same with the shortest overhead that a job may have had."""
        return self._with_tail(log, 0.0 if self.is_spread else self.tail - self.slack)

    def possibly_held(self, log: Logged) -> Logged:
        """Returns the same with the longest."""
        return self._with_tail(log, self.tail * (_LONGEST if self.is_spread else 1) + self.slack)

    def _with_tail(self, log: Logged, tail: float) -> Logged:
        """Ringing that varies cannot be placed, so it counts as the end of the job before."""
        if self.ringing_varies:
            return log.queued_after(self.longest_ringing).rung(0, 0, tail)
        return log.rung(self.before, self.longest_ringing, tail)


def as_stated(overhead: Overhead, trace: Trace) -> ShownOverhead:
    """Returns an overhead that the user gave, with what the log shows of how it varies."""
    if not overhead:
        return ShownOverhead()
    shown = overhead_in(trace)
    if not overhead.before:
        shown = attrs.evolve(shown, longest_ringing=0.0, ringing_varies=False)
    # Whatever is stated beyond the lag that the log shows cannot have held every server.
    slack = shown.slack + max(float(overhead.total - shown.total), 0)
    return attrs.evolve(shown, before=overhead.before, after=overhead.after, slack=slack)


def overhead_in(trace: Trace) -> ShownOverhead:
    """Returns the overhead, which is none if the log shows none or has no waits."""
    if inner(trace).log.recovered:  # its waits were derived, and its jobs may have shared servers
        return ShownOverhead()
    if inner(trace).log.lacks_services:
        return ShownOverhead()
    if trace.logged_wait is None or np.isfinite(trace.logged_wait).sum() < _FEWEST:
        known = inner(trace).log.overhead
        return ShownOverhead(known.before, known.after)
    log = Logged.of(trace).first(_MOST_EXAMINED)
    if log.served.sum() < _FEWEST:
        return ShownOverhead()
    rings = _ringing_in(log)
    if not len(rings):
        lag = lag_in(log)
        return ShownOverhead(0.0, lag.mean, 0.0, lag.slack, lag.is_spread)
    low, usual, high = np.percentile(rings, [10, 50, 90]).tolist()
    if high - low > max(log.tick * 1.5, _SAME * usual):
        return _with_varying_ringing(log, rings)
    rings = rings[rings <= usual + max(log.tick * 1.5, _SAME * usual)]
    before = log.rounded(float(f"{rings.mean():.{2 if high > low and log.tick else 6}g}"))
    longest = float(rings.max())
    lag = lag_in(log.rung(before, longest))
    slack = max(lag.slack, 2 * abs(longest - before))
    return ShownOverhead(before, lag.mean, longest, slack, lag.is_spread)


def _with_varying_ringing(log: Logged, rings: Floats) -> ShownOverhead:
    """Returns the overhead from the lag between an end and a logged start, which has both parts."""
    low, usual, high = np.percentile(rings, [10, 50, 90]).tolist()
    before = log.rounded(float(f"{rings.mean():.2g}"))
    # The longest of all the jobs may well be a little longer than that of these.
    longest = float(2 * rings.max() - high)
    reach = (high - low) / 2
    lag = lag_in(log.queued_after(longest), reach)
    after = lag.mean - (before if lag.is_spread else usual)
    after = log.rounded(float(f"{after:.2g}")) if after > reach / 2 else 0.0
    return ShownOverhead(before, after, longest, is_spread=True, ringing_varies=True)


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


def _ringing_in(log: Logged) -> Floats:
    """Returns the ringing of the jobs that found a server free, or nothing if there is none.

    With no ringing, many jobs wait for no time at all. A short ringing may be cut to 0 by the
    clock, but then a wait of one tick is about as common.
    """
    waits = (log.began - log.came)[log.served]
    of_a_tick = (waits > 0) & (waits < 1.5 * log.tick)
    if (waits == 0).mean() > max(_BELOW_A_FLOOR, 2 * of_a_tick.mean()):
        return waits[:0]
    free = _waits_beside_free_servers(log)
    if len(free) < _FEWEST or not np.median(free):
        return waits[:0]
    usual = np.median(free)
    same = abs(free - usual) <= max(1.5 * log.tick, _SAME * usual)
    return free[same if same.mean() > 2 / 3 else free <= _SURELY_QUEUED * usual]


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
