"""Gives a trace the sizes that are recovered from its jobs' whole times."""

import attrs
import numpy as np

from waitline.facade import inner
from waitline.logs.sojourns import telling
from waitline.logs.sojourns.evidence import Evidence
from waitline.logs.sojourns.rough import Rough
from waitline.logs.sojourns.search import is_as_likely, likeliest, rivals_of, with_count
from waitline.logs.sojourns.sizes import sizes_under
from waitline.logs.values import tidy
from waitline.messages import Message, texts
from waitline.trace.recovered import Recovered
from waitline.trace.trace import Trace, altered, with_log
from waitline.types import Floats, Indices

_USUAL_OTHERS = 4


def with_service_recovered(trace: Trace, asked: Recovered) -> Trace:
    """Returns the trace with sizes for the likeliest system that is as `asked` states."""
    servers, shared = asked.stated
    if asked.rough:
        rough = _rough(trace, asked)
        system = rough.likeliest(bool(shared), servers)
        return _by_rough_estimate(trace, attrs.evolve(asked, system=system), rough, False)
    evidence = evidence_of(trace, asked)
    found = attrs.evolve(asked, system=likeliest(evidence, servers, shared))
    return _by_evidence(trace, found, evidence, False)


def recovered_for(trace: Trace, servers: int | None, shared: bool) -> Trace:
    """Returns the trace as recovered for a station that a request names, if the log may be its.

    Otherwise it is returned as it is. `shared` tells whether the request's first rule shares.
    """
    recovered = record_of(trace)
    if not recovered:
        return trace
    system, (stated_servers, stated_sharing) = recovered.system, recovered.stated
    servers = stated_servers or servers
    shared = shared and stated_sharing is None and not system.shared
    if servers in (None, system.servers) and not shared:
        return trace
    if recovered.rough:
        rough = _rough(trace, recovered)
        best = rough.likeliest(True, stated_servers) if shared else system
        resized = attrs.evolve(best, servers=servers or best.servers)
        found = resized if rough.is_as_likely(resized, best) else best
        if found == system:
            return trace
        named_count = found.servers == servers
        return _by_rough_estimate(trace, attrs.evolve(recovered, system=found), rough, named_count)
    evidence = evidence_of(trace, recovered)
    resized = with_count(evidence, system, servers or system.servers)
    named = [likeliest(evidence, servers, True), resized] if shared else [resized]
    # Sharing gives sizes on any count, so a poor account of the log is no ground to refuse one.
    is_open = system.shared and evidence.dependence(system).is_clear
    found = next((s for s in named if is_open or is_as_likely(evidence, s, system)), system)
    if found == system:
        return trace
    return _by_evidence(trace, attrs.evolve(recovered, system=found), evidence, True)


def as_if_stated(trace: Trace) -> Trace:
    """Returns the trace with the sizes that it gets if its count and its rule are stated.

    They differ only where the search for a lag took another path.
    """
    recovered = record_of(trace)
    if not recovered or recovered.rough or None not in recovered.stated:
        return trace
    evidence = evidence_of(trace, recovered)
    system = likeliest(evidence, recovered.system.servers, recovered.system.shared)
    if system == recovered.system:
        return trace
    return _by_evidence(trace, attrs.evolve(recovered, system=system), evidence, False)


def other_recoveries(trace: Trace) -> list[Trace]:
    """Returns a few traces of the same jobs, with other sizes that the log cannot rule out.

    Each has the servers and the lag of its own system in its `LogFacts`.
    """
    recovered = record_of(trace)
    if not recovered:
        return []
    others = [attrs.evolve(recovered, system=rival, rivals=()) for rival in recovered.rivals]
    if not recovered.rough:
        return [_with_sizes(trace, other, _sizes(trace, other)[0]) for other in others]
    for draw in range(1, max(_USUAL_OTHERS - len(others), 2)):
        others.append(attrs.evolve(recovered, seed=recovered.seed + draw, rivals=()))
    traces = [_with_sizes(trace, o, _rough(trace, o).sizes(o.system)) for o in others]
    # Equal sizes on the most servers wait least, so they leave the most of the time to service.
    most = max(others, key=lambda other: other.system.servers)
    even = _rough(trace, attrs.evolve(most, sojourn=_means_by_class(trace, recovered.sojourn)))
    return [*traces, _with_sizes(trace, most, even.sizes(most.system))]


def _means_by_class(trace: Trace, times: Floats) -> Floats:
    codes = np.asarray(inner(trace).classes.codes, np.intp)
    return np.asarray(np.bincount(codes, times)[codes] / np.bincount(codes)[codes])


