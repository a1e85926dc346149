"""What a scheduler may do."""

from typing import cast

from waitline.engine.columns import NEVER
from waitline.engine.records import MOST_NAMED, Records
from waitline.engine.station_view import StationView
from waitline.errors import InputError, PluginError
from waitline.results.states import GROUPED, LOST, RUNNING, WAITING
from waitline.time.times import to_fraction
from waitline.types import Time

_TOO_MANY_TO_NUMBER = f"it picks servers by number, so give at most {MOST_NAMED:,} servers"
NO_SHARING = "its jobs may share servers, and that needs servers of speed 1; leave out speeds"
NO_WIDE_SHARING = "its jobs may share servers, so they cannot hold several; leave out the widths"


class Station(StationView):
    """The servers and the jobs, as a scheduler sees them.

    Jobs are numbered from 0 in order of arrival. Times are in ticks of the replay's clock, counted
    from the first arrival. A job is in service while it has a server or is in the pool, whose jobs
    divide the servers that no job has to itself.
    """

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
