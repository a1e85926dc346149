"""A rota as the shifts. The servers are held to a naive count of the people on duty."""

import datetime
import io
import zoneinfo
from pathlib import Path

import hypothesis
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import strategies as st

from waitline import InputError, Trace, read_trace, replay
from waitline.analysis.station_for_jobs import on_the_wall_clock
from waitline.messages import gathered, muted
from waitline.model.shifts import servers_at
from waitline.request.stations import station_for

MONDAY = datetime.datetime(2024, 3, 4)
NAMES = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
CALLS = "arrival,service\n09:00:00,900\n09:02:00,600\n09:11:00,300\n"
ONE_DAY = Trace(np.array(["2024-03-04T10:00", "2024-03-04T13:00"], "M8[s]"), [60, 60])


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def staff(rota, hours, log=ONE_DAY, **given):
    """The servers so many hours after Monday's midnight in UTC, and the codes of the warnings."""
    if isinstance(rota, str | bytes):
        Path("rota").write_bytes(rota.encode() if isinstance(rota, str) else rota)
        rota = "rota"
    with muted(), gathered() as said:
        setup = station_for(log, {"shifts": rota, **given}).setup
    zero = int(MONDAY.replace(tzinfo=datetime.UTC).timestamp())
    counts = [servers_at(setup.shifts, setup.period, zero + int(3600 * hour)) for hour in hours]
    return counts, {message.code for message in said if message.level == "warning"}


def test_a_row_for_each_person(cli):
    # The second call waits for b, from 9:02 to 9:10, and the third for a, from 9:11 to 9:15.
    Path("calls.csv").write_text(CALLS)
    Path("rota.csv").write_text("agent,start,end\na,09:00,09:30\nb,09:10,10:00\n")
    outcome = cli("replay calls.csv --shifts rota.csv -d fcfs --format json")
    assert outcome.results[0]["overall"]["wait"]["mean"] == (480 + 240) / 3
    assert "warning" not in outcome.err


