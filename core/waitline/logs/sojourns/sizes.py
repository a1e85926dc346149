"""The sizes that a system must have had, for its jobs to come and leave when they did.

The jobs are in order of arrival.
"""

import heapq
import math

import numpy as np

from waitline.trace.recovered import System
from waitline.types import Floats, Indices


def sizes_under(system: System, came: Floats, left: Floats) -> Floats:
    """Returns each job's whole time less its wait. It is negative if the system cannot be so."""
    freed = left + system.lag
    if system.shared:
        return left - came - _lost_by_sharing(came, np.maximum(freed, came), system.servers)
    return left - np.maximum(came, _turns(freed, system.servers))


def _turns(freed: Floats, servers: int) -> Floats:
    """Returns when all but `servers` - 1 of the jobs before each one have freed their servers."""
    latest = [-math.inf] * min(servers, len(freed))
    turns = []
    for time in freed.tolist():
        turns.append(latest[0])
        heapq.heappushpop(latest, time)
    return np.array(turns)


def _lost_by_sharing(came: Floats, freed: Floats, servers: int) -> Floats:
    count = len(came)
    times = np.concatenate([came, freed])
    order = np.argsort(times, kind="stable")
    present = np.cumsum(np.where(order < count, 1, -1))[:-1]
    losses = np.diff(times[order]) * (1 - servers / np.maximum(present, servers))
    lost = np.empty(2 * count)
    lost[order] = np.append(0, np.cumsum(losses))
    return lost[count:] - lost[:count]


def met_on_arrival(came: Floats, left: Floats) -> Indices:
    """Returns how many earlier jobs each one found present."""
    gone = np.searchsorted(np.sort(left), came, "right")
    # A job that takes no time has left when it comes, but was never found by itself.
    instant = left <= came
    run_ends = np.searchsorted(came, came, "right")
    instants_before = np.append(0, np.cumsum(instant))
    not_yet_come = instants_before[run_ends] - instants_before[:-1]
    return np.asarray(np.arange(len(came)) - gone + not_yet_come)


def present_at_leaving(came: Floats, left: Floats) -> Indices:
    """Returns how many jobs were present just before each one left, with that one."""
    present = np.searchsorted(came, left, "left") - np.searchsorted(np.sort(left), left, "left")
    return np.asarray(np.maximum(present, 1))


def departures(system: System, came: Floats, sizes: Floats) -> Floats:
    """Returns when jobs of these sizes leave a system that has no lag."""
    serve = _shared if system.shared else _in_order
    return np.array(serve(came.tolist(), sizes.tolist(), system.servers))


def _in_order(came: list[float], sizes: list[float], servers: int) -> list[float]:
    free_from, left = [-math.inf] * min(servers, len(came)), []
    for arrival, size in zip(came, sizes, strict=True):
        left.append(max(arrival, free_from[0]) + size)
        heapq.heapreplace(free_from, left[-1])
    return left


def _shared(came: list[float], sizes: list[float], servers: int) -> list[float]:
    left = [0.0] * len(came)
    due: list[tuple[float, int]] = []  # each job present, by the `attained` at which it is done
    now = attained = 0.0
    for job, arrival in enumerate([*came, math.inf]):
        while due:
            slowness = max(len(due) / servers, 1)
            ending = now + (due[0][0] - attained) * slowness
            if ending > arrival:
                attained += (arrival - now) / slowness
                break
            attained, done = heapq.heappop(due)
            left[done] = now = ending
        if job < len(came):
            now = arrival
            heapq.heappush(due, (attained + sizes[job], job))
    return left
