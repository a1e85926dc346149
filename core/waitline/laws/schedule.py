"""An exact replay, with everything that happened in it."""

import bisect
import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeVar, cast

import attrs

from waitline.analysis.returns.plan import Populations
from waitline.engine.returns.drawn import constant_of
from waitline.facade import inner
from waitline.files.model_file import law_text
from waitline.model.clients import Clients
from waitline.model.station_setup import StationSetup
from waitline.results.run import Run
from waitline.results.run_data import Step, Visits
from waitline.trace.trace import Trace, altered
from waitline.types import Options, Time

T = TypeVar("T")

ZERO = cast(Time, Fraction(0))
FEW = 10  # the most jobs of a small example


def options_of(setup: StationSetup) -> Options:
    """Returns the arguments of `replay` that give an example's station and clients, if unusual."""
    options = setup.bare().stated()
    for _, clients in setup.clients[:1]:
        options |= clients.stated()
        if clients.backoff:
            constant = constant_of(clients.backoff)
            options["backoff"] = law_text(clients.backoff) if constant is None else constant
    return options


@attrs.frozen(eq=False)
class Case:
    trace: Trace
    setup: StationSetup = attrs.Factory(StationSetup)
    seed: int = 0
    variant: int = 0
    """Picks whatever else a law varies, such as the instant at which it changes the jobs."""
    prior: Trace = attrs.Factory(lambda case: case.trace, takes_self=True)
    """The source of a default quantum and of empirical distributions. Alterations leave it."""
    populations: Populations | None = None

    def times(self, name: str) -> list[Time]:
        return list(inner(self.trace).time(name, exact=True))

    def pick(self, choices: Sequence[T]) -> T:
        return choices[self.variant % len(choices)]

    @property
    def features(self) -> list[str]:
        """Returns what the case has that a scheduler may not have been written for."""
        has = {"a limit": self.setup.limit, "shifts": self.setup.shifts, "widths": self.wide}
        return [name for name, value in has.items() if value]

    @property
    def clients(self) -> Clients:
        """Returns its timeout and retries, which in an example are the same for every class."""
        return self.setup.clients[0][1] if self.setup.clients else Clients()

    @property
    def comes_back(self) -> bool:
        """Returns whether a job may make several visits, or its client may send another."""
        return bool(self.clients.most_retries or inner(self.trace).bursts or self.populations)

    @property
    def returns(self) -> str:
        """Returns a name for the kind of its returns, which is empty if it has none."""
        if self.clients.timeout:
            return "timeouts"
        if self.populations:
            return "a closed class"
        return "jobs that come back" if self.comes_back else ""

    def bursts_of(self, row: int) -> list[Time]:
        """Returns a job's service, time away, service and so on."""
        bursts = inner(self.trace).bursts
        return list(bursts.of_row(row, exact=True)) if bursts else [self.times("service")[row]]

    @property
    def one_plain_server(self) -> bool:
        """Returns whether the case has one server of speed 1, no feature, and no abandonment."""
        plain = not (self.features or self.setup.speeds) and self.trace.patience is None
        return plain and self.setup.servers == 1

    @property
    def wide(self) -> bool:
        return max(self.widths) > 1

    @functools.cached_property
    def widths(self) -> list[int]:
        return [1] * len(self.trace) if self.trace.width is None else self.trace.width.tolist()

    def on_duty(self, time: Time) -> int:
        shifts, period = self.setup.shifts, self.setup.period
        if not shifts:
            return self.setup.servers
        if period:
            return min(((time - start) % period, servers) for start, servers in shifts)[1]
        return [shifts[0][1], *(servers for start, servers in shifts if start <= time)][-1]

    def at_work(self, step: Step) -> Time:
        return sum(share * self.widths[job] for job, share in step.serving.items())

    @functools.cached_property
    def contents(self) -> str:
        """Returns a text that is equal for cases that are the same."""
        trace = self.trace
        columns = {name: times.values for name, times in inner(trace).times.items()} | dict(
            trace.columns
        )
        lists = {name: column.tolist() for name, column in columns.items()}
        return repr(
            (
                self.setup,
                self.seed,
                trace.classes,
                inner(trace).classes.codes.tolist(),
                self.widths,
                lists,
                inner(trace).bursts and [self.bursts_of(row) for row in range(len(trace))],
                self.populations and (self.populations.clients, list(self.populations.think)),
            )
        )

    def altered(self, **changes: Any) -> "Case":
        """Returns the same case with some of the trace's arguments replaced."""
        return attrs.evolve(self, trace=altered(self.trace, **changes))


