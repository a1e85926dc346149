"""Worked examples from Kleinrock, Stallings and Silberschatz."""

from fractions import Fraction

import pytest

from waitline import read_trace, replay

KLEINROCK = {
    "fcfs": "67/11",
    "lcfs": "38/11",
    "sjf": "35/11",
    "ljf": "74/11",
    "srpt": "34/11",
    "lrpt": "178/11",
    "lcfs-pr": "48/11",
    "psjf": "40/11",
    "las": "6",
    "ps": "94229/11000",
    "lrpt:share=no": "80/11",
}


@pytest.mark.parametrize(("spec", "mean"), KLEINROCK.items())
def test_kleinrock_mean_waits(spec, mean):
    trace = read_trace("kleinrock-3.21")
    assert replay(trace, spec, exact=True).overall.wait.mean == Fraction(mean)
    assert replay(trace, spec).overall.wait.mean == pytest.approx(float(Fraction(mean)), rel=1e-14)


@pytest.mark.parametrize(("spec", "mean"), [("sjf", "36/11"), ("ljf", "73/11")])
def test_kleinrock_when_the_choice_comes_before_a_simultaneous_arrival(spec, mean):
    run = replay(read_trace("kleinrock-3.21"), spec, exact=True, choose_first=True)
    assert run.overall.wait.mean == Fraction(mean)


@pytest.mark.parametrize("spec", ["fcfs", "lcfs", "sjf", "ljf", "ros"])
def test_kleinrock_conservation(spec):
    run = replay(read_trace("kleinrock-3.21"), spec, exact=True)
    assert run.service @ run.wait == 145


@pytest.mark.parametrize(
    ("spec", "departures"),
    [("fcfs", [3, 9, 13, 18, 20]), ("sjf", [3, 9, 15, 20, 11]), ("srpt", [3, 15, 8, 20, 10])],
)
def test_stallings_departures(spec, departures):
    assert list(replay(read_trace("stallings"), spec).departure) == departures


@pytest.mark.parametrize(
    ("name", "spec", "mean"),
    [
        ("silberschatz-srtf", "srpt", 6.5),
        ("silberschatz-srtf", "sjf", 7.75),
        ("silberschatz-fcfs", "fcfs", 17),
    ],
)
def test_silberschatz_mean_waits(name, spec, mean):
    assert replay(read_trace(name), spec).overall.wait.mean == mean
