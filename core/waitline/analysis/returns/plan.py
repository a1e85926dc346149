"""Turns a trace into the steps of its jobs, and visits back into a trace."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import attrs
import numpy as np

from waitline.engine.returns.itinerary import Itinerary
from waitline.engine.returns.retrying import lengths_in
from waitline.facade import inner
from waitline.model.clients import Clients
from waitline.time.clock import Clock
from waitline.time.times import MOST_TICKS, Times, read_times
from waitline.trace.trace import Trace, with_log
from waitline.trace.trace_data import LogFacts
from waitline.types import Indices, Number, Numbers, Options

Steps: TypeAlias = Any
"""An array of the steps of some visits, as integers of any width."""


@attrs.frozen(eq=False)
class Populations:
    """The clients who send the jobs of closed classes.

    They all begin to think at the trace's first arrival. Each takes the next job of its class, by
    the order of the trace's arrivals, whose times mean nothing else.
    """

    clients: Mapping[str, int]
    """How many there are, by the name of each closed class."""
    think: Sequence[Number] | Numbers
    """How long its client thinks before each row's job. An open class may have any number."""


def lengths_of_returns(
    trace: Trace, clients: Sequence[Clients], populations: Populations | None
) -> list[Number]:
    """Returns the lengths that a clock should count in whole ticks, for returns to tie."""
    bursts, lengths = inner(trace).bursts, [*lengths_in(clients)]
    columns = [bursts.aways] if bursts else []
    columns += [read_times("think", populations.think)] if populations else []
    return [*lengths, *(Fraction(1, times.scale) for times in columns if times.scale)]


class Plan:
    """The jobs of a trace as their servers see them, on a clock that will not change."""

    def __init__(self, trace: Trace, clock: Clock, populations: Populations | None) -> None:
        self.trace, self.clock = trace, clock
        data, count = inner(trace), len(trace)
        self.rows = clock.by_arrival(np.arange(count))
        """The row of each job."""
        self._sizes, self._places = data.times["service"], self.rows
        first_step, size, away = np.arange(count + 1), clock.service, None
        job = first_step[:-1]
        if data.bursts:
            counts = data.bursts.counts[self.rows]
            first_step, job = np.append(0, np.cumsum(counts)), np.repeat(job, counts)
            self._sizes, self._places = data.bursts.sizes, data.bursts.places_of(self.rows)
            size = self._in_ticks(self._sizes)[self._places]
            away = self._in_ticks(data.bursts.aways)[self._places]
        think, clients = None, populations.clients if populations else {}
        if populations:
            think = clock.by_arrival(self._in_ticks(read_times("think", populations.think)))
        is_wide = data.widths is not None and data.widths.max() > 1
        self.itinerary = Itinerary(
            clock=clock,
            group=clock.by_arrival(data.classes.codes),
            width=clock.by_arrival(data.widths) if data.widths is not None and is_wide else None,
            first_step=first_step,
            job=job,
            size=size,
            away=away,
            think=think,
            populations=np.array([clients.get(name, 0) for name in trace.classes], np.intp),
        )

    def _in_ticks(self, lengths: Times) -> Numbers:
        if self.clock.exact:
            return lengths.exact()
        return np.asarray(self.clock.ticks(lengths.values))

    def clock_of(self, step: Steps, arrival: Numbers) -> Clock:
        """Returns the clock of visits for these steps."""
        clock, itinerary = self.clock, self.itinerary
        patience = None if clock.patience is None else clock.patience[itinerary.job[step]]
        return attrs.evolve(
            clock, arrival=arrival, service=itinerary.size[step], patience=patience, order=None
        )

    def trace_of(self, step: Steps, arrival: Numbers) -> Trace:
        """Returns a trace in which each of these visits is a job."""
        has_bursts = self.itinerary.away is not None
        job = self.itinerary.job[step] if has_bursts else step
        rows = job if self.clock.order is None else self.rows[job]
        service = self._sizes.taken(self._places[step] if has_bursts else rows)
        return self._of_rows(self.trace, rows, arrival, service=service)

    def jobs_sent(self, trace: Trace, jobs: Indices, arrival: Numbers) -> Trace:
        """Returns some jobs of `trace`, which has the plan's rows, with these arrivals."""
        rows, bursts = self.rows[jobs], inner(trace).bursts
        service = inner(trace).times["service"].taken(rows)
        return self._of_rows(
            trace, rows, arrival, service=service, bursts=bursts and bursts.taken(rows)
        )

    def _of_rows(self, trace: Trace, rows: Indices, arrival: Numbers, **sizes: Any) -> Trace:
        data = inner(trace)
        others = data.times.keys() - {"arrival", "service"}
        columns: Options = {name: data.times[name].taken(rows) for name in sorted(others)}
        columns["arrival"] = self._instants(arrival, data.times["arrival"])
        if "deadline" in columns and self.itinerary.is_closed:
            columns["deadline"] = self._deadlines(rows, columns["arrival"])
        if data.given_classes:
            columns["job_class"] = attrs.evolve(data.classes, codes=data.classes.codes[rows])
        columns["id"] = rows + 1 if data.ids is None else trace.id[rows]
        columns["columns"] = {name: column[rows] for name, column in data.columns.items()}
        columns["width"] = None if data.widths is None else data.widths[rows]
        made = Trace(model=trace.model, **columns, **sizes)
        return with_log(made, LogFacts(servers=data.log.servers, bare_unit=data.log.bare_unit))

    def _deadlines(self, rows: Indices, arrival: Times) -> Times:
        """Returns the deadlines, with those of closed classes as far off as they were."""
        data, exact = inner(self.trace), self.clock.exact
        due, stated = (data.time(name, exact)[rows] for name in ("deadline", "arrival"))
        is_closed = self.itinerary.populations[data.classes.codes[rows]] > 0
        moved = due + ((arrival.exact() if exact else arrival.values) - stated)
        return read_times("deadline", np.where(is_closed, moved, due), instants=True, optional=True)

    def _instants(self, ticks: Numbers, like: Times) -> Times:
        clock = self.clock
        lead = clock.origin * clock.scale
        if clock.exact:
            source = ticks + np.array(clock.origin)
            return Times(
                source.astype(float), ticks.astype(float), clock.origin, None, source, like.axis
            )
        offsets = ticks / float(clock.scale)
        if clock.whole and lead.denominator == 1 and abs(lead) < MOST_TICKS:
            values = (ticks + float(lead)) / float(clock.scale)  # which rounds only once
        else:
            values = offsets + float(clock.origin)
        scale = clock.scale if clock.whole and not (ticks % 1).any() else None
        return Times(values, offsets, clock.origin, scale, _Instants(ticks, clock), like.axis)


@attrs.frozen(eq=False)
class _Instants:
    """The exact times of some ticks, worked out only if they are wanted."""

    ticks: Numbers
    clock: Clock

    def __iter__(self) -> Iterator[Fraction | float]:
        origin, scale = self.clock.origin, self.clock.scale
        for tick in self.ticks.tolist():
            yield origin + Fraction(tick) / scale if tick < math.inf else tick
