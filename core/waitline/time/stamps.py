"""The one grammar of timestamps: a date, then perhaps a time of day and a zone."""

import datetime
import re
from fractions import Fraction
from typing import NamedTuple

from waitline.time.local_time import DAY, DAYS, HOUR

ORDERS = ("ymd", "dmy", "mdy")

_LONGEST = 160  # characters
_DAY_OF_1970 = datetime.date(1970, 1, 1).toordinal()
_YEAR = "january february march april may june july august september october november december"
_MONTHS = {
    name: number
    for number, whole in enumerate(_YEAR.split(), 1)
    for name in (whole, whole[:3], whole[:4])
}
_WEEKDAYS = {day.lower()[:letters] for day in DAYS for letters in (3, 4, 9)}
_AFTERNOONS = ("p", "下午", "午後", "오후")

_TIMED = re.compile(
    r"""
    \[? (?P<date>.{5,}?)
    (?P<lead> (?<=\d)[t_:] | (?<=\d{8})- | (?<=\d{4}-\d\d-\d\d)- | ,?[ ](?:(?:at|@|-)[ ])? )
    (?: (?P<early_half>[上下]午|午[前後]|오[전후]) [ ]? )?
    (?P<hour>\d\d?) (?P<mark>[:.h-]?) (?P<minute>[0-5]\d)
    (?: (?P=mark) (?P<second>[0-5]?\d|60) (?:[.,](?P<decimals>\d+))? )?
    (?: [ ]? (?P<half>[ap]) \.?[ ]?m\.? | [ ]uhr )?
    (?: [ ]? (?P<name> [a-z]+/[a-z_/-]+ | [a-z]{1,4}t | z | utc | mes?z | msk | wib | wita ) )?
    (?: [ ]? (?P<offset>[-+\u2212]\d\d?(?::?[0-5]\d(?::[0-5]\d)?)?)
        (?: [ ]?[a-z][a-z_/]* | [ ][-+]\d+ )? )?        # Go names the zone after its offset
    (?: [ ]? [\[(] (?P<remark>[^\]]+) [\])] )?          # and so do Java and JavaScript
    (?: [ ] (?P<year>\d{4}) )?
    (?: [ ]m=[-+][\d.]+ )?                              # Go's monotonic clock
    \]?
    """,
    re.VERBOSE,
)
_DATE = re.compile(
    r"""
    \[? (?: (?P<weekday>[^\W\d_]{2,10}) \.?,?[ ] )??
    (?P<a>\d{1,4}|[a-z]{3,9}) (?:st|nd|rd|th)? (?P<mark>[ ./年-]|(?<=\d)(?=[a-z])) [ ]?
    (?P<b>\d\d?|[a-z]{3,9}) (?:st|nd|rd|th)?
    (?: (?: \.?,?[ ./月-][ ]? | (?<=[a-z]) ) (?P<c>\d{1,4}) [日]? )?
    \]?
    """,
    re.VERBOSE,
)
_RUN_TOGETHER = re.compile(r"^(\d{8})(\d{4}(?:\d\d(?:\.\d+)?)?)(?= ?[-+][01]\d|z| [a-z]{3})")
_SINCE_1970 = re.compile(r"\\?/date\((-?\d{1,15})([-+]\d{4})?\)\\?/")
_MONTH = re.compile(r"(\d{4})-(\d\d)|([a-z]{3,9})[ -](\d{4})")
_WEEK = re.compile(r"(\d{4})-?w(\d\d)")


class Stamp(NamedTuple):
    """The parts of a timestamp as it is written."""

    fields: tuple[str, str, str]
    """Those of the date, in the order written. The last is empty if there is no year."""
    dotted: bool = False
    """Whether dots part those fields."""
    time: int | None = None
    """The whole seconds since the start of that day."""
    decimals: str = ""
    offset: int | None = None
    """The seconds by which it says that it is ahead of UTC."""
    zone: str = ""
    """The name of its zone in lower case, if it states that and no offset."""
    twelve_hours: bool = False
    marks: tuple[str, str] | None = None
    """The character before the hour, and the one after it, if any."""

    @property
    def has_year(self) -> bool:
        return bool(self.fields[2])

    @property
    def is_open(self) -> bool:
        """Whether the form leaves the order of day, month and year unsettled."""
        first, second, _ = self.fields
        return not self.dotted and len(first) < 3 and (first + second).isdecimal()

    def day(self, order: str, year: int | None = None) -> int | None:
        """Returns the seconds from 1970 to the start of its day, in `year` if it states none."""
        first, second, third = self.fields
        third = third or f"{year or 0:04}"
        if len(first) == 4 and first.isdecimal():
            order = "ymd"
        elif first in _MONTHS or second in _MONTHS:
            order = "mdy" if first in _MONTHS else "dmy"
        elif self.dotted and not order:
            order = "dmy"
        fields = dict(zip(order or "ymd", (first, second, third), strict=True))
        try:
            year = int(fields["y"])
            if len(fields["y"]) == 2:
                year += 2000 if year < 50 else 1900
            month = _MONTHS.get(fields["m"]) or int(fields["m"])
            date = datetime.date(year, month, int(fields["d"]))
        except ValueError:
            return None
        return (date.toordinal() - _DAY_OF_1970) * DAY if len(fields["y"]) in (2, 4) else None

    def on_the_wall(self, order: str, year: int | None = None) -> Fraction | None:
        """Returns the seconds since 1970 that its own clock shows."""
        day = self.day(order, year)
        return None if day is None else day + (self.time or 0) + fraction_of(self.decimals)


