"""Pictures of attempts, goodput and wasted work over time. Importing this imports matplotlib."""

import functools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from matplotlib.axes import Axes

from waitline.facade import inner
from waitline.reports.charts import Drawing
from waitline.reports.standing import has_clients
from waitline.reports.style import COLOURS, mark_instants, short
from waitline.reports.time_axis import DrawnAxis
from waitline.results.flows import Flows, flows_of
from waitline.results.run import Run
from waitline.results.text import axis_unit, rate_unit
from waitline.types import Floats

_MOST_STEPS, _FEWEST_STEPS, _JOBS_IN_A_STEP = 120, 10, 30
_HEADROOM = 1.25  # for the legend
_HEIGHT = 2.7  # inches
_GOOD, _BAD, _NEW = COLOURS[0], COLOURS[1], "#d0d0d0"


@attrs.frozen(eq=False)
class _Frame:
    """The axes that all the rules share, so that their pictures can be compared."""

    edges: Floats
    highest_rate: float
    most_at_work: float


def flow_rows(runs: Sequence[Run]) -> Iterator[tuple[Sequence[Drawing], Sequence[Run], float]]:
    """Yields a row of a picture for each run that has clients."""
    runs = [run for run in runs if has_clients(run)]
    if not runs:
        return
    steps = min(max(len(runs[0].trace) // _JOBS_IN_A_STEP, _FEWEST_STEPS), _MOST_STEPS)
    end = max(map(_last_departure, runs)) or 1.0
    edges = np.linspace(0, end, steps + 1)
    edges[-1] = np.nextafter(end, np.inf)  # so that the last departure counts
    flows = [flows_of(inner(run), run.trace.width, edges) for run in runs]
    frame = _Frame(
        edges,
        highest_rate=max(max(flow.attempts.max(), flow.served.max()) for flow in flows) / edges[1],
        most_at_work=max((flow.useful + flow.wasted).max() for flow in flows) / edges[1],
    )
    for run, flow in zip(runs, flows, strict=True):
        yield [functools.partial(chart, frame, flow) for chart in (_rates, _work)], [run], _HEIGHT


def _last_departure(run: Run) -> float:
    stays = inner(run).of_stays
    return float(stays.clock.spans(stays.departure.max(keepdims=True)).item())


def _rates(frame: _Frame, flows: Flows, axes: Axes, runs: Sequence[Run]) -> None:
    (run,) = runs
    name, length = rate_unit(frame.highest_rate, run.unit)
    times, factor = _times(axes, frame, run), length / frame.edges[1]
    axes.stairs(flows.jobs * factor, times, fill=True, color=_NEW, label="new jobs")
    for counts, colour, label in (
        (flows.attempts, _BAD, "attempts"),
        (flows.served, _GOOD, "goodput"),
    ):
        axes.stairs(counts * factor, times, baseline=None, color=colour, lw=1.5, label=label)
    axes.set(title=f"Attempts under {short(run.discipline, 34)}", ylabel=f"per {name}")
    _finish(axes, frame.highest_rate * length)


def _work(frame: _Frame, flows: Flows, axes: Axes, runs: Sequence[Run]) -> None:
    (run,) = runs
    times = _times(axes, frame, run)
    useful, wasted = flows.useful / frame.edges[1], flows.wasted / frame.edges[1]
    axes.stairs(useful, times, fill=True, color=_GOOD, label="useful")
    axes.stairs(useful + wasted, times, baseline=useful, fill=True, color=_BAD, label="wasted")
    ylabel = "servers at work, estimated" if flows.is_estimated else "servers at work"
    axes.set(title=f"Work under {short(run.discipline, 34)}", ylabel=ylabel)
    _finish(axes, frame.most_at_work)


def _times(axes: Axes, frame: _Frame, run: Run) -> Floats:
    """Marks the axis of time, and returns the edges as it counts them."""
    axis, (unit, length) = DrawnAxis.of(run), axis_unit(frame.edges[-1], run.unit)
    times = (axis.start + frame.edges) / length
    axes.set(xlabel=f"{axis.heading} ({unit})")
    mark_instants(axes, times[0], times[-1])
    return times


def _finish(axes: Axes, highest: float) -> None:
    axes.set_ylim(0, _HEADROOM * (highest or 1))
    axes.legend(loc="upper right", ncols=3, fontsize=9, borderaxespad=0, columnspacing=1)
