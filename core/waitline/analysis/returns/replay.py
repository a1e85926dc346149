"""Runs rounds until one stands, and gives its result."""

import functools
import math

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline.analysis.record import due_in_ticks, without_overhead
from waitline.analysis.replay import steps_of
from waitline.analysis.returns.endless import (
    most_visits,
    require_an_end,
    require_headway,
    require_precision,
)
from waitline.analysis.returns.plan import Plan, Populations, lengths_of_returns
from waitline.analysis.returns.record import Recorded
from waitline.analysis.returns.round import Round, Terms
from waitline.analysis.shown_ranks import ranks_of
from waitline.analysis.station_for_jobs import lengths_of, on_the_wall_clock, widths_at
from waitline.engine.returns.itinerary import first_forecast
from waitline.errors import InputError, PluginError, require_count
from waitline.facade import inner
from waitline.messages import argument, muted
from waitline.model.clients import clients_of_class
from waitline.model.station_setup import StationSetup
from waitline.plugin.blame import blaming
from waitline.plugin.discipline import Discipline
from waitline.plugin.registry import Labelled, resolve
from waitline.ranks.jobs import Jobs, JobSource
from waitline.results.percentiles import Percents
from waitline.results.run import Engine, Run
from waitline.results.run_data import RunData
from waitline.time.clock import Clock
from waitline.time.grid import Grid
from waitline.trace.changes import as_servers_see_it
from waitline.trace.trace import Trace, altered

_LEAST_ROOM = 16  # retries
_GROWTH = 2, 6  # the least and the most by which the room for retries grows at a time
_MOST_ROUNDS = 12, 500_000  # always so many; and more while they have so few visits in all


