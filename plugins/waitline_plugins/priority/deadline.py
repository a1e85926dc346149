"""Earliest deadline first."""

from typing import Any, Literal

import attrs

from waitline import Discipline, InputError, Jobs, Traits
from waitline_plugins.common.checks import non_negative
from waitline_plugins.common.types import Rank


@attrs.frozen
class EarliestDeadlineFirst(Discipline):
    """The earliest deadline first: from the deadline column, or a time allowed for each class."""

    name = "edf"
    predicts = ""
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
