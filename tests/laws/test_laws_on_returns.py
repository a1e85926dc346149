"""The laws bite where jobs time out or come back, and spare a rule that was written before that."""

# ruff: noqa: SLF001

import json
import re
import shlex
from fractions import Fraction
from pathlib import Path

import attrs
import pytest

import faulty
import waitline
from waitline import JobClass, Model, laws, replay
from waitline.analysis.returns.plan import Populations
from waitline.analysis.returns.record import Recorded
from waitline.analysis.returns.replay import ReturningReplay
from waitline.engine.returns.loop import ReturnLoop
from waitline.engine.returns.retrying import Retrying
from waitline.engine.returns.senders import Senders
from waitline.engine.returns.timeouts import Timeouts
from waitline.laws import floats, replays, search, subject
from waitline.laws.breach import BreachError
from waitline.laws.memory import Memory
from waitline.laws.suite import Trial
from waitline.model.station_setup import StationSetup
from waitline.reports.verdicts import commands_of, evidence, examples_of
from waitline_plugins.order.arrival_order import FirstComeFirstServed


@pytest.fixture
def only_returns(monkeypatch):
    """Saves the time of the other examples."""
    monkeypatch.setattr(search, "_examples", lambda *given, **named: ())
    monkeypatch.setattr(subject, "_LONG_LINE", 1)


def caught(rule, law, **options):
    (verdict,) = laws.check(rule, [law], **options)
    assert (verdict.law, verdict.status) == (law, "broken")
    return verdict


def examples(count=100):
    return search._returning(Trial("fcfs", count, 0).subject, 1)


@pytest.mark.slow
def test_the_examples_have_every_kind_of_return_and_its_ties():
    fcfs, seen = Trial("fcfs", 100, 0).subject, set()
    for case in examples():
        schedule = fcfs.schedule(case)
        run, visits = schedule.run, waitline.facade.inner(schedule.of_jobs).visits
        retried = visits.earlier[visits.attempt > 1]
        seen |= {f"retry after {outcome}" for outcome in run.outcome[retried]}
        seen |= {*case.features, *case.clients.stated(), case.returns}
        timeout = Fraction(str(case.clients.timeout or -1))
        if timeout in run.sojourn[run.outcome == "served"]:
            seen.add("served just in time")
        if visits.burst.any():
            seen.add("bursts")
    assert seen >= {f"retry after {outcome}" for outcome in ("lost", "abandoned", "timed-out")}
    assert seen >= {"a limit", "shifts", "a closed class", "bursts", "served just in time"}
    assert seen >= {"no_cancel", "backoff", "backoff_growth", "retry_chance"}


@pytest.mark.slow
@pytest.mark.usefixtures("only_returns")
class TestFaultyRules:
    def test_a_server_that_sleeps_after_a_timeout(self):
        verdict = caught(faulty.scheduled(faulty.SleepsOn), "work-conservation")
        assert (len(verdict.traces[0]), list(verdict.station)) == (2, ["timeout"])
        assert verdict.traces[0].bursts is None

    def test_a_retry_that_is_forgotten(self):
        rule = faulty.scheduled(faulty.ForgetsRetries)
        verdict = caught(rule, "accounting")
        assert verdict.station["retries"] == 1
        with pytest.raises(waitline.PluginError, match="waiting for ever"):
            replay(verdict.traces[0], rule, **verdict.station)

    def test_a_look_at_sizes_once_a_job_is_back(self):
        verdict = caught(faulty.scheduled(faulty.PeeksAtReturns, blind=True), "blindness")
        assert len(verdict.traces[0]) <= 3

    def test_a_fault_that_needs_no_returns_is_shown_without_any(self):
        verdict = caught(faulty.scheduled(faulty.Idles), "work-conservation")
        assert (verdict.station, verdict.traces[0].bursts, len(verdict.traces[0])) == ({}, None, 2)

    def test_a_memory_is_held_to_another_rule(self):
        verdict = caught(faulty.scheduled(faulty.Resumes), "same-as", same_as="fcfs")
        assert len(verdict.traces[0]) <= 3


def after(sound, change):
    return lambda *given: change(sound(*given), *given)


