"""Reads what a cell of a rota may hold: days, a time, or ranges of times."""

import datetime
import functools
import re
from fractions import Fraction

import attrs

from waitline.errors import InputError
from waitline.logs.days import WEEKS
from waitline.time.cells import read_cell, zone_of
from waitline.time.local_time import DAY, HOUR

_DASH = r"\s*(?:[-\u2010-\u2015\u2212~]+|\b(?:to|until|till|through|thru|bis|à|a|tot)\b)\s*"
_HALF = r"(?P<half>[ap])\.?m?\.?"
_TIME = (
    r"(?:\d{1,4}(?:[:.h]\d\d?(?::\d\d)?|h)?(?:\s?[ap]\.?m?\b\.?(?!\s\d\d?[:h]\d\d$))?"
    r"|noon|midnight)"
)
_CLOCK = re.compile(rf"(?P<h>\d\d?)(?:[:h]?(?P<m>[0-5]\d)|\.(?P<d>\d\d?))?\s?(?:{_HALF}|h|uhr)?")
_RANGE = re.compile(rf"(?<![\d.:-])(?<!/(?=\d\d?-\d\d?/))({_TIME}){_DASH}({_TIME})(?![\d:-]|\.\d)")
_DAY_AND_TIME = re.compile(rf"(.*\S),?\s+({_TIME})")
_OFF = re.compile(
    r"[\W_]*|0|(day |rostered |requested )?off( day| duty)?|rest( day)?|rdo?|n/?a|none|null|nan"
    r"|free|closed|no|n?pto|a/?l|(\w+ )?(leave|holidays?)|vacation|vac|hol|sick|absent|unavailable"
    r"|frei|urlaub|krank|repos|congé|libre|descanso|folga|riposo|vrij"
)
_GROUPS = {
    r"week ?days?|work(ing)? ?days?|werktags": "mon-fri",
    r"week ?ends?|wochenende": "sat-sun",
    r"^(daily|every ?day|all( days| week)?|täglich)$": "mon-sun",
}
_LETTERS = {"m": 0, "t": 1, "tu": 1, "w": 2, "th": 3, "r": 3, "f": 4, "sa": 5, "su": 6}


@attrs.frozen
class Moment:
    """One end of a shift, as it is written."""

    time: Fraction
    """The seconds since midnight, or a plain number."""
    day: str = ""
    """The text of any day that is written with it."""
    form: str = "24h"
    """It is "24h", "am-pm", "plain", or "open" for an hour that could be before or after noon."""
    zone: int | None = None


def is_off(text: str | None) -> bool:
    """Returns whether a cell is blank, or says that someone does not work."""
    return bool(_OFF.fullmatch((text or "").strip().casefold()))


@functools.lru_cache(2**12)
def weekdays_of(text: str) -> tuple[int, ...]:
    """Returns the days, from 0 for Monday, in a name, a list or a range. Other text has none."""
    text = text.strip().casefold()
    for group, days in _GROUPS.items():
        text = re.sub(group, days, text)
    if re.fullmatch(r"(?=..)m?(tu|t(?!h))?w?(th|r)?f?(sa)?(su)?", text):  # as in MWF
        return tuple(_LETTERS[day] for day in re.findall("tu|th|sa|su|.", text))
    text = re.sub(_DASH, "-", text.replace("-feira", ""))
    parts = [part.split("-") for part in re.split(r"(?:[\s,;/&+|]|\band\b)+", text) if part]
    for week in WEEKS:
        ends = [[_weekday(name, week, len(part) > 1) for name in part] for part in parts]
        if ends and all(min(days) >= 0 and len(days) < 3 for days in ends):
            runs = (range(days[0], days[0] + (days[-1] - days[0]) % 7 + 1) for days in ends)
            return tuple(sorted({day % 7 for run in runs for day in run}))
    return ()


def _weekday(name: str, week: str, in_a_range: bool) -> int:
    """Returns the one day of this week whose name starts so, or else -1."""
    stem = name.rstrip(".")
    stems = (stem, stem.removesuffix("s")) if len(stem) > 3 else (stem,)
    days = [i for i, day in enumerate(week.split()) if day.startswith(stems)]
    return days[0] if len(days) == 1 and len(stem) >= (1 if in_a_range else 2) else -1


