"""A plugin that knows nothing of returns treats each visit just as it would a job.

Each test replays the visits again as an ordinary trace, which takes none of the code for returns.
"""

import heapq

import attrs
import numpy as np
import pytest

from waitline import Discipline, InputError, Scheduler, Trace, Traits, disciplines, replay
from waitline.analysis.returns import round as rounds
from waitline.analysis.returns.plan import Populations
from waitline.analysis.returns.replay import ReturningReplay
from waitline.facade import inner
from waitline.messages import muted
from waitline.model.station_setup import StationSetup


def bursty(count, seed=0, start=0, unit=1):
    """Returns jobs of one to three bursts, at a load of about 0.9 on two servers."""
    rng = np.random.default_rng(seed)
    arrival = start + np.cumsum(rng.integers(0, 6, count)) * unit
    bursts = [rng.integers(1, 5, n) * unit for n in rng.choice([1, 3, 5], count)]
    classes = rng.integers(1, 4, count)
    deadline = arrival + rng.integers(3, 30, count) * unit
    arrival, deadline = arrival.round(6), deadline.round(6)
    bursts = [lengths.round(6) for lengths in bursts]
    columns = {"bribe": rng.random(count), "flow": classes, "cost": classes}
    return Trace(arrival, None, classes, bursts=bursts, deadline=deadline, columns=columns)


def assert_as_jobs(trace, rule, engine="interpreted", servers=2):
    """Returns how many rounds it took."""
    with muted():
        replaying = ReturningReplay(trace, rule, StationSetup(servers), engine)
        visits = inner(replaying.finish()).visits.as_jobs()
        plain = replay(visits.trace, rule, servers, exact=engine == "exact")
    assert len(visits.trace) > len(trace)
    np.testing.assert_allclose(visits.sojourn.astype(float), plain.sojourn.astype(float), 0, 1e-5)
    return replaying.rounds


@attrs.frozen
class Ranked(Discipline):
    name = "ranked"
    key: object
    preemptive: bool = False

    @property
    def traits(self):
        return Traits(preemptive=self.preemptive)

    def rank(self, jobs):
        return self.key(jobs)


def luck(jobs):
    return jobs.numbers(jobs.rng.random(len(jobs)) / 2)


ON_A_LINE = {
    "arrival and size": lambda jobs: jobs.arrival + 2 * jobs.service,
    "newest": lambda jobs: -jobs.arrival,
    "class, then newest": lambda jobs: 1000 * jobs.urgency() - jobs.position,
    "laxity": lambda jobs: jobs["deadline"] - jobs.remaining,
    "response ratio": lambda jobs: -jobs.waited / jobs.service,
    "a slope for each class": lambda jobs: jobs.elapsed("arrival") * jobs["class"],
}
OTHERS = {
    "gated": lambda jobs: np.floor(jobs.arrival / 10) * 100 + jobs.service,
    "size over time": lambda jobs: jobs.service / (1 + jobs.arrival),
    "class, place and luck": lambda jobs: jobs["class"] * 1e6 + jobs.position + luck(jobs),
    "gated, then luck": lambda jobs: np.floor(jobs.arrival / 10) + luck(jobs),
    "size over the mean": lambda jobs: jobs.service / jobs.service.mean(),
    "every other": lambda jobs: jobs.position % 2,
    "sorted": lambda jobs: np.argsort(np.argsort(jobs.service, kind="stable")),
    "gap before": lambda jobs: np.diff(jobs.arrival, prepend=jobs.arrival[0]),
}


@pytest.mark.thinned
@pytest.mark.parametrize("engine", ["exact", "interpreted"])
@pytest.mark.parametrize("name", ON_A_LINE | OTHERS)
def test_any_rank(name, engine):
    rule = Ranked((ON_A_LINE | OTHERS)[name], preemptive=name == "laxity")
    rounds = assert_as_jobs(bursty(20), rule, engine)
    assert rounds == 1 or name in OTHERS


@pytest.mark.thinned
@pytest.mark.parametrize(("start", "unit"), [(0, 0.1), (1.7e9, 0.001), (0.3, 0.7)])
@pytest.mark.parametrize("name", ["arrival and size", "class, then newest", "response ratio"])
def test_ties_in_decimal_times_survive(name, start, unit):
    assert_as_jobs(bursty(60, 1, start, unit), Ranked(ON_A_LINE[name]))


