"""One run of the loop, with a scheduler that is built on a forecast of the visits."""

import copy
import functools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from waitline.analysis.replay import Replay
from waitline.analysis.returns.parts import Part, Path, is_plain_to_see, parts_of
from waitline.analysis.returns.plan import Plan
from waitline.analysis.returns.sampled import MANY, Sampled, by_sample, some_of
from waitline.analysis.returns.tracing import Builds, Parts, Traced, chain_of, traced
from waitline.engine.columns import Columns
from waitline.engine.loop import Loop
from waitline.engine.returns.drawn import Drawing
from waitline.engine.returns.itinerary import Forecast, forecast_from
from waitline.engine.returns.loop import ReturnLoop, Returns, ShiftReturnLoop
from waitline.engine.returns.retrying import Retrying
from waitline.engine.returns.visits import Visitors, VisitRecords
from waitline.engine.station_view import Needs
from waitline.errors import InputError, PluginError
from waitline.messages import muted
from waitline.model.clients import Clients
from waitline.model.overhead import Overhead
from waitline.model.station_setup import StationSetup
from waitline.plugin.registry import Labelled
from waitline.ranks.jobs import Jobs, JobSource
from waitline.results.run import Engine
from waitline.results.run_data import Step
from waitline.results.states import SERVED, TIMED_OUT
from waitline.time.clock import Clock
from waitline.trace.trace import Trace
from waitline.types import Indices, Number, Numbers

_MOST_REDRAWN = 7  # the retries of a job that get a fresh draw in a rule's random column


@attrs.frozen(eq=False)
class Terms:
    """What all the rounds of a replay have in common."""

    plan: Plan
    rule: Labelled
    setup: StationSetup
    """It has no clients and no overhead, for the plan and the terms see to those."""
    clients: Sequence[Clients]
    """Those of each class."""
    overhead: Overhead
    seed: int
    prior: Trace | None


