"""The running totals of a simulation."""

import collections
import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs
import numpy as np

from waitline.facade import inner
from waitline.model.station_setup import StationSetup
from waitline.results.figures import (
    ATTEMPTS_PER_JOB,
    BOUNDED_SLOWDOWN,
    DELAY,
    LATENESS,
    SLOWDOWN,
    WAIT,
    Definition,
    Kind,
    over_all_jobs,
    over_jobs,
)
from waitline.results.percentiles import BINS, USUAL, Percents, name_of
from waitline.results.results import Admitted, AtWidth, Measure, Summary
from waitline.results.run import Run
from waitline.results.run_data import RunData
from waitline.results.station_figures import ends_of, server_time, width_ranges
from waitline.results.summaries import summary_of
from waitline.simulation.binning import binned
from waitline.simulation.extremes import Extremes
from waitline.simulation.intervals import Batched
from waitline.simulation.length import Length
from waitline.simulation.percentile_intervals import CellCounts, Ranked
from waitline.simulation.sketch import Sketch
from waitline.simulation.within_span import Group, Placer, WithinSpan
from waitline.trace.classes import Classes
from waitline.types import Column, Floats, Indices, Numbers, Options

_COMPILE_FROM = 500_000  # jobs
TIMES = tuple(figure.name for figure in over_all_jobs(Kind.TIME))


