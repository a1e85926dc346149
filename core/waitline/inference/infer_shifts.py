"""Estimates from a log how many servers were on duty.

When a job that has waited is started, every server is at work, so those in service are the servers.
Any other start shows only that there are so many at least. A job that waits shows that there are no
more. A server counts as at work during its job's overhead.
"""

from fractions import Fraction

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.facade import inner
from waitline.inference.lags import more_between_jobs
from waitline.inference.lulls import bridged, carried_on, daily_roster, in_lulls
from waitline.inference.overhead import ShownOverhead
from waitline.messages import advice, either
from waitline.model.overhead import Overhead
from waitline.time.grid import Grid
from waitline.time.instants import from_time_zero
from waitline.trace.logged import Logged
from waitline.trace.trace import Trace
from waitline.types import Flags, Floats, Indices, Json

EVIDENCE = ("seen", "as nearby", "lower bound")
OVERHEAD_COLUMNS = ("overhead_before", "overhead_after")

_SEEN, _BETWEEN, _LOWER_BOUND = range(3)
_MEMORY = 10  # mean services, for which a step is taken to be like its neighbours


@attrs.frozen(eq=False)
class Inferred:
    """The servers that a log shows on duty. Each array has an entry for each interval."""

    grid: Grid
    servers: Indices
    evidence: Indices
    """How each number is known, as a place in EVIDENCE."""
    jobs: Indices
    overhead: Overhead
    fewest: Indices
    """The servers if none was idle, wherever the log cannot show that."""
    most: Indices
    """The servers if as many were idle as is likely."""
    emptied: Flags
    """Whether the log has nobody to serve in the step, so that its servers may have left or not."""

    @property
    def shifts(self) -> list[tuple[Fraction, int]]:
        return self.shifts_of(self.servers)

    def shifts_of(self, servers: Indices) -> list[tuple[Fraction, int]]:
        zero = self.grid.zero if self.grid.period else 0
        changes = np.flatnonzero(np.diff(servers, prepend=-1)).tolist()
        shifts = [(zero + self.grid.start_of(i), int(servers[i])) for i in changes]
        return from_time_zero(shifts, self.grid.period)

    def staying(self, servers: Indices) -> Indices:
        """Returns these servers, with those before each step that is `emptied` staying on."""
        last = np.maximum.accumulate(np.where(self.emptied, 0, np.arange(len(servers))))
        return np.maximum(servers, servers[last] * ~self.emptied[last])

    @property
    def note(self) -> str:
        used = self.jobs > 0
        low, high = self.servers[used].min(), self.servers[used].max()
        number = f"{low} to {high}" if high > low else f"{low}"
        text = f"the log shows {number} server(s) on duty"
        bounds = used & (self.evidence == _LOWER_BOUND)
        if bounds.any():
            share = self.jobs[bounds].sum() / self.jobs.sum()
            text += (
                f". That is only a lower bound in {bounds.sum():,} of the {used.sum():,} steps "
                f"that have arrivals, with {share:.0%} of the jobs"
            )
        nearby = np.count_nonzero(used & (self.evidence == _BETWEEN))
        if nearby:
            text += f". In {nearby:,} step(s) with no waits, it is taken from those nearby or alike"
        if nearby or bounds.any():
            text += f"; {either('--shifts-out', 'inferred_shifts')} marks each"
        return text

    def rows(self) -> list[Json]:
        """Returns the rows of a file of these shifts."""
        second = self.grid.axis.second
        lengths = self.overhead.scaled(1 / second) if second else self.overhead
        texts = (f"{time:.12g}{'s' if second else ''}" for time in (lengths.before, lengths.after))
        overhead = dict(zip(OVERHEAD_COLUMNS, texts, strict=True)) if lengths else {}
        return [
            {
                "from": self.grid.label_of(i),
                "servers": count,
                "evidence": EVIDENCE[self.evidence[i]],
                **overhead,
            }
            for i, count in enumerate(self.servers.tolist())
        ]


def require_logged_starts(trace: Trace) -> None:
    """Raise InputError unless the log shows who was in service at each time."""
    if inner(trace).bursts:
        raise InputError(
            "the log does not show when each burst was served, and so not how many servers were "
            f"at work; give {advice('servers')} or {advice('shifts')}"
        )
    if trace.logged_wait is None or not np.isfinite(trace.logged_wait).any():
        raise InputError(
            "shifts are inferred from when each job really started; name a column with "
            f"{advice('logged_wait')} or {advice('start')}"
        )
    unknown = np.isnan(trace.logged_wait) & (trace.service > 0)
    if unknown.mean() > 0.05:
        raise InputError(
            f"{unknown.sum():,} job(s) have no logged wait, so the log does not show who was in "
            f"service; write 0 for those that had none, or give {advice('shifts')}"
        )
    if not Logged.of(trace).served.any():
        raise InputError(
            f"no job in the log was served, so it shows no servers; give {advice('servers')}"
        )


@attrs.frozen(eq=False)
class _Counts:
    """What the log shows in each step, before any lull is filled."""

    grid: Grid
    least: Floats
    most: Floats
    """The bounds on its servers."""
    seen: Flags
    measured: Floats
    """Whether a job that had waited was started, and the servers if one was."""
    attended: Flags
    """Whether any job is there, or has only just left."""
    memory: float
    """For how many steps the staff is taken to be like that nearby."""


