"""Runs a trace through the event loop."""

import contextlib
import functools
import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import cast

import numpy as np

from waitline import progress
from waitline.analysis.record import due_in_ticks, record, without_overhead
from waitline.analysis.shown_ranks import ranks_of
from waitline.analysis.station_for_jobs import lengths_of, on_the_wall_clock, widths_at
from waitline.engine.columns import Columns
from waitline.engine.loop import Loop
from waitline.engine.pool import Pool
from waitline.engine.records import Records
from waitline.engine.scheduler import Scheduler
from waitline.engine.shifts import Roster, ShiftLoop
from waitline.engine.station import ExactStation, Station
from waitline.engine.station_view import Needs
from waitline.errors import InputError, PluginError, require_count
from waitline.facade import inner
from waitline.inference.reproduction import reproduction_of
from waitline.messages import muted, warn
from waitline.model.station_setup import StationSetup
from waitline.native import build
from waitline.native.payoff import Rent
from waitline.plugin.blame import blaming
from waitline.plugin.discipline import Discipline
from waitline.plugin.registry import Labelled, resolve
from waitline.plugin.watchdog import watching
from waitline.ranks.jobs import Jobs, JobSource
from waitline.results.percentiles import Percents
from waitline.results.run import Engine, Run
from waitline.results.run_data import RunData, Step, Ticks
from waitline.results.states import ABANDONED, GROUPED, LOST, RUNNING, SERVED, TIMED_OUT
from waitline.shortcuts.choose import AnyLoop, quickest_loop
from waitline.time.clock import Clock
from waitline.time.grid import Grid
from waitline.trace.changes import as_servers_see_it
from waitline.trace.features import features_of_replay
from waitline.trace.trace import Trace
from waitline.types import Number, Time

COMPILE_FROM = 5_000  # jobs; a shorter trace is interpreted at once
_ALWAYS_COMPILE_FROM = 100_000  # jobs; a shorter one only once that pays
_COMPILE_FROM_EVENTS = 200_000
_MOST_EXACT_JOBS = 100_000
_MOST_EXACT = 10**5000
_CALL = 0.05  # seconds of the loop, after which Python can notice Ctrl-C


