"""What a discipline is shown of a log, to fit its options to."""

import attrs

from waitline.types import Floats, Indices


@attrs.frozen(eq=False, kw_only=True)
class Choices:
    """Who was served while who waited, as pairs of jobs. There is at least one pair.

    Each array but `weight` has a row for each pair. Its first column is for the job that was
    started, and its second for one that was left waiting. Times are in the log's own unit.
    """

    classes: tuple[str, ...]
    class_index: Indices
    """Each job's class, as an index into `classes`."""
    waited: Floats
    """How long each job had waited when the choice was made."""
    service: Floats
    """It is NaN where the log does not tell, as for a caller who hung up."""
    width: Indices
    weight: Floats
    """A number for each pair. Those of the pairs of one choice add up to 1."""
