"""The base class of every discipline."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, ClassVar

import attrs
from numpy.typing import ArrayLike

from waitline.engine.scheduler import Scheduler
from waitline.engine.station import Station
from waitline.errors import NoFormulaError, PluginError
from waitline.maths import Duration, Spell
from waitline.maths.numbers import numbers_if_blind
from waitline.model.model import Model
from waitline.plugin.choices import Choices
from waitline.ranks.jobs import Jobs
from waitline.ranks.scheduling import scheduler_for
from waitline.results.results import Figure
from waitline.types import Floats, Transform


@attrs.frozen(kw_only=True)
class Traits:
    """What a discipline claims of itself. The laws that bind it follow from these.

    Every claim is tested. None claims nothing: the laws then go by what they see it do.
    """

    preemptive: bool | None = False
    """It may interrupt or slow a job that has started."""
    work_conserving: bool | None = True
    """No server idles while a job waits, and no work is lost or repeated."""
    blind: bool | None = None
    """Its choices do not depend on a job's size or on what remains of it."""
    shift_invariant: bool | None = True
    """Its choices do not depend on what time it is, only on differences of times."""
    scale_invariant: bool | None = True
    """Its choices do not depend on the unit of time: it has no threshold or quantum."""
    reserves: bool | None = None
    """With true estimates, no later job delays the start of the one that has waited longest."""
    drops: bool | None = False
    """It may send jobs away unserved. It can still conserve the work of the others."""


@attrs.frozen
class Means:
    """A predictor's answer for one class. Sojourn follows from the wait."""

    wait: float
    delay: float | None = attrs.field(default=None, kw_only=True)
    completion: float | None = attrs.field(default=None, kw_only=True)
    number_in_service: float | None = attrs.field(default=None, kw_only=True)
    wasted: float | None = attrs.field(default=None, kw_only=True)
    p_lost: float | None = attrs.field(default=None, kw_only=True)
    p_wait: float | None = attrs.field(default=None, kw_only=True)
    wait_given_wait: float | None = attrs.field(default=None, kw_only=True)
    """Needed only where `p_wait` may be too small to divide by."""
    p_abandon: float | None = attrs.field(default=None, kw_only=True)
    utilisation: float | None = attrs.field(default=None, kw_only=True)
    """The share of the servers' time that goes to this class."""
    service_level: Callable[[float], float] | None = attrs.field(default=None, kw_only=True)
    """The share of arrivals that are served, having waited no more than a given time."""
    sojourn: float | None = attrs.field(default=None, kw_only=True)
    """Needed only where jobs do not receive their class's mean service."""
    corners: Sequence[float] = attrs.field(default=(), kw_only=True, repr=False)
    """The sizes at which `wait_by_size` jumps or bends."""
    wait_by_size: Callable[[Floats], Any] | None = attrs.field(default=None, kw_only=True)
    """The mean wait at each of an array of sizes. A blind rule without preemption needs none."""
    wait_distribution: Duration | None = attrs.field(default=None, kw_only=True, repr=False)
    sojourn_distribution: Duration | None = attrs.field(default=None, kw_only=True, repr=False)
    """A blind rule without preemption needs none."""
    approximation: str | None = attrs.field(default=None, kw_only=True)
    """If it is not exact: what it is, as in "the limit of many servers"."""
    throughput: float | None = attrs.field(default=None, kw_only=True)
    """The jobs that end in a unit of time, served or not. A closed class must have it."""
    attempts_per_job: float | None = attrs.field(default=None, kw_only=True)
    queue_length: float | None = attrs.field(default=None, kw_only=True)
    """Needed only with retries, since a job that backs off waits outside the line."""

    @classmethod
    def from_transform(cls, wait: Transform | Duration, **more: Any) -> "Means":
        """Returns the means, and all else that follows from the transform of the wait."""
        time = wait if isinstance(wait, Duration) else Duration(wait)
        return cls(time.mean, wait_distribution=time, **more)


# A plugin that lists no features was written for these. Never add to them.
RELEASED_FEATURES = frozenset(
    {
        "servers",
        "speeds",
        "limit",
        "shifts",
        "changing_rates",
        "interarrival",
        "arrivals",
        "patience",
    }
)


