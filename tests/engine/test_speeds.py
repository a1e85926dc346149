import functools
import math
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import naive
from comparing import assert_as_naive, rows
from queues import assert_near, model
from waitline import InputError, Model, Trace, read_model, replay, sample
from waitline_plugins.servers.hold_out import first_places

SPEEDS = st.sampled_from([(2,), (1, "1/2"), (3, 3, 1), ("5/2", 1, 1, "1/3")])
RULES = {s: naive.RULES[s] for s in ("fcfs", "srpt", "lrpt:share=no", "priority:preempt=resume")}


@pytest.mark.parametrize("spec", RULES)
@settings(max_examples=25)
@given(jobs=rows(), speeds=SPEEDS)
def test_every_engine_agrees_with_the_naive_replay(spec, jobs, speeds):
    assert_as_naive(jobs, spec, RULES[spec], [Fraction(speed) for speed in speeds])


@settings(max_examples=40)
@given(jobs=rows())
def test_holding_out_agrees_with_the_naive_replay(jobs):
    speeds = [Fraction(2), Fraction(1), Fraction(1, 2)]
    assert_as_naive(jobs, "hold-out:thresholds=1,2,4", naive.HoldingOut([1, 2, 4]), speeds)


def test_turns_and_steps_are_in_work_not_time():
    # A has the fast server. At time 1 it has had its two units, so C takes over until 2.
    trace = Trace([0, 0, 0], [4, 1.5, 2])
    for spec in ("rr:quantum=2", "rank:by=floor(age/2)"):
        run = replay(trace, spec, speeds=[1, 2], exact=True)
        assert list(run.departure) == [Fraction(7, 2), Fraction(3, 2), 2]
        assert list(run.wait) == [Fraction(1, 2), 0, 1]


def test_waste_is_in_the_time_of_a_server():
    run = replay(Trace([0, 1], [4, 2], [2, 1]), "priority:preempt=repeat-identical", speeds=[2])
    assert (list(run.departure), list(run.wasted), list(run.wait)) == ([4, 2], [1, 0], [2, 0])
    assert (run.overall.utilisation, run.overall.queue_length) == (1, 0.25)


@pytest.mark.parametrize("speeds", [(5, 1), (4, 2, 1), (9, 3, 2, 1), (1, 1, 1, 1, 1), (7, 6, 1)])
def test_the_thresholds_are_each_job_s_best(speeds):
    """By induction on places: those behind a job take only servers that it has refused."""

    @functools.cache
    def stay(place):
        """For a job that refuses the slower servers while the faster are busy."""
        taken = sum(first <= place for first in found)
        total = sum(speeds[:taken])
        ahead = sum(
            speed * (Fraction(1, speed) if first == place else stay(place - 1))
            for speed, first in zip(speeds[:taken], found, strict=False)
        )
        return (1 + ahead) / Fraction(total)

    found = first_places([Fraction(speed) for speed in speeds], printed=False)
    for speed, first in zip(speeds, found, strict=True):
        assert Fraction(1, speed) <= stay(first)
        assert first == 1 or Fraction(1, speed) > stay(first - 1)


def test_the_printed_thresholds_count_jobs_in_service():
    assert first_places([Fraction(5), Fraction(1)], printed=True) == [1, 4]
    assert first_places([Fraction(1)] * 5, printed=True) == [1, 1, 1, 2, 3]


def test_two_unequal_servers_against_their_balance_equations():
    # Rates 2 and 1, arrivals at 1.5. Relative to the empty state, let a be the fast one busy alone,
    # b the slow one and c both. Then 1.5 = 2a + b, 2.5b = 2c, and 3c = 1.5 (a + b).
    a = 1.5 / (2 + 2 / 3)
    b = 2 * a / 3
    c = (a + b) / 2
    present = (a + b + c * (2 / 0.5 + 0.5 / 0.25)) / (1 + a + b + c / 0.5)
    trace = sample(model((1.5, "exponential:mean=1")), 200_000, seed=2)
    assert_near(present / 1.5, replay(trace, "fcfs", speeds=[1, 2]).sojourn)


def test_holding_out_pays_when_one_server_is_far_slower():
    trace = sample(model((2, "exponential:mean=1")), 50_000, seed=2)
    held, eager = (replay(trace, s, speeds=[10, 0.5]).overall for s in ("hold-out", "fcfs"))
    assert held.sojourn.mean == pytest.approx(1 / 8, rel=0.03)  # M/M/1 on the fast one
    assert eager.sojourn.mean > 1.4 * held.sojourn.mean


@pytest.mark.parametrize("spec", ["ps", "las", "lrpt", "rank:by=age*2+1"])
def test_a_rule_that_shares_refuses_speeds(spec, cli):
    assert "servers of speed 1" in cli(f"replay stallings --speeds 2,1 -d {spec}").error
    assert cli(f"replay stallings --speeds 1,1 -d {spec}") == cli(
        f"replay stallings --servers 2 -d {spec}"
    )


def test_speeds_in_a_model(cli):
    Path("m.toml").write_text(
        'speeds = ["1/2", 2]\n[[class]]\nrate=1\nservice="exponential:mean=1"'
    )
    queue = read_model("m.toml")
    assert (queue.servers, queue.speeds, queue.load) == (2, (2, 0.5), 0.4)
    assert "Use simulate" in cli("predict m.toml -d srpt").error
    assert "speeds lists 2" in cli("simulate m.toml -d fcfs --servers 3").error
    assert "--speeds must be" in cli("simulate m.toml -d fcfs --speeds 1,0").error
    for bad in ([], [math.nan], 3, [True]):
        with pytest.raises(InputError, match="speeds"):
            Model(queue.classes, speeds=bad)


def test_turns_that_end_together_go_by_arrival():
    trace = Trace([0.3, 0.5, 0.5, 0.6], [0.2, 0.8, 0.8, 0.9])
    runs = (replay(trace, "rr:quantum=0.2", speeds=[3, 1], exact=e) for e in (False, True))
    assert next(runs).departure == pytest.approx(next(runs).departure.astype(float))
