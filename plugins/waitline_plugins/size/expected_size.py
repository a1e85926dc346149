"""Rules that know only the distribution of a job's size (Kleinrock 1976, section 3.9)."""

from collections.abc import Callable
from typing import Any, Literal

import attrs
import numpy as np

from waitline import Choices, Discipline, Jobs, Means, Model, Traits
from waitline.maths import known
from waitline_plugins.common.checks import positive
from waitline_plugins.common.returning.choose import WITH_BATCHES
from waitline_plugins.common.types import Floats, Rank
from waitline_plugins.priority.class_means import means_by_place
from waitline_plugins.size.cost import costs, per_cost, rounded
from waitline_plugins.size.index_tables import Table, gittins, gittins_at, remaining


@attrs.frozen
class ShortestExpectedTime(Discipline):
    """The class with the least mean service first."""

    name = "sept"
    predicts = "distributions; M/M/N, with or without abandonment; means with batches"
    handles = WITH_BATCHES

    weighted: bool = False
    preempt: Literal["no", "resume"] = "no"

    @property
    def traits(self) -> Traits:
        return Traits(preemptive=self.preempt == "resume", blind=True)

    @classmethod
    def options_to_try(cls, choices: Choices) -> list[str]:
        return [""] if len(choices.classes) > 1 else []

    def rank(self, jobs: Jobs) -> Rank:
        means = jobs.numbers([law.moment(1) for law in jobs.distributions()])
        return per_cost(
            (means if self.weighted else rounded(means))[jobs.class_index], jobs, self.weighted
        )

    def predict(self, model: Model) -> list[Means]:
        means = np.array([c.service.moment(1) for c in model.classes])
        weights = costs(model, self.weighted)
        with np.errstate(divide="ignore", invalid="ignore"):
            ranks = np.where(weights, means / weights, np.inf)
        return means_by_place(model, rounded(ranks).tolist(), self.preempt == "resume")


@attrs.frozen
class CostOverMean(ShortestExpectedTime):
    """The class with the highest cost for its mean service first: sept, weighted."""

    name = "cmu"
    handles = WITH_BATCHES

    weighted: bool = attrs.field(default=True, init=False)


@attrs.frozen
class ShortestExpectedRemaining(Discipline):
    """The least mean remaining service, given a job's class and age, first."""

    name = "serpt"
    traits = Traits(preemptive=True, blind=True)

    weighted: bool = False

    def rank(self, jobs: Jobs) -> Rank:
        laws = jobs.distributions()
        rank = _looked_up(remaining, laws, jobs)
        rank = _if_empty([law.moment(1) for law in laws], rank, laws, jobs)
        return per_cost(rank, jobs, self.weighted)


@attrs.frozen
class Gittins(Discipline):
    """The least service expected for each chance of a completion first: Kleinrock's SIPT."""

    name = "gittins"
    aliases = ("sipt",)
    time_options = ("points",)
    examples = ("points=1,2,4",)

    weighted: bool = False
    points: tuple[float, ...] = attrs.field(default=(), validator=positive)
    """The only ages at which a job may be preempted."""

    @property
    def traits(self) -> Traits:
        unknown = None if self.points else True
        return Traits(preemptive=unknown, blind=True, scale_invariant=unknown)

    def rank(self, jobs: Jobs) -> Rank:
        laws = jobs.distributions()
        if not self.points:
            rank = _looked_up(gittins, laws, jobs)
            return per_cost(_if_empty([0] * len(laws), rank, laws, jobs), jobs, self.weighted)
        ages = np.unique([0, *self.points])
        table = np.concatenate([[0], *(gittins_at(law, ages, from_birth=True) for law in laws)])
        age = jobs.age
        passed = np.searchsorted(ages, age, "right")
        rank = np.choose(passed + len(ages) * jobs.class_index, table)
        at_a_point = age == np.choose(passed, np.append(0, ages))
        return np.where(at_a_point, per_cost(rank, jobs, self.weighted), -np.inf)


