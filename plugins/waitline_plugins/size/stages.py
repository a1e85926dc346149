"""Rules that cut jobs into kinds or into parts (Kleinrock 1976, exercises 3.8 and 3.17)."""

import math
from typing import Any

import attrs
import numpy as np

from waitline import Choices, Discipline, InputError, Jobs, Means, Model, Traits
from waitline.maths import Sizes, known, require_mg1, residual_work, stretch
from waitline_plugins.common.checks import non_negative
from waitline_plugins.common.fitting import best_cut, roundings
from waitline_plugins.common.types import Floats, Rank


@attrs.frozen
class Split(Discipline):
    """Jobs no longer than the threshold first."""

    name = "split"
    time_options = ("threshold",)
    examples = ("threshold=2",)
    predicts = "mean waits, also by size"
    traits = Traits(blind=None, scale_invariant=None)

    threshold: float = attrs.field(validator=non_negative)

    @classmethod
    def options_to_try(cls, choices: Choices) -> list[str]:
        """Returns the threshold that best accounts for the jobs that passed an older one."""
        chosen, left = choices.service.T
        passes = choices.waited[:, 0] < choices.waited[:, 1]
        # A threshold between the two sizes explains a pass, or spoils a choice made in order.
        telling = np.where(passes, chosen < left, chosen > left)
        if not (telling & passes).any():
            return []
        gains = np.where(passes, choices.weight, -choices.weight)[telling]
        sizes = np.sort(choices.service[telling], axis=1)
        low, high = best_cut(sizes.T.ravel(), np.concatenate([gains, -gains]))
        if not np.isfinite(high - low):
            return []
        fitting = (value for value in roundings((low + high) / 2) if low <= value < high)
        return [f"threshold={next(fitting, low):.12g}"]

    def rank(self, jobs: Jobs) -> Rank:
        return jobs.service > self.threshold

    def predict(self, model: Model) -> list[Means]:
        """Returns the means by Cobham's formula for the two kinds."""
        require_mg1(model)
        sizes, cut = Sizes(model), np.array(self.threshold)
        load, residual = float(sizes.load_up_to(cut)), residual_work(model.classes)
        if load < 1 < model.load:  # only some of the long jobs are served, and so in the way
            of_short = float(sizes.residual_up_to(cut))
            residual = of_short + (residual - of_short) * (1 - load) / (model.load - load)
        short, long = stretch(residual, load), stretch(residual, load, model.load)

        def by_size(x: Floats) -> Floats:
            return np.where(x <= cut, short, long)

        tails = [float(known(c.service).tail(cut)) for c in model.classes]
        waits = [sum(p * w for p, w in [(1 - tail, short), (tail, long)] if p) for tail in tails]
        return [Means(w, delay=w, wait_by_size=by_size, corners=[self.threshold]) for w in waits]


@attrs.frozen
class Stages(Discipline):
    """Each job passes through stages, which have a priority each and are never interrupted."""

    name = "stages"
    examples = ("priorities=2,3,1",)
    traits = Traits(preemptive=None, blind=None)

    priorities: tuple[int, ...]
    """For each stage in turn; the lowest is served first."""

    def rank(self, jobs: Jobs) -> Rank:
        rank: Rank = np.array(-math.inf)
        age, starts = jobs.age, self._starts(jobs)
        for stage in np.argsort(self.priorities):  # where stages start together, the worst counts
            rank = np.where(age == starts[stage], self.priorities[stage], rank)
        return rank

    def _starts(self, jobs: Jobs) -> list[Any]:
        """Returns the age at which each stage starts.

        The columns stage1, stage2 and so on divide the service. Without them the parts are equal.
        """
        count = len(self.priorities)
        if "stage1" not in jobs:
            return [jobs.service * i / count for i in range(count)]
        parts = [jobs[f"stage{i + 1}"] for i in range(count)]
        ends = np.cumsum(parts, axis=0).astype(float)
        wrong = ~np.isclose(ends[-1], jobs.service.astype(float), rtol=1e-9, atol=0)
        if wrong.any() or (np.array(parts) < 0).any():
            raise InputError(f"stage1 to stage{count} must be 0 or more, and add up to service")
        return [sum(parts[:i], 0 * parts[0]) for i in range(count)]

    def predict(self, model: Model) -> list[Means]:
        """Returns the means.

        A job lets through all that can reach a better priority than the worst still before it.

        Until its last worst stage starts, that is all the work that it found. This holds for any
        division in which the stages have equal means.
        """
        require_mg1(model)
        count = len(self.priorities)
        worst_so_far = np.maximum.accumulate(self.priorities)

        def passing(stage: int) -> float:
            """Returns the load of the new arrivals that get by a job before it starts `stage`."""
            return model.load * float(np.mean(worst_so_far < max(self.priorities[stage:])))

        found = stretch(stretch(residual_work(model.classes), model.load), passing(0))
        lost = sum(stretch(passing(k), passing(k)) for k in range(1, count)) / count
        return [Means(found + lost * c.service.moment(1)) for c in model.classes]
