"""What a scheduler may see and do."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, cast

import attrs
import numpy as np

from waitline.engine.beat import Beat
from waitline.engine.columns import NEVER, Columns
from waitline.engine.draws import Draws
from waitline.engine.heap import Heap
from waitline.engine.lines import Lines
from waitline.engine.pool import Pool
from waitline.engine.records import MOST_NAMED, Records
from waitline.errors import InputError, PluginError
from waitline.results.states import GROUPED, LOST, RUNNING, SERVED, WAITING
from waitline.time.clock import Clock
from waitline.time.times import to_fraction
from waitline.types import Column, Number, Time

_FEW_LENGTHS = 100  # so many are taken for options, which the clock should count in whole ticks
_MOST_EVENTS = 3 * 10**9
_MOST_EVENTS_A_JOB = 10**5
_TOO_MANY_TO_NUMBER = f"it picks servers by number, so give at most {MOST_NAMED:,} servers"
NO_SHARING = "its jobs may share servers, and that needs servers of speed 1; leave out speeds"
NO_WIDE_SHARING = "its jobs may share servers, so they cannot hold several; leave out the widths"


@attrs.define
class Needs:
    """What a scheduler has asked of its station that the replay must provide for."""

    lengths: list[Number] = attrs.Factory(list)
    """Lengths of time that the clock should count in whole ticks."""
    events: float = 0.0
    draws: list[Draws] = attrs.Factory(list)


class Station:
    """The servers and the jobs, as a scheduler sees them.

    Jobs are numbered from 0 in order of arrival. Times are in ticks of the replay's clock, counted
    from the first arrival. A job is in service while it has a server or is in the pool, whose jobs
    divide the servers that no job has to itself.
    """

    def __init__(
        self, columns: Columns, clock: Clock, records: Records, pool: Pool, needs: Needs
    ) -> None:
        self._clock = clock
        self._columns = columns
        self._records = records
        self._pool = pool
        self._needs = needs

    # Storage, for a scheduler's constructor.

    def ints(self, length: int) -> list[int]:
        """Returns a column of 32-bit integers, all zero."""
        return self._columns.ints(length)

    def times(self, length: int) -> list[Time]:
        """Returns a column of times or other real numbers, all zero."""
        return self._columns.times(length)

    def column(self, values: Column) -> list[Any]:
        """Returns a column that holds an array's values."""
        return self._columns.of(values)

    def heap(self, capacity: int) -> Heap:
        """Returns a priority queue for the items `range(capacity)`."""
        return Heap(self._columns, capacity)

    def lines(self, count: int = 1, capacity: int | None = None) -> Lines:
        """Returns `count` lines of jobs, or of the items `range(capacity)`."""
        return Lines(self._columns, count, self.count if capacity is None else capacity)

    def beat(self, period: float) -> Beat:
        """Returns a beat that tells when a multiple of `period` has come.

        That is in the trace's unit, and counts from its time 0.
        """
        step = to_fraction(period) * self._clock.scale
        if period:
            self._needs.lengths += [period, float(-self._clock.origin % to_fraction(period))]
        first = -self.origin % step if step else NEVER
        zero = self._columns.zero
        return Beat(self._records, zero + first, zero + step)

    def ticks(self, length: Any) -> Any:
        """Returns a length of time in the trace's unit, or an array of them, in ticks."""
        if np.size(length) <= _FEW_LENGTHS:
            self._needs.lengths += np.asarray(length, dtype=float).ravel().tolist()
        return self._clock.ticks(length)

    def draws(self, sources: Sequence[Callable[[int], Column]], times: bool = False) -> Draws:
        """Returns endless streams, whose `next(i)` comes from `sources[i](count)`.

        With `times`, the numbers are lengths of time, and come in ticks.
        """
        clock = self._clock

        def stream(source: Callable[[int], Column]) -> Callable[[int], Any]:
            if times or clock.exact:
                return lambda count: clock.ticks(source(count))
            return source if self._columns.engine == "compiled" else lambda n: source(n).tolist()

        self._records.was_woken |= times and bool(sources)
        self._needs.draws.append(Draws(self._columns, self._records, [stream(s) for s in sources]))
        return self._needs.draws[-1]

    def expect(self, events: float, cure: str) -> None:
        """Say that there will be this many events, so that they are compiled, or refused."""
        most = _MOST_EVENTS // 300 if self._clock.exact else _MOST_EVENTS
        if events > min(most, _MOST_EVENTS_A_JOB * self.count):
            raise InputError(f"this would take about {events:.2g} events, too many; {cure}")
        self._needs.events = events

    # Questions.

    @property
    def count(self) -> int:
        """Returns how many jobs the trace has."""
        return self._records.count

    @property
    def servers(self) -> int:
        """Returns how many servers are on duty. In a constructor, it is the most that ever are."""
        return self._records.servers

    @property
    def has_shifts(self) -> bool:
        return self._records.has_shifts

    @property
    def has_returns(self) -> bool:
        """Returns whether jobs may come back, so that those to come are not yet known."""
        return self._records.has_returns

    @property
    def speeds(self) -> list[Time]:
        """Returns each server's speed, the fastest first, or none if all are 1.

        It is for a constructor.
        """
        return list(self._records.speed)

    @property
    def next_server(self) -> int:
        """Returns the free server that `serve` would use, as an index into `speeds`."""
        return self._records.idle.first() if self._records.has_speeds else 0

    def speed(self, job: int) -> Time:
        """Returns the speed of the server that `job` has."""
        records = self._records
        return records.speed[records.server[job]] if records.has_speeds else self._pool.zero + 1

    @property
    def origin(self) -> Fraction:
        """Returns the exact ticks from time 0 of the trace to the first arrival.

        It is for a constructor.
        """
        return self._clock.origin * self._clock.scale

    @property
    def now(self) -> Time:
        return self._records.now

    @property
    def free(self) -> int:
        """Returns how many servers no job has to itself."""
        return max(self._records.free, 0)

    @property
    def excess(self) -> int:
        """Returns how many more servers are busy than are on duty, since a shift has ended."""
        return max(-self._records.free, 0)

    def width(self, job: int) -> int:
        """Returns how many servers `job` holds at once."""
        return self._records.width_of(job)

    def fits(self, job: int) -> bool:
        """Returns whether enough servers are free for `job`."""
        return self._records.width_of(job) <= self._records.free

    @property
    def sharers(self) -> int:
        """Returns how many jobs are in the pool."""
        return self._pool.sharers

    @property
    def rounding(self) -> Time:
        """Returns the relative error to allow when comparing computed times: zero when exact."""
        return self._records.same_instant - 1

    def has_come(self, time: Time) -> bool:
        """Returns whether it is now that time or later, but for rounding."""
        return time <= self._records.now * self._records.same_instant

    def rounded(self, value: Time) -> Time:
        """Returns `value` to 12 digits unless exact, so keys that differ only by rounding tie."""
        if self._records.exact or not abs(value) < NEVER:
            return value
        digits, power = math.frexp(value)
        return math.ldexp(math.floor(digits * 2.0**40 + 0.5) * 1.0, power - 40)

    def arrival(self, job: int) -> Time:
        return self._records.arrival[job]

    def service(self, job: int) -> Time:
        """Returns all the service that `job` needs."""
        return self._records.service[job]

    def remaining(self, job: int) -> Time:
        return self.service(job) - self.age(job)

    def age(self, job: int) -> Time:
        """Returns the service that `job` has received."""
        records = self._records
        state = records.state[job]
        if state == RUNNING:
            return records.running_age(job)
        if state == GROUPED:
            return records.service[job] - self._pool.remaining(job)
        return records.service[job] if state == SERVED else records.attained[job]

    def continues(self, job: int) -> int:
        """Returns the earlier visit that `job` follows, as its next burst or as a retry, or -1."""
        return self._records.earlier[job] - 1 if self._records.has_returns else -1

    def retries(self, job: int) -> int:
        """Returns how many attempts at the same burst have failed before `job`."""
        return self._records.retries[job] if self._records.has_returns else 0

    def sharer(self) -> int:
        """Returns some job in the pool."""
        if self.sharers == 0:
            raise PluginError("asked for a job from an empty pool")
        return self._pool.first()

    # Actions.

    def serve(self, job: int) -> None:
        """Give the fastest free server to a job that is waiting or in the pool."""
        self._take(job)
        self._records.begin_run(job)

    def serve_on(self, job: int, server: int) -> None:
        """Give a job the server of that number, from 0. Those on duty have the lowest."""
        records = self._records
        if MOST_NAMED <= server < records.servers:
            raise InputError(_TOO_MANY_TO_NUMBER)
        free = 0 <= server < records.servers and records.holder[server] == 0
        if not free or (records.has_speeds and not records.idle.holds(server)):
            records.faulty_job = job
            raise PluginError("served a job on a server that is busy, or is not on duty")
        if records.wide:
            raise InputError("its jobs each get one server of their own; leave out the widths")
        self._take(job)
        records.plain, records.has_names = False, True
        records.begin_run(job, server)

    def grant(self, job: int, work: Time) -> None:
        """Give a job a turn: after this much more service it is paused, and `turn_ended` is called.

        It keeps the rest of its turn if it is paused sooner.
        """
        if not ((self._waiting(job) or self._running(job)) and work > 0):
            self._records.faulty_job = job
            raise PluginError(
                "granted a turn of no length, or to a job that is not there or shares"
            )
        self._records.grant(job, work)

    def _take(self, job: int) -> None:
        records = self._records
        if self._waiting(job):
            records.call(job)
        elif self._sharing(job):
            self._pool.release(job)
        else:
            records.faulty_job = job
            raise PluginError("served a job that is not waiting")
        if not self.fits(job):
            records.faulty_job = job
            if records.free > 0:
                raise PluginError("served a job that is wider than the free servers")
            raise PluginError("served a job with no server free")

    def pause(self, job: int) -> None:
        """Send a job in service back to wait. It keeps its progress."""
        records = self._records
        if self._running(job):
            records.end_run(job)
        elif self._sharing(job):
            self._pool.release(job)
        else:
            records.faulty_job = job
            raise PluginError("paused a job that is not in service")
        records.preemptions[job] += 1
        records.begin_wait(job)

    def drop(self, job: int) -> None:
        """Send away a job that is waiting or in service. It is lost, and `leave` is not called."""
        records = self._records
        if self._running(job) or self._sharing(job):
            self.pause(job)
        if not self._waiting(job):
            records.faulty_job = job
            raise PluginError("dropped a job that is not there")
        records.end_wait(job)
        records.close(job, LOST)

    def resize(self, job: int, service: Time) -> None:
        """Change the service that a waiting job needs, when it has no progress."""
        records = self._records
        if not (self._waiting(job) and records.attained[job] == 0 and 0 <= service < NEVER):
            records.faulty_job = job
            raise PluginError("resized a job that has progress or is not waiting, or to no length")
        records.service[job] = service
        records.resized = True

    def restart(self, job: int) -> None:
        """Throw away a waiting job's progress. The time that it took is wasted."""
        records = self._records
        if not self._waiting(job):
            records.faulty_job = job
            raise PluginError("restarted a job that is not waiting")
        if records.has_speeds:
            records.wasted[job] += records.spent[job]
            records.spent[job] -= records.spent[job]
        else:
            records.wasted[job] += records.attained[job]
        records.attained[job] -= records.attained[job]
        records.in_turn[job] = 0
        records.restarts += 1
        records.restarted = True

    def share(self, job: int, weight: Time = 1) -> None:
        """Put a job that is waiting, or has a server, in the pool.

        Parts are in proportion to weight, but none is more than one server: the rest goes to the
        others.
        """
        records = self._records
        if records.has_speeds:
            raise InputError(NO_SHARING)
        if records.wide:
            raise InputError(NO_WIDE_SHARING)
        if not 0 < weight < NEVER:
            records.faulty_job = job
            raise PluginError("pooled a job with a weight that is not above 0 and finite")
        if records.servers == 0:
            if self._running(job):
                self.pause(job)
            if self._waiting(job):
                self._pool.defer(job, self._pool.zero + weight)
                return
        if self._waiting(job):
            records.call(job)
        elif self._running(job):
            records.end_run(job)
        else:
            records.faulty_job = job
            raise PluginError("pooled a job that is neither waiting nor on a server")
        self._pool.join(job, self._pool.zero + weight)

    def park(self) -> int:
        """Pause the whole pool at once. Returns a ticket, in `range(count + 2)`, for `unpark`."""
        if self.sharers == 0:
            raise PluginError("parked an empty pool")
        return self._pool.park()

    def unpark(self, ticket: int) -> None:
        """Put the parked jobs that have not abandoned back in the pool."""
        if not (0 <= ticket < self.count + 2 and self._pool.parked[ticket]):
            raise PluginError("unparked a group that is not parked")
        self._pool.unpark(ticket)

    def wake_at(self, time: Time) -> None:
        """Have `choose` called at `time`, unless it is called sooner."""
        if not time >= self.now:
            raise PluginError("asked to be woken in the past")
        self._records.wake_time = time
        self._records.was_woken = True

    def wake_by(self, time: Time) -> None:
        """Have `choose` called at `time`, unless this choice has asked for an earlier one."""
        if time < self._records.wake_time:
            self.wake_at(max(time, self.now))

    @property
    def _inner(self) -> Records:
        return self._records

    def _waiting(self, job: int) -> bool:
        return 0 <= job < self.count and self._records.state[job] == WAITING

    def _running(self, job: int) -> bool:
        return 0 <= job < self.count and self._records.state[job] == RUNNING

    def _sharing(self, job: int) -> bool:
        if not (0 <= job < self.count and self._records.state[job] == GROUPED):
            return False
        return self._pool.group[job] == self._pool.active


class ExactStation(Station):
    """Keeps floats out of an exact replay's clock."""

    def share(self, job: int, weight: Time = 1) -> None:
        super().share(job, cast(Time, to_fraction(weight)))

    def grant(self, job: int, work: Time) -> None:
        super().grant(job, cast(Time, to_fraction(work)))

    def wake_at(self, time: Time) -> None:
        if isinstance(time, float) and time != NEVER:
            raise PluginError(
                f"asked to be woken at the float {time!r} in an exact replay; "
                "convert each length of time with station.ticks"
            )
        super().wake_at(time)
