"""Rows that alternate service and time away."""

import datetime
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

from said import codes, said
from waitline import InputError, fit, inspect, read_trace, replay

COURSE = (
    "Process,Arrival Time,CPU Burst,I/O Burst,CPU Burst 2\n"
    "P1,0,3,2,2\nP2,0,2,4,1\nP3,2,1,3,2\nP4,5,2,2,1\n"
)
COLUMNS = "CPU Burst,I/O Burst,CPU Burst 2"


def bursts_of(trace):
    return [list(lengths) for lengths in trace.bursts]


def test_a_course_s_exercise(read):
    # Under fcfs: P1 0-3, P2 3-5, P3 5-6, P4 6-8, P1 8-10, P2 10-11, P3 11-13 and P4 13-14.
    trace = read(COURSE, bursts=COLUMNS)
    assert list(replay(trace, "fcfs").departure) == [10, 11, 13, 14]
    assert list(replay(trace, "srpt").departure) == [14, 7, 11, 12]
    assert not [message for message in trace.messages if message.level == "warning"]


@pytest.mark.parametrize(
    ("text", "options", "advised"),
    [
        (COURSE, {}, COLUMNS),
        ("cpu,io,cpu,io,cpu\n1,2,3,4,5\n2,-,-,-,-", {}, "cpu,io,cpu_3,io_4,cpu_5"),
        ("a,cpu1,cpu2,cpu3,io1,io2\n0,1,2,3,4,5", {"service": "cpu1"}, "cpu1,io1,cpu2,io2,cpu3"),
        (
            "cpu1,io1,cpu2,io2,cpu3\n1,2,3,4,5",
            {"bursts": "cpu1,io1,cpu2"},
            "cpu1,io1,cpu2,io2,cpu3",
        ),
        ("service,bursts\n5,3 2 2", {}, "bursts"),
    ],
)
def test_bursts_that_are_left_out_get_a_warning(read, text, options, advised):
    assert said(read(text, **options), "column-unused", f"bursts={advised!r}")
    assert "column-unused" not in codes(read(text, bursts=advised))


def test_a_file_with_no_other_service_needs_no_option(read):
    # A waits from 7 to 8, and B from 1 to 3 and from 9 to 10.
    trace = read("id,arrival,cpu1,io,cpu2\nA,0,3,4,2\nB,1,5,1,1")
    assert list(replay(trace, "fcfs").wait) == [1, 3]
    assert bursts_of(read("id,bursts\nA,3 4 2\nB,5")) == [[3, 4, 2], [5]]
    assert read("service,bursts\n5,3 2 2").bursts is None


@pytest.mark.thinned
@pytest.mark.parametrize("padding", [",", "-,-", "\u2013,\u2014", "0,0", "0,", ",0", "N/A,N/A"])
def test_a_row_may_have_fewer_bursts(read, padding):
    trace = read(f"a,b,c\n3,0,2\n5,{padding}", bursts=["a", "b", "c"])
    assert bursts_of(trace) == [[3, 0, 2], [5]]
    assert list(trace.arrival) == [0, 0]


@pytest.mark.thinned
@pytest.mark.parametrize(
    "cell", ["3.5 2 1", "3.5,2,1", "3.5, 2, 1", "3.5;2;1", "[3.5, 2, 1]", "3,5 2 1", "7/2 2 1 0 0"]
)
def test_one_column_may_list_them(read, cell):
    trace = read(f'arrival,b\n0.5,"{cell}"\n1,4', bursts="b")
    assert (bursts_of(trace), list(trace.arrival)) == ([[3.5, 2, 1], [4]], [0.5, 1])


