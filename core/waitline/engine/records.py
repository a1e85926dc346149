"""The clock, the servers and the record of every job."""

import numpy as np

from waitline.engine.columns import NEVER, Columns
from waitline.engine.heap import Heap
from waitline.model.station_setup import StationSetup
from waitline.results.states import LOST, RUNNING, WAITING
from waitline.time.clock import Clock
from waitline.time.exact import meant
from waitline.types import Indices, Time

MOST_NAMED = 100_000  # servers


class Records:
    """What has happened so far. It trusts its callers: `Station` checks a scheduler's requests.

    A job's totals are brought up to date only when its state changes.
    """

    def __init__(
        self, columns: Columns, clock: Clock, setup: StationSetup, widths: Indices | None
    ) -> None:
        count, servers, speeds = len(clock.arrival), setup.servers, setup.speeds or ()
        self.count, self.exact = count, clock.exact
        self.servers = servers
        self.now = columns.zero
        self.wake_time = NEVER
        self.was_woken = False  # whether a time to wake was ever set
        self.wide = widths is not None
        self.width: list[int] = columns.of(np.ones(0, int) if widths is None else widths)
        self.free = servers  # below zero while jobs go on beyond their servers' shift
        self.most_busy = min(servers, count if widths is None else int(widths.sum()))
        self.limit = min(setup.limit or count, count)
        self.turned_away = columns.ints(count if setup.limit else 0, np.int8)
        self.has_shifts = bool(setup.shifts)
        self.overtime = columns.times(count if self.has_shifts else 0)
        self.overtime_each = columns.zero  # so far, for one server that was always busy
        self.plain = not (self.wide or self.has_shifts or speeds)
        self.gone = 0
        self.draws_low = False  # whether a stream of draws is running low
        self.restarted = self.resized = False
        self.restarts = 0  # since a job last came or went
        self.faulty_job = -1  # the job that a scheduler's bad request named
        # Two times are one instant when the later is at most `same_instant` times the earlier.
        self.same_instant = columns.zero + 1 + clock.rounding

        self.arrival: list[Time] = columns.of(clock.arrival)
        self.service: list[Time] = columns.of(clock.service)  # see own_sizes
        self.state = columns.ints(count, np.int8)
        self.start = columns.times(count)
        self.started = columns.ints(count, np.int8)
        self.changed = columns.times(count)  # its last change of state: in the end, its departure
        self.attained = columns.sparse.times(count)
        self.waited = columns.times(count)
        self.wasted = columns.sparse.times(count)  # the progress that restarts threw away
        self.preemptions = columns.ints(count)
        # A spell in which a server idles while a job waits is put down to the latest arrival.
        self.idling = self.has_idled = False
        self.idling_since = columns.zero
        self.idled = columns.sparse.times(count)
        self.finishing = Heap(columns, count)

        self.has_turns = False
        self.in_turn = columns.sparse.ints(count, np.int8)  # whether it has been granted one
        self.turn_end = columns.sparse.times(count)  # the age at which that is used up
        self.turn_error = columns.sparse.times(count)  # the last time that its age was measured
        self.expired = Heap(columns.sparse, count)

        # For each server that was asked for by number, its job; and the reverse. Both count from 1.
        self.has_names = False
        self.holder = columns.sparse.ints(min(servers, MOST_NAMED))
        self.held = columns.sparse.ints(count)

        # Where speeds are given, every job is on a numbered server. The fastest is number 0.
        self.has_speeds = len(speeds) > 0
        self.speed: list[Time] = columns.of(
            np.array([*map(meant, speeds)] if clock.exact else speeds, clock.arrival.dtype)
        )
        self.idle = Heap(columns, len(speeds))
        for server in range(len(speeds)):
            self.idle.push(server, self.now)
        with_speeds = count if self.has_speeds else 0
        self.server = columns.ints(with_speeds)  # the last that each job had
        self.spent = columns.times(with_speeds)  # the time that its progress took

        # Service that is briefer than this is no headway.
        self.least_headway = float(clock.service.mean()) / 1e6 / max(speeds, default=1)

        # Where jobs may come back: the visit that each continues, from 1, and its job's retries.
        self.has_returns = False
        self.earlier = columns.ints(0)
        self.retries = columns.ints(0)

        self.impatient = clock.patience is not None
        self.patience = (
            columns.times(0) if clock.patience is None else columns.of(clock.patience.copy())
        )
        # When patience runs out: item j for job j, and item count + g for parked group g.
        self.abandoning = Heap(columns, 2 * count + 2 if self.impatient else 0)

    def own_sizes(self) -> None:
        """Stop sharing the trace's sizes, before a scheduler that may change them runs."""
        self.service = self.service.copy()

    def width_of(self, job: int) -> int:
        return self.width[job] if self.wide else 1

    def turn_away(self, job: int) -> None:
        self.turned_away[job] = 1
        self.state[job] = LOST
        self.changed[job] = self.arrival[job]
        self.gone += 1

    def begin_wait(self, job: int) -> None:
        self.state[job] = WAITING
        self.changed[job] = self.now
        if self.impatient:
            self.abandoning.push(job, self.now + self.patience[job])

    def end_wait(self, job: int) -> None:
        spell = self.now - self.changed[job]
        self.waited[job] += spell
        if self.impatient:
            self.abandoning.discard(job)
            self.patience[job] -= min(spell, self.patience[job])

    def call(self, job: int) -> None:
        """Records that a waiting job enters service."""
        self.end_wait(job)
        if not self.started[job]:
            self.started[job] = 1
            self.start[job] = self.now
        elif self.changed[job] == self.now:
            self.preemptions[job] -= 1  # an interruption that took no time is none

    def begin_run(self, job: int, server: int = -1) -> None:
        self.state[job] = RUNNING
        self.changed[job] = self.now
        span = self.stop_of(job) - self.attained[job]
        if self.plain:
            self.free -= 1
            self.finishing.push(job, self.now + span)
            return
        self.free -= self.width_of(job)
        if self.has_shifts:
            self.overtime[job] -= self.overtime_each * self.width_of(job)
        if server >= 0:
            self.holder[server], self.held[job] = job + 1, server + 1
        if self.has_speeds:
            self.server[job] = self.idle.first() if server < 0 else server
            self.idle.discard(self.server[job])
            span /= self.speed[self.server[job]]
        self.finishing.push(job, self.now + span)

    def stop_of(self, job: int) -> Time:
        """Returns the age at which `job` next leaves its server by itself."""
        if self.has_turns and self.ends_turn_first(job):
            return max(self.turn_end[job], self.attained[job])
        return self.service[job]

    def ends_turn_first(self, job: int) -> bool:
        # The clock's rounding may have crept into its age, and must leave no sliver of service.
        slack = (self.same_instant - 1) * (self.turn_end[job] + self.turn_error[job])
        return self.in_turn[job] == 1 and self.turn_end[job] + slack < self.service[job]

    def grant(self, job: int, work: Time) -> None:
        running = self.state[job] == RUNNING
        age = self.running_age(job) if running else self.attained[job]
        self.has_turns = self.was_woken = True
        if age != self.turn_end[job]:
            self.turn_error[job] = self.now
        self.in_turn[job], self.turn_end[job] = 1, age + work
        if running:
            speed = self.speed[self.server[job]] if self.has_speeds else self.now * 0 + 1
            self.finishing.discard(job)
            self.finishing.push(job, self.now + (self.stop_of(job) - age) / speed)

    def end_turn(self, job: int) -> None:
        self.attained[job], self.in_turn[job] = self.turn_end[job], 0
        self.preemptions[job] += 1
        self.begin_wait(job)
        self.expired.push(job, self.now)

    def end_run(self, job: int) -> None:
        self.finishing.discard(job)
        self.attained[job] = self.running_age(job)
        self.vacate(job)

    def vacate(self, job: int) -> None:
        if self.plain:
            self.free += 1
            return
        self.free += self.width_of(job)
        if self.has_names and self.held[job]:
            self.holder[self.held[job] - 1] = 0
            self.held[job] = 0
        if self.has_shifts:
            self.overtime[job] += self.overtime_each * self.width_of(job)
        if self.has_speeds:
            self.spent[job] += self.now - self.changed[job]
            self.idle.push(self.server[job], self.now * 0)

    def running_age(self, job: int) -> Time:
        done = self.now - self.changed[job]
        if self.has_speeds:
            done *= self.speed[self.server[job]]
        return min(self.attained[job] + done, self.service[job])

    def note_idling(self, idling: bool, latest: int) -> None:
        """Records that a spell of idling begins or ends."""
        if not idling and self.now > self.idling_since:
            self.idled[latest] = max(self.idled[latest], self.now - self.idling_since)
            self.has_idled = True
        self.idling, self.idling_since = idling, self.now

    def close(self, job: int, outcome: int) -> None:
        self.state[job] = outcome
        self.gone += 1
        self.changed[job] = self.now
