"""When an attempt times out, and whether and when another follows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from waitline.engine.columns import NEVER, Columns
from waitline.engine.returns.drawn import Drawn, constant_of, seed_for
from waitline.model.clients import Clients
from waitline.time.clock import Clock
from waitline.time.exact import meant
from waitline.types import Floats, Time

_MOST_GROWTH = 2**200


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

        def uniform(purpose: str, is_needed: bool) -> Floats:
            return np.random.default_rng(seed_for(seed, purpose)).random(visits if is_needed else 0)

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
        self._luck: list[float] = columns.of(uniform("luck", bool(chances.min() < 1)))
        self._cuts = numbers(uniform("jitter", any(c.jitter for c in clients)))

        laws = [c.backoff for c in clients]
        self._drawn = Drawn(columns, clock, laws, visits, seed_for(seed, "backoff"))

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
        pause = self._drawn.of(visit, group, self._backoff[group])
        if self._grows:
            factor = self._one if before < 0 else self._factor[before] * self._growth[group]
            self._factor[visit] = min(factor, self._most_growth)
            pause *= self._factor[visit]
        pause = min(pause, self._longest[group])
        if self._jitter[group] > 0:
            pause *= 1 - self._jitter[group] * self._cuts[visit]
        return pause
