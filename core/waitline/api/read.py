"""Reads a trace or a model, or draws the one from the other."""

from typing import Any

from waitline.errors import InputError, require_count
from waitline.messages import gathered, warn
from waitline.model.kendall import notation_in
from waitline.model.model import Model
from waitline.request.models import model_from
from waitline.request.traces import trace_from
from waitline.trace.sampling import Arrivals
from waitline.trace.trace import Trace, with_messages
from waitline.types import Source


def read_trace(source: Any, *, model: Model | Source | None = None, **options: Any) -> Trace:
    """Returns the trace in a log.

    The log is a path or a list of them, a bundled name, "-" for standard input, or a frame. A path
    may be that of a folder or an archive. The options are those of `waitline replay`, with
    `job_class` for --class. `bursts` may be a list of columns. The trace's `messages` say how
    it was read.
    """
    if isinstance(source, Trace):
        raise InputError("a trace is read from a path, or a pandas or polars frame, not Trace")
    return trace_from(source, options, model, [])


def read_model(path: Source | None = None, **described: Any) -> Model:
    """Returns the model in a TOML file, the bundled one of that name, or one in Kendall's notation.

    The keywords are the options that describe a model to the command: `rate`, `service`,
    `patience`, `bribe`, `scale_rates`, `servers`, `speeds`, `limit`, `shifts` and `period`; and
    those for jobs that come back, such as `timeout`, `retries`, `population` and `batch`.
    """
    notation = notation_in(path)
    if notation and notation.discipline:
        warn(
            "option-ignored",
            f"a model has no discipline, so the {notation.discipline} in {path} is ignored; give "
            "it to predict or simulate",
        )
    return model_from(path, described, [])


def sample(model: Model | Source, jobs: int, *, seed: int = 0, **described: Any) -> Trace:
    """Returns the first `jobs` arrivals of `model`, from time 0, or fewer if its rates end.

    Any timeouts and retries stay in the trace's `model`, where `replay` finds them. A closed class
    is refused, since its arrivals depend on the rule.
    """
    jobs = require_count("jobs", jobs, 1)
    with gathered() as said:
        trace = Arrivals(model_from(model, described, []), seed).between(0, jobs)
        if len(trace) < jobs:
            warn(
                "arrivals-end",
                f"the model's arrivals end after {len(trace):,} jobs; a period would repeat them",
            )
    return with_messages(trace, said) if said else trace
