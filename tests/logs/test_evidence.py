"""What a log's own evidence settles, what it leaves in doubt, and what it leaves alone."""

import json
import random
import shlex
from pathlib import Path

import pandas as pd
import pytest

from said import warns
from waitline import InputError, read_trace, replay
from waitline.facade import inner
from waitline.messages import texts

DAY = "2024-05-06"


def times(trace):
    """With no doubt about them."""
    assert texts(trace.messages, "warning") == ()
    return list(inner(trace).times["arrival"].offsets), list(trace.service)


def lines(*rows):
    return "\n".join(rows)


FOLLOWED = {
    "words are no service": ("arrival,service,duration\n0,billing,4\n1,sales,2", [0, 1], [4, 2]),
    "an unnamed stamp": (f"Eingang,service\n{DAY} 9:00,4s\n{DAY} 9:01,2s", [0, 60], [4, 2]),
    "a unit by the span": (
        f"start,end,duration\n{DAY} 9:00,{DAY} 9:04,4\n{DAY} 9:05,{DAY} 9:07,2",
        [0, 300],
        [240, 120],
    ),
    "ms beside epochs": (
        "timestamp,duration_ms\n1709629200,500\n1709629202,250",
        [0, 2],
        [0.5, 0.25],
    ),
    "epoch ms beside a length": (
        "time,service\n1709629200000,2s\n1709629201500,1s",
        [0, 1.5],
        [2, 1],
    ),
    "seconds give the likelier load": ("arrival,service\n0,250ms\n1,800ms", [0, 1], [0.25, 0.8]),
    "minutes beside minutes": ("arrival,service\n0,5 min\n2,3 min", [0, 120], [300, 180]),
    "a dot for a colon": ("arrival,service (min)\n09.55,10\n10.05,5", [0, 600], [600, 300]),
    "written at the end": (
        f"timestamp,start,end\n{DAY} 9:10,{DAY} 9:00,{DAY} 9:10\n{DAY} 9:12,{DAY} 9:05,{DAY} 9:12",
        [0, 300],
        [600, 420],
    ),
    "only an end": (f"finished,duration\n{DAY} 9:10,10min\n{DAY} 9:12,7min", [0, 300], [600, 420]),
    "numbered days": ("day,time,service\n1,9:00:00,1\n3,9:00:00,2", [0, 172_800], [1, 2]),
    "German days": (
        "Tag,time,service\nFr,9:00:00,1\nSa,9:00:00,2\nMo,8:00:00,3",
        [0, 86_400, 255_600],
        [1, 2, 3],
    ),
    "twelve hours with dates": (
        f"time,service\n{DAY} 11:50,1s\n{DAY} 12:55,1s\n{DAY} 1:05,1s\n2024-05-07 9:00,1s",
        [0, 3900, 4500, 76_200],
        [1] * 4,
    ),
    "a mean in another language": (
        "name,burst\nAnn,4\nBob,2\nCyd,9\nMoyenne,5",
        [0] * 3,
        [4, 2, 9],
    ),
    "a sum in clock form": ("id,service\n1,0:10:00\n2,0:05:30\nRazem,0:15:30", [0, 0], [600, 330]),
    "subtotals": (
        "id,burst\na1,1\na2,2\nTeam A Total,3\nb1,4\nb2,5\nTeam B Total,9",
        [0] * 4,
        [1, 2, 4, 5],
    ),
    "a remark": ("id,arrival,service\nP1,0,4\nP2,1,2\n(2 rows)", [0, 1], [4, 2]),
    "a job that is a sum by chance": (
        "id,arrival,service\nA,0,1\nB,1,2\nC,2,3\nD,3,6",
        [0, 1, 2, 3],
        [1, 2, 3, 6],
    ),
    "a customer called Max": (
        "name,arrival,service\nAnn,0,4\nBob,1,2\nMax,3,4",
        [0, 1, 3],
        [4, 2, 4],
    ),
    "a preemptive answer": (
        "id,arrival,burst,start,completion,waiting\nA,0,8,0,12,4\nB,1,4,1,5,0",
        [0, 1],
        [8, 4],
    ),
    "flags, not times": ("arrival,service,started,completed\n5,4,1,1\n6,2,1,0", [0, 1], [4, 2]),
    "a remark on the last job": (
        "id,arrival,service,note\nT1,0,9,\nT2,1,1,\nT3,5,9,\nT4,5,9,late",
        [0, 1, 5, 5],
        [9, 1, 9, 9],
    ),
    "a blank in the last job": (
        "arrival,service,patience\n0,2,5\n1,3,5\n2,2,5\n3,7,",
        [0, 1, 2, 3],
        [2, 3, 2, 7],
    ),
    "names that match by chance": (
        "name,burst\nKim,1\nGus,7\nEve,3\nLee,4\nIvy,1",
        [0] * 5,
        [1, 7, 3, 4, 1],
    ),
    "a sum above the total": (
        "job,arrival,service\nsort,0,2\ngrep,1,3\njoin,2,5\nTotal,3,10",
        [0, 1, 2],
        [2, 3, 5],
    ),
    "an average severity": (
        "id,service,severity,agent\n1,2,High,Al\n2,3,Low,Bo\n3,4,Average,",
        [0] * 3,
        [2, 3, 4],
    ),
    "a firm called Total": (
        "name,arrival,service\nShell,0,2\nTotal Oil,1,2\nEsso,2,5\nBP,5,1",
        [0, 1, 2, 5],
        [2, 2, 5, 1],
    ),
    "further figures": (
        "id,arrival,service\nP1,0,5\nP2,1,3\nP3,2,7\nAverage,1,5\nSpannweite,2,4",
        [0, 1, 2],
        [5, 3, 7],
    ),
    "a mean for each group": (
        "id,burst\na1,1\na2,3\nAverage,2\nb1,4\nb2,6\nAverage,5",
        [0] * 4,
        [1, 3, 4, 6],
    ),
    "a total in bold": (
        "| id | arrival | burst |\n|---|---|---|\n| P1 | 0 | 5 |\n| P2 | 1 | 3 |\n| **Total** | | "
        "**8** |",
        [0, 1],
        [5, 3],
    ),
    "no waits at all": (f"arrival,service,wait\n{DAY} 9:00,1,-\n{DAY} 9:01,2,-", [0, 60], [1, 2]),
    "countries are no days": ("time,service,country\n9:00:00,1,FR\n9:00:05,1,TH", [0, 5], [1, 1]),
    "nor is a birthday": (
        "time,service,DOB\n9:00:00,1,1980-02-03\n9:00:05,1,1975-06-14",
        [0, 5],
        [1, 1],
    ),
    "a year and a month": (
        "Year,Month,Day,time,service\n2024,2,6,9:00:00,1\n2024,3,6,9:00:00,1",
        [0, 29 * 86_400],
        [1, 1],
    ),
    "the turn of a century": (
        "Year,Month,Day,time,service\n1999,12,31,9:00:00,1\n2000,1,2,9:00:00,1",
        [0, 2 * 86_400],
        [1, 1],
    ),
    "a week and a day": (
        "Week,Day,time,service\n1,Mon,9:00:00,1\n3,Mon,9:00:00,1",
        [0, 14 * 86_400],
        [1, 1],
    ),
    "a count of days": (
        "Call Date,time,service\n45418,9:00:00,1\n45419,9:00:00,1",
        [0, 86_400],
        [1, 1],
    ),
    "a date on its first row": (
        f"date,time,service\n{DAY},9:00:00,1\n,9:00:05,1\n2024-05-07,9:00:00,1",
        [0, 5, 86_400],
        [1] * 3,
    ),
    "PM apart": (
        "time,half,service\n11:00:00,AM,1\n12:30:00,PM,1\n9:00:00,PM,1",
        [0, 5400, 36_000],
        [1] * 3,
    ),
    "twelve hours backwards": (
        "time,service\n1:01,1s\n1:00,1s\n12:59,1s\n12:58,1s",
        [180, 120, 60, 0],
        [1] * 4,
    ),
    "ISO has 24 hours": (f"time,service\n{DAY}T12:30:00,1\n{DAY}T02:00:00,1", [37_800, 0], [1, 1]),
    "seconds with no colon": ("time,service (s)\n095959,1\n100001,1", [0, 2], [1, 1]),
    "a first job at 0:00": (
        "arrival,start,end\n0:00,1:30,1:40\n2:00,2:00,2:10",
        [0, 7200],
        [600, 600],
    ),
    "a flag for an end": ("arrival,service,completed\n0,5,1\n0,3,1", [0, 0], [5, 3]),
    "a job at midnight": (
        "arrival,start,service\n23:59:00,23:59:00,90\n0:00:00,0:00:30,5",
        [0, 60],
        [90, 5],
    ),
}


