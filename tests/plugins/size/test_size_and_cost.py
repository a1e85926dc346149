"""Kleinrock's section 3.9, its table of optimal rules, and its exercises."""

import itertools
import math
from fractions import Fraction

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queues import MIXED, assert_near, assert_predicted, means, model
from said import warns
from waitline import JobClass, Model, Trace, predict, replay, sample
from waitline.messages import muted
from waitline_plugins.size import index_tables

SPECS = ["sept", "cmu", "cmu:preempt=resume", "sjf:weighted=yes", "srpt:weighted=yes"]


@pytest.mark.slow
@pytest.mark.parametrize("spec", [*SPECS, "split:threshold=0.3", "stages:priorities=1,3,2,2"])
def test_predictions_agree_with_a_replay(spec):
    assert_predicted(MIXED, spec)


def test_classes_with_equal_means_queue_as_one():
    queue = model((0.3, "deterministic:value=1"), (0.4, "exponential:mean=1"))
    assert means(predict(queue, "sept")) == pytest.approx(means(predict(queue, "fcfs")))


def test_with_no_model_the_distributions_are_empirical():
    trace = Trace([0, 0, 0, 0], [1, 9, 4, 4], ["wide", "wide", "even", "even"])
    with warns("no-model"):
        found = [list(replay(trace, spec).departure) for spec in ("sept", "serpt", "gittins")]
    # Gittins' rule tries each wide job for 1, at a rank of 2, and the survivor's rank is then 8.
    assert found == [[9, 18, 4, 8], [9, 18, 4, 8], [1, 18, 6, 10]]


@given(st.lists(st.integers(0, 12), min_size=1, max_size=6), st.integers(0, 119))
def test_the_tables_match_their_definitions(sizes, tenth):
    law = JobClass(rate=1, service=f"empirical:values={','.join(map(str, sizes))}").service
    age = tenth / 10
    if left := [size - age for size in sizes if size > age]:
        least = min(sum(min(x, y) for x in left) / sum(x <= y for x in left) for y in left)
        assert np.interp(age, *index_tables.gittins(law)) == pytest.approx(least)
        assert np.interp(age, *index_tables.remaining(law)) == pytest.approx(np.mean(left))


def test_the_tables_of_a_continuous_distribution():
    law = JobClass(rate=1, service="pareto:shape=3:scale=1").service
    ages = np.array([1.5, 4, 30])  # the mean residual is age / 2, and the hazard 3 / age
    assert np.interp(ages, *index_tables.remaining(law)) == pytest.approx(ages / 2, rel=0.015)
    assert np.interp(ages, *index_tables.gittins(law)) == pytest.approx(ages / 3, rel=0.015)


def test_preemption_points():
    queue = model((1, "discrete:values=1,9:probs=0.5,0.5"))
    trace = Trace([0, 0], [9, 1], model=queue)
    for points, departures in [("", [10, 2]), (":points=2", [10, 3]), (":points=20", [9, 10])]:
        assert list(replay(trace, f"gittins{points}").departure) == departures


def cost(trace, spec):
    return (replay(trace, spec).sojourn * trace.columns["cost"]).mean()


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 5)), min_size=1, max_size=5))
def test_with_no_arrivals_no_order_beats_weighted_sjf(jobs):
    sizes, costs = zip(*jobs, strict=True)
    orders = (np.array(order).T for order in itertools.permutations(jobs))
    best = min(x.cumsum() @ c for x, c in orders) / len(jobs)
    trace = Trace([0] * len(jobs), sizes, columns={"cost": costs})
    assert cost(trace, "sjf:weighted=yes") == pytest.approx(best)


ORDERS = [f"priority:order={','.join(order)}" for order in itertools.permutations("123")]
RESUMING = [f"{spec}:preempt=resume" for spec in ORDERS]


def predicted_cost(queue, spec):
    pairs = zip(queue.classes, means(predict(queue, spec, percentiles=False)), strict=True)
    return sum(c.rate * c.cost * wait for c, wait in pairs)


def test_the_optimal_rules_that_have_formulas():
    memoryless = Model(
        attrs.evolve(c, service=f"exponential:mean={c.service.moment(1)}") for c in MIXED.classes
    )
    for queue, best, rivals in [
        (MIXED, "cmu", [*ORDERS, "fcfs", "sept", "accumulating:rates=1,4,2"]),
        (MIXED, "sjf:weighted=yes", ["cmu", "sjf", "hrrn", "split:threshold=1"]),
        (MIXED, "srpt:weighted=yes", ["srpt", "psjf", "sjf:weighted=yes", *RESUMING]),
        (memoryless, "cmu:preempt=resume", [*RESUMING, "cmu", "las", "ps"]),
    ]:
        least = min(predicted_cost(queue, spec) for spec in rivals)
        assert predicted_cost(queue, best) <= least * (1 + 1e-12)


def test_gittins_beats_the_other_blind_rules():
    queue = Model(
        [
            JobClass(rate=0.2, service="discrete:values=0.2,6:probs=0.8,0.2", cost=1),
            JobClass(rate=0.3, service="erlang:k=3:mean=1", cost=1.5),
            JobClass(rate=0.2, service="hyperexponential:mean=1:cv=2", cost=2),
        ]
    )
    trace = sample(queue, 60_000, seed=1)
    rivals = ["serpt:weighted=yes", "gittins", "cmu:preempt=resume", "cmu", "las", "ps", "fcfs"]
    assert cost(trace, "gittins:weighted=yes") < min(cost(trace, spec) for spec in rivals)


