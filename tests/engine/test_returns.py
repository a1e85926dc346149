"""Timeouts, retries and bursts on traces that are small enough to work by hand."""

import os
import subprocess
import sys
import tracemalloc
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from waitline import Discipline, InputError, LineScheduler, Trace, read_trace, replay
from waitline.facade import inner

THREE = Trace([0, 1, 2], [3, 3, 1])
RETRY = {"timeout": 4, "retries": 1, "backoff": 1}


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    ("options", "departure", "outcome", "wait", "wasted"),
    [
        ({"timeout": 4}, [3, 5, 6], "timed-out", [0, 2, 3], [0, 2, 0]),
        ({"timeout": 4, "no_cancel": True}, [3, 5, 6], "timed-out", [0, 2, 4], [0, 3, 1]),
        (RETRY, [3, 9, 6], "served", [0, 5, 3], [0, 2, 0]),
        (RETRY | {"no_cancel": True}, [3, 10, 11], "served", [0, 6, 8], [0, 3, 1]),
        ({"limit": 1, "retries": 2, "backoff": 1.5}, [3, 4, 4.5], "lost", [0, 3, 1.5], [0, 0, 0]),
    ],
)
def test_three_jobs(options, departure, outcome, wait, wasted, exact):
    run = replay(THREE, exact=exact, **options)
    assert list(run.departure) == departure
    assert run.outcome[1] == outcome
    assert list(run.wait) == wait
    assert list(run.wasted) == wasted


def test_the_figures_of_the_station_count_every_attempt():
    # The server works from 0 to 11, and the four attempts that queue wait 2, 4, 1 and 3.
    summary = replay(THREE, exact=True, no_cancel=True, **RETRY).overall
    assert (summary.attempts, summary.served, summary.timed_out) == (5, 3, 0)
    assert summary.goodput == Fraction(3, 11)
    assert summary.queue_length == Fraction(10, 11)
    assert summary.utilisation == 1


@pytest.mark.parametrize(
    ("rule", "departure"), [("fcfs", [10, 11, 13, 14]), ("srpt", [14, 7, 11, 12])]
)
def test_time_away_is_not_waiting(rule, departure):
    trace = Trace([0, 0, 2, 5], bursts=[[3, 2, 2], [2, 4, 1], [1, 3, 2], [2, 2, 1]])
    run = replay(trace, rule, exact=True)
    assert list(run.departure) == departure
    assert list(run.service) == [5, 3, 3, 3]
    assert list(run.sojourn - run.service - run.wait) == [2, 4, 3, 2]


def test_a_job_that_is_away_when_the_last_one_comes_still_returns():
    assert list(replay(Trace([0, 2], bursts=[[1, 100, 1], [1]])).departure) == [102, 3]


def retries_of(run):
    visits = inner(run).visits
    clock = visits.ticks.clock
    return clock.spans(clock.arrival)[visits.attempt > 1]


BLOCKED = Trace([0, 0], [10**6, 1])


def test_a_backoff_grows_up_to_its_cap():
    run = replay(BLOCKED, limit=1, retries=5, backoff=0.1, backoff_growth=3, max_backoff=2)
    assert list(retries_of(run)) == pytest.approx([0.1, 0.4, 1.3, 3.3, 5.3])


def test_jitter_takes_an_even_share_off_each_backoff():
    run = replay(BLOCKED, limit=1, retries=1000, backoff=10, jitter="40%")
    pauses = np.diff(retries_of(run))
    assert 6 < pauses.min() < 6.05 < 9.95 < pauses.max() <= 10
    assert pauses.mean() == pytest.approx(8, abs=4 * 4 / np.sqrt(12 * 1000))


def test_a_chance_alone_gives_a_geometric_number_of_attempts():
    crowd = Trace(np.arange(501), [10**6] + [1] * 500)
    attempts = replay(crowd, limit=1, retry_chance=0.5, backoff="exp:3").attempts[1:]
    assert attempts.mean() == pytest.approx(2, abs=4 * np.sqrt(2 / 500))


def test_a_change_leaves_the_draws_of_other_jobs_alone():
    def last_departure(first_service):
        trace = Trace([0, 0, 1000, 1000], [first_service, 1, 5, 1], patience=[9, 2, 9, 2])
        run = replay(trace, retries=3, backoff="exp:20", jitter=0.5, retry_chance=0.99)
        return run.attempts[1], run.departure[3]

    (once, quiet), (again, busy) = last_departure(1), last_departure(5)
    assert once == 1 < again
    assert quiet == busy


def test_a_job_that_is_too_long_is_never_served_by_rounding():
    options = {"timeout": 2, "backoff": 1, "backoff_growth": 2}
    run = replay(Trace([0], [3]), retries=45, **options)
    assert (run.outcome[0], run.departure[0]) == ("timed-out", 46 * 2 + 2**45 - 1)
    with pytest.raises(InputError, match="give a max_backoff"):
        replay(Trace([0], [3]), retries=60, **options)


