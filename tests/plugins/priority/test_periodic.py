"""Periodic tasks, held to the theory of real-time scheduling."""

import json
import math
import re
from fractions import Fraction
from pathlib import Path

import hypothesis
import polars as pl
import pytest
from hypothesis import strategies as st

from said import codes, said
from waitline import InputError, JobClass, Model, Trace, read_trace, replay, sample

TASKS = "Task,Cycle,Execution Time,Priority\nT2,80,35,1\nT1,50,25,1\n"
PERIODS = (2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 24, 30)


def tasks_of(pairs, **options):
    rows = [(str(size), str(period)) for size, period in pairs]
    frame = pl.DataFrame(rows, ["service", "p"], orient="row")
    return read_trace(frame, repeat="p", foot=0, **options)


def figures_of(run, *keys):
    return [tuple(task[key] for key in keys) for task in run.tasks]


def test_the_textbook_s_tasks(cli):
    # Silberschatz: T2 runs from 25 to 50 and from 75 to 85. Under edf it ends at 60, and holds
    # T1's second job back until 85.
    Path("tasks.csv").write_text(TASKS)
    command = "replay tasks.csv --repeat Cycle -d rms -d edf:preempt=yes"
    assert re.search(r"\nrms +T2 +5 +85 +1\n +T1 +8 +25 +0\n", cli(command).out)
    by_rate, by_deadline = json.loads(cli(f"{command} --format json").out)["results"]
    late = {"task": "T2", "jobs": 5, "worst_response": 85, "missed": 1, "unserved": 0}
    assert by_rate["tasks"][0] == late
    assert [task["missed"] for task in by_deadline["tasks"]] == [0, 0]
    assert by_deadline["tasks"][1]["worst_response"] == 35


def test_equal_periods_go_by_arrival():
    trace = Trace([1, 0, 2], [2, 3, 1], columns={"period": [10, 10, 5]})
    run = replay(trace, "rate-monotonic")
    assert (list(run.departure), run.tasks) == ([6, 4, 3], [])


@pytest.mark.parametrize("exact", [False, True])
def test_a_job_with_no_period_runs_in_the_background(read, exact):
    trace = read("id,p,service\nonce,,3\noften,2,1", repeat="p", until=8)
    run = replay(trace, "rms", exact=exact)
    assert figures_of(run, "task", "worst_response", "missed") == [("once", 6, 0), ("often", 1, 0)]


def test_an_unserved_job_misses_its_deadline(read):
    trace = read("p,service,patience\n4,3,\n8,1,2", repeat="p")
    rows = figures_of(replay(trace, "rms"), "task", "worst_response", "missed", "unserved")
    assert rows == [("1", 3, 0, 0), ("2", None, 1, 1)]


def test_responses_are_in_the_unit_of_the_run(read):
    trace = read("p (ms),service (ms)\n50,25\n80,35", repeat="p (ms)")
    assert replay(trace, "rms").tasks[1]["worst_response"] == 85
    frame = pl.DataFrame({"p (ms)": [50, 80], "service (ms)": [25, 35]})
    run = replay(frame, "rms", repeat="p (ms)", within="1s")
    assert run.tasks[1]["worst_response"] == 0.085


def test_constant_gaps_are_the_periods_of_a_model():
    slow = JobClass(name="slow", interarrival="det:80", service="det:35")
    fast = JobClass(name="fast", interarrival="det:50", service="det:25")
    run = replay(sample(Model([slow, fast]), 40), "rms")
    assert run.wait[run.trace.job_class == "fast"].max() == 0 < run.wait.max()


def test_it_needs_periods():
    with pytest.raises(InputError, match="repeat="):
        replay(Trace([0], [1]), "rms")
    with pytest.raises(InputError, match="above 0"):
        replay(Trace([0], [1], columns={"period": [0]}), "rms")
    with pytest.raises(InputError, match="constant gaps"):
        replay(sample("mm1", 5), "rms")


def test_too_much_work_gets_a_warning_though_no_deadline_is_missed(read):
    trace = read("p,service,deadline\n2,1,99\n3,2,99", repeat="p")
    with pytest.warns(UserWarning, match="1.16667 servers"):
        assert figures_of(replay(trace, "rms"), "missed") == [(0,), (0,)]
    assert "queue-grows" not in codes(replay(trace, "rms", servers=2))


@pytest.mark.parametrize(
    ("text", "until"),
    [
        ("arrival,p,service\n0,4,1\n1,6,3", "25"),
        ("at (ms),p,service\n0,4ms,1ms\n1,6ms,3ms", "0.025s"),
    ],
)
def test_tasks_that_start_apart_ask_for_more_than_one_period(read, text, until):
    assert said(read(text, repeat="p"), "tasks-start-apart", f"until={until!r}")
    longer = read(text, repeat="p", until=until)
    assert (len(longer), "tasks-start-apart" in codes(longer)) == (7 + 4, False)


def utilisation(tasks):
    return sum(size / period for size, period in tasks)


@st.composite
def task_sets(draw, loads, unique=False):
    """Returns sizes and periods whose utilisation is one of `loads`, given their number."""
    periods = draw(st.lists(st.sampled_from(PERIODS), min_size=2, max_size=4, unique=unique))
    weights = [draw(st.integers(1, 5)) for _ in periods]
    load = draw(st.sampled_from(loads(len(periods))))
    shares = [load * weight / sum(weights) for weight in weights]
    return [(share * period, period) for share, period in zip(shares, periods, strict=True)]


