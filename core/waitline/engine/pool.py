"""Jobs that share servers, kept in virtual time."""

from waitline.engine.book import GROUPED, Book
from waitline.engine.columns import NEVER, Columns, Time
from waitline.engine.forest import Forest


class Pool:
    """Groups of jobs that move in step.

    One group, the pool proper, divides the free servers by weight, and uses at most one for each of
    its jobs. The others are parked, and their jobs are waiting. A group keeps running totals of
    what a member of weight 1 got, and a member's own record is settled only as it joins or leaves.
    So serving or parking a group costs the same whatever its size.
    """

    def __init__(self, columns: Columns, book: Book) -> None:
        groups = book.count + 2  # each parked group took a job with it that is now in no other
        columns = columns.sparse
        self.book = book
        self.sharers = 0  # the size of the active group
        self.zero = columns.zero
        self.active = 0
        self.used = False
        self.group = columns.ints(book.count)
        self.size = columns.ints(groups)
        self.parked = columns.ints(groups)
        self._weight = columns.times(book.count)
        self._mass = columns.times(groups)  # the sum of the weights
        self._crumbs = columns.times(groups)  # what rounding has left out of that
        self._work = columns.times(groups)  # service received
        self._lag = columns.times(groups)  # time passed less service received
        self._idle = columns.times(groups)  # time spent parked
        self._stops = columns.ints(groups)  # times parked
        self._since = columns.times(groups)  # when `_idle` was last brought up to date
        self._by_work = Forest(columns, book.count, groups)  # the `_work` at which a job is done
        # The `_idle` at which a job gives up.
        self._by_idle = Forest(columns, book.count if book.impatient else 0, groups)
        self._spare = columns.ints(groups)
        self._spares = 0
        self._opened = 1

    def first(self) -> int:
        """The job in the pool that will be done first."""
        return self._by_work.first(self.active)

    def remaining(self, job: int) -> Time:
        return self._work_left(job) * self._weight[job]

    def part(self, job: int) -> Time:
        """The share of a server that a job in the pool has."""
        return min(self.sharers, self.book.free) * self._weight[job] / self._mass[self.active]

    def _work_left(self, job: int) -> Time:
        return max(self._by_work.key(job) - self._work[self.group[job]], self.zero)

    def due(self) -> Time:
        """When the first job in the pool will be done, if nothing changes."""
        if self.sharers == 0:
            return NEVER
        left = self._work_left(self.first())
        busy, mass = min(self.sharers, self.book.free), self._mass[self.active]
        return self.book.now + (left if busy == mass else left * mass / busy)

    def elapse(self, span: Time, finishes: bool) -> None:
        """Serve the pool for `span`, which `finishes` its first job or not."""
        group, busy = self.active, min(self.sharers, self.book.free)
        if busy != self._mass[group]:
            share = span * busy / self._mass[group]
            self._work[group] += share
            self._lag[group] += span - share
        else:
            self._work[group] += span
        if finishes:
            done = self._by_work.key(self.first())
            self._lag[group] += self._work[group] - done
            self._work[group] = done

    def join(self, job: int, weight: Time) -> None:
        book, group = self.book, self.active
        if self.size[group] == 0:
            self.used = True
            self._work[group] = self._lag[group] = self._idle[group] = self.zero
            self._mass[group] = self._crumbs[group] = self.zero
        self._weight[job] = weight
        self._weigh(group, weight)
        self.size[group] += 1
        self.sharers += 1
        self.group[job] = group
        book.state[job] = GROUPED
        book.waited[job] -= self._lag[group] + (1 - weight) * self._work[group]
        book.preemptions[job] -= self._stops[group]
        left = book.service[job] - book.attained[job]
        self._by_work.add(group, job, self._work[group] + left / weight)
        if book.impatient:
            self._by_idle.add(group, job, self._idle[group] + book.patience[job])

    def release(self, job: int) -> None:
        """Take a job out of its group and settle its record. The caller sets its state."""
        book, group = self.book, self.group[job]
        self.size[group] -= 1
        self.sharers -= group == self.active
        book.attained[job] = max(book.service[job] - self.remaining(job), self.zero)
        book.waited[job] += self._lag[group] + (1 - self._weight[job]) * self._work[group]
        self._weigh(group, -self._weight[job])
        book.preemptions[job] += self._stops[group]
        self._by_work.remove(group, job)
        if book.impatient:
            book.patience[job] = max(self._by_idle.key(job) - self._idle[group], self.zero)
            self._by_idle.remove(group, job)

    def park(self) -> int:
        group = self.active
        self.parked[group] = 1
        self._stops[group] += 1
        self._since[group] = self.book.now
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
        self.book.quitting.discard(self.book.count + group)
        if self._since[group] == self.book.now:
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

    def lose_patience(self, group: int) -> int:
        """Release the least patient job of a parked group, and return it."""
        self._catch_up(group)
        job = self._by_idle.first(group)
        self.release(job)
        self._watch(group)
        return job

    def _weigh(self, group: int, weight: Time) -> None:
        """A compensated sum, so that a heavy job that has gone leaves no error behind."""
        mass = self._mass[group]
        total = mass + weight
        lost = (mass - total) + weight if mass >= abs(weight) else (weight - total) + mass
        crumbs = self._crumbs[group] + lost
        self._mass[group] = total + crumbs
        self._crumbs[group] = crumbs - (self._mass[group] - total)

    def _catch_up(self, group: int) -> None:
        spell = self.book.now - self._since[group]
        self._since[group] = self.book.now
        self._idle[group] += spell
        self._lag[group] += spell

    def _watch(self, group: int) -> None:
        book = self.book
        if book.impatient and self.size[group]:
            left = self._by_idle.key(self._by_idle.first(group)) - self._idle[group]
            book.quitting.push(book.count + group, book.now + left)
