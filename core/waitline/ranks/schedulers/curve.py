"""Works out a rank at a job's present age, by running a short program.

The program is data, so every rank shares one compiled loop.
"""

import math

import numpy as np
from numpy.typing import NDArray

from waitline.engine.columns import NEVER
from waitline.engine.station import Station
from waitline.errors import PluginError
from waitline.facade import inner
from waitline.ranks.operations import (
    ADD,
    AGE,
    COLUMN,
    CONSTANT,
    COUNT,
    DIVIDE,
    EQUAL,
    EXP,
    FLOOR,
    LESS,
    LOG,
    MINIMUM,
    MULTIPLY,
    POWER,
    REMAINING,
    SUBTRACT,
    WHERE,
)
from waitline.time.clock import Clock
from waitline.time.exact import DIGITS, ROUNDED_BELOW, exactly, meant
from waitline.types import Numbers, Time

_ROUNDING = 2.0**-48  # the relative error of a few operations on floats
_UNORDERED = 2


def keyed(rank: Time) -> Time:
    if not 1e-200 < abs(rank) < ROUNDED_BELOW or rank == math.floor(rank):
        return rank
    shift: float = 10.0 ** float(DIGITS - 1 - math.floor(math.log10(abs(rank))))
    return math.floor(rank * shift + 0.5) / shift


