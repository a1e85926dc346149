"""The work that comes in each interval, for questions that choose the servers of each."""

import copy
import functools
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from waitline.api.replay import replay
from waitline.errors import InputError, NoFormulaError
from waitline.facade import inner
from waitline.inference.demand_sources import (
    LoggedSource,
    Sample,
    Source,
    source_of_model,
    source_of_trace,
)
from waitline.inference.logged_days import LoggedDays
from waitline.inference.new_days import NewDays
from waitline.inference.overhead import note_of, overhead_in
from waitline.maths.varying.chain import Spell
from waitline.maths.varying.staff import Enough, Staffer
from waitline.messages import Message, advice, argument, muted
from waitline.model.clients import Clients
from waitline.model.model import Model
from waitline.model.overhead import Overhead, read_overhead
from waitline.request.questioning import already_questioned
from waitline.request.stretches import stretch_of
from waitline.results.occupancy import areas_of
from waitline.results.run import Run
from waitline.time.lengths import has_unit, length_of
from waitline.trace.trace import Trace
from waitline.types import Flags, Floats, Indices, Json, Length, Options

_MOST_INTERVALS = 20_000


@attrs.frozen(eq=False)
class Trial:
    """A replay of a log, or of several sampled rounds of the intervals."""

    run: Run
    _inner: Sample

    @property
    def interval(self) -> Indices:
        """Each job's interval. A job that only warms the queue up has the number of intervals."""
        return self._inner.interval

    @property
    def round(self) -> Indices:
        """Each job's round, from 0."""
        return self._inner.round

    @functools.cached_property
    def utilisation(self) -> Floats:
        """The servers' utilisation in each interval."""
        areas = areas_of(inner(self.run), self.run.trace.width, self._inner.edges)
        if areas.busy is None:
            raise InputError(f"the occupancy under {self.run.discipline} is not known over time")
        busy, duty = (
            np.bincount(self._inner.places, part)[:-1] for part in (areas.busy, areas.on_duty)
        )
        return np.divide(busy, duty, out=np.zeros(len(duty)), where=duty > 0)


@attrs.frozen
class Held:
    """How long each job of a log holds its server before its service and after it."""

    before: float = 0.0
    after: float = 0.0
    option: str | None = None
    """Both, as `replay` and `Demand` take them, or None if there is no overhead."""
    messages: Sequence[Message] = ()


@attrs.frozen(eq=False)
class Forecast:
    """What a log says of days to come, and the means to try a plan on the days that it had."""

    demand: "Demand"
    """The new days. Each round of a trial has other rates, as far as the log's days differ."""
    logged: "Demand"
    """The log's own jobs."""
    day: Indices
    """The day of each of those, from 0."""
    halves: Sequence[tuple["Demand", Flags]]
    """Forecasts from half of the days, each with the jobs that it did not see. There are none if
    the days are too few."""
    messages: Sequence[Message]


