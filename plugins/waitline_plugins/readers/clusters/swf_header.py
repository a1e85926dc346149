"""What the comments at the head of a log in the Standard Workload Format state."""

import datetime
import re
import zoneinfo

from waitline.messages import advice
from waitline_plugins.readers.clusters.accounts import offset_text

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_START = rf"({'|'.join(_MONTHS)}) +(\d+) (\d+):(\d+):(\d+) .*?\b(\d{{4}})$"
_DAY = 86400
_LAST_SECOND = 2**32


class Header:
    """The fields of the header, such as MaxProcs."""

    def __init__(self, comments: list[str]) -> None:
        pairs = (re.match(r";\s*(\w+)\s*:\s*(\S.*)", comment) for comment in reversed(comments))
        self._fields = {pair[1].casefold(): pair[2] for pair in pairs if pair}

    def text(self, name: str) -> str:
        return self._fields.get(name.casefold(), "")

    def number(self, name: str) -> int | None:
        digits = re.match(r"[-+]?\d{1,12}(?!\d)", self.text(name))
        return int(digits[0]) if digits else None

    def servers(self, widest: float) -> int | None:
        """Returns the processors, or else the nodes, unless a job shows that a node has several."""
        processors, nodes = self.number("MaxProcs") or 0, self.number("MaxNodes") or 0
        if processors > 0:
            return processors
        return nodes if nodes >= max(widest, 1) else None

    def clock(self, first: float) -> tuple[int | None, str, str]:
        """Returns the seconds from 1970 to time 0, the zone, and words for what is unsure of them.

        `first` is the earliest time of submission.
        """
        epoch, wall, named = self.number("UnixStartTime") or 0, self._wall(), self._named_zone()
        offset = self.number("TimeZone")
        if offset is None or offset % 900 or abs(offset) >= _DAY:
            offset = None
        if wall and epoch <= 0:
            zone = named or datetime.timezone(datetime.timedelta(seconds=offset or 0))
            epoch = int(wall.replace(tzinfo=zone).timestamp())
        elif wall and offset is None and abs(wall.timestamp() - epoch) < _DAY - 900:
            offset = round((wall.timestamp() - epoch) / 900) * 900
        if not 0 < epoch < _LAST_SECOND:
            return None, "UTC", ""
        if first > max(epoch - 365 * _DAY, 10**8):  # its times count from 1970 themselves
            epoch = 0
        if named:
            return epoch, named.key, ""
        fixed = offset_text(offset or 0)
        said = f"times of day are at UTC{fixed} all year, unless {advice('timezone')} names a zone"
        return epoch, fixed, said

    def _named_zone(self) -> zoneinfo.ZoneInfo | None:
        try:
            return zoneinfo.ZoneInfo(self.text("TimeZoneString").partition(" ")[0])
        except (KeyError, ValueError, OSError):
            return None

    def _wall(self) -> datetime.datetime | None:
        """Returns StartTime, as in Mon Sep 23 14:00:31 CEST 1996, as if it were in UTC."""
        parts = re.search(_START, self.text("StartTime"))
        if not parts:
            return None
        day, hour, minute, second, year = map(int, parts.groups()[1:])
        month = _MONTHS.index(parts[1]) + 1
        try:
            return datetime.datetime(year, month, day, hour, minute, second, tzinfo=datetime.UTC)
        except (ValueError, OverflowError):
            return None
