"""The columns that a rank is computed from."""

import functools
import warnings
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline.data.classes import urgency
from waitline.data.clock import Clock
from waitline.data.times import to_fraction
from waitline.data.trace import Trace, read_only
from waitline.errors import ColumnError, RowError, WaitlineWarning, unknown
from waitline.plugin.aging import Aging


@attrs.frozen(eq=False)
class Jobs:
    """A trace's jobs in order of arrival, in its own unit of time.

    In an exact replay the arrays hold fractions.
    """

    _trace: Trace
    _clock: Clock
    _seed: int

    def __len__(self) -> int:
        return len(self._trace)

    @property
    def arrival(self) -> NDArray[Any]:
        return self["arrival"]

    @property
    def service(self) -> NDArray[Any]:
        return self["service"]

    @property
    def age(self) -> Aging:
        """The service received so far."""
        return Aging(0, 1)

    @property
    def remaining(self) -> Aging:
        """The service still needed."""
        return Aging(self.service, -1)

    @property
    def position(self) -> NDArray[np.int64]:
        """0 for the first to arrive, 1 for the next, and so on; simultaneous arrivals go by row."""
        return np.arange(len(self))

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers that follow from the replay's seed."""
        return np.random.default_rng(self._seed)

    def urgency(self, order: Sequence[str] = ()) -> NDArray[np.float64]:
        """The place of each job's class under a priority rule's `order` option, from 0."""
        if self._trace._classes is None:
            warnings.warn(
                "the trace has no class column, so all its jobs are equally urgent",
                WaitlineWarning,
                stacklevel=2,
            )
            return np.zeros(len(self))
        classes = self._trace._classes
        places = np.array(urgency(classes.names, classes.stated, order), dtype=float)
        return self._clock.by_arrival(places[classes.codes])

    def __getitem__(self, name: str) -> NDArray[Any]:
        """Any numeric column of the trace."""
        trace, exact = self._trace, self._clock.exact
        if name in trace._times:
            rows = trace._time(name, exact)
        elif name in trace.columns:
            rows = _numbers(name, trace.columns[name], exact)
        else:
            raise ColumnError(unknown("column", name, [*trace._times, *trace.columns]), name)
        return read_only(self._clock.by_arrival(rows))


def _numbers(name: str, column: NDArray[Any], exact: bool) -> NDArray[Any]:
    if column.dtype.kind in "biuf" and not exact:
        return column.astype(np.float64)
    numbers = []
    for row, value in enumerate(column.tolist()):
        try:
            if value is None or value == "":
                raise ValueError(value)
            numbers.append(to_fraction(int(value) if isinstance(value, bool) else value))
        except ValueError:
            raise RowError(row, f"{name} is {value or ''!r}; give it a number") from None
    return np.array(numbers, dtype=object if exact else np.float64)
