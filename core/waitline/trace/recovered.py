"""The system for which a log's sizes were recovered from its jobs' whole times."""

from fractions import Fraction
from typing import NamedTuple

import attrs

from waitline.time.times import multiplied
from waitline.types import Floats

FEWEST = 100
"""With fewer jobs than this, only a negative size tells against a system."""


@attrs.frozen
class System:
    """A station that may have written a log."""

    servers: int
    shared: bool = False
    """Whether all who are present share the servers equally, or else are served in order."""
    lag: float = 0.0
    """How long after a job's logged end its server is free. Clean-up makes that more than 0, and
    time on a network makes it less."""

    @property
    def least_size(self) -> float:
        """The size of a job that holds its server for no time."""
        return -self.lag if self.lag < 0 else 0.0

    def scaled(self, factor: Fraction) -> "System":
        return attrs.evolve(self, lag=float(Fraction(repr(self.lag)) * factor))


class Stated(NamedTuple):
    """What the user has said of the log's own system."""

    servers: int | None = None
    shared: bool | None = None


@attrs.frozen(eq=False)
class Recovered:
    """How a trace's service was recovered. Its times are in the trace's unit."""

    sojourn: Floats
    """Each job's whole time, as it was logged."""
    tick: float
    """The step of the log's clock, or 0 if it has every digit."""
    stated: Stated
    system: System = System(1)
    rivals: tuple[System, ...] = ()
    """A few other systems that the log does not rule out."""
    rough: bool = False
    """Whether the stamps are too coarse to show who waited, so that the sizes were drawn."""
    seed: int = 0
    blurred: bool = False
    """Whether rounding is so large beside the sizes that the log cannot settle its system."""

    def scaled(self, factor: Fraction) -> "Recovered":
        """Returns the same record in another unit."""
        return attrs.evolve(
            self,
            sojourn=multiplied(self.sojourn, factor),
            system=self.system.scaled(factor),
            rivals=tuple(rival.scaled(factor) for rival in self.rivals),
            tick=self.tick * float(factor),
        )
