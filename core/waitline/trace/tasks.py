"""The periodic tasks that released a trace's jobs."""

import math

import attrs

from waitline.messages import advice, argument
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
    period_term: str
    """How an expression refers to the periods."""
    service_term: str | None
    """How an expression refers to the services, if they are in one column."""

    def why_no_load(self, utilisation: float, load: float) -> str:
        """Returns the reason why their releases are not moved for a load, and what to do."""
        said = f"{argument('load')} would move the releases of periodic tasks off their periods"
        if not utilisation:
            return f"{said}; leave it out"
        # Rounding up could take a load of 1 over the bound at which deadlines are missed.
        step = 10.0 ** (math.floor(math.log10(load / utilisation)) - 6)
        factor = f"{math.floor(load / utilisation / step + 1e-6) * step:.7g}"
        cure = f"multiply every task's work by {factor}"
        if self.service_term:
            cure = f"give {advice('service', f'{self.service_term} * {factor}')} in its place"
        return f"{said}. Their utilisation is {utilisation:.6g}; for one of {load:g}, {cure}"

    def why_no_other_rate(self, factor: float) -> str:
        """Returns the reason why none of their jobs is added or left out, and what to do."""
        return (
            f"{argument('scale_rates')} adds or drops jobs at random, so the tasks would not be "
            f"periodic; for {factor:g} times the releases, give "
            f"{advice('repeat', f'{self.period_term} / {factor:.12g}')} in its place"
        )
