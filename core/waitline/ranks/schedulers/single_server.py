"""A shorter event loop for the commonest case. The law `compiled` holds it to the general one."""

import numpy as np

from waitline.data.states import SERVED
from waitline.engine.columns import NEVER, Columns
from waitline.engine.loop import Loop
from waitline.engine.records import Records
from waitline.ranks.schedulers.linear import NonPreemptive, Preemptive
from waitline.ranks.schedulers.waiting_rooms import MOST_LINES, Lines, WideHeap
from waitline.types import Time


def quickest_loop(loop: Loop) -> "Loop | SingleServerLoop":
    """What compiles best and does the same as `loop`, which has not started."""
    records, scheduler = loop.records, loop.scheduler
    if records.servers > 1 or records.impatient or records.has_speeds or loop.choose_first:
        return loop
    if type(loop) is not Loop:
        return loop
    if type(scheduler) is NonPreemptive:
        return SingleServerLoop(records, scheduler.rank, 0, False)
    if type(scheduler) is Preemptive and scheduler.running.slope <= 0:
        return SingleServerLoop(records, scheduler.running.base, scheduler.running.slope, True)
    return loop


class SingleServerLoop:
    """One server, no patience, and a rank of `base[job] + slope * age` that does not rise.

    Its state stays in registers, and an arrival that changes nothing takes no pass of its own.
    """

    def __init__(self, records: Records, base: list[Time], slope: int, preemptive: bool) -> None:
        columns = Columns("compiled")
        keys = np.asarray(base)
        self.waiting: WideHeap | Lines
        self.limited = records.limit < records.count
        # A job of size zero holds its place until the choice, which the recursion does not know.
        plain = not self.limited or np.min(records.service) > 0
        self.in_order = bool(slope == 0 and plain and (keys[1:] >= keys[:-1]).all())
        if self.in_order:
            keys = np.zeros(1, np.int8)
        if slope == 0 and keys.min() >= 0 and keys.max() < MOST_LINES and _whole(keys):
            keys, self.waiting = keys.astype(np.int8), Lines(columns, records.count)
        else:
            keys, self.waiting = keys.astype(float, copy=False), WideHeap(columns, records.count)
        self.records = records
        self.base: list[Time] = columns.of(keys)
        self.slope = slope
        self.preemptive = preemptive
        self.arrived = 0
        self.job = -1  # in service
        self.finish = NEVER
        # In order of arrival: when each of the last `limit` jobs that came in will leave.
        self.leaving = columns.times(records.limit * self.limited)
        self.leaving[:] = [-NEVER] * len(self.leaving)
        self.oldest = 0

    def advance(self, passes: int) -> bool:
        """Start `passes` spells of service. Returns whether all jobs have left."""
        if self.in_order:
            return self._take_turns_in_a_room(passes) if self.limited else self._take_turns(passes)
        records, waiting, base = self.records, self.waiting, self.base
        arrival, count, same_instant = records.arrival, records.count, records.same_instant
        job, finish, now, arrived = self.job, self.finish, records.now, self.arrived
        for _ in range(passes):
            comes = arrival[arrived] if arrived < count else NEVER
            if job >= 0:
                while comes * same_instant < finish:
                    if waiting.size + 1 >= records.limit:
                        records.turn_away(arrived)
                    elif self.preemptive and base[arrived] < self._rank(job, now, comes):
                        break
                    else:
                        waiting.push(arrived, base[arrived])
                    arrived += 1
                    comes = arrival[arrived] if arrived < count else NEVER
            elif comes == NEVER:
                break
            since, now = now, comes if comes <= finish * same_instant else finish
            alone = job < 0
            if job >= 0:
                records.changed[job] = now
                if finish <= now * same_instant:
                    records.state[job] = SERVED
                    records.gone += 1
                else:
                    waiting.push(job, self._rank(job, since, now))
                    records.attained[job] = self._age(job, since, now)
                    records.preemptions[job] += 1
                    alone = True
            # Alone, an arrival is known to outrank all who wait.
            if alone and (arrived + 1 == count or arrival[arrived + 1] > now):
                job = arrived
                arrived += 1
            else:
                while arrived < count and arrival[arrived] <= now:
                    if waiting.size < records.limit:
                        waiting.push(arrived, base[arrived])
                    else:
                        records.turn_away(arrived)
                    arrived += 1
                job = waiting.pop() if waiting.size else -1
            finish = self._call(job, now) if job >= 0 else NEVER
        self.job, self.finish, records.now, self.arrived = job, finish, now, arrived
        return records.gone == count

    def _take_turns(self, passes: int) -> bool:
        """Lindley's recursion, for ranks in the order of arrival."""
        records = self.records
        now, stop = records.now, min(records.gone + passes, records.count)
        for job in range(records.gone, stop):
            comes = records.arrival[job]
            following = records.arrival[job + 1] if job + 1 < records.count else NEVER
            start = max(now, comes)
            now = start + records.service[job]
            if following <= now * records.same_instant and now <= following * records.same_instant:
                now = max(following, start)
            records.start[job], records.waited[job], records.changed[job] = (
                start,
                start - comes,
                now,
            )
            records.started[job], records.state[job] = 1, SERVED
        records.now, records.gone = now, stop
        return stop == records.count

    def _take_turns_in_a_room(self, passes: int) -> bool:
        """The same. There is room for a job once the one that came `limit` before it has left."""
        records, leaving, same_instant = self.records, self.leaving, self.records.same_instant
        now, oldest = records.now, self.oldest
        stop = min(self.arrived + passes, records.count)
        for job in range(self.arrived, stop):
            comes = records.arrival[job]
            if leaving[oldest] > comes * same_instant:
                records.turn_away(job)
                continue
            start = comes if now <= comes * same_instant else now
            now = start + records.service[job]
            leaving[oldest] = now
            oldest = oldest + 1 if oldest + 1 < records.limit else 0
            records.start[job], records.waited[job] = start, start - comes
            records.changed[job], records.started[job], records.state[job] = now, 1, SERVED
        records.now, records.gone, self.arrived, self.oldest = now, stop, stop, oldest
        return stop == records.count

    def _age(self, job: int, since: Time, now: Time) -> Time:
        return min(self.records.attained[job] + (now - since), self.records.service[job])

    def _rank(self, job: int, since: Time, now: Time) -> Time:
        if self.slope == 0:
            return self.base[job]
        return self.base[job] + self.slope * self._age(job, since, now)

    def _call(self, job: int, now: Time) -> Time:
        """Returns when the job will be done."""
        records = self.records
        if not records.started[job]:
            records.started[job] = 1
            records.start[job] = now
            records.waited[job] = now - records.arrival[job]
            return now + records.service[job]
        records.waited[job] += now - records.changed[job]
        records.preemptions[job] -= records.changed[job] == now
        return now + (records.service[job] - records.attained[job])


def _whole(keys: np.typing.NDArray[np.generic]) -> bool:
    return keys.dtype.kind == "i" or bool((keys.astype(np.int8) == keys).all())
