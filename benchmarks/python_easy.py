"""EASY backfilling as one would write it in plain Python."""

import heapq
import math


def easy(
    arrival: list[float], size: list[float], width: list[int], estimate: list[float], free: int
) -> list[float]:
    """The departures of jobs that are in order of arrival, on `free` servers."""
    departure = [0.0] * len(arrival)
    finishing: list[tuple[float, int]] = []
    planned: dict[int, float] = {}
    line: list[int] = []
    coming = 0

    def start(job: int, now: float) -> int:
        departure[job], planned[job] = now + size[job], now + estimate[job]
        heapq.heappush(finishing, (departure[job], job))
        return width[job]

    while coming < len(arrival) or finishing:
        now = arrival[coming] if coming < len(arrival) else math.inf
        now = min(now, finishing[0][0]) if finishing else now
        while finishing and finishing[0][0] <= now:
            job = heapq.heappop(finishing)[1]
            free += width[job]
            del planned[job]
        while coming < len(arrival) and arrival[coming] <= now:
            line.append(coming)
            coming += 1
        while line and width[line[0]] <= free:
            free -= start(line.pop(0), now)
        if len(line) < 2 or not free:
            continue
        spare, shadow = free - width[line[0]], now
        for job in sorted(planned, key=planned.__getitem__):
            if spare >= 0 and planned[job] > shadow:
                break
            spare, shadow = spare + width[job], max(shadow, planned[job])
        for job in line[1:]:
            in_time = now + estimate[job] <= shadow
            if width[job] <= free and (in_time or width[job] <= spare):
                spare -= 0 if in_time else width[job]
                free -= start(job, now)
                line.remove(job)
    return departure
