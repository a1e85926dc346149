"""Logs that pass a change of clock, and state no zone. Each is written from known true times."""

import datetime
import zoneinfo

import numpy as np
import polars as pl
import pytest

from waitline import InputError, read_trace

SPRING, AUTUMN = "2024-03-31T01:00Z", "2024-10-27T01:00Z"
BERLIN = "Europe/Berlin"


def jobs_around(change, gap=300, size=500, count=120, seed=0):
    """The arrivals and the sizes of jobs, half of which come before the change."""
    random = np.random.default_rng(seed)
    middle = int(datetime.datetime.fromisoformat(change).timestamp())
    arrivals = middle + gap * (np.arange(count) - count // 2) + random.integers(0, gap, count)
    return arrivals, size + random.integers(0, size, count)


def on_the_wall(times, zone):
    clock = zoneinfo.ZoneInfo(zone)
    return [f"{datetime.datetime.fromtimestamp(int(time), clock):%F %T}" for time in times]


def log_of(arrivals, sizes, zone, *names):
    starts = on_the_wall(arrivals, zone)
    ends = on_the_wall(arrivals + sizes, zone)
    columns = {"arrival": starts, "start": starts, "end": ends, "service": sizes, "wall": sizes}
    return pl.DataFrame({name: columns[name] for name in names})


def doubts(trace):
    return [message.text for message in trace.messages if message.code == "clock-doubtful"]


@pytest.mark.parametrize(
    ("change", "zone", "names", "sign"),
    [
        (AUTUMN, BERLIN, "arrival service", "steps back"),
        (AUTUMN, BERLIN, "arrival start end service", "'end' is before 'start'"),
        (AUTUMN, "Europe/London", "arrival service", "steps back"),
        (SPRING, BERLIN, "arrival service", "has no stamp"),
        (SPRING, BERLIN, "arrival start end", "has no stamp"),
        (SPRING, "Europe/Helsinki", "arrival start end service", "'service' is an hour off"),
        ("2024-11-03T06:00Z", "America/New_York", "arrival service", "steps back"),
        ("2024-10-05T16:00Z", "Australia/Sydney", "arrival service", "has no stamp"),
        ("2024-04-07T03:00Z", "America/Santiago", "arrival service", "steps back"),
    ],
)
def test_a_change_of_clock_is_named_with_a_zone_that_cures_it(change, zone, names, sign):
    arrivals, sizes = jobs_around(change)
    log = log_of(arrivals, sizes, zone, *names.split())
    (said,) = doubts(read_trace(log))
    assert sign in said
    assert zone in said
    cured = read_trace(log, timezone=zone)
    assert not doubts(cured)
    assert (list(cured.arrival), list(cured.service)) == (list(arrivals), list(sizes))
    assert not doubts(read_trace(log, timezone="UTC"))


def test_a_log_that_runs_backwards_shows_the_change_too():
    log = log_of(*jobs_around(AUTUMN), BERLIN, "arrival", "service")
    assert BERLIN in doubts(read_trace(log.reverse()))[0]


@pytest.mark.parametrize("change", [SPRING, AUTUMN])
def test_an_unused_length_shows_the_change_in_a_quiet_log(change):
    arrivals, sizes = jobs_around(change, gap=9000, size=12000, count=30)
    log = log_of(arrivals, sizes, BERLIN, "arrival", "start", "end", "wall")
    assert "'wall' is an hour off" in doubts(read_trace(log, service="none"))[0]


def test_a_negative_service_is_put_down_to_the_clock():
    log = log_of(*jobs_around(AUTUMN), BERLIN, "arrival", "start", "end")
    with pytest.raises(InputError, match=BERLIN) as raised:
        read_trace(log)
    assert "skip" not in str(raised.value)
    assert doubts(read_trace(log, skip_bad_rows=True))


@pytest.mark.parametrize("change", [SPRING, AUTUMN])
@pytest.mark.parametrize("gap", [60, 900, 5000])
def test_a_log_in_utc_is_not_doubted(change, gap):
    arrivals, sizes = jobs_around(change, gap, size=2000, count=300)
    by_end = np.argsort(arrivals + sizes)
    for order in (slice(None), by_end, np.random.default_rng(0).permutation(300)):
        log = log_of(arrivals[order], sizes[order], "UTC", "arrival", "start", "end", "service")
        assert not doubts(read_trace(log))


def test_an_hour_that_is_empty_each_night_is_not_doubted():
    arrivals, sizes = jobs_around(SPRING, count=800)
    is_open = arrivals % 86400 // 3600 != 2
    log = log_of(arrivals[is_open], sizes[is_open], "UTC", "arrival", "service")
    assert not doubts(read_trace(log))


HOURS = ["01:00", "02:00", "02:00", "03:00"]
HALVES = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]


@pytest.mark.parametrize(
    ("rows", "step"),
    [
        ([(time, "a") for time in HOURS], 3600),
        ([(time, queue) for time in HOURS for queue in "ab"], 3600),
        ([(time, queue) for queue in "ab" for time in HOURS], 3600),
        ([(time, queue) for queue in "ab" for time in HALVES], 1800),
    ],
)
@pytest.mark.parametrize("way", [1, -1])
def test_the_order_of_counts_settles_a_repeated_hour(rows, step, way):
    # Each queue has 1 call in its first interval, 2 in its second, and so on.
    queues = [queue for _, queue in rows]
    calls = [queues[: row + 1].count(queue) for row, queue in enumerate(queues)]
    starts = [f"2024-10-27 {time}" for time, _ in rows]
    log = pl.DataFrame({"arrival": starts, "class": queues, "calls": calls, "service": 60})
    trace = read_trace(log[::way], count="calls", timezone=BERLIN)
    intervals = (np.asarray(trace.arrival) // step).astype(int)
    expected = [len({*queues}) * count for count in sorted({*calls})]
    assert np.bincount(intervals - intervals.min()).tolist() == expected
    assert not doubts(trace)
