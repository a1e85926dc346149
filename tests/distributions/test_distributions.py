import math

import numpy as np
import pytest
from scipy import stats

from waitline import InputError, JobClass

SIGMA = math.sqrt(math.log(5))
PEERS = {
    "exponential:mean=2": stats.expon(scale=2),
    "uniform:low=1:high=4": stats.uniform(1, 3),
    "erlang:k=3:mean=6": stats.gamma(3, scale=2),
    "gamma:mean=2:cv=2": stats.gamma(0.25, scale=8),
    "lognormal:mean=1:cv=2": stats.lognorm(SIGMA, scale=5**-0.5),
    "weibull:shape=0.7:scale=2": stats.weibull_min(0.7, scale=2),
    "pareto:shape=4.5:scale=2": stats.pareto(4.5, scale=2),
    "bounded-pareto:shape=1.5:low=1:high=50": stats.truncpareto(1.5, 50),
}


def law(given):
    return JobClass(rate=1, service=given).service


@pytest.mark.parametrize(("spec", "peer"), PEERS.items(), ids=list(PEERS))
def test_against_scipy(spec, peer):
    ours = law(spec)
    assert [ours.moment(k) for k in (1, 2, 3, 4)] == pytest.approx(
        [peer.moment(k) for k in (1, 2, 3, 4)]
    )
    points = peer.ppf([0.1, 0.5, 0.99])
    assert ours.tail(points) == pytest.approx(peer.sf(points))
    assert ours.density(points) == pytest.approx(peer.pdf(points))
    assert ours.partial_moment(2, points) == pytest.approx(
        [peer.expect(np.square, ub=point) for point in points], rel=1e-5
    )
    assert stats.kstest(ours.sample(np.random.default_rng(0), 20_000), peer.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("given", "mean", "second"),
    [
        ("deterministic:value=3", 3, 9),
        ("discrete:values=1,4:probs=2/3,1/3", 2, 6),
        ("empirical:values=1,1,4", 2, 6),
        ("hyperexponential:mean=2:cv=2", 2, 20),
        ("hyperexponential:probs=0.5,0.5:means=1,3", 2, 10),
        (stats.randint(1, 4), 2, 14 / 3),
    ],
)
def test_moments_by_hand(given, mean, second):
    ours = law(given)
    assert (ours.moment(1), ours.moment(2)) == pytest.approx((mean, second))
    draws = ours.sample(np.random.default_rng(0), 200_000)
    assert (draws.mean(), (draws**2).mean()) == pytest.approx((mean, second), rel=0.03)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("exponental:mean=1", "did you mean 'exponential'"),
        ("exponential", "add :mean=VALUE"),
        ("exponential:maen=1", "did you mean 'mean'"),
        ("exponential:mean=0", "mean must be above 0"),
        ("exponential:mean=nan", "must be a number"),
        ("erlang:k=1.5:mean=1", "whole number"),
        ("discrete:values=1,2:probs=0.5,0.6", "add up to 1"),
        ("moments:mean=2:second=3", "at least mean"),
        ("pareto:shape=1:scale=1", "infinite mean"),
        (3, "deterministic:value=3"),
        (stats.norm(), "must be 0 or more"),
    ],
)
def test_bad_distributions(given, message):
    with pytest.raises(InputError, match=message):
        law(given)