# In each, Ann works on Monday from 9 to 17, and Bob from 12 to 20.
ALIKE = [
    "name,start,end\nAnn,2024-03-04 09:00,2024-03-04 17:00\nBob,2024-03-04T12:00,2024-03-04 20:00",
    "Date;Employee;Start Time;End Time\n04.03.2024;Ann;9:00;17:00\n;Bob;12:00;20:00",
    "name,start date,start time,end date,end time\n"
    "Ann,3/4/2024,9:00 AM,3/4/2024,5:00 PM\nBob,3/4/2024,12:00 PM,3/4/2024,8:00 PM",
    "name,from,to\nAnn,9am,5pm\nBob,noon,8 p.m.",
    "name,in,out\nAnn,0900,1700\nBob,1200,2000",
    "name,start,end\nAnn,9,17\nBob,12,20",
    "Wer;Ab;Schluss\nAnn;9:00;17:00\nBob;12:00;20:00",
    "Ann,09:00,17:00\nBob,12:00,20:00",
    'agent,days,hours\nAnn,Mon-Fri,09:00-17:00\nBob,"Mon, Wed & Sat",12h\u201320h',
    "agent,days,shift\nAnn,MWF,9-5pm\nBob,Sat to Tue,12pm to 8pm",
    "agent,shift\nAnn,weekdays 9.00-17.00\nBob,Mo-Fr 12:00 - 20:00",
    "name,start,end\nAnn,Mon 9:00,Mon 17:00\nBob,Monday 12:00,20:00",
    "name,start,hours\nAnn,09:00,8\nBob,12:00,8",
    "Name,Mon,Tue,Wed,Total\nAnn,9-17,OFF,,8\nBob,12-20,12-20,Leave,16\nOn duty,2,1,0,24",
    "Name,Mon 4 Mar,Tue 5 Mar\nAnn,09:00-17:00,OFF\nBob,12:00-20:00,-",
    "Week 10\n\n,Monday,Tuesday\nName,04/03/2024,05/03/2024\nAnn,9am-5pm,\nBob,12pm-8pm,9am-1pm",
    ",Mon,,Tue,\nName,Start,End,Start,End\nAnn,9:00,17:00,OFF,\nBob,12:00,20:00,9:00,10:00",
    "Name,Mon,,Tue,\n,In,Out,In,Out\nAnn,9:00,17:00,,\nBob,12:00,20:00,9:00,10:00",
    "name,mon_start,mon_end,tue_start,tue_end\nAnn,9:00,17:00,,\nBob,12:00,20:00,,",
    "name,M,T,W,T,F\nAnn,9-17,,,,\nBob,12-20,9-17,,,",
    "Name      Start      End\nAnn Lee   9:00 am    5:00 pm\nBob       12:00 pm   8:00 pm",
    "name,weekday,shift\nAnn,Mon,Early (09:00-17:00)\nBob,Mon,Late (12:00-20:00)",
    "date,time,agents\n2024-03-04,0:00,0\n2024-03-04,9:00,1\n2024-03-04,12:00,2\n"
    "2024-03-04,17:00,1\n2024-03-04,20:00,0",
    "shift_name,shift_start,shift_end,manpower\nDay,09:00,17:00,1\nLate,12:00,20:00,1",
    "date,day,who,start,end\n2024-03-04,Mon,A,9am,5pm\n2024-03-04,Mon,B,12pm,8pm\nSummary\nok",
    "Date,Ann,Bob\n2024-03-04,09:00-17:00,12:00-20:00\n2024-03-05,OFF,12:00-20:00",
    "name,start,end,Mon,Tue\nAnn,9:00,17:00,x,\nBob,12:00,20:00,Y,N",
    "shift,Mon,Tue\n09:00-12:00,1,5\n12:00-17:00,2,5\n17:00-20:00,1,0",
    "from,to,servers\n09:00,17:00,1\n12:00,20:00,1\nTotal,,2",
    "name,start,end\nMonday,,\nAnn,9:00,17:00\nBob,12:00,20:00\nTuesday,,\nCy,9:00,17:00",
    "name,start,end,status\nAnn,9:00,17:00,ok\nBob,12:00,20:00,ok\nCy,9:00,17:00,Cancelled",
    "name,start,end\n,(hh:mm),(hh:mm)\nSoma,9:00,17:00\nMean,12:00,20:00\nTotal,21:00,37:00",
    "Here:\n```\n| name | start | end |\n|---|---|---|\n| Ann | 9:00 | 17:00 |\n"
    "| Bob | 12:00 | 20:00 |\n```\nThanks",
    '[{"agent": "Ann", "start": "09:00", "end": "17:00"},'
    ' {"agent": "Bob", "start": "12:00", "end": "20:00"}]',
]


@pytest.mark.thinned
@pytest.mark.parametrize("rota", ALIKE)
def test_the_shapes_of_a_rota(rota):
    assert staff(rota, [8.9, 9, 11.9, 12, 16.9, 17, 19.9, 20]) == ([0, 1, 1, 2, 2, 1, 1, 0], set())


