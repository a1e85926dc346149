"""One class of a model's jobs."""

import math
from collections.abc import Iterator
from typing import Any

import attrs

from waitline.distributions.base import Distribution, non_negative
from waitline.distributions.light import Exponential
from waitline.errors import InputError, NoFormulaError
from waitline.model import class_keys, clients
from waitline.model.clients import CLIENT_KEYS, Clients
from waitline.model.estimates import Estimate, read_estimate
from waitline.model.markov_arrivals import MarkovArrivals, read_arrivals
from waitline.model.profile import Profile
from waitline.model.urgency import label
from waitline.specs import times_of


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
    _rate: float | Profile | None = attrs.field(default=None, converter=class_keys.read_rate)
    interarrival: Distribution | None = class_keys.optional_law("interarrival")
    arrivals: MarkovArrivals | None = attrs.field(default=None, converter=read_arrivals)
    """A Markovian arrival process: `rates` and `switching`, or `d0` and `d1`; and any `shares`."""
    service: Distribution = attrs.field(converter=class_keys.read_service)
    patience: Distribution | None = attrs.field(default=None, converter=class_keys.read_patience)
    cost: float = attrs.field(default=1.0, converter=class_keys.read_cost, validator=non_negative)
    bribe: Distribution | None = class_keys.optional_law("bribe")
    switchover: Distribution | None = class_keys.optional_law("switchover")
    width: Distribution | None = attrs.field(default=None, converter=class_keys.read_width)
    """How many servers a job holds at once: a whole number, or a distribution of those."""
    estimate: Estimate | None = attrs.field(default=None, converter=read_estimate)
    """The size that a job declares, as in "2*service"."""
    deadline: Estimate | None = attrs.field(default=None, converter=class_keys.read_deadline)
    """How long after its arrival a job is due, in the same forms."""
    columns: tuple[tuple[str, Estimate], ...] = attrs.field(default=(), converter=_columns)
    """Further numbers to draw for each job, by name and in the same forms."""
    batch: Distribution | None = attrs.field(default=None, converter=class_keys.read_batch)
    """How many jobs arrive at one instant. The rate and the gaps are then those of batches."""
    population: int | None = attrs.field(default=None, converter=class_keys.read_population)
    think: Distribution | None = attrs.field(default=None, converter=class_keys.read_think)
    """The time from the end of a client's job to its next: a length or a distribution."""
    return_chance: float | None = attrs.field(default=None, converter=class_keys.read_return_chance)
    """The chance that a job comes back after each service, for another that is drawn afresh."""
    away: Distribution | None = attrs.field(default=None, converter=class_keys.read_away)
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


OF_A_CLOSED_CLASS = ("population", "think")
RETURNING_KEYS = ("batch", *OF_A_CLOSED_CLASS, "return_chance", "away", *CLIENT_KEYS)
"""The keys for jobs that come together or come back. Each is also an option of that name."""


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


def times_of_class(job_class: JobClass) -> Iterator[tuple[str, object]]:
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
