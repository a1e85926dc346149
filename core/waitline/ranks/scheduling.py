"""Chooses the scheduler for a rank. Where several would do, all give the same schedule."""

import math
from fractions import Fraction

import attrs
import numpy as np

from waitline.engine.scheduler import Scheduler
from waitline.engine.station import Station
from waitline.errors import InputError, PluginError
from waitline.facade import inner
from waitline.messages import warn
from waitline.ranks.aging import lifted
from waitline.ranks.jobs import Jobs, RankFunction
from waitline.ranks.program import Program
from waitline.ranks.schedulers.linear import NonPreemptive, Preemptive
from waitline.ranks.schedulers.piecewise import Piecewise
from waitline.ranks.schedulers.reevaluating import Reevaluating
from waitline.ranks.schedulers.rising import Rising
from waitline.ranks.schedulers.waited import ByTimeWaited
from waitline.ranks.shape import CURVED, STEPS, line_of, shape_of
from waitline.time.clock import Clock
from waitline.time.exact import DIGITS, ROUNDED_BELOW
from waitline.time.times import pieces
from waitline.types import Numbers

_QUANTA_A_JOB = 100  # at least, by default


def scheduler_for(
    rank: RankFunction,
    station: Station,
    jobs: Jobs,
    *,
    preemptive: bool,
    continuous: bool,
    quantum: float | None,
) -> Scheduler:
    program = program_of(rank, attrs.evolve(jobs, ages=preemptive))
    if program.clocks and preemptive and station.speeds:
        raise InputError(
            "under preemption, the time waited needs servers of speed 1; leave out speeds"
        )
    if not program.moves_alike:
        step = _quantum(quantum, jobs) if preemptive and continuous else 0
        station.expect(float(jobs.service.sum()) / (step or math.inf), "state a larger quantum")
        curve, clocks = program.curve(station, straight=False), np.array(program.clocks)
        return ByTimeWaited(station, curve, clocks, preemptive, station.ticks(step))
    line = line_of(program.order, program.numbers, np.asarray(jobs.service))
    if line and line[1] == 0:
        keys = station.column(_fixed_keys(line[0], jobs))
        return Preemptive(station, keys, 0) if preemptive else NonPreemptive(station, keys)
    # On servers of different speeds, the jobs in service do not keep their order.
    bases = _bases(*line, jobs) if line and not station.speeds else None
    if line and bases is not None:
        if line[1] > 0 and continuous:
            return Rising(station, station.column(bases))
        return Preemptive(station, station.column(bases), 1 if line[1] > 0 else -1)
    shape = shape_of(program.order, program.numbers)
    if not (shape.rises and continuous):
        return Reevaluating(
            station, program.curve(station, straight=False), station.ticks(0), shape.rises
        )
    if shape.form != CURVED:
        curve = program.curve(station, straight=True, sloping=shape.form != STEPS)
        return Piecewise(station, curve, lambda: (program, jobs.class_index))
    step = _quantum(quantum, jobs)
    station.expect(float(jobs.service.sum()) / step, "state a larger quantum")
    return Reevaluating(station, program.curve(station, straight=False), station.ticks(step), True)


def program_of(rank: RankFunction, jobs: Jobs) -> Program:
    try:
        value = rank(jobs)
    except (TypeError, ArithmeticError):
        if not inner(jobs).clock.exact:
            raise
        value = rank(attrs.evolve(jobs, floats=True))  # it calls something that takes no fractions
    if isinstance(value, tuple):
        raise PluginError("has a tuple for a rank; combine it into one number, as in 1000 * a + b")
    return Program.of(lifted(value), jobs)


def _fixed_keys(base: Numbers, jobs: Jobs) -> Numbers:
    clock = inner(jobs).clock
    keys = np.broadcast_to(base, len(jobs))
    undefined = np.asarray(keys != keys, dtype=bool)
    if undefined.any():  # as 0/0: a job of no size goes at once
        sized = undefined & (clock.service > 0)
        if sized.any():
            row = clock.by_arrival(np.arange(len(jobs)))[np.argmax(sized)]
            raise PluginError(f"gives row {row + 1} a rank that is not a number")
        keys = np.where(undefined, -math.inf, keys)
    if not clock.whole:
        return keys
    # The data is decimal, so ranks that differ only by rounding are meant to tie.
    ticks = _whole(keys * clock.scale, clock)
    if ticks is not None:
        return ticks
    if inner(jobs).basis:  # a key must count in ticks whatever the other visits are
        keys = keys * clock.scale
    shift = 10.0 ** (DIGITS - 1 - np.floor(np.log10(np.abs(keys))))
    return np.where(
        (np.abs(keys) < ROUNDED_BELOW) & (shift < 1e200), np.rint(keys * shift) / shift, keys
    )


def _bases(base: Numbers, slope: Fraction, jobs: Jobs) -> Numbers | None:
    """Returns the ranks at age 0, scaled to a slope of one a tick, or None if ties break."""
    clock = inner(jobs).clock
    factor = clock.scale / abs(slope)
    bases = base if factor == 1 else base * np.array(factor if clock.exact else float(factor))
    bases = np.atleast_1d(bases)
    floats = bases.astype(np.float64, copy=False)
    if not (math.isfinite(floats.min()) and math.isfinite(floats.max())):
        return None
    ticks = _whole(bases, clock) if clock.whole else bases
    if ticks is None:
        return None
    if inner(jobs).basis:  # a visit's rank must not depend on the others
        return np.broadcast_to(ticks, len(jobs))
    # What all have in common would only take up digits.
    return np.broadcast_to(ticks - min(max(0, ticks.min()), ticks.max()), len(jobs))


def _whole(ticks: Numbers, clock: Clock) -> Numbers | None:
    """Returns `ticks` made whole, if all of them are but for the rounding in sums of times."""
    whole = np.rint(ticks)
    parts = [*pieces(len(whole))]
    largest = max(np.abs(whole[p]).max(where=np.isfinite(whole[p]), initial=0) for p in parts)
    latest = abs(float(clock.origin * clock.scale)) + clock.arrival[-1] + clock.service.max()
    reach = min(latest, 2.0**10 * largest)
    off = (np.abs(ticks[p] - whole[p]) > 2.0**-49 * (np.abs(whole[p]) + reach) for p in parts)
    return None if any(part.any() for part in off) else whole


def _quantum(stated: float | None, jobs: Jobs) -> float | Fraction:
    source = inner(jobs)
    mean = float((inner(source.basis).sizes_of_visits() if source.basis else jobs.service).mean())
    if stated is None:
        if source.prior or mean == 0:
            sizes = inner(source.prior or source.trace).time("service", exact=True)
            return Fraction(min(filter(None, sizes), default=1), 2)
        chosen = Fraction(10) ** math.floor(math.log10(mean / _QUANTA_A_JOB))
        chosen *= max(n for n in (1, 2, 5) if n == 1 or n * chosen * _QUANTA_A_JOB <= mean)
        warn(
            "quantum",
            f"a rank that may rise along a curve is replayed to a quantum of {float(chosen):g}; "
            "state a quantum to choose another",
        )
        return chosen
    if not 0 < stated < math.inf:
        raise InputError(f"quantum must be above 0 and finite, not {stated:g}")
    return stated
