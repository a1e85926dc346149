"""Reads the results out of a finished event loop."""

from typing import Any

import attrs
import numpy as np

from waitline.engine.loop import Loop
from waitline.facade import inner
from waitline.model.overhead import Overhead
from waitline.model.station_setup import StationSetup
from waitline.results.run_data import Ticks
from waitline.results.states import SERVED
from waitline.time.clock import Clock
from waitline.trace.trace import Trace
from waitline.types import Numbers


def record(loop: Loop, setup: StationSetup, clock: Clock, due: Numbers | None) -> Ticks:
    """Returns what became of each job of the `clock` in a finished loop, in ticks."""
    records, count = loop.records, len(clock.arrival)

    def times(column: Any) -> Numbers:
        return np.asarray(column[:count], clock.arrival.dtype)

    start, departure, wait = times(records.start), times(records.changed), times(records.waited)
    outcome = np.asarray(records.state[:count], np.int8)
    unserved = outcome != SERVED
    wasted = None
    if records.restarted or unserved.any():
        wait = np.where(unserved, wait, wait + times(records.wasted))
        worked = times(records.spent if records.has_speeds else records.attained)
        wasted = times(records.wasted) + worked * unserved
    ticks = Ticks(
        clock,
        np.asarray(records.started[:count], np.int8).view(np.bool_),
        start,
        departure,
        wait,
        np.asarray(records.preemptions[:count], np.int32),
        outcome,
        wasted,
        times(records.service) if records.resized else None,
        due,
        times(records.idled) if records.has_idled else None,
        np.asarray(records.turned_away[:count], np.int8).view(np.bool_) if setup.limit else None,
        times(records.overtime) if setup.shifts else None,
    )
    # Nothing else rounds.
    rounds = loop.pool.used or records.was_woken or records.has_speeds or records.has_returns
    if rounds and not clock.exact:
        ticks = rounded_off(ticks, loop.pool.used)
    return ticks if ticks.wasted is None or ticks.wasted.any() else attrs.evolve(ticks, wasted=None)


def rounded_off(ticks: Ticks, shared: bool) -> Ticks:
    """Returns the records of a replay in floats, without what only rounding has added."""
    clock, departure = ticks.clock, ticks.departure
    wait = clock.snapped(np.maximum(ticks.wait, 0, out=ticks.wait), departure)
    # A job that had a whole server to itself is left with half a rounding of its departure.
    if shared:
        wait = np.where(wait > departure * 2.0**-52, wait, 0.0)
    departure = clock.snapped(departure, departure)
    wasted = None if ticks.wasted is None else clock.snapped(ticks.wasted, departure)
    start = clock.snapped(ticks.start, ticks.start)
    return attrs.evolve(ticks, start=start, departure=departure, wait=wait, wasted=wasted)


def without_overhead(ticks: Ticks, overhead: Overhead) -> Ticks:
    """Returns the records as a log would have them: what comes before service is waiting."""
    clock, served = ticks.clock, ticks.outcome == SERVED
    before, after = clock.ticks(overhead.before), clock.ticks(overhead.after)
    departure = np.where(served, ticks.departure - after, ticks.departure)
    return attrs.evolve(
        ticks,
        clock=attrs.evolve(clock, service=clock.service - before - after),
        start=np.minimum(ticks.start + before, departure),
        departure=departure,
        wait=np.where(served, ticks.wait + before, ticks.wait),
        service=None if ticks.service is None else np.maximum(ticks.service - before - after, 0),
    )


def due_in_ticks(stated: object, trace: Trace, clock: Clock) -> Numbers | None:
    """Returns the ticks from each arrival to its deadline, as `stated` or else by the trace."""
    if stated is not None:
        return np.asarray(clock.ticks(np.broadcast_to(np.asarray(stated), len(trace))))
    if "deadline" not in inner(trace).times:
        return None
    deadline = inner(trace).times["deadline"]
    if clock.exact:
        return np.asarray(
            clock.by_arrival(deadline.exact()) - np.array(clock.origin) - clock.arrival
        )
    ticks = clock.ticks(deadline.offsets + float(deadline.origin - clock.origin))
    return np.asarray(clock.by_arrival(ticks) - clock.arrival)