def date_in(text: str, order: str, years: range) -> list[int]:
    """Returns the date in `text`, as days from 1970. With no year, it has one for each year."""
    text = re.sub(r"(?i)(?<=\d)(st|nd|rd|th)\b|[ T]00:00(:00[.0]*)?$|[()]", "", text).strip()
    text = re.sub(r"^((?:19|20)\d\d)([01]\d)([0-3]\d)$", r"\1-\2-\3", text)
    if re.search(r":|\dh\d|\d \d\d?\.\d\d$", text):  # it has a time too
        return []
    words = text.replace(",", " ").split()
    named = [i for i in (0, len(words) - 1) if len(words) > 1 and weekdays_of(words[i])]
    # Mar is a month too, so the text is first tried whole.
    for left in (words, *(words[:i] + words[i + 1 :] for i in named)):
        bare = " ".join(left).rstrip(".")
        mark = next((mark for mark in "/.-" if mark in bare), " ")
        for forms in ([bare], [f"{bare}{mark}{year}" for year in years]):
            cells = (read_cell(form, order, True) for form in forms)
            dates = [int(cell[0] // DAY) for cell in cells if cell and cell[1] == "stamp"]
            if dates:
                return dates
    return []


@functools.lru_cache(2**12)
def is_day(text: str) -> bool:
    """Returns whether it is a date in any order, or some days of the week."""
    leap = range(2024, 2025)
    if re.fullmatch(r"\d+\.\d+|\d\d?-\d\d?", text):  # a number, or a range of hours
        return False
    return bool(weekdays_of(text) or date_in(text, "dmy", leap) or date_in(text, "mdy", leap))


def ranges_in(text: str) -> tuple[list[tuple[str, str]], str]:
    """Returns the two ends of each range such as 9am-5pm, and the text that is left over."""
    text = re.sub(r"(?<=\d)(?=to\b|to\d)|(?<=to)(?=\d)|(?<=\dm)to", " ", text.casefold())
    rest = re.sub(r"\(?\+1d?\b\)?|\b(and|uhr)\b", "", _RANGE.sub(" ", text))
    return _RANGE.findall(text), rest.strip(" ,;/&+|:()\n\r\t")


@functools.lru_cache(2**14)
def moment_in(text: str, plain: bool) -> Moment:
    """Returns the time in a cell. With `plain`, a bare number is left as it is."""
    text = re.sub(r"\s*\(?\+1d?\)?$", "", text.strip()) if ":" in text[:3] else text.strip()
    number = read_cell(re.sub(r"^(\d+),(\d+)$", r"\1.\2", text), "", True)
    if plain and number and number[1] == "number" and number[0] >= 0:
        return Moment(number[0], form="plain")
    if re.fullmatch(r"1\d{9}", text):  # seconds since 1970
        text = datetime.datetime.fromtimestamp(int(text), datetime.UTC).isoformat()
    clock = _time_of_day(text.casefold())
    if clock:
        return clock
    stamp = read_cell(text, "dmy", True) or read_cell(text, "mdy", True)
    parts = _DAY_AND_TIME.fullmatch(text.casefold())
    clock = _time_of_day(parts[2]) if parts and is_day(parts[1]) else None
    if parts and clock:
        return attrs.evolve(clock, day=parts[1])
    if stamp and stamp[1] == "stamp":
        zone = zone_of(text)
        day = re.split(r"[T ]\d\d?:\d\d", text)[0]
        return Moment((stamp[0] + (zone or 0)) % DAY, day, zone=zone)
    raise InputError(f"{text[:40]!r} is no time; write it as in 9:00, 5pm or 2024-03-05 9:00")


def _time_of_day(text: str) -> Moment | None:
    text = {"noon": "12pm", "midnight": "12am"}.get(text, text)
    found = _CLOCK.fullmatch(text)
    if not found:
        cell = read_cell(text, "", True)
        if not cell or cell[1] in ("number", "stamp") or cell[0] > 2 * DAY:
            return None
        return Moment(cell[0], form="am-pm" if re.search(r"[ap]\.?m\.?$", text) else "24h")
    hour, half = int(found["h"]), found["half"]
    # After a point, .5 is half an hour and .30 is minutes. Others could be either.
    after_a_point = {"0": 0, "00": 0, "15": 15, "30": 30, "45": 45, "5": 30, "75": 45}
    minutes = after_a_point.get(found["d"]) if found["d"] else int(found["m"] or 0)
    is_a_part_of_a_day = found["d"] and found["h"] == "0"
    if minutes is None or is_a_part_of_a_day or hour > (12 if half else 48):
        return None
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
        return Moment(Fraction(hour * HOUR + 60 * minutes), form="am-pm")
    is_open = hour <= 12 and not text.startswith("0") and "h" not in text
    return Moment(Fraction(hour * HOUR + 60 * minutes), form="open" if is_open else "24h")


def is_time(text: str) -> bool:
    """Returns whether it is a time of day, with or without a day, and not a bare number."""
    try:
        return moment_in(text, True).form != "plain"
    except InputError:
        return False
