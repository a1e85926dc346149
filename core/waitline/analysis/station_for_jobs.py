"""Fits a station to the jobs that it is about to serve: their clock, their widths and ticks."""

import math
from fractions import Fraction

import numpy as np

from waitline.engine.shifts import changes
from waitline.errors import InputError
from waitline.facade import inner
from waitline.messages import advice
from waitline.model.shifts import Shifts
from waitline.model.station_setup import OffTheClock, StationSetup
from waitline.time.axis import TimeAxis
from waitline.time.clock import Clock
from waitline.time.far_dates import far_job_in
from waitline.time.local_time import DAY, moves_to_true_time
from waitline.trace.trace import Trace
from waitline.types import Indices, Number

_MOST_CHANGES = 3 * 10**9


def on_the_wall_clock(setup: StationSetup, trace: Trace) -> StationSetup:
    """Returns the setup, with repeating shifts written out by day if the log's clock changes."""
    axis, period = inner(trace).axis.for_period(setup.period), setup.period
    if isinstance(setup, OffTheClock):
        return setup
    if not (axis.zone_changes and period and setup.shifts and setup.changes_shift):
        return setup
    last = trace.arrival.max() + trace.service.sum() / setup.capacity + 30 * DAY
    rounds = range(int(trace.arrival.min() // period) - 1, int(last // period) + 2)
    if len(rounds) * len(setup.shifts) > 10**6:
        cure = far_job_in(inner(trace).times["arrival"]) or "take a shorter log"
        raise InputError(f"the shifts would change over a million times; {cure}")
    return setup.written_out(_on_the_wall(setup.shifts, period, rounds, axis))


def _on_the_wall(shifts: Shifts, period: Fraction, rounds: range, axis: TimeAxis) -> Shifts:
    """Lists the shifts of these rounds. There may be a million, so it counts in whole numbers."""
    scale = math.lcm(period.denominator, *(time.denominator for time, _ in shifts))
    phases, length = [int(time * scale) for time, _ in shifts], int(period * scale)
    ticks = [i * length + phase for i in rounds for phase in phases]
    moves = (
        moves_to_true_time(axis, np.array([tick // scale for tick in ticks], float))
        .astype(int)
        .tolist()
    )
    counts = [count for _, count in shifts] * len(rounds)
    # Of the shifts that start in an hour that the clock skips, the last one holds.
    rows = {t + move * scale: count for t, move, count in zip(ticks, moves, counts, strict=True)}
    kept: list[tuple[Fraction, int]] = []
    for tick, count in sorted(rows.items()):
        if not kept or count != kept[-1][1]:
            kept.append((Fraction(tick, scale), count))
    return tuple(kept)


def widths_at(setup: StationSetup, trace: Trace, clock: Clock) -> Indices | None:
    """Returns the jobs' widths in order of arrival, or None if each takes one server."""
    if trace.width is None or trace.width.max() == 1:
        return None
    if setup.speeds:
        raise InputError("a job on several servers has no one speed; leave out speeds or widths")
    wider = trace.width > setup.servers
    if wider.any():
        row = int(np.argmax(wider))
        raise InputError(
            f"row {row + 1} (job {trace.id[row]}) needs {trace.width[row]:,} servers at once, but "
            f"there are at most {setup.servers:,}; the widest job needs "
            f"{advice('servers', int(trace.width.max()))}, or {advice('where')} can leave such "
            "jobs out"
        )
    return clock.by_arrival(trace.width)


def lengths_of(setup: StationSetup, trace: Trace, clock: Clock) -> list[Number]:
    """Returns the lengths that the clock must count in whole ticks, for the shifts to be whole."""
    if not setup.changes_shift:
        return []
    ahead = changes(setup, clock.origin)
    if setup.period:
        rounds = float(trace.service.sum() / setup.capacity / setup.period)
        if rounds * len(ahead) > _MOST_CHANGES:
            raise InputError(
                "the shifts would change billions of times; is the period in the log's unit?"
            )
    denominators = {time.denominator for time, _ in ahead}
    return [*(Fraction(1, denominator) for denominator in denominators), setup.period or 0]