@pytest.mark.parametrize(
    ("rota", "expected", "warned"),
    [
        ("name,start,end\nA,22:00,06:00\nB,8:00,24:00", {1: 1, 7: 0, 23: 2, 24: 1}, ""),
        ("name,day,shift\nA,Sun,22:00-06:00\nB,Mon,8:00-0:00", {1: 1, 23: 1, 25: 0, 167: 1}, ""),
        ("name,start,end\nA,2024-03-04 9:00,2024-03-05 6:00", {-15: 0, 29: 1, 33: 0}, ""),
        ("shift,start,end,agents\nE,8:00,16:00,3\nL,12:00,20:00,4", {9: 3, 13: 7, 17: 4}, ""),
        ('name,shift\nA,"9:00-12:00, 13:00-17:00"', {11: 1, 12: 0, 13: 1}, ""),
        ("name,in,out,in,out\nA,9:00,12:00,13:00,17:00", {11: 1, 12: 0, 13: 1}, ""),
        ("name,shift,lunch\nA,9-17,12-13\nB,9-17,", {11: 2, 12: 1, 13: 2}, ""),
        ("name,in,lunch out,lunch in,out\nA,9:00,12:00,13:00,17:00", {11: 1, 12: 0, 13: 1}, ""),
        ("id,day,start,end,break start,break end\nA,Mon,9:00,3:00,1:00,2:00", {25: 0}, "clock"),
        ("agent,activity,start,end\nA,Phone,9:00,17:00\nA,Lunch,12:00,12:30", {12: 0, 13: 1}, ""),
        ("name,start,end\nA,9:00,12:00\nA,12:00,17:00", {11: 1, 12: 1}, ""),
        ("name,start,end\nAnn,9:00,14:00\nann,12:00,17:00", {13: 1, 16: 1}, "repeated-rows"),
        ("wer,start,end\nA,9:00,14:00\nA,12:00,17:00", {13: 2}, "repeated-rows"),
        ("name,shift\nA,9-5\nB,1-9", {8: 0, 9: 1, 13: 2, 17: 1, 21: 0}, "clock-doubtful"),
        ("name,start,end,break (min)\nA,9:00,17:00,30", {12: 1}, "column-unused"),
        ("name,team,start,end\nA,x,9:00,17:00\nB,y,9:00,17:00", {12: 2}, "column-unused"),
        ("name,team,start,end\nA,x,9:00,17:00\nB,x,9:00,17:00", {12: 2}, ""),
        ("staff,start,end\nAnn & Bob,9:00,17:00", {12: 1}, "role-doubtful"),
        ("name,start,end,count of calls\nAnn,9:00,17:00,45", {12: 1}, ""),
        ("name,date,Mon\nA,2024-03-11,9:00-17:00", {12: 1}, "column-unused"),
        ("name,Mon\nA,9:00-17:00 (tills)", {12: 1}, "column-unused"),
        ("start,end,wie viele\n9:00,17:00,4", {12: 1}, "column-unused"),
        ("name,date,shift\nA,2024-03-11,9:00-17:00", {12: 0}, "shifts-missed"),
        ("name,day,shift\nA,Tue-Fri,9:00-17:00", {12: 0, 36: 1}, "shifts-missed"),
        ("name,shift\nA,15:00-23:00", {12: 0}, "shifts-missed"),
        ("name,start,end\nA,2024-03-04T09:00+02:00,2024-03-04T17:00+02:00", {8: 0}, "clock"),
    ],
)
def test_who_is_on_duty(rota, expected, warned):
    counts, codes = staff(rota, expected)
    assert counts == list(expected.values())
    assert [code.startswith(warned) for code in codes] == ([True] if warned else [])


def activities(*rows):
    """A rota of Ann's activities, each of which is a day of March, what she does, and when."""
    lines = (f"Ann,2024-03-0{row}" for row in rows)
    return "\n".join(["agent,date,activity,start,end", "Bob,2024-03-04,Phone,9:00,17:00", *lines])


PHONE, LUNCH, REST = "Phone,22:00,02:00", "Lunch,02:00,03:00", "Phone,03:00,06:00"
ONE_NIGHT = {2.5: 0, 4: 0, 23: 1, 25: 1, 26.5: 0, 28: 1, 31: 0}
TWO_NIGHTS = ONE_NIGHT | {47: 1, 50.5: 0, 52: 1}


