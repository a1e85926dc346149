"""Reads a short and spotless CSV file in less time than polars takes to import.

It takes only files of which the full reader would have nothing to say, and gives the same trace.
"""

import collections
import contextlib
import itertools
import math
import re
from fractions import Fraction

import numpy as np

from waitline.model.model import Model
from waitline.trace.trace import Trace
from waitline.types import Options

_PLAIN = re.compile(r"(?:[\w./-]+(?:,[\w./-]+)+\r?(?:\n|$))+", re.ASCII)
_TIME = re.compile(r"(0|[1-9]\d{0,3})(\.\d{1,12}|/[1-9]\d{0,3})?", re.ASCII)
_TIMES = ("arrival", "service", "patience", "deadline")
_FEWEST = 10  # jobs, from which their load and their gaps are judged


def plain_trace(data: bytes, model: Model | None) -> Trace | None:
    """Returns the file's trace, or None if it is one for the full reader."""
    text = data.decode("latin-1")
    if not _PLAIN.fullmatch(text):
        return None
    header, *rows = (line.split(",") for line in text.split())
    allowed = {*_TIMES, "class", "id"}
    if not ({"arrival", "service"} <= {*header} <= allowed and len({*header}) == len(header)):
        return None
    # The full reader has more to say of any fault.
    with contextlib.suppress(ValueError, ArithmeticError):
        cells = (np.array(column, dtype=object) for column in zip(*rows, strict=True))
        columns: Options = dict(zip(header, cells, strict=True))
        if _has_plain_cells(columns) and _has_plain_jobs(columns):
            return Trace(job_class=columns.pop("class", None), model=model, **columns)
    return None


def _has_plain_cells(columns: Options) -> bool:
    """Returns whether no label could be that of a total, and no time could be read in two ways."""
    labels = [columns[name] for name in ("id", "class") if name in columns]
    if any(re.search(r"(?i)[a-z]{3}|[./-]|\d{5}", label) for column in labels for label in column):
        return False
    if any(column[-1].isalpha() != column[0].isalpha() for column in labels):
        return False
    if any(len({*column}) > len({*map(str.casefold, column)}) for column in labels):
        return False
    if "id" in columns and len({*columns["id"]}) < len(columns["id"]):  # they may be events
        return False
    for times in (columns[name] for name in _TIMES if name in columns):
        if not all(map(_TIME.fullmatch, times)):
            return False
        has_hundreds = any(re.fullmatch(r"\d{3}", time) for time in times)
        if has_hundreds and any(re.search(r"\.\d\d0$", time) for time in times):
            return False
    return not all(re.fullmatch(r"\d\d?\.?[0-5]\d", time) for time in columns["arrival"])


def _has_plain_jobs(columns: Options) -> bool:
    """Returns whether the jobs are well clear of all that would make them doubtful."""
    *sizes, last = (float(Fraction(size)) for size in columns["service"])
    if math.isclose(last, sum(sizes), rel_tol=1e-6):
        return False
    arrivals = sorted(float(Fraction(time)) for time in columns["arrival"])
    if len(arrivals) < _FEWEST:
        return True
    span = arrivals[-1] - arrivals[0]
    is_crowded = len(sizes) > 40 and 2 * max(collections.Counter(arrivals).values()) > len(sizes)
    has_a_far_row = max(b - a for a, b in itertools.pairwise(arrivals)) > 0.45 * span
    is_idle = sum(sizes) + last < 0.01 * span
    return not (is_crowded or has_a_far_row or is_idle)
