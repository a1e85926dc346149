"""Models that change with time: their samples, their chain, and the two against each other."""

import itertools
import math

import numpy as np
import pytest
import scipy.linalg
import scipy.stats

from said import warns
from waitline import (
    InputError,
    JobClass,
    Model,
    NoFormulaError,
    design,
    predict,
    sample,
    simulate,
)
from waitline.maths import Erlang

RATES, SHIFTS = [(0, 1.5), (2, 4), (5, 0.5)], [(0, 2), (3, 5), (4, 1), (6, 0), (7, 3)]


def station(rate=RATES, shifts=SHIFTS, patience=2, **more):
    law = patience and f"exponential:mean={patience}"
    return Model([JobClass(rate=rate, service="exponential:mean=1", patience=law)], shifts, **more)


def at(rows, time):
    return [value for start, value in rows if start <= time][-1]


def dense(theta, most, rounds):
    """For each unit of time in the last round: the means of a wait, the queue and a full room.

    A state is the jobs present and those in service.
    """
    states = [(n, busy) for n in range(most + 1) for busy in range(min(n, 5) + 1)]
    place, size = {state: i for i, state in enumerate(states)}, len(states)

    def filled(n, busy, servers):
        return place[n, max(busy, min(n, servers))]

    steps = []
    for time in range(8):
        rate, servers = at(RATES, time), at(SHIFTS, time)
        change, block = np.zeros((size, size)), np.zeros((2 * size, 2 * size))
        for (n, busy), i in place.items():
            change[i, filled(n, busy, servers)] = 1
            moves = [(rate * (n < most), n + 1, busy), (busy, n - 1, busy - 1)]
            for speed, *state in [*moves, (theta * (n - busy), n - 1, busy)]:
                if speed:
                    block[i, filled(*state, servers)] += speed
                    block[i, i] -= speed
        block[:size, size:] = np.eye(size)
        figures = [(servers <= n < most, n - busy, n == most) for n, busy in states]
        steps.append((change @ scipy.linalg.expm(block)[:size], np.array(figures, float)))
    chances, found = np.eye(size)[0], []
    for step, figures in steps * rounds:
        chances, area = np.split(chances @ step, 2)
        found.append(area @ figures)
    return np.array(found[-8:])


@pytest.mark.parametrize("period", [8, None])
@pytest.mark.parametrize(("patience", "limit"), [(2, None), (2, 6), (None, 7)])
def test_the_chain_is_that_of_a_dense_matrix(patience, limit, period):
    model = station(patience=patience, limit=limit, period=period)
    found = predict(model, "fcfs", every=1, until=None if period else 8).intervals
    own = [(i.overall.p_wait, i.overall.queue_length, i.overall.p_lost or 0) for i in found]
    known = dense(1 / patience if patience else 0, limit or 35, 60 if period else 1)
    assert np.array(own) == pytest.approx(known, abs=1e-7)


def test_with_patience_as_long_as_service_the_number_present_is_poisson():
    """m' = 100 + 20 sin t - m from 0, so m(2) = 100 + 10 (sin 2 - cos 2) - 90 / e^2 = 101.074."""
    times = np.arange(402) / 200
    rates = 100 + 20 * (np.cos(times) - np.cos(times + 0.005)) / 0.005
    model = station(list(zip(times, rates, strict=True)), 110, patience=1)
    around = predict(model, "fcfs", every=0.005, until=2.005).intervals[-2:]
    present = [110 * i.overall.utilisation + i.overall.queue_length for i in around]
    assert np.mean(present) == pytest.approx(101.074, abs=1e-3)
    assert np.mean([i.overall.p_wait for i in around]) == pytest.approx(0.19956, abs=2e-5)


