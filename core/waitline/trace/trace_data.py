"""What is inside a trace."""

import functools
from collections.abc import Mapping
from fractions import Fraction

import attrs
import numpy as np
from numpy.typing import ArrayLike

from waitline.messages import Message
from waitline.model.overhead import Overhead
from waitline.time.axis import TimeAxis
from waitline.time.clock import A, Clock, exact_clock, float_clock
from waitline.time.times import Times
from waitline.trace.bursts import Bursts
from waitline.trace.classes import Classes
from waitline.trace.counts import Counts
from waitline.trace.drawn import Drawn
from waitline.trace.recovered import Recovered
from waitline.trace.tasks import Tasks
from waitline.types import Column, Floats, Indices, Numbers, Options

_MOST_DRAWN = 0.2  # of the served jobs


def read_only(array: A) -> A:
    view = array.view()
    view.flags.writeable = False
    return view


@attrs.frozen
class LogFacts:
    """What a log tells beyond its jobs and its clock, and how it was read."""

    messages: tuple[Message, ...] = ()
    servers: int | None = None
    """The size of the machine, as the log states it or as its sizes were recovered for."""
    recovered: Recovered | None = None
    """How its sizes were recovered, if the log has only each job's whole time."""
    service_column: str | None = None
    """The column that was read as the service."""
    counts: Counts | None = None
    """The counts that its jobs were drawn from, if they were."""
    tasks: Tasks | None = None
    """The periodic tasks that released its jobs, if any did."""
    drawn: Mapping[str, Drawn] = attrs.field(factory=dict, hash=False)
    """Which values of "service" and "patience" were drawn, since the log lacks them."""
    served_drawn: float = 0.0
    """The share of the jobs that were served, and whose service was drawn."""
    all_started: bool = False
    """Whether it gives every job a start, so that none can have hung up."""
    overhead: Overhead = attrs.Factory(Overhead)
    """What its waits showed, if its jobs have been changed so that those no longer apply."""
    stated: tuple[tuple[str, object], ...] = ()
    """The times that came with it, each with a name, to tell whether units have been mixed."""
    bare_unit: Fraction | None = None
    """The seconds in one of the log's own numbers, if its times have been put into seconds only
    because an option has a unit. A rule's bare numbers count in this."""

    model_in_seconds: bool = False
    """Whether the trace's model counts in seconds, though it has no unit."""

    @property
    def lacks_services(self) -> bool:
        """Whether so many services were drawn that the jobs' ends show nothing of the servers."""
        return self.served_drawn > _MOST_DRAWN

    def has(self, code: str) -> bool:
        """Returns whether the reading left a message that has this code."""
        return any(message.code == code for message in self.messages)


@attrs.frozen(eq=False)
class TraceData:
    """A trace's columns as they were given, with no digit lost, and the clocks made of them."""

    times: Mapping[str, Times]
    given_classes: Classes | None
    ids: ArrayLike | None
    given_columns: Mapping[str, ArrayLike]
    widths: Indices | None
    log: LogFacts
    bursts: Bursts | None = None
    """None unless some job has more than one."""

    @property
    def axis(self) -> TimeAxis:
        return self.times["arrival"].axis

    @functools.cached_property
    def classes(self) -> Classes:
        """The jobs' classes. With none given, every job is in class "1"."""
        count = len(self.times["arrival"].values)
        return self.given_classes or Classes(("1",), np.zeros(count, np.int32), True)

    @functools.cached_property
    def columns(self) -> dict[str, Column]:
        return {name: read_only(np.asarray(column)) for name, column in self.given_columns.items()}

    @functools.cached_property
    def offered_load(self) -> float:
        """The work that the jobs bring in a unit of time, or 0 if they all arrive at once."""
        span, service = float(self.times["arrival"].offsets.max()), self.times["service"].values
        work = service.sum() if self.widths is None else (service * self.widths).sum()
        return float(work) / span if span else 0.0

    def sizes_of_visits(self) -> Floats:
        """Returns the size of each burst, or of each job if it has only one."""
        return (self.bursts.sizes if self.bursts else self.times["service"]).values

    def classes_of_visits(self) -> Classes:
        """Returns the class of each of those."""
        if not self.bursts:
            return self.classes
        return attrs.evolve(self.classes, codes=np.repeat(self.classes.codes, self.bursts.counts))

    def time(self, name: str, exact: bool) -> Numbers:
        return read_only(self.times[name].exact() if exact else self.times[name].values)

    def optional(self, name: str) -> Floats | None:
        return read_only(self.times[name].values) if name in self.times else None

    def clock(self, exact: bool) -> Clock:
        return self._exact_clock if exact else self._float_clock

    def arguments(self) -> Options:
        """Returns the arguments that make a `Trace` of the same jobs."""
        given = {"job_class": self.given_classes, "id": self.ids, "columns": self.given_columns}
        return {**self.times, **given, "width": self.widths, "bursts": self.bursts}

    @functools.cached_property
    def _float_clock(self) -> Clock:
        times = self.times
        return float_clock(
            times["arrival"], times["service"], *map(times.get, ("patience", "estimate"))
        )

    @functools.cached_property
    def _exact_clock(self) -> Clock:
        return exact_clock(self.times["arrival"], self.times["service"], self.times.get("patience"))
