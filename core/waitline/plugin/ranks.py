"""Chooses the scheduler for a rank."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from waitline.data.times import to_fraction
from waitline.engine.ranked import Preempting, Ranked
from waitline.engine.rising import Rising
from waitline.engine.station import Scheduler, Station
from waitline.errors import PluginError
from waitline.plugin.aging import Aging
from waitline.plugin.jobs import Jobs


def scheduler_for(
    rank: Any, station: Station, jobs: Jobs, preemptive: bool, continuous: bool
) -> Scheduler:
    base, slope = (rank.base, rank.slope) if isinstance(rank, Aging) else (rank, 0)
    keys = _keys(base, jobs)
    if not preemptive:
        return Ranked(station, station.column(keys))
    if slope == 0:
        return Preempting(station, station.column(keys), 0)
    # Rescaled so that a tick of service moves a rank by one.
    clock = jobs._clock
    factor = to_fraction(clock.scale) / abs(slope)
    if factor != 1:
        keys = keys * (factor if clock.exact else float(factor))
    column = station.column(clock.snapped(keys, keys))
    if slope > 0 and continuous:
        return Rising(station, column)
    return Preempting(station, column, 1 if slope > 0 else -1)


def _keys(base: Any, jobs: Jobs) -> NDArray[Any]:
    try:
        keys = np.broadcast_to(base, len(jobs))
        floats = keys.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise PluginError("has a rank that is not one number for each job") from None
    if np.isnan(floats).any():
        row = jobs._clock.by_arrival(np.arange(len(jobs)))[np.argmax(np.isnan(floats))]
        raise PluginError(f"gives row {row + 1} a rank that is not a number")
    if not jobs._clock.exact:
        return floats
    return np.array([to_fraction(key + 0) for key in keys.tolist()], dtype=object)
