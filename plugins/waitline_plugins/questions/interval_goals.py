"""A target within one interval: by the textbook's formula, by the chain, and in a replay."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline import InputError, JobClass, Model, Run, predict
from waitline.maths import Erlang, Spell
from waitline_plugins.common.types import Floats
from waitline_plugins.questions.targets import AIMS, ALL_AIMS, Target

_MOST_BATCHES = 200
_FEWEST_JOBS = 30  # for an error to be judged
_FALSE_ALARMS = 1e-3


@attrs.frozen
class Goal:
    """A bound on a mean over jobs. A percentile is one on the share that waits no longer."""

    name: str
    limit: float
    time: float | None
    code: int
    job_class: str | None
    """The class that it is for, or None if there is only one class."""

    @staticmethod
    def of(target: Target, classes: Sequence[str]) -> "Goal":
        limit, time = target.limit, target.within
        if target.aim.percent:
            limit, time = target.aim.percent / 100, target.limit
        job_class = target.job_class if len(classes) > 1 else None
        return Goal(target.name, limit, time, classes.index(target.job_class), job_class)

    @property
    def is_percentile(self) -> bool:
        return ALL_AIMS[self.name].percent is not None

    @property
    def figure(self) -> str:
        """Returns the figure that a formula gives for it, where the unserved count as late."""
        return "service_level" if self.is_percentile else ALL_AIMS[self.name].figure

    @property
    def key(self) -> str:
        name = self.figure
        if self.is_percentile:
            name = f"within_{self.name}"
        elif self.name not in AIMS:
            name = self.name
        elif AIMS[self.name].is_time:
            name = f"mean_{name}"
        return name if self.job_class is None else f"{name}_{self.job_class}"

    @property
    def sign(self) -> int:
        """Returns 1 if a higher figure is better, and -1 if a lower one is."""
        return -1 if self.time is None else 1

    def met(self, value: Any) -> Any:
        return self.sign * (value - self.limit) >= 0

    def after_ringing(self, ringing: float) -> "Goal":
        """Returns the same goal for the wait in the queue alone, which a formula gives."""
        if self.time is not None:
            return attrs.evolve(self, time=self.time - ringing)
        return attrs.evolve(self, limit=self.limit - ringing) if self.name == "wait" else self

    def of_spell(self, spell: Spell) -> float:
        return float(getattr(spell, self.figure))

    def of_jobs(self, run: Run) -> Any:
        """Returns each job's value of the mean that it bounds."""
        values = run.job_values(ALL_AIMS[self.name].figure, within=self.time)
        return values <= self.time if self.is_percentile else values


@attrs.frozen
class SteadyInterval:
    """An interval, taken as if it went on for ever and its jobs were of one class."""

    rate: float
    service: float
    patience: float | None
    limit: int | None
    goals: tuple[Goal, ...]
    least: int
    """The fewest servers that it may have, whatever its goals."""