@pytest.mark.parametrize(
    ("rota", "expected"),
    [
        (activities("4,Phone,22:00,06:00", f"4,{LUNCH}"), ONE_NIGHT),
        (activities(f"4,{LUNCH}", "4,Phone,22:00,06:00"), ONE_NIGHT),
        (activities("4,Phone,22:00,06:00", f"5,{LUNCH}"), ONE_NIGHT),
        (activities(f"4,{PHONE}", f"4,{LUNCH}", f"4,{REST}"), ONE_NIGHT),
        (activities("4,Phone,22:00,23:30", "4,Phone,00:30,02:00", f"4,{REST}"), ONE_NIGHT),
        (activities(*(f"{d},{part}" for d in "45" for part in (PHONE, LUNCH, REST))), TWO_NIGHTS),
        (activities(f"4,{PHONE}", f"5,{REST}", f"5,{PHONE}", f"6,{REST}"), TWO_NIGHTS),
        (activities(f"4,{REST}", f"4,{PHONE}", f"5,{REST}"), ONE_NIGHT | {4: 1}),
        ('name,days,shift\nBob,Mon,9:00-17:00\nAnn,Mon-Tue,"22:00-02:00, 03:00-06:00"', TWO_NIGHTS),
        ('name,Sun,Mon\nAnn,"22:00-02:00, 03:00-06:00",10:00-17:00', {1: 1, 4: 1, 148: 0}),
        (activities("4,Phone,00:00,06:00", "4,Phone,22:00,24:00"), {4: 1, 23: 1, 28: 0}),
        (activities("4,Phone,22:00,06:00", "4,Phone,06:00,14:00"), {7: 1, 31: 0}),
        (
            activities("4,Phone,05:00,13:00", "4,Break,06:00,06:30", "4,Phone,22:00,06:00"),
            {5.5: 1, 6.25: 0, 7: 1},
        ),
    ],
)
def test_the_parts_of_a_night_are_on_their_own_days(rota, expected):
    assert staff(rota, expected) == (list(expected.values()), set())


@pytest.mark.parametrize(
    "rota",
    [
        activities(f"4,{REST}", f"4,{PHONE}"),
        activities("4,Phone,19:00,03:00", f"4,{REST}"),
    ],
)
def test_a_morning_that_may_be_of_either_day_is_doubted(rota):
    assert staff(rota, [4, 28]) == ([1, 0], {"days-doubtful"})


@pytest.mark.parametrize(("day", "expected"), [("04", [1, 0]), ("05", [0, 1])])
def test_a_start_with_its_day_settles_a_morning(day, expected):
    rota = "name,date,start,end\nBob,2024-03-04,9:00,17:00\n"
    rota += f"Ann,2024-03-04,2024-03-{day} 03:00,06:00\nAnn,2024-03-04,22:00,02:00"
    assert staff(rota, [4, 28]) == (expected, set())


@pytest.mark.parametrize(
    "rota",
    [
        "name,date,start,end,lunch\nA,2024-03-30,22:00,07:00,04:00-05:00",
        "name,date,activity,start,end\nA,2024-03-30,Shift,22:00,07:00\nA,2024-03-30,Lunch,4:00,5:00",
    ],
)
def test_a_break_keeps_its_hour_on_the_night_that_the_clock_changes(rota):
    Path("rota.csv").write_text(rota)
    jobs = pl.DataFrame({"arrival": ["2024-03-30 23:00", "2024-03-31 04:15"], "service": "1min"})
    log = read_trace(jobs, timezone="Europe/Berlin")
    assert list(replay(log, "fcfs", shifts="rota.csv").wait) == [0, 45 * 60]


@pytest.mark.parametrize(
    ("rows", "on_duty", "warned"),
    [
        ("Open shift,9:00,17:00,\nUnassigned,9:00,17:00,\n,9:00,17:00,", 1, ""),
        ("TBD,9:00,17:00,\n(vacant 2),9:00,17:00,", 1, ""),
        ("Bob,9:00,17:00,Sick\nCy,9:00,17:00,Annual leave", 1, ""),
        ("Bob,9:00,17:00,Keyholder\nIll Open,9:00,17:00,Bank holiday", 3, ""),
        (",9:00,17:00,", 2, "role-doubtful"),
        (",18:00,19:00,\nBob,6:00,7:00,\n,9:00,17:00,", 2, ""),
        ("Bob,9:00,17:00,sick from 2pm", 2, "column-unused"),
        ("Bob,9:00,17:00,Holiday", 2, "column-unused"),
        ("Bob (sick),9:00,17:00,", 2, "column-unused"),
        ("Hours,8,16,", 1, ""),
    ],
)
def test_a_shift_that_nobody_works_does_not_count(rows, on_duty, warned):
    rota = f"name,start,end,notes\nAnn,9:00,17:00,\n{rows}"
    assert staff(rota, [12]) == ([on_duty], {warned} - {""})


