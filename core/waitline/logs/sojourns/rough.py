"""Estimates sizes where the stamps are too coarse to show who waited for whom.

No one job's wait can then be found. The logged times are dealt out afresh, and shrunk until a
replay has their mean. The order of the rows still tells of the servers: the fewer they are, the
more alike are the times of neighbours, who stood in the same queue.
"""

import bisect
import functools
import heapq
import math

import attrs
import numpy as np

from waitline.logs.sojourns.evidence import ranks
from waitline.logs.sojourns.sizes import met_on_arrival
from waitline.trace.recovered import System
from waitline.types import Floats, Indices

_MOST_FOR_THE_COUNT = 10_000  # jobs
_MOST_FOR_THE_SIZES = 100_000
_HALVINGS = 12
_BY_CHANCE = 3  # standard errors of a correlation
_BY_METHOD = 0.05  # of correlation, since the sizes are not shaped just as the whole times are


def places_within(stamps: Floats, seed: int) -> Floats:
    """Returns a random place from 0 to 1 for each row. Those of one stamp keep their order."""
    drawn = np.random.default_rng([seed, 2]).random(len(stamps))
    places = np.empty(len(stamps))
    places[np.argsort(stamps, kind="stable")] = drawn[np.lexsort((drawn, stamps))]
    return places


class Rough:
    """A log whose arrivals have been placed within their stamps. Its rows are as they were."""

    def __init__(self, came: Floats, sojourn: Floats, classes: Indices, seed: int) -> None:
        self._came, self._sojourn = came, sojourn
        drawn = np.random.default_rng([seed, 3]).random(len(came))
        self._dealt = np.empty(len(came))
        self._dealt[np.argsort(classes, kind="stable")] = sojourn[np.lexsort((drawn, classes))]
        self._by_ending = bool((np.diff(came) < 0).any())
        self._likeness = functools.cache(self._likeness_under)
        rows = self._first(_MOST_FOR_THE_COUNT)
        self._logged_likeness = _likeness_of(sojourn[np.sort(rows)])
        self._peak = int(met_on_arrival(came[rows], came[rows] + sojourn[rows]).max()) + 1

    def sizes(self, system: System) -> Floats:
        share = self._share(system, self._first(_MOST_FOR_THE_SIZES))
        return self._sojourn if share == 1 else share * self._dealt

    def likeliest(self, shared: bool) -> System:
        """Returns the system in which neighbours are as alike as they are in the log."""
        above = self._fewest_with(self._logged_likeness + self._by_chance / _BY_CHANCE, shared)
        systems = System(max(above - 1, 1), shared), System(above, shared)
        return min(systems, key=self._distance)

    def rivals_of(self, system: System) -> tuple[System, ...]:
        """Returns the systems with the fewest and the most servers that are about as likely."""
        margin = self._by_chance + _BY_METHOD
        fewest = self._fewest_with(self._logged_likeness + margin, system.shared)
        most = self._peak
        if self._logged_likeness > margin:
            most = self._fewest_with(self._logged_likeness - margin, system.shared) - 1
        counts = {min(fewest, system.servers), max(most, system.servers)} - {system.servers}
        return tuple(attrs.evolve(system, servers=servers) for servers in sorted(counts))

    def is_as_likely(self, system: System, best: System) -> bool:
        return self._distance(system) <= max(self._distance(best), self._by_chance + _BY_METHOD)

    @property
    def _by_chance(self) -> float:
        return _BY_CHANCE / math.sqrt(min(len(self._came), _MOST_FOR_THE_COUNT))

    def _distance(self, system: System) -> float:
        return abs(self._likeness(system) - self._logged_likeness)

    def _fewest_with(self, likeness: float, shared: bool) -> int:
        def is_enough(servers: int) -> bool:
            return self._likeness(System(servers, shared)) <= likeness

        return 1 + bisect.bisect_left(range(1, self._peak), True, key=is_enough)

    def _first(self, count: int) -> Indices:
        return np.argsort(self._came, kind="stable")[:count]

    def _likeness_under(self, system: System) -> float:
        rows = self._first(_MOST_FOR_THE_COUNT)
        came = self._came[rows]
        left = _departures(system, came, self._share(system, rows) * self._dealt[rows])
        return _likeness_of((left - came)[np.argsort(left if self._by_ending else came)])

    def _share(self, system: System, rows: Indices) -> float:
        """Returns the factor on the dealt times with which a replay has the logged mean."""
        came, dealt, logged = self._came[rows], self._dealt[rows], self._sojourn[rows].mean()
        low, high = 0.0, 1.0
        for _ in range(_HALVINGS):
            share = (low + high) / 2
            if (_departures(system, came, share * dealt) - came).mean() > logged:
                high = share
            else:
                low = share
        return high


def _likeness_of(times: Floats) -> float:
    """Returns the correlation of each time's rank with that of the next."""
    centred = ranks(times) - len(times) / 2
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))


def _departures(system: System, came: Floats, sizes: Floats) -> Floats:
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
