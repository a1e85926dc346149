"""The traits: what each claim means on a trace, and the laws that hold a discipline to it."""

import itertools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import attrs

from waitline.engine.returns.drawn import constant_of
from waitline.facade import inner
from waitline.laws.breach import BreachError, ExemptError, PassedOverError, require_equal
from waitline.laws.editable_case import EditableCase
from waitline.laws.law import Law, law
from waitline.laws.oracles import unfinished_work
from waitline.laws.pairs import require_same_until
from waitline.laws.schedule import FEW, Case, Schedule
from waitline.laws.search import A_FEW, search
from waitline.laws.subject import Subject
from waitline.types import Options, Time

_WITNESS_EFFORT = 10  # a claim is called false only after this many times the usual search


def _never_interrupts(subject: Subject, effort: int) -> None:
    def test(case: Case) -> None:
        schedule = subject.schedule(case)
        run = schedule.run
        for job, (wait, delay) in enumerate(zip(run.wait, run.delay, strict=True)):
            name = schedule.name(job)
            require_equal(f"time that {name} lost after it started", wait - delay, 0, schedule)
            cut_off = run.outcome[job] == "lost" and run.wasted[job] > 0
            require_equal(f"times that {name} was cut off", int(cut_off), 0, schedule)

    search(subject, test, rounds=effort)


def _dropped(schedule: Schedule) -> int:
    return (schedule.run.overall.lost or 0) - sum(len(s.turned_away) for s in schedule.steps)


def _require_no_drops(schedule: Schedule) -> None:
    count = _dropped(schedule)
    if count:
        cure = "If that is meant, declare Traits(drops=True)."
        raise BreachError("jobs lost", count, 0, (schedule,), cure=cure)


def _never_drops(subject: Subject, effort: int) -> None:
    def test(case: Case) -> None:
        _require_no_drops(subject.schedule(case))

    search(subject, test, rounds=effort)


def _conserves_work(subject: Subject, effort: int) -> None:
    def test(case: Case) -> None:
        schedule = subject.schedule(case)
        steps, case = schedule.settled, schedule.visits
        drops = _dropped(schedule) and subject.discipline.traits.drops is not False
        if not drops:
            _require_no_drops(schedule)
        if case.one_plain_server and not drops and not schedule.has_cancellations:
            # Both are linear between steps, except that FCFS's levels off, so these settle it.
            for step, work in zip(steps, unfinished_work(case, steps), strict=True):
                found = sum(step.left.values())
                what = f"unfinished work at time {step.time}, against FCFS's"
                require_equal(what, found, work, schedule)
        for step in steps:
            on_duty, found = case.on_duty(step.time), case.at_work(step)
            busy: float = min(on_duty, len(step.serving) + len(step.waiting))
            if case.wide:  # servers may idle while they are gathered for a job
                widest = max((case.widths[job] for job in step.waiting), default=math.inf)
                busy = found + widest if found + widest <= on_duty else found
            if found <= on_duty or not case.setup.shifts:
                require_equal(f"servers at work at time {step.time}", found, busy, schedule)
        service = case.times("service")
        cancelled = {job: step.left[job] for step in schedule.steps for job in step.timed_out}
        for job, given in enumerate(schedule.received()):
            what = f"service given to {schedule.name(job)}"
            if schedule.run.outcome[job] == "served":
                require_equal(what, given, service[job], schedule)
            elif job in cancelled:
                what += ", against its progress at its timeout"
                require_equal(what, given, service[job] - cancelled[job], schedule)

    search(subject, test, rounds=effort)


