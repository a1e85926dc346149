"""Finds the systems that a log's arrivals and departures allow."""

import bisect
from collections.abc import Callable, Iterable

import attrs
import numpy as np

from waitline.logs.sojourns.evidence import Evidence
from waitline.trace.recovered import FEWEST, System

DECISIVE = 6.0
"""A system whose score is lower than another's by this much is ruled out. It is odds of 400."""

_MOST_RIVALS = 4
_RUNGS = 8  # values that are tried at a time
_OF_FLOOR = 0.9  # of the shortest sojourns, since they hold some service too
_LEAST_LAG = 0.02  # of the mean size
_REDRAWS = 3


def likeliest(evidence: Evidence, servers: int | None, shared: bool | None) -> System:
    """Returns the plainest system that the log does not rule out, among those that are as stated.

    Service in order is plainer than sharing, and no lag than some. In order, the count is the least
    that needs no more negative sizes than the likeliest does.
    """
    kinds = (False, True) if shared is None else (shared,)
    plain = [_with_best_count(evidence, System(servers or 1, kind), servers) for kind in kinds]
    lagged = [_with_lag(evidence, system, servers) for system in plain]
    # A lag is fitted to the log, so it has to gain more.
    scores = [evidence.score(system) for system in plain]
    scores += [evidence.score(system) - DECISIVE for system in lagged]
    pairs = zip([*plain, *lagged], scores, strict=True)
    found = next(system for system, score in pairs if score >= max(scores) - DECISIVE)
    if servers or found.shared:
        return found
    counts = range(counts_like(evidence, found)[0], found.servers + 1)
    fewer = (attrs.evolve(found, servers=count) for count in counts)
    return next(system for system in fewer if evidence.strays(system) <= evidence.strays(found))


def is_as_likely(evidence: Evidence, system: System, best: System) -> bool:
    return evidence.allows(system) and evidence.score(system) >= evidence.score(best) - DECISIVE


def with_count(evidence: Evidence, best: System, servers: int) -> System:
    """Returns the best account of the log that has so many servers, and serves as `best` does."""
    resized = attrs.evolve(best, servers=servers)
    if is_as_likely(evidence, resized, best):
        return resized
    lagged = _with_lag(evidence, attrs.evolve(resized, lag=0.0), servers)
    return lagged if evidence.score(lagged) > evidence.score(best) else resized


def counts_like(evidence: Evidence, system: System) -> tuple[int, int]:
    """Returns the fewest and the most servers that are as likely, up to the log's peak."""

    def is_likely(servers: int) -> bool:
        return is_as_likely(evidence, attrs.evolve(system, servers=servers), system)

    def reach(step: int, end: int) -> int:
        counts = range(system.servers + step, end + step, step)
        if not (counts and is_likely(counts[0])):
            return system.servers
        return counts[bisect.bisect_left(counts, True, key=lambda n: not is_likely(n)) - 1]

    return reach(-1, 1), reach(1, evidence.peak)


def rivals_of(
    evidence: Evidence, system: System, servers: int | None, shared: bool | None
) -> tuple[System, ...]:
    """Returns a few other systems that are as stated, and that the log does not rule out.

    If even the best leaves the sizes depending on the congestion, the scores rule out little.
    """
    if evidence.is_blurred(system):
        return _despite_rounding(evidence, system, servers, shared)
    others = []
    if not servers:
        others += [attrs.evolve(system, servers=n) for n in counts_like(evidence, system)]
    if shared is None:
        other_kind = System(servers or 1, not system.shared)
        others.append(_with_best_count(evidence, other_kind, servers))
    others.append(_with_lag(evidence, attrs.evolve(system, lag=0.0), servers))
    if evidence.dependence(system).is_clear:
        others.append(attrs.evolve(system, lag=0.0))
        if not servers:
            others.append(attrs.evolve(system, servers=system.servers + 1))
        others = [other for other in others if evidence.allows(other)]
    else:
        others = [other for other in others if is_as_likely(evidence, other, system)]
    return tuple(other for other in dict.fromkeys(others) if other != system)[:_MOST_RIVALS]


def _despite_rounding(
    evidence: Evidence, system: System, servers: int | None, shared: bool | None
) -> tuple[System, ...]:
    """Returns the rivals where rounding spoils the scores: counts on each side, and either rule."""
    others = [System(system.servers, system.shared)]
    if not servers:
        most = max(system.servers + 1, counts_like(evidence, system)[1])
        others += [System(count, system.shared) for count in (max(system.servers - 1, 1), most)]
    if shared is None:
        others.append(_with_best_count(evidence, System(servers or 1, not system.shared), servers))
    return tuple(other for other in dict.fromkeys(others) if other != system)


