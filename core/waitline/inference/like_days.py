"""Which days of the week are alike, and how far a count is from that of like days."""

import math

import attrs
import numpy as np

from waitline.inference.day_table import DayTable, ratio
from waitline.types import Flags, Floats, Indices

BUSY = 5  # jobs in a cell, from which its count says something of the spread
FAR = 1.5  # a ratio of counts that matters to a plan
_MEDIAN_SQUARE = 0.455  # of a standard normal
_HOURS = 24
_LAGS = 5
_SURE = 4.0  # standard deviations
_OFF, _OFF_SHARE = 3.0, 0.25  # a day has another shape if this share of its hours are so far off
WEEKEND = (4, 5, 6)  # Friday to Sunday, each of which is a day of rest somewhere


@attrs.frozen(eq=False)
class Kinds:
    """The kinds of day. Kind 0 is that of the ordinary ones."""

    of_weekday: Indices
    misshapen: Flags
    """Whether each day's jobs came at other hours than those of its kind."""


def deviations(jobs: Floats, due: Floats, spread: float) -> Floats:
    """Returns how many standard deviations each count lies above what was due.

    A count is a Poisson number, whose mean has the relative standard deviation `spread`.
    """
    spread = max(spread, 1e-6)
    found, usual = (np.arcsinh(spread * np.sqrt(count + 3 / 8)) for count in (jobs, due))
    return np.asarray(2 / spread * (found - usual))


def robust_spread(jobs: Floats, due: Floats, widening: Floats | float = 1.0) -> float:
    """Returns the spread at which the median deviation, over `widening`, is that of a normal."""
    low, high = 0.0, 4.0
    for _ in range(12 if jobs.size else 0):
        middle = (low + high) / 2
        wide = np.median((deviations(jobs, due, middle) / widening) ** 2) > _MEDIAN_SQUARE
        low, high = (middle, high) if wide else (low, middle)
    return low


def hours_in(slots: int) -> Indices:
    """Returns the first slot of each block of about an hour, or every slot if those are longer."""
    return np.arange(0, slots, max(slots // _HOURS, 1))


def kinds_of(table: DayTable) -> Kinds:
    """Sorts the days of the week into kinds. Each goes where at least half of its days fit."""
    starts = hours_in(table.slots)
    jobs = np.add.reduceat(table.jobs, starts, 1)
    shown = np.add.reduceat(table.shown, starts, 1) / np.diff(starts, append=table.slots)
    kinds, misshapen = np.zeros(table.week, np.intp), np.zeros(len(jobs), bool)
    left, kind, spread = np.unique(table.weekdays).tolist(), 0, None
    while left:
        central = _central(jobs, shown, table.weekdays, left, ordinary=kind == 0)
        core = np.isin(table.weekdays, central)
        due = median_day(jobs[core], shown[core]) * shown
        levels = ratio(without_surges(jobs, due).sum(1), due.sum(1), 1)
        scaled = due * levels[:, None]
        chance = _SURE * np.sqrt(2 / due.sum(1).clip(1))
        other_level = np.abs(np.log(levels.clip(1e-9))) > np.maximum(math.log(FAR), chance)
        if spread is None:
            spread = _spread_between(jobs[core | ~other_level], scaled[core | ~other_level])
        other_shape = _has_other_shape(jobs, scaled, spread)
        fits = ~other_shape & ~other_level
        members = [day for day in left if fits[table.weekdays == day].mean() >= 0.5]
        members = members or central[:1]
        kinds[members] = kind
        rows = np.isin(table.weekdays, members)
        if kind == 0:
            ordinary_levels, unlike_ordinary = levels, other_shape
        if kind and rows.sum() == 1 and not _may_rest(table, members[0], ordinary_levels[rows][0]):
            kinds[members], misshapen[rows] = 0, unlike_ordinary[rows]
        elif 2 * other_shape[rows].sum() < rows.sum() and rows.sum() > 2:
            misshapen[rows] = other_shape[rows]
        left, kind = [day for day in left if day not in members], kind + 1
    return Kinds(kinds, misshapen)


def _may_rest(table: DayTable, weekday: int, level: float) -> bool:
    """Returns whether a day that the log has only once may be a regular day of rest."""
    return level < 1 and (weekday % 7 in WEEKEND or not table.has_calendar)


def _central(
    jobs: Floats, shown: Floats, weekdays: Indices, among: list[int], ordinary: bool
) -> list[int]:
    """Returns the weekday that is most like the others, and its nearest if they are `ordinary`."""
    roots = np.sqrt([median_day(jobs[weekdays == day], shown[weekdays == day]) for day in among])
    apart = np.array([np.abs(roots - root).sum(1) for root in roots])
    most = len(among) // 2 + 1
    centre = int(np.sort(apart, 1)[:, : max((len(among) + 1) // 2, 2)].sum(1).argmin())
    nearest = np.argsort(apart[centre], kind="stable")[: most if ordinary else 1]
    return [among[place] for place in nearest.tolist()]


def median_day(jobs: Floats, shown: Floats) -> Floats:
    """Returns each hour's median count, or its mean where the counts are too small for that."""
    seen = shown >= 0.5
    medians = np.nanmedian(np.where(seen | ~seen.any(0), ratio(jobs, shown), np.nan), 0)
    means = ratio(jobs.sum(0), shown.sum(0))
    return np.where(medians >= BUSY, medians, np.minimum(means, BUSY))


def without_surges(jobs: Floats, due: Floats) -> Floats:
    """Returns the counts with a cap, so that a freak hour hardly moves the total of its day."""
    capped = jobs
    for _ in range(3):
        scaled = due * ratio(capped.sum(1), due.sum(1), 1)[:, None]
        capped = np.minimum(jobs, FAR * scaled + _OFF * np.sqrt(scaled + 1))
    return capped


def _spread_between(jobs: Floats, due: Floats) -> float:
    """Returns the spread of cells, from pairs of days, since a median hides its own day's."""
    lags = np.arange(1, min(len(jobs), _LAGS))
    others = (np.arange(len(jobs)) + lags[:, None]) % len(jobs)
    busy = (due >= BUSY) & (due[others] >= BUSY)
    expected = jobs[others] * ratio(due, due[others])
    return robust_spread(np.broadcast_to(jobs, busy.shape)[busy], expected[busy], math.sqrt(2))


def _has_other_shape(jobs: Floats, due: Floats, spread: float) -> Flags:
    busy = np.maximum(jobs, due) >= BUSY
    far = (jobs > FAR * due) | (due > FAR * jobs)
    off = (busy & far & (np.abs(deviations(jobs, due, spread)) > _OFF)).sum(1)
    return np.asarray((off > 2) & (off > _OFF_SHARE * busy.sum(1)))
