"""What a replay with timeouts and retries reports. The figures were worked out by hand."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from waitline import Sweep, Trace, replay
from waitline.facade import inner
from waitline.reports import charts
from waitline.reports.comparison import comparison
from waitline.reports.web.conclusion import conclusion
from waitline.reports.web.sweep_conclusion import sweep_conclusion
from waitline.results.flows import flows_of

pytestmark = pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")

# With these clients, the server works for job 1 from 0 to 3 and for job 2 from 3 to 5, when that
# times out. Job 3 has it from 5 to 6, and job 2's retry from 6 to 9.
THREE = Trace([0, 1, 2], [3, 3, 1])
CLIENTS = {"timeout": 4, "retries": 1, "backoff": 1}
FLAGS = "--timeout 4 --retries 1 --backoff 1"


def rows_of(runs):
    header, rows = comparison(runs)
    return [{key: cell for key, cell in zip(header, row, strict=True) if cell} for row in rows]


def test_the_table_has_the_outcome_and_the_work():
    # Uncancelled, job 2 runs from 3 to 6, job 3 until 7, and their retries until 10 and 11.
    (row,) = rows_of([replay(THREE, **CLIENTS | {"timeout": 4, "no_cancel": True})])
    assert (row["served"], row["attempts"]) == ("100.00%", "5")
    assert (row["goodput"], row["wasted work"]) == ("0.2727", "36.36%")
    (row,) = rows_of([replay(THREE, timeout=4)])
    assert (row["served"], row["timed out"], row["wasted work"]) == ("66.67%", "1", "33.33%")


def test_a_rate_has_the_unit_of_its_log_in_a_table_and_is_plain_in_csv(cli):
    Path("jobs.csv").write_text("arrival,service\n0,3\n1,3\n2,1\n")
    assert "0.3333/min" in cli(f"replay jobs.csv --unit min {FLAGS}").out
    out = cli(f"replay jobs.csv --unit min {FLAGS} --format csv --jobs-out each.csv").out
    row = next(csv.DictReader(io.StringIO(out)))
    found = [float(row[key]) for key in ("attempts", "goodput", "wasted_share", "timed_out")]
    assert found == pytest.approx([4, 3 / 9, 2 / 9, 0])
    jobs = csv.DictReader(Path("each.csv").read_text().splitlines())
    assert [job["attempts"] for job in jobs] == ["1", "2", "1"]


def test_wasted_work_counts_each_server_that_a_job_holds():
    wide = Trace([0, 10], [5, 1], width=[3, 1])
    assert replay(wide, "fcfs", 3, timeout=2).overall.wasted_share == pytest.approx(6 / 7)


@pytest.mark.parametrize("exact", [False, True])
def test_an_interval_has_the_figures_of_its_own_time(exact):
    run = replay(Trace([0, 1, 2, 12], [3, 3, 1, 1]), every=4, exact=exact, **CLIENTS)
    rows = [interval.to_dict() for interval in run.intervals]
    assert [row["jobs"] for row in rows] == [3, 0, 0, 1]
    assert [row["attempts"] for row in rows] == [3, 1, 0, 1]
    assert [row["goodput"] for row in rows] == [1 / 4] * 4
    assert [row["utilisation"] for row in rows] == [1, 1, 1 / 4, 1 / 4]
    assert [row["queue_length"] for row in rows] == [4 / 4, 1 / 4, 0, 0]
    assert [row["wasted_share"] for row in rows] == [1 / 4, 1 / 4, 0, 0]
    assert run.intervals[0].overall.goodput == 1 / 4


def test_an_interval_gives_no_waste_that_it_would_have_to_guess():
    run = replay(Trace([0, 1, 9], [4, 4, 1]), "ps", timeout=5, every=4)
    assert [interval.to_dict().get("wasted_share") for interval in run.intervals] == [None] * 3
    assert [interval.figures["utilisation"] for interval in run.intervals] == [1, 1 / 2, 1 / 4]


@pytest.mark.parametrize("rule", ["fcfs", "srpt", "ps"])
def test_the_flows_add_up_to_the_whole_replay(rule):
    rng = np.random.default_rng(0)
    trace = Trace(rng.integers(0, 80, 100), rng.integers(1, 4, 100))
    run = replay(trace, rule, 2, no_cancel=True, **CLIENTS)
    flows = flows_of(inner(run), None, np.arange(0, 700.0, 7))
    assert (flows.attempts.sum(), flows.served.sum()) == (run.attempts.sum(), run.overall.served)
    assert flows.useful.sum() + flows.wasted.sum() == pytest.approx(run.attempts @ trace.service)
    assert (flows.useful + flows.wasted).max() <= 2 * 7 + 1e-9
    if not flows.is_estimated:
        assert flows.useful.sum() == pytest.approx(trace.service[run.outcome == "served"].sum())


def test_the_queue_over_time_leaves_out_a_job_that_is_away():
    axes = Figure().subplots()
    charts.over_time(axes, [replay(Trace([0], bursts=[[1, 5, 2]]))])
    present, edges, _ = axes.patches[0].get_data()
    assert (present.tolist(), edges.tolist()) == ([1, 0, 1], [0, 1, 6, 8])


def test_no_rule_is_praised_for_the_waits_of_jobs_that_it_fails():
    trace = Trace(np.arange(10), np.full(10, 2))
    patient, hasty = replay(trace, timeout=20), replay(trace, "lcfs", timeout=20, limit=1)
    assert hasty.overall.wait.mean < patient.overall.wait.mean
    said = conclusion([hasty, patient])
    assert said.startswith("fcfs serves the most jobs: 100.0%, against 50.0% under lcfs")
    assert "change" not in rows_of([patient, hasty])[1]
    assert "change" in rows_of(replay(trace, ["fcfs", "lcfs"], timeout=50))[1]


def test_the_verdict_names_the_class_that_fails_more():
    # At each instant two of a and one b arrive. In 2.5 there is time for b, or for both of a.
    arrival, sizes = np.repeat(np.arange(40) * 10, 3), np.tile([2, 1, 1], 40)
    trace = Trace(arrival, sizes, np.tile(["b", "a", "a"], 40))
    said = conclusion(replay(trace, ["fcfs", "sjf"], timeout=2.5))
    assert "sjf serves the most jobs: 66.7%, against 33.3% under fcfs" in said
    assert "class b: 0.0% served under sjf, in place of 100.0%" in said


@pytest.mark.parametrize(("lost", "wins"), [(0.3, False), (0.05, True)])
def test_a_sweep_has_no_winner_that_fails_more_clients(lost, wins):
    means = {
        ("fcfs", "wait"): 4,
        ("fcfs", "p_timed_out"): 0.1,
        ("codel", "wait"): 1,
        ("codel", "p_timed_out"): 0,
        ("codel", "p_lost"): lost,
    }
    common = {"retries": 2, "class": "", "predicted": None}
    rows = [
        common | {"discipline": rule, "figure": name, "mean": m, "ci95_low": m, "ci95_high": m}
        for (rule, name), m in means.items()
    ]
    for name in ("wait", "p_timed_out"):
        said = sweep_conclusion(Sweep(("retries",), tuple(rows), ()), name)
        assert said.startswith("codel is clearly best") == wins
        assert "under fcfs (90.0% served)" in said


@pytest.mark.slow
def test_the_page_and_the_picture_chart_the_attempts_of_each_rule(cli):
    Path("jobs.csv").write_text("arrival,service\n" + "".join(f"{t},2\n" for t in range(300)))
    words = f"replay jobs.csv -d fcfs -d ps {FLAGS} --no-cancel --report r.html --plot p.svg"
    assert cli(words).code == 0
    for text in (Path("r.html").read_text(), Path("p.svg").read_text()):
        assert re.findall(r">(Attempts|Work) under (\w+)", text) == [
            (chart, rule) for rule in ("fcfs", "ps") for chart in ("Attempts", "Work")
        ]
        assert "servers at work, estimated" in text
    assert "Predictions" not in Path("r.html").read_text()
    assert cli(f"replay jobs.csv {FLAGS} --every 50 --plot p.svg").code == 0
    assert "Goodput" in Path("p.svg").read_text()
