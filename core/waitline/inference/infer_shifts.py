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
from waitline.inference.lulls import bridged, in_lulls
from waitline.inference.overhead import ShownOverhead
from waitline.messages import advice, either
from waitline.model.overhead import Overhead
from waitline.time.grid import Grid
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

    @property
    def shifts(self) -> list[tuple[Fraction, int]]:
        return self.shifts_of(self.servers)

    def shifts_of(self, servers: Indices) -> list[tuple[Fraction, int]]:
        zero = self.grid.zero if self.grid.period else 0
        changes = np.flatnonzero(np.diff(servers, prepend=-1)).tolist()
        return [(zero + self.grid.start_of(i), int(servers[i])) for i in changes]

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


def inferred_from(
    trace: Trace, step: Fraction, period: Fraction | None, overhead: ShownOverhead
) -> Inferred:
    """Returns the servers on duty in each step. With a `period`, like steps share a number."""
    arrival, narrow = inner(trace).times["arrival"], trace.width is None
    log = overhead.as_held(Logged.of(trace))
    # An overhead that varies may have been shorter for any one job.
    surely = attrs.evolve(overhead, after=0).as_held(Logged.of(trace)) if overhead.varies else log
    grid = Grid.over(arrival, step, period, log.began)

    def places(times: Floats) -> Indices:
        return grid.places[grid.cells_of(times)]

    starts = np.sort(log.began[log.served])
    least, most = np.zeros(len(grid)), np.full(len(grid), np.inf)
    np.maximum.at(least, places(starts), surely.busy(starts))
    times = np.unique(np.concatenate([grid.edges[:-1], log.came, log.left]))
    times = times[(log.waiting(times) > 0) & (times < grid.edges[-1])]
    if narrow and not overhead.varies:  # a wide job may wait beside idle servers
        np.minimum.at(most, places(times), log.busy(times))
    means, seen = _while_others_wait(surely, grid)
    if overhead.is_spread:
        means, seen = _over_the_queue(log, grid)
        means += more_between_jobs(log, overhead.after)
    elif overhead.varies:  # the others are between jobs for their share of the time
        means += (
            (means - 1) * overhead.after / float((surely.left - surely.began)[log.served].mean())
        )
    measured = np.floor(means + 0.5) if narrow else least
    lately = _MEMORY * float((log.left - log.began)[log.served].mean())
    # Closing at the log's last departure would strand the jobs of a replay that runs a little late.
    about = np.searchsorted(np.sort(log.came), grid.edges[1:])
    about -= np.searchsorted(np.sort(log.left) + lately, grid.edges[:-1])
    is_open = (grid.pooled(about > 0) > 0) & (most > 0)
    bound, memory = np.maximum(least, is_open), max(lately / float(step), 1)
    known = np.where(seen, measured, bound)

    def filled(guess: Floats) -> Indices:
        servers = np.where(seen, known, np.maximum(bound, np.minimum(guess, most)))
        if not period:  # the last shift holds for ever
            servers[-1] = max(servers[-1], 1 if trace.width is None else trace.width.max())
        return servers.astype(np.intp)

    nearby = bridged(measured, seen, memory)
    likely, generous = in_lulls(known, seen, grid, memory) if narrow else (nearby, nearby)
    servers = filled(np.maximum(nearby, likely * is_open))
    evidence = np.where(servers > bound, _BETWEEN, _LOWER_BOUND)
    if not period and servers[-1] > bound[-1] >= nearby[-1]:
        evidence[-1] = _LOWER_BOUND
    if narrow:
        evidence[seen | (servers == most)] = _SEEN
    jobs = np.bincount(places(arrival.offsets), minlength=len(grid))
    most_servers = np.maximum(servers, filled(generous * is_open))
    return Inferred(grid, servers, evidence, jobs, overhead.plain, filled(nearby), most_servers)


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
