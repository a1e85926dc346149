"""What a scheduler is, and what it may see and do."""

from typing import Any, ClassVar, cast

from numpy.typing import NDArray

from waitline.data.clock import Clock
from waitline.data.times import to_fraction
from waitline.engine.book import GROUPED, RUNNING, SERVED, WAITING, Book
from waitline.engine.columns import NEVER, Columns, Time
from waitline.engine.heap import Heap
from waitline.engine.pool import Pool
from waitline.errors import PluginError


class Station:
    """The servers and the jobs, as a scheduler sees them.

    Jobs are numbered from 0 in order of arrival. Times are in ticks of the replay's clock, counted
    from the first arrival. A job is in service while it has a server or is in the pool, whose jobs
    divide the servers that no job has to itself.
    """

    def __init__(self, columns: Columns, clock: Clock, book: Book, pool: Pool) -> None:
        self._clock = clock
        self._columns = columns
        self._book = book
        self._pool = pool

    # Storage, for a scheduler's constructor.

    def ints(self, length: int) -> list[int]:
        """A column of 32-bit integers, all zero."""
        return self._columns.ints(length)

    def times(self, length: int) -> list[Time]:
        """A column of times or other real numbers, all zero."""
        return self._columns.times(length)

    def column(self, values: NDArray[Any]) -> list[Any]:
        """A column that holds an array's values."""
        return self._columns.of(values)

    def heap(self, capacity: int) -> Heap:
        """A priority queue for the items `range(capacity)`."""
        return Heap(self._columns, capacity)

    def ticks(self, length: Any) -> Any:
        """A length of time in the trace's unit, or an array of them, in ticks."""
        return self._clock.ticks(length)

    # Questions.

    @property
    def count(self) -> int:
        """How many jobs the trace has."""
        return self._book.count

    @property
    def now(self) -> Time:
        return self._book.now

    @property
    def free(self) -> int:
        """How many servers no job has to itself."""
        return self._book.free

    @property
    def sharers(self) -> int:
        """How many jobs are in the pool."""
        return self._pool.sharers

    @property
    def rounding(self) -> Time:
        """The relative error to allow when comparing computed times: zero when exact."""
        return self._book.blur - 1

    def arrival(self, job: int) -> Time:
        return self._book.arrival[job]

    def service(self, job: int) -> Time:
        """All the service that `job` needs."""
        return self._book.service[job]

    def remaining(self, job: int) -> Time:
        return self.service(job) - self.age(job)

    def age(self, job: int) -> Time:
        """The service that `job` has received."""
        book = self._book
        state = book.state[job]
        if state == RUNNING:
            return book.running_age(job)
        if state == GROUPED:
            return book.service[job] - self._pool.remaining(job)
        return book.service[job] if state == SERVED else book.attained[job]

    def sharer(self) -> int:
        """Some job in the pool."""
        if self.sharers == 0:
            raise PluginError("asked for a job from an empty pool")
        return self._pool.first()

    # Actions.

    def serve(self, job: int) -> None:
        """Give a free server to a job that is waiting or in the pool."""
        book = self._book
        if self._waiting(job):
            book.call(job)
        elif self._sharing(job):
            self._pool.release(job)
        else:
            book.culprit = job
            raise PluginError("served a job that is not waiting")
        if book.free == 0:
            book.culprit = job
            raise PluginError("served a job with no server free")
        book.begin_run(job)

    def pause(self, job: int) -> None:
        """Send a job in service back to wait. It keeps its progress."""
        book = self._book
        if self._running(job):
            book.end_run(job)
        elif self._sharing(job):
            self._pool.release(job)
        else:
            book.culprit = job
            raise PluginError("paused a job that is not in service")
        book.preemptions[job] += 1
        book.begin_wait(job)

    def restart(self, job: int) -> None:
        """Throw away a waiting job's progress. The time that it took counts as wait."""
        book = self._book
        if not self._waiting(job):
            book.culprit = job
            raise PluginError("restarted a job that is not waiting")
        book.waited[job] += book.attained[job]
        book.attained[job] -= book.attained[job]
        book.restarts += 1

    def share(self, job: int, weight: Time = 1) -> None:
        """Put a job that is waiting, or has a server, in the pool.

        Parts are in proportion to weight. With several servers, the weights must be such that no
        part is more than one server.
        """
        book = self._book
        if not 0 < weight < NEVER:
            book.culprit = job
            raise PluginError("pooled a job with a weight that is not above 0 and finite")
        if self._waiting(job):
            book.call(job)
        elif self._running(job):
            book.end_run(job)
        else:
            book.culprit = job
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
        self._book.alarm = time
        self._book.woken = True

    def _blame(self, job: int) -> None:
        self._book.culprit = job

    def _waiting(self, job: int) -> bool:
        return 0 <= job < self.count and self._book.state[job] == WAITING

    def _running(self, job: int) -> bool:
        return 0 <= job < self.count and self._book.state[job] == RUNNING

    def _sharing(self, job: int) -> bool:
        if not (0 <= job < self.count and self._book.state[job] == GROUPED):
            return False
        return self._pool.group[job] == self._pool.active


class ExactStation(Station):
    """Keeps floats out of an exact replay's clock."""

    def share(self, job: int, weight: Time = 1) -> None:
        super().share(job, cast(Time, to_fraction(weight)))

    def wake_at(self, time: Time) -> None:
        if isinstance(time, float) and time != NEVER:
            raise PluginError(
                f"asked to be woken at the float {time!r} in an exact replay; "
                "convert each length of time with station.ticks"
            )
        super().wake_at(time)


class Scheduler:
    """The waiting room of a discipline. The event loop calls it; it acts through a `Station`."""

    compiled: ClassVar[bool] = False
    """Set this to have long traces compiled. The methods must then keep to the compiled subset."""

    time_limit: ClassVar[float] = 10.0
    """The seconds of processor time after which one interpreted choice counts as stuck."""

    def admit(self, job: int) -> None:
        """`job` has arrived and is waiting."""

    def leave(self, job: int) -> None:
        """`job` has left: it was completed, or it abandoned."""

    def choose(self) -> None:
        """Decide whom to serve. Called after the completions and arrivals of an instant."""
