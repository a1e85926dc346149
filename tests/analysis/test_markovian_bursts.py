"""Markovian arrivals: their keys, their samples and their fit."""

from pathlib import Path

import numpy as np
import pytest

from said import said
from waitline import InputError, JobClass, Model, Trace, fit, predict, read_model, replay, sample

SWITCHING = [[0, 0.05], [0.15, 0]]
BURSTS = {"rates": [0.15, 1.2], "switching": SWITCHING}


def one(arrivals, service="exponential:mean=1"):
    return Model([JobClass(arrivals=arrivals, service=service)])


def test_a_sample_has_the_rate_and_the_spread_of_its_chain():
    queue = one(BURSTS)
    rate = 0.75 * 0.15 + 0.25 * 1.2
    assert queue.rate == pytest.approx(rate)
    times = sample(queue, 400_000, seed=1).arrival
    counts = np.bincount((times // 500).astype(int))[:-1]
    assert counts.mean() / 500 == pytest.approx(rate, rel=0.01)
    spread = 1 + 2 * 0.75 * 0.25 * 1.05**2 / (0.2 * rate)
    assert counts.var() / counts.mean() == pytest.approx(spread, rel=0.1)


def test_a_longer_sample_begins_with_the_shorter():
    short, long = (sample(one(BURSTS), jobs, seed=2).arrival for jobs in (100, 40_000))
    assert list(short) == list(long[:100])


def test_erlang_gaps_as_two_matrices():
    chain = one({"d0": [[-1.6, 1.6], [0, -1.6]], "d1": [[0, 0], [1.6, 0]]}, "erlang:k=2:mean=1")
    assert predict(chain, "fcfs").overall.wait.mean == pytest.approx(1.865268, rel=1e-6)


@pytest.mark.parametrize(
    ("arrivals", "message"),
    [
        (3, "give a table"),
        ({"rates": [1, 2]}, "either d0 and d1, or rates and switching"),
        ({"rate": [1, 2], "switching": SWITCHING}, "unknown key 'rate'"),
        ({"rates": [1], "switching": SWITCHING}, "rates must have 2 numbers"),
        ({"rates": [1, "x"], "switching": SWITCHING}, "rates must have 2 numbers"),
        ({"rates": [1, -2], "switching": SWITCHING}, "no rate may be negative"),
        ({"rates": [0, 0], "switching": SWITCHING}, "no job ever comes"),
        ({"rates": [1, 2], "switching": [[0, 1], [0, 0]]}, "state 2 never leads to state 1"),
        ({"rates": [1, 2], "switching": [[0, 1e9], [1e9, 0]]}, "give a plain rate"),
        ({"d0": [[-5, 1], [1, -2]], "d1": [[1, 0], [0, 1]]}, "row 1 of d0 has -5"),
        (BURSTS | {"shares": [2, 0]}, "shares must be from 0 to 1"),
    ],
)
def test_bad_arrivals(arrivals, message):
    with pytest.raises(InputError, match=message):
        one(arrivals)


def test_poisson_arrivals_get_no_bursts():
    trace = sample(read_model("mm1"), 2000, seed=1)
    assert fit(trace, arrivals="bursty").model.classes[0].poisson


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "truth",
    [
        read_model("bursts"),
        one({"rates": [0.05, 0.6, 4], "switching": [[0, 0.01, 0], [0.02, 0, 0.01], [0, 0.2, 0]]}),
        Model([JobClass(interarrival="lognormal:mean=1.6:cv=3", service="erlang:k=2:mean=1")]),
    ],
    ids=["two states", "three states", "lognormal gaps"],
)
def test_a_fit_predicts_its_trace_within_half_again(truth, seed):
    trace = sample(truth, 30_000, seed=seed)
    found = fit(Trace(trace.arrival, trace.service), arrivals="bursty").model
    ratio = predict(found, "fcfs", percentiles=False).overall.wait.mean
    ratio /= replay(trace, "fcfs").overall.wait.mean
    assert 1 / 1.5 < ratio < 1.5


@pytest.mark.slow
def test_fit_recommends_bursts_and_writes_a_model_that_opens(cli):
    trace = sample(one(BURSTS | {"rates": [0.15, 2]}), 3000, seed=1)
    rows = (f"{a:.6f},{s:.6f}\n" for a, s in zip(trace.arrival, trace.service, strict=True))
    Path("log.csv").write_text("arrival,service\n" + "".join(rows))
    assert said(fit("log.csv"), "recommendation", "arrivals='bursty'")
    assert "--arrivals bursty" in cli("fit log.csv -o plain.toml").err
    assert read_model("plain.toml").classes[0].poisson
    assert said(fit("log.csv", arrivals="bursty"), "bursts-fitted", "2 states")
    assert cli("fit log.csv --arrivals bursty -o bursty.toml").code == 0
    assert read_model("bursty.toml").rate == pytest.approx(3000 / trace.arrival[-1], rel=0.01)
