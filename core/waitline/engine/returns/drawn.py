"""Lengths of time that are drawn afresh for each visit."""

from collections.abc import Sequence

import numpy as np

from waitline.distributions.atomic import Atomic
from waitline.distributions.base import Distribution
from waitline.engine.columns import Columns
from waitline.time.clock import Clock
from waitline.time.times import LONGEST
from waitline.types import Time

_STREAM = 2**20  # sets these draws apart from a model's, which have the same seed


def constant_of(law: Distribution | None) -> float | None:
    """Returns the one value that a distribution takes, which is 0 if there is none."""
    if law is None:
        return 0.0
    return law.support()[0] if isinstance(law, Atomic) and len(law.atoms[0]) == 1 else None


def seed_for(seed: int, purpose: str) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(_STREAM, *purpose.encode()))


class Drawn:
    """Has a draw in advance for each visit, from each of the classes' distributions that varies."""

    def __init__(
        self,
        columns: Columns,
        clock: Clock,
        laws: Sequence[Distribution | None],
        visits: int,
        seed: np.random.SeedSequence,
    ) -> None:
        varying = [law for law in dict.fromkeys(laws) if law and constant_of(law) is None]
        self.has_any = bool(varying)
        firsts = [varying.index(law) * visits if law in varying else -1 for law in laws]
        self._first: list[int] = columns.of(np.array(firsts, np.int64))
        rngs = map(np.random.default_rng, seed.spawn(len(varying)))
        draws = [law.sample(rng, visits) for law, rng in zip(varying, rngs, strict=True)]
        lengths = np.minimum(np.concatenate([*draws, np.empty(0)]), LONGEST)
        self._ticks: list[Time] = columns.of(np.asarray(clock.ticks(lengths)))

    def of(self, visit: int, group: int, otherwise: Time) -> Time:
        """Returns the draw for a visit of this class, if the class has any."""
        first = self._first[group]
        return otherwise if first < 0 else self._ticks[first + visit]