@pytest.mark.parametrize(("servers", "rate", "patience"), [(3, 2.4, None), (500, 510, 2)])
def test_a_constant_model_is_erlangs_in_every_interval(servers, rate, patience):
    known = Erlang(servers, rate, 1, patience)
    model = station(rate, servers, patience)
    for own in predict(model, "fcfs", every=2, period=4, within=0.05).intervals:
        found = own.overall.wait.mean, own.overall.p_wait, own.overall.service_level
        assert found == pytest.approx((known.wait, known.p_wait, known.service_level(0.05)), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        {"period": 8},
        {"period": 8, "limit": 6},
        {"period": 8, "patience": None, "shifts": [(0, 3), (3, 6), (6, 0), (7, 3)]},
        {"limit": 8},
    ],
    ids=str,
)
def test_the_chain_agrees_with_a_simulation_in_every_interval(more):
    model = station(**more)
    found = simulate(model, "fcfs", every=1, within=0.7, jobs=400_000)
    known = predict(model, "fcfs", every=1, within=0.7)
    assert len(found.intervals) == 8
    for own, exact in zip(found.intervals, known.intervals, strict=True):
        for measure in (own.overall.wait, *own.overall.shares.values()):
            low, high = measure.ci95
            assert abs(measure.mean - measure.predicted) <= high - low + 1e-4, own.label
        assert own.overall.wait.predicted == exact.overall.wait.mean
        assert own.arrivals == pytest.approx(exact.arrivals, rel=0.04)
        assert own.overall.queue_length == pytest.approx(exact.overall.queue_length, 0.06, 0.01)
        assert own.overall.utilisation == pytest.approx(exact.overall.utilisation, abs=0.01)


def test_a_sample_is_poisson_at_the_rate_of_the_moment():
    times = sample(station([(1, 3), (2, 0), (3, 0.5)], 9, period=4), 50_000, seed=1).arrival
    rounds, phases = np.divmod(times, 4)
    assert not ((phases >= 2) & (phases < 3)).any()
    totals = 4 * rounds + np.interp(phases, [0, 1, 2, 3, 4], [0, 0.5, 3.5, 3.5, 4])
    assert scipy.stats.kstest(np.diff(totals), "expon").pvalue > 0.01


def test_a_longer_sample_starts_with_the_same_jobs():
    short, long = (sample(station(period=8), jobs, seed=2).arrival for jobs in (100, 5000))
    assert list(short) == list(long[:100])


def test_a_sample_ends_when_its_rates_do():
    with warns("arrivals-end"):
        trace = sample(station([(0, 50), (2, 0)], 1), 1000)
    assert (trace.arrival.max() < 2, abs(len(trace) - 100) < 40) == (True, True)


def test_each_class_has_the_waits_of_the_times_when_it_comes():
    rates = [[(0, 3), (4, 0)], [(0, 0), (4, 0.3)]]
    model = Model([JobClass(rate=r, service="exponential:mean=1") for r in rates], 3, period=8)
    found = predict(model, "fcfs", every=4)
    for own, interval in zip(found.classes.values(), found.intervals, strict=True):
        assert own.wait.mean == pytest.approx(interval.overall.wait.mean)
    for own in simulate(model, "fcfs", jobs=300_000).classes.values():
        assert own.wait.mean == pytest.approx(own.wait.predicted, rel=0.05)


def test_a_period_shows_the_unit():
    for period, unit in itertools.product([24, 168], [1, 60, 3600]):
        model = station([(0, 1 / unit), (unit, 0)], 2, period=period * unit)
        found = predict(model, "fcfs", every="12h").intervals
        assert (found[1].start, found[1].label[-5:]) == (12 * unit, "12:00")


def test_what_the_chain_refuses():
    with pytest.raises(NoFormulaError, match="no steady state"):
        predict(station(shifts=1, patience=None, period=8), "fcfs")
    with pytest.raises(NoFormulaError, match="change with time"):
        predict(station(period=8), "srpt")
    with pytest.raises(InputError, match="does not go into"):
        predict(station(period=8), "fcfs", every=3)
    with pytest.raises(InputError, match="multiple of every"):
        predict(station(), "fcfs", every=3, until=8)
    with warns("run-extended", 9):
        predict(station(), "fcfs", every=3)
    with pytest.raises(InputError, match="do not change with time"):
        design("speed", station(shifts=1, patience=None, period=8), server_cost=1, cost=1)
    with pytest.raises(InputError, match=r"until="):
        predict(station(1, 2), "fcfs", every=3)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ([(0, 1), (0, 2)], "two values"),
        ([(0, -1), (1, 2)], "0 or more"),
        ([(0, math.inf), (1, 2)], "finite"),
        ([1, 2], "pairs"),
        ([(0, 1), (9, 2)], "one period only"),
    ],
)
def test_a_bad_profile(rate, message):
    with pytest.raises(InputError, match=message):
        station(rate, period=8)
