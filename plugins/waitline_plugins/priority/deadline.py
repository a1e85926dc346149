"""Earliest deadline first."""

from typing import Any, Literal

import attrs
import numpy as np

from waitline import Choices, Discipline, InputError, Jobs, Means, Model, NoFormulaError, Traits
from waitline.maths import atoms
from waitline_plugins.common.checks import non_negative
from waitline_plugins.common.fitting import class_bonuses, per_class_options
from waitline_plugins.common.types import Rank
from waitline_plugins.priority.deadline_means import means_by_deadline


@attrs.frozen
class EarliestDeadlineFirst(Discipline):
    """The earliest deadline first: from the deadline column, or a time allowed for each class."""

    name = "edf"
    aliases = ("edd", "earliest-deadline-first")
    time_options = ("due",)
    predicts = "mean waits for a time allowed to each class: exact for two times, else approximate"
    examples = ("due=2,5,9:preempt=resume",)

    due: tuple[float, ...] = attrs.field(default=(), validator=non_negative)
    preempt: Literal["no", "resume"] = "no"
    order: tuple[str, ...] = ()

    @property
    def traits(self) -> Traits:
        return Traits(
            preemptive=None if self.preempt == "resume" else False,
            blind=True,
            scale_invariant=None if self.due else True,
        )

    @classmethod
    def options_to_try(cls, choices: Choices) -> list[str]:
        """Returns the deadline column, and the head starts that fit best."""
        bonuses = class_bonuses(choices, multiplied=False)
        if bonuses is None:
            return [""]
        order = np.argsort(-bonuses, kind="stable").tolist()
        return ["", per_class_options("due", abs(bonuses), choices.classes, order)]

    def allowance(self, jobs: Jobs) -> Any:
        if not self.due:
            return None
        return jobs.numbers(jobs.per_class("due", self.due, self.order))[jobs.class_index]

    def rank(self, jobs: Jobs) -> Rank:
        if self.due:
            due: Rank = jobs.elapsed("arrival") + self.allowance(jobs)
            return due
        try:
            return jobs.elapsed("deadline")
        except InputError as error:
            error.args = (
                "the trace has no deadline column; add one, or give due=T for each class",
            )
            raise

    def predict(self, model: Model) -> list[Means]:
        if self.due:
            dues = model.per_class("due", self.due, self.order)
        else:
            laws = [
                c.deadline and not c.deadline.relative and atoms(c.deadline.law)
                for c in model.classes
            ]
            dues = [law[0][0] for law in laws if law and len(law[0]) == 1]
            if len(dues) < len(laws):
                raise NoFormulaError(
                    "its formula needs due=T, or a constant deadline in each class"
                )
        return means_by_deadline(model, dues, self.preempt == "resume")
