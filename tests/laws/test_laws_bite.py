import csv
import io
import re
from fractions import Fraction
from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import find

import faulty
from waitline import InputError, JobClass, Model, Traits, laws, read_model, read_trace, replay
from waitline.engine.loop import Loop
from waitline.engine.pool import Pool
from waitline.engine.records import Records
from waitline.engine.shifts import Roster
from waitline.reports.verdicts import evidence, examples_of
from waitline.testing import assert_laws
from waitline_plugins.order.arrival_order import FirstComeFirstServed
from waitline_plugins.servers.backfill import Backfill
from waitline_plugins.servers.hold_out import HoldOut


def caught(discipline, law, **options):
    (verdict,) = laws.check(discipline, [law], **options)
    assert verdict.broken
    return verdict


@pytest.mark.slow
@pytest.mark.parametrize(("rule", "law"), faulty.RULES.values(), ids=list(faulty.RULES))
def test_a_faulty_rule_is_caught_on_a_few_jobs(rule, law):
    assert 1 <= len(caught(rule, law, examples=300 if law == "shift" else 100).traces[0]) <= 5


@pytest.mark.parametrize(("rule", "law"), faulty.LABELS.values(), ids=list(faulty.LABELS))
def test_a_false_exemption_is_caught(rule, law):
    assert "none of 50 examples" in caught(rule, law, examples=5).reason


@pytest.mark.parametrize(("rule", "law"), faulty.PREDICTORS.values(), ids=list(faulty.PREDICTORS))
def test_a_faulty_predictor_is_caught_with_its_model(rule, law, tmp_path):
    verdict = caught(rule, law, examples=10)
    assert verdict.found != pytest.approx(verdict.expected, rel=0.01)
    (tmp_path / "model.toml").write_text(examples_of(verdict)[f"{law}.toml"])
    assert read_model(tmp_path / "model.toml") == verdict.model


@pytest.mark.slow
@pytest.mark.parametrize("law", ["kleinrock", "variance"])
def test_an_idle_server_also_breaks_the_laws_that_follow(law):
    caught(faulty.scheduled(faulty.Idles), law)


@pytest.mark.slow
def test_the_csv_reproduces_the_two_numbers(tmp_path):
    rule = faulty.scheduled(faulty.Idles)
    verdict = caught(rule, "kleinrock")
    text = examples_of(verdict)["kleinrock.csv"]
    (tmp_path / "jobs.csv").write_text(text)
    trace = read_trace(tmp_path / "jobs.csv")
    runs = [replay(trace, discipline, exact=True) for discipline in (rule, "fcfs")]
    assert [run.service @ run.wait for run in runs] == [verdict.found, verdict.expected]
    rows = csv.DictReader(io.StringIO(text))
    assert [Fraction(row["service"]) for row in rows] == list(runs[0].service)


def test_a_sound_scheduler_in_plain_python_breaks_nothing():
    verdicts = laws.check(faulty.scheduled(faulty.Line, blind=True), examples=10)
    exempt = {verdict.law for verdict in verdicts if verdict.status != "held"}
    predicted = {"kleinrock-predicted", "abandonment", "agreement", "pseudo-conservation"}
    predicted |= {"achievable", "coherence", "symmetry", "derived"}
    assert exempt == {"exemptions", "reservation", "same-as", *predicted}
    assert verdicts[0].reason == "but it raises an error with widths"
    assert not any(verdict.broken for verdict in verdicts)


@pytest.mark.slow
def test_a_patience_that_starts_afresh_is_caught(monkeypatch):
    end_wait = Records.end_wait

    def forgiving(records, job):
        before = list(records.patience)
        end_wait(records, job)
        records.patience[:] = before

    monkeypatch.setattr(Records, "end_wait", forgiving)
    verdict = caught("lcfs-pr", "patience")
    assert verdict.found > verdict.expected


@pytest.mark.slow
def test_first_fit_keeps_no_reservation():
    class Greedy(Backfill):
        traits = Traits(reserves=True)

    verdict = caught(Greedy(reserve="none"), "reservation", examples=300)
    assert verdict.found > verdict.expected
    assert "--width width" in evidence(verdict)


@pytest.mark.slow
def test_a_scheduler_that_sleeps_through_a_new_shift_is_caught_with_its_files(cli):
    class Sleeps(faulty.Line):
        """Never uses more servers than the smallest shift so far had."""

        fewest = 99

        def choose(self):
            station = self.station
            self.fewest = min(self.fewest, station.servers)
            while station.free > station.servers - max(self.fewest, 1) >= 0 and self.waiting:
                station.serve(self.waiting.pop(0))

    verdict = caught(faulty.scheduled(Sleeps), "work-conservation", examples=200)
    for name, text in examples_of(verdict).items():
        Path(name).write_text(text)
    command = re.search("for: waitline (.*)", evidence(verdict))[1].replace("sleeps", "fcfs")
    (result,) = cli(f"{command} --format json").results
    again = replay(verdict.traces[0], "fcfs", exact=True, **verdict.station)
    assert "--shifts" in command
    assert Fraction(result["overall"]["wait"]["mean"]) == again.overall.wait.mean


