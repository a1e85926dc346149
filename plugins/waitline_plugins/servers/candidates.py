"""What backfilling keeps: the waiting jobs by width, and the running ones by their ends."""

import math
from typing import Any, TypeAlias

import numpy as np

from waitline import Station
from waitline_plugins.common.types import Floats, Ints


class Candidates:
    """The waiting jobs. The first of a width that is short enough is found in O(log n).

    The jobs of each width are the leaves of a tree, in the order of the line. A node holds the
    least estimate among the waiting jobs below it. `kinds[:used]` are the widths that have any.
    """

    def __init__(self, station: Station, line: Ints, widths: Ints, planned: Floats) -> None:
        self.size = self.used = 0
        distinct, kind, counts = _kinds(widths)
        leaves = 1 << np.frexp(counts - 1)[1].astype(np.int64)
        firsts = np.cumsum(counts) - counts
        by_kind = line[np.argsort(kind[line], kind="stable")]
        place, leaf = np.empty((2, len(line)), np.int32)
        place[line] = np.arange(len(line))
        leaf[by_kind] = np.arange(len(line)) + np.repeat(leaves - firsts, counts)

        self.place = station.column(place)
        """Each job's place in the line."""
        self.planned = station.column(planned)
        self.width = station.column(distinct)
        self.kinds = station.ints(len(distinct))
        self._slot = station.ints(len(distinct))
        self._kind = station.column(kind.astype(np.int32))
        self._leaf = station.column(leaf)
        self._leaves = station.column(leaves)
        self._base = station.column(2 * (np.cumsum(leaves) - leaves))
        self._first = station.column(firsts - leaves)
        self._jobs = station.column(by_kind.astype(np.int32))
        self._least = station.column(np.full(2 * leaves.sum(), math.inf, planned.dtype))

    def holds(self, job: int) -> bool:
        return bool(self._least[self._base[self._kind[job]] + self._leaf[job]] < math.inf)

    def add(self, job: int) -> None:
        kind, least, planned = self._kind[job], self._least, self.planned[job]
        base, node = self._base[kind], self._leaf[job]
        if least[base + 1] == math.inf:
            self.kinds[self.used], self._slot[kind] = kind, self.used
            self.used += 1
        while node and planned < least[base + node]:
            least[base + node] = planned
            node >>= 1
        self.size += 1

    def remove(self, job: int) -> None:
        kind, least = self._kind[job], self._least
        base, node = self._base[kind], self._leaf[job]
        least[base + node] = rest = math.inf
        while node > 1:
            rest = min(rest, least[base + (node ^ 1)])
            node >>= 1
            if least[base + node] == rest:
                break
            least[base + node] = rest
        if least[base + 1] == math.inf:
            self.used -= 1
            last = self.kinds[self.used]
            self.kinds[self._slot[kind]], self._slot[last] = last, self._slot[kind]
        self.size -= 1

    def earlier(self, best: int, kind: int, longest: float) -> int:
        """Returns the earlier in line of `best` and the first job planned at most `longest`.

        That job is of the width `kind`. Here and in the result, -1 stands for no job.
        """
        least, base = self._least, self._base[kind]
        longest = min(longest, 1e300)
        if not least[base + 1] <= longest:
            return best
        node = 1
        while node < self._leaves[kind]:
            node = 2 * node + (least[base + 2 * node] > longest)
        job: int = self._jobs[self._first[kind] + node]
        return job if best < 0 or self.place[job] < self.place[best] else best


class ListedCandidates:
    """Candidates whose order is not known in advance, so a search looks at every job of the width.

    They stand by `place`, and by arrival among equals. The other members are those of `Candidates`.
    """

    def __init__(self, station: Station, ranks: Floats, widths: Ints, planned: Floats) -> None:
        self.size = 0
        distinct, kind, _ = _kinds(widths)
        self.place = station.column(ranks)
        self.planned = station.column(planned)
        self.width = station.column(distinct)
        self.used = len(distinct)
        self.kinds = station.column(np.arange(self.used))
        self._kind = station.column(kind.astype(np.int32))
        self._lines = station.lines(self.used)

    def holds(self, job: int) -> bool:
        return self._lines.holds(job)

    def add(self, job: int) -> None:
        self._lines.append(self._kind[job], job)
        self.size += 1

    def remove(self, job: int) -> None:
        self._lines.discard(job)
        self.size -= 1

    def earlier(self, best: int, kind: int, longest: float) -> int:
        job = self._lines.first(kind)
        while job >= 0:
            if self.planned[job] <= longest and (best < 0 or self._is_before(job, best)):
                best = job
            job = self._lines.behind(job)
        return best

    def _is_before(self, job: int, other: int) -> bool:
        place = self.place
        return bool(place[job] < place[other] or (place[job] == place[other] and job < other))


AnyCandidates: TypeAlias = Candidates | ListedCandidates


def put_in_order(waiting: list[int], line: Any, candidates: AnyCandidates) -> None:
    """Give the jobs in the heap `line` this order. The candidates must be of the listed kind."""
    for place, job in enumerate(waiting):
        candidates.place[job] = place
        line.discard(job)
        line.push(job, place)


def _kinds(widths: Ints) -> tuple[Ints, Ints, Ints]:
    """Returns the distinct widths, each job's index into them, and how many jobs have each."""
    if widths.max() >= 2**15:
        return np.unique(widths, return_inverse=True, return_counts=True)
    counts = np.bincount(widths)
    indices = (np.cumsum(counts > 0) - 1).astype(np.int16)  # short integers sort by radix
    return np.flatnonzero(counts), indices[widths], counts[counts > 0]


class Ends:
    """The running jobs by their planned ends, the latest first. A change takes O(jobs running)."""

    def __init__(self, station: Station) -> None:
        most = min(station.count, station.servers)
        self.size = 0
        self.job = station.ints(most)
        self.end = station.times(most)
        self.width = station.ints(most)

    def add(self, job: int, end: float, width: int) -> None:
        i = self.size
        while i and self.end[i - 1] < end:
            self._move(i - 1, i)
            i -= 1
        self.job[i], self.end[i], self.width[i] = job, end, width
        self.size += 1

    def remove(self, job: int) -> None:
        self.size -= 1
        found = self.size
        while self.job[found] != job:
            found -= 1
        for i in range(found, self.size):
            self._move(i + 1, i)

    def _move(self, source: int, target: int) -> None:
        self.job[target], self.end[target] = self.job[source], self.end[source]
        self.width[target] = self.width[source]