class Curve:
    """A rank as a function of age.

    `look` sets `point`, the rank now. If the rank is `straight` between its corners, it also sets
    the line that the rank follows from here: its `value` (not `point`, at a jump), its `slope` for
    a tick of service, and its `reach`, the ticks of service to the next corner. Unless it is
    `sloping`, that line is always level.
    """

    def __init__(
        self,
        station: Station,
        clock: Clock,
        code: NDArray[np.int64],
        data: Numbers,
        straight: bool,
        sloping: bool,
    ) -> None:
        zero = station.now * 0
        self.station = station
        self._records = inner(station)
        self.point = self.value = self.slope = self._zero = self._age_error = zero
        self.reach = NEVER
        self._cornered, self._offset, self._sloping = False, zero, sloping
        self.rounding = zero if clock.exact else _ROUNDING
        self._one = zero + 1
        self._scale = zero + clock.scale
        self._pace = self._one / self._scale if straight else zero
        self._whole = clock.whole
        self._steps = station.column(np.flatnonzero(code[:, 0] != CONSTANT))
        self._length = len(self._steps)
        self._code = station.column(code.ravel())
        self.data = station.column(data)
        # The places that set the columns of the jobs apart from the rest of the data.
        self.cuts = tuple(sorted({0, len(data), *code[code[:, 0] == COLUMN, 1:3].ravel().tolist()}))
        self._points = station.times(len(code))
        self._values = station.times(len(code))
        self._slopes = station.times(len(code))
        for i in np.flatnonzero(code[:, 0] == CONSTANT):
            self._points[i] = self._values[i] = self.data[code[i, 1]]

    def set_time(self, place: int) -> None:
        """Sets the constant at `place` to the time since the first arrival."""
        self._points[place] = self._values[place] = self.station.now / self._scale

    def rank(self, job: int) -> Time:
        self.look(job)
        return self.key(self.point)

    def key(self, rank: Time) -> Time:
        """Returns `rank` without its rounding error, so that it ties where the data says so."""
        return keyed(rank) if self.rounding > 0 else rank

    def look(self, job: int) -> None:
        station = self.station
        self.look_at(job, station.age(job), station.rounding * station.now * station.speed(job))

    def look_at(self, job: int, age: Time, error: Time) -> None:
        """Works out a job's rank at `age`.

        Where a rank has climbed to a drop, `point` is the top of the climb.
        """
        self._age_error = error
        self._run(job, age)
        if not (self._cornered and self._sloping):
            return
        point, value, slope, reach = self.point, self._at_corner(), self.slope, self.reach
        if self._side(point, value, 2 * slope) == 0:
            point = value
        if age > error:
            self._pace = -self._pace
            self._run(job, age)
            self._pace = -self._pace
            before, steep = self._at_corner(), 2 * (abs(slope) + abs(self.slope))
            climbed = self.slope < 0 and self._side(before, max(point, value), steep) == 1
            if climbed or (point != value and self._side(point, before, steep) == 0):
                point = before
        self._set(point, value, slope)
        self.reach = reach

    def _at_corner(self) -> Time:
        """Returns the rank's value at the corner itself.

        The clock's rounding puts an age a little off its corner, which would break ties.
        """
        return self.value + self.slope * self._offset

    def _run(self, job: int, age: Time) -> None:
        station, code = self.station, self._code
        self._cornered, self._offset = False, self._zero
        self.reach = NEVER
        age = self._snapped(age, self._age_error)
        left = station.service(job) - age
        for step in range(self._length):
            i = self._steps[step]
            op, a, b, c = code[4 * i], code[4 * i + 1], code[4 * i + 2], code[4 * i + 3]
            if op == AGE:
                self._set(age / self._scale, age / self._scale, self._pace)
            elif op == REMAINING:
                self._set(left / self._scale, left / self._scale, -self._pace)
            elif op == COLUMN:
                number = self.data[a + job]
                self._set(number, number, self._zero)
            elif op <= LOG:
                self._compute(op, a, b)
            else:
                self._branch(op, a, b, c)
            self._points[i], self._values[i], self._slopes[i] = self.point, self.value, self.slope
        if self.point != self.point or self.value != self.value:
            if left > 0:
                self._records.faulty_job = job
                raise PluginError("gave a job a rank that is not a number")
            self._set(-NEVER, -NEVER, self._zero)  # as 0/0: a job of no size goes at once

    def _set(self, point: Time, value: Time, slope: Time) -> None:
        self.point, self.value, self.slope = point, value, slope

    def _compute(self, op: int, a: int, b: int) -> None:
        x, y, dx, dy = self._values[a], self._values[b], self._slopes[a], self._slopes[b]
        point = value = self._apply(op, x, y)
        if self._points[a] != x or self._points[b] != y:
            point = self._apply(op, self._points[a], self._points[b])
        slope = self._zero
        if (dx != 0 or dy != 0) and abs(value) < NEVER:
            if op <= SUBTRACT:
                slope = dx + dy if op == ADD else dx - dy
            elif op == MULTIPLY:
                slope = dx * y + x * dy
            elif abs(y) < NEVER:  # a straight rank applies no other operation to a slope
                slope = dx / y
        self._set(point, value, slope)

    def _apply(self, op: int, x: Time, y: Time) -> Time:
        if op <= SUBTRACT:
            total = x + y if op == ADD else x - y
            if self._whole and total != 0:  # cancellation would leave only the error
                ticks = total * self._scale
                error = self.rounding / 4 * (abs(x) + abs(y)) * self._scale
                near = self._snapped(ticks, error)
                if near != ticks:
                    return near / self._scale
            return total
        if op == MULTIPLY:
            return x * y
        if op == DIVIDE:
            return x / y if y != 0 else x * NEVER
        return self._smooth(op, x, y)

    def _smooth(self, op: int, x: Time, y: Time) -> Time:
        if op == POWER:
            return float(np.power(x, y))
        return float(np.exp(x) if op == EXP else np.log(x))

    def _branch(self, op: int, a: int, b: int, c: int) -> None:
        points, values, slopes = self._points, self._values, self._slopes
        point, value, slope = points[a], values[a], slopes[a]
        if op <= MINIMUM:
            now = self._side(point, points[b], slope - slopes[b])
            then = self._side_next(value, values[b], slope - slopes[b])
            if op == MINIMUM:
                lower = a if then <= 0 or value != value else b
                least = point if now <= 0 or point != point else points[b]
                self._set(points[lower] if now == 0 else least, values[lower], slopes[lower])
            elif op == EQUAL:
                self._set(self._zero + (now == 0), self._zero + (then == 0), self._zero)
            else:
                limit = 0 if op == LESS else 1
                self._set(self._zero + (now < limit), self._zero + (then < limit), self._zero)
        elif op == WHERE:
            shown = b if self._side(point, self._zero, slope) else c
            taken = b if self._side_next(value, self._zero, slope) else c
            self._set(points[shown], values[taken], slopes[taken])
        elif op == FLOOR:
            near, nearer = self._nearest(point), self._nearest(value)
            self._side_next(value, nearer + 1 if slope > 0 else nearer - 1, slope)
            near -= self._side(point, near, slope) < 0
            nearer -= self._side_next(value, nearer, slope) < 0
            self._set(near, nearer, self._zero)
        elif op == COUNT:
            now, then = self._count(point, slope, b, c, 0), self._count(value, slope, b, c, 1)
            self._set(self._zero + now, self._zero + then, self._zero)
        else:
            if not (0 <= point < c - b and 0 <= value < c - b):
                raise PluginError("chose from a table at a place that it does not have")
            self._set(self.data[b + int(point)], self.data[b + int(value)], self._zero)

    def _count(self, x: Time, slope: Time, first: int, end: int, ahead: int) -> int:
        """Returns how many entries of a sorted table are at most `x`: now, or just `ahead`."""
        low, high = first, end
        while low < high:
            middle = (low + high) >> 1
            knot = self.data[middle]
            if (self._side_next(x, knot, slope) if ahead else self._side(x, knot, slope)) < 0:
                high = middle
            else:
                low = middle + 1
        return low - first

    def _side(self, x: Time, y: Time, slope: Time) -> int:
        """Returns the sign of x - y, which changes at `slope`, or 0 if rounding can explain it."""
        error = self.rounding * abs(x) + self._age_error * abs(slope)
        if x == y or abs(x - y) <= error < NEVER:
            return 0
        if x < y:
            return -1
        return 1 if x > y else _UNORDERED

    def _side_next(self, x: Time, y: Time, slope: Time) -> int:
        """Returns the sign of x - y after a little more service.

        `reach` is cut to where it will change.
        """
        side = self._side(x, y, slope)
        if side == 0:
            if slope != 0:
                self._cornered, self._offset = True, (y - x) / slope
            if slope > 0:
                return 1
            return -1 if slope < 0 else 0
        if side * slope < 0 and (y - x) / slope < self.reach:
            self.reach = (y - x) / slope
        return side

    def _nearest(self, x: Time) -> Time:
        return self._zero + math.floor(x + self._one / 2) if abs(x) < 2.0**52 else x

    def _snapped(self, ticks: Time, error: Time) -> Time:
        near = self._nearest(ticks) if self._whole else ticks
        return near if abs(near - ticks) <= error else ticks


class ExactCurve(Curve):
    """Keeps to fractions. An irrational value is taken to DIGITS digits."""

    def _smooth(self, op: int, x: Time, y: Time) -> Time:
        result = exactly(np.power, x, y) if op == POWER else exactly(_UNARY[op], x)
        return meant(result)  # type: ignore[no-any-return]


_UNARY = {EXP: np.exp, LOG: np.log}
