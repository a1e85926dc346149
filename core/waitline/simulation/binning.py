"""Sorts a long run's times into bins in one compiled pass, where numpy takes six."""

import numpy as np

from waitline.data.percentiles import BIN_SHIFT, BINS
from waitline.native import build
from waitline.types import Floats, Indices


class _Binner:
    """Its bins are those of `bins_of`."""

    def __init__(self, values: Floats) -> None:
        self.values, self.bits = values, values.view(np.int64)
        self.lowest = (int(self.bits.max()) >> BIN_SHIFT) - BINS
        self.low, self.high = np.full(BINS + 1, np.inf), np.zeros(BINS + 1)
        self.counts = np.zeros(BINS + 1, np.int64)

    def advance(self, passes: int) -> bool:
        for i in range(passes):
            value, place = self.values[i], max((self.bits[i] >> BIN_SHIFT) - self.lowest, 0)
            self.low[place] = min(self.low[place], value)
            self.high[place] = max(self.high[place], value)
            self.counts[place] += 1
        return True


def binned(values: Floats) -> tuple[Floats, Floats, Indices] | None:
    """The least, the greatest and the count in each bin that is used, if this way works."""
    binner = _Binner(np.ascontiguousarray(values))
    if values.min() < 0 or not (compiled := build.compiled(binner, _Binner)):
        return None
    compiled.advance(len(values))
    used = np.flatnonzero(binner.counts)
    return binner.low[used], binner.high[used], binner.counts[used]
