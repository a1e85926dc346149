"""From the times of many jobs to their figures."""

from typing import Any

import numpy as np

from waitline.facade import inner
from waitline.results.figures import P_ABANDON, P_LOST, P_TIMED_OUT, P_WAIT, SOJOURN, WAIT
from waitline.results.percentiles import Percents, as_fields, percentiles
from waitline.results.results import Measure, Summary
from waitline.time.times import pieces
from waitline.trace.trace import Trace
from waitline.types import Indices, Numbers, Options, Time


def summary_of(jobs: int, repeats: Time, span: Time, servers: int, known: Options) -> Summary:
    """Returns the `known` means over jobs, with the figures that follow from them.

    Time averages are over `span`. `repeats` is the service that served jobs had to do again: part
    of their wait, though they had a server then.
    """
    waited, abandoned, lost, timed_out = (
        round(jobs * (known[share.name] or 0)) for share in (P_WAIT, P_ABANDON, P_LOST, P_TIMED_OUT)
    )
    wait, sojourn = known[WAIT.name].mean, known[SOJOURN.name].mean
    queued = max(wait * jobs - repeats, 0 * wait)
    return Summary(
        jobs=jobs,
        served=jobs - abandoned - lost - timed_out,
        abandoned=abandoned,
        lost=lost,
        timed_out=None if known[P_TIMED_OUT.name] is None else timed_out,
        wait_given_wait=wait * jobs / waited if waited else None,
        queue_length=queued / span if span else None,
        utilisation=float((sojourn * jobs - queued) / span / servers) if span else None,
        **known,
    )


def measure_of(values: Numbers, more: Percents = ()) -> Measure:
    count = len(values)
    mean = values.sum() / count
    variance = sum(((values[part] - mean) ** 2).sum() for part in pieces(count)) / count
    figures: list[Any] = [mean, variance, *percentiles(values, more)]
    if values.dtype != np.dtype(object):
        figures = [float(figure) for figure in figures]
    return Measure(figures[0], variance=figures[1], max=figures[-1], **as_fields(figures[2:], more))


def logged_waits(trace: Trace, more: Percents = ()) -> dict[str | None, tuple[int, Measure]]:
    """Returns the number and the measure of the logged waits: by class, and of all under None."""
    if trace.logged_wait is None:
        return {}
    groups: list[tuple[str | None, slice | Indices]]
    groups = [(None, slice(None)), *inner(trace).classes.members().items()]
    found = {}
    for name, rows in groups:
        waits = trace.logged_wait[rows]
        waits = waits[waits == waits]
        if len(waits):
            found[name] = len(waits), measure_of(waits, more)
    return found
