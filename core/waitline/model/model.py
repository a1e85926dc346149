"""A stochastic description of the jobs to come."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from numbers import Real
from typing import Any, TypeVar

import attrs

from waitline.distributions import distribution
from waitline.distributions.atomic import Atomic
from waitline.distributions.base import Distribution, non_negative
from waitline.distributions.light import Exponential
from waitline.errors import InputError, NoFormulaError, require_count
from waitline.model import clients
from waitline.model.clients import CLIENT_KEYS, Clients
from waitline.model.estimates import Estimate, number_or_distribution, read_estimate
from waitline.model.markov_arrivals import MarkovArrivals, read_arrivals
from waitline.model.profile import Profile, read_profile
from waitline.model.shifts import GivenShifts, Shifts
from waitline.model.station_setup import IN_A_MODEL, Speeds, StationSetup
from waitline.model.urgency import label, per_class, urgency
from waitline.specs import parse_number, times_of
from waitline.time.lengths import rate_with_unit
from waitline.time.units import ExactWithUnit, WithUnit, times_a_number
from waitline.types import Number

T = TypeVar("T")


def _required(name: str) -> Callable[[object], Distribution]:
    def convert(given: object) -> Distribution:
        try:
            return distribution(given)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    return convert


def _optional(name: str) -> Any:
    return attrs.field(default=None, converter=attrs.converters.optional(_required(name)))


def _patience(given: object) -> Distribution | None:
    return None if given is None else _required("patience")(given)


def _number(name: str, given: object) -> float:
    try:
        if isinstance(given, str):
            return parse_number(given)
        if isinstance(given, Real) and not isinstance(given, bool):
            return float(given)
    except ValueError:
        pass
    except OverflowError:
        raise InputError(f"{name} is beyond the range of floats; use another unit") from None
    example = ", or a rate such as 100/h" if name == "rate" else ""
    raise InputError(f"{name} must be a number{example}, not {given!r}")


def _rate(given: object) -> float | Profile | None:
    if isinstance(given, Profile | WithUnit):
        return given
    with_unit = rate_with_unit(given) if isinstance(given, str) else None
    if with_unit is not None:
        return with_unit
    if isinstance(given, Iterable) and not isinstance(given, str):
        return read_profile(given)
    if given is not None and not 0 <= _number("rate", given) < math.inf:
        raise InputError(f"rate must be above 0 and finite, or 0 for no jobs, not {given}")
    return None if given is None else _number("rate", given)


def _cost(given: object) -> float:
    if isinstance(given, str):
        given = rate_with_unit(given) or given
    return given if isinstance(given, WithUnit) else _number("cost", given)


def _whole_numbers(name: str, given: object) -> Distribution | None:
    if given is None:
        return None
    try:
        law = number_or_distribution(given)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not (isinstance(law, Atomic) and all(w >= 1 and w % 1 == 0 for w in law.atoms[0])):
        raise InputError(
            f"{name} must be a whole number from 1, or a distribution of those such as "
            "discrete:values=1,8:probs=0.9,0.1"
        )
    return law


def _width(given: object) -> Distribution | None:
    return _whole_numbers("width", given)


def _batch(given: object) -> Distribution | None:
    law = _whole_numbers("batch", given)
    return law if law and law.moment(1) > 1 else None


def _population(given: object) -> int | None:
    return None if given is None else require_count("population", given, 1)


def _think(given: object) -> Distribution | None:
    return clients.read_length_or_law("think", given)


def _away(given: object) -> Distribution | None:
    return clients.read_length_or_law("away", given)


def _return_chance(given: object) -> float | None:
    chance = clients.read_share("return_chance", given)
    if chance == 1:
        raise InputError("return_chance must be below 1, or no job would ever leave")
    return chance or None


def _deadline(given: object) -> Estimate | None:
    return read_estimate(given, "deadline")


def _columns(given: Any) -> tuple[tuple[str, Estimate], ...]:
    try:
        laws = {str(name): law for name, law in dict(given).items()}
    except (TypeError, ValueError):
        raise InputError(
            'columns must be a table, as in { flow = "empirical:values=1,2" }'
        ) from None
    reserved = {"arrival", "class", "id", *(field.alias for field in attrs.fields(JobClass))}
    for name in reserved & laws.keys():
        raise InputError(f"columns: {name!r} has a meaning of its own; choose another name")
    estimates = {name: read_estimate(laws[name], name) for name in sorted(laws)}
    return tuple((name, estimate) for name, estimate in estimates.items() if estimate)


def _service(given: object) -> Distribution:
    return _required("service")(given)


@attrs.frozen(kw_only=True)
class JobClass:
    """One stream of jobs: Poisson at `rate`, renewal with `interarrival` gaps, or `arrivals`.

    A closed class has a `population` in place of those. Each of its clients thinks, sends a job,
    and waits for it. The keys from `timeout` on are as the options of `replay`.

    The rate may be 0. A prediction for the class is then what one of its jobs would meet. It may
    also pair each time with the rate from then on, and repeats by the model's period.
    A distribution is a spec such as "exponential:mean=1", or a frozen scipy distribution.
    """

    name: str = attrs.field(default="", converter=label)
    _rate: float | Profile | None = attrs.field(default=None, converter=_rate)
    interarrival: Distribution | None = _optional("interarrival")
    arrivals: MarkovArrivals | None = attrs.field(default=None, converter=read_arrivals)
    """A Markovian arrival process: `rates` and `switching`, or `d0` and `d1`; and any `shares`."""
    service: Distribution = attrs.field(converter=_service)
    patience: Distribution | None = attrs.field(default=None, converter=_patience)
    cost: float = attrs.field(default=1.0, converter=_cost, validator=non_negative)
    bribe: Distribution | None = _optional("bribe")
    switchover: Distribution | None = _optional("switchover")
    width: Distribution | None = attrs.field(default=None, converter=_width)
    """How many servers a job holds at once: a whole number, or a distribution of those."""
    estimate: Estimate | None = attrs.field(default=None, converter=read_estimate)
    """The size that a job declares, as in "2*service"."""
    deadline: Estimate | None = attrs.field(default=None, converter=_deadline)
    """How long after its arrival a job is due, in the same forms."""
    columns: tuple[tuple[str, Estimate], ...] = attrs.field(default=(), converter=_columns)
    """Further numbers to draw for each job, by name and in the same forms."""
    batch: Distribution | None = attrs.field(default=None, converter=_batch)
    """How many jobs arrive at one instant. The rate and the gaps are then those of batches."""
    population: int | None = attrs.field(default=None, converter=_population)
    think: Distribution | None = attrs.field(default=None, converter=_think)
    """The time from the end of a client's job to its next: a length or a distribution."""
    return_chance: float | None = attrs.field(default=None, converter=_return_chance)
    """The chance that a job comes back after each service, for another that is drawn afresh."""
    away: Distribution | None = attrs.field(default=None, converter=_away)
    """The time until it comes back, which is 0 by default."""
    timeout: float | None = attrs.field(default=None, converter=clients.read_timeout)
    no_cancel: bool = attrs.field(default=False, converter=clients.read_no_cancel)
    retries: float | None = attrs.field(default=None, converter=clients.read_retries)
    backoff: Distribution | None = attrs.field(default=None, converter=clients.read_backoff)
    backoff_growth: float | None = attrs.field(default=None, converter=clients.read_growth)
    max_backoff: float | None = attrs.field(default=None, converter=clients.read_max_backoff)
    jitter: float | None = attrs.field(default=None, converter=clients.read_jitter)
    retry_chance: float | None = attrs.field(default=None, converter=clients.read_retry_chance)

    def __attrs_post_init__(self) -> None:
        sources = [self._rate is not None, self.interarrival, self.arrivals, self.population]
        if sum(map(bool, sources)) != 1:
            raise InputError(
                "give exactly one of rate (for Poisson arrivals), interarrival and arrivals, or "
                "else a population"
            )
        _check_returns(self)
        if self.interarrival and not 0 < self.interarrival.moment(1) < math.inf:
            raise InputError("interarrival must have a mean that is above 0 and finite")
        if self.service.moment(1) == math.inf:
            raise InputError("service has an infinite mean; lighten its tail, or bound it")

    @property
    def rate(self) -> float:
        """Arrivals per unit of time, of batches if it has those; on average, if that changes.

        For a closed class it is the rate at which jobs would come if none had to wait.
        """
        if self.population and self.think:
            return self.population / (self.think.moment(1) + work_of_a_job(self))
        if isinstance(self._rate, Profile):
            return self._rate.mean
        if self.arrivals:
            return self.arrivals.rate
        return 1 / self.gaps.moment(1) if self._rate is None else self._rate

    @property
    def gaps(self) -> Distribution:
        """The time between arrivals, however it was given."""
        if self.arrivals or self.population:
            raise NoFormulaError(f"the gaps of class {self.name!r} depend on one another")
        if self._rate is not None and self.rate == 0:
            raise InputError(f"class {self.name!r} has a rate of 0, so it has no gaps")
        return self.interarrival or Exponential(1 / self.rate)

    @property
    def poisson(self) -> bool:
        """Whether its arrivals are Poisson at a constant rate."""
        if self.interarrival is None:
            return not (self.arrivals or self.population or isinstance(self._rate, Profile))
        return isinstance(self.interarrival, Exponential)

    @property
    def load(self) -> float:
        """The work that arrives per unit of time."""
        servers = self.width.moment(1) if self.width else 1
        return job_rate(self) * work_of_a_job(self) * servers


