"""A stochastic description of the jobs to come."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TypeVar

import attrs

from waitline.distributions.atomic import Atomic
from waitline.errors import InputError
from waitline.model.job_class import JobClass as JobClass
from waitline.model.job_class import clients_of as clients_of
from waitline.model.job_class import dispersion as dispersion
from waitline.model.job_class import job_rate as job_rate
from waitline.model.job_class import profile_of as profile_of
from waitline.model.job_class import timed_laws as timed_laws
from waitline.model.job_class import times_of_class
from waitline.model.job_class import work_of_a_job as work_of_a_job
from waitline.model.profile import Profile
from waitline.model.shifts import GivenShifts, Shifts
from waitline.model.station_setup import IN_A_MODEL, Speeds, StationSetup
from waitline.model.urgency import per_class, urgency
from waitline.time.units import ExactWithUnit, WithUnit, times_a_number
from waitline.types import Number

T = TypeVar("T")


def _placed(classes: Iterable[JobClass], period: Fraction | None) -> Iterator[JobClass]:
    """Yields each class with a name, and with its rates repeating by the model's period."""
    for i, c in enumerate(classes, 1):
        c = c if c.name else attrs.evolve(c, name=i)
        try:
            profile = profile_of(c)
            yield attrs.evolve(c, rate=Profile(profile.rows, period)) if profile else c
        except InputError as error:
            raise InputError(f"class {c.name!r}: {error}") from None


@attrs.frozen(init=False)
class Model:
    """Classes of jobs, the most urgent first, and the servers that they share.

    A class with no name is named by its position, counted from 1. `speeds` gives the work that
    each server does in a unit of time, where that is not 1 for all. `limit` is the most jobs that
    may be present. `shifts` pairs each time with the servers from then on. Shifts and rates repeat
    by `period`.
    """

    classes: tuple[JobClass, ...]
    servers: int
    speeds: tuple[float, ...] | None
    limit: int | None
    shifts: Shifts | None
    period: Fraction | None

    def __init__(
        self,
        classes: Iterable[JobClass],
        servers: int | GivenShifts | None = None,
        speeds: Speeds = None,
        *,
        limit: int | None = None,
        shifts: GivenShifts | None = None,
        period: Number | None = None,
    ) -> None:
        setup = StationSetup(servers, speeds, False, limit, shifts, period)
        self.__attrs_init__(tuple(_placed(classes, setup.period)), **setup.in_a_model())

    def __attrs_post_init__(self) -> None:
        if not self.classes:
            raise InputError("a model needs at least one class")
        if not self.rate:
            raise InputError("rate must be above 0, for one class at least")
        if not self.capacity:
            raise InputError("the last shift has no server, and holds for ever; give a period")
        if len({c.estimate is None for c in self.classes}) > 1:
            raise InputError("some classes have an estimate; give one to all, or to none")
        if len({tuple(dict(c.columns)) for c in self.classes}) > 1:
            raise InputError("the classes have different columns; give each one to all")
        for i, name in enumerate(self.names):
            if name in self.names[:i]:
                raise InputError(f"two classes are named {name!r}; rename one")
        for stream in streams_of(self):
            laws = (self.classes[i].arrivals for i in stream)
            shares = [law.shares for law in laws if law and law.shares]
            if max(map(math.fsum, zip(*shares, strict=True)), default=0) > 1 + 1e-6:
                raise InputError(
                    f"class {self.names[stream[0]]!r} and the others that divide its arrivals have "
                    "shares that add up to over 1"
                )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(c.name for c in self.classes)

    @property
    def rate(self) -> float:
        """The jobs of all classes that arrive per unit of time."""
        return math.fsum(map(job_rate, self.classes))

    @property
    def capacity(self) -> float:
        """The work that all the servers can do per unit of time."""
        return self._capacity

    @functools.cached_property
    def _capacity(self) -> float:
        return setup_of(self).capacity

    @property
    def load(self) -> float:
        """The work that arrives per unit of time, over the capacity."""
        return math.fsum(c.load for c in self.classes) / self.capacity

    def scaled(self, factor: float) -> "Model":
        """Returns the model with every rate multiplied by `factor`, Markovian ones too."""
        closed = [c.name for c in self.classes if c.population]
        if closed:
            raise InputError(
                f"class {closed[0]!r} is closed, so it has no rate to scale; change its population "
                "or its think"
            )
        renewal = [c.name for c in self.classes if c.interarrival and not c.poisson]
        if renewal:
            raise InputError(f"class {renewal[0]!r} has no rate to scale, but interarrival times")

        def faster(c: JobClass) -> JobClass:
            if c.arrivals:
                return attrs.evolve(c, arrivals=c.arrivals.scaled(factor))
            profile = profile_of(c)
            rate = profile.scaled(factor) if profile else times_a_number(c.rate, factor)
            return attrs.evolve(c, rate=rate, interarrival=None)

        return attrs.evolve(self, classes=tuple(map(faster, self.classes)))

    def urgency(self, order: Sequence[str] = ()) -> list[int]:
        """Returns each class's place under a rule's `order` option. The lowest goes first."""
        return urgency(self.names, True, order)

    def per_class(self, option: str, values: Sequence[T], order: Sequence[str] = ()) -> list[T]:
        """Returns each class's entry in an option that has one value, or one for each class."""
        return per_class(option, values, self.names, self.urgency(order), order)


def stated_times(model: Model) -> Iterator[tuple[str, object]]:
    """Yields every time and rate in a model, each with words to name it by."""
    if model.period:
        yield "the period", model.period
    for time, _ in model.shifts or ():
        yield "a shift's time", time
    costly = any(isinstance(c.cost, WithUnit) for c in model.classes)
    for job_class in model.classes:
        whose = f" of class {job_class.name!r}" if len(model.classes) > 1 else ""
        if costly:
            yield f"the cost{whose}", job_class.cost
        for name, value in times_of_class(job_class):
            yield name + whose, value


def unit_of(model: Model) -> str | None:
    """Returns "s" if anything in the model was given with a unit, since it is then in seconds."""
    stated = (isinstance(value, WithUnit | ExactWithUnit) for _, value in stated_times(model))
    return "s" if any(stated) else None


def streams_of(model: Model) -> list[list[int]]:
    """Returns the places of the classes, grouped by the independent stream that brings them."""
    streams: dict[object, list[int]] = {}
    for i, c in enumerate(model.classes):
        shared = c.arrivals and c.arrivals.shares and (c.arrivals.d0, c.arrivals.d1)
        streams.setdefault(shared or i, []).append(i)
    return list(streams.values())


def setup_of(model: Model) -> StationSetup:
    """Returns a model's station, with the clients of its classes."""
    by_class = ((c.name, clients_of(c)) for c in model.classes if _may_have_clients(c))
    station = {name: getattr(model, name) for name in IN_A_MODEL}
    return StationSetup(**station, clients=tuple(pair for pair in by_class if pair[1]))


def _may_have_clients(job_class: JobClass) -> bool:
    return bool(job_class.timeout or job_class.retries or job_class.retry_chance)


def arriving(model: Model) -> Model:
    """Returns the model without the classes whose rate is 0."""
    return attrs.evolve(model, classes=tuple(c for c in model.classes if c.rate))


def widest(model: Model) -> int:
    """Returns the most servers that one of its jobs may hold."""
    laws = (c.width for c in model.classes if isinstance(c.width, Atomic))
    return int(max((law.support()[1] for law in laws), default=1))


def model_at(setup: StationSetup, classes: Iterable[JobClass]) -> Model:
    return Model(classes, **setup.in_a_model())
