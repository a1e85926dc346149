"""The hours that the clocks of some common zones skip, or show twice."""

import datetime
import functools
import zoneinfo

import attrs

from waitline.time.local_time import DAY, HOUR

# Each stands for all zones that change at the same hour on their own clocks.
_ZONES = (
    "Europe/Berlin",
    "America/New_York",
    "Europe/London",
    "Europe/Helsinki",
    "Australia/Sydney",
    "Pacific/Auckland",
    "Asia/Jerusalem",
    "America/Santiago",
)
_MONTHS = (3, 4, 9, 10, 11)
_WEEKDAYS = (4, 6)  # Friday and Sunday
_DAYS = range(3652, 47482)  # from 1980 to 2099
_EPOCH = datetime.datetime(1970, 1, 1)


@attrs.frozen
class Change:
    """One hour on the wall's clock, in seconds from 1970."""

    zone: str
    start: int
    is_skipped: bool
    """Whether the clock goes forward. If it goes back, it shows the hour twice."""

    @property
    def end(self) -> int:
        return self.start + HOUR

    @property
    def date(self) -> datetime.date:
        return (_EPOCH + datetime.timedelta(seconds=self.start)).date()


def changes_between(first: float, last: float) -> list[Change]:
    """Returns the changes on the days from one time to another."""
    days = range(max(int(first // DAY), _DAYS.start), min(int(last // DAY) + 1, _DAYS.stop))
    return [change for day in days for change in _changes_on(day)]


@functools.lru_cache(2**12)
def _changes_on(day: int) -> tuple[Change, ...]:
    midnight = _EPOCH + datetime.timedelta(day)
    if midnight.weekday() not in _WEEKDAYS or midnight.month not in _MONTHS:
        return ()
    found: dict[tuple[int, bool], Change] = {}
    for name in _ZONES:
        zone = zoneinfo.ZoneInfo(name)
        for hour in range(-1, 4):
            wall = (midnight + datetime.timedelta(hours=hour)).replace(tzinfo=zone)
            gain = wall.timestamp() - wall.replace(fold=1).timestamp()
            if gain:
                change = Change(name, day * DAY + hour * HOUR, gain > 0)
                found.setdefault((hour, change.is_skipped), change)
    return tuple(found.values())
