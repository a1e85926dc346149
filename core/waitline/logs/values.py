"""A column of times, with arithmetic that keeps their digits."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from waitline.time.times import Times, decimal_scale, pieces, read_times, to_fraction
from waitline.types import Column, Floats


@attrs.frozen(eq=False)
class Values:
    """Times, each of which is `origin` plus its entry in `data`: a float, a fraction or NaN."""

    data: Any
    origin: Fraction = Fraction(0)
    kind: str = "number"
    """The form that they were written in. Any other form is in seconds."""
    unread: Any = None
    """For each row, whether it holds something that is no time."""

    @property
    def floats(self) -> Floats:
        data = self.data.astype(float, copy=False)
        return np.asarray(data + float(self.origin) if self.origin else data)

    def plus(self, other: "Values", sign: int = 1) -> "Values":
        origin = self.origin + sign * other.origin
        if "O" in (self.data.dtype.kind, other.data.dtype.kind):
            data = as_fractions(self.data) + sign * as_fractions(other.data)
        else:
            data = tidy(self.data + sign * other.data, self.data, other.data)
        return Values(data, origin, "stamp" if sign > 0 and other.kind == "stamp" else self.kind)

    def moved(self, seconds: Floats) -> "Values":
        """Returns the times moved by a whole number of seconds for each row."""
        if self._exact:
            return attrs.evolve(self, data=self.data + seconds.astype(np.int64).astype(object))
        return attrs.evolve(self, data=tidy(self.data + seconds, self.data, seconds))

    def lengths(self) -> "Values":
        """Returns the same times, counted from zero."""
        if not self.origin:
            return self
        moved = Values(self.data).plus(
            Values(np.array([self.origin if self._exact else float(self.origin)]))
        )
        return attrs.evolve(self, data=moved.data, origin=Fraction(0))

    def times(self, factor: Fraction) -> "Values":
        if factor == 1:
            return self
        data = self.data * factor if self._exact else tidy(self.data * float(factor))
        return attrs.evolve(self, data=data, origin=self.origin * factor)

    def totals(self) -> "Values":
        data = self.lengths().data
        scale = None if self._exact else decimal_scale(data)
        return Values(np.cumsum(np.rint(data * scale)) / scale if scale else np.cumsum(data))

    def rows(self, chosen: Column | slice) -> "Values":
        return Values(self.data[chosen], self.origin, self.kind)

    def filled(self, rows: Column | list[int], values: Any) -> "Values":
        data = self.data.copy()
        data[rows] = values
        return attrs.evolve(self, data=data)

    def for_trace(self, name: str) -> Any:
        """Returns the column as `Trace` takes it under this name."""
        is_dated = self.kind == "stamp" and name in ("arrival", "deadline")
        earliest = self.data.min() + self.origin if is_dated else 0
        if self._exact and earliest < 0:  # before 1970
            lead = -math.floor(earliest)
            later = self.data + (self.origin + lead)
            return read_times(name, later, instants=True, optional=name == "deadline").earlier(lead)
        if self._exact or not (self.origin or earliest < 0):
            return self.data + self.origin if self.origin else self.data
        least = self.data.min()
        times = read_times(name, tidy(self.data - least, self.data), optional=name == "deadline")
        origin = self.origin + Fraction(to_fraction(least))
        source = _Shifted(times.offsets, origin)
        return Times(self.floats, times.offsets, origin, times.scale, source)

    @property
    def _exact(self) -> bool:
        return bool(self.data.dtype.kind == "O")


def tidy(values: Floats, *sources: Floats) -> Floats:
    """Returns `values` as short decimals, if only rounding in sums of `sources` keeps them off."""
    with np.errstate(invalid="ignore", over="ignore"):
        largest = sum(map(_largest_finite, (values, *sources)))
        tidied = np.empty_like(values)
        for places in range(13):
            if largest * 10.0**places > 2.0**49:
                break
            for part in pieces(len(values)):
                piece = values[part]
                size = sum((abs(s if len(s) == 1 else s[part]) for s in sources), abs(piece))
                tidied[part] = near = np.rint(piece * 10.0**places) / 10.0**places
                if (abs(near - piece) > 2.0**-51 * size).any():
                    break
            else:
                return tidied
    return values


def _largest_finite(values: Floats) -> float:
    """Returns the greatest magnitude among the finite values."""
    largest = max(np.fmax.reduce(values, initial=0), -np.fmin.reduce(values, initial=0))
    if math.isfinite(largest):
        return float(largest)
    finite = np.isfinite(values)
    return float(max(values.max(where=finite, initial=0), -values.min(where=finite, initial=0)))


def as_fractions(data: Any) -> Any:
    if data.dtype.kind == "O":
        return data
    return np.array([x if math.isnan(x) else to_fraction(x) for x in data.tolist()], dtype=object)


@attrs.frozen(eq=False)
class _Shifted:
    offsets: Floats
    origin: Fraction

    def __iter__(self) -> Iterator[Any]:
        return (self.origin + to_fraction(offset) for offset in self.offsets.tolist())
