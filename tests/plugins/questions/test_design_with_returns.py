"""The design questions on jobs that time out, retry, come together or come from a population."""

import math

import pytest

import waitline
from waitline import InputError, Trace, design, read_model

FOUR = Trace([0, 0, 0, 0], [2, 2, 2, 2])
"""On 1, 2 and 4 servers the last job is done at 8, 4 and 2."""

FEATURES = {
    "timeout": {"timeout": 5},
    "retries": {"retries": 2},
    "retry_chance": {"retry_chance": 0.5},
    "batch": {"batch": 2},
    "return_chance": {"return_chance": 0.1},
    "population": {"rate": None, "population": 3, "think": "exp:10"},
}
QUESTIONS = {
    "bribes": {"impatience": 1, "mean_bribe": 1},
    "congestion": {},
    "joining": {"reward": 4, "cost": 1},
    "order": {},
    "rates": {"ratios": 2},
    "services": {},
    "speed": {"server_cost": 1},
    "threshold": {},
}


def test_every_question_is_accounted_for():
    assert {*QUESTIONS, "staffing", "room"} == set(waitline.questions())


@pytest.mark.parametrize("feature", FEATURES)
def test_the_other_questions_refuse(feature):
    model = read_model(**{"rate": 0.2, "service": "exp:1"} | FEATURES[feature])
    for question, options in QUESTIONS.items():
        with pytest.raises(InputError, match=r"needs .*(time|retr|batch|return|populat|closed)"):
            design(question, model, **options)


@pytest.mark.parametrize(
    ("target", "servers"),
    [
        ({"wait": 100}, 2),
        ({"p95": 100}, 2),
        ({"level": 0.9, "within": 100}, 2),
        ({"timed_out": 0.5}, 1),
        ({"wait": 100, "timed_out": 0.5}, 1),
        ({"p95": 1}, 4),
    ],
)
def test_a_job_that_times_out_counts_against_the_targets(target, servers):
    answer = design("staffing", FOUR, timeout=5, **target)
    assert answer["servers"] == servers
    assert "square_root_rule" not in answer.figures


def test_the_timeout_of_a_trace_s_model_counts_too():
    jobs = Trace(FOUR.arrival, FOUR.service, model=read_model("mm1", timeout=5))
    assert design("staffing", jobs, p95=100)["servers"] == 2
    assert design("staffing", jobs, p95=100, retries=0)["servers"] == 1


@pytest.mark.slow
def test_each_interval_of_a_model_allows_for_each_class_s_timeout():
    """A job of 1 that must be done by 1.01 can hardly wait. By Erlang C, 4 servers let 2% wait."""
    hasty = waitline.JobClass(rate=0.5, service="det:1", timeout=1.01)
    model = waitline.Model([hasty, waitline.JobClass(rate=0.5, service="det:1")])
    answer = design("staffing", model, timed_out=[0.04, None], every=500, until=500, jobs=10_000)
    assert (answer["servers"], answer["method"]) == (4, "simulation")


def test_a_retry_can_save_a_server():
    """The last two jobs time out at 4, come back at once, and are done at 6 and 8."""
    assert design("staffing", FOUR, timeout=4, timed_out=0)["servers"] == 2
    assert design("staffing", FOUR, timeout=4, retries=1, timed_out=0)["servers"] == 1


@pytest.mark.slow
def test_servers_at_which_retries_never_end_are_too_few():
    """Two servers finish the third job's retry at 4.5. One gets 4 of work in every 2.5."""
    jobs = Trace([0, 0, 0, 100], [2, 2, 2, 2])
    answer = design("staffing", jobs, timeout=2.5, no_cancel=True, retries="inf", wait=1000)
    assert answer["servers"] == 2
    assert answer["targets"][0]["with_one_fewer"] == math.inf


