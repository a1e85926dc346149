"""Priorities that come from waiting, deadlines, bribes or chance."""

import math
from fractions import Fraction
from pathlib import Path

import attrs
import numpy as np
import pytest

from queues import MIXED, assert_near, assert_predicted, means, model
from waitline import Model, NoFormulaError, Trace, predict, read_trace, replay, sample


@pytest.mark.parametrize(
    "options", ["rates=4,2,1", "rates=1,9,4:power=0.5", "rates=1,1,5:groups=1,2,2", "rates=2,-1,0"]
)
def test_accumulating_priority_is_predicted(options):
    assert_predicted(MIXED, f"accumulating:{options}")


def test_kleinrocks_recursion_by_hand():
    # His (3.48): 2 / (1 - 0.25 * 0.75) for the slower class, less 0.25 * 0.75 of that.
    queue = model((0.125, "exponential:mean=2"), (0.125, "exponential:mean=2"))
    for options in ("rates=4,1", "rates=16,1:power=2"):
        assert means(predict(queue, f"accumulating:{options}")) == pytest.approx([20 / 13, 32 / 13])


@pytest.mark.parametrize(
    ("options", "limit"),
    [
        ("rates=4,2,1:power=0.001", "priority"),
        ("rates=1:groups=1,2,3", "priority"),
        ("rates=4,2,1:power=1e12", "fcfs"),
        ("rates=-1", "lcfs"),
    ],
)
def test_the_limits_of_accumulating_priority(options, limit):
    trace, spec = sample(MIXED, 5000, seed=1), f"accumulating:{options}"
    assert np.array_equal(replay(trace, spec).departure, replay(trace, limit).departure)
    assert means(predict(MIXED, spec)) == pytest.approx(means(predict(MIXED, limit)))


def test_a_strict_group_stays_stable_in_overload():
    queue = model(
        (0.2, "erlang:k=2:mean=1"),
        (0.2, "deterministic:value=1"),
        (1, "deterministic:value=0.5"),
        (0.2, "deterministic:value=3"),
    )
    assert_predicted(queue, "accumulating:rates=3,1,3,1:groups=1,1,2,2")


def test_negative_rates_that_differ_have_no_formula():
    with pytest.raises(NoFormulaError, match="negative rates"):
        predict(MIXED, "accumulating:rates=-1,-2,-4")
    # Counting as for positive rates gives 0.8 / (1 - 0.4 - 0.1) = 1.6 for class 1. It is wrong.
    run = replay(
        sample(model(*[(0.4, "exponential:mean=1")] * 2), 10**6), "accumulating:rates=-1,-4"
    )
    assert run.classes["1"].wait.mean > 1.7


def test_a_list_must_fit_the_classes(cli):
    assert (
        "2 values, but there are 3" in cli("predict three-classes -d accumulating:rates=2,1").error
    )


def test_hrrn():
    assert list(replay(read_trace("stallings"), "hrrn").departure) == [3, 9, 13, 20, 15]
    run = assert_predicted(MIXED, "hrrn")
    (point,) = predict(MIXED, "hrrn", sizes=[2.1]).overall.by_size
    assert_near(point.wait.mean, run.wait[run.service == 2.1])


def test_deadlines_and_lateness(cli):
    Path("in.csv").write_text("arrival,service,deadline\n0,4,10\n1,2,4\n2,1,\n")
    plain, eager = cli("replay in.csv -d edf -d edf:preempt=resume --exact --format json").results
    assert (plain["overall"]["lateness"]["mean"], plain["overall"]["p_late"]) == ("-2", 0.5)
    assert (eager["overall"]["lateness"]["max"], eager["overall"]["p_late"]) == ("-1", 0)
    assert "mean lateness" in cli("replay in.csv -d fcfs").out
    assert "due=T" in cli("replay stallings -d edf").error


def test_a_time_allowed_for_each_class():
    run = replay(Trace([0, 0.1, 0.3], [1, 0.5, 0.2], [1, 2, 1]), "edf:due=1.4,1.6")
    assert list(run.lateness) == [-0.4, -0.2, 0]


def bribing(queue, *laws):
    return Model(attrs.evolve(c, bribe=b) for c, b in zip(queue.classes, laws, strict=True))


def test_bribes_with_atoms():
    queue = bribing(MIXED, "exponential:mean=2", "discrete:values=0,1,3:probs=0.2,0.5,0.3", None)
    run = assert_predicted(queue, "bribe")
    for row in predict(queue, "bribe:at=0,1,3").figures["by_bribe"]:
        assert_near(row["wait"], run.wait[run.trace.columns["bribe"] == row["bribe"]])


