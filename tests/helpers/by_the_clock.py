"""Naive replays of whole-number traces, one unit of time after another.

Each takes rows of arrival, service and class in order of arrival, and returns the departures.
"""

import itertools
import math

from hypothesis import strategies as st

JOBS = st.lists(
    st.tuples(st.integers(0, 25), st.integers(1, 6), st.integers(1, 3)), min_size=4, max_size=10
).map(lambda rows: sorted(rows, key=lambda row: row[0]))


def round_robin(rows, quantum, servers):
    left, line, running, departure = [row[1] for row in rows], [], {}, {}
    for now in itertools.count():
        line += [job for job, row in enumerate(rows) if row[0] == now]
        for job in sorted(running):
            if left[job] == 0:
                departure[job] = now
                del running[job]
            elif running[job] == quantum:
                line.append(job)
                del running[job]
        if len(departure) == len(rows):
            return [departure[job] for job in sorted(departure)]
        while line and len(running) < servers:
            running[line.pop(0)] = 0
        for job in running:
            running[job] += 1
            left[job] -= 1
    raise AssertionError


def priority(rows, servers, head=0, tail=0, distance=1, cap=math.inf, drop=False):
    """Progress under `head` is lost. Also returns each job's wasted service."""
    age, stops, wasted = ([0] * len(rows) for _ in range(3))
    waiting, running, departure = set(), set(), {}

    def order(job):
        return rows[job][2], job

    for now in itertools.count():
        departure |= {job: now for job in running if age[job] == rows[job][1]}
        running -= set(departure)
        waiting |= {job for job, row in enumerate(rows) if row[0] == now}
        while waiting:
            best = min(waiting, key=order)
            if len(running) == servers:
                victims = [
                    job
                    for job in running
                    if rows[job][2] - rows[best][2] >= distance
                    and rows[job][1] - age[job] > tail
                    and (drop or stops[job] < cap)
                ]
                if not victims:
                    break
                running.remove(victim := max(victims, key=order))
                stops[victim] += 1
                if stops[victim] > cap or age[victim] < head:
                    wasted[victim] += age[victim]
                    age[victim] = 0
                if stops[victim] > cap:
                    departure[victim] = now
                else:
                    waiting.add(victim)
            waiting.remove(best)
            running.add(best)
        if len(departure) == len(rows):
            return [departure[job] for job in sorted(departure)], wasted
        for job in running:
            age[job] += 1
    raise AssertionError


def polling(rows, visits, switchovers):
    now, departure = 0, {}

    def waiting(stop):
        here = [job for job, row in enumerate(rows) if row[2] == stop + 1 and row[0] <= now]
        return [job for job in here if job not in departure]

    for stop in itertools.cycle(range(3)):
        batch = waiting(stop)[: 1 if visits[stop] == "limited" else None]
        while batch:
            job = batch.pop(0)
            departure[job] = now = now + rows[job][1]
            if visits[stop] == "exhaustive":
                batch = waiting(stop)
        if len(departure) == len(rows):
            return [departure[job] for job in sorted(departure)]
        now += switchovers[stop]
    raise AssertionError
