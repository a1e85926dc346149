"""Shifts in a log's own times, and the widths that a log offers."""

from pathlib import Path

import pytest

from said import warns
from waitline import read_model, replay, sample

MONDAY = "arrival,service\n2024-01-01T07:30:00{0},00:10:00\n2024-01-01T18:00:00{0},00:10:00\n"
SWF = """; MaxProcs: 4
1 0 0 10 3 -1 -1 3 10 -1 1 1 1 -1 -1 -1 -1 -1
2 1 9 10 2 -1 -1 2 10 -1 1 1 1 -1 -1 -1 -1 -1
3 2 31 10 4 -1 -1 4 10 -1 1 1 1 -1 -1 -1 -1 -1
4 3 0 30 1 -1 -1 1 30 -1 1 1 1 -1 -1 -1 -1 -1
"""


def run(cli, log, shifts, flags=""):
    Path("log.csv").write_text(log)
    Path("shifts.csv").write_text(shifts)
    return cli(f"replay log.csv -d fcfs --shifts shifts.csv --format json {flags}")


@pytest.mark.parametrize("zone", ["", "Z", "+09:00", "-05:00"])
@pytest.mark.parametrize(
    ("shifts", "flags", "hours"),
    [
        ("08:00,1\n17:00,0", "--period 1d", 14.5),
        ("17:00,0\n8:00,1", "--period 24h", 14.5),
        ("22:00,1\n06:00,0", "--period 1d", 14.5 + 4 + 1 / 6),
        ("Mon 8:00,1\nMon 17:00,0\nWednesday 9:00,1\nFri,0", "--period 1w", 39.5),
        ("2024-01-01 00:00,0\n2024-01-01 09:00,1", "", 1.5),
    ],
)
def test_times_are_written_as_in_the_log(cli, zone, shifts, flags, hours):
    (result,) = run(cli, MONDAY.format(zone), f"from,servers\n{shifts}\n", flags).results
    assert 2 * result["overall"]["wait"]["mean"] == pytest.approx(3600 * hours)


def test_a_weekly_roster_must_name_its_days(cli):
    outcome = run(cli, MONDAY.format(""), "from,servers\n7:00,8\n17:00,5\n", "--period 1w")
    assert (outcome.code, "does not say which day" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("winter", "summer", "zone"), [("+01:00", "+02:00", ""), ("", "", "--timezone Europe/Berlin")]
)
def test_shifts_and_intervals_follow_summer_time(cli, winter, summer, zone):
    log = f"arrival,service\n2024-03-29T07:30:00{winter},60\n2024-04-02T07:30:00{summer},60\n"
    dated = "2024-03-29T00:00,0\n2024-03-29T08:00,1\n2024-03-29T16:00,0\n2024-04-02T08:00,1"
    for shifts in (dated, "08:00,1\n16:00,0"):
        (result,) = run(
            cli, log, f"from,servers\n{shifts}", f"{zone} --every 1h --period 1d"
        ).results
        seven = result["intervals"][7]
        assert (seven["jobs"], seven["servers"], seven["wait"]["max"]) == (2, 0, 1800)
        assert result["overall"]["wait"]["mean"] == 1800
    (result,) = run(cli, log, "from,servers\n2024-03-29T00:00,1", f"{zone} --every 1d").results
    days = [(own["label"], (own["to"] - own["from"]) / 3600) for own in result["intervals"]]
    assert (days[-1], sorted(hours for _, hours in days)[:2]) == (
        ("2024-04-02 00:00+02:00", 24),
        [23, 24],
    )


def test_clock_times_are_put_in_the_unit_of_the_log(cli):
    log, shifts = "arrival,service\n420,5\n1500,5\n", "from,servers\n08:00,1\n17:00,0\n"
    (result,) = run(cli, log, shifts, "--unit min --period 1d").results
    assert result["overall"]["wait"]["mean"] == (60 + 420) / 2


