"""How a visit's value in one column follows from that of its source in the forecast."""

from numbers import Real
from typing import Any

import attrs
import numpy as np

from waitline.analysis.returns.parts import Part
from waitline.engine.returns.carried import Carried, Copied, Counted, Sloped
from waitline.errors import PluginError
from waitline.types import Column, Indices, Numbers

_DIGITS = (3, 6, 9, 12, 17)  # a slope is taken to have the fewest that fit
_NOISE = 1e-13


@attrs.frozen(eq=False)
class Rule:
    """Its fields are as those of `Sloped`."""

    values: Column
    """Those of the forecast. There need be none if all lie on one line."""
    per_place: Any = 0
    by_place: Column | None = None
    intercepts: Column | None = None
    slopes: Column | None = None
    redrawn: tuple[Column, ...] = ()
    """For a random column: its values under other seeds, which retries take."""

    @property
    def is_a_copy(self) -> bool:
        return not self.per_place and self.by_place is None and self.slopes is None

    def all_on_its_line(self, arrival: Numbers) -> "Rule":
        """Returns the rule with no rounding that only foreseen visits have, which breaks ties."""
        if self.intercepts is None or self.slopes is None or len(self.slopes) > 1:
            return self
        return attrs.evolve(self, values=self.intercepts + self.slopes * arrival)

    def given(self, source: Indices, arrival: Numbers, foreseen: Numbers) -> Column:
        """Returns the values that the first visits were given, from their sources and arrivals."""
        if self.intercepts is not None and self.slopes is not None and not len(self.values):
            line: Column = self.intercepts + self.slopes * arrival
            return line
        values = self.values[source]
        if self.intercepts is not None and self.slopes is not None:
            slopes = self.slopes if len(self.slopes) == 1 else self.slopes[source]
            on_the_line = self.intercepts[source] + slopes * arrival
            values = np.where(foreseen[source] == arrival, values, on_the_line)
        if self.by_place is not None:
            values = values + (self.by_place[: len(source)] - self.by_place[source])
        if self.per_place:
            values = values + self.per_place * (np.arange(len(source)) - source)
        return values

    def link(self, part: Part, rest: Carried, compiled: bool) -> Carried:
        """Returns the chain that fills in `part` by this rule, and then the `rest`."""

        def held(values: Column | None) -> Any:
            values = np.zeros(0) if values is None else values
            return np.ascontiguousarray(values) if compiled else values.tolist()

        column, values = part.column, self.values
        is_a_column_of_the_loop = isinstance(column, np.ndarray) and values.dtype.kind in "bif"
        if compiled and not (is_a_column_of_the_loop and values.ndim == 1):
            return rest  # compiled methods cannot read it
        kind = Counted if values.dtype.kind == "i" else Sloped
        layers = np.concatenate([values, *self.redrawn]) if self.redrawn else values
        link = (kind if _has_numbers(values) else Copied)(column, part.start, held(layers), rest)
        link.count, link.layers = len(values), 1 + len(self.redrawn)
        if isinstance(link, Counted):
            link.per_place = float(self.per_place) if values.dtype.kind == "f" else self.per_place
        if isinstance(link, Sloped):
            link.is_timed, link.is_one_line = self.slopes is not None, not len(values)
            link.intercepts, link.slopes = held(self.intercepts), held(self.slopes)
            link.stride = int(len(link.slopes) > 1)
            link.has_places, link.by_place = self.by_place is not None, held(self.by_place)
        return link


def same(first: Column, second: Column) -> bool:
    try:
        if np.array_equal(first, second):
            return True
        return first.dtype.kind == "f" and np.array_equal(first, second, equal_nan=True)
    except (TypeError, ValueError, PluginError):  # they hold things that cannot be compared
        return False


def alike(first: Column, second: Column) -> bool:
    """Returns whether they are the same but for rounding, as that of a sum in another order."""
    if same(first, second):
        return True
    are_floats = first.dtype.kind == second.dtype.kind == "f" and first.shape == second.shape
    return are_floats and np.allclose(first, second, _NOISE, 0, equal_nan=True)


def rule_for(real: Column, at_zero: Column, moved: Column, arrival: Numbers | None) -> Rule | None:
    """Returns the likeliest rule of a column, if it may have one.

    The columns are those of the `Builds`. `arrival` is None if the column does not change with it.
    """
    follows_its_row = alike(moved[1:], at_zero[:-1])
    if not all(map(_has_numbers, (real, at_zero, moved))):
        return Rule(real) if follows_its_row else None
    rule = Rule(real)
    if not follows_its_row:
        steps = moved[1:] - at_zero[:-1]
        is_finite = np.isfinite(steps.astype(float))
        per_place = _common(steps[is_finite])
        if per_place is not None:
            rule = Rule(real, per_place)
        elif real.dtype.kind == "i":
            return None
        else:
            terms = np.cumsum(np.where(is_finite, steps, 0))
            rule = Rule(real, by_place=np.append(terms[:1] * 0, terms))
    if arrival is None or real.dtype.kind == "i" or not arrival[-1]:
        return rule
    return attrs.evolve(rule, intercepts=at_zero, slopes=_slopes(real, at_zero, arrival))


def _has_numbers(values: Column) -> bool:
    if values.ndim > 1:
        return False
    if values.dtype.kind == "O":
        return all(isinstance(value, Real) for value in values)
    return values.dtype.kind in "if"


def _common(steps: Column) -> Any:
    """Returns the value that all of them have, or None if they differ."""
    if not len(steps):
        return 0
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
