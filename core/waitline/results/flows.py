"""The attempts, the jobs served and the work done in each stretch of a replay with clients."""

import attrs
import numpy as np

from waitline.results.occupancy import areas_of
from waitline.results.run_data import RunData, Ticks
from waitline.results.states import SERVED
from waitline.types import Floats, Indices, Numbers


@attrs.frozen(eq=False)
class Flows:
    """Totals between each two edges. What happens at an edge belongs to the later stretch."""

    jobs: Floats
    """The new jobs that arrive."""
    attempts: Floats
    """The first attempts and the retries that arrive."""
    served: Floats
    """The jobs that end with their clients served."""
    useful: Floats
    """The servers' time that goes to those jobs' successful attempts."""
    wasted: Floats
    """The rest of the servers' time at work."""
    is_estimated: bool
    """Whether some service was interrupted, so that it is not known just when it was done."""


def flows_of(data: RunData, widths: Indices | None, edges: Floats) -> Flows:
    """Returns a replay's totals between some `edges`, which count from the first arrival."""
    visits, jobs = data.visits, data.ticks
    assert visits
    station = visits.ticks
    came, left = _times(station, station.clock.arrival), _times(station, station.departure)
    began = np.where(station.started, _times(station, station.start), left)
    in_service = np.maximum(left - came - _times(station, station.wait), 0)
    is_useful = (visits.heard == SERVED) & jobs.served[visits.row]
    useful, wasted = in_service * is_useful, in_service * ~is_useful
    if station.wasted is not None:  # a visit that was served has its lost progress in its wait
        wasted = wasted + _times(station, station.wasted) * (station.outcome == SERVED)
    is_estimated = not np.allclose(left - began, in_service, rtol=1e-9, atol=1e-12 * left.max())
    servers = 1 if widths is None else widths[visits.row]
    useful, wasted = (_spread(work * servers, began, left, edges) for work in (useful, wasted))
    if is_estimated:
        useful, wasted = _fitted(useful, wasted, data, widths, edges)
    return Flows(
        jobs=_counts(_times(jobs, jobs.clock.arrival), edges),
        attempts=_counts(came[(visits.burst == 0) | (visits.attempt > 1)], edges),
        served=_counts(_times(jobs, jobs.departure)[jobs.outcome == SERVED], edges),
        useful=useful,
        wasted=wasted,
        is_estimated=is_estimated,
    )


def _times(ticks: Ticks, column: Numbers) -> Floats:
    return np.asarray(ticks.clock.spans(column), float)


def _counts(times: Floats, edges: Floats) -> Floats:
    places = np.searchsorted(edges, times, "right")
    return np.bincount(places, minlength=len(edges) + 1)[1:-1].astype(float)


def _spread(work: Floats, began: Floats, left: Floats, edges: Floats) -> Floats:
    """Returns the work between each two edges, if each visit's is done at an even pace."""
    has_work = (work > 0) & (left > began)
    began, left = began[has_work], left[has_work]
    pace = work[has_work] / (left - began)
    count = len(edges) + 1
    bounds = np.concatenate([[-np.inf], edges, [np.inf]])
    firsts, lasts = np.searchsorted(edges, began, "right"), np.searchsorted(edges, left, "left")
    totals = np.bincount(firsts, pace * (np.minimum(left, bounds[firsts + 1]) - began), count)
    crosses = lasts > firsts
    firsts, lasts, pace = firsts[crosses], lasts[crosses], pace[crosses]
    totals = totals + np.bincount(lasts, pace * (left[crosses] - bounds[lasts]), count)
    changes = np.bincount(firsts + 1, pace, count) - np.bincount(lasts, pace, count)
    # The count keeps the rounding of a running sum out of the stretches that have no work.
    is_spanned = (
        np.cumsum(np.bincount(firsts + 1, None, count) - np.bincount(lasts, None, count)) > 0
    )
    throughout = np.cumsum(changes) * is_spanned
    return np.asarray(totals[1:-1] + throughout[1:-1] * np.diff(edges), float)


def _fitted(
    useful: Floats, wasted: Floats, data: RunData, widths: Indices | None, edges: Floats
) -> tuple[Floats, Floats]:
    """Returns estimates of the two that add up to the time at work, where that is known."""
    areas = areas_of(data, widths, edges)
    if areas.busy is None or areas.overtime is None:
        return useful, wasted
    total = useful + wasted
    factor = np.divide(areas.busy + areas.overtime, total, out=0 * total, where=total > 0)
    return useful * factor, wasted * factor
