"""More jobs or fewer, and the range of a what-if."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from said import codes, said
from systems import CallCentre, Change, Cluster, calls_of, jobs_of
from waitline import InputError, Trace, design, read_trace, replay
from waitline.messages import muted


def poisson(jobs, rate, seed=0):
    rng = np.random.default_rng(seed)
    return Trace(np.cumsum(rng.exponential(1 / rate, jobs)), rng.exponential(1, jobs))


@pytest.mark.parametrize(("rate", "factor"), [(0.4, 1.5), (0.2, 3), (0.8, 0.75)])
def test_a_scaled_poisson_log_waits_as_m_m_1(rate, factor):
    """At a load of 0.6 the mean wait is 1.5."""
    run = replay(poisson(round(30_000 / factor), rate), scale_rates=factor, draws=0)
    assert len(run.trace) == 30_000
    assert run.overall.wait.mean == pytest.approx(1.5, rel=0.1)


def test_added_jobs_keep_to_the_log_s_hours_and_its_rate():
    centre = CallCentre(erlangs=3, days=6, shape=(0.4, 2.0))
    log = calls_of(centre)
    with muted():
        trace = replay(log, servers=9, scale_rates=3, draws=0).trace
    assert np.array_equal(trace.arrival[: len(log)], log.arrival)
    hours = trace.arrival[len(log) :] % 86400 // 3600
    assert set(hours) == {8, 9}
    assert np.mean(hours == 9) == pytest.approx(2 / 2.4, abs=0.05)


def test_an_added_job_has_all_the_columns_of_one_of_the_log_s():
    sizes = np.arange(1, 41)
    log = Trace(
        np.arange(40) * 100,
        sizes,
        sizes % 2,
        id=sizes,
        deadline=np.arange(40) * 100 + 2 * sizes,
        estimate=3 * sizes,
        columns={"cost": 4 * sizes},
    )
    trace = replay(log, scale_rates=2, exact=True).trace
    sizes = trace.service
    assert np.array_equal(trace.deadline - trace.arrival, 2 * sizes)
    assert np.array_equal([trace.estimate, trace.columns["cost"]], [3 * sizes, 4 * sizes])
    assert np.array_equal(trace.job_class.astype(int), sizes % 2)
    assert len(set(trace.id)) == 80


def test_counts_are_multiplied():
    counts = pl.DataFrame({"time": ["09:00", "09:30"], "calls": [100, 200], "aht": [180, 180]})
    run = replay(counts, servers=30, count="calls", every="30min", scale_rates=1.2)
    assert [part.overall.jobs for part in run.intervals] == [120, 240]
    low, high = run.intervals[1].overall.wait.range
    assert low < high


@pytest.mark.parametrize("given", [0, -1, float("inf"), "2", True, 1e-9, 1e12])
def test_a_factor_that_leaves_no_jobs_or_too_many_is_refused(given):
    with pytest.raises(InputError, match="scale_rates"):
        replay(poisson(10, 0.5), scale_rates=given)


def test_a_textbook_trace_has_no_range():
    runs = replay("kleinrock-3.21", ["fcfs", "sjf"], extra_servers=1)
    assert [run.overall.wait.range for run in runs] == [None] * 4


def test_a_log_at_another_load_has_no_range():
    runs = replay(calls_of(CallCentre(erlangs=3, days=1)), ["priority", "fcfs"], 4, load=0.9)
    assert runs[1].overall.wait.range is None


def test_a_log_that_is_reproduced_exactly_leaves_no_doubt():
    cluster = Cluster(nodes=16, submitted=1000)
    run = replay(jobs_of(cluster), "backfill", 18)
    assert run.overall.wait.range == pytest.approx([cluster.figure(1, Change(2))] * 2)
    assert said(run, "what-if", "servers=16", level="note")


def test_what_the_replay_misses_of_its_log_widens_the_range():
    cluster = Cluster(nodes=16, submitted=1000, downtime=16 * 3600)
    with muted():
        run = replay(jobs_of(cluster), "backfill", 16, extra_servers=2)
    truth = cluster.figure(1, Change(2))
    assert run.overall.wait.mean < 0.8 * truth < truth < run.overall.wait.range[1]


HIDDEN = [{}, {"spare": 1.6}, {"ringing": 6, "after_call": 30, "breaks": 0.08, "redials": 0.4}]


@pytest.mark.parametrize(
    "hidden", [*HIDDEN[:1], *(pytest.param(h, marks=pytest.mark.slow) for h in HIDDEN[1:])]
)
@pytest.mark.parametrize("change", [Change(1), Change(-1), Change(more_jobs=0.15)])
def test_the_range_holds_the_truth(hidden, change):
    centre = CallCentre(erlangs=3, days=8, **hidden)
    asked = {"extra_servers": change.servers or (), "scale_rates": 1 + change.more_jobs}
    run = replay(calls_of(centre), "priority", infer_shifts="5min", **asked)
    low, high = run.overall.wait.range
    assert low < centre.figure(1, change) < high < 2.5 * low
    assert "not-reproduced" not in codes(run)


def test_every_mean_and_share_of_a_what_if_has_a_range_in_the_unit_of_the_results(cli):
    log = pl.DataFrame(CallCentre(erlangs=3, days=1).log(1))
    came = pl.col("arrival").str.to_datetime().dt.epoch("s") - 1736150400
    in_ms = log.select(
        "class",
        "outcome",
        arrival_ms=came * 1000,
        wait_ms=pl.col("wait") * 1000,
        talk_ms=pl.col("talk") * 1000,
    )
    in_ms.write_csv("log.csv")
    line = "replay log.csv --service talk_ms --hung-up talk_ms=0 -d priority --extra-servers 1"
    line += " --infer-shifts 300000 --every 7200000 --draws 2 --format json --within"
    as_it_ran, in_ms = cli(f"{line} 20000").results
    _, in_seconds = cli(f"{line} 20s").results
    assert "range" not in json.dumps(as_it_ran)
    for summary in [in_ms["overall"], *in_ms["classes"].values(), *in_ms["intervals"]]:
        for figure in (summary["wait"], summary["sojourn"], *summary["shares"].values()):
            assert figure["range"][0] <= figure["mean"] <= figure["range"][1]
        assert {"p_abandon", "service_level"} <= summary["shares"].keys()
    ends = [result["overall"]["wait"]["range"] for result in (in_ms, in_seconds)]
    assert ends[0] == pytest.approx([1000 * end for end in ends[1]])


def test_the_table_and_the_page_show_it(cli):
    Path("log.csv").write_text(
        "arrival,service\n" + "".join(f"{i},{i % 3 * 0.7:.1f}\n" for i in range(99))
    )
    (run,) = replay(read_trace("log.csv"), ["fcfs"], scale_rates=1.3)
    shown = " to ".join(f"{end:.3g}" for end in run.overall.wait.range)
    assert shown in cli("replay log.csv --scale-rates 1.3 --report r.html").out
    assert all(text in Path("r.html").read_text() for text in (shown, "30 jobs are added"))
    assert " to " not in cli("replay log.csv --scale-rates 1.3 --draws 0").out


def test_staffing_plans_for_growth_and_keeps_the_overhead():
    trace = calls_of(CallCentre(erlangs=3, days=6, ringing=8))
    today, doubled = (design("staffing", trace, wait=20, scale_rates=f) for f in (1, 2))
    assert doubled.figures["offered_load"] == pytest.approx(
        2 * today.figures["offered_load"], rel=0.02
    )
    assert doubled.figures["servers"] > today.figures["servers"] + 2
    assert "--overhead" in doubled.commands[0]
