"""Fits the options of rules to a log's choices."""

import itertools
import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from waitline import Choices
from waitline_plugins.common.types import Floats, Ints

_MOST_ORDERED = 100  # classes; more are tried only in their own order and its reverse
_MOST_FITTED = 12  # classes
_MOST_ROUNDS = 6
_MATTERS = 0.01  # of the choices


def class_order(choices: Choices) -> list[int] | None:
    """Returns the classes in the strict order that fits best, or None if there is just one.

    Where the choices leave it open, classes are in their own order or its reverse.
    """
    count = len(choices.classes)
    if count == 1:
        return None
    if count > _MOST_ORDERED:
        rising = choices.weight @ np.sign(np.diff(choices.class_index).ravel()) >= 0
        return sorted(range(count), reverse=not rising)
    wins = np.zeros((count, count))
    np.add.at(wins, tuple(choices.class_index.T), choices.weight)
    leads = wins - wins.T
    by_wins = np.argsort(-np.sign(leads).sum(axis=1), kind="stable").tolist()
    orders = [list(range(count)), list(range(count))[::-1], _improved(by_wins, leads)]
    return max(orders, key=lambda order: round(np.triu(leads[np.ix_(order, order)]).sum(), 6))


def _improved(order: list[int], leads: Floats) -> list[int]:
    """Moves each class in turn to its best place among the others."""
    for moved in order * _MOST_ROUNDS:
        order = [other for other in order if other != moved]
        losses = np.concatenate([[0], np.cumsum(leads[moved, order])])
        order.insert(int(losses.argmin()), moved)
    return order


def order_option(classes: Sequence[str], order: list[int]) -> list[str]:
    """Returns the option for this order of the classes, or none if it is the default."""
    if _are_numbers(classes) and order == sorted(order):
        return []
    if _are_numbers(classes) and order == sorted(order, reverse=True):
        return ["order=descending"]
    return ["order=" + ",".join(classes[i] for i in order)]


def per_class_options(name: str, values: Floats, classes: Sequence[str], order: list[int]) -> str:
    """Returns the options that give each class its value. Named classes are listed in `order`."""
    if _are_numbers(classes):
        order = sorted(order)
    listed = ",".join(f"{values[i]:.12g}" for i in order)
    return ":".join([f"{name}={listed}", *order_option(classes, order)])


def _are_numbers(classes: Sequence[str]) -> bool:
    try:
        numbers = [float(name) for name in classes]
    except ValueError:
        return False
    return all(map(math.isfinite, numbers)) and numbers == sorted(set(numbers))


