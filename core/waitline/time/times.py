"""One column of times, read so that a decimal means what it says."""

import math
from collections.abc import Iterable, Iterator
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from waitline.errors import InputError, RowError
from waitline.time.axis import TimeAxis
from waitline.types import Column, Floats, Indices, Numbers

# Below this many ticks a float holds each count exactly, and scaling a time finds its count.
MOST_TICKS = 2**51
# Far enough inside the range of floats for the square of a sum of times to be finite.
LONGEST = 1e100


@attrs.frozen(eq=False)
class Times:
    """Times, each `origin + offset`, so that epoch-sized ones keep their detail.

    None is negative, but for a date before 1970.
    """

    values: Floats
    offsets: Floats
    origin: Fraction
    scale: int | None
    """Ticks per unit of time that make every finite offset whole, if floats can count them."""
    source: Iterable[object]
    """The times as they were given, for exact arithmetic."""
    axis: TimeAxis = attrs.Factory(TimeAxis)

    def scaled(self, factor: Fraction) -> "Times":
        """Returns the same times in another unit. Those that were exact stay so."""
        origin, source = self.origin * factor, _Multiples(self, factor)
        tick = factor / (self.scale or 1)
        sizes = np.maximum(abs(self.values), self.offsets)
        longest = sizes.max(initial=0, where=sizes < math.inf) * (self.scale or 0)
        if not self.scale or max(longest * tick.numerator, tick.denominator) >= MOST_TICKS:
            values, offsets = multiplied(self.values, factor), multiplied(self.offsets, factor)
            scale = tick.denominator if self.scale and tick.denominator < MOST_TICKS else None
            return Times(values, offsets, origin, scale, source)
        values = multiplied(np.rint(self.values * float(self.scale)), tick)
        offsets = multiplied(np.rint(self.offsets * float(self.scale)), tick)
        return Times(values, offsets, origin, tick.denominator, source)

    def taken(self, rows: Indices) -> "Times":
        """Returns the lengths in these rows."""
        values = self.values[rows]
        offsets = values if self.offsets is self.values else self.offsets[rows]
        return Times(values, offsets, self.origin, self.scale, _Rows(self, rows))

    def at(self, offsets: Floats) -> "Times":
        """Returns other instants on the same clock, which lie so far after this origin."""
        moved = times_of(offsets, instants=True, optional=False)
        values, origin = offsets + float(self.origin), self.origin + moved.origin
        return Times(
            values, moved.offsets, origin, moved.scale, _Sums(moved, self.origin), self.axis
        )

    def earlier(self, seconds: int) -> "Times":
        """Returns these instants moved back, even to before 0."""
        source = _Sums(self, Fraction(-seconds))
        origin = self.origin - seconds
        whole = math.floor(origin)
        values = (self.offsets + float(origin - whole)) + whole
        return Times(values, self.offsets, origin, self.scale, source, self.axis)

    def plus(self, length: Fraction) -> "Times":
        """Returns these lengths with another added to each. Those that were exact stay so."""
        values, scale = self.values + float(length), math.lcm(self.scale or 0, length.denominator)
        if not 0 < scale * max(values.max(), 1) < MOST_TICKS:
            return Times(values, values, self.origin, None, _Sums(self, length))
        values = np.rint(values * float(scale)) / float(scale)
        return Times(values, values, self.origin, scale, _Sums(self, length))

    def exact(self) -> Numbers:
        source = self.source.tolist() if isinstance(self.source, np.ndarray) else self.source
        return np.array([to_fraction(value) for value in source], dtype=object)


@attrs.frozen(eq=False)
class _Multiples:
    """The exact values of some times in another unit, worked out only if they are wanted."""

    times: Times
    factor: Fraction

    def __iter__(self) -> Iterator[Fraction]:
        return (time * self.factor for time in self.times.exact())


@attrs.frozen(eq=False)
class _Sums:
    """The same for some times with a length added."""

    times: Times
    length: Fraction

    def __iter__(self) -> Iterator[Fraction]:
        return (time + self.length for time in self.times.exact())


@attrs.frozen(eq=False)
class _Rows:
    """The same for some of their rows."""

    times: Times
    rows: Indices

    def __iter__(self) -> Iterator[Fraction]:
        return iter(self.times.exact()[self.rows])


def multiplied(values: Floats, factor: Fraction) -> Floats:
    """Returns the product with a single rounding, where the factor or its reciprocal is whole."""
    return values * float(factor.numerator) / float(factor.denominator)


def to_fraction(value: object) -> Fraction | float:
    """Returns a number's exact meaning. A float's is its shortest decimal, and a blank is inf.

    Infinities and NaN stay floats. Raises ValueError for anything that is not a number.
    """
    if isinstance(value, int | Fraction | np.integer) and not isinstance(value, bool):
        return Fraction(value.item() if isinstance(value, np.integer) else value)
    text = "" if value is None else str(value).strip()
    try:
        if "/" in text:
            return Fraction(text)
        number = Decimal(text or "inf")
    except (InvalidOperation, ZeroDivisionError):
        raise ValueError(text) from None
    # An absurd exponent must not be multiplied out.
    if not number.is_finite() or number.adjusted() > 400:
        return float(number)
    return Fraction(number) if number.adjusted() > -400 else Fraction(0)


def read_times(
    name: str, given: object, *, instants: bool = False, optional: bool = False
) -> Times:
    """Validate a column. `instants` count from the earliest; `optional` ones may be infinite."""
    if isinstance(given, Times):
        return given
    array = as_column(name, given)
    if len(array) == 0:
        raise InputError(f"{name} is empty; a trace needs at least one job")
    if array.dtype.kind in "mM":
        return _from_datetimes(name, array, instants)
    if array.dtype.kind in "iu":
        return _from_ticks(name, array.copy(), 1, instants)
    if array.dtype.kind != "f":
        return _from_objects(name, array.tolist(), instants, optional)
    # By way of text, a narrow float keeps the decimal that it prints as.
    values = (array if array.itemsize >= 8 else array.astype(str)).astype(np.float64)
    check_range(name, values, optional)
    return times_of(values, instants, optional)