def stamp_in(text: str) -> Stamp | None:
    """Returns the parts of a text that has the form of a timestamp. Its date may not exist."""
    if not 5 < len(text) <= _LONGEST:
        return None
    text = " ".join(text.lower().replace("\u200e", "").split())
    counted = _SINCE_1970.fullmatch(text)
    if counted:
        seconds, thousandths = divmod(int(counted[1]), 1000)
        offset = offset_in(counted[2] or "+0")
        return Stamp(("1970", "1", "1"), False, seconds + offset, f"{thousandths:03}", offset)
    timed = _TIMED.fullmatch(_RUN_TOGETHER.sub(r"\1t\2", text))
    return (timed and _with_time(timed)) or _date_alone(text)


def _with_time(timed: re.Match[str]) -> Stamp | None:
    date, lead, mark = timed["date"].rstrip("."), timed["lead"], timed["mark"]
    run_together = len(date) == 8 and date.isdecimal()
    # Without a colon, the digits could as well be a year, or a part of the date.
    if mark in ("", "-") and not (len(timed["hour"]) == 2 and (run_together or lead in "t_")):
        return None
    if (mark == "-" or (lead == "-" and not run_together)) and not timed["second"]:
        return None
    if not mark and len(timed["second"] or "00") < 2:
        return None
    if timed["year"]:
        date += f" {timed['year']}"
    found = Stamp((date[:4], date[4:6], date[6:])) if run_together else _date_in(date)
    half = timed["half"] or timed["early_half"]
    hour = hour_of(int(timed["hour"]), half)
    if not found or hour is None:
        return None
    time = HOUR * hour + 60 * int(timed["minute"]) + int(timed["second"] or 0)
    zone = timed["name"] or timed["remark"] or ""
    offset = offset_in(timed["offset"]) if timed["offset"] else None
    if offset is not None:
        zone = ""
    marks = timed.string[timed.start("hour") - 1], mark
    decimals = timed["decimals"] or ""
    return Stamp(found.fields, found.dotted, time, decimals, offset, zone, bool(half), marks)


def _date_alone(text: str) -> Stamp | None:
    """Reads a day, or a month or a week, which stands for its first day."""
    month = _MONTH.fullmatch(text)
    if month and (month[1] or month[3] in _MONTHS):
        return Stamp((month[1] or month[4], month[2] or month[3], "1"))
    week = _WEEK.fullmatch(text)
    if week:
        try:
            monday = datetime.date.fromisocalendar(int(week[1]), int(week[2]), 1)
        except ValueError:
            return None
        return Stamp((f"{monday.year:04}", str(monday.month), str(monday.day)))
    found = _date_in(text)
    return found if found and found.has_year else None


def _date_in(text: str) -> Stamp | None:
    date = _DATE.fullmatch(text)
    if date and date["a"] in _WEEKDAYS:  # as in Tue Mar 5, which has three fields too
        date = _DATE.fullmatch(text[date.start("b") :])
    if not date:
        return None
    first, second, third = date["a"], date["b"], date["c"] or ""
    words = [field for field in (first, second) if not field.isdecimal()]
    if len(words) > 1 or (words and words[0] not in _MONTHS):
        return None
    if not (third or (words and min(len(first), len(second)) < 3)):
        return None
    # Any word may be a weekday in some language, but only before a date that is plainly one.
    is_plain = date["weekday"] in _WEEKDAYS or 4 in (len(first), len(third))
    if date["weekday"] and not is_plain:
        return None
    return Stamp((first, second, third), date["mark"] == ".")


def hour_of(hour: int, half: str | None) -> int | None:
    """Returns an hour on the clock of 24. `half` is "a" or "p" for one on the clock of 12."""
    if hour > (12 if half else 24):
        return None
    return hour % 12 + 12 * (half in _AFTERNOONS) if half else hour


def offset_in(text: str) -> int:
    """Returns the seconds in an offset such as +1, -0530 or +05:30."""
    digits = text[1:].replace(":", "")
    digits = digits.zfill(len(digits) + len(digits) % 2).ljust(6, "0")
    seconds = HOUR * int(digits[:2]) + 60 * int(digits[2:4]) + int(digits[4:])
    return seconds if text[0] == "+" else -seconds


def fraction_of(decimals: str | None) -> Fraction:
    """Returns the value of the digits after a decimal point."""
    return Fraction(int(decimals[:100]), 10 ** len(decimals[:100])) if decimals else Fraction(0)
