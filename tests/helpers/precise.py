"""M/M/N+M by adding up the states of its birth-death chain, in 60 digits."""

import decimal
import functools
import itertools
from decimal import Decimal


@functools.cache
def _chain(servers, rate, theta):
    """With a mean service of 1: P(all busy), and the mean queue given that."""
    free, term = 0, Decimal(1)
    for present in range(servers, 0, -1):
        term *= present / rate
        free += term
    if not theta:
        load = rate / servers
        return 1 / (1 + free * (1 - load)), load / (1 - load)
    busy, queue, term = 1, 0, Decimal(1)
    for waiting in itertools.count(1):
        term *= rate / (servers + waiting * theta)
        busy, queue = busy + term, queue + waiting * term
        if term < queue * Decimal("1e-60"):
            break
    return busy / (busy + free), queue / busy


def priority(servers, rates, theta, preemptive):
    """P(all busy), and each class's mean wait and share served, by plain subtraction."""
    with decimal.localcontext(prec=60, Emax=10**8, Emin=-(10**8)):
        rates, theta = [Decimal(rate) for rate in rates], Decimal(theta)
        chains = [_chain(servers, total, theta) for total in itertools.accumulate(rates)]
        p_wait = chains[-1][0]
        queues = [0, *((busy if preemptive else p_wait) * queue for busy, queue in chains)]
        waits = [(b - a) / r for (a, b), r in zip(itertools.pairwise(queues), rates, strict=True)]
        return float(p_wait), [float(w) for w in waits], [float(1 - theta * w) for w in waits]