def best_cut(points: Floats, gains: Floats) -> tuple[float, float]:
    """Returns the two neighbouring points between which the gains so far add up to the most."""
    distinct, place = np.unique(points, return_inverse=True)
    totals = np.concatenate([[0], np.cumsum(np.bincount(place, gains))])
    best = np.flatnonzero(totals >= totals.max() - 1e-9)
    cut = best[len(best) // 2]
    edges = np.concatenate([[-np.inf], distinct, [np.inf]])
    return float(edges[cut]), float(edges[cut + 1])


def roundings(value: float) -> Iterator[float]:
    """Yields the value to one significant digit, then to two, and so on."""
    for digits in range(1, 10):
        yield float(f"{value:.{digits}g}")


@attrs.frozen(eq=False)
class _Pairs:
    """The pairs of jobs of two classes."""

    first: Ints
    second: Ints
    behind: Floats
    """How much less the chosen job had waited."""
    weight: Floats

    def misses(self, bonus: Floats) -> float:
        """Returns the weight of the pairs that these bonuses get wrong. A tie may go either way."""
        short = self.behind - bonus[self.first] + bonus[self.second]
        return float(self.weight @ (short > 1e-9 * np.abs(self.behind)))

    def moved(self, bonus: Floats, group: Sequence[int]) -> Floats:
        """Returns the bonuses, with those of a group of classes moved as far as is best."""
        inside = np.isin(np.arange(len(bonus)), group)
        side = inside[self.first].astype(int) - inside[self.second]
        mixed = side != 0
        if not mixed.any():
            return bonus
        short = self.behind - bonus[self.first] + bonus[self.second]
        points = (short * side)[mixed]
        low, high = best_cut(points, (self.weight * side)[mixed])
        reach = float(np.abs(self.behind).mean())
        step = (max(low, points.min() - reach) + min(high, points.max() + reach)) / 2
        moved = bonus + inside * step
        return moved if self.misses(moved) < self.misses(bonus) - 1e-9 else bonus


def class_bonuses(choices: Choices, *, multiplied: bool) -> Floats | None:
    """Returns what to add to each class's wait, or to multiply it by, so that the longest wins.

    A bonus that is added is 0 for the most urgent class and below 0 for the others. A factor is 1
    for the least urgent. It returns None if no bonus, or a strict order, would do as well.
    """
    order, count = class_order(choices), len(choices.classes)
    mixed = choices.class_index[:, 0] != choices.class_index[:, 1]
    if multiplied:
        mixed &= (choices.waited > 0).all(axis=1)
    if order is None or count > _MOST_FITTED or not mixed.any():
        return None
    waited = np.log(choices.waited[mixed]) if multiplied else choices.waited[mixed]
    first, second = choices.class_index[mixed].T
    pairs = _Pairs(first, second, waited[:, 1] - waited[:, 0], choices.weight[mixed])
    places = np.argsort(order).astype(float)
    starts = [np.zeros(count), -places * np.abs(pairs.behind).mean()]
    bonus = min((_climbed(pairs, start) for start in starts), key=pairs.misses)
    bonus = _merged(pairs, bonus, _MATTERS * float(choices.weight.sum()))
    strict = -places * (2 * np.abs(pairs.behind).max() + 1)
    bonus = _rounded(pairs, bonus - (bonus.min() if multiplied else bonus.max()), multiplied)
    if pairs.misses(bonus) > min(pairs.misses(starts[0]), pairs.misses(strict)) - 1e-9:
        return None
    return np.exp(bonus) if multiplied else bonus


def _climbed(pairs: _Pairs, bonus: Floats) -> Floats:
    """Moves each class, and each group of the most urgent, until none gains."""
    for _ in range(_MOST_ROUNDS):
        before = bonus
        order = np.argsort(-bonus).tolist()
        groups = [[i] for i in order] + [order[:size] for size in range(2, len(order) - 1)]
        for group in groups:
            bonus = pairs.moved(bonus, group)
        if bonus is before:
            break
    return bonus


def _merged(pairs: _Pairs, bonus: Floats, slack: float) -> Floats:
    """Lets classes share a value, as long as that neither adds `slack` nor doubles the misses."""
    least = pairs.misses(bonus)
    allowed = least + min(slack, least) + 1e-9
    while len(set(bonus)) > 2:
        neighbours = list(itertools.pairwise(np.unique(bonus)))
        moves = [*neighbours, *((high, low) for low, high in neighbours)]
        best = min((np.where(bonus == old, new, bonus) for old, new in moves), key=pairs.misses)
        if pairs.misses(best) > allowed:
            break
        bonus = best
    return bonus


def _rounded(pairs: _Pairs, bonus: Floats, multiplied: bool) -> Floats:
    """Gives each class the roundest value that fits as well, but for chance."""
    least = pairs.misses(bonus)
    allowed = least + math.sqrt(least) / 2 + 1e-9
    for exact in np.unique(bonus[bonus != 0]):
        for value in roundings(math.exp(min(exact, 200)) if multiplied else exact):
            tried = np.where(bonus == exact, math.log(value) if multiplied else value, bonus)
            if pairs.misses(tried) <= allowed:
                bonus = tried
                break
    return bonus