def fewest_in_order(evidence: Evidence) -> int:
    """Returns the least count that gives no negative size."""
    return _least(evidence, lambda servers: not evidence.strays(System(servers)))


def _least(evidence: Evidence, is_enough: Callable[[int], bool]) -> int:
    return 1 + bisect.bisect_left(range(1, evidence.peak), True, key=is_enough)


def _with_best_count(evidence: Evidence, system: System, stated: int | None) -> System:
    if stated:
        return system

    def having(servers: float) -> System:
        return attrs.evolve(system, servers=round(servers))

    low, high, tried = 1, evidence.peak, []
    if not system.shared:
        low = _least(evidence, lambda servers: evidence.allows(System(servers)))
        tried = [having(fewest_in_order(evidence))]
    while True:
        rungs = [having(n) for n in np.geomspace(low, high, _RUNGS)]
        if high - low < _RUNGS:
            rungs = [having(n) for n in range(low, high + 1)]
        tried = sorted({*tried, *rungs}, key=lambda rung: rung.servers)
        place = tried.index(_best(evidence, tried))
        if high - low < _RUNGS:
            return tried[place]
        low = min(tried[max(place - 1, 0)].servers + 1, tried[place].servers)
        high = max(tried[min(place + 1, len(tried) - 1)].servers - 1, tried[place].servers)


def _with_lag(evidence: Evidence, system: System, stated: int | None) -> System:
    """Returns the system with the likeliest lag, or as it is if that is too small to matter."""
    if evidence.jobs < FEWEST:
        return system
    starts = [system]
    if system.shared:  # a time on the network is near the shortest sojourn
        floored = attrs.evolve(system, lag=-float(np.quantile(evidence.sojourn, 0.001)) * _OF_FLOOR)
        starts.append(_with_best_count(evidence, floored, stated))
    elif not stated:  # clean-up may pass for more servers
        starts.append(System(fewest_in_order(evidence)))
    found = _best(evidence, [_with_best_lag(evidence, start) for start in dict.fromkeys(starts)])
    while found.lag and not stated:
        near = range(max(found.servers - 2, 1), found.servers + 3)
        moved = _best(evidence, [found, *(attrs.evolve(found, servers=count) for count in near)])
        moved = _best(evidence, [moved, _with_best_lag(evidence, attrs.evolve(moved, lag=0.0))])
        if moved == found:
            break
        found = moved
    return found if found.lag and not _is_made_by_ties(evidence, found) else system


def _is_made_by_ties(evidence: Evidence, lagged: System) -> bool:
    """Returns whether logs with the same stamps and no clean-up show about as much of one.

    Jobs with one stamp are taken in order of leaving. That makes the sizes of the later ones seem
    larger, as clean-up would.
    """
    if lagged.lag < 0 or lagged.shared or not evidence.has_ties:
        return False
    plain = attrs.evolve(lagged, lag=0.0)
    others = [evidence.redrawn(plain, seed) for seed in range(_REDRAWS)]
    by_ties = max(
        other.score(_with_best_lag(other, plain)) - other.score(plain) for other in others
    )
    # The sizes that are shuffled have been evened out by that order once, so they show less.
    return evidence.score(lagged) - evidence.score(plain) < 2 * (by_ties + DECISIVE)


def _with_best_lag(evidence: Evidence, system: System) -> System:
    """A time on the network is within every sojourn, and clean-up within every size that waited."""
    sizes = evidence.sizes(attrs.evolve(system, lag=0.0))
    waited = sizes[sizes < evidence.sojourn - evidence.slack]
    low, high = -float(np.quantile(evidence.sojourn, 0.01)), 0.0
    if len(waited) and not system.shared:
        high = max(float(np.quantile(waited, 0.1)), 0)
    best = system
    for _ in range(3):
        lags = np.linspace(low, high, _RUNGS).tolist()
        best = _best(evidence, [best, *(attrs.evolve(system, lag=lag) for lag in lags)])
        step = lags[1] - lags[0]
        low, high = max(best.lag - step, low), min(best.lag + step, high)
    if abs(best.lag) <= max(evidence.slack, _LEAST_LAG * float(sizes.mean())):
        return attrs.evolve(system, lag=0.0)
    return attrs.evolve(best, lag=float(f"{best.lag:.2g}"))


def _best(evidence: Evidence, systems: Iterable[System]) -> System:
    return max(systems, key=evidence.score)
