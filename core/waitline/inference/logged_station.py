"""What a log shows of its station: the overhead, and the servers."""

from fractions import Fraction

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.facade import inner
from waitline.inference.infer_shifts import require_logged_starts
from waitline.inference.lags import more_between_jobs
from waitline.inference.overhead import ShownOverhead, overhead_in
from waitline.messages import Message, advice
from waitline.time.local_time import DAY, HOUR
from waitline.time.spells import under_way
from waitline.trace.logged import Logged
from waitline.trace.trace import Trace
from waitline.types import Floats, Indices, Options

_CONSTANT = 0.9  # the share of the handovers at which a constant number must be at work
_FEWEST_AT_A_CAP = 30  # arrivals that fill the room
_NOTABLE = 0.01  # the share of the time with a queue that a closure must take
_STEPS = {"1s": 1, "5s": 5, "15s": 15, "1min": 60, "5min": 300, "15min": 900, "1h": HOUR}
_STEPS |= {"4h": 4 * HOUR, "1d": DAY}
_STEP = 1.5  # mean services
_MOST_STEPS = 100_000
_STRETCH = 50  # handovers, over which an overhead that varies averages out


@attrs.frozen
class LoggedStation:
    overhead: ShownOverhead
    servers: int | None
    """Their number, if that is constant."""
    least: int
    usual: int
    most: int
    """The fewest, the median and the most at work while others wait, but for rare extremes."""
    peak: int
    """The most that were ever at work."""
    saturated: bool
    """Whether any job had to wait. If none did, there may have been any number of idle servers."""
    step: str
    """A step in which to infer the shifts, as an option takes it."""
    wide: bool = False
    room: int | None = None
    """The limit on the jobs present, if the log seems to have one."""

    @property
    def is_sure(self) -> bool:
        """Whether the starts show how many servers there were, and not only a lower bound."""
        return self.saturated and not self.wide

    @property
    def options(self) -> Options:
        """The arguments with which `replay` has this station."""
        if self.servers is None:
            return {"infer_shifts": self.step}
        return {"servers": self.servers} | (
            {"overhead": str(self.overhead)} if self.overhead else {}
        )

    @property
    def in_words(self) -> str:
        """A sentence on the servers, with no full stop."""
        if self.servers is None:
            return (
                f"The log has from {self.least:,} to {self.most:,} servers at work while jobs "
                "wait, so its staff seems to change"
            )
        if self.is_sure:
            return f"The log has {self.servers:,} server(s) at work whenever jobs wait"
        return f"The log has up to {self.peak:,} server(s) at work at once"

    @property
    def messages(self) -> tuple[Message, ...]:
        if self.room:
            text = (
                f"the log often has {self.room:,} jobs present and never more, so it seems to turn "
                f"jobs away. A what-if needs {advice('limit', self.room)}, and a row for each"
            )
            return (Message("room-limited", "warning", text),)
        if self.saturated:
            return ()
        text = (
            f"no job waited for a server, so the log shows only that there were {self.most:,} or "
            "more"
        )
        return (Message("servers-unseen", "note", text),)


def station_in(trace: Trace) -> LoggedStation:
    """Returns what the logged waits show. Raises InputError if there are too few of them."""
    require_logged_starts(trace)
    if inner(trace).log.lacks_services:
        raise InputError(
            "its services were drawn, so the log does not show who was in service; name them with "
            f"{advice('service')}, or the ends with {advice('end')}"
        )
    overhead = overhead_in(trace)
    logged = Logged.of(trace)
    log, surely = overhead.as_held(logged), overhead.surely_held(logged)
    step, wide = _step_for(trace, log), trace.width is not None
    peak, busy = int(surely.busy(np.sort(log.began)).max()), surely.busy(log.handovers)
    if wide or not len(busy):  # a wide job may wait beside idle servers
        count, saturated = inner(trace).log.servers or peak, bool(len(busy))
        return LoggedStation(overhead, count, count, count, count, peak, saturated, step, wide)
    if overhead.is_spread:
        busy = _means_while_jobs_wait(log, more_between_jobs(log, overhead.tail))
    least, usual, most = np.percentile(busy, [5, 50, 95], method="nearest").astype(int).tolist()
    if least == usual:
        least = min(least, _fewest_while_jobs_wait(log, overhead.possibly_held(logged)))
    is_constant = (busy == usual).mean() >= _CONSTANT and least == usual
    servers = usual if is_constant else None
    if is_constant and overhead.is_spread and overhead.after:
        overhead = _given_the_servers(overhead, logged, usual)
    room = _room_in(logged, most)
    return LoggedStation(overhead, servers, least, usual, most, peak, True, step, room=room)


