"""A warning says when retries keep a station overloaded, and only then."""

import re

import numpy as np
import pytest

from said import codes, said
from waitline import Trace, replay

pytestmark = pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")

STORMS = {"retry-storm", "uncancelled-work"}


def burst(extra, gap=2.0):
    """300 jobs of size 1 come a gap apart, and `extra` more just after time 100."""
    arrival = np.sort(np.append(np.arange(300) * gap, np.full(extra, 100.5)))
    return Trace(arrival, np.ones(len(arrival)))


def test_a_storm_is_told_with_its_times_and_its_cost():
    # With no retries, the server is done with the burst at 131. The job of time t then leaves at
    # 132 + (t - 102) / 2, which is within the timeout from t = 152 on, and with no wait from 160.
    # So 26 of the burst fail, and 25 more. With retries, 3 of work come in every 2 of time.
    run = replay(burst(30), timeout=5, retries=2, no_cancel=True)
    facts = (
        "until the last arrival",
        "recovered by time 160",
        "220 fail where 0",
        "275 fail where 51",
    )
    assert said(run, "retry-storm", *facts, level="warning")
    assert re.search(r"from time 10[01] ", run.messages[-1].text)


def test_a_storm_that_ends_is_told_with_its_end():
    trace = burst(30)
    later = Trace(np.append(trace.arrival, 5000 + 2 * np.arange(50)), np.ones(380))
    assert said(
        replay(later, timeout=5, retries=2, no_cancel=True), "retry-storm", "until time 598"
    )


def test_work_that_is_not_cancelled_is_blamed_by_itself():
    run = replay(burst(100), timeout=5, no_cancel=True)
    assert STORMS & set(codes(run)) == {"uncancelled-work"}


@pytest.mark.parametrize(
    ("trace", "options"),
    [
        pytest.param(burst(2), {"timeout": 5, "no_cancel": True}, id="no failure"),
        pytest.param(burst(60), {"limit": 5, "backoff": "exp:30"}, id="retries help"),
        pytest.param(burst(60), {"timeout": 5}, id="cancelled"),
        pytest.param(burst(30, 0.8), {"timeout": 5, "no_cancel": True}, id="always overloaded"),
        pytest.param(burst(30, 0.98), {"timeout": 5, "no_cancel": True}, id="just overloaded"),
    ],
)
def test_there_is_no_false_alarm(trace, options):
    assert not STORMS & set(codes(replay(trace, retries=2, **options)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("options", [{"timeout": 8}, {"limit": 8, "backoff": "exp:3"}])
@pytest.mark.parametrize("load", [0.5, 1.3])
def test_a_steady_load_brings_no_alarm_by_chance(load, options, seed):
    rng = np.random.default_rng(seed)
    trace = Trace(np.cumsum(rng.exponential(1 / load, 1200)), rng.exponential(1, 1200))
    assert not STORMS & set(codes(replay(trace, retries=2, **options)))
