"""The rule is found in logs whose rule is known, and the quick check holds a rule to them."""

import math
import os
import sys
from pathlib import Path

import attrs
import numpy as np
import polars as pl
import pytest

import waitline
from made_up_logs import (
    at_random,
    by_class,
    columns_of,
    in_order,
    jobs_for,
    served,
    trace_of,
    with_dues,
    with_rates,
)
from pages import ROOT
from waitline import Discipline, Trace, read_trace, replay
from waitline.analysis.find_rule import find_rule
from waitline.analysis.order_check import order_check
from waitline.analysis.replay import Replay
from waitline.inference.lineups import lineups_in
from waitline.messages import muted
from waitline.model.station_setup import StationSetup
from waitline.plugin.registry import resolve
from waitline.trace.trace import altered

sys.path.append(str(ROOT / "benchmarks"))

from truth.call_centre import CallCentre
from truth.cluster import Cluster

slow = pytest.mark.slow


def log_under(key, kinds="1", servers=3, count=400, seed=1, **more):
    return trace_of(served(jobs_for(seed, count, servers, kinds, **more), key, servers))


def logged_by(rule, trace, servers):
    with muted():
        return altered(trace, logged_wait=replay(altered(trace), rule, servers).wait)


def calls_of(seed, **hidden):
    log = pl.DataFrame(CallCentre(days=4, **hidden).log(seed))
    return read_trace(log, service="talk", hung_up="outcome = 'HANG'")


def rule_in(found):
    return found.contest.winner.entrant.label


def check(trace, spec, before=0):
    return order_check(trace, resolve(spec), before)


def by_size(job, now):
    return job.size


class TestWhoWasWaiting:
    @staticmethod
    def pairs(arrival, wait, service, before=0):
        trace = Trace(arrival, service, logged_wait=wait)
        lineups, _ = lineups_in(trace, before, 100, np.random.default_rng(0))
        return sorted(zip(lineups.winner.tolist(), lineups.rival.tolist(), strict=True))

    def test_one_who_hung_up_is_a_rival_until_then_and_is_never_chosen(self):
        assert self.pairs([0, 1, 2, 3], [0, 9, 12, 17], [10, 10, 0, 5]) == [(1, 2), (1, 3)]

    def test_one_who_came_or_was_started_in_the_same_second_is_no_rival(self):
        assert self.pairs([0, 1, 2, 10, 9], [0, 9, 8, 5, 6], [10, 5, 5, 5, 5]) == [(1, 4), (2, 4)]

    def test_one_who_came_while_it_rang_is_no_rival(self):
        log = [0, 1, 3, 4], [0, 9, 20, 30], [10, 5, 5, 5]
        assert self.pairs(*log, before=6) == [(1, 2), (2, 3)]
        assert self.pairs(*log) == [(1, 2), (1, 3), (2, 3)]

    def test_an_endless_line_is_sampled(self):
        count = 40_000
        trace = Trace(np.arange(count), np.full(count, 2), logged_wait=np.arange(count))
        lineups, choices = lineups_in(trace, 0, 1000, np.random.default_rng(0))
        assert choices > count - 5
        assert lineups.thinned
        assert len(lineups.rival) < 4000
        assert (lineups.came[lineups.rival] > lineups.came[lineups.winner]).all()


