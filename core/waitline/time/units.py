"""The units of time, and the numbers that remember that they were written with one."""

import datetime
import math
from fractions import Fraction

UNITS = {
    name: Fraction(seconds)
    for seconds, names in {
        "1e-9": "ns nanos nanosecond nanoseconds",
        "1e-7": "100ns",
        "1e-6": "us µs μs usec micros microsecond microseconds",
        "1e-3": "ms msec msecs millis millisecond milliseconds",
        "1": "s sec secs second seconds",
        "60": "min m mins minute minutes",
        "3600": "h hr hrs hour hours",
        "86400": "d day days",
    }.items()
    for name in names.split()
}

# The units that times are shown in, each from so many seconds.
_SHOWN = [("d", 2 * 86400), ("h", 2 * 3600), ("min", 120), ("s", 1), ("ms", 1e-3)]


class WithUnit(float):
    """Seconds, or a rate for each second, that the user gave with a unit."""


class ExactWithUnit(Fraction):
    """Seconds that the user gave with a unit, for a time that is kept as a fraction."""

    __slots__ = ()


def written(value: object) -> str:
    """Returns a value as an option takes it."""
    if isinstance(value, datetime.timedelta):
        value = WithUnit(value.total_seconds())
    return f"{value:.15g}s" if isinstance(value, WithUnit) else str(value)


def unit_named(seconds: Fraction) -> str:
    return next(name for name, length in UNITS.items() if length == seconds)


def unit_for(time: float, unit: str) -> tuple[str, Fraction]:
    """Returns the unit in which a time in `unit` is easiest to read, and its length in `unit`."""
    seconds = abs(time) * float(UNITS[unit])
    fits = (name for name, least in _SHOWN if least <= seconds < math.inf)
    name = next(fits, "µs" if 1e-9 < seconds < 1 else unit)
    return name, UNITS[name] / UNITS[unit]


def in_words(time: float, unit: str | None) -> str:
    """Returns a length of time for a sentence, to three digits."""
    name, length = unit_for(time, unit) if unit else ("time units", Fraction(1))
    count = float(time / length)
    number = f"{count:,.0f}" if 100 <= abs(count) < 1e15 else f"{count:.3g}"
    return f"{number} {'time unit' if number == '1' and not unit else name}"


def times_a_number(value: float, factor: float) -> float:
    """Returns the product, which has a unit if `value` has."""
    return WithUnit(value * factor) if isinstance(value, WithUnit) else value * factor
