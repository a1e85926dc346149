"""The record of one replay."""

import functools
from collections.abc import Callable, Mapping
from numbers import Real
from types import MappingProxyType
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline.errors import InputError, unknown
from waitline.facade import inner
from waitline.messages import Message
from waitline.results import figures
from waitline.results.figures import DELAY, SLOWDOWN, SOJOURN, WAIT, Definition
from waitline.results.frames import frame
from waitline.results.intervals import intervals_of
from waitline.results.ranges import Ends, with_range
from waitline.results.reproduction import Reproduction
from waitline.results.results import Interval, Measure, Result, Summary, plain
from waitline.results.run_data import RunData, Ticks
from waitline.results.states import OUTCOMES, SERVED
from waitline.results.station_figures import admitted, by_width
from waitline.results.station_use import StationUse
from waitline.results.summaries import logged_waits, measure_of, summary_of
from waitline.results.tasks import task_rows
from waitline.time.times import MOST_TICKS
from waitline.trace.trace import Trace, unit_in
from waitline.trace.trace_data import read_only
from waitline.types import Column, Flags, Indices, Json, Numbers, Options, Time

Engine: TypeAlias = Literal["exact", "interpreted", "compiled"]
Rows: TypeAlias = slice | Indices

_IN_THREADS_FROM = 10**6  # jobs
_OF_STAYS = (SOJOURN, SLOWDOWN)  # which a second thread works out, for a long trace