class TestTheRule:
    @pytest.mark.parametrize(
        ("spec", "key", "kinds", "servers"),
        [
            ("fcfs", in_order, "123", 3),
            ("lcfs", lambda job, now: -job.came, "1", 1),
            ("sjf", by_size, "1", 1),
            ("priority:order=b,c,a", by_class(*"bca"), "abc", 3),
            pytest.param("ljf", lambda job, now: -job.size, "12", 3, marks=slow),
            pytest.param("hrrn", lambda job, now: (job.came - now) / job.size, "1", 3, marks=slow),
            pytest.param("priority:order=descending", by_class(*"321"), "123", 1, marks=slow),
            pytest.param("priority:order=3,1,4,2", by_class(*"3142"), "1234", 3, marks=slow),
            pytest.param(
                "priority:within=lcfs", lambda job, now: (job.kind, -job.came), "12", 3, marks=slow
            ),
        ],
    )
    def test_it_is_named(self, spec, key, kinds, servers):
        found = find_rule(log_under(key, kinds, servers))
        assert (rule_in(found), found.lines, found.job_class) == (spec, None, None)
        assert found.contest.winner.share > 0.9

    def test_head_starts_are_fitted(self):
        found = find_rule(log_under(with_dues(a=300, b=0, c=120), "abc", count=700))
        rule = resolve(rule_in(found)).discipline
        assert (rule.name, rule.order) == ("edf", ("b", "c", "a"))
        assert rule.due == pytest.approx((0, 120, 300), rel=0.05)

    @slow
    def test_rates_are_fitted(self):
        found = find_rule(log_under(with_rates(a=1, b=6, c=2.5), "abc", count=1500))
        rule = resolve(rule_in(found)).discipline
        assert (rule.name, rule.order) == ("accumulating", ("b", "c", "a"))
        assert rule.rates == pytest.approx((6, 2.5, 1), rel=0.05)

    def test_a_threshold_is_fitted(self):
        rule = resolve(rule_in(find_rule(log_under(lambda job, now: job.size > 60)))).discipline
        assert rule.threshold == pytest.approx(60, abs=2)

    def test_random_order_is_not_taken_for_a_fitted_rule(self):
        found = find_rule(log_under(at_random(1), "123"))
        assert (rule_in(found), found.contest.is_random, found.lines) == ("ros", True, None)

    @slow
    def test_noise_does_not_make_a_head_start(self):
        rng = np.random.default_rng(1)
        trace = log_under(lambda job, now: job.came + rng.normal(0, 30), "123", count=1500)
        found = find_rule(trace)
        assert (rule_in(found), found.lines, found.job_class) == ("fcfs", None, None)
        assert found.contest.winner.share < 0.9

    def test_both_of_two_rules_that_agree_are_named(self):
        trace = log_under(by_size)
        contest = find_rule(
            altered(trace, estimate=2 * trace.service, logged_wait=trace.logged_wait)
        ).contest
        assert [s.entrant.label for s in (contest.winner, *contest.ties)] == ["sjf", "spjf"]

    def test_a_drawn_size_is_no_evidence(self):
        jobs = served(jobs_for(1, 500, 3, patience=200, load=1.5), by_size, 3)
        trace = read_trace(pl.DataFrame(columns_of(jobs)), hung_up="outcome = 'gone'")
        found = find_rule(trace)
        assert (rule_in(found), found.lines) == ("sjf", None)
        assert found.contest.winner.share > 0.98
        assert check(trace, "sjf").explained > 0.98

    def test_a_batch_shows_its_rule_though_all_its_arrivals_tie(self):
        sizes = np.random.default_rng(1).permutation(40) + 1
        assert rule_in(find_rule(logged_by("sjf", Trace(np.zeros(40), sizes), 1))) == "sjf"

    def test_a_rule_that_remembers_is_found_by_a_replay(self):
        trace = logged_by("wfq", log_under(in_order, "123", count=300), 3)
        found = find_rule(trace, servers=3)
        assert (rule_in(found), found.contest.winner.share) == ("wfq", 1)
        assert check(trace, "wfq") is None

    @slow
    def test_a_long_log_is_sampled(self):
        rng = np.random.default_rng(1)
        columns = rng.exponential(1.2, 31_000).cumsum(), rng.exponential(1, 31_000)
        trace = Trace(*columns, rng.integers(1, 3, 31_000))
        with muted():
            waits = Replay(
                trace, "priority:order=descending", StationSetup(), "interpreted"
            ).finish()
        found = find_rule(altered(trace, logged_wait=waits.wait))
        assert (rule_in(found), found.contest.winner.share) == ("priority:order=descending", 1)
        assert len(found.contest.lineups) < found.choices / 2


class TestColumns:
    @staticmethod
    def desks(key):
        jobs = jobs_for(1, 600, 3, "ab", load=0.8)
        for desk in ("east", "west", "north"):
            served([job for job in jobs if job.desk == desk], key, 1)
        return trace_of(jobs)

    def test_one_that_splits_the_line_is_found(self):
        trace = self.desks(by_class(*"ba"))
        found = find_rule(trace)
        assert (rule_in(found), found.lines) == ("priority:order=b,a", "desk")
        checked = check(trace, "priority:order=b,a")
        assert (checked.explained, checked.rival, checked.lines) == (1, None, "desk")

    @slow
    def test_one_that_orders_the_line_is_taken_for_the_class(self):
        found = find_rule(log_under(lambda job, now: ["west", "east", "north"].index(job.desk)))
        assert rule_in(found) == "priority:order=west,east,north"
        assert (found.lines, found.job_class) == (None, "desk")

    @slow
    def test_one_that_follows_from_the_wait_splits_nothing(self):
        trace = log_under(at_random(1), count=2000)
        columns = {"band": np.digitize(trace.logged_wait, [20, 60, 120, 300, 600])}
        found = find_rule(altered(trace, columns=columns, logged_wait=trace.logged_wait))
        assert (rule_in(found), found.lines, found.job_class) == ("ros", None, None)


