"""Draws a trace from a model."""

import os
import warnings

from waitline.data.model import Model
from waitline.data.sampling import Arrivals
from waitline.data.trace import Trace
from waitline.errors import WaitlineWarning, require_count
from waitline.files.model_file import model_from_name


def sample(model: Model | str | os.PathLike[str], jobs: int, *, seed: int = 0) -> Trace:
    """The first `jobs` arrivals of `model`, from time 0. They may end sooner, if its rates do."""
    trace = Arrivals(model_from_name(model), seed).between(
        0, jobs := require_count("jobs", jobs, 1)
    )
    if len(trace) < jobs:
        message = f"the model's arrivals end after {len(trace):,} jobs; a period would repeat them"
        warnings.warn(message, WaitlineWarning, stacklevel=2)
    return trace
