"""Jobs that share servers, kept in virtual time."""

from waitline.engine.columns import NEVER, Columns
from waitline.engine.pairing_heaps import PairingHeaps
from waitline.engine.records import Records
from waitline.results.states import GROUPED, WAITING
from waitline.types import Time


class Pool:
    """Groups of jobs that move in step.

    One group, the pool proper, divides the free servers by weight, and uses at most one for each of
    its jobs. The others are parked, and their jobs are waiting. A group keeps running totals of
    what a member of weight 1 got, and a member's own record is settled only as it joins or leaves.
    So serving or parking a group costs the same whatever its size.
    """

    def __init__(self, columns: Columns, records: Records) -> None:
        groups = records.count + 2  # each parked group took a job with it that is now in no other
        columns = columns.sparse
        self.records = records
        self.sharers = 0  # the size of the active group
        self.zero = columns.zero
        self.active = 0
        self.used = False
        self.group = columns.ints(records.count)
        self.size = columns.ints(groups)
        self.parked = columns.ints(groups)
        self._weight = columns.times(records.count)
        self._total_weight = columns.times(groups)
        self._weight_error = columns.times(groups)  # what rounding has left out of that
        self._work = columns.times(groups)  # service received
        self._lag = columns.times(groups)  # time passed less service received
        self._idle = columns.times(groups)  # time spent parked
        self._stops = columns.ints(groups)  # times parked
        self._since = columns.times(groups)  # when `_idle` was last brought up to date
        # The `_work` at which a job is done.
        self._by_work = PairingHeaps(columns, records.count, groups)
        # The `_idle` at which a job gives up.
        self._by_idle = PairingHeaps(columns, records.count if records.impatient else 0, groups)
        self._spare = columns.ints(groups)
        self._spares = 0
        # The jobs that are to join once a server is on duty.
        most_deferred = records.count if records.has_shifts else 0
        self._deferred = columns.ints(most_deferred)
        self._is_deferred = columns.ints(most_deferred)
        self._deferrals = 0
        self._opened = 1
        # Kept once weights differ on several servers: the heaviest first, and those that are out.
        self._weighted, several = False, records.most_busy > 1
        weighed_jobs, weighed_groups = (records.count, groups) if several else (0, 0)
        self._by_weight = PairingHeaps(columns, weighed_jobs, weighed_groups)
        self._capped = columns.ints(records.most_busy if several else 0)
        self._caps = 0

    def first(self) -> int:
        """Returns the job in the pool that will be done first."""
        return self._by_work.first(self.active)

    def remaining(self, job: int) -> Time:
        return self._work_left(job) * self._weight[job]

    def part(self, job: int) -> Time:
        """Returns the share of a server that a job in the pool has."""
        return (
            min(self.sharers, self.records.free)
            * self._weight[job]
            / self._total_weight[self.active]
        )

    def _work_left(self, job: int) -> Time:
        return max(self._by_work.key(job) - self._work[self.group[job]], self.zero)

    def due(self) -> Time:
        """Returns when the first job in the pool will be done, if nothing changes."""
        if self.sharers == 0:
            return NEVER
        left = self._work_left(self.first())
        busy, weights = min(self.sharers, self.records.free), self._total_weight[self.active]
        return self.records.now + (left if busy == weights else left * weights / busy)

    def elapse(self, span: Time, finishes: bool) -> None:
        """Serve the pool for `span`, which `finishes` its first job or not."""
        group, busy = self.active, min(self.sharers, self.records.free)
        if busy != self._total_weight[group]:
            share = span * busy / self._total_weight[group]
            self._work[group] += share
            self._lag[group] += span - share
        else:
            self._work[group] += span
        if finishes:
            done = self._by_work.key(self.first())
            self._lag[group] += self._work[group] - done
            self._work[group] = done

    def join(self, job: int, weight: Time) -> None:
        records, group = self.records, self.active
        if self.size[group] == 0:
            self.used = True
            self._work[group] = self._lag[group] = self._idle[group] = self.zero
            self._total_weight[group] = self._weight_error[group] = self.zero
        if weight != 1 and not self._weighted and records.most_busy > 1:
            self._start_weighing(job)
        if self._weighted:
            self._by_weight.add(group, job, -weight)
        self._weight[job] = weight
        self._weigh(group, weight)
        self.size[group] += 1
        self.sharers += 1
        self.group[job] = group
        records.state[job] = GROUPED
        records.waited[job] -= self._lag[group] + (1 - weight) * self._work[group]
        records.preemptions[job] -= self._stops[group]
        left = records.service[job] - records.attained[job]
        self._by_work.add(group, job, self._work[group] + left / weight)
        if records.impatient:
            self._by_idle.add(group, job, self._idle[group] + records.patience[job])

    def release(self, job: int) -> None:
        """Take a job out of its group and settle its record. The caller sets its state."""
        records, group = self.records, self.group[job]
        self.size[group] -= 1
        self.sharers -= group == self.active
        records.attained[job] = max(records.service[job] - self.remaining(job), self.zero)
        records.waited[job] += self._lag[group] + (1 - self._weight[job]) * self._work[group]
        self._weigh(group, -self._weight[job])
        records.preemptions[job] += self._stops[group]
        self._by_work.remove(group, job)
        if self._weighted:
            self._by_weight.remove(group, job)
        if records.impatient:
            records.patience[job] = max(self._by_idle.key(job) - self._idle[group], self.zero)
            self._by_idle.remove(group, job)

    def cap(self) -> None:
        """Gives just one server, until the next event, to each job whose part would be more."""
        while self._weighted and self.sharers > 1:
            job, busy = self._by_weight.first(self.active), min(self.sharers, self.records.free)
            if (
                self._weight[job] * busy
                <= self._total_weight[self.active] * self.records.same_instant
            ):
                return
            self.release(job)
            self.records.in_turn[job] = 0
            self.records.begin_run(job)
            self._capped[self._caps] = job
            self._caps += 1

    def uncap(self) -> None:
        while self._caps:
            self._caps -= 1
            job = self._capped[self._caps]
            self.records.end_run(job)
            self.join(job, self._weight[job])

    def _start_weighing(self, joining: int) -> None:
        self._weighted = True
        for job in range(self.records.count):
            if self.records.state[job] == GROUPED and job != joining:
                self._by_weight.add(self.group[job], job, -self._weight[job])

    def park(self) -> int:
        group = self.active
        self.parked[group] = 1
        self._stops[group] += 1
        self._since[group] = self.records.now
        self._watch(group)
        self.sharers = 0
        if self._spares:
            self._spares -= 1
            self.active = self._spare[self._spares]
        else:
            self.active = self._opened
            self._opened += 1
        return group

    def unpark(self, group: int) -> None:
        self.parked[group] = 0
        self.records.abandoning.discard(self.records.count + group)
        if self._since[group] == self.records.now:
            self._stops[group] -= 1  # an interruption that took no time is none
        self._catch_up(group)
        # The smaller group moves, so a job moves O(log n) times, amortised.
        if self.size[group] > self.sharers:
            self.sharers = self.size[group]
            group, self.active = self.active, group
        while self.size[group]:
            job = self._by_work.first(group)
            self.release(job)
            self.join(job, self._weight[job])
        self._spare[self._spares] = group
        self._spares += 1

    def defer(self, job: int, weight: Time) -> None:
        self._weight[job] = weight
        if not self._is_deferred[job]:
            self._is_deferred[job] = 1
            self._deferred[self._deferrals] = job
            self._deferrals += 1

    def take_in_deferred(self) -> None:
        for i in range(self._deferrals):
            job = self._deferred[i]
            self._is_deferred[job] = 0
            if self.records.state[job] == WAITING:
                self.records.call(job)
                self.join(job, self._weight[job])
        self._deferrals = 0

    def release_parked(self, job: int) -> None:
        self._catch_up(self.group[job])
        self.release(job)

    def withdraw(self, job: int) -> None:
        """Release a job from its group, whether that is parked or not."""
        group = self.group[job]
        if group == self.active:
            self.release(job)
            return
        self.records.abandoning.discard(self.records.count + group)
        self.release_parked(job)
        self._watch(group)

    def lose_patience(self, group: int) -> int:
        """Release the least patient job of a parked group, and return it."""
        self._catch_up(group)
        job = self._by_idle.first(group)
        self.release(job)
        self._watch(group)
        return job

    def _weigh(self, group: int, weight: Time) -> None:
        """Adds to a group's weight by a compensated sum, so a heavy job leaves no error behind."""
        weights = self._total_weight[group]
        total = weights + weight
        lost = (weights - total) + weight if weights >= abs(weight) else (weight - total) + weights
        error = self._weight_error[group] + lost
        self._total_weight[group] = total + error
        self._weight_error[group] = error - (self._total_weight[group] - total)

    def _catch_up(self, group: int) -> None:
        spell = self.records.now - self._since[group]
        self._since[group] = self.records.now
        self._idle[group] += spell
        self._lag[group] += spell

    def _watch(self, group: int) -> None:
        records = self.records
        if records.impatient and self.size[group]:
            left = self._by_idle.key(self._by_idle.first(group)) - self._idle[group]
            records.abandoning.push(records.count + group, records.now + left)
