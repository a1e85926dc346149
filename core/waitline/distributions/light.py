"""Continuous families whose tails fall at least exponentially."""

import math

import attrs
import numpy as np

from waitline.distributions.base import (
    Continuous,
    Known,
    check_bounds,
    check_probs,
    non_negative,
    positive,
)
from waitline.errors import InputError
from waitline.types import Floats


class GammaShaped(Continuous):
    mean: float

    @property
    def shape(self) -> float:
        return 1.0

    @property
    def scale(self) -> float:
        return self.mean / self.shape

    def moment(self, k: int) -> float:
        return self.mean if k == 1 else math.prod(self.mean + i * self.scale for i in range(k))

    def sample(self, rng: "np.random.Generator", count: int) -> Floats:
        if self.shape == 1:  # the same draws, in half the time
            return self.scale * rng.standard_exponential(count)
        return rng.gamma(self.shape, self.scale, count)

    def tail(self, x: Floats) -> Floats:
        from scipy.special import gammaincc

        return np.asarray(gammaincc(self.shape, x / self.scale))

    def partial_moment(self, k: int, x: Floats) -> Floats:
        from scipy.special import gammainc

        return np.asarray(self.moment(k) * gammainc(self.shape + k, x / self.scale))

    def density(self, x: Floats) -> Floats:
        z = x / self.scale
        return np.asarray(np.exp(self.shape * np.log(z) - z - math.lgamma(self.shape)) / x)

    def tilted(self, growth: float) -> list[tuple[float, Known]]:
        room = 1 - growth * self.scale
        if room <= 1e-13 or -self.shape * math.log(room) > 700:
            return []
        return [(room**-self.shape, Gamma(self.mean / room, self.shape**-0.5))]


@attrs.frozen
class Exponential(GammaShaped):
    mean: float = attrs.field(validator=positive)


@attrs.frozen
class Erlang(GammaShaped):
    k: int = attrs.field(validator=positive)
    mean: float = attrs.field(validator=positive)

    @property
    def shape(self) -> float:
        return self.k


@attrs.frozen
class Gamma(GammaShaped):
    mean: float = attrs.field(validator=positive)
    cv: float = attrs.field(validator=positive)

    @property
    def shape(self) -> float:
        return 1 / self.cv**2


@attrs.frozen
class Hyperexponential(Continuous):
    """A mixture of exponentials: by `probs` and `means`, or two that carry equal load."""

    mean: float | None = attrs.field(default=None, validator=positive)
    cv: float | None = attrs.field(default=None, validator=positive)
    probs: tuple[float, ...] = attrs.field(default=(), validator=non_negative)
    means: tuple[float, ...] = attrs.field(default=(), validator=positive)

    def __attrs_post_init__(self) -> None:
        given = [bool(option) for option in (self.mean, self.cv, self.probs, self.means)]
        if given not in ([True, True, False, False], [False, False, True, True]):
            raise InputError("give either mean and cv, or probs and means")
        if self.cv is None:
            check_probs(self.probs, "means", self.means)
        elif self.cv < 1:
            raise InputError(f"cv must be 1 or more, not {self.cv:g}; gamma allows a smaller one")

    def phases(self) -> list[tuple[float, Exponential]]:
        if self.mean is None or self.cv is None:
            return [(p, Exponential(mean)) for p, mean in zip(self.probs, self.means, strict=True)]
        root = math.sqrt((self.cv**2 - 1) / (self.cv**2 + 1))
        rare = 1 / ((self.cv**2 + 1) * (1 + root))  # (1 - root) / 2, without the cancellation
        return [(p, Exponential(self.mean / (2 * p))) for p in (1 - rare, rare)]

    def moment(self, k: int) -> float:
        return math.fsum(p * phase.moment(k) for p, phase in self.phases())

    def sample(self, rng: "np.random.Generator", count: int) -> Floats:
        probs, means = zip(*((p, phase.mean) for p, phase in self.phases()), strict=True)
        return np.asarray(rng.choice(means, count, p=probs) * rng.standard_exponential(count))

    def tail(self, x: Floats) -> Floats:
        return np.asarray(sum(p * phase.tail(x) for p, phase in self.phases()))

    def partial_moment(self, k: int, x: Floats) -> Floats:
        return np.asarray(sum(p * phase.partial_moment(k, x) for p, phase in self.phases()))

    def density(self, x: Floats) -> Floats:
        return np.asarray(sum(p * phase.density(x) for p, phase in self.phases()))

    def landmarks(self) -> Floats:
        return np.concatenate([phase.landmarks() for _, phase in self.phases()])

    def tilted(self, growth: float) -> list[tuple[float, Known]]:
        parts = [(p, phase.tilted(growth)) for p, phase in self.phases() if p]
        if not all(part for _, part in parts):
            return []
        return [(p * scale, law) for p, part in parts for scale, law in part]


@attrs.frozen
class Uniform(Continuous):
    low: float = attrs.field(validator=non_negative)
    high: float = attrs.field(validator=positive)

    def __attrs_post_init__(self) -> None:
        check_bounds(self.low, self.high)

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def moment(self, k: int) -> float:
        return float(self.partial_moment(k, np.array(self.high)))

    def sample(self, rng: "np.random.Generator", count: int) -> Floats:
        return rng.uniform(self.low, self.high, count)

    def tail(self, x: Floats) -> Floats:
        return (self.high - np.clip(x, self.low, self.high)) / (self.high - self.low)

    def partial_moment(self, k: int, x: Floats) -> Floats:
        x = np.clip(x, self.low, self.high)
        powers = sum(x**i * self.low ** (k - i) for i in range(k + 1))
        return np.asarray((x - self.low) / (self.high - self.low) * powers / (k + 1))

    def density(self, x: Floats) -> Floats:
        return np.where((self.low <= x) & (x <= self.high), 1 / (self.high - self.low), 0.0)
