"""How many servers were on duty in the steps in which nobody waited."""

import math

import numpy as np

from waitline.time.grid import Grid
from waitline.time.local_time import DAY
from waitline.types import Flags, Floats

_SAME_ROSTER = 0.8  # the share of the steps with waits that must have their time of day's number
_FEWEST_DAYS = 3  # with waits at one time of day, to tell its number


def bridged(values: Floats, known: Flags, longest: float) -> Floats:
    """Returns the smaller neighbour in each short gap between known values, and 0 elsewhere."""
    places = np.flatnonzero(known)
    padded = np.concatenate([[0], values[places], [0]])
    gaps = np.diff(places, prepend=0, append=len(values)) - 1
    after = np.searchsorted(places, np.arange(len(values)))
    return np.asarray(np.minimum(padded[after], padded[after + 1]) * (gaps[after] <= longest))


def in_lulls(known: Floats, seen: Flags, grid: Grid, memory: float) -> tuple[Floats, Floats]:
    """Returns a likely and a generous number for the steps in which nobody waited.

    Servers that were at work before a lull and after it are likely to have stayed. Those that were
    at work on only one side may have. A roster that is the same each day settles it.
    """
    reach = min(math.ceil(memory / 2), len(known))
    generous = _most_nearby(known, reach)
    likely = -_most_nearby(-generous, reach)
    usual = _daily_roster(known, seen, grid)
    return np.where(usual > 0, usual, likely), np.where(usual > 0, usual, generous)


def _most_nearby(values: Floats, reach: int) -> Floats:
    """Returns the largest value within `reach` places of each."""
    while reach:
        jump = (reach + 1) // 2
        padded = np.pad(values, jump, mode="edge")
        values = np.maximum(values, np.maximum(padded[: -2 * jump], padded[2 * jump :]))
        reach -= jump
    return values


def _daily_roster(known: Floats, seen: Flags, grid: Grid) -> Floats:
    """Returns each step's usual number for its time of day, or 0 if it has none."""
    day, usual = DAY * (grid.axis.second or 0), np.zeros(len(known))
    if grid.period or not day or day % grid.every or len(known) < _FEWEST_DAYS * day / grid.every:
        return usual
    steps = int(day / grid.every)
    days = np.pad(np.where(seen, known, np.nan), (0, -len(known) % steps), constant_values=np.nan)
    days = np.sort(days.reshape(-1, steps), axis=0)
    counts = np.isfinite(days).sum(0)
    medians = np.where(counts >= _FEWEST_DAYS, days[counts // 2 % len(days), np.arange(steps)], 0)
    found = np.resize(medians, len(known))
    told = seen & (found > 0)
    return found if told.any() and (known == found)[told].mean() >= _SAME_ROSTER else usual
