"""Rows that each stand for several jobs, which arrive at one instant."""

import math

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.facade import inner
from waitline.logs.copies import MOST_JOBS, copies_of, with_what_was_said
from waitline.logs.draft import Draft
from waitline.messages import advice
from waitline.trace.trace import Trace
from waitline.types import Floats, Indices


def batch_sizes(draft: Draft) -> None:
    """Refuses a batch that is no whole number, and leaves out the rows whose batch is empty."""
    if "batch" not in draft.roles:
        return
    sheet, sizes = draft.sheet, _sizes(draft)
    column = draft.cells.frame[draft.roles["batch"]]
    cure = "give a whole number of jobs, 0 or more"
    sheet.refuse(
        ~((sizes >= 0) & (sizes < math.inf) & (sizes == np.floor(sizes))),
        lambda row: f"batch is {'missing' if column[row] is None else column[row]}; {cure}",
    )
    empty = sheet.good & (sizes == 0)
    if empty.any():
        sheet.good &= ~empty
        if not sheet.good.any():
            raise InputError(f"every batch is empty; name another column with {advice('batch')}")
        draft.note("rows-left-out", f"left out {empty.sum():,} row(s) whose batch is 0")


def in_batches(trace: Trace, draft: Draft, rows: Indices) -> Trace:
    """Returns each job as often as its batch says. `rows` has each job's row in the draft."""
    if "batch" not in draft.roles:
        return trace
    sizes = _sizes(draft)[rows]
    if sizes.sum() > MOST_JOBS:
        largest = f"{sizes.max():,.13g} at {draft.sheet.place(int(rows[sizes.argmax()]))}"
        raise InputError(
            f"its batches add up to {sizes.sum():,.13g} jobs, with {largest}, and the limit is "
            f"{MOST_JOBS:,}; keep fewer rows with {advice('where')}"
        )
    counts = sizes.astype(np.intp)
    jobs = np.repeat(np.arange(len(counts)), counts)
    numbers = np.arange(len(jobs)) - np.repeat(np.cumsum(counts) - counts, counts)
    arrival = inner(trace).times["arrival"]
    said = (
        f"each row is a batch of {draft.name('batch')} jobs, {len(jobs):,} in all, and a service "
        "is that of one job"
    )
    together = attrs.evolve(arrival.taken(jobs), axis=arrival.axis)
    draft.note("rows-expanded", said)
    return with_what_was_said(copies_of(trace, jobs, numbers, {"arrival": together}), draft)


def _sizes(draft: Draft) -> Floats:
    values = draft.cells.values(draft.roles["batch"])
    return values.floats if values.kind == "number" else np.full(draft.count, math.nan)