class Demand:
    """A model, a log, or a log of counts, in intervals of `every`. Its servers are left aside.

    `period` and `until` are as for `predict`. Counts have their own `every`. `limit` is the room
    for a log, and `overhead` is as for `replay`, on a log of jobs. `clients` has `replay`'s
    options for timeouts and retries, on a log; a model has its own.
    """

    def __init__(
        self,
        source: Model | Trace,
        every: Length | None = None,
        *,
        period: Length | None = None,
        until: Length | None = None,
        limit: int | None = None,
        overhead: Iterable[Length] | str | None = None,
        clients: Options | None = None,
    ) -> None:
        self._given = source
        self._clients = _clients_for(source, clients or {})
        self._held = self.overhead_of(source, overhead or "0")
        self._overhead = Overhead(self._held.before, self._held.after)
        self._source = _source_of(source, every, period, until, limit, self._overhead)
        self._grid = grid = self._source.grid
        if len(grid) > _MOST_INTERVALS:
            raise InputError(
                f"that makes {len(grid):,} intervals, and the most is {_MOST_INTERVALS:,}; take "
                "longer ones, or give a period"
            )
        self._sample = functools.lru_cache(1)(self._source.sample)

    @staticmethod
    def is_counted(source: Model | Trace) -> bool:
        """Returns whether the source is a trace that was read from counts."""
        return isinstance(source, Trace) and inner(source).log.counts is not None

    @staticmethod
    def overhead_of(source: Model | Trace, stated: Iterable[Length] | str | None = None) -> Held:
        """Returns the overhead that is stated, or else any that a log's waits show.

        Its times, and any stated ones without a unit, count as the trace's arrays do.
        """
        given = None if stated is None else read_overhead(stated)
        if isinstance(source, Model) or Demand.is_counted(source):
            if given:
                raise InputError(
                    f"{argument('overhead')} goes with a log of jobs; here, add it to the service "
                    "time, and take any ringing off the targets' times"
                )
            return Held()
        axis = inner(source).axis
        found = overhead_in(source) if given is None else given.on(axis)
        if not found:
            return Held()
        with_unit = given is not None and (has_unit(given.before) or has_unit(given.after))
        unit = "s" if axis.second == 1 or (axis.second is None and with_unit) else ""
        option = ",".join(f"{t:.12g}{unit}" if t else "0" for t in (found.before, found.after))
        messages = [note_of(found, source)] if given is None else []
        return Held(found.before, found.after, option, messages)

    @property
    def every(self) -> str:
        """The length of an interval, written as an option takes it."""
        axis = self._grid.axis
        unit = "" if axis.kind == "number" else "s"
        return f"{self._grid.every / (axis.unit or 1)}{unit}"

    @property
    def doubts(self) -> tuple[str, ...]:
        return self._source.doubts

    @property
    def repeats(self) -> bool:
        return self._grid.period is not None

    @functools.cached_property
    def rows(self) -> list[Json]:
        """For each interval: `from`, `to`, `label`, `arrivals` and `offered_load`."""
        grid, source = self._grid, self._source
        return [
            {
                "from": float(grid.start_of(i)),
                "to": float(grid.start_of(i + 1)),
                "label": grid.label_of(i),
                "arrivals": float(f"{source.arrivals[i].sum():.11g}"),
                "offered_load": float(f"{source.load[i]:.11g}"),
            }
            for i in range(len(grid))
        ]

    @property
    def arrivals(self) -> Floats:
        """The jobs that arrive, with a row for each interval and a column for each class."""
        return self._source.arrivals

    @property
    def unusual(self) -> list[Json]:
        """A log's days, and stretches of a day, that are out of line with like days.

        Each has `from`, `to`, `label`, `arrivals` and `usual_arrivals`.
        """
        return self._days.unusual.rows(self._days.table) if self._days else []

    def forecast(self, keep_unusual: bool = False) -> Forecast | None:
        """Returns the days to come, from a log with a period. It sets the `unusual` ones aside.

        It is None for a model, and for counts that are too few to show how periods differ.
        """
        days, limit = self._days, self._source.limit
        if not (days and self.repeats):
            return None
        if inner(days.trace).bursts:
            raise InputError(
                "new days are drawn without the jobs' bursts; for the log's own days, give "
                + advice("plan_for", "hindsight")
            )
        if self.is_counted(days.trace) and not days.are_a_history(self._grid):
            return None
        logged = LoggedSource(days.trace, self._grid, limit, self._overhead)

        def from_days(seen: Flags) -> Demand:
            return self._of(NewDays(days, logged, seen, keep_unusual))

        whole = from_days(np.ones(len(days.table.jobs), bool))
        halves = [(from_days(~unseen), unseen[days.of_jobs]) for unseen in days.halves()]
        messages = list(days.messages(self._grid))
        return Forecast(whole, self._of(logged), days.of_jobs, halves, messages)

    @functools.cached_property
    def _days(self) -> LoggedDays | None:
        return LoggedDays.of(self._given, self._grid) if isinstance(self._given, Trace) else None

    def _of(self, source: Source) -> "Demand":
        """Returns the same intervals with other jobs."""
        other = copy.copy(self)
        vars(other).pop("rows", None)
        vars(other).update(_source=source, _sample=functools.lru_cache(1)(source.sample))
        return other

    def as_one_class(self, interval: int) -> tuple[float, float, float | None]:
        """Returns an interval's rate, mean service and mean patience, for `maths.Erlang`."""
        source = self._source
        rate, impatience = float(source.rate[interval]), float(source.impatience[interval])
        service = float(source.load[interval]) / rate if rate else 0.0
        return rate, service, 1 / impatience if impatience else None

    def fewest_by_chain(
        self,
        guess: Indices,
        least: Indices,
        within: Sequence[float | None],
        enough: Enough,
        waits: bool,
    ) -> tuple[Indices, list[list[Spell]], bool]:
        """Returns the fewest servers that are `enough`, their spells, and whether those are exact.

        Jobs are served in order of arrival. Without `waits`, the spells lack `wait` and
        `p_abandon`, which saves time. Raises NoFormulaError unless the jobs are those of M/M/N+M.
        """
        if Clients(**self._clients):
            raise NoFormulaError("its chain needs jobs that neither time out nor retry")
        chain, cells = self._source.chain()
        chain.waits = waits
        servers, spells = Staffer(chain, cells, within, enough).fewest(guess, least)
        return servers, spells, not np.ptp(chain.speeds)

    def tried(self, discipline: str, servers: Indices, rounds: int, seed: int) -> Trial:
        """Returns a replay with so many `servers` in each interval.

        The same seed gives the same jobs. A log has only its own.
        """
        sample, every = self._sample(rounds, seed), self._grid.every
        changes = np.flatnonzero(np.diff(servers, prepend=-1)).tolist()
        shifts = [
            (sample.zero + i * every if sample.cycle else self._grid.start_of(i), int(servers[i]))
            for i in changes
        ]
        station: Options = {"shifts": shifts, "period": sample.cycle, "limit": self._source.limit}
        if sample.cycle and inner(sample.trace).axis.for_period(sample.cycle).epoch is not None:
            # On such a log, only shifts that are given as times of day follow its clock.
            station["shifts"] = [(self._grid.label_of(i), int(servers[i])) for i in changes]
        station["overhead"] = self._held.option
        station |= self._clients
        with muted("shifts-missed", "clients-from-model"), already_questioned():
            return Trial(replay(sample.trace, discipline, seed=seed, **station), sample)


def _clients_for(source: Model | Trace, given: Options) -> Options:
    """Returns the options for timeouts and retries that each replay needs.

    A sample brings its model's own.
    """
    if isinstance(source, Trace):
        return given
    if given:
        raise InputError("clients goes with a log; a model has them in its classes")
    if any(c.population for c in source.classes):
        raise InputError(
            "the jobs of a closed class come when its earlier ones are done, so no interval has a "
            f"demand of its own; leave {advice('every')} out"
        )
    return {}


def _source_of(
    given: Model | Trace,
    every: Length | None,
    period: Length | None,
    until: Length | None,
    limit: int | None,
    overhead: Overhead,
) -> Source:
    if every is None and not Demand.is_counted(given):
        raise InputError("give the length of the intervals with every")
    if isinstance(given, Model):
        stretch = stretch_of(given, every, period, until)
        assert stretch
        return source_of_model(stretch)
    if until is not None:
        raise InputError("until goes with a model; a log has its own end")
    axis = inner(given).axis
    step = None if every is None else length_of("every", every, axis)
    cycle = None if period is None else length_of("period", period, axis)
    return source_of_trace(given, step, cycle, limit, overhead)