def _check_returns(job_class: JobClass) -> None:
    """Refuse the keys about jobs that come back, where they have no meaning together."""
    retries = clients_of(job_class).most_retries
    if bool(job_class.population) != bool(job_class.think):
        raise InputError(
            'a closed class needs both population and think, as in 6 and "exp:10"; think may be 0'
        )
    if job_class.think and not job_class.think.moment(1) + job_class.service.moment(1) > 0:
        raise InputError("think or service must take some time")
    if job_class.think and job_class.think.moment(1) == math.inf:
        raise InputError("think has an infinite mean; lighten its tail, or bound it")
    if job_class.population and job_class.batch:
        raise InputError("a client of a closed class has one job at a time; leave batch out")
    if job_class.away and not job_class.return_chance:
        raise InputError("away is the time until a job returns, so give a return_chance above 0")
    if job_class.return_chance and job_class.estimate:
        raise InputError(
            "an estimate is of a whole job, but a rule sees one visit at a time; leave out "
            "estimate or return_chance"
        )
    if job_class.population and job_class.deadline and (retries or job_class.return_chance):
        raise InputError(
            "in a closed class, a job that comes back cannot keep its deadline; leave that out"
        )


def clients_of(job_class: JobClass) -> Clients:
    return Clients(**{key: getattr(job_class, key) for key in CLIENT_KEYS})


