"""Rows that stand for several jobs: a batch, or a task that recurs."""

import math
from fractions import Fraction
from pathlib import Path

import hypothesis
import polars as pl
import pytest
from hypothesis import strategies as st

from said import codes, said
from waitline import InputError, inspect, read_trace, replay

TRAYS = "arrival,items\n0,4\n5,2\n10,3\n"
TASKS = "Task,Period,Execution Time,Priority\nT1,50,25,1\nT2,80,35,2\n"


def test_trays(cli):
    # The first tray's jobs wait 0, 0, 3 and 3, the second's 1 and 1, and the third's 0, 0 and 3.
    Path("trays.csv").write_text(TRAYS)
    outcome = cli("replay trays.csv --batch items --fill-service det:3 --servers 2 -d fcfs --exact")
    assert "11/9" in outcome.out
    assert "warning" not in outcome.err


def test_each_job_of_a_batch_draws_its_own_fill(read):
    fills = {"fill_service": "exp:3", "fill_patience": "exp:9", "seed": 4}
    text = "id,arrival,service,class,n\nA,0,,x,2\nB,1,1,y,0\nC,5,2,y,2\nD,7,,x,1\nTotal,,3,,5"
    batched = read(text, batch="n", **fills)
    spelt_out = read("arrival,service\n0,\n0,\n5,2\n5,2\n7,\n", **fills)
    for name in ("arrival", "service", "patience"):
        assert list(getattr(batched, name)) == list(getattr(spelt_out, name))
    assert list(batched.id) == ["A#1", "A#2", "C#1", "C#2", "D#1"]
    assert list(batched.job_class) == list("xxyyx")
    assert said(batched, "drawn", "service of 3 job")
    assert said(batched, "rows-left-out", "1 row")


def test_a_batch_comes_after_one_gap(read):
    text = "gap,service,n\n1,1,0\n2,1,1\n3,1,many\n4,1,2\n"
    assert list(read(text, batch="n", skip_bad_rows=True).arrival) == [3, 10, 10]
    assert len(read(TRAYS, batch="items - 1", service="1")) == 6


def test_rate_monotonic_misses_a_deadline_that_edf_meets(read):
    # Silberschatz's example. T2's first job runs from 25 to 50 and from 75 to 85.
    tasks = read(TASKS, repeat="Period")
    assert len(tasks) == 400 // 50 + 400 // 80
    run = replay(tasks, "priority:preempt=yes")
    late = run.departure > tasks.deadline
    assert (list(tasks.id[late]), list(run.departure[late])) == (["T2#1"], [85])
    assert (replay(tasks, "edf").departure <= tasks.deadline).all()


def test_periods_stay_exact():
    frame = pl.DataFrame({"period": ["1/3", "0.5"], "service": ["1/7", "0.1"]})
    tasks = read_trace(frame, repeat="period")
    run = replay(tasks, "fcfs", exact=True)
    starts = [0, Fraction(1, 7), Fraction(1, 3), Fraction(1, 2), Fraction(2, 3)]
    sizes = [Fraction(1, n) for n in (7, 10, 7, 10, 7)]
    assert list(run.departure) == [start + size for start, size in zip(starts, sizes, strict=True)]


@pytest.mark.parametrize(
    ("text", "until", "arrivals", "deadlines"),
    [
        ("p,service\n4,1\n6,1", 8, [0, 0, 4, 6], [4, 6, 8, 12]),
        ("p,service,deadline\n2,1,1\n4,1,", None, [0, 0, 2], [1, 4, 3]),
        ("arrival,p,service,deadline\n5,4,1,3", "10", [5, 9], [8, 12]),
        ("arrival,p,service\n0,2,1\n1,,1\n9,1,1", 3, [0, 1, 2], [2, math.inf, 4]),
        ("p,service\n20ms,500us", "0.05s", [0, 0.02, 0.04], [0.02, 0.04, 0.06]),
        ("arrival,p,service\n1:00,30min,5min", "2:00", [3600, 5400], [5400, 7200]),
        ("arrival,p,service\n1:00,30min,5min", "1h", [3600, 5400], [5400, 7200]),
    ],
)
def test_releases_and_deadlines(read, text, until, arrivals, deadlines):
    tasks = read(text, repeat="p", until=until)
    assert (list(tasks.arrival), list(tasks.deadline)) == (arrivals, deadlines)


def test_a_deadline_beside_a_phase_is_questioned(read):
    text = "arrival,p,service,deadline\n1,4,1,3"
    assert said(read(text, repeat="p"), "role-doubtful", '"arrival" + "deadline"')
    tasks = read(text, repeat="p", deadline='"arrival" + "deadline"')
    assert (list(tasks.deadline), "role-doubtful" in codes(tasks)) == ([4], False)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("n,service\n1,1\n1.5,1", {"batch": "n"}, "line 3: batch is 1.5"),
        ("n,service\n1,1\n1e12,1", {"batch": "n"}, "at line 3"),
        ("p,service\n1,1\n0,1", {"repeat": "p"}, "line 3: period is '0'"),
        ("p,service\n1009,1\n1013,1\n1019,1", {"repeat": "p"}, "until="),
        ("p,service\n1,1", {"repeat": "p", "until": 1e12}, "earlier until"),
        ("p,service\n1,1", {"until": 5}, "repeat="),
        ("n,service\n1,1", {"batch": "n", "count": "n"}, "not both"),
    ],
)
def test_what_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.thinned
@pytest.mark.parametrize(
    "command", ["inspect", "fit", "design staffing --wait 9", "design room --loss 0.5"]
)
def test_every_command_that_reads_a_log_takes_them(cli, command):
    Path("tasks.csv").write_text(TASKS)
    outcome = cli(f"{command} tasks.csv --repeat Period --until 200 --batch Priority")
    assert outcome.code == 0, outcome.err
    assert "10 in all" in outcome.out + outcome.err  # 4 jobs of T1, and 3 pairs of T2
    assert command == "fit" or "--until 200" in outcome.out  # in the command that it prints


def test_inspect_shows_the_roles():
    frame = pl.DataFrame({"period (ms)": [2, 3], "service (us)": [1, 1], "n": [1, 2]})
    found = inspect(frame, repeat="period (ms)", batch="n")
    assert [column["role"] for column in found["columns"]] == ["repeat", "service", "batch"]
    assert list(read_trace(frame, **found["options"]).arrival * 1000) == [0, 0, 0, 2, 3, 3, 4]


@pytest.mark.slow
@hypothesis.settings(max_examples=60)
@hypothesis.given(
    st.lists(st.tuples(*[st.integers(1, 12)] * 3), min_size=1, max_size=4),
    st.sampled_from([1, 3, 10]),
    st.integers(13, 40),
)
def test_the_jobs_are_those_of_a_naive_clock(tasks, scale, until):
    cells = [(f"{first}/{scale}", f"{period}/{scale}", n) for first, period, n in tasks]
    frame = pl.DataFrame(cells, ["arrival", "p", "n"], orient="row")
    options = {"repeat": "p", "batch": "n", "until": Fraction(until, scale), "foot": 0}
    trace = read_trace(frame, fill_service="det:1", **options)
    naive = [
        (tick / scale, (tick + period) / scale)
        for tick in range(until)
        for first, period, n in tasks
        for _ in range(n)
        if tick >= first and (tick - first) % period == 0
    ]
    assert list(zip(trace.arrival, trace.deadline, strict=True)) == naive