def test_a_timeout_counts_in_the_unit_of_the_log(cli, tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("arrival (min),service (min)\n" + "0,2\n" * 4)
    for timeout in ("5", "300s"):
        found = cli("design", "staffing", str(path), "--timeout", timeout, "--timed-out", "0")
        assert "servers: 2" in found.out
        assert f"--timeout {timeout} -d fcfs --servers 2" in found.out


def test_each_interval_is_staffed_for_its_timeouts():
    jobs = Trace([0, 0, 0, 0, 10, 10], [2] * 6)
    answer = design("staffing", jobs, timeout=5, p95=100, every=10)
    assert [row["servers"] for row in answer["intervals"]] == [2, 1]


def test_the_demand_of_a_model_counts_batches_and_returns():
    model = read_model(rate=0.5, service="exp:1", batch=3, return_chance=0.5)
    (row,) = waitline.Demand(model, 10, until=10).rows
    assert (row["arrivals"], row["offered_load"]) == (15, 3)


def test_the_room_allows_for_retries():
    """With room for two, the others come back at 5 and find it empty."""
    assert design("room", FOUR, loss=0)["limit"] == 4
    assert design("room", FOUR, loss=0, retries=1, backoff=5)["limit"] == 2


CLOSED = {"population": 3, "think": "exp:10", "service": "exp:1"}


@pytest.mark.parametrize(
    ("question", "source", "options", "words"),
    [
        ("staffing", FOUR, {"timed_out": 0.1}, "give timeout="),
        ("staffing", FOUR, {"timeout": 1, "wait": 1}, "against wait 1, timed_out 0.01"),
        ("staffing", FOUR, {"timeout": 1, "retries": "inf", "wait": 1}, "retry for ever"),
        ("staffing", FOUR, {"timeout": 9, "wait": 1, "occupancy": 0.5}, "leave occupancy= out"),
        ("staffing", FOUR, {"retries": "inf", "abandon": 0.1}, "served in the end"),
        ("staffing", FOUR, {"population": 3, "wait": 1}, "goes with a model"),
        ("staffing", "mm1", {"timeout": 1, "wait": 1}, "36.8% of the jobs"),
        ("staffing", None, CLOSED | {"wait": 1, "every": 1, "until": 2}, "closed class"),
        ("room", FOUR, {"timeout": 9, "loss": 0.1}, "a larger room only turns"),
        ("room", "mm1", {"retries": "inf", "backoff": 1, "loss": 0.1}, "never lost"),
    ],
)
def test_what_has_no_answer_is_refused(question, source, options, words):
    with pytest.raises(InputError, match=words):
        design(question, source, **options)


def repair_wait(machines, repairers, ratio):
    """The mean wait in M/M/c//N, in mean repairs, from its birth-and-death chain."""
    weights = [1.0]
    for broken in range(machines):
        weights.append(weights[-1] * (machines - broken) * ratio / min(broken + 1, repairers))
    queue = sum(max(broken - repairers, 0) * w for broken, w in enumerate(weights))
    return queue / sum(min(broken, repairers) * w for broken, w in enumerate(weights))


@pytest.mark.parametrize("most", [0.05, 0.5, 12])
def test_the_number_of_repairers(most):
    answer = design("staffing", "M/M/c//20", rate=0.1, service=1, wait=most)
    fewest = next(count for count in range(1, 21) if repair_wait(20, count, 0.1) <= most)
    assert (answer["servers"], answer["method"], answer.notes) == (fewest, "formula", [])
    assert answer["targets"][0]["found"] == pytest.approx(repair_wait(20, fewest, 0.1))


@pytest.mark.slow
def test_servers_with_two_regimes_are_too_few():
    """Four attempts at a load of 0.6 overload two servers, and cannot overload three."""
    clients = {"timeout": 12, "no_cancel": True, "retries": 3}
    answer = design("staffing", rate=0.6, service="exp:1", timed_out=0.01, jobs=20_000, **clients)
    assert answer["servers"] == 3
    assert "fewer-may-jam" in [message.code for message in answer.messages]