def test_a_remark_on_a_week_may_be_of_one_day():
    rota = "name,Mon,Tue,notes\nAnn,9:00-17:00,OFF,Annual leave"
    assert staff(rota, [12]) == ([1], {"column-unused"})


@pytest.mark.parametrize("foot", ["Hours,16,,4,", "Heures,16,,4,", "Godziny,16,,4,", "Hrs,8:00,,,"])
def test_a_row_of_hours_is_a_total(foot):
    rota = f",Mon,,Tue,\nName,In,Out,In,Out\nAnn,09:00,17:00,09:00,13:00\n{foot}"
    assert staff(rota, [8, 12, 17]) == ([0, 1, 0], set())


@pytest.mark.parametrize(
    ("rota", "message"),
    [
        ("name,start,end\nA,9:00,17:00\nB,9:00,", "line 3: 'end' is blank"),
        ("name,start,end\nA,9:00,17:00\nB,9:00,late", "line 3: 'late' is no time"),
        ("name,Mon,Tue\nA,9-17,9-17\nB,Early,OFF", "line 3: 'Early' is no shift"),
        ("name,day,shift\nA,Mon,9-17\nB,Odd,9-17", "line 3: 'Odd' is no day"),
        ("name,day,shift\nA,Mon,9-17\nB,2024-03-04,9-17", "line 2: it has no date"),
        ("name,start,end\nA,2024-03-04 9:00,2024-03-03 17:00", "ends before it starts"),
        ("name,shift\nA,00:00-00:00", "write 0:00-24:00"),
        ("name,shift,break\nA,09:00-17:00,18:00-19:00", "break is outside"),
        ("name,Mon,Tue,Mon,Tue\nA,9-17,9-17,9-17,9-17", "which day"),
        ("name,planned,actual\nA,9:00-17:00,9:05-17:02", "which day 'planned'"),
        ("name,shift 1,shift 2\nA,9:00-17:00,9:05-17:02", "two of its shifts overlap"),
        ("name,start,end,Mon\nA,9:00,17:00,8", "one person's"),
        ("name,start,end\nA,2024-03-04,2024-03-08", "at no time"),
        ("name,date,shift\nA,01/02/2024,9-17", "more than one order"),
        ("name,start,end\nUnassigned,9:00,17:00", "each of its shifts is open"),
        ("name,start,end\nA,OFF,OFF", "nobody is ever on duty"),
        ("start,end,agents\n9:00,17:00,1.5", "agents is '1.5'"),
    ],
)
def test_a_rota_that_is_not_clear_is_refused(rota, message):
    with pytest.raises(InputError, match=message):
        staff(rota, [])


@pytest.mark.parametrize(
    "shifts",
    [
        "Staffing\n\nfrom,servers\n8:00,2\n12:00,3\n17:00,0\nTotal,5",
        "```csv\nfrom,servers\n8:00,2\n12:00,3\n17:00,0\n```",
        "Time of day,Staff\nfrom,servers\n8:00,2\n12:00,3\n17:00,0\n,5",
        "from,servers\n(hh:mm),(people)\n8:00,2\n12:00,3\n17:00,0\n(3 rows)",
        pl.DataFrame({"from": ["8:00", "12:00", "17:00"], "servers": [2, 3, 0]}),
    ],
)
def test_what_surrounds_any_table_of_shifts_is_passed_over(shifts):
    assert staff(shifts, [7, 8, 12, 17], period="1d") == ([0, 2, 3, 0], set())


def test_a_last_shift_that_looks_like_a_sum_is_kept():
    shifts = "from,servers\nMon 8:00,1\nTue 8:00,2\nWed 8:00,3\nFri,6"
    assert staff(shifts, [100], period="1w")[0] == [6]