def spoil_ticks(figure, change):
    def spoilt(ticks, *_):
        return attrs.evolve(ticks, **{figure: change(ticks)})

    return Recorded, "of_jobs", after(Recorded.of_jobs, spoilt)


def thinks_longer(senders, job, now, sound=Senders.job_ended):
    sound(senders, job, now + 1)


def times_out_early(loop, sound=ReturnLoop._complete):
    """Timeouts go before the completions of their instant."""
    while loop._timeouts.least <= loop.records.now:
        loop._time_out(loop._timeouts.first())
    sound(loop)


FAULTS = {
    "a late retry": ("attempts", Retrying, "backoff", after(Retrying.backoff, lambda t, *_: t + 1)),
    "a retry too many": ("attempts", Retrying, "is_retried", lambda _, g, s, made, v: made < 3),
    "no retry": ("attempts", Retrying, "is_retried", lambda *_: False),
    "time away as waiting": (
        "attempts",
        *spoil_ticks("wait", lambda ticks: ticks.wait + (0 if ticks.away is None else ticks.away)),
    ),
    "no waste": ("attempts", *spoil_ticks("wasted", lambda ticks: None)),
    "no count of attempts": ("attempts", *spoil_ticks("attempts", lambda ticks: None)),
    "a timeout that never comes": ("timeout", Timeouts, "start", lambda *_: None),
    "a timeout before a completion": ("timeout", ReturnLoop, "_complete", times_out_early),
    "an idle timeout that acts": ("neutrality", ReturnLoop, "_complete", times_out_early),
    "a client who dawdles": ("population", Senders, "job_ended", thinks_longer),
}


@pytest.mark.slow
@pytest.mark.usefixtures("only_returns")
@pytest.mark.parametrize(("law", "kind", "name", "fault"), FAULTS.values(), ids=list(FAULTS))
def test_a_fault_in_the_records_is_caught(law, kind, name, fault, monkeypatch):
    monkeypatch.setattr(kind, name, fault)
    verdict = caught("fcfs", law)
    assert len(verdict.traces[0]) <= 3
    assert "waitline replay" in evidence(verdict)


@pytest.mark.slow
@pytest.mark.usefixtures("only_returns")
def test_each_printed_command_replays_its_example(cli):
    fcfs = Trial("fcfs", 100, 0).subject
    for case in examples()[:10]:
        schedule = fcfs.schedule(case)
        verdict = laws.Verdict("fcfs", "law", "broken", "", BreachError("", schedules=(schedule,)))
        for name, text in examples_of(verdict).items():
            Path(name).write_text(text)
        words = shlex.split(commands_of(verdict, [])["law.csv"])[1:]
        words.remove("--gantt")
        (result,) = json.loads(cli("", *words, "--format", "json").out)["results"]
        again = replay(verdict.traces[0], "fcfs", exact=True, seed=verdict.seed, **verdict.station)
        assert list(again.departure) == list(schedule.of_jobs.departure)
        assert Fraction(result["overall"]["sojourn"]["mean"]) == again.overall.sojourn.mean
        assert bool(re.search(r"has \d client", evidence(verdict))) == bool(case.populations)


@pytest.mark.slow
def test_an_example_with_returns_is_stored_whole(tmp_path, monkeypatch):
    monkeypatch.setenv("WAITLINE_COUNTEREXAMPLES", str(tmp_path))
    cases, memory = examples(), Memory("some")
    for case in cases:
        memory.keep(case)
    assert {case.contents for case in memory.recall()} == {case.contents for case in cases}


@pytest.mark.slow
@pytest.mark.usefixtures("only_returns")
def test_an_error_at_a_timeout_is_noted_and_breaks_nothing():
    (verdict,) = laws.check(faulty.scheduled(faulty.TrustsCompletion), ["accounting"])
    assert verdict.status == "held"
    assert "with timeouts" in verdict.reason


