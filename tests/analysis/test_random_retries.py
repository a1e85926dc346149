"""The range of retries that are drawn at random, and backoffs that outlast the calendar."""

from fractions import Fraction
from pathlib import Path

import polars as pl
import pytest

from said import codes, warns
from waitline import Trace, replay
from waitline.messages import muted
from waitline.time.axis import TimeAxis
from waitline.time.local_time import instant_text

# Jobs come in pairs, and the second of each is lost. Its one retry, if it makes it, is served.
PAIRS = Trace([10 * (job // 2) for job in range(100)], [1] * 100)
CLIENTS = {"limit": 1, "retries": 1, "backoff": 2, "retry_chance": 0.5}


@pytest.mark.parametrize("more", [{}, {"load": 0.2}])
def test_draws_give_random_retries_a_range_on_a_plain_trace(more):
    """The share lost is Binomial(50, 1/2) / 100, so 95% of draws are within 0.069 of 0.25."""
    run = replay(PAIRS, draws=30, **CLIENTS, **more)
    assert run.overall.shares["p_lost"].range == pytest.approx((0.181, 0.319), abs=0.03)
    assert "one-draw" not in codes(run)


def test_without_draws_a_note_says_that_the_figures_are_one_draw():
    assert "one-draw" in codes(replay(PAIRS, **CLIENTS))
    for change in ({"draws": 0}, {"retry_chance": None}, {"limit": 2}):
        assert "one-draw" not in codes(replay(PAIRS, **CLIENTS | change))


@pytest.mark.parametrize("given", [{}, CLIENTS | {"retry_chance": None}, CLIENTS | {"exact": True}])
def test_draws_that_have_no_use_bring_a_warning(given):
    with warns("option-ignored", "draws"):
        replay(PAIRS, draws=3, **given)


@pytest.mark.parametrize("day", ["2024-01-01 ", ""])
def test_a_departure_beyond_the_calendar_is_written_as_a_number(cli, day):
    Path("log.csv").write_text(f"arrival,service\n{day}09:00:00,2\n{day}09:00:01,2\n")
    with muted():
        shown = cli("replay log.csv -d fcfs --limit 1 --retries 1 --backoff 9e12 --jobs-out j.csv")
    assert shown.code == 0, shown.err
    first, second = pl.read_csv("j.csv", infer_schema=False).iter_rows(named=True)
    assert first["departure_time"] == f"{day}09:00:02"
    assert float(second["departure_time"]) == float(second["departure"]) > 9e12


def test_a_message_names_such_an_instant_by_its_number():
    assert instant_text(TimeAxis("stamp"), Fraction(10**12)) == "1000000000000"
