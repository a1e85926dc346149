"""Priorities that change as a job waits (Kleinrock 1976, section 3.7)."""

from typing import Any

import attrs
import numpy as np

from waitline import (
    Choices,
    Discipline,
    Jobs,
    Means,
    Model,
    NoFormulaError,
    Scheduler,
    Station,
    Traits,
)
from waitline.maths import Duration, require_mg1, residual_work, stretch
from waitline_plugins.common.checks import overloaded, positive
from waitline_plugins.common.fitting import class_bonuses, per_class_options
from waitline_plugins.common.many_servers import as_one_server
from waitline_plugins.common.types import Floats, Ints
from waitline_plugins.priority.accumulated_waits import MOST_IN_A_GROUP, accumulated_wait


@attrs.frozen
class Accumulating(Discipline):
    """The highest rate times wait first; lower-numbered groups go strictly before higher."""

    name = "accumulating"
    examples = ("rates=4,2,1", "rates=9,4,1:power=2:groups=1,2,2", "rates=-1,-2,-4")
    predicts = "distributions, also for M/M/N; means for a negative rate, if its group has no other"
    traits = Traits(blind=True)

    rates: tuple[float, ...]
    power: float = attrs.field(default=1, validator=positive)
    groups: tuple[int, ...] = (1,)
    order: tuple[str, ...] = ()

    @classmethod
    def options_to_try(cls, choices: Choices) -> list[str]:
        rates = class_bonuses(choices, multiplied=True)
        if rates is None:
            return []
        order = np.argsort(-rates, kind="stable").tolist()
        return [per_class_options("rates", rates, choices.classes, order)]

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        rates = jobs.numbers(jobs.per_class("rates", self.rates, self.order))
        groups = jobs.per_class("groups", self.groups, self.order)
        pace = _pace(rates, jobs.numbers([1]) / jobs.numbers([self.power]))
        return _Accumulating(station, jobs, np.sign(rates.astype(float)), pace, np.array(groups))

    def predict(self, model: Model) -> list[Means]:
        """Returns the means by Kleinrock's (3.47) with the ratios of (3.51), group by group."""
        model, factor = as_one_server(model)
        require_mg1(model)
        rates = np.array(model.per_class("rates", self.rates, self.order))
        groups = np.array(model.per_class("groups", self.groups, self.order))
        loads = np.array([c.load for c in model.classes])
        with np.errstate(all="ignore"):
            pace = _pace(rates, 1 / self.power)
        # Tiers are served strictly in turn: by group, and then by the sign of the rate.
        tier = 3 * groups - np.sign(rates)
        served = np.zeros(len(loads))
        for level in np.unique(tier):
            members = tier == level
            if rates[members].max() < 0 and np.ptp(rates[members]):
                raise NoFormulaError("no exact formula is known for negative rates that differ")
            served[members] = _served(
                loads[members], pace[members][:, members], 1 - loads[tier < level].sum()
            )
        pairs = zip(served, model.classes, strict=True)
        residual = factor * sum(part * residual_work([c]) for part, c in pairs if part)

        waits = np.full(len(loads), np.inf)
        for level in np.unique(tier):
            members, above = tier == level, tier < level
            if stretch(residual, loads[tier <= level].sum()) == np.inf:
                break
            # For a job of class p: the share of class i that it finds and cannot pass, and the
            # share of those arriving in its wait that pass it.
            ratio = pace[members][:, members]
            found, passing = np.minimum(ratio.T, 1), 1 - np.minimum(ratio, 1)
            matrix = (
                np.diag(1 - loads[above].sum() - passing @ loads[members]) - found * loads[members]
            )
            ahead = residual + loads[above] @ waits[above]
            waits[members] = np.linalg.solve(matrix, np.full(len(matrix), ahead))
        means = [Means(wait, delay=wait) for wait in waits.tolist()]
        if overloaded(model.load):
            return means
        tier_sizes = (tier[:, None] == tier).sum(axis=1)
        for i in np.flatnonzero((rates >= 0) & (tier_sizes <= MOST_IN_A_GROUP)):
            whole = accumulated_wait(model.classes, pace, tier, int(i))
            whole = whole if factor == 1 else Duration.mixture([(factor, whole)])
            means[i] = attrs.evolve(means[i], wait_distribution=whole)
        return means


def _pace(rates: Floats, root: Any) -> Floats:
    """Returns, at [p, i], how many times faster class p's priority moves than class i's.

    The priorities are first made straight, by taking their `root`.
    """
    sizes = np.where(rates == 0, rates + 1, abs(rates))
    return np.asarray(np.clip((sizes[:, None] / sizes) ** root, 1e-150, 1e150))


def _served(loads: Floats, pace: Floats, room: float) -> Floats | float:
    """Returns the share of each class that is served, when all have only `room` between them.

    In overload the longest waits grow steadily, each in inverse proportion to its class's rate.
    """
    from scipy.optimize import brentq

    if loads.sum() <= room or room <= 0:
        return float(room > 0)
    logs = np.log(pace[np.argmax(pace.sum(axis=1))])

    def shares(level: float) -> Floats:
        return np.asarray(np.maximum(1 - np.exp(level + logs), 0))

    return shares(brentq(lambda level: shares(level) @ loads - room, -400, 0, xtol=1e-14))


class _Accumulating(Scheduler):
    """Each class is a line with its best job in front, so a choice takes O(classes)."""

    compiled = True

    def __init__(
        self, station: Station, jobs: Jobs, signs: Floats, pace: Floats, groups: Ints
    ) -> None:
        self.station = station
        self.classes = len(signs)
        self.job_class = station.column(jobs.class_index)
        self.sign = station.column(signs.astype(np.int64))
        self.group = station.column(groups)
        self.pace = station.column(np.asarray(pace).ravel())
        self.lines = station.lines(self.classes)
        self.newest = station.ints(self.classes)

    def admit(self, job: int) -> None:
        line = self.job_class[job]
        newest = self.newest[line]
        if self.sign[line] >= 0:
            self.lines.append(line, job)
        elif self._together(newest, job):
            self.lines.insert(job, newest)
        else:  # a falling priority is highest for the newest
            self.lines.prepend(line, job)
        self.newest[line] = job

    def _together(self, other: int, job: int) -> bool:
        same_line = self.lines.holds(other) and self.job_class[other] == self.job_class[job]
        return same_line and self.station.arrival(other) == self.station.arrival(job)

    def leave(self, job: int) -> None:
        self.lines.discard(job)

    def choose(self) -> None:
        while self.station.free and self.lines.size:
            best = -1
            for line in range(self.classes):
                job = self.lines.first(line)
                if job >= 0 and (best < 0 or self._beats(job, best)):
                    best = job
            if not self.station.fits(best):
                return
            self.lines.discard(best)
            self.station.serve(best)

    def _beats(self, job: int, rival: int) -> bool:
        station, line, rival_line = self.station, self.job_class[job], self.job_class[rival]
        if self.group[line] != self.group[rival_line]:
            return bool(self.group[line] < self.group[rival_line])
        mine = self.sign[line] * (station.now - station.arrival(job))
        mine *= self.pace[line * self.classes + rival_line]
        theirs = self.sign[rival_line] * (station.now - station.arrival(rival))
        if abs(mine - theirs) <= station.rounding / 64 * abs(theirs):
            return job < rival
        return bool(mine > theirs)
