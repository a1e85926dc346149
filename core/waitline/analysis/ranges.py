"""The range of a what-if: how far it moves with all that its log cannot show.

Each doubt is tried by itself, in further replays. Their effects are taken to be independent, so on
each side they add as squares do.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from waitline.analysis.any_replay import replay_of
from waitline.analysis.baseline import Baseline
from waitline.analysis.staying import staying_throughout
from waitline.engine.returns.drawn import constant_of
from waitline.errors import EndlessRetriesError, WaitlineError
from waitline.facade import inner
from waitline.inference.more_jobs import scaled
from waitline.inference.refills import refilled
from waitline.inference.reproduction import reproduction_of
from waitline.messages import muted, warn
from waitline.model.overhead import Overhead
from waitline.model.station_setup import StationSetup
from waitline.request.replays import Case, ReplayRequest
from waitline.results.figures import (
    DELAY,
    P_ABANDON,
    P_LOST,
    P_TIMED_OUT,
    P_WAIT,
    SERVICE_LEVEL,
    SOJOURN,
    WAIT,
)
from waitline.results.ranges import Ends, Ranges
from waitline.results.run import Run
from waitline.trace.logged import Logged
from waitline.trace.trace import Trace
from waitline.types import Flags, Floats, Indices

USUAL_DRAWS = 8

_FIGURES = (WAIT, SOJOURN, DELAY, P_WAIT, P_ABANDON, P_LOST, P_TIMED_OUT, SERVICE_LEVEL)
_MOST_DRAWN = 4 * 10**6  # jobs in all of a range's draws, unless their number is given
_REDIALS = 0.5  # the share of those who hang up that may try again
_OF_A_CHANGE, _OF_A_WAIT = 0.15, 0.05  # the shares by which an inexact replay may be off
_BEYOND_THE_GAP = 1.5  # times the waits that the replay lacks
_LARGEST_CHANGE = 4  # as the logarithm of a factor


def ranges_of(baseline: Baseline, case: Case, run: Run, as_it_ran: Run | None) -> Ranges:
    """Returns the ranges of `run`, which is a what-if. `as_it_ran` is the log's own system."""
    request, log = baseline.request, inner(baseline.trace).log
    table = _Table(baseline, case, run)
    answer, setup = table.of(run), staying_throughout(request, case)
    others = [table.tried(*system) for system in _other_systems(baseline, case, run)]
    moves = [other - answer for other in others if other is not None]
    if as_it_ran is not None:
        replayed, found = table.of(as_it_ran), reproduction_of(as_it_ran)
        moves += _unexplained(answer, replayed, table.logged())
        if not (found and found.exact) or inner(as_it_ran).setup.changes_shift or log.drawn:
            moves += _misjudged(answer, replayed, table.shares)
        with_redials = _with_redials(run, as_it_ran, np.random.default_rng([request.seed, 6]))
        other = table.tried(with_redials, setup) if with_redials else None
        moves += [] if other is None else [other - answer]
    recovered = log.recovered
    if recovered and (recovered.rough or recovered.system.shared or recovered.system.lag):
        moves += _misjudged(answer, answer if recovered.rough else table.logged(), table.shares)
    is_by_chance = retry_by_chance(setup)
    drawn = [
        table.tried(trace, setup, reseeding=draw if is_by_chance else 0)
        for draw, trace in enumerate(_draws(baseline, case), 1)
    ]
    if drawn:
        moves += _by_chance(np.array([answer, *(row for row in drawn if row is not None)]))
    return _ranges_from(table, answer, moves)


def ranges_of_retries(baseline: Baseline, case: Case, run: Run) -> Ranges:
    """Returns the ranges of `run` over other draws of its retries, for the very same jobs."""
    table, setup = _Table(baseline, case, run), staying_throughout(baseline.request, case)
    answer, count = table.of(run), baseline.request.draws or 0
    drawn = [table.tried(run.trace, setup, reseeding=draw + 1) for draw in range(count)]
    moves = _by_chance(np.array([answer, *(row for row in drawn if row is not None)]))
    return _ranges_from(table, answer, moves)


def _ranges_from(table: "_Table", answer: Floats, moves: list[Floats]) -> Ranges:
    steps = np.nan_to_num(np.array([0 * answer, *moves]))
    down, up = (np.sqrt((np.maximum(sign * steps, 0) ** 2).sum(0)) for sign in (-1, 1))
    return table.ranges(np.maximum(answer - down, 0), answer + up)