def test_two_shifts_alike_are_one(cli):
    log = "arrival,service\n0,6\n0,6\n1,2\n"
    one = run(cli, log, "from,servers\n0,2\n4,1\n").results
    assert run(cli, log, "servers;from\n2;0\n2;1,5\n1;4\n1E+00;5\n").results == one


@pytest.mark.parametrize(
    ("shifts", "message"),
    [
        ("from,servers\n08:00,1\n17:00,0", "line 2: it has no date, but the log has; add --period"),
        ("from,servers\n8,1\n17,0", "line 2: '8' is a plain number, but the log has clock times"),
        ("from,servers\n2024-01-01,1.5", "line 2: servers is '1.5'"),
        ("from,servers\n2024-01-02,1\n2024-01-01,2", "not in order"),
        ("from,to,servers\n08:00,late,1", "'to' holds no times"),
        ("from,servers\n", "no shifts"),
        ("", "the header from,servers"),
        ("from,servers\n03/04/2024,1", "more than one order; write its dates as in 2024-01-31"),
        ("from,servers\n2024-01-01,1\n2024-01-02,1,5", "shifts.csv, line 3: 3 values"),
    ],
)
def test_a_bad_file_of_shifts(cli, shifts, message):
    outcome = run(cli, MONDAY.format(""), shifts)
    error = outcome.err.splitlines()[-1]
    assert outcome.code == 2
    assert "shifts.csv" in error
    assert message in error
    assert "skip" not in error


def test_shifts_in_another_clock_are_doubted(cli):
    outcome = run(cli, "arrival,service\n1000,1\n1001,1\n", "from,servers\n8,1\n17,2\n")
    assert "no shift changes" in outcome.err


def test_a_log_with_widths_says_which_options_to_add(cli):
    Path("log.swf").write_text(SWF)
    options = "--width requested_processors --estimate requested_time"
    assert options in cli("replay log.swf -d backfill").err
    outcome = cli(f"replay log.swf -d backfill {options} --format json")
    assert "warning" not in outcome.err
    assert outcome.results[0]["overall"]["wait"]["mean"] == 10
    assert "servers = 4" in cli(f"fit log.swf {options}").out


def test_a_column_named_width_has_no_effect_unless_asked_for(read):
    text = "arrival,service,width\n0,5,2\n0,5,2\n"
    with warns("wide-jobs", "width='width'"):
        assert list(replay(read(text), "fcfs", 2).departure) == [5, 5]
    assert list(replay(read(text, width="width"), "fcfs", 2).departure) == [5, 10]
    assert list(read(text, width="width*2", estimate="service+1").estimate) == [6, 6]


@pytest.mark.parametrize("width", ["0", "1.5", "", "many"])
def test_a_bad_width_names_its_line(cli, width):
    Path("log.csv").write_text(f"arrival,service,gpus\n0,1,1\n0,1,{width}\n")
    assert "line 3" in cli("replay log.csv -d fcfs --servers 2 --width gpus").error


def test_a_model_samples_widths_and_estimates(tmp_path):
    plain = '[[class]]\nrate = 1\nservice = "exponential:mean=1"\n'
    more = (
        'width = "discrete:values=1,8:probs=0.75,0.25"\nestimate = "service*uniform:low=1:high=3"'
    )
    traces = []
    for text in (plain, f"servers = [[0, 8], [8, 12]]\nperiod = 24\nlimit = 30\n{plain}{more}"):
        (tmp_path / "model.toml").write_text(text)
        traces.append(sample(read_model(tmp_path / "model.toml"), 20_000, seed=1))
    old, new = traces
    assert (new.model.limit, new.model.capacity) == (30, pytest.approx(32 / 3))
    assert (list(new.arrival), list(new.service)) == (list(old.arrival), list(old.service))
    assert (new.width == 8).mean() == pytest.approx(0.25, abs=0.01)
    assert (new.estimate / new.service).mean() == pytest.approx(2, abs=0.02)
