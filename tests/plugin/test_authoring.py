"""The ways in for a new discipline, and the tools that check it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import waitline
from waitline import PluginError, Trace

PEEKER = """
import waitline

class Peeker(waitline.Discipline):
    name = "peeker"
    traits = waitline.Traits(blind=True)

    def rank(self, jobs):
        return jobs.service
"""


def test_registering_again_replaces_a_class():
    for sign, starts in [(1, [0, 1]), (-1, [2, 0])]:

        @waitline.register
        class Mine(waitline.Discipline):
            name = "mine"
            direction = sign

            def rank(self, jobs):
                return self.direction * jobs.service

        assert list(waitline.replay(Trace([0, 0], [1, 2]), "mine").start) == starts
    with pytest.raises(PluginError, match="'fcfs' is taken"):
        waitline.register(type("Thief", (Mine,), {"name": "fcfs"}))


def test_an_edited_file_is_read_afresh(cli):
    for sign, mean in [("+", "35/11"), ("-", "74/11")]:
        Path("rule.py").write_text(PEEKER.replace("jobs.service", f"{sign}jobs.service"))
        outcome = cli("replay kleinrock-3.21 -d peeker --plugin rule.py --exact --format json")
        assert outcome.results[0]["overall"]["wait"]["mean"] == mean


def test_a_file_may_register_its_own_class(cli):
    Path("rule.py").write_text(PEEKER.replace("class ", "@waitline.register\nclass "))
    for _ in range(2):
        outcome = cli("disciplines --plugin rule.py")
        assert ("peeker" in outcome.out, outcome.err) == (True, "")


def test_a_missing_file_is_an_error(cli):
    assert "cannot read the plugin gone.py" in cli("simulate mm1 -d x --plugin gone.py").error


def test_check_reports_a_broken_law_and_leaves_only_what_was_asked_for(cli):
    Path("rule.py").write_text(PEEKER)
    outcome = cli(
        "check peeker --plugin rule.py --law blindness --law agreement --examples 20 --save out"
    )
    assert outcome.code == 1
    lines = [" ".join(line.split()) for line in outcome.out.splitlines()]
    assert lines[2:4] == [
        "blindness broken see below",
        "agreement held",
    ]
    assert {"found 0", "expected 1", "arrival,service,class"} <= set(lines)
    assert "█" in outcome.out
    assert sorted(str(path) for path in Path().rglob("*")) == [
        "out",
        "out/blindness-changed.csv",
        "out/blindness.csv",
        "rule.py",
    ]
    commands = [line.partition("for: waitline ")[2] for line in lines if "for: waitline " in line]
    assert [cli(line.replace("blindness", "out/blindness")).code for line in commands] == [0, 0]


def test_check_as_json(cli):
    outcome = cli("check ps --law little --law kleinrock --examples 5 --format json")
    assert outcome.code == 0
    assert json.loads(outcome.out)["laws"] == [
        {"law": "little", "status": "held", "reason": ""},
        {"law": "kleinrock", "status": "does not apply", "reason": "it preempts"},
    ]


@pytest.mark.slow
def test_the_pytest_plugin_fails_the_broken_law(pytester):
    pytester.makepyfile(
        PEEKER + "from waitline.testing import law_tests\ntest_laws = law_tests(Peeker())"
    )
    chosen = "blindness or little or pseudo"
    result = pytester.runpytest_subprocess("--waitline-examples=40", "-k", chosen)
    result.assert_outcomes(passed=1, failed=1, skipped=1)
    result.stdout.fnmatch_lines(["*test_laws[[]peeker-blindness]*", "peeker breaks blindness*"])


@pytest.mark.slow
def test_a_new_plugin_installs_and_passes_its_tests(cli, tmp_path):
    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        done = subprocess.run([sys.executable, "-m", *words], env=environment, capture_output=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.decode()

    assert cli("new-plugin fast-lane").code == 0
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    python("pip", "install", *offline, "--target", "site", "./fast-lane")
    # By hand, the waits are 0, 8, 2, 18, 1, 2, 4, 4, 4, 3 and 2.
    assert "48/11" in python("waitline", "replay", "kleinrock-3.21", "-d", "fast-lane", "--exact")
    assert "27 passed, 9 skipped" in python("pytest", "fast-lane", "--waitline-examples=10")


@pytest.mark.parametrize(
    ("name", "message"),
    [("../up", "lower-case word"), ("srpt", "taken"), ("plugins", "taken"), ("mine", "exists")],
)
def test_new_plugin_refuses(cli, name, message):
    Path("mine").mkdir()
    Path("mine/work.txt").touch()
    assert message in cli("new-plugin", name).error
    assert [str(path) for path in sorted(Path().rglob("*"))] == ["mine", "mine/work.txt"]
