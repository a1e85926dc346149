"""The event loop."""

from waitline.engine.columns import NEVER
from waitline.engine.pool import Pool
from waitline.engine.records import Records
from waitline.engine.scheduler import Scheduler
from waitline.errors import PluginError
from waitline.model.station_setup import StationSetup
from waitline.results.states import ABANDONED, SERVED, WAITING
from waitline.types import Time

# How many passes in a row may make no headway, and how many restarts, with no job coming or going.
_MOST_IDLE_PASSES = 100_000


class Loop:
    """Moves the clock from event to event, and asks the scheduler to choose after each.

    One instant may take several passes. Abandonments get a pass only when nothing else is due, so
    the order is: completions, the change of shift, arrivals, the ends of turns, the choice (again,
    while it picks jobs of size zero), and then abandonments. `choose_first` adds a choice before
    the arrivals.
    """

    def __init__(
        self, records: Records, pool: Pool, scheduler: Scheduler, setup: StationSetup
    ) -> None:
        self.records = records
        self.pool = pool
        self.scheduler = scheduler
        self.choose_first = setup.choose_first
        self.arrived = 0
        self.passes = 0
        self.stranded = 0  # jobs that no later shift could serve
        self._idle_passes = 0
        self._may_give_up = records.impatient
        self._wants_end_of_arrivals = type(scheduler).arrivals_ended is not Scheduler.arrivals_ended

    def advance(self, passes: int) -> bool:
        """Make `passes` passes, or fewer if draws run low. Returns whether all jobs have left."""
        records = self.records
        for _ in range(passes):
            if self._is_over() or records.draws_low:
                break
            before, moves = records.now, self.arrived + records.gone
            serving = records.free < records.servers or self.pool.sharers > 0
            serving = serving or self.arrived == records.gone  # or there is nobody to serve
            self.passes += 1
            if not self._events():
                self.pool.cap()
                continue
            records.wake_time = NEVER
            self.scheduler.choose()
            self._after_choice()
            if records.free <= 0 and self.pool.sharers:
                raise PluginError("left the pool with no server")
            self.pool.cap()
            spare = records.free - self.pool.sharers
            idling = spare >= max(records.servers, 1) and self.arrived > records.gone
            if idling != records.idling and not records.wide:
                records.note_idling(idling, self.arrived - 1)
            if self.arrived + records.gone > moves:
                self._idle_passes = records.restarts = 0
            else:
                self._require_headway(records.now - before > records.least_headway, serving)
        records.draws_low = False
        return self._is_over()

    def _require_headway(self, advanced: bool, serving: bool) -> None:
        if advanced and self.records.servers == 0 and not serving:
            return
        self._idle_passes = 0 if advanced and serving else self._idle_passes + 1
        if self._idle_passes > _MOST_IDLE_PASSES:
            if advanced:
                raise PluginError("keeps asking to be woken, but serves no job")
            raise PluginError("never lets time advance")
        if self.records.restarts > _MOST_IDLE_PASSES:
            if self.records.has_shifts:
                raise PluginError("keeps restarting a job, which may be longer than any shift")
            raise PluginError("keeps restarting jobs, and finishes none")

    def _events(self) -> bool:
        """Handles the events of the next instant. Returns whether they call for a choice."""
        records, pool = self.records, self.pool
        arrival = self._next_arrival()
        pool_due = pool.due()
        now = min(records.finishing.least(), pool_due, records.wake_time)
        now = self._or_next_shift(now)
        # Jobs that are turned away must make no difference to the others.
        only_turned_away = self.arrived - records.gone >= records.limit
        if only_turned_away:
            only_turned_away = arrival * records.same_instant < now
        if arrival <= now * records.same_instant:
            now = arrival
        if self._may_give_up and self._first_to_give_up() * records.same_instant < now:
            self._move_clock(max(self._first_to_give_up(), records.now), False)
            return self._give_up()
        if now == NEVER:
            self._end_with_jobs_waiting()
            return False
        gone = records.gone
        self._move_clock(now, pool_due <= now * records.same_instant)
        self._complete()
        self._change_shift()
        if self.choose_first and records.gone > gone:
            self._tell_of_turns()
            return True
        self._take_arrivals()
        self._tell_of_turns()
        if self._wants_end_of_arrivals and self._all_have_come():
            self._wants_end_of_arrivals = False
            self.scheduler.arrivals_ended()
            return True
        return not only_turned_away

    def _admit_next(self) -> None:
        records = self.records
        if self.arrived - records.gone < records.limit:
            records.begin_wait(self.arrived)
            self.scheduler.admit(self.arrived)
        else:
            records.turn_away(self.arrived)
        self.arrived += 1

    def _tell_of_turns(self) -> None:
        while self.records.expired.size:
            job = self.records.expired.pop()
            if self.records.state[job] == WAITING:
                self.scheduler.turn_ended(job)

    def _move_clock(self, now: Time, pool_finishes: bool) -> None:
        if self.pool.sharers:
            self.pool.elapse(now - self.records.now, pool_finishes)
        self._count_overtime(now)
        self.records.now = now
        self.pool.uncap()

    def _complete(self) -> None:
        records, pool = self.records, self.pool
        instant = records.now * records.same_instant
        while records.finishing.least() <= instant:
            job = records.finishing.pop()
            records.vacate(job)
            if records.has_turns and records.ends_turn_first(job):
                records.end_turn(job)
            else:
                self._dismiss(job, SERVED)
        while pool.sharers and records.now + pool.remaining(pool.first()) <= instant:
            job = pool.first()
            pool.release(job)
            self._dismiss(job, SERVED)

    def _next_to_abandon(self) -> int:
        records = self.records
        job = records.abandoning.pop()
        if job >= records.count:
            return self.pool.lose_patience(job - records.count)
        records.end_wait(job)
        return job

    def _dismiss(self, job: int, outcome: int) -> None:
        self.records.close(job, outcome)
        self.scheduler.leave(job)

    # These are different where jobs may come back.

    def _is_over(self) -> bool:
        return self.records.gone == self.records.count

    def _all_have_come(self) -> bool:
        return self.arrived == self.records.count

    def _next_arrival(self) -> Time:
        records = self.records
        return records.arrival[self.arrived] if self.arrived < records.count else NEVER

    def _take_arrivals(self) -> None:
        records = self.records
        while self.arrived < records.count and records.arrival[self.arrived] <= records.now:
            self._admit_next()

    def _first_to_give_up(self) -> Time:
        return self.records.abandoning.least()

    def _give_up(self) -> bool:
        """Sends away those whose time is up. Returns whether the station has seen any go."""
        records = self.records
        while records.abandoning.least() <= records.now * records.same_instant:
            self._dismiss(self._next_to_abandon(), ABANDONED)
        return True

    # With a constant number of servers these have nothing to do, and compile to nothing.

    def _or_next_shift(self, time: Time) -> Time:
        return time

    def _count_overtime(self, until: Time) -> None:
        pass

    def _change_shift(self) -> None:
        pass

    def _after_choice(self) -> None:
        pass

    def _end_with_jobs_waiting(self) -> None:
        raise PluginError("left jobs waiting for ever")
