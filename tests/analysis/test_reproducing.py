"""From a log's own waits: its shifts, its patience, and how well a replay matches it."""

import csv
import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from said import said, warns
from systems import CallCentre, calls_of
from waitline import JobClass, Model, Trace, fit, read_trace, replay, sample
from waitline.distributions.survival import KaplanMeier
from waitline.messages import muted

ROSTER = [(0, 3), (120, 8), (240, 5), (300, 10), (420, 4)]
RATES = [(0, 1), (120, 2.7), (240, 1.7), (300, 3.3), (420, 1.3)]


def logged(spec="fcfs", jobs=5000, patience="exponential:mean=6", **station):
    """What a call centre would log of a simulation, in minutes."""
    calls = JobClass(rate=RATES, service="lognormal:mean=3:cv=1", patience=patience)
    trace = sample(Model([calls], 10, period=480), jobs, seed=1)
    run = replay(trace, spec, **station or {"shifts": ROSTER, "period": 480})
    served = run.outcome == "served"
    columns = {"arrival": trace.arrival, "service": trace.service * served, "wait": run.wait}
    return pl.DataFrame(columns | {"gone": 1 - served})


def rows(path):
    return [
        (float(r["from"]), int(r["servers"]), r["evidence"])
        for r in csv.DictReader(Path(path).read_text().splitlines())
    ]


def on_duty(time):
    return [count for start, count in ROSTER if start <= time % 480][-1]


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["fcfs", "lcfs"])
def test_a_known_roster_is_recovered(cli, spec):
    logged(spec).write_csv("log.csv")
    command = f"replay log.csv -d {spec} --hung-up gone=1 --infer-shifts 20 --shifts-out s.csv"
    assert cli(f"{command} --period 480").code == 0
    assert rows("s.csv") == [(time, on_duty(time), "seen") for time in range(0, 480, 20)]
    found = json.loads(cli(f"{command} --format json").out)
    seen = [(count, on_duty(time)) for time, count, why in rows("s.csv") if why == "seen"]
    assert np.mean([ours == true for ours, true in seen]) > 0.98
    assert abs(found["reproduction"]["error"]) < 0.02
    again = cli(f"replay log.csv -d {spec} --hung-up gone=1 --shifts s.csv --format json")
    assert again.results == found["results"]


def test_where_nobody_waits_it_is_a_lower_bound(cli):
    Path("log.csv").write_text("arrival,service,wait\n0,4,0\n1,4,0\n2,1,2\n200,3,0\n")
    line = "replay log.csv -d fcfs --infer-shifts 100"
    outcome = cli(f"{line} --shifts-out s.csv")
    assert rows("s.csv") == [(0, 2, "seen"), (100, 0, "lower bound"), (200, 1, "lower bound")]
    assert outcome.out.startswith("fcfs gives each of the log's 4 waits exactly.")
    note = cli(f"{line} --format json").messages["shifts-inferred"]
    assert all(fact in note for fact in ("lower bound", "1 of the 2", "--shifts-out"))


def test_the_errors_by_hand():
    trace = Trace([0, 1, 2], [4, 2, 1], logged_wait=np.array([0.0, 4, 6]))
    with warns("not-reproduced", "fcfs"):
        found = replay(trace, "fcfs").reproduction
    assert (found.wait, found.logged_wait) == pytest.approx((7 / 3, 10 / 3))
    assert (found.error, found.exact) == (pytest.approx(-0.3), False)
    assert replay(Trace([0], [1]), "fcfs").reproduction is None


def doubt(log, spec="fcfs", servers=1, **reading):
    with muted("not-reproduced"):
        run = replay(read_trace(log, **reading), spec, servers)
    assert said(run, "not-reproduced") == (run.reproduction.doubt is not None)
    return run.reproduction.doubt


def test_the_likely_cause_is_named():
    steady = logged(patience=None, servers=9)
    assert doubt(steady, servers=9) is None
    assert "servers=9" in doubt(steady, servers=2)
    assert "hung_up=" in doubt(logged(servers=6), servers=6)
    assert "infer_shifts=" in doubt(logged(), servers=6, hung_up="gone = 1")
    assert "arrival=" in doubt(steady, servers=9, arrival="arrival + wait")
    assert "'sjf'" in doubt(logged("sjf", patience=None, servers=7), servers=7)


def test_a_run_that_is_meant_to_differ_is_not_said_to_fail():
    steady = read_trace(logged(patience=None, servers=9))
    assert said(replay(steady, servers=12), "what-if", "servers=9", level="note")
    with warns("fewer-servers", "servers=9", "extra_servers=-2"):
        assert not said(replay(steady, servers=7), "not-reproduced")
    for asked in ({"extra_servers": -2}, {"scale_rates": 1.3}, {"load": 0.9}):
        assert not said(replay(steady, servers=9, draws=0, **asked), "not-reproduced")
    changing = read_trace(logged(), hung_up="gone = 1")
    plan = [(time, count + 2) for time, count in ROSTER]
    assert said(replay(changing, shifts=plan, period=480, draws=0), "what-if", "infer_shifts")
    assert not said(replay(changing, shifts=ROSTER, period=480), "what-if")


