"""The Standard Workload Format: what is unknown in it, and its clock."""

from pathlib import Path

import pytest

from said import said, warns
from waitline import inspect, read_trace, replay

# Time 0 is Saturday 26 October 1996 at 14:30 in Stockholm, whose clocks go back that night.
DATED = "; UnixStartTime: 846333000\n; TimeZone: 3600\n; TimeZoneString: Europe/Stockholm\n"
HOUR = 3600


def row(job, submit, run=60, processors=1, asked=-1, limit=-1, wait=0):
    return f"{job} {submit} {wait} {run} {processors} -1 -1 {asked} {limit} -1 1 1 1{' -1' * 5}\n"


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(header=DATED, rows=None):
        # The second comes on Sunday at 13:30, and the third on Monday at 08:00.
        usual = row(1, 0) + row(2, 24 * HOUR) + row(3, 42 * HOUR + 1800)
        Path("log.swf").write_text(header + (rows or usual))
        return "log.swf"

    return write


def test_what_is_unknown(log):
    rows = row(1, 0, 100, 6, 8, 500) + row(2, 5, 0, -1) + row(3, 10, 50, 4)
    path = log("; MaxProcs: -1\n; MaxNodes: 8\n", rows)
    trace = read_trace(path, width="requested_processors", estimate="requested_time")
    assert [list(trace.width), list(trace.estimate)] == [[8, 4], [500, 500]]
    assert said(trace, "rows-left-out", " 1 ", "never ran")
    assert inspect(path, width="processors")["servers"] == 8
    assert list(read_trace(path, where="requested_time < 600").id) == ["1"]
    assert read_trace(path, job_class="queue").classes == ("-1",)


@pytest.mark.parametrize(
    ("header", "options", "first"),
    [
        (DATED, {}, "1996-10-26 14:30+02:00"),
        (DATED, {"timezone": "Asia/Tokyo"}, "1996-10-26 21:30"),
        (DATED, {"arrival": "submit + wait"}, "1996-10-26 14:30+02:00"),
        (DATED, {"arrival": "submit / 2"}, "0"),
        ("; UnixStartTime: 846333000\n; TimeZone: -28800\n", {}, "1996-10-26 04:30"),
        ("; UnixStartTime: 846333000\n", {}, "1996-10-26 12:30"),
        ("; StartTime: Sat Oct 26 14:30:00 CEST 1996\n", {}, "1996-10-26 14:30"),
        ("; UnixStartTime: 0\n; TimeZoneString: ../nowhere\n", {}, "0"),
    ],
)
def test_the_header_dates_the_log(log, header, options, first):
    assert inspect(log(header), **options)["first_arrival"] == first
    assert read_trace(log(header), **options).arrival[0] == 0


def test_times_that_count_from_1970_are_not_moved(log):
    assert inspect(log(rows=row(1, 846333060)))["first_arrival"].startswith("1996-10-26 14:31")


@pytest.mark.parametrize(
    ("period", "labels"),
    [
        ("1d", ["08:00", "13:00", "14:00"]),
        ("1w", ["Mon 08:00", "Sat 14:00", "Sun 13:00"]),
        ("2d", ["0", "86400", "151200"]),
    ],
)
def test_intervals_go_by_the_clock(log, period, labels):
    run = replay(read_trace(log()), "fcfs", every="1h", period=period)
    assert [interval.label for interval in run.intervals if interval.arrivals] == labels


@pytest.mark.parametrize(
    ("shifts", "period", "starts"),
    [
        ("15:00,1\n16:00,0", "1d", [0.5, 25.5, 49.5]),
        ("Sun 15:00,1\nMon 9:00,0", "1w", [25.5, 25.5 + 1 / 60, 42.5]),
        ("1996-10-26 00:00,0\n1996-10-28 09:00,1", None, [43.5, 43.5 + 1 / 60, 43.5 + 2 / 60]),
        ("1800,1\n5400,0", "1d", [0.5, 24.5, 48.5]),
        ("30min,1\n90min,0", "1d", [0.5, 24.5, 48.5]),
        ("0,0\n1800,1", None, [0.5, 24, 42.5]),
    ],
)
@pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")
def test_only_shifts_with_times_of_day_go_by_the_clock(log, shifts, period, starts):
    Path("shifts.csv").write_text(f"from,servers\n{shifts}\n")
    run = replay(read_trace(log()), "fcfs", shifts="shifts.csv", period=period)
    assert list(run.start / HOUR) == pytest.approx(starts)


@pytest.mark.parametrize(
    ("rota", "starts"),
    [
        ("name,start,end\nAnn,15:00,16:00", [0.5, 25.5, 49.5]),
        ("name,day,start,end\nAnn,Sun,15:00,24:00\nBo,Mon,0:00,9:00", [25.5, 25.5 + 1 / 60, 42.5]),
        ("name,date,start,end\nAnn,1996-10-28,9:00,17:00", [43.5, 43.5 + 1 / 60, 43.5 + 2 / 60]),
    ],
)
@pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")
def test_a_rota_goes_by_the_clock(log, rota, starts):
    Path("rota.csv").write_text(rota)
    run = replay(read_trace(log()), "fcfs", shifts="rota.csv")
    assert list(run.start / HOUR) == pytest.approx(starts)


def test_weeks_of_plain_counts_from_1970_are_questioned(read):
    content = "arrival,service\n1714986000,5\n1714986100,5"
    with warns("days-doubtful", "Thursday", "timezone="):
        replay(read(content), "fcfs", every="1d", period="1w")
    run = replay(read(content, timezone="UTC"), "fcfs", every="1d", period="1w")
    assert [interval.label for interval in run.intervals if interval.arrivals] == ["Mon 00:00"]


@pytest.mark.parametrize("period", [None, "1d", "1w", "2d"])
@pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")
def test_inferred_shifts_are_read_back(log, cli, period):
    rows = "".join(row(i, i // 2 * 5000, 2000, wait=i % 2 * 2000 * (i % 7 < 4)) for i in range(90))
    command = f"replay {log(rows=rows)} -d fcfs --format json"
    if period:
        command += f" --period {period}"
    (inferred,) = cli(f"{command} --infer-shifts 1h --shifts-out shifts.csv").results
    (again,) = cli(f"{command} --shifts shifts.csv").results
    assert again["overall"]["wait"] == inferred["overall"]["wait"]


@pytest.mark.parametrize(
    ("test", "jobs"),
    [
        ("hour(submit) = 13", ["2"]),
        ("submit >= '1996-10-28'", ["3"]),
        ("submit between '14:00' and '15:00'", ["1"]),
        ("submit > 0", ["2", "3"]),
    ],
)
def test_filters_go_by_the_clock(log, test, jobs):
    assert list(read_trace(log(), where=test).id) == jobs