class InPlainPython(Discipline):
    """The shortest first, with the sizes kept in one of the ways that an author might."""

    name = "plain"

    def __init__(self, way):
        self.way = way

    def scheduler(self, station, jobs):
        sizes = jobs.service.tolist()
        pairs = [(size, str(job)) for job, size in enumerate(sizes)]
        by_job = dict(enumerate(sizes))
        self.sizes, fixed = sizes, tuple(sizes)
        sets = {size: {job for job in by_job if by_job[job] == size} for size in range(1, 5)}
        ways = {
            "tuple": lambda job: fixed[job],
            "default": lambda job, sizes=jobs.service: sizes[job],
            "method": sizes.__getitem__,
            "sets": lambda job: next(size for size in sets if job in sets[size]),
            "rule": lambda job: self.sizes[job],
            "list": lambda job: sizes[job],
            "dict": lambda job: by_job[job],
            "jobs": lambda job: jobs.service[job],
            "tuples": lambda job: pairs[job][0],
        }
        size_of = ways[self.way]

        class Shortest(Scheduler):
            def __init__(self):
                self.waiting = []

            def admit(self, job):
                heapq.heappush(self.waiting, (size_of(job), job))

            def choose(self):
                while self.waiting and station.free:
                    station.serve(heapq.heappop(self.waiting)[1])

        return Shortest()


WAYS = ["list", "rule", "dict", "jobs", "tuples", "tuple", "default", "method", "sets"]


@pytest.mark.parametrize("way", WAYS)
def test_a_scheduler_in_plain_python(way):
    trace = bursty(15 if way == "tuples" else 100)
    rounds = assert_as_jobs(trace, InPlainPython(way))
    assert rounds == 2 or way == "tuples"
    assert list(replay(trace, InPlainPython(way), 2).wait) == list(replay(trace, "sjf", 2).wait)


# These need more than this trace has, or remember a job from one visit to the next.
APART = ("rank", "spjf", "sprpt", "rate-monotonic", "mlfq", "feedback")
BUILT_IN = [
    f"{name}:{options}".rstrip(":")
    for name, rule in disciplines().items()
    for options in rule.examples or [""]
    if name not in APART
]


@pytest.mark.slow
@pytest.mark.parametrize("spec", BUILT_IN)
def test_every_built_in_rule_needs_few_rounds(spec):
    servers = 1 if spec.startswith("polling") else 2
    assert assert_as_jobs(bursty(40), spec, "exact", servers) <= 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "key",
    [
        lambda jobs: jobs.arrival,
        lambda jobs: -jobs.position,
        lambda jobs: jobs.service,
        lambda jobs: jobs.arrival + 2 * jobs.service,
        lambda jobs: np.where(jobs["bribe"] < 3e-4, jobs.arrival - 12_000, jobs.service),
        lambda jobs: np.where(jobs["bribe"] < 3e-4, -1, 0),
    ],
    ids=["arrival", "position", "size", "both", "a few by arrival", "a few first"],
)
def test_a_long_trace_whose_rule_is_traced_on_a_few_visits(key):
    trace = bursty(10_000)
    assert len(inner(trace).bursts.sizes.values) > rounds.MANY
    assert assert_as_jobs(trace, Ranked(key), "compiled") == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["class, place and luck", "size over the mean"])
def test_some_other_ranks_need_few_rounds_on_a_long_trace(name):
    assert assert_as_jobs(bursty(2000), Ranked(OTHERS[name])) <= 2


@pytest.mark.slow
def test_a_rank_of_arrival_when_all_the_jobs_arrive_at_once():
    trace = Trace([0] * 9000, bursts=[[1, 1, 1]] * 9000)
    assert_as_jobs(trace, Ranked(ON_A_LINE["newest"]), "compiled", servers=1)


def test_a_retry_has_a_draw_of_its_own():
    # Four jobs wait for a blocker, and time out. One of their retries is served first, at random.
    def first_served(seed):
        rule = Ranked(lambda jobs: jobs.rng.random(len(jobs)) * jobs.service)
        trace = Trace([0, 0.1, 0.1, 0.1, 0.1], [1, 5, 5, 5, 5])
        run = replay(trace, rule, timeout=2, retries=1, seed=seed)
        visits = inner(run).visits
        begun = visits.row[visits.ticks.started]
        return begun[1] == begun[2]

    # If a job kept its draw, the one that began first would always begin first again.
    assert sum(map(first_served, range(24))) < 14


@pytest.mark.parametrize("rule", ["backfill:by=-waited*class", "rank:by=arrival+floor(age)"])
def test_filling_in_a_scheduler_leaves_the_users_trace_alone(rule):
    trace = Trace([0, 1, 2, 3, 4, 5], [2, 1, 2, 1, 2, 1], [1, 2, 1, 2, 1, 2])
    before = list(replay(trace).departure)
    users = Populations({"1": 1, "2": 1}, [7, 0, 0, 3, 1, 0])
    ReturningReplay(trace, rule, StationSetup(), populations=users).finish()
    assert list(replay(trace).departure) == before == [2, 3, 5, 6, 8, 9]


def test_ranks_that_are_rounded_still_tie():
    assert assert_as_jobs(bursty(300), "boost:gamma=0.3:preempt=resume") <= 2


@pytest.mark.slow
def test_a_rule_that_cannot_be_settled_is_refused():
    with pytest.raises(InputError, match="as when it sorts them all"):
        ReturningReplay(bursty(25_000), Ranked(OTHERS["gap before"]), StationSetup(2)).finish()
