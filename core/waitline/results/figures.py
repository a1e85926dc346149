"""The definition of each figure of a Summary.

Replays, simulations, predictions, sweeps, tables and goals all take a figure's meaning from here.
To add a share of all jobs, give Summary a field for it and define it below.
"""

import enum
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from waitline.facade import inner
from waitline.results.states import ABANDONED, LOST, TIMED_OUT
from waitline.time.exact import meant
from waitline.time.times import LONGEST
from waitline.types import Column, Flags, Floats

Run: TypeAlias = Any
"""A waitline.Run. That class is built on this module, and so cannot be imported here."""

_SHORTEST = 10  # for a bounded slowdown: seconds, in the literature on parallel jobs


class Kind(enum.Enum):
    """What a figure is measured in."""

    TIME = enum.auto()
    SHARE = enum.auto()
    RATIO = enum.auto()
    JOBS = enum.auto()
    RATE = enum.auto()


class Combined(enum.Enum):
    """How the figure of all jobs follows from those of the classes."""

    BY_ARRIVALS = enum.auto()
    """It is their mean, weighted by each class's arrivals."""
    BY_JOBS_COUNTED = enum.auto()
    """It is their mean, weighted by how many jobs of each class it is over."""
    SUM = enum.auto()
    SAME = enum.auto()
    """It belongs to the station, so every class has the same."""


def _like_the_heading() -> Any:
    return attrs.Factory(lambda figure: figure.heading, takes_self=True)


@attrs.frozen(eq=False)
class Definition:
    """One figure. In any of its headings, "{within}" stands for the time of the service level."""

    name: str
    """Its key in JSON, and its field in Summary."""
    kind: Kind
    heading: str
    """What stands over its column, in a table of replays or of intervals."""
    label: str = _like_the_heading()
    """What it is called in the table of a prediction or a simulation."""
    page_heading: str = _like_the_heading()
    """What stands over its column, on the web page about a model."""
    words: str = _like_the_heading()
    """What it is called in a sentence, after "the"."""
    lower_is_better: bool | None = True
    """It is None if neither way is better."""
    combined: Combined = Combined.BY_ARRIVALS
    of_jobs: Callable[[Run], Column] | None = None
    """If it is a mean over jobs: returns each job's value, by row. For a share that is a flag."""
    among: Callable[[Run], Flags] | None = None
    """If that mean is over only some jobs: returns whether each, by row, is one of them."""
    applies_to: Callable[[Run], bool] = lambda run: True
    """Returns whether a run has the figure at all. If it has not, no job is looked at."""
    otherwise: float | None = None
    """What a summary says of the figure where it does not apply."""
    needs: Literal["within", "patience", "limit", "timeout"] | None = None
    """The option without which a sweep cannot be sure to have the figure."""

    @property
    def is_time(self) -> bool:
        return self.kind is Kind.TIME

    @property
    def is_share(self) -> bool:
        return self.kind is Kind.SHARE


FIGURES: dict[str, Definition] = {}
"""Every figure, by its name. Simulations and sweeps report them in this order."""


def over_jobs() -> list[Definition]:
    """Returns the figures that are worked out job by job."""
    return [figure for figure in FIGURES.values() if figure.of_jobs]


def over_all_jobs(kind: Kind) -> list[Definition]:
    """Returns the means of this kind in which every job counts. A simulation gives intervals."""
    return [figure for figure in over_jobs() if figure.kind is kind and not figure.among]


def swept() -> list[Definition]:
    """Returns the figures that a sweep has rows for."""
    return [WAIT, SOJOURN, *over_all_jobs(Kind.SHARE), ATTEMPTS_PER_JOB, GOODPUT, THROUGHPUT]


def _define(name: str, kind: Kind, heading: str, **more: Any) -> Definition:
    FIGURES[name] = Definition(name, kind, heading, **more)
    return FIGURES[name]


def _served(run: Run) -> Flags:
    served: Flags = inner(run).ticks.served
    return served


