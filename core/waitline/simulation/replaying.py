"""Replays one window of a simulation, and keeps it within the memory if its jobs come back."""

import math

import numpy as np

from waitline.analysis.returns.plan import Populations
from waitline.analysis.returns.replay import ReturningReplay
from waitline.errors import EndlessRetriesError
from waitline.facade import inner
from waitline.messages import advice, argument
from waitline.model.model import Model, job_rate, setup_of
from waitline.plugin.registry import Labelled
from waitline.results.run import Run
from waitline.trace.sampled_rows import bursts_of_a_job
from waitline.trace.trace import Trace
from waitline.types import Numbers

_MOST_RETRIES = 2**22  # in one window
_MOST_VISITS_OF_A_JOB = 500  # on average, beyond which a window would have too few jobs
_FREE_VISITS = 2  # for each job, up to which a window is as long as if none came back


class TooManyRetriesError(EndlessRetriesError):
    """A window had more retries than there is room for. A shorter one may do."""


class _Bounded(ReturningReplay):
    def more_room(self) -> int:
        loop = self.round.loop
        if self.round.forecast.spare >= _MOST_RETRIES:
            raise TooManyRetriesError(
                f"under {self.label}, {loop.sent:,} jobs made over {_MOST_RETRIES:,} retries, so "
                f"those may never end; give a lower number for {argument('retries')}, a longer "
                f"{argument('backoff')}, or {advice('backoff_growth', 2)}"
            )
        return min(super().more_room(), _MOST_RETRIES)


class Returning:
    """Replays windows of jobs that come back. Each tells the next how many retries to expect."""

    def __init__(self, model: Model, rule: Labelled, within: float | None, retries: float) -> None:
        """`retries` is a first guess at those of each job."""
        self._setup, self._rule, self._within = setup_of(model), rule, within
        self._bursts = math.fsum(job_rate(c) * bursts_of_a_job(c) for c in model.classes)
        self._bursts /= model.rate
        self._retries = retries

    def fitted(self, jobs: int) -> int:
        """Returns how many of these jobs take about the memory of so many that come only once."""
        return math.ceil(jobs / max((self._bursts + self._retries) / _FREE_VISITS, 1))

    def run(self, trace: Trace, seed: int, populations: Populations | None = None) -> Run | None:
        """Returns the run, or None if it must be tried again with the fewer jobs that now fit."""
        room = 0
        if any(clients.most_retries for _, clients in self._setup.clients):
            room = min(int((1.15 * self._retries + 0.02) * len(trace)) + 200, _MOST_RETRIES)
        replay = _Bounded(
            trace,
            self._rule,
            self._setup,
            seed=seed,
            populations=populations,
            expected_retries=room,
        )
        try:
            run = replay.finish(self._within)
        except TooManyRetriesError:
            self._retries = 4 * max(self._retries, _MOST_RETRIES / len(trace))
            if self._retries > _MOST_VISITS_OF_A_JOB:
                raise
            return None
        self._retries = float(run.attempts.mean()) - 1
        return run


def cleared(run: Run) -> Numbers:
    """Returns the tick at which each job was over for its client, and for the station too.

    The jobs of `run` must be in order of arrival.
    """
    data = inner(run)
    if not (data.visits and any(clients.no_cancel for _, clients in data.setup.clients)):
        return data.ticks.departure
    latest = data.ticks.departure.copy()
    np.maximum.at(latest, data.visits.row, data.visits.ticks.departure)
    return latest


def at_the_station(run: Run) -> Run:
    """Returns the run in which each visit is a job."""
    visits = inner(run).visits
    as_jobs: Run = visits.as_jobs() if visits else run
    return as_jobs
