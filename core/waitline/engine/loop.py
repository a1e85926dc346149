"""The event loop."""

from waitline.data.states import ABANDONED, SERVED
from waitline.data.station_setup import StationSetup
from waitline.engine.columns import NEVER
from waitline.engine.pool import Pool
from waitline.engine.records import Records
from waitline.engine.scheduler import Scheduler
from waitline.errors import PluginError
from waitline.types import Time

# How many passes in a row may make no headway, and how many restarts, with no job coming or going.
_MOST_IDLE_PASSES = 100_000


class Loop:
    """Moves the clock from event to event, and asks the scheduler to choose after each.

    One instant may take several passes. Abandonments get a pass only when nothing else is due, so
    the order is: completions, arrivals, the choice (again, while it picks jobs of size zero), and
    then abandonments. With `choose_first` there is also a choice between the first two.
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
        self._idle_passes = 0

    def advance(self, passes: int) -> bool:
        """Make `passes` passes, or fewer if draws run low. Returns whether all jobs have left."""
        records = self.records
        for _ in range(passes):
            if records.gone == records.count or records.draws_low:
                break
            before, moves = records.now, self.arrived + records.gone
            serving = records.free < records.capacity or self.pool.sharers > 0
            serving = serving or self.arrived == records.gone  # or there is nobody to serve
            self.passes += 1
            self._events()
            records.wake_time = NEVER
            self.scheduler.choose()
            if records.free == 0 and self.pool.sharers:
                raise PluginError("left the pool with no server")
            spare = records.free - self.pool.sharers
            idling = spare > 0 and self.arrived - records.gone > records.capacity - spare
            if idling != records.idling:
                records.note_idling(idling, self.arrived - 1)
            if self.arrived + records.gone > moves:
                self._idle_passes = records.restarts = 0
            else:
                self._require_headway(records.now - before > records.least_headway, serving)
        records.draws_low = False
        return records.gone == records.count

    def _require_headway(self, advanced: bool, serving: bool) -> None:
        self._idle_passes = 0 if advanced and serving else self._idle_passes + 1
        if self._idle_passes > _MOST_IDLE_PASSES:
            if advanced:
                raise PluginError("keeps asking to be woken, but serves no job")
            raise PluginError("never lets time advance")
        if self.records.restarts > _MOST_IDLE_PASSES:
            raise PluginError("keeps restarting jobs, and finishes none")

    def _events(self) -> None:
        records, pool = self.records, self.pool
        arrival = records.arrival[self.arrived] if self.arrived < records.count else NEVER
        pool_due = pool.due()
        now = min(records.finishing.least(), pool_due, records.wake_time)
        if arrival <= now * records.same_instant:
            now = arrival
        if records.impatient and records.abandoning.least() * records.same_instant < now:
            self._move_clock(max(records.abandoning.least(), records.now), False)
            self._abandon()
            return
        if now == NEVER:
            raise PluginError("left jobs waiting for ever")
        gone = records.gone
        self._move_clock(now, pool_due <= now * records.same_instant)
        self._complete()
        if self.choose_first and records.gone > gone:
            return
        while self.arrived < records.count and records.arrival[self.arrived] <= now:
            records.begin_wait(self.arrived)
            self.scheduler.admit(self.arrived)
            self.arrived += 1

    def _move_clock(self, now: Time, pool_finishes: bool) -> None:
        if self.pool.sharers:
            self.pool.elapse(now - self.records.now, pool_finishes)
        self.records.now = now

    def _complete(self) -> None:
        records, pool = self.records, self.pool
        instant = records.now * records.same_instant
        while records.finishing.least() <= instant:
            job = records.finishing.pop()
            records.vacate(job)
            self._dismiss(job, SERVED)
        while pool.sharers and records.now + pool.remaining(pool.first()) <= instant:
            job = pool.first()
            pool.release(job)
            self._dismiss(job, SERVED)

    def _abandon(self) -> None:
        records = self.records
        while records.abandoning.least() <= records.now * records.same_instant:
            job = records.abandoning.pop()
            if job < records.count:
                records.end_wait(job)
            else:
                job = self.pool.lose_patience(job - records.count)
            self._dismiss(job, ABANDONED)

    def _dismiss(self, job: int, outcome: int) -> None:
        self.records.close(job, outcome)
        self.scheduler.leave(job)
