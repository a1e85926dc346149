"""Finds the days, and the stretches within a day, that are out of line with like days."""

import math

import attrs
import numpy as np

from waitline.inference.day_table import DayTable, ratio, runs_in, sums_by
from waitline.inference.like_days import (
    BUSY,
    FAR,
    Kinds,
    deviations,
    hours_in,
    median_day,
    robust_spread,
    without_surges,
)
from waitline.types import Flags, Floats, Indices, Json

FEWEST_DAYS = 3  # of two that differ, either may be the odd one
_FALSE_ALARMS = 0.025  # the chance that a test flags something in a log of ordinary days
_LULL = 3  # times fewer jobs than were due; a slighter one cannot drive a plan
_TAME = 2  # times the median, beyond which a count is no measure for other days
_AROUND = 8  # a slot is compared with this part of the day on either side
_BESIDE = 2.0  # standard deviations, from which a slot belongs to the freak next to it
_EFFICIENCY = 0.37  # of a median deviation, beside a standard one
_PASSES = 30
_RARE = 0.25  # the share of the days beyond which freaks are a habit
_FEW_FREAKS = 3
_BEYOND_HABIT = 3  # times the median surge


@attrs.frozen(eq=False)
class Unusual:
    cells: Flags
    due: Floats
    """The jobs that like days would have had in each cell."""
    habitual: int = 0
    """On how many days there were surges, if those were too many to be called unusual."""

    def rows(self, table: DayTable) -> list[Json]:
        """Returns a row for each day or stretch, in order of time."""
        return [
            {
                "from": float(table.start_of(day, first)),
                "to": float(table.start_of(day, end)),
                "label": table.label_of(day, first, end),
                "arrivals": int(table.jobs[day, first:end].sum()),
                "usual_arrivals": round(float(self.due[day, first:end].sum()), 1),
            }
            for day in np.flatnonzero(self.cells.any(1)).tolist()
            for first, end in runs_in(self.cells[day])
        ]


def unusual_in(table: DayTable, kinds: Kinds) -> Unusual:
    """Returns the cells that are both far from those of like days, and beyond their spread."""
    cells = np.zeros(table.jobs.shape, bool)
    if len(cells) < FEWEST_DAYS:
        return Unusual(cells, table.jobs)
    groups = kinds.of_weekday[table.weekdays]
    blocks = [np.arange(table.slots), hours_in(table.slots)]
    for starts in blocks[: 1 + (len(blocks[1]) < table.slots)][::-1]:
        widths = np.diff(starts, append=table.slots)
        jobs, shown = (np.add.reduceat(x * ~cells, starts, 1) for x in (table.jobs, table.shown))
        cells |= np.repeat(_freaks(jobs, shown / widths, groups, table.weekdays), widths, 1)
    in_use = table.jobs.any(0)
    is_stretch = cells.any(1) & (2 * (cells & in_use).sum(1) < in_use.sum())
    cells[kinds.misshapen & ~is_stretch] = True
    shown = table.shown * ~cells
    due = _of_like_days(table.jobs * ~cells, shown, groups)[0] * shown
    cells[_odd_days((table.jobs * ~cells).sum(1), due.sum(1), groups, table.weekdays)] = True
    due = _of_like_days(table.jobs * ~cells, table.shown * ~cells, groups)[0] * table.shown
    surges = (cells * (table.jobs - due)).sum(1)
    days = int((surges > 0).sum())
    if days <= max(_RARE * len(cells), _FEW_FREAKS):
        return Unusual(cells, due)
    habitual = (surges > 0) & (surges < _BEYOND_HABIT * np.median(surges[surges > 0]))
    return Unusual(cells & ~habitual[:, None], due, int(habitual.sum()))


