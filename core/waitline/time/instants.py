"""Reads a time at which the servers change, as a log would write it."""

import functools
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from waitline.errors import InputError
from waitline.messages import advice
from waitline.time.axis import TimeAxis
from waitline.time.cells import read_cell, zone_of
from waitline.time.lengths import second_in
from waitline.time.local_time import DAY, DAYS, WEEK, from_steady_clock, midnight
from waitline.types import Number


def instant_of(
    text: str,
    axis: TimeAxis,
    period: Number | None,
    read: Callable[[str], tuple[Fraction, str] | None] | None = None,
    unit: Fraction | None = None,
) -> Fraction:
    """Returns the instant that `text` names, in the trace's own times.

    `read` reads a cell, and `unit` is that of a plain number.
    """
    read = read or functools.partial(read_cell, order=axis.date_order or "", hours=True)
    word, _, rest = text.partition(" ")
    days = [i for i, day in enumerate(DAYS) if len(word) > 2 and day.startswith(word.title())]
    clock = read_cell(rest.strip() or "0:00", "", True) if days else None
    if clock and clock[1] in ("clock", "pair"):
        if axis.kind == "clock" or not axis.second or period != WEEK * axis.second:
            raise InputError(
                f"a day of the week needs a log with dates, and {advice('period', '1w')}"
            )
        monday = midnight(axis, Fraction(0), monday=True)
        return (monday + (days[0] * DAY + clock[0]) * axis.second) % (WEEK * axis.second)
    if re.fullmatch(r"\d+,\d+", text):
        text = text.replace(",", ".")
    found = read(text) if text else None
    if not found:
        raise InputError(f"{text!r} is no time; write it as the log does")
    time, kind = found
    if kind == "number":
        if unit and axis.second:
            return time * unit * axis.second
        if axis.kind != "number":
            raise InputError(
                f"{text!r} is a plain number, but the log has clock times; write it as in 8:00"
            )
        return time * (axis.unit or 1)
    second = second_in(axis)
    if kind == "duration" and axis.kind == "number":
        return time * second
    if kind == "stamp":
        if axis.kind == "clock":
            raise InputError("it has a date, but the log has only times of day; leave the date out")
        if zone_of(text) is None:
            return from_steady_clock(axis, time - axis.lead) * second
        return (time - (axis.epoch or 0)) * second
    if axis.has_dates and not period:
        raise InputError(
            f"it has no date, but the log has; add {advice('period', '1d')}, or give the dates"
        )
    if axis.has_dates and period and DAY % Fraction(period):
        raise InputError(
            f"it does not say which day; write Mon 8:00, or give {advice('period', '1d')}"
        )
    return (time - axis.lead) % Fraction(period) if axis.lead and period else time * second


def from_time_zero(shifts: Sequence[Any], period: Number | None) -> list[Any]:
    """Returns the same shifts with none before time 0, which may be in the midst of a day."""
    times = [row[0] for row in shifts if isinstance(row, tuple) and isinstance(row[0], Fraction)]
    if len(times) < len(shifts) or min(times, default=0) >= 0:
        return list(shifts)
    if period and max(times) - min(times) <= period:
        return [(time % Fraction(period), servers) for time, servers in shifts]
    last = max(time for time in times if time <= 0)
    return [(max(time, Fraction(0)), servers) for time, servers in shifts if time >= last]
