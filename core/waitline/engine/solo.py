"""A shorter event loop for the commonest case. The law `compiled` holds it to the general one."""

import numpy as np

from waitline.engine.book import SERVED, Book
from waitline.engine.columns import NEVER, Columns, Time
from waitline.engine.heap import Heap
from waitline.engine.loop import Loop
from waitline.engine.ranked import Preempting, Ranked

_MOST_LINES = 12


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
        self.waiting: Heap | Lines
        if slope == 0 and (keys[1:] >= keys[:-1]).all():
            keys, preemptive = np.zeros(book.count, np.int8), False
        if slope == 0 and keys.min() >= 0 and keys.max() < _MOST_LINES and _whole(keys):
            keys, self.waiting = keys.astype(np.int8), Lines(columns, book.count)
        else:
            keys, self.waiting = keys.astype(float, copy=False), Heap(columns, book.count)
        self.book = book
        self.base: list[Time] = columns.of(keys)
        self.slope = slope
        self.preemptive = preemptive
        self.arrived = 0
        self.job = -1  # in service
        self.finish = NEVER

    def advance(self, passes: int) -> bool:
        """Start `passes` spells of service. Returns whether all jobs have left."""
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


class Lines:
    """Stands in for a `Heap` whose keys are a few whole numbers, at O(1) an operation.

    An item must be the latest of its key so far, or else the earliest that is left.
    """

    def __init__(self, columns: Columns, capacity: int) -> None:
        self.size = 0
        self._lengths = columns.ints(_MOST_LINES)
        self._head = columns.ints(_MOST_LINES)
        self._tail = columns.of(np.full(_MOST_LINES, -1, np.int32))
        self._after = columns.ints(capacity + 1)  # the next of the same key, from place 1
        self._used = 0  # a bit for each line that has an item
        sets = np.arange(2**_MOST_LINES)
        self._lowest: list[int] = columns.of(np.bitwise_count((sets & -sets) - 1).astype(np.int8))

    def push(self, item: int, key: Time) -> None:
        line = int(key)
        head = self._head[line]
        if item > self._tail[line]:
            self._after[self._tail[line] + 1] = item
            self._tail[line] = item
        else:
            self._after[item + 1] = head
        self._head[line] = min(item, head + (self._lengths[line] == 0) * item)
        self._lengths[line] += 1
        self._used |= 1 << line
        self.size += 1

    def pop(self) -> int:
        line = self._lowest[self._used]
        item = self._head[line]
        self._head[line] = self._after[item + 1]
        self._lengths[line] -= 1
        self._used ^= (self._lengths[line] == 0) << line
        self.size -= 1
        return item


def _whole(keys: np.typing.NDArray[np.generic]) -> bool:
    return keys.dtype.kind == "i" or bool((keys.astype(np.int8) == keys).all())