@pytest.mark.slow
def test_an_invariant_sees_no_returns_and_keeps_its_name():
    class Older(waitline.Discipline):
        name = "older"

        def rank(self, jobs):
            return jobs.arrival

        @waitline.invariant(on="any-station")
        def attempts(self, run):
            """Every job comes once."""
            return max(run.attempts) == 1 and "timed-out" not in run.outcome

    verdicts = laws.check(Older(), ["attempts", "attempts-law"], examples=4)
    assert [verdict.status for verdict in verdicts] == ["held", "held"]


@pytest.mark.slow
@pytest.mark.usefixtures("only_returns")
def test_a_rule_may_remember_a_job():
    names = list(laws.LAWS)[: list(laws.LAWS).index("variance")]
    verdicts = laws.check(faulty.scheduled(faulty.Resumes, blind=True), names, examples=30)
    assert [evidence(verdict) for verdict in verdicts if verdict.broken] == []


@pytest.mark.slow
@pytest.mark.usefixtures("only_returns")
def test_a_long_search_compiles_the_returns(monkeypatch):
    engines, compare = set(), floats._require_the_exact
    monkeypatch.setattr(floats, "COMPILES_RETURNS_FROM", 100)
    monkeypatch.setattr(
        floats, "_require_the_exact", after(compare, lambda _, run, __: engines.add(run.engine))
    )
    (verdict,) = laws.check("fcfs", ["compiled"])
    assert (verdict.status, verdict.reason, engines) == ("held", "", {"interpreted", "compiled"})


def spoilt_with(key, change):
    class Spoilt(FirstComeFirstServed):
        handles = FirstComeFirstServed.handles

        def predict(self, model):
            answers = super().predict(model)
            return list(map(change, answers)) if getattr(model.classes[0], key) else answers

    return Spoilt()


def longer(means):
    return attrs.evolve(means, wait=1.02 * means.wait)


def busier(means):
    return attrs.evolve(means, throughput=1.02 * means.throughput)


def more_attempts(means):
    return attrs.evolve(means, attempts_per_job=1.5 * means.attempts_per_job)


@pytest.mark.slow
@pytest.mark.usefixtures("only_returns")
@pytest.mark.parametrize(
    ("key", "change", "law"),
    [
        ("batch", longer, "kleinrock-predicted"),
        ("population", busier, "coherence"),
        ("retries", more_attempts, "agreement"),
    ],
)
def test_a_predictor_is_tried_on_the_features_that_it_handles(key, change, law, monkeypatch):
    monkeypatch.setattr(replays, "_all_models", lambda subject: [])
    monkeypatch.setattr(replays, "_length", lambda subject, model: 900)
    verdict = caught(spoilt_with(key, change), law, examples=20 if law == "agreement" else 2)
    assert getattr(verdict.model.classes[0], key)


@pytest.mark.slow
@pytest.mark.usefixtures("only_returns")
@pytest.mark.parametrize(
    "keys",
    [
        {"population": 3, "think": "exp:3", "return_chance": 0.3, "away": "exp:1"},
        {"rate": 0.6, "timeout": 2, "retries": 2, "backoff": "exp:1", "jitter": 1},
    ],
)
def test_the_authors_model_may_have_returns(keys):
    model = Model([JobClass(service="exp:1", **keys)])
    names = ["attempts", "timeout", "population", "work-conservation", "scale", "coherence"]
    verdicts = laws.check("fcfs", names, examples=10, model=model)
    assert [verdict.status for verdict in verdicts] == ["held"] * len(names)


@pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")
class TestWhatTheLawsHaveFound:
    def test_a_rule_that_keeps_its_jobs_leaves_the_plan_alone(self):
        clients = Populations({"1": 2}, [3, 2])
        trace, setup = waitline.Trace([0, 0], [1, 2]), StationSetup()
        run = ReturningReplay(trace, "gittins", setup, "exact", populations=clients).finish()
        assert (list(run.arrival), list(run.service)) == ([2, 3], [2, 1])
        assert max(run.departure) == 5

    def test_a_list_of_ranks_may_be_as_long_as_the_visits(self):
        trace = waitline.Trace([0] * 7, bursts=[[1, 0, 1], *[[1]] * 5, [1, 0, 1, 0, 1]])
        assert max(replay(trace, "gittins:points=1,2,4", exact=True).departure) == 10