class Tally:
    """Sums for each cell, which is a stretch of consecutive jobs, and sketches for the whole.

    They are kept for each group.
    """

    def __init__(self, setup: StationSetup, length: Length, percents: Percents = ()) -> None:
        self._setup, self.length, self.percents = setup, length, percents
        self._duty_between = functools.lru_cache(1)(lambda *ends: float(setup.time_on_duty(*ends)))
        self._sums: dict[Group, dict[str, Floats]] = {}
        self._sketches: dict[tuple[Group, str], Sketch] = collections.defaultdict(Sketch)
        self._counts: dict[tuple[Group, str], CellCounts] = collections.defaultdict(CellCounts)
        self.too_far: dict[tuple[Group, str, Fraction], float] = {}
        """The percentiles that were asked for and that a summary could not enclose, by group and
        time. Each has how many times as long the run must be."""
        self.extremes: dict[str, Extremes] = collections.defaultdict(Extremes)
        """The largest of the times that a rule adds to the model's, and then of the waits too."""
        self.within_span = WithinSpan()
        self.has_classes = False
        """Whether there are several classes, so that each is a group."""
        self._added, self._compiled = 0, False
        self._is_closed = False
        self._delay_is_wait = True  # for every job so far
        self._since = self._latest = 0.0  # the arrivals just before the first job, and of the last

    @property
    def jobs(self) -> int:
        return self._added

    @property
    def span(self) -> float:
        """The time in which the jobs arrived."""
        return self._latest - self._since

    def total(self, name: str, group: Group = None) -> float:
        """Returns the sum of a column over a group's jobs, or 0 if there is no such column."""
        return float(self._sums[group][name].sum()) if self.has(group, name) else 0.0

    def offered(self, group: Group = None) -> float | None:
        """Returns the servers' time that these jobs took, over that on duty while they arrived."""
        available = self._on_duty()
        if not available:
            return None
        if self.has(None, "held"):
            return self.total("held", group) / available
        service = self.total("sojourn", group) - self.total("wait", group)
        return (service + self.total("repeats", group)) / available

    def _on_duty(self) -> float:
        return self._duty_between(Fraction(self._since), Fraction(self._latest))

    def plan(self) -> None:
        """Make room for the cells that the run's length has gained."""
        cells, self._compiled = len(self.length.edges) - 1, self.length.jobs >= _COMPILE_FROM
        for sums in self._sums.values():
            sums |= {name: np.pad(old, (0, cells - len(old))) for name, old in sums.items()}

    def add(
        self, run: Run, rows: slice, intervals: Sequence[Indices] = (), placer: Placer | None = None
    ) -> None:
        """Count these rows of `run`, which are the next jobs. Each interval has some of those."""
        arrival, grouping = run.trace.arrival, inner(run.trace).classes
        if rows.start and not self._added:
            self._since = float(arrival[rows.start - 1])
        since = self._latest if self._added else self._since
        self._latest = float(arrival[rows.stop - 1])
        count, columns = rows.stop - rows.start, _columns(run, rows)
        self._delay_is_wait &= columns["delay"] is columns["wait"]
        self._is_closed = inner(run).is_closed
        self.has_classes |= len(grouping.names) > 1
        if self._is_closed or ATTEMPTS_PER_JOB.name in columns:
            self.within_span.add(run, since, self._latest, placer)
        for name, times in _added_times(inner(run)).items():
            self.extremes[name].add(inner(run).ticks.lengths(times)[rows])
        if self.extremes:
            self.extremes["wait"].add(columns["wait"])
        cuts = np.clip(self.length.edges - self._added, 0, count)
        self._added += count
        parts: list[tuple[list[Group], Indices]] = [
            ([place], members) for place, members in enumerate(intervals) if len(members)
        ]
        if len(grouping.names) == 1:
            self._add([None], columns, cuts)
        else:
            classes = Classes(grouping.names, grouping.codes[rows], True).members()
            parts += [([None, name], members) for name, members in classes.items()]
        for groups, members in parts:
            self._add(groups, _picked(columns, members), np.searchsorted(members, cuts))

    def _add(self, groups: list[Group], columns: dict[str, Column], cuts: Indices) -> None:
        used = np.flatnonzero(np.diff(cuts))
        sums = {"jobs": np.diff(cuts)[used]}
        spreads: dict[int, tuple[Sketch, CellCounts]] = {}  # by the id of a column
        for name, column in columns.items():
            if name == LATENESS.name:
                sketch = Sketch.of(column[column == column], self.length.jobs)
                self._sketches[groups[-1], name].absorb(sketch)
                continue
            sums[name] = np.add.reduceat(column, cuts[used], dtype=float)
            if name in TIMES:
                if id(column) not in spreads:
                    spreads[id(column)] = self._spread(groups[-1], column, cuts)
                sketch, counts = spreads[id(column)]
                self._sketches[groups[-1], name].absorb(sketch)
                self._counts[groups[-1], name].absorb(counts)
        for group in groups:
            kept = self._sums.setdefault(group, {})
            for name, values in sums.items():
                kept.setdefault(name, np.zeros(len(cuts) - 1))[used] += values

    def _spread(self, group: Group, values: Floats, cuts: Indices) -> tuple[Sketch, CellCounts]:
        """Returns a sketch of the values, and their counts in each cell.

        An interval of time keeps no such counts, since those would fill the memory.
        """
        bins = binned(values, cuts) if self._compiled and len(values) > BINS // 4 else None
        sketch = Sketch.of(values, self.length.jobs, bins=bins)
        if isinstance(group, int):
            return sketch, CellCounts()
        return sketch, CellCounts.of_binned(bins) if bins else CellCounts.of(values, cuts)

    def _sketch(self, group: Group, name: str) -> Sketch:
        sketch = Sketch()
        for member in self._members(group):
            sketch.absorb(self._sketches[member, name])
        return sketch

    def _members(self, group: Group) -> list[Group]:
        return [g for g in self._sums if not isinstance(g, int)] if group is None else [group]

    def _percentile_intervals(
        self, group: Group, name: str, sketch: Sketch
    ) -> dict[str, tuple[float, float]] | None:
        if isinstance(group, int):
            return None
        jobs = self._sums[group]["jobs"]
        ranked = Ranked([self._counts[member, name] for member in self._members(group)], jobs)
        batch = functools.partial(self.length.batched, counts=jobs)
        brackets = {p: ranked.bracket(p, batch) for p in sorted({*USUAL, *self.percents})}
        ranks = [end or 1 for bracket in brackets.values() for end in (bracket.low, bracket.high)]
        _, least, most = sketch.at_ranks(ranks)
        intervals = {}
        for i, (percent, bracket) in enumerate(brackets.items()):
            low = float(least[2 * i]) if bracket.low else 0.0
            high = float(most[2 * i + 1]) if bracket.high else math.inf
            intervals[name_of(percent)] = low, high
            if percent in self.percents and bracket.lengthening > 1 and low < high:
                self.too_far[group, name, percent] = bracket.lengthening
        return intervals

    def has(self, group: Group, name: str = "jobs") -> bool:
        return name in self._sums.get(group, ())

    def batched(self, group: Group, name: str, over: str = "jobs") -> Batched:
        sums = self._sums[group]
        nothing = 0 * sums["jobs"]
        return self.length.batched(sums.get(name, nothing), sums.get(over, nothing))

    def summary(self, group: Group, predicted: Summary | None) -> Summary:
        known: Options = {figure.name: figure.otherwise for figure in over_jobs()}
        known |= self._times(group, predicted)
        known["shares"] = shares = self._shares(group, predicted)
        known |= {name: share.mean for name, share in shares.items()}
        known |= self._of_some_jobs(group)
        jobs, span = int(self.total("jobs", group)), self._latest - self._since
        summary = summary_of(jobs, self.total("repeats", group), span, self._setup.servers, known)
        summary = attrs.evolve(summary, **self._of_the_station(group, predicted))
        return attrs.evolve(summary, **self._of_returns(group, predicted))

    def _of_returns(self, group: Group, predicted: Summary | None) -> Options:
        found: Options = {}
        if self.has(None, "queued"):
            found["queue_length"] = self.total("queued", group) / self.span if self.span else None
        if self.has(None, ATTEMPTS_PER_JOB.name):
            batched = self.batched(group, ATTEMPTS_PER_JOB.name)
            known = predicted and predicted.attempts_per_job
            exact = float(known.mean) if known else None
            found[ATTEMPTS_PER_JOB.name] = Measure(batched.mean, batched.interval(1.0), exact)
            found["attempts"] = round(self.total(ATTEMPTS_PER_JOB.name, group))
        return found | self.rates(group, self.span)

    def rates(self, group: Group, time: float) -> Options:
        """Returns any goodput and throughput of a group, from the jobs that ended in this time."""
        served, ended = self.within_span.served[group], self.within_span.ended[group]
        counts = {
            "goodput": served if self.has(None, ATTEMPTS_PER_JOB.name) else None,
            "throughput": ended if self._is_closed else None,
        }
        return {name: jobs / time for name, jobs in counts.items() if jobs is not None and time}

    def _times(self, group: Group, predicted: Summary | None) -> dict[str, Measure]:
        """Returns each time that all jobs have, with its intervals and its prediction."""
        jobs = int(self.total("jobs", group))
        measures: dict[str, Measure] = {}
        for name in (name for name in TIMES if self.has(None, name)):
            known = getattr(predicted, name, None)
            if name == DELAY.name and self._delay_is_wait:
                measures[name] = attrs.evolve(measures[WAIT.name], predicted=known and known.mean)
                continue
            sketch = self._sketch(group, name)
            # Some windows may have wasted nothing.
            sketch.absorb(Sketch.of(np.zeros(1), 0, jobs - sketch.count))
            interval = self.batched(group, name).interval()
            measures[name] = attrs.evolve(
                sketch.measure(self.percents),
                ci95=interval,
                predicted=known and known.mean,
                percentile_ci95=self._percentile_intervals(group, name, sketch),
            )
        return measures

    def _shares(self, group: Group, predicted: Summary | None) -> dict[str, Measure]:
        """Returns each share of all jobs, with its interval and its prediction."""
        shares = {}
        for name in (figure.name for figure in over_all_jobs(Kind.SHARE)):
            if self.has(None, name):
                mean = self.total(name, group) / self.total("jobs", group)
                low, high = self.batched(group, name).interval()
                shares[name] = Measure(mean, (low, min(high, 1.0)), getattr(predicted, name, None))
        return shares

    def _of_some_jobs(self, group: Group) -> Options:
        """Returns the figures in which only some jobs count, if this group has any of those."""
        found: Options = {}
        for figure in over_jobs():
            counted = self.total(_counted_in(figure), group)
            if counted and figure.is_share:
                others = counted - self.total(figure.name, group)
                found[figure.name] = 1 - others / counted
            elif counted:
                found[figure.name] = self._mean(group, figure.name, _counted_in(figure))
        lateness = self._sketch(group, LATENESS.name)
        if lateness.count:
            found[LATENESS.name] = lateness.measure(self.percents)
        return found

    def _mean(self, group: Group, name: str, over: str, known: Measure | None = None) -> Measure:
        """Returns the total of the column `name` for each job that the column `over` counts."""
        batched = self.batched(group, name, over)
        return Measure(batched.mean, batched.interval(), float(known.mean) if known else None)

    def _of_the_station(self, group: Group, predicted: Summary | None) -> Options:
        found: Options = {"utilisation": self.offered(group)} if self.has(None, "held") else {}
        admitted = int(self.total("admitted", group))
        if admitted:
            known = predicted and predicted.admitted
            times = {
                name: self._mean(group, name, "admitted", getattr(known, name, None))
                for name in ("wait", "sojourn")
            }
            found["admitted"] = Admitted(jobs=admitted, **times)
        if self.has(None, "overtime"):
            found |= {"on_duty": self._on_duty(), "overtime": self.total("overtime", group)}
        if self.total(_counted_in(BOUNDED_SLOWDOWN), group):
            found["by_width"] = tuple(self._by_width(group))
        return found

    def _by_width(self, group: Group) -> Iterator[AtWidth]:
        for i, (least, most) in enumerate(map(ends_of, range(32))):
            jobs = int(self.total(f"jobs {i}", group))
            if jobs:
                wait = self._mean(group, f"wait {i}", f"jobs {i}")
                yield AtWidth(least=least, most=most, jobs=jobs, wait=wait)


