"""A distribution of which only two moments are known."""

import attrs
import numpy as np

from waitline.distributions.base import Distribution, positive
from waitline.errors import InputError, NoFormulaError
from waitline.types import Floats


@attrs.frozen
class Moments(Distribution):
    mean: float = attrs.field(validator=positive)
    second: float = attrs.field(validator=positive)

    def __attrs_post_init__(self) -> None:
        if self.second < self.mean**2 * (1 - 1e-12):
            raise InputError(
                f"second is E[X^2], so it must be at least mean^2 = {self.mean**2:g}, "
                f"not {self.second:g}"
            )

    def moment(self, k: int) -> float:
        if k > 2:
            raise NoFormulaError(f"it needs moment {k}, and 'moments' gives only the first two")
        return self.mean if k == 1 else self.second

    def scaled(self, factor: float) -> "Moments":
        return Moments(factor * self.mean, factor**2 * self.second)

    def sample(self, rng: "np.random.Generator", count: int) -> Floats:
        cv = max(self.second / self.mean**2 - 1, 0) ** 0.5
        like = f"gamma:mean={self.mean:g}:cv={cv:g}" if cv else f"deterministic:value={self.mean:g}"
        raise InputError(
            f"'moments' is for predict only; to simulate, name a distribution such as {like}"
        )
