"""Logs as people save them. Each expected time is worked out by hand."""

import gzip

import numpy as np
import pytest

from waitline import InputError, replay
from waitline.logs import raw

PLAIN = "id,arrival,service\nÄ,0,1.5\nB,2,3\n"


def gaps_and_sizes(trace):
    return list(trace._times["arrival"].offsets), list(trace.service)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " | "),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=;\n" + PLAIN.replace(",", ";"),
        PLAIN.replace("1.5", '"1,5"'),
        PLAIN.encode("cp1252"),
        PLAIN.encode("utf-16-be"),
        gzip.compress(PLAIN.encode(), mtime=0),
        "Jobs for March,,\n,,\n" + PLAIN + "Total,2,4.5\n",
        PLAIN.replace("B,", "id,arrival,service\nB,"),
        PLAIN.replace("id,arrival,service", "PID, Arrival Time, CPU Burst length"),
        PLAIN.replace("id,arrival,service", "Process,AT,BT"),
        PLAIN.partition("\n")[2],
        "job,gap,duration\nÄ,,1.5\nB,2,3\n",
        "id,start,end\nÄ,0,1.5\nB,2,5\n",
        "id,arrival (s),service (ms)\nÄ,0,1500\nB,2,3000\n",
    ],
    ids=lambda content: ascii(content[:24]),
)
def test_an_ordinary_file_reads_as_a_clean_one(read, content):
    trace = read(content)
    assert (list(trace.id), *gaps_and_sizes(trace)) == (["Ä", "B"], [0, 2], [1.5, 3])


@pytest.mark.parametrize(
    ("first", "second", "gap"),
    [
        ("2024-03-05T10:00:00Z", "2024-03-05T12:00:01+02:00", 1),
        ("2024-03-05 10:00:00.1234567", "2024-03-05 10:00:00.1234569", 2e-7),
        ("12/03/2024 23:59", "13/03/2024 00:01", 120),
        ("03/12/2024 11:59 PM", "03/13/2024 12:01 AM", 120),
        ("05.03.2024 10:00:00", "06.03.2024 10:00:00", 86400),
        ("[05/Mar/2024:10:00:00 +0000]", "[05/Mar/2024:10:00:07 +0000]", 7),
        ("23:59:30", "00:00:10", 40),
        ("1/3", "1", 2 / 3),
    ],
)
def test_instants(read, first, second, gap):
    trace = read(f"arrival,service\n{first},1s\n{second},1s\n", unit="s")
    assert gaps_and_sizes(trace)[0] == [0, pytest.approx(gap, rel=1e-15)]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("1:30", 90), ("1:00:30", 3630), ("2-03:00:00", 183600), ("250ms", 0.25), ("1h 5m", 3900)],
)
def test_durations(read, text, seconds):
    assert list(read(f"arrival,service\n0,{text}\n").service) == [seconds]


def test_a_date_apart_from_its_time(read):
    trace = read("date,time,duration\n2024-03-05,23:00:00,5\n2024-03-07,01:00:00,5\n")
    assert gaps_and_sizes(trace)[0] == [0, 26 * 3600]


def test_no_arrivals(read):
    trace = read("Process,Burst Time\nP1,24\nP2,3\nP3,3\n")
    assert replay(trace, "fcfs").overall.wait.mean == 17  # Silberschatz
    assert any("every job arrives at time 0" in note for note in trace.notes)