@pytest.mark.slow
def test_frames_lists_and_workbooks():
    import openpyxl

    nine, five = datetime.time(9), datetime.time(17)
    rows = [{"name": name, "date": MONDAY.date(), "start": nine, "end": five} for name in "AB"]
    stamps = {"start": [MONDAY.replace(hour=9)] * 2, "end": [MONDAY.replace(hour=17)] * 2}
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Rota"])
    book.active.append(["Name", MONDAY, None, MONDAY + datetime.timedelta(1)])
    book.active.append([None, "Start", "End", "Start", "End"])
    for name in "AB":
        book.active.append([name, nine, five, five, datetime.timedelta(1)])
    book.save(saved)
    frames = [pl.DataFrame(rows), pd.DataFrame(rows), pl.LazyFrame(stamps), pd.DataFrame(stamps)]
    for rota in (rows, *frames, saved.getvalue()):
        assert staff(rota, [8, 9, 17]) == ([0, 2, 0], set())
    assert staff(saved.getvalue(), [47.9, 48])[0] == [2, 0]
    assert list(replay(ONE_DAY, "fcfs", shifts=frames[1]).wait) == [0, 0]


def test_plain_numbers_count_as_the_log_s_do():
    rota = pl.DataFrame({"start": [2, 22], "end": [4, 1]})
    assert list(replay(Trace([0, 1, 5], [1] * 3), "fcfs", shifts=rota, period=24).wait) == [
        0,
        1,
        17,
    ]


@pytest.mark.parametrize(
    "rota",
    [
        "name,shift\nA,08:00-16:00",
        "name,days,shift\nA,Fri-Tue,08:00-16:00",
        "name,2024-03-29,2024-04-02\nA,08:00-16:00,08:00-16:00",
        "start,end\n2024-03-29T07:00Z,2024-03-29T15:00Z\n2024-04-02T06:00Z,2024-04-02T14:00Z",
    ],
)
def test_a_rota_follows_summer_time(cli, rota):
    Path("log.csv").write_text("arrival,service\n2024-03-29 07:30,60\n2024-04-02 07:30,60\n")
    Path("rota.csv").write_text(rota)
    line = "replay log.csv --shifts rota.csv -d fcfs --timezone Europe/Berlin --format json"
    for pooled in ("", "--every 1h --period 1d"):
        wait = cli(f"{line} {pooled}").results[0]["overall"]["wait"]
        assert (wait["mean"], wait["max"]) == (1800, 1800)


@pytest.mark.slow
def test_a_model_needs_the_period(cli):
    Path("rota.csv").write_text("name,shift\nA,00:00-24:00\nB,09:00-17:00\n")
    line = "simulate M/M/N --rate 6/h --service 5min --shifts rota.csv -d fcfs --jobs 2000"
    assert "--period 1d" in cli(line).error
    assert cli(f"{line} --period 1d").code == 0


def _clock(minutes, form):
    hour, minute = divmod(minutes % 1440, 60)
    if form == "am":
        return f"{(hour - 1) % 12 + 1}{f':{minute}' if minute else ''}{'ap'[hour // 12]}m"
    return form.format(hour, minute)


