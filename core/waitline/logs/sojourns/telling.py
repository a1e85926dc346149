"""What the user is told of a recovery."""

from collections.abc import Iterator

import numpy as np

from waitline.logs.sojourns.evidence import Evidence
from waitline.logs.sojourns.search import DECISIVE, counts_like, likeliest
from waitline.messages import Message, advice, warning
from waitline.trace.recovered import FEWEST, Recovered, System
from waitline.types import Floats

CODES = ("service-recovered", "recovery-doubtful")
"""Those of the messages that hold only for one recovery."""

_MANY_CLIPPED = 0.02  # of the jobs


def described(system: System) -> str:
    """Returns words such as "4 servers in order of arrival"."""
    servers = "1 server" if system.servers == 1 else f"{system.servers:,} servers"
    return f"{servers} {'shared equally' if system.shared else 'in order of arrival'}"


def of_recovery(recovered: Recovered, evidence: Evidence, sizes: Floats, named: bool) -> Message:
    """`named` tells whether the system is the one that the request asked to replay."""
    system = recovered.system
    parts = [_headline(recovered, np.maximum(sizes, system.least_size))]
    if named:
        parts.append(_taken_as_named())
    elif recovered.blurred and not recovered.stated.servers:
        parts.append(f"That count is a guess; {advice('logged_servers')} states it")
    elif not recovered.stated.servers:
        parts.append(_on_the_count(system, evidence))
    if system.lag > 0:
        parts.append(f"A server is held for {system.lag:.3g} after each job ends, as by clean-up")
    elif system.lag < 0:
        parts.append(f"{-system.lag:.3g} of each service holds no server, as if on a network")
    clipped = _clipped(recovered, sizes)
    if clipped:
        parts.append(f"{clipped:,} size(s) came out under {system.least_size:.3g}, and are clipped")
    return Message("service-recovered", "note", ". ".join(parts))


def of_rough_estimate(recovered: Recovered, sizes: Floats, named: bool) -> Message:
    parts = [_headline(recovered, sizes)]
    counts = [system.servers for system in (recovered.system, *recovered.rivals)]
    if named:
        parts.append(_taken_as_named())
    elif not recovered.stated.servers:
        span = f", and may be from {min(counts):,} to {max(counts):,}"
        parts.append(
            f"The count comes from how alike the times of neighbouring rows are{span}; "
            f"{advice('logged_servers')} states it"
        )
    return Message("service-recovered", "note", ". ".join(parts))


def of_ties(reordered: int, jobs: int) -> Message:
    """Returns what is said where the sizes are for another order than a replay's."""
    text = (
        f"{reordered:,} jobs that share a stamp are taken to have come in the order that they "
        "left. A replay takes them in the order of their rows, so its times differ from the "
        "log's; sort the rows by their ends"
    )
    if reordered > _MANY_CLIPPED * jobs:
        return warning("recovery-doubtful", text)
    return Message("service-recovered", "note", text)


def of_lag_as_service(lag: float) -> Message:
    change = "longer" if lag > 0 else "shorter"
    text = (
        f"here a service is the time for which it holds a server, so each service and sojourn is "
        f"{abs(lag):.3g} {change} than the log counts it"
    )
    return Message("lag-in-service", "note", text)


def doubts(recovered: Recovered, evidence: Evidence, sizes: Floats) -> Iterator[Message]:
    """Yields a warning, if the log speaks against the system that its sizes are for."""
    system, faults = recovered.system, []
    if recovered.blurred:
        yield warning(
            "recovery-doubtful",
            f"the times count in steps of {recovered.tick:g}, which is too coarse for sizes with "
            f"a mean of {np.maximum(sizes, 0).mean():.3g}. The log cannot settle its system, the "
            "sizes may be far out, and a what-if is rough; log finer times",
        )
    strays = np.count_nonzero(sizes < system.least_size - evidence.slack)
    if strays > (_MANY_CLIPPED * len(sizes) if len(sizes) >= FEWEST else 0):
        faults.append(f"{strays:,} of {len(sizes):,} jobs left before their turn could have come")
    dependence = evidence.dependence(system)
    if dependence.is_clear:
        faults.append(
            f"jobs that came when it was busy get a mean size of {dependence.when_busy:.3g}, and "
            f"the others {dependence.when_quiet:.3g} (the ranks' correlation is "
            f"{dependence.correlation:.2f})"
        )
    cure = (
        "The servers may change or slow down under load, the rule may be another, or large jobs "
        "may come together"
    )
    if recovered.stated != (None, None):
        best = likeliest(evidence, None, None)
        if evidence.score(best) > evidence.score(system) + 2 * DECISIVE:
            faults = faults or ["the sizes still hold some of the congestion"]
            cure = f"The log is more like that of {described(best)}"
    if faults:
        yield warning(
            "recovery-doubtful",
            f"the log does not look like that of {described(system)}: {', and '.join(faults)}. A "
            f"replay may match the log by construction, but do not trust a what-if. {cure}",
        )


def _headline(recovered: Recovered, sizes: Floats) -> str:
    return (
        f"the service is recovered for {described(recovered.system)}: its mean is "
        f"{sizes.mean():.4g}, of a mean sojourn of {recovered.sojourn.mean():.4g}"
    )


def _taken_as_named() -> str:
    return (
        "That is the station to be replayed, which the log does not rule out as its own; if that "
        f"was another, give {advice('logged_servers')} or {advice('logged_rule')}"
    )


def _on_the_count(system: System, evidence: Evidence) -> str:
    if evidence.dependence(system).is_clear:
        return f"That count fits best; {advice('logged_servers')} states another"
    fewest, most = counts_like(evidence, system)
    if fewest == most < evidence.peak:
        return "The log rules out any other count"
    span = "or more" if most >= evidence.peak else f"to {most:,}"
    return f"The log allows {fewest:,} {span}; {advice('logged_servers')} states the count"


def _clipped(recovered: Recovered, sizes: Floats) -> int:
    rounding = 1e-9 * float(recovered.sojourn.mean())
    return int(np.count_nonzero(sizes < recovered.system.least_size - rounding))