def test_an_attempt_that_times_out_while_it_rings_has_not_started():
    # The second job has the server from 4 until its timeout at 4.5, and again from then.
    run = replay(Trace([0, 0.5], [3, 1]), overhead=(1, 0), timeout=4, retries=1)
    assert list(run.start) == [1, 5.5]


def test_the_seed_fixes_the_backoffs():
    runs = [replay(BLOCKED, limit=1, retries=3, backoff="exp:1", seed=s) for s in (1, 1, 2)]
    assert runs[0].departure[1] == runs[1].departure[1] != runs[2].departure[1]


@pytest.mark.parametrize(
    ("timeout", "outcome", "departure"), [(4, "served", 4), (3.5, "timed-out", 3.5)]
)
def test_a_client_waits_for_the_overhead_before_service_but_not_after(timeout, outcome, departure):
    run = replay(Trace([0], [3]), overhead=(1, 5), timeout=timeout)
    assert (run.outcome[0], run.departure[0]) == (outcome, departure)


def test_a_timeout_with_a_unit_counts_in_the_logs_own(tmp_path):
    path = tmp_path / "requests.csv"
    path.write_text("arrival_ms,service_ms\n0,3000\n1000,3000\n2000,1000\n")
    assert list(replay(path, timeout="4s", retries=1, backoff="1s").departure) == [3, 9, 6]
    assert list(replay(path, timeout=4000, retries=1, backoff=1000).departure) == [3e3, 9e3, 6e3]


class RetriesLast(Discipline):
    name = "retries-last"

    def scheduler(self, station, jobs):
        self.links = []
        return Noting(station, self.links)


class Noting(LineScheduler):
    compiled = False

    def __init__(self, station, links):
        super().__init__(station, 2)
        self.links = links

    def admit(self, job):
        self.links.append((self.station.continues(job), self.station.retries(job)))
        self.lines.append(min(self.station.retries(job), 1), job)


def test_a_scheduler_can_tell_a_retry_from_a_new_job():
    # The second job abandons at 2 and is back at 3, but the third, which comes at 4, goes first.
    trace = Trace([0, 0, 4], [5, 1, 1], patience=[None, 3, None])
    assert list(replay(trace, RetriesLast(), retries=1).departure) == [5, 7, 6]
    assert list(replay(trace, "fcfs", retries=1).departure) == [5, 6, 7]


def test_a_scheduler_can_ask_which_visit_a_job_continues():
    rule = RetriesLast()
    replay(Trace([0, 0], bursts=[[1, 5, 1], [1, 0, 1, 0, 1]]), rule)
    assert rule.links == [(-1, 0), (-1, 0), (1, 0), (2, 0), (0, 0)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"timeout": 2, "retries": "inf"}, "row 1 .* longer than the timeout"),
        ({"limit": 1, "retries": "inf"}, "at that very instant"),
        ({"no_cancel": True}, "give timeout"),
        ({"backoff": 1}, "give retries"),
        ({"retries": 1, "jitter": 1}, "give backoff"),
        ({"retries": -1}, "retries must be a whole number"),
        ({"retries": 1, "backoff": 1, "backoff_growth": 0.5}, "1 or more"),
        ({"retry_chance": 2}, "from 0 to 1"),
        ({"timeout": 0}, "above 0"),
    ],
)
def test_a_mix_with_no_meaning_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        replay(THREE, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trace", "rule", "options"),
    [
        # Each gets half of the server, and so 2 of the 3 that it needs.
        (Trace([0, 0], [3, 3]), "ps", {"timeout": 4}),
        (THREE, "fcfs", {"timeout": 4, "shifts": [(0, 1), (1, 0)]}),
    ],
)
def test_retries_without_end_are_an_error(trace, rule, options):
    with pytest.raises(InputError, match="may retry for ever"):
        replay(trace, rule, retries="inf", exact=True, **options)


def test_a_plain_replay_does_not_load_the_code_for_returns():
    code = "import sys, waitline; waitline.replay('kleinrock-3.21'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "waitline.analysis.replay" in loaded
    assert "waitline.analysis.returns" not in loaded


def test_memory_follows_the_attempts_that_are_made():
    def peak(retries):
        tracemalloc.start()
        replay(THREE, timeout=4, retries=retries, backoff=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(10**9) < 2 * peak(1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("no_cancel", "retries", "failed"),
    [(False, None, 1303), (False, 2, 1056), (True, None, 3043), (True, 2, 8216)],
)
def test_the_requests_that_fail_in_the_azure_log(no_cancel, retries, failed):
    path = Path(os.environ.get("WAITLINE_LOGS", ""), "AzureLLMInferenceTrace_code.csv")
    if not path.exists():
        pytest.skip("set WAITLINE_LOGS to the folder of the published logs")
    log = read_trace(path, service="0.0001*ContextTokens + 0.003*GeneratedTokens")
    with warnings.catch_warnings(action="ignore"):
        run = replay(log, "fcfs", 2, timeout=10, no_cancel=no_cancel, retries=retries)
    assert run.overall.timed_out == failed
