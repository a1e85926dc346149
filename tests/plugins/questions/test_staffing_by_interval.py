"""The servers for each interval."""

import json
import shlex
from pathlib import Path

import attrs
import numpy as np
import polars as pl
import pytest

from waitline import (
    InputError,
    JobClass,
    Model,
    design,
    predict,
    read_trace,
    replay,
    sample,
    simulate,
)

RATES = [(0, 4), (2, 14), (4, 3), (6, 0)]
TEXTBOOK = "--count calls --fill-service exponential:mean=180 --level 0.8 --within 20"


def day(service="exponential:mean=1", patience=None, period=8, **more):
    return Model([JobClass(rate=RATES, service=service, patience=patience)], period=period, **more)


def column(plan, key="servers"):
    return [own[key] for own in plan["intervals"]]


def staffed(model, servers):
    return attrs.evolve(model, servers=None, shifts=[(2 * i, n) for i, n in enumerate(servers)])


def test_the_textbook(cli):
    """100 calls of 3 minutes in half an hour need 14 agents, or 20 people with 30% shrinkage."""
    Path("c.csv").write_text("timestamp,calls\n2024-05-06 09:00,100\n2024-05-06 09:30,200\n")
    command = f"design staffing c.csv {TEXTBOOK} --jobs 30000 --shrinkage 0.3"
    plan = json.loads(cli(f"{command} --format json").out)
    assert (column(plan, "steady_servers"), column(plan, "steady_staff")) == ([14, 24], [20, 35])
    printed = cli(f"{command} --shifts-out s.csv").out.splitlines()[-1]
    (result,) = cli("", *shlex.split(printed)[1:], "--format", "json").results
    assert column(result) == column(plan)
    capped = json.loads(cli(f"{command} --occupancy 0.7 --format json").out)
    assert column(capped, "steady_servers") == column(capped) == [15, 29]
    plain = design(
        "staffing",
        Model([JobClass(rate=1 / 18, service="exponential:mean=180")]),
        level=0.8,
        within=20,
        shrinkage=0.3,
    )
    assert (plain["servers"], plain["staff"]) == (14, 20)


CASES = {
    "level": (day(), {"level": 0.8, "within": 0.2}, lambda s: s.service_level >= 0.8),
    "from empty": (day(period=None), {"p_wait": 0.3}, lambda s: s.p_wait <= 0.3),
    "abandon": (day(patience="exponential:mean=1"), {"abandon": 0.1}, lambda s: s.p_abandon <= 0.1),
    "loss": (
        day(limit=17),
        {"loss": 0.15, "wait": 0.2},
        lambda s: s.p_lost <= 0.15 and s.wait.mean <= 0.2,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_every_interval_meets_its_target_and_none_has_a_server_to_spare(name):
    model, targets, good = CASES[name]
    plan = design("staffing", model, every=2, jobs=30_000, **targets)
    assert (plan["method"], plan["confirmed"]) == ("chain", True)

    def met(servers):
        found = predict(
            staffed(model, servers), "fcfs", every=2, within=0.2, until=None if model.period else 6
        )
        return all(good(own.overall) for own in found.intervals if own.overall)

    servers = np.array(column(plan))
    assert met(servers)
    assert not any(met(servers - (np.arange(len(servers)) == i)) for i in range(3))
    assert not met(column(plan, "steady_servers"))  # the peak's work spills over


@pytest.mark.parametrize(
    ("spec", "service"), [("fcfs", "lognormal:mean=1:cv=2"), ("sjf", "exponential:mean=1")]
)
def test_without_a_chain_it_simulates(spec, service):
    model = day(service)
    plan = design("staffing", model, every=2, level=0.8, within=0.2, jobs=60_000, disciplines=spec)
    assert (plan["method"], plan["confirmed"]) == ("simulation", True)
    found = simulate(staffed(model, column(plan)), spec, every=2, within=0.2, seed=9, jobs=200_000)
    assert all(0.8 <= own.overall.service_level < 0.92 for own in found.intervals[:3])


def test_a_log_meets_its_targets_in_its_own_replay():
    trace = sample(day(), 4000)
    plan = design(
        "staffing", trace, every=2, period=8, p95=0.5, occupancy=0.8, plan_for="hindsight"
    )

    def met(servers):
        shifts = list(zip(column(plan, "from"), servers, strict=True))
        found = replay(trace, "fcfs", shifts=shifts, period=8, every=2).intervals
        rested = all(own.load <= 0.8 and own.overall.utilisation <= 0.8 for own in found[:3])
        return rested and all(own.overall.wait.p95 <= 0.5 for own in found[:3])

    servers = np.array(column(plan))
    assert (met(servers), servers[3]) == (True, 0)
    assert not any(met(servers - (np.arange(4) == i)) for i in range(3))


def test_handling_times_that_change_are_those_of_each_rows_jobs():
    rows = {
        "arrival": [0, 900, 1800, 2700],
        "calls": [300, 300, 150, 300],
        "service": [240, 120, 300, 150],
    }
    counts = read_trace(pl.DataFrame(rows), count="calls")
    plan = design("staffing", counts, level=0.8, within=20, jobs=500_000)
    assert (plan["method"], column(plan, "offered_load")) == ("approximate chain", [80, 40, 50, 50])
    classes = [
        JobClass(rate=[(0, 0), (t + 900, n / 900), (t + 1800, 0)], service=f"exponential:mean={s}")
        for t, n, s in zip(*rows.values(), strict=True)
    ]
    shifts = [(t + 900, n) for t, n in zip(rows["arrival"], column(plan), strict=True)]
    found = simulate(Model(classes, shifts), "fcfs", every=900, within=20, until=4500)
    levels = [own.overall.service_level for own in found.intervals[1:]]
    assert levels == pytest.approx(column(plan, "service_level"), abs=0.03)
    assert min(levels) > 0.78


def test_counts_are_pooled_and_cut_to_other_intervals(cli):
    days = [("06", 100, 200), ("07", 140, 160), ("10", 60, 240)]
    lines = [f"2024-05-{d} 09:00,{a}\n2024-05-{d} 09:30,{b}\n" for d, a, b in days]
    Path("c.csv").write_text("timestamp,calls\n" + "".join(lines))

    def steady(options):
        said = cli(f"design staffing c.csv {TEXTBOOK} --jobs 9000 --format json {options}")
        rows = json.loads(said.out)["intervals"]
        return {
            own["label"]: (own["arrivals"], own["steady_servers"]) for own in rows if own["servers"]
        }

    assert steady("--period 1d") == {"09:00": (100, 14), "09:30": (200, 24)}
    assert steady("--period 1d --every 1h") == {"09:00": (300, 19)}
    assert steady("--period 1d --every 15min")["09:45"] == (100, 24)


def planned(cli, text, options=""):
    Path("c.csv").write_text(text)
    said = cli(
        "design staffing c.csv --count calls --level 0.8 --within 20 --jobs 5000 --format json "
        f"{options}"
    )
    plan = json.loads(said.out)
    return plan, {own["label"]: own["offered_load"] for own in plan["intervals"] if own["arrivals"]}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("interval,calls,aht\n09:00,100,3:00\n09:30,200,3:00", ""),
        ("interval,calls,aht\n09:00-09:30,100,180\n09:30-10:00,200,180", ""),
        ("interval,calls,aht\n0900,100,180\n0930,200,180\nTotal,300,180", ""),
        (
            "day,interval,calls,aht\nMon,09:00,100,180\nMon,09:30,200,180\nTue,09:00,100,180\nTue,09:30,200,180",
            "--period 1d",
        ),
        (
            "interval,calls,aht\n09:00,100,180\n09:30,200,180\n10:00,9,180",
            "--where interval<'10:00'",
        ),
        (
            "interval,calls,aht\n2024-03-29T09:00+01:00,100,180\n2024-03-29T09:30+01:00,200,180\n"
            "2024-04-02T09:00+02:00,100,180\n2024-04-02T09:30+02:00,200,180",
            "--period 1d",
        ),
    ],
    ids=["minutes", "ranges", "no colon", "weekdays", "filter", "summer time"],
)
def test_exports_as_they_come(cli, text, options):
    assert planned(cli, text, options)[1] == {"09:00": 10, "09:30": 20}


