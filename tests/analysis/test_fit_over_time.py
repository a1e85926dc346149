"""Rates that closed hours do not dilute, and rates for each interval."""

import datetime
import json
import tomllib
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from said import said
from waitline import JobClass, Model, design, fit, predict, read_model, read_trace, replay, sample

MONDAY = datetime.datetime(2024, 5, 6)
HOUR, DAY = 3600, 86400


def log_of(rate, jobs, period=DAY, seed=0):
    """From a Monday, with its rates in jobs an hour."""
    rows = [(hour * HOUR, count / HOUR) for hour, count in rate]
    calls = JobClass(rate=rows, service="exponential:mean=120")
    trace = sample(Model([calls], period=period), jobs, seed=seed)
    times = [MONDAY + datetime.timedelta(seconds=t) for t in trace.arrival.tolist()]
    return pl.DataFrame({"arrival": times, "service": trace.service})


def test_an_hour_a_day(cli):
    times = (MONDAY + datetime.timedelta(days=d, minutes=m) for d in range(3) for m in range(1440))
    Path("log.csv").write_text("arrival,service\n" + "".join(f"{t},240\n" for t in times))
    test = "arrival >= '10:00' and arrival < '11:00'"
    (plain,) = tomllib.loads(cli("fit log.csv --where", test).out)["class"]
    assert plain["rate"] == pytest.approx(1 / 60)
    assert said(fit("log.csv", where=test), "closed-time", level="note")
    plan = json.loads(cli("design staffing log.csv --wait 1 --format json --where", test).out)
    assert plan["offered_load"] == pytest.approx(4)
    (profile,) = tomllib.loads(cli("fit log.csv --arrivals profile --where", test).out)["class"]
    assert profile["rate"] == [[0, 0], [36000, pytest.approx(1 / 60)], [39600, 0]]


WEEKDAYS = [(24 * day + hour, rate) for day in range(5) for hour, rate in ((9, 100), (17, 0))]


@pytest.mark.parametrize(
    ("rate", "period"),
    [
        ([(9, 100), (17, 0)], DAY),
        ([(6, 0), (22, 100)], DAY),
        ([(8, 100), (12, 0), (13.5, 100), (18, 0)], DAY),
        (WEEKDAYS, 7 * DAY),
        ([(0, 100), (120, 0)], 7 * DAY),
    ],
    ids=["days", "nights", "lunch", "weekdays", "weekends"],
)
def test_closed_hours_do_not_dilute_a_rate(rate, period):
    trace = read_trace(log_of(rate, 20_000, period))
    found = fit(trace, 5)
    assert (found.model.rate * HOUR, found.doubts) == (pytest.approx(100, rel=0.02), ())
    assert design("staffing", trace, wait=10)["offered_load"] == pytest.approx(10 / 3, rel=0.03)


def test_a_filter_on_plain_numbers_does_not_either():
    trace = sample(Model([JobClass(rate=50, service="exponential:mean=0.01")]), 30_000)
    frame = pl.DataFrame({"arrival": trace.arrival, "service": trace.service})
    kept = read_trace(frame, where="arrival % 24 < 3")
    assert fit(kept).model.rate == pytest.approx(50, rel=0.04)


def test_the_lulls_of_a_log_that_is_never_closed_count():
    gaps = np.random.default_rng(0).pareto(1.5, 20_000) * 60
    times = [MONDAY + datetime.timedelta(seconds=t) for t in np.cumsum(gaps).tolist()]
    trace = read_trace(pl.DataFrame({"arrival": times, "service": gaps * 0 + 1}))
    assert fit(trace).model.rate == pytest.approx(1 / gaps[1:].mean(), rel=1e-6)


def rates_in(model, every):
    return [row.arrivals * HOUR / every for row in predict(model, "fcfs", every=every).intervals]


@pytest.mark.slow
def test_a_profile_is_recovered(cli):
    log_of([(0, 30), (8, 200), (16, 90)], 50_000).slice(700).write_csv("log.csv")
    assert "--arrivals profile" in cli("fit log.csv --servers 9").err
    outcome = cli("fit log.csv --arrivals profile --every 4h --servers 9 -o m.toml")
    assert "warning" not in outcome.err
    found = rates_in(read_model("m.toml"), 4 * HOUR)
    assert found == pytest.approx([30, 30, 200, 200, 90, 90], rel=0.05)


def test_a_profile_opens_and_closes_when_the_log_does():
    trace = read_trace(
        log_of([(h + 0.25 * (rate > 0), rate) for h, rate in WEEKDAYS], 30_000, 7 * DAY)
    )
    found = rates_in(fit(trace, 9, arrivals="profile").model, 900)
    assert found[34:40] == pytest.approx([0, 0, 0, 100, 100, 100], rel=0.06, abs=1)


def test_days_that_differ_are_doubted():
    week = [(0, 100), (120, 30)]
    trace = read_trace(log_of(week, 30_000, 7 * DAY))
    assert said(fit(trace, 9, arrivals="profile"), "periods-differ", "period='1w'")
    model = fit(trace, 9, arrivals="profile", period="1w", every="1d").model
    assert rates_in(model, DAY) == pytest.approx([100] * 5 + [30] * 2, rel=0.06)


def test_a_log_without_a_period_gives_a_run_from_empty():
    frame = pl.DataFrame({"arrival": [100.0, 101, 103, 106, 108.5], "service": [1] * 5})
    model = fit(read_trace(frame), arrivals="profile", every=5, exponential=True).model
    found = predict(model, "fcfs", every=5).intervals
    assert [(row.start, row.arrivals) for row in found] == [(0, 3), (5, 2)]


@pytest.mark.slow
def test_a_fitted_model_predicts_the_log_that_it_came_from():
    roster = [(8 * HOUR, 8), (16 * HOUR, 4), (22 * HOUR, 2)]
    frame = log_of([(0, 30), (8, 200), (16, 90), (22, 30)], 100_000)
    waits = replay(read_trace(frame), "fcfs", shifts=roster, period=DAY).wait
    trace = read_trace(frame.with_columns(wait=waits))
    model = fit(trace, arrivals="profile", infer_shifts="1h", exponential=True).model
    assert list(model.shifts) == roster
    assert predict(model, "fcfs").overall.wait.mean == pytest.approx(waits.mean(), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "test",
    [
        "arrival < '2024-05-07 12:00' or arrival >= '2024-05-08 12:00'",
        "arrival not between '13:00' and '13:30'",
    ],
)
def test_a_hole_that_a_filter_makes_does_not_dilute_a_profile(test):
    times = [MONDAY + datetime.timedelta(seconds=30 * i) for i in range(3 * 2880)]
    trace = read_trace(pl.DataFrame({"arrival": times, "service": 10}), where=test, unit="s")
    model = fit(trace, arrivals="profile", exponential=True).model
    assert rates_in(model, HOUR) == pytest.approx([120] * 24, rel=0.02)
    plan = design("staffing", trace, every="1h", period="1d", wait=1)
    assert [row["offered_load"] for row in plan["intervals"]] == pytest.approx(
        [1 / 3] * 24, rel=0.02
    )


def test_counts_give_their_own_rates():
    counts = pl.DataFrame({"arrival": [0, 1800], "calls": [100, 200], "service": 180})
    model = fit(
        read_trace(counts, count="calls"), 30, arrivals="profile", every=900, exponential=True
    ).model
    assert rates_in(model, 900) == pytest.approx([200, 200, 400, 400])
