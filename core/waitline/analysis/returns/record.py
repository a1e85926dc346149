"""Reads the records of the jobs and of their visits out of a round that stands."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from waitline.analysis.record import record, rounded_off
from waitline.analysis.returns.plan import Plan
from waitline.analysis.returns.round import Round
from waitline.model.station_setup import StationSetup
from waitline.results.run_data import Ticks, Visits
from waitline.results.states import SERVED, TIMED_OUT
from waitline.time.clock import Clock
from waitline.types import Indices, Numbers


class Recorded:
    """The jobs are in order of first arrival. With a closed class, they are those that were sent.

    Any overhead is part of each service.
    """

    def __init__(self, plan: Plan, last: Round, setup: StationSetup) -> None:
        self._plan, self._loop, self._setup = plan, last.loop, setup
        records, count = last.loop.records, last.loop.arrived
        self._job = np.asarray(last.loop.serial_of_visit[:count], np.int32)
        self.step = np.asarray(last.loop.visitors.step[:count], np.int32)
        arrival = self._times(records.arrival, count)
        clock = plan.clock_of(self.step, plan.clock.snapped(arrival, arrival))
        if last.loop.visitors.new_patience.has_any:
            clock = attrs.evolve(clock, patience=self._times(last.loop.visitors.patience, count))
        self.of_visits = record(last.loop, setup, clock, None)

    def first_visits(self) -> tuple[Indices, Numbers]:
        """Returns each job's place in the plan, and its arrival."""
        firsts = np.flatnonzero(np.asarray(self._loop.records.earlier[: len(self.step)]) == 0)
        return self._plan.itinerary.job[self.step[firsts]], self.of_visits.clock.arrival[firsts]

    def visits(self, as_jobs: Callable[[], Any]) -> Visits:
        plan, loop, count = self._plan, self._loop, len(self.step)
        is_in_order = plan.itinerary.is_closed or plan.clock.order is None
        heard = np.asarray(loop.visitors.heard[:count], np.int8)
        return Visits(
            ticks=self.of_visits,
            row=self._job if is_in_order else plan.rows[self._job].astype(np.int32),
            burst=np.asarray(loop.visitors.burst[:count], np.int32),
            attempt=np.add(loop.records.retries[:count], 1, dtype=np.int32),
            earlier=np.subtract(loop.records.earlier[:count], 1, dtype=np.int32),
            heard=heard,
            heard_at=self._heard_at((heard == TIMED_OUT) & (self.of_visits.outcome != TIMED_OUT)),
            as_jobs=as_jobs,
        )

    def _heard_at(self, stayed: Any) -> Numbers:
        ticks = self.of_visits
        if not stayed.any():
            return ticks.departure
        given_up = self._times(self._loop.visitors.given_up, len(stayed))
        return np.where(stayed, ticks.clock.snapped(given_up, given_up), ticks.departure)

    def of_jobs(self, clock: Clock, due: Numbers | None, has_clients: bool) -> Ticks:
        """Returns the records of the jobs, which are those of this `clock`."""
        loop, visits = self._loop, self.of_visits
        totals, count = loop.totals, loop.sent
        outcome = np.asarray(totals.outcome[:count], np.int8)
        held, wasted = self._times(totals.held, count), None
        if has_clients or loop.records.restarted or (outcome != SERVED).any():
            wasted = np.where(outcome == SERVED, self._times(totals.wasted, count), held)
        last = loop.latest_visit[:count]
        has_bursts = self._plan.itinerary.away is not None
        ticks = Ticks(
            clock,
            np.asarray(totals.started[:count], np.int8).view(np.bool_),
            self._times(totals.start, count),
            self._times(totals.departure, count),
            self._times(totals.waited, count),
            np.asarray(totals.preemptions[:count], np.int32),
            outcome,
            wasted,
            None if visits.service is None else clock.service + self._resized(visits.service),
            due,
            None if visits.idled is None else self._over_visits(np.maximum, visits.idled),
            None if visits.turned_away is None else visits.turned_away[last],
            None if visits.overtime is None else self._over_visits(np.add, visits.overtime),
            held=held,
            queued=self._times(totals.queued, count),
            away=self._times(totals.away, count) if has_bursts else None,
            attempts=np.add(totals.retries[:count], 1, dtype=np.intp) if has_clients else None,
        )
        return ticks if clock.exact else _without_rounding(rounded_off(ticks, loop.pool.used))

    def _resized(self, sizes: Numbers) -> Numbers:
        """Returns what the rule added to each job's size, in the attempts that were not retried."""
        records, changes = self._loop.records, sizes - self.of_visits.clock.service
        retries = np.flatnonzero(records.retries[: len(sizes)])
        changes[np.asarray(records.earlier)[retries] - 1] *= 0
        return self._over_visits(np.add, changes)

    def _over_visits(self, combine: np.ufunc, values: Numbers) -> Numbers:
        combined = values[: self._loop.sent] * 0
        combine.at(combined, self._job, values)
        return combined

    def _times(self, column: Any, count: int) -> Numbers:
        return np.asarray(column[:count], self._plan.clock.arrival.dtype)


def _without_rounding(ticks: Ticks) -> Ticks:
    """Returns the records with the times of returns made whole too, and none below 0."""
    lengths = {name: getattr(ticks, name) for name in ("held", "queued", "wasted")}
    tidied: dict[str, Any] = {
        name: ticks.clock.snapped(np.maximum(times, 0, out=times), ticks.departure)
        for name, times in lengths.items()
        if times is not None
    }
    return attrs.evolve(ticks, **tidied)
