"""The columns that a rank is computed from."""

import contextlib
import functools
import warnings
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline.data.classes import label, urgency
from waitline.data.clock import Clock
from waitline.data.exact import ExactColumn
from waitline.data.times import to_fraction
from waitline.data.trace import Trace, read_only
from waitline.engine import curve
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
    _quantum: Fraction | None = None  # in place of the default, which depends on the whole trace
    _ages: bool = True  # without preemption a rank matters only at age 0
    _floats: bool = False

    def __len__(self) -> int:
        return len(self._trace)

    @property
    def arrival(self) -> NDArray[Any]:
        return self["arrival"]

    @property
    def service(self) -> NDArray[Any]:
        return self["service"]

    @property
    def age(self) -> Any:
        """The service received so far."""
        return Aging(curve.AGE, sizes=self.service) if self._ages else self.service * 0

    @property
    def remaining(self) -> Any:
        """The service still needed."""
        return Aging(curve.REMAINING) if self._ages else self.service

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

    def labels(self, name: str = "class") -> NDArray[np.object_]:
        """Each job's class, id or further column, as text."""
        trace = self._trace
        if name in ("class", "id"):
            rows = trace.id if name == "id" else trace.job_class
        else:
            rows = np.array([label(value) for value in self._column(name).tolist()], dtype=object)
        return read_only(self._clock.by_arrival(rows))

    def __getitem__(self, name: str) -> NDArray[Any]:
        """Any column as numbers. A model's named classes are numbered from 1."""
        trace, exact = self._trace, self._clock.exact and not self._floats
        if name in trace._times:
            rows = trace._time(name, exact)
        elif name == "class":
            rows = _numbers(name, self._class_numbers(), exact)[trace._grouping.codes]
        else:
            rows = _numbers(name, self._column(name), exact)
        jobs = read_only(self._clock.by_arrival(rows))
        return jobs.view(ExactColumn) if exact else jobs

    def _column(self, name: str) -> NDArray[Any]:
        trace = self._trace
        columns = {**{n: times.values for n, times in trace._times.items()}, **trace.columns}
        if name == "id":
            return trace.id
        if name not in columns:
            raise ColumnError(
                unknown("column", name, [*columns, "class", "age", "remaining"]), name
            )
        return np.asarray(columns[name])

    def _class_numbers(self) -> NDArray[Any]:
        classes = self._trace._grouping
        if self._trace._classes is None:
            self.urgency()  # for its warning
        with contextlib.suppress(ValueError):
            if np.isfinite(numbers := np.array(classes.names, dtype=float)).all():
                return numbers
        return np.array([place + 1 for place in urgency(classes.names, classes.stated, ())])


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
