"""Order statistics of long arrays, without sorting them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from waitline.data.times import Floats

_BITS = 8  # of the mantissa, that the values in one bin share
_BINS = 50 << _BITS  # on each side of zero; smaller values share a bin with zero
BIN_ERROR = 2.0**-_BITS
_SORTED_UP_TO = 50_000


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


def percentiles(values: NDArray[Any]) -> list[Any]:
    """Those of `nearest_ranks`, exactly."""
    ranks = nearest_ranks(len(values))
    if len(values) <= _SORTED_UP_TO or values.dtype != np.float64:
        return list(np.sort(values)[ranks])
    bins = bins_of(values)
    counts = np.bincount(bins)
    totals = np.cumsum(counts)
    wanted = np.searchsorted(totals, ranks, "right")
    kept = np.zeros(len(counts), bool)
    kept[wanted] = True
    left_out = np.cumsum(counts * ~kept)
    return list(np.sort(values[kept.take(bins)])[ranks - left_out[wanted]])
