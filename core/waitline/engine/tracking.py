"""The scheduler for any rank that is straight between corners, rising or not."""

from waitline.engine.columns import NEVER, Time
from waitline.engine.curve import Curve
from waitline.engine.roster import Roster
from waitline.engine.scheduler import Scheduler
from waitline.engine.station import Station


class Tracking(Scheduler):
    """Serves the lowest ranks, and wakes wherever one turns a corner or meets another.

    A riser is a job whose rank would rise if it were served; any other is a holder. At one rank the
    holders go first, in order of arrival, since a riser would lose its place at once. Risers that
    tie share so as to stay tied: in inverse proportion to their slopes.

    The servers are handed out afresh at each event, at O(log n) for each job in service.
    """

    compiled = True

    def __init__(self, station: Station, curve: Curve) -> None:
        count = station.count
        self.station = station
        self.curve = curve
        self.holders = station.heap(count)
        self.risers = station.heap(count)
        self.tier = station.heap(count)  # risers that tie, by slope
        self.served = Roster(station)  # after a choice, the pool's jobs come last
        # Each job's line, as of its last look, and how far off its value may be.
        self.age = station.times(count)
        self.value = station.times(count)
        self.slope = station.times(count)
        self.reach = station.times(count)
        self.error = station.times(count)
        self.climb = curve.slope  # how fast the pool's rank rises

    def admit(self, job: int) -> None:
        curve = self.curve
        curve.look(job)
        value, slope = curve.value, curve.slope
        error = curve.rounding * abs(value) + self.station.rounding * self.station.now * abs(slope)
        self.value[job], self.slope[job], self.reach[job] = value, slope, curve.reach
        self.age[job], self.error[job] = self.station.age(job), error
        # At a jump the worse side counts: a job cannot be served without passing through both.
        if slope > 0 and curve.point <= value + error:
            self.risers.push(job, value)
        else:
            self.holders.push(job, curve.key(max(curve.point, value)))

    def _readmit(self, job: int) -> None:
        """As `admit`, but a job that is well within a level piece needs no new look."""
        station = self.station
        gained, error = station.age(job) - self.age[job], 2 * station.rounding * station.now
        if self.slope[job] == 0 and error < gained < self.reach[job] - error:
            self.age[job] += gained
            self.reach[job] -= gained
            self.holders.push(job, self.curve.key(self.value[job]))
        else:
            self.admit(job)

    def leave(self, job: int) -> None:
        self.holders.discard(job)
        self.risers.discard(job)
        self.served.discard(job)

    def choose(self) -> None:
        station, holders, risers, served = self.station, self.holders, self.risers, self.served
        if station.sharers or holders.size + risers.size > station.free:
            while served.size:
                job = served.jobs[served.size - 1]
                served.discard(job)
                station.pause(job)
                self._readmit(job)
        while station.free and station.sharers == 0 and holders.size + risers.size:
            if risers.size == 0 or holders.least() <= self.curve.key(self._top(risers.first())):
                self._serve(holders.pop())
            else:
                self._serve_tier()
        if station.sharers or holders.size + risers.size:
            self._wake_at_next_change()

    def _top(self, job: int) -> Time:
        return self.value[job] + self.error[job]

    def _serve(self, job: int) -> None:
        self.station.serve(job)
        self.served.add(job)

    def _serve_tier(self) -> None:
        station, risers, tier, slope = self.station, self.risers, self.tier, self.slope
        level, unit = self._top(risers.first()), slope[risers.first()]
        total = unit * 0
        while risers.size and risers.least() - self.error[risers.first()] <= level:
            job = risers.pop()
            tier.push(job, slope[job])
            total += unit / slope[job]
        # A job whose part would be a server or more gets just one, and falls behind the rest.
        while tier.size and (
            tier.size <= station.free
            or (station.free > 1 and unit / tier.least() * station.free >= total)
        ):
            total -= unit / tier.least()
            self._serve(tier.pop())
        total = unit * 0
        while tier.size:
            job = tier.pop()
            station.share(job, unit / slope[job])
            self.served.add(job)
            total += unit / slope[job]
            self.climb = unit * station.free / total

    def _wake_at_next_change(self) -> None:
        station, served, climb = self.station, self.served, self.climb
        alone = served.size - station.sharers
        rival = min(self.holders.least(), self.risers.least())
        level = self.value[served.jobs[alone]] if station.sharers else NEVER
        span = NEVER
        for i in range(served.size):
            job = served.jobs[i]
            value, slope, error = self.value[job], self.slope[job], self.error[job]
            speed = slope if i < alone else climb
            span = min(span, self.reach[job] if i < alone else self.reach[job] * slope / climb)
            if speed > 0:
                span = min(span, max(rival - value, error) / speed)
            if station.sharers and speed > climb and level - value > error:
                span = min(span, (level - value) / (speed - climb))
        station.wake_at(station.now + span)
