"""Simulations of clients, returns, batches and closed classes."""

import json
import math

import numpy as np
import pytest

from waitline import InputError, JobClass, Model, Trace, WaitlineWarning, compare, replay, simulate
from waitline.plugin.registry import resolve
from waitline.reports.model_tables import simulation_table
from waitline.reports.page import report
from waitline.simulation import closed_windows, windows
from waitline.simulation import simulate as simulating
from waitline.simulation.regimes import Finding
from waitline.simulation.replaying import Returning, cleared

pytestmark = pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")
slow = pytest.mark.slow

STORM = {"rate": 0.6, "timeout": 15, "no_cancel": True, "retries": 2}


def model_of(*classes, **station):
    return Model([JobClass(**{"service": "exp:1", **keys}) for keys in classes], **station)


def codes(result):
    return {message.code for message in result.messages}


@pytest.fixture
def short_windows(monkeypatch):
    for module in (windows, closed_windows):
        monkeypatch.setattr(module, "BLOCK", 5000)


# The finite source is by its birth and death chain, the retrial queue by Falin and Templeton's
# formula, and the batches by Pollaczek and Khinchine's. Returns make an M/M/1 queue of visits.
@slow
@pytest.mark.parametrize(
    ("model", "wait", "others"),
    [
        (
            model_of({"population": 6, "think": "exp:10"}),
            0.6395218,
            {"throughput": 0.5154851, "utilisation": 0.5154851, "queue_length": 0.329664},
        ),
        (
            model_of({"rate": 0.5, "retries": "inf", "backoff": "exp:2"}, limit=1),
            3,
            {"goodput": 0.5, "utilisation": 0.5, "queue_length": 0, "attempts": 250_000},
        ),
        (
            model_of({"rate": 0.25, "return_chance": 0.5, "away": "exp:100"}),
            2,
            {"utilisation": 0.5, "queue_length": 0.5},
        ),
        (
            model_of({"rate": 0.3, "service": "constant:1", "batch": "empirical:values=1,3"}),
            2.625,
            {"utilisation": 0.6},
        ),
    ],
)
def test_known_answers_hold_over_many_windows(model, wait, others, short_windows):
    found = simulate(model, jobs=100_000, seed=1).overall
    assert found.wait.ci95[0] < wait < found.wait.ci95[1] < 1.12 * wait
    assert {name: getattr(found, name) for name in others} == pytest.approx(others, rel=0.04)


@slow
def test_an_open_class_keeps_its_rate_beside_a_closed_one(short_windows):
    model = model_of({"name": "open", "rate": 0.5}, {"name": "users", "population": 2, "think": 0})
    found = simulate(model, jobs=100_000, seed=1)
    # By mean value analysis, the users' sojourn is N / (1 - load) and the others' is
    # (N + 1) / (1 - load), where the load is that of the open class.
    assert found.classes["open"].throughput == pytest.approx(0.5, rel=0.02)
    assert found.classes["users"].sojourn.mean == pytest.approx(2 / 0.5, rel=0.03)
    assert found.classes["open"].sojourn.mean == pytest.approx((1 + 2) / 0.5, rel=0.03)


@slow
def test_windows_give_what_one_long_replay_does(short_windows):
    keys = {"rate": 0.2, "return_chance": 0.3, "away": "exp:20", "timeout": 6, "no_cancel": True}
    model = model_of(keys | {"retries": 1, "backoff": 3})
    rule = resolve("fcfs")

    def waits(stop):
        cut = windows.Windows(model, rule, 4, None, False, Returning(model, rule, None, 0))
        return [run.wait[rows] for run, rows in cut.until(stop, 5000)]

    parts = waits(20_000)
    trace = windows.Arrivals(model, 4).between(0, 25_000)
    whole = replay(trace, "fcfs", timeout=6, no_cancel=True, retries=1, backoff=3)
    assert len(parts) == 4
    assert np.concatenate(parts) == pytest.approx(whole.wait[:20_000], abs=1e-7)


def test_a_job_is_not_over_while_its_uncancelled_attempt_stays():
    run = replay(Trace([0, 1], [5, 1]), "fcfs", timeout=2, no_cancel=True)
    assert (run.departure.tolist(), cleared(run).tolist()) == ([2, 3], [5, 6])


