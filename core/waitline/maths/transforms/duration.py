"""A random time that is known by its transform."""

import functools
import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from waitline.distributions import distribution
from waitline.distributions.atomic import Atomic
from waitline.errors import InputError, NoFormulaError, PluginError, WaitlineWarning, require_count
from waitline.maths.transforms.inversion import FEWEST_TERMS, Inverse
from waitline.maths.transforms.roughness import Roughness
from waitline.maths.transforms.series import Series
from waitline.maths.transforms.service import tail_transform

ACCURACY = 1e-6  # relative

_FEW_ATOMS = 20
_LADDER = 16.0 ** np.arange(-40, 60)


class Duration:
    """A distribution on the times from 0 up, given by `transform`, which is E[exp(-s T)].

    `transform` takes an array of complex s. For moments it is given a power series, so it should
    keep to arithmetic, numpy's exp, log and sqrt, and other transforms. If the distribution jumps
    or bends at the multiples of a time, give that as `step`; a `Stream` has one to pass on. A
    costly transform may lower `most_terms`, the number of its values that are used for one time.
    """

    def __init__(
        self,
        transform: Callable[[Any], Any],
        step: float | Roughness = 0.0,
        most_terms: int = 50_000,
    ) -> None:
        self._transform = transform
        self._roughness = step if isinstance(step, Roughness) else Roughness(step)
        self._most_terms = most_terms
        self._inverse = Inverse(self.transform, self._roughness)

    @staticmethod
    def of(law: Any) -> "Duration":
        """From a distribution, or its spec."""
        if isinstance(law, Duration):
            return law
        law = distribution(law)
        if isinstance(law, Atomic) and len(law.atoms[0]) <= _FEW_ATOMS:
            return _Mixture([(p, _ZERO, x) for x, p in zip(*law.atoms, strict=True)])
        return Duration(lambda s: 1 - s * tail_transform(law, s), Roughness.of(law))

    @staticmethod
    def mixture(parts: Iterable[tuple[float, "Duration"]]) -> "Duration":
        """Each of `parts` with its chance. The chance that is left over is that of 0."""
        return _Mixture([(chance, part, 0.0) for chance, part in parts])

    def __add__(self, other: "Duration") -> "Duration":
        """The sum of two independent times."""
        for a, b in ((self, other), (other, self)):
            if isinstance(b, _Mixture) and b._is_discrete():
                return _Mixture([(chance, a, shift) for chance, _, shift in b._parts])
        return Duration(
            lambda s: self.transform(s) * other.transform(s),
            Roughness.of_all([self._roughness, other._roughness]),
            min(self._most_terms, other._most_terms),
        )

    def transform(self, s: Any) -> Any:
        """E[exp(-s T)], for a number or an array whose real part is 0 or more."""
        if isinstance(s, Series):
            return self._transform(s)
        points = np.asarray(s, complex)
        if not (points.real >= 0).all():
            raise InputError("a transform is known only where the real part of s is 0 or more")
        with np.errstate(all="ignore"):
            values = self._transform(np.where(points == 0, 1, points).ravel())
        values = np.where(points == 0, 1, np.reshape(values + 0 * points.ravel(), points.shape))
        return (values if np.iscomplexobj(s) else values.real)[()]

    def moment(self, k: int) -> float:
        """E[T**k]; infinite if it does not exist."""
        k = require_count("k", k, 0)
        try:
            with np.errstate(all="ignore"):
                variable = Series.variable(k + 3)
                series = self.transform(variable) + 0 * variable
        except TypeError as error:
            raise NoFormulaError(f"its transform cannot be expanded for moments: {error}") from None
        moment = float((-1) ** k * math.factorial(k) * series.terms[k])
        if math.isnan(moment) and series.unsure:
            raise NoFormulaError(f"moment {k} needs more moments of the service than are known")
        return abs(moment) if math.isfinite(moment) else math.inf

    @property
    def mean(self) -> float:
        return self.moment(1)

    @property
    def variance(self) -> float:
        second = self.moment(2)
        return second if second == math.inf else max(second - self.mean**2, 0.0)

    def tail(self, time: Any) -> Any:
        """P(T > time), for a number or an array. It warns if that is not good to 1e-6 of itself."""
        return self._each(time, self._tail_and_error, "the tail")

    def cdf(self, time: Any) -> Any:
        """P(T <= time). It warns if that may be off by more than 1e-6."""

        def below(t: float) -> tuple[float, float]:
            tail, error = self._tail_and_error(t, floor=1.0)
            return 1 - tail, error

        return self._each(time, below, "the CDF")

    def quantile(self, share: Any) -> Any:
        """The least time with a CDF of at least `share`. It warns if that is not good to 1e-6."""
        return self._each(share, self._quantile_and_error, "the quantile")

    def _each(self, points: Any, find: Callable[[float], tuple[float, float]], what: str) -> Any:
        given = np.asarray(points, float)
        if np.isnan(given).any():
            raise InputError(f"{what} was asked for at a point that is not a number")
        found = np.array([find(point) for point in given.ravel().tolist()]).reshape(-1, 2)
        if found[:, 1].max(initial=0) > ACCURACY:
            worst = np.argmax(found[:, 1])
            warnings.warn(
                f"{what} at {given.ravel()[worst]:.12g} may be off by {found[worst, 1]:.1g} of "
                f"itself, not {ACCURACY:g}",
                WaitlineWarning,
                stacklevel=3,
            )
        return found[:, 0].reshape(given.shape) if given.ndim else float(found[0, 0])

    def _lengths(self) -> list[int]:
        most = self._most_terms / max(self._roughness.atoms / 4, 1)
        return [FEWEST_TERMS << k for k in range(20) if k == 0 or FEWEST_TERMS << k <= most]

    def _error(self, time: float, terms: int) -> float:
        """Of the tail, by how far two shorter series are from it."""
        tail = self._tail(time, terms)
        apart = max(abs(tail - self._tail(time, terms * sixths // 6)) for sixths in (4, 5))
        return 4 * apart + self._doubt(time, terms)

    def _tail_and_error(self, time: float, floor: float = 1e-300) -> tuple[float, float]:
        """The error is relative to the tail, or to `floor` if that is more."""
        for terms in self._lengths():
            tail = self._tail(time, terms)
            error = self._error(time, terms)
            if error <= max(ACCURACY / 3 * max(tail, floor), 1e-11):
                break
        return tail, min(error / max(tail, floor), 1.0)

    def _quantile_and_error(self, share: float) -> tuple[float, float]:
        if not 0 <= share < 1:
            raise InputError(f"a quantile needs a share from 0 up to but not 1, not {share!r}")
        beyond = (1 - share) * (1 + 1e-13)  # so that an atom that just reaches it counts
        if self._tail(0.0, 0) <= beyond:
            return 0.0, 0.0
        time, width = self._scale, 1.0
        for terms in self._lengths():
            time = self._crossing(beyond, time, width, terms)
            doubt = self._error(time * (1 + ACCURACY / 8), terms)
            error = ACCURACY / 8
            while error < 1 and not (
                self._tail(time * (1 + error), terms) + doubt
                < beyond
                < self._tail(time * (1 - error), terms) - doubt
            ):
                error *= 2
            if error <= ACCURACY or doubt < 1e-11:
                break
            width = min(error, 1.0)
        return float(f"{time:.11g}"), min(error, 1.0)

    def _crossing(self, beyond: float, guess: float, width: float, terms: int) -> float:
        from scipy.optimize import brentq

        def excess(time: float) -> float:
            return self._tail(time, terms) - beyond

        rising = excess(guess) > 0
        for _ in range(1000):
            other = guess * (1 + width) if rising else guess / (1 + width)
            if (excess(other) > 0) != rising:
                return float(brentq(excess, guess, other, xtol=1e-300, rtol=1e-13, maxiter=500))
            guess, width = other, min(4 * width, 1.0)
            if not 1e-100 < guess < 1e100:
                break
        return guess

    def _tail(self, time: float, terms: int) -> float:
        if time <= 0 or time == math.inf:
            return 1.0 if time < 0 else 0.0 if time else float(self._positive[-1])
        tail = self._inverse.tail(time, terms)
        if math.isnan(tail):
            raise PluginError("has a transform that is not a number")
        return min(max(tail, 0.0), float(self._positive[-1]))

    def _doubt(self, time: float, terms: int) -> float:
        return self._inverse.doubt(time, terms) if 0 < time < math.inf else 0.0

    @functools.cached_property
    def _positive(self) -> Any:
        """1 - transform on a ladder of s. It rises to the chance that the time is above 0."""
        return np.clip(1 - self.transform(_LADDER), 0, 1)

    @functools.cached_property
    def _scale(self) -> float:
        """A typical time that is not 0."""
        low = np.flatnonzero(self._positive < self._positive[-1] / 2)
        return float(0.25 / _LADDER[low[-1] if len(low) else 0])


class _Mixture(Duration):
    """Each part is a chance, a time and a constant to add to it. Their tails are simply added."""

    def __init__(self, parts: list[tuple[float, Duration, float]]) -> None:
        self._parts = [(float(p), part, float(shift)) for p, part, shift in parts if p]
        super().__init__(
            self._mixed,
            Roughness.of_all(
                g for _, part, shift in self._parts for g in (part._roughness, Roughness(shift))
            ),
            min((part._most_terms for _, part, _ in self._parts), default=0),
        )

    def _mixed(self, s: Any) -> Any:
        return 1 - sum(p * (1 - part.transform(s) * np.exp(-x * s)) for p, part, x in self._parts)

    def _is_discrete(self) -> bool:
        whole = math.isclose(math.fsum(p for p, _, _ in self._parts), 1, rel_tol=1e-12)
        return whole and all(part is _ZERO for _, part, _ in self._parts)

    def _tail(self, time: float, terms: int) -> float:
        if time < 0:
            return 1.0
        return math.fsum(p * part._tail(_less(time, x), terms) for p, part, x in self._parts)

    def _doubt(self, time: float, terms: int) -> float:
        return math.fsum(p * part._doubt(_less(time, x), terms) for p, part, x in self._parts)

    @functools.cached_property
    def _scale(self) -> float:
        return math.fsum(p * (part._scale + x) for p, part, x in self._parts) / math.fsum(
            p for p, _, _ in self._parts
        )


def _less(time: float, shift: float) -> float:
    """What is only a hair above zero is zero, which saves inverting at every scale down to it."""
    return 0.0 if -1e-15 * shift < time - shift < 1e-9 * shift else time - shift


class _Zero(Duration):
    _scale = 0.0

    def _tail(self, time: float, terms: int) -> float:
        return float(time < 0)

    def _doubt(self, time: float, terms: int) -> float:
        return 0.0


_ZERO = _Zero(lambda s: 1 + 0 * s)
