"""Estimates a model's steady state by replaying sampled jobs."""

import contextlib
import functools
import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping

import attrs

from waitline import progress
from waitline.analysis.mixed_units import already_questioned, bare_spans, question_call
from waitline.analysis.over_time import Stretch, stretch_of
from waitline.analysis.predict import prediction_in, prediction_of
from waitline.data.model import Model, arriving, setup_of, unit_of, widest
from waitline.data.percentiles import Percents, read_percents
from waitline.data.results import Measure, Prediction, Simulation, Summary
from waitline.errors import InputError, NoFormulaError, WaitlineWarning, require_count
from waitline.files.model_file import model_from_name
from waitline.plugin.discipline import Discipline
from waitline.plugin.registry import listed, resolve
from waitline.plugin.spelling import DEFAULT
from waitline.simulation.by_interval import OverTime
from waitline.simulation.doubts import doubts, fewest_jobs, overloaded
from waitline.simulation.overload import busy_shares, falls_behind, starves
from waitline.simulation.tally import TIMES, Tally
from waitline.simulation.windows import LONGEST_LEAD, Windows, warm_up
from waitline.types import Number, Options
from waitline.units import require_time

DEFAULT_JOBS = 10**6
MOST_FOR_PRECISION = 10**9

_FIRST_FOR_PRECISION = 200_000
_MOST_JOBS = 10**15
_PERIODS, _MOST_FOR_PERIODS = 40, 2 * 10**7  # that a run takes in by default, and its most jobs


def simulate(
    model: Model | str | os.PathLike[str],
    discipline: str | Discipline = DEFAULT,
    *,
    jobs: int | None = None,
    seed: int = 0,
    within: float | str | None = None,
    precision: float | None = None,
    every: Number | str | None = None,
    period: Number | str | None = None,
    until: Number | str | None = None,
    percentiles: Iterable[float] = (),
) -> Simulation:
    """Sample `model`, replay it, and give each mean a 95% interval and its prediction.

    The figures cover `jobs` jobs, by default a million. With a `precision` such as 0.01, it runs
    until the interval for each class's mean wait is within that share of it, and `jobs` is the
    most. Any reason to distrust the intervals is raised as a WaitlineWarning and kept in the
    result's `warnings`. `every`, `period`, `until` and `percentiles` are as for `predict`.
    """
    options: Options = {"jobs": jobs, "seed": seed, "within": within, "precision": precision}
    options |= {"every": every, "period": period, "until": until, "percentiles": percentiles}
    return compare(model, [discipline], **options)[0]


