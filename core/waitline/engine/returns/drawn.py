"""Numbers that are drawn afresh for each attempt.

A draw belongs to a step and to the number of its attempt. So two replays of the same jobs make the
same draws, and differ only by what was changed.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from waitline.distributions.atomic import Atomic
from waitline.distributions.base import Distribution
from waitline.distributions.light import Uniform
from waitline.engine.columns import Columns
from waitline.time.clock import Clock
from waitline.time.exact import meant
from waitline.time.times import LONGEST
from waitline.types import Floats, Time

_STREAM = 2**20  # sets these draws apart from a model's, which have the same seed
# So many of each step's attempts have draws of their own: at least, at most, and over all steps.
_FEWEST_KEYED, _MOST_KEYED, _KEYED_IN_ALL = 2, 64, 2**19


def constant_of(law: Distribution | None) -> float | None:
    """Returns the one value that a distribution takes, which is 0 if there is none."""
    if law is None:
        return 0.0
    return law.support()[0] if isinstance(law, Atomic) and len(law.atoms[0]) == 1 else None


@attrs.frozen(eq=False)
class Drawing:
    """What all the draws of a round have in common."""

    columns: Columns
    clock: Clock
    steps: int
    visits: int
    most_attempts: float
    seed: int

    def lengths(self, purpose: str, laws: Sequence[Distribution | None]) -> "Drawn":
        """Returns lengths of time in ticks, for each class whose distribution varies."""
        return self._drawn(purpose, laws, is_time=True)

    def shares(self, purpose: str, needed: Sequence[object]) -> "Drawn":
        """Returns uniform numbers from 0 to 1, for each class that needs them."""
        return self._drawn(purpose, [Uniform(0, 1) if need else None for need in needed], False)

    def _drawn(self, purpose: str, laws: Sequence[Distribution | None], is_time: bool) -> "Drawn":
        varying = [law for law in dict.fromkeys(laws) if law and constant_of(law) is None]
        deepest = min(max(_KEYED_IN_ALL // self.steps, _FEWEST_KEYED), _MOST_KEYED)
        depth = int(min(self.most_attempts, deepest))
        # Later attempts take their draws by visit, so that memory follows those that are made.
        counts = depth * self.steps, self.visits if self.most_attempts > depth else 0
        parts = [
            law.sample(self._generator(purpose, i, part), count)
            for i, law in enumerate(varying)
            for part, count in enumerate(counts)
            if count
        ]
        values = np.minimum(np.concatenate([*parts, np.empty(0)]), LONGEST)
        if is_time and not self.clock.exact:
            values = self.clock.ticks(values)
        firsts = [varying.index(law) * sum(counts) if law in varying else -1 for law in laws]
        kind = ExactDrawn if self.clock.exact else Drawn
        return kind(self.columns, values, firsts, self.steps, depth)

    def _generator(self, purpose: str, law: int, part: int) -> "np.random.Generator":
        key = _STREAM, law, part, *purpose.encode()
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


class Drawn:
    """Has the draws for one purpose. Those of each class begin at its place in `firsts`."""

    def __init__(
        self, columns: Columns, values: Floats, firsts: list[int], steps: int, depth: int
    ) -> None:
        self.has_any = len(values) > 0
        self._values: list[Time] = columns.of(values)
        self._first: list[int] = columns.of(np.array(firsts, np.int64))
        self._steps, self._depth = steps, depth

    def varies(self, group: int) -> bool:
        return self._first[group] >= 0

    def of(self, group: int, step: int, retries: int, visit: int) -> Time:
        """Returns the draw for a visit of a class that `varies`, after so many retries."""
        if retries < self._depth:
            return self._values[self._first[group] + retries * self._steps + step]
        return self._values[self._first[group] + self._depth * self._steps + visit]


class ExactDrawn(Drawn):
    """Makes a fraction of a draw only when it is used, since that is dear."""

    def of(self, group: int, step: int, retries: int, visit: int) -> Time:
        value: Time = meant(super().of(group, step, retries, visit))
        return value
