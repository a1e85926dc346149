"""A replay that shares no code with waitline: exact, and all worked out afresh at every event."""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction


@dataclass(eq=False)
class Job:
    arrival: Fraction
    service: Fraction
    job_class: int = 1
    patience: Fraction | None = None
    position: int = 0
    age: Fraction = Fraction(0)
    busy: Fraction = Fraction(0)
    queued: Fraction = Fraction(0)
    share: Fraction = Fraction(0)
    start: Fraction | None = None
    departure: Fraction | None = None
    outcome: str = ""
    server: int | None = None

    @property
    def remaining(self):
        return self.service - self.age


class Whole:
    """Whole servers go to the lowest ranks, which are compared when a job comes or goes."""

    continuous = False

    def __init__(self, rank, preempt=False):
        self.rank, self.preempt = rank, preempt

    def assign(self, present, servers):
        def order(job):
            return self.rank(job), job.position

        while waiting := [job for job in present if not job.share]:
            best = min(waiting, key=order)
            running = [job for job in present if job.share]
            if len(running) == servers:
                worst = max(running, key=order)
                if not (self.preempt and self.rank(best) < self.rank(worst)):
                    return
                worst.share = 0
            best.server = min(set(range(servers)) - {job.server for job in running if job.share})
            best.share = 1

    def holds_for(self, present):
        return math.inf


class HoldingOut(Whole):
    """Each free server, the fastest first, goes to the job in the place that is listed for it."""

    def __init__(self, places):
        self.places = places

    def assign(self, present, servers):
        for server, place in enumerate(self.places):
            waiting = [job for job in present if not job.share]
            if len(waiting) >= place and server not in [job.server for job in present]:
                waiting[place - 1].share, waiting[place - 1].server = 1, server


class Shared:
    """The lowest ranks come first, and equals share. A rank rises at `slope` as a job is served."""

    continuous = True

    def __init__(self, rank, slope):
        self.rank, self.slope = rank, slope

    def assign(self, present, servers):
        for _, group in itertools.groupby(sorted(present, key=self.rank), key=self.rank):
            tier = list(group)
            for job in tier:
                job.share = min(Fraction(servers, len(tier)), 1)
            servers = max(servers - len(tier), 0)

    def holds_for(self, present):
        meetings = [
            (self.rank(b) - self.rank(a)) / (self.slope * (a.share - b.share))
            for a, b in itertools.permutations(present, 2)
            if self.rank(a) < self.rank(b) and self.slope * (a.share - b.share) > 0
        ]
        return min(meetings, default=math.inf)


class Pieces:
    """A rank made of straight pieces. `pieces(job)` lists each one's first age, rank and slope."""

    continuous = True

    def __init__(self, pieces):
        self.pieces = pieces

    def line(self, job):
        age, rank, slope = [piece for piece in self.pieces(job) if piece[0] <= job.age][-1]
        return rank + slope * (job.age - age), Fraction(slope)

    def assign(self, present, servers):
        def order(job):
            rank, slope = self.line(job)
            if behind := [piece for piece in self.pieces(job) if piece[0] < job.age]:
                age, base, rise = behind[-1]
                if rise > 0 and (top := base + rise * (job.age - age)) > rank:
                    return top, job.position  # it has climbed to a drop
            return rank, math.inf if slope > 0 else job.position

        for _, group in itertools.groupby(sorted(present, key=order), key=order):
            tier = sorted(group, key=self.line)
            while tier:  # the gentlest slope has the first claim on a whole server
                pace = [1 / self.line(job)[1] if len(tier) > 1 else 1 for job in tier]
                job = tier.pop(0)
                job.share = min(servers * Fraction(pace[0], sum(pace)), 1)
                servers -= job.share

    def holds_for(self, present):
        spans = [
            (age - job.age) / job.share
            for job in present
            for age, _, _ in self.pieces(job)
            if job.share and age > job.age
        ]
        for a, b in itertools.permutations(present, 2):
            (low, rise), (high, other) = self.line(a), self.line(b)
            if low < high and (closing := rise * a.share - other * b.share) > 0:
                spans.append((high - low) / closing)
        return min(spans, default=math.inf)


