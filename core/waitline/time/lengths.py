"""The one grammar for lengths of time and for rates, wherever a user writes one.

A length with a unit is 20s, 1h 30min, 1/2h, 0:00:20 or PT20S, or in Python a timedelta. A rate with
a unit is 100/h. Any other number is bare, and counts in the unit of its source.
"""

import contextlib
import datetime
import math
import re
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from waitline.errors import InputError
from waitline.messages import argument, warn
from waitline.time.axis import TimeAxis
from waitline.time.cells import read_cell
from waitline.time.exact import meant
from waitline.time.local_time import WEEK
from waitline.time.times import LONGEST, to_fraction
from waitline.time.units import UNITS, ExactWithUnit, WithUnit

_UNITS = UNITS | dict.fromkeys(["w", "week", "weeks"], Fraction(WEEK))
_NUMBER = r"(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:e[+-]?\d\d?)?"
_PART = rf"({_NUMBER})(?:/([1-9]\d{{0,9}}))?\s*([a-zµμ]+)\s*"
_LONGEST_TEXT = 200


def seconds_in(given: object) -> Fraction | None:
    """Returns the seconds in a length that has a unit, and None for anything else."""
    if isinstance(given, WithUnit | ExactWithUnit):
        return Fraction(to_fraction(given))
    if isinstance(given, datetime.timedelta):
        given = np.timedelta64(given)
    if isinstance(given, np.timedelta64):
        return _seconds_in_timedelta(given)
    if not isinstance(given, str) or len(given) > _LONGEST_TEXT:
        return None
    text = given.strip().lower()
    parts = re.findall(_PART, text)
    if parts and not re.sub(_PART, "", text) and all(unit in _UNITS for *_, unit in parts):
        spans = (Fraction(above) / int(below or 1) * _UNITS[unit] for above, below, unit in parts)
        return sum(spans, Fraction(0))
    cell = read_cell(text, "", hours=not text.startswith(":"))
    return cell[0] if cell and cell[1] in ("duration", "pair", "clock") else None


def _seconds_in_timedelta(length: np.timedelta64) -> Fraction | None:
    unit, count = np.datetime_data(length.dtype)
    if unit in ("generic", "Y", "M") or unit.lower() not in _UNITS or not length >= 0 * length:
        return None
    return int(length.astype(np.int64)) * count * _UNITS[unit.lower()]


def time_with_unit(given: object) -> WithUnit | None:
    """Returns the same as a float. It is for the length of a wait or a service, which may be so
    short that 1:30 could well mean minutes and seconds, so it warns of that form."""
    seconds = seconds_in(given)
    if seconds is None:
        return None
    if isinstance(given, str) and re.fullmatch(r"\d+:\d\d?", given.strip()):
        warn(
            "hours-and-minutes",
            f"{given.strip()} is read as hours and minutes; for minutes and seconds, write "
            f"0:{given.strip():0>5}",
        )
    return WithUnit(seconds)


def rate_with_unit(text: object) -> WithUnit | None:
    """Returns the rate for each second in text such as 100/h, 100 per hour or 100/30min."""
    found = re.fullmatch(rf"\s*({_NUMBER})\s*(?:/|per )\s*(.+)", str(text).lower())
    if not found:
        return None
    count, span = found.groups()
    seconds = seconds_in(f"1{span}" if span.isalpha() else span)
    return WithUnit(Fraction(count) / seconds) if seconds else None


def has_unit(given: object) -> bool:
    """Returns whether a time or a rate was given with a unit."""
    if isinstance(given, str) and rate_with_unit(given) is not None:
        return True
    return isinstance(given, WithUnit) or seconds_in(given) is not None


def require_time(name: str, given: Any) -> float | None:
    """Returns a length of time as a float, which is a WithUnit if it had a unit."""
    if given is None:
        return None
    with_unit = given if isinstance(given, WithUnit) else time_with_unit(given)
    if with_unit is not None:
        return with_unit
    number: Any = _bare(given) if isinstance(given, str) else given
    is_number = isinstance(number, Real | Decimal) and not isinstance(number, bool)
    if not (is_number and 0 <= number < math.inf):
        shown = given if number is None else number
        raise InputError(
            f"{argument(name)} must be a number, 0 or more and finite, or a time such as 20s, "
            f"not {shown!r}"
        )
    return float(number)


def _bare(text: str) -> float | None:
    with contextlib.suppress(ValueError, OverflowError):
        return float(to_fraction(text.strip() or "blank"))
    return None


def read_time(name: str, given: object) -> Fraction:
    """Returns a length of time as a fraction, which is an ExactWithUnit if it had a unit."""
    seconds = seconds_in(given)
    try:
        time = to_fraction(given) if seconds is None else ExactWithUnit(seconds)
    except ValueError:
        time = math.nan
    if not (isinstance(time, Fraction) and 0 <= time <= LONGEST):
        raise InputError(f"{name} must be a number, 0 or more and finite, not {given!r}")
    return time


def counted_in(time: float, second: Fraction | None) -> float:
    """Returns a time in the unit in which a second is so long. A bare one is in that already."""
    if second is None or second == 1 or not isinstance(time, WithUnit):
        return time
    return float(to_fraction(time) * second)


def as_seconds(time: float, bare_unit: Fraction) -> float:
    """Returns a time in seconds, where a bare one counts in a unit of so many seconds."""
    return time if isinstance(time, WithUnit) else float(meant(time) * bare_unit)


def length_of(name: str, given: object, axis: TimeAxis) -> Fraction:
    """Returns a stretch of a source's clock, such as an interval or a period, in its unit.

    Bare text counts as the source's arrivals are written, and a Python number as they are held.
    """
    seconds = seconds_in(given)
    if seconds is not None:
        given = seconds * second_in(axis)
    elif isinstance(given, str):
        cell = read_cell(given.strip(), "", True)
        if not cell or cell[1] != "number" or cell[0] < 0:
            raise InputError(
                f"{name} must be a length of time such as 24, 30min, 1d or 1w, not {given!r}"
            )
        given = cell[0] * (axis.unit or 1)
    length = read_time(name, given)
    if not length:
        raise InputError(f"{name} must be above 0")
    return length


def second_in(axis: TimeAxis) -> Fraction:
    """Returns the length of a second on this axis, and warns if that has to be assumed."""
    if axis.second is None:
        warn(
            "unit-assumed",
            "the jobs' times are plain numbers, which shifts, periods and intervals take to be "
            "seconds, with midnight at 0; if they are not, write those as plain numbers too",
        )
    return axis.second or Fraction(1)