@pytest.mark.parametrize(
    ("service", "best"), [("erlang:k=3:mean=1", "fcfs"), ("hyperexponential:mean=1:cv=2", "las")]
)
def test_with_no_information_the_failure_rate_decides(service, best):
    queue = model((0.7, service))
    blind = ["fcfs", "las", "ps", "prp", "rr:quantum=0.5"]
    assert min(blind, key=lambda spec: predict(queue, spec).overall.wait.mean) == best
    trace = sample(queue, 5000, seed=1)
    assert replay(trace, "gittins").wait.mean() == pytest.approx(
        replay(trace, best).wait.mean(), rel=0.03
    )


def test_fcfs_is_best_for_convex_costs_and_lcfs_for_concave():
    trace = sample(model((0.8, "exponential:mean=1")), 200_000, seed=1)
    runs = {spec: replay(trace, spec) for spec in ("fcfs", "ros", "ps", "lcfs", "lcfs-pr")}
    assert min(runs, key=lambda spec: (runs[spec].sojourn ** 2).mean()) == "fcfs"
    assert min(runs, key=lambda spec: np.sqrt(runs[spec].sojourn).mean()) == "lcfs-pr"
    spread = {spec: runs[spec].sojourn.var() for spec in ("fcfs", "ros", "lcfs")}
    assert sorted(spread, key=spread.get) == ["fcfs", "ros", "lcfs"]


def test_exercises_3_8_and_3_9():
    queue = model((0.9, "exponential:mean=1"))

    def wait(threshold):
        return predict(queue, f"split:threshold={threshold}").overall.wait.mean

    assert wait(1) == pytest.approx(9 * (1 - 0.9 * (1 - 1 / math.e)) / (1 - 0.9 * (1 - 2 / math.e)))
    best = 2.0
    for _ in range(50):  # 1 / load = 1 + exp(-t) / (t - 1)
        best = (best + 1 + 9 * math.exp(-best)) / 2
    assert wait(best) == pytest.approx(9 / best)
    assert wait(best) < min(wait(best - 0.05), wait(best + 0.05))


def test_exercise_3_17():
    rng = np.random.default_rng(1)
    first, second = rng.uniform(0, 1, (2, 300_000))
    arrival = rng.exponential(1 / 0.7, len(first)).cumsum()
    trace = Trace(arrival, first + second, columns={"stage1": first, "stage2": second})
    in_order = replay(trace, "fcfs").departure
    np.testing.assert_allclose(replay(trace, "stages:priorities=2,1").departure, in_order, 1e-12)
    predicted = predict(model((0.7, f"moments:mean=1:second={7 / 6}")), "stages:priorities=1,2")
    assert_near(predicted.overall.sojourn.mean, replay(trace, "stages:priorities=1,2").sojourn)


@pytest.mark.parametrize("load", [0.5, 0.9])
def test_exercise_3_19(load):
    queue = model((load, "exponential:mean=1"))
    srpt = predict(queue, "srpt").overall.sojourn.mean
    assert predict(queue, "sjf").overall.wait.mean == pytest.approx(load * srpt)


@pytest.mark.parametrize("spec", ["serpt", "gittins", "gittins:points=1"])
def test_a_class_that_is_mostly_of_size_zero_is_tried_first(spec):
    queue = model((0.3, "discrete:values=0,10:probs=0.9,0.1"), (0.08, "deterministic:value=5"))
    assert list(replay(Trace([0, 0], [5, 0], [2, 1], model=queue), spec).wait) == [0, 0]


def test_equal_ratios_tie_despite_rounding():
    queue = Model(
        [
            JobClass(rate=4, service="exponential:mean=0.1", cost=1),
            JobClass(rate=1.5, service="exponential:mean=0.3", cost=3),
        ]
    )
    assert means(predict(queue, "cmu")) == pytest.approx([7 / 6, 7 / 6])
    trace = sample(queue, 300)
    assert list(replay(trace, "cmu").departure) == list(replay(trace, "fcfs").departure)


def test_a_common_size_in_a_large_sample_keeps_its_dip():
    sizes = [1] * 5000 + list(np.random.default_rng(0).exponential(5, 300))
    law = JobClass(rate=1, service=f"empirical:values={','.join(map(str, sizes))}").service
    before, at, after = np.interp([0.9, 1, 1.001], *index_tables.gittins(law))
    assert (before, at) == pytest.approx((0.1 * 5250 / 5000, 0), abs=0.005)
    assert after > 1


@muted("no-model")
@pytest.mark.parametrize("exact", [False, True])
def test_equal_costs_for_the_mean_tie_however_they_round(exact):
    """8/3 over 4, and 2 over 3."""
    costs = {"cost": [4, 3, 1, 1, 1]}
    trace = Trace([0] * 5, [2, 3, 1, 4, 2], [1, 2, 2, 1, 1], columns=costs)
    assert list(replay(trace, "cmu", exact=exact).departure[:2]) == [2, 5]


@muted("no-model")
def test_a_size_of_many_digits_is_finished_before_its_rank_jumps():
    run = replay(Trace([0, 0, 0], [1, 1.4048592103581492, 4]), "gittins", exact=True)
    assert float(run.departure[1]) == pytest.approx(2.4048592103581492)


@muted("no-model")
@pytest.mark.parametrize("spec", ["gittins", "serpt"])
def test_a_size_that_is_no_decimal_keeps_the_table_in_order(spec):
    run = replay(Trace([0, 0], [Fraction(14, 43), 2]), spec, exact=True)
    assert list(run.departure) == [Fraction(14, 43), Fraction(100, 43)]
