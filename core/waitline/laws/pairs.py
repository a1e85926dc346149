"""Compares two replays, and the law that the same seed repeats one."""

import itertools
import math

from waitline.laws.breach import BreachError
from waitline.laws.law import law
from waitline.laws.schedule import Case, Schedule
from waitline.laws.search import A_FEW, search
from waitline.laws.subject import Subject
from waitline.results.run_data import Step
from waitline.types import Time


def require_same_until(end: Time, first: Schedule, second: Schedule, cause: str) -> None:
    """Raises a breach unless both serve the same jobs, with the same shares, until `end`."""
    pairs = itertools.zip_longest(first.settled, second.settled)
    same = sum(1 for _ in itertools.takewhile(lambda pair: _alike(*pair), pairs))
    rest = first.settled[same:] + second.settled[same:]
    for time in sorted({step.time for step in rest if step.time < end}):
        expected, found = first.serving_at(time), second.serving_at(time)
        for job in sorted({*expected, *found} if found != expected else ()):
            share, expected_share = found.get(job, 0), expected.get(job, 0)
            if share != expected_share:
                name = (first if job in expected else second).name(job)
                what = f"{name}'s share of a server at time {time} when {cause}"
                raise BreachError(what, share, expected_share, (first, second), time=time)


def _alike(one: Step | None, other: Step | None) -> bool:
    return bool(one and other and one.time == other.time and one.serving == other.serving)


@law("seed", "The same seed gives the same result.")
def seed(subject: Subject) -> None:
    def test(case: Case) -> None:
        first = subject.schedule(case)
        try:
            require_same_until(math.inf, first, subject.replayed(case), "it is replayed again")
        except BreachError as breach:
            breach.cure = "Draw from jobs.rng, and keep no state from one replay to the next."
            raise

    search(subject, test, returns=A_FEW)
