"""Logs of stations whose rule is known, written by plain code that shares nothing with waitline."""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from waitline import Trace


@dataclass
class Job:
    came: float
    size: float
    kind: str
    patience: float
    luck: float
    desk: str
    began: float = math.nan
    served: bool = False


def jobs_for(seed, count, servers, kinds="1", patience=math.inf, load=0.9):
    """Returns Poisson jobs with a mean size of 100."""
    rng = np.random.default_rng(seed)
    columns = (
        np.cumsum(rng.exponential(100 / load / servers, count)),
        1 + rng.exponential(99, count),
        rng.choice(list(kinds), count),
        patience * rng.exponential(1, count),
        rng.random(count),
        rng.choice(["east", "west", "north"], count),
    )
    return list(map(Job, *(column.tolist() for column in columns)))


def served(jobs, key, servers, ringing=lambda job: 0):
    """Whenever a server is free, it takes the waiting job with the least `key(job, now)`."""
    free, line, coming = [0.0] * servers, [], list(reversed(jobs))
    while coming or line:
        now = max(free[0], (line[0] if line else coming[-1]).came, line[-1].came if line else 0)
        while coming and coming[-1].came <= now:
            line.append(coming.pop())
        for job in line:
            job.began = job.came + job.patience
        line = [job for job in line if job.began >= now]
        if line:
            job = line.pop(min(range(len(line)), key=lambda i: key(line[i], now)))
            job.began, job.served = now + ringing(job), True
            heapq.heapreplace(free, job.began + job.size)
    return jobs


def columns_of(jobs, clock=math.floor):
    """Returns what a switch writes, by default in whole seconds."""
    return {
        "arrival": [clock(job.came) for job in jobs],
        "class": [job.kind for job in jobs],
        "wait": [clock(job.began) - clock(job.came) for job in jobs],
        "service": [job.served * (clock(job.began + job.size) - clock(job.began)) for job in jobs],
        "outcome": ["ok" if job.served else "gone" for job in jobs],
        "desk": [job.desk for job in jobs],
        "ticket": list(range(len(jobs))),
    }


def trace_of(jobs, clock=math.floor):
    log = columns_of(jobs, clock)
    others = {name: log[name] for name in ("outcome", "desk", "ticket")}
    arguments = {"columns": others, "logged_wait": log["wait"]}
    return Trace(log["arrival"], log["service"], log["class"], **arguments)


def in_order(job, now):
    return job.came


def by_class(*order):
    return lambda job, now: order.index(job.kind)


def with_dues(**dues):
    return lambda job, now: job.came + dues[job.kind]


def with_rates(**rates):
    return lambda job, now: (job.came - now) * rates[job.kind]


def at_random(seed):
    rng = np.random.default_rng(seed)
    return lambda job, now: rng.random()
