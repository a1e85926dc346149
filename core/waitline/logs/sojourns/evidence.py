"""How well each system accounts for a log's arrivals and departures.

Any system gives sizes with which a replay matches the log, so a match shows nothing. But only the
right one gives sizes that are alike whatever the congestion. A wrong one leaves some of the wait in
them, or takes too much out, and either spreads them. So a system is scored by the likelihood of its
sizes, as independent draws from their own smoothed histogram.
"""

import math

import attrs
import numpy as np

from waitline.logs.sojourns.sizes import departures, met_on_arrival, present_at_leaving, sizes_under
from waitline.trace.recovered import FEWEST, System
from waitline.types import Floats, Indices

_ROUNDING = 2  # ticks by which a size may be out, since it is a difference of rounded times
_MOST_STRAYS = 0.02  # of the jobs, that may have jumped the line
_BINS_IN_A_WIDTH = 4
_KERNEL = np.exp(-0.5 * (np.arange(-16, 17) / _BINS_IN_A_WIDTH) ** 2)
_BEYOND_CHANCE = 4  # standard errors
_MATERIAL = 0.05  # a correlation of ranks, or a share of the mean size


@attrs.frozen
class Dependence:
    """How the jobs' sizes vary with the number of others that they found."""

    correlation: float
    """That of their ranks."""
    when_quiet: float
    when_busy: float
    """The mean size of those who found more than the mean number."""
    is_clear: bool
    """Whether it is beyond chance, and large enough to matter."""


class Evidence:
    """The busiest stretch of a log, whose jobs are in any order."""

    MOST = 30_000
    """The most jobs that are weighed."""

    def __init__(self, came: Floats, left: Floats, tick: float) -> None:
        # Of jobs with one stamp, the first to leave is taken to have come first.
        order = np.lexsort((left, came))
        came, left = came[order], left[order]
        met = met_on_arrival(came, left)
        self.peak = int(met.max()) + 1
        """The most jobs that were present at once."""
        first = max(min(int(met.argmax()) - self.MOST // 2, len(came) - self.MOST), 0)
        weighed = np.zeros(len(came), bool)
        weighed[first : first + self.MOST] = True
        beside = (left > came[first]) & (came < left[weighed].max())
        beside[first + 2 * self.MOST :] = False
        kept = weighed | beside
        self._came, self._left, self._weighed = came[kept], left[kept], weighed[kept]
        self._met = met[np.searchsorted(came, came[weighed])]  # alike for jobs with one stamp
        self.sojourn = (left - came)[weighed]
        self.jobs = len(self.sojourn)
        self._typical = float(self.sojourn.mean()) or 1.0
        self._tick = max(tick, 1e-6 * self._typical)
        self.slack = _ROUNDING * self._tick if self.jobs >= FEWEST else 1e-9 * self._typical
        """How far under 0 rounding may put a size."""
        spread = float(np.log(self.sojourn + self._tick).std())
        self._width = min(max(spread, 0.1), 1) * self.jobs**-0.2
        self._weights: dict[System, tuple[int, float]] = {}

    def sizes(self, system: System) -> Floats:
        return np.asarray(sizes_under(system, self._came, self._left)[self._weighed])

    def is_blurred(self, system: System) -> bool:
        """Returns whether rounding could make up a whole size, or leaves many of them negative."""
        if self.jobs < FEWEST:
            return False
        sizes = self.sizes(system) - system.least_size
        rounded_under = (sizes < -self._tick / 4) & (sizes >= -self.slack)
        return bool(np.maximum(sizes, 0).mean() < self.slack or rounded_under.mean() > _MOST_STRAYS)

    @property
    def has_ties(self) -> bool:
        """Whether more than a few jobs share a stamp, which hides the order that they came in."""
        return bool(np.mean(np.diff(self._came) == 0) > _MOST_STRAYS)

    def redrawn(self, system: System, seed: int) -> "Evidence":
        """Returns what this system would log of the same arrivals, with its sizes shuffled."""
        sizes = np.maximum(sizes_under(system, self._came, self._left), 0)
        sizes = np.random.default_rng(seed).permutation(sizes)
        return Evidence(self._came, departures(system, self._came, sizes), self._tick)

    def strays(self, system: System) -> int:
        """Returns how many jobs would need a negative size."""
        return self._weigh(system)[0]

    def allows(self, system: System) -> bool:
        """Returns whether so few sizes are negative that jitter may be the cause."""
        return self.strays(system) <= (_MOST_STRAYS * self.jobs if self.jobs >= FEWEST else 0)

    def score(self, system: System) -> float:
        """Returns the logarithm of the log's likelihood, but for a constant."""
        if not self.allows(system):
            return -math.inf
        return self._weigh(system)[1] if self.jobs >= FEWEST else 0.0

    def dependence(self, system: System) -> Dependence:
        sizes = np.maximum(self.sizes(system), 0)
        busy = self._met > self._met.mean()
        if self.jobs < FEWEST or not busy.any() or np.ptp(sizes) <= 2 * self.slack:
            return Dependence(0.0, float(sizes.mean()), float(sizes.mean()), False)
        correlation = float(np.corrcoef(ranks(sizes), ranks(self._met))[0, 1])
        in_ranks = abs(correlation) > max(_MATERIAL, _BEYOND_CHANCE / math.sqrt(self.jobs))
        # A rule that holds back only the large jobs moves the means, and hardly the ranks.
        quiet, crowded = sizes[~busy], sizes[busy]
        variance = max(sizes.var(), quiet.var(), crowded.var())
        error = math.sqrt(variance * (1 / len(quiet) + 1 / len(crowded)))
        least = max(_MATERIAL * sizes.mean(), _BEYOND_CHANCE * error)
        in_means = bool(abs(crowded.mean() - quiet.mean()) > least)
        means = float(quiet.mean()), float(crowded.mean())
        return Dependence(correlation, *means, in_ranks or in_means)

    def _weigh(self, system: System) -> tuple[int, float]:
        if system not in self._weights:
            sizes = self.sizes(system)
            stray = sizes < system.least_size - self.slack
            strays = int(stray.sum())
            score = self._likelihood(np.maximum(sizes[~stray], 0))
            if strays:
                score += strays * math.log(strays / self.jobs / self._typical)
            if system.shared:
                score += self._stretching(system)
            self._weights[system] = strays, score
        return self._weights[system]

    def _likelihood(self, sizes: Floats) -> float:
        """The histogram is on a scale of logarithms, but never finer than the clock."""
        if not len(sizes):
            return 0.0
        logs = np.log(sizes + self._tick / self._width)
        step = self._width / _BINS_IN_A_WIDTH
        places = (logs - math.log(self._tick / self._width)) / step
        below = np.maximum(places, 0).astype(np.intp)
        part, bins = places - below, int(below.max()) + 2
        counts = np.bincount(below, 1 - part, bins) + np.bincount(below + 1, part, bins)
        smooth = np.convolve(counts, _KERNEL / _KERNEL.sum())[len(_KERNEL) // 2 :]
        density = (smooth[below] * (1 - part) + smooth[below + 1] * part) / (step * self.jobs)
        return float(np.sum(np.log(density) - logs))

    def _stretching(self, system: System) -> float:
        """Returns the Jacobian's part: a job that shares ends later by more than it grows."""
        present = present_at_leaving(self._came, self._left + system.lag)[self._weighed]
        return float(np.log(np.minimum(system.servers / present, 1)).sum())


def ranks(values: Floats | Indices) -> Floats:
    """Returns each value's rank. Those that tie have the mean of theirs."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2)[places], float)
