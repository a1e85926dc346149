"""The periodic tasks that released a trace's jobs."""

import attrs

from waitline.types import Floats

PERIOD = "period"
"""The further column that has the period of each job's task, in the unit that rules see."""
TASK = "task_number"
"""The further column that has the place of each job's task, from 1."""


@attrs.frozen(eq=False)
class Tasks:
    """A log's tasks, in the order of their rows."""

    names: tuple[str, ...]
    spans: Floats
    """The time for which each released jobs, in the unit that rules see: so many whole periods.

    It is infinite for one that comes once, or never.
    """
