"""Conservative backfilling (Mu'alem and Feitelson 2001): each job is promised a start."""

import math

from waitline import Scheduler, Station
from waitline_plugins.common.types import Floats, Rank
from waitline_plugins.servers.timetable import Timetable


class Conservative(Scheduler):
    """A job is booked on arrival, at the first start that the other bookings leave it.

    When a job leaves, each job in line in turn moves to the first start that is then open to it.
    A booking is put off only if a job outlives its estimate, or servers go off duty.
    """

    compiled = True

    def __init__(self, station: Station, ranks: Rank, planned: Floats) -> None:
        self.station = station
        self.place = station.column(ranks)
        self.planned = station.column(planned)
        self.timetable = Timetable(station)
        self.line = station.lines()
        self.running = station.heap(station.count)  # by planned end, until that has come
        self.overdue = station.lines()  # the running jobs whose planned end has come
        self.sorter = station.heap(station.count)  # empty between its uses
        self.lifted = station.ints(station.count)
        self.servers = station.servers  # as at the last choice
        self.next_start = math.inf
        self.has_gaps = False
        self.has_moved = False  # in the last compression, which may have left room behind it

    def admit(self, job: int) -> None:
        line = self.line
        place = self.place[job]
        if line.size == 0 or self.place[line.last(0)] <= place:
            line.append(0, job)
        elif place < self.place[line.first(0)]:
            line.prepend(0, job)
        else:
            ahead = line.first(0)
            while self.place[line.behind(ahead)] <= place:
                ahead = line.behind(ahead)
            line.insert(job, ahead)

    def leave(self, job: int) -> None:
        timetable = self.timetable
        self.has_gaps |= self.has_moved
        if self.line.holds(job):
            self.line.discard(job)
            self.has_gaps |= timetable.first[job] > 0
        else:
            self.running.discard(job)
            self.overdue.discard(job)
            self.has_gaps |= not self.station.has_come(timetable.time[timetable.last[job]])
        timetable.cancel(job)

    def choose(self) -> None:
        timetable = self.timetable
        timetable.advance()
        self._hold_overdue()
        shift_changed = self.servers != self.station.servers
        start_missed = self.next_start < timetable.time[timetable.present]
        if shift_changed or start_missed or self.overdue.size > 0:
            self._put_off()
        if shift_changed or self.has_gaps:
            self._compress()
        self.servers = self.station.servers
        self.has_gaps = False
        self._book_newcomers()
        self._start_due()

    def is_waiting(self, job: int) -> bool:
        return self.line.holds(job)

    def reorder(self, waiting: list[int]) -> None:
        """Put all the waiting jobs in this order."""
        for job in waiting:
            self.line.discard(job)
            self.line.append(0, job)

    def book_first(self, job: int) -> None:
        """Give a job that has no booking the first start that is open to it."""
        timetable = self.timetable
        length = self.planned[job]
        timetable.book(job, length, timetable.anchor(job, length, timetable.present))

    def _hold_overdue(self) -> None:
        """Plan each job that has outlived its estimate as about to end."""
        station = self.station
        while self.running.size and station.has_come(self.running.least()):
            self.overdue.append(0, self.running.pop())
        job = self.overdue.first(0)
        while job >= 0:
            self.timetable.book(job, station.now * 0, self.timetable.present)
            job = self.overdue.behind(job)

    def _put_off(self) -> None:
        """Book the jobs again in the order of their starts, and none earlier than it was."""
        timetable = self.timetable
        timetable.number_steps()
        job = self.line.first(0)
        while job >= 0:
            if timetable.first[job]:
                self.lifted[job] = timetable.lift(job)
                self.sorter.push(job, timetable.place[self.lifted[job]])
            job = self.line.behind(job)
        while self.sorter.size:
            job = self.sorter.pop()
            before = self.lifted[job]
            if self.station.width(job) <= self.station.servers:
                has_passed = timetable.place[before] < timetable.place[timetable.present]
                earliest = timetable.present if has_passed else before
                length = self.planned[job]
                timetable.book(job, length, timetable.anchor(job, length, earliest))
            self.has_gaps |= timetable.first[job] != before
            timetable.release(before)

    def _compress(self) -> None:
        timetable = self.timetable
        self.has_moved = False
        job = self.line.first(0)
        while job >= 0:
            if timetable.first[job]:
                anchor = timetable.anchor(job, self.planned[job], timetable.present)
                if anchor != timetable.first[job]:
                    timetable.book(job, self.planned[job], anchor)
                    self.has_moved = True
            job = self.line.behind(job)

    def _book_newcomers(self) -> None:
        """Book the jobs that have just come, or for which enough servers have come on duty."""
        station = self.station
        job = self.line.first(0)
        while job >= 0:
            if self.timetable.first[job] == 0 and station.width(job) <= station.servers:
                self.book_first(job)
            job = self.line.behind(job)

    def _start_due(self) -> None:
        """Start the jobs that are booked for this instant, and ask to be woken for the next."""
        station = self.station
        timetable = self.timetable
        self.next_start = math.inf
        job = self.line.first(0)
        while job >= 0:
            step = timetable.first[job]
            if station.has_come(timetable.time[step]):
                self.sorter.push(job, timetable.moment[step])
            else:
                self.next_start = min(self.next_start, timetable.time[step])
            job = self.line.behind(job)
        while self.sorter.size and station.fits(self.sorter.first()):
            self._start(self.sorter.pop())
        if self.sorter.size == 0:
            # Compression can leave a start at a time when nothing ends.
            station.wake_by(self.next_start)
        # Any that are left wait for a job that is about to end, and its end will bring a choice.
        while self.sorter.size:
            step = timetable.first[self.sorter.pop()]
            self.next_start = min(self.next_start, timetable.time[step])

    def _start(self, job: int) -> None:
        timetable = self.timetable
        self.line.discard(job)
        self.station.serve(job)
        timetable.begin_now(job)
        self.running.push(job, timetable.time[timetable.last[job]])