def test_lists_in_json_and_frames(read, tmp_path):
    lists = [[3.5, 2.0, 1.0], [4.0]]
    rows = [{"arrival": 0, "b": lengths} for lengths in lists]
    assert bursts_of(read(json.dumps(rows), bursts="b")) == lists
    pl.DataFrame(rows).write_parquet(tmp_path / "jobs.parquet")
    spans = [[datetime.timedelta(seconds=time) for time in lengths] for lengths in lists]
    arrays = pd.DataFrame(rows)
    sources = [tmp_path / "jobs.parquet", pl.DataFrame(rows), arrays, pl.DataFrame({"b": spans})]
    for source in sources:
        assert bursts_of(read_trace(source, bursts="b")) == lists
    thirds = pd.DataFrame({"b": [np.array([1 / 3, 2, 1]), np.ones(1)]})
    assert read_trace(thirds, bursts="b").bursts[0][0] == 1 / 3


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("text", "options", "seconds"),
    [
        ("a (ms),b (s),c (ms)\n500,2,250", {"bursts": "a (ms),b (s),c (ms)"}, [0.5, 2, 0.25]),
        ("a,b,c\n500ms,2s,0:03", {"bursts": "a,b,c"}, [0.5, 2, 3]),
        ("a,b,c\n500ms,2,3ms", {"bursts": "a,b,c"}, [0.5, 0.002, 0.003]),
        ("a,b,c\n500,2,250", {"bursts": "a,b,c", "unit": "bursts=ms,b=s"}, [0.5, 2, 0.25]),
        ("arrival,b\n1s,500 ms 2 s 1min", {"bursts": "b"}, [0.5, 2, 60]),
        ("arrival (s),b (ms)\n1,500 2 250", {"bursts": "b (ms)"}, [0.5, 0.002, 0.25]),
        ("id,b\nx,1h 5m;3s 2ms;2s;", {"bursts": "b"}, [3900, 3.002, 2]),
        ("t,io\n10,3", {"bursts": "0.2*t, greatest(io, 1), 0.8*t"}, [2, 3, 8]),
        ('"a, b",io\n10,3', {"bursts": ["a, b", "io", "a, b"]}, [10, 3, 10]),
        ("P1,0,3,2,1\nP2,0,3,2,1", {"bursts": "3,4,5", "arrival": "2"}, [3, 2, 1]),
    ],
)
def test_units_and_expressions(read, tmp_path, text, options, seconds):
    assert bursts_of(read(text, **options))[0] == seconds
    pinned = inspect(tmp_path / "jobs.csv", **options)["options"]
    assert bursts_of(read(text, **pinned))[0] == seconds


def test_fractions_stay_exact():
    for cells in ({"a": "1/3", "b": "0.1", "c": "1/7"}, {"a": "1/3 0.1 1/7"}):
        run = replay(read_trace(pl.DataFrame(cells), bursts=list(cells)), "fcfs", exact=True)
        assert run.departure[0] == Fraction(1, 3) + Fraction(1, 10) + Fraction(1, 7)


def test_bursts_follow_their_rows(read):
    text = "arrival,b,n,p\n9,1 2 3,1,\n7,x,1,\n5,4 5,1,\n3,6,0,\n2,9 9 9,1,\n0,7 8 9,2,10"
    options = {"where": "arrival != 2", "skip_bad_rows": True, "batch": "n"}
    trace = read(text, bursts="b", repeat="p", until=20, **options)
    assert list(trace.arrival) == [0, 0, 9, 10, 10]
    assert bursts_of(trace) == [[7, 8, 9]] * 2 + [[1, 2, 3]] + [[7, 8, 9]] * 2
    once = read(text, bursts="b", **options)
    assert bursts_of(once.at_load(0.5)) == bursts_of(once)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_fit_keeps_the_bursts_apart(read):
    assert fit(read(COURSE, bursts=COLUMNS)).model.classes[0].return_chance > 0


def test_nothing_is_inferred_from_the_waits_of_jobs_with_bursts(read):
    text = "arrival,a,b,c,start,end,wait\n0,3,4,2,0,10,1\n1,5,1,1,3,11,3"
    assert read(text, bursts="a,b,c").logged_wait is None
    assert list(read(text, bursts="a").logged_wait) == [1, 3]


