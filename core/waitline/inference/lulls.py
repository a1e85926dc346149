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


def carried_on(known: Floats, seen: Flags, closed: Flags) -> Floats:
    """Returns for each step the number that was last seen, unless the place has closed since."""
    last = np.maximum.accumulate(np.where(seen | closed, np.arange(len(known)), 0))
    return np.asarray((known * seen)[last])


def in_lulls(known: Floats, usual: Floats, memory: float) -> tuple[Floats, Floats]:
    """Returns a likely and a generous number for the steps in which nobody waited.

    Servers that were at work before a lull and after it are likely to have stayed. Those that were
    at work on only one side may have. A `usual` number for the time of day settles it.
    """
    reach = min(math.ceil(memory / 2), len(known))
    generous = _most_nearby(known, reach)
    likely = -_most_nearby(-generous, reach)
    return np.where(usual >= 0, usual, likely), np.where(usual >= 0, usual, generous)


def _most_nearby(values: Floats, reach: int) -> Floats:
    """Returns the largest value within `reach` places of each."""
    while reach:
        jump = (reach + 1) // 2
        padded = np.pad(values, jump, mode="edge")
        values = np.maximum(values, np.maximum(padded[: -2 * jump], padded[2 * jump :]))
        reach -= jump
    return values


def daily_roster(known: Floats, seen: Flags, grid: Grid) -> Floats:
    """Returns each step's usual number for its time of day, or -1 if it has none.

    Days on which no server is seen at all, such as weekends, are no evidence against a roster.
    """
    day, unknown = DAY * (grid.axis.second or 0), np.full(len(known), -1.0)
    if grid.period or not day or day % grid.every or len(known) < _FEWEST_DAYS * day / grid.every:
        return unknown
    steps = int(day / grid.every)
    first = grid.cells.start % steps
    padding = first, -(first + len(known)) % steps
    days = np.pad(np.where(seen, known, np.nan), padding, constant_values=np.nan).reshape(-1, steps)
    days = days[(days > 0).any(1)]
    if not len(days):
        return unknown
    counts = np.isfinite(days).sum(0)
    medians = np.sort(days, axis=0)[counts // 2 % len(days), np.arange(steps)]
    medians = np.where(counts >= _FEWEST_DAYS, medians, -1)
    told = np.isfinite(days) & (medians >= 0)
    parts = [told & (medians > 0), told]  # closed nights must not speak for the days
    if not parts[0].any() or min((days == medians)[part].mean() for part in parts) < _SAME_ROSTER:
        return unknown
    return np.asarray(medians[(first + np.arange(len(known))) % steps])
