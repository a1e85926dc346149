"""Each column is used or said to be unused, and the jobs that result must make sense."""

import json
import re
import warnings
from pathlib import Path

import polars as pl
import pytest

import waitline
from said import codes, cured, said, warns
from waitline import InputError, read_trace, replay
from waitline.messages import texts

DAY = "2024-05-06"


def lines(*rows):
    return "\n".join(rows)


HANDLED = {
    "plain": "arrival,Talk Time,Hold Time,ACW\n0,100,20,30\n5,60,0,15",
    "blanks": "arrival,talk,hold,wrap_up\n0,100,20,30\n5,60,,15",
    "dashes": "arrival,talk,hold,wrapUpTime\n0,100,20,30\n5,60,-,15",
    "clocks": "time,Talk,Hold,After Call Work\n9:00:00,1:40,0:20,0:30\n9:00:05,1:00,,0:15",
    "units": "arrival (s),talk (s),hold (s),wrap (s)\n0,100,20,30\n5,60,0,15",
    "a column of its own": "arrival,talk,hold,acw,handle time\n0,100,20,30,150\n5,60,0,15,75",
    "a sum by another name": "arrival,duration,spoken,hold,acw\n0,150,100,20,30\n5,75,60,0,15",
    "names run together": "arrival,TALKTIME,ANSHOLDTIME,ACWTIME\n0,100,20,30\n5,60,0,15",
    "work after the talk": "arrival,Talk Time,Hold Time,Work Time\n0,100,20,30\n5,60,0,15",
    "a mark for none": "arrival,talk,hold,acw\n0,100,20,30\n5,60,-1,15",
    "a total beside a duration": (
        "arrival,Duration,Total Talk,Total ACW,Total Handle\n0,150,120,30,150\n5,220,60,15,75"
    ),
    "a setting": "arrival,talk_time,wrapup_limit\n0,150,30\n5,75,30",
    "times held": "arrival,talk_time,Times Held\n0,150,3\n5,75,2",
    "a hold in the queue": "arrival,talk_time,queue_hold_time\n0,150,0\n5,75,145",
    "a clock": "arrival,talk_time,wrap_time\n9:00:00,0:02:30,9:02:50\n9:00:05,0:01:15,9:04:20",
    "holds that are counted": "arrival,talk,hold count,acw\n0,120,3,30\n5,60,2,15",
    "a hold that is the wait": "arrival,start,holdtime,talk,acw\n0,4,4,120,30\n5,154,149,60,15",
    "a hold in the call": "arrival,start,end,talk,hold,acw\n0,0,120,120,9,30\n5,150,210,60,7,15",
}


@pytest.mark.parametrize("name", HANDLED)
def test_handling_time_is_talk_hold_and_after_call_work(read, name):
    trace = read(HANDLED[name])
    assert list(trace.service) == [150, 75]
    assert texts(trace.messages, "warning") == ()


LEFT_OUT = {
    "beside a service that is given": (HANDLED["plain"], {"service": "Talk Time"}),
    "beside an expression": (HANDLED["blanks"], {"service": "talk + wrap_up"}),
    "in another unit": ("arrival (s),talk (min),wrap (s)\n0,2,30\n5,1,15", {}),
    "after the end": (
        f"start,end,wrap\n{DAY} 9:00,{DAY} 9:02,30\n{DAY} 9:05,{DAY} 9:06,15",
        {},
    ),
    "named unlike the talk": ("arrival,Talk Time,Wrap-up\n0,120,30\n5,60,15", {}),
    "a handling time": ("arrival,talk,handle time\n0,120,150\n5,60,75", {"service": "talk"}),
    "before the work": ("arrival,processing,setup\n0,120,30\n5,60,15", {}),
}


@pytest.mark.parametrize("name", LEFT_OUT)
def test_work_that_is_left_out_is_warned_of_with_a_cure_that_works(read, name):
    content, options = LEFT_OUT[name]
    assert list(cured(read, content, read(content, **options)).service) == [150, 75]


def test_a_plan_allows_for_all_the_work(cli):
    """100 calls in half an hour of 180 s each are 10 erlangs: Erlang's C asks for 14 agents."""
    rows = [f"{DAY} 9:{minute},100,120,20,40" for minute in ("00", "30")]
    Path("acd.csv").write_text(lines("Interval,Offered,Avg Talk Time,Avg Hold Time,Avg ACW", *rows))
    plan = "design staffing acd.csv --count Offered --level 0.8 --within 20s --format json"
    assert [row["steady_servers"] for row in json.loads(cli(plan).out)["intervals"]] == [14, 14]


@pytest.mark.parametrize("name", ["gpu_num", "numGPUs", "n_cores", "Node Count", "req_cpus"])
def test_a_width(read, name):
    content = lines(
        f"job,submit_time,duration,{name}", "a,0,100,4", "b,10,50,2", "c,20,40,4", "d,30,20,1"
    )
    assert said(read(content, service="duration"), "wide-jobs", f"width='{name}'")
    assert replay(read(content, width=name), "fcfs", servers=4).wait.mean() == 95
    assert list(read(content, pool=4).service) == [100, 25, 40, 5]
    assert "wide-jobs" not in codes(read(content, width="none"))