def _other_systems(
    baseline: Baseline, case: Case, run: Run
) -> Iterator[tuple[Trace, StationSetup]]:
    """Yields the what-if again, for each other system that could have written the log."""
    for setup in baseline.idle_staff(baseline.request.cases[0].setup):
        yield run.trace, baseline.request.with_changes(case, setup)
    if baseline.ignored_overhead:
        yield run.trace, attrs.evolve(case.setup, overhead=baseline.ignored_overhead)
    if inner(baseline.trace).log.recovered:
        yield from _other_recoveries(baseline.request, case)


def _other_recoveries(request: ReplayRequest, case: Case) -> Iterator[tuple[Trace, StationSetup]]:
    """Yields the what-if for each other set of sizes that the logged whole times allow."""
    from waitline.logs.sojourns.recovery import other_recoveries

    for trace in other_recoveries(request.logged):
        setup, recovered = request.cases[0].setup, inner(trace).log.recovered
        assert recovered
        if not request.given & {"servers", "speeds", "shifts", "infer_shifts"}:
            setup = attrs.evolve(setup, servers=recovered.system.servers)
        if not request.given & {"overhead", "speeds"}:
            setup = attrs.evolve(setup, overhead=Overhead(after=recovered.system.lag))
        rng = np.random.default_rng([request.seed, 4])
        jobs = scaled(trace, request.factor, rng) if request.factor else trace
        yield jobs, request.with_changes(case, setup)


def retry_by_chance(setup: StationSetup) -> bool:
    """Returns whether any client draws its backoff, or whether to try again."""
    return any(
        clients.jitter
        or clients.retry_chance not in (None, 1)
        or (clients.backoff and constant_of(clients.backoff) is None)
        for _, clients in setup.clients
        if clients.most_retries
    )