@attrs.frozen(eq=False, repr=False)
class Run(Result):
    """A trace's fate under one discipline.

    The arrays are read-only and in the trace's row order. After an exact replay they hold
    fractions.
    """

    discipline: str
    trace: Trace
    within: float | None
    engine: Engine
    """How the replay ran, for information: it has no bearing on the float results."""
    _inner: RunData

    @property
    def servers(self) -> int:
        return self._inner.setup.servers

    @property
    def speeds(self) -> tuple[float, ...] | None:
        return self._inner.setup.speeds

    @property
    def unit(self) -> str | None:  # type: ignore[override]
        return unit_in(self.trace)

    @property
    def messages(self) -> tuple[Message, ...]:  # type: ignore[override]
        return self._inner.messages

    @property
    def inferred_shifts(self) -> list[Json]:
        """Returns a row for each step of any inferred servers, which `shifts` takes as it is."""
        return self._inner.inferred_shifts()

    @functools.cached_property
    def tasks(self) -> list[Json]:
        """Returns a row for each task of a trace that was read with `repeat`, and otherwise none.

        It has the `task`, its `jobs`, their `worst_response`, which is the longest sojourn of one
        that was served, and how many `missed` their deadlines or left `unserved`.
        """
        if not inner(self.trace).log.tasks:
            return []
        late = np.asarray(self.job_values(figures.P_LATE.name)) == 1
        return task_rows(self.trace, self.sojourn, self._ticks.by_row(self._ticks.served), late)

    @property
    def _ticks(self) -> Ticks:
        return self._inner.ticks

    def __repr__(self) -> str:
        mean = self.overall.wait.mean
        return f"<Run of {len(self.trace):,} jobs under {self.discipline}: mean wait {mean}>"

    def to_dict(self) -> Json:
        result, known = Result.to_dict(self), logged_waits(self.trace, self._inner.percents)
        for name, summary in [(None, result["overall"]), *result["classes"].items()]:
            if name in known:
                jobs, wait = known[name]
                summary["logged_wait"] = {"jobs": jobs, **wait.to_dict()}
        if self.tasks:
            result["tasks"] = plain(self.tasks)
        return result

    def job_values(self, figure: str, *, within: float | None = None) -> Column:
        """Returns each job's value of a figure, such as "sojourn" or "p_abandon", in row order.

        The figure is the mean of these. For a share they are true or false. If it is over only
        some jobs, as "slowdown" is, they are numbers, and the other jobs have NaN.

        `within` is the time for "service_level", in the run's unit. By default it is the run's own.
        """
        known = {definition.name: definition for definition in figures.over_jobs()}
        if figure not in known:
            raise InputError(unknown("figure of single jobs", str(figure), known))
        definition = known[figure]
        if within is not None and not (isinstance(within, Real) and within >= 0):
            raise InputError(f"within must be a number, 0 or more, not {within!r}")
        if definition.needs == "within" and within is not None:
            with_that_time = Run(self.discipline, self.trace, within, self.engine, self._inner)
            return with_that_time.job_values(figure)
        if definition.needs == "within" and self.within is None:
            raise InputError(f"{figure} needs a time; add within=T")
        values, counted = self._column(definition)
        if definition.among:  # even if every job counts, so that the type is always the same
            values = np.where(True if counted is None else counted, values, np.nan)
        return read_only(values)

    def jobs_frame(self, library: str = "polars") -> Any:
        """Returns a polars or pandas frame with a row for each job. Its times are floats."""
        times = ("arrival", "service", "start", "departure", "wait", "sojourn")
        columns: Json = {"id": self.trace.id, "class": self.trace.job_class}
        columns |= {name: np.asarray(getattr(self, name), dtype=float) for name in times}
        columns["outcome"] = self.outcome
        if self._ticks.away is not None:
            columns["away"] = np.asarray(self._ticks.lengths(self._ticks.away), dtype=float)
        if self._ticks.attempts is not None:
            columns["attempts"] = self.attempts
            columns["wasted"] = np.asarray(self.wasted, dtype=float)
        return frame(
            {k: c.tolist() if c.dtype == object else c for k, c in columns.items()}, library
        )

    @functools.cached_property
    def arrival(self) -> Numbers:
        return inner(self.trace).time("arrival", self.engine == "exact")

    @functools.cached_property
    def service(self) -> Numbers:
        """Returns each job's size, or the last one if the discipline drew it a new one."""
        ticks = self._ticks
        if ticks.service is not None:
            return ticks.lengths(ticks.service)
        return inner(self.trace).time("service", self.engine == "exact")

    @functools.cached_property
    def wasted(self) -> Numbers:
        """Returns each job's service that came to nothing: all of it, if it left unserved."""
        ticks = self._ticks
        return ticks.lengths(0 * ticks.wait if ticks.wasted is None else ticks.wasted)

    @functools.cached_property
    def lateness(self) -> Numbers:
        """Returns each departure less its deadline; NaN if it has none, or left unserved."""
        ticks = self._ticks
        if ticks.due is None:
            return read_only(np.full(len(self.trace), np.nan))
        late = ticks.clock.spans(ticks.departure - ticks.clock.arrival - ticks.due)
        return self._ticks.by_row(
            np.where((ticks.due < np.inf) & (ticks.outcome == SERVED), late, np.nan)
        )

    @functools.cached_property
    def start(self) -> Numbers:
        """Returns when each job was first served; NaN if it never was."""
        ticks = self._ticks
        return self._ticks.by_row(np.where(ticks.started, self._instants(ticks.start), np.nan))

    @functools.cached_property
    def departure(self) -> Numbers:
        return self._ticks.by_row(self._instants(self._ticks.departure))

    @functools.cached_property
    def wait(self) -> Numbers:
        """Returns each job's sojourn, less the time that its service took and any time away."""
        return self._ticks.lengths(self._ticks.wait)

    @functools.cached_property
    def sojourn(self) -> Numbers:
        """Returns each job's time from arrival to departure."""
        return self._since_arrival(self._ticks.departure)

    @functools.cached_property
    def delay(self) -> Numbers:
        """Returns each job's time from arrival to first start, or to departure if it had none."""
        ticks = self._ticks
        if ticks.started.all():
            return self._since_arrival(ticks.start)
        return self._since_arrival(np.where(ticks.started, ticks.start, ticks.departure))

    @functools.cached_property
    def preemptions(self) -> NDArray[np.int32]:
        """Returns how often each job's service was interrupted."""
        return self._ticks.by_row(self._ticks.preemptions)

    @functools.cached_property
    def attempts(self) -> Indices:
        """Returns one more than each job's retries."""
        attempts = self._ticks.attempts
        return self._ticks.by_row(
            np.ones(len(self.trace), np.intp) if attempts is None else attempts
        )

    @functools.cached_property
    def outcome(self) -> NDArray[np.object_]:
        """Returns "served", "abandoned", "lost" or "timed-out" for each job."""
        return read_only(np.array([*OUTCOMES.values()], dtype=object)[self._ticks.outcome_places()])

    @functools.cached_property
    def overall(self) -> Summary:  # type: ignore[override]
        ranges = self._inner.ranges
        return self._ranged(self._overall, ranges.overall if ranges else None)

    def _ranged(self, summary: Summary, ends: Ends | None) -> Summary:
        return with_range(summary, ends, float(inner(self.trace).log.bare_unit or 1))

    @property
    def _overall(self) -> Summary:
        if len(self.trace) < _IN_THREADS_FROM:
            return self._summary(slice(None))
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(1) as helper:
            return self._summary(slice(None), helper.submit(self._of_stays, slice(None)).result)

    @property
    def classes(self) -> Mapping[str, Summary]:  # type: ignore[override]
        return MappingProxyType(self._by_class)

    @functools.cached_property
    def intervals(self) -> tuple[Interval, ...] | None:  # type: ignore[override]
        """Returns the figures of each interval, if the replay was given `every`."""
        if self._inner.grid is None:
            return None
        ends = self._inner.ranges.intervals if self._inner.ranges else {}
        return tuple(
            attrs.evolve(
                part, overall=part.overall and self._ranged(part.overall, ends.get(part.label))
            )
            for part in intervals_of(self.trace, self._inner, self._summary)
        )

    @functools.cached_property
    def reproduction(self) -> Reproduction | None:
        """Returns how near the waits are to those that the log has, if it has any."""
        return self._inner.reproduction_of(self)

    @functools.cached_property
    def _by_class(self) -> dict[str, Summary]:
        if len(self.trace.classes) == 1:
            return {self.trace.classes[0]: self.overall}
        ends = self._inner.ranges.classes if self._inner.ranges else {}
        return {name: self._ranged(of, ends.get(name)) for name, of in self._of_classes().items()}

    def _of_classes(self) -> dict[str, Summary]:
        members = inner(self.trace).classes.members()
        if len(self.trace) < _IN_THREADS_FROM:
            return {name: self._summary(rows) for name, rows in members.items()}
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(2) as pool:
            return dict(zip(members, pool.map(self._summary, members.values()), strict=True))

    def _measure(self, values: Numbers) -> Measure:
        return measure_of(values, self._inner.percents)

    def _column(self, figure: Definition) -> tuple[Column, Flags | None]:
        """Returns each job's value of a figure, and whether it counts, unless all of them do."""
        if figure not in self._columns:
            assert figure.of_jobs
            counted = figure.among(self) if figure.among else None
            if counted is not None and counted.all():
                counted = None
            self._columns[figure] = figure.of_jobs(self), counted
        return self._columns[figure]

    @functools.cached_property
    def _columns(self) -> dict[Definition, tuple[Column, Flags | None]]:
        return {}

    def _figure(self, figure: Definition, rows: Rows) -> Measure | float | None:
        """Returns a figure of the jobs in these rows, or None if none of them counts in it."""
        if not figure.applies_to(self):
            return figure.otherwise
        values, counted = self._column(figure)
        values, counted = values[rows], None if counted is None else counted[rows]
        jobs = len(values) if counted is None else int(np.count_nonzero(counted))
        if not jobs:
            return None
        if figure.is_share:
            return int(np.count_nonzero(values if counted is None else values & counted)) / jobs
        return self._measure(values if counted is None else values[counted])

    def _of_stays(self, rows: Rows) -> Options:
        return {figure.name: self._figure(figure, rows) for figure in _OF_STAYS}

    def _summary(self, rows: Rows, stays: Callable[[], Options] | None = None) -> Summary:
        """Returns the figures of these rows. `stays` gives those that another thread works out."""
        waits, delays = self.wait[rows], self.delay[rows]
        wait = self._measure(waits)
        # Unless a job was interrupted the two are the same, and one measure does for both.
        delay = wait if np.array_equal(delays, waits) else self._measure(delays)
        known: Options = {WAIT.name: wait, DELAY.name: delay}
        for figure in figures.over_jobs():
            if figure.name not in known and figure not in _OF_STAYS:
                known[figure.name] = self._figure(figure, rows)
        known |= stays() if stays else self._of_stays(rows)
        station = self._station
        summary = summary_of(len(waits), self._repeats(rows), station.span, self.servers, known)
        more = station.of_servers(rows) | station.of_returns(rows, summary)
        return attrs.evolve(summary, **more, **self._of_some_jobs(rows))

    def _of_some_jobs(self, rows: Rows) -> Options:
        """Returns the waits of those who were let in, and of each range of widths."""
        ticks, widths = self._ticks, self.trace.width
        found: Options = {}
        if ticks.turned_away is not None:
            came_in = ~ticks.by_row(ticks.turned_away)[rows]
            found["admitted"] = admitted(
                self.wait[rows][came_in], self.sojourn[rows][came_in], self._inner.percents
            )
        if widths is not None:
            found["by_width"] = by_width(self.wait[rows], widths[rows])
        return found

    def _repeats(self, rows: Rows) -> Time:
        """Returns the service that the served jobs among these had to do again."""
        if self._ticks.wasted is None:
            return 0
        total: Time = (self.wasted[rows] * self._ticks.served[rows]).sum(keepdims=True).item()
        return total

    @functools.cached_property
    def _station(self) -> StationUse:
        return StationUse(self._inner, self.trace.width)

    def _instants(self, ticks: Numbers) -> Numbers:
        """Returns each job's `ticks` as a point in time, on the trace's own axis."""
        clock = self._ticks.clock
        if clock.origin == 0:
            return clock.spans(ticks)
        if clock.whole and abs(clock.origin) * clock.scale < MOST_TICKS:
            return clock.spans(ticks + float(clock.origin * clock.scale))  # rounds only once
        # Counted from the job's own arrival, so that rounding never puts it before that.
        found = clock.spans(ticks - clock.arrival)
        found += clock.by_arrival(self.arrival)
        return found

    def _since_arrival(self, ticks: Numbers) -> Numbers:
        return self._ticks.lengths(ticks - self._ticks.clock.arrival)


def with_data(run: Run, **changes: Any) -> Run:
    """Returns the run with some fields of its RunData replaced."""
    data = attrs.evolve(inner(run), **changes)
    return Run(run.discipline, run.trace, run.within, run.engine, data)


def as_replayed(run: Run) -> Run:
    """Returns the run as its rule saw it: in its log's own unit."""
    replayed = inner(run).replayed
    return with_data(replayed, messages=run.messages) if replayed else run
