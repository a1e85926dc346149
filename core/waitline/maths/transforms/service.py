"""The Laplace transform of a distribution's tail: (1 - B*(s)) / s, with no cancellation."""

import functools
import math
from typing import Any

import numpy as np

from waitline.distributions.atomic import Atomic
from waitline.distributions.base import Distribution
from waitline.distributions.light import GammaShaped, Hyperexponential
from waitline.errors import NoFormulaError
from waitline.maths.means import known
from waitline.maths.transforms.panels import Panels
from waitline.maths.transforms.series import Series
from waitline.types import Complexes

_MOST_ATOMS = 1000
_ENDLESS = 1e65  # such an s asks for the limit, which a density with a pole is slow to reach
_BLOCK = 1 << 18

_panels = functools.lru_cache(32)(Panels)


def tail_transform(law: Distribution, s: Any) -> Any:
    """At a power series, or at an array of complex numbers with no real part below 0."""
    if isinstance(s, Series):
        return _expansion(law, s)
    s = np.asarray(s, complex)
    s = np.where(s == 0, 1e-200, s)
    if isinstance(law, Hyperexponential):
        return sum(p * tail_transform(phase, s) for p, phase in law.phases())
    if isinstance(law, GammaShaped):
        if law.shape == 1:
            return law.mean / (1 + s * law.mean)
        return np.where(abs(s) > _ENDLESS, 1, -np.expm1(-law.shape * log1p(s * law.scale))) / s
    if not isinstance(law, Atomic):
        return np.where(abs(s) > _ENDLESS, 1 / s, _panels(known(law))(s.ravel()).reshape(s.shape))
    values, probs = law.atoms
    if len(values) > _MOST_ATOMS:
        raise NoFormulaError(f"its transform needs a service with at most {_MOST_ATOMS:,} values")
    blocks = np.array_split(s.ravel(), 1 + s.size * len(values) // _BLOCK)
    sums = [(np.expm1(-block[:, None] * values) * probs).sum(axis=1) for block in blocks]
    return -np.concatenate(sums).reshape(s.shape) / s


def _expansion(law: Distribution, s: Series) -> Series:
    if np.any(s.terms[0]):
        raise TypeError("the moments of a service expand its transform only about 0")
    coefficients, unsure = [math.nan] * len(s.terms), False
    for k in range(len(s.terms)):
        try:
            moment = law.moment(k + 1)
        except (NoFormulaError, OverflowError):
            unsure = True
            break
        if moment == math.inf:
            break
        coefficients[k] = (-1) ** k * moment / math.factorial(k + 1)
    return s.into(coefficients, unsure)


def log1p(z: Complexes) -> Complexes:
    """numpy's loses the digits of a small complex number."""
    with np.errstate(over="ignore"):
        square = z.real * (2 + z.real) + z.imag**2
    size = np.where(square < 1e300, np.log1p(square) / 2, np.log(np.abs(1 + z)))
    return size + 1j * np.arctan2(z.imag, 1 + z.real)