def compare(
    model: Model | str | os.PathLike[str],
    disciplines: Iterable[str | Discipline],
    *,
    jobs: int | None = None,
    seed: int = 0,
    within: float | str | None = None,
    precision: float | None = None,
    every: Number | str | None = None,
    period: Number | str | None = None,
    until: Number | str | None = None,
    percentiles: Iterable[float] = (),
) -> list[Simulation]:
    """Simulate each discipline on the same jobs.

    Each mean after the first discipline's has its `difference` from that, with a paired interval.
    """
    model = model_from_name(model)
    rules = listed(disciplines)
    spans = bare_spans({"every": every, "period": period, "until": until})
    question_call(model, rules, [("within", within), *spans])
    if (width := widest(arriving(model))) > model.servers:
        raise InputError(
            f"the model has jobs of width {width:,}, but only {model.servers:,} server(s); give "
            "more servers, or narrower jobs"
        )
    if stretch := stretch_of(model, every, period, until):
        model = stretch.repeated
    in_a_period = model.rate * float(model.period or 0) if stretch else 0
    usual = int(min(max(DEFAULT_JOBS, _PERIODS * in_a_period), _MOST_FOR_PERIODS))
    usual = usual if precision is None else MOST_FOR_PRECISION
    most = require_count("jobs", usual if jobs is None else jobs, 1)
    if most > _MOST_JOBS:
        raise InputError(f"jobs must be at most {_MOST_JOBS:.0e}, which would take years")
    within, count, percents = require_time("within", within), most, read_percents(percentiles)
    if precision is not None:
        if not (isinstance(precision, int | float) and 0 < precision < 1):
            raise InputError(f"precision must be a share such as 0.01, not {precision!r}")
        count = int(min(most, max(_FIRST_FOR_PRECISION, min(fewest_jobs(arriving(model)), most))))
    margin = int(min(count // 10, warm_up(arriving(model))))
    runs = [_Running(model, given, seed, within, margin, stretch, percents) for given in rules]
    if not runs:
        raise InputError("disciplines is empty; name at least one")
    for run in runs if precision else ():
        run.require_finite_waits()
    with already_questioned():
        count = _run(runs, margin, count, most, precision)
    results = [run.result(count, precision, runs[0]) for run in runs]
    for doubt in dict.fromkeys(doubt for result in results for doubt in result.warnings):
        warnings.warn(doubt, WaitlineWarning, stacklevel=2)
    return results


def _run(
    runs: list["_Running"], margin: int, count: int, most: int, precision: float | None
) -> int:
    """Returns how many jobs each has measured."""
    expected = None if precision else count
    with progress.task("simulating") as task:
        while True:
            task.total = expected and len(runs) * (margin + expected)
            for _ in (block for run in runs for block in run.until(count)):
                task.done = sum(run.windows.done for run in runs)
            width = max(run.width() for run in runs)
            if precision is None or width <= precision or count == most:
                return count
            for run in runs:
                run.require_finite_waits()
            task.what = f"simulating, to {_percent(width)} so far"
            # A first estimate of the width is rough, so the run grows by steps.
            expected = int(min(most, count * max(min(width / precision, most) ** 2, 1.25)))
            count = min(expected, 4 * count)


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.99 else "no better than 100%"


class _Running:
    def __init__(
        self,
        model: Model,
        given: str | Discipline,
        seed: int,
        within: float | None,
        margin: int,
        stretch: Stretch | None,
        percents: Percents,
    ) -> None:
        self.label, rule = resolve(given)
        self.tally = Tally(setup_of(model), percents)
        self._whole, self._model = model, arriving(model)
        self._given, self._within, self._margin = given, within, margin
        self._busy: Mapping[str | None, float | None] = {}
        self._stretch = stretch
        self._time = (
            OverTime(stretch) if stretch and (stretch.grid or not stretch.model.period) else None
        )
        self._conserving = conserving = bool(rule.traits.work_conserving) and not rule.traits.drops
        self._behind = self._starving = False
        self._growing = overloaded(self._model, None if conserving else self.predicted.get(None))
        self.windows = Windows(model, given, seed, within, self._growing)

    @functools.cached_property
    def _prediction(self) -> Prediction | None:
        with contextlib.suppress(NoFormulaError):
            if self._stretch:
                return prediction_in(self._stretch, self._given, self._within)
            found = prediction_of(self._whole, self._given, [], self._within)
            return None if "approximation" in found.figures else found
        return None

    @property
    def predicted(self) -> Mapping[str | None, Summary]:
        found = self._prediction
        return {None: found.overall, **found.classes} if found else {}  # type: ignore[dict-item]

    def require_finite_waits(self) -> None:
        waits = (self.predicted[name].wait for name in self._model.names if name in self.predicted)
        if self._growing or self._behind or any(wait.mean == math.inf for wait in waits):
            raise InputError(
                f"under {self.label} at load {self._model.load:.4g} the mean wait grows without "
                "limit, so no precision can be reached; give a number of jobs instead"
            )

    def until(self, jobs: int) -> Iterator[None]:
        self.tally.plan(jobs)
        last = None
        for run, rows in self.windows.until(self._margin + jobs, jobs // 10):
            if (measured := self.windows.done - self._margin) > 0:
                rows = slice(max(rows.start, rows.stop - measured), rows.stop)
                self.tally.add(run, rows, self._time.add(run, rows) if self._time else ())
            last = run if measured == jobs else None
            del run
            yield
        # The work that arrives is the work that is done, unless it is more than the servers can do.
        self._behind = not self._growing and last is not None and falls_behind(last)
        self._starving = last is not None and starves(last)
        behind = self._growing or self._behind or (self.tally.offered() or 0) > 1
        self._busy = busy_shares(last, self._conserving) if last and behind else {}

    def width(self) -> float:
        """The widest interval for a mean wait: how far it reaches from the mean, as a share."""
        names = self._model.names
        if len(self._whole.names) > 1 and not all(map(self.tally.has, names)):
            return math.inf
        groups = [None, *filter(self.tally.has, names)]
        return max(self.tally.batched(group, "wait").reach() for group in groups)

    def result(self, jobs: int, precision: float | None, first: "_Running") -> Simulation:
        model, tally = self._model, self.tally
        overall = self._summary(None, first)
        classes = dict.fromkeys(model.names, overall) if len(self._whole.names) == 1 else {}
        classes |= {name: self._summary(name, first) for name in filter(tally.has, model.names)}
        found = doubts(model, tally, classes, self._growing, self._behind)
        if self._starving:
            found.append(
                f"under {self.label} a few jobs stay in the full room for much of the run, so the "
                "mean waits may be far too low; prefer a prediction, or lower the limit"
            )
        if self.windows.cut_short:
            found.append(
                f"the queue remembers over {LONGEST_LEAD:,} jobs, more than are held at once, so "
                "the waits may be too low; lower the load"
            )
        if precision is not None and self.width() > precision:
            found.append(
                f"after {jobs:,} jobs the mean waits under {self.label} are known to "
                f"{_percent(self.width())}, not {100 * precision:g}%; allow more jobs"
            )
        against = None if self is first else first.label
        intervals = None
        if time := self._time:
            found += time.doubts(overall)
            intervals = (
                tuple(time.intervals(tally, self._prediction)) if time.stretch.grid else None
            )
        return Simulation(
            self.label,
            overall,
            classes,
            tuple(found),
            self._within,
            against,
            intervals,
            unit_of(self._whole),
        )

    def _summary(self, group: str | None, first: "_Running") -> Summary:
        summary = self.tally.summary(group, self.predicted.get(group))
        if self._busy:
            summary = attrs.evolve(summary, utilisation=self._busy[group])
        if self._time and self._time.from_empty:
            summary = self._time.without_pauses(summary, group is None)
        if self is first:
            return summary
        measures = {}
        for name in (name for name in TIMES if getattr(summary, name)):
            paired = self.tally.batched(group, name) - first.tally.batched(group, name)
            own, base = (getattr(run.predicted.get(group), name, None) for run in (self, first))
            known = own.mean - base.mean if own and base and base.mean < math.inf else None
            difference = Measure(paired.mean, paired.interval(-math.inf), known)
            measures[name] = attrs.evolve(getattr(summary, name), difference=difference)
        return attrs.evolve(summary, **measures)
