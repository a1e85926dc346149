"""Pictures of a design. Importing this imports matplotlib."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from waitline.errors import InputError
from waitline.plugin.question import Chart, Design
from waitline.reports.answers import is_number, span_for
from waitline.reports.export import is_table
from waitline.reports.style import COLOURS, saved, short, styled
from waitline.results.text import axis_unit, figure
from waitline.types import Floats

_MOST_CHARTS, _MOST_SERIES, _MOST_BARS = 8, 8, 12


def picture(answer: Design, form: str) -> bytes:
    charts = _charts_of(answer)
    if not charts:
        raise InputError("this answer has no numbers to draw; leave the plot out")
    return _drawn(answer, charts, form)


def pictures(answer: Design) -> Iterator[bytes]:
    """Returns a picture of each chart, for a page to arrange."""
    return (_drawn(answer, [chart], "svg") for chart in _charts_of(answer))


def _charts_of(answer: Design) -> list[Chart]:
    return list(itertools.islice([*answer.charts] or _plain_charts(answer), _MOST_CHARTS))


def _plain_charts(answer: Design) -> Iterator[Chart]:
    """Yields a chart of each column or figure by itself, for a question that gives no charts."""
    for name, value in answer.figures.items():
        rows = value if is_table(value) and value else [{"rule": answer.spec, name: value}]
        first, *others = rows[0]
        for key in others:
            if all(is_number(row.get(key)) for row in rows):
                points = [{first: row.get(first), key: row[key]} for row in rows]
                yield Chart(_words(key).capitalize(), key, points)


def _drawn(answer: Design, charts: Sequence[Chart], form: str) -> bytes:
    across = min(len(charts), 2)
    down = -(-len(charts) // across)
    with styled():
        page = Figure((5.2 * across, 3.8 * down), dpi=110, layout="constrained")
        parts = page.subfigures(down, across, squeeze=False).flat
        for part, chart in zip(parts, charts, strict=False):
            axes = part.add_subplot()
            _draw(axes, chart, answer)
            handles = [*axes.lines, *axes.containers, *axes.patches]
            named = [handle for handle in handles if str(handle.get_label()).startswith(" ")]
            if len(named) > 1:
                labels = [str(handle.get_label())[1:] for handle in named]
                columns = 3 if max(map(len, labels)) < 16 else 2
                part.legend(named, labels, loc="outside lower center", ncols=columns, fontsize=9)
        return saved(page, form)


def _draw(axes: Axes, chart: Chart, answer: Design) -> None:
    first, *names = dict.fromkeys(key for row in chart.rows for key in row)
    names = names[:_MOST_SERIES]
    places = [row.get(first) for row in chart.rows]
    values = np.array([[row.get(name) for row in chart.rows] for name in names], float)
    label, length = _axis(chart.axis, values, answer)
    values /= length
    styles = list(_styles(names))
    if first == "from":
        _steps(axes, list(map(str, places)), values, styles)
        axes.set(xlabel="start of the interval", ylabel=label, ylim=_span(values))
    elif all(map(is_number, places)):
        along, scale = _axis(first, np.array(places, float), answer)
        whole = all(isinstance(place, int) for place in places)
        for series, style in zip(values, styles, strict=True):
            dots = "o" if whole and style["linestyle"] == "-" and len(places) < 40 else ""
            axes.plot(np.array(places, float) / scale, series, marker=dots, **style)
        if chart.mark is not None:
            axes.axvline(chart.mark / scale, color="k", linestyle=":", label=" the answer")
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=whole, steps=[1, 2, 5, 10]))
        axes.set(xlabel=along, ylabel=label, ylim=_span(values))
    else:
        _bars(axes, list(map(str, places[:_MOST_BARS])), values[:, :_MOST_BARS], styles)
        axes.set(xlabel=label)
        if len(places) > _MOST_BARS:
            axes.set(ylabel=f"the first {_MOST_BARS} of {len(places):,}")
    axes.set_title(short(chart.title, 52))


def _axis(name: str, values: Floats, answer: Design) -> tuple[str, float]:
    """Returns the label of an axis, and the length of its unit."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0))
    unit, length = "", 1.0
    if answer.units.get(name) == "time":
        unit, length = axis_unit(largest, answer.unit)
    elif answer.units.get(name) == "rate":
        span, seconds = span_for(largest, answer.unit) if answer.unit else ("time unit", 1)
        unit, length = f"per {span}", 1 / seconds
    label = short(_words(name))
    return f"{label} ({unit})" if unit else label, length


def _span(values: Floats) -> tuple[float, float]:
    """Returns limits for an axis that take in 0 and the values, with a little room."""
    shown = values[np.isfinite(values)]
    return 1.06 * shown.min(initial=0), 1.06 * shown.max(initial=0) or 1


def _styles(names: Sequence[str]) -> Iterator[dict[str, Any]]:
    """Yields each series' style. A target has the colour of the series before it.

    A label starts with a space, since matplotlib would hide one that starts with an underscore.
    """
    colours, colour = itertools.cycle(COLOURS), "k"
    for name in names:
        dashed = name.startswith("target")
        if not dashed:
            colour = next(colours)
        yield {
            "color": colour,
            "linestyle": "--" if dashed else "-",
            "label": f" {short(name, 30)}",
        }


def _steps(axes: Axes, labels: list[str], values: Floats, styles: list[dict[str, Any]]) -> None:
    for series, style in zip(values, styles, strict=True):
        axes.stairs(series, baseline=None, linewidth=1.6, **style)
    is_a_week = labels[0].startswith("Mon ") and len(labels) % 7 == 0
    step = len(labels) // 7 if is_a_week else -(-len(labels) // 6)
    axes.set_xticks(
        range(0, len(labels), step), [label.replace(" ", "\n") for label in labels[::step]]
    )
    axes.set_xlim(0, len(labels))


def _bars(axes: Axes, labels: list[str], values: Floats, styles: list[dict[str, Any]]) -> None:
    places = np.arange(len(labels)) * (len(values) + 0.6)
    for i, (series, style) in enumerate(zip(values, styles, strict=True)):
        bars = axes.barh(places + i, np.where(np.isfinite(series), series, 0), 0.9, **style)
        if values.size <= 2 * _MOST_BARS:
            axes.bar_label(bars, list(map(_bar_label, series.tolist())), padding=3, size=8)
    axes.set_yticks(places + (len(values) - 1) / 2, [short(label, 24) for label in labels])
    axes.margins(x=0.18, y=0.05 if values.size > 2 else 0.6)
    axes.invert_yaxis()
    axes.grid(False, axis="y")


def _bar_label(value: float) -> str:
    if value == np.inf:
        return "no limit"
    return "" if np.isnan(value) else figure(value, 3)


def _words(name: str) -> str:
    return name.replace("_", " ")