RULES = {
    "fcfs": Whole(lambda job: 0),
    "lcfs": Whole(lambda job: -job.position),
    "lcfs-pr": Whole(lambda job: -job.position, preempt=True),
    "sjf": Whole(lambda job: job.service),
    "ljf": Whole(lambda job: -job.service),
    "psjf": Whole(lambda job: job.service, preempt=True),
    "srpt": Whole(lambda job: job.remaining, preempt=True),
    "lrpt:share=no": Whole(lambda job: -job.remaining, preempt=True),
    "priority": Whole(lambda job: job.job_class),
    "priority:order=descending": Whole(lambda job: -job.job_class),
    "priority:preempt=resume": Whole(lambda job: job.job_class, preempt=True),
    "accumulating:rates=4,2,1": Whole(lambda job: -job.queued * 2 ** (3 - job.job_class)),
    "accumulating:rates=3,2,1:power=2": Whole(lambda job: job.queued**2 * (job.job_class - 4)),
    "accumulating:rates=-1,0,-3": Whole(lambda job: job.queued * (1, 0, 3)[job.job_class - 1]),
    "accumulating:rates=1,9,3:groups=1,2,2": Whole(
        lambda job: (job.job_class > 1, -job.queued * (1, 9, 3)[job.job_class - 1])
    ),
    "hrrn": Whole(lambda job: -job.queued / job.service if job.service else -math.inf),
    "edf:due=0.1,1,3:preempt=resume": Whole(
        lambda job: job.arrival + (Fraction(1, 10), 1, 3)[job.job_class - 1], preempt=True
    ),
    "priority:within=lcfs": Whole(lambda job: (job.job_class, -job.position)),
    "priority:preempt=resume:cap=99": Whole(lambda job: job.job_class, preempt=True),
    "ps": Shared(lambda job: 0, slope=0),
    "las": Shared(lambda job: job.age, slope=1),
    "lrpt": Shared(lambda job: -job.remaining, slope=1),
}


def replay(rows, rule, servers=1):
    """Each row holds a Job's first fields. Returns the finished jobs, in the same order.

    `servers` is a number, or a list of speeds, the fastest first.
    """
    speeds, servers = (servers, len(servers)) if isinstance(servers, list) else (None, servers)
    jobs = [Job(*row) for row in rows]
    expected = sorted(jobs, key=lambda job: job.arrival)
    for position, job in enumerate(expected):
        job.position = position
    present = []
    now = expected[0].arrival

    def dismiss(leaving, outcome):
        for job in leaving:
            job.departure, job.outcome = now, outcome
            present.remove(job)
        return leaving

    def pace(job):
        return job.share * (speeds[job.server] if speeds and job.share else 1)

    def done():
        return [job for job in present if job.share and job.remaining == 0]

    def tired():
        return [job for job in present if not job.share and job.queued == job.patience]

    while True:
        moved = dismiss(done(), "served")
        while expected and expected[0].arrival == now:
            moved = True
            present.append(expected.pop(0))
        while True:
            if moved or rule.continuous:
                rule.assign(present, servers)
            for job in present:
                if job.share and job.start is None:
                    job.start = now
            if not (moved := dismiss(done(), "served") or dismiss(tired(), "abandoned")):
                break
        if not (present or expected):
            return jobs
        span = min(
            rule.holds_for(present),
            *(job.arrival - now for job in expected[:1]),
            *(job.remaining / pace(job) for job in present if job.share),
            *(j.patience - j.queued for j in present if not j.share and j.patience is not None),
        )
        now += span
        for job in present:
            job.age += pace(job) * span
            job.busy += job.share * span
            job.queued += 0 if job.share else span
