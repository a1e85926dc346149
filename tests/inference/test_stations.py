"""Stations that are unlike a plain call centre, each logged by a naive simulation."""

import heapq

import numpy as np
import polars as pl
import pytest

import waitline
from said import codes, said, warns
from waitline.messages import muted

HOUR, DAY = 3600, 86400


def waits_in_order(arrival, service, servers, ring=0, after=0, opens=lambda time: time):
    """`opens` gives the first time, from some time on, at which a job may be called."""
    free, waits = [0.0] * servers, []
    rings, afters = np.broadcast_to(ring, len(arrival)), np.broadcast_to(after, len(arrival))
    for came, size, before, rest in zip(arrival, service, rings, afters, strict=True):
        began = opens(max(came, free[0])) + before
        heapq.heapreplace(free, began + size + rest)
        waits.append(began - came)
    return np.array(waits)


def jobs(count, gap, size):
    rng = np.random.default_rng(0)
    return np.cumsum(rng.exponential(gap, count)).round(), rng.exponential(size, count).round() + 1


def trace_of(arrival, service, wait):
    return waitline.read_trace(
        pl.DataFrame({"arrival_s": arrival, "service_s": service, "wait_s": wait})
    )


@pytest.mark.parametrize("after", [0, 30])
@pytest.mark.parametrize("shape", ["uniform", "exponential"])
def test_a_ringing_that_varies_is_told_from_after_call_work(shape, after):
    arrival, service = jobs(3000, 60, 180)
    rng = np.random.default_rng(1)
    ring = np.floor(rng.uniform(0, 17, 3000) if shape == "uniform" else rng.exponential(8.5, 3000))
    trace = trace_of(arrival, service, waits_in_order(arrival, service, 5, ring, after))
    found = waitline.infer(trace)
    assert (found.rule, found.servers) == ("fcfs", 5)
    assert found.overhead == pytest.approx({"before": 8, "after": after}, abs=2)
    assert [message for message in found.messages if message.level == "warning"] == []
    run = waitline.replay(trace, **found.options, extra_servers=1, draws=0)
    assert run.wait.mean() == pytest.approx(
        waits_in_order(arrival, service, 6, ring, after).mean(), rel=0.15
    )


@pytest.mark.parametrize("decimals", [2, 15])
def test_rounding_in_another_unit_moves_no_server(decimals):
    arrival, service = jobs(1500, 100, 200)
    wait = waits_in_order(arrival, service, 3, 5, 20)
    minutes = [(column / 60).round(decimals) for column in (arrival, service, wait)]
    found = waitline.infer(waitline.Trace(*minutes[:2], logged_wait=minutes[2]))
    assert found.servers == 3
    assert found.overhead == pytest.approx({"before": 5 / 60, "after": 20 / 60}, abs=0.01)


@pytest.mark.parametrize("closed", [16 * HOUR, HOUR // 2])
def test_a_place_that_closes_has_no_constant_staff(closed):
    def opens(time):
        return max(time, time // DAY * DAY + closed)

    arrival, service = jobs(1000, 1000 if closed > HOUR else 300, 600)
    found = waitline.infer(
        trace_of(arrival, service, waits_in_order(arrival, service, 3, opens=opens))
    )
    assert found.servers is None
    assert abs(found.reproduction.error) < 0.02


def test_staff_stay_to_serve_a_what_if_s_longer_line():
    """Jobs come for eight hours a day, and keep three servers nearly busy. Two take far longer."""
    arrival, service = jobs(1200, 200, 560)
    arrival = arrival // (8 * HOUR) * DAY + arrival % (8 * HOUR)
    trace = trace_of(arrival, service, waits_in_order(arrival, service, 3))
    run = waitline.replay(trace, "fcfs", infer_shifts="15min", extra_servers=-1)
    assert run.wait.mean() == pytest.approx(waits_in_order(arrival, service, 2).mean(), rel=0.1)
    assert said(run, "staff-stay")
    assert run.overall.utilisation > 0.8


def test_a_limit_is_a_what_if_unless_the_log_keeps_to_it():
    arrival, service = jobs(2000, 100, 270)
    endless = trace_of(arrival, service, waits_in_order(arrival, service, 3))
    limited = waitline.replay(endless, "fcfs", 3, limit=6)
    assert said(limited, "what-if", "no limit")
    assert "not-reproduced" not in codes(limited)

    kept = limited.outcome == "served"
    capped = trace_of(arrival[kept], service[kept], limited.wait[kept])
    with warns("room-limited", "limit=6"):
        waitline.replay(capped, "fcfs", 3, extra_servers=-1)
    with muted():
        assert "room-limited" not in codes(waitline.replay(endless, "fcfs", 3, extra_servers=-1))
