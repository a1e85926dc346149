"""Learns how a scheduler's columns follow from its jobs, by building it on altered ones."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np

from waitline.analysis.returns.parts import Part, Path
from waitline.engine.returns.carried import Carried, Copied, Counted, Sloped
from waitline.errors import PluginError
from waitline.types import Column, Indices, Numbers

_DIGITS = (3, 6, 9, 12, 17)  # a slope is taken to have the fewest that fit
_NOISE = 1e-13


@attrs.frozen
class Builds:
    """The parts of one scheduler, built on changes to a forecast."""

    at_zero: Mapping[Path, Part]
    """Here every visit arrives at time 0."""
    moved: Mapping[Path, Part]
    """So it does here, and each is one place further on."""
    reseeded: Mapping[Path, Part] | None
    """This is `at_zero` with another seed, if the rule draws at random."""


@attrs.frozen(eq=False)
class Rule:
    """How one column's value for a visit follows from that for its source."""

    values: Column
    """Those of the forecast. There need be none if all lie on one line."""
    is_random: bool
    per_place: Any = 0
    intercepts: Column | None = None
    slopes: Column | None = None

    def all_on_its_line(self, arrival: Numbers) -> "Rule":
        """Returns the rule with no rounding that only foreseen visits have, which breaks ties."""
        if self.intercepts is None or self.slopes is None or len(self.slopes) > 1:
            return self
        return attrs.evolve(self, values=self.intercepts + self.slopes * arrival)

    def given(self, source: Indices, arrival: Numbers, foreseen: Numbers) -> Column:
        """Returns the values that the visits with these sources and arrivals were given."""
        values = self.values[source]
        if self.intercepts is not None and self.slopes is not None:
            slopes = self.slopes if len(self.slopes) == 1 else self.slopes[source]
            on_the_line = self.intercepts[source] + slopes * arrival
            values = np.where(foreseen[source] == arrival, values, on_the_line)
        if self.per_place:
            values = values + self.per_place * (np.arange(len(source)) - source)
        return values


@attrs.frozen(eq=False)
class Traced:
    """What is known of a scheduler's parts, before it has run. Any other part is in doubt."""

    parts: Mapping[Path, Part]
    fixed: Mapping[Path, Part]
    """Those that are the same for any visits, as another build has them."""
    rules: Mapping[Path, Rule]
    foreseen: Numbers
    """The arrivals that it was built on."""

    def agrees_with(self, fresh: Mapping[Path, Part], source: Indices, arrival: Numbers) -> bool:
        """Returns whether the scheduler had all that one built on the visits made has.

        A random column need not be the same: each job keeps its draw.
        """
        if fresh.keys() != self.parts.keys():
            return False
        made = len(source)
        for path, part in fresh.items():
            if path in self.rules:
                rule = self.rules[path]
                had = rule.given(source, arrival, self.foreseen)
                is_right = rule.is_random or same(had, part.values()[:made])
            else:
                is_right = path in self.fixed and same(self.fixed[path].values(), part.values())
            if not is_right:
                return False
        return True


@np.errstate(all="ignore")
def traced(
    parts: Mapping[Path, Part], builds: Builds, arrival: Numbers, is_guessed: bool
) -> Traced:
    """Returns what the `builds` show of the `parts` of a scheduler for visits that so arrive."""
    fixed, rules = {}, {}
    for path, part in parts.items():
        others = [build[path] for build in (builds.at_zero, builds.moved) if path in build]
        if [len(other) for other in others] != [len(part)] * 2:
            continue
        real, at_zero, moved = part.values(), others[0].values(), others[1].values()
        is_timed = not same(real, at_zero)
        if not is_timed and same(at_zero, moved):
            fixed[path] = others[0]
        elif len(part) == len(arrival) and is_fillable(part.column):
            again = builds.reseeded and builds.reseeded.get(path)
            is_random = bool(again and not same(again.values(), at_zero))
            rule = _rule(real.copy(), at_zero, moved, arrival if is_timed else None, is_random)
            if rule:
                rules[path] = rule.all_on_its_line(arrival) if is_guessed else rule
    return Traced(parts, fixed, rules, arrival)


def chain_of(parts: Mapping[Path, Part], rules: Mapping[Path, Rule], compiled: bool) -> Carried:
    """Returns the chain that fills in a scheduler's columns by these rules."""
    chain = Carried()
    for path, rule in rules.items():
        chain = _link(parts[path], rule, chain, compiled)
    return chain


