"""Faults that show only on large or awkward examples, or against what the author meant."""

import json
import re
import shlex
from pathlib import Path

import attrs
import pytest

import faulty
import subtle
import waitline
from said import warns
from waitline import InputError, JobClass, Model, PluginError, laws, read_model
from waitline.files.model_file import text_of
from waitline.reports.verdicts import evidence, examples_of
from waitline.testing import assert_laws
from waitline_plugins.order.arrival_order import FirstComeFirstServed

SOUND_SRPT = faulty.scheduled(subtle.ByRemaining, preemptive=True)


def verdict_on(rule, law, **options):
    return next(v for v in laws.check(rule, [law], **options) if v.broken or v.law == law)


@pytest.mark.slow
@pytest.mark.parametrize(("rule", "law", "jobs"), subtle.RULES.values(), ids=list(subtle.RULES))
def test_a_fault_is_caught_and_shrunk(rule, law, jobs):
    verdict = verdict_on(rule, law, examples=30)
    assert (verdict.law, verdict.status) == (law, "broken")
    assert len(verdict.traces[0]) <= jobs


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "meant", "servers", "jobs"), subtle.MEANT.values(), ids=list(subtle.MEANT)
)
def test_a_rule_is_held_to_another(rule, meant, servers, jobs):
    verdict = verdict_on(rule, "same-as", same_as=meant, examples=30)
    assert (verdict.status, verdict.servers, len(verdict.traces[0])) == ("broken", servers, jobs)
    assert f"Under {meant}:" in evidence(verdict)


@pytest.mark.slow
def test_a_sound_scheduler_is_the_same_as_its_rank():
    verdicts = laws.check(SOUND_SRPT, same_as="rank:by=remaining")
    assert [evidence(verdict) for verdict in verdicts if verdict.broken] == []
    assert verdicts[-1].status == "held"


@pytest.mark.slow
def test_predictions_are_held_to_the_other_rules():
    wrong = subtle.spoilt(FirstComeFirstServed, subtle.off_from_the_fifth)
    assert len(verdict_on(wrong, "same-as", same_as="fcfs", examples=10).model.classes) == 5
    right = verdict_on("sjf", "same-as", same_as="rank:by=service:preempt=no", examples=4)
    assert right.reason.endswith("in its predictions too")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "law", "classes"), subtle.PREDICTORS.values(), ids=list(subtle.PREDICTORS)
)
def test_a_slightly_wrong_predictor_is_caught(rule, law, classes):
    verdict = verdict_on(rule, law, examples=36)
    assert (verdict.law, verdict.status) == (law, "broken")
    assert len(verdict.model.classes) <= classes


def test_figures_that_contradict_one_another_are_caught():
    class Muddled(FirstComeFirstServed):
        def predict(self, model):
            return [attrs.evolve(m, wait_by_size=lambda x: 0 * x) for m in super().predict(model)]

    assert "wait by size" in verdict_on(Muddled(), "coherence", examples=4).reason


@pytest.mark.slow
def test_the_authors_model_is_tried():
    class OffOnSeven(FirstComeFirstServed):
        def predict(self, model):
            factor = 1.3 if model.servers == 7 else 1
            return [attrs.evolve(m, wait=factor * m.wait) for m in super().predict(model)]

    model = Model([JobClass(name="calls", rate=5.6, service="exponential:mean=1")], 7)
    rule = OffOnSeven()
    assert verdict_on(rule, "agreement", examples=4).status == "held"
    assert verdict_on(rule, "agreement", examples=4, model=model).model == model
    assert (
        verdict_on("fcfs", "agreement", examples=4, model=model).reason == "on the given model too"
    )
    unknown = verdict_on("srpt", "agreement", examples=4, model=model)
    assert unknown.reason.startswith("but not on the given model: cannot predict")


def test_a_model_that_the_rule_cannot_take_is_refused():
    with pytest.raises(InputError, match="weights"):
        laws.check("dps:weights=4,2,1", model="five-classes")


def test_invariants_get_verdicts_of_their_own():
    held, broken = laws.check(subtle.NeverWorse(), ["mean-on-one", "longest"], examples=20)
    assert (held.status, held.reason) == ("held", "on one server")
    assert len(broken.traces[0]) == 3
    assert "Never a longer wait than fcfs." in evidence(broken)
    assert "assert run.wait.max() <= other.wait.max()" in broken.reason
    again = verdict_on(subtle.NudgesAgain(), "one-place", examples=20)
    assert (again.reason, len(again.traces[0])) == ("a job is passed more than once", 3)


def test_a_misused_invariant_is_refused():
    with pytest.raises(PluginError, match=r"must take \(self, run, other\)"):
        waitline.invariant(against="fcfs")(lambda self, run: True)
    with pytest.raises(PluginError, match="against='fcfs'"):
        waitline.invariant("fcfs")


@pytest.mark.slow
def test_pytest_runs_invariants_and_same_as(pytester):
    pytester.makepyfile(
        "import subtle\nfrom waitline.testing import law_tests\n"
        "test_laws = law_tests(subtle.NeverWorse(), examples=20, same_as='fcfs')"
    )
    result = pytester.runpytest("-k", "worse-invariants or worse-same-as")
    result.assert_outcomes(failed=2)
    result.stdout.fnmatch_lines(["*breaks same-as*", "*breaks longest*"])