@pytest.mark.parametrize(
    ("content", "cure", "options", "expected"),
    [
        (
            "arrival,service\n03/04/2024,1s\n04/04/2024,1s\n",
            "--date-order dmy or --date-order mdy",
            {"date_order": "mdy"},
            ([0, 31 * 86400], [1, 1]),
        ),
        ('arrival,service\n0,"1,234"\n', "--decimal comma", {"decimal": "comma"}, ([0], [1.234])),
        ('arrival,service\n0,"1,234"\n', "--decimal point", {"decimal": "point"}, ([0], [1234])),
        ("arrival,burst,duration\n0,1,2\n", "--service", {"service": "burst"}, ([0], [1])),
        ("arrival,service\n9:00,5\n9:10,2\n", "--unit", {"unit": "min"}, ([0, 600], [300, 120])),
        ("7,0,1,2\n8,3,4,5\n", "--arrival", {"arrival": "2", "service": "c3+c4"}, ([0, 3], [3, 9])),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, content, cure, options, expected):
    with pytest.raises(InputError, match=cure):
        read(content)
    assert gaps_and_sizes(read(content, **options)) == expected


def test_expressions_and_filters(read):
    content = "t,In Tokens,out,kind\n0,100,1,a\n1,300,2,b\n2,200,3,a\n"
    options = {"arrival": "t", "service": '0.001*"In Tokens" + out/10', "job_class": "out > 1"}
    trace = read(content, where="kind = 'a'", **options)
    assert gaps_and_sizes(trace) == ([0, 2], [0.2, 0.5])
    assert list(trace.job_class) == ["False", "True"]
    assert "--where keeps 2 of 3 rows" in trace.notes
    with pytest.raises(InputError, match="did you mean 'out'"):
        read(content, arrival="t", service="2*outs")


def test_bad_rows_stop_the_run_or_are_counted(read):
    content = "arrival,service\n0,1\n1,soon\n2,-1\n3,4,5\n4,2\n"
    with pytest.raises(InputError, match=r"line \d.*--skip-bad-rows"):
        read(content)
    trace = read(content, skip_bad_rows=True)
    assert gaps_and_sizes(trace) == ([0, 4], [1, 2])
    assert "skipped 3 bad row(s)" in trace.notes[-1]


def test_a_load(read):
    trace = read("arrival,service\n10,1\n12,1\n20,2\n").at_load(0.8)
    assert list(trace.arrival) == [0, 1, 5]


CALLS = """date\tq_start\tq_time\toutcome\tser_start\tser_time
240305\t0:00:00\t0\tAGENT\t7:00:00\t100
240305\t7:00:10\t90\tAGENT\t7:01:40\t50
240305\t7:00:20\t30\tHANG\t0:00:00\t0
"""


def test_a_call_log_is_filled_in(read):
    fills = {"fill_service": "deterministic:value=60", "fill_patience": "exponential:mean=10"}
    options = {"missing": "0:00:00", "hung_up": "outcome = 'HANG'", **fills}
    trace = read(CALLS, **options)
    assert gaps_and_sizes(trace) == ([0, 10, 20], [100, 50, 60])
    assert list(replay(trace, "fcfs").wait) == list(trace.logged_wait) == [0, 90, 30]
    assert np.array_equal(trace.patience, read(CALLS, **options).patience)
    assert not np.array_equal(trace.patience, read(CALLS, seed=1, **options).patience)


def test_a_filled_patience_is_beyond_the_wait_by_the_right_amount(read):
    content = "arrival,service,wait\n" + "0,1,50\n" * 4000
    beyond = read(content, fill_patience="exponential:mean=10").patience - 50
    assert (beyond.min() >= 0, beyond.mean()) == (True, pytest.approx(10, abs=0.5))  # no memory


def test_limits(read, monkeypatch):
    with pytest.raises(InputError, match="line 2 is over the limit"):
        read("arrival,service\n0," + "1" * 2**21 + "\n")
    with pytest.raises(InputError, match="10,001 classes"):
        read("arrival,service,class\n" + "".join(f"0,1,{i}\n" for i in range(10_001)))
    monkeypatch.setattr(raw, "FREE_BYTES", 10**5)
    with pytest.raises(InputError, match="500 times its size"):
        read(gzip.compress(b"\n" * 10**7))
    with pytest.raises(InputError, match="damaged or cut short"):
        read(gzip.compress(PLAIN.encode())[:-9])
