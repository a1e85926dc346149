"""Every command that waitline prints runs when it is pasted into a shell."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from waitline import shell

pytestmark = pytest.mark.skipif(not shutil.which("bash"), reason="it needs bash")

UNFAIR = """
import waitline

class Unfair(waitline.Discipline):
    name = "unfair"
    traits = waitline.Traits(preemptive=False, blind=True)

    def rank(self, jobs):
        return jobs.service
"""


def split(line):
    """The words that a shell makes of `line`."""
    done = subprocess.run(["bash", "-c", f"printf '%s\\0' {line}"], capture_output=True, check=True)
    return done.stdout.decode().split("\0")[:-1]


@pytest.fixture
def paste(cli):
    def run(line, *more):
        program, *words = split(line)
        assert program == "waitline"
        outcome = cli("", *words, *more)
        assert outcome.code == 0, outcome.err
        return outcome

    return run


@pytest.fixture
def inspected(cli, paste):
    """Replays a log by the command that inspect prints for it."""

    def run(text, *flags, name="log.csv"):
        Path(name).write_text(text)
        line = cli("inspect", *flags, "--", name).out.splitlines()[-1]
        return paste(line, "--format", "json").results[0]["overall"]

    return run


@given(st.lists(st.text(st.characters(codec="utf-8", exclude_characters="\0")), min_size=1))
def test_a_shell_gets_back_any_words(words):
    line = shell.joined(words)
    assert line.isprintable()
    assert split(line) == words


def test_inspect_with_a_unit_in_a_distribution(inspected):
    text = "arrival (min),service (min)\n0,2\n1,\n2,1\n"
    found = inspected(text, "--fill-service", "deterministic:value=3min")
    assert found["wait"]["mean"] == pytest.approx((0 + 60 + 180) / 3)


def test_inspect_gives_wide_jobs_servers(cli, inspected):
    found = inspected("arrival,service,nodes\n0,5,3\n1,5,2\n", "--width", "nodes")
    assert found["wait"]["mean"] == 2
    assert "the widest job needs 3 server(s)" in cli("inspect log.csv --width nodes").out


def test_inspect_keeps_the_servers_that_a_log_names(cli):
    job = "1 0 0 10 2 -1 -1 2 10 -1 1 1 1 1 1 1 -1 -1\n"
    Path("log.swf").write_text("; MaxProcs: 64\n" + job + job.replace("1 0 0", "2 5 0"))
    found = json.loads(cli("inspect log.swf --width processors --format json").out)
    assert "--servers 64" in found["command"]


@pytest.mark.parametrize("name", ["-x.csv", "--exact", "a b.csv", "$(x)'.csv", "~", "a\x1b.csv"])
def test_inspect_guards_the_name_of_a_file(inspected, name):
    assert inspected("arrival,service\n0,2\n1,1\n", name=name)["wait"]["mean"] == 0.5


@pytest.mark.parametrize("column", ["time\nspent", "cost in $HOME", "it's\xa0long", "-s"])
def test_inspect_guards_the_name_of_a_column(inspected, column):
    found = inspected(f'arrival,"{column}"\n0,2\n1,1\n', "--service", column)
    assert found["wait"]["mean"] == 0.5


def test_a_refusal_names_an_inspect_that_reads_the_log_in_the_same_way(cli, paste):
    Path("-a.csv").write_text("came,took\n0,2\n1,slow\n")
    Path("b.csv").write_text("came,took\n5,2\n")
    error = cli("replay -d fcfs --arrival came --service took -- -a.csv b.csv").error
    shown = paste(error.partition("To see how it is read, run ")[2], "--format", "json")
    assert "'slow'" in json.loads(shown.out)["error"]
    assert json.loads(shown.out)["jobs"] == 2


def test_the_hint_for_an_order_of_classes(cli, paste):
    Path("log.csv").write_text("arrival,service,class\n0,1,b; echo $x\n0,3,a's one\n")
    hint = re.search(r"add (:order=.*) with that", cli("replay log.csv -d priority").error)[1]
    (result,) = paste(f"waitline replay log.csv -d priority{hint} --format json").results
    assert result["classes"]["b; echo $x"]["wait"]["mean"] == 3


def test_no_order_is_suggested_that_a_spec_cannot_hold(cli):
    Path("log.csv").write_text('arrival,service,class\n0,1,"a,b"\n0,3,c\n')
    assert "a spec cannot list 'a,b'" in cli("replay log.csv -d priority").error


def test_the_hint_for_wide_jobs(cli, paste):
    Path("log.csv").write_text("arrival,service,CPUs ($)\n0,5,3\n1,5,2\n")
    hint = re.search(r"add (--width .*) N,", cli("replay log.csv -d fcfs").err)[1]
    found = paste(f"waitline replay log.csv -d fcfs {hint} 3 --format json").results[0]
    assert found["overall"]["wait"]["mean"] == 2


@pytest.mark.parametrize("line", ["design --plugin p.py staffing", "design staffing --plugin p.py"])
def test_a_design_keeps_its_plugin_and_guards_its_files(cli, paste, line):
    Path("p.py").write_text(UNFAIR)
    Path("-x.csv").write_text("arrival,service\n0,2\n1,1\n")
    last = cli(f"{line} -d unfair --wait 0.1 -- -x.csv").out.splitlines()[-1]
    assert last == "waitline replay ./-x.csv --plugin p.py -d unfair --servers 2"
    assert paste(last, "--format", "json").results[0]["overall"]["wait"]["mean"] == 0


@pytest.mark.slow
def test_a_broken_law_names_its_example_where_it_is_saved(cli, paste):
    Path("my rule.py").write_text(UNFAIR)
    outcome = cli("check unfair --law blindness --save", "my cases", "--plugin", "my rule.py")
    lines = re.findall(r"to see it, run (.*)", outcome.err)
    assert (outcome.code, len(lines)) == (1, 2)
    assert all("unfair" in paste(line).out for line in lines)


def test_a_value_may_start_with_a_dash(inspected):
    found = inspected("arrival,service,patience\n0,2,-1\n1,1,-1\n", "--missing", "-1")
    assert (found["wait"]["mean"], found["abandoned"]) == (0.5, 0)
