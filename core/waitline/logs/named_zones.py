"""Finds the offsets of stamps that name their zone, as with CET. Importing this imports polars."""

import datetime
import math
from collections.abc import Callable

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.logs.stamp_parts import Parts
from waitline.logs.zones import to_utc, zone_named
from waitline.messages import Message, advice
from waitline.time.local_time import DAY, offset_text
from waitline.time.zone_names import EXAMPLES, OFFSETS, REGIONS, SEASONS
from waitline.types import Flags, Floats

_EPOCH = datetime.datetime(1970, 1, 1)
_NEARBY = (0, -1, 1, -91, 91, -182, 182)  # days, of which one is in each season
_FURTHEST = 6 * 10**10  # seconds from 1970, within which Python has dates


@attrs.define
class ZoneNames:
    """The zones that one table's stamps name.

    A name that is in doubt moves no time. Its stamps are taken as they stand, which is sound only
    while all that they are compared with have the same name.
    """

    timezone: datetime.tzinfo | None
    is_mentioned: Callable[[str], bool]
    """Tells whether any stamp in the table holds a pattern."""
    messages: list[Message]
    stated: dict[str, set[str]] = attrs.Factory(dict)
    """The zones that each column states."""
    _in_doubt: set[str] = attrs.Factory(set)
    _compared: set[str] = attrs.Factory(set)

    def offsets(self, column: str, parts: Parts, wall: Floats) -> Floats | None:
        """Returns each row's seconds ahead of UTC, or NaN. It is None if no row has any."""
        stamps = [*parts.stamps, None]
        written = np.array([stamp and stamp.offset for stamp in stamps], float)
        names = np.array([stamp.zone if stamp else "" for stamp in stamps])
        self.stated[column] = {"an offset"} if np.isfinite(written).any() else set()
        if not (self.stated[column] or (names != "").any()):
            return None
        offsets = written[parts.places]
        for name in sorted(set(names.tolist()) - {""}):
            rows = (names == name)[parts.places] & np.isfinite(wall)
            if rows.any():
                offsets[rows] = self._offsets_of(name, column, wall[rows])
                self.stated[column].add(name.upper())
        return offsets if np.isfinite(offsets).any() else None

    def require_one_clock(self, column: str) -> None:
        """Refuses a name in doubt beside other zones, in this column or those given before."""
        self._compared |= self.stated.get(column, set())
        for name in sorted(self._compared & self._in_doubt):
            example = advice("timezone", EXAMPLES.get(name.lower(), "Europe/Berlin"))
            said = f"the stamps name the zone {name}, whose offset from UTC is not certain"
            cure = f"name the zone that it stands for, as in {example}"
            others = sorted(self._compared - {name})
            if others:
                raise InputError(f"{said}, and others have {others[0]}; {cure}, or write offsets")
            if not self.timezone:
                told = f"{said}, so they are taken as they stand; {advice('timezone')} places them"
                self.messages.append(Message("clock-inferred", "note", told))
            elif not isinstance(self.timezone, datetime.timezone):
                raise InputError(
                    f"{said}, and {self.timezone} has no such name; {cure}, or give its offset, "
                    f"as in {advice('timezone', '+05:30')}"
                )

    def _offsets_of(self, name: str, column: str, wall: Floats) -> Floats | float:
        region = _region(name)
        if region:
            moves, doubtful = to_utc(region, wall)
            self._doubt_changes(column, region, doubtful)
            return -moves
        local = self._in_the_given_zone(name, wall)
        if local is not None:
            return local
        if name in OFFSETS:
            return OFFSETS[name]
        for pair in SEASONS:
            if name in pair and all(self.is_mentioned(rf"\b{part}\b") for part in pair):
                meant = " and ".join(f"{n.upper()} is {offset_text(s)}" for n, s in pair.items())
                said = f"{meant}; {advice('timezone')} says otherwise"
                self.messages.append(Message("clock-inferred", "note", said))
                return pair[name]
        self._in_doubt.add(name.upper())
        return math.nan

    def _in_the_given_zone(self, name: str, wall: Floats) -> Floats | None:
        """Returns what the name meant on each row's day, if it is one of `timezone`'s own."""
        if not self.timezone or name in ("z", "utc", "gmt"):
            return None
        days, places = np.unique(wall.clip(-_FURTHEST, _FURTHEST) // DAY, return_inverse=True)
        offsets = []
        for day in days.tolist():
            near = (_EPOCH + datetime.timedelta(days=day + step) for step in _NEARBY)
            named = (time for time in near if str(self.timezone.tzname(time)).lower() == name)
            offset = next(map(self.timezone.utcoffset, named), None)
            if offset is None:
                return None
            offsets.append(offset.total_seconds())
        return np.asarray(np.array(offsets)[places])

    def _doubt_changes(self, column: str, region: datetime.tzinfo, doubtful: Flags) -> None:
        if doubtful.any():
            said = (
                f"in {region}, the clock skips or repeats the times in {column!r} of "
                f"{doubtful.sum():,} row(s). They are read as before the change; write offsets"
            )
            self.messages.append(Message("clock-doubtful", "warning", said))


def _region(name: str) -> datetime.tzinfo | None:
    """Returns the zone that a name such as europe/berlin or et stands for all year."""
    if name not in REGIONS and "/" not in name:
        return None
    try:
        return zone_named(REGIONS.get(name, name.title()))
    except InputError:
        return None