@pytest.mark.parametrize("name", FOLLOWED)
def test_the_evidence_is_followed(read, name):
    content, *expected = FOLLOWED[name]
    assert list(times(read(content))) == expected


STOPPED = {
    "two clocks": (f"in,out,duration\n{DAY} 9:00,{DAY} 9:02,1", "arrival=", {"arrival": "in"}),
    "longer than its stay": (
        "created,end,size\n0,2,5120\n1,3,880",
        "service=",
        {"service": "end-created"},
    ),
    "no days": ("day,time,service\nodd,9:00:00,1\neven,9:00:00,1", "date='none'", {"date": "none"}),
    "1970 for a blank": (
        f"arrival,service\n{DAY} 9:00,1s\n1970-01-01 0:00,1s",
        "line 3: arrival is missing",
        {"skip_bad_rows": True},
    ),
    "days or hours": (
        f"arrival,service\n{DAY} 9:00,0.083333333\n{DAY} 9:30,0.166666667",
        "service=h",
        {"unit": "service=h"},
    ),
}


@pytest.mark.parametrize("name", STOPPED)
def test_it_stops_and_the_option_settles_it(read, name):
    content, message, options = STOPPED[name]
    with pytest.raises(InputError, match=message):
        read(content)
    assert times(read(content, **options))