class Round(Replay):
    """Its trace and its rows are the visits of the forecast."""

    loop: ReturnLoop
    _records_kind = VisitRecords
    _plain_loop = ReturnLoop
    _shift_loop = ShiftReturnLoop

    def __init__(self, terms: Terms, forecast: Forecast, engine: Engine | None) -> None:
        plan, self._terms, self.forecast = terms.plan, terms, forecast
        # With one visit for each job and at its own time, the scheduler sees the trace as it is.
        self._is_certain = len(forecast) == plan.itinerary.jobs and not plan.itinerary.is_closed
        self._known: Traced | Sampled | None = None
        self._reported: set[int] = set()
        self._is_as_given = self._is_certain and plan.clock.order is None
        super().__init__(
            self._fresh_trace(), terms.rule, terms.setup, engine, terms.seed, terms.prior
        )
        self.features = self.features | {"returns"}

    @classmethod
    def to_step_through(cls, terms: Terms, forecast: Forecast, engine: Engine) -> "Round":
        """Returns a round that is ready to be taken one pass at a time."""
        with muted():
            again = cls(terms, forecast, engine)
            again._ready()
        return again

    def ends_within(self, passes: int) -> bool:
        """Runs the interpreted loop for so many passes at most. Returns whether it has ended."""
        self._ready()
        list(self.passes(passes, stride=100))
        return self.loop.passes < passes

    def steps(self, sizes: bool = True) -> Iterator[Step]:
        self._ready()
        return super().steps(sizes)

    def made(self) -> tuple[Indices, Numbers]:
        """Returns the step and the arrival of each visit that has been made."""
        count, dtype = self.loop.visitors.made, self.forecast.arrival.dtype
        step = np.asarray(self.loop.visitors.step[:count], np.intp)
        return step, np.asarray(self.loop.records.arrival[:count], dtype)

    def next_forecast(self) -> Forecast:
        return forecast_from(self._terms.plan.itinerary, *self.made(), len(self.forecast))

    def stands(self) -> bool:
        """Returns whether the scheduler had all that it would have had from the visits made."""
        known = self._known
        if not (self.loop.visitors.surprised and known):
            return True
        if not is_plain_to_see(self.loop.scheduler):
            return False
        visitors, count = self.loop.visitors, self.loop.arrived
        if isinstance(known, Sampled):
            few = some_of(count)
            columns = visitors.step, visitors.source, self.loop.records.arrival
            step, source, arrival = (np.asarray(column)[few] for column in columns)
            return known.agrees_with(self._parts(step, arrival), source, arrival)
        if known.needs_only_copies and self.forecast.arrival[-1] and not self._reads_order:
            return True
        step, arrival = self.made()
        room = slice(len(step), None)
        fresh = self._parts(
            np.append(step, self.forecast.step[room]),
            np.append(arrival, np.maximum(self.forecast.arrival[room], arrival[-1])),
        )
        with np.errstate(all="ignore"):
            return known.agrees_with(fresh, np.asarray(visitors.source[: len(step)]), arrival)

    @property
    def _reads_order(self) -> bool:
        return bool(self._columns_read & {"arrival", "deadline", "position"})

    def _first_clock(self, exact: bool) -> Clock:
        plan, forecast = self._terms.plan, self.forecast
        return plan.clock if self._is_as_given else plan.clock_of(forecast.step, forecast.arrival)

    def _finer_clock(self, lengths: Sequence[Number]) -> Clock:
        """The plan's clock is final. A replay that needs a finer one starts again on that."""
        return self._clock

    def _source(self, trace: Trace, clock: Clock, seed: int) -> JobSource:
        basis = None if self._is_certain else self._terms.plan.trace
        return JobSource(trace, clock, seed, self._prior, basis=basis)

    def _build(self) -> Loop:
        loop, terms, columns = super()._build(), self._terms, Columns(self.engine)
        assert isinstance(loop, ReturnLoop)
        itinerary = terms.plan.itinerary
        attempts = 1 + max(clients.most_retries for clients in terms.clients)
        drawing = Drawing(
            columns, self._clock, itinerary.steps, len(self.forecast), attempts, self._seed
        )
        model = self.trace.model
        laws = [c.patience for c in model.classes] if model and loop.records.impatient else []
        patience = drawing.lengths("patience", laws)
        visitors = Visitors(columns, loop.records, itinerary, self.forecast, patience)
        retrying = Retrying(drawing, terms.clients)
        before, after = map(self._clock.ticks, (terms.overhead.before, terms.overhead.after))
        loop.take_returns(Returns(columns, itinerary, visitors, retrying, before, after))
        self._known = None
        return loop

    def _build_again(self) -> None:
        """A run may have filled in the arrays of its trace, so the next has fresh ones."""
        self.trace = self._held = self._fresh_trace()
        super()._build_again()

    def _fresh_trace(self) -> Trace:
        plan, forecast = self._terms.plan, self.forecast
        if self._is_as_given:
            return plan.trace
        # The trace keeps these, where a scheduler that keeps its jobs has them filled in.
        return plan.trace_of(forecast.step.copy(), forecast.arrival.copy())

    def _ready(self) -> None:
        """Has the scheduler's columns filled in as the visits come."""
        if self._known or self._is_certain:
            return
        step, arrival = self.forecast.step, self.forecast.arrival
        is_plain = is_plain_to_see(self.loop.scheduler)
        parts = parts_of(self.loop.scheduler, len(step))
        known: Traced | Sampled | None = None
        if len(step) >= MANY and is_plain and not self._clock.exact:
            few = some_of(len(step))
            of_few = self._parts(step[few], arrival[few])
            of_few_traced = traced(of_few, self._builds(step[few]), arrival[few], is_guessed=False)
            known = by_sample(parts, arrival, of_few_traced, self._reads_order)
        if known is None:
            builds = self._builds(step)
            if not is_plain:  # it may read what its class keeps, so it must be the last one built
                self._build_again()
                parts = parts_of(self.loop.scheduler, len(step))
            known = traced(parts, builds, arrival, self.forecast.is_guessed)
        self.loop.visitors.carried = chain_of(parts, known.rules, self.engine == "compiled")
        self._known = known

    def _builds(self, step: Indices) -> Builds:
        zeros = self.forecast.arrival[: len(step)] * 0
        retries = max(clients.most_retries for clients in self._terms.clients)
        seeds = range(self._seed + 1, self._seed + 1 + int(min(max(retries, 1), _MOST_REDRAWN)))

        @functools.cache
        def reseeded() -> list[Parts]:
            return [self._parts(step, zeros, seed) for seed in seeds]

        # Only a scheduler that needs no check can stand with other draws than a fresh one makes.
        may_keep_draws = is_plain_to_see(self.loop.scheduler) and not self._reads_order
        return Builds(
            self._parts(step, zeros),
            self._parts(np.roll(step, 1), zeros),
            reseeded if self.draws_ranks and may_keep_draws else None,
        )

    def _parts(self, step: Indices, arrival: Numbers, seed: int | None = None) -> dict[Path, Part]:
        """Returns those of a scheduler for other visits, or none if the rule refuses them."""
        plan = self._terms.plan
        trace, clock = plan.trace_of(step, arrival), plan.clock_of(step, arrival)
        records = VisitRecords(Columns(self.engine), clock, self._setup, self._widths_of(step))
        source = self._source(trace, clock, self._seed if seed is None else seed)
        try:
            with muted():
                rule = copy.copy(self._discipline)  # in case it keeps anything of its jobs
                scheduler = self._scheduler(rule, records, Jobs(source), Needs())[0]
                return parts_of(scheduler, len(step))
        except (InputError, PluginError):
            return {}

    def _widths_of(self, step: Indices) -> Indices | None:
        itinerary = self._terms.plan.itinerary
        return None if itinerary.width is None else itinerary.width[itinerary.job[step]]

    def _share_done(self) -> float:
        return self.loop.ended / self._terms.plan.itinerary.jobs

    def _given_up(self, present: Sequence[int]) -> tuple[int, ...]:
        heard, state = self.loop.visitors.heard, self.loop.records.state
        staying = {v for v in present if heard[v] == TIMED_OUT and state[v] < SERVED}
        new, self._reported = staying - self._reported, staying
        return tuple(sorted(new))

    def _id_of(self, job: int) -> object:
        plan, step = self._terms.plan, self.loop.visitors.step[job]
        return plan.trace.id[plan.rows[plan.itinerary.job[step]]]
