"""Pictures of predictions, simulations and designs. Importing this imports matplotlib."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from waitline.data.results import Result, plain
from waitline.errors import NoFormulaError
from waitline.plugin.question import Design
from waitline.reports.export import is_table
from waitline.reports.style import COLOURS, saved, short, styled
from waitline.reports.text import axis_unit, figure

_MOST_CLASSES, _MOST_PANELS, _MOST_BARS = 12, 8, 16
_TIMES = re.compile(
    r"(?<!^p_)(?<!ratio_to_)(wait|sojourn|^p9\d|^service|threshold|work|^externality)$"
)


class _Panel(NamedTuple):
    title: str
    unit: str
    labels: list[str]
    values: list[float]


def result_picture(results: Sequence[Result], form: str, stacked: bool = False) -> bytes:
    """Each rule's mean wait and its 99th percentile, for all jobs and by class."""
    results = [result for result in results if result.classes]
    if not results:
        raise NoFormulaError("these rules predict no mean, so there is nothing to draw")
    names = [None, *list(results[0].classes)[: _MOST_CLASSES * (len(results[0].classes) > 1)]]
    keys = ["mean", *["p99"] * any(result.overall.wait.p99 is not None for result in results)]
    height = 1.3 + 0.24 * len(names) * (len(results) + 0.6)
    with styled():
        shape = (len(keys), 1) if stacked else (1, len(keys))
        page = Figure((4.8 * shape[1], height * shape[0] + 0.4), dpi=110, layout="constrained")
        for axes, key in zip(page.subplots(*shape, squeeze=False).flat, keys, strict=True):
            _by_class(axes, results, names, key)
        handles, labels = page.axes[0].get_legend_handles_labels()
        page.legend(
            handles,
            labels,
            loc="outside lower center",
            ncols=shape[1] * (1 + (max(map(len, labels)) < 20)),
        )
        return saved(page, form)


def _by_class(axes: Axes, results: Sequence[Result], names: list[Any], key: str) -> None:
    waits = [[(r.classes.get(name) if name else r.overall) for name in names] for r in results]
    values = np.array([[own and getattr(own.wait, key) for own in row] for row in waits], float)
    unit, length = axis_unit(values[np.isfinite(values)].max(initial=0), results[0].unit)
    for i, (result, row) in enumerate(zip(results, values / length, strict=True)):
        places = np.arange(len(names)) * (len(results) + 0.6) + i
        rough = " (approximate)" * ("approximation" in getattr(result, "figures", ()))
        lengths = np.where(np.isfinite(row), row, 0)
        axes.barh(
            places,
            lengths,
            0.9,
            color=COLOURS[i % len(COLOURS)],
            label=short(result.discipline) + rough,
        )
        for place, value, end, own in zip(places, row, lengths, waits[i], strict=True):
            if key == "mean" and own and own.wait.ci95:
                low, end = np.divide(own.wait.ci95, length)
                axes.hlines(place, low, end, color="k", linewidth=1.2)
            said = (
                "no limit"
                if value == math.inf
                else "not known"
                if value != value
                else figure(value, 3)
            )
            axes.annotate(
                said, (end, place), (3, 0), textcoords="offset points", va="center", size=8
            )
    middles = np.arange(len(names)) * (len(results) + 0.6) + (len(results) - 1) / 2
    axes.set_yticks(middles, [short(name or "all jobs", 16) for name in names])
    title = "Mean wait" if key == "mean" else "The wait that 1 job in 100 exceeds"
    axes.set(title=title, xlabel=f"wait ({unit})", xlim=(0, axes.get_xlim()[1] * 1.15))
    axes.invert_yaxis()
    axes.grid(False, axis="y")


def design_pictures(answer: Design, unit: str | None, form: str, across: int) -> Iterator[bytes]:
    """Its figures, in panels of those that can be compared: all in one, or `across=1` for each."""
    panels = list(_panels(plain(answer.figures), unit))[:_MOST_PANELS]
    for group in [[panel] for panel in panels] if across == 1 else [panels]:
        columns = max(min(across, len(group)), 1)
        rows = -(-len(group) // columns) or 1
        with styled():
            page = Figure((4.6 * columns, 2.6 * rows), dpi=110, layout="constrained")
            for i, panel in enumerate(group, 1):
                _draw(page.add_subplot(rows, columns, i), panel)
            yield saved(page, form)


def _draw(axes: Axes, panel: _Panel) -> None:
    places, labels = np.arange(len(panel.values)), [short(label, 20) for label in panel.labels]
    if len(places) > _MOST_BARS:
        axes.stairs(panel.values, color=COLOURS[0], fill=True)
        step = -(-len(places) // 5)
        axes.set_xticks(places[::step], [label.replace(" ", "\n") for label in labels[::step]])
        axes.set(ylabel=panel.unit, xlim=(0, len(places)))
    else:
        bars = axes.barh(places, panel.values, 0.7, color=COLOURS[0], tick_label=labels)
        axes.bar_label(bars, [figure(value, 4) for value in panel.values], padding=3, size=8)
        axes.set(xlabel=panel.unit, ylim=(len(places) - 0.3, -0.7))
        axes.margins(x=0.18)
        axes.grid(False, axis="y")
    axes.set_title(short(panel.title))


def _panels(figures: dict[str, Any], unit: str | None) -> Iterator[_Panel]:
    def panel(key: str, pairs: list[tuple[str, Any]], title: str = "") -> Iterator[_Panel]:
        if pairs := [(name.replace("_", " "), v) for name, v in pairs if type(v) in (int, float)]:
            timed = _TIMES.search(key)
            name, length = axis_unit(max(v for _, v in pairs), unit) if timed else ("", 1)
            words = key.replace("_", " ")
            labels, values = [own for own, _ in pairs], [v / length for _, v in pairs]
            yield _Panel(
                title or words.capitalize(), f"{words} ({name})" if timed else words, labels, values
            )

    alike: dict[str, list[tuple[str, Any]]] = {}
    for key, value in figures.items():
        if type(value) in (int, float):
            alike.setdefault(key.rpartition("_")[2], []).append((key, value))
    tables = [rows for rows in figures.values() if is_table(rows) and rows]
    for key, pairs in alike.items():
        yield from panel(key, pairs) if len(pairs) > 1 or not tables else ()
    for rows in tables:
        if "target" in rows[0]:
            for row in rows:
                title = " of class ".join(str(row[k]) for k in ("figure", "class") if row.get(k))
                yield from panel(row.get("figure", "target"), [*row.items()], f"Target: {title}")
            continue
        label = "label" if "label" in rows[0] else next(iter(rows[0]))
        for key in (key for key in rows[0] if key not in (label, "from", "to")):
            yield from panel(key, [(str(row[label]), row.get(key)) for row in rows])
