"""Laws that compare two replays."""

import math
from fractions import Fraction

import attrs
import numpy as np
from hypothesis import strategies as st

from waitline.errors import PluginError
from waitline.facade import inner
from waitline.laws.breach import BreachError, require_equal
from waitline.laws.law import law
from waitline.laws.schedule import Case, Schedule
from waitline.laws.subject import Subject
from waitline.types import Time


def require_same_until(end: Time, first: Schedule, second: Schedule, cause: str) -> None:
    """The two serve the same jobs, with the same shares, at every time before `end`."""
    for time in sorted({step.time for step in first.steps + second.steps if step.time < end}):
        expected, found = first.serving_at(time), second.serving_at(time)
        for job in sorted({*expected, *found}):
            what = f"job {job + 1}'s share of a server at time {time} when {cause}"
            require_equal(what, found.get(job, 0), expected.get(job, 0), first, second)


@law("seed", "The same seed gives the same result.")
def seed(subject: Subject) -> None:
    def test(case: Case) -> None:
        first = subject.schedule(case)
        try:
            require_same_until(math.inf, first, subject.replayed(case), "it is replayed again")
        except BreachError as breach:
            breach.cure = "Draw from jobs.rng, and keep no state from one replay to the next."
            raise

    subject.search_everywhere(subject.cases(general=True), test)


@law("causality", "Jobs that are yet to arrive never change the past.", ("accounting", "seed"))
def causality(subject: Subject) -> None:
    def test(example: tuple[Case, int, Fraction]) -> None:
        case, wait, factor = example
        first, arrival = subject.schedule(case), case.times("arrival")
        for cut in range(1, len(arrival)):
            if arrival[cut - 1] < arrival[cut]:
                second = subject.schedule(_other_future(case, cut, wait, factor))
                cause = f"job {cut + 1} and those after it are changed"
                require_same_until(arrival[cut], first, second, cause)

    waits, factors = st.sampled_from([1, 0, 5]), st.sampled_from([Fraction(10), Fraction(1, 10)])
    subject.search_everywhere(st.tuples(subject.cases(general=True), waits, factors), test)


def _other_future(case: Case, cut: int, wait: int, factor: Fraction) -> Case:
    """Everything about the jobs from `cut` on is changed, but not their count.

    A rule that draws a number for each job therefore draws the same ones.
    """
    trace = case.trace
    future = np.arange(len(trace)) >= cut
    unit = max(case.times("service")) or 1
    changes = {
        name: [
            (time + wait * unit if name in ("arrival", "deadline") else (time or unit) * factor)
            if later and time < math.inf
            else time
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


@law(
    "compiled",
    "Floats, compiled if it can be, give the exact result.",
    ("accounting", "capacity", "seed"),
)
def compiled(subject: Subject) -> None:
    def test(case: Case) -> None:
        schedule = subject.schedule(case)
        try:
            run = subject.replay(case, "compiled").finish()
        except PluginError as error:
            raise BreachError(str(error), schedules=(schedule,)) from None
        rounding = 1e-9 * max(schedule.run.departure)
        for name in ("departure", "wait", "delay"):
            pairs = zip(getattr(run, name).tolist(), getattr(schedule.run, name), strict=True)
            for job, (found, exact) in enumerate(pairs):
                if not abs(found - exact) <= rounding:
                    what = f"{name} of job {job + 1} on floats, against the exact one"
                    cure = "A station counts in ticks: convert lengths of time with station.ticks."
                    raise BreachError(what, found, exact, (schedule,), cure=cure)
        for job, pair in enumerate(zip(run.outcome, schedule.run.outcome, strict=True)):
            require_equal(f"outcome of job {job + 1} on floats", *pair, schedule)

    subject.search_everywhere(subject.cases(general=True), test)
