"""Laws on what becomes of a job that may time out or come back.

They work out each figure again, from the example and the steps of its replay.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs

from waitline.distributions.base import Known
from waitline.laws.breach import BreachError, ExemptError, PassedOverError, require_equal
from waitline.laws.law import law
from waitline.laws.schedule import ZERO, Case, Schedule
from waitline.laws.search import search_returning
from waitline.laws.subject import Subject
from waitline.model.clients import Clients
from waitline.results.states import OUTCOMES
from waitline.time.exact import meant
from waitline.types import Time


@attrs.frozen
class _Visit:
    """One visit, as its client knows it."""

    number: int
    arrival: Time
    end: Time
    outcome: str


@law(
    "attempts", "Each visit is a job's first, its next burst or its retry, and the figures add up."
)
def attempts(subject: Subject) -> None:
    def test(case: Case) -> None:
        schedule = subject.schedule(case)
        last_shift = case.setup.shifts[-1][1] if case.setup.shifts else math.inf
        if last_shift < case.setup.servers and not case.setup.period:
            raise PassedOverError  # nobody retries once the station has closed for good
        visits, given = list(_visits(schedule)), schedule.received(work=False)
        for row in range(len(schedule.of_jobs.trace)):
            chain = [visit for visit in visits if schedule.records.row[visit.number] == row]
            away = _require_a_chain(schedule, row, chain)
            _require_figures(schedule, row, chain, away, given)

    if not search_returning(subject, test):
        raise ExemptError("it refuses the examples with returns, or takes too many steps on them")


def _visits(schedule: Schedule) -> Iterator[_Visit]:
    arrivals = {visit: step.time for step in schedule.steps for visit in step.arrived}
    ends: dict[int, tuple[Time, str]] = {}
    for step in schedule.steps:
        outcomes = {
            "served": step.completed,
            "abandoned": step.abandoned,
            "lost": step.lost,
            "timed-out": step.timed_out + step.given_up,
        }
        for outcome, visits in outcomes.items():
            for visit in visits:
                ends.setdefault(visit, (step.time, outcome))
    for visit, arrival in arrivals.items():
        yield _Visit(visit, arrival, *ends[visit])


def _require_a_chain(schedule: Schedule, row: int, chain: Sequence[_Visit]) -> Time:
    """Raises a breach unless each visit of a job follows from the last. Returns its time away."""
    records, clients = schedule.records, schedule.case.clients
    lengths, sizes = schedule.shown.bursts_of(row), schedule.visits.times("service")
    burst, attempt, earlier, away = 0, 1, -1, ZERO
    soonest = latest = schedule.of_jobs.arrival[row]
    must_come = may_come = True
    for visit in chain:
        name = schedule.name(visit.number)
        require_equal(f"times that {name} was due", int(may_come), 1, schedule)
        due = min(max(visit.arrival, soonest), latest)
        require_equal(f"arrival of {name}", visit.arrival, due, schedule)
        require_equal(f"size of {name}", sizes[visit.number], lengths[2 * burst], schedule)
        pairs = {
            "burst": (records.burst[visit.number] + 1, burst + 1),
            "attempt": (records.attempt[visit.number], attempt),
            "earlier visit": (records.earlier[visit.number] + 1, earlier + 1),
            "outcome": (OUTCOMES.get(records.heard[visit.number], "none"), visit.outcome),
        }
        for figure, (found, expected) in pairs.items():
            require_equal(f"{figure} that is recorded for {name}", found, expected, schedule)
        earlier = visit.number
        if visit.outcome == "served":
            must_come = may_come = 2 * burst + 1 < len(lengths)
            least = most = lengths[2 * burst + 1] if may_come else ZERO
            burst, attempt, away = burst + 1, 1, away + least
        else:
            may_come = attempt <= clients.most_retries
            must_come = may_come and clients.retry_chance in (None, 1)
            least, most = _backoff(clients, attempt)
            attempt += 1
        soonest, latest = visit.end + least, visit.end + most
    require_equal(f"visits of job {row + 1}", len(chain), len(chain) + must_come, schedule)
    return away


def _backoff(clients: Clients, attempt: int) -> tuple[Time, Time]:
    """Returns the least and the most that the pause after this attempt may be."""
    if not clients.backoff:
        return ZERO, ZERO
    growth = meant(clients.backoff_growth or 1) ** (attempt - 1)
    cap = math.inf if clients.max_backoff is None else meant(clients.max_backoff)
    ends = clients.backoff.support() if isinstance(clients.backoff, Known) else (0, math.inf)
    least, most = (min(meant(float(end)) * growth, cap) for end in ends)
    return least * (1 - meant(clients.jitter or Fraction(0))), most


def _require_figures(
    schedule: Schedule, row: int, chain: Sequence[_Visit], away: Time, given: Sequence[Time]
) -> None:
    """Raises a breach unless a job's figures are those of its visits, with the time `given`."""
    run, of_visits, last = schedule.of_jobs, schedule.run, chain[-1]
    served = [visit.number for visit in chain if visit.outcome == "served"]
    useful = sum((given[visit] - of_visits.wasted[visit] for visit in served), ZERO)
    unfinished = ZERO
    if last.outcome != "served":
        unfinished = schedule.received(until=last.end, work=False)[last.number]
    kept = useful if last.outcome == "served" else ZERO
    starts = [of_visits.start[v.number] for v in chain if of_visits.start[v.number] <= v.end]
    expected = {
        "outcome": last.outcome,
        "departure": last.end,
        "sojourn": last.end - chain[0].arrival,
        "attempts": 1 + sum(visit.outcome != "served" for visit in chain[:-1]),
        "wait": last.end - chain[0].arrival - useful - unfinished - away,
        "wasted": sum(given[visit.number] for visit in chain) - kept,
        "delay": min(starts, default=last.end) - chain[0].arrival,
    }
    for figure, value in expected.items():
        what = f"{figure} of job {row + 1}, against what its visits come to"
        require_equal(what, getattr(run, figure)[row], value, schedule)