def _of_like_days(jobs: Floats, shown: Floats, groups: Indices) -> tuple[Floats, Floats]:
    """Returns each cell's mean count on the other days of its group, and how many those are.

    With no other day, it is the median of the slots around it, or its mean on all days if more.
    """
    from scipy.ndimage import median_filter

    totals, times = sums_by(groups, jobs), sums_by(groups, shown)
    others = times[groups] - shown
    others[others < 1e-6] = 0
    alone = ratio(jobs.sum(0) - jobs, shown.sum(0) - shown)
    for day in np.flatnonzero(np.bincount(groups)[groups] == 1).tolist():
        window = 2 * (jobs.shape[1] // _AROUND) + 1
        around = median_filter(ratio(jobs[day], shown[day]), window, mode="mirror")
        alone[day] = np.maximum(alone[day], around)
    return np.where(others > 0, ratio(totals[groups] - jobs, others), alone), others


def _freaks(jobs: Floats, shown: Floats, groups: Indices, weekdays: Indices) -> Flags:
    """Returns the cells that are out of line with their own day and with like days.

    The worst go first, since a freak makes the rest of its day, and of its slot, look light.
    """
    from scipy.special import stdtrit

    found = np.zeros(jobs.shape, bool)
    tamed = jobs.copy()
    for group in np.unique(groups).tolist():
        rows = groups == group
        median = median_day(jobs[rows], shown[rows]) * shown[rows]
        tamed[rows] = np.where(jobs[rows] > _TAME * (median + BUSY), median, jobs[rows])
    for _ in range(_PASSES):
        kept = ~found
        rates, others = _of_like_days(tamed * kept, shown * kept, groups)
        compared = kept & (others > 0)
        usual = rates * shown * compared
        plain = compared & (without_surges(jobs * compared, usual) == jobs)
        rest, rest_due = (part.sum(1)[:, None] - part for part in (jobs * plain, usual * plain))
        due = rates * shown * (rest + BUSY) / (rest_due + BUSY)
        widening = np.sqrt(1 + ratio(np.ones(1), others, 1))
        busy = compared & (due >= BUSY)
        spread = robust_spread(jobs[busy], due[busy], widening[busy])
        scores = deviations(jobs, due, spread) / widening
        far = (jobs > FAR * due) | ((due > _LULL * jobs) & (others > 0))
        scores *= far & ~_is_weekly(jobs, shown, due, weekdays)
        freedom = max(_EFFICIENCY * busy.sum(), 1) if spread else math.inf
        tests = max(int(np.count_nonzero(jobs + rates)), 1)
        bound = -stdtrit(min(freedom, 1e6), _FALSE_ALARMS / 2 / tests)
        size = np.abs(scores) * kept
        new = (size > bound) & (size == size.max(0)) & (size == size.max(1)[:, None])
        signs = np.pad(np.sign(scores) * found, ((0, 0), (1, 1)))
        beside = (signs[:, :-2] * scores > _BESIDE) | (signs[:, 2:] * scores > _BESIDE)
        new |= beside & kept
        if not new.any():
            break
        found |= new
    return found


def _is_weekly(jobs: Floats, shown: Floats, due: Floats, weekdays: Indices) -> Flags:
    """Returns whether each count is nearer to that of its own weekday than to what was due."""
    rates, others = _of_like_days(jobs, shown, weekdays)
    root = np.sqrt(jobs)
    nearer = 2 * np.abs(root - np.sqrt(rates * shown)) < np.abs(root - np.sqrt(due))
    return np.asarray(nearer & (others > 0))


def _odd_days(jobs: Floats, due: Floats, groups: Indices, weekdays: Indices) -> Indices:
    """Returns the days whose totals are outliers, by Rosner's test of the most extreme in turn.

    A suspect that could be an ordinary day still counts in the spread that judges the next one.
    Otherwise a few days that happen to be close together would make outliers of all the others.
    """
    from scipy.special import stdtrit

    days = np.flatnonzero((due >= BUSY) & (np.bincount(groups)[groups] >= FEWEST_DAYS))
    if len(days) <= FEWEST_DAYS:
        return days[:0]
    levels = np.log((jobs[days] + 0.5) / (due[days] + 0.5))
    for group in np.unique(groups[days]).tolist():
        levels[groups[days] == group] -= np.median(levels[groups[days] == group])
    weekly, centres = np.zeros(len(days), bool), 1
    for weekday in np.unique(weekdays[days]).tolist():
        same = weekdays[days] == weekday
        if same.sum() > FEWEST_DAYS:
            levels[same] -= np.median(levels[same])
            centres += 1
        elif same.sum() > 1:
            weekly[same] = 2 * np.ptp(levels[same]) < np.abs(levels[same])
    order = np.argsort(-np.abs(levels) * ~weekly, kind="stable")
    count, tame = 0, np.abs(levels) < math.log(_TAME)
    for taken in range(1, min(max(int(_RARE * len(days)), 1), _PASSES) + 1):
        worst, suspects = order[taken - 1], order[: taken - 1]
        rest = levels[np.append(suspects[tame[suspects]], order[taken:])]
        freedom = max(len(rest) - centres, 1)
        variance = max(rest.var() * len(rest) / freedom, 1 / due[days[worst]])
        bound = -stdtrit(freedom, _FALSE_ALARMS / 2 / len(days))
        reach = max(bound * math.sqrt(variance * (1 + 1 / len(rest))), math.log(FAR))
        if abs(levels[worst] - rest.mean()) > reach and not weekly[worst]:
            count = taken
    return days[order[:count]]
