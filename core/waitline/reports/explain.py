"""A schedule told decision by decision."""

from collections.abc import Callable, Iterable, Iterator

from waitline.facade import inner
from waitline.reports.lanes import Lanes
from waitline.results.run import Run
from waitline.results.run_data import Step
from waitline.results.text import figure, instant, table
from waitline.types import Time

_Wording = Callable[[Time], str]


def explain(run: Run, lanes: Lanes, width: int | None = None) -> str:
    """Returns a table of the moments at which a job came or went, or the choice changed."""
    header = ["time", "event", "waiting (service left)", "decision"]
    return table(header, list(_rows(run, lanes)), left=header[1:], width=width)


def _rows(run: Run, lanes: Lanes) -> Iterator[list[str]]:
    for before, step, events, decision in Narrator(run, lanes).moments():
        gone = step.abandoned + step.turned_away + step.timed_out
        candidates = [visit for visit in (*before.waiting, *step.arrived) if visit not in gone]
        waiting = ", ".join(f"{lanes.name_of(v)} ({figure(step.left[v])})" for v in candidates)
        yield [instant(step.time), events or "-", waiting or "-", decision]


class Narrator:
    """Puts each step of a run into words, with its own wording of instants and of lengths."""

    def __init__(
        self, run: Run, lanes: Lanes, when: _Wording = instant, length: _Wording = figure
    ) -> None:
        self._run, self._lanes = run, lanes
        self._when, self._length = when, length
        self._arrival = {visit: step.time for step in lanes.steps for visit in step.arrived}
        self._given_up = {visit for step in lanes.steps for visit in step.given_up}

    def moments(self) -> Iterator[tuple[Step, Step, str, str]]:
        """Yields each step that changed something, after the one before.

        With it come its events and its decision.
        """
        before = Step(self._lanes.steps[0].time, (), (), (), (), {}, (), {})
        for step in self._lanes.steps:
            events = "; ".join(self._events(before, step))
            if events or step.serving != before.serving or step.lost:
                yield before, step, events, "; ".join(self._decision(before, step)) or "idle"
            before = step

    def _say(self, visits: Iterable[int], one: str, several: str) -> Iterator[str]:
        names = [self._lanes.name_of(visit) for visit in visits]
        if names:
            yield (one if len(names) == 1 else several).format(", ".join(names))

    def _events(self, before: Step, step: Step) -> Iterator[str]:
        lanes = self._lanes
        yield from self._completions(step)
        new = [v for v in step.arrived if not (lanes.is_return(v) or lanes.is_retry(v))]
        yield from self._say(new, "{} arrives", "{} arrive")
        yield from (self._comes_back(visit) for visit in step.arrived if visit not in new)
        yield from self._failures(step, step.turned_away, "{} is turned away", "{} are turned away")
        if step.on_duty != before.on_duty:
            yield f"{step.on_duty} on duty"
        yield from self._failures(step, step.abandoned, "{} abandons", "{} abandon")
        for visit in step.timed_out:
            yield f"{lanes.name_of(visit)} times out{self._waste(visit)}{self._sequel(step, visit)}"
        for visit in step.given_up:
            backoff = self._backoff(step, visit, ", and its client")
            yield f"{lanes.name_of(visit)} times out but is not cancelled{backoff}"

    def _completions(self, step: Step) -> Iterator[str]:
        lanes = self._lanes
        answered = [visit for visit in step.completed if lanes.is_answered(visit)]
        done = [visit for visit in answered if visit not in lanes.following]
        yield from self._say(done, "{} is done", "{} are done")
        for visit in step.completed:
            if visit not in answered:
                yield f"{lanes.name_of(visit)} ends in vain{self._waste(visit)}"
            elif visit not in done:
                away = self._length(self._time_away(visit))
                yield f"{lanes.name_of(visit)} leaves for {away} of time away"

    def _time_away(self, visit: int) -> Time:
        bursts, visits = inner(self._run.trace).bursts, self._lanes.visits
        assert bursts
        assert visits
        lengths = bursts.of_row(visits.row[visit], self._run.engine == "exact")
        away: Time = lengths[2 * visits.burst[visit] + 1]
        return away

    def _comes_back(self, visit: int) -> str:
        lanes, visits = self._lanes, self._lanes.visits
        assert visits
        burst = f"burst {visits.burst[visit] + 1}"
        if lanes.is_return(visit):
            return f"{lanes.name_of(visit)} comes back for {burst}"
        retries = f"retries {burst}" if inner(self._run.trace).bursts else "retries"
        return f"{lanes.trace.id[lanes.row[visit]]} {retries} as {lanes.name_of(visit)}"

    def _failures(self, step: Step, visits: Iterable[int], one: str, several: str) -> Iterator[str]:
        """Yields words for visits that leave unserved, with any retry that will follow."""
        sequels = {visit: self._sequel(step, visit) for visit in visits}
        yield from self._say([visit for visit in sequels if not sequels[visit]], one, several)
        for visit, sequel in sequels.items():
            if sequel:
                yield one.format(self._lanes.name_of(visit)) + sequel

    def _sequel(self, step: Step, visit: int, opening: str = ", and") -> str:
        """Returns words for what follows a visit's leaving, unless its client had gone before."""
        return "" if visit in self._given_up else self._backoff(step, visit, opening)

    def _backoff(self, step: Step, visit: int, opening: str = ", and") -> str:
        """Returns words for the pause before the visit is retried, if it has one."""
        if visit not in self._lanes.following:
            return ""
        back = self._arrival[self._lanes.following[visit]]
        return f"{opening} backs off until {self._when(back)}" if back > step.time else ""

    def _waste(self, visit: int) -> str:
        """Returns words for the time that a visit held its servers for nothing."""
        visits = self._lanes.visits
        if not visits:
            return ""
        ticks, only = visits.ticks, slice(visit, visit + 1)
        stay = ticks.departure[only] - ticks.clock.arrival[only]
        held = ticks.clock.spans(stay - ticks.wait[only])[0]
        if not (ticks.started[visit] and held > 0):
            return ""
        return f", wasting {self._length(held)}"

    def _decision(self, before: Step, step: Step) -> Iterator[str]:
        alone = [visit for visit, share in step.serving.items() if share == 1]
        going_on = [visit for visit in alone if before.serving.get(visit) == 1]
        started = [visit for visit in alone if visit not in going_on]
        if step.speed:
            for visit in started:
                yield f"serve {self._lanes.name_of(visit)} at speed {figure(step.speed[visit])}"
        else:
            yield from self._say(started, "serve {}", "serve {}")
        sharing = [visit for visit in step.serving if visit not in alone]
        yield from self._say(sharing, "slow {}", "{} share")
        paused = [visit for visit in step.waiting if visit in before.serving]
        yield from self._say(paused, "pause {}", "pause {}")
        dropped = [visit for visit in step.lost if visit not in step.turned_away]
        yield from self._say(dropped, "drop {}", "drop {}")
        sequels = (self._sequel(step, visit, self._lanes.name_of(visit)) for visit in dropped)
        yield from filter(None, sequels)
        yield from self._say(going_on, "{} goes on", "{} go on")
