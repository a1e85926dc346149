"""The law that a rule cannot see the future."""

import math
from fractions import Fraction

import attrs
import numpy as np

from waitline.engine.scheduler import Scheduler
from waitline.facade import inner
from waitline.laws.breach import BreachError, PassedOverError
from waitline.laws.editable_case import EditableCase
from waitline.laws.law import law
from waitline.laws.pairs import require_same_until
from waitline.laws.schedule import Case, Schedule
from waitline.laws.search import A_FEW, search
from waitline.laws.subject import Subject
from waitline.laws.traits import bound
from waitline.types import Number, Time

_CHANGES = [(wait, factor) for factor in (Fraction(10), Fraction(1, 10)) for wait in (1, 0, 5)]
_SEEDS = 16  # under which a difference must show, for chance to be ruled out


@law("causality", "Jobs that are yet to arrive never change the past.", ("accounting", "seed"))
def causality(subject: Subject) -> None:
    # A rule that waits for more jobs is told when none will come. One that never idles has no need.
    told = type(subject.plain_replay.loop.scheduler).arrivals_ended is not Scheduler.arrivals_ended
    spare = int(told and not bound(subject, "work_conserving"))

    def test(case: Case) -> None:
        if case.populations:  # its arrivals are no times
            raise PassedOverError
        first, arrival = subject.schedule(case), case.times("arrival")
        cuts = {time: arrival.index(time) for time in arrival if time > arrival[0]}
        ends = set(first.moments([step for step in first.settled if step.time in cuts]))
        if case.returns and ends:
            ends = {case.pick(sorted(ends))}
        # With returns, another future has another number of visits, and so other draws.
        for end in [] if case.returns else sorted(ends):
            cut = cuts[end]
            second = subject.replayed(_other_future(case, cut, *case.pick(_CHANGES)), end)
            require_same_until(end, first, second, f"job {cut + 1} and those after it are changed")
        example = EditableCase.of(case)
        for end in sorted(ends):
            cause = f"the trace ends after job {cuts[end] + spare}"
            _require_no_count(
                subject, first, example.with_jobs(example.jobs[: cuts[end] + spare]), end, cause
            )
        if case.returns and ends:
            return
        end = arrival[-1] if spare else first.steps[-1].time + 1
        late = {**example.jobs[-1], "gap": end + 1 - arrival[-1]}
        longer = example.with_jobs([*example.jobs, *[late] * case.pick([1, 2, 12])])
        _require_no_count(subject, first, longer, end, "more jobs come later")

    search(subject, test, returns=A_FEW)


def _other_future(case: Case, cut: int, wait: int, factor: Fraction) -> Case:
    """Returns the case with everything about the jobs from `cut` on changed, but their count.

    A rule that draws a number for each job therefore draws the same ones.
    """
    trace = case.trace
    future = np.arange(len(trace)) >= cut
    unit = max(case.times("service")) or 1

    def changed(name: str, time: Time) -> Number:
        if name in ("arrival", "deadline"):
            return time + wait * unit
        return (time or unit) * factor

    changes = {
        name: [
            changed(name, time) if later and time < math.inf else time
            for time, later in zip(case.times(name), future, strict=True)
        ]
        for name in inner(trace).times
    }
    classes = inner(trace).classes
    codes = ((classes.codes + future) % len(classes.names)).astype(np.int32)
    columns = {
        name: np.where(future, column[::-1], column) for name, column in trace.columns.items()
    }
    if trace.width is not None:
        changes["width"] = np.where(
            future, trace.width % case.setup.servers + 1, trace.width
        ).tolist()
    return case.altered(**changes, job_class=attrs.evolve(classes, codes=codes), columns=columns)


def _require_no_count(
    subject: Subject, first: Schedule, other: EditableCase, end: Time, cause: str
) -> None:
    """Raises a breach if the number of jobs still to come changes the schedule before `end`.

    A random rule may draw other numbers for another count, so every seed must show it.
    """
    second = subject.replayed(attrs.evolve(other.case(), prior=first.case.prior), end)
    try:
        require_same_until(end, first, second, cause)
    except BreachError as breach:
        moment = breach.time
        assert moment is not None
        for seed in range(_SEEDS):
            for schedule in (first, second):
                again = subject.replayed(attrs.evolve(schedule.case, seed=10 + seed), end)
                if again.serving_at(moment) != schedule.serving_at(moment):
                    return
        breach.cure = "A rule may not use len(jobs) or station.count to choose, only to make room."
        raise
