"""Estimates sizes where the stamps are too coarse to show who waited for whom.

No one job's wait can then be found. The logged times are dealt out afresh, and shrunk until a
replay has their mean. The order of the rows still tells of the servers: the fewer they are, the
more alike are the times of neighbours, who stood in the same queue.
"""

import bisect
import functools
import math

import attrs
import numpy as np

from waitline.logs.sojourns.evidence import ranks
from waitline.logs.sojourns.sizes import departures, met_on_arrival
from waitline.trace.recovered import Stated, System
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

    def likeliest(self, shared: bool, servers: int | None) -> System:
        """Returns the system in which neighbours are as alike as in the log, if none is stated."""
        if servers:
            return System(servers, shared)
        above = self._fewest_with(self._logged_likeness + self._by_chance / _BY_CHANCE, shared)
        systems = System(max(above - 1, 1), shared), System(above, shared)
        return min(systems, key=self._distance)

    def rivals_of(self, system: System, stated: Stated) -> tuple[System, ...]:
        """Returns the other systems that are as stated, and that the estimate cannot rule out.

        The likeness depends on the rule and on the sizes' spread too, and the log shows neither.
        So the neighbouring counts and the other rule are always among them.
        """
        others = []
        if not stated.servers:
            margin = self._by_chance + _BY_METHOD
            fewest = self._fewest_with(self._logged_likeness + margin, system.shared)
            most = self._peak
            if self._logged_likeness > margin:
                most = self._fewest_with(self._logged_likeness - margin, system.shared) - 1
            counts = max(min(fewest, system.servers - 1), 1), max(most, system.servers + 1)
            others += [attrs.evolve(system, servers=servers) for servers in counts]
        if stated.shared is None:
            others.append(self.likeliest(not system.shared, stated.servers))
        return tuple(other for other in others if other != system)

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
        left = departures(system, came, self._share(system, rows) * self._dealt[rows])
        return _likeness_of((left - came)[np.argsort(left if self._by_ending else came)])

    def _share(self, system: System, rows: Indices) -> float:
        """Returns the factor on the dealt times with which a replay has the logged mean."""
        came, dealt, logged = self._came[rows], self._dealt[rows], self._sojourn[rows].mean()
        low, high = 0.0, 1.0
        for _ in range(_HALVINGS):
            share = (low + high) / 2
            if (departures(system, came, share * dealt) - came).mean() > logged:
                high = share
            else:
                low = share
        return high


def _likeness_of(times: Floats) -> float:
    """Returns the correlation of each time's rank with that of the next."""
    centred = ranks(times) - len(times) / 2
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))
