"""A log with one date that is centuries from the others."""

import datetime
import zoneinfo

import polars as pl
import pytest

from waitline import InputError, fit, read_trace, replay
from waitline.facade import inner

pytestmark = pytest.mark.filterwarnings("ignore:row .* is far from the rest")

ROTA = [(0, 1), (9 * 3600, 3)]


def log(far, **options):
    """Two days have 20 jobs of a minute each from 09:00, and the `far` day has one at 10:00."""
    arrivals = [f"2024-03-{day} 09:{3 * i:02}:00" for day in (13, 14) for i in range(20)]
    frame = pl.DataFrame({"arrival": sorted([*arrivals, f"{far} 10:00:00"]), "service": "60s"})
    return read_trace(frame, **options)


@pytest.mark.parametrize(("far", "days"), [("1971-02-03", 2), ("2204-03-14", 3), ("9999-07-01", 3)])
def test_pooled_intervals_skip_the_empty_days(far, days):
    """So many `days` with a job have 10:00 between the first arrival and the last."""
    run = replay(log(far), "fcfs", every="1h", period="1d", shifts=ROTA)
    assert len(inner(run).grid.cells) < 24 * 12
    assert [i.servers for i in run.intervals] == [1] * 9 + [3] * 15
    jobs = {i.label: i.overall.jobs for i in run.intervals if i.overall}
    assert jobs == {"09:00": 40, "10:00": 1}
    assert run.intervals[10].arrivals == pytest.approx(1 / days)
    assert run.intervals[10].overall.utilisation == pytest.approx(60 / (days * 3 * 3600))


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_a_far_day_keeps_its_place_in_the_week(zone):
    run = replay(log("2150-07-04", timezone=zone), "fcfs", every="1h", period="1w")
    jobs = {i.label: i.overall.jobs for i in run.intervals if i.overall}
    assert datetime.date(2150, 7, 4).strftime("%a") == "Sat"
    assert jobs == {"Wed 09:00": 20, "Thu 09:00": 20, "Sat 10:00": 1}


def test_a_profile_is_that_of_the_open_days():
    near, far = (fit(log(day), arrivals="profile").model for day in ("2024-04-01", "9999-04-01"))
    assert far.rate == pytest.approx(near.rate, rel=1e-9)


def test_extra_servers_are_on_duty_on_every_day_up_to_a_far_one():
    trace = log("2044-07-01", timezone="Europe/Berlin")
    run = replay(trace, "fcfs", extra_servers="1 from 11:00 to 13:00")
    zone = zoneinfo.ZoneInfo("Europe/Berlin")
    first = datetime.datetime(2024, 3, 13, 9, tzinfo=zone)
    last = datetime.datetime(2044, 7, 1, 10, 1, tzinfo=zone)
    on_duty = last.timestamp() - first.timestamp() + 7200 * (last.date() - first.date()).days
    assert run.overall.on_duty == on_duty


@pytest.mark.parametrize(
    ("zone", "options"),
    [
        (None, {"every": "1d"}),
        ("Europe/Berlin", {"extra_servers": "1 from 10:00 to 12:00"}),
        (None, {"extra_servers": "1 from 10:00 to 12:00", "shifts": [(0, 1), (1710322200, 2)]}),
    ],
)
def test_a_refusal_names_the_far_job(zone, options):
    with pytest.raises(InputError, match=r"job 41 at 9999-07-01 10:00.* is far from.*where="):
        replay(log("9999-07-01", timezone=zone), "fcfs", **options)
