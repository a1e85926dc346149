"""Pictures of replays. Importing this imports matplotlib.

Each is drawn from at most a few hundred points a line, however long the trace.
"""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from waitline.facade import inner
from waitline.reports.schedule_charts import gantt, packing
from waitline.reports.standing import clients_fail, has_clients
from waitline.reports.style import line_styles, logarithmic, mark_instants, saved, short, styled
from waitline.reports.time_axis import DrawnAxis
from waitline.results.run import Run
from waitline.results.text import UNNAMED, axis_unit
from waitline.types import Floats, Numbers

_POINTS = 300
_BINS = 30
Drawing = Callable[[Axes, Sequence[Run]], None]


def tails(axes: Axes, runs: Sequence[Run]) -> None:
    """Where clients fail, a job that is not served counts as waiting for ever."""
    some_fail = clients_fail(runs)
    lines = [(run.discipline, _floats(run.wait)) for run in runs]
    if some_fail:
        lines = [
            (run.discipline, np.where(inner(run).ticks.served, _floats(run.wait), np.inf))
            for run in runs
        ]
    longest = max(_floats(run.wait).max() for run in runs)
    logged = runs[0].trace.logged_wait
    if logged is not None and not some_fail:
        lines.append(("logged", logged[logged == logged]))
    unit = runs[0].unit or UNNAMED
    for (name, waits), style in zip(lines, line_styles(), strict=False):
        waits = np.sort(waits)
        failed = np.count_nonzero(np.isinf(waits)) if some_fail else 0
        waits[len(waits) - failed :] = longest
        beyond = np.unique(np.geomspace(1, len(waits), _POINTS).astype(int))
        beyond = np.union1d(beyond, np.linspace(1, len(waits), _POINTS // 3).astype(int))[::-1]
        if failed:
            served = np.unique(np.geomspace(1, len(waits) - failed + 1, _POINTS).astype(int)) - 1
            beyond = np.union1d(beyond[beyond > failed], failed + served)[::-1]
        axes.step(waits[-beyond], beyond / len(waits), where="pre", label=short(name), **style)
    axes.set(
        title="Tail of the wait",
        xlabel=f"wait ({unit})",
        ylabel="share of jobs that wait this long or more",
    )
    if some_fail:
        axes.set(ylabel="share that wait this long, or fail")
    if len(runs[0].trace) > 100:
        positive = np.concatenate([line.get_xdata() for line in axes.lines])
        positive = positive[positive > 0]
        if positive.size:
            axes.set_xlim(np.quantile(positive, 0.05) / 2, positive.max() * 1.5)
            logarithmic(axes, "x", "y")
    else:
        axes.set(xlim=(0, None), ylim=(0, 1.02))


def by_size(axes: Axes, runs: Sequence[Run]) -> None:
    sizes = runs[0].trace.service
    order = np.argsort(sizes[:: 1 + len(sizes) // 10**6])
    sample = sizes[:: 1 + len(sizes) // 10**6][order]
    # Bins grow narrower in count toward the largest jobs, where rules differ most.
    beyond = np.geomspace(
        len(sample), max(len(sample) / 1000, min(len(sample) / 20, 20)), _BINS // 2
    )
    places = np.append(np.linspace(0, len(sample) - 1, _BINS // 2), len(sample) - np.ceil(beyond))
    edges = np.unique(sample if len(sample) <= _BINS else sample[places.astype(int)])
    bins = np.searchsorted(
        edges[edges < sample[-1]] if len(sample) > _BINS * 5 else edges, sizes, "right"
    )
    counts = np.bincount(bins)
    used = counts > 0
    middles = np.bincount(bins, sizes)[used] / counts[used]
    some_fail = clients_fail(runs)
    columns = (
        np.where(inner(run).ticks.served, 0.0, 100.0) if some_fail else run.wait for run in runs
    )
    means = [np.bincount(bins, _floats(column))[used] / counts[used] for column in columns]
    across, (up, tall) = runs[0].unit or UNNAMED, axis_unit(np.max(means), runs[0].unit)
    title, ylabel = "Mean wait by job size", f"mean wait ({up})"
    if some_fail:
        title, ylabel, tall = "Failures by job size", "% of jobs not served", 1.0
    for run, waits, style in zip(runs, means, line_styles(), strict=False):
        axes.plot(
            middles, waits / tall, marker="o", markersize=3, label=short(run.discipline), **style
        )
    axes.set(title=title, xlabel=f"size ({across})", ylabel=ylabel)
    axes.set_ylim(bottom=0)
    if middles[0] > 0 and middles[-1] > 30 * middles[0]:
        logarithmic(axes, "x")


def stays_of(run: Run) -> tuple[Floats, Floats]:
    """Returns when each stay at the station began and ended, from the first arrival."""
    data = inner(run)
    ticks = data.visits.ticks if data.visits else data.ticks
    clock = ticks.clock
    return _floats(clock.spans(clock.arrival)), _floats(clock.spans(ticks.departure))


def over_time(axes: Axes, runs: Sequence[Run]) -> None:
    stays = [stays_of(run) for run in runs]
    end = max(float(gone.max()) for _, gone in stays) or 1.0
    few = max(len(came) for came, _ in stays) <= _POINTS // 2
    unit, length = axis_unit(end, runs[0].unit)
    axis = DrawnAxis.of(runs[0])
    for run, (came, gone), style in zip(runs, stays, line_styles(), strict=False):
        edges = np.unique([*came, *gone, end]) if few else np.linspace(0, end, _POINTS + 1)
        present = np.diff(area_under(came, edges) - area_under(gone, edges)) / np.diff(edges)
        times = (axis.start + edges) / length
        axes.stairs(np.maximum(present, 0), times, label=short(run.discipline), **style)
    axes.set(title="Queue over time", xlabel=f"{axis.heading} ({unit})")
    present_are = "attempts present" if any(map(has_clients, runs)) else "jobs present"
    axes.set(ylabel=present_are if few else f"{present_are}, on average", ylim=(0, None))
    mark_instants(axes, axis.start / length, (axis.start + end) / length)
    axes.locator_params(axis="y", integer=True)


CHARTS: list[Drawing] = [tails, by_size, over_time]


def picture(rows: Sequence[tuple[Sequence[Drawing], Sequence[Run], float]], form: str) -> bytes:
    """Returns a picture. Each row has some charts of some runs, and a height in inches."""
    heights = [height for _, _, height in rows]
    with styled():
        width = 4.6 * max(len(charts) for charts, _, _ in rows)
        figure = Figure((width, sum(heights)), dpi=110, layout="constrained")
        parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        for part, (charts, runs, _) in zip(parts, rows, strict=True):
            row = part.subplots(1, len(charts), squeeze=False)[0]
            for axes, chart in zip(row, charts, strict=True):
                chart(axes, runs)
            if not ({gantt, packing} & {*charts} or row[0].get_legend()):
                handles = [*row[0].lines, *row[0].patches]
                names = [handle.get_label() for handle in handles]
                across = max(int(width * 10 / (max(map(len, names)) + 7)), 1)
                part.legend(handles, names, loc="outside lower center", ncols=across)
        return saved(figure, form)


def area_under(times: Floats, edges: Floats) -> Floats:
    """Returns the area under the count of `times` so far, up to each edge."""
    places = np.searchsorted(edges, times, "right")
    counts, sums = (
        np.cumsum(np.bincount(places, w, len(edges)))[: len(edges)] for w in (None, times)
    )
    return counts * edges - sums


def _floats(values: Numbers) -> Floats:
    return np.asarray(values, dtype=float)
