"""Estimates a model's steady state by replaying sampled jobs."""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping

import attrs

from waitline import progress
from waitline.analysis.predict import prediction_in, prediction_of
from waitline.analysis.returns.closed import is_closed
from waitline.errors import EndlessRetriesError, InputError, NoFormulaError
from waitline.messages import Message, texts, warning
from waitline.model.model import arriving, setup_of, unit_of, widest
from waitline.model.timeline import varies
from waitline.plugin.registry import Labelled
from waitline.request.models import ModelRequest
from waitline.results.figures import ATTEMPTS_PER_JOB
from waitline.results.results import Measure, Prediction, Simulation, Summary
from waitline.results.run import Run
from waitline.simulation.by_interval import OverTime
from waitline.simulation.closed_windows import ClosedWindows
from waitline.simulation.doubts import doubts, doubts_of_percentiles, load_of, overloaded
from waitline.simulation.length import Length, length_for
from waitline.simulation.overload import busy_shares, falls_behind, starves
from waitline.simulation.regimes import Finding, regimes_of
from waitline.simulation.replaying import Returning, at_the_station
from waitline.simulation.returns import comes_back, is_retried, piles_up, require_an_end
from waitline.simulation.spells import Spells
from waitline.simulation.starving import starvation, starved_classes
from waitline.simulation.tally import TIMES, Tally
from waitline.simulation.windows import LONGEST_LEAD, Windows


@attrs.frozen
class Effort:
    """How much to simulate, and from which seed."""

    jobs: int | None
    seed: int
    precision: float | None = None


def simulations_of(request: ModelRequest, effort: Effort) -> list[Simulation]:
    """Simulates each rule on the same jobs. The `messages` of each are the doubts on it.

    A rule under which no steady mean describes the model gets no figures, and one message.
    """
    model, width = request.model, widest(arriving(request.model))
    if width > model.servers:
        raise InputError(
            f"the model has jobs of width {width:,}, but only {model.servers:,} server(s); give "
            "more servers, or narrower jobs"
        )
    if request.stretch:
        request = attrs.evolve(request, model=request.stretch.repeated)
    require_an_end(arriving(request.model))
    precision = effort.precision
    length = length_for(request.model, request.stretch, effort.jobs, precision, effort.seed)
    runs = [_Running(request, rule, effort.seed, length) for rule in request.rules]
    if precision:
        for run in _going(runs):
            run.require_finite_waits()
    _run(runs, length, precision)
    first = next(iter(_going(runs)), runs[0])
    return [run.result(precision, first) for run in runs]


def _going(runs: list["_Running"]) -> list["_Running"]:
    return [run for run in runs if not run.refusal]


def _run(runs: list["_Running"], length: Length, precision: float | None) -> None:
    """Advance all the runs, until the precision or the most jobs are reached."""
    count, most = length.first, length.most
    expected = None if precision else count
    with progress.task("simulating") as task:
        while True:
            length.extend(count)
            task.total = expected and len(runs) * (length.warm_up + max(expected, length.jobs))
            for run in _going(runs):
                for _ in run.catch_up():
                    task.done = sum(each.windows.done for each in runs)
            width = max((run.width() for run in _going(runs)), default=0)
            if precision is None or width <= precision or count == most:
                return
            for run in _going(runs):
                run.require_finite_waits()
            task.what = f"simulating, to {_percent(width)} so far"
            # A first estimate of the width is rough, so the run grows by steps.
            expected = int(min(most, count * max(min(width / precision, most) ** 2, 1.25)))
            count = min(expected, 4 * count)


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.99 else "no better than 100%"


