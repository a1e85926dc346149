"""Laws on a station's limit, its shifts and its wide jobs."""

import itertools
import math

import attrs

from waitline.laws.breach import BreachError, ExemptError, PassedOverError, require_equal
from waitline.laws.law import law
from waitline.laws.pairs import require_same_until
from waitline.laws.schedule import Case, Schedule
from waitline.laws.search import A_FEW, Scope, search, search_returning
from waitline.laws.subject import Subject
from waitline.model.clients import clients_in
from waitline.model.station_setup import StationSetup
from waitline.time.exact import meant
from waitline.types import Options


@law("limit", "A job is turned away if the room is full, and only then.")
def limit(subject: Subject) -> None:
    def test(case: Case) -> None:
        schedule = subject.schedule(case)
        present: set[int] = set()
        for step in schedule.steps:
            present -= {*step.completed, *step.abandoned, *step.timed_out}
            room, dropped = case.setup.limit or math.inf, {*step.lost} - {*step.turned_away}
            for job in step.arrived:
                full = len(present) >= room
                if full and len(present - dropped) < room:  # one may have been dropped just before
                    full = job in step.turned_away
                name = schedule.name(job)
                what = f"times that {name} was turned away, with {len(present)} present"
                require_equal(what, int(job in step.turned_away), int(full), schedule)
                if not full:
                    present.add(job)
            present -= set(step.lost)

    search(subject, test, Scope.FEATURED)


@law("duty", "No job starts unless there are servers on duty for it.")
def duty(subject: Subject) -> None:
    def test(case: Case) -> None:
        schedule = subject.schedule(case)
        before: set[int] = set()
        for step in schedule.steps:
            at_work, on_duty = schedule.visits.at_work(step), case.on_duty(step.time)
            started = step.serving.keys() - before
            if started and at_work > on_duty:
                name = schedule.name(min(started))
                what = f"servers at work when {name} starts at time {step.time}"
                raise BreachError(what, at_work, on_duty, (schedule,))
            before = set(step.serving)

    search(subject, test, Scope.FEATURED)


@law("reservation", "With true estimates, no later job delays the one that has waited longest.")
def reservation(subject: Subject) -> None:
    def test(case: Case) -> None:
        if case.comes_back:  # an estimate is of a whole job, and so is a reservation
            raise PassedOverError
        fixed = attrs.evolve(case.setup, shifts=None, period=None)
        case = Case(case.altered(estimate=case.times("service")).trace, fixed, case.seed)
        schedule, widths = subject.schedule(case), case.widths
        for before, step in itertools.pairwise([None, *schedule.steps]):
            if step is None or not step.waiting:
                continue
            first = step.waiting[0]
            held = [
                job for job in step.serving if job < first or (before and job in before.serving)
            ]
            free, promised = fixed.servers - sum(widths[job] for job in held), step.time
            for job in sorted(held, key=step.left.__getitem__):
                if free < widths[first]:
                    free, promised = free + widths[job], step.time + step.left[job]
            waited = case.times("arrival")[first] + schedule.run.delay[first]
            if waited > promised:
                what = f"start of job {first + 1}, against its reservation at time {step.time}"
                raise BreachError(what, waited, promised, (schedule,))

    if not subject.discipline.traits.reserves:
        raise ExemptError("it makes no reservations")
    search(subject, test, Scope.FEATURED, rounds=4)


@law(
    "neutrality",
    "A shift, limit or timeout that is never reached changes nothing. Nor does an unused retry.",
    ("accounting", "seed"),
)
def neutrality(subject: Subject) -> None:
    def test(case: Case) -> None:
        first, setup = subject.schedule(case), case.setup
        most = max(len({*s.serving, *s.waiting, *s.lost}) for s in first.steps)
        setup = attrs.evolve(setup, limit=most or 1)
        if not setup.speeds:
            setup = attrs.evolve(setup, shifts=[(0, setup.servers), (first.steps[-1].time + 1, 0)])
        require_no_effect(first, setup, "it has a limit and shifts to no effect")

    def with_idle_clients(case: Case) -> None:
        case = attrs.evolve(case, setup=case.setup.bare())
        first = subject.schedule(case)
        idle = clients_in(_idle_clients(first))
        second = require_no_effect(
            first, attrs.evolve(case.setup, clients=idle), "its timeout is never reached"
        )
        for figure in ("outcome", "departure", "wait", "delay", "wasted", "attempts"):
            runs = (getattr(schedule.of_jobs, figure) for schedule in (second, first))
            for row, (found, expected) in enumerate(zip(*runs, strict=False)):
                what = f"{figure} of job {row + 1} when its timeout is never reached"
                require_equal(what, found, expected, second)

    def require_no_effect(first: Schedule, setup: StationSetup, cause: str) -> Schedule:
        second = subject.replayed(attrs.evolve(first.case, setup=setup))
        try:
            require_same_until(math.inf, first, second, cause)
        except BreachError as breach:
            breach.schedules = (second,)
            raise
        return second

    search(subject, test, Scope.UNFEATURED, returns=A_FEW)
    search_returning(subject, with_idle_clients, A_FEW)


def _idle_clients(schedule: Schedule) -> Options:
    """Returns the shortest timeout that no visit reaches, with retries if none would be needed."""
    run = schedule.run
    longest = max(run.sojourn)
    # A visit may owe its last step to an abandonment, which a timeout of that instant follows.
    is_in_time = longest and meant(float(longest)) == longest and not run.overall.abandoned
    clients: Options = {"timeout": float(longest if is_in_time else math.floor(longest) + 1)}
    clients["no_cancel"] = schedule.case.pick([False, True])
    if set(run.outcome) == {"served"}:
        clients["retries"] = 2
    return clients
