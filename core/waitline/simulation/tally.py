"""The running totals of a simulation."""

import collections
import functools
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

import attrs
import numpy as np

from waitline.data.classes import Classes
from waitline.data.percentiles import BINS, Percents
from waitline.data.results import Admitted, AtWidth, Measure, Summary
from waitline.data.run import Run, on_time
from waitline.data.run_data import Ticks
from waitline.data.states import ABANDONED, LOST, OUTCOMES
from waitline.data.station_figures import bounded_slowdowns, ends_of, server_time, width_ranges
from waitline.data.station_setup import StationSetup
from waitline.data.summaries import summary_of
from waitline.facade import inner
from waitline.simulation.extremes import Extremes
from waitline.simulation.intervals import PARTS, Batched
from waitline.simulation.sketch import Sketch
from waitline.types import Column, Floats, Indices, Numbers, Options

Group: TypeAlias = str | int | None
"""A class by its name, an interval by its place, or all jobs."""

_COMPILE_FROM = 500_000  # jobs
TIMES = ("wait", "sojourn", "delay", "wasted")
_SHARES = {
    "p_wait": "waited",
    "p_abandon": "abandoned",
    "service_level": "on_time",
    "p_lost": "lost",
}


class Tally:
    """Sums for each cell, which is a stretch of consecutive jobs, and sketches for the whole.

    They are kept for each group.
    """

    def __init__(self, setup: StationSetup, percents: Percents = ()) -> None:
        self._setup, self._percents = setup, percents
        self._duty_between = functools.lru_cache(1)(lambda *ends: float(setup.time_on_duty(*ends)))
        self.edges = np.zeros(1, np.int64)
        self._sums: dict[Group, dict[str, Floats]] = {}
        self._sketches: dict[tuple[Group, str], Sketch] = collections.defaultdict(Sketch)
        self.extremes: dict[str, Extremes] = collections.defaultdict(Extremes)
        """Of the times that a rule adds to those of the model, and then of the waits too."""
        self._added, self._compiled = 0, False
        self._since = self._latest = 0.0  # the arrivals just before the first job, and of the last

    @property
    def jobs(self) -> int:
        return self._added

    def total(self, name: str, group: Group = None) -> float:
        return float(self._sums[group][name].sum()) if self.has(group, name) else 0.0

    def offered(self, group: Group = None) -> float | None:
        """The servers' time that these jobs took, over that on duty while they arrived."""
        if not (available := self._on_duty()):
            return None
        plain = (
            self.total("sojourn", group) - self.total("wait", group) + self.total("repeats", group)
        )
        return (self.total("held", group) if self.has(None, "held") else plain) / available

    def _on_duty(self) -> float:
        return self._duty_between(Fraction(self._since), Fraction(self._latest))

    def plan(self, jobs: int) -> None:
        """Make cells for the jobs up to this many in all."""
        done, self._compiled = int(self.edges[-1]), jobs >= _COMPILE_FROM
        cells = -(-4 * PARTS * (jobs - done) // jobs) if done else PARTS
        self.edges = np.append(self.edges, done + np.arange(1, cells + 1) * (jobs - done) // cells)
        for sums in self._sums.values():
            sums |= {name: np.append(column, np.zeros(cells)) for name, column in sums.items()}

    def add(self, run: Run, rows: slice, intervals: Sequence[Indices] = ()) -> None:
        """Count these rows of `run`, which are the next jobs. Each interval has some of those."""
        arrival, grouping = run.trace.arrival, inner(run.trace).classes
        if rows.start and not self._added:
            self._since = float(arrival[rows.start - 1])
        self._latest = float(arrival[rows.stop - 1])
        count, columns = rows.stop - rows.start, _columns(run, rows)
        for name, times in _added_times(inner(run).ticks).items():
            self.extremes[name].add(inner(run).ticks.lengths(times)[rows])
        if self.extremes:
            self.extremes["wait"].add(columns["wait"])
        cuts = np.clip(self.edges - self._added, 0, count)
        self._added += count
        parts: list[tuple[list[Group], Indices]] = [
            ([i], own) for i, own in enumerate(intervals) if len(own)
        ]
        if len(grouping.names) == 1:
            self._add([None], columns, cuts)
        else:
            classes = Classes(grouping.names, grouping.codes[rows], True).members()
            parts += [([None, name], own) for name, own in classes.items()]
        for groups, own in parts:
            picked = {id(column): column for column in columns.values()}
            picked = {key: column.take(own, mode="clip") for key, column in picked.items()}
            mine = {key: picked[id(column)] for key, column in columns.items()}
            self._add(groups, mine, np.searchsorted(own, cuts))

    def _add(self, groups: list[Group], columns: dict[str, Column], cuts: Indices) -> None:
        used = np.flatnonzero(np.diff(cuts))
        sums = {"jobs": np.diff(cuts)[used]}
        sketches: dict[int, Sketch] = {}
        for name, column in columns.items():
            if name == "lateness":
                column = column[column == column]
            else:
                sums[name] = np.add.reduceat(column, cuts[used], dtype=float)
            if name in (*TIMES, "lateness"):
                key = id(columns[name])
                sketches[key] = sketches.get(key) or Sketch.of(
                    column, int(self.edges[-1]), compiled=self._compiled and len(column) > BINS // 4
                )
                self._sketches[groups[-1], name].absorb(sketches[key])
        for group in groups:
            kept = self._sums.setdefault(group, {})
            for name, values in sums.items():
                kept.setdefault(name, np.zeros(len(cuts) - 1))[used] += values

    def _sketch(self, group: Group, name: str) -> Sketch:
        sketch = Sketch()
        for own in [g for g in self._sums if not isinstance(g, int)] if group is None else [group]:
            sketch.absorb(self._sketches[own, name])
        return sketch

    def has(self, group: Group, name: str = "jobs") -> bool:
        return name in self._sums.get(group, ())

    def batched(self, group: Group, name: str, over: str = "jobs") -> Batched:
        sums = self._sums[group]
        parts = np.minimum(
            (self.edges[:-1] + self.edges[1:]) * PARTS // (2 * self._added), PARTS - 1
        )
        totals = (
            np.bincount(parts, sums.get(key, 0 * sums["jobs"]), PARTS) for key in (name, over)
        )
        return Batched.of_sums(*totals)

    def summary(self, group: Group, predicted: Summary | None) -> Summary:
        total = collections.Counter({name: c.sum().item() for name, c in self._sums[group].items()})
        jobs = int(total["jobs"])
        measures = {}
        for name in (name for name in TIMES if self.has(None, name)):
            sketch, known = self._sketch(group, name), getattr(predicted, name, None)
            # Some windows may have wasted nothing.
            sketch.absorb(Sketch.of(np.zeros(1), 0, jobs - sketch.count))
            interval = self.batched(group, name).interval()
            measures[name] = attrs.evolve(
                sketch.measure(self._percents), ci95=interval, predicted=known and known.mean
            )
        shares = {}
        for name, column in _SHARES.items():
            if self.has(None, column):
                low, high = self.batched(group, column).interval()
                known = getattr(predicted, name, None)
                shares[name] = Measure(total[column] / jobs, (low, min(high, 1.0)), known)
        abandoned, lost, late = (
            int(total["abandoned"]),
            int(total["lost"]),
            self._sketch(group, "lateness"),
        )
        summary = summary_of(
            (jobs - abandoned - lost, abandoned, lost),
            int(total["waited"]),
            total["repeats"],
            self._latest - self._since,
            self._setup.servers,
            **measures,
            service_level=total["on_time"] / jobs if self.has(None, "on_time") else None,
            p_lost=lost / jobs if self.has(None, "lost") else None,
            p_late=1 - total["timely"] / total["dated"] if total["dated"] else None,
            lateness=late.measure(self._percents) if late.count else None,
            shares=shares,
        )
        return attrs.evolve(summary, **self._of_the_station(group, predicted))

    def _of_the_station(self, group: Group, predicted: Summary | None) -> Options:
        def mean(name: str, over: str, known: Measure | None = None) -> Measure:
            batched = self.batched(group, name, over)
            return Measure(batched.mean, batched.interval(), float(known.mean) if known else None)

        found: Options = {"utilisation": self.offered(group)} if self.has(None, "held") else {}
        if jobs := int(self.total("admitted", group)):
            own = predicted and predicted.admitted
            times = {n: mean(n, "admitted", getattr(own, n, None)) for n in ("wait", "sojourn")}
            found["admitted"] = Admitted(jobs=jobs, **times)
        if self.has(None, "overtime"):
            found |= {"on_duty": self._on_duty(), "overtime": self.total("overtime", group)}
        if self.total("served", group):
            found["bounded_slowdown"] = mean("bounded_slowdown", "served")
            found["by_width"] = tuple(
                AtWidth(least=least, most=most, jobs=jobs, wait=mean(f"wait {i}", f"jobs {i}"))
                for i, (least, most) in enumerate(map(ends_of, range(32)))
                if (jobs := int(self.total(f"jobs {i}", group)))
            )
        return found


def _added_times(ticks: Ticks) -> dict[str, Numbers]:
    """Without these, the work in the system is that of fcfs, whose tail follows from the model."""
    known = {"wasted": ticks.wasted, "idled": ticks.idled, "service": ticks.service}
    return {name: times for name, times in known.items() if times is not None}


def _columns(run: Run, rows: slice) -> dict[str, Column]:
    """What there is to count. A column that is the same as another is the same object."""
    ticks, wait = inner(run).ticks, run.wait[rows]
    widths, limited = run.trace.width, ticks.turned_away is not None
    plain = ticks.wasted is None and not ticks.preemptions.any()
    columns = {"wait": wait, "waited": wait > 0, "sojourn": run.sojourn[rows]}
    delay = run.delay[rows]
    columns["delay"] = wait if plain and np.array_equal(delay, wait) else delay
    if ticks.wasted is not None:
        columns |= {"wasted": run.wasted[rows], "repeats": (run.wasted * ticks.served)[rows]}
    for outcome, happens in (
        (ABANDONED, run.trace.patience is not None),
        (LOST, ticks.loses or limited),
    ):
        if happens:
            columns[OUTCOMES[outcome]] = ticks.outcome[rows] == outcome
    if run.within is not None:
        columns["on_time"] = on_time(run)[rows]
    if ticks.due is not None:
        late = run.lateness[rows]
        columns |= {"lateness": late, "timely": late <= 0, "dated": ticks.due[rows] < np.inf}
    if ticks.turned_away is not None:
        columns["admitted"] = ~ticks.turned_away[rows]
    if ticks.overtime is not None:
        columns["overtime"] = ticks.lengths(ticks.overtime)[rows]
    if ticks.overtime is not None or widths is not None:
        columns["held"] = server_time(ticks, widths)[rows]
    if widths is not None:
        columns["served"] = served = ticks.served[rows]
        columns["bounded_slowdown"] = served * bounded_slowdowns(
            run.sojourn[rows], run.service[rows]
        )
        ranges = width_ranges(widths[rows])
        for i in np.flatnonzero(np.bincount(ranges)).tolist():
            columns |= {f"jobs {i}": ranges == i, f"wait {i}": wait * (ranges == i)}
    return columns
