"""A list of jobs."""

import functools
import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline.errors import InputError, RowError, unknown
from waitline.facade import inner
from waitline.messages import Message, coded, once, texts
from waitline.model.model import Model, unit_of
from waitline.model.urgency import label
from waitline.time.axis import TimeAxis
from waitline.time.times import Times, as_column, read_times
from waitline.time.units import unit_named
from waitline.trace.bursts import Bursts, read_bursts
from waitline.trace.classes import Classes, read_classes
from waitline.trace.tasks import TASK
from waitline.trace.trace_data import LogFacts, TraceData, read_only
from waitline.types import Column, Floats, Indices, Options

_WIDEST = 2**31 - 1

Given: TypeAlias = Any
"""A list, an array, or the column of a frame."""


@attrs.frozen(init=False, eq=False, repr=False)
class Trace:
    """Jobs, one to a row, in any order. Each argument is a list or an array, and is copied.

    A time is a number, a `Fraction`, a `Decimal`, text such as "0.1" or "1/3", or a numpy
    timestamp or duration, which is read as seconds. A patience of `None` or infinity never ends.
    `width` is how many servers each job holds at once, and `estimate` the size that it declared.
    `columns` holds any further values by name, for the disciplines that read them. `model`
    tells them the distributions, costs and order of the classes.

    `bursts` has a list for each job of its service, time away, service and so on. It takes the
    place of `service`, which is then the sum of each job's bursts.
    """

    _inner: TraceData
    model: Model | None
    logged_wait: Floats | None
    """What each job really waited, where a log tells; NaN where it does not."""
    notes: tuple[str, ...]
    """How it was read."""

    def __init__(  # noqa: PLR0913
        self,
        arrival: Given,
        service: Given | None = None,
        job_class: Given | None = None,
        *,
        id: Given | None = None,
        patience: Given | None = None,
        deadline: Given | None = None,
        width: Given | None = None,
        estimate: Given | None = None,
        bursts: Given | None = None,
        columns: Mapping[str, Given] | None = None,
        model: Model | None = None,
        logged_wait: Given | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        times = {"arrival": read_times("arrival", arrival, instants=True)}
        times["service"], bursts = _sizes(service, bursts, has_estimates=estimate is not None)
        if patience is not None:
            times["patience"] = read_times("patience", patience, optional=True)
        if deadline is not None:
            times["deadline"] = read_times("deadline", deadline, instants=True, optional=True)
        if estimate is not None:
            times["estimate"] = read_times("estimate", estimate)
        widths = None if width is None else _widths(width)
        classes = None if job_class is None else read_classes(job_class)
        ids = None if id is None else _kept("id", id)
        extra = {name: _kept(name, column) for name, column in (columns or {}).items()}
        if logged_wait is not None:
            logged_wait = read_only(as_column("logged_wait", logged_wait).astype(float))

        lengths: dict[str, Any] = {name: column.values for name, column in times.items()}
        lengths |= {"job_class": classes and classes.codes, "id": ids, **extra}
        lengths |= {"logged_wait": logged_wait, "width": widths}
        count = len(times["arrival"].values)
        for name, column in lengths.items():
            if column is not None and len(column) != count:
                raise InputError(
                    f"arrival has {count} values but {name} has {len(column)}; "
                    "give one for each job"
                )
        if model is not None:
            classes = _as_modelled(classes, model, count)
        notes = tuple(notes)
        log = LogFacts(tuple(coded(notes, "note", ())))
        data = TraceData(times, classes, ids, extra, widths, log, bursts)
        self.__attrs_init__(data, model, logged_wait, notes)

    def __len__(self) -> int:
        return len(self.arrival)

    def __repr__(self) -> str:
        return f"<Trace of {len(self):,} jobs in {len(self.classes)} class(es)>"

    @property
    def messages(self) -> tuple[Message, ...]:
        """All that was said as it was read or drawn."""
        return self._inner.log.messages

    @property
    def arrival(self) -> Floats:
        return read_only(self._inner.times["arrival"].values)

    @property
    def service(self) -> Floats:
        return read_only(self._inner.times["service"].values)

    @property
    def patience(self) -> Floats | None:
        return self._inner.optional("patience")

    @property
    def deadline(self) -> Floats | None:
        return self._inner.optional("deadline")

    @property
    def width(self) -> Indices | None:
        return self._inner.widths

    @property
    def estimate(self) -> Floats | None:
        return self._inner.optional("estimate")

    @property
    def bursts(self) -> list[Floats] | None:
        """Each job's service, time away, service and so on; None if every job comes once."""
        return self._inner.bursts.lists() if self._inner.bursts else None

    @property
    def columns(self) -> Mapping[str, Column]:
        return dict(self._inner.columns)

    @property
    def classes(self) -> tuple[str, ...]:
        """The names of the classes. With no `job_class`, every job is in class "1"."""
        return self._inner.classes.names

    @functools.cached_property
    def job_class(self) -> NDArray[np.object_]:
        """Each job's class, as text."""
        return read_only(np.array(self.classes, dtype=object)[self._inner.classes.codes])

    @functools.cached_property
    def id(self) -> NDArray[np.object_]:
        """Each job's id, as text: by default its row, counted from 1."""
        ids = self._inner.ids
        given = range(1, len(self) + 1) if ids is None else np.asarray(ids).tolist()
        return read_only(np.array([label(value) for value in given], dtype=object))

    def at_load(self, load: float, servers: float = 1) -> "Trace":
        """Returns the same jobs, with their gaps scaled so that they bring `load` per server.

        The load is the total service over the time from the first arrival to the last. Periodic
        tasks are refused, since their periods fix their gaps.
        """
        is_number = isinstance(load, Real | Decimal) and not isinstance(load, bool)
        if not (is_number and 0 < load < math.inf and servers > 0):
            raise InputError(f"load must be above 0, not {load!r}")
        tasks = self._inner.log.tasks
        if tasks:
            raise InputError(tasks.why_no_load(work_of_tasks(self) / servers, float(load)))
        arrival = self._inner.times["arrival"]
        span, work = float(arrival.offsets.max()), float(work_of(self).sum())
        if not (span and work):
            raise InputError(
                "a load needs jobs that have sizes, and that arrive at different times"
            )
        factor = work / span / servers / load
        moved = {"arrival": arrival.offsets * factor}
        due = self._inner.times.get("deadline")
        if due:
            allowed = due.offsets + float(due.origin - arrival.origin) - arrival.offsets
            moved["deadline"] = np.maximum(moved["arrival"] + allowed, 0)
        note = (
            f"the load was {work / span / servers:.4g}, so the gaps between arrivals are "
            f"multiplied by {factor:.6g} for a load of {load:g}"
        )
        if self.logged_wait is not None:
            note += "; the logged waits no longer apply"
        # The jobs have left the log's clock, but their unit and their machine are as they were.
        axis = TimeAxis(unit=arrival.axis.unit, second=arrival.axis.second)
        times = attrs.evolve(read_times("arrival", moved.pop("arrival"), instants=True), axis=axis)
        messages = (*self.messages, Message("load-scaled", "note", note))
        log = attrs.evolve(self._inner.log, counts=None, messages=messages)
        return with_log(altered(self, arrival=times, **moved), log, [*self.notes, note])


def work_of(trace: Trace) -> Floats:
    """Returns the servers' time that each job needs."""
    return trace.service if trace.width is None else trace.service * trace.width


def work_of_tasks(trace: Trace) -> float:
    """Returns how many servers a trace's periodic tasks keep busy in the long run."""
    log = inner(trace).log
    assert log.tasks
    spans = log.tasks.spans * float(log.bare_unit or 1)
    return float((work_of(trace) / spans[trace.columns[TASK] - 1]).sum())


def _sizes(service: Given, bursts: Given, has_estimates: bool) -> tuple[Times, Bursts | None]:
    """Returns each job's service, and the bursts if some job has more than one."""
    if bursts is None:
        if service is None:
            raise InputError("a trace needs each job's service, or its bursts")
        return read_times("service", service), None
    bursts = read_bursts(bursts)
    totals = bursts.totals()
    if service is not None:
        stated = read_times("service", service).values
        if stated.shape != totals.values.shape or not np.allclose(stated, totals.values, 1e-9, 0):
            raise InputError("a job's service is the sum of its bursts; give only the bursts")
    if bursts.counts.max() == 1:
        return totals, None
    if has_estimates:
        raise InputError(
            "an estimate is of a whole job, but a rule sees one burst at a time; leave out the "
            "estimates or the bursts"
        )
    return totals, bursts


def _widths(given: Given) -> Indices:
    values = read_times("width", given).values
    bad = (values < 1) | (values > _WIDEST) | (values % 1 > 0)
    if bad.any():
        row = int(np.argmax(bad))
        raise RowError(row, f"width is {values[row]:g}; give a whole number of servers, 1 or more")
    return read_only(values.astype(np.intp))


def altered(trace: Trace, **changes: object) -> Trace:
    """Returns the same trace with some of its arguments replaced."""
    arguments: Options = {**inner(trace).arguments(), "model": trace.model, **changes}
    return with_log(Trace(**arguments), inner(trace).log, notes=())


def with_log(trace: Trace, log: LogFacts, notes: Iterable[str] | None = None) -> Trace:
    """Returns the trace with what its log tells. By default its notes are the log's messages."""
    notes = texts(log.messages) if notes is None else notes
    changed = object.__new__(Trace)
    data = attrs.evolve(inner(trace), log=log)
    changed.__attrs_init__(data, trace.model, trace.logged_wait, tuple(notes))
    return changed


def with_messages(trace: Trace, messages: Iterable[Message]) -> Trace:
    """Returns the trace with these messages after its own. Its notes stay as they are."""
    log = attrs.evolve(inner(trace).log, messages=once([*trace.messages, *messages]))
    return with_log(trace, log, trace.notes)


def _kept(name: str, given: Any) -> Any:
    """Returns a copy of a column. One from polars stays so, as its text is dear to convert."""
    if type(given).__module__.startswith("polars"):
        return given.clone()
    return as_column(name, given).copy()


def _as_modelled(classes: Classes | None, model: Model, count: int) -> Classes:
    """Returns the same classes, numbered and ordered as in `model`."""
    if not isinstance(model, Model):
        raise InputError(f"model must be a Model, not {type(model).__name__}")
    if classes is None:
        if len(model.names) > 1:
            raise InputError("the model has several classes, so the trace needs a class column")
        return Classes(model.names, np.zeros(count, np.int32), True)
    if classes.names == model.names:
        return attrs.evolve(classes, stated=True)
    for name in classes.names:
        if name not in model.names:
            raise InputError("the model has no such class: " + unknown("class", name, model.names))
    codes = np.array([model.names.index(name) for name in classes.names], np.int32)
    return Classes(model.names, codes[classes.codes], True)


def unit_in(source: Trace | Model) -> str | None:
    """Returns the name of the unit of a trace's or a model's times, if that is known."""
    if isinstance(source, Model):
        return unit_of(source)
    second = inner(source).axis.second
    if second:
        return unit_named(1 / second)
    return unit_of(source.model) if source.model else None