@pytest.mark.parametrize(
    "columns", ["node,7,3", "gpu_type,V100,A100", "period,Q1,Q2", "on hold,0,1", "io_bytes,9,7"]
)
def test_columns_that_only_look_alike(read, columns):
    name, first, second = columns.split(",")
    assert not texts(read(f"arrival,service,{name}\n0,4,{first}\n1,2,{second}").messages, "warning")


def test_a_period(read):
    content = "Task,Period,Execution Time,Deadline,Priority\nT1,50,25,50,1\nT2,80,35,80,2"
    assert said(read(content), "column-unused", "repeat='Period'")


def test_bursts(read):
    content = "Process,Arrival Time,CPU Burst,I/O Burst,CPU Burst 2\nP1,0,3,2,2\nP2,0,2,4,1"
    assert said(read(content), "column-unused", "'I/O Burst'", "'CPU Burst 2'")


def test_inspect_accounts_for_every_column(cli):
    Path("log.csv").write_text("who,arrival,talk,acw,cores,queue\nx,0,5,1,1,a\ny,1,4,2,1,a")
    where = "queue = 'a'"
    columns = waitline.inspect("log.csv", where=where)["columns"]
    assert {column["name"]: (column["used"], column["part_of"]) for column in columns} == {
        "who": (False, None),
        "arrival": (True, None),
        "talk": (True, "service"),
        "acw": (True, "service"),
        "cores": (False, None),
        "queue": (True, "where"),
        "talk + acw": (True, None),
    }
    shown = cli("inspect log.csv").out
    assert re.search(r"who +unused", shown)
    assert re.search(r"acw +in service", shown)
    nested = pl.DataFrame({"arrival": [0], "service": [1], "tags": [[1, 2]]})
    assert [column["used"] for column in waitline.inspect(nested)["columns"]] == [True, True, False]


@pytest.mark.parametrize(
    ("header", "rows", "parts"),
    [
        ("arrival,half", ["11:50,AM", "1:10,PM"], {"half": "arrival"}),
        ("arrival,day,week", ["9:00,5,1", "9:10,1,2"], {"week": "date"}),
        (
            "arrival,day,month,year",
            ["9:00,31,12,2023", "9:10,1,1,2024"],
            {"month": "date", "year": "date"},
        ),
    ],
)
def test_the_parts_of_a_date_are_used(cli, header, rows, parts):
    Path("log.csv").write_text(lines(f"{header},service", *(f"{row},60s" for row in rows)))
    columns = waitline.inspect("log.csv")["columns"]
    assert all(column["used"] for column in columns)
    assert {c["name"]: c["part_of"] for c in columns if c["name"] in parts} == parts


def test_a_load_near_nothing(read):
    content = lines("timestamp,tokens", *(f"{1000 * i + i * i},{50 + i}" for i in range(20)))
    assert said(read(content, service="tokens/100"), "unit-doubtful", "arrival=ms,service=s")
    for unit in ("s", "arrival=ms,service=s"):
        assert not texts(read(content, service="tokens/100", unit=unit).messages, "warning")


@pytest.mark.parametrize("far", ["9999-12-31 23:59:59", "2042-05-06 09:00", "2023-05-06 09:00"])
@pytest.mark.parametrize("count", [3, 40])
def test_a_row_far_from_the_rest(read, far, count):
    rows = [f"{DAY} 9:{i:02},30s" for i in range(count)]
    trace = read(lines("arrival,service", *rows[:2], f"{far},30s", *rows[2:]))
    assert said(trace, "far-row", "line 4", far)


def test_a_far_end_and_a_far_number(read):
    rows = [f"{DAY} 9:0{i},{DAY} 9:1{i}" for i in range(5)]
    assert said(read(lines("start,end", *rows, f"{DAY} 9:06,9999-12-31 0:00")), "far-row", "line 7")
    numbers = [f"{i},1" for i in range(12)]
    assert said(read(lines("arrival,service", *numbers, "99999,1")), "far-row", "line 14")


def test_one_far_row_among_many():
    arrivals = [1.7e9 + i for i in range(20_001)]
    arrivals[7] += 10**9
    assert said(read_trace(pl.DataFrame({"arrival": arrivals, "service": 0.5})), "far-row", "row 8")


def test_years_of_rare_jobs_are_not_far(read):
    rows = [f"{year}-05-06 9:00,30d" for year in (2015, 2016, 2019, 2024)]
    assert "far-row" not in codes(read(lines("arrival,service", *rows)))


def test_no_advice_rests_on_drawn_services(read):
    rows = [f"{DAY} {9 + i // 6}:{i % 6}0:00,{40 + i * 7 % 30}" for i in range(80)]
    trace = read(lines("arrival,wait (min)", *rows), fill_service="exp:4min")
    with pytest.warns(waitline.WaitlineWarning) as caught:
        replay(trace, "fcfs")
    told = " ".join(str(warning.message) for warning in caught)
    assert "fill_service=" in told
    assert "shifts" not in told
    with pytest.raises(InputError, match="were drawn"):
        waitline.infer(trace)
    with warns("shifts-from-draws"):
        replay(trace, "fcfs", infer_shifts="1h")


def test_jobs_that_started_did_not_hang_up(read):
    stays = ["0,500,900", "30,900,900", "60,900,1200", "90,1200,1200", "120,1200,1260"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        replay(read(lines("submit,start,end", *stays)), "fcfs")
    assert caught
    assert not any("hung_up" in str(warning.message) for warning in caught)
