"""A replay's figures, interval by interval."""

from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from waitline.facade import inner
from waitline.results.flows import flows_of
from waitline.results.occupancy import Areas, areas_of
from waitline.results.results import Interval, Summary
from waitline.results.run_data import RunData
from waitline.results.summaries import measure_of
from waitline.time.grid import Grid
from waitline.time.open_time import Exposure
from waitline.trace.changes import as_servers_see_it
from waitline.trace.trace import Trace, work_of
from waitline.types import Flags, Floats, Indices, Options

_NOBODY = 1e-7  # servers on duty; rounding may let a neighbour's shift in


def members(places: Indices, count: int) -> list[Indices]:
    """Returns the rows that have each place."""
    narrow = places.astype(np.uint16) if count <= 2**16 else places
    ends = np.cumsum(np.bincount(places, minlength=count))
    return np.split(np.argsort(narrow, kind="stable"), ends[:-1])


def pooled_areas(grid: Grid, areas: Areas, counted: Flags | bool = True) -> Areas:
    parts = attrs.astuple(areas, recurse=False)
    return Areas(*(None if part is None else grid.pooled(part * counted) for part in parts))  # type: ignore[arg-type]


@attrs.frozen
class Totals:
    """What one interval had, in all its like cells together."""

    time: float
    jobs: float
    work: float
    summary: Summary | None


def interval_at(
    grid: Grid,
    place: int,
    totals: Totals,
    areas: Areas,
    speeds: Sequence[float] | None = None,
    exact: bool = False,
) -> Interval:
    """Returns the interval at one place of a grid."""
    time, summary = totals.time, totals.summary
    duty, start, end = float(areas.on_duty[place]), grid.start_of(place), grid.start_of(place + 1)
    if duty <= _NOBODY * time:
        duty = 0.0

    def over(area: Floats | None, whole: float) -> float | None:
        return None if area is None or not whole else float(area[place]) / whole

    means: Options = {
        "queue_length": over(areas.waiting, time),
        "utilisation": over(areas.busy, duty),
    }
    if summary and summary.on_duty is not None:
        means |= {"on_duty": duty, "overtime": over(areas.overtime, 1)}
    return Interval(
        start=start if exact else float(start),
        end=end if exact else float(end),
        label=grid.label_of(place),
        arrivals=_tidy(totals.jobs * float(end - start) / time),
        offered_load=totals.work / time,
        servers=round(duty / time, 7),
        speed=sum(speeds) / len(speeds) if speeds else 1.0,
        overall=summary and attrs.evolve(summary, **means),
    )


def _tidy(mean: float) -> float:
    return float(f"{mean:.11g}")


def _of_clients(
    trace: Trace, data: RunData, counted: Flags, times: Floats, areas: Areas
) -> list[Options]:
    """Returns the figures of each interval's own time, where those of its jobs would mislead."""
    grid = data.grid
    assert grid is not None
    flows = flows_of(data, trace.width, grid.edges)
    attempts, served, useful, wasted = (
        grid.pooled(by_cell * counted)
        for by_cell in (flows.attempts, flows.served, flows.useful, flows.wasted)
    )
    ratios = {
        "attempt_rate": (attempts, times),
        "goodput": (served, times),
        "wasted_share": (None if flows.is_estimated else wasted, useful + wasted),
        "utilisation": (areas.busy, areas.on_duty * (areas.on_duty > _NOBODY * times)),
        "queue_length": (areas.waiting, times),
    }
    found: list[Options] = [{"attempts": int(count)} for count in attempts]
    for name, (parts, wholes) in ratios.items():
        if parts is None:
            continue
        for place in np.flatnonzero(wholes).tolist():
            found[place][name] = float(parts[place] / wholes[place])
    return found


def _with_figures(interval: Interval, figures: Options) -> Interval:
    shared: Options = {name: figures.get(name) for name in ("attempts", "goodput", "wasted_share")}
    overall = interval.overall and attrs.evolve(interval.overall, **shared)
    return attrs.evolve(interval, overall=overall, figures=figures)


def intervals_of(
    trace: Trace, data: RunData, summary_of: Callable[[Indices], Summary]
) -> Iterator[Interval]:
    grid = data.grid
    assert grid is not None
    cells = grid.cells_of(inner(trace).times["arrival"].offsets)
    counted = grid.open_cells(np.bincount(cells, minlength=len(grid.cells)))
    if grid.period and grid.axis.cut_by_time:
        counted &= Exposure.of(inner(trace).times["arrival"], grid).by_cell > 0
    # An interval that is closed in every period is still shown.
    counted |= (grid.pooled(counted) == 0)[grid.places] & ~grid.stretched
    areas = pooled_areas(grid, areas_of(data, trace.width, grid.edges), counted)
    times = grid.pooled(counted * grid.lengths)
    work = work_of(as_servers_see_it(trace, data.setup.overhead))
    has_clients = data.ticks.attempts is not None
    of_clients = _of_clients(trace, data, counted, times, areas) if has_clients else None
    for place, rows in enumerate(members(grid.places[cells], len(grid))):
        if not times[place]:
            continue
        summary = summary_of(rows) if len(rows) else None
        totals = Totals(float(times[place]), len(rows), float(work[rows].sum()), summary)
        interval = interval_at(
            grid, place, totals, areas, data.setup.speeds, data.ticks.clock.exact
        )
        if of_clients:
            interval = _with_figures(interval, of_clients[place])
        logged = np.empty(0) if trace.logged_wait is None else trace.logged_wait[rows]
        logged = logged[logged == logged]
        if len(logged):
            interval = attrs.evolve(
                interval, logged_jobs=len(logged), logged_wait=measure_of(logged, data.percents)
            )
        yield interval
