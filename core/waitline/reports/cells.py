"""A figure as a table or a sentence shows it, by its definition."""

import math

from waitline.results.figures import Definition, Kind
from waitline.results.results import Measure, Prediction, Result, Summary
from waitline.results.text import between, duration, figure, rate


def share(part: float | None) -> str:
    return "" if part is None else f"{part:.2%}"


def cell(definition: Definition, summary: Summary, unit: str | None, digits: int = 6) -> str:
    """Returns a summary's figure, or its mean, as text. It is blank if the summary lacks it."""
    value = getattr(summary, definition.name)
    if isinstance(value, Measure):
        value = value.mean
    if definition.is_share:
        return share(value)
    if definition.kind is Kind.RATE:
        return rate(value, unit, digits)
    return duration(value, unit, digits) if definition.is_time else figure(value, digits)


def range_cell(definition: Definition, summary: Summary, unit: str | None) -> str:
    """Returns the range of a what-if's figure. It is blank if there is no room for doubt."""
    name = definition.name
    measure = (summary.shares or {}).get(name) if definition.is_share else getattr(summary, name)
    if not (measure and measure.range) or math.isclose(*measure.range, rel_tol=1e-4):
        return ""
    if definition.is_share:
        return " to ".join(f"{end:.1%}" for end in measure.range)
    return between(measure.range, unit, 3)


def with_time(heading: str, within: float | None, unit: str | None) -> str:
    """Returns one of a figure's headings, with the time of the service level put into it."""
    return heading.replace("{within}", duration(within, unit))


def is_approximate(result: Result) -> bool:
    return isinstance(result, Prediction) and "approximation" in result.figures


def approximate_mark(result: Result) -> str:
    """Returns what follows the name of a result's discipline, in a table or a legend."""
    return " (approximate)" if is_approximate(result) else ""
