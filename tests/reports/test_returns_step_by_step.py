"""The views of single jobs, where those come back. The schedules were worked out by hand."""

import html
import json
import re
from pathlib import Path

import pytest

from waitline import Trace, replay
from waitline.reports import schedule_charts
from waitline.reports.lanes import Lanes, State
from waitline.reports.stepwise import Stepwise
from waitline.reports.web.stepper import stepper

BURSTS = "id,arrival,bursts\nP1,0,3 2 2\nP2,1,2 4 1 3 1\nP3,2,1\n"
THREE = Trace([0, 1, 2], [3, 3, 1], id=["A", "B", "C"])


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("io.csv").write_text(BURSTS)
    Path("three.csv").write_text("id,arrival,service\nA,0,3\nB,1,3\nC,2,1\n")


def uncancelled():
    return replay(THREE, "fcfs", timeout=4, retries=1, backoff=1, no_cancel=True)


def lines_of(run, width=20):
    return Stepwise(run).gantt(width).split("\n")[2:]


def events_of(run):
    rows = Stepwise(run).explanation(None).split("\n")[2:]
    return [tuple(re.split(r" {2,}", row.strip())[:2]) for row in rows]


def test_the_table_of_bursts(cli):
    (found,) = cli("replay io.csv -d fcfs --per-job --exact --format json").results
    keys = ("bursts", "away", "turnaround", "waiting", "response")
    assert [found["per_job"][1][key] for key in keys] == [[*"24131"], "7", "13", "2", "2"]
    assert (found["context_switches"], found["idle_time"]) == (5, "4")
    shown = cli("replay io.csv -d fcfs --per-job --servers 2").out
    assert "2 (4) 1 (3) 1" in shown
    assert "idle time: 14\nutilisation: 41.67%" in shown  # 10 of twice 12


def test_a_rescaled_run_has_all_its_lengths_in_one_unit(cli):
    Path("minutes.csv").write_text(BURSTS.replace("arrival,bursts", "arrival_min,bursts_min"))
    asked = "replay minutes.csv --bursts bursts_min -d fcfs --per-job --within 30s"
    (found,) = cli(f"{asked} --format json").results
    first = found["per_job"][0]
    assert (first["bursts"], first["away"], found["idle_time"]) == ([180, 120, 120], 120, 240)
    assert "3 (2) 2 min" in cli(asked).out


def test_the_chart_and_the_story_of_bursts():
    run = replay("io.csv", "fcfs")
    assert lines_of(run)[:3] == ["P1  ███~~·██", "P2   ··██~~~~█~~~█", "P3    ···█"]
    assert ("5", "P2 leaves for 4 of time away; P1 comes back for burst 2") in events_of(run)
    assert schedule_charts.spans_of(Lanes.of(run))[1, State.AWAY] == [[5, 9], [10, 13]]


def test_attempts_that_overlap_are_told_apart():
    run = uncancelled()
    assert lines_of(run) == [
        "A   ███",
        "B    ··██░",
        "B#2      _·███",
        "C     ····░",
        "C#2       _···█",
        "█ in service",
        "· waiting",
        "_ backing off",
        "░ served in vain",
        "1 cell = 1",
    ]
    assert events_of(run)[4:6] == [
        ("5", "B times out but is not cancelled, and its client backs off until 6"),
        ("6", "B ends in vain, wasting 3; B retries as B#2"),
    ]
    rows = Stepwise(run).jobs()["per_job"]
    assert [(row["attempts"], row["wasted"]) for row in rows] == [(1, 0), (2, 3), (2, 1)]


def test_a_cancelled_attempt_and_one_that_is_turned_away():
    run = replay(THREE, "fcfs", timeout=4)
    assert lines_of(run)[1] == "B     ····████T"
    assert ("5", "B times out, wasting 2") in events_of(run)
    assert schedule_charts.failures_of(Lanes.of(run)) == {"times out": [(5, 1)]}
    events = events_of(replay(THREE, "fcfs", limit=1, retries=2, backoff=1.5))
    assert ("2.5", "B retries as B#2; B#2 is turned away, and backs off until 4") in events
    assert ("4", "B retries as B#3; B#3 is turned away") in events


def test_an_attempt_that_is_left_behind_may_outlast_the_next_burst():
    """Under lcfs, A's retry at 4 and its next burst at 5 both pass its first attempt."""
    trace = Trace([0, 1], bursts=[[4], [1, 0, 2]], id=["X", "A"])
    lanes = Lanes.of(replay(trace, "lcfs", timeout=2.5, retries=1, no_cancel=True, backoff=0.5))
    states = next(states for step, states in lanes.states() if step.time == 5)
    assert {lanes.name_of(visit): state for visit, state in states.items()} == {
        "A": State.WAITING_IN_VAIN,
        "A#2": State.SERVED,
        "X#2": State.WAITING,
    }


def test_wide_retries_are_packed():
    trace = Trace([0, 0], [2, 3], width=[2, 1], id=["A", "B"])
    run = replay(trace, "fcfs", servers=2, timeout=4, retries=1)
    assert lines_of(run, 30)[-3:] == ["1       AAAABBBBCCCCCC", "2       AAAA", "A=A, B=B, C=B#2"]


def test_the_stepper_shows_who_is_not_there():
    shows = re.search("data-shows='(.*?)'", stepper(uncancelled()))
    frames = json.loads(html.unescape(shows[1]))["frames"]
    assert [row[:2] for row in frames[4]["rows"]] == [
        ["B", "is served in vain"],
        ["C", "waits"],
        ["B#2", "backs off"],
    ]
    assert [row[:5] for row in frames[7]["rows"]][1] == ["C#2", "waits", "1", "1", "0"]


def test_the_cap_counts_visits(cli):
    result = cli("replay three.csv -d fcfs --timeout 0.5 --retries 200 --gantt")
    assert result.code == 2
    assert "at most 500 bursts and attempts" in result.err
    assert not schedule_charts.has_gantt(replay(THREE, "fcfs", timeout=0.5, retries=30))


def test_saved_jobs_keep_their_bursts_and_attempts(cli):
    cli("replay io.csv -d fcfs --timeout 2.5 --jobs-out saved.csv")
    header, first = Path("saved.csv").read_text().split("\n")[:2]
    assert header.endswith("outcome,bursts,away,attempts,wasted")
    assert first.endswith("timed-out,3 2 2,0,1,2.5")

    full = "replay three.csv -d fcfs --limit 1"
    cli(f"{full} --retries 2 --jobs-out saved.csv")  # which changes no time, with no backoff
    assert cli(f"{full} --retries 2 --expect saved.csv").code == 0
    result = cli(f"{full} --expect saved.csv")
    assert (result.code, "attempts is 1, not 3" in result.err) == (1, True)
