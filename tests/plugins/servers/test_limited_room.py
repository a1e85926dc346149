"""Formulas, simulations and designs for a room with a limit."""

import attrs
import pytest

from queues import MIXED, RESUME, assert_near, assert_predicted, centre, model
from said import warns
from waitline import InputError, NoFormulaError, Trace, design, predict, simulate


def limited(queue, limit):
    return attrs.evolve(queue, limit=limit)


@pytest.mark.parametrize(
    ("rate", "service", "servers", "limit", "lost"),
    [
        (50, "exponential:mean=0.1", 4, 6, 0.293543),
        (4.5, "exponential:mean=1", 5, 10, 0.07569938),
        (0.9, "deterministic:value=1", 1, 5, 0.06436190),
        (10, "lognormal:mean=1:cv=3", 12, 12, 0.1197392),
        (1, "exponential:mean=1", 1, 9, 0.1),
    ],
)
def test_known_losses(rate, service, servers, limit, lost):
    queue = limited(model((rate, service), servers=servers), limit)
    for spec in ("fcfs", "lcfs", "ros", "backfill"):
        assert predict(queue, spec).overall.p_lost == pytest.approx(lost, rel=2e-6)


def test_known_times_of_the_admitted():
    overall = predict(limited(centre(5, [4.5]), 10), "fcfs").overall
    assert overall.admitted.wait.mean == pytest.approx(0.3169638, rel=1e-6)
    assert overall.wait.mean == pytest.approx(0.3169638 * (1 - 0.07569938), rel=1e-6)
    overall = predict(limited(model((40, "exponential:mean=1/30"), servers=3), 7), "fcfs").overall
    assert overall.admitted.sojourn.mean == pytest.approx(0.036517, rel=2e-5)


@pytest.mark.parametrize(
    ("queue", "spec"),
    [
        (limited(MIXED.scaled(2), 4), "fcfs"),
        (limited(MIXED, 3), "lcfs"),
        (limited(centre(3, [2, 2], 0.5), 6), "fcfs"),
        (limited(centre(2, [1, 1, 1]), 6), "priority"),
        (limited(centre(2, [1.5, 1.5], 0.3), 7), "priority"),
        (limited(centre(2, [1.5, 1, 1], 0.3), 6), RESUME),
        (limited(centre(2, [1, 1]), 5), "ps"),
        (limited(attrs.evolve(MIXED.scaled(3), servers=2), 2), "srpt"),
    ],
)
@pytest.mark.thinned
def test_formulas_agree_with_a_replay(queue, spec):
    run = assert_predicted(queue, spec, ("wait", "sojourn"))
    assert_near(predict(queue, spec).overall.p_lost, run.outcome == "lost")


@pytest.mark.parametrize("spec", ["sjf", "srpt", "las", "polling", "priority:preempt=loss"])
def test_a_formula_for_an_endless_room_is_not_passed_off(spec):
    with pytest.raises(NoFormulaError):
        predict(limited(MIXED, 4), spec)


def test_no_formula_covers_widths_or_shifts_with_general_service():
    with pytest.raises(NoFormulaError, match="over time, its formula needs exponential"):
        predict(attrs.evolve(MIXED, servers=None, shifts=[(0, 1), (5, 2)], period=10), "fcfs")
    with pytest.raises(NoFormulaError, match="several servers"):
        predict(centre(4, [1], width=2), "fcfs")


def test_a_simulation_of_an_overloaded_room_is_steady():
    result = simulate(limited(centre(1, [2]), 3), "fcfs", jobs=200_000)
    assert not result.warnings
    low, high = result.overall.shares["p_lost"].ci95
    assert low < 8 / 15 < high < low + 0.02
    assert result.overall.utilisation == pytest.approx(14 / 15, rel=0.01)
    low, high = result.overall.admitted.wait.ci95
    assert low < 10 / 7 < high


@pytest.mark.slow
def test_jobs_of_one_width_are_served_as_by_fewer_servers():
    result = simulate(centre(7, [2], width=2, estimate="2*service"), "backfill", jobs=200_000)
    low, high = result.overall.wait.ci95
    assert low < 4 / 9 < high < 1.2 * low  # M/M/3
    assert result.overall.utilisation == pytest.approx(4 / 7, rel=0.01)


def test_a_simulation_follows_the_shifts():
    """Those who come in the closed half wait half of it. Service takes no time to speak of."""
    queue = model((1, "deterministic:value=1e-6"))
    queue = attrs.evolve(queue, servers=None, shifts=[(0, 1), (12, 0)], period=24)
    low, high = simulate(queue, "fcfs", jobs=100_000).overall.wait.ci95
    assert low < 3 < high < 1.05 * low


def test_the_smallest_room():
    # M/M/1/K at load 0.5 loses 1 / (2^(K+1) - 1).
    assert design("room", centre(1, [0.5]), loss=1 / 100)["limit"] == 6
    assert design("room", Trace([0, 0, 0, 9], [2] * 4), loss=0.25, servers=2)["limit"] == 2
    with pytest.raises(InputError, match=r"even an endless room loses 0\.5"):
        design("room", centre(1, [2]), loss=0.4)


def test_the_fewest_servers_for_a_loss():
    # Erlang's tables give 18 lines for 10 erlangs at 1%.
    assert design("staffing", centre(1, [10]), loss=0.01, places=0)["servers"] == 18
    assert design("staffing", limited(centre(1, [4.5]), 10), loss=0.076)["servers"] == 5
    with pytest.raises(InputError, match="raise the limit"):
        design("staffing", limited(centre(1, [10]), 12), loss=0.01)
    with pytest.raises(InputError, match="loss needs a limited room"):
        design("staffing", centre(1, [10]), loss=0.01)


def test_the_fewest_servers_for_wide_jobs():
    trace = Trace([0, 0, 5], [1, 1, 1], width=[3, 2, 4])
    assert design("staffing", trace, wait=0)["servers"] == 5
    assert design("staffing", trace, wait=1)["servers"] == 4


@pytest.mark.parametrize(
    ("question", "options"),
    [("order", {}), ("threshold", {}), ("speed", {"server_cost": 1}), ("rates", {"ratios": "2,2"})],
)
def test_questions_that_assume_an_endless_room_say_so(question, options):
    with pytest.raises(InputError, match="no limit"):
        design(question, limited(MIXED, 5), **options)


@pytest.mark.parametrize(("rate", "limit"), [(2, 30), (1.2, 100)])
def test_jobs_that_starve_in_a_full_room_are_warned_of(rate, limit):
    queue = limited(centre(1, [rate]), limit)
    assert not simulate(queue, "fcfs", jobs=200_000).warnings
    with warns("starving", "lcfs"):
        simulate(queue, "lcfs", jobs=200_000)


def test_a_model_of_jobs_that_are_too_wide():
    with pytest.raises(InputError, match="jobs of width 8, but only 4"):
        simulate(centre(4, [0.1], width=8), "fcfs")


def test_no_room_makes_up_for_bad_packing():
    """With widths 1 and 2 on two servers, fcfs serves at most 8/7 of a job in a unit of time."""
    queue = centre(2, [1.3], width="discrete:values=1,2:probs=1/2,1/2")
    with pytest.raises(InputError, match="still lost"):
        design("room", queue, loss=0.05, jobs=20_000)
