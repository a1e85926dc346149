"""Where the servers' time goes when more work arrives than they can do."""

import numpy as np

from waitline.data.run import Run
from waitline.facade import inner
from waitline.types import Indices

_MOST_DOUBT = 0.01  # of the servers' time


def busy_shares(run: Run) -> dict[str | None, float | None]:
    """The utilisation up to the last arrival: of each class, and of all jobs under None.

    The records do not tell how far an unfinished job had got by then. Where that leaves a class's
    figure in doubt, as when jobs share a server, it has none.
    """
    ticks, arrival = inner(run).ticks, run.trace.arrival
    taken = run.sojourn - run.wait + run.wasted * ticks.served
    end = arrival.max()
    available = run.servers * (end - arrival.min())
    least = taken * (run.departure <= end)
    most = np.clip(np.nan_to_num(end - run.start), 0, taken)

    def share(rows: slice | Indices) -> float | None:
        low, high = float(least[rows].sum()), float(most[rows].sum())
        known = available > 0 and high - low <= 2 * _MOST_DOUBT * available
        return min((low + high) / 2 / available, 1.0) if known else None

    # Until the last job has left, the servers stay as busy as they were.
    whole = float(taken.sum() / run.servers / (run.departure.max() - arrival.min()))
    overall = share(slice(None)) or min(whole, 1.0)
    members = inner(run.trace).classes.members()
    shares: dict[str | None, float | None] = {None: overall}
    for name in run.trace.classes:
        own = members.get(name, slice(0))
        shares[name] = overall if list(members) == [name] else share(own)
    return shares
