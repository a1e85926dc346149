"""What a scheduler may ask of its station, and the storage that it gets there."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from waitline.engine.beat import Beat
from waitline.engine.columns import NEVER, Columns
from waitline.engine.draws import Draws
from waitline.engine.heap import Heap
from waitline.engine.lines import Lines
from waitline.engine.pool import Pool
from waitline.engine.records import Records
from waitline.errors import InputError, PluginError
from waitline.results.states import GROUPED, RUNNING, SERVED
from waitline.time.clock import Clock
from waitline.time.times import to_fraction
from waitline.types import Column, Number, Time

_FEW_LENGTHS = 100  # so many are taken for options, which the clock should count in whole ticks
_MOST_EVENTS = 3 * 10**9
_MOST_EVENTS_A_JOB = 10**5


@attrs.define
class Needs:
    """What a scheduler has asked of its station that the replay must provide for."""

    lengths: list[Number] = attrs.Factory(list)
    """Lengths of time that the clock should count in whole ticks."""
    events: float = 0.0
    draws: list[Draws] = attrs.Factory(list)


class StationView:
    """This is the part of a `Station` that changes no job."""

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
