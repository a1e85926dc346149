"""Waits and queues over time, for the reader to hover over and zoom into."""

import itertools
from collections.abc import Sequence

import numpy as np

from waitline.facade import inner
from waitline.reports.charts import area_under, stays_of
from waitline.reports.style import COLOURS
from waitline.reports.web.parts import data
from waitline.results.run import Run
from waitline.shell import printable
from waitline.time.units import UNITS
from waitline.types import Floats

_SPANS, _MOST_NUMBERS = 2000, 24_000


def explorer(runs: Sequence[Run]) -> str:
    trace, axis = runs[0].trace, inner(runs[0].trace).axis
    count = min(_SPANS, len(trace), _MOST_NUMBERS // (2 * len(runs) + 1) + 8)
    came = np.asarray(inner(trace).times["arrival"].offsets, float)
    stays = [stays_of(run) for run in runs]
    edges = np.linspace(0, max(left.max() for _, left in stays) or 1.0, count + 1)
    spans = np.minimum((came / edges[1]).astype(int), count - 1)
    arrivals = np.bincount(spans, minlength=count)
    lines = [
        {
            "name": printable(run.discipline),
            "colour": colour,
            "waits": _brief(
                np.bincount(spans, np.asarray(run.wait, float), count) / np.maximum(arrivals, 1)
            ),
            "present": _brief(
                np.diff(area_under(joined, edges) - area_under(left, edges)) / edges[1]
            ),
        }
        for run, (joined, left), colour in zip(runs, stays, itertools.cycle(COLOURS), strict=False)
    ]
    start = float(trace.arrival.min()) + axis.lead
    kind = "stamp" if axis.has_dates else axis.kind
    clock = kind if axis.has_clock and 0 <= start + edges[-1] < 2e11 else ""
    unit = runs[0].unit and float(UNITS[runs[0].unit])  # in seconds
    shows = {"start": start if clock else 0, "step": edges[1], "clock": clock, "unit": unit}
    shows |= {"arrivals": arrivals.tolist(), "lines": lines}
    return f"<div class=\"explorer\" data-shows='{data(shows)}'></div>"


def _brief(values: Floats) -> list[float]:
    """Returns the values to four digits, and with no point where there is no need."""
    numbers = (float(f"{value:.4g}") if value > 1e-9 else 0.0 for value in values.tolist())
    return [int(number) if number.is_integer() and number < 1e15 else number for number in numbers]