def inferred_from(
    trace: Trace, step: Fraction, period: Fraction | None, overhead: ShownOverhead
) -> Inferred:
    """Returns the servers on duty in each step. With a `period`, like steps share a number."""
    counts, narrow = _counts_in(trace, step, period, overhead), trace.width is None
    grid, seen, most = counts.grid, counts.seen, counts.most
    usual = np.full(len(grid), -1.0)
    if narrow:
        usual = daily_roster(counts.measured * seen, seen | (most == 0), grid)
    is_closed = (usual == 0) & (counts.least == 0)
    is_open = counts.attended & (most > 0) & ~is_closed
    bound = np.maximum(counts.least, is_open)
    known = np.where(seen, counts.measured, bound)
    is_last = np.arange(len(grid)) == (-1 if period else len(grid) - 1)  # it holds for ever
    widest = 1 if trace.width is None else trace.width.max()

    def filled(*guesses: Floats) -> Indices:
        guess = np.minimum(np.max(guesses, axis=0), most)
        servers = np.where(seen, known, np.maximum(bound, guess))
        return np.asarray(np.maximum(servers, is_last * widest), np.intp)

    nearby = bridged(counts.measured, seen, counts.memory) * ~is_closed
    fewest = servers = most_servers = filled(nearby)
    if narrow:
        likely, generous = in_lulls(known, usual, counts.memory)
        servers = filled(nearby, likely * is_open)
        most_servers = filled(nearby, generous * is_open, carried_on(known, seen, ~is_open))
    evidence = np.where(servers > np.maximum(bound, is_last * widest), _BETWEEN, _LOWER_BOUND)
    evidence[(seen | (servers == most)) & narrow] = _SEEN
    arrivals = grid.cells_of(inner(trace).times["arrival"].offsets)
    jobs = np.bincount(grid.places[arrivals], minlength=len(grid))
    emptied = ~(seen | is_closed) & (most == np.inf) & ((jobs == 0) | is_last) & narrow
    return Inferred(grid, servers, evidence, jobs, overhead.plain, fewest, most_servers, emptied)


def _counts_in(
    trace: Trace, step: Fraction, period: Fraction | None, overhead: ShownOverhead
) -> _Counts:
    logged, narrow = Logged.of(trace), trace.width is None
    log, surely = overhead.as_held(logged), overhead.surely_held(logged)
    grid = Grid.over(inner(trace).times["arrival"], step, period, log.began)

    def places(times: Floats) -> Indices:
        return grid.places[grid.cells_of(times)]

    starts = np.sort(log.began[log.served])
    least, most = np.zeros(len(grid)), np.full(len(grid), np.inf)
    np.maximum.at(least, places(starts), surely.busy(starts))
    if narrow:  # a wide job may wait beside idle servers
        times = np.unique(np.concatenate([grid.edges[:-1], log.came, log.left]))
        times = times[(log.waiting(times) > 0) & (times < grid.edges[-1])]
        np.minimum.at(most, places(times), overhead.possibly_held(logged).busy(times))
    if overhead.is_spread:
        means, seen = _over_the_queue(log, grid)
        means += more_between_jobs(log, overhead.tail)
    else:
        means, seen = _while_others_wait(surely, grid)
    measured = np.floor(means + 0.5) if narrow else least
    lately = _MEMORY * float((log.left - log.began)[log.served].mean())
    # Closing at the log's last departure would strand the jobs of a replay that runs a little late.
    about = np.searchsorted(np.sort(logged.came), grid.edges[1:])
    about -= np.searchsorted(np.sort(log.left) + lately, grid.edges[:-1])
    attended = grid.pooled(about > 0) > 0
    return _Counts(grid, least, most, seen, measured, attended, max(lately / float(step), 1))


def _over_the_queue(log: Logged, grid: Grid) -> tuple[Floats, Flags]:
    """Returns for each step the mean number at work while jobs wait, and whether any did."""
    times = np.unique(np.concatenate([grid.edges, log.came, log.began, log.left]))
    since = times[:-1]
    weights, places = np.diff(times) * (log.waiting(since) > 0), grid.places[grid.cells_of(since)]
    sums = np.bincount(places, weights * log.busy(since), len(grid))
    totals = np.bincount(places, weights, len(grid))
    handed = np.bincount(grid.places[grid.cells_of(log.handovers)], minlength=len(grid)) > 0
    return np.maximum(sums / np.where(totals > 0, totals, 1.0), 1), handed & (totals > 0)


def _while_others_wait(log: Logged, grid: Grid) -> tuple[Floats, Flags]:
    """Returns for each step the mean number at work at a handover, and whether it has any.

    More servers hand over more often, so each counts for the time with a queue that led up to it.
    """
    handovers = log.handovers
    cells = grid.cells_of(handovers)
    times = np.union1d(log.came, log.began)
    queued = np.append(0, np.cumsum(np.diff(times) * (log.waiting(times[:-1]) > 0)))
    since = np.maximum(np.append(0, handovers[:-1]), grid.edges[cells])
    weights = np.interp(handovers, times, queued) - np.interp(since, times, queued)
    weights = np.maximum(weights, 1e-9 * float(grid.every))
    sums, totals = (
        np.bincount(grid.places[cells], part, len(grid))
        for part in (weights * log.busy(handovers), weights)
    )
    return sums / np.where(totals > 0, totals, 1.0), totals > 0