DOUBTED = {
    "a sum with no label": (
        "arrival,service\n0,1\n1,2\n2,3\n3,4\n6,10",
        ("totals-doubtful", "foot=1"),
        {"foot": 1},
    ),
    "a name with the mean": (
        "name,burst\nAnn,4\nBob,2\nCyd,1\nKeskiarvo,2.33",
        ("totals-doubtful", "foot=1"),
        {"foot": 0},
    ),
    "a wait that does not fit": (
        "arrival,start,wait,service\n0,5,50,1\n1,6,40,1",
        ("role-doubtful", "logged_wait="),
        {"logged_wait": "none"},
    ),
    "a size within its span": (
        "start,end,size\n0,4,3\n5,9,2",
        ("role-doubtful", "service='none'"),
        {"service": "none"},
    ),
    "an unused arrival": (
        "Ankunft,burst\n0,4\n2,1\n3,2",
        ("role-doubtful", "arrival='Ankunft'"),
        {"arrival": "Ankunft"},
    ),
    "minutes of each day": (
        "day,time,service\n1,540,1\n1,900,1\n2,545,1",
        ("days-doubtful", "date='none'"),
        {"date": "none"},
    ),
    "no colon": (
        "arrival,service\n0955,1\n1000,1",
        ("unit-doubtful", "unit='hhmm,service=min'"),
        {"unit": "hhmm,service=min"},
    ),
    "days with no dates": (
        lines("time,service", *(f"{h}:00:00,1" for h in (9, 12, 16, 9, 12, 16))),
        ("days-doubtful", "clock='in-order'"),
        {"clock": "in-order"},
    ),
    "one instant": (
        lines("time,service", *[f"{DAY} 9:00,1s"] * 3),
        ("role-doubtful", "100%"),
        {"arrival": "time"},
    ),
    "minutes as seconds": (
        lines("arrival,service", *(f"{DAY} 9:{5 * i:02},{3 + i % 3}" for i in range(12))),
        ("unit-doubtful", "service=min"),
        {"unit": "min"},
    ),
    "ms as seconds": (
        lines("arrival,service", *(f"{DAY} 9:00:{i:02},{800 + i}" for i in range(12))),
        ("unit-doubtful", "service=ms"),
        {"unit": "service=ms"},
    ),
    "a date that is no arrival": (
        "service,renewed\n5,2021-01-03\n3,2023-01-04",
        ("role-doubtful", "arrival='none'"),
        {"arrival": "none"},
    ),
    "days that cannot be read": (
        "Fecha,time,service\n6 mayo,9:00:00,1\n7 mayo,9:00:00,1",
        ("days-doubtful", "date='none'"),
        {"date": "none"},
    ),
    "minutes or a clock": (
        "arrival,service (min)\n955,10\n1000,5",
        (
            "unit-doubtful",
            "unit='hhmm'",
        ),
        {"unit": "hhmm"},
    ),
    "a rounded part of a day": (
        "time,service\n9:00:00,0.00694\n9:05:00,0.00347",
        ("unit-doubtful", "service=d"),
        {"unit": "service=d"},
    ),
    "only dates": (
        f"date,duration\n{DAY},5s\n{DAY},5s\n2024-05-07,5s",
        ("coarse-clock", "date="),
        None,
    ),
    "a coarse clock": (
        lines("time,service", *(f"{DAY} 9:00:{i // 4:02},20ms" for i in range(40))),
        ("coarse-clock", "75%"),
        None,
    ),
}