def times_of(values: Floats, instants: bool, optional: bool) -> Times:
    """Returns the times of floats that are known to be in range, and that nothing will change."""
    scale = decimal_scale(values[np.isfinite(values)] if optional else values)
    least = float(values.min()) if instants else 0
    if least in (0, math.inf):
        return Times(values, values, Fraction(0), scale, values)
    origin = Fraction(repr(least))
    if scale is None:
        return Times(values, values - least, origin, None, values)
    offsets = (np.rint(values * float(scale)) - float(origin * scale)) / float(scale)
    return Times(values, offsets, origin, scale, values)


def as_column(name: str, given: object) -> Column:
    """Returns `given` as a one-dimensional array."""
    if isinstance(given, Iterable) and not isinstance(given, str) and not hasattr(given, "__len__"):
        given = list(given)
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.empty((0, 0))
    if array.ndim != 1:
        raise InputError(f"{name} must be a flat list or array, with one value for each job")
    return array


def check_range(name: str, values: Floats, optional: bool) -> None:
    if values.min(initial=0) >= 0 and values.max(initial=0) <= LONGEST:
        return
    good = (values >= 0) & (values <= LONGEST)
    if optional:
        good |= values == math.inf
    if good.all():
        return
    row = int(np.argmin(good))
    value = float(values[row])
    if math.isnan(value):
        problem = "is missing or NaN; give it a number"
    elif value < 0:
        problem = f"is negative ({value:g}); times must be 0 or more"
    elif math.isinf(value):
        problem = "is infinite; give it a finite number"
    else:
        problem = f"is {value:g}, above the limit of {LONGEST:g}; use a larger unit of time"
    raise RowError(row, f"{name} {problem}")


def pieces(length: int) -> Iterator[slice]:
    """Yields slices that fit in the cache. The first is tiny, for a test that may soon fail."""
    yield slice(64)
    yield from (slice(start, start + 2**15) for start in range(64, length, 2**15))


def decimal_scale(values: Floats) -> int | None:
    """Returns the least power of ten that makes every value whole."""
    largest = float(values.max(initial=0))
    for places in range(23):
        scale: int = 10**places
        if largest * scale >= MOST_TICKS:
            break
        parts = (values[part] for part in pieces(len(values)))
        if all(np.array_equal(np.rint(part * float(scale)) / float(scale), part) for part in parts):
            return scale
    return None


def _from_ticks(name: str, ticks: Column, scale: int, instants: bool) -> Times:
    values = ticks / scale
    check_range(name, values, optional=False)
    first = ticks.min() if instants else 0
    offsets = (ticks - first) / scale
    return Times(values, offsets, Fraction(int(first), scale), scale, _Ratios(ticks, scale))


@attrs.frozen(eq=False)
class _Ratios:
    ticks: Column
    scale: int

    def __iter__(self) -> Any:
        return (Fraction(tick, self.scale) for tick in self.ticks.tolist())


def _from_datetimes(name: str, array: Column, instants: bool) -> Times:
    """Returns durations in seconds, and timestamps in seconds since 1970."""
    if array.dtype.kind == "M" and not instants:
        raise InputError(f"{name} holds timestamps, but must hold durations")
    check_range(name, np.where(np.isnat(array), math.nan, 0.0), optional=False)
    scale = {"ms": 10**3, "us": 10**6, "ns": 10**9}.get(np.datetime_data(array.dtype)[0], 1)
    ticks = (array if scale > 1 else array.astype(f"{array.dtype.kind}8[s]")).astype(np.int64)
    common = math.gcd(int(np.gcd.reduce(ticks)), scale)
    lead = max(-(int(ticks.min()) // scale), 0) if array.dtype.kind == "M" else 0
    times = _from_ticks(name, (ticks + lead * scale) // common, scale // common, instants)
    if lead:
        times = times.earlier(lead)
    kind = "stamp" if array.dtype.kind == "M" else "clock"
    return attrs.evolve(times, axis=TimeAxis(kind, Fraction(1), second=Fraction(1)))


def _from_objects(name: str, items: list[object], instants: bool, optional: bool) -> Times:
    numbers = []
    for row, item in enumerate(items):
        if not optional and (item is None or (isinstance(item, str) and not item.strip())):
            raise RowError(row, f"{name} is missing; give it a number")
        try:
            numbers.append(to_fraction(item))
        except ValueError:
            cure = "write a number such as 3, 0.25 or 1/3"
            raise RowError(row, f"{name} is {str(item)[:40]!r}; {cure}") from None
    values = np.array([_nearest_float(number) for number in numbers])
    check_range(name, values, optional)
    origin = Fraction(min(numbers)) if instants and values.min() < math.inf else Fraction(0)
    offsets = np.array([float(number - origin) for number in numbers])
    scale = 1
    for denominator in {n.denominator for n in numbers if isinstance(n, Fraction)}:
        scale = math.lcm(scale, denominator)
        if scale >= MOST_TICKS:
            return Times(values, offsets, origin, None, numbers)
    return Times(values, offsets, origin, scale, numbers)


def _nearest_float(number: Fraction | float) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def common_step(times: Iterable[Fraction]) -> Fraction:
    """Returns the longest time of which all are multiples."""
    exact = list(times)
    scale = math.lcm(*(time.denominator for time in exact))
    return Fraction(math.gcd(*(int(time * scale) for time in exact)), scale)