def _if_empty(first_ranks: list[float], rank: Rank, laws: list[Any], jobs: Jobs) -> Rank:
    """Returns `rank`, but with its class's one of `first_ranks` for each job of size 0.

    Where a class has jobs of size 0, an instant of service tells a job's kind.

    The tables are for the jobs that outlast it, so only the others keep the rank of a new job.
    """
    possible = np.array([known(law).tail(np.array(0.0)) < 1 - 1e-12 for law in laws])
    if not possible.any():
        return rank
    empty = possible[jobs.class_index] & (jobs.service == 0)
    return np.where(empty, jobs.numbers(first_ranks)[jobs.class_index], rank)


def _looked_up(tabulate: Callable[[Any], Table], laws: list[Any], jobs: Jobs) -> Rank:
    """Returns each job's rank from its class's table of ages and ranks."""
    tables = [tabulate(law) for law in laws]
    if all(np.ptp(ranks) == 0 for _, ranks in tables):
        return jobs.numbers([ranks[0] for _, ranks in tables])[jobs.class_index]
    ends = _no_sooner(np.array([ages[-1] for ages, _ in tables]), jobs)
    age = np.minimum(jobs.age, ends[jobs.class_index])
    first, *others = _groups(tables)
    rank = _end_to_end(first, age, ends, jobs, alone=not others)
    for group in others:
        in_group = np.isin(jobs.class_index, list(group))
        rank = np.where(in_group, _end_to_end(group, age, ends, jobs, alone=False), rank)
    # Under a power law the rank goes on in proportion to age. Were it to level off, the largest
    # jobs would be served in order of arrival, and their mean wait could be infinite.
    pairs = zip(tables, laws, strict=True)
    slopes = [r[-1] / a[-1] if a[-1] and _power_law(law) else 0.0 for (a, r), law in pairs]
    if not any(slopes):
        return rank
    beyond = np.maximum(jobs.age - ends[jobs.class_index], 0)
    return rank + jobs.numbers(slopes)[jobs.class_index] * beyond


def _no_sooner(ages: Floats, jobs: Jobs) -> Floats:
    """Returns the ages in the replay's arithmetic, with none rounded down.

    An exact replay keeps 14 digits of an age. A rank must not jump just before a job is done.
    """
    cut = np.asarray(jobs.numbers(ages), float) < ages * (1 - 2e-15)
    return jobs.numbers(np.where(cut, ages * (1 + 1e-13), ages))


def _groups(tables: list[Table]) -> list[dict[int, Table]]:
    """Returns the tables by class, in groups that keep an age's digits when laid end to end."""
    groups: list[dict[int, Table]] = [{}]
    length = 0.0
    for i in sorted(range(len(tables)), key=lambda i: tables[i][0][-1]):
        ages = tables[i][0]
        if length > 1e6 * ages[ages > 0].min(initial=np.inf):
            groups.append({})
            length = 0.0
        groups[-1][i] = tables[i]
        length += 2 * ages[-1]
    return groups


def _end_to_end(group: dict[int, Table], age: Rank, ends: Floats, jobs: Jobs, alone: bool) -> Rank:
    """Returns the ranks for a group of classes, by one search of their tables laid end to end."""
    members = list(group)
    gap = min((ages[ages > 0].min() for ages, _ in group.values() if ages[-1]), default=1)
    offsets = 0 * ends
    offsets[members[1:]] = np.cumsum(2 * ends[members[:-1]] + jobs.numbers([gap]))
    ages = np.concatenate([_no_sooner(a, jobs) + offsets[i] for i, (a, _) in group.items()])
    if not alone:  # the other groups' jobs then meet none of its corners
        age = np.where(np.isin(jobs.class_index, members), age, 0)
    ranks = np.concatenate([ranks for _, ranks in group.values()])
    rank: Rank = np.interp(age + offsets[jobs.class_index], ages, ranks)
    return rank


def _power_law(law: Any) -> bool:
    return bool(law.moment(4) == np.inf)
