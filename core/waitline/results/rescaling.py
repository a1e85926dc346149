"""Reports a run in seconds, though it was replayed in its log's own unit."""

from fractions import Fraction

import attrs

from waitline.facade import inner
from waitline.model.station_setup import StationSetup
from waitline.results.run import Run
from waitline.results.run_data import Ticks, Visits
from waitline.time.exact import meant
from waitline.time.grid import Grid
from waitline.time.times import MOST_TICKS, multiplied
from waitline.trace.trace import Trace
from waitline.types import Options

_TIMES_OF_A_CLOCK = ("arrival", "service", "patience")
_TIMES_OF_A_RUN = ("start", "departure", "wait", "wasted", "service", "due", "idled", "overtime")
_TIMES_OF_RETURNS = ("held", "queued", "away")


def reported_on(trace: Trace, run: Run) -> Run:
    """Returns the run as one of `trace`, which has the same jobs, but may be in seconds."""
    if trace is run.trace:
        return run
    data = attrs.evolve(inner(run), replayed=run)
    factor = inner(trace).log.bare_unit
    if not factor:
        return Run(run.discipline, trace, run.within, run.engine, data)
    data = attrs.evolve(
        data,
        ticks=_rescaled_ticks(data.ticks, factor),
        with_overhead=data.with_overhead and _rescaled_ticks(data.with_overhead, factor),
        visits=data.visits and _rescaled_visits(data.visits, factor),
        setup=_rescaled_setup(data.setup, factor),
        grid=data.grid and _rescaled_grid(data.grid, factor, trace),
    )
    within = run.within and float(meant(run.within) * factor)
    return Run(run.discipline, trace, within, run.engine, data)


def _rescaled_ticks(ticks: Ticks, factor: Fraction) -> Ticks:
    """Whole ticks stay whole, on a finer clock if need be, so that no tie is lost."""
    clock = ticks.clock
    tick = factor / clock.scale
    whole = (
        clock.whole and max(ticks.departure.max() * tick.numerator, tick.denominator) < MOST_TICKS
    )
    scale = tick.denominator if whole else 1

    def converted(record: object, names: tuple[str, ...]) -> Options:
        columns: Options = {name: getattr(record, name) for name in names}
        return {
            name: column * tick if clock.exact else multiplied(column, tick * scale)
            for name, column in columns.items()
            if column is not None
        }

    changes: Options = {"origin": clock.origin * factor, "scale": scale, "whole": whole}
    in_seconds = attrs.evolve(clock, **converted(clock, _TIMES_OF_A_CLOCK) | changes)
    times = converted(ticks, (*_TIMES_OF_A_RUN, *_TIMES_OF_RETURNS))
    return attrs.evolve(ticks, clock=in_seconds, **times)


def _rescaled_visits(visits: Visits, factor: Fraction) -> Visits:
    # `heard_at` is converted as a column of the records, so that it shares their clock.
    ticks = _rescaled_ticks(attrs.evolve(visits.ticks, away=visits.heard_at), factor)
    assert ticks.away is not None
    return attrs.evolve(visits, ticks=attrs.evolve(ticks, away=None), heard_at=ticks.away)


def _rescaled_setup(setup: StationSetup, factor: Fraction) -> StationSetup:
    shifts = setup.shifts and tuple((time * factor, count) for time, count in setup.shifts)
    period, overhead = setup.period and setup.period * factor, setup.overhead.scaled(factor)
    clients = tuple((name, of_class.scaled(factor)) for name, of_class in setup.clients)
    return attrs.evolve(setup, shifts=shifts, period=period, overhead=overhead, clients=clients)


def _rescaled_grid(grid: Grid, factor: Fraction, trace: Trace) -> Grid:
    return attrs.evolve(
        grid,
        every=grid.every * factor,
        period=grid.period and grid.period * factor,
        axis=inner(trace).axis,
        zero=grid.zero * factor,
        origin=grid.origin * factor,
    )
