"""A log that gives how many jobs came in each interval, and not when each did."""

import math
from fractions import Fraction

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline.distributions.base import Distribution
from waitline.types import Floats, Indices


@attrs.frozen(eq=False)
class Counts:
    """The counts of jobs in a log's intervals. Each array has an entry for each row."""

    first: Fraction
    length: Fraction
    """The length of an interval on the wall's clock. For months, it is that of a day."""
    start: Floats
    """When each interval starts, since `first`."""
    count: Floats
    service: Floats
    """The mean service."""
    shape: Distribution
    """The distribution of the service, with a mean of 1."""
    patience: Floats | None
    """The mean patience."""
    patience_shape: Distribution
    names: tuple[str, ...] = ()
    codes: NDArray[np.int32] | None = None
    """Each row's class, as a place in `names`."""
    uneven: Floats | None = None
    """Each row's true length, if months or changes of the clock make them differ."""

    @property
    def lengths(self) -> Floats:
        """The true length of each row's interval."""
        return np.full(len(self.start), float(self.length)) if self.uneven is None else self.uneven

    @property
    def listed(self) -> float:
        """The time that the rows cover."""
        _, rows = np.unique(self.start, return_index=True)
        if self.uneven is None:
            return len(rows) * float(self.length)
        return float(self.uneven[rows].sum())

    @property
    def end(self) -> Fraction:
        return self.end_of(int(self.start.argmax()))

    def end_of(self, row: int) -> Fraction:
        """Returns the instant at which a row's interval ends."""
        length = self.length if self.uneven is None else Fraction(repr(float(self.uneven[row])))
        return self.first + Fraction(repr(float(self.start[row]))) + length

    @property
    def whole(self) -> Indices:
        """The counts as whole numbers, rounded so that their total is kept."""
        return np.diff(np.floor(np.cumsum(self.count) + 0.5), prepend=0).astype(np.intp)

    def drawn(
        self, rows: Indices, rng: "np.random.Generator"
    ) -> tuple[Floats, Floats, Floats | None]:
        """Returns a job for each of `rows`: its time into the interval, service and patience."""
        late = rng.random(len(rows))
        late *= float(self.length) if self.uneven is None else self.uneven[rows]
        service = self.service[rows] * self.shape.sample(rng, len(rows))
        if self.patience is None:
            return late, service, None
        means = self.patience[rows]
        drawn = np.where(means < math.inf, means, 0) * self.patience_shape.sample(rng, len(rows))
        return late, service, np.where(means < math.inf, drawn, math.inf)
