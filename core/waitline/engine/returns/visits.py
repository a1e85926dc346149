"""The record of every visit, and of the job that it belongs to."""

import numpy as np

from waitline.engine.columns import Columns
from waitline.engine.records import Records
from waitline.engine.returns.carried import Carried
from waitline.engine.returns.drawn import Drawn
from waitline.engine.returns.itinerary import Forecast, Itinerary
from waitline.model.station_setup import StationSetup
from waitline.results.states import LOST
from waitline.time.clock import Clock
from waitline.types import Indices, Time


class VisitRecords(Records):
    """These also list the visits in the order in which they left, however they did."""

    def __init__(
        self, columns: Columns, clock: Clock, setup: StationSetup, widths: Indices | None
    ) -> None:
        super().__init__(columns, clock, setup, widths)
        # A scheduler's constructor may ask for these, so they begin as the forecast has them.
        self.arrival = self.arrival.copy()
        self.service = self.service.copy()
        self.width = self.width.copy()
        self.has_returns = True
        self.earlier = columns.ints(self.count)
        self.retries = columns.ints(self.count)
        self.departed = columns.ints(self.count)

    def own_sizes(self) -> None:
        """It has its own already."""

    def turn_away(self, job: int) -> None:
        self.turned_away[job] = 1
        self.close(job, LOST)

    def close(self, job: int, outcome: int) -> None:
        self.state[job] = outcome
        self.changed[job] = self.now
        self.departed[self.gone] = job
        self.gone += 1


class Visitors:
    """Makes each visit of a step, and keeps what its client learns of it."""

    def __init__(
        self,
        columns: Columns,
        records: VisitRecords,
        itinerary: Itinerary,
        forecast: Forecast,
        new_patience: Drawn,
    ) -> None:
        count, clock = records.count, itinerary.clock
        self.records = records
        self.carried = Carried()
        self.made = 0  # visits, with any that the scheduler has failed to admit
        self.surprised = False  # whether a visit has differed from the forecast

        self.group: list[int] = columns.of(itinerary.group)
        self.first_step: list[int] = columns.of(itinerary.first_step)
        self.job_of: list[int] = columns.of(itinerary.job)
        self._size: list[Time] = columns.of(itinerary.size)
        self._patience = columns.times(0) if clock.patience is None else columns.of(clock.patience)
        self.new_patience = new_patience
        self.patience = columns.times(count if new_patience.has_any else 0)  # as each arrived
        widths = np.ones(0, np.intp) if itinerary.width is None else itinerary.width
        self._width: list[int] = columns.of(widths)

        self._foreseen: list[Time] = columns.of(forecast.arrival)
        self._first_attempt: list[int] = columns.of(forecast.first_attempt)
        self._next_attempt: list[int] = columns.of(forecast.next_attempt)

        self.step = columns.ints(count)
        self.source = columns.ints(count)
        self.heard = columns.ints(count, np.int8)  # its outcome for its client, once it has one
        self.burst = columns.ints(count)
        self.given_up = columns.sparse.times(count)  # when its client did, if it stayed after that

    def make(self, visit: int, step: int, earlier: int, is_retry: bool) -> None:
        """Records that `visit` arrives now. It continues the visit `earlier`, unless that is -1."""
        records, job = self.records, self.job_of[step]
        self.made = visit + 1
        records.arrival[visit] = records.now
        records.service[visit] = self._size[step]
        if earlier >= 0:
            records.earlier[visit] = earlier + 1
            self.burst[visit] = self.burst[earlier] + (not is_retry)
        if records.wide:
            records.width[visit] = self._width[job]
        if is_retry:
            records.retries[visit] = records.retries[earlier] + 1
            source = self._next_attempt[self.source[earlier]]
        else:
            source = self._first_attempt[step]
        self.step[visit], self.source[visit] = step, source
        if records.impatient:
            self._give_patience(visit, job, earlier >= 0)
        foreseen = self._foreseen[source] == records.now
        self.surprised |= source != visit or not foreseen
        if self.surprised:
            self.carried.fill(visit, source, records.now, foreseen, records.retries[visit])

    def _give_patience(self, visit: int, job: int, has_come_back: bool) -> None:
        patience = self._patience[job]
        if self.new_patience.has_any:
            group, retries = self.group[job], self.records.retries[visit]
            if has_come_back and self.new_patience.varies(group):
                patience = self.new_patience.of(group, self.step[visit], retries, visit)
            self.patience[visit] = patience
        self.records.patience[visit] = patience
