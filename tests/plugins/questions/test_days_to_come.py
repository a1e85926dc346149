"""Plans for days to come, from a log's days."""

import json
import shlex

import numpy as np
import polars as pl
import pytest

from waitline import Demand, InputError, Trace, WaitlineWarning, design, read_trace, replay
from waitline.maths import Erlang
from waitline_plugins.questions.days_to_come import note_on_unusual

HOUR, DAY = 3600, 86400
MONDAY = np.datetime64("2025-01-06", "ms")
SHAPE = np.array([30, 50, 60, 45, 55, 35])  # calls in each hour from 9
ASKED = {"level": 0.8, "within": 20, "every": "1h", "period": "1d", "jobs": 24_000}


def calls(factors, seed=0, scale=1, batch=1):
    """Returns a frame of calls. There is a factor for each day, or for each of its hours."""
    rng = np.random.default_rng(seed)
    factors = np.reshape(factors, (len(factors), -1))
    counts = rng.poisson(factors * SHAPE * scale / batch)
    starts = np.arange(len(counts))[:, None] * DAY + (9 + np.arange(len(SHAPE))) * HOUR
    times = np.repeat(starts.ravel(), counts.ravel()) + rng.random(counts.sum()) * HOUR
    stamps = MONDAY + (1000 * np.sort(times)).astype("timedelta64[ms]").repeat(batch)
    return pl.DataFrame({"arrival": stamps, "service": rng.exponential(200, len(stamps))})


def log(*given, where=None, **more):
    return read_trace(calls(*given, **more), unit="s", where=where)


def days_with(count, changes):
    factors = np.ones((count, len(SHAPE)))
    for place, factor in changes.items():
        factors[place] = factor
    return factors


def flagged(trace, every="1h", period="1d"):
    return [row["label"] for row in Demand(trace, every, period=period).unusual]


def codes(found):
    return [message.code for message in found.messages]


def servers(plan):
    return np.array([row["servers"] for row in plan["intervals"]])


def level_under(plan, trace, period="1d"):
    shifts = [(row["label"], row["servers"]) for row in plan["intervals"]]
    return replay(trace, shifts=shifts, period=period, within=20).overall.service_level


@pytest.mark.parametrize(
    ("days", "changes", "labels"),
    [
        (10, {(2, 4): 4}, ["Wed 2025-01-08 13:00 to 14:00"]),
        (10, {(2, 3): 4, (2, 4): 3}, ["Wed 2025-01-08 12:00 to 14:00"]),
        (10, {(7, 2): 0}, ["Mon 2025-01-13 11:00 to 12:00"]),
        (10, {3: 2}, ["Thu 2025-01-09"]),
        (10, {3: 1.35}, []),
        (10, {1: 0.1, 3: 0.1}, ["Tue 2025-01-07", "Thu 2025-01-09"]),
        (7, {1: 0.3}, ["Tue 2025-01-07"]),
        (7, {5: 0.3, 6: 0.1}, []),
        (7, {5: 0.3, (5, 2): 4}, ["Sat 2025-01-11 11:00 to 12:00"]),
        (21, {0: 2, 7: 2, 14: 2}, []),
        (21, {(0, 0): 4, (7, 0): 4, (14, 0): 4}, []),
        (2, {(1, 4): 4}, []),
    ],
    ids=[
        "an hour",
        "two hours",
        "an outage",
        "a day",
        "a busy day",
        "two holidays",
        "a holiday",
        "a weekend",
        "an hour of the only Saturday",
        "every Monday",
        "an hour of every Monday",
        "one of two days",
    ],
)
def test_what_is_unusual(days, changes, labels):
    assert flagged(log(days_with(days, changes))) == labels


def test_days_that_only_vary_are_seldom_flagged():
    rng = np.random.default_rng(1)
    spreads = [rng.lognormal(0, 0.15, (10, 1)) * rng.lognormal(0, 0.15, (10, 6)) for _ in range(12)]
    assert sum(bool(flagged(log(spread, seed))) for seed, spread in enumerate(spreads)) <= 2


def test_days_that_are_close_by_chance_make_no_outliers_of_the_rest():
    factors = [
        1.41,
        0.69,
        1.06,
        0.92,
        0.95,
        1.01,
        0.95,
        1.72,
        1.01,
        0.99,
        0.88,
        0.98,
        1.08,
        1,
        1.16,
    ]
    assert flagged(log(factors, scale=4)) == []


@pytest.mark.parametrize("period", ["1d", "1w"])
def test_a_day_with_no_jobs_is_named_and_a_weekend_is_not(period):
    factors = np.tile([1, 1, 1, 1, 1, 0, 0], 2)
    factors[7] = 0
    said = Demand(log(factors), "1h", period=period).forecast().messages
    (text,) = [message.text for message in said if message.code == "unusual-days"]
    assert text.startswith("Mon 2025-01-13 has no jobs, where like days have 2")


def test_the_only_wednesday_has_no_jobs():
    said = Demand(log([1, 1, 0, 1, 1, 1, 1]), "1h", period="1w").forecast().messages
    assert "no job on Wednesday" in said[0].text


