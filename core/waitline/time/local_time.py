"""Times as a log writes them.

A log's clock may change, as for summer time. Its steady clock shows the same as the wall's, but is
counted as if the first offset from UTC still held. On that, every day has 24 hours.
"""

import datetime
from fractions import Fraction

import numpy as np

from waitline.time.axis import TimeAxis
from waitline.types import Floats

HOUR, DAY, WEEK = 3600, 86400, 7 * 86400
DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_EPOCH = datetime.datetime(1970, 1, 1)
_FIRST_MONDAY = 4 * DAY
FIRST_DAY = (datetime.datetime.min - _EPOCH).days
LAST_DAY = (datetime.datetime.max - _EPOCH).days


def offsets_at(axis: TimeAxis, times: Floats) -> Floats:
    """Returns the seconds by which the log's clock is ahead of UTC at each of `times`."""
    changes, offsets = axis.offset_table
    return np.asarray(offsets[np.searchsorted(changes, times, "right") - 1])


def to_steady_clock(axis: TimeAxis, time: Fraction) -> Fraction:
    """Returns a true time as the steady clock shows it."""
    if not axis.zone_changes:
        return time
    return time + int(offsets_at(axis, np.array([float(time // 1)]))[0]) - axis.zone


def moves_to_true_time(axis: TimeAxis, times: Floats) -> Floats:
    """Returns what to add to times on the steady clock to make them true times.

    One that the clock shows twice is the first, and one that it skips is the moment of the change.
    """
    changes, offsets = axis.offset_table
    ahead = offsets - axis.zone
    places = np.searchsorted(changes[1:] + ahead[:-1], times, "right")
    return np.asarray(np.maximum(-ahead[places], changes[places] - times))


def from_steady_clock(axis: TimeAxis, time: Fraction) -> Fraction:
    """Returns the true time at which the steady clock shows `time`."""
    if not axis.zone_changes:
        return time
    return time + int(moves_to_true_time(axis, np.array([float(time // 1)]))[0])


def midnight(axis: TimeAxis, time: Fraction, monday: bool = False) -> Fraction:
    """Returns the last midnight by `time` on the log's clock. Without dates, it is time 0."""
    if not axis.has_dates:
        return Fraction(0)
    return time - (time + axis.lead - _FIRST_MONDAY) % (WEEK if monday else DAY)


def instant_text(axis: TimeAxis, time: Fraction) -> str:
    """Returns an instant as a file of shifts takes it, or as a number if it has no date."""
    if not axis.has_clock:
        return _number(time / (axis.unit or 1))
    if axis.kind == "clock":
        return _clock(time)
    offset = axis.zone + int(to_steady_clock(axis, time) - time)
    days, rest = divmod(time + (axis.epoch or 0) + offset, DAY)
    if axis.epoch is not None and not 0 <= days < LAST_DAY:
        return _number(time)
    if not FIRST_DAY <= days <= LAST_DAY:
        return f"{float(time):.15g}"
    text = f"{(_EPOCH + datetime.timedelta(days=days)).date()} {_clock(rest)}"
    return text + offset_text(offset) if axis.zone_changes else text


def offset_text(offset: int) -> str:
    return f"{'-' if offset < 0 else '+'}{abs(offset) // HOUR:02}:{abs(offset) // 60 % 60:02}"


def phase_text(axis: TimeAxis, phase: Fraction, period: Fraction) -> str:
    """Returns a time since the start of a period, as a file of shifts takes it."""
    if axis.second and period == WEEK * axis.second:
        day, rest = divmod(phase / axis.second, DAY)
        return f"{DAYS[day][:3]} {_clock(rest)}"
    if axis.second and (axis.has_clock or period == DAY * axis.second):
        return _clock(phase / axis.second)
    return _number(phase / (axis.unit or 1))


def _clock(seconds: Fraction) -> str:
    hours, rest = divmod(seconds, HOUR)
    minutes, rest = divmod(rest, 60)
    exact = f":{float(rest):012.9f}".rstrip("0").rstrip(".") if rest else ""
    return f"{hours:02}:{minutes:02}{exact}"


def _number(time: Fraction) -> str:
    short = f"{float(time):.15g}"
    return short if Fraction(short) == time else str(time)
