"""The record of each job, which its visits add to."""

import numpy as np

from waitline.engine.columns import Columns
from waitline.engine.records import Records
from waitline.results.states import SERVED
from waitline.types import Time


class Totals:
    """Jobs are numbered in order of first arrival. Overhead counts as service here."""

    def __init__(self, columns: Columns, records: Records, jobs: int, before: Time) -> None:
        self.records = records
        self._before = columns.zero + before  # the overhead, in which service has not yet begun
        self.started = columns.ints(jobs, np.int8)
        self.start = columns.times(jobs)
        self.departure = columns.times(jobs)
        self.outcome = columns.ints(jobs, np.int8)
        self.waited = columns.times(jobs)
        self.held = columns.times(jobs)
        self.queued = columns.times(jobs)
        self.wasted = columns.times(jobs)  # if it is served in the end
        self.preemptions = columns.ints(jobs)
        self.retries = columns.ints(jobs)
        self.away = columns.times(jobs)

    def add_stay(self, job: int, visit: int, is_useful: bool) -> None:
        """Counts a visit that has left the station."""
        records = self.records
        held = records.now - records.arrival[visit] - records.waited[visit]
        self.held[job] += held
        self.queued[job] += records.waited[visit]
        if not is_useful:
            self.wasted[job] += held
        elif records.restarted:
            self.wasted[job] += records.wasted[visit]
        if records.preemptions[visit]:
            self.preemptions[job] += records.preemptions[visit]

    def add_start(self, job: int, visit: int) -> None:
        """Notes any start of a visit whose client has just learnt its outcome."""
        records = self.records
        if self.started[job] or not records.started[visit]:
            return
        if records.start[visit] + self._before <= records.now * records.same_instant:
            self.started[job] = 1
            self.start[job] = records.start[visit]

    def add_retry(self, job: int, visit: int, back: Time) -> None:
        """Counts all the time from a failed visit's arrival until its job is `back` as waiting."""
        self.waited[job] += back - self.records.arrival[visit]
        self.retries[job] += 1

    def add_wait(self, job: int, visit: int, outcome: int, waited: Time) -> None:
        """Counts the wait of a visit that is not retried, with any lost progress if served."""
        self.waited[job] += waited
        if outcome == SERVED and self.records.restarted:
            self.waited[job] += self.records.wasted[visit]

    def close(self, job: int, outcome: int) -> None:
        self.departure[job] = self.records.now
        self.outcome[job] = outcome
