"""Overhead holds a server without being the job's service."""

import csv
from fractions import Fraction
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from said import codes, said, warns
from systems import CallCentre, Change, Cluster, WebService, calls_of, jobs_of
from waitline import InputError, Trace, fit, read_trace, replay
from waitline.inference.overhead import overhead_in
from waitline.messages import muted

SMALL = {"erlangs": 3, "days": 6}


@pytest.mark.parametrize("exact", [False, True])
def test_by_hand(exact):
    """The server is held from 0 to 7, from 7 to 12, and from 20 to 24. Job 3 gives up at 6."""
    trace = Trace([0, 1, 2, 20], [4, 2, 9, 1], patience=[None, None, 4, None])
    run = replay(trace, "fcfs", overhead=(1, 2), exact=exact, within=1)
    assert run.wait.tolist() == [1, 7, 4, 1]
    assert run.start[[0, 1, 3]].tolist() == [1, 8, 21]
    assert run.departure.tolist() == [5, 10, 6, 22]
    assert run.service.tolist() == [4, 2, 9, 1]
    assert run.overall.service_level == 0.5
    assert run.overall.utilisation == pytest.approx(16 / 24)


def test_a_fraction_of_a_tick_stays_exact():
    run = replay(Trace([0, 0], [1, 1]), "fcfs", overhead="0.1,0.2", exact=True)
    assert run.wait.tolist() == [Fraction(1, 10), Fraction(14, 10)]
    assert replay(Trace([0, 0], [1, 1]), "fcfs", overhead="0.1,0.2").wait.tolist() == [0.1, 1.4]


def test_its_lengths_may_have_units(cli):
    Path("log.csv").write_text("arrival_min,service_min\n0,4\n1,2\n")
    (bare,) = cli("replay log.csv --overhead 0.5,1 --format json").results
    (united,) = cli("replay log.csv --overhead 30s,1min --format json").results
    assert (bare["unit"], bare["overall"]["wait"]["mean"]) == ("min", (0.5 + 5) / 2)
    assert (united["unit"], united["overall"]["wait"]["mean"]) == ("s", (30 + 300) / 2)


def test_an_interval_counts_it_as_work():
    run = replay(Trace([0, 10], [4, 4]), "fcfs", overhead=(1, 2), every=10)
    assert [(part.offered_load, part.overall.utilisation) for part in run.intervals] == [
        (0.7, 0.7)
    ] * 2


@pytest.mark.parametrize("given", ["6", (1, 2, 3), "-1,0", "a,b"])
def test_what_is_no_pair_of_lengths_is_refused(given):
    with pytest.raises(InputError, match="overhead"):
        replay(Trace([0], [1]), overhead=given)


def test_it_is_refused_beside_speeds():
    with pytest.raises(InputError, match="speed"):
        replay(Trace([0], [1]), overhead=(1, 0), speeds=[2, 1])


@pytest.mark.parametrize(
    ("hidden", "before", "after"),
    [
        ({}, 0, 0),
        ({"breaks": 0.08}, 0, 0),
        ({"ringing": 6}, 6, 0),
        ({"ringing": 2.5, "spare": -0.5}, pytest.approx(2.5, abs=0.1), 0),
        ({"ringing": 9, "after_call": 40}, 9, pytest.approx(40, rel=0.3)),
    ],
)
def test_a_call_centre_s_is_found(hidden, before, after):
    found = overhead_in(calls_of(CallCentre(**SMALL, **hidden)))
    assert (found.before, found.after) == (before, after)


def test_a_cluster_s_is_found_and_a_replay_without_it_is_warned_of():
    trace = jobs_of(Cluster(nodes=16, submitted=1000, clean_up=300))
    with muted("not-reproduced"), warns("overhead-ignored", "0,300"):
        replay(trace, "backfill", 16)
    assert replay(trace, "backfill", 16, overhead="0,300").reproduction.exact


def test_a_ringing_that_varies_is_no_sign_of_a_queue():
    """Ten servers are never all at work, and each call rings for 3 to 9 seconds."""
    rng = np.random.default_rng(0)
    arrival, rings = np.cumsum(rng.exponential(60, 1000)), rng.uniform(3, 9, 1000)
    trace = Trace(arrival, rng.exponential(120, 1000), logged_wait=rings)
    run = replay(trace, "fcfs", infer_shifts=300)
    assert overhead_in(trace).before == pytest.approx(6, abs=0.4)
    assert "seen" not in {row["evidence"] for row in run.inferred_shifts if row["servers"]}


@pytest.mark.parametrize("servers", [1, -1])
def test_with_ringing_a_what_if_is_true_only_if_that_is_allowed_for(servers):
    centre = CallCentre(**SMALL, ringing=8)
    truth = centre.figure(1, Change(servers))
    asked = {"infer_shifts": "5min", "extra_servers": servers, "draws": 0}
    run = replay(calls_of(centre), "priority", **asked)
    assert run.overall.wait.mean == pytest.approx(truth, rel=0.15)
    assert said(run, "overhead-inferred", "8 s")
    with muted():
        without = replay(calls_of(centre), "priority", overhead=0, **asked)
    assert without.overall.wait.mean != pytest.approx(truth, rel=0.25)
    assert "overhead-inferred" not in codes(without)


def test_saved_shifts_keep_their_overhead(tmp_path):
    trace = calls_of(CallCentre(**SMALL, ringing=8))
    run = replay(trace, "priority", infer_shifts="5min")
    saved = tmp_path / "shifts.csv"
    with saved.open("w") as file:
        writer = csv.DictWriter(file, list(run.inferred_shifts[0]))
        writer.writeheader()
        writer.writerows(run.inferred_shifts)
    for shifts in (saved, run.inferred_shifts):
        assert np.array_equal(replay(trace, "priority", shifts=shifts).wait, run.wait)


def test_a_fit_with_inferred_shifts_has_it_in_the_service():
    trace = calls_of(CallCentre(**SMALL, ringing=8))
    found = fit(trace, arrivals="profile", infer_shifts="1h", exponential=True)
    assert found.model.classes[0].service.moment(1) == pytest.approx(trace.service.mean() + 8)


def test_none_is_found_in_waits_that_were_derived():
    log = pl.DataFrame(WebService(workers=32, load=0.9, requests=4000, shares=True).log(2))
    trace = read_trace(log, sojourn="latency_s", logged_servers=32, logged_rule="shared")
    assert overhead_in(Trace(trace.arrival, trace.service, logged_wait=trace.logged_wait))
    assert not overhead_in(trace)
