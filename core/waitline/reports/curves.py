"""A sweep's predictions as lines, and simulations as points. Importing this imports matplotlib."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from waitline.errors import InputError, unknown
from waitline.reports.cells import with_time
from waitline.reports.standing import marked_rows
from waitline.reports.style import COLOURS, logarithmic, saved, short, styled
from waitline.results.figures import FIGURES, Kind
from waitline.results.sweep import Sweep
from waitline.results.text import UNNAMED, setting
from waitline.time.units import WithUnit
from waitline.types import Row

_MARKERS = "os^D"
_MOST_CURVES = len(_MARKERS) * len(COLOURS)


def sweep_picture(sweep: Sweep, form: str, figure: str) -> bytes:
    """Returns a picture of one figure against the first thing that was varied."""
    across, *others = sweep.varied
    rows = [row for row in marked_rows(sweep) if row["figure"] == figure]
    if not rows:
        raise InputError(unknown("figure", figure, dict.fromkeys(r["figure"] for r in sweep.rows)))
    curves = _curves(rows, others)
    places = list(dict.fromkeys(row[across] for row in rows))
    named = any(isinstance(place, str) for place in places)

    def position(row: Row) -> Any:
        return places.index(row[across]) if named else row[across]

    title = "Predicted (lines) and simulated (points, with 95% intervals)"
    if len(curves) > _MOST_CURVES:
        title += f"; {_MOST_CURVES} of {len(curves)}"
    xlabel = f"{across} (s)" if isinstance(places[-1], WithUnit) else across
    ylabel = with_time(FIGURES[figure].words, sweep.within, sweep.unit)
    if FIGURES[figure].is_time:
        ylabel += f" ({sweep.unit or UNNAMED})"
    elif FIGURES[figure].kind is Kind.RATE:
        ylabel += f" (jobs per {sweep.unit or 'time unit'})"
    steady = [row for curve in curves.values() for row in curve if row["predicted"] != math.inf]
    with styled():
        height = 4.6 + 0.1 * min(len(curves), _MOST_CURVES)
        picture = Figure((7.5, height), dpi=110, layout="constrained")
        axes = picture.subplots()
        looks = itertools.product(_MARKERS, COLOURS)
        handles = []
        for curve, (marker, colour) in zip(curves.values(), looks, strict=False):
            curve.sort(key=position)
            handles += _draw(axes, list(map(position, curve)), curve, marker, colour)
        axes.set(title=title, xlabel=xlabel, ylabel=ylabel)
        _scale(axes, places, named, [row["mean"] for row in steady])
        columns = max(int(75 / (max(map(len, curves)) + 7)), 1)
        picture.legend(
            handles, list(curves)[: len(handles)], loc="outside lower center", ncols=columns
        )
        return saved(picture, form)


def _curves(rows: Sequence[Row], others: Sequence[str]) -> dict[str, list[Row]]:
    """Returns the rows of each curve, by its label. `others` are the further things varied."""
    curves: dict[str, list[Row]] = {}
    rules = [spec.partition(":")[0] for spec in {row["discipline"] for row in rows}]
    for row in _telling(rows):
        rule = row["discipline"].partition(":")[0]
        words = [rule if rules.count(rule) == 1 else row["discipline"]]
        words += [f"{name}={setting(row[name])}" for name in others]
        job_class = f"class {row['class']}" if row["class"].isdecimal() else row["class"]
        label = ", ".join(filter(None, [short(" ".join(words)), short(job_class, 20)]))
        curves.setdefault(label, []).append(row)
    for label, curve in list(curves.items()):
        if all(row["predicted"] == math.inf for row in curve):
            curves[f"{label} (no steady state)"] = curves.pop(label)
    return curves


def _draw(axes: Axes, x: list[Any], curve: Sequence[Row], marker: str, colour: str) -> Any:
    """Draws one curve, and returns its handles for the legend."""
    axes.plot(x, [_finite(row["predicted"]) for row in curve], color=colour, lw=1.4)
    # Where there is no steady state, a simulation shows only how long it ran.
    means = [math.nan if row["predicted"] == math.inf else row["mean"] for row in curve]
    low, high = ([_finite(row[end]) for row in curve] for end in ("ci95_low", "ci95_high"))
    shown = [math.nan if math.isnan(mean) else at for at, mean in zip(x, means, strict=True)]
    axes.vlines(shown, low, high, color=colour, lw=1)
    return axes.plot(x, means, marker, color=colour, markersize=4)


def _telling(rows: Sequence[Row]) -> list[Row]:
    """Returns each discipline's rows by class, or overall if it is predicted to treat all alike."""
    apart = set()
    for row in rows:
        if not row["class"]:
            overall = row["predicted"]
        elif None in (overall, row["predicted"]) or not math.isclose(overall, row["predicted"]):
            apart.add(row["discipline"])
    return [row for row in rows if bool(row["class"]) == (row["discipline"] in apart)]


def _scale(axes: Axes, places: list[Any], named: bool, means: list[float]) -> None:
    if named:
        axes.set_xticks(range(len(places)), [short(str(place), 16) for place in places])
    elif (
        len(places) > 2
        and 0 < 10 * min(places) <= max(places)
        and sorted(places)[len(places) // 2] < max(places) / 3
    ):
        logarithmic(axes, "x")
    elif all(isinstance(place, int) for place in places):
        axes.locator_params(axis="x", integer=True)
    if means and 0 < 30 * min(means) < max(means):
        logarithmic(axes, "y")
        axes.set_ylim(bottom=min(means) / 2)
    else:
        axes.set_ylim(bottom=0)


def _finite(value: float | None) -> float:
    return math.nan if value is None or value == math.inf else value
