"""A sweep's predictions as lines, and simulations as points. Importing this imports matplotlib."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from waitline.errors import InputError, unknown
from waitline.facade import inner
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
_STRIP, _MOST_STRIPS = 0.045, 0.3  # shares of the height, for one curve's crosses and for all


def sweep_picture(sweep: Sweep, form: str, figure: str) -> bytes:
    """Returns a picture of one figure against the first thing that was varied."""
    across, *others = sweep.varied
    rows = [row for row in marked_rows(sweep) if row["figure"] == figure]
    if not rows:
        raise InputError(unknown("figure", figure, dict.fromkeys(r["figure"] for r in sweep.rows)))
    gaps = inner(sweep).two_regimes
    curves = _curves(rows, gaps, others)
    places = list(dict.fromkeys(row[across] for row in [*rows, *gaps]))
    named = any(isinstance(place, str) for place in places)

    def position(row: Row) -> Any:
        return places.index(row[across]) if named else row[across]

    drawn = list(curves.values())[:_MOST_CURVES]
    title = _title([row for curve in drawn for row in curve])
    if len(curves) > _MOST_CURVES:
        title += f"; {_MOST_CURVES} of {len(curves)}"
    xlabel = f"{across} (s)" if isinstance(places[-1], WithUnit) else across
    ylabel = with_time(FIGURES[figure].words, sweep.within, sweep.unit)
    if FIGURES[figure].is_time:
        ylabel += f" ({sweep.unit or UNNAMED})"
    elif FIGURES[figure].kind is Kind.RATE:
        ylabel += f" (jobs per {sweep.unit or 'time unit'})"
    steady = [row for curve in curves.values() for row in curve if _is_steady(row)]
    with styled():
        height = 4.6 + 0.1 * min(len(curves), _MOST_CURVES)
        picture = Figure((7.5, height), dpi=110, layout="constrained")
        axes = picture.subplots()
        looks = itertools.product(_MARKERS, COLOURS)
        handles, crosses = [], []
        for i, (curve, (marker, colour)) in enumerate(zip(drawn, looks, strict=False)):
            curve.sort(key=position)
            size = 4 + min(2.5, 6 / len(drawn)) * (len(drawn) - 1 - i)  # so that none is hidden
            handles += _draw(axes, list(map(position, curve)), curve, marker, colour, size)
            missing = [position(row) for row in curve if row["mean"] is None]
            crosses += [(missing, colour)] if missing else []
        axes.set(title=title, xlabel=xlabel, ylabel=ylabel)
        labels = list(curves)[: len(handles)]
        key = _mark_two_regimes(axes, crosses) if crosses else []
        _scale(axes, places, named, [row["mean"] for row in steady])
        if crosses:
            _clear_the_top(axes, _strip(len(crosses)) * (len(crosses) + 1))
            labels.append("two regimes, so no mean")
        columns = max(int(75 / (max(map(len, labels)) + 7)), 1)
        columns = len(labels) if sum(len(label) + 7 for label in labels) < 75 else columns
        picture.legend([*handles, *key], labels, loc="outside lower center", ncols=columns)
        return saved(picture, form)


def _title(rows: Sequence[Row]) -> str:
    """Returns a title that names lines and intervals only if the picture has some."""
    steady = [row for row in rows if _is_steady(row)]
    has_intervals = any(row["ci95_low"] is not None for row in steady)
    points = "points, with 95% intervals" if has_intervals else "points"
    if any(row["predicted"] is not None for row in steady):
        return f"Predicted (lines) and simulated ({points})"
    return f"Simulated ({points})"


def _is_steady(row: Row) -> bool:
    return row["mean"] is not None and row["predicted"] != math.inf


def _mark_two_regimes(axes: Axes, crosses: Sequence[tuple[list[Any], str]]) -> list[Line2D]:
    """Draws each curve's crosses in a strip at the top, and returns a handle for the legend."""
    look: dict[str, Any] = {"marker": "x", "markersize": 7, "markeredgewidth": 2, "linestyle": ""}
    strip = _strip(len(crosses))
    for i, (x, colour) in enumerate(crosses):
        heights = [1 - strip * (i + 0.5)] * len(x)
        axes.plot(x, heights, color=colour, transform=axes.get_xaxis_transform(), **look)
    # The band hides the grid, so that a cross is not read as a value.
    band = Rectangle((0, 1), 1, -strip * len(crosses), transform=axes.transAxes, zorder=1)
    band.set(color="#eeeeee")
    axes.add_artist(band)
    axes.text(1.01, 1, "two\nregimes", transform=axes.transAxes, va="top", size=8)
    return [Line2D([], [], color=crosses[0][1] if len(crosses) == 1 else "#555555", **look)]


def _strip(count: int) -> float:
    return min(_STRIP, _MOST_STRIPS / count)


def _clear_the_top(axes: Axes, share: float) -> None:
    """Lengthens the vertical axis, so that this share of it has no points and no marks."""
    low, high = axes.get_ylim()
    marks = [mark for mark in axes.get_yticks() if low <= mark <= high]
    if axes.get_yscale() == "log":
        axes.set_ylim(low, low * (high / low) ** (1 / (1 - share)))
    else:
        axes.set_ylim(low, low + (high - low) / (1 - share))
    axes.set_yticks(marks)


def _curves(
    rows: Sequence[Row], gaps: Sequence[Row], others: Sequence[str]
) -> dict[str, list[Row]]:
    """Returns the rows of each curve, by its label. `others` are the further things varied.

    Each of the `gaps`, which have two regimes, gives its curves a row with no mean.
    """
    curves: dict[str, list[Row]] = {}
    rules = [spec.partition(":")[0] for spec in {row["discipline"] for row in [*rows, *gaps]}]
    rows = _telling(rows)
    blank = dict.fromkeys(["mean", "ci95_low", "ci95_high", "predicted"])
    for gap in gaps:
        names = [row["class"] for row in rows if row["discipline"] == gap["discipline"]]
        rows += [{**gap, **blank, "class": name} for name in dict.fromkeys(names or [""])]
    for row in rows:
        rule = row["discipline"].partition(":")[0]
        words = [rule if rules.count(rule) == 1 else row["discipline"]]
        words += [f"{name}={setting(row[name])}" for name in others]
        job_class = f"class {row['class']}" if row["class"].isdecimal() else row["class"]
        label = ", ".join(filter(None, [short(" ".join(words)), short(job_class, 20)]))
        curves.setdefault(label, []).append(row)
    for label, curve in list(curves.items()):
        is_endless = any(row["predicted"] == math.inf for row in curve)
        if is_endless and not any(map(_is_steady, curve)):
            curves[f"{label} (no steady state)"] = curves.pop(label)
    return curves


def _draw(
    axes: Axes, x: list[Any], curve: Sequence[Row], marker: str, colour: str, size: float
) -> Any:
    """Draws one curve, and returns its handles for the legend."""
    axes.plot(x, [_finite(row["predicted"]) for row in curve], color=colour, lw=1.4)
    # Where there is no steady state, a simulation shows only how long it ran.
    means = [row["mean"] if _is_steady(row) else math.nan for row in curve]
    low, high = ([_finite(row[end]) for row in curve] for end in ("ci95_low", "ci95_high"))
    shown = [math.nan if math.isnan(mean) else at for at, mean in zip(x, means, strict=True)]
    axes.vlines(shown, low, high, color=colour, lw=1)
    return axes.plot(x, means, marker, color=colour, markersize=size, clip_on=False)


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