class TestPlugins:
    def test_a_stranger_s_rule_is_scored_with_the_options_that_it_offers(self):
        @waitline.register
        @attrs.frozen
        class Nearest(Discipline):
            name = "nearest"
            to: float

            @classmethod
            def options_to_try(cls, choices):
                return ["to=10", f"to={np.nanmedian(choices.service[:, 0]).round(-2):g}"]

            def rank(self, jobs):
                return abs(jobs.service - self.to)

        found = find_rule(log_under(lambda job, now: abs(job.size - 100), count=300))
        assert rule_in(found) == "nearest:to=100"

    @pytest.mark.parametrize("member", ["options_to_try", "rank"])
    def test_a_faulty_one_is_left_out(self, member):
        members = {"name": "faulty", "rank": lambda self, jobs: jobs.arrival}
        waitline.register(type("Faulty", (Discipline,), members | {member: lambda *_: 1 / 0}))
        found = find_rule(log_under(in_order, count=100))
        assert rule_in(found) == "fcfs"
        (fault,) = found.faults
        assert "'faulty' failed with ZeroDivisionError" in fault


class TestWideJobs:
    @staticmethod
    def cluster(submitted):
        log = Cluster(nodes=16, submitted=submitted).log(1)
        more = {"width": log["nodes"], "estimate": log["request_s"], "logged_wait": log["wait_s"]}
        return Trace(log["submit_s"], log["run_s"], **more)

    def test_backfilling_is_told_from_the_order_of_arrival(self):
        found = find_rule(self.cluster(250))
        shares = {score.entrant.label: score.share for score in found.contest.scores}
        assert (rule_in(found), shares["backfill"]) == ("backfill", 1)
        assert shares["fcfs"] == pytest.approx(1 - found.passing, abs=0.02)

    @slow
    @pytest.mark.parametrize("spec", ["fcfs", "backfill:reserve=none"])
    def test_each_kind_is_named(self, spec):
        assert rule_in(find_rule(logged_by(spec, self.cluster(700), 16))) == spec


class TestTheQuickCheck:
    @pytest.mark.thinned
    @pytest.mark.parametrize("spec", ["priority:order=descending", "fcfs"])
    def test_a_wrong_rule_has_a_rival(self, spec):
        calls = calls_of(1, ringing=6)
        checked = check(calls, spec, 6)
        assert (checked.rival, checked.rival_explained) == ("priority", 1)
        assert checked.explained < 0.8

    @slow
    def test_a_strict_priority_is_told_from_a_head_start(self):
        rival = resolve(check(calls_of(1, head_start=60), "priority").rival).discipline
        assert rival.due == pytest.approx((0, 60), abs=3)

    @slow
    def test_an_order_is_told_from_none(self):
        assert check(log_under(at_random(1)), "fcfs").rival == "ros"
        assert check(log_under(at_random(1)), "ros").rival is None
        assert check(log_under(in_order), "ros").rival == "fcfs"

    @pytest.mark.thinned
    @pytest.mark.parametrize("seed", range(2))
    @pytest.mark.parametrize(
        "hidden", [{"ringing": 6}, {"head_start": 60}, {"after_call": 30, "redials": 0.4}]
    )
    def test_the_right_rule_has_none(self, hidden, seed):
        spec = "edf:due=0,60" if "head_start" in hidden else "priority"
        checked = check(calls_of(seed, **hidden), spec, hidden.get("ringing", 0))
        assert checked.rival is None
        assert checked.explained > 0.98

    def test_it_declines_what_it_cannot_judge(self):
        assert check(log_under(in_order), "srpt") is None
        assert check(log_under(in_order, count=20), "lcfs") is None
        assert check(TestWideJobs.cluster(250), "fcfs") is None
        assert check(Trace([0, 1], [1, 1], logged_wait=[math.nan] * 2), "fcfs") is None


@slow
@pytest.mark.parametrize("week", ["date < 990208", "date >= 990208"])
def test_the_bank_gives_a_head_start_of_a_minute_and_a_half(week):
    path = Path(os.environ.get("WAITLINE_LOGS", ""), "bank-calls-1999-02-01-to-14.tsv.gz")
    if not path.exists():
        pytest.skip("set WAITLINE_LOGS to a folder of published logs")
    reading = {"where": f"outcome != 'PHANTOM' and {week}", "hung_up": "outcome = 'HANG'"}
    calls = read_trace(path, arrival="vru_exit", service="ser_time", **reading)
    found = find_rule(calls)
    assert (rule_in(found), found.lines) == ("edf:due=90,90,0", "type")
    assert check(calls, "edf:due=90,90,0").rival is None
    assert check(calls, "priority:order=descending").rival == "edf:due=90,90,0"