@pytest.mark.parametrize(
    ("law", "kind", "name", "fault"),
    [
        ("limit", Loop, "__init__", lambda loop, records, *_: setattr(records, "limit", 10**6)),
        ("duty", Roster, "catch_up", lambda roster, now: setattr(roster, "servers", 9)),
        (
            "neutrality",
            Loop,
            "__init__",
            lambda loop, r, *rest: setattr(r, "limit", r.limit - bool(rest[-1].limit)),
        ),
    ],
)
def test_a_fault_in_the_station_is_caught(law, kind, name, fault, monkeypatch):
    sound = getattr(kind, name)
    monkeypatch.setattr(kind, name, lambda *given: sound(*given) or fault(*given))
    caught("fcfs", law, examples=40)


@pytest.mark.slow
def test_holding_out_must_be_declared():
    class Undeclared(HoldOut):
        traits = Traits(blind=True)

    verdict = caught(Undeclared(), "work-conservation", examples=60)
    assert "--speeds" in evidence(verdict)


def test_a_wrong_chance_of_abandoning_is_caught():
    class Optimist(FirstComeFirstServed):
        def predict(self, model):
            return [attrs.evolve(m, p_abandon=m.wait / 2) for m in super().predict(model)]

    assert caught(Optimist(), "abandonment", examples=30).model.classes[0].patience


@pytest.mark.slow
def test_a_fault_that_needs_a_long_queue_is_caught():
    class Overflows(faulty.Line):
        def admit(self, job):
            if len(self.waiting) < 20:
                super().admit(job)

    assert (
        "waiting for ever" in caught(faulty.scheduled(Overflows), "accounting", examples=2).reason
    )


@pytest.mark.slow
def test_columns_may_hold_times_or_not():
    (verdict,) = laws.check("rank:by=arrival+sla/weight:preempt=no", ["scale"], examples=20)
    assert verdict.status == "held"
    assert laws.check("rank:by=servce", ["accounting"], examples=2)[0].reason.endswith("servce")


@pytest.mark.slow
def test_a_rule_can_say_what_its_examples_should_hold():
    def rank(jobs):
        favoured = (jobs.labels("tier") == "gold") | (jobs.labels() == "staff")
        return np.where(favoured, jobs.service, np.inf)

    rule = faulty.ranked(rank, blind=True)
    type(rule).example_columns = {"class": ["guest", "staff"], "tier": ["gold", "tin"]}
    trace = caught(rule, "blindness").traces[0]
    assert set(trace.classes) <= {"guest", "staff"}
    assert set(trace.columns["tier"]) <= {"gold", "tin"}


def test_a_broken_law_keeps_those_that_rest_on_it_from_applying():
    first, second = laws.check(faulty.scheduled(faulty.Drops), ["little"])
    assert (first.law, first.status) == ("accounting", "broken")
    assert (second.status, second.reason) == ("does not apply", "accounting must be mended first")


def test_assert_laws_shows_the_evidence():
    with pytest.raises(
        AssertionError, match=re.compile("breaks accounting.*arrival.*█", re.DOTALL)
    ):
        assert_laws(faulty.scheduled(faulty.Drops), examples=20)


def test_an_unknown_law():
    with pytest.raises(InputError, match="did you mean 'little'"):
        laws.check("fcfs", ["litle"])


@pytest.mark.slow
def test_the_strategies_reach_the_hard_cases():
    def hard(trace):
        gaps = trace.arrival[1:] - trace.arrival[:-1]
        return 0 in gaps and 0 in trace.service and gaps.max() > trace.service.sum()

    assert len(find(laws.traces(), hard)) == 3
    simplest = find(laws.models(), lambda model: True)
    assert simplest == Model([JobClass(rate=0.5, service="deterministic:value=1")])


@pytest.mark.slow
def test_an_engine_that_does_not_cap_shares_is_caught(monkeypatch):
    rule = faulty.scheduled(faulty.Overfills, preemptive=True)
    assert not laws.check(rule, ["capacity"], examples=30)[0].broken
    monkeypatch.setattr(Pool, "cap", lambda self: None)
    assert len(caught(rule, "capacity", examples=100).traces[0]) <= 5