@attrs.frozen(eq=False)
class Schedule:
    """With returns, the jobs of its `steps` and of its `run` are the visits."""

    case: Case
    steps: tuple[Step, ...]
    _run: Run | None
    """None if the replay failed, or was stopped, after `steps`."""
    branch_times: Sequence[Time] = ()
    """The times at which the rule's own code first took some branch."""

    @property
    def of_jobs(self) -> Run:
        """Returns the run that has one row for each job."""
        assert self._run is not None
        return self._run

    @functools.cached_property
    def run(self) -> Run:
        visits = inner(self.of_jobs).visits
        return visits.as_jobs() if visits else self.of_jobs

    @functools.cached_property
    def visits(self) -> Case:
        """Returns the example in which each visit is a job that comes once."""
        case = self.case
        if not case.returns:
            return case
        return Case(self.run.trace, case.setup.bare(), case.seed, case.variant)

    @functools.cached_property
    def shown(self) -> Case:
        """Returns the example as `replay` takes it: a closed class is the jobs that it sent."""
        if not (self.case.populations and self._run):
            return self.case
        trace = altered(self._run.trace, id=None)
        return attrs.evolve(self.case, trace=trace, populations=None)

    @property
    def has_cancellations(self) -> bool:
        return any(step.timed_out for step in self.steps)

    @property
    def records(self) -> Visits:
        """Returns what the run has recorded of each visit. The example must have returns."""
        visits = inner(self.of_jobs).visits
        assert visits is not None
        return visits

    def name(self, visit: int) -> str:
        """Returns words for a job of the steps."""
        if not self.case.comes_back:
            return f"job {visit + 1}"
        rows = self.records.row.tolist()
        return f"visit {rows[: visit + 1].count(rows[visit])} of job {rows[visit] + 1}"

    @functools.cached_property
    def settled(self) -> list[Step]:
        """Returns the last step of each instant: the state that then lasts until the next."""
        return list({step.time: step for step in self.steps}.values())

    def spells(self) -> Iterator[tuple[Step, Time]]:
        """Yields each settled step, with how long it lasts."""
        return ((a, b.time - a.time) for a, b in itertools.pairwise(self.settled))

    def serving_at(self, time: Time) -> Mapping[int, float]:
        place = bisect.bisect(self.settled, time, key=lambda step: step.time)
        return self.settled[place - 1].serving if place else {}

    def moments(self, among: Sequence[Step]) -> list[Time]:
        """Returns the times of `among` to look at. In a large example there is no time for all."""
        times = [step.time for step in among]
        if len(self.case.trace) <= FEW or not among:
            return times
        busiest = max(among, key=lambda step: len(step.waiting) + len(step.serving))
        places = (min(bisect.bisect_left(times, t), len(times) - 1) for t in self.branch_times[-3:])
        return sorted({busiest.time, self.case.pick(times), *(times[i] for i in places)})

    def queued(self) -> Counter[int]:
        """Returns the time that each job spent present and not in service."""
        totals: Counter[int] = Counter()
        for step, length in self.spells():
            totals.update(dict.fromkeys(step.waiting, length))
        return totals

    def received(self, until: Time = math.inf, work: bool = True) -> list[Time]:
        """Returns the `work` done on each job, or else the server time spent on it."""
        totals = [ZERO] * len(self.visits.trace)
        for step, length in self.spells():
            if step.time >= until:
                break
            for job, share in step.serving.items():
                given = length if share == 1 else share * length
                totals[job] += given * step.speed[job] if work and step.speed else given
        return totals
