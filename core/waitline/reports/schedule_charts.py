"""Pictures of a short schedule, job by job. Importing this imports matplotlib."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from waitline.reports.lanes import Lanes, State, visits_in
from waitline.reports.packing import blocks
from waitline.reports.style import (
    COLOURS,
    mark_instants,
    short,
)
from waitline.reports.time_axis import DrawnAxis
from waitline.results.run import Run
from waitline.results.text import UNNAMED

MOST_IN_GANTT = 60  # jobs, and their retries

_MOST_VISITS = 500
_MOST_PREEMPTIONS = 100  # of one job
_Row = tuple[Sequence[Callable[[Axes, Sequence[Run]], None]], Sequence[Run], float]


_COLOURS = {
    State.WAITING: "#c8c8c8",
    State.SHARING: "#56b4e9",
    State.SERVED: "#0072b2",
    State.AWAY: "#009e73",
    State.BACKING_OFF: "#cc79a7",
    State.WAITING_IN_VAIN: "#f5dca6",
    State.SERVED_IN_VAIN: "#e69f00",
}
_ABSENT = (State.AWAY, State.BACKING_OFF)  # which are drawn thin
LEAVES, TIMES_OUT = "leaves unserved", "times out"


def spans_of(lanes: Lanes) -> dict[tuple[int, State], list[list[float]]]:
    """Returns when each lane's spells in each state began and ended, from the first step."""
    spans: dict[tuple[int, State], list[list[float]]] = {}
    for (step, states), following in zip(lanes.states(), lanes.steps[1:], strict=False):
        start, end = (float(s.time - lanes.steps[0].time) for s in (step, following))
        for visit, state in states.items():
            if state in _ABSENT and end == start:
                continue
            spells = spans.setdefault((lanes.lane[visit], state), [])
            if spells and spells[-1][1] == start:
                spells[-1][1] = end
            else:
                spells.append([start, end])
    return spans


def states_in(spans: Iterable[tuple[int, State]]) -> list[State]:
    """Returns the states that a legend needs, in its order."""
    used = {state for _, state in spans}
    return [state for state in _COLOURS if state in used]


def failures_of(lanes: Lanes) -> dict[str, list[tuple[float, int]]]:
    """Returns when, from the first step, and in which lane a visit failed in each way."""
    failures: dict[str, list[tuple[float, int]]] = {LEAVES: [], TIMES_OUT: []}
    for step in lanes.steps:
        time = float(step.time - lanes.steps[0].time)
        failures[LEAVES] += [(time, lanes.lane[v]) for v in (*step.abandoned, *step.lost)]
        failures[TIMES_OUT] += [(time, lanes.lane[v]) for v in (*step.timed_out, *step.given_up)]
    return {words: places for words, places in failures.items() if places}


def gantt(axes: Axes, runs: Sequence[Run]) -> None:
    (run,) = runs
    lanes = Lanes.of(run)
    spans, first = spans_of(lanes), DrawnAxis.of(run).start
    for (lane, state), spells in spans.items():
        bars = [(first + start, end - start) for start, end in spells]
        height = 0.2 if state in _ABSENT else 0.7
        axes.broken_barh(bars, (lane - height / 2, height), color=_COLOURS[state], linewidth=0)
    handles: list[Any] = [Patch(color=_COLOURS[s], label=s.value) for s in states_in(spans)]
    for words, places in failures_of(lanes).items():
        times = [first + time for time, _ in places]
        marker = "x" if words == LEAVES else "v"
        rows = [lane for _, lane in places]
        handles += axes.plot(times, rows, marker, color="#d55e00", label=words, clip_on=False)
    axes.set_yticks(range(len(lanes.names)), [short(name, 16) for name in lanes.names])
    axes.set(title=short(run.discipline))
    _mark_time(axes, run)
    axes.set_ylim(len(lanes.names) - 0.5, -0.5)
    axes.grid(False, axis="y")
    axes.figure.legend(handles=handles, loc="outside lower center", ncols=9, fontsize=9)


def packing(axes: Axes, runs: Sequence[Run]) -> None:
    (run,) = runs
    lanes = Lanes.of(run)
    steps, widths = lanes.steps, lanes.widths()
    assert widths is not None
    first = DrawnAxis.of(run).start
    times = [first + float(step.time - steps[0].time) for step in steps]
    for block in blocks(lanes, widths, run.servers):
        start = first + float(block.start - steps[0].time)
        length = float(block.end - block.start)
        height, colour = block.high - block.low, COLOURS[block.lane % len(COLOURS)]
        axes.bar(start, height, length, block.low, align="edge", color=colour, alpha=0.55, ec="w")
        if length > (times[-1] - first) / 20 and height > run.servers / 16:
            middle = start + length / 2, block.low + height / 2
            axes.text(*middle, short(lanes.names[block.lane], 8), ha="center", va="center", size=8)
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
        yield [gantt], [run], max(1.5 + 0.2 * int(run.attempts.sum()), 2.4)
        if run.trace.width is not None:
            yield [packing], [run], 3.0


def has_gantt(run: Run) -> bool:
    if visits_in(run) > _MOST_VISITS:
        return False
    return bool(run.attempts.sum() <= MOST_IN_GANTT and run.preemptions.max() < _MOST_PREEMPTIONS)


def _mark_time(axes: Axes, run: Run) -> None:
    axis = DrawnAxis.of(run)
    axes.set(xlabel=f"{axis.heading} ({run.unit or UNNAMED})")
    mark_instants(axes, axis.start, axes.get_xlim()[1])
