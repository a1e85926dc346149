"""Laws that limit what any rule can achieve on one server."""

import statistics

from waitline.laws.breach import BreachError, ExemptError, PassedOverError, require_equal
from waitline.laws.law import law
from waitline.laws.oracles import earliest_departures, waits_by_arrival
from waitline.laws.schedule import Case, Schedule
from waitline.laws.search import Scope, search
from waitline.laws.subject import Subject
from waitline.laws.traits import require


def _with_every_job(subject: Subject, case: Case) -> Schedule:
    schedule = subject.schedule(case)
    if schedule.run.overall.lost:
        raise ExemptError("it drops jobs")
    return schedule


@law("kleinrock", "The sum of service times wait is the same as under FCFS.")
def kleinrock(subject: Subject) -> None:
    def test(case: Case) -> None:
        schedule = _with_every_job(subject, case)
        if schedule.has_cancellations:
            raise PassedOverError
        service, waits = schedule.run.service, waits_by_arrival(schedule.visits)
        found, expected = service @ schedule.run.wait, sum(service * waits)
        require_equal("sum of service times wait, against FCFS's", found, expected, schedule)

    require(subject, "preemptive", "work_conserving", "drops")
    search(subject, test, Scope.ONE_SERVER)


@law("srpt-bound", "It has never finished more jobs than SRPT would have.")
def srpt_bound(subject: Subject) -> None:
    def test(case: Case) -> None:
        schedule = subject.schedule(case)
        case = schedule.visits.altered(service=schedule.run.service)  # it may have drawn new sizes
        served = sorted(schedule.run.departure[schedule.run.outcome == "served"])
        for i, (found, earliest) in enumerate(zip(served, earliest_departures(case), strict=False)):
            if found < earliest:
                what = f"time of departure number {i + 1}, against SRPT's"
                raise BreachError(what, found, earliest, (schedule,))

    search(subject, test, Scope.ONE_SERVER)


@law("variance", "With equal sizes, the variance of wait lies between FCFS's and LCFS's.")
def variance(subject: Subject) -> None:
    def test(case: Case) -> None:
        sizes = case.times("service")
        case = Case(case.altered(service=sizes[:1] * len(sizes)).trace, seed=case.seed)
        schedule = _with_every_job(subject, case)
        found = schedule.run.overall.wait.variance
        least, most = (
            statistics.pvariance(waits_by_arrival(case, newest)) for newest in (False, True)
        )
        assert found is not None
        if found < least:
            raise BreachError("variance of wait, against FCFS's", found, least, (schedule,))
        if found > most:
            raise BreachError("variance of wait, against LCFS's", found, most, (schedule,))

    require(subject, "preemptive", "work_conserving", "drops")
    search(subject, test, Scope.ONE_SERVER, returns=0)
