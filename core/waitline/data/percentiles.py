"""Order statistics of long arrays, without sorting them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from waitline.types import Floats, Numbers

_BITS = 8  # of the mantissa, that the values in one bin share
_BINS = 50 << _BITS  # on each side of zero; smaller values share a bin with zero
BIN_ERROR = 2.0**-_BITS
_SORTED_UP_TO = 200_000
_SAMPLE = 50_000


def nearest_ranks(count: int) -> list[int]:
    """The places, in order, of p50, p95, p99 and the greatest."""
    return [-(-percent * count // 100) - 1 for percent in (50, 95, 99, 100)]


def bins_of(values: Floats) -> NDArray[np.int64]:
    """Numbers from 0 that rise with `values`. A bin's width is in proportion to its values."""
    signed = values.min() < 0
    bins = (np.abs(values) if signed else values).view(np.int64) >> (52 - _BITS)
    bins -= int(bins.max()) - _BINS
    np.maximum(bins, 0, out=bins)
    return np.where(values < 0, _BINS - bins, _BINS + bins) if signed else bins


def percentiles(values: Numbers) -> list[Any]:
    """Those of `nearest_ranks`, exactly."""
    ranks = nearest_ranks(len(values))
    if len(values) <= _SORTED_UP_TO or values.dtype != np.float64:
        return list(np.sort(values)[ranks])
    # A sample brackets each, and then few values are left to sort.
    sample = np.sort(values[:: len(values) // _SAMPLE])
    found = []
    for rank in ranks[:-1]:
        place, slack = rank * len(sample) // len(values), 3 * math.isqrt(len(sample))
        low, high = sample[max(place - slack, 0)], sample[min(place + slack, len(sample) - 1)]
        below, up_to = np.count_nonzero(values < low), np.count_nonzero(values <= high)
        if not below <= rank < up_to:
            return list(np.sort(values)[ranks])
        inside = values[(values >= low) & (values <= high)] if low < high else None
        found.append(low if inside is None else np.partition(inside, rank - below)[rank - below])
    return [*found, values.max()]
