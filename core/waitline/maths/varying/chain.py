"""M/M/N+M in order of arrival, when the rate and the servers change with time."""

import itertools
import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from waitline.errors import NoFormulaError
from waitline.maths.mg1 import SATURATED
from waitline.maths.quadrature import gauss_points
from waitline.maths.varying.crowd import Crowd, Mover, Watching, aligned
from waitline.types import Floats, Indices

_LONGEST_SPELL = 16  # cells that are taken at once
_ROUNDS = 12  # between two extrapolations


@attrs.frozen(kw_only=True)
class Spell:
    """The means over a stretch of time. Those of jobs are for the ones that arrive in it."""

    wait: float
    p_wait: float
    p_abandon: float
    p_lost: float
    service_level: float | None
    queue_length: float
    busy: float
    """The servers that are on duty and at work."""
    overtime: float
    """Those that are at work beyond them."""


@attrs.define(eq=False)
class Chain:
    """Each array has an entry for each cell of time. Unless they repeat, the last goes on."""

    lengths: Floats
    rates: Floats
    speeds: Floats
    servers: Indices
    repeats: bool
    mover: Mover
    detail: float = math.inf
    """The part of a cell in which the servers are about to change gets all its nodes if it is at
    least the reciprocal of this."""
    waits: bool = True
    """Whether spells are to have their `wait` and `p_abandon`."""
    seen: int = 0
    """The furthest cell that has mattered, counted on through the periods."""

    def start(self, rough: bool = False) -> Crowd:
        """At time 0: empty, or as the periods leave it in the long run."""
        crowd = Crowd(int(self.servers[-1 if self.repeats else 0]), 0, np.ones((1, 1)))
        if not self.repeats:
            return crowd
        if rough:
            return self._round(crowd, [], max(len(self.lengths) - _LONGEST_SPELL, 0))
        load = self.rates @ self.lengths / (self.servers * self.speeds @ self.lengths or 1e-300)
        if load >= SATURATED and not (self.mover.impatience or self.mover.limit):
            raise NoFormulaError(f"at a load of {load:.4g} over the period, it has no steady state")
        before: list[Crowd] = []
        while True:
            starts = [crowd]
            for _ in range(_ROUNDS):
                starts.append(self._round(starts[-1], before))
                if starts[-1].distance(starts[-2]) < min(self.mover.tolerance * 1000, 1e-7):
                    return starts[-1]
            crowd, before = _extrapolated(starts), []

    def _round(self, crowd: Crowd, before: list[Crowd], first: int = 0) -> Crowd:
        """`before` has the last round's crowds, and is brought up to date."""
        known = bool(before)
        for i, cell in enumerate(range(first, len(self.lengths))):
            staffed = crowd.staffed(int(self.servers[cell]))
            crowd, _ = self._moved(staffed, cell, float(self.lengths[cell]))
            if not known:
                before.append(crowd)
            elif i % 8 == 7 and crowd.distance(before[i]) < self.mover.tolerance * 10:
                return before[-1]
            before[i] = crowd
        return crowd

    def through(self, crowd: Crowd, cells: range, within: float | None) -> tuple[Spell, Crowd]:
        """The means over some cells, and the crowd after them."""
        self.seen = cells[-1]
        # All the waiting in the cells is their own jobs', but for those who wait at either end.
        waited = -self._waits_to_come(crowd, cells[0])
        sums = np.zeros(6)
        for cell in cells:
            rate, servers = float(self.rates[cell]), int(self.servers[cell])
            crowd, area, on_time = self._cell(crowd.staffed(servers), cell, within)
            full = area.present == self.mover.limit
            waits = area.mean(~full & (area.present >= servers))
            beyond = np.maximum(area.busy - servers, 0)
            sums[:3] += rate * np.array([waits, area.mean(full), on_time])
            sums[3:] += area.mean(area.queue), area.mean(area.busy - beyond), area.mean(beyond)
        waited += sums[3] + self._waits_to_come(crowd, cells[-1] + 1)
        jobs = float(self.rates[cells] @ self.lengths[cells]) or math.inf
        p_wait, p_lost, level = np.clip(sums[:3] / jobs, 0, 1).tolist()
        queue, busy, overtime = (sums[3:] / self.lengths[cells].sum()).tolist()
        wait = max(float(waited) / jobs, 0.0)
        return Spell(
            wait=wait,
            p_wait=p_wait,
            p_abandon=min(wait * self.mover.impatience, 1.0),
            p_lost=p_lost,
            service_level=None if within is None else level,
            queue_length=queue,
            busy=busy,
            overtime=overtime,
        ), crowd

    def _moved(self, crowd: Crowd, cell: int, time: float) -> tuple[Crowd, Crowd]:
        rate, speed = float(self.rates[cell]), float(self.speeds[cell])
        return self.mover.moved(crowd, time, rate, speed, Watching.ALL)

    def _cell(self, crowd: Crowd, cell: int, within: float | None) -> tuple[Crowd, Crowd, float]:
        """The crowd after it, and the integrals of the crowd and of a timely start's chance."""
        length = float(self.lengths[cell])
        if within is None or not self.rates[cell]:
            return *self._moved(crowd, cell, length), 0.0
        # A job's chance depends on when it comes only if the servers change before it is late.
        spans, staffs, _ = np.array([*self._ahead(cell, 0, length + within)]).T
        changes = np.cumsum(spans)[:-1][np.diff(staffs) != 0]
        cuts = np.unique(np.clip([0, *(changes - within), length], 0, length)).tolist()
        total, on_time, now = None, 0.0, 0.0
        for start, end in itertools.pairwise(cuts):
            steady = not len(changes) or end <= changes[0] - within
            nodes = [] if steady else self._nodes(cell, start, end)
            for time, weight in [*nodes, (end, 0.0)]:
                crowd, area = self._moved(crowd, cell, time - now)
                total, now = area if total is None else total.plus(area), time
                if weight:
                    on_time += weight * self._on_time(crowd, cell, time, within)
            if steady:
                on_time += self._on_time(area, cell, start, within)
        assert total
        return crowd, total, on_time

    def _nodes(self, cell: int, start: float, end: float) -> list[tuple[float, float]]:
        """Gauss's. A chance that rests on n events changes over about the root of n of them."""
        most = max(self.servers[cell], self.servers[(cell + 1) % len(self.servers)])
        pace = max(self.rates[cell], most * self.speeds[cell]) + self.mover.impatience
        count = min(3 + math.sqrt(pace * (end - start)), 100)
        share = min(self.detail * (end - start) / float(self.lengths[cell]), 1)
        times, weights = gauss_points(np.array([start, end]), math.ceil(count * share))
        return list(zip(times.tolist(), weights.tolist(), strict=True))

    def _on_time(self, crowd: Crowd, cell: int, since: float, within: float) -> float:
        """Of a job that finds `crowd`: the chance that it is served after at most `within`."""
        joined = crowd.chances * (crowd.present != self.mover.limit)
        line = Crowd(crowd.servers, crowd.least + 1, joined).waiting()
        left, waited = self._drained(line, cell, since, within, Watching.LAST)
        return float(joined.sum()) - left - self.mover.impatience * waited

    def _waits_to_come(self, crowd: Crowd, cell: int) -> float:
        """Of those who wait as `cell` begins."""
        if not self.waits:
            return math.nan
        return self._drained(crowd.waiting(), cell, 0, math.inf, Watching.QUEUE)[1]

    def _drained(
        self, line: Crowd, cell: int, since: float, time: float, watching: Watching
    ) -> tuple[float, float]:
        """The chance that the line is still there after `time`, and the waiting until then."""
        waited, line = 0.0, line.trimmed(self.mover.tolerance / 100)
        for span, servers, speed in self._ahead(cell, since, time):
            if servers != line.servers:
                line = line.staffed(servers).waiting()
            if not line.mass:
                break
            line, area = self.mover.moved(line, span, 0.0, speed, watching)
            waited += area.mean(area.queue) if watching is Watching.QUEUE else area.mass
            if line.mass <= self.mover.tolerance:
                break
        return line.mass, waited

    def _ahead(self, cell: int, since: float, time: float) -> Iterator[tuple[float, int, float]]:
        """Each spell's length, servers and speed, for `time` from `since` into `cell`."""
        count = len(self.lengths)

        def staff(place: int) -> tuple[int, float]:
            place = place % count if self.repeats else min(place, count - 1)
            return int(self.servers[place]), float(self.speeds[place])

        while time > 0:
            own, span = staff(cell), -since
            for _ in range(_LONGEST_SPELL):
                self.seen = max(self.seen, cell)
                ends = self.repeats or cell < count - 1
                span += float(self.lengths[cell % count]) if ends else math.inf
                cell += 1
                if span >= time or staff(cell) != own:
                    break
            yield min(span, time), *own
            if span >= time:
                return
            time, since = time - span, 0


def _extrapolated(starts: Sequence[Crowd]) -> Crowd:
    """The mix of successive rounds that changes least in one more: reduced rank extrapolation."""
    crowds = aligned(list(starts))
    rows = np.array([crowd.chances.ravel() for crowd in crowds])
    steps = np.diff(rows, axis=0)
    weights = np.linalg.lstsq((steps[:-1] - steps[-1]).T, -steps[-1], rcond=1e-11)[0]
    mixed = np.maximum(rows[-1] + weights @ (rows[1:-1] - rows[-1]), 0)
    chances = (mixed / mixed.sum()).reshape(crowds[0].chances.shape)
    return Crowd(crowds[0].servers, crowds[0].least, chances).trimmed()
