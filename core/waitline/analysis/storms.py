"""Finds an overload that retries, or work that nobody cancels, keep up after its cause has passed.

The replay is held to another of the same jobs, without the suspected cause. A storm is a stretch in
which many jobs fail that the other serves, after the other has recovered, and in which the new jobs
alone would not fill the servers.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import attrs
import numpy as np

from waitline.analysis.any_replay import replay_of
from waitline.errors import WaitlineError
from waitline.facade import inner
from waitline.messages import advice, argument, muted, warn
from waitline.model.clients import Clients
from waitline.model.station_setup import StationSetup
from waitline.plugin.registry import Labelled
from waitline.results.run import Run
from waitline.time.local_time import instant_text
from waitline.time.units import in_words
from waitline.trace.changes import as_servers_see_it
from waitline.trace.trace import work_of
from waitline.types import Flags, Floats, Indices

_FEWEST = 20  # jobs that fail and need not have
_CALM = 30  # jobs in a row that do not fail, which show a recovery
_SHORT = 0.1  # the share of the served jobs whose time in the queue counts as short
_SERVED = -0.25  # the weight of a job that is served, so that a storm fails over one in five
_HARM = 1.1  # the factor by which the failures of the whole replay must grow


@attrs.frozen
class _Storm:
    """Its times are those at which jobs arrived, from the first arrival."""

    began: float
    recovered: float
    """When the other replay had recovered."""
    ended: float
    is_over: bool
    jobs: int
    """Those that came from the recovery to the end."""
    failed: int
    failed_anyway: int
    """Those of them that fail in the other replay."""


def warn_of_a_storm(run: Run, rule: Labelled, setup: StationSetup, seed: int) -> None:
    """Warn of the worst storm in a run at this station, which is in its log's own unit."""
    if _heaviest(np.where(_failures(run), 1, _SERVED))[2] < _FEWEST:
        return  # so a replay with only scattered failures costs no other
    for calmer, tell in _suspects(setup):
        other = None
        with muted(), contextlib.suppress(WaitlineError):
            other = replay_of(run.trace, rule, calmer, seed=seed).finish()
        storm = other and _storm_in(run, other)
        if other and storm:
            tell(run, other, storm)
            return


def _suspects(
    setup: StationSetup,
) -> Iterator[tuple[StationSetup, Callable[[Run, Run, _Storm], None]]]:
    """Yields the station without each possible cause, and the warning that blames that cause."""

    def changed(change: Callable[[Clients], Clients]) -> StationSetup:
        clients = tuple((name, change(of_class)) for name, of_class in setup.clients)
        return attrs.evolve(setup, clients=clients)

    if any(clients.most_retries for _, clients in setup.clients):
        yield changed(lambda clients: attrs.evolve(clients, retries=0)), _blame_retries
    if any(clients.no_cancel for _, clients in setup.clients):
        yield changed(lambda clients: attrs.evolve(clients, no_cancel=False)), _blame_stale_work


def _failures(run: Run) -> Flags:
    """Returns whether each job fails, in order of arrival."""
    ticks = inner(run).ticks
    return ~ticks.clock.by_arrival(ticks.served)


def _heaviest(weights: Floats) -> tuple[int, int, float]:
    """Returns the start, the stop and the sum of the stretch whose weights add up to most."""
    sums = np.append(0, np.cumsum(weights))
    stop = int(np.argmax(sums - np.minimum.accumulate(sums)))
    start = stop - int(np.argmin(sums[stop::-1]))
    return start, stop, float(sums[stop] - sums[start])