def test_a_stray_job_is_one_job_and_opens_no_gap():
    frame = calls([0] * 8 + [1] * 4)
    stray = frame.head(1).with_columns(pl.col("arrival") - pl.duration(days=7))
    demand = Demand(read_trace(pl.concat([stray, frame]), unit="s"), "1h", period="1d")
    assert "has 1 job," in note_on_unusual(demand.unusual, "").text
    assert "unusual-days" not in codes(demand.forecast())


def test_a_mean_wait_allows_for_the_line_at_closing():
    asked = {"wait": 20, "every": "1h", "period": "1d", "jobs": 3000}
    plan = design("staffing", log(days_with(5, {(2, 2): 5})), **asked)
    last = plan["intervals"][14]
    rate = last["arrivals"] / HOUR
    erlang = Erlang(last["servers"], rate, last["offered_load"] / rate)
    assert erlang.wait * (1 + 18) <= 20  # the line that is left waits for 18 hours
    assert last["mean_wait"] <= 20
    assert max(row.get("mean_wait", 0) for row in plan["intervals"]) <= 25
    assert plan["confirmed"]
    assert any("with the unusual times" in n and "target of 20 s" in n for n in plan.notes)


def test_a_freak_is_found_in_short_intervals():
    (label,) = flagged(log(days_with(10, {(2, 4): 3})), "5min")
    assert label.startswith("Wed 2025-01-08 13:00")


def test_surges_on_many_days_are_kept_in():
    changes = {(day, day % 6): 4 for day in (0, 1, 3, 5, 8)} | {(4, 2): 30}
    demand = Demand(log(days_with(12, changes)), "1h", period="1d")
    assert [row["label"] for row in demand.unusual] == ["Fri 2025-01-10 11:00 to 12:00"]
    assert "surges" in codes(demand.forecast())


def test_a_freak_hour_does_not_drive_the_plan():
    trace = log(days_with(6, {(2, 4): 6}))
    usual, kept = (design("staffing", trace, **ASKED, plan_for=way) for way in ("usual", "all"))
    assert servers(usual)[13] <= 7 < 14 <= servers(kept)[13]
    (freak,), (target,) = usual["unusual"], usual["targets"]
    assert freak["arrivals"] > 5 * freak["usual_arrivals"]
    assert freak["service_level"] < 0.2
    assert target["held_out"] < target["held_out_usual"] - 0.1
    assert "2025-01-08" in usual.notes[0]
    assert "plan_for='all'" in usual.notes[0]
    assert any(
        f"times, such a plan gives service level {target['held_out']:.1%}" in n for n in usual.notes
    )


@pytest.mark.parametrize("more", [{"plan_for": "hindsight"}, {"period": None}])
def test_hindsight_staffs_the_freak_and_says_so(more):
    asked = ASKED | {"jobs": None} | more
    plan = design("staffing", log(days_with(3, {(2, 4): 6})), **asked)
    assert (plan["method"], plan["servers"] > 14) == ("replay", True)
    assert {"hindsight", "unusual-days"} <= set(codes(plan))


def test_new_days_vary_as_the_logs_do():
    def spread_of_new_days(factors):
        demand = Demand(log(factors, scale=2), "1h", period="1d").forecast().demand
        trial = demand.tried("fcfs", np.full(24, 30), 8, 0)
        totals = np.bincount(trial.round[trial.interval < 24])
        return totals.std() / totals.mean()

    assert spread_of_new_days(np.ones(8)) < 0.07
    assert 0.12 < spread_of_new_days([0.8, 1.2, 1.1, 0.85, 1.25, 0.9, 1.15, 0.8]) < 0.3


def test_each_weekday_gets_its_kind_of_day_even_under_a_filter():
    factors = days_with(8, {5: 0.3})
    factors[4, 3:] = 0
    trace = log(factors, scale=2, where="arrival < '2025-01-13'")
    forecast = Demand(trace, "1h", period="1w").forecast()
    hours = forecast.demand.arrivals.reshape(7, 24)
    assert hours[1].tolist() == hours[2].tolist()
    assert hours.sum(1)[[0, 4, 5]] == pytest.approx([550, 280, 165], rel=0.2)
    assert not hours[4, 12:].any()
    assert "no other day like Friday or Saturday" in forecast.messages[-1].text


def test_a_weekday_that_is_always_busier_keeps_its_level():
    trace = log(np.tile([1.3, 1, 1, 1, 1, 1, 1], 3), scale=2)
    days = Demand(trace, "1h", period="1w").forecast().demand.arrivals.reshape(7, 24).sum(1)
    assert days[0] / days[1:].mean() == pytest.approx(1.3, abs=0.08)


def test_one_roster_for_unlike_days_advises_a_week():
    (message,) = Demand(log([1, 1, 1, 1, 1, 0.3]), "1h", period="1d").forecast().messages
    assert message.code == "periods-differ"
    assert "Saturday" in message.text
    assert "period='1w'" in message.text