def _added_times(data: RunData) -> dict[str, Numbers]:
    """Returns the times that the rule added to those of the model.

    Without these, the work in the system is that of fcfs, whose tail follows from the model.
    """
    ticks = data.ticks
    wasted = None if data.of_stays.wasted is None else ticks.wasted  # timeouts alone add no work
    known = {"wasted": wasted, "idled": ticks.idled, "service": ticks.service}
    return {name: times for name, times in known.items() if times is not None}


def _picked(columns: dict[str, Column], members: Indices) -> dict[str, Column]:
    """Returns these rows of each column. Columns that were one object are still one."""
    distinct = {id(column): column for column in columns.values()}
    picked = {key: column.take(members, mode="clip") for key, column in distinct.items()}
    return {name: picked[id(column)] for name, column in columns.items()}


def _counted_in(figure: Definition) -> str:
    """Returns the name of the column that flags the jobs in a figure that is over only some."""
    return f"counted in {figure.name}"


def _columns(run: Run, rows: slice) -> dict[str, Column]:
    """Returns what there is to count. A column that is the same as another is the same object."""
    columns: dict[str, Column] = {}
    for figure in over_jobs():
        # A simulation reports no slowdown.
        if figure is SLOWDOWN or not figure.applies_to(run):
            continue
        assert figure.of_jobs
        values = figure.of_jobs(run)[rows]
        if figure.among and figure is not LATENESS:  # which is only sketched, and never summed
            counted = columns[_counted_in(figure)] = figure.among(run)[rows]
            values = values * counted
        columns[figure.name] = values
    ticks, wait = inner(run).ticks, columns[WAIT.name]
    uninterrupted = ticks.wasted is None and not ticks.preemptions.any()
    if uninterrupted and np.array_equal(columns[DELAY.name], wait):
        columns[DELAY.name] = wait
    return columns | _station_columns(run, rows)


def _station_columns(run: Run, rows: slice) -> dict[str, Column]:
    """Returns the columns from which follow the use of the servers, and the waits by width."""
    ticks, widths = inner(run).ticks, run.trace.width
    columns: dict[str, Column] = {}
    if ticks.wasted is not None:
        columns["repeats"] = (run.wasted * ticks.served)[rows]
    if ticks.turned_away is not None:
        columns["admitted"] = ~ticks.turned_away[rows]
    if ticks.overtime is not None:
        columns["overtime"] = ticks.lengths(ticks.overtime)[rows]
    if ticks.queued is not None:
        columns["queued"] = ticks.lengths(ticks.queued)[rows]
    if ticks.overtime is not None or widths is not None or ticks.held is not None:
        columns["held"] = server_time(ticks, widths)[rows]
    if widths is not None:
        ranges, wait = width_ranges(widths[rows]), run.wait[rows]
        for i in np.flatnonzero(np.bincount(ranges)).tolist():
            columns |= {f"jobs {i}": ranges == i, f"wait {i}": wait * (ranges == i)}
    return columns
