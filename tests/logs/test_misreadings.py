"""Small made-up logs that are easily misread. Each right value was worked out by hand."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from said import said
from waitline import inspect, read_trace

CASES = Path(__file__).parent / "cases"

# The file and its options, the number of jobs, and the mean wait in order of arrival.
RIGHT = {
    "date-apart.csv --service service_length": (3, 0),
    "call-date-time.csv": (3, 0),
    "weekdays.csv": (3, 0),
    "twelve-hour.csv": (4, 120),
    "newest-first.csv": (4, 315),
    "hhmm.csv": (3, 200),
    "dotted-clock.csv": (3, 60),
    "excel-serial.csv": (3, 200),
    "past-24h.xlsx": (3, 0),
    "mixed-zones.csv --timezone Europe/Berlin": (2, 120),
    "clock-change.csv --timezone America/New_York": (2, 90),
    "never-queued.csv --servers 2 --arrival queue_start": (3, 160),
    "offset.csv --where \"arrival between '9:00' and '10:00'\"": (2, 0),
    "offset.csv --where 'hour(arrival) = 9'": (2, 0),
    "size-in-bytes.csv": (2, 0.5),
    "bytes.csv --service 1/12500000*bytes": (3, 5 / 3),
    "milliseconds.jsonl --service tokens/100 --unit arrival=ms,service=s": (3, 1),
    "milliseconds.jsonl --service tokens/100 --unit timestamp=ms": (3, 1),
    "epoch-ms.csv --unit arrival=ms --unit service=s": (3, 10 / 3),
    "epoch-ms.csv --unit ms": (3, 0),
    "day-fractions.csv": (3, 200),
    "one-unit.csv": (3, 0.01 / 3),
    "summary-rows.csv": (3, 10 / 3),
    "summe.csv": (3, 10 / 3),
    "summe.csv --foot 0": (4, 5.5),
    "unlabelled-sum.csv": (3, 13 / 3),
    "hidden-sheet.xlsx": (2, 0),
    "hidden-sheet.xlsx --sheet old": (5, 16),
    "parts.swf": (2, 47.5),
    "running.sacct": (1, 0),
    "cancelled.sacct": (1, 0),
    "joined.sacct": (2, 270),
    "fixed-width.sacct": (2, 270),
    "no-header.sacct --arrival 2 --start 3 --end 4": (2, 150),
    "eligible.sacct": (3, 0),
    "pipes.sacct --where \"Partition = 'gpu'\"": (2, 270),
    "boxed.txt": (2, 2),
    "fenced.csv": (1, 0),
    "pasted-spaces.txt": (3, 10 / 3),
    "transposed.csv": (3, 10 / 3),
    "pasted-tabs.txt": (2, 0.002),
    "mixed-blanks.txt": (3, 8 / 3),
    "wrapped.json": (2, 1.5),
    "binary-id.parquet": (2, 0),
    "gpus.csv --servers 4 --width num_gpu": (3, 17 / 3),
}
ASKED = {
    "mixed-zones.csv": (2, "--timezone"),
    "formulas.xlsx": (2, "no saved values, as in A3"),
    "high-medium-low.csv -d priority": (2, "order=High,Medium,Low"),
    "epoch-ms.csv": (0, "--unit ms confirms; if it is in seconds, add --unit arrival=ms,service=s"),
    "gpus.csv --servers 4": (0, "--width num_gpu"),
    "never-queued.csv --arrival queue_start --missing 0:00:00 --where \"queue_start > '10:00'\"": (
        0,
        "2 row(s) have a blank",
    ),
}


@pytest.fixture
def replayed(cli):
    def run(words, *more):
        name, *options = shlex.split(words)
        shutil.copy(CASES / name, name)
        return cli("replay -d fcfs --format json", name, *options, *more)

    return run


@pytest.mark.parametrize("words", RIGHT)
def test_it_is_read_rightly(replayed, words):
    outcome = replayed(words)
    overall = outcome.results[0]["overall"]
    assert (overall["jobs"], overall["wait"]["mean"]) == pytest.approx(RIGHT[words])
    assert not re.search("warning: (?!fcfs does not reproduce)", outcome.err)


@pytest.mark.parametrize("words", ASKED)
def test_it_is_questioned(replayed, words):
    outcome, (code, message) = replayed(words), ASKED[words]
    (line,) = (line for line in outcome.err.splitlines() if message in line)
    assert (outcome.code, line.split()[1]) == (code, "error:" if code else "warning:")


@pytest.mark.thinned
@pytest.mark.parametrize("path", sorted(CASES.iterdir()), ids=lambda path: path.name)
def test_inspect_pins_the_reading_or_tells_why_there_is_none(path):
    found = inspect(path)
    assert "options" in found or found["error"].startswith(str(path))
    if "options" in found and "error" not in found:
        guessed, pinned = read_trace(path), read_trace(path, **found["options"])
        for name in ("arrival", "service", "job_class", "id"):
            assert np.array_equal(getattr(guessed, name), getattr(pinned, name))


def test_a_deadline_has_an_option(replayed):
    replayed("tickets.csv -d edf --deadline 'resolve by' --jobs-out jobs.csv")
    rows = [line.split(",") for line in Path("jobs.csv").read_text().splitlines()]
    assert rows[0][7:] == [
        "wait",
        "sojourn",
        "outcome",
        "arrival_time",
        "start_time",
        "departure_time",
    ]
    assert [(row[7], row[11]) for row in rows[4:]] == [
        ("0", "2024-05-06 09:00:00"),
        ("1140", "2024-05-06 09:20:00"),
        ("480", "2024-05-06 09:10:00"),
    ]


def test_labels(replayed):
    assert list(replayed("class-spellings.csv").results[0]["classes"]) == ["1", "2"]
    assert list(replayed("names.csv").results[0]["classes"]) == ["Größe", "紧急"]


def test_a_row_that_is_skipped_did_not_hang_up():
    options = {"hung_up": "outcome = 'HANG'", "fill_service": "deterministic:value=5"}
    trace = read_trace(CASES / "hung-up.csv", skip_bad_rows=True, **options)
    assert said(trace, "hung-up", "1 job(s)")