class _Running:
    """One rule's simulation, while it is under way."""

    def __init__(self, request: ModelRequest, given: Labelled, seed: int, length: Length) -> None:
        model, stretch, within = request.model, request.stretch, request.within
        self.label, rule = given
        self.tally = Tally(setup_of(model), length, request.percents)
        self._whole, self._model = model, arriving(model)
        self._given, self._within, self._length = given, within, length
        self._busy: Mapping[str | None, float | None] = {}
        self._stretch = stretch
        self._time: OverTime | None = None
        if stretch and (stretch.grid or not stretch.model.period):
            self._time = OverTime(stretch, length.most)
        self._conserving = conserving = bool(rule.traits.work_conserving) and not rule.traits.drops
        self._behind = self._starving = False
        self._starved: dict[str, float] = {}
        self._growing = overloaded(self._model, None if conserving else self.predicted.get(None))
        is_from_empty = bool(stretch and not stretch.model.period)
        is_steady = not (self._growing or is_from_empty)
        self._finding = regimes_of(self._model, given, seed) if is_steady else Finding()
        self.refusal = self._finding.two_regimes
        """Why it gets no figures, if it does not."""
        self._growing |= self._finding.is_overloaded
        is_watched = is_steady and not varies(model) and any(map(is_retried, model.classes))
        self._spells = Spells(model, self.label) if is_watched and not self._growing else None
        self.windows = self._windows(seed)

    def _windows(self, seed: int) -> Windows | ClosedWindows:
        model, returning = self._whole, None
        if comes_back(model):
            returning = Returning(model, self._given, self._within, self._finding.retries)
        if returning and is_closed(model):
            return ClosedWindows(model, returning, seed)
        return Windows(model, self._given, seed, self._within, self._growing, returning)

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
        if self._starved:
            raise InputError(
                f"under {self.label} the clients of class {next(iter(self._starved))!r} starve, so "
                "no precision can be reached; give a number of jobs instead"
            )
        waits = (self.predicted[name].wait for name in self._model.names if name in self.predicted)
        if self._growing or self._behind or any(wait.mean == math.inf for wait in waits):
            load = load_of(self._model, self._stretch)
            raise InputError(
                f"under {self.label} at load {load:.4g} the mean wait grows without "
                "limit, so no precision can be reached; give a number of jobs instead"
            )

    def catch_up(self) -> Iterator[None]:
        """Measure the jobs that the run's length has gained, and yield after each block."""
        try:
            yield from self._measure()
        except EndlessRetriesError as error:
            self.refusal = warning("endless-retries", str(error))
        if self._spells:
            self.refusal = self._spells.two_regimes() or self.refusal
        self._starved = starved_classes(self._model, self.tally)
        has_short_waits = not self.tally.has_classes or any(map(self.tally.has, self._starved))
        if self._starved and has_short_waits and not self.refusal:
            self.refusal = starvation(self.label, self._starved, is_refused=True)

    def _measure(self) -> Iterator[None]:
        jobs, warm_up = self._length.jobs, self._length.warm_up
        self.tally.plan()
        if jobs == self.tally.jobs:
            return
        last = None
        for run, rows in self.windows.until(warm_up + jobs, self._length.most_after):
            measured = self.windows.done - warm_up
            if measured > 0:
                rows = slice(max(rows.start, rows.stop - measured), rows.stop)
                if self._time:
                    self.tally.add(run, rows, self._time.add(run, rows), self._time.places_of)
                else:
                    self.tally.add(run, rows)
                if self._spells:
                    self._spells.add(run, rows)
            last = run if measured == jobs else None
            del run
            yield
        if last is not None:
            self._look_for_overload(last)

    def _look_for_overload(self, last: Run) -> None:
        model, visits = self._model, at_the_station(last)
        can_grow = piles_up(model) or not all(c.population for c in model.classes)
        growth = can_grow and falls_behind(visits, varies(model))
        self._behind = growth and not self._growing
        self._starving = starves(last)
        # The work that arrives is the work that is done, unless it is more than the servers can do.
        behind = self._growing or self._behind or (self.tally.offered() or 0) > 1
        self._busy = busy_shares(visits, self._conserving) if behind else {}

    def width(self) -> float:
        """Returns how far the widest interval for a mean wait reaches, as a share of the mean."""
        names = self._model.names
        if len(self._whole.names) > 1 and not all(map(self.tally.has, names)):
            return math.inf
        groups = [None, *filter(self.tally.has, names)]
        return max(self.tally.batched(group, "wait").reach() for group in groups)

    def result(self, precision: float | None, first: "_Running") -> Simulation:
        if self.refusal:
            return self._without_figures(self.refusal)
        model, tally = self._model, self.tally
        overall = self._summary(None, first)
        classes = dict.fromkeys(model.names, overall) if len(self._whole.names) == 1 else {}
        classes |= {name: self._summary(name, first) for name in filter(tally.has, model.names)}
        with_starved = dict.fromkeys(self._starved) | classes
        found = doubts(model, self._stretch, tally, with_starved, self._growing, self._behind)
        found += doubts_of_percentiles(tally, self.label)
        found += self._doubts_of_run(precision)
        against = None if self is first else first.label
        intervals = None
        if self._time:
            found += self._time.doubts(overall, tally)
            if self._time.stretch.grid:
                intervals = tuple(self._time.intervals(tally, self._prediction))
        return Simulation(
            self.label,
            overall,
            classes,
            texts(found),
            self._within,
            against,
            intervals,
            unit_of(self._whole),
            tuple(found),
        )

    def _without_figures(self, why: Message) -> Simulation:
        unknown = Summary(wait=Measure(math.nan), sojourn=Measure(math.nan))
        unit = unit_of(self._whole)
        return Simulation(
            self.label, unknown, {}, (why.text,), self._within, None, None, unit, (why,)
        )

    def _doubts_of_run(self, precision: float | None) -> Iterator[Message]:
        if self._finding.doubt:
            yield self._finding.doubt
        if self._starved:
            yield starvation(self.label, self._starved, is_refused=False)
        elif self._starving:
            place, bound = ("full room", "limit") if self._model.limit else ("queue", "population")
            yield warning(
                "starving",
                f"under {self.label} a few jobs stay in the {place} for much of the run, so "
                f"the mean waits may be far too low; prefer a prediction, or lower the {bound}",
            )
        if self.windows.cut_short:
            jobs = f"over {LONGEST_LEAD:,} jobs, more than are held at once"
            if comes_back(self._whole):
                jobs = "more visits than are held at once"
            yield warning(
                "long-memory",
                f"the queue remembers {jobs}, so the waits may be too low; lower the load",
            )
        if precision is not None and self.width() > precision:
            yield warning(
                "precision-missed",
                f"after {self.tally.jobs:,} jobs the mean waits under {self.label} are known to "
                f"{_percent(self.width())}, not {100 * precision:g}%; allow more jobs",
            )

    def _summary(self, group: str | None, first: "_Running") -> Summary:
        summary = self.tally.summary(group, self.predicted.get(group))
        if self._busy:
            summary = attrs.evolve(summary, utilisation=self._busy[group])
        if self._time and self._time.from_empty:
            summary = self._time.without_pauses(summary, group, self.tally)
        if self is first or not first.tally.has(group):  # a rule may starve a closed class
            return summary
        measures = {}
        for name in (*TIMES, ATTEMPTS_PER_JOB.name):
            if not getattr(summary, name):
                continue
            paired = self.tally.batched(group, name) - first.tally.batched(group, name)
            exact = getattr(self.predicted.get(group), name, None)
            base = getattr(first.predicted.get(group), name, None)
            known = exact.mean - base.mean if exact and base and base.mean < math.inf else None
            difference = Measure(paired.mean, paired.interval(-math.inf), known)
            measures[name] = attrs.evolve(getattr(summary, name), difference=difference)
        return attrs.evolve(summary, **measures)
