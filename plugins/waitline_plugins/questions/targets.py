"""How a station fares against some targets: by formula, by simulation or by replay."""

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from waitline import (
    EndlessRetriesError,
    InputError,
    Model,
    NoFormulaError,
    Prediction,
    Simulation,
    Trace,
    replay,
    simulate,
)
from waitline.messages import muted
from waitline_plugins.questions.common import means

_SECTIONS, _T_975 = 10, 2.262  # short runs, and Student's t for their spread


@attrs.frozen
class Aim:
    """What one kind of target puts a limit on."""

    figure: str
    """The name by which a summary and `Run.job_values` know it."""
    words: str
    percent: int | None = None
    """The percentile of the figure that is limited, if not its mean."""

    @property
    def is_time(self) -> bool:
        return self.figure == "wait"

    @property
    def is_level(self) -> bool:
        """Returns whether it is the service level, which needs a time and is better when higher."""
        return self.figure == "service_level"


AIMS = {
    "wait": Aim("wait", "mean wait"),
    "p95": Aim("wait", "95th percentile of the wait", 95),
    "p99": Aim("wait", "99th percentile of the wait", 99),
    "p_wait": Aim("p_wait", "share that waits"),
    "abandon": Aim("p_abandon", "share that abandons"),
    "loss": Aim("p_lost", "share that is lost"),
    "timed_out": Aim("p_timed_out", "share that times out"),
    "level": Aim("service_level", "share served in time"),
}
"""Each kind of target, by the name of its option."""

ALL_AIMS = AIMS | {"within_p95": AIMS["level"], "within_p99": AIMS["level"]}
"""With the service levels that stand for the percentiles, where jobs time out."""


@attrs.frozen
class Target:
    job_class: str
    name: str
    limit: float
    time: float = 0.0
    """The time within which a service level counts a job as served."""

    @property
    def aim(self) -> Aim:
        return ALL_AIMS[self.name]

    @property
    def within(self) -> float | None:
        """Returns the time that its figure needs, if it needs one."""
        return self.time if self.aim.is_level else None

    def met(self, value: float) -> bool:
        return value >= self.limit if self.aim.is_level else value <= self.limit


@attrs.frozen
class Estimate:
    value: float
    interval: tuple[float, float] | None = None
    """The 95% interval of the value, or None if the value is exact."""


@attrs.frozen
class Outcome:
    """How one station fares: an estimate for each target, and the warnings of its simulation."""

    targets: Sequence[Target]
    estimates: Sequence[Estimate]
    warnings: tuple[str, ...] = ()
    why_unsteady: str = ""
    """If retries may jam the station or its clients starve, this says so. Else it is empty."""

    @staticmethod
    def at_worst(targets: Sequence[Target], why: str) -> "Outcome":
        """Returns that of a station that has no steady figures."""
        aims = (target.aim for target in targets)
        worst = (math.inf if aim.is_time else float(not aim.is_level) for aim in aims)
        return Outcome(targets, list(map(Estimate, worst)), why_unsteady=why)

    @property
    def simulated(self) -> bool:
        return any(estimate.interval for estimate in self.estimates)

    @property
    def surely_enough(self) -> bool:
        return all(all(ends) for ends in self._ends())

    @property
    def surely_short(self) -> bool:
        return any(not any(ends) for ends in self._ends())

    def _ends(self) -> Iterator[list[bool]]:
        for target, estimate in zip(self.targets, self.estimates, strict=True):
            yield [target.met(end) for end in estimate.interval or [estimate.value]]


def of_model(
    model: Model, spec: str, targets: Sequence[Target], jobs: int | None, seed: int
) -> Outcome:
    """Returns how a model fares, by each figure's formula if it has one, or else by `simulate`."""
    doubts: list[str] = []

    @functools.cache
    def predicted(within: float | None) -> Prediction:
        with muted("no-service-level", "approximation"):
            found = means(model, spec, within)
        if "approximation" in found.figures:
            raise NoFormulaError("a simulation is surer")
        return found

    @functools.cache
    def simulated(within: float | None) -> Simulation:
        with muted():
            return simulate(model, spec, jobs=jobs, seed=seed, within=within)

    def estimate(target: Target) -> Estimate:
        with contextlib.suppress(NoFormulaError):
            value = _by_formula(predicted(target.within), target)
            if value is not None:
                return Estimate(value)
        result = simulated(target.within)
        doubts.extend(result.warnings)
        found = _from_sample(result, target)
        if not target.aim.percent:
            return found
        rough = _by_sections(model, spec, target, result, seed)
        assert found.interval
        assert rough.interval
        if target.met(rough.interval[1]) and not target.met(found.interval[1]):
            doubts.append(
                f"too few independent jobs of class {target.job_class!r} lie beyond its "
                f"{target.name} to be sure of it; give several times the jobs"
            )
        return rough

    estimates = [estimate(target) for target in targets]
    return Outcome(targets, estimates, tuple(dict.fromkeys(doubts)))


def _by_sections(model: Model, spec: str, target: Target, whole: Simulation, seed: int) -> Estimate:
    """Returns a percentile, with an interval from the spread of shorter runs.

    Its own interval may have no upper end, which no number of servers would bring within a target.
    """
    jobs = max((whole.overall.jobs or 0) // _SECTIONS, 1)
    with muted():
        runs = [simulate(model, spec, jobs=jobs, seed=seed + 1 + i) for i in range(_SECTIONS)]
    spread = np.std([_from_sample(run, target).value for run in runs], ddof=1)
    value = _from_sample(whole, target).value
    binning = value * (whole.classes[target.job_class].wait.percentile_error or 0)
    reach = binning + _T_975 * float(spread) / math.sqrt(_SECTIONS)
    return Estimate(value, (max(value - reach, 0), value + reach))


def _by_formula(prediction: Prediction, target: Target) -> float | None:
    aim = target.aim
    found = getattr(prediction.classes[target.job_class], aim.figure)
    if aim.percent:
        return float(found.distribution.quantile(aim.percent / 100)) if found.distribution else None
    value = found.mean if aim.is_time else found
    return None if value is None else float(value)


def _from_sample(result: Simulation, target: Target) -> Estimate:
    summary = result.classes.get(target.job_class)
    if not summary:
        for message in result.messages:
            if message.code == "clients-starve":
                raise EndlessRetriesError(message.text)
        raise InputError(
            f"no job of class {target.job_class!r} arrived; simulate more jobs, or give ? for its "
            "targets"
        )
    if target.aim.percent:
        intervals = summary.wait.percentile_ci95 or {}
        return Estimate(getattr(summary.wait, target.name), intervals[target.name])
    if target.aim.is_time:
        return Estimate(float(summary.wait.mean), summary.wait.ci95)
    share = (summary.shares or {}).get(target.aim.figure)
    if not share:
        return Estimate(0.0)  # nobody can leave that way
    return Estimate(float(share.mean), share.ci95)


def of_trace(
    trace: Trace, spec: str, targets: Sequence[Target], seed: int, **station: Any
) -> Outcome:
    run = replay(trace, spec, seed=seed, **station)

    def value(target: Target) -> float:
        in_class = trace.job_class == target.job_class
        if not in_class.any():
            raise InputError(f"the trace has no job of class {target.job_class!r}")
        if target.aim.percent:
            return float(getattr(run.classes[target.job_class].wait, target.name))
        return float(np.mean(run.job_values(target.aim.figure, within=target.within)[in_class]))

    return Outcome(targets, [Estimate(value(target)) for target in targets])
