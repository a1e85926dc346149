"""Checks the columns that a reader has marked, in the rows that pass the filter."""

import numpy as np

from waitline.errors import InputError
from waitline.logs.draft import Draft
from waitline.messages import advice

_MOST_NAMED = 4  # queues


def unserved_jobs(draft: Draft) -> None:
    """Leaves out the jobs that gave up in the queue, unless an option supplies their service."""
    name, reading = (draft.sheet.table.roles or {}).get("unserved"), draft.reading
    if not name or reading.hung_up or reading.fill_service or "service" not in draft.times:
        return
    marked = (draft.cells.values(name).floats == 1) & draft.sheet.good
    rows = marked & np.isnan(draft.times["service"].floats)
    if not rows.any():
        return
    draft.sheet.good &= ~rows
    cure = advice("hung_up", f"{name} = 1")
    if not draft.sheet.good.any():
        raise InputError(
            f"every job left the queue unserved; add {cure} and {advice('fill_service')}"
        )
    draft.doubt(
        "unserved-left-out",
        f"left out {rows.sum():,} job(s) that gave up or timed out in the queue, so the demand is "
        f"understated; {cure} keeps them",
    )


def several_queues(draft: Draft) -> None:
    """Doubts a log whose jobs waited for different sets of servers."""
    name = (draft.sheet.table.roles or {}).get("queue")
    if not name:
        return
    column = draft.cells.frame[name].filter(draft.sheet.good).drop_nulls().alias("queue")
    counts = column.filter(column != "-").value_counts()
    counts = counts.sort("count", "queue", descending=[True, False])
    if counts.height < 2:
        return
    listed = ", ".join(f"{queue!r} ({count:,})" for queue, count in counts.head(_MOST_NAMED).rows())
    if counts.height > _MOST_NAMED:
        listed += ", ..."
    label = name if name.isidentifier() else f'"{name}"'
    busiest = counts["queue"][0].replace("'", "''")
    test = f"{label} = '{busiest}'"
    if draft.reading.where:
        test = f"({draft.reading.where}) and {test}"
    draft.doubt(
        "several-queues",
        f"its jobs are replayed as one queue, but {name!r} shows {counts.height:,}: {listed}; "
        f"pick one, as in {advice('where', test)}",
    )