def _is_blind(subject: Subject, effort: int) -> None:
    def test(case: Case) -> None:
        if case.populations:  # its jobs are not its rows
            raise PassedOverError
        first = subject.schedule(case)
        pairs = itertools.pairwise([None, *first.settled])
        chosen = [b for a, b in pairs if b and not (a and a.serving == b.serving)]
        contested = [step for step in chosen if step.waiting] or first.settled
        cuts = first.moments(contested)
        for cut in cuts if len(case.trace) > FEW else [case.pick(cuts)]:
            service, (a, b) = first.visits.times("service"), divmod(case.variant // 10, 4)
            unit = sorted(service)[len(service) * 3 // 4] or max(service) or 1
            for job, had in enumerate(first.received(until=cut)):
                if first.run.departure[job] > cut:
                    service[job] = had + unit * Fraction(1 + ((4 - a % 4) * job + 4 - b) % 5, 2)
            end = next((step.time for step in first.steps if step.time > cut), math.inf)
            second = subject.replayed(_resized(first, service, cut), end)
            end = min([end, *(step.time for step in second.steps if step.time > cut)])
            require_same_until(end, first, second, "the unfinished jobs have other sizes")

    search(subject, test, rounds=effort, returns=A_FEW)


def _resized(schedule: Schedule, sizes: list[Time], cut: Time) -> Case:
    """Returns the example with new sizes for its visits, as far as the past before `cut` allows.

    All the attempts at a burst have one size, so it changes only if none of them has left.
    """
    case, visits = schedule.case, inner(schedule.of_jobs).visits
    if not visits:
        return case.altered(service=sizes)
    by_burst: dict[tuple[int, int], list[int]] = {}
    for visit, place in enumerate(zip(visits.row.tolist(), visits.burst.tolist(), strict=True)):
        by_burst.setdefault(place, []).append(visit)
    bursts = [case.bursts_of(row) for row in range(len(case.trace))]
    for (row, burst), attempts in by_burst.items():
        if min(schedule.run.departure[attempts]) > cut:
            bursts[row][2 * burst] = max(sizes[visit] for visit in attempts)
    return case.altered(service=None, bursts=bursts)


def _stretched(case: Case, stretch: Callable[[Any], Any]) -> tuple[Case, Options]:
    """Returns an example with the lengths of its returns changed, and the changes to its trace."""
    if not case.returns:
        return case, {}
    if stretch(1) != 1 and constant_of(case.clients.backoff) is None:
        raise PassedOverError  # a draw is a float, which does not scale exactly
    other = EditableCase.of(case).mapped(stretch).case()
    setup = attrs.evolve(case.setup, clients=other.setup.clients)
    changes = {"bursts": inner(other.trace).bursts}
    return attrs.evolve(case, setup=setup, populations=other.populations), changes


def _invariance(
    moved: str, names: tuple[str, ...], amounts: list[Any], move: Callable[[Any, Any], Any]
) -> Callable[[Subject, int], None]:
    """Returns a test that moving the columns `names` by an amount moves the departures alike."""

    def invariant(subject: Subject, effort: int) -> None:
        def test(case: Case) -> None:
            trace, amount = case.trace, case.pick(amounts)
            times: Options = {
                n: [move(t, amount) for t in case.times(n)]
                for n in names
                if n in inner(trace).times
            }
            first = subject.schedule(case)
            case, bursts = _stretched(case, lambda length: move(length, amount) - move(0, amount))
            times |= bursts
            shifts, period = case.setup.shifts, case.setup.period
            setup = attrs.evolve(
                case.setup,
                shifts=shifts and [(move(time, amount), servers) for time, servers in shifts],
                period=period and move(period, amount) - move(0, amount),
            )
            case = attrs.evolve(case, setup=setup, prior=case.altered(**times).trace)
            expected = [move(time, amount) for time in first.of_jobs.departure]
            second = subject.replayed(case.altered(**times))
            # There is no telling which further columns hold times, so any choice of them will do.
            numeric = [n for n, column in trace.columns.items() if column.dtype.kind in "iuf"]
            for chosen in (c for k in range(3) for c in itertools.combinations(numeric, k + 1)):
                if list(second.of_jobs.departure) == expected:
                    break
                moves = {n: [move(v, amount) for v in trace.columns[n].tolist()] for n in chosen}
                second = subject.replayed(case.altered(**times, columns={**trace.columns, **moves}))
            found_jobs = len(second.of_jobs.departure)
            require_equal(f"jobs when {moved.format(amount)}", found_jobs, len(expected), second)
            for job, found in enumerate(second.of_jobs.departure):
                what = f"departure of job {job + 1} when {moved.format(amount)}"
                require_equal(what, found, expected[job], first, second)

        search(subject, test, rounds=effort, returns=A_FEW)

    return invariant


@attrs.frozen
class _Trait:
    binding: bool
    """The value that brings laws with it. The other value is an exemption."""
    test: Callable[[Subject, int], None]
    otherwise: str
    """What a discipline with the exemption does."""


_TRAITS = {
    "preemptive": _Trait(False, _never_interrupts, "preempts"),
    "work_conserving": _Trait(True, _conserves_work, "idles or wastes work"),
    "drops": _Trait(False, _never_drops, "drops jobs"),
    "blind": _Trait(True, _is_blind, "looks at sizes"),
    "shift_invariant": _Trait(
        True,
        _invariance(
            "all arrive {} later",
            ("arrival", "deadline"),
            [1000, 7, 10**6, Fraction(1, 2)],
            lambda t, by: t + by,
        ),
        "reads the clock",
    ),
    "scale_invariant": _Trait(
        True,
        _invariance(
            "all times are multiplied by {}",
            ("arrival", "service", "patience", "deadline", "estimate"),
            [2, 10, Fraction(1, 10), 1000, Fraction(1, 1000)],
            lambda t, by: t * by if t < math.inf else t,
        ),
        "has a time scale of its own",
    ),
}


def bound(subject: Subject, name: str) -> bool:
    """Returns whether the laws that follow from a trait bind.

    An exemption counts once it is seen used.
    """
    trait = _TRAITS[name]
    claim = getattr(subject.discipline.traits, name)
    if claim is trait.binding:
        return True
    if name == "drops" and claim:  # a rule may drop only from a longer queue than any example's
        return False
    if name not in subject.observed:
        shrinks, subject.shrinks = subject.shrinks, False
        try:
            trait.test(subject, 2 if claim is None else _WITNESS_EFFORT)
            subject.observed[name] = True
        except (BreachError, ExemptError):
            subject.observed[name] = False
        finally:
            subject.shrinks = shrinks
    return subject.observed[name]


def require(subject: Subject, *names: str) -> None:
    for name in names:
        if not bound(subject, name):
            raise ExemptError(f"it {_TRAITS[name].otherwise}")


def _law(name: str, trait: str, statement: str, *after: str) -> Law:
    @law(name, statement, ("accounting", *after))
    def holds(subject: Subject) -> None:
        require(subject, trait)
        if trait in subject.observed:  # the search for a witness was this very test
            return
        try:
            _TRAITS[trait].test(subject, 1)
        except BreachError as breach:
            claim = f"Traits({trait}={not _TRAITS[trait].binding})"
            breach.cure = breach.cure or f"If that is meant, declare {claim}."
            raise

    return holds


non_preemption = _law("non-preemption", "preemptive", "A job that has started is never held up.")
work_conservation = _law(
    "work-conservation",
    "work_conserving",
    "No server idles while a job waits, and unfinished work equals FCFS's at every instant.",
)
blindness = _law(
    "blindness", "blind", "The size of a job makes no difference until it is done.", "seed"
)
shift = _law("shift", "shift_invariant", "Delaying every job delays every departure alike.", "seed")
scale = _law("scale", "scale_invariant", "Changing the unit of time changes nothing.", "seed")


@law("exemptions", "Each trait that exempts it from a law is seen in use.", ("accounting", "seed"))
def exemptions(subject: Subject) -> None:
    traits = subject.discipline.traits
    claimed = [n for n, trait in _TRAITS.items() if getattr(traits, n) is (not trait.binding)]
    claimed = [name for name in claimed if name != "drops"]
    if not claimed:
        raise ExemptError("it claims none")
    for name in claimed:
        if bound(subject, name):
            trait = _TRAITS[name]
            raise BreachError(
                f"it declares {name}={not trait.binding}, but none of "
                f"{subject.examples * _WITNESS_EFFORT:,} examples shows that it {trait.otherwise}",
                cure=f"Declare {name}={trait.binding}, or None to claim nothing.",
            )
