"""What happens within a simulation's measured time, whenever the jobs arrived."""

import collections
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from waitline.facade import inner
from waitline.results.run import Run
from waitline.types import Floats, Indices

Group: TypeAlias = str | int | None
"""A class by its name, an interval by its place, or all jobs."""

Placer: TypeAlias = Callable[[Floats], Indices]
"""Gives the interval that each time is in, or -1 for a time that is not measured."""


class WithinSpan:
    """Totals by group. They differ from those of the measured jobs if a backlog grows or stays."""

    def __init__(self) -> None:
        self.ended: dict[Group, float] = collections.defaultdict(float)
        self.served: dict[Group, float] = collections.defaultdict(float)
        self.waiting: dict[Group, float] = collections.defaultdict(float)
        """The time that jobs spent waiting. It is kept only if some class is closed."""

    def add(self, run: Run, since: float, latest: float, placer: Placer | None) -> None:
        """Count what happens in `run` after `since`, and up to `latest`."""
        departure = run.departure
        has_ended = (departure > since) & (departure <= latest)
        is_served = inner(run).ticks.served
        if placer:
            places = placer(departure)
            has_ended &= places >= 0
            for totals, counted in ((self.ended, has_ended), (self.served, has_ended & is_served)):
                for place, count in enumerate(np.bincount(places[counted]).tolist()):
                    totals[place] += count
        _add_by_class(self.ended, run, has_ended.astype(float))
        _add_by_class(self.served, run, (has_ended & is_served).astype(float))
        if inner(run).is_closed:
            _add_by_class(self.waiting, run, _waits_between(run, since, latest))


def _waits_between(run: Run, since: float, latest: float) -> Floats:
    """Returns each job's waiting between two times, as if it were spread evenly over its stay."""
    arrival, departure = run.trace.arrival, run.departure
    inside = np.clip(departure, since, latest) - np.clip(arrival, since, latest)
    shares = np.divide(inside, departure - arrival, out=np.zeros(len(inside)), where=inside > 0)
    waits: Floats = shares * run.wait
    return waits


def _add_by_class(totals: dict[Group, float], run: Run, values: Floats) -> None:
    classes = inner(run.trace).classes
    totals[None] += float(values.sum())
    for name, total in zip(classes.names, np.bincount(classes.codes, values), strict=False):
        totals[name] += float(total)
