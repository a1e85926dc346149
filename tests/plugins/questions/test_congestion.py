"""The questions `congestion` and `services`, against formulas by hand and replays."""

import numpy as np
import pytest

from queues import assert_near, model
from waitline import InputError, JobClass, Model, Trace, design, replay, sample

UNEQUAL = model((1, "exponential:mean=1/4"), (1, "exponential:mean=1/2"))


def test_the_externality_of_m_m_1():
    answer = design("congestion", model((0.8, "exponential:mean=1")))
    assert answer["social_cost"] == pytest.approx(25)  # the slope of rate / (1 - rate)
    assert answer["externality"] == pytest.approx(20)
    assert answer["stand_by_sojourn"] == pytest.approx(25)


def test_the_externality_is_what_the_others_lose_by_one_more_job():
    trace = sample(UNEQUAL, 1_000_000, seed=1)
    usual = replay(trace, "fcfs")
    for row in design("congestion", UNEQUAL)["classes"]:
        gone = np.zeros(len(trace), bool)
        gone[::400] = trace.job_class[::400] == row["class"]
        without = replay(Trace(trace.arrival, np.where(gone, 0, trace.service)), "fcfs")
        lost = (usual.wait - without.wait).reshape(-1, 400).sum(axis=1)
        assert_near(row["externality"], lost[gone[::400]], 0.12)


def test_exercise_3_11_b():
    answer = design("congestion", UNEQUAL)
    assert answer["ratio_to_wait"] == pytest.approx(4)
    run = replay(sample(UNEQUAL, 400_000, seed=2), "fcfs")
    ends = run.departure[np.append(run.wait[1:] == 0, True)]
    probes = np.random.default_rng(1).uniform(0, run.arrival[-1], 100_000)
    probes.sort()
    starts = run.arrival[run.wait == 0]
    period = np.maximum(np.searchsorted(starts, probes) - 1, 0)
    assert_near(answer["wait_until_empty"], np.maximum(ends[period] - probes, 0))


@pytest.mark.parametrize("spec", ["fcfs", "lcfs", "sjf"])
def test_the_unfinished_work_with_regular_arrivals(spec):
    queue = Model([JobClass(interarrival="deterministic:value=1.25", service="exponential:mean=1")])
    answer = design("congestion", queue)
    assert answer["unfinished_work"] == pytest.approx(0.8 * 1.692731 + 0.8, rel=1e-6)
    run = replay(sample(queue, 400_000, seed=3), spec)
    assert_near(answer["unfinished_work"], run.service * (run.wait + run.service / 2) / 1.25)


def test_exercise_3_17():
    answer = design("services", model((0.3, "uniform:low=0:high=2")), most=4)
    rng = np.random.default_rng(4)
    arrivals = np.cumsum(rng.exponential(1 / 0.3, 200_000))
    # With the later stage first, a job's two services follow each other, in order of arrival.
    stages = replay(Trace(np.repeat(arrivals, 2), rng.uniform(0, 2, 400_000)), "fcfs")

    def owed(times):
        done = np.searchsorted(stages.departure, times, "right")
        return np.searchsorted(stages.arrival, times) - done

    any_time, after = owed(np.linspace(0, arrivals[-1], 300_000)), owed(stages.departure)
    for row in answer["chances"]:
        assert_near(row["at_any_time"], any_time == row["services"])
        assert_near(row["after_a_service"], after == row["services"])
    assert_near(answer["in_last_queue"], any_time % 2)
    assert answer["in_it_after_a_service"] == (after % 2).mean()


def test_what_they_refuse():
    with pytest.raises(InputError, match="one server"):
        design("congestion", model((1, "exponential:mean=1"), servers=2))
    with pytest.raises(InputError, match=r"load of 1\.2"):
        design("services", model((0.4, "exponential:mean=1")), stages=3)
