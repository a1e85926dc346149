"""Finds how a scheduler's columns follow from very many visits, by tracing it on a few.

That takes only the plainest columns, for which the few leave no doubt about the rest.
"""

from collections.abc import Mapping

import attrs
import numpy as np

from waitline.analysis.returns.column_rules import Rule, same
from waitline.analysis.returns.parts import Path
from waitline.analysis.returns.tracing import Parts, Traced, is_fillable
from waitline.time.times import pieces
from waitline.types import Column, Indices, Numbers

FEW = 512  # visits
MANY = 32 * FEW


def some_of(visits: int) -> Indices:
    """Returns the places of a few visits from all over a forecast, the last one included."""
    return np.linspace(0, visits - 1, FEW).astype(np.intp)


@attrs.frozen(eq=False)
class Sampled:
    """The rules of the real scheduler's columns, and the trace of a few that they came from."""

    rules: Mapping[Path, Rule]
    few: Traced
    real_paths: Mapping[Path, Path]
    """The way to each part of the real scheduler, by the way to that of the few."""

    def agrees_with(self, fresh: Parts, source: Indices, arrival: Numbers) -> bool:
        """Returns whether a scheduler built on a few of the visits made has their values."""
        if fresh.keys() != self.few.parts.keys():
            return False
        for path, part in fresh.items():
            rule = self.rules.get(self.real_paths[path])
            had = rule.given(source, arrival, arrival) if rule else self.few.fixed[path].values()
            if not same(had, part.values()):
                return False
        return True


def by_sample(real: Parts, arrival: Numbers, few: Traced, reads_order: bool) -> Sampled | None:
    """Returns the rule of each column that needs one, or None if any part is in doubt.

    `few` is what was traced on `some_of` the visits. `reads_order` is whether the constructor
    asked for any arrival, deadline or position.
    """
    if not few.is_whole or len(few.parts) != len(real):
        return None
    rules, real_paths = {}, dict(zip(few.parts, real, strict=True))
    for few_path, path in real_paths.items():
        part = real[path]
        if len(part) != len(arrival):
            if few_path in few.rules:
                return None
            continue
        values = part.values()
        if few_path in few.fixed and _is_by_place(values, few.fixed[few_path].values()):
            continue
        rule = _rule(values, arrival, few.rules.get(few_path), reads_order)
        if not (rule and is_fillable(part.column)):
            return None
        rules[path] = rule
    return Sampled(rules, few, real_paths)


def _is_by_place(values: Column, few: Column) -> bool:
    """Returns whether a column that was the same for any few visits is so for all of them."""
    if not same(values[:FEW], few):
        return False
    if len(np.unique(few)) > 1:
        return True
    return all((values[part] == few[0]).all() for part in pieces(len(values)))


def _rule(values: Column, arrival: Numbers, few: Rule | None, reads_order: bool) -> Rule | None:
    if not few or few.per_place or few.by_place is not None or few.redrawn:
        return None
    if not same(values[some_of(len(values))], few.values):
        return None
    if few.intercepts is None or few.slopes is None:
        return None if reads_order else Rule(values.copy())
    intercept, slope = few.intercepts[:1], few.slopes[:1]
    lines = (intercept + slope * arrival[part] == values[part] for part in pieces(len(values)))
    if not all(line.all() for line in lines):
        return None
    return Rule(values[:0], intercepts=intercept, slopes=slope)