def _served_in_time(run: Run) -> Flags:
    limit = meant(run.within) if run.engine == "exact" else run.within
    return np.asarray(_served(run) & (run.wait <= limit), dtype=bool)


def _served_with_a_size(run: Run) -> Flags:
    return np.asarray(_served(run) & (run.service > 0), dtype=bool)


def _slowdowns(run: Run) -> Floats:
    """Returns floats, since exact ratios have no common denominator to speak of."""
    ratios, counted = np.full(len(run.trace), np.nan), _served_with_a_size(run)
    with np.errstate(over="ignore"):
        np.divide(run.sojourn, run.service, out=ratios, where=counted, casting="unsafe")
    np.minimum(ratios, LONGEST, out=ratios)
    return ratios


def _bounded_slowdowns(run: Run) -> Floats:
    """Returns each slowdown, with no size under ten seconds and no ratio under 1."""
    shortest = float(_SHORTEST * (inner(run.trace).axis.second or 1))
    sizes = np.maximum(np.asarray(run.service, float), shortest)
    ratios: Floats = np.asarray(run.sojourn, float) / sizes
    return np.maximum(ratios, 1, out=ratios)


def _has_deadlines(run: Run) -> bool:
    return inner(run).ticks.due is not None


def _with_a_deadline(run: Run) -> Flags:
    ticks = inner(run).ticks
    if ticks.due is None:
        return np.zeros(len(run.trace), bool)
    return np.asarray(ticks.by_row(ticks.due < np.inf), dtype=bool)


def _not_served_by_the_deadline(run: Run) -> Flags:
    with np.errstate(invalid="ignore"):  # an exact replay has NaN among its fractions
        return ~np.asarray(run.lateness <= 0, dtype=bool)


# Means over all jobs.

WAIT = _define("wait", Kind.TIME, "mean wait", label="wait", of_jobs=lambda run: run.wait)
SOJOURN = _define(
    "sojourn", Kind.TIME, "mean sojourn", label="sojourn", of_jobs=lambda run: run.sojourn
)
DELAY = _define("delay", Kind.TIME, "mean delay", label="delay", of_jobs=lambda run: run.delay)
WASTED = _define(
    "wasted",
    Kind.TIME,
    "mean wasted",
    label="wasted",
    of_jobs=lambda run: run.wasted,
    applies_to=lambda run: inner(run).ticks.wasted is not None,
)
P_WAIT = _define(
    "p_wait",
    Kind.SHARE,
    "waited",
    label="P(wait)",
    page_heading="wait at all",
    words="share that waits",
    of_jobs=lambda run: run.wait > 0,
)
P_ABANDON = _define(
    "p_abandon",
    Kind.SHARE,
    "abandoned",
    label="P(abandon)",
    page_heading="abandon",
    words="share that abandons",
    of_jobs=lambda run: inner(run).ticks.left_as(ABANDONED),
    applies_to=lambda run: run.trace.patience is not None,
    otherwise=0.0,
    needs="patience",
)
SERVICE_LEVEL = _define(
    "service_level",
    Kind.SHARE,
    "within {within}",
    words="share served within {within}",
    lower_is_better=False,
    of_jobs=_served_in_time,
    applies_to=lambda run: run.within is not None,
    needs="within",
)
P_LOST = _define(
    "p_lost",
    Kind.SHARE,
    "lost",
    label="P(lost)",
    words="share that is lost",
    of_jobs=lambda run: inner(run).ticks.left_as(LOST),
    applies_to=lambda run: bool(inner(run).setup.limit or inner(run).ticks.loses),
    needs="limit",
)
P_TIMED_OUT = _define(
    "p_timed_out",
    Kind.SHARE,
    "timed out",
    label="P(timeout)",
    words="share that times out",
    of_jobs=lambda run: inner(run).ticks.left_as(TIMED_OUT),
    applies_to=lambda run: any(clients.timeout for _, clients in inner(run).setup.clients),
    needs="timeout",
)
ATTEMPTS_PER_JOB = _define(
    "attempts_per_job",
    Kind.RATIO,
    "attempts a job",
    words="number of attempts for each job",
    of_jobs=lambda run: run.attempts.astype(float),
    applies_to=lambda run: inner(run).ticks.attempts is not None,
)

