"""Traces that differ from a log's own in one way, and keep all else that it tells."""

import attrs

from waitline.facade import inner
from waitline.model.overhead import Overhead
from waitline.trace.trace import Trace, altered, with_log


def with_columns(trace: Trace, **columns: object) -> Trace:
    """Returns the same rows, with their logged waits and notes, and with these columns."""
    changed = altered(trace, **{"logged_wait": trace.logged_wait} | columns)
    return with_log(changed, inner(trace).log, trace.notes)


def as_servers_see_it(trace: Trace, overhead: Overhead) -> Trace:
    """Returns the trace with the overhead in each size, and in each estimate of one."""
    if not overhead:
        return trace
    times = inner(trace).times
    sizes = {name: times[name] for name in ("service", "estimate") if name in times}
    longer = {name: column.plus(overhead.total) for name, column in sizes.items()}
    held = with_columns(trace, logged_wait=None, **longer)
    return with_log(held, attrs.evolve(inner(trace).log, drawn={}), trace.notes)
