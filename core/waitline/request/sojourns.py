"""What a request's station means beside a log that has each job's whole time.

The recovery is imported only where it is needed, to keep it out of a short replay's start-up.
"""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from waitline.facade import inner
from waitline.logs.names import is_whole_time
from waitline.messages import Message, advice, warn
from waitline.plugin.discipline import Discipline
from waitline.trace.recovered import FEWEST, Recovered, System
from waitline.trace.rescaling import for_rules, in_seconds
from waitline.trace.trace import Trace, with_log

if TYPE_CHECKING:
    from waitline.logs.sojourns.evidence import Evidence

_MOST_EXAMINED = 10_000  # jobs
_LEFT_OVER = 1 / 3  # of the sizes' correlation with the congestion


def beside_the_station(
    trace: Trace, servers: object, rule: Discipline | None, *, to_pin: bool = False
) -> Trace:
    """Returns a recovered trace for a request that names these servers and this first rule.

    They are the log's own if it cannot rule that out. Otherwise a message calls them a what-if.
    With `to_pin`, the sizes are just those that the options from `pins_of` give.
    """
    if not inner(trace).log.recovered:
        return trace
    from waitline.logs.sojourns.recovery import as_if_stated, record_of, recovered_for

    if not record_of(trace):
        return trace
    count = int(servers) if isinstance(servers, int | np.integer) and servers > 0 else None
    shared = rule is not None and shares(rule)
    unscaled = for_rules(trace)
    found = recovered_for(unscaled, count, shared)
    if to_pin:
        found = as_if_stated(found)
    if found is not unscaled:
        trace = in_seconds(found) if inner(trace).log.bare_unit else found
    recovered = record_of(trace)
    assert recovered
    told = _of_the_what_if(recovered, count, None if rule is None else shared)
    if not told:
        return trace
    log = attrs.evolve(inner(trace).log, messages=(*trace.messages, told))
    return with_log(trace, log, trace.notes)


def pins_of(trace: Trace) -> tuple[tuple[str, str], ...]:
    """Returns the flags, each with its value, that state the system which the sizes are for."""
    recovered = inner(trace).log.recovered
    if not recovered:
        return ()
    rule = "shared" if recovered.system.shared else "in-order"
    pins = ("--logged-servers", str(recovered.system.servers)), ("--logged-rule", rule)
    return (*pins, ("--seed", str(recovered.seed))) if recovered.rough and recovered.seed else pins


def shares(rule: Discipline) -> bool:
    """Returns whether a rule divides the servers' time among jobs, with no rank to choose by."""
    has_a_rank = type(rule).rank is not Discipline.rank
    return bool(rule.traits.preemptive and rule.traits.blind and not has_a_rank)


def _of_the_what_if(
    recovered: Recovered, servers: int | None, shared: bool | None
) -> Message | None:
    from waitline.logs.sojourns.telling import described

    system = recovered.system
    said = f"this is a what-if, from the log's own {described(system)}"
    if servers in (None, system.servers):
        is_another_rule = shared not in (None, system.shared)
        return Message("recovered-what-if", "note", said) if is_another_rule else None
    assert servers
    if recovered.stated.servers:
        return Message("recovered-what-if", "note", said)
    cure = f"if it did have {servers:,}, add {advice('logged_servers', servers)}"
    if recovered.rough or recovered.blurred:
        return Message("recovered-what-if", "note", f"{said}, which is only an estimate; {cure}")
    if servers > system.servers or system.shared:
        return Message(
            "recovered-what-if", "note", f"{said}, since it rules out {servers:,}; {cure}"
        )
    why = f"with {servers:,} its jobs would need negative sizes, or far less likely ones"
    return Message("recovered-what-if", "warning", f"{said}, since {why}; {cure}")


def question_service(trace: Trace, servers: int | None) -> None:
    """Warn of a service that seems to hold the wait too. None stands for servers that are sought.

    More jobs in service than servers is no sign by itself, since any queue would clear it. So the
    column must also be named as a whole time, or behave as one.
    """
    log = inner(trace).log
    if log.recovered or log.counts or trace.width is not None or not log.service_column:
        return
    is_named = is_whole_time(log.service_column)
    is_named |= any(message.code == "whole-times" for message in log.messages)
    if not is_named and (trace.logged_wait is not None or log.drawn or len(trace) < FEWEST):
        return
    from waitline.logs.sojourns.evidence import Evidence

    arrival = inner(trace).times["arrival"]
    rows = slice(None if is_named else _MOST_EXAMINED)
    came, sizes = arrival.offsets[rows], trace.service[rows]
    if not np.ptp(came):
        return
    # Rounding must not make a job overlap the one that takes its place.
    left = came + sizes * (1 - 1e-9)
    evidence = Evidence(came, left, 1 / (inner(trace).times["service"].scale or np.inf))
    if evidence.peak <= (servers or 1) or not (is_named or _holds_waits(evidence)):
        return
    crowd = f"up to {evidence.peak:,} jobs were in service at once"
    if servers:
        crowd += f", on {servers:,} server(s)"
    warn(
        "service-is-sojourn",
        f"{log.service_column!r} is read as the service, but seems to hold each job's wait too: "
        f"by it, {crowd}. That overstates the load, and the waits may be many times too long; read "
        f"it with {advice('sojourn', log.service_column)}",
    )


def _holds_waits(evidence: "Evidence") -> bool:
    """Returns whether the times grow with the congestion, just as waits in some queue would."""
    from waitline.logs.sojourns.search import DECISIVE, likeliest

    unhindered = System(evidence.peak)
    before = evidence.dependence(unhindered)
    if not (before.is_clear and before.correlation > 0):
        return False
    system = likeliest(evidence, None, None)
    if evidence.score(system) < evidence.score(unhindered) + 3 * DECISIVE:
        return False
    after = evidence.dependence(system)
    return not after.is_clear or abs(after.correlation) < _LEFT_OVER * before.correlation
