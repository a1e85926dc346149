"""Gives a year to stamps that have none, as syslog's. Importing this imports polars."""

import datetime
from collections.abc import Callable

import attrs
import numpy as np

from waitline.logs.stamp_parts import Parts
from waitline.messages import Message, advice
from waitline.time.cells import LEAP_YEAR
from waitline.time.local_time import DAY
from waitline.time.stamps import Stamp
from waitline.types import Floats, Indices

_YEAR = 366  # days
_LEAP_DAY = 59  # days after New Year
_NEW_YEAR = (datetime.date(LEAP_YEAR, 1, 1) - datetime.date(1970, 1, 1)).days
_DISORDER = 31  # days by which a log that is in order may still step back
_LEAP_DAY_TEXT = r"\bfeb[a-z]*[ ./-]+29\b|\b29[ ./-]*feb"


@attrs.define
class Years:
    """The years of one table's stamps. The first column to be read sets them for the others."""

    given: int | None
    """The year in which an option says that the log begins."""
    has_timezone: bool
    is_mentioned: Callable[[str], bool]
    """Tells whether any stamp in the table holds a pattern."""
    messages: list[Message]
    _start: tuple[int, int] | None = None
    """The year in which the log begins, and the day in that year."""

    @property
    def are_used(self) -> bool:
        return self._start is not None

    def days_of(self, name: str, parts: Parts) -> Floats:
        """Returns the seconds from 1970 to the start of each row's day, or NaN if it has none."""
        stamps = [s if s and not s.has_year else None for s in (*parts.stamps, None)]
        in_the_year = np.array([stamp and _day_in_the_year(stamp) for stamp in stamps], float)
        known = np.flatnonzero(np.isfinite(in_the_year)[parts.places])
        found = np.full(len(parts.places), np.nan)
        if not len(known):
            return found
        places = parts.places[known]
        days = in_the_year[places].astype(np.intp)
        turns = self._new_years(name, days)
        counted = days + _YEAR * turns
        first_day = int(counted.min())
        if not self._start:
            self._start = self._first_year(name, first_day), first_day
        years = turns + self._year_of_day(first_day)
        self._doubt_february(name, counted)
        for year in np.unique(years).tolist():
            starts = np.array([stamp and stamp.day("", year) for stamp in stamps], float)
            found[known[years == year]] = starts[places[years == year]]
        return found

    def year_of(self, stamp: Stamp) -> int | None:
        """Returns the year of a stamp that an option gives, once the log's own are known."""
        day = _day_in_the_year(stamp)
        return self._year_of_day(day) if self._start and day is not None else None

    def _year_of_day(self, day: int) -> int:
        """Returns the year that puts a day after the log's first, or else shortly before it."""
        assert self._start
        year, first_day = self._start
        return year - (day - first_day + _DISORDER) // _YEAR

    def _new_years(self, name: str, days: Indices) -> Indices:
        """Returns how many New Years lie before each row, by the order of the rows."""
        steps = np.diff(days)
        nearest = (steps + _YEAR // 2) % _YEAR - _YEAR // 2
        forward, backward = (nearest > 0).sum(), (nearest < 0).sum()
        # In rows that are in order, a jump of many months is a gap, and no step the other way.
        if forward >= 2 * backward and (steps < -_DISORDER).sum() <= forward / 3 + 1:
            taken = (steps + _DISORDER) % _YEAR - _DISORDER
        else:
            taken = _DISORDER - (_DISORDER - steps) % _YEAR
        if np.ptp(np.cumsum(np.append(0, nearest))) < _YEAR // 2:
            taken = nearest
        elif (abs(taken) > _YEAR // 2).any():
            is_sorted = (steps >= 0).all() or (steps <= 0).all()
            taken = steps if is_sorted or (abs(taken) > _YEAR // 2).sum() > 1 else taken
            said = (
                f"{name!r} has no years, and its rows jump by over half of one, so some may be "
                "in the wrong year; write the years, or put the rows in order"
            )
            self.messages.append(Message("days-doubtful", "warning", said))
        turns = np.cumsum(np.append(0, (taken - steps) // _YEAR))
        return np.asarray(turns - turns.min())

    def _first_year(self, name: str, first_day: int) -> int:
        if self.given:
            return self.given
        year = LEAP_YEAR + 1
        if self.is_mentioned(_LEAP_DAY_TEXT):
            year = LEAP_YEAR - (first_day > _LEAP_DAY)
        said = f"{name!r} has no years, so the log is taken to begin in {year}"
        cure = f"give the true year with {advice('year')}"
        if self.has_timezone:
            said += f", and the clock to change as it did then; {cure}"
            self.messages.append(Message("days-doubtful", "warning", said))
        else:
            said += f"; for the right days of the week, {cure}"
            self.messages.append(Message("days-inferred", "note", said))
        return year

    def _doubt_february(self, name: str, counted: Indices) -> None:
        """Doubts a log that passes the end of February and does not show how long that was."""
        first, last = ((day - _LEAP_DAY) // _YEAR for day in (counted.min(), counted.max()))
        assert self._start
        if self._start[1] < _LEAP_DAY <= counted.min() < _LEAP_DAY + _DISORDER:
            first -= 1  # an earlier column begins before it
        if first < last and not self.given and self._start[0] > LEAP_YEAR:
            said = (
                f"{name!r} has no years, and passes the end of February, which is taken to have "
                f"28 days; give the year in which the log begins with {advice('year')}"
            )
            self.messages.append(Message("days-doubtful", "warning", said))


def _day_in_the_year(stamp: Stamp) -> int | None:
    """Returns the days from New Year to the stamp, in a year that has them all."""
    day = stamp.day("", LEAP_YEAR)
    return None if day is None else day // DAY - _NEW_YEAR
