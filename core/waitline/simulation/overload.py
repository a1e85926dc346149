"""Where the servers' time goes when more work arrives than they can do."""

import math
from fractions import Fraction

import numpy as np

from waitline.facade import inner
from waitline.model.shifts import servers_at
from waitline.results.run import Run
from waitline.results.station_figures import server_time
from waitline.simulation.memory import FEWEST_PERIODS
from waitline.types import Floats, Indices

_MOST_DOUBT = 0.01  # of the servers' time
_LOOKS = 2000
_LEAST_QUEUE = 100


def falls_behind(run: Run, varies: bool) -> bool:
    """Returns whether the queue grew all through `run`, by more than chance would explain.

    That shows an overload that no load foretells, as when a rule wastes work or packs jobs badly.
    In a model that `varies`, a queue may rightly grow for a part of each period.
    """
    arrival, setup = run.trace.arrival, inner(run).setup
    step = math.sqrt(len(arrival))
    if setup.limit or np.count_nonzero(run.departure > arrival[-1]) < max(3 * step, _LEAST_QUEUE):
        return False
    if varies and np.ptp(arrival) < FEWEST_PERIODS * (setup.period or math.inf):
        return False
    least = [part.min() for part in np.array_split(_present(run, arrival), 4)]
    return bool((np.diff(least) > step).all())


def starves(run: Run) -> bool:
    """Returns whether a full room keeps a few jobs for a good part of `run`, as lcfs does.

    A closed population that keeps the servers busy is like such a room.

    Those that came in the warm-up are not counted, and nobody who is counted takes their place.
    """
    if not (inner(run).setup.limit or inner(run).is_closed):
        return False
    waits = run.wait[run.wait > 0]
    longest = waits.max(initial=0)
    return bool(
        longest > np.ptp(run.trace.arrival) / 20 and longest * len(waits) > 10 * waits.sum()
    )


def _present(run: Run, times: Floats) -> Indices:
    came = np.searchsorted(run.trace.arrival, times, "right")
    return came - np.searchsorted(np.sort(run.departure), times, "right")


def _busy_if_never_idle(run: Run) -> float:
    setup, arrival = inner(run).setup, run.trace.arrival
    times = np.linspace(arrival.min(), arrival.max(), 2 * _LOOKS + 1)[1::2]
    shifts = setup.shifts or ((Fraction(0), setup.servers),)
    on_duty = np.array([servers_at(shifts, setup.period, Fraction(time)) for time in times], float)
    return float(np.minimum(_present(run, times), on_duty).sum() / (on_duty.sum() or 1))


def busy_shares(run: Run, never_idles: bool) -> dict[str | None, float | None]:
    """Returns the utilisation up to the last arrival: of each class, and of all jobs under None.

    The records do not tell how far an unfinished job had got by then. Where that leaves a class's
    figure in doubt, as when jobs share a server, it has none.
    """
    ticks, arrival = inner(run).ticks, run.trace.arrival
    taken = server_time(ticks, run.trace.width)
    end = arrival.max()
    available = float(inner(run).setup.time_on_duty(Fraction(arrival.min()), Fraction(end)))
    widths = 1 if run.trace.width is None else run.trace.width
    least = taken * (run.departure <= end)
    most = np.clip(np.nan_to_num(end - run.start) * widths, 0, taken)

    def share(rows: slice | Indices) -> float | None:
        low, high = float(least[rows].sum()), float(most[rows].sum())
        known = available > 0 and high - low <= 2 * _MOST_DOUBT * available
        return min((low + high) / 2 / available, 1.0) if known else None

    overall = share(slice(None))
    if overall is None and never_idles and run.trace.width is None:
        overall = _busy_if_never_idle(run)
    members = inner(run.trace).classes.members()
    shares: dict[str | None, float | None] = {None: overall}
    for name in run.trace.classes:
        rows = members.get(name, slice(0))
        shares[name] = overall if list(members) == [name] else share(rows)
    return shares
