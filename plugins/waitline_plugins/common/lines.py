"""Waiting lines for schedulers that compile."""

from waitline import Station


class Lines:
    """Several lines of jobs. A job is in at most one, and every change takes O(1)."""

    def __init__(self, station: Station, lines: int) -> None:
        # Each line is a ring through a node of its own. Job j is node `lines + j`.
        self.size = 0
        self._lines = lines
        self._next = station.ints(lines + station.count)
        self._back = station.ints(lines + station.count)
        self._present = station.ints(station.count)
        for line in range(lines):
            self._next[line] = self._back[line] = line

    def first(self, line: int) -> int:
        """The job at the front, or a negative number if the line is empty."""
        return self._next[line] - self._lines

    def holds(self, job: int) -> bool:
        return self._present[job] == 1

    def append(self, line: int, job: int) -> None:
        self._link(self._back[line], job)

    def prepend(self, line: int, job: int) -> None:
        self._link(line, job)

    def insert(self, job: int, behind: int) -> None:
        self._link(self._lines + behind, job)

    def discard(self, job: int) -> None:
        if self._present[job]:
            self._present[job] = 0
            self.size -= 1
            back, following = self._back[self._lines + job], self._next[self._lines + job]
            self._next[back], self._back[following] = following, back

    def _link(self, back: int, job: int) -> None:
        node, following = self._lines + job, self._next[back]
        self._next[back] = self._back[following] = node
        self._back[node], self._next[node] = back, following
        self._present[job] = 1
        self.size += 1