def _given_the_servers(overhead: ShownOverhead, logged: Logged, servers: int) -> ShownOverhead:
    """Returns a closer estimate of an overhead that varies, by Little's law.

    While jobs wait, each server that is not serving is between two jobs.
    """
    log = overhead.surely_held(logged)
    times = np.unique(np.concatenate([log.came, log.began, log.left]))
    queued = np.diff(times) * (log.waiting(times[:-1]) > 0)
    tail = float(queued @ (servers - log.busy(times[:-1]))) / len(log.handovers)
    after = max(overhead.after + tail - overhead.tail, 0)
    return attrs.evolve(overhead, after=log.rounded(float(f"{after:.3g}")))


def _room_in(log: Logged, servers: int) -> int | None:
    """Returns the most jobs that were present, if that was reached too often for chance."""
    counts = np.bincount(under_way(log.came, log.left, np.unique(log.came)))
    most = len(counts) - 1
    is_a_cap = most > servers and counts[most] >= max(_FEWEST_AT_A_CAP, counts[most - 1] / 3)
    return most if is_a_cap and len(np.unique(log.came)) > 0.9 * len(log.came) else None


def _fewest_while_jobs_wait(log: Logged, possibly: Logged) -> int:
    """Returns the fewest servers that can have been at work, for any notable time with a queue.

    A place that closes starts no job, so its handovers do not show that.
    """
    times = np.unique(np.concatenate([log.came, log.began, possibly.left]))
    queued = np.diff(times) * (log.waiting(times[:-1]) > 0)
    shares = np.cumsum(np.bincount(possibly.busy(times[:-1]), queued)) / queued.sum()
    return int(np.searchsorted(shares, _NOTABLE))


def _means_while_jobs_wait(log: Logged, more: float) -> Indices:
    """Returns the mean number at work while jobs wait, for each stretch of many handovers."""
    times = np.unique(np.concatenate([log.came, log.began, log.left]))
    weights: Floats = np.diff(times) * (log.waiting(times[:-1]) > 0)
    stretch = np.searchsorted(log.handovers, times[:-1], "right") // _STRETCH
    sums, totals = (np.bincount(stretch, w) for w in (weights * log.busy(times[:-1]), weights))
    return np.maximum(np.rint(sums[totals > 0] / totals[totals > 0] + more), 1).astype(np.intp)


def _step_for(trace: Trace, log: Logged) -> str:
    """Returns a round length that is near a service, since staff seldom change more often."""
    axis = inner(trace).axis
    wanted = _STEP * float((log.left - log.began)[log.served].mean())
    shortest = 4 * float(log.left.max()) / _MOST_STEPS
    wanted = max(wanted, shortest)
    if axis.second:
        seconds = wanted / float(axis.second)
        if 0.3 < seconds < 3 * DAY:
            # People's shifts change on the quarter hour, however long their jobs take.
            seconds = min(
                seconds, max(_STEPS["15min"], seconds / 16, shortest / float(axis.second))
            )
            return min(_STEPS, key=lambda name: abs(np.log(_STEPS[name] / seconds)))
        return f"{float(f'{seconds:.1g}'):g}s"
    return f"{float(f'{wanted / float(axis.unit or Fraction(1)):.1g}'):g}"
