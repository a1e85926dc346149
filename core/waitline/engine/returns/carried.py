"""Fills in a scheduler's columns for a visit that its constructor could not foresee.

A constructor works out a column for the visits of a forecast. When a visit is really made, its
value follows from that of a `source`: a visit of the forecast for the same step. Each object here
sees to one column, and passes the visit on to the `rest`. The column may be a part of a longer one,
from `offset` on.
"""

from typing import Any

from waitline.types import Time


class Carried:
    """This is the end of the chain, which has no column."""

    def fill(self, visit: int, source: int, arrival: Time, foreseen: bool, retries: int) -> None:
        """Give `visit` its value in each column. If `foreseen`, it has its source's arrival."""


class Copied(Carried):
    """A visit has the value of its source.

    A column that is drawn at random has several `layers` of `count` values, which a step's attempts
    take in turn.
    """

    count = layers = 1

    def __init__(self, column: list[Any], offset: int, values: list[Any], rest: Carried) -> None:
        self.column, self.offset = column, offset
        self.values = values
        self.rest = rest

    def fill(self, visit: int, source: int, arrival: Time, foreseen: bool, retries: int) -> None:
        self.column[self.offset + visit] = self._value(source, retries)
        self.rest.fill(visit, source, arrival, foreseen, retries)

    def _value(self, source: int, retries: int) -> Any:
        if self.layers == 1:
            return self.values[source]
        return self.values[retries % self.layers * self.count + source]


class Counted(Copied):
    """The value also changes by `per_place` with each place in the order of arrival."""

    per_place: Any = 0

    def fill(self, visit: int, source: int, arrival: Time, foreseen: bool, retries: int) -> None:
        value = self._value(source, retries)
        self.column[self.offset + visit] = value + self.per_place * (visit - source)
        self.rest.fill(visit, source, arrival, foreseen, retries)


class Sloped(Counted):
    """If `is_timed`, the value also lies on a line against the arrival.

    There is one slope for all, with a `stride` of 0, or one for each source. If `has_places`, each
    place adds a term of its own.
    """

    is_timed: bool
    is_one_line: bool
    intercepts: list[Time]
    slopes: list[Time]
    stride: int
    has_places: bool
    by_place: list[Time]

    def fill(self, visit: int, source: int, arrival: Time, foreseen: bool, retries: int) -> None:
        if self.is_one_line:
            value = self.intercepts[0] + self.slopes[0] * arrival
        elif self.is_timed and not foreseen:
            value = self.intercepts[source] + self.slopes[source * self.stride] * arrival
        else:
            value = self._value(source, retries)
        if self.has_places:
            value += self.by_place[visit] - self.by_place[source]
        self.column[self.offset + visit] = value + self.per_place * (visit - source)
        self.rest.fill(visit, source, arrival, foreseen, retries)