def test_an_empty_last_burst_is_questioned(read):
    trace = read("a,b,c\n1,1,1\n3,2,0", bursts="a,b,c")
    assert bursts_of(trace)[1] == [3, 2, 0]
    assert said(trace, "empty-burst", "line 3")


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b,c\n1,1,1\n3,2,", {}, "line 3: time away 1, in 'b', is '2', and no burst follows"),
        ("a,b,c\n1,1,1\n3,-,2", {}, "line 3: time away 1, in 'b', is missing"),
        ("a,b,c\n1,1,1\n,2,2", {}, "line 3: burst 1, in 'a', is missing"),
        ("a,b,c\n1,1,1\n2,2,2\n3,2,x", {}, "line 4: burst 2, in 'c', is 'x'"),
        ("a,b,c\n1,1,1\n3,-2,1", {}, "line 3: .* 0 or more"),
        ("a,b,c\n1,1,1\n3,inf,1", {}, "line 3: .* finite"),
        ("a,b,c\n1,2024-03-05,1", {}, "'b' holds dates"),
        ("i,a\nx,1 1 1\ny,1 2 3 4", {"bursts": "a"}, "line 3: time away 2, in 'a', is '4'"),
        ("i,a\nx,1 1 1\ny,", {"bursts": "a"}, "line 3: burst 1, in 'a', is missing"),
        ("a,b,c,end\n1,1,1,9:00:05", {}, "does not show when a job came"),
        ("a,b,d\n1,1,1", {}, "bursts: .*column 'c'"),
        ("a,b,c\n1,1,1", {"bursts": "a,,c"}, "empty name"),
        ("a,b,c\n1,1,1", {"bursts": [[1, 1, 1]]}, "names columns"),
        ("a,b,c\n1,1,1", {"service": "a"}, "not both"),
    ],
)
def test_what_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **{"bursts": "a,b,c"} | options)


def test_inspect_shows_the_roles_and_pins_them(cli):
    Path("jobs.csv").write_text(COURSE.replace(" Burst", "_Burst").replace(" 2", "_2"))
    found = json.loads(cli("inspect jobs.csv --bursts c3,c4,c5 --format json").out)
    roles = [column["role"] for column in found["columns"]]
    assert roles == ["id", "arrival", "burst 1", "time away 1", "burst 2"]
    assert "--bursts CPU_Burst,I/O_Burst,CPU_Burst_2" in found["command"]


@pytest.mark.thinned
@pytest.mark.parametrize("kind", ["csv", "tsv", "csv.gz", "json", "jsonl", "parquet", "xlsx"])
def test_written_jobs_read_back_with_their_bursts(cli, kind):
    Path("jobs.csv").write_text("arrival,b\n0,3 200 100\n1,0.1\n2,1.25 0.5 2 3 1\n")
    assert cli(f"replay jobs.csv --bursts b -d fcfs --jobs-out again.{kind}").code == 0
    again = read_trace(f"again.{kind}")
    assert bursts_of(again) == [[3, 200, 100], [0.1], [1.25, 0.5, 2, 3, 1]]
    assert bursts_of(read_trace(f"again.{kind}", **inspect(f"again.{kind}")["options"]))[1] == [0.1]
    assert not [message for message in again.messages if message.level == "warning"]


def test_a_name_that_the_header_repeats_means_each_column_in_turn(read):
    text = "cpu,io,cpu,io,cpu\n1,2,3,4,5"
    assert bursts_of(read(text, bursts="cpu,io,cpu,io,cpu")) == [[1, 2, 3, 4, 5]]
    assert bursts_of(read("cpu,io\n1,2", bursts="cpu,io,cpu")) == [[1, 2, 1]]
    with pytest.raises(InputError, match="3 times, but 2 columns"):
        read("cpu,io,cpu\n1,2,3", bursts="cpu,io,cpu,io,cpu")


def test_a_constant_first_burst_is_not_called_the_service(read):
    trace = read("io1,cpu,io2\n2,7,1", bursts="0,io1,cpu,io2,0")
    assert said(trace, "roles", "burst 1 is 0")
    assert not said(trace, "roles", "service is 0")
