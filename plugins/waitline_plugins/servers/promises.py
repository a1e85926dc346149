"""The starts that conservative backfilling promises, for a run to be held to."""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

from waitline import Discipline, Jobs, Run, Scheduler, Station, replay
from waitline_plugins.common.types import Floats, Rank
from waitline_plugins.servers.conservative import Conservative

Maker = Callable[[Station, Rank, Floats], Conservative]
"""Makes a conservative scheduler from a station, the ranks in the line and the planned lengths."""
Builder = Callable[[Station, Jobs, Maker], Scheduler]
"""Builds a rule's scheduler round one that the maker gives."""


@attrs.frozen
class _Promise:
    wait: float
    length: float
    """How long the job is planned to run."""


def require_promises_kept(run: Run, build: Builder) -> None:
    """Assert that no job of an exact run waited longer than it was promised on arrival.

    The promises come from a second replay of the same jobs. They bind only until the first job
    outlives its estimate or is turned away, and not at all if the servers work in shifts.
    """
    if run.overall.on_duty is not None:
        return
    witness = _Witness(build)
    servers = None if run.speeds else run.servers
    replay(run.trace, witness, servers, speeds=run.speeds, exact=True)
    rows = np.argsort(run.arrival, kind="stable")
    promises = {row: witness.promises[job] for job, row in enumerate(rows)}
    binding_until = _first_upset(run, promises)
    for row, promise in promises.items():
        if run.arrival[row] + promise.wait < binding_until:
            assert run.delay[row] <= promise.wait, (
                f"job {row + 1} waits {run.delay[row]}, but was promised at most {promise.wait}"
            )


def _first_upset(run: Run, promises: dict[int, _Promise]) -> float:
    """Return the first time at which a job outlives its estimate or is turned away."""
    first = math.inf
    for row, promise in promises.items():
        if run.outcome[row] == "lost":
            first = min(first, run.arrival[row])
        elif run.outcome[row] == "served":
            planned_end = run.start[row] + promise.length
            if run.departure[row] > planned_end:
                first = min(first, planned_end)
    return first


class _Witness(Discipline):
    """This is conservative backfilling that keeps what it promises each job."""

    name = "backfill"

    def __init__(self, build: Builder) -> None:
        self.build = build
        self.promises: dict[int, _Promise] = {}

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        return self.build(station, jobs, functools.partial(_Noting, promises=self.promises))


class _Noting(Conservative):
    compiled = False

    def __init__(
        self, station: Station, ranks: Rank, planned: Floats, promises: dict[int, _Promise]
    ) -> None:
        super().__init__(station, ranks, planned)
        self.promises = promises
        self.unit = station.ticks(1)

    def book_first(self, job: int) -> None:
        super().book_first(job)
        start = self.timetable.time[self.timetable.first[job]]
        wait = start - self.station.arrival(job)
        self.promises[job] = _Promise(wait / self.unit, self.planned[job] / self.unit)
