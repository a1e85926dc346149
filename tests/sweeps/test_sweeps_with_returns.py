"""Sweeps of timeouts, retries, batches and populations."""

import json
import math
import warnings

import pytest

import waitline
from waitline import InputError, WaitlineWarning
from waitline.reports.curves import sweep_picture
from waitline.request.sweeps import sweep_request

pytestmark = pytest.mark.filterwarnings("ignore:.*too few:waitline.WaitlineWarning")


def points_of(source, vary, spec="fcfs", figure="wait", **described):
    given = {"within": None, "percentiles": (), "figure": figure}
    return sweep_request(source, [spec], vary, given, described).points


def values_of(key, *arguments, **described):
    return [getattr(point.model.classes[0], key) for point in points_of(*arguments, **described)]


def test_a_key_that_is_varied_needs_no_value_of_its_own():
    assert values_of("timeout", "mm1", {"timeout": "1:3"}, no_cancel=True) == [1, 2, 3]
    assert values_of("retries", "mm1", {"retries": "0,2,inf"}, backoff=1) == [0, 2, math.inf]
    closed = {"rate": 0.1, "service": 1}
    assert values_of("population", "M/M/1//N", {"pop": "1:3"}, **closed) == [1, 2, 3]
    assert values_of("population", "M/M/1/6/6", {"pop": "5,9"}, **closed) == [5, 9]


def test_a_room_follows_the_population_only_if_the_notation_says_so():
    for text, limits in (("M/M/1/N/N", [None, None]), ("M/M/1/4/N", [4, 4])):
        found = points_of(text, {"population": "2,9"}, rate=0.1, service=1)
        assert [point.model.limit for point in found] == limits


@pytest.mark.parametrize(
    ("source", "values", "described", "squares"),
    [
        ("M/M/1//6", "5,20", {"service": 1}, [50, 800]),
        ("M/M/1//6", "5,20", {"service": 1, "rate": 1}, [50, 800]),
        (None, "5,20", {"service": "exp:1", "population": 6}, [25, 400]),
        (None, "0,20", {"service": "exp:1", "population": 6, "think": "exp:1"}, [0, 800]),
        (None, "exp:5,det:5", {"service": "exp:1", "population": 6}, [50, 25]),
    ],
)
def test_a_number_is_the_mean_of_the_same_shape(source, values, described, squares):
    laws = values_of("think", source, {"think": values}, **described)
    assert [law.moment(2) for law in laws] == pytest.approx(squares)


def test_the_load_counts_batches_and_returns():
    vary = {"batch": "1,4", "load": [0.8]}
    assert values_of("rate", "mm1", vary, return_chance=0.5) == pytest.approx([0.4, 0.1])


def test_the_first_letters_of_a_rule_s_option_keep_their_meaning():
    (point,) = points_of("mm1", {"t": [2]}, "split:threshold=1")
    assert point.spec == "split:threshold=2"


def test_a_varied_time_is_questioned_for_its_unit():
    with pytest.warns(WaitlineWarning, match="the timeout that is varied has none"):
        points_of("M/M/1", {"timeout": "1s,2"}, rate="1/min", service="1s")


@pytest.mark.parametrize(
    ("source", "vary", "figure", "words"),
    [
        ("mm1", {"population": "1:3"}, "wait", "the model has none"),
        ("M/M/1//6", {"load": [0.5]}, "wait", "vary its population"),
        ("mm1", {"load": [0.5]}, "p_timed_out", "needs a timeout"),
        ("mm1", {"load": [0.5]}, "goodput", "time out or retry"),
        ("mm1", {"load": [0.5]}, "throughput", "needs a closed class"),
    ],
)
def test_what_cannot_be_swept_is_refused(source, vary, figure, words):
    described = {} if source == "mm1" else {"rate": 1, "service": 1}
    with pytest.raises(InputError, match=words):
        points_of(source, vary, figure=figure, **described)


@pytest.mark.slow
def test_the_throughput_of_a_population(tmp_path):
    """With think 2 and service 1, one client sends 1/3, and two keep the server 3/5 busy."""
    options = {"think": 2, "service": 1, "jobs": 20_000, "workers": 1}
    result = waitline.sweep("M/M/1//N", "fcfs", {"population": "1:2"}, replications=3, **options)
    rows = [row for row in result.rows if row["figure"] == "throughput"]
    assert [row["predicted"] for row in rows] == pytest.approx([1 / 3, 3 / 5])
    assert all(row["ci95_low"] < row["predicted"] < row["ci95_high"] for row in rows)


@pytest.mark.slow
def test_retries_without_end_go_through_a_journal_a_table_and_a_page(cli, tmp_path):
    page, journal = tmp_path / "page.html", tmp_path / "journal"
    line = "M/M/1/1 --rate 0.5 --service 1 --backoff exp:2 --vary retries=1,inf --jobs 2e4"
    words = ["sweep", *line.split(), "--workers", "1", "--journal", str(journal), "-d", "fcfs"]
    shown = cli(*words, "--figure", "goodput", "--report", str(page))
    assert shown.code == 0, shown.err
    assert "at retries inf" in page.read_text()
    runs = journal.read_text()
    rows = json.loads(cli(*words, "--format", "json").out)["rows"]
    assert journal.read_text() == runs
    found = {row["figure"]: row for row in rows if row["retries"] == "inf"}
    assert found["goodput"]["mean"] == pytest.approx(0.5, rel=0.03)
    assert found["attempts_per_job"]["ci95_low"] > 1


@pytest.mark.slow
def test_a_point_with_two_regimes_has_no_rows():
    clients = {"timeout": 12, "no_cancel": True, "retries": 3}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", WaitlineWarning)
        result = waitline.sweep("mm1", "fcfs", {"load": [0.1, 0.5]}, jobs=1e4, workers=1, **clients)
    assert {row["load"] for row in result.rows} == {0.1}
    (text,) = [message.text for message in result.messages if message.code == "two-regimes"]
    assert text.startswith("at load=0.5")
    drawn = sweep_picture(result, "svg", "goodput").decode()
    assert "two regimes, so no mean" in drawn
    assert ">0.50<" in drawn  # the axis reaches the point that has no rows
    assert "Simulated (points)" in drawn
    assert "Simulated (points, with 95% intervals)" in sweep_picture(result, "svg", "wait").decode()
    assert "which is left out" in text
