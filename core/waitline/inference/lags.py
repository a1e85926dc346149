"""How long after one job's end its server starts the next, when one is waiting."""

import math
from typing import NamedTuple

import numpy as np

from waitline.time.spells import under_way
from waitline.trace.logged import Logged
from waitline.types import Floats

_FEWEST = 30  # handovers
_MOST_PAIRS = 2 * 10**6
_PEAK = 1 / 3  # the share of the handovers that a usual lag must account for
_BEYOND_CHANCE = 5  # standard deviations
_JITTER = 0.01  # of the mean service, on either side of a lag that is nearly constant
_ROUNDING = 1e-5  # of the mean service, where the clock has every digit
_FEWEST_FOR_A_MEAN = 200  # handovers
_STEADY = 2  # mean services, for which the staff is taken not to change
_TRIED = np.geomspace(0.01, 2, 24)  # mean lags, in mean services


class Lag(NamedTuple):
    mean: float
    slack: float = 0.0
    """By how much a job's may differ from that, if it has a usual length."""
    is_spread: bool = False
    """Whether it varies so much that no length is usual."""


class _Peak(NamedTuple):
    lag: float
    share: float
    """Of the handovers, which have this lag."""


def lag_in(log: Logged, reach: float = 0.0) -> Lag:
    """Returns the lag, or 0 if the log shows none. It may be known to vary by `reach`."""
    starts, ends = log.handovers, np.sort(log.left[log.served])
    if len(starts) < _FEWEST:
        return Lag(0.0)
    service = float((log.left - log.began)[log.served].mean())
    tick = log.tick or _ROUNDING * service
    jitter = (
        max(max(_JITTER * service, reach) // tick, 1) + 0.5
    ) * tick  # so that no lag is on its edge
    lags, handovers = _lags(starts, ends, service + 3 * jitter)
    exact, rough = (_peak(lags, handovers, side, service) for side in (tick / 2, jitter))
    if exact.share >= _PEAK and not reach:
        is_rounded = rough.share - exact.share > _PEAK / 4
        usual = max(log.rounded(exact.lag), 0.0) if abs(exact.lag) > tick / 2 else 0.0
        slack = 1.5 * tick if is_rounded or (usual and not log.tick) else 0.0
        return Lag(usual, slack)
    mean = 0.0
    if rough.share < _PEAK and log.widths is None and len(starts) >= _FEWEST_FOR_A_MEAN:
        mean = _likeliest_mean(log, service)
    # A smaller peak still shows a usual lag, if it is far sharper than such a mean would make it.
    is_sharp = mean and rough.share >= max(_PEAK / 2, 2 * -math.expm1(-2 * jitter / mean))
    if rough.share >= _PEAK or is_sharp:
        return Lag(max(log.rounded(rough.lag), 0.0), jitter)
    return Lag(log.rounded(float(f"{mean:.2g}")), is_spread=bool(mean))


def more_between_jobs(held: Logged, mean: float) -> float:
    """Returns how many more servers are between jobs, while jobs wait, than the `mean` lag makes.

    A queue forms more often when the lags are long. Little's law gives the true number.
    `held` has the mean lag in each stay.
    """
    times = np.unique(np.concatenate([held.came, held.began, held.left, held.left - mean]))
    queued = np.diff(times) * (held.waiting(times[:-1]) > 0)
    if not queued.any():
        return 0.0
    freed = held.left[held.served]
    counted = queued @ under_way(freed - mean, freed, times[:-1])
    return float((mean * len(held.handovers) - counted) / queued.sum())


def _lags(starts: Floats, ends: Floats, reach: float) -> tuple[Floats, int]:
    """Returns the sorted lags from every end near a start, and how many starts were looked at."""
    firsts, lasts = np.searchsorted(ends, starts - reach), np.searchsorted(ends, starts + reach)
    stride = int((lasts - firsts).sum() // _MOST_PAIRS) + 1
    starts, firsts, counts = starts[::stride], firsts[::stride], (lasts - firsts)[::stride]
    places = np.arange(counts.sum()) + np.repeat(firsts - np.cumsum(counts) + counts, counts)
    return np.sort(np.repeat(starts, counts) - ends[places]), len(starts)


def _peak(lags: Floats, handovers: int, reach: float, longest: float) -> _Peak:
    """Returns the lag within whose `reach` the most lie, beyond those on either side."""
    tried = lags[(lags >= -reach) & (lags <= longest)][:: handovers // 20 + 1]
    if not len(tried):
        return _Peak(0.0, 0.0)
    edges = np.searchsorted(lags, tried[:, None] + reach * np.array([-3, -1, 1, 3]))
    earlier, within, later = np.diff(edges).T
    excess = within - (earlier + later) / 2
    best = int(np.argmax(excess))
    if excess[best] <= _BEYOND_CHANCE * np.sqrt(within[best]):
        return _Peak(0.0, 0.0)
    return _Peak(float(np.median(lags[edges[best, 1] : edges[best, 2]])), excess[best] / handovers)


def _likeliest_mean(log: Logged, service: float) -> float:
    """Returns the mean of a lag that varies, or 0 if the starts do not follow the ends.

    While jobs wait, each server is either at work or between two jobs. So starts come at the rate
    of those between jobs, over the mean lag. How many those are is known but for their number as
    a queue forms, which is Poisson about the recent ends.
    """
    queues = _Queues(log, _STEADY * service)
    scores = np.array([queues.likelihood(mean * service) for mean in _TRIED])
    best = int(np.argmax(scores))
    if best in (0, len(_TRIED) - 1):
        return 0.0
    low, top, high = scores[best - 1 : best + 2]
    offset = (low - high) / (2 * (low - 2 * top + high))
    return float(service * _TRIED[best] * (_TRIED[1] / _TRIED[0]) ** offset)


class _Queues:
    """The spells in which jobs wait, cut into pieces that are no longer than `longest`."""

    def __init__(self, log: Logged, longest: float) -> None:
        self._ends = np.sort(log.left[log.served])
        times = np.unique(np.concatenate([log.came, log.began, log.left]))
        queued = log.waiting(times[:-1]) > 0
        forms = queued & ~np.append(False, queued[:-1])
        formed = times[:-1][forms][np.cumsum(forms) - 1]
        rounds = (times[:-1] - formed) // longest
        opens = (forms | (np.diff(rounds, prepend=0) != 0))[queued]
        since, until = times[:-1][queued], times[1:][queued]
        busy = log.busy(since)
        self._opened = since[opens]
        self._piece = np.cumsum(opens) - 1
        self._freed = busy[opens][self._piece] - busy
        self._lengths = until - since
        handovers = log.handovers
        self._starts = np.searchsorted(handovers, until, "right")
        self._starts -= np.searchsorted(handovers, until)
        self._staff_joins = 0.1 / longest

    def likelihood(self, mean: float) -> float:
        """Returns the logarithm of the chance of the starts, if the lag has this mean."""
        from scipy.special import gammaln, logsumexp

        expected = self._recent_ends(mean) + 1e-3
        spread = 3 * np.sqrt(expected.max()) + 3
        fewest = np.maximum(np.floor(expected - spread), 0)
        scores = []
        for more in range(int(min(2 * spread, expected.max() + spread))):
            between = fewest + more
            rates = np.maximum(between[self._piece] + self._freed, 0) / mean + self._staff_joins
            steps = self._starts * np.log(rates) - rates * self._lengths
            prior = between * np.log(expected) - expected - gammaln(between + 1)
            scores.append(prior + np.bincount(self._piece, steps))
        return float(logsumexp(scores, axis=0).sum())

    def _recent_ends(self, mean: float) -> Floats:
        """Returns how many servers are expected to be between jobs as each piece opens."""
        ages = -mean * np.log((np.arange(16) + 0.5) / 16)
        counts = [under_way(self._ends, self._ends + age, self._opened) for age in ages]
        return np.asarray(np.mean(counts, axis=0))
