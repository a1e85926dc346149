"""Rules that starve clients, and rates that count only what ends in the measured time."""

import pytest

import waitline
from waitline import InputError, JobClass, Model, compare, design, predict, simulate

pytestmark = pytest.mark.filterwarnings("ignore::waitline.WaitlineWarning")

EAGER = {"population": 4, "think": 0, "service": "exp:1"}
HIGH = JobClass(name="hi", population=2, think=0, service="exp:1")
TWO = Model([HIGH, JobClass(name="lo", population=3, think="exp:5", service="exp:1")])


def codes(result):
    return {message.code for message in result.messages}


@pytest.mark.parametrize(("rule", "servers"), [("lcfs", 1), ("lcfs-pr", 1), ("lcfs", 3)])
def test_the_short_waits_beside_starved_clients_are_no_answer(rule, servers):
    model = Model([JobClass(**EAGER)], servers=servers)
    fair, unfair = compare(model, ["fcfs", rule], jobs=400)
    assert fair.overall.sojourn.mean == pytest.approx(4 / servers, rel=0.15)
    assert (unfair.classes, codes(unfair)) == ({}, {"clients-starve"})
    assert f"{4 - servers} of class" in unfair.warnings[0]


def test_a_class_that_never_gets_a_turn_is_said_to_starve():
    result = simulate(TWO, "priority", jobs=500)
    assert list(result.classes) == ["hi"]
    assert codes(result) & {"clients-starve", "class-absent"} == {"clients-starve"}


def test_staffing_counts_starvation_as_a_miss():
    """Under lcfs, a client with no server of its own never gets one. The two `hi` hold two."""
    assert design("staffing", **EAGER, disciplines="lcfs", wait=0.5, jobs=400)["servers"] == 4
    assert design("staffing", TWO, disciplines="priority", wait=2, jobs=400)["servers"] == 3


def test_a_sweep_names_the_point_that_it_leaves_out():
    result = waitline.sweep(
        Model([JobClass(**EAGER)]), "lcfs", {"servers": [1, 4]}, jobs=300, workers=1
    )
    assert {row["servers"] for row in result.rows} == {4}
    (text,) = [message.text for message in result.messages if message.code == "clients-starve"]
    assert "which is left out" in text


def test_a_starved_open_class_has_no_throughput():
    model = Model([HIGH, JobClass(name="open", rate=0.4, service="exp:1")])
    result = simulate(model, "priority", jobs=1000)
    assert result.classes["open"].throughput == 0
    assert result.overall.throughput == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("more", [{}, {"every": 50, "until": 100}])
def test_goodput_is_no_more_than_the_server_can_do(more):
    result = simulate(rate=2, service="det:1", timeout=10**6, jobs=600, **more)
    assert result.overall.goodput == pytest.approx(1, rel=0.03)
    for interval in result.intervals or ():
        assert interval.overall.goodput == pytest.approx(1, rel=0.06)


def test_clients_who_never_pause_need_room():
    for function in (predict, simulate):
        with pytest.raises(InputError, match="at that very instant"):
            function(**EAGER, limit=3)
    assert simulate(**EAGER, limit=3, retries=1, backoff=1, jobs=200).classes
    assert design("staffing", **EAGER, places=0, loss=0.1, jobs=200)["servers"] == 4
    assert design("room", **EAGER, loss=0.1, jobs=200)["limit"] == 4


def test_a_geometric_batch():
    """With batches of mean b, the sojourn in M/M/1 is b / (1 - load) services."""
    found = predict("M/M/1", "fcfs", rate=0.2, service=1, batch="geometric:mean=3")
    assert found.overall.sojourn.mean == pytest.approx(3 / 0.4, rel=1e-9)
    with pytest.raises(InputError, match="mean must be from 1"):
        JobClass(rate=1, service="exp:1", batch="geometric:mean=0.5")


def test_an_overload_by_batches_is_put_down_to_them():
    found = predict("M/M/1", "fcfs", rate=0.4, service=1, batch=3)
    (text,) = [message.text for message in found.messages if message.code == "overloaded"]
    assert "counts batches" in text
    assert "not its rate" not in text


@pytest.mark.slow
def test_redials_with_patience_are_staffed_by_formula():
    callers = {"patience": "exp:2", "retry_chance": 0.5, "backoff": "exp:3"}
    answer = design("staffing", rate=2, service="exp:1", abandon=0.05, **callers)
    assert answer["method"] == "formula"