class Discipline:
    """A scheduling rule and its predictor.

    A subclass sets `name`, and defines either `rank` or `scheduler`. If it is an attrs class, its
    fields are the options of its spec. The first line of its docstring describes it to users.
    """

    name: ClassVar[str]

    examples: ClassVar[Sequence[str]] = ()
    """Options to show and to test it with, each as they follow the name in a spec."""

    example_columns: ClassVar[Mapping[str, Sequence[object]]] = {}
    """The values that the laws' examples should give to `class`, or to a further column."""

    predicts: ClassVar[str] = "mean waits"
    """What its predictor covers, if it has one."""

    handles: ClassVar[Collection[str]] = RELEASED_FEATURES
    """The features of a model that its predictor may be asked about. It is never asked about
    another, so it cannot answer for one that is newer than it is. A subclass inherits only those
    of the default, and must list any others again."""

    aliases: ClassVar[Sequence[str]] = ()
    """Other names that it goes by. Any discipline's own name wins over them."""

    counterpart: ClassVar[str] = ""
    """The same rule with preemption if this has none, or the reverse, for `preempt=yes|no`."""

    time_options: ClassVar[Sequence[str]] = ()
    """Its options that are lengths of time, and so may have a unit."""

    gives_way: ClassVar[bool] = False
    """Whether another plugin may take its name, as with the newer built-ins."""

    quantum: float | None = None
    """How much service a job gets between looks at a rank that rises along a curve."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        inherited = () if "handles" in vars(cls) else cls.handles
        if isinstance(inherited, Collection) and not RELEASED_FEATURES.issuperset(inherited):
            cls.handles = RELEASED_FEATURES.intersection(inherited)

    @property
    def traits(self) -> Traits:
        return Traits()

    @property
    def continuous(self) -> bool:
        """Returns whether a rising rank is watched at all times, not just as jobs come and go."""
        return True

    def rank(self, jobs: Jobs) -> ArrayLike:
        """Returns a numpy expression over `jobs`.

        The lowest is served first, ties in order of arrival.
        """
        raise PluginError("defines neither rank nor scheduler")

    def grounds(self, service: float, age: float, waited: float) -> Mapping[str, float]:
        """Returns the figures by which its own scheduler chooses a job, for a report's steps."""
        return {}

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        """Returns a fresh scheduler for one replay. By default, the one that serves by `rank`."""
        return scheduler_for(
            self.rank,
            station,
            jobs,
            preemptive=self.traits.preemptive is not False,
            continuous=self.continuous,
            quantum=self.quantum,
        )

    @classmethod
    def options_to_try(cls, choices: Choices) -> Iterable[str]:
        """Returns the options under which it may have made a log's choices, for `infer` to score.

        Each is as it follows the name in a spec. The empty one stands for the defaults.
        """
        return [""]

    def predict(self, model: Model) -> Sequence[Means]:
        """Returns the steady-state means for each class of `model`, in its order.

        Raises NoFormulaError, saying what it would need, for a model that it does not cover. By
        default the means are derived from `rank`.
        """
        if not derives(type(self)):
            raise NoFormulaError("its plugin supplies no predictor, and no rank to derive one from")
        from waitline.ranks.derived import Derived

        preemptive = self.traits.preemptive is not False
        derived = Derived(self.rank, model, preemptive, self.continuous)
        by_size = derived.by_size()
        return [
            Means(wait, delay=None if preemptive else wait, wait_by_size=partial(by_size, i))
            for i, wait in enumerate(derived.waits()[:, 0].tolist())
        ]

    def predict_over_time(
        self, model: Model, edges: Sequence[Fraction], within: float | None
    ) -> Sequence[Spell]:
        """Returns the means between each two `edges`, where the rates or servers may change.

        No rate changes between two edges, and all classes are taken to fare alike.
        """
        raise NoFormulaError("it has no formula for rates or shifts that change with time")

    def number_in_system(self, model: Model, most: int) -> Floats:
        """Returns the shares of time with 0 to `most` jobs present.

        By default, what its traits settle.
        """
        traits = self.traits
        if not (traits.blind and traits.work_conserving and traits.drops is False):
            raise NoFormulaError(
                "the number in the system is known only for blind rules that never idle"
            )
        if traits.preemptive is not False and any(c.patience for c in model.classes):
            raise NoFormulaError("with preemption, the number in the system needs patient jobs")
        alike = len({c.service for c in model.classes}) == 1
        return numbers_if_blind(model, most, traits.preemptive is False and alike)

    def figures(self, model: Model) -> Mapping[str, Figure]:
        """Returns further predictions by name: each a number, a flag, or a list of rows."""
        return {}

    def conservation(self, model: Model) -> tuple[Sequence[float], float] | None:
        """Returns any law of its own: class weights, and the weighted sum of the mean waits."""
        return None

    def allowance(self, jobs: Jobs) -> ArrayLike | None:
        """Returns how long after its arrival each job is due, if not by the `deadline` column."""
        return None


def derives(cls: type[Discipline]) -> bool:
    """Returns whether a rule is replayed by its rank alone, so a predictor may be derived."""
    return cls.scheduler is Discipline.scheduler


def summary_of(cls: type[Discipline]) -> str:
    return inspect.cleandoc(cls.__doc__ or "").partition("\n")[0]
