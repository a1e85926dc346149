"""A faulty plugin gets an error or a warning that names it, and harms nothing else."""

from pathlib import Path

import pytest

import waitline
from engines import Replay
from faulty import Overfills, scheduled
from waitline import PluginError, Scheduler, Trace, WaitlineWarning

STRANGER, EXPECTED, DONE, SECOND, NOW, PAST, DOZING, NEVER, RANGE, CHURN, SPIN = range(11)


class Unruly(Scheduler):
    """All the faults are in one class, so that it is compiled only once."""

    compiled = True
    time_limit = 0.3

    def __init__(self, station, fault):
        self.station = station
        self.fault = fault
        self.marks = station.ints(2)

    def choose(self):
        station, fault = self.station, self.fault
        if fault == STRANGER:
            station.serve(-7)
        elif fault == EXPECTED:
            station.serve(2)
        elif fault in (DONE, SECOND):
            if station.free:
                station.serve(0)
            if fault == SECOND:
                station.serve(1)
        elif fault in (NOW, PAST, DOZING):
            station.wake_at(station.now + (fault == DOZING) - (fault == PAST))
        elif fault == RANGE:
            self.marks[10**9] = 1
        elif fault == CHURN:
            station.serve(0)
            station.pause(0)
            station.wake_at(station.now)
        while fault == SPIN and station.free:
            self.marks[0] = 1


class Wild(waitline.Discipline):
    name = "wild"

    def __init__(self, fault):
        self.fault = fault

    def scheduler(self, station, jobs):
        return Unruly(station, self.fault)


@pytest.mark.thinned
@pytest.mark.parametrize("engine", ["interpreted", "compiled"])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (STRANGER, "served a job that is not waiting"),
        (EXPECTED, r"served a job that is not waiting \(at time 0, job c\)"),
        (DONE, r"served a job that is not waiting \(at time 1, job a\)"),
        (SECOND, "served a job with no server free"),
        (NOW, "never lets time advance"),
        (PAST, "asked to be woken in the past"),
        (DOZING, "keeps asking to be woken, but serves no job"),
        (NEVER, "left jobs waiting for ever"),
        (RANGE, "failed with IndexError"),
        (CHURN, "never lets time advance"),
        (SPIN, "is stuck"),
    ],
)
def test_a_scheduler_that_misbehaves(engine, fault, message):
    trace = Trace([0, 0, 5], [1, 1, 1], id=["a", "b", "c"])
    with pytest.raises(PluginError, match=f"^discipline 'wild' {message}"):
        Replay(trace, Wild(fault), 1, engine).finish()


def test_no_weight_gives_a_job_more_than_one_server():
    run = waitline.replay(Trace([0, 0], [10, 10]), scheduled(Overfills), 2)
    assert list(run.departure) == [10, 10]


def test_what_cannot_be_compiled_is_named_briefly():
    class Listy(Scheduler):
        compiled = True

        def __init__(self, station):
            self.waiting = []

        def choose(self):
            self.waiting.clear()

    with pytest.raises(PluginError) as raised:
        Replay(Trace([0], [1]), scheduled(Listy), 1, "compiled").finish()
    for words in (
        "'listy'",
        "Listy.choose [test_containment.py, line",
        "'waiting'",
        "compiled = False",
    ):
        assert words in str(raised.value)
    assert len(str(raised.value)) < 400


def test_a_float_is_never_cut_to_fit_an_attribute():
    class Halves(Scheduler):
        compiled = True

        def __init__(self, station):
            self.credit = 0

        def admit(self, job):
            self.credit += 0.5

    with pytest.raises(PluginError, match="attribute credit starts as a whole number"):
        Replay(Trace([0], [1]), scheduled(Halves), 1, "compiled").finish()


GOOD = """
import waitline
class Mine(waitline.Discipline):
    name = {name!r}
    def rank(self, jobs):
        return -jobs.service
"""
FAULTS = {
    "import no_such_module": "ModuleNotFoundError",
    "def (": "SyntaxError",
    "raise SystemExit(3)": "SystemExit",
    GOOD.format(name="fcfs"): "the name 'fcfs' is taken",
    GOOD.format(name="My Rule"): "lower-case word",
    GOOD.format(name="mine").replace("rank", "rnak"): "neither rank nor scheduler",
    "import waitline\n@waitline.hookimpl\ndef waitline_disciplines(extra): ...": "extra",
    "import waitline\n@waitline.hookimpl\ndef waitline_discipline(): ...": "unknown hook",
    "import waitline\n@waitline.hookimpl\ndef waitline_disciplines(): return [3]": "3 is not",
    GOOD.format(name="mine") + "    preemptive = True": "belongs in traits",
    "": "defines no subclass",
}


@pytest.mark.parametrize(("source", "fault"), FAULTS.items(), ids=list(FAULTS.values()))
def test_a_faulty_file_is_left_out(cli, source, fault):
    Path("bad.py").write_text(source)
    Path("good.py").write_text(GOOD.format(name="good"))
    flags = "--plugin bad.py --plugin good.py --exact --format json"
    outcome = cli(f"replay kleinrock-3.21 -d fcfs -d good {flags}")
    assert [r["overall"]["wait"]["mean"] for r in outcome.results] == ["67/11", "74/11"]
    assert outcome.err.startswith("waitline: warning: plugin bad.py was left out: ")
    assert fault in outcome.err


def test_a_faulty_package_is_left_out(tmp_path, monkeypatch):
    sources = {
        "a_thief": GOOD.format(name="srpt"),
        "b_broken": "1/0",
        "c_good": GOOD.format(name="ok"),
    }
    for module, source in sources.items():
        (tmp_path / f"{module}.py").write_text(source)
    (info := tmp_path / "stranger-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: stranger\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "\n".join(["[waitline]", *(f"{m}={m}" for m in sources)])
    )
    monkeypatch.syspath_prepend(tmp_path)
    waitline.plugin.registry.installed.cache_clear()
    with pytest.warns(WaitlineWarning) as warned:
        found = waitline.disciplines()
    thief, broken = (warning.message for warning in warned)
    assert (thief.code, broken.code) == ("plugin-left-out", "plugin-left-out")
    assert ("a_thief" in str(thief), "b_broken" in str(broken)) == (True, True)
    assert found["srpt"].__module__ == "waitline_plugins.size.size_based"
    assert found["ok"].__module__ == "c_good"
