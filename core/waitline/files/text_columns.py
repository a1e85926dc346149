"""Turns columns of text into what a `Trace` takes. Importing this imports polars.

A column that is not all plain numbers is passed on as text: `Trace` then reads its fractions, or
names its bad row.
"""

import math
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
import polars as pl

from waitline.data.times import MOST_TICKS, Times, read_times

_FLOAT_DIGITS = 15  # a decimal this long survives being a float


def spans(column: pl.Series) -> Any:
    return _times(column, optional=False, instants=False)


def limits(column: pl.Series) -> Any:
    """Times for which a blank means no limit."""
    return _times(column.fill_null("inf"), optional=True, instants=False)


def instants(column: pl.Series) -> Any:
    """Times counted from the earliest, which is subtracted before any digit is rounded away."""
    times = _times(column, optional=False, instants=True)
    if not isinstance(times, Times) or times.source is not column or times.origin == 0:
        return times
    parts = column.str.extract_groups(r"^(\d{1,18})(?:\.(\d{0,18}?)0*)?$").struct.unnest()
    whole, decimals = parts.to_series(0), parts.to_series(1).fill_null("")
    if whole.has_nulls():
        return times
    places = int(decimals.str.len_bytes().to_numpy().max())
    scale = 10**places
    ticks = (whole + decimals.str.pad_end(places, "0")).cast(pl.Int128)
    first = ticks.sort()[:1]
    offsets = (ticks - first).cast(pl.Float64).to_numpy()
    fits = offsets.max() < MOST_TICKS
    return Times(
        times.values, offsets / scale, Fraction(first[0], scale), scale if fits else None, column
    )


def deadlines(column: pl.Series) -> Any:
    times = instants(column)
    return times if isinstance(times, Times) else limits(column)


def labels(column: pl.Series) -> Any:
    return column.to_numpy()


def anything(column: pl.Series) -> Any:
    """Numbers if the column is all numbers, and otherwise text."""
    numbers = column.cast(pl.Float64, strict=False)
    return (column if numbers.has_nulls() else numbers).to_numpy()


def _times(column: pl.Series, optional: bool, instants: bool) -> Any:
    numbers = column.cast(pl.Float64, strict=False)
    values = numbers.to_numpy()
    if numbers.has_nulls() or not (optional or values.max() < math.inf):
        return column.to_numpy()
    try:
        times = read_times("", values, instants=instants, optional=optional)
    except ValueError:
        return values
    if np.max(column.str.len_bytes().to_numpy()) > _FLOAT_DIGITS:
        return attrs.evolve(times, source=column)  # an exact replay reads every digit
    return times


READERS = {
    "arrival": instants,
    "service": spans,
    "class": labels,
    "id": labels,
    "patience": limits,
    "deadline": deadlines,
}
