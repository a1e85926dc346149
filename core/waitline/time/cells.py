"""Reads one cell that holds a time, exactly."""

import re
from fractions import Fraction
from typing import Literal

from waitline.time.local_time import DAY, HOUR
from waitline.time.stamps import Stamp, fraction_of, hour_of, stamp_in
from waitline.time.times import to_fraction
from waitline.time.units import UNITS
from waitline.time.zone_names import OFFSETS

Kind = Literal["number", "duration", "pair", "clock", "stamp"]

LEAP_YEAR = 2000

_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]?\d|60)(?:[.,](\d+))?)?\s*(?:([ap])\.?\s?m\.?)?")
# The days end in a dash in Slurm, a word in Python, and a dot in .NET.
_DAYS = r"(\d+)(?:-| days?,? |\.(?=\d\d:\d\d:\d\d))"
_COLONS = re.compile(rf"(?:{_DAYS})?(\d+):([0-5]?\d)(?::([0-5]?\d))?(?:[.,](\d+))?")
_BARE_SECONDS = re.compile(r":[0-5]\d(?:[.,]\d+)?")  # Avaya writes 0:45 as :45
_PART = r"(\d+[.,]?\d*|\.\d+) ?([a-zµμ]+)"
_PARTS = re.compile(rf"(?:{_PART}[ ,]*)+")


def read_cell(text: str, order: str, hours: bool) -> tuple[Fraction, Kind] | None:
    """Returns the seconds, or else the plain number, and the form that it was in.

    A date with no clear order is taken in `order`. A pair such as 1:30 begins with `hours`, or
    else with minutes. A stamp is not read if only the rest of a log could tell its year or zone.
    """
    text = text.lower()
    if _BARE_SECONDS.fullmatch(text):
        text = f"0{text}"
    colons = _COLONS.fullmatch(text)
    if colons:
        return _with_colons(colons, hours)
    clock = _CLOCK.fullmatch(text)
    if clock:
        return _time_of_day(clock)
    stamp = stamp_in(text)
    if stamp:
        wall, ahead = stamp.on_the_wall(order), _ahead(stamp)
        if wall is None or (stamp.zone and ahead is None):
            return None
        return wall - (ahead or 0), "stamp"
    if re.fullmatch(r"p(\d+d)?(t\d.*)?", text):  # ISO 8601
        text = text[1:].replace("t", "")
    if _PARTS.fullmatch(text) and not re.search(r",\d{3}\D", text):
        parts = re.findall(_PART, text)
        if all(unit in UNITS for _, unit in parts):
            spans = (Fraction(number.replace(",", ".")) * UNITS[unit] for number, unit in parts)
            return sum(spans, Fraction(0)), "duration"
    try:
        number = to_fraction(text)
    except ValueError:
        return None
    return (number, "number") if isinstance(number, Fraction) else None


def _with_colons(colons: re.Match[str], hours: bool) -> tuple[Fraction, Kind]:
    """Returns the seconds in a time such as 1:30 or 2-03:00:00.5, and the form that it was in."""
    days, first, second, third, decimals = colons.groups()
    whole = 60 * int(first) + int(second)
    if third or days or (hours and not decimals):
        whole = 60 * whole + int(third or 0) + DAY * int(days or 0)
    seconds = whole + fraction_of(decimals)
    if days or (decimals and not third):
        return seconds, "duration"
    return seconds, "clock" if third else "pair"


def _time_of_day(clock: re.Match[str]) -> tuple[Fraction, Kind] | None:
    hours, minutes, seconds, decimals, half = clock.groups()
    hour = hour_of(int(hours), half)
    if hour is None:
        return None
    return HOUR * hour + 60 * int(minutes) + int(seconds or 0) + fraction_of(decimals), "clock"


def read_in_any_order(text: str) -> tuple[Fraction, Kind] | None:
    """Reads a cell to tell its form, before the order of its dates, their year or zone is known."""
    stamp = stamp_in(text)
    if not stamp:
        return read_cell(text, "", True)
    for order in ("dmy", "mdy"):
        wall = stamp.on_the_wall(order, LEAP_YEAR)
        if wall is not None:
            return wall - (_ahead(stamp) or 0), "stamp"
    return None


def zone_of(text: str) -> int | None:
    """Returns the seconds by which a stamp says that it is ahead of UTC."""
    stamp = stamp_in(text)
    return _ahead(stamp) if stamp else None


def offset_of(text: str) -> int | None:
    """Returns the seconds in an offset from UTC that stands alone, such as +02:00."""
    return zone_of(f"2000-01-01 00:00:00{text}")


def _ahead(stamp: Stamp) -> int | None:
    return OFFSETS.get(stamp.zone, stamp.offset)
