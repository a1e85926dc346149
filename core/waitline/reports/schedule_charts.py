"""Pictures of a short schedule, job by job. Importing this imports matplotlib."""

import enum
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from waitline.facade import inner
from waitline.reports.packing import blocks
from waitline.reports.style import (
    COLOURS,
    mark_instants,
    short,
)
from waitline.reports.time_axis import DrawnAxis
from waitline.results.run import Run
from waitline.results.run_data import Step
from waitline.results.text import UNNAMED

MOST_IN_GANTT = 60  # jobs

_MOST_PREEMPTIONS = 100  # of one job
_Row = tuple[Sequence[Callable[[Axes, Sequence[Run]], None]], Sequence[Run], float]


class State(enum.IntEnum):
    WAITING, SHARING, SERVED = range(3)


_LOOKS = {
    State.WAITING: ("#c8c8c8", "waiting"),
    State.SHARING: ("#56b4e9", "sharing"),
    State.SERVED: ("#0072b2", "in service"),
}


def spans_of(steps: Sequence[Step]) -> dict[tuple[int, State], list[list[float]]]:
    """Returns when each job's spells in each state began and ended, from the first step."""
    spans: dict[tuple[int, State], list[list[float]]] = {}
    for step, following in itertools.pairwise(steps):
        start, end = (float(s.time - steps[0].time) for s in (step, following))
        states = {
            row: State.SERVED if share == 1 else State.SHARING
            for row, share in step.serving.items()
        }
        for row, state in (dict.fromkeys(step.waiting, State.WAITING) | states).items():
            spells = spans.setdefault((row, state), [])
            if spells and spells[-1][1] == start:
                spells[-1][1] = end
            else:
                spells.append([start, end])
    return spans


def gantt(axes: Axes, runs: Sequence[Run]) -> None:
    (run,) = runs
    steps = inner(run).steps()
    spans, first = spans_of(steps), DrawnAxis.of(run).start
    for (row, state), spells in spans.items():
        bars = [(first + start, end - start) for start, end in spells]
        axes.broken_barh(bars, (row - 0.35, 0.7), color=_LOOKS[state][0], linewidth=0)
    handles: list[Any] = [
        Patch(color=_LOOKS[s][0], label=_LOOKS[s][1]) for s in sorted({s for _, s in spans})
    ]
    left = np.flatnonzero(run.outcome != "served")
    if len(left):
        gone = run.departure[left].astype(float) - float(steps[0].time) + first
        handles += axes.plot(gone, left, "x", color="#d55e00", label="leaves unserved")
    axes.set_yticks(range(len(run.trace)), [short(name, 16) for name in run.trace.id])
    axes.set(title=short(run.discipline))
    _mark_time(axes, run)
    axes.set_ylim(len(run.trace) - 0.5, -0.5)
    axes.grid(False, axis="y")
    axes.figure.legend(handles=handles, loc="outside lower center", ncols=4, fontsize=9)


def packing(axes: Axes, runs: Sequence[Run]) -> None:
    (run,) = runs
    steps, widths = inner(run).steps(), run.trace.width
    assert widths is not None
    first = DrawnAxis.of(run).start
    times = [first + float(step.time - steps[0].time) for step in steps]
    for block in blocks(steps, widths, run.servers):
        start = first + float(block.start - steps[0].time)
        length = float(block.end - block.start)
        height, colour = block.high - block.low, COLOURS[block.row % len(COLOURS)]
        axes.bar(start, height, length, block.low, align="edge", color=colour, alpha=0.55, ec="w")
        if length > (times[-1] - first) / 20 and height > run.servers / 16:
            middle = start + length / 2, block.low + height / 2
            axes.text(*middle, short(run.trace.id[block.row], 8), ha="center", va="center", size=8)
    title = f"Packing under {short(run.discipline)}"
    if steps[0].on_duty is not None:
        axes.step(times, [s.on_duty or 0 for s in steps], where="post", color="k", linewidth=1)
        title += "; the line is the servers on duty"
    axes.set(title=title, ylabel="servers", ylim=(0, run.servers * 1.02))
    _mark_time(axes, run)
    axes.locator_params(axis="y", integer=True)


def schedules(runs: Sequence[Run]) -> Iterator[_Row]:
    """Yields the rows of a picture that draw each job."""
    for run in filter(has_gantt, runs):
        yield [gantt], [run], max(1.5 + 0.2 * len(run.trace), 2.4)
        if run.trace.width is not None:
            yield [packing], [run], 3.0


def has_gantt(run: Run) -> bool:
    return len(run.trace) <= MOST_IN_GANTT and run.preemptions.max() < _MOST_PREEMPTIONS


def _mark_time(axes: Axes, run: Run) -> None:
    axis = DrawnAxis.of(run)
    axes.set(xlabel=f"{axis.heading} ({run.unit or UNNAMED})")
    mark_instants(axes, axis.start, axes.get_xlim()[1])
