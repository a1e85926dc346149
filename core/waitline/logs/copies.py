"""Makes several jobs of each job of a trace. Importing this imports polars."""

from typing import Any

import attrs
import numpy as np
import polars as pl

from waitline.facade import inner
from waitline.logs.draft import Draft
from waitline.messages import Message, once
from waitline.time.times import Times, read_times
from waitline.trace.drawn import Drawn
from waitline.trace.filling import no_less_than
from waitline.trace.trace import Trace, with_log
from waitline.types import Floats, Indices, Options

MOST_JOBS = 5 * 10**7

_MOST_EXACT = 100_000  # jobs


def copies_of(trace: Trace, jobs: Indices, numbers: Indices, times: Options) -> Trace:
    """Returns a copy of each of `jobs`, which has these `times` and draws its own fills.

    `numbers` counts the copies of each job from 0, for their ids.
    """
    data = inner(trace)
    waits = None if trace.logged_wait is None else trace.logged_wait[jobs]
    given: Options = {name: column.taken(jobs) for name, column in data.times.items()} | times
    drawn = {role: attrs.evolve(d, rows=d.rows[jobs]) for role, d in data.log.drawn.items()}
    for role, draws in drawn.items():
        given[role] = _drawn_again(role, given[role], draws, waits)
    if data.given_classes:
        given["job_class"] = attrs.evolve(data.classes, codes=data.classes.codes[jobs])
    if data.ids is not None:
        ids = pl.Series(trace.id.tolist(), dtype=pl.String).gather(jobs)
        given["id"] = ids + "#" + pl.Series(numbers + 1).cast(pl.String)
    columns: dict[str, Any] = dict(data.given_columns)
    copied = Trace(
        columns={name: column[jobs] for name, column in columns.items()},
        width=None if trace.width is None else trace.width[jobs],
        bursts=data.bursts and data.bursts.taken(jobs),
        model=trace.model,
        logged_wait=waits,
        **given,
    )
    return with_log(copied, attrs.evolve(data.log, drawn=drawn))


def with_what_was_said(trace: Trace, draft: Draft) -> Trace:
    """Returns the copies with all that the draft has said, and with their draws counted anew."""
    log = inner(trace).log
    said = [m for m in once([*log.messages, *draft.sheet.messages]) if m.code != "drawn"]
    for role, drawn in log.drawn.items():
        spec = getattr(draft.reading, f"fill_{role}")
        source = spec if isinstance(spec, str) else "its distribution"
        text = (
            f"drew the {role} of {drawn.rows.sum():,} job(s) from {source}, with seed {drawn.seed}"
        )
        said.append(Message("drawn", "note", text))
    return with_log(trace, attrs.evolve(log, messages=tuple(said)))


def _drawn_again(role: str, times: Times, drawn: Drawn, waits: Floats | None) -> Times:
    """Returns the times with a draw for each copy, as a log with a row for each would get."""
    least = np.zeros(len(drawn.rows))
    if role == "patience" and waits is not None:
        least = np.nan_to_num(waits)
    rng = np.random.default_rng([drawn.seed, ("service", "patience").index(role)])
    values = times.exact() if len(least) <= _MOST_EXACT else times.values.copy()
    values[drawn.rows] = no_less_than(least[drawn.rows], drawn.law, rng)
    values = values.astype(float) if drawn.rows.all() else values
    return read_times(role, values, optional=role == "patience")
