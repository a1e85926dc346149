"""Refuses retries that would never end."""

from collections.abc import Sequence

import numpy as np

from waitline.engine.returns.drawn import constant_of
from waitline.engine.returns.loop import ReturnLoop
from waitline.errors import EndlessRetriesError, InputError
from waitline.facade import inner
from waitline.messages import advice, argument
from waitline.model.clients import Clients
from waitline.model.station_setup import StationSetup
from waitline.time.clock import Clock
from waitline.trace.trace import Trace

# So many retries in a row may come to nothing: in all, and for each job that is under way.
_MOST_FRUITLESS = 100_000, 100
_MOST_VISITS = 2 * 10**7, 20  # in all, and for each burst
_MOST_EXACT_VISITS = 100_000
_MOST_ERROR = 1e-5  # of the mean service
_ROOM = 1 + 1e-12  # for rounding


def require_an_end(trace: Trace, setup: StationSetup, clients: Sequence[Clients]) -> None:
    """Refuse, before any work, clients who would plainly retry for ever."""
    if not any(client.never_give_up for client in clients):
        return
    data = inner(trace)
    longest = trace.service
    if data.bursts:
        longest = np.maximum.reduceat(data.bursts.sizes.values, data.bursts.firsts)
    quickest = longest / max(setup.speeds or [1]) + setup.overhead.before
    for code, client in enumerate(clients):
        if not client.never_give_up:
            continue
        if setup.limit and (constant_of(client.backoff) == 0 or client.max_backoff == 0):
            raise EndlessRetriesError(
                "a job that finds the room full would retry for ever at that very instant; give "
                f"a {argument('backoff')} above 0, or a number for {argument('retries')}"
            )
        hopeless = (data.classes.codes == code) & (quickest > (client.timeout or np.inf) * _ROOM)
        if hopeless.any():
            row = int(np.argmax(hopeless))
            raise EndlessRetriesError(
                f"row {row + 1} (job {trace.id[row]}) takes {quickest[row]:.6g}, which is longer "
                f"than the timeout of {client.timeout:.6g}, so it would retry for ever; give a "
                f"longer {argument('timeout')}, or a number for {argument('retries')}"
            )


def require_headway(loop: ReturnLoop, steps: int, label: str) -> None:
    """Refuse to make more room for a loop that is full, if its retries show no end."""
    under_way, exact = loop.sent - loop.ended, loop.records.exact
    cure = (
        f"give a lower number for {argument('retries')}, a longer {argument('backoff')}, or "
        f"{advice('backoff_growth', 2)}"
    )
    fewest = _MOST_FRUITLESS[0] // 40 if exact else _MOST_FRUITLESS[0]
    if loop.fruitless > max(fewest, _MOST_FRUITLESS[1] * under_way):
        raise EndlessRetriesError(
            f"under {label}, {loop.fruitless:,} retries in a row came to nothing, so "
            f"{under_way:,} job(s) may retry for ever; {cure}"
        )
    if loop.records.count >= most_visits(steps, exact):
        raise EndlessRetriesError(
            f"under {label}, the jobs make over {loop.records.count:,} attempts, which is the most "
            f"that {'an exact' if exact else 'a'} replay holds; {cure}"
        )


def require_precision(clock: Clock, end: float, label: str) -> None:
    """Refuse a replay whose returns came so late that floats no longer tell its times apart."""
    error = end * clock.rounding
    if error <= (0.25 if clock.whole else 0) or end <= 2 * clock.arrival[-1]:
        return
    if error > _MOST_ERROR * clock.service.mean() > 0:
        raise InputError(
            f"under {label}, jobs come back as late as {end / clock.scale:.3g} after the first "
            "arrival, where floats can no longer count a service; give a "
            f"{argument('max_backoff')}, fewer {argument('retries')}, or {advice('exact', True)}"
        )


def most_visits(steps: int, exact: bool) -> int:
    return _MOST_EXACT_VISITS if exact else max(_MOST_VISITS[0], _MOST_VISITS[1] * steps)