def job_rate(job_class: JobClass) -> float:
    """Returns the jobs that arrive per unit of time, each member of a batch being one."""
    return job_class.rate * job_class.batch.moment(1) if job_class.batch else job_class.rate


def work_of_a_job(job_class: JobClass) -> float:
    """Returns the mean service of a job over all its returns, with no retry."""
    return job_class.service.moment(1) / (1 - (job_class.return_chance or 0))


def profile_of(job_class: JobClass) -> Profile | None:
    rate = attrs.asdict(job_class, recurse=False)["_rate"]
    return rate if isinstance(rate, Profile) else None


def dispersion(job_class: JobClass) -> float:
    """Returns the variance of a class's long-run count over the mean: its gaps' cv squared."""
    if job_class.arrivals:
        return job_class.arrivals.dispersion
    return max(job_class.gaps.moment(2) * job_class.rate * job_class.rate - 1, 0.0)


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
        for name, value in _times_of_class(job_class):
            yield name + whose, value


def _times_of_class(job_class: JobClass) -> Iterator[tuple[str, object]]:
    profile = profile_of(job_class)
    if profile:
        for time, rate in profile.rows:
            yield "a rate's time", time
            yield f"the rate from time {float(time):g}", rate
    elif job_class.arrivals:
        yield from job_class.arrivals.stated
    elif not (job_class.interarrival or job_class.population):
        yield "the rate", job_class.rate
    for key, law in timed_laws(job_class).items():
        for _, value in times_of(law):
            yield f"the {key}", value
    for key, length in clients_of(job_class).times():
        yield f"the {key}", length


def timed_laws(job_class: JobClass) -> dict[str, Distribution]:
    """Returns the distributions of a class that are of lengths of time, by their keys."""
    keys = ("interarrival", "service", "patience", "switchover", "think", "away")
    laws = {key: getattr(job_class, key) for key in keys}
    for key, drawn in (("deadline", job_class.deadline), ("estimate", job_class.estimate)):
        if drawn and not drawn.relative:
            laws[key] = drawn.law
    return {key: law for key, law in laws.items() if law}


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