def test_a_half_knows_nothing_of_the_days_that_test_it():
    trace = log([1, 1, 1.3, 1.3], scale=4)
    halves = Demand(trace, "1h", period="1d").forecast().halves
    for demand, unseen in halves:
        assert demand.arrivals.sum() == pytest.approx((~unseen).sum() / 2, rel=0.03)
    assert (halves[0][1] != halves[1][1]).all()


def test_too_few_days_are_said_to_be():
    with pytest.warns(WaitlineWarning, match="fewer than 3 like days"):
        plan = design("staffing", log([1, 1]), **ASKED)
    assert (plan["held_out_days"], "held_out" in plan["targets"][0]) == (0, False)
    assert "nothing-held-out" in codes(plan)


@pytest.mark.slow
def test_growth_is_warned_of():
    with pytest.warns(WaitlineWarning):
        plan = design("staffing", log(np.linspace(0.6, 1.6, 15)), **ASKED)
    assert {"days-drift", "not-held"} <= set(codes(plan))


@pytest.mark.parametrize(("days", "method"), [(1, "chain"), (5, "forecast")])
def test_counts_are_a_history_only_if_they_repeat(days, method):
    hours = (np.arange(days)[:, None] * 24 + [9, 10]).ravel().astype("timedelta64[h]")
    counts = np.repeat([50, 65, 40, 60, 45][:days], 2)
    frame = pl.DataFrame({"arrival": MONDAY + hours, "calls": counts, "service": 200})
    plan = design("staffing", read_trace(frame, count="calls"), **ASKED)
    assert (plan["method"], "held_out" in plan["targets"][0]) == (method, days > 1)


def rung(frame):
    """Returns the log that the calls leave on five agents, with 6 s of ringing and 60 s after."""
    run = replay(read_trace(frame, unit="s"), servers=5, overhead=(6, 60))
    return frame.with_columns(wait=np.round(run.wait, 3))


def test_overhead_is_found_counted_and_handed_on(cli):
    rung(calls(np.ones(4)).with_columns(pl.col("service").round(3))).write_csv("log.csv")
    line = "design staffing log.csv --level 0.8 --within 20s --every 1h --period 1d --jobs 24e3"
    plan, bare = (
        json.loads(cli(f"{line} --format json {more}").out)
        for more in ("--shifts-out plan.csv", "--overhead 0")
    )
    assert "overhead-inferred" in [message["code"] for message in plan["messages"]]
    busy, without = plan["intervals"][11], bare["intervals"][11]
    extra = busy["offered_load"] - without["offered_load"]
    assert extra == pytest.approx(busy["arrivals"] * 66 / HOUR, rel=0.02)
    assert plan["mean_steady_servers"] > bare["mean_steady_servers"]
    assert plan["mean_servers"] > bare["mean_servers"]
    (words,) = plan["commands"]
    assert words[words.index("--overhead") + 1] == "6s,60s"
    for options in (shlex.join(words), "--shifts plan.csv --period 1d"):
        said = cli(f"replay log.csv {options} --format json")
        assert json.loads(said.out)["results"][0]["overall"]["p_wait"] == 1


def test_overhead_counts_without_intervals_in_the_logs_own_unit():
    frame = pl.DataFrame({"arrival": np.arange(40) * 2, "service": 3})
    trace = read_trace(frame, unit="min")
    asked = [(0.6, None), ("36s", "30s,1min"), (0.6, "0.5,1")]
    found = [design("staffing", trace, wait=wait, overhead=held) for wait, held in asked]
    assert [plan["servers"] for plan in found] == [2, 3, 3]
    assert found[1]["offered_load"] == pytest.approx(1.5 * found[0]["offered_load"])


@pytest.mark.parametrize(
    ("target", "cure"),
    [
        ({"level": 0.8, "within": 5}, "within="),
        ({"wait": 6}, "wait="),
        ({"p95": 2, "every": 10}, "p95="),
        ({"p_wait": 0.2}, "level="),
    ],
)
def test_a_target_that_ringing_rules_out(target, cure):
    with pytest.raises(InputError, match=f"waits 6 .*{cure}.*overhead=0"):
        design("staffing", Trace([0, 1, 30], [1, 1, 1]), **target, overhead=(6, 0))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"overhead": (1, 1)}, "log of jobs"), ({"plan_for": "all"}, "needs a log")],
)
def test_options_that_a_model_cannot_use(options, message):
    with pytest.raises(InputError, match=message):
        design("staffing", "mm1", wait=5, **options)


@pytest.mark.slow
@pytest.mark.parametrize("batch", [1, 4])
def test_the_promise_is_kept_on_other_days(batch):
    rng = np.random.default_rng(batch)

    def days(count, seed):
        return log(rng.lognormal(0, 0.2, count), seed, scale=3, batch=batch)

    promised, delivered, after = [], [], days(150, 9)
    for seed in range(3):
        plan = design("staffing", days(12, seed), **ASKED | {"jobs": 100_000})
        promised.append(plan["targets"][0]["overall"])
        delivered.append(level_under(plan, after))
    assert np.mean(delivered) == pytest.approx(np.mean(promised), abs=0.05)
    assert 0.79 < np.mean(delivered) < 0.89
