"""When an attempt times out, and whether and when another follows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from waitline.distributions.atomic import Atomic
from waitline.distributions.base import Distribution
from waitline.engine.columns import NEVER, Columns
from waitline.model.clients import Clients
from waitline.time.clock import Clock
from waitline.time.exact import meant
from waitline.time.times import LONGEST
from waitline.types import Floats, Time

_STREAM = 2**20  # sets these draws apart from a model's, which have the same seed
_MOST_GROWTH = 2**200


def constant_of(law: Distribution | None) -> float | None:
    """Returns the one value that a distribution takes, which is 0 if there is none."""
    if law is None:
        return 0.0
    return law.support()[0] if isinstance(law, Atomic) and len(law.atoms[0]) == 1 else None


def lengths_in(clients: Sequence[Clients]) -> list[float]:
    """Returns the lengths that a clock should count in whole ticks."""
    stated = [(c.timeout, c.max_backoff, constant_of(c.backoff)) for c in clients]
    return [length for lengths in stated for length in lengths if length]


class Retrying:
    """Has the clients of each class. Whatever is random is drawn for each visit in advance."""

    def __init__(
        self, columns: Columns, clock: Clock, clients: Sequence[Clients], visits: int, seed: int
    ) -> None:
        def numbers(values: Sequence[Any] | Floats) -> list[Time]:
            floats = np.asarray(values, float)
            return columns.of(np.frompyfunc(meant, 1, 1)(floats) if clock.exact else floats)

        def ticks(lengths: Sequence[Any] | Floats) -> list[Time]:
            return columns.of(np.asarray(clock.ticks(np.asarray(lengths, float))))

        def generator(purpose: int) -> "np.random.Generator":
            key = _STREAM, 0, purpose
            return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))

        self.timeout = ticks([c.timeout or math.inf for c in clients])
        self.cancels: list[int] = columns.of(np.array([not c.no_cancel for c in clients], np.int8))
        most = [int(min(c.most_retries, 2**62)) for c in clients]
        self._most_retries: list[int] = columns.of(np.array(most, np.int64))
        self._backoff = ticks([constant_of(c.backoff) or 0 for c in clients])
        self._growth = numbers([c.backoff_growth or 1 for c in clients])
        self._longest = ticks([NEVER if c.max_backoff is None else c.max_backoff for c in clients])
        self._jitter = numbers([c.jitter or 0 for c in clients])
        chances = np.array([1.0 if c.retry_chance is None else c.retry_chance for c in clients])
        self._chance: list[float] = columns.of(chances)
        self._luck: list[float] = columns.of(generator(0).random(visits * int(chances.min() < 1)))
        self._cuts = numbers(generator(1).random(visits if any(c.jitter for c in clients) else 0))

        laws = [c.backoff if constant_of(c.backoff) is None else None for c in clients]
        drawn = [law for law in dict.fromkeys(laws) if law]
        starts = [drawn.index(law) * visits if law else -1 for law in laws]
        self._first_drawn: list[int] = columns.of(np.array(starts, np.int64))
        draws = [law.sample(generator(2 + i), visits) for i, law in enumerate(drawn)]
        self._drawn = ticks(np.minimum(np.concatenate([*draws, np.empty(0)]), LONGEST))

        self._grows = any((c.backoff_growth or 1) > 1 for c in clients)
        self._factor = columns.sparse.times(visits if self._grows else 0)
        self._one = columns.zero + 1
        self._most_growth = self._one * _MOST_GROWTH

    def is_retried(self, visit: int, group: int, attempt: int) -> bool:
        if attempt > self._most_retries[group]:
            return False
        return self._chance[group] == 1 or self._luck[visit] < self._chance[group]

    def backoff(self, visit: int, group: int, before: int) -> Time:
        """Returns the pause after `visit` has failed. `before` is the attempt before it, or -1."""
        first = self._first_drawn[group]
        pause = self._backoff[group] if first < 0 else self._drawn[first + visit]
        if self._grows:
            factor = self._one if before < 0 else self._factor[before] * self._growth[group]
            self._factor[visit] = min(factor, self._most_growth)
            pause *= self._factor[visit]
        pause = min(pause, self._longest[group])
        if self._jitter[group] > 0:
            pause *= 1 - self._jitter[group] * self._cuts[visit]
        return pause
