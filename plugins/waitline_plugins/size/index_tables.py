"""Ranks by age, from a distribution of sizes. Each is a table of ages and ranks, joined by lines.

With few atoms a table is exact. Otherwise it keeps only the corners that it needs to stay within
`TOLERANCE`, since each costs an event.
"""

import functools
from typing import Any

import numpy as np

from waitline.maths import atoms, known
from waitline_plugins.common.types import Floats

TOLERANCE = 0.01
_FEW = 200  # atoms
_GRID = 800
_HEAVY = 0.005  # the chance of an atom that is not smoothed away
_HAIR = 1e-9
_RAREST = 1e-6  # a table ends where so few jobs are left

Table = tuple[Floats, Floats]


@functools.lru_cache(32)
def remaining(service: Any) -> Table:
    """The mean service still needed."""
    if _few(service):
        return _between_atoms(service, to_the_end=True)
    ages = _grid(service)
    tail, work = _curves(service, np.append(ages, np.inf))
    return _thinned(ages, (work[-1] - work[:-1]) / tail[:-1], service)


@functools.lru_cache(32)
def gittins(service: Any) -> Table:
    """The least, over all ages to stop at, of the service to expect for the chance of finishing."""
    if _few(service):
        return _between_atoms(service, to_the_end=False)
    ages = _grid(service)
    return _thinned(ages, gittins_at(service, ages), service)


def gittins_at(service: Any, ages: Floats, from_birth: bool = False) -> Floats:
    """The same at each of `ages`, when a job can be stopped only at those.

    `from_birth` counts the jobs of size 0 among those of age 0.
    """
    tail, work = _curves(service, np.append(ages, np.inf))
    tail[0] = 1 if from_birth else tail[0]
    chance, cost = tail[:-1, None] - tail, work - work[:-1, None]
    ranks = np.where(
        chance > 1e-7 * tail[:-1, None], cost / np.where(chance > 0, chance, 1), np.inf
    )
    return np.where(tail[:-1] > 0, ranks.min(axis=1), 0)


def _few(service: Any) -> bool:
    found = atoms(service)
    return found is not None and len(found[0]) <= _FEW


def _curves(service: Any, ages: Floats) -> tuple[Floats, Floats]:
    """The share of jobs that outlast each age, and the mean service given up to it."""
    law, finite = known(service), np.where(ages < np.inf, ages, 0)
    tail = np.where(ages < np.inf, law.tail(finite), 0)
    work = np.where(ages < np.inf, law.partial_moment(1, finite) + finite * tail, law.moment(1))
    return tail, work


def _between_atoms(service: Any, to_the_end: bool) -> Table:
    """From one atom to the next, each later atom to stop at gives a falling line."""
    sizes, probs = atoms(service) or ((), ())
    ages, ranks = [], []
    for i, start in enumerate([0.0, *sizes[:-1]]):
        if sizes[i] == 0:
            continue
        done = np.cumsum(probs[i:])
        speeds = done[-1] / done
        # The rank at the next atom, for each one that could be stopped at.
        ahead = sizes[i:] - sizes[i]
        last = (np.cumsum(ahead * probs[i:]) + ahead * (done[-1] - done)) / done
        if to_the_end:
            speeds, last = speeds[-1:], last[-1:]
        left = sizes[i] - start
        line = len(last) - 1 - int(np.argmin((last + speeds * left)[::-1]))
        while True:
            ages.append(sizes[i] - left)
            ranks.append(last[line] + speeds[line] * left)
            if line == 0:
                break
            meets = (last[line] - last[:line]) / (speeds[:line] - speeds[line])
            line = int(np.argmax(meets))
            if meets[line] < left - 1e-12 * sizes[i]:  # or only rounding parts the corners
                left = meets[line] if meets[line] > 1e-12 * sizes[i] else 0
        ages.append(sizes[i])
        ranks.append(last[0])
    return np.maximum.accumulate(ages or [0.0]), np.array(ranks or [0.0])


def _grid(service: Any) -> Any:
    """Ages that are close together wherever jobs finish."""
    law, mean = known(service), service.moment(1)
    ladder = mean * np.append(0, np.geomspace(1e-6, 1e12, 40_000))
    odds = np.linspace(np.log(1e-4), -np.log(_RAREST), _GRID)
    places = np.searchsorted(-law.tail(ladder), -1 / (1 + np.exp(odds)))
    ages = np.unique([0, *ladder[np.minimum(places, len(ladder) - 1)]])
    ages = np.append(ages, np.linspace(0, law.support()[0], 100))
    sizes, probs = atoms(service) or (np.empty(0), np.empty(0))
    for size in sizes[(probs > _HEAVY) & (sizes > 0)]:  # the rank dips before it, and jumps after
        before, after = size * (1 - _HAIR), size * (1 + 1e-4)
        ages = np.append(
            ages[(ages < before) | (ages > after)], [*np.linspace(0, before, 50), after]
        )
    ages = np.unique(ages)
    return ages[law.tail(ages) > _RAREST / 2]


def _thinned(ages: Floats, ranks: Floats, service: Any) -> Table:
    mean = service.moment(1)
    if np.allclose(ranks, mean, rtol=1e-3, atol=0):  # it has no memory
        return ages[:1], np.array([mean])
    kept = np.zeros(len(ages), bool)
    kept[[0, -1]] = True
    while True:
        errors = np.abs(np.interp(ages, ages[kept], ranks[kept]) - ranks) / (ranks + mean / 100)
        if errors.max() <= TOLERANCE:
            return ages[kept] * (1 + 2 * _HAIR), ranks[kept]  # no jump comes before its atom
        kept[np.argmax(errors)] = True
