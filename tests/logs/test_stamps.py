"""Stamps as programs write them, with their zones, their years and dates before 1970."""

import datetime
import json
import warnings
import zoneinfo
from fractions import Fraction

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shapes
from waitline import InputError, Trace, WaitlineWarning, inspect, replay
from waitline.logs.columns import Cells
from waitline.time.cells import read_cell

AT_0930 = 1709631000  # 2024-03-05 09:30 UTC
DAY = 86400


def log(*stamps):
    return "arrival;service\n" + "".join(f"{stamp};60\n" for stamp in stamps)


def gaps(trace):
    return np.diff(trace.arrival).tolist()


def cells_of(*values, **settings):
    return Cells(pl.DataFrame({"t": values}), None, "mdy", [], **settings)


@pytest.mark.parametrize(
    ("text", "later"),
    [
        ("20240305T093000Z", 0),
        ("20240305T0930", 0),
        ("20240305093000.0Z", 0),
        ("20240305103000+0100", 0),
        ("20240305-09:30:00.5", "0.5"),
        ("2024-03-05_09-30-00", 0),
        ("2024-03-05-09.30.00.250000", "0.25"),
        ("2024-03-05 10:30:00.123456789 +0100 CET m=+0.001", "0.123456789"),
        ("2024-03-05 12:30:00 +0300 +03", 0),
        ("2024/03/05 09:30:00", 0),
        ("Tue Mar  5 10:30:00 CET 2024", 0),
        ("Tue Mar  5 09:30:00 2024", 0),
        ("Tue Mar 05 02:30:00 -0700 2024", 0),
        ("Tue Mar 05 15:00:00 GMT+05:30 2024", 0),
        ("Tue Mar  5 09:30:00 AM UTC 2024", 0),
        ("Tuesday, 05-Mar-24 09:30:00 GMT", 0),
        ("2024-03-05T10:30+01:00[Europe/Berlin]", 0),
        ("2024-03-05T09:30Z[UTC]", 0),
        ("2024-03-05 10:30:00 Europe/Berlin", 0),
        ("2024-03-05 09:30:00,123", "0.123"),
        ("Mar 5, 2024, 9:30:00\u202fPM", DAY // 2),
        ("Tuesday, March 5th, 2024 at 12:30 AM", -9 * 3600),
        ("Tue Mar 05 2024 10:30:00 GMT+0100 (Mitteleuropäische Normalzeit)", 0),
        ("Tue, 05 Mar 2024 09:30:00 GMT", 0),
        ("3/5/2024, 9:30:00 a. m.", 0),
        ("2024/3/5 下午9:30:00", DAY // 2),
        ("2024. 3. 5. 오전 9:30:00", 0),
        ("2024年3月5日 9:30:00", 0),
        ("3/5/2024 10:30:00 AM +01:00", 0),
        ("2024-03-05T09:30:00.1234567Z", "0.1234567"),
        ("2024-03-05T09:30:00.123456789012Z", "0.123456789012"),
        ("/Date(1709631000250)/", "0.25"),
        ("\\/Date(1709631000000-0700)\\/", 0),
        ("/Date(-1500)/", -AT_0930 - Fraction(3, 2)),
        ("2024-03-05:09:30", 0),
        ("05MAR2024:09:30:00", 0),
        ("05-MAR-24 09.30.00.000000 AM", 0),
        ("[05/Mar/2024:10:30:00 +0100]", 0),
        ("202403050930", 0),
        ("202.403.050.930", 0),
        ("2.0240305093e+11", 0),
        (202403050930, 0),
        (202403050930.0, 0),
        (20240305093001, 1),
        ("20240305093000.25", "0.25"),
        (20240305093000250, "0.25"),
    ],
)
def test_a_form(text, later):
    values = cells_of(text, None).values("t")
    assert (values.kind, values.unread.tolist()) == ("stamp", [False, False])
    assert values.data[0] + values.origin == AT_0930 + Fraction(later)


@pytest.mark.parametrize(
    "text",
    ["2024-02-30 09:30", "2024-03-05 25:00", "3/5/2024 13:30 PM", "2024-03-05-05:00", "Mar 5"],
)
def test_what_is_no_stamp(text):
    assert read_cell(text, "mdy", True) is None
    assert cells_of("2024-03-05 09:30", "2024-03-05 9:31", text).values("t").unread[2]


@pytest.mark.parametrize(
    "numbers",
    [
        [1709631000, 1709631007, 1709631014],
        [1709631000000, 1709631000010, 1709631000020],
        [202403050900, 202403050975, 202403057300],  # a machine's microseconds
        [20240305, 20240399, 20240401],
        [13052025, 13052031, 13052090],
    ],
)
def test_counts_are_no_compact_stamps(numbers):
    assert cells_of(*numbers).values("t").kind == "number"


def test_compact_stamps(read):
    stamps = "202402282359", "202402290001", "202403010000", "202403010001"
    assert gaps(read(log(*stamps))) == [120, DAY - 60, 60]
    assert gaps(read(log(*stamps), unit="arrival=s"))[2] == 1
    assert len(read(log(*stamps), where="arrival >= '20240301'")) == 2
    records = json.dumps([{"arrival": int(stamp), "service": 60} for stamp in stamps])
    assert gaps(read(records, "jobs.json")) == [120, DAY - 60, 60]
    with pytest.raises(InputError, match="line 6: arrival is '202403010061'"):
        read(log(*stamps, "202403010061"))


@pytest.mark.parametrize(
    "form", ["%d%m%Y%H%M%S", "%m%d%Y%H%M%S", "%d%m%Y%H%M", "%m%d%Y%H%M%S000", "%d%m%Y", "%m%d%Y"]
)
@pytest.mark.parametrize("written", [str, int])
def test_compact_stamps_with_the_year_last(read, form, written):
    step = DAY + 60 * ("%M" in form)
    first = datetime.datetime(2025, 10, 30, 8, 59)
    stamps = [written(f"{first + datetime.timedelta(seconds=i * step):{form}}") for i in range(4)]
    assert gaps(read(log(*stamps))) == [step] * 3


def test_compact_stamps_follow_the_order_of_dates(read):
    text = log("1052025090000", "1062025090000")
    with pytest.raises(InputError, match="more than one order"):
        read(text)
    assert gaps(read(text, date_order="dmy")) == [31 * DAY]
    assert gaps(read(text, date_order="mdy")) == [DAY]
    assert gaps(read(text, unit="arrival=s")) == [10**10]


def test_a_few_compact_stamps_with_short_years_are_doubted(read):
    text = log("130525235930", "140525000010", "140525000050")
    assert "unit-doubtful" in [message.code for message in read(text).messages]
    assert gaps(read(text, date_order="dmy")) == [40, 40]
    assert "unit-doubtful" not in [m.code for m in read(text, unit="arrival=s").messages]
    longer = log(*(f"{day}05250900{second}" for day in (13, 14) for second in range(10, 20)))
    with pytest.raises(InputError, match="more than one order"):
        read(longer)
    assert max(gaps(read(longer, date_order="dmy"))) == DAY - 9


def test_ticks_and_timespans(read, tmp_path):
    ticks = [638452278000000000 + 10**7 * seconds for seconds in (0, 90)]
    trace = read(f"arrival,service\n{ticks[0]},1.02:03:04\n{ticks[1]},00:00:01.5000000\n")
    assert (list(trace.arrival), list(trace.service)) == ([AT_0930, AT_0930 + 90], [93784, 1.5])
    trace = read(f"arrival,service\n{ticks[0]},600000000\n{ticks[1]},15000000\n")
    assert list(trace.service) == [60, 1.5]
    assert "unit-doubtful" in [message.code for message in trace.messages]
    assert inspect(tmp_path / "jobs.csv")["options"]["unit"] == "service=100ns"


@pytest.mark.parametrize(
    ("winter", "summer", "timezone"),
    [
        ("Mar 31 01:59:00 CET", "Mar 31 03:01:00 CEST", None),
        ("Mar 10 01:59:00 CST", "Mar 10 03:01:00 CDT", None),
        ("Mar 31 00:59:00 GMT", "Mar 31 02:01:00 BST", None),
        ("Mar 10 01:59:00 ET", "Mar 10 03:01:00 ET", None),
        ("Mar 31 00:59:00 GMT", "Mar 31 02:01:00 IST", "Europe/Dublin"),
        ("Mar 31 00:59:00 UTC", "Mar 31 06:31:00 IST", "Asia/Kolkata"),
        ("Mar 31 00:59:00 UTC", "Mar 31 09:01:00 PST", "Asia/Manila"),
        ("Mar 31 00:59:00 IST", "Mar 31 01:01:00 IST", None),
        ("Mar 31 00:59:00 IST", "Mar 31 01:01:00 IST", "+05:30"),
    ],
)
def test_names_of_zones(read, winter, summer, timezone):
    assert gaps(read(log(f"Sun {winter} 2024", f"Sun {summer} 2024"), timezone=timezone)) == [120]


@pytest.mark.parametrize("options", [{}, {"timezone": "UTC"}, {"service": "done - start"}])
def test_a_name_in_doubt_is_refused_beside_another(read, options):
    text = "start,done\n2024-03-05 15:00:00 IST,2024-03-05T09:31:00Z\n"
    options = {"end": "done"} | options
    with pytest.raises(InputError, match=r"zone IST.*Asia/Kolkata"):
        read(text, **options)
    assert list(read(text, **options | {"timezone": "Asia/Kolkata"}).service) == [60]


@pytest.mark.parametrize(
    ("days", "steps", "doubted"),
    [
        (["Dec 30", "Dec 31", "Jan  1"], [1, 1], False),
        (["Jan  2", "Jan  1", "Dec 31"], [-1, -1], False),
        (["Dec 31", "Jan  1", "Dec 30", "Jan  2"], [1, -2, 3], False),
        (["Feb 28", "Feb 29", "Mar  1"], [1, 1], False),
        (["Dec 31", "Feb 29"], [60], False),
        (["Feb 28", "Mar  1"], [1], True),
        (["Mar  1", "Jul  1", "Nov  1", "Feb  1"], [122, 123, 92], False),
        (["Mar  1", "Mar  2", "Dec  1", "Dec  2"], [1, 274, 1], False),
    ],
)
def test_stamps_with_no_year(read, days, steps, doubted):
    trace = read(log(*(f"{day} 09:30:00" for day in days)))
    found = [gap / DAY for gap in gaps(trace)]
    warned = "days-doubtful" in [message.code for message in trace.messages]
    assert found == steps or (warned and max(steps) > 183)
    assert warned == doubted or max(steps) > 183


def test_the_year_is_given_and_shared(read):
    trace = read(log("Feb 28 09:30:00", "Mar  5 09:30:00"), year=2024)
    assert list(trace.arrival) == [AT_0930 - 6 * DAY, AT_0930]
    text = "start,end\nDec 31 23:59:00,Jan  1 00:01:00\nJan  1 00:02:00,Jan  1 00:03:00\n"
    assert list(read(text).service) == [120, 60]
    assert list(read(text, where="end > 'Jan 1 00:00'").service) == [120, 60]
    assert list(read("start,end\nFeb 28 23:59:00,Feb 29 00:01:00\n").service) == [120]


def test_wordy_stamps_in_columns_of_spaces(read):
    text = "id   arrival           service\na    Mar  5 09:30:00   5\nb    Mar 15 09:30:02   5\n"
    assert gaps(read(text)) == [10 * DAY + 2]


def test_dates_before_1970(read, tmp_path):
    text = log("12/31/69 23:59:00.25", "12/31/69 23:59:30", "1/1/70 00:00:10")
    trace = read(text)
    assert list(trace.arrival) == [-59.75, -30, 10]
    assert list(replay(trace, "fcfs").wait) == [0, 30.25, 50.25]
    assert list(replay(trace, "fcfs", exact=True).start) == [-59.75, 0.25, 60.25]
    assert inspect(tmp_path / "jobs.csv")["first_arrival"] == "1969-12-31 23:59:00.25"
    stamps = np.array(["1969-12-31T23:59:59.5", "1970-01-01T00:00:01"], "M8[ms]")
    assert list(Trace(stamps, [1, 1]).arrival) == [-0.5, 1]


def test_old_dates_are_no_blanks_but_a_first_day_is(read):
    years = "1965", "1969", "1975", "1995"
    assert len(read(log(*(f"{year}-06-01 09:00" for year in years)))) == 4
    for year in ("1965", "2024"):
        with pytest.raises(InputError, match="line 3: arrival is missing"):
            read(log(f"{year}-06-01T09:00:00", "0001-01-01T00:00:00", f"{year}-06-01T09:05:00"))


@pytest.mark.parametrize(
    ("starts", "hours"),
    [
        (["2024-03-30", "2024-03-31", "2024-04-01"], [24, 23, 24]),
        (["2024-10-26", "2024-10-27"], [24, 25]),
        (["20240330", "20240331", "20240401"], [24, 23, 24]),
        (["2024-03-18", "2024-03-25"], [168, 167]),
        (["2024-W13", "2024-W14"], [167, 168]),
        (["2024-02", "2024-03", "2024-04"], [29 * 24, 31 * 24 - 1, 30 * 24]),
        (["Jul 2024", "Oct 2024"], [92 * 24, 92 * 24 + 1]),
        (["2024-03-31 00:00", "2024-03-31 08:00", "2024-03-31 16:00"], [7, 8, 8]),
        (["2024-03-31 01:00", "2024-03-31 03:00"], [1, 1]),
    ],
)
def test_counts_by_the_calendar(read, starts, hours):
    text = "interval,calls,aht\n" + "".join(f"{start},2000,1\n" for start in starts)
    trace = read(text, count="calls", timezone="Europe/Berlin")
    since = np.sort(trace.arrival - 3600 * (trace.arrival.min() // 3600)).reshape(-1, 2000) / 3600
    lengths = np.ptp(since, axis=1)
    assert (lengths < hours).all()
    assert lengths == pytest.approx(hours, rel=0.004)


@pytest.mark.slow
@pytest.mark.searches
def test_many_stamps_are_read_as_each_alone_is(full_length):
    forms = [
        "%Y-%m-%dT%H:%M:%S.%f%z",
        "%Y-%m-%d %H:%M:%S.%f %z %Z m=+%S.1",
        "%a %b %d %H:%M:%S.%f %Z %Y",
        "%b %d, %Y, %I:%M:%S,%f\u202f%p %z",
        "%d/%b/%Y:%H:%M:%S.%f %z",
        "%Y%m%dT%H%M%S.%f%z",
        "%d-%b-%Y %I.%M.%S.%f %p %z",
    ]

    @settings(max_examples=200 if full_length else 30)
    @given(
        st.integers(-(10**9), 2 * 10**9),
        st.sampled_from([10**3, 10**7, 10**11]),
        st.sampled_from([5, 1200]),
        st.lists(st.sampled_from(forms), min_size=1, max_size=2),
        st.sampled_from(["Europe/Berlin", "America/Chicago", "Asia/Kolkata"]),
    )
    def holds(first, step, count, chosen, name):
        zone, epoch = zoneinfo.ZoneInfo(name), datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
        micros = [first * 10**6 + i * (step + 1) for i in range(count)]
        times = [(epoch + datetime.timedelta(microseconds=m)).astimezone(zone) for m in micros]
        if not all(time.tzname().isalpha() and len(time.tzname()) < 5 for time in times):
            return
        texts = [f"{time:{chosen[i % len(chosen)]}}" for i, time in enumerate(times)]
        values = cells_of(*texts, timezone=zone).values("t")
        read = [Fraction(str(time)) + values.origin for time in values.data.tolist()]
        assert read == [Fraction(m, 10**6) for m in micros]

    holds()


@pytest.mark.slow
@pytest.mark.parametrize("instant", shapes.INSTANTS)
def test_each_form_is_answered_at_length(read, instant):
    jobs = [(32_000 + 50 * i, 32_000 + 50 * i, 20 + i % 7) for i in range(1100)]
    rows = shapes.rows_of(jobs, instant, "clock", "service", "none", False)
    with warnings.catch_warnings(action="error", category=WaitlineWarning):
        trace = read(shapes.LAYOUTS["csv"](rows))
        replay(trace, "fcfs")
    assert gaps(trace) == pytest.approx([50] * 1099, abs=0.01)
