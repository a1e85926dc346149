"""`waitline infer`, and the command that it prints."""

import json
import shlex
from pathlib import Path

import polars as pl
import pytest

import waitline
from made_up_logs import by_class, columns_of, in_order, jobs_for, served, trace_of
from systems import WebService
from waitline.messages import muted


def write(key, kinds="1", count=250, ringing=0, load=0.85, **more):
    jobs = served(jobs_for(1, count, 2, kinds, load=load), key, 2, lambda job: ringing)
    pl.DataFrame(columns_of(jobs, lambda time: round(time * 1000)) | more).write_csv("my log.csv")


def inferred(cli, *words):
    outcome = cli("infer --format json", "my log.csv", *words)
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


def replayed(cli, command):
    outcome = cli("", *shlex.split(command)[1:], "--format", "json")
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


def codes(document):
    return {message["code"] for message in document["messages"]}


def test_it_finds_the_station_and_its_command_replays_the_log(cli):
    write(by_class("it's $5", "b"), ["b", "it's $5"], ringing=4, load=0.7)
    found = inferred(cli, "--unit", "ms", "--where", "service >= 0")
    assert next(iter(found)) == "messages"
    assert found["candidates"][0] == {"discipline": "priority:order=it's $5,b", "explained": 1}
    assert found["rule"] == "priority:order=it's $5,b"
    assert (found["servers"], found["unit"], found["lines"]) == (2, "ms", None)
    assert found["overhead"] == {"before": 4000, "after": 0}
    assert "--where 'service >= 0'" in found["command"]
    again = replayed(cli, found["command"])["reproduction"]
    assert again["wait"] == pytest.approx(again["logged_wait"], rel=1e-3)
    assert again["error"] == pytest.approx(found["reproduction"]["error"])


def test_the_command_names_a_column_that_holds_the_classes(cli):
    write(lambda job, now: ["west", "east", "north"].index(job.desk), count=400)
    found = inferred(cli)
    assert "--class desk" in found["command"]
    assert replayed(cli, found["command"])["reproduction"]["error"] == pytest.approx(0, abs=1e-3)


def test_the_command_loads_the_plugin_that_it_names(cli):
    write(lambda job, now: -job.luck, luck=[job.luck for job in jobs_for(1, 250, 2)])
    Path("lucky.py").write_text(
        "import waitline\n"
        "class Lucky(waitline.Discipline):\n"
        "    name = 'lucky'\n"
        "    def rank(self, jobs):\n"
        "        return -jobs['luck']\n"
    )
    out = cli("infer --plugin lucky.py", "my log.csv").out
    assert "The rule is lucky. It explains 100% of" in out
    assert out.rstrip().endswith("--servers 2 -d lucky --plugin lucky.py")


def test_a_log_in_which_nobody_waits_shows_no_rule(cli):
    Path("my log.csv").write_text("arrival,service,wait\n0,5,0\n1,5,0\n9,5,0\n")
    found = inferred(cli)
    assert (found["rule"], found["candidates"], found["choices"]) == (None, [], 0)
    assert {"rule-unseen", "servers-unseen"} <= codes(found)
    assert replayed(cli, found["command"])["reproduction"]["exact"]


def test_a_few_choices_are_doubted(cli):
    Path("my log.csv").write_text("arrival,service,wait\n0,5,0\n1,4,6\n2,2,3\n")
    found = inferred(cli)
    assert "few-choices" in codes(found)
    assert {"lcfs", "sjf"} <= {found["rule"], *found["ties"]}
    assert found["candidates"][0]["explained"] == 1


def test_a_log_without_waits_is_refused_with_the_cure(cli):
    outcome = cli("infer kleinrock-3.21")
    assert outcome.code == 2
    assert "--logged-wait" in outcome.err
    assert "--start" in outcome.err


def test_python_gives_the_options_of_a_replay():
    trace = trace_of(served(jobs_for(1, 150, 1), in_order, 1), clock=float)
    with muted():
        found = waitline.infer(trace)
    assert (found.rule, found.servers, found.command) == ("fcfs", 1, None)
    assert waitline.replay(trace, **found.options).reproduction.exact


@pytest.mark.parametrize(("shares", "rule"), [(False, "fcfs"), (True, "ps")])
def test_whole_times_give_the_system_that_wrote_them(shares, rule):
    log = pl.DataFrame(WebService(workers=3, requests=2500, load=0.7, shares=shares).log(1))
    found = waitline.infer(log, sojourn="latency_s")
    assert (found.rule, found.servers, found.reproduction) == (rule, 3, None)
    run = waitline.replay(log, **found.options)
    assert run.overall.sojourn.mean == pytest.approx(log["latency_s"].mean(), rel=0.005)
    assert run.reproduction is None
