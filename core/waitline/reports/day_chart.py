"""A picture of results interval by interval. Importing this imports matplotlib."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from waitline.reports.standing import unserved
from waitline.reports.style import line_styles, logarithmic, saved, short, styled
from waitline.results.results import Interval, Result, Summary
from waitline.results.text import axis_unit, duration, rate_unit
from waitline.types import Floats

_PANEL, _WIDTH = 1.9, 11  # inches
_FAR_APART = 20  # the ratio of mean waits from which one would hide the other
_RATES = {"attempt_rate": "Attempts", "goodput": "Goodput"}
_MOST_STEPS, _MOST_TICKS = 1000, 12


def day_picture(results: Sequence[Result], form: str) -> bytes:
    with styled():
        height = 0.9 + _PANEL * (1 + len(_panels(results)) + len(_rates(results)))
        page = Figure((_WIDTH, height), dpi=110, layout="constrained")
        _draw(page, results)
        return saved(page, form)


def _draw(page: Figure, results: Sequence[Result]) -> None:
    waits = (float(i.overall.wait.mean) for r in results for i in r.intervals or () if i.overall)
    unit, length = axis_unit(max(waits, default=0), results[0].unit)
    intervals, panels = results[0].intervals or (), _panels(results, length)
    edges = np.arange(len(intervals) + 1)
    work, *others = page.subplots(1 + len(panels) + len(_rates(results)), sharex=True)
    below = others[len(others) - len(panels) :]
    for axes, name in zip(others, _rates(results), strict=False):
        _draw_rate(axes, results, name)
    loads = [interval.offered_load for interval in intervals]
    _steps(work, loads, fill=True, color="#d9d9d9", label="work that arrives")
    staffs = [[interval.servers for interval in result.intervals or ()] for result in results]
    differ = staffs.count(staffs[0]) < len(staffs)
    if not differ:
        _steps(work, staffs[0], color="#555", linewidth=1.6, label="servers on duty")
    for i, (result, style) in enumerate(zip(results, line_styles(), strict=False)):
        if differ and staffs[i] not in staffs[:i]:
            _steps(work, staffs[i], **style)
        summaries = [interval.overall for interval in result.intervals or ()]
        for axes, value in zip(below, panels.values(), strict=True):
            values = [value(summary) if summary else None for summary in summaries]
            _steps(axes, values, summaries, label=short(result.discipline, 70), **style)
    if any(interval.logged_wait for interval in intervals):
        measures = [interval.logged_wait for interval in intervals]
        logged = [float(wait.mean) / length if wait else None for wait in measures]
        summaries = [interval.overall for interval in intervals]
        _steps(below[0], logged, summaries, color="k", linestyle=":", linewidth=1.6, label="logged")
    work.set(title="Servers on duty, and the work that arrives", ylabel="servers")
    for axes, title in zip(below, panels, strict=True):
        axes.set(title=title, ylabel=f"wait ({unit})" if axes is below[0] else "% of arrivals")
    for axes in (work, *others):
        axes.set(xlim=(0, len(intervals)), ylim=(0, None))
    means = [float(result.overall.wait.mean) for result in results]
    if 0 < _FAR_APART * min(means) < max(means) < math.inf:
        below[0].set_ylim(min(means) / length / 10, None)
        logarithmic(below[0], "y")
    ticks = edges[: -1 : _stride(intervals)]
    below[-1].set_xticks(ticks, [intervals[i].label.replace(" ", "\n") for i in ticks])
    below[-1].set_xlabel("start of the interval")
    handles = [*work.patches[: 1 if differ else 2], *below[0].patches]
    names = [str(handle.get_label()) for handle in handles]
    across = max(_WIDTH * 11 // (max(map(len, names)) + 7), 1)
    page.legend(handles, names, loc="outside lower center", ncols=across)


def _rates(results: Sequence[Result]) -> list[str]:
    """Returns the names of the rates that get a panel, as they do for replays with clients."""
    known = any(interval.figures for result in results for interval in result.intervals or ())
    return list(_RATES) if known else []


def _draw_rate(axes: Axes, results: Sequence[Result], name: str) -> None:
    new = np.array([i.arrivals / float(i.end - i.start) for i in results[0].intervals or ()])
    per, length = rate_unit(new.max(), results[0].unit)
    _steps(axes, (new * length).tolist(), fill=True, color="#d9d9d9")
    for result, style in zip(results, line_styles(), strict=False):
        rates = [i.figures[name] * length if i.figures else None for i in result.intervals or ()]
        _steps(axes, rates, **style)
    axes.set(title=f"{_RATES[name]}, against the new jobs in grey", ylabel=f"per {per}")


def _panels(results: Sequence[Result], length: float = 1) -> dict[str, Callable[[Summary], float]]:
    panels: dict[str, Callable[[Summary], float]] = {
        "Mean wait": lambda s: float(s.wait.mean) / length
    }
    if results[0].within is not None:
        title = f"Served within {duration(results[0].within, results[0].unit)}"
        panels[title] = lambda s: 100 * (s.service_level or 0)
    if any(unserved(result.overall) for result in results):
        panels["Left unserved"] = lambda s: 100 * unserved(s)
    return panels


def _steps(
    axes: Axes,
    values: Sequence[float | None],
    summaries: Sequence[Summary | None] = (),
    **style: Any,
) -> None:
    """Draws a step for each interval. Too many to see are averaged, by jobs if `summaries` tell."""
    heights: Floats = np.array(values, float)
    weights = np.array([(s.jobs or 1) if s else 0 for s in summaries] or [1] * len(values))
    starts = np.arange(0, len(values), math.ceil(len(values) / _MOST_STEPS))
    weights = weights * (heights == heights)
    sums, counts = (np.add.reduceat(a, starts) for a in (np.nan_to_num(heights) * weights, weights))
    means = np.divide(sums, counts, out=np.full(len(starts), np.nan), where=counts > 0)
    axes.stairs(means, [*starts, len(values)], baseline=0 if "fill" in style else None, **style)


def _stride(intervals: Sequence[Interval]) -> int:
    """Returns how many intervals lie between ticks, to fall on whole hours and days if it can."""
    least = math.ceil(len(intervals) / _MOST_TICKS)
    usual = (1, 2, 3, 4, 6, 8, 12, 24, 48, 96, 144, 192, 288, 576, 672, 2016)
    return next((step for step in usual if step >= least), least)
