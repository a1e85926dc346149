"""Rate-monotonic scheduling of periodic tasks (Liu and Layland, 1973)."""

from typing import ClassVar

import attrs
import numpy as np

from waitline import Discipline, InputError, Jobs, Means, Model, NoFormulaError, Traits
from waitline.maths import atoms
from waitline.messages import advice
from waitline_plugins.common.types import Rank


@attrs.frozen
class RateMonotonic(Discipline):
    """The task with the shortest period first, with preemption; equal periods by arrival."""

    name = "rate-monotonic"
    aliases = ("rms",)
    gives_way = True
    predicts = ""
    example_columns: ClassVar = {"period": (5, 2, 9)}
    traits = Traits(preemptive=True, blind=True)

    def rank(self, jobs: Jobs) -> Rank:
        if "period" in jobs:
            periods = jobs["period"]
            if not np.all(periods > 0):
                raise InputError("a period must be above 0; mend the column 'period'")
            return periods
        if jobs.model:
            return jobs.numbers(_periods_of(jobs.model))[jobs.class_index]
        raise InputError(
            "it needs each job's period; if each row is a task, name the column of periods with "
            f"{advice('repeat')}, and if each is one job, call that column 'period'"
        )

    def predict(self, model: Model) -> list[Means]:
        raise NoFormulaError("it is for periodic tasks, whose means have no formula")


def _periods_of(model: Model) -> list[float]:
    """Returns the constant gap between each class's arrivals."""
    periods = []
    for job_class in model.classes:
        gaps = job_class.interarrival and atoms(job_class.interarrival)
        if not gaps or len(gaps[0]) > 1:
            raise InputError(
                f"class {job_class.name!r} has no period; give it constant gaps, as in "
                'interarrival = "det:50"'
            )
        periods.append(float(gaps[0][0]))
    return periods
