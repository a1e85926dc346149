"""The event loop when jobs may time out, come back, or be sent by a closed population."""

import attrs

from waitline.engine.columns import NEVER, Columns
from waitline.engine.heap import Heap
from waitline.engine.loop import Loop
from waitline.engine.returns.itinerary import Itinerary
from waitline.engine.returns.retrying import Retrying
from waitline.engine.returns.senders import Senders
from waitline.engine.returns.timeouts import Timeouts
from waitline.engine.returns.totals import Totals
from waitline.engine.returns.visits import Visitors, VisitRecords
from waitline.engine.shifts import ShiftLoop
from waitline.results.states import ABANDONED, GROUPED, RUNNING, SERVED, TIMED_OUT, WAITING
from waitline.types import Time


@attrs.frozen(eq=False)
class Returns:
    """What such a loop needs beyond any other."""

    columns: Columns
    itinerary: Itinerary
    visitors: Visitors
    retrying: Retrying
    before: Time
    """The overhead at the start of each service."""
    after: Time
    """That at the end, for which no client waits."""


class ReturnLoop(Loop):
    """Those that come back are admitted after the new jobs of their instant, in order of first
    arrival. Timeouts follow the abandonments of theirs.

    The loop stops early, as `is_full`, if there are more retries than its records have room for.
    """

    records: VisitRecords

    def take_returns(self, returns: Returns) -> None:
        """Completes the constructor."""
        columns, itinerary = returns.columns, returns.itinerary
        self.visitors, self.retrying = returns.visitors, returns.retrying
        self.senders = Senders(columns, itinerary)
        self.is_full = False
        self.spare = self.records.count - itinerary.steps  # the retries that there is room for
        self.sent = self.ended = 0  # jobs
        self.fruitless = 0  # the retries since a job last ended or got further
        self._after = columns.zero + returns.after
        self._away = columns.times(0) if itinerary.away is None else columns.of(itinerary.away)
        self._settled = 0  # how many of the visits that have left are dealt with
        self._has_timeouts = bool(min(self.retrying.timeout) < NEVER)
        self._may_give_up |= self._has_timeouts
        self._timeouts = Timeouts(columns, self.records, self.retrying.timeout)
        # These know a job by its serial number, which counts in order of first arrival.
        self.totals = Totals(columns, self.records, itinerary.jobs, returns.before)
        self.serial_of_visit = columns.ints(self.records.count)
        self.latest_visit = columns.ints(itinerary.jobs)
        self._coming = Heap(columns, itinerary.jobs)
        self._come = Heap(columns, itinerary.jobs)

    def _is_over(self) -> bool:
        if self._settled < self.records.gone:
            self._settle()
        if self.is_full:
            return True
        return self.arrived == self.records.gone and self._next_arrival() == NEVER

    def _all_have_come(self) -> bool:
        return self.senders.have_stopped

    def _next_arrival(self) -> Time:
        new, back = self.senders.next_time, self._coming.least()
        return new if new <= back * self.records.same_instant else back

    def _take_arrivals(self) -> None:
        records, visitors = self.records, self.visitors
        instant = records.now * records.same_instant
        while True:
            if self._settled < records.gone:
                self._settle()
            if self.is_full:
                return
            if self.senders.next_time <= records.now:
                serial, earlier, is_retry = self.sent, -1, False
                step = visitors.first_step[self.senders.send()]
                self.sent += 1
            elif self._coming.least() <= instant or self._come.size:
                serial = self._first_back(instant)
                earlier = self.latest_visit[serial]
                is_retry = visitors.heard[earlier] != SERVED
                step = visitors.step[earlier] if is_retry else visitors.step[earlier] + 1
            else:
                return
            visit = self.arrived
            visitors.make(visit, step, earlier, is_retry)
            self.serial_of_visit[visit], self.latest_visit[serial] = serial, visit
            if self._has_timeouts:
                self._timeouts.start(visit, visitors.group[visitors.job_of[step]])
            self._admit_next()

    def _first_back(self, instant: Time) -> int:
        """Returns the one that first arrived, of the jobs that are back but for rounding."""
        if self._come.size == 0:
            serial = self._coming.pop()
            if self._coming.least() > instant:
                return serial
            self._come.push(serial, self.records.now)
        while self._coming.least() <= instant:
            self._come.push(self._coming.pop(), self.records.now)
        return self._come.pop()

    def _settle(self) -> None:
        """Tells the clients of the visits that have just left."""
        records, heard = self.records, self.visitors.heard
        while self._settled < records.gone:
            visit = records.departed[self._settled]
            self._settled += 1
            if not heard[visit]:
                self._tell_client(visit, records.state[visit], records.waited[visit])
            self.totals.add_stay(self.serial_of_visit[visit], visit, heard[visit] == SERVED)

    def _tell_client(self, visit: int, outcome: int, waited: Time) -> None:
        visitors, totals = self.visitors, self.totals
        step, serial = visitors.step[visit], self.serial_of_visit[visit]
        job = visitors.job_of[step]
        visitors.heard[visit] = outcome
        if self._has_timeouts:
            self._timeouts.stop(visit)
        totals.add_start(serial, visit)
        if outcome != SERVED and self._retry(visit, visitors.group[job]):
            return
        self.fruitless = 0
        totals.add_wait(serial, visit, outcome, waited)
        if outcome == SERVED and step + 1 < visitors.first_step[job + 1]:
            totals.away[serial] += self._away[step]
            self._coming.push(serial, self.records.now + self._away[step])
            return
        totals.close(serial, outcome)
        self.ended += 1
        self.senders.job_ended(job, self.records.now)

    def _retry(self, visit: int, group: int) -> bool:
        """Has the job of a failed visit come back, and returns True, if it is to try again."""
        records, serial = self.records, self.serial_of_visit[visit]
        step, retries = self.visitors.step[visit], records.retries[visit]
        if self.stranded:  # the station has closed for good
            self.senders.stop()
            return False
        if not self.retrying.is_retried(group, step, retries, visit):
            return False
        self.fruitless += 1
        self.spare -= 1
        self.is_full = self.spare < 0
        back = records.now + self.retrying.backoff(group, step, retries, visit)
        self.totals.add_retry(serial, visit, back)
        self._coming.push(serial, back)
        return True

    def _first_to_give_up(self) -> Time:
        return min(self.records.abandoning.least(), self._timeouts.least)

    def _give_up(self) -> bool:
        records, gone = self.records, self.records.gone
        while records.abandoning.least() <= records.now * records.same_instant:
            self._dismiss(self._next_to_abandon(), ABANDONED)
        self._settle()
        while self._timeouts.least <= records.now * records.same_instant:
            self._time_out(self._timeouts.first())
            self._settle()
        return records.gone > gone

    def _time_out(self, visit: int) -> None:
        records, visitors = self.records, self.visitors
        self._timeouts.stop(visit)
        if self._after > 0 and records.started[visit] and self._is_in_its_overhead(visit):
            return
        if self.retrying.cancels[visitors.group[visitors.job_of[visitors.step[visit]]]]:
            self._withdraw(visit)
            self._dismiss(visit, TIMED_OUT)
            return
        worked = self._age(visit)
        if records.has_speeds:
            worked = records.spent[visit]
            if records.state[visit] == RUNNING:
                worked += records.now - records.changed[visit]
        visitors.given_up[visit] = records.now
        stay = records.now - records.arrival[visit]
        self._tell_client(visit, TIMED_OUT, stay - worked - records.wasted[visit])

    def _is_in_its_overhead(self, visit: int) -> bool:
        records = self.records
        left = records.service[visit] - self._age(visit)
        return records.now + left <= (records.now + self._after) * records.same_instant

    def _age(self, visit: int) -> Time:
        records = self.records
        if records.state[visit] == GROUPED:
            return records.service[visit] - self.pool.remaining(visit)
        if records.state[visit] == RUNNING:
            return records.running_age(visit)
        return records.attained[visit]

    def _withdraw(self, visit: int) -> None:
        """Takes a visit out of the line, off its servers or out of its group."""
        records = self.records
        if records.state[visit] == WAITING:
            records.end_wait(visit)
        elif records.state[visit] == RUNNING:
            records.end_run(visit)
        else:
            self.pool.withdraw(visit)


class ShiftReturnLoop(ReturnLoop, ShiftLoop):
    """This is the same loop when the number of servers changes with time."""
