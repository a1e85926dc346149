"""A value that changes as a job is served."""

from fractions import Fraction
from numbers import Real
from typing import Any, NoReturn

import attrs
import numpy as np

from waitline.data.times import to_fraction
from waitline.errors import PluginError


@attrs.frozen(eq=False)
class Aging:
    """`base + slope * age`, with one slope for all jobs. Arithmetic keeps that form or refuses."""

    base: Any
    slope: Any

    __array_ufunc__ = None  # makes `array + aging` come here

    def __add__(self, other: Any) -> "Aging":
        if isinstance(other, Aging):
            return Aging(self.base + other.base, self.slope + other.slope)
        return Aging(self.base + _exactly(other, self.base), self.slope)

    def __mul__(self, other: Any) -> "Aging":
        if not isinstance(other, Real):
            self._refuse()
        return Aging(self.base * _exactly(other, self.base), self.slope * to_fraction(other))

    def __truediv__(self, other: Any) -> "Aging":
        if not isinstance(other, Real):
            self._refuse()
        return self * (1 / to_fraction(other))

    def __neg__(self) -> "Aging":
        return Aging(-self.base, -self.slope)

    def __sub__(self, other: Any) -> "Aging":
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> "Aging":
        return (-self).__add__(other)

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise PluginError(
            "has a rank that is not of the form columns + number * age; write a scheduler for it"
        )

    __radd__ = __add__
    __rmul__ = __mul__
    __rtruediv__ = __pow__ = __rpow__ = __floordiv__ = __mod__ = __abs__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = __array__ = _refuse


def _exactly(number: Any, beside: Any) -> Any:
    """A constant in the arithmetic of the column `beside` it, so that fractions stay fractions."""
    if not isinstance(number, float | Fraction):
        return number
    on_floats = isinstance(beside, np.ndarray) and beside.dtype.kind == "f"
    return float(number) if on_floats else to_fraction(number)