@law("timeout", "An attempt ends when its timeout runs out, unless it has ended by then.")
def timeout(subject: Subject) -> None:
    def test(case: Case) -> None:
        clients = case.clients
        if clients.timeout is None:
            raise PassedOverError
        schedule, limit = subject.schedule(case), meant(clients.timeout)
        require = functools.partial(_require_of, schedule)
        for visit in _visits(schedule):
            stay = visit.end - visit.arrival
            if stay > limit or visit.outcome == "timed-out":
                require(
                    "time that the client of {} stayed, against its timeout", visit, stay, limit
                )
            if visit.outcome == "timed-out":
                is_removed = schedule.run.outcome[visit.number] == "timed-out"
                what = "times that {} was cancelled"
                require(what, visit, int(is_removed), int(not clients.no_cancel))
                size = schedule.run.service[visit.number]
                last = [step for step in schedule.steps if step.time <= visit.end][::-1]
                left = next(step.left[visit.number] for step in last if visit.number in step.left)
                if size and not left:
                    require("outcome of {}, which was completed", visit, visit.outcome, "served")

    if not search_returning(subject, test):
        raise ExemptError("it refuses the examples with timeouts, or takes too many steps on them")


def _require_of(
    schedule: Schedule, what: str, visit: _Visit, found: object, expected: object
) -> None:
    require_equal(what.format(schedule.name(visit.number)), found, expected, schedule)


@law("population", "Each client of a closed class is thinking or has one job: N = X (R + Z).")
def population(subject: Subject) -> None:
    """The interactive response time law, in the operational form of Denning and Buzen (1978)."""

    def test(case: Case) -> None:
        if not case.populations:
            raise PassedOverError
        schedule = subject.schedule(case)
        run, begin = schedule.of_jobs, min(case.times("arrival"))
        end = max(run.arrival)  # the clients may stop after this
        for name, clients in case.populations.clients.items():
            sent = run.trace.job_class == name
            arrivals, departures = run.arrival[sent], run.departure[sent]
            responding = sum(min(b, end) - a for a, b in zip(arrivals, departures, strict=True))
            rows = zip(case.populations.think, case.trace.job_class, strict=True)
            thinks = [think for think, of_class in rows if of_class == name]
            freed = [begin] * clients + sorted(time for time in departures if time < end)
            pairs = zip(thinks, freed, strict=False)
            thinking = sum(min(think, end - time) for think, time in pairs)
            found, expected = thinking + responding, clients * (end - begin)
            if found != expected:
                what = (
                    f"thinking and response in class {name} up to time {end}, against the time of "
                    f"its {clients} client(s)"
                )
                raise BreachError(what, found, expected, (schedule,))

    if not search_returning(subject, test):
        raise ExemptError("it takes no example with a closed class")
