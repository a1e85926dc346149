"""The chances of each number of jobs in M/M/N+M, and how they move while nothing else does.

When servers leave, their jobs finish first. So the state is the number present, and the number in
service beyond the servers on duty: the excess.
"""

import enum
import functools
import math

import attrs
import numpy as np

from waitline.errors import NoFormulaError
from waitline.types import Floats, Indices

_NEGLIGIBLE = 1e-14  # a chance
_MOST_STEPS = 20_000  # between two looks at which states matter
_MOST_STATES = 3 * 10**6
_MOST_WORK = 10**11  # steps of one state, at about a nanosecond each
_A_CALL = 200_000  # in the same unit


@attrs.frozen(eq=False, slots=False)
class Crowd:
    servers: int
    least: int
    chances: Floats
    """A row for each excess from 0, and a column for each number present from `least`."""

    @functools.cached_property
    def present(self) -> Indices:
        return np.arange(self.least, self.least + self.chances.shape[1])

    @functools.cached_property
    def busy(self) -> Indices:
        return np.minimum(self.present, self.servers + np.arange(len(self.chances))[:, None])

    @functools.cached_property
    def queue(self) -> Indices:
        return self.present - self.busy

    @property
    def mass(self) -> float:
        return float(self.chances.sum())

    def mean(self, values: Floats | Indices) -> float:
        return float((self.chances * values).sum())

    def staffed(self, servers: int) -> "Crowd":
        if servers == self.servers:
            return self
        width = len(self.present)
        excess = np.maximum(self.busy - servers, 0)
        layers = int(excess.max()) + 1
        _require_room(layers * width)
        places = (excess * width + np.arange(width)).ravel()
        moved = np.bincount(places, self.chances.ravel(), layers * width)
        return Crowd(servers, self.least, moved.reshape(layers, width).astype(float)).trimmed()

    def waiting(self) -> "Crowd":
        """Only the states in which somebody waits."""
        return Crowd(self.servers, self.least, self.chances * (self.queue > 0)).trimmed()

    def trimmed(self, negligible: float = _NEGLIGIBLE) -> "Crowd":
        (rows,) = (self.chances.sum(1) > negligible).nonzero()
        (columns,) = (self.chances.sum(0) > negligible).nonzero()
        if not (len(rows) and len(columns)):
            return Crowd(self.servers, self.least, np.zeros((1, 1)))
        kept = self.chances[: rows[-1] + 1, columns[0] : columns[-1] + 1]
        return Crowd(self.servers, self.least + int(columns[0]), kept)

    def padded(self, least: int, most: int, layers: int = 0) -> "Crowd":
        """With the numbers from `least` to `most`, which take in its own."""
        shape = max(layers, len(self.chances)), most - least + 1
        _require_room(shape[0] * shape[1])
        chances, first = np.zeros(shape), self.least - least
        chances[: len(self.chances), first : first + len(self.present)] = self.chances
        return Crowd(self.servers, least, chances)

    def plus(self, other: "Crowd", weight: float = 1.0) -> "Crowd":
        first, second = aligned([self, other])
        return Crowd(self.servers, first.least, first.chances + weight * second.chances)

    def distance(self, other: "Crowd") -> float:
        if self.servers != other.servers:
            return math.inf
        return float(abs(self.plus(other, -1).chances).sum())


def aligned(crowds: list[Crowd]) -> list[Crowd]:
    least, most = min(c.least for c in crowds), max(int(c.present[-1]) for c in crowds)
    return [c.padded(least, most, max(len(c.chances) for c in crowds)) for c in crowds]


def _require_room(states: int) -> None:
    if states > _MOST_STATES:
        raise NoFormulaError(f"its chain would have over {_MOST_STATES:,} states")


class Watching(enum.Enum):
    ALL = enum.auto()
    QUEUE = enum.auto()
    """Those who wait now, until none does. Nobody who comes later can delay them."""
    LAST = enum.auto()
    """The same, until the last of them starts or abandons."""


@attrs.define
class Mover:
    """Moves crowds through time, on the states that they can reach."""

    impatience: float
    limit: int | None
    tolerance: float = 1e-12
    """The chance that may go astray in one step."""
    _work: float = 0

    def moved(
        self, crowd: Crowd, time: float, rate: float, speed: float, watching: Watching
    ) -> tuple[Crowd, Crowd]:
        """The crowd after `time`, and its integral. `speed` is one server's rate of service."""
        area = None
        while time > 0 and (area is None or crowd.mass > self.tolerance):
            taken, after, part = self._step(crowd, time, rate, speed, watching)
            time -= taken
            area = part if area is None else area.plus(part)
            if watching is Watching.ALL and time and after.distance(crowd) < self.tolerance:
                return after, area.plus(after, time)  # it has settled
            crowd = after
        return crowd, area or Crowd(crowd.servers, crowd.least, np.zeros((1, 1)))

    def _step(
        self, crowd: Crowd, time: float, rate: float, speed: float, watching: Watching
    ) -> tuple[float, Crowd, Crowd]:
        from waitline.maths.varying.uniformise import propagated

        everyone, most = watching is Watching.ALL, int(crowd.present[-1])
        spread = math.sqrt(-2 * math.log(self.tolerance))
        below = above = 12 + int(0.4 * spread * math.sqrt(most))
        while True:
            least = max(crowd.least - below, 0) if everyone else min(crowd.servers + 1, crowd.least)
            wide = crowd.padded(least, min(most + above * bool(rate), self.limit or 2**62))
            up, down, back, out = self._rates(wide, rate, speed, watching)
            # While the states that matter may soon be far fewer, the steps are short.
            shrinks = len(out) > 1 or not everyone
            steps = min(max(10**6 // out.size, 100), _MOST_STEPS // 20) if shrinks else _MOST_STEPS
            taken = min(time, steps / max(pace := float(out.max()), 1e-100))
            self._count(out.size * pace * taken)
            leaks = up[:, -1].copy(), down[:, 0] + back[:, 0]
            up[:, -1] = down[:, 0] = back[:, 0] = 0
            flat = (part.ravel() for part in (wide.chances, out, up, down, back))
            end, area = (
                a.reshape(out.shape) for a in propagated(*flat, out.shape[1] + 1, taken, spread)
            )
            high, low = (
                area[:, -1] @ leaks[0] > self.tolerance,
                area[:, 0] @ leaks[1] > self.tolerance,
            )
            if not (everyone and (high or low)):
                after = Crowd(crowd.servers, least, end / end.sum() if everyone else end)
                return taken, after.trimmed(self.tolerance / 100), Crowd(crowd.servers, least, area)
            above, below = above * (3 if high else 1), below * (3 if low else 1)

    def _rates(
        self, crowd: Crowd, rate: float, speed: float, watching: Watching
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Of one job more, of one fewer, of one fewer in excess, and of leaving each state."""
        up = np.full_like(crowd.chances, rate)
        if crowd.present[-1] == self.limit:
            up[:, -1] = 0
        back, down = crowd.busy * speed, crowd.queue * self.impatience
        out = up + down + back
        if watching is Watching.LAST:
            down = np.maximum(down - self.impatience, 0)
        down[0] += back[0]
        back[0] = 0
        if watching is not Watching.ALL:
            down *= crowd.queue > 1
        return up, np.asarray(down, float), np.asarray(back, float), out

    def _count(self, work: float) -> None:
        self._work += work + _A_CALL
        if self._work > _MOST_WORK:
            raise NoFormulaError("its chain is too large, or too slow to settle")
