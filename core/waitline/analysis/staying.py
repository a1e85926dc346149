"""Inferred staff stay on for a what-if's longer line.

Where a log has nobody left to serve, it cannot show whether its servers left. A what-if with more
work may still have a line then, and that should not wait until the next day.
"""

import attrs
import numpy as np

from waitline.analysis.any_replay import replay_of
from waitline.facade import inner
from waitline.messages import muted, note
from waitline.model.station_setup import StationSetup
from waitline.request.replays import Case, ReplayRequest
from waitline.types import Indices


def staying_throughout(request: ReplayRequest, case: Case) -> StationSetup:
    """Returns the case's station, with the staff staying through every step that was emptied."""
    inferred = request.inferred
    if not inferred or request.has_the_log_s_demand(case):
        return case.setup
    return _with_servers(request, case, inferred.staying(inferred.servers))


def staying_as_needed(request: ReplayRequest, case: Case) -> StationSetup:
    """Returns the same, but with the staff staying only for the steps in which jobs would wait."""
    inferred, throughout = request.inferred, staying_throughout(request, case)
    if not inferred or throughout == case.setup:
        return case.setup
    with muted():
        run = replay_of(request.trace, case.rule, throughout, seed=request.seed).finish()
    visits = inner(run).visits
    if visits:
        run = visits.as_jobs()
    grid, arrival = inferred.grid, inner(run.trace).times["arrival"]
    came = arrival.offsets + float(arrival.origin - grid.origin)
    firsts, lasts = grid.cells_of(came), grid.cells_of(came + run.wait)
    cells = len(grid.cells) + 1
    waiting = np.cumsum(
        np.bincount(firsts, minlength=cells) - np.bincount(lasts + 1, minlength=cells)
    )
    needed = grid.pooled(waiting[:-1] > 0) > 0
    servers = np.where(needed, inferred.staying(inferred.servers), inferred.servers)
    steps = np.count_nonzero(servers > inferred.servers)
    if not steps:
        return case.setup
    note(
        "staff-stay",
        f"under {case.rule.label}, jobs still wait in {steps:,} step(s) in which the log has "
        "nobody left to serve; the staff is taken to stay until they are served",
    )
    return _with_servers(request, case, servers)


def _with_servers(request: ReplayRequest, case: Case, servers: Indices) -> StationSetup:
    assert request.inferred
    shifts = request.inferred.shifts_of(servers)
    return request.with_changes(
        case, attrs.evolve(request.cases[0].setup, servers=None, shifts=shifts)
    )
