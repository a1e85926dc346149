"""A few jobs that leave one server in the state that a long history did."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from waitline.analysis.replay import Replay
from waitline.engine.scheduler import SharingScheduler
from waitline.facade import inner
from waitline.ranks.schedulers.linear import NonPreemptive
from waitline.results.run import Run
from waitline.trace.sampled_rows import Columns
from waitline.types import Indices

Carrier: TypeAlias = Callable[[Run, int, Callable[[Indices], Columns]], Columns]
"""Returns the jobs to carry, given a run, how many have come, and a way to get columns."""

_HANDLED = {"speeds", "patience"}


def carrier_for(replay: Replay) -> Carrier | None:
    """Returns a way to carry the state of this replay into the next, if there is one."""
    if not replay.features <= _HANDLED:
        return None
    kind = type(replay.loop.scheduler)
    if kind is SharingScheduler:
        return _sharers
    return _waiting if kind is NonPreemptive and not replay.draws_ranks else None


def _waiting(run: Run, cut: int, columns: Callable[[Indices], Columns]) -> Columns:
    """Returns the job in service, made to come first and end as it did, and those who wait."""
    present = np.flatnonzero(run.departure[:cut] >= run.arrival[cut - 1])
    served = present[np.nanargmin(run.start[present])]  # those who abandon have no start
    jobs = columns(np.append(served, present[present != served]))
    jobs["arrival"][0] = max(jobs["arrival"].min() - run.service.mean(), 0)
    (speed,) = inner(run).setup.speeds or (1,)
    jobs["service"][0] = (run.departure[served] - jobs["arrival"][0]) * speed
    return jobs


def _sharers(run: Run, cut: int, columns: Callable[[Indices], Columns]) -> Columns:
    """Returns the jobs present, made to come together with the service that each has left."""
    now = run.arrival[cut - 1]
    present = np.flatnonzero(run.departure[:cut] >= now)
    times = np.concatenate([run.departure[present], run.departure[cut:], run.arrival[cut:]])
    order = np.argsort(times, kind="stable")
    changes = np.where(order < len(times) - len(run.arrival[cut:]), -1, 1)
    sharers = np.maximum(len(present) + np.cumsum(changes) - changes, 1)
    served = np.empty(len(times))  # from now on, to a job that stays
    served[order] = np.cumsum(np.diff(times[order], prepend=now) / sharers)
    return columns(present) | {
        "arrival": np.full(len(present), now),
        "service": served[: len(present)],
    }