def test_rows_that_do_not_fill_an_interval_are_not_diluted(cli):
    text = "interval,calls,aht\n09:15,100,180\n09:45,200,180\n"
    assert planned(cli, text)[1] == {"09:15": 10, "09:30": 10, "09:45": 20, "10:00": 20}
    assert planned(cli, text, "--every 1h")[1]["10:00"] == 20


def test_each_queue_has_the_same_day(cli):
    rows = [f"{queue},{hour}:00,100,180\n" for queue in ("sales", "help") for hour in range(8, 22)]
    loads = planned(cli, "queue,interval,calls,aht\n" + "".join(rows), "--class queue")[1]
    assert list(loads.values()) == [10] * 14


def test_pooling_unlike_days_is_doubted(cli):
    rows = [f"2024-05-0{day} 09:{m}0,{n},180\n" for day, n in ((6, 200), (7, 60)) for m in (0, 3)]
    plan, _ = planned(cli, "interval,calls,aht\n" + "".join(rows), "--period 1d")
    assert "0.46 to 1.5" in plan["notes"][0]


@pytest.mark.slow
def test_a_day_of_quarter_hours_at_500_agents():
    starts = 900 * np.arange(96)
    calls = np.rint(2400 * (0.15 + 0.85 * np.sin(np.pi * starts / 86400) ** 2))
    counts = read_trace(
        pl.DataFrame({"arrival": starts, "calls": calls, "service": 180}), count="calls"
    )
    plan = design("staffing", counts, level=0.8, within=20, period=86400, jobs=5 * 10**6)
    rates = list(zip(starts, calls / 900, strict=True))
    shifts = list(zip(starts, column(plan), strict=True))
    model = Model([JobClass(rate=rates, service="exponential:mean=180")], shifts, period=86400)
    levels = [
        own.overall.service_level for own in predict(model, "fcfs", every=900, within=20).intervals
    ]
    assert levels == pytest.approx(column(plan, "service_level"), abs=1e-4)
    assert (min(levels) >= 0.8 - 1e-4, max(levels) < 0.85, plan["confirmed"]) == (True, True, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"every": 2, "places": 1}, "give a limit"),
        ({"every": 2, "occupancy": 85}, "such as 0.85"),
        ({"every": 2, "shrinkage": 1}, "such as 0.3"),
        ({"every": 2, "period": 4}, "leave period out"),
        ({"until": 5}, "every="),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        design("staffing", day(), wait=1, **options)


def test_staffing_refuses_a_huge_count_before_it_solves_a_chain():
    model = Model([JobClass(rate=[(0, 1), (10, 4e6), (20, 0)], service="exponential:mean=2")])
    with pytest.raises(InputError, match=r"40,000,000 from 10, .* 20,000,000"):
        design("staffing", model, every=10, within=1, level=0.8)
