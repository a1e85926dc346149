"""Each short loop against the general one. They are interpreted here, and compiled by the laws."""

import itertools

import numpy as np
import pytest

from engines import Replay
from waitline import JobClass, Model, Trace, read_model, sample
from waitline.analysis.record import record
from waitline.engine.columns import Columns
from waitline.facade import inner
from waitline.model.station_setup import StationSetup
from waitline.shortcuts.choose import quickest_loop

BY_RANK = [
    *("lcfs", "lcfs-pr", "sjf", "psjf", "srpt", "priority", "priority:preempt=resume"),
    *("rank:by=remaining+class", "rank:by=service%3", "rank:by=class*20", "rank:by=1/(class-1)"),
]
IN_STEPS = ["stages:priorities=2,3,1", "rank:by=floor(age)", "rank:by=floor(age*class)%3"]
CASES = [
    *((spec, 1, "ByRank") for spec in BY_RANK),
    *(("fcfs", servers, "InOrder") for servers in (1, 2, 3, 4, 9)),
    *(("ps", servers, "Sharing") for servers in (1, 3)),
    ("las", 1, "LeastAttained"),
    *((spec, 1, "ByAge") for spec in IN_STEPS),
]


def lasting_preemptions(replay):
    """Counts each job's interruptions, but only between the states that outlast a rounding."""
    counts, serving = np.zeros(len(replay.trace), int), set()
    for step, later in itertools.pairwise(replay.steps(sizes=False)):
        if later.time - step.time > 1e-12 * later.time:
            counts[list(serving & set(step.waiting))] += 1
            serving = set(step.serving)
    return counts


def assert_same(trace, spec, name, servers=1, limit=None, error=1e-10):
    short, general = (Replay(trace, spec, servers, "interpreted", limit=limit) for _ in "ab")
    loop = quickest_loop(short.loop, Columns("interpreted"), short.features)
    assert type(loop).__name__ == name
    while not loop.advance(7):
        pass
    expected = inner(general.finish()).ticks
    found = record(short.loop, StationSetup(servers, limit=limit), expected.clock, None)
    np.testing.assert_array_equal(found.outcome, expected.outcome)
    np.testing.assert_array_equal(found.started, expected.started)
    preemptions = expected.preemptions
    if spec in SLOPING and not np.array_equal(preemptions, found.preemptions):
        # Where sloping ranks meet, the general loop may count one that is as brief as a rounding.
        preemptions = lasting_preemptions(Replay(trace, spec, servers, "interpreted", limit=limit))
    np.testing.assert_array_equal(found.preemptions, preemptions)
    for column in ("start", "departure", "wait"):
        both = getattr(found, column), getattr(expected, column)
        np.testing.assert_allclose(*both, 0, error * expected.clock.scale, err_msg=column)
    return found, expected


@pytest.mark.parametrize(("spec", "servers", "name"), CASES)
@pytest.mark.parametrize(("unit", "limit"), [(1, None), (0.1, None), (0.7, 2), (1, 4)])
@pytest.mark.thinned
def test_with_ties_every_record_is_the_same(spec, servers, name, unit, limit):
    rng = np.random.default_rng(7)
    gaps, sizes, classes = (rng.integers(0, top, 600) for top in (6, 5 * servers, 4))
    if name == "ByAge" or (limit and name in ("InOrder", "LeastAttained")):
        sizes += sizes == 0
    trace = Trace(np.round(gaps.cumsum() * unit, 9), np.round(sizes * unit, 9), classes)
    found, expected = assert_same(trace, spec, name, servers, limit)
    np.testing.assert_array_equal(found.wait > 0, expected.wait > 0)


VARIED = Model(
    JobClass(rate=0.22, service=service, cost=cost)
    for cost, service in [
        (1, "lognormal:mean=1:cv=2"),
        (1, "lognormal:mean=1:cv=2"),
        (2, "weibull:shape=0.6:scale=0.7"),
        (1, "exponential:mean=1"),
    ]
)
SLOPING = ["gittins", "serpt", "gittins:weighted=yes", "rank:by=age*class", "rank:by=abs(age-1)+1"]


@pytest.mark.parametrize(
    ("spec", "servers", "name"),
    [*CASES[5:], *((spec, 1, "ByAge") for spec in [*SLOPING, "gittins:points=1,2,4"])],
)
@pytest.mark.parametrize("limit", [None, pytest.param(5, marks=pytest.mark.slow)])
@pytest.mark.thinned
def test_on_a_sample_every_record_is_the_same(spec, servers, name, limit):
    trace = sample(VARIED.scaled(servers), 500, seed=1)
    found, expected = assert_same(trace, spec, name, servers, limit, 1e-9)
    np.testing.assert_array_equal(found.wait > 0, expected.wait > 0)


@pytest.mark.slow
@pytest.mark.parametrize("spec", SLOPING)
@pytest.mark.parametrize("seed", range(3))
def test_a_longer_sample(spec, seed):
    assert_same(sample(read_model("web-server"), 4000, seed=seed), spec, "ByAge", error=1e-8)


@pytest.mark.parametrize(
    "spec",
    ["rank:by=age*service", "rank:by=min(age,remaining)", "rank:by=age%2", "rank:by=age+class"],
)
def test_a_rank_that_no_table_holds_keeps_the_general_loop(spec):
    loop = Replay(sample(VARIED, 50, seed=1), spec, 1, "interpreted").loop
    assert quickest_loop(loop, Columns("interpreted"), set()) is loop


@pytest.mark.parametrize(("spec", "servers", "name"), [CASES[2], CASES[4], *CASES[-6:-2]])
def test_a_queue_that_outgrows_its_sorted_front(spec, servers, name):
    rng = np.random.default_rng(3)
    arrivals = np.sort(rng.integers(0, 30, 400) + 400 * rng.integers(0, 3, 400))
    assert_same(Trace(arrivals, rng.integers(1, 9, 400)), spec, name, servers, error=1e-9)
