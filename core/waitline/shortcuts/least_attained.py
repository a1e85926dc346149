"""One server, for the jobs that have had the least service."""

from waitline.data.states import SERVED
from waitline.engine.columns import NEVER, Columns
from waitline.engine.records import Records
from waitline.shortcuts.waiting_rooms import Room
from waitline.types import Time


class LeastAttained:
    """Jobs of one age form a tier, which is named after its first job. The youngest is served.

    Each older tier has only jobs that are larger than its age. So one heap by size does for all:
    its first job is in service if it can be done before the next tier is caught up with.
    """

    def __init__(self, records: Records, columns: Columns) -> None:
        count, sparse = records.count, columns.sparse
        self.records = records
        self.present = Room(columns, count)
        self.arrived = 0
        self.tier, self.size, self.age = 0, 0, 0.0  # of the tier in service
        # The same for the others, as a stack whose bottom is never reached.
        self.depth = 0
        self.tiers, self.sizes = sparse.ints(count + 1), sparse.ints(count + 1)
        self.ages = sparse.times(count + 1)
        self.ages[0] = NEVER
        # How far back the tier is that each has joined. A tier counts its interruptions, and once
        # it has joined another, how many more it had than that one.
        self.back, self.stops = columns.ints(count), columns.ints(count)
        records.was_woken = True

    def advance(self, passes: int) -> bool:
        """Go on for `passes` events. Returns whether all jobs have left."""
        records, present = self.records, self.present
        count, same_instant = records.count, records.same_instant
        for _ in range(passes):
            comes = records.arrival[self.arrived] if self.arrived < count else NEVER
            if present.size == 0:
                if self.arrived == count:
                    break
                records.now = comes
                self._admit()
                continue
            older = self.ages[self.depth]
            goal = min(present.least(), older)
            due = records.now + (goal - self.age) * self.size
            if comes * same_instant < due:
                if self._takes_no_time():
                    continue
                self.age += (comes - records.now) / self.size
                records.now = comes
            else:
                self.age = goal
                records.now = comes if comes <= due * same_instant else due
            self._complete()
            if comes <= records.now:
                self._admit()
            elif present.size and (self.age >= older or self.size == 0):
                self._catch_up()
        return records.gone == count

    def _takes_no_time(self) -> bool:
        """Whether the next job to come is turned away or has no size. It is then dealt with."""
        records, job = self.records, self.arrived
        if self.present.size >= records.limit:
            records.turn_away(job)
        elif records.service[job] == 0:
            records.start[job], records.started[job] = records.arrival[job], 1
            self._dismiss(job, records.arrival[job])
        else:
            return False
        self.arrived += 1
        return True

    def _admit(self) -> None:
        records, job = self.records, self.arrived
        if self._takes_no_time():
            return
        if self.size and records.now + self.age > records.now * records.same_instant:
            self.stops[self.tier] += 1
            self.depth += 1
            self.tiers[self.depth], self.sizes[self.depth] = self.tier, self.size
            self.ages[self.depth], self.size = self.age, 0
        if self.size == 0:
            self.tier, self.age = job, 0.0
        self.back[job] = job - self.tier
        self.size += 1
        self.present.push(job, records.service[job])
        records.start[job], records.started[job] = records.now, 1
        self.arrived += 1

    def _catch_up(self) -> None:
        older = self.tiers[self.depth]
        if self.size:
            self.back[self.tier] = self.tier - older
            self.stops[self.tier] -= self.stops[older]
        self.tier, self.age = older, self.ages[self.depth]
        self.size += self.sizes[self.depth]
        self.depth -= 1

    def _complete(self) -> None:
        records, present, now = self.records, self.present, self.records.now
        while now + (present.least() - self.age) <= now * records.same_instant:
            if self.size == 0 or present.first() < self.tier:
                return
            job = present.pop()
            self.size -= 1
            records.preemptions[job] = self._stops_of(job)
            lost = now - records.arrival[job] - records.service[job]
            records.waited[job] = lost if now + lost > now * records.same_instant else 0.0
            self._dismiss(job, now)

    def _stops_of(self, job: int) -> int:
        """Adds them up along its chain of tiers, and halves that for the next time."""
        back, stops, total = self.back, self.stops, 0
        while back[job]:
            older = job - back[job]
            if back[older]:
                stops[job] += stops[older]
                back[job] += back[older]
            total += stops[job]
            job -= back[job]
        return total + stops[job]

    def _dismiss(self, job: int, now: Time) -> None:
        self.records.changed[job], self.records.state[job] = now, SERVED
        self.records.gone += 1