def analysed_response(size, period, higher):
    """Returns the worst response: Joseph and Pandya (1986), over Lehoczky's busy period (1990)."""
    worst = end = 0
    job = 0
    while not job or end > job * period:
        job += 1
        demand = end + size
        while demand > end:
            end = demand
            demand = job * size + sum(math.ceil(end / gap) * work for work, gap in higher)
        worst = max(worst, end - (job - 1) * period)
    return worst


@pytest.mark.slow
@hypothesis.settings(max_examples=80)
@hypothesis.given(task_sets(lambda _: [Fraction(n, 20) for n in (20, 19, 18, 16, 10)], unique=True))
@hypothesis.example([(26, 70), (62, 100)])  # Lehoczky's, in which the fifth job fares worst
def test_the_worst_response_is_that_of_response_time_analysis(tasks):
    expected = [
        analysed_response(size, period, [task for task in tasks if task[1] < period])
        for size, period in tasks
    ]
    for exact in (True, False):
        run = replay(tasks_of(tasks), "rate-monotonic", exact=exact)
        found = [task["worst_response"] for task in run.tasks]
        assert found == (expected if exact else pytest.approx(expected, rel=1e-12))
        misses = [task["missed"] > 0 for task in run.tasks]
        assert misses == [worst > task[1] for worst, task in zip(expected, tasks, strict=True)]


def test_the_fifth_job_may_fare_worst():
    # Lehoczky (1990): the first job takes 114, and the fifth 118.
    assert replay(tasks_of([(26, 70), (62, 100)]), "rms").tasks[1]["worst_response"] == 118


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the tasks bring work")
@hypothesis.settings(max_examples=80)
@hypothesis.given(task_sets(lambda _: [Fraction(n, 1000) for n in (1000, 1001, 999, 1200, 700)]))
def test_edf_misses_no_deadline_just_when_the_work_fits(tasks):
    run = replay(tasks_of(tasks), "edf:preempt=yes", exact=True)
    fits = utilisation(tasks) <= 1
    assert all(task["missed"] == 0 for task in run.tasks) == fits
    assert ("queue-grows" not in codes(run)) == fits


def under_the_bound(count):
    return [Fraction(math.floor(1000 * count * (2 ** (1 / count) - 1)), 1000)]


@pytest.mark.slow
@hypothesis.settings(max_examples=80)
@hypothesis.given(task_sets(under_the_bound))
def test_no_deadline_is_missed_under_liu_and_layland_s_bound(tasks):
    run = replay(tasks_of(tasks), "rate-monotonic", exact=True)
    assert all(task["missed"] == 0 for task in run.tasks)


def test_the_bound_is_tight():
    # Periods of 5 and 7 are nearly the worst. The load is 0.8286, and the bound 0.8284.
    for extra, missed in ((0, 0), (Fraction(1, 100), 1)):
        run = replay(tasks_of([(2, 5), (3 + extra, 7)]), "rms", exact=True)
        assert run.tasks[1]["missed"] == missed


@pytest.mark.parametrize("name", ["Relative Deadline", "D"])
def test_a_deadline_that_is_not_used_gets_a_warning(name):
    # T3 is released at 12, when the others are too, and ends 10 later, which is 2 too late.
    Path("t.csv").write_text(f"id,arrival,T,service,{name}\nA,12,4,1,4\nB,12,6,2,5\nT3,12,12,3,8")
    unused = read_trace("t.csv", repeat="T")
    assert said(unused, "column-unused", f"deadline={name!r}", level="warning")
    run = replay("t.csv", "rms", repeat="T", deadline=name)
    assert figures_of(run, "missed") == [(0,), (0,), (1,)]
    assert "column-unused" not in codes(read_trace("t.csv", repeat="T", deadline="none"))


def test_a_relative_deadline_counts_from_a_later_release():
    frame = pl.DataFrame({"arrival": [2], "T": [6], "service": [4], "D": [5]})
    assert list(read_trace(frame, repeat="T", deadline="D").deadline) == [7]


def test_tasks_refuse_another_load_and_name_their_own_way():
    # 25/50 + 35/80 is 0.9375, and 1.05 is 1.12 times that.
    tasks = tasks_of([(25, 50), (35, 80)])
    with pytest.raises(InputError, match=r"is 0\.9375;.*service \* 1\.12'"):
        replay(tasks, "rms", load=1.05)
    with pytest.raises(InputError, match=r"service \* 1\.066666'"):
        tasks.at_load(1)
    with pytest.raises(InputError, match=r"repeat='p / 1\.1'"):
        replay(tasks, "rms", scale_rates=1.1)


def test_a_rule_that_could_preempt_tasks_says_that_it_does_not():
    specs = ["edf", "edf:preempt=no", "edf:preempt=yes", "fcfs"]
    run = replay(tasks_of([(25, 50), (35, 80)]), specs)[0]
    assert codes(run).count("tasks-not-preempted") == 1
    assert said(run, "tasks-not-preempted", "edf:preempt=yes")
    assert "tasks-not-preempted" not in codes(replay(Trace([0], [1], deadline=[2]), "edf"))


@pytest.mark.slow
def test_a_page_judges_tasks_by_their_deadlines(cli):
    Path("tasks.csv").write_text(TASKS)
    cli("replay tasks.csv --repeat Cycle -d rms -d edf:preempt=yes --until 160 --report t.html")
    page = Path("t.html").read_text("utf-8")
    verdict = re.search(r'class="verdict">(.*?)</p>', page)[1]
    assert verdict.startswith("Under edf:preempt=yes, every deadline")
    assert "rms misses 1 deadline, of task T2" in verdict
    assert re.search(r"rms +T2 +2 +85 +1 ", re.sub(r"<[^>]*>|\n", " ", page))
