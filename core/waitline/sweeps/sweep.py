"""Runs a sweep, and tabulates it."""

import contextlib
import logging
import math
import statistics
from collections.abc import Iterator, Mapping, Sequence

import attrs

from waitline import progress
from waitline.errors import InputError
from waitline.messages import Message, texts
from waitline.model.model import unit_of
from waitline.request.sweeps import SweepRequest
from waitline.results.figures import FIGURES, Kind, swept
from waitline.results.percentiles import name_of
from waitline.results.results import Modelled
from waitline.results.sweep import Sweep, SweepData
from waitline.simulation.simulate import Effort
from waitline.sweeps.journal import Journal
from waitline.types import Json, Row

_FEW_REPLICATIONS = 10

_log = logging.getLogger("waitline")

_WITHOUT_FIGURES = ("two-regimes", "endless-retries", "clients-starve")


class Plan:
    """Every replication of every point, not yet run."""

    def __init__(self, request: SweepRequest, effort: Effort, replications: int) -> None:
        from waitline.sweeps.work import Work

        self._request = request
        specs = dict.fromkeys(point.spec for point in request.points)
        first = {spec: Work.of(request, spec, effort) for spec in specs}
        seeds = range(effort.seed, effort.seed + replications)
        self._points = [
            (point, [attrs.evolve(first[point.spec], model=point.model, seed=s) for s in seeds])
            for point in request.points
        ]
        self.works = {work.key: work for _, works in self._points for work in works}
        """The replications, by their keys in a journal."""

    def run(self, workers: int | None, cluster: str | None, journal: Journal) -> Sweep:
        """Does the work that the journal lacks. The sweep's `messages` are those of its runs."""
        from waitline.sweeps import executors
        from waitline.sweeps.cluster import on_cluster

        left = [key for key in self.works if key not in journal.results]
        done = len(self.works) - len(left)
        if done:
            _log.info("resuming, with %d of %d runs already done", done, len(self.works))
        works = [self.works[key] for key in left]
        results = (
            on_cluster(works, cluster) if cluster and works else executors.locally(works, workers)
        )
        with progress.task("sweeping", len(left)) as task, contextlib.closing(results):
            for place, result in results:
                if "error" in result:
                    point = next(p for p, at_p in self._points if works[place] in at_p)
                    raise InputError(f"at {point.where}: {result['error']}")
                journal.add(left[place], result)
                task.done += 1
        journal.used.update(self.works)
        return self._tabulated(journal.results)

    def _tabulated(self, results: Mapping[str, Json]) -> Sweep:
        request = self._request
        tails = list(dict.fromkeys(["p99", *map(name_of, request.percents)]))
        rows: list[Row] = []
        endless: set[int] = set()
        two_regimes: list[Row] = []
        doubts: dict[str, Message] = {}
        for point, works in self._points:
            found = [results[work.key] for work in works]
            start = len(rows)
            labels = {**point.settings, "discipline": point.label}
            is_steady = all(result["classes"] for result in found)
            if is_steady:
                rows += [labels | row for row in _rows(found, tails)]
            for doubt in (Message(**said) for result in found for said in result["messages"]):
                is_gap = not is_steady and doubt.code in _WITHOUT_FIGURES  # each is named once
                where = f"{point.where}, which is left out" if is_gap else point.where
                placed = attrs.evolve(doubt, text=f"at {where}: {doubt.text}")
                doubts.setdefault(f"{point.where} {point.label}" if is_gap else doubt.text, placed)
                if doubt.code == "two-regimes" and labels not in two_regimes:
                    two_regimes.append(labels)
                if doubt.code == "no-steady-state":
                    endless.update(range(start, len(rows)))
        if not rows:
            raise InputError(f"no point has steady figures; {next(iter(doubts.values())).text}")
        return Sweep(
            varied=tuple(request.points[0].settings),
            rows=tuple(rows),
            warnings=texts(doubts.values()),
            unit=unit_of(request.model),
            within=request.within,
            messages=tuple(doubts.values()),
            inner=SweepData(Modelled(request.model), frozenset(endless), tuple(two_regimes)),
        )


def _rows(results: Sequence[Row], tails: list[str]) -> Iterator[Json]:
    """Yields one point's rows, from the JSON of each replication. All jobs have a blank class."""
    names = dict.fromkeys(name for result in results for name in result["classes"])
    for name in ["", *(names if len(names) > 1 else ())]:
        summaries = [r["classes"].get(name) if name else r["overall"] for r in results]
        replications = [_measures(summary) for summary in summaries if summary]
        for figure, first in replications[0].items():
            measures = [found[figure] for found in replications if figure in found]
            means = [measure["mean"] for measure in measures]
            low: float | None = None
            high: float | None = None
            if "ci95" in first:
                low, high = _interval(means, [measure["ci95"] for measure in measures])
                high = min(high, 1.0) if FIGURES[figure].is_share else high
            elif len(means) > 1:
                low, high = _by_spread(means)
            yield {
                "class": name,
                "figure": figure,
                "mean": statistics.fmean(means),
                "ci95_low": low,
                "ci95_high": high,
                "predicted": float(first["predicted"]) if "predicted" in first else None,
                **_percentiles(measures, tails),
            }


def _measures(summary: Row) -> Json:
    """Returns the measure of each figure that a summary has. A rate has no interval."""
    measures = {figure.name: summary[figure.name] for figure in swept() if figure.is_time}
    measures |= summary["shares"]
    for figure in swept():
        if figure.kind is Kind.RATIO and figure.name in summary:
            measures[figure.name] = summary[figure.name]
        elif figure.kind is Kind.RATE and figure.name in summary:
            measures[figure.name] = {"mean": summary[figure.name]}
            if figure.name in summary.get("predicted", ()):
                measures[figure.name]["predicted"] = summary["predicted"][figure.name]
    return measures


def _percentiles(measures: Sequence[Row], names: list[str]) -> Json:
    """Returns each percentile's mean over the replications, and its interval. A share has none."""
    values: Json = dict.fromkeys(names)
    ends: Json = {f"{name}_ci95_{side}": None for name in names for side in ("low", "high")}
    for name in names if "percentile_ci95" in measures[0] else ():
        found = [measure[name] for measure in measures]
        intervals = [[*map(float, measure["percentile_ci95"][name])] for measure in measures]
        low, high = _interval(found, intervals)
        if any(end == math.inf for _, end in intervals):
            high = math.inf  # each run's figure is then too low, and so is their mean
        values[name] = statistics.fmean(found)
        ends |= {f"{name}_ci95_low": low, f"{name}_ci95_high": high}
    return values | ends


def _interval(means: Sequence[float], intervals: Sequence[Sequence[float]]) -> tuple[float, float]:
    """Returns an interval from the spread of the means or, if they are few, from their own."""
    mean, count = statistics.fmean(means), len(means)
    if count >= _FEW_REPLICATIONS:
        return _by_spread(means)
    pairs = list(zip(means, intervals, strict=True))
    down = math.hypot(*(low - middle for middle, (low, _) in pairs)) / count
    up = math.hypot(*(high - middle for middle, (_, high) in pairs)) / count
    return max(mean - down, 0.0), mean + up


def _by_spread(means: Sequence[float]) -> tuple[float, float]:
    """Returns Student's interval."""
    from scipy.special import stdtrit

    mean, count = statistics.fmean(means), len(means)
    reach = float(stdtrit(count - 1, 0.975)) * statistics.stdev(means) / math.sqrt(count)
    return max(mean - reach, 0.0), mean + reach