def test_the_critical_bribe():
    queue = bribing(model((1.25, "deterministic:value=1")), "uniform:low=0:high=10")
    figures = predict(queue, "bribe:at=1.9,6").figures
    # His (3.58): a fifth of the jobs are never served. The server is always busy, so W0 is 1/2.
    assert figures["critical_bribe"] == pytest.approx(2)
    assert [row["wait"] for row in figures["by_bribe"]] == pytest.approx([math.inf, 2])
    run = replay(sample(queue, 400_000, seed=1), "bribe")
    assert_near(2, run.wait[np.abs(run.trace.columns["bribe"] - 6) < 0.3])


def test_a_model_gives_a_trace_its_bribes_and_order(cli):
    Path("in.csv").write_text("arrival,service,class\n0,2,poor\n0,1,rich\n")
    table = '[[class]]\nname = "{}"\nrate = 1\nservice = "exponential:mean=1"\n'
    text = table.format("rich") + 'bribe = "uniform:low=1:high=2"\n' + table.format("poor")
    Path("m.toml").write_text(text)
    results = cli("replay in.csv --model m.toml -d bribe -d priority --format json").results
    assert [result["classes"]["poor"]["wait"]["mean"] for result in results] == [1, 1]
    assert "'poor'" in cli("replay in.csv --model web-server -d fcfs").error


def sojourn(spec, load, mean, second):
    queue = model((load / mean, f"moments:mean={mean}:second={second}"))
    return predict(queue, spec).overall.sojourn.mean


@pytest.mark.parametrize(("second", "expected"), [(1, 3.505899), (2, 5), (5, 9.482304)])
def test_random_priority_lies_between_fcfs_and_lcfs_pr(second, expected):
    fcfs, prp, lcfs = (sojourn(spec, 0.8, 1, second) for spec in ("fcfs", "prp", "lcfs-pr"))
    assert prp == pytest.approx(expected, abs=1e-6)
    assert np.sign(round(prp - fcfs, 9)) == np.sign(round(lcfs - prp, 9)) == np.sign(2 - second)


def test_havivs_heavy_traffic_limits_as_corrected():
    prp, fcfs, lcfs = (sojourn(spec, 1 - 1e-9, 2, 20) for spec in ("prp", "fcfs", "lcfs-pr"))
    assert (prp / lcfs, prp / fcfs) == pytest.approx((2.5, 1))


@pytest.mark.parametrize("spec", ["prp", "prp:preempt=no"])
@pytest.mark.thinned
def test_random_priority_given_the_draw(spec):
    run = assert_predicted(MIXED, spec, ("wait", "delay"), jobs=800_000)
    draws = np.random.default_rng(0).random(len(run.wait))
    figures = predict(MIXED, f"{spec}:at=0.5", percentiles=False).figures
    assert_near(figures["by_priority"][0]["sojourn"], run.sojourn[np.abs(draws - 0.5) < 0.02])
    assert_near(figures["stand_by_sojourn"], run.sojourn[draws > 0.99])


def test_figures_in_each_format(cli):
    command = "predict --rate 0.5 --service exponential:mean=1 -d prp:at=0"
    figures = cli(f"{command} --format json").results[0]["figures"]
    (row,) = figures["by_priority"]
    found = figures["stand_by_sojourn"], row["wait"], row["sojourn"], row["sojourn_p99"]
    assert found == pytest.approx((4, 0, 1, np.log(100)))
    assert "stand by sojourn: 4\n" in cli(command).out
    assert "figures_stand_by_sojourn" in cli(f"{command} --format csv").out


def test_exact_lateness_is_a_fraction():
    run = replay(Trace([0], ["1/3"], deadline=["1/4"]), "edf", exact=True)
    assert run.overall.lateness.mean == Fraction(1, 12)


def test_deadlines_at_the_epoch_keep_their_digits():
    trace = Trace([17 * 10**17 + gap for gap in (0, 10, 20)], [100] * 3, [1, 2, 1])
    assert list(replay(trace, "edf:due=10,100").delay) == [0, 190, 80]
    trace = Trace([1.7e9] * 2, [1, 1], deadline=["1700000005.000001", "1700000005"])
    assert list(replay(trace, "edf").delay) == [1, 0]