def test_the_figures_of_clients_who_always_time_out():
    keys = {"interarrival": "constant:20", "service": "constant:3", "timeout": 2, "retries": 1}
    result = simulate(model_of(keys), jobs=200)
    found = result.overall
    assert (found.p_timed_out, found.attempts, found.goodput) == (1, 400, 0)
    assert (found.attempts_per_job.mean, found.wasted.mean) == (2, 4)
    assert found.utilisation == pytest.approx(0.2)
    for row in ("attempts a job", "goodput", "P(timeout)", "wasted", "busy"):
        assert row in simulation_table([result])


def test_a_closed_class_is_not_overloaded_and_its_rules_stay_paired():
    model = model_of({"population": 3, "think": 0})
    first, second = compare(model, ["fcfs", "fcfs"], jobs=800)
    assert "no-steady-state" not in codes(first)
    assert first.overall.throughput * first.overall.sojourn.mean == pytest.approx(3, rel=0.01)
    assert second.overall.wait.difference.ci95 == (0, 0)


@pytest.mark.parametrize(
    ("more", "grows"), [({}, False), ({"no_cancel": True}, True)], ids=["cancelled", "kept"]
)
def test_only_a_timeout_that_cancels_bounds_the_queue(more, grows):
    result = simulate(model_of({"rate": 1.5, "timeout": 5, **more}), jobs=1000)
    assert ("no-steady-state" in codes(result)) == grows


@pytest.mark.parametrize(
    ("model", "why"),
    [
        (model_of({"population": 5, "think": 0}, limit=2), "think above 0"),
        (model_of({"rate": 0.1, "timeout": 9, "retries": "inf"}), "longer than their timeout"),
        (model_of({"rate": 1.1, "retries": "inf", "backoff": 1}, limit=3), "load of 1.1"),
    ],
)
def test_a_model_with_no_end_is_refused(model, why):
    with pytest.raises(InputError, match=why):
        simulate(model, jobs=500)


@slow
@pytest.mark.parametrize(
    "model",
    [
        model_of(STORM),
        model_of(STORM | {"timeout": 200}),
        model_of(STORM, limit=60),
        model_of(STORM | {"rate": None, "population": 300, "think": "exp:500"}),
    ],
    ids=["open", "never tips by itself", "limit", "closed"],
)
def test_two_regimes_get_no_steady_mean(model):
    with pytest.raises(InputError, match=r"two regimes.*other, 0\.0% .* 3\.00 attempts"):
        simulate(model, jobs=1000)


@slow
@pytest.mark.parametrize(
    ("model", "grows"),
    [
        (model_of(STORM | {"rate": 0.31, "timeout": 40}), False),
        (model_of(STORM, limit=6), False),
        (model_of({"rate": 1.5, "timeout": 20, "retries": 2}), False),
        (model_of(STORM | {"timeout": 0.3}), True),
    ],
    ids=["drains slowly", "short queue", "overloaded but cancels", "always overloaded"],
)
def test_one_regime_is_no_alarm(model, grows):
    result = simulate(model, jobs=10_000)
    assert ("no-steady-state" in codes(result)) == grows


@slow
def test_cancelling_does_not_rule_out_two_regimes():
    model = model_of({"rate": 0.9, "service": "constant:1", "timeout": 100, "retries": 3})
    with pytest.raises(InputError, match=r"two regimes.*it is still there"):
        simulate(model, jobs=1000)


@slow
def test_a_run_that_tips_over_is_seen_without_a_surge(monkeypatch):
    monkeypatch.setattr(simulating, "regimes_of", lambda *_: Finding())
    with pytest.raises(InputError, match="This run fell into that"):
        simulate(model_of(STORM | {"timeout": 22}, limit=100), jobs=250_000)


@slow
def test_a_rule_with_two_regimes_does_not_hide_the_others():
    with pytest.warns(WaitlineWarning, match="under fcfs the system has two regimes"):
        results = compare(model_of(STORM), ["fcfs", "sjf", "sjf"], jobs=20_000)
    jammed, steady, again = results
    assert math.isnan(jammed.overall.wait.mean)
    assert json.loads(json.dumps(jammed.to_dict(), allow_nan=False))["overall"] == {}
    assert (steady.against, again.against) == (None, "sjf")
    assert steady.overall.goodput == pytest.approx(0.6, rel=0.05)
    assert "fcfs has no steady figures" in simulation_table(results)
    assert b"Under fcfs, no steady mean holds" in report(results)
