"""A shorter event loop for the commonest case. The law `compiled` holds it to the general one."""

import numpy as np

from waitline.engine.book import SERVED, Book
from waitline.engine.columns import NEVER, Columns, Time
from waitline.engine.loop import Loop
from waitline.ranks.schedulers.linear import Preempting, Ranked
from waitline.ranks.schedulers.waiting_rooms import MOST_LINES, Lines, WideHeap


def shortcut(loop: Loop) -> "Loop | Solo":
    """What compiles best and does the same as `loop`, which has not started."""
    book, scheduler = loop.book, loop.scheduler
    if book.servers > 1 or book.impatient or book.uneven or loop.choose_first:
        return loop
    if type(scheduler) is Ranked:
        return Solo(book, scheduler.rank, 0, False)
    if type(scheduler) is Preempting and scheduler.running.slope <= 0:
        return Solo(book, scheduler.running.base, scheduler.running.slope, True)
    return loop


class Solo:
    """One server, no patience, and a rank of `base[job] + slope * age` that does not rise.

    Its state stays in registers, and an arrival that changes nothing takes no pass of its own.
    """

    def __init__(self, book: Book, base: list[Time], slope: int, preemptive: bool) -> None:
        columns = Columns("compiled")
        keys = np.asarray(base)
        self.waiting: WideHeap | Lines
        self.in_order = bool(slope == 0 and (keys[1:] >= keys[:-1]).all())
        if self.in_order:
            keys = np.zeros(1, np.int8)
        if slope == 0 and keys.min() >= 0 and keys.max() < MOST_LINES and _whole(keys):
            keys, self.waiting = keys.astype(np.int8), Lines(columns, book.count)
        else:
            keys, self.waiting = keys.astype(float, copy=False), WideHeap(columns, book.count)
        self.book = book
        self.base: list[Time] = columns.of(keys)
        self.slope = slope
        self.preemptive = preemptive
        self.arrived = 0
        self.job = -1  # in service
        self.finish = NEVER

    def advance(self, passes: int) -> bool:
        """Start `passes` spells of service. Returns whether all jobs have left."""
        if self.in_order:
            return self._take_turns(passes)
        book, waiting, base = self.book, self.waiting, self.base
        arrival, count, blur = book.arrival, book.count, book.blur
        job, finish, now, arrived = self.job, self.finish, book.now, self.arrived
        for _ in range(passes):
            comes = arrival[arrived] if arrived < count else NEVER
            if job >= 0:
                while comes * blur < finish and not (
                    self.preemptive and base[arrived] < self._rank(job, now, comes)
                ):
                    waiting.push(arrived, base[arrived])
                    arrived += 1
                    comes = arrival[arrived] if arrived < count else NEVER
            elif comes == NEVER:
                break
            since, now = now, comes if comes <= finish * blur else finish
            alone = job < 0
            if job >= 0:
                book.changed[job] = now
                if finish <= now * blur:
                    book.state[job] = SERVED
                    book.gone += 1
                else:
                    waiting.push(job, self._rank(job, since, now))
                    book.attained[job] = self._age(job, since, now)
                    book.preemptions[job] += 1
                    alone = True
            # Alone, an arrival is known to outrank all who wait.
            if alone and (arrived + 1 == count or arrival[arrived + 1] > now):
                job = arrived
                arrived += 1
            else:
                while arrived < count and arrival[arrived] <= now:
                    waiting.push(arrived, base[arrived])
                    arrived += 1
                job = waiting.pop() if waiting.size else -1
            finish = self._call(job, now) if job >= 0 else NEVER
        self.job, self.finish, book.now, self.arrived = job, finish, now, arrived
        return book.gone == count

    def _take_turns(self, passes: int) -> bool:
        """Lindley's recursion, for ranks in the order of arrival."""
        book = self.book
        now, stop = book.now, min(book.gone + passes, book.count)
        for job in range(book.gone, stop):
            comes = book.arrival[job]
            following = book.arrival[job + 1] if job + 1 < book.count else NEVER
            start = max(now, comes)
            now = start + book.service[job]
            if following <= now * book.blur and now <= following * book.blur:
                now = max(following, start)
            book.start[job], book.waited[job], book.changed[job] = start, start - comes, now
            book.started[job], book.state[job] = 1, SERVED
        book.now, book.gone = now, stop
        return stop == book.count

    def _age(self, job: int, since: Time, now: Time) -> Time:
        return min(self.book.attained[job] + (now - since), self.book.service[job])

    def _rank(self, job: int, since: Time, now: Time) -> Time:
        if self.slope == 0:
            return self.base[job]
        return self.base[job] + self.slope * self._age(job, since, now)

    def _call(self, job: int, now: Time) -> Time:
        """Returns when the job will be done."""
        book = self.book
        if not book.started[job]:
            book.started[job] = 1
            book.start[job] = now
            book.waited[job] = now - book.arrival[job]
            return now + book.service[job]
        book.waited[job] += now - book.changed[job]
        book.preemptions[job] -= book.changed[job] == now
        return now + (book.service[job] - book.attained[job])


def _whole(keys: np.typing.NDArray[np.generic]) -> bool:
    return keys.dtype.kind == "i" or bool((keys.astype(np.int8) == keys).all())
