"""A predicted time's variance and percentiles."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from waitline.data.percentiles import USUAL, Percents, as_fields
from waitline.data.results import Measure, Summary
from waitline.errors import NoFormulaError
from waitline.facade import inner
from waitline.maths.transforms.duration import Duration
from waitline.maths.transforms.random_time import ACCURACY


class Spreads:
    """Works each distribution out once, though several summaries may have it."""

    def __init__(self, more: Percents) -> None:
        self._more = more
        self._known: dict[Duration, dict[str, Any]] = {}

    def added_to(self, summary: Summary) -> Summary:
        return attrs.evolve(
            summary, wait=self._measure(summary.wait), sojourn=self._measure(summary.sojourn)
        )

    def _measure(self, measure: Measure) -> Measure:
        if measure.distribution is None:
            return measure
        if measure.distribution not in self._known:
            self._known[measure.distribution] = dict(_figures(measure.distribution, self._more))
        return attrs.evolve(measure, **self._known[measure.distribution])


def _figures(time: Duration, more: Percents) -> Iterator[tuple[str, Any]]:
    with contextlib.suppress(NoFormulaError):
        yield "variance", time.variance
    with contextlib.suppress(NoFormulaError):
        found = [inner(time).quantile_and_error(float(p / 100)) for p in (*USUAL, *more)]
        yield from as_fields([value for value, _ in found], more).items()
        if (error := max(error for _, error in found)) > ACCURACY:
            yield "percentile_error", float(f"{error:.1g}")


def mixed(measures: Sequence[Measure], shares: Sequence[float]) -> Measure:
    """The measure of a job that is drawn from several classes."""
    mean = math.fsum(share * m.mean for share, m in zip(shares, measures, strict=True))
    times = [m.distribution for m in measures]
    if None in times or len(set(times)) == 1:
        return Measure(mean, distribution=None if None in times else times[0])
    return Measure(mean, distribution=Duration.mixture(zip(shares, times, strict=True)))
