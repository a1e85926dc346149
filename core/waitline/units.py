"""Times and rates that are written with a unit, as in 3min and 100/h. They become seconds."""

import math
import re
import warnings
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

from waitline.errors import InputError, MixedUnitsWarning

UNITS = {
    name: Fraction(seconds)
    for seconds, names in {
        "1e-9": "ns nanos nanosecond nanoseconds",
        "1e-6": "us µs μs usec micros microsecond microseconds",
        "1e-3": "ms msec msecs millis millisecond milliseconds",
        "1": "s sec secs second seconds",
        "60": "min m mins minute minutes",
        "3600": "h hr hrs hour hours",
        "86400": "d day days",
    }.items()
    for name in names.split()
}

_WRITTEN = UNITS | dict.fromkeys(["w", "week", "weeks"], Fraction(7 * 86400))
_NUMBER = r"(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:e[+-]?\d\d?)?"
_PART = rf"({_NUMBER}(?:/[1-9]\d{{0,9}})?)\s*([a-zµμ]+)\s*"
_SHOWN = [("d", 86400, 2), ("h", 3600, 2), ("min", 60, 2), ("s", 1, 1), ("ms", 1e-3, 1)]


class WithUnit(float):
    """Seconds, or a rate for each second, that the user gave with a unit."""


def seconds_in(text: object) -> Fraction | None:
    """Of text such as 20s or 1h 30min; None for anything else."""
    text = text.strip().lower() if isinstance(text, str) else ""
    parts = re.findall(_PART, text[:200])
    if not (parts and not re.sub(_PART, "", text) and all(u in _WRITTEN for _, u in parts)):
        return None
    amounts = ((number.partition("/"), _WRITTEN[unit]) for number, unit in parts)
    return sum((Fraction(a) / int(b or 1) * unit for (a, _, b), unit in amounts), Fraction(0))


def time_with_unit(text: object) -> WithUnit | None:
    return None if (seconds := seconds_in(text)) is None else WithUnit(seconds)


def rate_with_unit(text: object) -> WithUnit | None:
    """Of text such as 100/h, 100 per hour or 100/30min."""
    found = re.fullmatch(rf"\s*({_NUMBER})\s*(?:/|per )\s*(.+)", str(text).lower())
    span = found and (seconds_in(found[2]) or seconds_in(f"1{found[2]}" * found[2].isalpha()))
    return WithUnit(Fraction(found[1]) / span) if found and span else None


def has_unit(given: object) -> bool:
    return (
        isinstance(given, WithUnit) or (time_with_unit(given), rate_with_unit(given)) != (None,) * 2
    )


def question_mixture(given: Iterable[tuple[str, object]], stacklevel: int = 2) -> None:
    """Warn if some of these times and rates, each with its name, have a unit and others none."""
    stated, bare = [], []
    for name, value in given:
        if has_unit(value):
            stated.append(name)
        elif value not in (None, 0, "0"):
            bare.append(name)
    if stated and bare:
        more = f" (nor have {len(set(bare)) - 1} more)" * (len(set(bare)) > 1)
        warnings.warn(
            f"{stated[0]} has a unit, but {bare[0]} has none{more}; a bare number is then taken to "
            "count in seconds. If you meant another unit, write it, as in 3min or 100/h",
            MixedUnitsWarning,
            stacklevel=stacklevel + 1,
        )


def unit_for(seconds: float) -> tuple[str, float]:
    """The name and the length of the unit in which a time is easiest to read."""
    fits = (own[:2] for own in _SHOWN if own[1] * own[2] <= abs(seconds) < math.inf)
    return next(fits, ("µs", 1e-6) if 1e-9 < abs(seconds) < 1 else ("s", 1))


def in_words(time: float, unit: str | None) -> str:
    """A length of time for a sentence, to three digits. It is in seconds if it has a `unit`."""
    name, length = unit_for(time) if unit else ("time units", 1)
    count = float(time) / length
    said = f"{count:,.0f}" if 100 <= abs(count) < 1e15 else f"{count:.3g}"
    return f"{said} {'time unit' if said == '1' and not unit else name}"


def require_time(name: str, value: Any) -> float | None:
    """`value` as a float, if it is a length of time: a number, or text with a unit."""
    if value is None or isinstance(value, WithUnit):
        return value
    if (written := time_with_unit(value)) is not None:
        return written
    number = isinstance(value, Real | Decimal) and not isinstance(value, bool)
    if not (number and 0 <= value < math.inf):
        raise InputError(
            f"{name} must be a number, 0 or more and finite, or a time such as 20s, not {value!r}"
        )
    return float(value)