def _rendered(shifts, shape, form, mark):
    def date(day):
        return (MONDAY + datetime.timedelta(day + 21)).strftime("%Y-%m-%d")

    def times(start, length):
        return [_clock(start, form), _clock(start + length, form)]

    rows = [["Name", "Day", "Start", "End"]]
    if shape == "stamps":
        rows = [["Name", "Start", "End"]]
    if shape == "grid":
        rows = [["Name", *map(date, range(7))]]
    for name, day, start, length in shifts:
        first, last = times(start, length)
        end_date = date(day + (start + length) // 1440)
        cells = {
            "stamps": [f"{date(day)} {first}", f"{end_date} {last}"],
            "grid": [f"{first}-{last}" if i == day else "OFF" for i in range(7)],
            "dates": [date(day), first, last],
            "weekdays": [NAMES[day], first, last],
        }
        rows.append([name, *cells[shape]])
    return "\n".join(mark.join(row) for row in rows)


@pytest.mark.searches
def test_the_servers_are_the_people_on_duty(full_length):
    """The log is of a week in which Berlin's clocks go forward."""
    berlin = zoneinfo.ZoneInfo("Europe/Berlin")
    walls = [MONDAY + datetime.timedelta(21, minutes=m) for m in range(15, 8 * 1440, 30)]
    walls = [wall for wall in walls if (wall.day, wall.hour) != (31, 2)]
    log = read_trace(pl.DataFrame({"arrival": walls, "service": "1s"}), timezone="Europe/Berlin")
    first = MONDAY + datetime.timedelta(21)
    shift = st.tuples(
        st.sampled_from(["Ann", "Bob", "Cy"]),
        st.integers(0, 6),
        st.integers(0, 47).map(lambda halves: 30 * halves),
        st.integers(1, 32).map(lambda halves: 30 * halves),
    )

    @hypothesis.settings(max_examples=300 if full_length else 8)
    @hypothesis.given(
        st.lists(shift, min_size=1, max_size=8),
        st.sampled_from(["stamps", "grid", "dates", "weekdays"]),
        st.sampled_from(["{:02}:{:02}", "{:02}:{:02}:00", "{:02}h{:02}", "am"]),
        st.sampled_from(",;\t"),
        st.sampled_from(["{}", "Rota for March\n\n{}\nTotal", "```\n{}\n```"]),
    )
    def check(shifts, shape, form, mark, frame):
        hypothesis.assume(any(length > 60 for *_, length in shifts))
        # Below a night's row, a morning with the same day would be the rest of that night.
        shifts = sorted(shifts, key=lambda shift: shift[1:3])
        weeks = (-1, 0, 1) if shape == "weekdays" else (0,)
        spells = [
            (name, 1440 * (day + 7 * week) + start, length)
            for name, day, start, length in shifts
            for week in weeks
        ]
        minutes = [(wall - first).total_seconds() / 60 for wall in walls]
        naive = [len({n for n, start, long in spells if 0 <= m - start < long}) for m in minutes]
        Path("rota").write_text(frame.format(_rendered(shifts, shape, form, mark)))
        with muted(), gathered() as said:
            setup = station_for(log, {"shifts": "rota"}).setup
        if any(message.code == "clock-doubtful" for message in said):
            assert form == "{:02}:{:02}"  # as 11:00-10:00 may be
            return
        setup = on_the_wall_clock(setup, log)
        times = [int(wall.replace(tzinfo=berlin).timestamp()) for wall in walls]
        assert [servers_at(setup.shifts, setup.period, time) for time in times] == naive

    check()


@pytest.mark.parametrize(
    ("rota", "warns"),
    [
        ("staff,start,end\n7,09:00,09:30\n12,09:10,10:00", True),
        ("staff,start,end\n7,09:00,09:10\n12,09:10,10:00", True),
        ("staff,start,end\n3,09:00,09:10\n2,09:10,10:00", False),
        ("staff,start,end\n2,09:00,09:30\n2,09:10,10:00", False),
        ("staff needed,start,end\n7,09:00,09:30\n12,09:10,10:00", False),
        ("servers,start,end\n7,09:00,09:30\n12,09:10,10:00", False),
    ],
)
def test_a_head_count_that_may_say_who(cli, rota, warns):
    Path("calls.csv").write_text(CALLS)
    Path("rota.csv").write_text(rota)
    assert ("'id' if it says who" in cli("replay calls.csv --shifts rota.csv -d fcfs").err) == warns


def test_a_head_count_that_the_load_needs():
    busy = Trace(np.array(["2024-03-04T10:00"] * 15, "M8[s]"), [60] * 15)
    assert staff("staff,start,end\n7,09:00,12:00\n12,10:00,17:00", [11], busy) == ([19], set())


@pytest.mark.parametrize("mark", ",;|\t")
@pytest.mark.parametrize("who", ["Employee", "id"])
def test_names_and_times_with_spaces_stay_whole(cli, mark, who):
    rota = f"Shift End,{who},Shift Start\n9:30 AM,7,9:00 AM\n10:00 AM,12,9:10 AM\n"
    Path("calls.csv").write_text(CALLS)
    Path("rota.csv").write_text(rota.replace(",", mark))
    outcome = cli("replay calls.csv --shifts rota.csv -d fcfs --format json")
    assert outcome.results[0]["overall"]["wait"]["mean"] == 240
