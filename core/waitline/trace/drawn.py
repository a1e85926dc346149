"""The times that a log lacks, and that were drawn at random in their place."""

import attrs

from waitline.distributions.base import Distribution
from waitline.types import Flags


@attrs.frozen(eq=False)
class Drawn:
    """The drawn values of one column."""

    rows: Flags
    law: Distribution | None
    """What they were drawn from. It is None if that was estimated from the other jobs."""
    seed: int
    factor: float = 1.0
    """It puts a draw from `law` into the trace's unit."""
