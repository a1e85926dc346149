"""How many jobs are present, and how many servers are at work, as time goes on."""

from fractions import Fraction

import attrs
import numpy as np

from waitline.model.station_setup import StationSetup
from waitline.results.run_data import RunData
from waitline.time.spells import under_way
from waitline.types import Floats, Indices

_LONG_IDLE = 1_000  # periods, from which shifts that meet no job are not listed


@attrs.frozen(eq=False)
class Areas:
    """Integrals over each cell. Those that a replay's records do not settle are None."""

    on_duty: Floats
    waiting: Floats | None
    busy: Floats | None
    """The time at work of the servers that are on duty."""
    overtime: Floats | None


def duty_steps(
    setup: StationSetup, origin: Fraction, marks: Floats, came: Floats, left: Floats
) -> tuple[Floats, Floats]:
    """Returns the times from `origin` at which the servers change, and their number from each on.

    They run from the first of the `marks` to the last. Where very many periods lie between two
    marks, and every job that `came` has `left`, one step has the mean number of those periods.
    """
    start, end = marks[0], marks[-1]
    if not setup.shifts:
        return np.array([start]), np.array([float(setup.servers)])
    period = setup.period
    zero = origin % period if period else origin
    times, counts = np.array([(time - zero, n) for time, n in setup.shifts], float).T
    if period:
        gaps = np.flatnonzero(np.diff(marks) > _LONG_IDLE * float(period))
        if len(gaps):
            gaps = gaps[under_way(came, left, marks[gaps]) == 0]
        all_times, all_counts = [], []
        for since, until in zip([start, *marks[gaps + 1]], [*marks[gaps], end], strict=True):
            rounds = np.arange(since // period - 2, until // period + 4) * float(period)
            all_times += [(rounds[:-1, None] + times).ravel(), rounds[-1:] + times[0]]
            all_counts += [np.tile(counts, len(rounds) - 1), np.array([setup.capacity])]
        times, counts = np.concatenate(all_times), np.concatenate(all_counts)
    first = max(int(np.searchsorted(times, start, "right")), 1)
    last = max(int(np.searchsorted(times, end)), first)
    return np.append(start, times[first:last]), counts[first - 1 : last]


def areas_of(data: RunData, widths: Indices | None, edges: Floats) -> Areas:
    """Returns a replay's integrals between some `edges`, which count from the first arrival."""
    ticks = data.of_stays
    clock = ticks.clock
    if data.visits and widths is not None:
        widths = widths[data.visits.row]
    came, began, left, waited = (
        np.asarray(clock.spans(times), float)
        for times in (
            clock.arrival,
            np.where(ticks.started, ticks.start, ticks.departure),
            ticks.departure,
            ticks.wait,
        )
    )
    times = np.unique(np.clip(np.concatenate([edges, came, began, left]), edges[0], edges[-1]))
    changes, counts = duty_steps(data.setup, clock.origin, times, came, left)
    if len(changes) > 1:
        times = np.union1d(times, changes)
    on_duty = counts[np.searchsorted(changes, times, "right") - 1]
    present, duty = under_way(came, left, times), _integrals(on_duty, times, edges)
    uninterrupted = np.allclose(began - came, waited, rtol=1e-9, atol=1e-12 * left.max())
    if uninterrupted:
        serving = held = under_way(began, left, times)
        if widths is not None:
            held = under_way(began, left, times, clock.by_arrival(widths))
    elif data.fills_servers and widths is None:
        serving = held = np.minimum(present, on_duty)
    else:
        return Areas(duty, None, None, None)
    parts = present - serving, np.minimum(held, on_duty), np.maximum(held - on_duty, 0)
    return Areas(duty, *(_integrals(part, times, edges) for part in parts))


def _integrals(levels: Floats | Indices, times: Floats, edges: Floats) -> Floats:
    """Returns the area between each two edges, every one of which is among the times.

    Each level holds from its time until the next.
    """
    cells = np.searchsorted(edges, times[:-1], "right") - 1
    return np.bincount(cells, levels[:-1] * np.diff(times), len(edges) - 1).astype(float)
