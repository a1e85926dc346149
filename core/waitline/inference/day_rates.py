"""The jobs to expect on a new day, and how far that day may stray from them.

A count is a Poisson number. Its mean is that of its kind of day and slot, times a factor for
the whole day and one for the slot. Every variance here is relative, and found from moments.
"""

import math

import attrs
import numpy as np

from waitline.inference.day_table import DayTable, ratio, runs_in, sums_by
from waitline.types import Flags, Floats, Indices

_FEWEST_REPEATS = 3  # days beyond the first of each weekday, to tell weekdays from chance
_SURE = 4.0  # standard deviations
_STRAYS = 2  # jobs in a slot of all like days, up to which an empty one beside it is chance
_LONGEST_LULL = 0.25  # of a day
_MOST_LINK = 0.95


@attrs.frozen
class _Spread:
    day: float = 0.0
    slot: float = 0.0
    link: float = 0.0
    """The correlation between the factors of neighbouring slots."""


@attrs.frozen(eq=False)
class DayRates:
    """Each array has a row for each weekday."""

    means: Floats
    day_variance: Floats
    slot_variance: Floats
    """Both variances take in the error of the means."""
    link: float

    def drawn(self, weekdays: Indices, rng: np.random.Generator) -> Floats:
        """Returns the mean counts of new days. `weekdays` has a row for each round."""
        slots = self.means.shape[1]
        noise = _stratified(rng, (*weekdays.shape, slots))
        for slot in range(1, slots):
            fresh = math.sqrt(1 - self.link**2) * noise[..., slot]
            noise[..., slot] = self.link * noise[..., slot - 1] + fresh
        days = factors(self.day_variance[weekdays], _stratified(rng, weekdays.shape))
        return self.means[weekdays] * days[..., None] * factors(self.slot_variance[weekdays], noise)


def factors(variance: Floats, normals: Floats) -> Floats:
    """Returns lognormal factors that have a mean of 1."""
    width = np.log1p(variance)
    return np.asarray(np.exp(np.sqrt(width) * normals - width / 2))


def _stratified(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Returns normals that cover their range evenly down the first axis, so that few will do."""
    from scipy.special import ndtri

    ranks = rng.random(shape).argsort(0)
    return np.asarray(ndtri(((ranks + rng.random(shape)) / shape[0]).clip(1e-9, 1 - 1e-9)))


def rates_of(table: DayTable, kinds: Indices, used: Flags) -> DayRates:
    """Returns the rates that the `used` cells show. `kinds` has the kind of each weekday."""
    jobs, shown = table.jobs * used, table.shown * used
    groups = kinds[table.weekdays]
    spread = pooled = _spread_within(jobs, shown, groups)
    weekdays = table.weekdays[shown.any(1)]
    if len(weekdays) - len(set(weekdays.tolist())) >= _FEWEST_REPEATS:
        weekly = _spread_within(jobs, shown, table.weekdays)
        spread = _Spread(min(weekly.day, pooled.day), min(weekly.slot, pooled.slot), pooled.link)
    totals, times = sums_by(groups, jobs), sums_by(groups, shown)
    hidden = (times == 0) & (sums_by(groups, table.shown) > 0)
    profiles = [_profile(*rows, pooled) for rows in zip(totals, times, hidden, strict=True)]
    means, errors = np.array(profiles).transpose(1, 0, 2)[:, kinds]
    like_days = np.bincount(groups, shown.any(1))[kinds].clip(1)

    # A weekday leaves its kind as far as weekdays are seen to differ by more than chance.
    found, seen = (sums_by(table.weekdays, part, table.week) for part in (jobs, shown))
    due, repeats = means * seen, np.bincount(weekdays, minlength=table.week)
    of_level, of_shape = pooled.day - spread.day, pooled.slot - spread.slot
    doubt = ratio(np.array(spread.day), repeats.astype(float), math.inf) + 1 / due.sum(1).clip(1e-9)
    trust = of_level / (of_level + doubt)
    levels = ratio(found.sum(1), due.sum(1), 1)
    due = due * levels[:, None]
    slot_trust = of_shape / (of_shape + ratio(np.array(spread.slot), seen) + 1 / due.clip(1e-9))
    shapes = 1 + slot_trust * (ratio(found, due, 1) - 1)
    means = means * (1 + trust * (levels - 1))[:, None] * shapes
    day_variance = spread.day * (1 + 1 / like_days) + of_level * (1 - trust)
    slot_variance = spread.slot + of_shape * (1 - slot_trust) + errors
    return DayRates(means, day_variance, slot_variance, spread.link)


def _spread_within(jobs: Floats, shown: Floats, groups: Indices) -> _Spread:
    """Returns how far the days of a group stray from their mean, beyond Poisson's chance."""
    times = sums_by(groups, shown)[groups]
    due = ratio(sums_by(groups, jobs)[groups], times) * shown
    free = (1 - ratio(shown, times, 1)).clip(0)  # a cell pulls the mean towards itself
    misses, sizes = jobs - due, due * np.sqrt(free)
    squares = float((sizes**2).sum())
    if squares < 1e-9:
        return _Spread()
    whole = max(float((misses**2).sum() - (due * free).sum()) / squares, 0)
    pairs = float((sizes.sum(1) ** 2).sum()) - squares
    if pairs < 1e-9 * squares:
        return _Spread(day=whole)
    day = min(max(float((misses.sum(1) ** 2).sum() - (misses**2).sum()) / pairs, 0), whole)
    beside = ratio((misses[:, 1:] * misses[:, :-1]).sum(), (sizes[:, 1:] * sizes[:, :-1]).sum())
    link = (float(beside) - day) / (whole - day) if whole > day else 0.0
    return _Spread(day, whole - day, min(max(link, 0), _MOST_LINK))


def _profile(
    totals: Floats, times: Floats, hidden: Flags, spread: _Spread
) -> tuple[Floats, Floats]:
    """Returns each slot's mean count on one kind of day, and the variance of its error.

    A slot moves towards its neighbours by Stein's rule, unless it stands out from them.
    """
    means = ratio(_with_lulls_filled(totals), times)
    known = np.flatnonzero(times > 0)
    if len(known):
        means[hidden] = np.interp(np.flatnonzero(hidden), known, means[known])
    days = np.where(times > 0, times, 1)
    before, after = np.append(0, means[:-1]), np.append(means[1:], 0)
    local = (before + means + after) / 3
    noise = (local + spread.slot * (1 - spread.link) * local**2) / days
    gaps = (before + after) / 2 - means
    squares = ratio(gaps**2, noise)
    smooth = (before * means * after > 0) & (squares < 1.5 * _SURE**2)
    weight = smooth / max(float(squares[smooth].mean()) if smooth.any() else 0, 1.5)
    means = means + weight * gaps
    errors = (ratio(np.ones(1), means) + spread.slot) / days * (1 - weight)
    return means, errors.clip(max=1)


def _with_lulls_filled(totals: Floats) -> Floats:
    """Returns the totals, with one job spread over each short gap between stray jobs."""
    first = int(totals.argmax())
    turned = np.roll(totals, -first)
    for start, end in runs_in(turned == 0):
        sparse = 0 < min(turned[start - 1], turned[end % len(turned)]) <= _STRAYS
        if sparse and end - start <= _LONGEST_LULL * len(turned):
            turned[start:end] = 1 / (end - start + 1)
    return np.roll(turned, first)