class Replay:
    """A replay in progress. With no `engine`, it takes the one that will be done soonest."""

    _records_kind = Records
    _plain_loop = Loop
    _shift_loop = ShiftLoop

    def __init__(
        self,
        trace: Trace,
        discipline: str | Discipline | Labelled,
        setup: StationSetup,
        engine: Engine | None = None,
        seed: int = 0,
        prior: Trace | None = None,
    ) -> None:
        if setup.clients or inner(trace).bursts:
            raise InputError("this cannot be done with bursts, timeouts or retries; leave them out")
        self.trace = trace
        self._held = trace = as_servers_see_it(trace, setup.overhead)
        self.label, self._discipline = resolve(discipline)
        self._setup = setup = on_the_wall_clock(setup, trace)
        self.features = features_of_replay(trace, setup) - {"overhead"}
        self._seed = require_count("seed", seed, 0)
        self._prior = prior
        self._time_limit = math.inf
        if engine == "exact" and len(trace) > _MOST_EXACT_JOBS:
            raise InputError(
                f"an exact replay takes at most {_MOST_EXACT_JOBS:,} jobs, not {len(trace):,}; "
                "cut the trace, or replay it in floats"
            )
        self._clock = self._first_clock(exact=engine == "exact")
        self._widths = widths_at(setup, trace, self._clock)
        lengths = [*lengths_of(setup, trace, self._clock), setup.overhead.before]
        self._clock = self._finer_clock(lengths)
        self.engine: Engine = engine or (
            "compiled" if len(trace) >= COMPILE_FROM else "interpreted"
        )
        self.loop = self._build()
        # Only a scheduler that has been built tells how to build it best.
        built = self.engine, self._clock
        self._clock = self._finer_clock(self._needs.lengths)
        if not engine and self._needs.events >= _COMPILE_FROM_EVENTS:
            self.engine = "compiled"
        if self.engine == "compiled" and not self.loop.scheduler.compiled:
            self.engine = "interpreted"
        self._may_rent = not engine and max(len(trace), self._needs.events) < _ALWAYS_COMPILE_FROM
        if built != (self.engine, self._clock):
            self._build_again()

    def finish(
        self, within: float | None = None, grid: Grid | None = None, percents: Percents = ()
    ) -> Run:
        """Run the replay to its end, and return its result."""
        self.run_to_the_end()
        self.warn_of_stranded()
        ticks = record(self.loop, self._setup, self._clock, self._due)
        return Run(self.label, self.trace, within, self.engine, self.data_of(ticks, grid, percents))

    def run_to_the_end(self) -> None:
        with progress.task(f"replaying {self.label}", len(self.trace)) as task:
            if self.engine == "compiled":
                self._run_quickly(task)
            else:
                self._ready()
                self._run(self.loop, task)

    def warn_of_stranded(self) -> None:
        if self.loop.stranded:
            warn(
                "jobs-stranded",
                f"under {self.label}, {self.loop.stranded:,} job(s) are lost, since the last shift "
                "has too few servers and holds for ever; add a later shift, or a period",
            )

    @property
    def is_by_rank(self) -> bool:
        return type(self.loop.scheduler).__module__.startswith("waitline.ranks.")

    def data_of(self, ticks: Ticks, grid: Grid | None, percents: Percents) -> RunData:
        """Returns the inside of a run that has these records."""
        engine: Engine = "exact" if self._clock.exact else "interpreted"
        rule = Labelled(self.label, self._discipline)
        again = functools.partial(
            Replay, self.trace, rule, self._setup, engine, self._seed, self._prior
        )
        traits, overhead = self._discipline.traits, self._setup.overhead
        return RunData(
            without_overhead(ticks, overhead) if overhead else ticks,
            self._setup,
            self._discipline,
            functools.partial(steps_of, again),
            functools.partial(ranks_of, self._discipline, self._held, self._seed, self.is_by_rank),
            bool(traits.preemptive and traits.work_conserving),
            reproduction_of,
            grid,
            percents,
            with_overhead=ticks if overhead else None,
        )

    def _run_quickly(self, task: progress.Task) -> None:
        """Run the loop compiled if that pays and works, and otherwise interpreted."""
        loop, kind = self._quickest("compiled"), type(self.loop.scheduler)
        name = (kind if loop is self.loop else type(loop)).__name__
        rent = Rent(f"{name}WithReturns" if self.loop.records.has_returns else name)
        if self._may_rent and not rent.is_too_high():
            ended = self._run(self._quickest("interpreted"), task, rent)
            rent.pay()
            if ended:
                return
            loop = self._quickest("compiled")
        with self._running():
            compiled = build.compiled(loop, kind)
        if compiled:
            rent.buy()
        self._run(compiled or self._quickest("interpreted"), task)

    def _quickest(self, engine: Engine) -> AnyLoop:
        if engine != self.engine:
            self.engine = engine
            self._build_again()
        self._ready()
        with np.errstate(all="ignore"):
            return quickest_loop(self.loop, Columns(engine), self.features)

    def _run(self, loop: AnyLoop, task: progress.Task, rent: Rent | None = None) -> bool:
        """Run the loop to its end, unless the `rent` gets too high. Returns whether it ended."""
        with self._running():
            passes = 4096 if self.engine == "compiled" else 64
            while True:
                began = time.monotonic()
                if loop.advance(passes):
                    return True
                if rent and rent.is_too_high(self._share_done()):
                    return False
                # A pass may cost far more once the queue has grown, so calls lengthen slowly.
                growth = min(_CALL / (time.monotonic() - began + 1e-9), 4)
                passes = 1 + int(min(passes * growth, 2**17))
                task.done = round(self._share_done() * len(self.trace))
                self._refill()
                if self._clock.exact and Fraction(self.loop.records.now).denominator > _MOST_EXACT:
                    raise InputError(
                        "its exact times have grown past the limit of 5,000 digits; cut the "
                        "trace, or replay it in floats"
                    )

    @property
    def expected_events(self) -> float:
        """The number of events that the scheduler has said it expects, if it has said any."""
        return self._needs.events

    @property
    def lengths_needed(self) -> list[Number]:
        """The lengths of time that the scheduler wants in whole ticks."""
        return self._needs.lengths

    def limit_time(self, seconds: float) -> None:
        """Count an interpreted choice as stuck after this long, whatever the scheduler allows."""
        self._time_limit = seconds

    def passes(self, most: int, stride: int = 1) -> Iterator[None]:
        """Advance by `stride` passes at a time, until it has ended or made `most`."""
        loop = self.loop
        while not loop.advance(0) and loop.passes < most:
            with self._running():
                loop.advance(stride)
                self._refill()
            yield

    def steps(self, sizes: bool = True) -> Iterator[Step]:
        """Describe each pass, with the `sizes` left or not. This takes O(jobs present) a pass."""
        loop, records, pool = self.loop, self.loop.records, self.loop.pool
        row = self._clock.by_arrival(np.arange(records.count)).tolist()
        state, limited = records.state, bool(self._setup.limit)
        present: list[int] = []
        first = loop.arrived
        known: dict[int, tuple[Time, Time, Time]] = {}  # fractions are dear to subtract again

        def left(job: int) -> Time:
            size, age = records.service[job], self._station.age(job)
            if job not in known or known[job][0] is not size or known[job][1] is not age:
                rest, scale = size - age, self._clock.scale
                known[job] = size, age, rest if scale == 1 else rest / scale
            return known[job][2]

        for _ in self.passes(sys.maxsize):
            arrived, first = range(first, loop.arrived), loop.arrived
            present += arrived
            shares: dict[int, float] = {}
            for job in present:
                if state[job] == RUNNING:
                    shares[job] = 1
                elif state[job] == GROUPED and pool.group[job] == pool.active:
                    shares[job] = pool.part(job)
            gone = [job for job in present if state[job] >= SERVED]
            yield Step(
                time=self._now(),
                completed=tuple(row[job] for job in gone if state[job] == SERVED),
                abandoned=tuple(row[job] for job in gone if state[job] == ABANDONED),
                lost=tuple(row[job] for job in gone if state[job] == LOST),
                arrived=tuple(row[job] for job in arrived),
                serving={row[job]: share for job, share in shares.items()},
                waiting=tuple([row[j] for j in present if state[j] < SERVED and j not in shares]),
                left={row[job]: left(job) for job in present} if sizes else {},
                speed={row[job]: self._station.speed(job) for job in shares if records.has_speeds},
                turned_away=tuple(row[j] for j in arrived if limited and records.turned_away[j]),
                on_duty=records.servers if records.has_shifts else None,
                timed_out=tuple(row[job] for job in gone if state[job] == TIMED_OUT),
                given_up=self._given_up(present),
            )
            if gone:
                present = [job for job in present if state[job] < SERVED]

    def _build(self) -> Loop:
        columns = Columns(self.engine)
        records = self._records_kind(columns, self._clock, self._setup, self._widths)
        jobs, self._needs = Jobs(self._source(self._held, self._clock, self._seed)), Needs()
        scheduler, self._station, pool = self._scheduler(
            self._discipline, records, jobs, self._needs
        )
        with blaming(self.label), np.errstate(all="ignore"):
            self._due = due_in_ticks(self._discipline.allowance(jobs), self.trace, self._clock)
        self.draws_ranks, self._columns_read = bool(inner(jobs).generators), inner(jobs).read
        if not type(scheduler).__module__.startswith("waitline."):
            records.own_sizes()
        if not self._setup.changes_shift:
            return self._plain_loop(records, pool, scheduler, self._setup)
        roster = Roster(columns, self._clock, self._setup)
        preemptive = self._discipline.traits.preemptive is True
        return self._shift_loop(records, pool, scheduler, self._setup, roster, preemptive)

    def _scheduler(
        self, rule: Discipline, records: Records, jobs: Jobs, needs: Needs
    ) -> tuple[Scheduler, Station, Pool]:
        """Returns a rule's scheduler for some jobs, with the station and the pool that it has."""
        columns, clock = Columns(self.engine), inner(jobs).clock
        kind = ExactStation if clock.exact else Station
        pool = Pool(columns, records)
        station = kind(columns, clock, records, pool, needs)
        with blaming(self.label), np.errstate(all="ignore"):
            scheduler = rule.scheduler(station, jobs)
            if not isinstance(scheduler, Scheduler):
                raise PluginError(f"returned {scheduler!r}, not a Scheduler")
        return scheduler, station, pool

    def _build_again(self) -> None:
        with muted():
            self.loop = self._build()

    # These are different where jobs may come back.

    def _first_clock(self, exact: bool) -> Clock:
        return inner(self._held).clock(exact)

    def _finer_clock(self, lengths: Sequence[Number]) -> Clock:
        return self._clock.finer(lengths)

    def _source(self, trace: Trace, clock: Clock, seed: int) -> JobSource:
        return JobSource(trace, clock, seed, self._prior)

    def _ready(self) -> None:
        """Is called before the loop runs, once its engine is settled."""

    def _share_done(self) -> float:
        return self.loop.records.gone / len(self.trace)

    def _given_up(self, present: Sequence[int]) -> tuple[int, ...]:
        """Returns the jobs whose clients have just given up on them, though they stay."""
        return ()

    def _id_of(self, job: int) -> object:
        return self._clock.by_arrival(self.trace.id)[job]

    def _refill(self) -> None:
        for draws in self._needs.draws:
            draws.refill()

    @contextlib.contextmanager
    def _running(self) -> Iterator[None]:
        # A rank may be infinite, and compiled code would give no warning of it either.
        compiled = self.engine == "compiled"
        watch = contextlib.nullcontext() if compiled else watching(self.loop, self._time_limit)
        with blaming(self.label, self._place), watch, np.errstate(all="ignore"):
            yield

    def _place(self) -> str:
        """Returns words for when and on which job a rule failed, and what it may overlook."""
        records = self.loop.records
        place = f"at time {self._now() if self._clock.exact else format(self._now(), '.15g')}"
        if 0 <= records.faulty_job < records.count:
            place += f", job {self._id_of(records.faulty_job)}"
        needs = {
            "with shifts, a scheduler pauses jobs while station.excess is above 0, and may find "
            "no server at all": self._setup.changes_shift and not records.restarts,
            "with widths, a scheduler asks station.fits(job) before it serves": records.wide,
            "with a limit, a scheduler never hears of a job that is turned away": self._setup.limit,
        }
        return "; ".join([place, *(text for text, applies in needs.items() if applies)])

    def _now(self) -> Time:
        now, scale = Fraction(self.loop.records.now), self._clock.scale
        now = self._clock.origin + (now if scale == 1 else now / scale)
        return cast(Time, now) if self._clock.exact else float(now)


def steps_of(again: Callable[[], Replay]) -> list[Step]:
    with muted():
        return list(again().steps())
