"""The event loop."""

from waitline.engine.book import ABANDONED, SERVED, Book
from waitline.engine.columns import NEVER, Time
from waitline.engine.pool import Pool
from waitline.engine.scheduler import Scheduler
from waitline.errors import PluginError

# How many passes in a row may make no headway, and how many restarts, with no job coming or going.
_MOST_IDLE_PASSES = 100_000


class Loop:
    """Moves the clock from event to event, and asks the scheduler to choose after each.

    One instant may take several passes. Abandonments get a pass only when nothing else is due, so
    the order is: completions, arrivals, the choice (again, while it picks jobs of size zero), and
    then abandonments. With `choose_first` there is also a choice between the first two.
    """

    def __init__(self, book: Book, pool: Pool, scheduler: Scheduler, choose_first: bool) -> None:
        self.book = book
        self.pool = pool
        self.scheduler = scheduler
        self.choose_first = choose_first
        self.arrived = 0
        self.passes = 0
        self._idle_passes = 0

    def advance(self, passes: int) -> bool:
        """Make `passes` passes, or fewer if draws run low. Returns whether all jobs have left."""
        book = self.book
        for _ in range(passes):
            if book.gone == book.count or book.thirsty:
                break
            before, moves = book.now, self.arrived + book.gone
            serving = book.free < book.capacity or self.pool.sharers > 0
            serving = serving or self.arrived == book.gone  # or there is nobody to serve
            self.passes += 1
            self._events()
            book.alarm = NEVER
            self.scheduler.choose()
            if book.free == 0 and self.pool.sharers:
                raise PluginError("left the pool with no server")
            if self.arrived + book.gone > moves:
                self._idle_passes = book.restarts = 0
            else:
                self._require_headway(book.now - before > book.trifle, serving)
        book.thirsty = False
        return book.gone == book.count

    def _require_headway(self, advanced: bool, serving: bool) -> None:
        self._idle_passes = 0 if advanced and serving else self._idle_passes + 1
        if self._idle_passes > _MOST_IDLE_PASSES:
            if advanced:
                raise PluginError("keeps asking to be woken, but serves no job")
            raise PluginError("never lets time advance")
        if self.book.restarts > _MOST_IDLE_PASSES:
            raise PluginError("keeps restarting jobs, and finishes none")

    def _events(self) -> None:
        book, pool = self.book, self.pool
        arrival = book.arrival[self.arrived] if self.arrived < book.count else NEVER
        pool_due = pool.due()
        now = min(book.finishing.least(), pool_due, book.alarm)
        if arrival <= now * book.blur:
            now = arrival
        if book.impatient and book.quitting.least() * book.blur < now:
            self._move_clock(max(book.quitting.least(), book.now), False)
            self._abandon()
            return
        if now == NEVER:
            raise PluginError("left jobs waiting for ever")
        gone = book.gone
        self._move_clock(now, pool_due <= now * book.blur)
        self._complete()
        if self.choose_first and book.gone > gone:
            return
        while self.arrived < book.count and book.arrival[self.arrived] <= now:
            book.begin_wait(self.arrived)
            self.scheduler.admit(self.arrived)
            self.arrived += 1

    def _move_clock(self, now: Time, pool_finishes: bool) -> None:
        if self.pool.sharers:
            self.pool.elapse(now - self.book.now, pool_finishes)
        self.book.now = now

    def _complete(self) -> None:
        book, pool = self.book, self.pool
        instant = book.now * book.blur
        while book.finishing.least() <= instant:
            job = book.finishing.pop()
            book.vacate(job)
            self._dismiss(job, SERVED)
        while pool.sharers and book.now + pool.remaining(pool.first()) <= instant:
            job = pool.first()
            pool.release(job)
            self._dismiss(job, SERVED)

    def _abandon(self) -> None:
        book = self.book
        while book.quitting.least() <= book.now * book.blur:
            job = book.quitting.pop()
            if job < book.count:
                book.end_wait(job)
            else:
                job = self.pool.lose_patience(job - book.count)
            self._dismiss(job, ABANDONED)

    def _dismiss(self, job: int, outcome: int) -> None:
        self.book.close(job, outcome)
        self.scheduler.leave(job)
