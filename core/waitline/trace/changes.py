"""Traces that differ from a log's own in one way, and keep all else that it tells."""

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.facade import inner
from waitline.messages import argument
from waitline.model.overhead import Overhead
from waitline.time.times import read_times
from waitline.trace.trace import Trace, altered, with_log
from waitline.types import Floats, Indices, Options


def with_columns(trace: Trace, **columns: object) -> Trace:
    """Returns the same rows, with their logged waits and notes, and with these columns."""
    changed = altered(trace, **{"logged_wait": trace.logged_wait} | columns)
    return with_log(changed, inner(trace).log, trace.notes)


def as_servers_see_it(trace: Trace, overhead: Overhead) -> Trace:
    """Returns the trace with the overhead in each size, and in each estimate of one."""
    if not overhead:
        return trace
    if inner(trace).bursts:
        raise InputError(
            f"it is not known whether {argument('overhead')} comes with each burst or with each "
            "job; leave it out, and add it to the bursts"
        )
    times = inner(trace).times
    sizes = {name: times[name] for name in ("service", "estimate") if name in times}
    longer = {name: column.plus(overhead.total) for name, column in sizes.items()}
    held = with_columns(trace, logged_wait=None, **longer)
    return with_log(held, attrs.evolve(inner(trace).log, drawn={}), trace.notes)


def with_jobs(trace: Trace, rows: Indices, offsets: Floats) -> Trace:
    """Returns jobs like those of these rows, which come so long after the trace's first arrival.

    A row may be repeated. The logged waits no longer apply.
    """
    data, arrival = inner(trace), inner(trace).times["arrival"]
    columns: Options = {name: times.taken(rows) for name, times in data.times.items()}
    columns["arrival"] = arrival.at(offsets)
    if "deadline" in data.times:
        due = data.times["deadline"]
        columns["deadline"] = due.values[rows] + (offsets - arrival.offsets[rows])
        if columns["deadline"].min() < 0:  # before 1970
            lead = -int(columns["deadline"].min()) + 1
            later = read_times("deadline", columns["deadline"] + lead, instants=True, optional=True)
            columns["deadline"] = later.earlier(lead)
    if data.given_classes:
        columns["job_class"] = attrs.evolve(data.classes, codes=data.classes.codes[rows])
    if data.ids is not None:
        columns["id"] = trace.id[rows]
        added = np.arange(len(trace), len(rows))
        columns["id"][added] = [f"added {number + 1}" for number in range(len(added))]
    columns["columns"] = {name: column[rows] for name, column in data.columns.items()}
    columns["width"] = None if trace.width is None else trace.width[rows]
    columns["bursts"] = data.bursts and data.bursts.taken(rows)
    changed = Trace(model=trace.model, **columns)
    return with_log(changed, attrs.evolve(data.log, drawn={}), trace.notes)