def failures(run):
    return {
        (check["figure"], check["of"]) for check in run.reproduction.checks if not check["passed"]
    }


def test_a_wrong_rule_fails_though_its_mean_is_right():
    trace = calls_of(CallCentre(erlangs=3, days=8))
    right = replay(trace, "priority", infer_shifts="5min")
    assert right.reproduction.passed
    assert len(right.reproduction.checks) == 8
    with warns("not-reproduced", "class 1", "'priority'"):
        wrong = replay(trace, "priority:order=descending", infer_shifts="5min")
    assert abs(wrong.reproduction.error) < 0.25
    assert {("mean wait", "class 1"), ("order of service", "all jobs")} <= failures(wrong)


def test_the_tail_and_the_hang_ups_can_fail():
    with muted():
        by_order = replay(logged("lcfs", patience=None, servers=8), "fcfs", 8)
        patient = replay(logged(servers=5), servers=5, hung_up="gone = 1", fill_patience="det:1e-3")
    assert ("p95 wait", "all jobs") in failures(by_order) or (
        "service level",
        "all jobs",
    ) in failures(by_order)
    assert ("mean wait", "all jobs") not in failures(by_order)
    assert ("share that abandons", "all jobs") in failures(patient)


def test_the_gap_is_traced_to_the_jobs_that_have_it():
    """Nobody waits for a server, but one job in five asks for six hours and is held for one."""
    asked = np.where(np.arange(500) % 5, 600, 6 * 3600)
    log = {"arrival_s": np.arange(500) * 10**4, "service_s": 100, "asked_s": asked}
    log["wait_s"] = np.where(asked > 600, 3600, 0)
    with warns("not-reproduced", "20% of the jobs"):
        found = replay(pl.DataFrame(log), estimate="asked_s").reproduction
    assert found.gap == {"of": "jobs that ask for over 15 min", "jobs": 0.2, "gap": 1}


def test_an_option_that_is_given_is_not_advised():
    log = logged("sjf")
    with muted():
        run = replay(log, "fcfs", hung_up="gone = 1", infer_shifts=5)
    assert run.reproduction.doubt
    assert not any(name in run.reproduction.doubt for name in ("infer_shifts", "hung_up", "step"))


def test_a_fit_is_set_beside_the_logged_waits():
    calls = JobClass(rate=0.6, service="exponential:mean=1")
    jobs = sample(Model([calls]), 3000, seed=1)
    trace = Trace(jobs.arrival, jobs.service, logged_wait=replay(jobs).wait)
    assert said(fit(trace), "fit-against-log", f"{trace.logged_wait.mean():.3g}", level="note")
    assert said(fit(trace, 2), "fit-against-log", level="warning")
    assert "as logged" not in fit(trace).to_toml()


def test_the_warning_is_printed(cli):
    logged(patience=None, servers=9).write_csv("log.csv")
    line = "replay log.csv -d fcfs --servers 2"
    text = cli(f"{line} --format json").messages["not-reproduced"]
    outcome = cli(f"{line} --report r.html")
    assert outcome.out.startswith("fcfs gives a mean wait of")
    assert f"warning: {text}" in outcome.err
    assert "--servers 9" in Path("r.html").read_text()


def test_kaplan_meier_by_hand():
    """100 at risk. 10 leave at 1, 40 are served at 2, and 25 of the other 50 leave at 3."""
    counts = [10, 40, 25, 25]
    times, ended = np.repeat([1.0, 2, 3, 4], counts), np.repeat([True, False, True, False], counts)
    law = KaplanMeier.of(times, ended)
    assert np.exp(-law.hazards) == pytest.approx([0.9, 0.45])
    assert law.median == 3
    drawn = law.beyond(np.full(20_000, 2.0), np.random.default_rng(0))
    assert (drawn.min(), np.mean(drawn == 3)) == (3, pytest.approx(0.5, abs=0.02))


@pytest.mark.parametrize(
    ("patience", "quartiles"),
    [("exponential:mean=4", 4 * np.log([4 / 3, 2])), ("uniform:low=0:high=6", [1.5, 3])],
)
def test_patience_is_recovered_though_the_served_hide_theirs(patience, quartiles):
    log = logged(jobs=20_000, patience=patience, servers=5)
    trace = read_trace(log, hung_up="gone = 1")
    assert np.percentile(trace.patience, [25, 50]) == pytest.approx(quartiles, rel=0.05)
    assert (trace.patience >= trace.logged_wait).all()
    assert trace.service.mean() == pytest.approx(3, rel=0.03)
    endless = read_trace(log, hung_up="gone = 1", fill_patience="none").patience
    assert np.array_equal(np.isinf(endless), log["gone"] == 0)
