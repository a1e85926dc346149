"""Round robin."""

import math
from typing import Any

import attrs
import numpy as np

from waitline import Discipline, Jobs, Means, Model, NoFormulaError, Scheduler, Station, Traits
from waitline.maths import Sizes, known, require_mg1, stretch
from waitline_plugins.common.checks import positive
from waitline_plugins.common.lines import Lines
from waitline_plugins.common.types import Floats

_MOST_TURNS = 1 << 17
_NUDGE = 1 + 1e-12  # so that a job of three quanta needs no fourth


@attrs.frozen
class RoundRobin(Discipline):
    """Round robin: a quantum of service each, in turn."""

    name = "rr"
    examples = ("quantum=1",)
    predicts = "mean waits, also by size, unless the tail of the service is heavy"
    traits = Traits(preemptive=None, blind=True, scale_invariant=None)

    quantum: float = attrs.field(validator=positive)

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        turns = float(jobs.service.sum()) / self.quantum
        station.expect(turns, "use ps, which is the limit of a small quantum")
        return _Turns(station, station.ticks(self.quantum))

    def predict(self, model: Model) -> list[Means]:
        """Mean-value equations for the wait before each turn, which are exact."""
        require_mg1(model)
        if stretch(1, model.load) == math.inf:
            return [Means(math.inf, wait_by_size=lambda x: math.inf) for _ in model.classes]
        q, sizes = self.quantum, Sizes(model)

        def negligible(x: Floats) -> Any:
            return model.load - sizes.load_up_to(x) <= 1e-10 * model.load

        longest = float(sizes.threshold(negligible))
        if longest > _MOST_TURNS * q:
            raise NoFormulaError(
                f"its formula needs jobs of at most {_MOST_TURNS:,} quanta; ps is close to it"
            )
        # The equations reach no further than the turns that they are solved for.
        step = min(q, 2 * longest or q)  # any quantum that every job fits in acts alike
        ends = step * np.arange(math.ceil(longest / step) + 2)
        waits = _waits_by_turn(model, sizes, ends.astype(float), step)
        totals = np.cumsum(waits)

        def by_size(x: Floats) -> Floats:
            turns = np.maximum(np.ceil(x / q / _NUDGE), 1)
            beyond = np.maximum(turns - len(waits), 0)
            return np.asarray(
                totals[np.minimum(turns, len(waits)).astype(int) - 1]
                + beyond * stretch(q * model.load, model.load)
            )

        return [
            Means(
                float(waits[0] + known(c.service).tail(ends[1:-1] * _NUDGE) @ waits[1:]),
                delay=float(waits[0]),
                corners=ends.tolist(),
                wait_by_size=by_size,
            )
            for c in model.classes
        ]


def _waits_by_turn(model: Model, sizes: Sizes, ends: Floats, q: float) -> Floats:
    """w[j], the mean wait before turn j, given that a job needs it. Turns count from 0.

    Let load[k] be the load of the turns numbered k, and z = w + q. By Little's law, jobs that are
    waiting for turn k or are in it come in proportion to z[k]. Whatever a job finds is ahead of it
    again on its next turn, one turn further on, and so is all that has arrived meanwhile:

        w[0] = residual + sum(load[k] * w[k])
        w[j] = sum(load[k] * z[j - 1 - k] for k < j) + sum(load[k] * z[k - j] for k >= j)

    This solves for the difference of z from its limit, q / (1 - load).
    """
    from scipy.signal import fftconvolve
    from scipy.sparse.linalg import LinearOperator, gmres

    above = sizes.rate_above(ends)
    load = np.diff(sizes.load_up_to(ends) + above * ends)
    residual = float(
        np.sum(np.diff(sizes.residual_up_to(ends) + above * ends**2 / 2) - ends[:-1] * load)
    )
    count = len(load)

    def excess(d: Floats) -> Floats:
        newer = np.append(0, fftconvolve(load, d)[: count - 1])
        return np.asarray(d - newer - fftconvolve(load, d[::-1])[count - 1 :])

    source = np.zeros(count)
    source[0] = residual - q * model.load
    operator = LinearOperator((count, count), excess, dtype=float)
    difference, failed = gmres(operator, source, rtol=1e-11, restart=60, maxiter=20)
    if failed:
        raise NoFormulaError("its equations need a load further from 1")
    return np.asarray(np.maximum(difference + stretch(q * model.load, model.load), 0))


class _Turns(Scheduler):
    compiled = True

    def __init__(self, station: Station, quantum: float) -> None:
        self.station = station
        self.quantum = quantum
        self.line = Lines(station, 1)
        self.shifts = station.has_shifts
        self.served = Lines(station, 1)  # with shifts: the latest to start first
        self.cut_short = station.ints(station.count)  # whether a change of shift broke its turn
        self.ending = station.heap(station.count)  # when each job's turn is up, unless it is done
        self.ended = station.heap(station.count)  # by arrival, whatever rounding did to the times
        self.turns = station.ints(station.count)  # those that it has had, and the one that it is on

    def admit(self, job: int) -> None:
        self.line.append(0, job)

    def leave(self, job: int) -> None:
        self.line.discard(job)
        if self.shifts:
            self.served.discard(job)
        self.ending.discard(job)

    def choose(self) -> None:
        station, line, ending = self.station, self.line, self.ending
        if line.size == 0 and station.excess == 0:
            return
        error = station.rounding * station.now
        # While nobody waited, turns ended and began again with no event.
        while ending.least() < station.now - error:
            end = ending.least()
            job = ending.pop()
            missed = math.ceil((station.now - error - end) * station.speed(job) / self.quantum)
            self._extend(job, end, missed)
        while ending.least() <= station.now + error:
            self.ended.push(ending.pop(), 0)
        while self.ended.size:
            job = self.ended.pop()
            if self.shifts:
                self.served.discard(job)
            station.pause(job)
            line.append(0, job)
        while station.excess:  # the latest to start keeps the rest of its turn, at the front
            job = self.served.first(0)
            self.served.discard(job)
            self.cut_short[job] = 1
            ending.discard(job)
            station.pause(job)
            line.prepend(0, job)
        while station.free and line.size and station.fits(line.first(0)):
            job = line.first(0)
            line.discard(job)
            station.serve(job)
            if self.shifts:
                self.served.prepend(0, job)
            if self.shifts and self.cut_short[job]:
                self.cut_short[job] = 0
                self._extend(
                    job, station.now - station.age(job) + self.turns[job] * self.quantum, 0
                )
            else:
                self._extend(job, station.now, 1)
        if line.size:
            station.wake_at(ending.least())

    def _extend(self, job: int, start: float, turns: int) -> None:
        # Turns are counted, since rounding in the clock could leave a sliver for one more.
        self.turns[job] += turns
        given = self.turns[job] * self.quantum
        if given * (1 + self.station.rounding) < self.station.service(job):
            self.ending.push(job, start + turns * self.quantum / self.station.speed(job))
