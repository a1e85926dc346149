"""What all pictures have in common. Importing this imports matplotlib."""

import contextlib
import io
import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes

from waitline.reports.time_axis import mark_text, marks_between
from waitline.shell import printable
from waitline.types import Json

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]
_STYLE = {
    "text.parse_math": False,  # a label with dollar signs is text
    "svg.fonttype": "none",
    "svg.hashsalt": "waitline",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e5e5e5",
    "legend.frameon": False,
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently|constrained_layout")
        yield


def logarithmic(axes: Axes, *names: str) -> None:
    from matplotlib.ticker import FuncFormatter, LogFormatter

    class Minor(LogFormatter):
        def __call__(self, x: float, pos: int | None = None) -> str:
            return super().__call__(x, pos) and f"{x:g}"

    for name in names:
        axes.set(**{f"{name}scale": "log"})
        axis = getattr(axes, f"{name}axis")
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(Minor(minor_thresholds=(1, 0.4)))


def short(label: str, most: int = 44) -> str:
    label = printable(label)
    return label if len(label) <= most else label[: most - 1] + "…"


def saved(figure: Any, form: str) -> bytes:
    page = io.BytesIO()
    figure.savefig(page, format=form, metadata={"Date": None} if form == "svg" else None)
    return page.getvalue()


def line_styles() -> Iterator[Json]:
    """Yields styles for lines, each thinner than the last so that one that it covers shows."""
    for dashes in itertools.cycle(["-", "--", ":"]):
        for i, colour in enumerate(COLOURS):
            yield {"color": colour, "linestyle": dashes, "linewidth": max(2.6 * 0.7**i, 1)}


def mark_instants(axes: Axes, first: float, last: float) -> None:
    """Has the axis of time run from `first` to `last`, with marks that keep their digits."""
    last = last if last > first else first + 1
    if first:
        marks = marks_between(first, last)
        axes.set_xticks(marks, [mark_text(mark, last - first) for mark in marks])
    axes.set_xlim(first, last)
