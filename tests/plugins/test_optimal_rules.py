"""Each entry of Kleinrock's table 3.1, and the order of rules in his exercise 3.21(g).

What holds on every trace is tried on random traces, and what holds on average on random models.
"""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queues import means
from waitline import JobClass, Model, Trace, predict, read_trace, replay, sample

NON_PREEMPTIVE = ["fcfs", "lcfs", "ros", "sjf", "ljf", "hrrn"]
BLIND = ["fcfs", "lcfs", "ros", "lcfs-pr", "ps", "las", "rr:quantum=0.5"]
FAMILIES = ["exponential:mean=", "erlang:k=3:mean=", "hyperexponential:cv=2:mean="]
FEW = settings(max_examples=12)

traces = st.lists(st.tuples(st.integers(0, 4), st.integers(1, 6)), min_size=2, max_size=9).map(
    lambda jobs: Trace(np.cumsum([gap for gap, _ in jobs]), [size for _, size in jobs])
)


@st.composite
def models(draw, families=tuple(FAMILIES), most=3):
    count, load = draw(st.integers(2, most)), draw(st.sampled_from([0.5, 0.7, 0.8]))
    sizes = [draw(st.sampled_from([0.5, 1, 3])) for _ in range(count)]
    return Model(
        JobClass(
            rate=load / count / size,
            service=f"{draw(st.sampled_from(families))}{size}",
            cost=draw(st.sampled_from([1, 2, 5])),
        )
        for size in sizes
    )


def cost(queue, spec):
    sojourns = means(predict(queue, spec, percentiles=False), "sojourn")
    return sum(c.rate * c.cost * time for c, time in zip(queue.classes, sojourns, strict=True))


def assert_best(queue, spec, rivals):
    assert cost(queue, spec) <= min(cost(queue, rival) for rival in rivals) * (1 + 2e-4)


def orders(queue, more=""):
    return [f"priority:order={','.join(o)}{more}" for o in itertools.permutations(queue.names)]


@FEW
@given(models())
def test_known_sizes_without_preemption(queue):
    assert_best(queue, "sjf:weighted=yes", ["cmu", "sjf", "ljf", "fcfs", *orders(queue)])


@FEW
@given(models())
def test_known_distributions_without_preemption(queue):
    rates = ",".join(str(c.cost) for c in queue.classes)
    assert_best(queue, "cmu", ["sept", "fcfs", f"accumulating:rates={rates}", *orders(queue)])


def in_bursts(queue):
    switching = [[0, 0.1], [0.1, 0]]
    return Model(
        JobClass(
            arrivals={"rates": [0.2 * c.rate, 1.8 * c.rate], "switching": switching},
            service=c.service,
            cost=c.cost,
        )
        for c in queue.classes
    )


@FEW
@given(models(most=2).map(in_bursts))
def test_two_classes_with_any_arrivals(queue):
    assert_best(queue, "cmu", ["fcfs", *orders(queue)])


@FEW
@given(models(families=["deterministic:value="], most=2).map(in_bursts))
def test_two_known_sizes_with_any_arrivals(queue):
    assert_best(queue, "cmu", ["fcfs", *orders(queue)])  # which here goes by size over cost


def waits_with_sizes_by_turn(trace, spec):
    """For a blind rule, sizes may be dealt as services start. Then all such rules start alike."""
    starts = replay(trace, "fcfs").start
    # A job of one unit for each start, on a clock that counts the starts.
    turns = Trace(np.searchsorted(starts, trace.arrival), np.ones(len(trace)))
    return starts[replay(turns, spec).start.astype(int)] - trace.arrival


@given(traces, st.sampled_from([np.square, np.exp, lambda wait: np.maximum(wait - 3, 0)]))
def test_convex_costs_and_the_variance_without_preemption(trace, convex):
    first, random, last = (waits_with_sizes_by_turn(trace, s) for s in ("fcfs", "ros", "lcfs"))
    assert first.sum() == random.sum() == last.sum()
    for figure in (np.var, lambda waits: convex(waits).sum()):
        assert figure(first) * (1 - 1e-12) <= figure(random) <= figure(last) * (1 + 1e-12)


@given(traces)
def test_srpt_on_every_trace(trace):
    best = replay(trace, "srpt").wait.sum()
    for rival in {*NON_PREEMPTIVE, *BLIND, "psjf", "lrpt"}:
        assert best <= replay(trace, rival).wait.sum() + 1e-9


@FEW
@given(models())
def test_known_sizes_with_preemption(queue):
    rivals = ["srpt", "sjf:weighted=yes", "ps", *orders(queue, ":preempt=resume")]
    assert_best(queue, "srpt:weighted=yes", rivals)


@FEW
@given(models(families=FAMILIES[:1]).map(in_bursts))
def test_exponential_sizes_with_preemption(queue):
    assert_best(queue, "cmu:preempt=resume", ["cmu", "fcfs", *orders(queue, ":preempt=resume")])


@pytest.mark.slow
@FEW
@given(models())
def test_known_distributions_with_preemption(queue):
    rivals = ["serpt:weighted=yes", "cmu", "cmu:preempt=resume", "las", "ps"]
    assert_best(queue, "gittins:weighted=yes", rivals)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("services", "best", "shape"),
    [
        (["erlang:k=3:mean=1", "uniform:low=0:high=2"], "fcfs", np.square),
        (["exponential:mean=1"], "lcfs-pr", np.sqrt),
        (["hyperexponential:mean=1:cv=2", "weibull:shape=0.5:scale=0.5"], "las", np.positive),
    ],
)
@settings(max_examples=6)
@given(data=st.data())
def test_no_information_with_preemption(services, best, shape, data):
    gaps = data.draw(st.sampled_from(FAMILIES)) + data.draw(st.sampled_from(["1.3", "1.6"]))
    queue = Model([JobClass(interarrival=gaps, service=data.draw(st.sampled_from(services)))])
    trace = sample(queue, 200_000, seed=1)
    costs = {spec: shape(replay(trace, spec).sojourn).mean() for spec in BLIND}
    assert min(costs, key=costs.get) == best


def test_exercise_3_21_g():
    order = ["lrpt", "ljf", "fcfs", "sjf", "srpt"]
    waits = [replay(read_trace("kleinrock-3.21"), spec).wait.sum() for spec in order]
    assert waits == [178, 74, 67, 35, 34]


@FEW
@given(models())
def test_the_order_of_exercise_3_21_g_holds_on_average(queue):
    order = ["lrpt", "ljf", "fcfs", "sjf", "srpt"]
    waits = [predict(queue, spec, percentiles=False).overall.wait.mean for spec in order]
    assert waits == sorted(waits, reverse=True)


def test_weighted_srpt_with_equal_costs_has_srpt_s_waits_by_size():
    queue = Model([JobClass(rate=0.7, service="lognormal:mean=1:cv=2", cost=3)])
    plain, weighted = (
        [own.wait.mean for own in predict(queue, spec, sizes=[0.01, 1, 50]).overall.by_size]
        for spec in ("srpt", "srpt:weighted=yes")
    )
    assert weighted == pytest.approx(plain, rel=1e-8)