def with_lag_as_service(trace: Trace) -> Trace:
    """Returns the trace with each size the time for which its job held a server."""
    recovered = inner(trace).log.recovered
    if not (recovered and recovered.system.lag):
        return trace
    lag = recovered.system.lag
    sizes = np.maximum(tidy(trace.service + lag, trace.service), 0)
    system = attrs.evolve(recovered.system, lag=0.0)
    held = Recovered(recovered.sojourn + lag, recovered.tick, recovered.stated, system=system)
    changed = altered(trace, service=sizes, logged_wait=trace.logged_wait)
    told = telling.of_lag_as_service(lag)
    log = attrs.evolve(inner(trace).log, recovered=held, messages=(*trace.messages, told))
    return with_log(changed, log, [*trace.notes, told.text])


def record_of(trace: Trace) -> Recovered | None:
    """Returns how the sizes were recovered, if the jobs still come as they did in the log."""
    log = inner(trace).log
    if not log.recovered or log.has("load-scaled") or len(log.recovered.sojourn) != len(trace):
        return None
    return log.recovered


def evidence_of(trace: Trace, recovered: Recovered) -> Evidence:
    return Evidence(*_spells(trace, recovered), recovered.tick)


def _spells(trace: Trace, recovered: Recovered) -> tuple[Floats, Floats]:
    came = inner(trace).times["arrival"].offsets
    return came, tidy(came + recovered.sojourn, came, recovered.sojourn)


def _rough(trace: Trace, recovered: Recovered) -> Rough:
    data = inner(trace)
    codes = np.asarray(data.classes.codes, np.intp)
    return Rough(data.times["arrival"].offsets, recovered.sojourn, codes, recovered.seed)


def _by_rough_estimate(trace: Trace, recovered: Recovered, rough: Rough, named: bool) -> Trace:
    recovered = attrs.evolve(recovered, rivals=rough.rivals_of(recovered.system, recovered.stated))
    found = _with_sizes(trace, recovered, rough.sizes(recovered.system))
    return _with_messages(found, [telling.of_rough_estimate(recovered, found.service, named)])


def _by_evidence(trace: Trace, recovered: Recovered, evidence: Evidence, named: bool) -> Trace:
    rivals = rivals_of(evidence, recovered.system, *recovered.stated)
    recovered = attrs.evolve(
        recovered, rivals=rivals, blurred=evidence.is_blurred(recovered.system)
    )
    sizes, reordered = _sizes(trace, recovered)
    said = [telling.of_recovery(recovered, evidence, sizes, named)]
    said += telling.doubts(recovered, evidence, sizes)
    if reordered:
        said.append(telling.of_ties(reordered, len(sizes)))
    return _with_messages(_with_sizes(trace, recovered, sizes), said)


def _sizes(trace: Trace, recovered: Recovered) -> tuple[Floats, int]:
    """Returns each row's size, which may be negative, and how many jobs were taken out of turn.

    Jobs that share a stamp come in the order of their rows, as in a replay, if the log allows.
    """
    came, left = _spells(trace, recovered)

    def taken_in(order: Indices) -> Floats:
        sizes = np.empty(len(came))
        sizes[order] = sizes_under(recovered.system, came[order], left[order])
        return tidy(sizes, came, left, np.array([recovered.system.lag]))

    by_row = np.argsort(came, kind="stable")
    sizes = taken_in(by_row)
    if (sizes < 0).any():
        by_ending = np.lexsort((left, came))
        others = taken_in(by_ending)
        if np.count_nonzero(others < 0) < np.count_nonzero(sizes < 0):
            return others, int(np.count_nonzero(by_row != by_ending))
    return sizes, 0


def _with_sizes(trace: Trace, recovered: Recovered, sizes: Floats) -> Trace:
    sizes, waits = np.maximum(sizes, recovered.system.least_size), None
    if not recovered.rough:
        waits = np.maximum(tidy(recovered.sojourn - sizes, recovered.sojourn, sizes), 0)
    log = attrs.evolve(inner(trace).log, recovered=recovered, servers=recovered.system.servers)
    return with_log(altered(trace, service=sizes, logged_wait=waits), log, trace.notes)


def _with_messages(trace: Trace, said: list[Message]) -> Trace:
    """Returns the trace with these in place of what was said of any earlier recovery."""
    kept = [message for message in trace.messages if message.code not in telling.CODES]
    stale = set(texts(trace.messages)) - set(texts(kept))
    notes = [*(note for note in trace.notes if note not in stale), *texts(said)]
    return with_log(trace, attrs.evolve(inner(trace).log, messages=(*kept, *said)), notes)
