"""Columns that pass for a role by their names or their order, and are something else."""

import numpy as np
import pytest

from said import codes, cured, said
from waitline import InputError
from waitline.messages import texts

DAY = "2024-05-06"


def lines(*rows):
    return "\n".join(rows)


def at(seconds):
    return f"{DAY} {9 + seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def since_first(trace):
    return list(trace.arrival - trace.arrival[0])


@pytest.mark.parametrize("first", [20240305, 2024030501, 202403050001])
def test_an_id_that_starts_with_its_day_is_no_arrival(read, first):
    trace = read(lines("invoice,service", *(f"{first + i},{5 + i}" for i in range(4))))
    assert list(trace.arrival) == [0, 0, 0, 0]


def test_stamps_of_digits_with_no_known_name_are_offered(read):
    content = lines("zeit,burst", "202403050900,5min", "202403050907,5min", "202403050920,5min")
    assert since_first(cured(read, content, read(content), "role-doubtful")) == [0, 420, 1200]


@pytest.mark.parametrize(
    "header", ["Proceso,Llegada,Ráfaga,Fin,Retorno,Espera", "Job,Arrival,Cycle,C,F,W"]
)
def test_a_textbook_s_answers_are_no_instants(read, header):
    """The wait, the turnaround and the completion are in order in every row."""
    rows = ["P1,0,5,5,5,0", "P2,1,3,8,7,4", "P3,2,8,16,14,6", "P4,3,6,22,19,13"]
    with pytest.raises(InputError, match="no column is named 'service'"):
        read(lines(header, *rows))


@pytest.mark.parametrize("last", ["duration", "bytes"])
def test_an_instant_in_mid_service_is_only_offered(read, last):
    rows = ["10:00:00,10:00:08,10:00:10,10", "10:00:04,10:00:19,10:00:24,20"]
    content = lines(f"start_time,first_byte,end_time,{last}", *rows)
    trace = read(content)
    assert list(trace.service) == [10, 20]
    assert list(cured(read, content, trace, "role-doubtful").service) == [2, 5]
    assert texts(read(content, start="start_time").messages, "warning") == ()


def test_an_instant_long_before_the_start_is_only_offered(read):
    rows = [
        f"2024-05-05 {h}:00:00,{at(400 * i)},{at(400 * i + 300)}" for i, h in enumerate([18, 7])
    ]
    trace = read(lines("last_login,start,end", *rows))
    assert since_first(trace) == [0, 400]
    assert said(trace, "role-doubtful", "last_login")


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("created_at,finished_at,updated_at", [(0, 376, 377), (170, 229, 231)]),
        ("arrival,end,paid", [(0, 376, 400), (170, 229, 290)]),
        ("Booked On,Arrived,Departed", [(0, 40_000, 40_300), (5000, 40_100, 40_160)]),
    ],
)
def test_plain_names_stand_where_no_queue_shows(read, header, rows):
    with pytest.raises(InputError, match="no column is named 'service'"):
        read(lines(header, *(",".join(map(at, row)) for row in rows)))


def test_the_time_of_joining_a_queue_is_no_wait(read):
    rows = [(0, 0, 100), (40, 100, 130)]
    trace = read(lines("queue_time,start,end", *(",".join(map(at, row)) for row in rows)))
    assert list(trace.logged_wait) == [0, 60]


def test_a_start_that_the_wait_follows_is_the_arrival(read):
    rows = [f"{at(0)},{at(100)},0,90,10", f"{at(40)},{at(130)},60,30,0"]
    trace = read(lines("Start Time,End Time,Queue Time,Talk Time,Hold Time", *rows))
    assert (since_first(trace), list(trace.service)) == ([0, 40], [100, 30])


WAITS = {
    "before the start": ("start,end,queue_duration", [(0, 100, "0"), (100, 130, "60")]),
    "after the start": (
        "start,end,queue_duration,execution_duration",
        [(0, 100, "0s", "100s"), (40, 130, "60s", "30s")],
    ),
    "of a later stage": (
        "created_at,started_at,finished_at,queued_duration",
        [(0, 0, 100, "0"), (10, 100, 130, "60")],
    ),
}


@pytest.mark.parametrize("name", WAITS)
def test_an_unused_wait_is_warned_of_with_a_cure_that_works(read, name):
    header, rows = WAITS[name]
    cells = [[at(cell) if isinstance(cell, int) else cell for cell in row] for row in rows]
    content = lines(header, *map(",".join, cells))
    trace = cured(read, content, read(content))
    assert (since_first(trace), list(trace.service)) == ([0, 40], [100, 30])


@pytest.mark.parametrize(
    ("header", "other"),
    [("submit,cpu_time,wall_time", "wall_time"), ("timestamp,size,response_time", "response_time")],
)
def test_a_size_beside_a_time_that_passed(read, header, other):
    content = lines(header, f"{at(0)},30,100", f"{at(40)},9,30")
    assert said(read(content), "role-doubtful", other)
    assert "role-doubtful" not in codes(read(content, service=other))


def test_a_processor_s_time_beside_a_start_and_an_end(read):
    content = lines("start,end,cpu_time", f"{at(0)},{at(100)},30", f"{at(100)},{at(130)},9")
    assert list(cured(read, content, read(content), "role-doubtful").service) == [100, 30]


COUNTS = [90, 0, 134, 60, 107, 45, 80]
# Each has a mean of 300 s for a call.
INTERVALS = {
    "totals": ("Talk Time,ACW Time", lambda n: f"{250 * n},{50 * n}", "role-doubtful"),
    "a total of holds": ("Avg Talk,Total Hold", lambda n: f"250,{50 * n}", "column-unused"),
    "a mean of those held": (
        "Avg Talk,Avg Hold,Held",
        lambda n: f"250,{50 * n / max(n // 4, 1)},{n // 4}",
        "role-doubtful",
    ),
    "minutes": ("AHT", lambda _: "5", "unit-doubtful"),
}


