"""The columns that a rank is computed from."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar, cast

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from waitline.distributions.atomic import Observed
from waitline.distributions.base import Distribution
from waitline.errors import ColumnError, RowError, unknown
from waitline.facade import inner
from waitline.messages import warn
from waitline.model.model import Model
from waitline.model.urgency import label, per_class, urgency
from waitline.ranks import operations as ops
from waitline.ranks.aging import Aging
from waitline.time.clock import Clock
from waitline.time.exact import ExactColumn, meant
from waitline.time.times import to_fraction
from waitline.trace.trace import Trace
from waitline.trace.trace_data import TraceData, read_only
from waitline.types import Column, Indices, Numbers

T = TypeVar("T")


@attrs.frozen(eq=False)
class JobSource:
    """The jobs of one replay."""

    trace: Trace
    clock: Clock
    seed: int
    prior: Trace | None = None
    """Stands in for the trace wherever a rule is set up from all of it, as the laws need."""
    generators: list["np.random.Generator"] = attrs.Factory(list)
    """The random generators that the rule has asked for."""
    read: set[str] = attrs.Factory(set)
    """The names of the columns that it has asked for."""
    basis: Trace | None = None
    """If the trace is a forecast of visits: the user's jobs, whose mix does not change with it."""

    @property
    def whole(self) -> Trace:
        """The jobs from which a rule may learn the mix of classes and sizes."""
        return self.prior or self.basis or self.trace