# Means over some of the jobs.

SLOWDOWN = _define(
    "slowdown",
    Kind.RATIO,
    "slowdown",
    combined=Combined.BY_JOBS_COUNTED,
    of_jobs=_slowdowns,
    among=_served_with_a_size,
)
BOUNDED_SLOWDOWN = _define(
    "bounded_slowdown",
    Kind.RATIO,
    "bounded slowdown",
    combined=Combined.BY_JOBS_COUNTED,
    of_jobs=_bounded_slowdowns,
    among=_served,
    applies_to=lambda run: run.trace.width is not None,
)
LATENESS = _define(
    "lateness",
    Kind.TIME,
    "mean lateness",
    label="lateness",
    combined=Combined.BY_JOBS_COUNTED,
    of_jobs=lambda run: run.lateness,
    among=lambda run: _with_a_deadline(run) & _served(run),
    applies_to=_has_deadlines,
)
P_LATE = _define(
    "p_late",
    Kind.SHARE,
    "late",
    words="share that is late",
    combined=Combined.BY_JOBS_COUNTED,
    of_jobs=_not_served_by_the_deadline,
    among=_with_a_deadline,
    applies_to=_has_deadlines,
)

# Those that follow from the means above or from the station, or that only a formula gives.

WAIT_GIVEN_WAIT = _define(
    "wait_given_wait", Kind.TIME, "if waiting", combined=Combined.BY_JOBS_COUNTED
)
COMPLETION = _define("completion", Kind.TIME, "completion")
NUMBER_WAITING = _define("number_waiting", Kind.JOBS, "queued", combined=Combined.SUM)
NUMBER_IN_SERVICE = _define(
    "number_in_service", Kind.JOBS, "in service", combined=Combined.SUM, lower_is_better=None
)
QUEUE_LENGTH = _define("queue_length", Kind.JOBS, "queue", combined=Combined.SUM)
UTILISATION = _define(
    "utilisation",
    Kind.SHARE,
    "busy",
    page_heading="servers busy",
    combined=Combined.SUM,
    lower_is_better=None,
)
ON_DUTY = _define("on_duty", Kind.TIME, "on duty", combined=Combined.SAME, lower_is_better=None)
OVERTIME = _define("overtime", Kind.TIME, "overtime", combined=Combined.SUM)
JOBS = _define("jobs", Kind.JOBS, "jobs", combined=Combined.SUM, lower_is_better=None)
JOBS_SERVED = _define("served", Kind.JOBS, "served", combined=Combined.SUM, lower_is_better=False)
JOBS_ABANDONED = _define("abandoned", Kind.JOBS, "abandoned", combined=Combined.SUM)
JOBS_LOST = _define("lost", Kind.JOBS, "lost", combined=Combined.SUM)
JOBS_TIMED_OUT = _define("timed_out", Kind.JOBS, "timed out", combined=Combined.SUM)
ATTEMPTS = _define("attempts", Kind.JOBS, "attempts", combined=Combined.SUM)
GOODPUT = _define("goodput", Kind.RATE, "goodput", combined=Combined.SUM, lower_is_better=False)
WASTED_SHARE = _define(
    "wasted_share",
    Kind.SHARE,
    "wasted work",
    words="share of the work that is wasted",
    combined=Combined.BY_JOBS_COUNTED,
)
THROUGHPUT = _define(
    "throughput", Kind.RATE, "throughput", combined=Combined.SUM, lower_is_better=False
)

UNSERVED = (P_ABANDON, P_LOST, P_TIMED_OUT)
"""The shares of the jobs that leave unserved."""
