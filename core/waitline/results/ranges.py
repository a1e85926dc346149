"""Puts on a what-if's figures the ranges that its log cannot rule out."""

from collections.abc import Mapping
from typing import TypeAlias

import attrs

from waitline.results.results import Measure, Summary
from waitline.types import Options

Ends: TypeAlias = Mapping[str, tuple[float, float]]
"""The low and the high end of each figure, by its name."""


@attrs.frozen(eq=False)
class Ranges:
    overall: Ends
    classes: Mapping[str, Ends]
    intervals: Mapping[str, Ends]
    """By their labels."""


def with_range(summary: Summary, ends: Ends | None, unit: float) -> Summary:
    """Returns the summary with each range beside its mean. Times are multiplied by `unit`."""
    changes: Options = {}
    shares = {}
    for name, (low, high) in (ends or {}).items():
        value = getattr(summary, name)
        if isinstance(value, Measure):
            mean = float(value.mean)
            changes[name] = attrs.evolve(
                value, range=(min(low * unit, mean), max(high * unit, mean))
            )
        elif value is not None:
            shares[name] = Measure(value, range=(min(low, value), max(high, value)))
    return attrs.evolve(summary, shares=shares or None, **changes) if ends else summary