@pytest.mark.parametrize(
    "rule",
    [
        faulty.ranked(lambda jobs: jobs.rng.permutation(len(jobs))),
        faulty.ranked(lambda jobs: jobs.rng.random((2, len(jobs)))[1]),
        faulty.ranked(lambda jobs: jobs.position / len(jobs)),
    ],
)
def test_a_harmless_use_of_the_count_passes(rule):
    assert verdict_on(rule, "causality", examples=8).status == "held"


def test_a_table_for_three_classes_is_noted_and_breaks_nothing():
    rule = faulty.ranked(lambda jobs: jobs.numbers([3, 1, 2])[jobs.class_index])
    verdict = verdict_on(rule, "accounting", examples=4)
    assert (verdict.status, verdict.reason) == (
        "held",
        "but it raises an error with more than 3 classes",
    )


class TestMemory:
    @pytest.fixture(autouse=True)
    def folder(self, tmp_path, monkeypatch, counterexamples):
        monkeypatch.delenv("WAITLINE_COUNTEREXAMPLES")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
        return tmp_path / "waitline" / "counterexamples"

    def test_a_trace_is_tried_first_ever_after(self, folder):
        rule, meant = subtle.MEANT["ties in the wrong order"][:2]
        first = verdict_on(rule, "same-as", same_as=meant, examples=30)
        seen = []
        type(rule).allowance, before = (
            lambda _, jobs: seen.append(list(jobs.service)),
            type(rule).allowance,
        )
        try:
            again = verdict_on(rule, "same-as", same_as=meant, examples=1, seed=5)
        finally:
            type(rule).allowance = before
        assert examples_of(again) == examples_of(first)
        assert next(sizes for sizes in seen if set(sizes) != {3}) == list(first.traces[0].service)
        assert len(list(folder.glob("*/*.json"))) == 1

    def test_so_is_a_model(self):
        def off_at_one_rate(model, waits):
            return waits * (2 if model.rate == 0.123 else 1)

        rule, law = subtle.spoilt(FirstComeFirstServed, off_at_one_rate), "kleinrock-predicted"
        model = Model([JobClass(rate=0.123, service="deterministic:value=1")])
        assert not verdict_on(rule, law, examples=1).broken
        assert verdict_on(rule, law, examples=1, model=model).broken
        assert verdict_on(rule, law, examples=1).model == model

    def test_a_damaged_file_is_named(self, folder):
        (folder / "fcfs").mkdir(parents=True)
        (folder / "fcfs" / "cut.json").write_text('{"format": 1, "jobs": [')
        with warns("stored-example", "cut.json"):
            verdict = verdict_on("fcfs", "little", examples=1)
        assert verdict.status == "held"

    def test_a_station_is_stored_whole(self):
        from waitline.laws.crowds import Crowd
        from waitline.laws.memory import Memory

        for extras in [("shifts", "widths", "patience", "limit"), ("speeds",)]:
            crowd = Crowd(20, 3, sizes="awkward", extras=extras, seed=3)
            case, memory = (
                crowd.editable_case("abc", {"deadline": (), "tier": ["x", "y"]}).case(),
                Memory(extras[0]),
            )
            memory.keep(case)
            assert [stored.contents for stored in memory.recall()] == [case.contents]


@pytest.mark.parametrize("name", ["breakdowns", "call-centre", "support-desk", "web-server"])
def test_a_model_is_written_whole(name, tmp_path):
    model = read_model(name)
    more = {"estimate": "2*service", "columns": {"a b": "uniform:low=1:high=2"}, "cost": 3}
    model = attrs.evolve(model, classes=[attrs.evolve(c, **more) for c in model.classes])
    (tmp_path / "model.toml").write_text(text_of(model))
    assert read_model(tmp_path / "model.toml") == model


PLUGIN = """\
import waitline
from subtle import Line, Waits

class Own(Line):
    def pick(self):
        if self.station.now < 0:
            return -1
        return 0

class Plain(waitline.Discipline):
    name = "plain"
    def scheduler(self, station, jobs):
        return Own(station)

class Stalls(waitline.Discipline):
    name = "stalls"
    traits = waitline.Traits(work_conserving=False)
    def scheduler(self, station, jobs):
        return Waits(station)
"""


@pytest.mark.slow
def test_lines_that_no_example_reached_are_named(cli):
    Path("own.py").write_text(PLUGIN)
    command = "check plain --plugin own.py --examples 8 --same-as fcfs --model mm1"
    assert cli(command).out.endswith("\nNo example reached line 7 of own.py.\n")
    assert list(json.loads(cli(f"{command} --format json").out)["unreached"].values()) == [[7]]


@pytest.mark.slow
def test_the_printed_command_shows_a_fault_in_floats(cli):
    Path("own.py").write_text(PLUGIN)
    report = cli("check stalls --plugin own.py --law rounding --save .").out
    again = cli("", *shlex.split(re.search("for: waitline (.*)", report)[1]))
    assert "never lets time advance" in again.err


def test_assert_laws_takes_another_rule():
    with pytest.raises(AssertionError, match="breaks same-as"):
        assert_laws(faulty.scheduled(faulty.Line), examples=4, same_as="lcfs")
