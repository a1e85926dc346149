"""Timeouts and retries beside the other options of a replay."""

from pathlib import Path

import numpy as np
import pytest

from said import codes, said
from waitline import InputError, JobClass, Model, Trace, read_trace, replay
from waitline.distributions import Deterministic

pytestmark = pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")

THREE = Trace([0, 1, 2], [3, 3, 1])
JOBS = "arrival,service\n0,3\n1,3\n2,1\n"


def logged_at_one_server(jobs=300):
    """A log with its own waits, by Lindley's recursion."""
    rng = np.random.default_rng(1)
    gaps, sizes = rng.exponential(1.15, jobs).round(3), rng.exponential(1, jobs).round(3)
    waits = np.zeros(jobs)
    for job in range(1, jobs):
        waits[job] = max(waits[job - 1] + sizes[job - 1] - gaps[job], 0)
    return Trace(np.cumsum(gaps).round(3), sizes, logged_wait=waits.round(3))


def test_the_log_is_checked_without_the_timeouts_of_a_what_if():
    log = logged_at_one_server()
    runs = replay(log, ["fcfs", "fcfs"], timeout=2, retries=1, extra_servers=1, draws=2)
    assert runs[0].overall.timed_out > 50
    assert [run.reproduction.exact for run in runs] == [True, True, False, False]
    assert "not-reproduced" not in codes(runs[0])
    assert said(runs[0], "retries-in-log", np.count_nonzero(log.logged_wait + log.service > 2))
    assert "not-reproduced" in codes(replay(log, "lcfs", timeout=2, draws=0))


def test_the_range_of_a_what_if_allows_for_its_random_retries():
    log, clients = logged_at_one_server(), {"timeout": 3, "retries": 2, "draws": 4}
    low, high = replay(log, backoff="exp:5", **clients).overall.shares["p_timed_out"].range
    assert low < high
    low, high = replay(log, backoff=5, **clients).overall.shares["p_timed_out"].range
    assert low == high


@pytest.mark.parametrize(
    "clients",
    [
        {"timeout": 4, "backoff": 1},
        {"timeout": "4min", "backoff": "60s"},
        {"timeout": "240s", "backoff": 1},
        {"timeout": 4, "backoff": "9min", "max_backoff": "1min"},
    ],
)
def test_a_bare_length_counts_in_the_unit_of_the_log(clients, tmp_path):
    (tmp_path / "jobs.csv").write_text(JOBS)
    run = replay(tmp_path / "jobs.csv", unit="min", retries=1, **clients)
    minute = {"min": 1, "s": 60}[run.unit]
    assert (run.departure / minute).tolist() == [3, 9, 6]
    assert run.overall.goodput * minute == pytest.approx(3 / 9)


@pytest.mark.parametrize("backoff", [60, Deterministic(60)])
def test_numbers_count_in_seconds_beside_a_trace_that_was_put_into_those(backoff, tmp_path):
    (tmp_path / "jobs.csv").write_text(JOBS)
    trace = replay(tmp_path / "jobs.csv", unit="min", within="1min").trace
    assert replay(trace, timeout=240, retries=1, backoff=backoff).departure.tolist() == [
        180,
        540,
        360,
    ]


def test_each_class_has_the_clients_of_the_model_unless_an_option_gives_any():
    hasty = JobClass(name="hasty", rate=1, service="exp:1", timeout=4, retries=1, backoff=1)
    model = Model([JobClass(name="calm", rate=1, service="exp:1"), hasty])
    trace = Trace([0, 1, 2], [3, 3, 1], ["calm", "hasty", "calm"])
    run = replay(trace, model=model)
    assert run.departure.tolist() == [3, 9, 6]
    assert "clients-from-model" in codes(run)
    assert replay(trace, model=model, retries=0).departure.tolist() == [3, 6, 7]
    assert replay(trace, model=model, timeout=4).departure.tolist() == [3, 5, 6]


def test_the_clients_of_a_model_with_units_suit_a_log_in_minutes(tmp_path):
    (tmp_path / "jobs.csv").write_text(JOBS)
    clients = {"timeout": "4min", "retries": 1, "backoff": "1min"}
    model = Model([JobClass(rate="1/min", service="exp:1min", **clients)])
    run = replay(tmp_path / "jobs.csv", unit="min", model=model)
    assert run.departure.tolist() == [180, 540, 360]
    run = replay(read_trace(tmp_path / "jobs.csv", unit="min"), model=model)
    assert run.departure.tolist() == [3, 9, 6]


def test_retries_that_can_never_happen_bring_a_warning():
    runs = replay(THREE, ["fcfs", "codel"], retries=2)
    assert said(runs[0], "retries-unused", "under fcfs, so", level="warning")
    for options in ({"timeout": 9}, {"limit": 9}, {"discipline": "codel"}):
        assert "retries-unused" not in codes(replay(THREE, retries=2, **options))
    assert "retries-unused" not in codes(replay(Trace([0], [1], patience=[1]), retries=2))


def test_other_jobs_keep_their_bursts_and_their_clients():
    trace = Trace(np.arange(20) * 10, bursts=[[1, 5, 3]] * 20)
    for change in ({"load": 0.1}, {"scale_rates": 0.5, "draws": 2}):
        assert set(replay(trace, **change).sojourn.round(6)) == {9}
        assert set(replay(trace, timeout=2, **change).outcome) == {"timed-out"}


def test_the_waits_of_jobs_with_bursts_are_not_taken_for_starts():
    bursts = [[1, 1, 1]] * 200
    log = Trace(np.arange(200) * 1.9, bursts=bursts, logged_wait=np.arange(200) * 0.2)
    with pytest.raises(InputError, match="each burst"):
        replay(log, infer_shifts=50)
    found = replay(log, servers=2).reproduction
    assert "order of service" not in [check["figure"] for check in found.checks]
    assert "infer" not in found.doubt


def test_the_command_says_that_its_check_has_no_timeouts(cli):
    Path("log.csv").write_text("arrival,service,wait\n0,3,0\n1,3,2\n2,1,4\n")
    out = cli("replay log.csv --timeout 4").out
    assert out.startswith("With no timeouts or retries, fcfs gives each of the log's 3 waits")
