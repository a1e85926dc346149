import math

import numpy as np
import pytest
from scipy import stats

from queues import assert_near, means, model
from waitline import JobClass, Model, NoFormulaError, predict, replay, sample

EXPONENTIAL = "exponential:mean=1"
BY_SIZE = ["sjf", "ljf", "psjf", "srpt", "lrpt", "las"]


def test_two_classes_in_seconds():
    shop = model((4 / 60, "exponential:mean=6"), (3 / 60, "exponential:mean=6"))
    assert means(predict(shop, "fcfs")) == pytest.approx([14, 14])
    assert means(predict(shop, "priority")) == pytest.approx([7, 70 / 3])
    assert means(predict(shop, "priority:order=descending")) == pytest.approx([20, 6])


def test_van_doremalens_scheme():
    prediction = predict(model(*[(0.3, EXPONENTIAL)] * 3), "priority:preempt=resume")
    assert means(prediction, "sojourn") == pytest.approx([10 / 7, 25 / 7, 25])
    assert means(prediction, "completion") == pytest.approx([1, 10 / 7, 5 / 2])
    assert means(prediction, "delay") == pytest.approx([3 / 7, 15 / 7, 45 / 2])
    last = prediction.classes["3"]
    assert (last.number_waiting, last.number_in_service) == pytest.approx((6.75, 0.75))
    # Together they are the number in an M/M/1 system.
    overall = prediction.overall
    assert overall.number_waiting + overall.number_in_service == pytest.approx(9)


def test_saturated_classes_correct_the_encyclopedia():
    crowded = model((0.3, EXPONENTIAL), (0.4, EXPONENTIAL), (0.6, EXPONENTIAL))
    assert means(predict(crowded, "priority")) == pytest.approx([10 / 7, 100 / 21, math.inf])


@pytest.mark.parametrize(
    ("load", "sojourns"),
    [(0.5, "1.713 1.531 1.425"), (0.9, "4.1969 4.0518 3.5521"), (0.99, "18.45 18.96 17.63")],
)
def test_size_based_sojourns_in_mm1(load, sojourns):
    for spec, text in zip(["sjf", "psjf", "srpt"], sojourns.split(), strict=True):
        found = predict(model((load, EXPONENTIAL)), spec).overall.sojourn.mean
        assert f"{found:.{len(text.partition('.')[2])}f}" == text


@pytest.mark.parametrize(("second", "fcfs"), [(1, 3), (5, 11)])
def test_two_moments_are_enough(second, fcfs):
    queue = model((0.8, f"moments:mean=1:second={second}"))
    assert predict(queue, "fcfs").overall.sojourn.mean == pytest.approx(fcfs)
    assert predict(queue, "lcfs-pr").overall.sojourn.mean == pytest.approx(5)
    with pytest.raises(NoFormulaError, match="whole service distribution"):
        predict(queue, "srpt")


@pytest.mark.parametrize(
    ("spec", "wait"),
    [("sjf", 2), ("ljf", 2), ("psjf", 2), ("srpt", 2), ("las", 14), ("lrpt", 14)],
)
def test_equal_sizes_are_one_atom(spec, wait):
    # Either it is FCFS, or each job stays to the end of the busy period: (2 + 1) / 0.2 - 1.
    assert means(predict(model((0.8, "deterministic:value=1")), spec)) == pytest.approx([wait])


@pytest.mark.parametrize("spec", [*BY_SIZE, "ps", "lcfs-pr", "priority:preempt=resume"])
@pytest.mark.thinned
def test_wait_by_size_agrees_with_a_replay(spec):
    queue = model((0.3, "discrete:values=0.5,1,3:probs=0.5,0.3,0.2"), (0.2, "uniform:low=1:high=2"))
    run = replay(sample(queue, 400_000, seed=1), spec)
    first = run.trace.job_class == "1"
    for point in predict(queue, spec, sizes=[0.5, 1, 3]).classes["1"].by_size:
        assert_near(point.wait.mean, run.wait[first & (run.service == point.size)])


@pytest.mark.parametrize("spec", ["sjf", "ljf", "psjf", "srpt", "las", "priority"])
def test_overload_leaves_some_waits_finite(spec):
    short, long = (0.5, "uniform:low=0.2:high=0.6"), (0.1, "deterministic:value=3")
    queue = model(short, (0.7, "uniform:low=1:high=2"), long)
    stable = "3" if spec == "ljf" else "1"
    prediction = predict(queue, spec)
    assert prediction.overall.wait.mean == math.inf
    run = replay(sample(queue, 400_000, seed=2), spec)
    waits = run.wait[run.trace.job_class == stable][2000:-100]
    assert_near(prediction.classes[stable].wait.mean, waits)


@pytest.mark.parametrize("spec", ["fcfs", "sjf", "ljf", "lrpt", "priority"])
def test_infinite_variance_ruins_rules_that_let_a_large_job_block(spec):
    assert means(predict(model((0.2, "pareto:shape=1.5:scale=1")), spec)) == [math.inf]


@pytest.mark.parametrize("spec", ["psjf", "srpt", "las"])
def test_infinite_variance_is_the_limit_of_bounded_tails(spec):
    def wait(service):
        return predict(model((0.2, service)), spec).overall.wait.mean

    assert wait("pareto:shape=1.5:scale=1") == pytest.approx(
        wait("bounded-pareto:shape=1.5:low=1:high=1e16"), rel=1e-5
    )


@pytest.mark.parametrize("spec", ["psjf", "srpt", "las"])
def test_infinite_variance_agrees_with_a_replay_of_its_smaller_jobs(spec):
    queue = model((0.2, "pareto:shape=1.5:scale=1"))
    run = replay(sample(queue, 400_000, seed=3), spec)
    points = predict(queue, spec, sizes=stats.pareto(1.5).ppf((np.arange(200) + 0.5) / 250))
    predicted = np.mean([point.wait.mean for point in points.overall.by_size])
    assert_near(predicted, run.wait[run.service < stats.pareto(1.5).ppf(0.8)])


@pytest.mark.parametrize("spec", ["fcfs", "srpt"])
def test_a_scipy_distribution_predicts_as_its_spec(spec):
    given, named = (model((0.6, law)) for law in (stats.gamma(2, scale=0.5), "erlang:k=2:mean=1"))
    assert means(predict(given, spec)) == pytest.approx(means(predict(named, spec)), rel=1e-7)


def test_loads_that_add_up_to_one_are_saturated():
    queue = model((0.1, EXPONENTIAL), (0.2, EXPONENTIAL), (0.7, EXPONENTIAL))
    assert predict(queue, "fcfs").overall.wait.mean == math.inf


@pytest.mark.parametrize(
    ("queue", "need"),
    [
        (model((1, EXPONENTIAL), servers=2), "one server"),
        (Model([JobClass(interarrival="erlang:k=2:mean=3", service=EXPONENTIAL)]), "Poisson"),
        (Model([JobClass(rate=0.5, service=EXPONENTIAL, patience=EXPONENTIAL)]), "never abandon"),
    ],
)
def test_a_refusal_says_what_it_needs_and_points_to_simulate(queue, need):
    with pytest.raises(NoFormulaError, match=f"cannot predict srpt.*{need}.*simulate"):
        predict(queue, "srpt")
