"""An example as plain values, which are easy to make, change and store."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from waitline.analysis.returns.plan import Populations
from waitline.facade import inner
from waitline.laws.schedule import Case
from waitline.model.clients import Clients
from waitline.model.station_setup import StationSetup
from waitline.specs import with_times_changed
from waitline.time.exact import meant
from waitline.trace.classes import Classes
from waitline.trace.trace import Trace
from waitline.types import Options

Job: TypeAlias = Mapping[str, Any]
"""Its `gap` after the job before, `service`, `class` as an index, and any other of its columns."""

LATER = "later bursts"
"""The key for what follows a job's first `service`: a time away, a service and so on."""

THINK = "think time"
"""The key for how long the client of a closed class thinks before a job."""

LENGTHS = ("gap", "service", "patience", "deadline", "estimate", THINK)
"""The keys that hold lengths of time. A deadline counts from the job's arrival."""


@attrs.frozen
class EditableCase:
    """A case with its jobs as plain rows. Each change gives a new one."""

    jobs: tuple[Job, ...] = attrs.field(converter=tuple[Job, ...])
    classes: tuple[str, ...]
    setup: StationSetup = attrs.Factory(StationSetup)
    seed: int = 0
    variant: int = 0
    populations: Mapping[str, int] = attrs.Factory(dict)
    """The clients of each closed class, by its name."""

    @classmethod
    def of(cls, case: Case) -> "EditableCase":
        trace, arrival = case.trace, case.times("arrival")
        columns: Options = {name: case.times(name) for name in inner(trace).times}
        columns["gap"] = [b - a for a, b in itertools.pairwise([0, *columns.pop("arrival")])]
        due = columns.get("deadline")
        if due:
            columns["deadline"] = [b - a for a, b in zip(arrival, due, strict=True)]
        columns["class"] = inner(trace).classes.codes.tolist()
        if trace.width is not None:
            columns["width"] = case.widths
        if inner(trace).bursts:
            bursts = [case.bursts_of(row) for row in range(len(trace))]
            columns["service"] = [lengths[0] for lengths in bursts]
            columns[LATER] = [tuple(lengths[1:]) for lengths in bursts]
        if case.populations:
            columns[THINK] = list(case.populations.think)
        columns |= {name: column.tolist() for name, column in trace.columns.items()}
        jobs = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        populations = case.populations.clients if case.populations else {}
        return cls(jobs, trace.classes, case.setup, case.seed, case.variant, populations)

    def case(self) -> Case:
        """Returns the case that these values describe. Raises InputError if there is none."""
        columns: Options = {key: [job[key] for job in self.jobs] for key in self.jobs[0]}
        arrival = list(itertools.accumulate(columns.pop("gap")))
        slack = columns.get("deadline")
        if slack:
            columns["deadline"] = [a + b for a, b in zip(arrival, slack, strict=True)]
        classes = Classes(self.classes, np.array(columns.pop("class"), np.int32), True)
        think, later = columns.pop(THINK, None), columns.pop(LATER, None)
        roles = {key: columns.pop(key, None) for key in (*LENGTHS[1:-1], "width")}
        if later:
            pairs = zip(roles.pop("service"), later, strict=True)
            roles["bursts"] = [[first, *rest] for first, rest in pairs]
        trace = Trace(arrival, job_class=classes, columns=columns, **roles)
        clients = {name: n for name, n in self.populations.items() if name in self.classes}
        populations = Populations(clients, think) if think and clients else None
        return Case(trace, self.setup, self.seed, self.variant, populations=populations)

    def with_jobs(self, jobs: Iterable[Job]) -> "EditableCase":
        return attrs.evolve(self, jobs=tuple(jobs))

    def without(self, *keys: str) -> "EditableCase":
        return self.with_jobs({k: v for k, v in job.items() if k not in keys} for job in self.jobs)

    def at(self, **changes: Any) -> "EditableCase":
        """Returns a copy at a station with these changes. No job is then wider than that."""
        setup = attrs.evolve(self.setup, **changes)
        if "width" in self.jobs[0]:
            jobs = ({**job, "width": min(job["width"], setup.servers)} for job in self.jobs)
            return attrs.evolve(self.with_jobs(jobs), setup=setup)
        return attrs.evolve(self, setup=setup)

    def on(self, servers: int) -> "EditableCase":
        """Returns a copy with so many servers at most."""
        shifts, speeds = self.setup.shifts, self.setup.speeds
        if shifts:
            return self.at(servers=None, shifts=[(t, min(n, servers)) for t, n in shifts])
        return (
            self.at(servers=None, speeds=speeds[:servers]) if speeds else self.at(servers=servers)
        )

    def lengths(self) -> list[Any]:
        """Returns every length of time in the example that is above 0 and finite."""
        found = [job.get(key, 0) for job in self.jobs for key in LENGTHS]
        found += [self.setup.period or 0, *(time for time, _ in self.setup.shifts or ())]
        found += [length for job in self.jobs for length in job.get(LATER, ())]
        found += [meant(time) for _, of in self.setup.clients for _, time in of.times()]
        return [length for length in found if 0 < length < math.inf]

    def mapped(self, change: Callable[[Any], Any]) -> "EditableCase":
        """Returns a copy in which `change` is applied to each of `lengths()`."""

        def new(length: Any) -> Any:
            return change(length) if length and length < math.inf else length

        def new_value(key: str, value: Any) -> Any:
            if key == LATER:
                return tuple(map(new, value))
            return new(value) if key in LENGTHS else value

        def new_float(length: Any) -> Any:
            return length and float(new(meant(length)))

        def new_clients(old: Clients) -> Clients:
            return attrs.evolve(
                old,
                timeout=new_float(old.timeout),
                max_backoff=new_float(old.max_backoff),
                backoff=old.backoff and with_times_changed(old.backoff, new_float),
            )

        jobs = ({key: new_value(key, value) for key, value in job.items()} for job in self.jobs)
        clients = tuple((name, new_clients(old)) for name, old in self.setup.clients)
        shifts = self.setup.shifts and [(new(time), n) for time, n in self.setup.shifts]
        return self.with_jobs(jobs).at(
            shifts=shifts, period=new(self.setup.period), clients=clients
        )