class ReturningReplay:
    """A replay of jobs that may time out or come back, or that closed `populations` send."""

    def __init__(  # noqa: PLR0913
        self,
        trace: Trace,
        discipline: str | Discipline | Labelled,
        setup: StationSetup,
        engine: Engine | None = None,
        seed: int = 0,
        prior: Trace | None = None,
        *,
        populations: Populations | None = None,
        expected_retries: int = 0,
    ) -> None:
        """With a good guess of the `expected_retries`, no round is lost to finding them."""
        if populations and setup.overhead:
            raise InputError(f"a closed class takes no {argument('overhead')}")
        self.trace, self._populations, self._engine = trace, populations, engine
        self._rule = Labelled(*resolve(discipline))
        self.label = self._rule.label
        self._held = held = as_servers_see_it(trace, setup.overhead)
        self._setup = setup = on_the_wall_clock(setup, held)
        self._seed, self._prior = require_count("seed", seed, 0), prior
        self._time_limit = math.inf
        self._clients = [clients_of_class(setup.clients, name) for name in trace.classes]
        require_an_end(trace, setup, self._clients)
        clock = inner(held).clock(exact=engine == "exact")
        widths_at(setup, held, clock)  # for its refusals
        lengths = [*lengths_of(setup, held, clock), setup.overhead.before, setup.overhead.after]
        clock = clock.finer([*lengths, *lengths_of_returns(held, self._clients, populations)])
        self.rounds = 0
        """How many times the loop has run."""
        self._start_on(clock, expected_retries)
        # Only a scheduler that has been built tells which clock it needs.
        finer = clock.finer(self.round.lengths_needed)
        if finer is not clock:
            with muted():
                self._start_on(finer, expected_retries)

    def _start_on(self, clock: Clock, spare: int) -> None:
        plan = Plan(self._held, clock, self._populations)
        bare, overhead, clients = self._setup.bare(), self._setup.overhead, self._clients
        self._terms = Terms(plan, self._rule, bare, clients, overhead, self._seed, self._prior)
        self.round = Round(self._terms, first_forecast(plan.itinerary, spare), self._engine)
        """The latest round. Once the replay has finished, this is the one that stands."""

    def limit_time(self, seconds: float) -> None:
        """Count an interpreted choice as stuck after this long, whatever the scheduler allows."""
        self._time_limit = seconds

    def again(self, engine: Engine | None = None) -> Round:
        """Returns the latest round afresh, to be taken one pass at a time."""
        default: Engine = "exact" if self._engine == "exact" else "interpreted"
        return Round.to_step_through(self._terms, self.round.forecast, engine or default)

    def finish(
        self, within: float | None = None, grid: Grid | None = None, percents: Percents = ()
    ) -> Run:
        """Run the replay to its end, and return its result."""
        self._settle()
        self._mind_the_rounding()
        plan, last = self._terms.plan, self.round
        recorded, overhead = Recorded(plan, last, self._setup), self._setup.overhead
        trace, clock = self._jobs(recorded)
        with blaming(self.label), muted(), np.errstate(all="ignore"):
            jobs = Jobs(
                JobSource(self._held if overhead else trace, clock, self._seed, self._prior)
            )
            due = due_in_ticks(self._rule.discipline.allowance(jobs), trace, clock)
        engine: Engine = "exact" if clock.exact else "interpreted"
        again = functools.partial(Round.to_step_through, self._terms, last.forecast, engine)
        of_visits = attrs.evolve(
            last.data_of(recorded.of_visits, None, ()),
            steps=functools.partial(steps_of, again),
            ranks=lambda: None,
        )
        as_jobs = functools.partial(
            _visits_as_jobs, self._terms, recorded.step, of_visits, last.is_by_rank, last.engine
        )
        ticks = recorded.of_jobs(clock, due, any(self._clients))
        data = attrs.evolve(
            of_visits,
            ticks=without_overhead(ticks, overhead) if overhead else ticks,
            with_overhead=ticks if overhead else None,
            setup=self._setup,
            grid=grid,
            percents=percents,
            ranks=lambda: inner(as_jobs()).ranks(),
            visits=recorded.visits(as_jobs),
            is_closed=plan.itinerary.is_closed,
        )
        return Run(self.label, trace, within, last.engine, data)

    def _mind_the_rounding(self) -> None:
        """Replay again with less allowance for rounding, if returns have gone on for very long."""
        clock, end = self._terms.plan.clock, self.round.loop.records.now
        stricter = clock.reaching(end)
        if stricter is not clock:
            with muted():
                self._start_on(stricter, self.round.forecast.spare)
                self._settle()
        require_precision(stricter, self.round.loop.records.now, self.label)

    def _jobs(self, recorded: Recorded) -> tuple[Trace, Clock]:
        """Returns the jobs that came, and their clock."""
        plan, clock = self._terms.plan, self._terms.plan.clock
        if not plan.itinerary.is_closed:
            return self.trace, clock
        jobs, arrival = recorded.first_visits()
        patience = None if clock.patience is None else clock.patience[jobs]
        clock = attrs.evolve(
            clock, arrival=arrival, service=clock.service[jobs], patience=patience, order=None
        )
        return plan.jobs_sent(self.trace, jobs, arrival), clock

    def _settle(self) -> None:
        """Run rounds until one has had room for all its visits, and stands."""
        itinerary, doubted = self._terms.plan.itinerary, 0
        while True:
            self.rounds += 1
            fault = self._run_round()
            if self.round.loop.is_full and not fault:
                forecast = first_forecast(itinerary, self.more_room())
            elif not fault and self.round.stands():
                if not self.round.loop.arrived:
                    raise InputError("a closed class needs more jobs than it has clients")
                self.round.warn_of_stranded()
                return
            else:
                doubted += 1
                self._require_another_round(doubted, fault)
                forecast = self.round.next_forecast()
            del self.round  # so that two are not held at once
            with muted():
                self.round = Round(self._terms, forecast, self._engine)

    def _run_round(self) -> PluginError | None:
        """Returns the scheduler's fault, if a wrong forecast may be to blame for it."""
        self.round.limit_time(self._time_limit)
        try:
            self._run_to_the_end()
        except PluginError as fault:
            if not self.round.loop.visitors.surprised:
                raise
            return fault
        return None

    def _run_to_the_end(self) -> None:
        """The laws put a bound on this."""
        self.round.run_to_the_end()

    def more_room(self) -> int:
        """Returns the retries to make room for, now that the latest round is full."""
        loop, itinerary = self.round.loop, self._terms.plan.itinerary
        require_headway(loop, itinerary.steps, self.label)
        spare = self.round.forecast.spare
        if not spare:
            wanted = itinerary.steps // 2 + _LEAST_ROOM
        else:
            growth = 1.25 * itinerary.jobs / max(loop.sent, 1)
            wanted = int(spare * min(max(growth, _GROWTH[0]), _GROWTH[1]))
        return min(wanted, most_visits(itinerary.steps, loop.records.exact) - itinerary.steps)

    def _require_another_round(self, doubted: int, fault: PluginError | None) -> None:
        count = len(self.round.forecast)
        most = max(_MOST_ROUNDS[0], min(_MOST_ROUNDS[1] // count, _MOST_ROUNDS[0] + 2 * count))
        if doubted <= most:
            return
        if fault:
            raise fault
        with blaming(self.label):
            raise InputError(
                "it cannot replay so many jobs that come back, since the values that it works out "
                "in advance could not be foreseen, as when it sorts them all. Have it keep a list "
                "or an array of values that follow from each job's own columns, or ask the station "
                "for a job's arrival and size in admit"
            )


def _visits_as_jobs(
    terms: Terms, step: NDArray[np.int32], data: RunData, is_by_rank: bool, engine: Engine
) -> Run:
    """Returns the run in which each visit is a job."""
    trace, (label, rule) = terms.plan.trace_of(step, data.ticks.clock.arrival), terms.rule
    clock = data.ticks.clock
    if trace.model and clock.patience is not None:  # it may have been drawn afresh
        trace = altered(trace, patience=clock.spans(clock.patience))
    data = attrs.evolve(
        data, ranks=functools.partial(ranks_of, rule, trace, terms.seed, is_by_rank)
    )
    return Run(label, trace, None, engine, data)