@pytest.mark.parametrize("name", DOUBTED)
def test_it_warns_and_the_option_settles_it(read, name):
    content, (code, fact), options = DOUBTED[name]
    with warns(code, fact):
        replay(read(content), "fcfs")
    assert options is None or times(read(content, **options))


@pytest.mark.thinned
@pytest.mark.parametrize(
    "shape", ["T-{i},{stamp},{size},{note}", "{name},{stamp},{size},", "{name},{i},{size},"]
)
def test_no_job_is_taken_for_a_total_by_chance(read, shape):
    rng = random.Random(0)
    names = ["Kim", "Gus", "Eve", "Lee", "Ivy", "Max", "Joe", "Ann"]
    for _ in range(40):
        count = rng.randint(3, 8)
        rows = [
            shape.format(
                i=i,
                name=name,
                stamp=f"{DAY} 9:0{i}",
                size=rng.randint(1, 9),
                note="late" * (i == count - 1),
            )
            for i, name in enumerate(rng.sample(names, count))
        ]
        assert len(read(lines("name,arrival,service,note", *rows), unit="min")) == count


def test_ties_in_a_log_that_runs_backwards(read):
    rows = [f"{name},{DAY} 9:0{minute},1min" for name, minute in zip("DCBA", "2110", strict=True)]
    run = replay(read(lines("id,arrival,service", *rows)), "fcfs")
    assert dict(zip(run.trace.id, run.wait, strict=True)) == {"A": 0, "B": 0, "C": 60, "D": 60}


def test_the_hour_that_comes_twice(read):
    clocks = ["1:10", "1:50", "1:05", "2:00"]
    content = lines("arrival,service", *(f"2024-11-03 {clock},1s" for clock in clocks))
    assert times(read(content, timezone="america/new_york"))[0] == [0, 2400, 3300, 6600]
    spans = "start,end\n2024-11-03 0:50,2024-11-03 1:20"
    assert times(read(spans, timezone="America/New_York"))[1] == [1800]
    with warns("clock-doubtful", "America/New_York", "line 2"):
        replay(read("arrival,service\n2024-03-10 2:30,1s", timezone="America/New_York"), "fcfs")
    with pytest.raises(InputError, match="is Europe/Berlin meant"):
        read(content, timezone="Berlin")