def steady_servers(interval: SteadyInterval, beta: float) -> int:
    """Returns the fewest servers that meet an interval's goals, by Erlang C or A.

    The search starts from `beta` roots of the load above the load.
    """
    rate, service, patience = interval.rate, interval.service, interval.patience
    limit, least = interval.limit, interval.least
    if not (rate and service):
        return least if rate else 0
    load = rate * service

    def enough(servers: int) -> bool:
        erlang = Erlang(servers, rate, service, patience)
        return all(goal.met(_steady(goal, erlang, limit)) for goal in interval.goals)

    short = max(least, 1 if patience or limit else math.floor(load * (1 + 1e-12)) + 1) - 1
    guess = count = max(short + 1, min(round(load + beta * math.sqrt(load)), limit or 2**62))
    high = None
    while not high or high - short > 1:
        short, high = (short, count) if enough(count) else (count, high)
        if limit and short >= limit:
            raise InputError("even a server for every job misses the targets; raise the limit")
        step = max(abs(count - guess), 1)
        count = max(high - step, (high + short) // 2) if high else count + step
    return high


def _steady(goal: Goal, erlang: Erlang, limit: int | None) -> float:
    """Returns a goal's figure in the steady state. A percentile counts the unserved as late."""
    name = goal.figure
    if name == "p_timed_out":  # Erlang's formulas know no timeout
        return 0.0
    if not limit:
        return float(
            getattr(erlang, name) if goal.time is None else erlang.service_level(goal.time)
        )
    patience = f"exponential:mean={erlang.patience!r}" if erlang.patience else None
    jobs = JobClass(
        rate=erlang.rate, service=f"exponential:mean={erlang.service!r}", patience=patience
    )
    model = Model([jobs], erlang.servers, limit=limit)
    found = predict(model, "fcfs", within=goal.time, percentiles=False).overall
    return float(found.wait.mean if name == "wait" else getattr(found, name) or 0)


@attrs.frozen(eq=False)
class Measured:
    """What a replay shows. Each array has a row for each goal, and a column for each interval."""

    goals: Sequence[Goal]
    values: Floats
    errors: Floats
    """The standard error of each value."""
    counts: Floats
    overall: list[tuple[float, float]]
    """Each goal's mean over all the intervals, and its error."""
    batches: int
    utilisation: Floats | None
    jobs: int

    def met(self, confidence: float) -> NDArray[np.bool_]:
        return self._within(-self._quantile(confidence), 1)

    @property
    def surely_short(self) -> NDArray[np.bool_]:
        """Returns whether each interval misses a goal by more than chance would in so many."""
        return ~self._within(self._quantile(1 - _FALSE_ALARMS / self.values.size), _FEWEST_JOBS)

    def waits_beyond(self, factors: Floats) -> NDArray[np.bool_]:
        """Returns whether each interval has a mean wait of more than its factor times the target.

        A few very long waits raise the error as much as the mean, so `surely_short` misses them.
        """
        beyond = np.zeros(len(factors), bool)
        for goal, values, counts in zip(self.goals, self.values, self.counts, strict=True):
            if goal.name == "wait":
                beyond |= (values > factors * goal.limit) & (counts >= _FEWEST_JOBS)
        return beyond

    @property
    def confirmed(self) -> bool:
        reach = self._quantile(1 - _FALSE_ALARMS)
        pairs = zip(self.goals, self.overall, strict=True)
        pooled = all(goal.met(mean + goal.sign * reach * error) for goal, (mean, error) in pairs)
        return pooled and not self.surely_short.any()

    def reach(self, goal: int) -> float:
        """Returns half the width of the 95% interval of a goal's overall mean."""
        return self._quantile(0.975) * self.overall[goal][1]

    def _quantile(self, chance: float) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(self.batches - 1, chance)) if self.batches > 1 else 0.0

    def _within(self, errors: float, fewest: int) -> NDArray[np.bool_]:
        rows = zip(self.goals, self.values, self.errors, self.counts, strict=True)
        met = [g.met(value + g.sign * errors * error) | (n < fewest) for g, value, error, n in rows]
        return np.asarray(np.all(met, axis=0))


def measured(trial: Any, goals: Sequence[Goal], intervals: int, busy: bool) -> Measured:
    rounds = int(trial.round.max()) + 1
    batches = min(rounds, _MOST_BATCHES)
    keys = trial.round * batches // rounds * (intervals + 1) + trial.interval

    def totals(cells: Any, weights: Any) -> Any:
        """Returns the sum of the weights, with a row for each batch and a column per interval."""
        return np.bincount(cells, weights, batches * (intervals + 1)).reshape(batches, -1)[:, :-1]

    found, overall = [], []
    for goal in goals:
        counted = slice(None)
        if goal.job_class is not None:
            counted = trial.run.trace.job_class == goal.job_class
        counts = totals(keys[counted], None)
        sums = totals(keys[counted], goal.of_jobs(trial.run)[counted])
        found.append((*_ratio(sums, counts), counts.sum(0)))
        mean, error = _ratio(sums.sum(1), counts.sum(1))
        overall.append((float(mean), float(error)))
    values, errors, jobs = np.array(found).transpose(1, 0, 2)
    utilisation = trial.utilisation if busy else None
    return Measured(goals, values, errors, jobs, overall, batches, utilisation, len(keys))


def _ratio(sums: Any, counts: Any) -> tuple[Any, Any]:
    """Returns the mean over some batches' jobs and its standard error, or NaN with no job."""
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = sums.sum(0) / counts.sum(0)
        scatter = ((sums - mean * counts) ** 2).sum(0) * len(sums) / max(len(sums) - 1, 1)
        return mean, np.sqrt(scatter) / counts.sum(0)
