"""The rates at which a trace's classes arrive: one each, in bursts, or by interval."""

import contextlib
import math
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.facade import inner
from waitline.inference.assumptions import doubts_of_hours, doubts_of_periods
from waitline.inference.demand_sources import source_of_trace, step_of_counts
from waitline.maths.bursts import fit_bursts
from waitline.messages import Message
from waitline.model.markov_arrivals import read_arrivals
from waitline.time.grid import Grid
from waitline.time.local_time import DAY, HOUR, instant_text, offsets_at
from waitline.time.open_time import Exposure, open_clock
from waitline.trace.trace import Trace
from waitline.types import Floats, Json

ARRIVALS = ("poisson", "bursty", "profile")
_STEPS = (HOUR, 1800, 900, 300, 60, 10, 1)  # seconds


@attrs.frozen(eq=False)
class FittedArrivals:
    rates: dict[str, Any]
    """By class, as a model file has it: its `rate`, or a table for its `arrivals`."""
    times: Floats
    """The trace's arrivals, on the model's clock."""
    even: Floats
    """The trace's arrivals, on a clock by which the rate is constant."""
    notes: list[Message]
    doubts: list[Message]
    grid: Grid | None = None
    zero: Fraction = Fraction(0)
    """The model's time 0, on the trace's clock."""

    @property
    def period(self) -> Fraction | None:
        return self.grid.period if self.grid else None

    def at_random(self, rng: "np.random.Generator") -> Floats:
        """Returns as many times of arrival as the trace has, drawn at the model's rates."""
        if not self.grid:
            return np.sort(rng.random(len(self.times))) * float(self.times.max())
        every = float(self.grid.every)
        return np.sort((self.times // every + rng.random(len(self.times))) * every)


def constant_rates(trace: Trace) -> FittedArrivals:
    """Returns one rate for each class, over the time in which the place was open."""
    arrival = inner(trace).times["arrival"]
    times, whole = open_clock(arrival), float(arrival.offsets.max())
    span = float(times.max()) * len(trace) / (len(trace) - 1)  # n arrivals have n - 1 gaps
    counts = inner(trace).log.counts
    if counts:
        length = float(counts.length)
        span = min(counts.listed, math.ceil(span / length - 0.05) * length or length)
    members = inner(trace).classes.members()
    notes = []
    if span < 0.995 * whole:
        text = (
            f"no job comes in {1 - span / whole:.0%} of the log's time, when the place was closed "
            "or a filter applies; the rates are for the rest"
        )
        notes.append(Message("closed-time", "note", text))
    rates = {name: _short(len(rows) / span) for name, rows in members.items()}
    return FittedArrivals(rates, times, times, notes, list(doubts_of_hours(arrival)))


def bursts(trace: Trace) -> FittedArrivals:
    """Returns one Markovian stream at the trace's mean rate, which its classes divide."""
    steady, members = constant_rates(trace), inner(trace).classes.members()
    codes = np.zeros(len(trace), np.intp)
    for code, rows in enumerate(members.values()):
        codes[rows] = code
    found = fit_bursts(steady.times, codes)
    if len(found.gaps) == 1:
        text = "no bursts stand out from chance, so the arrivals are Poisson"
        note = Message("bursts-fitted", "note", text)
        return attrs.evolve(steady, notes=[*steady.notes, note])
    pace = math.fsum(steady.rates.values()) * found.mean_gap / found.gaps
    # A move that the log all but never makes is left out, if the states still reach one another.
    for least in (1e-6, 0):
        rates = pace[:, None] * found.moves * (found.moves > least)
        table = {"d1": [[float(f"{rate:.6g}") for rate in row] for row in rates]}
        with contextlib.suppress(InputError):
            read_arrivals(table)
            break
    tables: list[Json] = [table]
    if len(members) > 1:
        shares = [[float(f"{share:.7g}") for share in by_state] for by_state in found.shares]
        tables = [{**table, "shares": by_state} for by_state in shares]
    text = f"the arrivals have {len(pace)} states, with rates from {pace[-1]:.3g} to {pace[0]:.3g}"
    note = Message("bursts-fitted", "note", text)
    return attrs.evolve(
        steady, rates=dict(zip(members, tables, strict=True)), notes=[*steady.notes, note]
    )


def rate_profiles(trace: Trace, every: Fraction | None, period: Fraction | None) -> FittedArrivals:
    """Returns each class's rate by interval. A log with a clock repeats daily by default."""
    arrival = inner(trace).times["arrival"]
    axis = arrival.axis
    cycle = DAY * axis.second if axis.second and axis.has_clock else None
    cycle = period or cycle
    step = every or _usual_step(trace, cycle)
    grid = Grid.over(arrival, step, cycle)
    exposure, cells = Exposure.of(arrival, grid), grid.cells_of(arrival.offsets)
    places = grid.places[cells]

    def rates_of(rows: Any) -> Floats:
        return exposure.rates(np.bincount(places[rows], minlength=len(grid)).astype(float))

    members = inner(trace).classes.members()
    rates = {name: _rows(grid, exposure, rates_of(rows)) for name, rows in members.items()}
    if inner(trace).log.counts:  # their own means, and not those of the jobs that were drawn
        means = source_of_trace(trace, step, cycle, None).arrivals.T / float(step)
        whole = attrs.evolve(
            exposure, opens=0 * exposure.opens, closes=0 * exposure.opens + float(step)
        )
        rates = {
            name: _rows(grid, whole, by_interval)
            for name, by_interval in zip(trace.classes, means, strict=True)
        }
    rate = rates_of(slice(None))
    expected = rate[grid.places] * exposure.by_cell
    since = np.maximum(arrival.offsets - grid.edges[cells] - exposure.opens[places], 0)
    even = (np.cumsum(expected) - expected)[cells] + since * rate[places]
    even[cells == 0] -= max(even[cells == 0].max() - expected[0], 0)  # the log may begin within it
    first = grid.zero + grid.cells.start * step
    zero = first - (first - grid.zero) % cycle if cycle else first
    notes = []
    if zero:
        text = f"the model's time 0 is the log's {instant_text(axis, zero)}"
        notes.append(Message("time-zero", "note", text))
    skipped = sum(saved for _, saved in grid.skips) // len(grid)
    closed = np.count_nonzero((expected == 0) & (rate > 0)[grid.places])
    closed += skipped * np.count_nonzero(rate > 0)
    if cycle and closed:
        text = f"the rates leave out {closed:,} interval(s) that were closed or filtered out"
        notes.append(Message("closed-time", "note", text))
    doubts = list(doubts_of_periods(arrival, grid, expected))
    times = arrival.offsets + float(arrival.origin - zero)
    if grid.follows_the_wall:
        times = times + offsets_at(axis, arrival.values) - axis.zone
    return FittedArrivals(rates, times, even, notes, doubts, grid, zero)


def _usual_step(trace: Trace, period: Fraction | None) -> Fraction:
    arrival, counts = inner(trace).times["arrival"], inner(trace).log.counts
    axis, span = arrival.axis, float(arrival.offsets.max())
    if counts:
        return step_of_counts(counts, axis)
    if axis.second:
        for seconds in _STEPS:
            step = seconds * axis.second
            goes_into_period = not period or period % step == 0
            if goes_into_period and 6 * step <= min(span, period or span):
                return step
    return period / 24 if period else Fraction(f"{span / 24:.1g}")


def _rows(grid: Grid, exposure: Exposure, rates: Floats) -> list[list[float]]:
    """Returns pairs of a time and the rate from then on. With no period, the last rate is 0."""
    every = float(grid.every)
    changes: dict[float, float] = {}
    for place, rate in enumerate(rates.tolist()):
        start, opens, closes = place * every, exposure.opens[place], exposure.closes[place]
        changes |= {_time(start): 0.0, _time(start + opens): _short(rate)}
        if closes < every:
            changes[_time(start + closes)] = 0.0
    if not grid.period:
        changes[_time(len(rates) * every)] = 0.0
    rows = list(changes.items())
    return [[t, rate] for i, (t, rate) in enumerate(rows) if not i or rate != rows[i - 1][1]]


def _time(time: float) -> float:
    short = float(f"{time:.12g}")
    return int(short) if short.is_integer() else short


def _short(rate: float) -> float:
    return float(f"{rate:.10g}")


def fitted_arrivals(
    trace: Trace, kind: str, every: Fraction | None = None, period: Fraction | None = None
) -> FittedArrivals:
    """Returns the arrivals of one of the kinds in ARRIVALS. Only a profile takes the lengths."""
    if kind == "profile":
        return rate_profiles(trace, every, period)
    return bursts(trace) if kind == "bursty" else constant_rates(trace)