def same(first: Column, second: Column) -> bool:
    try:
        if np.array_equal(first, second):
            return True
        return first.dtype.kind == "f" and np.array_equal(first, second, equal_nan=True)
    except (TypeError, ValueError, PluginError):  # they hold things that cannot be compared
        return False


def is_fillable(column: Any) -> bool:
    """Returns whether its items can be set one by one. A read-only view is made writeable."""
    if not isinstance(column, np.ndarray):
        return True
    if 0 in column.strides:
        return False
    try:
        column.flags.writeable = True
    except ValueError:
        return False
    return True


def _has_numbers(values: Column) -> bool:
    if values.ndim > 1:
        return False
    if values.dtype.kind == "O":
        return all(isinstance(value, Real) for value in values)
    return values.dtype.kind in "if"


def _rule(
    real: Column, at_zero: Column, moved: Column, arrival: Numbers | None, is_random: bool
) -> Rule | None:
    """Returns the rule of a column, or None if a value depends on other visits than its own."""
    follows_its_row = is_random or same(moved[1:], at_zero[:-1])
    if not all(map(_has_numbers, (real, at_zero, moved))):
        return Rule(real, is_random) if follows_its_row else None
    per_place = 0 if follows_its_row else _step_between(at_zero[:-1], moved[1:])
    if per_place is None:
        return None
    if arrival is None or real.dtype.kind == "i" or not arrival[-1]:
        return Rule(real, is_random, per_place)
    return Rule(real, is_random, per_place, at_zero, _slopes(real, at_zero, arrival))


def _step_between(before: Column, after: Column) -> Any:
    """Returns what has been added to every finite value, or None if they differ in that."""
    is_finite = np.isfinite(before.astype(float))
    steps = after[is_finite] - before[is_finite]
    if not len(steps):
        return None
    step = steps[:1].tolist()[0]
    if steps.dtype.kind != "f":
        return step if (steps == step).all() else None
    step = float(f"{step:.9g}")
    return step if np.allclose(steps, step, 1e-6, 0) else None


def _slopes(real: Column, at_zero: Column, arrival: Numbers) -> Column:
    """Returns the one slope against the arrival that fits all the visits, or else one for each."""
    last = (real[-1:] - at_zero[-1:]) / arrival[-1:]
    last = np.where(last == last, last, 0)
    if real.dtype.kind == "O":
        if same(real, at_zero + last * arrival):
            return last
    else:
        last = last.astype(float)
        noise = _NOISE * (abs(real[-1]) + abs(at_zero[-1]))
        rounded = (float(f"{last[0]:.{digits}g}") for digits in _DIGITS)
        slope = next((s for s in rounded if abs(s - last[0]) * arrival[-1] <= noise), last[0])
        line = at_zero + slope * arrival
        if same(line, real) or np.allclose(line, real, 0, 4 * noise):
            return np.array([slope])
    is_later = np.asarray(arrival > 0, bool)
    slopes = (real - at_zero) / np.where(is_later, arrival, 1)
    return np.where(is_later & (slopes == slopes), slopes, last)


def _link(part: Part, rule: Rule, rest: Carried, compiled: bool) -> Carried:
    def held(values: Column) -> Any:
        return np.ascontiguousarray(values) if compiled else values.tolist()

    column, values = part.column, rule.values
    is_a_column_of_the_loop = isinstance(column, np.ndarray) and values.dtype.kind in "bif"
    if compiled and not (is_a_column_of_the_loop and values.ndim == 1):
        return rest  # compiled methods cannot read it
    if not _has_numbers(values):
        return Copied(column, part.start, held(values), rest)
    if values.dtype.kind == "i":
        counted = Counted(column, part.start, held(values), rest)
        counted.per_place = int(rule.per_place)
        return counted
    sloped = Sloped(column, part.start, held(values), rest)
    sloped.per_place = float(rule.per_place) if values.dtype.kind == "f" else rule.per_place
    sloped.is_timed = rule.slopes is not None
    sloped.intercepts = held(np.zeros(0) if rule.intercepts is None else rule.intercepts)
    sloped.slopes = held(np.zeros(0) if rule.slopes is None else rule.slopes)
    sloped.stride = int(len(sloped.slopes) > 1)
    sloped.is_one_line = not len(values)
    return sloped
