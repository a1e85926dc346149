"""The one record of what a source's times mean: their unit, their zone and their origin."""

import functools
from fractions import Fraction

import attrs
import numpy as np

from waitline.types import Floats, Number

_DAY = 86400


@attrs.frozen
class TimeAxis:
    """What the numbers of a trace or a model mean as times."""

    kind: str = "number"
    """How the arrivals are written. A "number" counts from any origin, a "clock" time from
    midnight, and a "stamp" from 1970."""
    unit: Fraction | None = None
    """The seconds in a number that is written as an arrival, if the times are in seconds."""
    second: Fraction | None = None
    """The length of a second in the unit of the times, if that is known."""
    zone: int = 0
    """The seconds by which the first stamp is ahead of UTC."""
    zone_changes: tuple[tuple[int, int], ...] = ()
    """Each time from which the clock is ahead by another number of seconds."""
    zoned: bool = False
    """Whether the zone is known at all."""
    date_order: str | None = None
    covers: tuple[Fraction, Fraction] | None = None
    """The first and the last instant that the log covers, if it states them, as counts do."""
    cut_by_time: bool = False
    """Whether a filter has left out some stretches of time."""
    epoch: int | None = None
    """The seconds from 1970 to time 0, if the arrivals are plain seconds that the log dates."""

    @property
    def has_dates(self) -> bool:
        return self.kind == "stamp" or self.epoch is not None

    @property
    def has_clock(self) -> bool:
        """Whether each time has a time of day."""
        return self.kind != "number" or self.epoch is not None

    @property
    def lead(self) -> int:
        """The seconds to add to a time for the steady clock's own count from 1970."""
        return self.zone + (self.epoch or 0)

    def for_period(self, period: Number | None) -> "TimeAxis":
        """Returns the axis for something that repeats.

        Plain numbers keep their dates only for a period that a clock can show: a day, an even part
        of one, or a week. Any other counts from time 0.
        """
        if self.epoch is None or not period or _DAY % period == 0 or period == 7 * _DAY:
            return self
        return attrs.evolve(self, epoch=None, zone=0, zone_changes=(), zoned=False)

    @functools.cached_property
    def offset_table(self) -> Floats:
        """A row of the times from which each offset from UTC holds, and a row of the offsets."""
        return np.array([(-np.inf, self.zone), *self.zone_changes]).T.copy()
