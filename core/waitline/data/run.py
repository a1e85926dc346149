"""The record of one replay."""

import functools
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline.data.clock import Clock
from waitline.data.exact import meant
from waitline.data.frames import frame
from waitline.data.percentiles import percentiles
from waitline.data.results import Measure, Result, Summary
from waitline.data.times import LONGEST, MOST_TICKS, pieces
from waitline.data.trace import Trace, read_only

Engine: TypeAlias = Literal["exact", "interpreted", "compiled"]
Rows: TypeAlias = slice | NDArray[np.intp]

OUTCOMES = ("served", "abandoned", "lost")
_IN_THREADS_FROM = 10**6  # jobs


@attrs.frozen(eq=False)
class Ticks:
    """What the event loop wrote down: in its own units, and in order of arrival."""

    clock: Clock
    started: NDArray[np.bool_]
    start: NDArray[Any]
    departure: NDArray[Any]
    wait: NDArray[Any]
    preemptions: NDArray[np.int32]
    outcome: NDArray[np.int8]
    """An index into OUTCOMES."""
    wasted: NDArray[Any] | None
    service: NDArray[Any] | None
    """The sizes in the end, if the discipline changed any."""
    due: NDArray[Any] | None
    """From arrival to deadline."""


@attrs.frozen
class Step:
    """One pass of the event loop. Jobs are given by row."""

    time: Any
    completed: tuple[int, ...]
    abandoned: tuple[int, ...]
    lost: tuple[int, ...]
    arrived: tuple[int, ...]
    serving: Mapping[int, Any]
    """The jobs in service after the choice, each with its share of a server."""
    waiting: tuple[int, ...]
    """The others who are present, in order of arrival."""
    left: Mapping[int, Any]
    """The service that each job present, or just gone, still needs."""
    speed: Mapping[int, Any] = attrs.Factory(dict)
    """The speed at which each job is being served, if servers have speeds."""