def _draws(baseline: Baseline, case: Case) -> Iterator[Trace]:
    """Yields the what-if's jobs again, with fresh draws of all that was drawn."""
    request, log = baseline.request, inner(baseline.trace).log
    if not (log.drawn or log.counts or request.factor or retry_by_chance(case.setup)):
        return
    count = request.draws
    if count is None:
        count = min(max(_MOST_DRAWN // len(request.trace), 2), USUAL_DRAWS)
    for draw in range(count):
        rng = np.random.default_rng([request.seed, 5, draw])
        trace = refilled(baseline.trace, case.setup.overhead.before, rng)
        yield scaled(trace, request.factor, rng, typical=False) if request.factor else trace


def _by_chance(drawn: Floats) -> list[Floats]:
    """Returns the moves from the first draw to either end of a 95% interval for one more."""
    count = len(drawn)
    if count < 2:
        return []
    # This is within 3% of Student's quantile, from two degrees of freedom up.
    quantile = 1.96 + 2.4 / (count - 1) + 4.6 / (count - 1) ** 2
    reach = quantile * drawn.std(0, ddof=1) * np.sqrt(1 + 1 / count)
    middle = drawn.mean(0) - drawn[0]
    return [np.minimum(middle - reach, 0), np.maximum(middle + reach, 0)]


def _unexplained(answer: Floats, replayed: Floats, logged: Floats) -> list[Floats]:
    """Returns the moves if what the replay misses of its log stays the same, or grows with it.

    Either is a likely value and no bound, so the move goes somewhat beyond it.
    """
    added = np.maximum(logged - replayed, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        in_proportion = np.where(replayed > 0, answer * (logged / replayed - 1), added)
    move = np.where(abs(added) > abs(in_proportion), added, in_proportion)
    return [np.where(move > 0, _BEYOND_THE_GAP * move, move)]


def _misjudged(answer: Floats, replayed: Floats, shares: Flags) -> list[Floats]:
    """Returns the moves that allow for all else that an inexact replay lacks.

    It may misjudge the size of any change by some part, and any wait by a little.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        factor = np.exp(_OF_A_CHANGE * np.minimum(abs(np.log(answer / replayed)), _LARGEST_CHANGE))
    down, up = answer / factor - answer, answer * factor - answer
    up[shares] = _OF_A_CHANGE * abs(answer - replayed)[shares]
    down[shares] = -up[shares]
    of_the_wait = _OF_A_WAIT * answer[0] * ~shares[:, None]
    return [down, up, -of_the_wait, of_the_wait]


def _with_redials(run: Run, as_it_ran: Run, rng: "np.random.Generator") -> Trace | None:
    """Returns the jobs if some of them were second attempts, which follow the hang-ups."""
    if run.trace.patience is None:
        return None
    if any(clients.most_retries for _, clients in inner(run).setup.clients):
        return None  # the replay has its own
    before, after = (float(np.mean(r.job_values(P_ABANDON.name))) for r in (as_it_ran, run))
    factor = (1 - _REDIALS * before) / (1 - _REDIALS * after)
    return scaled(run.trace, factor, rng) if abs(factor - 1) * len(run.trace) >= 1 else None


class _Table:
    """Means with a row for each figure, and a column for all jobs, each class and each interval."""

    def __init__(self, baseline: Baseline, case: Case, run: Run) -> None:
        self._request, self._log, self._rule = baseline.request, baseline.trace, case.rule
        self._figures = [figure for figure in _FIGURES if figure.applies_to(run)]
        self.shares = np.array([figure.is_share for figure in self._figures])
        self._classes, self._grid = run.trace.classes, self._request.grid

    def tried(self, trace: Trace, setup: StationSetup, reseeding: int = 0) -> Floats | None:
        """Returns the means of another replay, or None if that is refused."""
        try:
            with muted():
                replay = replay_of(trace, self._rule, setup, seed=self._request.seed + reseeding)
                return self.of(replay.finish(self._request.within))
        except EndlessRetriesError:
            warn(
                "range-too-narrow",
                f"under {self._rule.label}, the retries never ended in some of the replays for the "
                "range, which leaves those out; things may be far worse than it shows",
            )
        except WaitlineError:
            pass
        return None

    def of(self, run: Run) -> Floats:
        return self._means(run.trace, [run.job_values(figure.name) for figure in self._figures])

    def logged(self) -> Floats:
        """Returns the log's own means, which are NaN for the figures that it does not have."""
        log, within = self._log, self._request.within
        assert log.logged_wait is not None
        wait, stayed = log.logged_wait, Logged.stayed(log)
        known = {WAIT: wait, DELAY: wait, SOJOURN: wait + log.service * stayed, P_WAIT: wait > 0}
        known |= {P_ABANDON: ~stayed, SERVICE_LEVEL: stayed & (wait <= (within or 0))}
        unknown = np.where(np.isnan(wait), np.nan, 0)
        return self._means(log, [known.get(figure, np.nan) + unknown for figure in self._figures])

    def ranges(self, low: Floats, high: Floats) -> Ranges:
        def ends(column: int) -> Ends:
            rows = zip(
                self._figures, low[:, column].tolist(), high[:, column].tolist(), strict=True
            )
            return {f.name: (a, min(b, 1.0) if f.is_share else b) for f, a, b in rows if a <= b}

        classes = {name: ends(1 + i) for i, name in enumerate(self._classes)}
        grid, first = self._grid, 1 + len(classes)
        intervals = {grid.label_of(i): ends(first + i) for i in range(len(grid))} if grid else {}
        return Ranges(ends(0), classes, intervals)

    def _means(self, trace: Trace, columns: list[Floats]) -> Floats:
        groupings = list(self._groupings(trace))
        rows = []
        for column in columns:
            values = np.asarray(column, float)
            known = ~np.isnan(values)
            totals = [
                [np.bincount(codes, weights, count) for weights in (np.nan_to_num(values), known)]
                for codes, count in groupings
            ]
            with np.errstate(invalid="ignore"):
                rows.append(np.concatenate([sums / jobs for sums, jobs in totals]))
        return np.array(rows)

    def _groupings(self, trace: Trace) -> Iterator[tuple[Indices, int]]:
        """Yields each job's group and the number of groups: in all, by class and by interval."""
        yield np.zeros(len(trace), np.intp), 1
        yield inner(trace).classes.codes.astype(np.intp), len(self._classes)
        if self._grid:
            arrival = inner(trace).times["arrival"]
            cells = self._grid.cells_of(arrival.offsets + float(arrival.origin - self._grid.origin))
            yield self._grid.places[cells], len(self._grid)