@attrs.frozen(eq=False)
class Jobs:
    """A trace's jobs in order of arrival, in its own unit of time.

    In an exact replay the arrays hold fractions.
    """

    _inner: JobSource
    _ages: bool = True  # without preemption a rank matters only at age 0
    _floats: bool = False

    @property
    def _trace(self) -> Trace:
        return self._inner.trace

    @property
    def _data(self) -> TraceData:
        return inner(self._inner.trace)

    @property
    def _clock(self) -> Clock:
        return self._inner.clock

    def __len__(self) -> int:
        return len(self._trace)

    @property
    def arrival(self) -> Numbers:
        return self["arrival"]

    @property
    def service(self) -> Numbers:
        return self["service"]

    @property
    def age(self) -> Numbers:
        """Returns the service had so far. Under preemption it is no array, but works as one."""
        return cast(Numbers, Aging(ops.AGE, sizes=self.service)) if self._ages else self.service * 0

    @property
    def remaining(self) -> Numbers:
        """Returns the service still needed."""
        return cast(Numbers, Aging(ops.REMAINING)) if self._ages else self.service

    @property
    def waited(self) -> Numbers:
        """Returns each job's time without service so far. It is no array, but works as one."""
        now = Aging(ops.CONSTANT, numbers=np.array(0), is_clock=True)
        return cast(Numbers, now - self.elapsed("arrival") - self.age)

    @property
    def class_shares(self) -> list[float]:
        """Returns each class's share of the arrivals, by the model or else the trace."""
        if self.model:
            return [c.rate / self.model.rate for c in self.model.classes]
        trace = self._inner.whole
        members = inner(trace).classes.members()
        return [len(members.get(name, ())) / len(trace) for name in self.classes]

    @property
    def width(self) -> Indices:
        """Returns how many servers each job holds at once."""
        widths = self._data.widths
        return np.ones(len(self), np.intp) if widths is None else self._clock.by_arrival(widths)

    @property
    def estimate(self) -> Numbers | None:
        """Returns the size that each job declared, if the trace has that."""
        return self["estimate"] if "estimate" in self._data.times else None

    @property
    def position(self) -> NDArray[np.int64]:
        """Returns each job's place in order of arrival, from 0. Simultaneous arrivals go by row."""
        self._inner.read.add("position")
        return np.arange(len(self))

    @functools.cached_property
    def rng(self) -> "np.random.Generator":
        """Returns random numbers that follow from the replay's seed."""
        self._inner.generators.append(np.random.default_rng(self._inner.seed))
        return self._inner.generators[-1]

    @property
    def model(self) -> Model | None:
        """Returns the model that the jobs were sampled from, or that was given with them."""
        return self._trace.model

    @property
    def classes(self) -> tuple[str, ...]:
        return self._trace.classes

    @property
    def class_index(self) -> NDArray[np.int32]:
        """Returns each job's class, as an index into `classes`."""
        return read_only(self._clock.by_arrival(self._data.classes.codes))

    def per_class(self, option: str, values: Sequence[T], order: Sequence[str] = ()) -> list[T]:
        """Returns the entry for each of `classes` in an option with one value, or one for each."""
        if len(values) > 1 and self._data.given_classes is None:
            self.urgency()  # for its warning
        places = self.places(order) if len(values) > 1 else [0]
        return per_class(option, values, self.classes, places, order)

    def places(self, order: Sequence[str] = ()) -> list[int]:
        """Returns each class's place, from 0, under a priority rule's `order` option."""
        if self._data.given_classes is None:
            return [0]
        return urgency(self.classes, self._data.given_classes.stated, order)

    def numbers(self, values: ArrayLike) -> Numbers:
        """Returns an array of `values` in the arithmetic of the replay."""
        if not self._clock.exact or self._floats:
            return np.asarray(values, dtype=float)
        return np.asarray(np.frompyfunc(meant, 1, 1)(values), dtype=object).view(ExactColumn)

    def distributions(self) -> list[Distribution]:
        """Returns the service of each of `classes`: the model's, or else its empirical one."""
        if self.model:
            return [c.service for c in self.model.classes]
        warn(
            "no-model",
            "with no model, each class's service is taken to have its empirical distribution",
        )
        data = inner(self._inner.whole)
        sizes, members = data.sizes_of_visits(), data.classes_of_visits().members()
        return [Observed(sizes[members.get(name, slice(None))]) for name in self.classes]

    def urgency(self, order: Sequence[str] = ()) -> NDArray[np.int64]:
        """Returns the place of each job's class under a priority rule's `order` option, from 0."""
        if self._data.given_classes is None:
            warn("no-classes", "the trace has no class column, so all its jobs are equally urgent")
            return np.zeros(len(self), np.int64)
        return np.array(self.places(order), np.int64).take(self.class_index)

    def elapsed(self, name: str) -> Numbers:
        """Returns `arrival` or `deadline` from the first arrival on, so that no digit is lost."""
        instants, origin = self[name], self._clock.origin
        if isinstance(instants, ExactColumn):
            exact: Numbers = instants - np.array(origin)
            return exact
        times = self._data.times[name]
        return self._clock.by_arrival(times.offsets + float(times.origin - origin))

    def labels(self, name: str = "class") -> NDArray[np.object_]:
        """Returns each job's class, id or further column, as text."""
        trace = self._trace
        if name in ("class", "id"):
            rows = trace.id if name == "id" else trace.job_class
        else:
            rows = np.array([label(value) for value in self._column(name).tolist()], dtype=object)
        return read_only(self._clock.by_arrival(rows))

    def __contains__(self, name: str) -> bool:
        """Returns whether the trace has a column of times, or a further one, of this name."""
        wide = name == "width" and self._data.widths is not None
        return wide or name in self._data.times or name in self._trace.columns

    def __getitem__(self, name: str) -> Numbers:
        """Returns any column as numbers. A model's named classes are numbered from 1."""
        exact = self._clock.exact and not self._floats
        self._inner.read.add(name)
        if name in self._data.times:
            rows = self._data.time(name, exact)
        elif name == "width" and self._data.widths is not None:
            rows = _numbers(name, self._data.widths, exact)
        elif name == "class":
            rows = _numbers(name, self._class_numbers(), exact)[self._data.classes.codes]
        else:
            rows = _numbers(name, self._column(name), exact)
        jobs = read_only(self._clock.by_arrival(rows))
        return jobs.view(ExactColumn) if exact else jobs

    def _column(self, name: str) -> Column:
        trace = self._trace
        columns = {**{n: times.values for n, times in self._data.times.items()}, **trace.columns}
        if name == "id":
            return trace.id
        if name == "cost" and name not in columns and self.model:
            return np.array([c.cost for c in self.model.classes])[self._data.classes.codes]
        if name not in columns:
            choices = dict.fromkeys([*columns, "class", "age", "remaining", "waited"])
            choices.pop(name, None)
            raise ColumnError(unknown("column", name, choices), name)
        return np.asarray(columns[name])

    def _class_numbers(self) -> Column:
        classes = self._data.classes
        if self._data.given_classes is None:
            self.urgency()  # for its warning
        with contextlib.suppress(ValueError):
            numbers = np.array(classes.names, dtype=float)
            if np.isfinite(numbers).all():
                return numbers
        return np.array([place + 1 for place in urgency(classes.names, classes.stated, ())])


RankFunction: TypeAlias = Callable[[Jobs], ArrayLike]


def _numbers(name: str, column: Column, exact: bool) -> Numbers:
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
