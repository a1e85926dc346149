"""One server that visits the classes in turn."""

import functools
import math
from fractions import Fraction
from typing import Any, Literal

import attrs
import numpy as np

from waitline import Choices, Discipline, InputError, Jobs, Means, Model, Scheduler, Station, Traits
from waitline_plugins.common.checks import non_negative
from waitline_plugins.common.types import Figures, Ints
from waitline_plugins.turns.polling_means import Cycle, Stop

Visit = Literal["exhaustive", "gated", "limited"]

_MOVES_A_CHOICE = 32  # so that a run of random switchovers of 0 does not use up the draws


@attrs.frozen
class Polling(Discipline):
    """The server visits the classes in turn, and may take a switchover time to move on."""

    name = "polling"
    time_options = ("switchover",)
    examples = ("visit=gated,exhaustive,limited:switchover=0.1", "switchover=0.5,0,0.25")
    predicts = "mean waits (with limited visits, if the classes are alike), cycle time, stability"
    # What else it does depends on the switchover times, which may be in the model.
    traits = Traits(blind=True, work_conserving=None, shift_invariant=None, scale_invariant=None)

    visit: tuple[Visit, ...] = ("exhaustive",)
    switchover: tuple[float, ...] = attrs.field(default=(), validator=non_negative)
    """From each class to the next. It takes the place of the model's."""
    order: tuple[str, ...] = ()

    @classmethod
    def options_to_try(cls, choices: Choices) -> list[str]:
        return [""] if len(choices.classes) > 1 else []

    def scheduler(self, station: Station, jobs: Jobs) -> Scheduler:
        if station.servers > 1:
            raise InputError(f"it has one server, not {station.servers}")
        stop_of, visits, switchovers = self._route(jobs, jobs.places(self.order))
        laws: list[Any] = [None] * len(visits)
        if jobs.model and not self.switchover:
            for stop, c in zip(stop_of, jobs.model.classes, strict=True):
                if c.switchover:
                    switchovers[stop] = mean = c.switchover.moment(1)
                    steady = math.isclose(c.switchover.moment(2), mean**2, rel_tol=1e-14)
                    laws[stop] = None if steady else c.switchover
        return _Patrol(
            station, jobs, np.array(stop_of)[jobs.class_index], visits, switchovers, laws
        )

    def predict(self, model: Model) -> list[Means]:
        stop_of, cycle = self._cycle(model)
        waits = cycle.waits()
        return [Means(waits[stop], delay=waits[stop]) for stop in stop_of]

    def figures(self, model: Model) -> Figures:
        cycle = self._cycle(model)[1]
        return {"mean_cycle_time": cycle.mean, "stable": cycle.stable}

    def conservation(self, model: Model) -> tuple[list[float], float] | None:
        stop_of, cycle = self._cycle(model)
        if not cycle.stable:
            return None
        weights, total = cycle.pseudo_conservation()
        return [weights[stop] for stop in stop_of], total

    def _route(
        self, source: Jobs | Model, places: list[int]
    ) -> tuple[list[int], list[str], list[float]]:
        """Returns the stop of each class, and the visit and the switchover at each stop."""
        stops = max(len(self.visit), len(self.switchover))
        if {len(self.visit), len(self.switchover) or 1} - {1, stops}:
            raise InputError("visit and switchover differ in length; give one value for each class")
        if stops > 1:
            places = source.per_class("its list of values", range(stops), self.order)
        stops = max(stops, max(places) + 1, len(self.order))
        visits: list[str] = list(self.visit * stops)
        return places, visits[:stops], list((self.switchover or (0.0,)) * stops)[:stops]

    def _cycle(self, model: Model) -> tuple[list[int], Cycle]:
        stop_of, visits, switchovers = self._route(model, model.urgency(self.order))
        stops = [Stop(v, None, r, r * r) for v, r in zip(visits, switchovers, strict=True)]
        for stop, c in zip(stop_of, model.classes, strict=True):
            moving = None if self.switchover else c.switchover
            moments = (
                (moving.moment(1), moving.moment(2)) if moving else attrs.astuple(stops[stop])[2:]
            )
            stops[stop] = Stop(visits[stop], c, *moments)
        return stop_of, Cycle.of(model, stops)


class _Patrol(Scheduler):
    compiled = True

    def __init__(
        self,
        station: Station,
        jobs: Jobs,
        stop_of: Ints,
        visits: list[str],
        switchovers: list[float],
        laws: list[Any],
    ) -> None:
        self.station = station
        self.stops = len(visits)
        self.stop_of = station.column(stop_of)
        self.gated = station.column(np.array([visit == "gated" for visit in visits]))
        self.limited = station.column(np.array([visit == "limited" for visit in visits]))
        self.lines = station.lines(self.stops)
        lengths = station.ticks(np.array(switchovers))
        self.switchover = station.column(lengths)
        self.cycle = station.now + sum(self.switchover)
        self.drawn = station.column(np.array([law is not None for law in laws]))
        self.steady = not any(laws)
        rngs = jobs.rng.spawn(self.stops)
        sources = [
            functools.partial(law.sample, rng) if law else np.zeros
            for law, rng in zip(laws, rngs, strict=True)
        ]
        self.draws = station.draws([] if self.steady else sources, times=True)

        self.at = 0  # the stop that the server is at, or on its way to
        self.moving = True
        self.held = False  # by closed hours, so that it passes no job by
        # When it gets there. With constant switchovers it set out at time 0 of the trace.
        self.due = station.now
        if self.steady and self.cycle > 0:
            cycle = Fraction(self.cycle)
            self.due -= min(station.origin, station.origin % cycle + cycle)
        self.gate = self.newest = -1  # the last job that this visit may serve, and that has come

    def admit(self, job: int) -> None:
        self.lines.append(self.stop_of[job], job)
        self.newest = job

    def leave(self, job: int) -> None:
        self.lines.discard(job)

    def choose(self) -> None:
        station = self.station
        error = station.rounding * station.now
        if self.held and station.servers:
            self.held, self.due = False, max(self.due, station.now)
        elif not (self.held or station.servers):
            if self.moving:
                self._catch_up(station.now - error)
            self.held = True
        moves = 0
        while station.free:
            if self.moving:
                moves += not self.steady
                if moves > _MOVES_A_CHOICE:
                    station.wake_at(station.now)
                    return
                if self.steady and self.lines.size == 0:
                    return  # where it has got to is worked out when a job comes
                self._catch_up(station.now - error)
                if self.due > station.now + error:
                    station.wake_at(self.due)
                    return
                self.moving = False
                self.gate = self.newest if self.gated[self.at] else station.count
            job = self.lines.first(self.at)
            if 0 <= job <= self.gate:
                self.lines.discard(job)
                station.serve(job)
                self.gate = -1 if self.limited[self.at] else self.gate
            else:
                self.moving, self.due = True, station.now
                self._move_on()

    def _catch_up(self, now: float) -> None:
        """Pass the stops that the server reached while all were empty."""
        if self.due < now and self.cycle == 0:
            self.due = self.station.now
        elif self.due < now:
            self.due += (math.ceil((now - self.due) / self.cycle) - 1) * self.cycle
            while self.due < now:
                self._move_on()

    def _move_on(self) -> None:
        at = self.at
        self.due += self.draws.next(at) if self.drawn[at] else self.switchover[at]
        self.at = at + 1 if at + 1 < self.stops else 0
