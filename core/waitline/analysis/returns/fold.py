"""Puts the records of a job's visits together, so that a result has one row for each job."""

from collections.abc import Callable
from typing import Any, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline.analysis.record import record, without_overhead
from waitline.analysis.returns.plan import Plan
from waitline.analysis.returns.round import Round
from waitline.model.station_setup import StationSetup
from waitline.results.run_data import Ticks, Visits
from waitline.results.states import SERVED, TIMED_OUT
from waitline.time.clock import A, Clock
from waitline.types import Column, Flags, Indices, Numbers


class Folded:
    """The visits of a round that stands, and the jobs that they belong to.

    The jobs are in order of first arrival. With a closed class, they are only those that were sent.
    """

    def __init__(self, plan: Plan, last: Round, setup: StationSetup) -> None:
        loop, itinerary = last.loop, plan.itinerary
        self._plan, self._setup = plan, setup
        self.step, arrival = last.made()
        count = len(arrival)
        clock = plan.clock_of(self.step, arrival)
        self.at_the_station = _first(record(loop, setup, clock, None), clock)

        self._restarted = loop.records.restarted
        self._earlier = np.subtract(loop.records.earlier[:count], 1, dtype=np.int32)
        self._retries = np.asarray(loop.records.retries[:count], np.int32)
        self._heard = np.asarray(loop.visitors.heard[:count], np.int8)
        self._stayed = (self._heard == TIMED_OUT) & (self.at_the_station.outcome != TIMED_OUT)
        self._given_up, self._worked = (
            np.asarray(column[:count], arrival.dtype)
            for column in (loop.visitors.given_up, loop.visitors.worked)
        )
        self._last = np.asarray(loop.latest_visit[: loop.sent], np.intp)
        self._job = self.step if itinerary.away is None else itinerary.job[self.step]
        self._is_single = count == loop.sent  # every job made one visit
        if itinerary.is_closed:
            self.jobs = self._job[self._last]
            """With a closed class: the place of each job in the plan."""
            self.arrival = arrival[self._earlier < 0]
            places = np.empty(itinerary.jobs, np.intp)
            places[self.jobs] = np.arange(len(self.jobs))
            self._job = places[self._job]

    def visits(self, as_jobs: Callable[[], Any]) -> Visits:
        plan, itinerary = self._plan, self._plan.itinerary
        is_in_order = itinerary.is_closed or plan.clock.order is None
        burst = np.zeros(len(self.step), np.intp)
        if itinerary.away is not None:
            burst = self.step - itinerary.first_step[itinerary.job[self.step]]
        return Visits(
            ticks=self.at_the_station,
            row=self._job if is_in_order else plan.rows[self._job],
            burst=burst,
            attempt=self._retries + 1,
            earlier=self._earlier,
            heard=self._heard,
            heard_at=self._for_clients(self.at_the_station).departure,
            as_jobs=as_jobs,
        )

    def ticks(self, clock: Clock, due: Numbers | None, has_clients: bool) -> Ticks:
        """Returns the records of the jobs, on their `clock`."""
        station, overhead = self.at_the_station, self._setup.overhead
        seen = self._for_clients(without_overhead(station, overhead) if overhead else station)
        arrival, count = station.clock.arrival, len(self._last)
        outcome = self._of_last(self._heard)

        # An attempt that is retried counts as waiting, from its arrival to that of the next.
        retries = np.flatnonzero(self._retries)
        retried, waits = self._earlier[retries], seen.wait
        if len(retries):
            waits = waits.copy()
            waits[retried] = arrival[retries] - arrival[retried]

        held = station.departure - arrival
        held -= station.wait
        np.maximum(held, 0, out=held)
        queued, wasted = station.wait, None
        if has_clients or (outcome != SERVED).any():
            is_useful = self._heard == SERVED
            if self._plan.itinerary.away is not None:
                is_useful &= (outcome == SERVED)[self._job]
            wasted = held * ~is_useful
        if self._restarted and station.wasted is not None:
            repeats = station.wasted * (station.outcome == SERVED)
            held, queued = held + repeats, np.maximum(queued - repeats, 0)
            wasted = repeats if wasted is None else wasted + repeats
        started, start = self._first_starts(seen)
        return Ticks(
            clock,
            started,
            start,
            self._of_last(seen.departure),
            self._total(waits),
            self._preemptions(),
            outcome,
            None if wasted is None else self._total(wasted),
            None if station.service is None else self._resized(clock, station.service, retried),
            due,
            None if station.idled is None else self._longest(station.idled),
            None if station.turned_away is None else self._of_last(station.turned_away),
            None if station.overtime is None else self._total(station.overtime),
            held=self._total(held),
            queued=self._total(queued),
            away=self._time_away(),
            attempts=np.bincount(self._job[retries], minlength=count) + 1 if has_clients else None,
        )

    def _of_last(self, values: A) -> A:
        """Returns the value of each job's last visit."""
        return values if self._is_single else cast(A, values[self._last])

    def _preemptions(self) -> NDArray[np.int32]:
        counts = self.at_the_station.preemptions
        if not counts.any():
            return np.zeros(len(self._last), np.int32)
        return np.bincount(self._job, counts, len(self._last)).astype(np.int32)

    def _for_clients(self, ticks: Ticks) -> Ticks:
        """Returns the visits' records, cut short where a client gave up and the visit stayed."""
        stayed, clock = self._stayed, ticks.clock
        if not stayed.any():
            return ticks
        given_up = clock.snapped(self._given_up, self._given_up)
        wait = clock.snapped(np.maximum(given_up - clock.arrival - self._worked, 0), given_up)
        return attrs.evolve(
            ticks,
            started=ticks.started & ~(stayed & np.asarray(ticks.start > given_up, bool)),
            departure=np.where(stayed, given_up, ticks.departure),
            wait=np.where(stayed, wait, ticks.wait),
        )

    def _first_starts(self, seen: Ticks) -> tuple[Flags, Numbers]:
        if self._is_single:
            return seen.started, seen.start
        if seen.started.all():
            return seen.started[: len(self._last)], seen.start[self._earlier < 0]
        # Of several values for one place, the last stays.
        begun = np.flatnonzero(seen.started)[::-1]
        started, start = np.zeros(len(self._last), bool), self._zeros()
        started[self._job[begun]], start[self._job[begun]] = True, seen.start[begun]
        return started, start

    def _resized(self, clock: Clock, sizes: Numbers, retried: Indices) -> Numbers:
        changes = sizes - self.at_the_station.clock.service
        changes[retried] *= 0
        return clock.service + self._total(changes)

    def _time_away(self) -> Numbers | None:
        away = self._plan.itinerary.away
        return None if away is None else self._total(away[self.step] * (self._heard == SERVED))

    def _total(self, values: Column) -> Numbers:
        """Returns the sum over each job's visits."""
        if self._is_single:
            return values
        if values.dtype != np.dtype(object):
            return np.asarray(np.bincount(self._job, values, len(self._last)), float)
        totals = self._zeros()
        np.add.at(totals, self._job, values)
        return totals

    def _zeros(self) -> Numbers:
        return self.at_the_station.wait[: len(self._last)] * 0

    def _longest(self, values: Numbers) -> Numbers:
        longest = self._zeros()
        np.maximum.at(longest, self._job, values)
        return longest


def _first(ticks: Ticks, clock: Clock) -> Ticks:
    """Returns the records with the arrivals made whole, where only rounding hides that."""
    arrival = clock.snapped(clock.arrival, clock.arrival)
    return attrs.evolve(ticks, clock=attrs.evolve(clock, arrival=arrival))