@pytest.mark.parametrize("name", INTERVALS)
def test_a_mean_for_one_call_is_asked_for(read, name):
    header, cells, code = INTERVALS[name]
    rows = [f"{at(1800 * i)},{n},{cells(n)}" for i, n in enumerate(COUNTS)]
    content, options = lines(f"Interval,Calls,{header}", *rows), {"count": "Calls"}
    plain = [f"{at(1800 * i)},{n},300" for i, n in enumerate(COUNTS)]
    truth = read(lines("Interval,Calls,AHT", *plain), **options)
    trace = cured(read, content, read(content, **options), code, **options)
    assert np.allclose(trace.service, truth.service)


def half_hours(name, starts):
    return lines(
        f"{name},calls,aht", *(f"{start},{n},180" for start, n in zip(starts, COUNTS, strict=False))
    )


@pytest.mark.parametrize(
    ("name", "starts"),
    [
        ("interval", [1, 2, 3, 4]),
        ("start", [0, 30, 60, 90]),
        ("hour", [9, 9.5, 10, 10.5]),
        ("time", [900, 930, 1000, 1030]),
    ],
)
def test_plain_starts_of_half_hours(read, name, starts):
    options = {"count": "calls", "every": "30min"}
    trace = read(half_hours(name, starts), **options)
    truth = read(half_hours("arrival", [0, 1800, 3600, 5400]), **options)
    assert np.allclose(since_first(trace), since_first(truth))


def test_starts_that_are_said_to_be_seconds_and_fall_in_one_interval(read):
    content, options = half_hours("start", [0, 30, 60, 90]), {"count": "calls", "every": "30min"}
    trace = cured(read, content, read(content, unit="s", **options), "unit-doubtful", **options)
    assert 5400 < trace.arrival[-1] < 7200


def test_counts_for_each_second_stay_so(read):
    rows = (f"{second},3,5" for second in range(200))
    trace = read(lines("time,requests,service", *rows), count="requests", every="1min")
    assert trace.arrival[-1] < 200


@pytest.mark.parametrize(
    "content",
    [
        "PID,AT,X1,Y,X2\nP1,0,3,2,2\nP2,1,2,4,1\nP3,2,1,3,2",
        "Proceso,Llegada,Ráfaga,Prioridad\nP1,0,7,3\nP2,0,3,3\nP3,1,6,3",
    ],
)
def test_a_few_numbers_that_are_in_order_by_chance(read, content):
    with pytest.raises(InputError, match="service"):
        read(content)


def test_a_short_log_whose_service_may_have_another_unit(read):
    trace = read("arrival_ms,tokens\n0,405\n850,165\n1200,758", service="tokens/1000")
    assert said(trace, "unit-doubtful", "service=")


def test_a_task_s_period_may_be_called_t(read):
    assert said(read("Task,T,C\na,4,1\nb,6,2", service="C"), "column-unused", "repeat='T'")


def test_a_count_of_holds_is_no_time(read):
    rows = [f"{at(1800 * i)},{n},250,50,{n // 4}" for i, n in enumerate(COUNTS)]
    trace = read(lines("Interval,Calls,Avg Talk,Avg ACW,Hold", *rows), count="Calls")
    assert said(trace, "roles", '"Avg Talk" + "Avg ACW"\'')
    assert texts(trace.messages, "warning") == ()


def test_a_batch_shares_its_set_up(read):
    content = lines("arrival (s),qty,processing (s),setup (min)", "0,2,60,1", "900,3,60,1")
    trace = cured(read, content, read(content, batch="qty"), batch="qty")
    assert list(trace.service) == [90, 90, 80, 80, 80]


def test_hold_within_the_start_and_the_end_is_not_asked_for_again(read):
    rows = [f"{at(0)},{at(0)},{at(100)},20,30", f"{at(40)},{at(130)},{at(160)},5,15"]
    content = lines("Eingang,Annahme,Ende,Haltezeit,Nachbearbeitung", *rows)
    trace = read(content, service="Ende - Annahme + Nachbearbeitung")
    assert (list(trace.service), list(trace.logged_wait)) == ([130, 45], [0, 90])
    assert texts(trace.messages, "warning") == ()


def test_whole_minutes_that_leave_a_server_idle(read):
    rows = [f"{at(301 * i)},{10 + i % 9}" for i in range(60)]
    assert said(read(lines("arrival,duration", *rows)), "unit-doubtful", "service=min")


def test_the_unit_that_is_offered_suits_the_load(read):
    rows = [f"{at(i)},{10**9 + i}" for i in range(20)]
    assert said(read(lines("arrival,duration", *rows)), "unit-doubtful", "service=ns")


def test_those_with_no_start_may_have_hung_up(read):
    rows = [f"{at(0)},{at(0)},{at(100)}", f"{at(10)},,{at(35)}", f"{at(40)},{at(100)},{at(130)}"]
    content = lines("arrival,answered,end", *rows)
    with pytest.raises(InputError, match="hung_up='answered is null'"):
        read(content)
    trace = read(content, hung_up="answered is null", fill_service="det:9", fill_patience="none")
    assert list(trace.patience) == [np.inf, 25, np.inf]


def test_calls_with_no_talk_may_have_hung_up(read):
    content = lines("arrival,queue time,talk time", "0,0,100", "10,25,0", "40,60,30")
    assert said(read(content), "role-doubtful", "hung_up")
