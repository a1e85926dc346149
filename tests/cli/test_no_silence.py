"""No option is ignored without a word, no input is overwritten, and no log steers a terminal."""

import csv
import io
from pathlib import Path

import pytest

import waitline
from said import warns

PLUGIN = """
import waitline

class Mine(waitline.Discipline):
    name = "mine"

    def rank(self, jobs):
        return jobs.service
"""
TWO = "[[class]]\nrate = 0.2\nservice = 'exp:1'\n[[class]]\nrate = 0.1\nservice = 'exp:2'\n"


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("predict mm1 -d fcfs --period 24", "period"),
        ("simulate mm1 -d fcfs --period 24 --jobs 1e5", "period"),
        ("sweep mm1 -d fcfs --period 24 --jobs 1e5 --vary load=0.5", "period"),
        ("design room mm1 --loss 0.1 --period 24", "period"),
        ("design staffing mm1 --wait 1 --servers 7", "--servers"),
        ("design room mm1 --loss 0.1 --limit 70", "--limit"),
        (
            "design staffing mm1 --wait 1 --every 4 --period 8 --shifts s.csv --jobs 1e4",
            "--shifts",
        ),
        ("sweep mm1 -d fcfs --jobs 1e5 --servers 3 --vary serv=2", "--servers"),
        ("sweep mm1 -d fcfs --jobs 1e5 --limit 3 --vary places=2", "--limit"),
        ("sweep mm1 -d fcfs --jobs 1e5 --scale-rates 2 --vary load=0.5", "--scale-rates"),
        ("design staffing stallings --wait 1 --jobs 1000", "jobs"),
        ("design room stallings --loss 0 --jobs 1000", "jobs"),
        ("design bribes mm1 --impatience 0.15 --policy 0,1,2 --at 1", "policy"),
    ],
)
def test_an_option_that_does_nothing_gets_one_warning(cli, line, named):
    Path("s.csv").write_text("from,servers\n0,1\n4,3\n")
    outcome = cli(f"{line} --format json")
    assert (outcome.code, outcome.err.count("waitline: warning: ")) == (0, 1)
    assert named in outcome.messages["option-ignored"]


def test_percentiles_that_no_formula_gives_get_one(cli):
    outcome = cli("predict mm1 -d fcfs --until 5 --percentiles 99 --format json")
    assert list(outcome.messages) == ["no-percentiles"]


def test_a_sweep_says_what_its_table_leaves_out(cli):
    line = (
        "sweep mm1 -d fcfs --vary load=0.3 --jobs 1e4 --within 1 --percentiles 50 --figure p_wait"
    )
    assert cli(line).err.count("the table shows") == 2
    assert cli(f"{line} -o rows.csv").err == ""


def test_a_period_that_does_something_gets_none(cli):
    Path("s.csv").write_text("from,servers\n0,1\n4,3\n")
    assert cli("predict mm1 -d fcfs --period 8 --shifts s.csv").err == ""
    assert cli("predict mm1 -d fcfs --period 8 --every 4").err == ""


def test_python_is_warned_of_a_period_too():
    with warns("option-ignored", "period"):
        waitline.predict("mm1", "fcfs", period=24)


@pytest.mark.parametrize(
    "line",
    [
        "design --plugin p order m --report p",
        "design order m --plugin p --report ./p",
        "design order m --report m",
        "design --plugin p staffing mm1 --wait 1 --every 4 --period 8 --shifts-out p",
        "predict m -d mine --plugin p --report p",
        "sweep m -d fcfs --vary load=0.5 --plugin p --journal p",
        "replay stallings -d fcfs --model m --jobs-out m",
        "fit stallings --plugin p -o p",
    ],
)
def test_no_output_replaces_an_input(cli, line):
    Path("p").write_text(PLUGIN)
    Path("m").write_text(TWO)
    assert "is also an input" in cli(line).error
    assert (Path("p").read_text(), Path("m").read_text()) == (PLUGIN, TWO)


def test_no_output_takes_the_name_of_a_program(cli):
    """A plugin may import it."""
    assert "cannot write helper.py as py" in cli("design order mm1 --report helper.py").error


@pytest.mark.slow
def test_a_saved_example_does_not_replace_the_plugin(cli):
    text = PLUGIN + "    traits = waitline.Traits(blind=True)\n"
    Path("blindness.csv").write_text(text)
    outcome = cli("check mine --plugin blindness.csv --law blindness --save .")
    assert (outcome.code, "is also an input" in outcome.err) == (2, True)
    assert Path("blindness.csv").read_text() == text


STEERING = "a\x1b[2J\x9b\x07z"


@pytest.mark.parametrize(
    "line",
    [
        "replay in.csv -d fcfs --format csv",
        "replay in.csv -d fcfs --jobs-out -",
        "inspect in.csv --format csv",
    ],
)
def test_csv_on_standard_output_has_no_control_characters(cli, line):
    rows = f'id,class,arrival,service\n{STEERING},{STEERING},0,1\nb,"é\tz\ny",0,1\n'
    Path("in.csv").write_text(rows, "utf-8")
    cells = "".join(cell for row in csv.reader(io.StringIO(cli(line).out)) for cell in row)
    assert r"a\x1b[2J\x9b\x07z" in cells
    assert "é\tz\ny" in cells
    assert not {*"\x1b\x9b\x07"} & {*cells}


def test_a_file_keeps_them(cli):
    Path("in.csv").write_text(f"id,arrival,service\n{STEERING},0,1\n", "utf-8")
    cli("replay in.csv -d fcfs --jobs-out out.csv")
    assert STEERING in Path("out.csv").read_text("utf-8")