@attrs.frozen(eq=False, repr=False)
class Run(Result):
    """A trace's fate under one discipline.

    The arrays are read-only and in the trace's row order. After an exact replay they hold
    fractions.
    """

    discipline: str
    trace: Trace
    servers: int
    speeds: tuple[float, ...] | None
    within: float | None
    engine: Engine
    """How the replay ran, for information: it has no bearing on the float results."""
    _ticks: Ticks
    _rule: Any
    _steps: Callable[[], list[Step]]
    """Replays it again, one pass at a time."""

    def __repr__(self) -> str:
        mean = self.overall.wait.mean
        return f"<Run of {len(self.trace):,} jobs under {self.discipline}: mean wait {mean}>"

    def to_dict(self) -> dict[str, Any]:
        result = Result.to_dict(self)
        for name, summary in [(None, result["overall"]), *result["classes"].items()]:
            if logged := self._logged(name):
                summary["logged_wait"] = {"jobs": logged[0], **logged[1].to_dict()}
        return result

    def jobs_frame(self, library: str = "polars") -> Any:
        """A polars or pandas frame with a row for each job. Its times are floats."""
        times = ("arrival", "service", "start", "departure", "wait", "sojourn")
        columns: dict[str, Any] = {"id": self.trace.id, "class": self.trace.job_class}
        columns |= {name: np.asarray(getattr(self, name), dtype=float) for name in times}
        columns["outcome"] = self.outcome
        return frame(
            {k: c.tolist() if c.dtype == object else c for k, c in columns.items()}, library
        )

    @functools.cached_property
    def arrival(self) -> NDArray[Any]:
        return self.trace._time("arrival", self.engine == "exact")

    @functools.cached_property
    def service(self) -> NDArray[Any]:
        """Each job's size. If the discipline drew it a new one, the last."""
        ticks = self._ticks
        if ticks.service is not None:
            return self._rows(ticks.clock.spans(ticks.service))
        return self.trace._time("service", self.engine == "exact")

    @functools.cached_property
    def wasted(self) -> NDArray[Any]:
        """The service that came to nothing: all of it, for a job that left unserved."""
        ticks = self._ticks
        return self._rows(
            ticks.clock.spans(0 * ticks.wait if ticks.wasted is None else ticks.wasted)
        )

    @functools.cached_property
    def lateness(self) -> NDArray[Any]:
        """Departure less deadline; NaN for a job that has none, or left unserved."""
        ticks = self._ticks
        if ticks.due is None:
            return read_only(np.full(len(self.trace), np.nan))
        late = ticks.clock.spans(ticks.departure - ticks.clock.arrival - ticks.due)
        return self._rows(np.where((ticks.due < np.inf) & (ticks.outcome == 0), late, np.nan))

    @functools.cached_property
    def start(self) -> NDArray[Any]:
        """When each job was first served; NaN if it never was."""
        ticks = self._ticks
        return self._rows(np.where(ticks.started, self._instants(ticks.start), np.nan))

    @functools.cached_property
    def departure(self) -> NDArray[Any]:
        return self._rows(self._instants(self._ticks.departure))

    @functools.cached_property
    def wait(self) -> NDArray[Any]:
        """Sojourn less the time that its service took."""
        return self._rows(self._ticks.clock.spans(self._ticks.wait))

    @functools.cached_property
    def sojourn(self) -> NDArray[Any]:
        """From arrival to departure."""
        return self._since_arrival(self._ticks.departure)

    @functools.cached_property
    def delay(self) -> NDArray[Any]:
        """From arrival to first start, or to departure for a job that never started."""
        ticks = self._ticks
        if ticks.started.all():
            return self._since_arrival(ticks.start)
        return self._since_arrival(np.where(ticks.started, ticks.start, ticks.departure))

    @functools.cached_property
    def preemptions(self) -> NDArray[np.int32]:
        """How often each job's service was interrupted."""
        return self._rows(self._ticks.preemptions)

    @functools.cached_property
    def outcome(self) -> NDArray[np.object_]:
        """For each job, "served", "abandoned" or "lost"."""
        return self._rows(np.array(OUTCOMES, dtype=object)[self._ticks.outcome])

    @functools.cached_property
    def overall(self) -> Summary:  # type: ignore[override]
        return self._summary(slice(None))

    @property
    def classes(self) -> Mapping[str, Summary]:  # type: ignore[override]
        return MappingProxyType(self._by_class)

    @functools.cached_property
    def _by_class(self) -> dict[str, Summary]:
        if len(self.trace.classes) == 1:
            return {self.trace.classes[0]: self.overall}
        if len(self.trace) < _IN_THREADS_FROM:
            return {name: self._summary(rows) for name, rows in self._members.items()}
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(2) as pool:
            return dict(
                zip(self._members, pool.map(self._summary, self._members.values()), strict=True)
            )

    def _summary(self, rows: Rows) -> Summary:
        waits, ticks = self.wait[rows], self._ticks
        wait, delays = _measure(waits), self.delay[rows]
        codes = self._outcome_codes[rows]
        served, abandoned, lost = (int(np.count_nonzero(codes == i)) for i in range(len(OUTCOMES)))
        return summary_of(
            (served, abandoned, lost),
            int(np.count_nonzero(waits > 0)),
            0 if ticks.wasted is None else _total(self.wasted[rows] * self._served[rows]),
            self._span,
            self.servers,
            service_level=None if self.within is None else float(self._on_time[rows].mean()),
            wait=wait,
            sojourn=_measure(self.sojourn[rows]),
            delay=wait if np.array_equal(delays, waits) else _measure(delays),
            slowdown=self._slowdown(rows),
            p_lost=lost / len(waits) if self._loses else None,
            wasted=None if ticks.wasted is None else _measure(self.wasted[rows]),
            **self._timeliness(rows),
        )

    def _slowdown(self, rows: Rows) -> Measure | None:
        ratios = self._slowdowns[rows]
        if len(ratios) and np.isnan(ratios.max()):
            ratios = ratios[ratios == ratios]
        return _measure(ratios) if len(ratios) else None

    @functools.cached_property
    def _slowdowns(self) -> NDArray[np.float64]:
        """Floats, since exact ratios have no common denominator to speak of."""
        ratios = np.full(len(self.trace), np.nan)
        with np.errstate(over="ignore"):
            counted = self._served & np.asarray(self.service > 0, dtype=bool)
            np.divide(self.sojourn, self.service, out=ratios, where=counted, casting="unsafe")
        np.minimum(ratios, LONGEST, out=ratios)
        return ratios

    def _logged(self, name: str | None) -> tuple[int, Measure] | None:
        """How many jobs of a class, or of all, have a logged wait, and what those were."""
        if (waits := self.trace.logged_wait) is None:
            return None
        waits = waits[self._members[name]] if name else waits
        waits = waits[waits == waits]
        return (len(waits), _measure(waits)) if len(waits) else None

    @functools.cached_property
    def _members(self) -> dict[str, NDArray[np.intp]]:
        return self.trace._grouping.members()

    def _timeliness(self, rows: Rows) -> dict[str, Any]:
        if self._ticks.due is None:
            return {}
        dated = int(np.count_nonzero(self._rows(self._ticks.due)[rows] < np.inf))
        late = self.lateness[rows]
        late = late[late == late]
        return {
            "p_late": (dated - int(np.count_nonzero(late <= 0))) / dated if dated else None,
            "lateness": _measure(late) if len(late) else None,
        }

    @functools.cached_property
    def _span(self) -> Any:
        ticks = self._ticks
        return ticks.clock.spans(ticks.departure.max(keepdims=True)).item()

    @functools.cached_property
    def _served(self) -> NDArray[np.bool_]:
        return np.asarray(self._outcome_codes == 0)

    @functools.cached_property
    def _on_time(self) -> NDArray[np.bool_]:
        limit = meant(self.within) if self.engine == "exact" else self.within
        return np.asarray(self._served & (self.wait <= limit), dtype=bool)

    @functools.cached_property
    def _loses(self) -> bool:
        return OUTCOMES.index("lost") in self._ticks.outcome

    @functools.cached_property
    def _outcome_codes(self) -> NDArray[np.int8]:
        return self._rows(self._ticks.outcome)

    def _instants(self, ticks: NDArray[Any]) -> NDArray[Any]:
        """Each job's `ticks` as a point in time, on the trace's own axis."""
        clock = self._ticks.clock
        if clock.origin == 0:
            return clock.spans(ticks)
        if clock.whole and clock.origin * clock.scale < MOST_TICKS:
            return clock.spans(ticks + float(clock.origin * clock.scale))  # rounds only once
        # Counted from the job's own arrival, so that rounding never puts it before that.
        return np.asarray(clock.by_arrival(self.arrival) + clock.spans(ticks - clock.arrival))

    def _since_arrival(self, ticks: NDArray[Any]) -> NDArray[Any]:
        clock = self._ticks.clock
        return self._rows(clock.spans(ticks - clock.arrival))

    def _rows(self, jobs: NDArray[Any]) -> NDArray[Any]:
        return read_only(self._ticks.clock.by_row(jobs))


