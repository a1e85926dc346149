"""Polling and round robin."""

import math
from fractions import Fraction

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import by_the_clock
from comparing import in_tenths, tenths
from engines import Replay
from queues import MIXED, assert_near, assert_predicted, means, model
from waitline import JobClass, Model, NoFormulaError, Trace, predict, read_trace, replay, sample

VISITS = ["exhaustive", "gated", "limited"]


@given(
    jobs=by_the_clock.JOBS,
    visits=st.lists(st.sampled_from(VISITS), min_size=3, max_size=3),
    switchovers=st.lists(st.integers(0, 5), min_size=3, max_size=3).filter(any),
)
def test_polling_against_a_naive_replay(jobs, visits, switchovers):
    lengths = [Fraction(length, 4) for length in switchovers]
    expected = [float(time) for time in by_the_clock.polling(jobs, visits, lengths)]
    listed = ",".join(str(length / 10) for length in lengths)
    for run in in_tenths(jobs, f"polling:visit={','.join(visits)}:switchover={listed}"):
        assert tenths(run.departure) == expected


def test_an_idle_gap_costs_no_steps():
    replaying = Replay(Trace([0.1, 10**9], [1, 1], [1, 2]), "polling:switchover=0.2")
    assert len(list(replaying.steps())) < 10
    # Class 2 is visited at 1.6, and every 0.4 from then on.
    assert list(replaying.finish().start) == [0.4, 10**9]


def switching(queue, *laws):
    return Model(attrs.evolve(c, switchover=s) for c, s in zip(queue.classes, laws, strict=True))


SYMMETRIC = switching(model(*[(0.15, "erlang:k=2:mean=1")] * 4), *["uniform:low=0:high=0.6"] * 4)


@pytest.mark.parametrize(
    ("visit", "wait"),
    [
        # The Encyclopedia's closed forms: P = 4, load 0.6, r = 0.3, its variance 0.03, b2 = 1.5.
        ("exhaustive", 0.05 + (0.9 + 0.3 * 3.4) / 0.8),
        ("gated", 0.05 + (0.9 + 0.3 * 4.6) / 0.8),
        ("limited", 0.05 + (0.9 + 0.3 * 4.6 + 0.6 * 0.03) / (2 * (0.4 - 0.18))),
    ],
)
def test_symmetric_polling(visit, wait):
    prediction = predict(SYMMETRIC, f"polling:visit={visit}")
    assert means(prediction) == pytest.approx([wait] * 4)
    assert prediction.figures == pytest.approx({"mean_cycle_time": 3, "stable": True})
    assert_predicted(SYMMETRIC, f"polling:visit={visit}")


@pytest.mark.parametrize("options", ["gated,exhaustive,gated", "gated:switchover=0", "exhaustive"])
def test_asymmetric_polling(options):
    queue = switching(MIXED, "exponential:mean=0.5", None, "deterministic:value=0.2")
    assert_predicted(queue, f"polling:visit={options}")


def test_pseudo_conservation_with_mixed_visits():
    queue = switching(MIXED, *["exponential:mean=0.2"] * 3)
    run = replay(sample(queue, 400_000, seed=1), "polling:visit=gated,limited,exhaustive")
    # Loads 0.18, 0.3 and 0.18; W0 = 0.081 + 0.775 / 3 + 0.153; R = 0.6, and its variance 0.12.
    total = 0.66 * (0.234 + 0.775 / 3) / 0.34 + 0.66 * 0.12 / 1.2
    total += 0.6 * (0.66 - 0.1548) / 0.68 + 0.6 * (0.0324 + 0.09) / 0.34
    shares = {"1": 0.6, "2": 1.5 * (1 - 0.2 * 0.6 / 0.34), "3": 0.9}
    assert_near(total, run.wait * 0.7 * [shares[name] for name in run.trace.job_class])


def test_limited_visits_can_be_unstable_under_load_one():
    prediction = predict(SYMMETRIC, "polling:visit=limited:switchover=0.7")
    assert prediction.overall.wait.mean == math.inf
    assert prediction.figures == pytest.approx({"mean_cycle_time": 4 * 1.7, "stable": False})
    with pytest.raises(NoFormulaError, match=r"is stable, with a mean cycle time of 0\.88"):
        predict(MIXED, "polling:visit=limited:switchover=0.1")


def test_polling_has_one_server(cli):
    assert "one server, not 2" in cli("replay stallings -d polling --servers 2").error


@pytest.mark.parametrize(
    ("quantum", "departures"), [(1, [4, 18, 17, 20, 15]), (4, [3, 17, 11, 20, 19])]
)
def test_round_robin_in_stallings(quantum, departures):
    assert list(replay(read_trace("stallings"), f"rr:quantum={quantum}").departure) == departures


def test_round_robin_in_silberschatz():
    run = replay(read_trace("silberschatz-fcfs"), "rr:quantum=4", exact=True)
    assert run.overall.wait.mean == Fraction(17, 3)


@settings(max_examples=150)
@given(jobs=by_the_clock.JOBS, quantum=st.integers(1, 4), servers=st.integers(1, 3))
def test_round_robin_against_a_naive_replay(jobs, quantum, servers):
    for run in in_tenths(jobs, f"rr:quantum={quantum / 10}", servers):
        assert tenths(run.departure) == by_the_clock.round_robin(jobs, quantum, servers)


@pytest.mark.parametrize("quantum", [0.1, 0.3, 1])
def test_round_robin_is_predicted(quantum):
    assert_predicted(MIXED, f"rr:quantum={quantum}", ("wait", "delay"))


def test_round_robin_runs_from_sharing_to_first_come():
    for quantum, limit in [(0.0002, "ps"), (100, "fcfs"), (1e15, "fcfs")]:
        found = means(predict(MIXED, f"rr:quantum={quantum}"))
        assert found == pytest.approx(means(predict(MIXED, limit)), rel=1e-3)
    trace = read_trace("kleinrock-3.21")
    run = replay(trace, "rr:quantum=0.0001")
    assert run.engine == "compiled"
    assert run.departure == pytest.approx(replay(trace, "ps").departure, abs=0.002)


def test_an_absurd_quantum_is_refused(cli):
    assert "use ps" in cli("replay stallings -d rr:quantum=1e-9").error
    with pytest.raises(NoFormulaError, match="ps is close"):
        predict(Model([JobClass(rate=0.1, service="pareto:shape=1.5:scale=1")]), "rr:quantum=1")


def test_a_class_with_no_jobs_is_still_visited():
    trace = Trace([0, 3.1], [1, 1], ["a", "b"])
    assert list(replay(trace, "polling:switchover=1:order=a,b,c").start) == [0, 5]


def test_the_cycle_is_kept_from_time_zero_to_the_epoch():
    trace = Trace([1700000000000000001, 1700000000000000500], [10, 10], [1, 2])
    assert list(replay(trace, "polling:switchover=7").delay) == [5, 13]


def test_switchovers_that_are_mostly_zero():
    queue = switching(MIXED, "discrete:values=0,1:probs=0.99,0.01", None, None)
    assert replay(sample(queue, 20), "polling").overall.served == 20
