"""The exact formulas converge to each limit: its error falls as the servers grow."""

import math

import pytest

from queues import RESUME, centre, means
from waitline import InputError, predict
from waitline.maths import Erlang, garnett, halfin_whitt
from waitline_plugins.regimes import ed, qed

SIZES = (100, 10_000, 1_000_000)


def assert_converges(ratio):
    errors = [abs(ratio(servers) - 1) for servers in SIZES]
    assert errors[-1] < 0.005
    assert errors[-1] < errors[0] / 5 or errors[-1] < 1e-6


def test_halfin_whitt():
    assert halfin_whitt(1) == pytest.approx(
        1 / (1 + 0.841345 / 0.241971), rel=1e-5
    )  # normal tables
    assert_converges(lambda n: Erlang(n, n - 0.7 * n**0.5).p_wait / halfin_whitt(0.7))
    assert (halfin_whitt(0), halfin_whitt(50)) == (1, 0)


@pytest.mark.parametrize(("beta", "patience"), [(0.5, 4), (0, 0.25), (-1, 2)])
def test_garnett_mandelbaum_reiman(beta, patience):
    limit = garnett(beta, patience)
    assert_converges(lambda n: Erlang(n, n - beta * n**0.5, 1, patience).p_wait / limit)


@pytest.mark.parametrize("preemptive", [False, True])
@pytest.mark.parametrize(
    ("regime", "parameter", "patience", "load"),
    [
        (qed, 0.8, None, lambda n: 1 - 0.8 / n**0.5),
        (ed, 2, None, lambda n: 1 - 2 / n),
        (qed, 0.8, 6, lambda n: 1 - 0.8 / n**0.5),
        (qed, -0.5, 1, lambda n: 1 + 0.5 / n**0.5),
        (ed, 0.2, 6, lambda n: 1.25),
    ],
)
def test_the_summary_tables(regime, parameter, patience, load, preemptive):
    limits = regime(0.6, parameter, service=3, patience=patience, preemptive=preemptive)

    def ratio(place):
        def at(n):
            rates = [0.2 * n, (load(n) - 0.6) * n / 3]
            queue = centre(n, rates, patience and 1 / patience, service="exponential:mean=3")
            exact = means(predict(queue, RESUME if preemptive else "priority"))[place]
            return exact / limits[place].at(n)

        return at

    if preemptive:  # it soon underflows, so its error, which falls as 1 / N, is extrapolated away
        assert 2 * ratio(0)(5000) - ratio(0)(2500) == pytest.approx(1, abs=1e-3)
    else:
        assert_converges(ratio(0))
    assert_converges(ratio(1))


def test_the_preemptive_top_class_needs_the_power_of_e():
    exact = Erlang(100, 50).p_wait
    assert exact == pytest.approx(3.2606e-10, rel=2e-5)
    assert qed(0.5, 1, preemptive=True)[0].at(100) * 50 == pytest.approx(exact, rel=0.002)
    assert math.exp(0.5) * 0.5**100 / (math.sqrt(2 * math.pi * 100) * 0.5) < exact / 1e20


def test_a_regime_that_does_not_exist():
    for call in (lambda: qed(0.5, 0), lambda: qed(1, 1), lambda: ed(0.5, 1, patience=1)):
        with pytest.raises(InputError):
            call()