def test_filters_use_the_logs_own_clock(read):
    content = "arrival,service\n2024-05-06T23:30:00-05:00,1\n2024-05-07T09:30:00-05:00,2"

    def kept(test, **options):
        return list(read(content, where=test, **options).service)

    assert kept("arrival < '2024-05-07'") == kept("date(arrival) = '2024-05-06'") == [1]
    assert kept("weekday(arrival) = 2") == kept("arrival > '2024-05-07T05:00Z'") == [2]
    assert kept("hour(arrival) = 6", timezone="Europe/Berlin") == [1]
    assert read(content, job_class="hour(arrival)").classes == ("9", "23")
    stamps = pd.to_datetime(["2024-05-06 23:30", "2024-05-07 09:30"]).tz_localize("America/Chicago")
    frame = pd.DataFrame({"arrival": stamps, "service": [1, 2]})
    assert list(read_trace(frame, where="arrival > '12:00'").service) == [1]


def test_jobs_out_has_the_logs_own_times(cli):
    Path("log.csv").write_text("arrival,service\n2024-03-10 01:58:00.5,300\n")
    cli("replay log.csv -d fcfs --timezone America/New_York --jobs-out jobs.csv")
    row = Path("jobs.csv").read_text().splitlines()[1].split(",")
    assert (row[3], row[-1]) == ("1710053880.5", "2024-03-10 03:03:00.500-04:00")
    again = cli("replay log.csv -d fcfs --timezone America/New_York --expect jobs.csv")
    assert again.code == 0


def test_a_load_that_no_rule_could_serve(cli):
    Path("log.csv").write_text("arrival,service\n" + "".join(f"{i},50\n" for i in range(101)))
    assert "work for 50.5 servers, and there are 1" in cli("replay log.csv -d fcfs").err
    assert cli("replay log.csv -d fcfs --servers 60").err == ""


def test_inspect(cli):
    Path("log.csv").write_text(
        "Kunde;Eingang;Talk (min)\nA;13/05/24 9:00;1,5\nB;13/05/24 9:02;3\nSumme;;4,5\n"
    )
    assert "waitline inspect log.csv" in cli("replay log.csv -d fcfs").error
    assert "--date-order" in json.loads(cli("inspect log.csv --format json").out)["error"]
    found = json.loads(cli("inspect log.csv --date-order dmy --id Kunde --format json").out)
    assert [(own["role"], own["unit"], own["first"][0]) for own in found["columns"]] == [
        ("id", None, "A"),
        ("arrival", "date and time", "13/05/24 9:00"),
        ("service", "min", "1,5"),
    ]
    assert (found["jobs"], found["span"], found["rate"], found["load"]) == (2, 120, 1 / 120, 2.25)
    assert "line 4" in found["left_out"][0]
    assert (
        cli("", *shlex.split(found["command"])[1:], "--format", "json").results[0]["overall"][
            "jobs"
        ]
        == 2
    )


def test_inspect_works_where_replay_refuses(cli):
    Path("log.csv").write_text("arrival,service\n0,1\n1,soon\n2,1\n")
    said = cli("inspect log.csv")
    assert all(
        words in said.out for words in ("jobs: 2", "refuses", "line 3", "--skip-bad-rows -d")
    )
    Path("odd.csv").write_text('a,"b\n\x1b[2J1,2\n')
    said = cli("inspect odd.csv")
    assert (said.code, "It begins" in said.out, "\x1b" in said.out) == (0, True, False)
    assert "no file" in cli("inspect gone.csv").error
