"""Where the servers' time goes when more work arrives than they can do."""

from fractions import Fraction

import numpy as np

from waitline.data.run import Run
from waitline.data.station_figures import server_time, time_on_duty
from waitline.facade import inner
from waitline.types import Indices

_MOST_DOUBT = 0.01  # of the servers' time


def busy_shares(run: Run) -> dict[str | None, float | None]:
    """The utilisation up to the last arrival: of each class, and of all jobs under None.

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

    # Until the last job has left, the servers stay as busy as they were.
    whole = float(taken.sum()) / float(time_on_duty(inner(run)) or 1)
    overall = share(slice(None)) or min(whole, 1.0)
    members = inner(run.trace).classes.members()
    shares: dict[str | None, float | None] = {None: overall}
    for name in run.trace.classes:
        own = members.get(name, slice(0))
        shares[name] = overall if list(members) == [name] else share(own)
    return shares