def _storm_in(run: Run, other: Run) -> _Storm | None:
    failed, failed_anyway = _failures(run), _failures(other)
    if failed.sum() < _HARM * failed_anyway.sum():
        return None
    weights = np.where(failed, ~failed_anyway, _SERVED)
    weights[_calm_stretches(failed)] = -len(failed)  # no storm goes on through a recovery
    start, stop, _ = _heaviest(weights)
    stop += int(np.argmin(np.append(failed[stop:], False)))
    recovered = _recovery(other, start, stop)
    if recovered is None:
        return None
    lost, lost_anyway = (int(flags[recovered:stop].sum()) for flags in (failed, failed_anyway))
    if lost - lost_anyway < max(_FEWEST, lost_anyway) or _is_overloaded(run, recovered, stop):
        return None
    ticks = inner(run).ticks
    assert ticks.attempts is not None
    troubled = (failed | (ticks.attempts > 1))[: start + 1]
    earlier = _calm_stretches(troubled)
    began = int(earlier[-1]) + _CALM if len(earlier) else int(np.argmax(troubled))
    times = ticks.clock.spans(ticks.clock.arrival[[began, recovered, stop - 1]])
    return _Storm(
        began=float(times[0]),
        recovered=float(times[1]),
        ended=float(times[2]),
        is_over=len(failed) - stop >= _CALM,
        jobs=stop - recovered,
        failed=lost,
        failed_anyway=lost_anyway,
    )


def _recovery(run: Run, start: int, stop: int) -> int | None:
    """Returns the first of these jobs that meets a short queue, and begins a calm stretch."""
    failed, queued = _failures(run), np.asarray(inner(run).ticks.queued, float)
    calm = start + _calm_stretches(failed[start:stop])
    if not len(calm):
        return None
    calm = calm[queued[calm] <= np.quantile(queued[~failed], _SHORT)]
    return int(calm[0]) if len(calm) else None


def _calm_stretches(failed: Flags) -> Indices:
    """Returns each place from which enough jobs in a row do not fail."""
    counts = np.append(0, np.cumsum(failed))
    return np.flatnonzero(counts[_CALM:] == counts[: max(len(counts) - _CALM, 0)])


def _is_overloaded(run: Run, start: int, stop: int) -> bool:
    """Returns whether these new jobs by themselves bring all the work that the servers can do."""
    setup, clock = inner(run).setup, inner(run).ticks.clock
    work = clock.by_arrival(work_of(as_servers_see_it(run.trace, setup.overhead)))
    first, last = (Fraction(float(time)) for time in clock.spans(clock.arrival[[start, stop - 1]]))
    on_duty = float(setup.time_on_duty(clock.origin + first, clock.origin + last))
    speed = float(np.mean(setup.speeds or 1))
    return bool(work[start:stop].sum() >= speed * on_duty)


def _blame_retries(run: Run, other: Run, storm: _Storm) -> None:
    cure = f"Try fewer {argument('retries')}, {advice('limit')} or another rule"
    if any(clients.no_cancel for _, clients in inner(run).setup.clients):
        cure += ", or cancel what has timed out"
    warn(
        "retry-storm",
        f"under {run.discipline}, retries keep the station overloaded "
        f"{_account(run, other, storm, 'With no retries')}. {cure}",
    )


def _blame_stale_work(run: Run, other: Run, storm: _Storm) -> None:
    warn(
        "uncancelled-work",
        f"under {run.discipline}, attempts that have timed out keep the station overloaded "
        f"{_account(run, other, storm, 'If they are cancelled')}",
    )


def _account(run: Run, other: Run, storm: _Storm, otherwise: str) -> str:
    def instant(time: float) -> str:
        """Returns it to about a hundredth of the storm's length, and to a second on a clock."""
        axis = inner(run.trace).axis
        step = Fraction(10) ** (math.floor(math.log10(storm.ended - storm.began or 1)) - 2)
        if axis.has_clock and axis.second:
            step = min(step, axis.second)
        exact = inner(run).ticks.clock.origin + Fraction(time)
        text = instant_text(axis, round(exact / step) * step)
        return text if axis.has_clock else f"time {text}"

    until = instant(storm.ended) if storm.is_over else "the last arrival"
    in_all, anyway = (int(_failures(each).sum()) for each in (run, other))
    return (
        f"for {in_words(storm.ended - storm.began, run.unit)}, from {instant(storm.began)} until "
        f"{until}. {otherwise}, it has recovered by {instant(storm.recovered)}. Of the "
        f"{storm.jobs:,} jobs that come in the overload after that, {storm.failed:,} fail where "
        f"{storm.failed_anyway:,} would have; in all, {in_all:,} fail where {anyway:,} would have"
    )