def summary_of(
    outcomes: tuple[int, int, int], waited: int, repeats: Any, span: Any, servers: int, **known: Any
) -> Summary:
    """Adds to the `known` figures those that follow. Time averages are over `span`.

    `repeats` is the service that served jobs had to do again: part of their wait, though they had
    a server then.
    """
    jobs, wait, sojourn = sum(outcomes), known["wait"].mean, known["sojourn"].mean
    queued = max(wait * jobs - repeats, 0 * wait)
    return Summary(
        jobs=jobs,
        **dict(zip(OUTCOMES, outcomes, strict=True)),  # type: ignore[arg-type]
        p_wait=waited / jobs,
        p_abandon=outcomes[1] / jobs,
        wait_given_wait=wait * jobs / waited if waited else None,
        queue_length=queued / span if span else None,
        utilisation=float((sojourn * jobs - queued) / span / servers) if span else None,
        **known,
    )


def _total(values: NDArray[Any]) -> Any:
    return values.sum(keepdims=True).item()


def _measure(values: NDArray[Any]) -> Measure:
    count = len(values)
    mean = values.sum() / count
    variance = sum(((values[part] - mean) ** 2).sum() for part in pieces(count)) / count
    figures: list[Any] = [mean, variance, *percentiles(values)]
    if values.dtype != np.dtype(object):
        figures = [float(figure) for figure in figures]
    return Measure(
        **dict(zip(("mean", "variance", "p50", "p95", "p99", "max"), figures, strict=True))
    )
