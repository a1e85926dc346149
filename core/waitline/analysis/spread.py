"""A predicted time's variance and percentiles."""

import contextlib
import math
from collections.abc import Iterator, Sequence

import attrs

from waitline.data.results import Measure, Summary
from waitline.errors import NoFormulaError
from waitline.facade import inner
from waitline.maths.transforms.duration import Duration
from waitline.maths.transforms.random_time import ACCURACY

_PERCENTILES = {"p50": 0.5, "p95": 0.95, "p99": 0.99}


class Spreads:
    """Works each distribution out once, though several summaries may have it."""

    def __init__(self) -> None:
        self._known: dict[Duration, dict[str, float]] = {}

    def added_to(self, summary: Summary) -> Summary:
        return attrs.evolve(
            summary, wait=self._measure(summary.wait), sojourn=self._measure(summary.sojourn)
        )

    def _measure(self, measure: Measure) -> Measure:
        if measure.distribution is None:
            return measure
        if measure.distribution not in self._known:
            self._known[measure.distribution] = dict(_figures(measure.distribution))
        return attrs.evolve(measure, **self._known[measure.distribution])  # type: ignore[arg-type]


def _figures(time: Duration) -> Iterator[tuple[str, float]]:
    with contextlib.suppress(NoFormulaError):
        yield "variance", time.variance
    with contextlib.suppress(NoFormulaError):
        found = {
            name: inner(time).quantile_and_error(share) for name, share in _PERCENTILES.items()
        }
        yield from ((name, value) for name, (value, _) in found.items())
        if (error := max(error for _, error in found.values())) > ACCURACY:
            yield "percentile_error", float(f"{error:.1g}")


def mixed(measures: Sequence[Measure], shares: Sequence[float]) -> Measure:
    """The measure of a job that is drawn from several classes."""
    mean = math.fsum(share * m.mean for share, m in zip(shares, measures, strict=True))
    times = [m.distribution for m in measures]
    if None in times or len(set(times)) == 1:
        return Measure(mean, distribution=None if None in times else times[0])
    return Measure(mean, distribution=Duration.mixture(zip(shares, times, strict=True)))
