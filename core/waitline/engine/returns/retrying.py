"""When an attempt times out, and whether and when another follows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from waitline.engine.columns import NEVER
from waitline.engine.returns.drawn import Drawing, constant_of
from waitline.model.clients import Clients
from waitline.time.exact import meant
from waitline.types import Time

_MOST_GROWTH = 2**200


def lengths_in(clients: Sequence[Clients]) -> list[float]:
    """Returns the lengths that a clock should count in whole ticks."""
    stated = [(c.timeout, c.max_backoff, constant_of(c.backoff)) for c in clients]
    return [length for lengths in stated for length in lengths if length]


class Retrying:
    """Has the clients of each class."""

    def __init__(self, drawing: Drawing, clients: Sequence[Clients]) -> None:
        columns, clock = drawing.columns, drawing.clock

        def numbers(values: Sequence[Any]) -> list[Time]:
            floats = np.asarray(values, float)
            return columns.of(np.frompyfunc(meant, 1, 1)(floats) if clock.exact else floats)

        def ticks(lengths: Sequence[Any]) -> list[Time]:
            return columns.of(np.asarray(clock.ticks(np.asarray(lengths, float))))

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
        self._luck = drawing.shares("luck", (chances < 1).tolist())
        self._cuts = drawing.shares("jitter", [c.jitter for c in clients])
        self._pauses = drawing.lengths("backoff", [c.backoff for c in clients])

        self._grows = any((c.backoff_growth or 1) > 1 for c in clients)
        self._factor = columns.sparse.times(drawing.steps if self._grows else 0)
        self._one = columns.zero + 1
        self._most_growth = self._one * _MOST_GROWTH

    def is_retried(self, group: int, step: int, retries: int, visit: int) -> bool:
        """Returns whether a visit that has failed, after so many retries, is tried again."""
        if retries >= self._most_retries[group]:
            return False
        if not self._luck.varies(group):
            return True
        return self._luck.of(group, step, retries, visit) < self._chance[group]

    def backoff(self, group: int, step: int, retries: int, visit: int) -> Time:
        """Returns the pause before that."""
        pause = self._backoff[group]
        if self._pauses.varies(group):
            pause = self._pauses.of(group, step, retries, visit)
        if self._grows:
            factor = self._factor[step] * self._growth[group] if retries else self._one
            self._factor[step] = min(factor, self._most_growth)
            pause *= self._factor[step]
        pause = min(pause, self._longest[group])
        if self._cuts.varies(group):
            pause *= 1 - self._jitter[group] * self._cuts.of(group, step, retries, visit)
        return pause
