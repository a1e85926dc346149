"""The visits whose clients are still waiting, by when they will give up."""

from waitline.engine.columns import NEVER, Columns
from waitline.engine.heap import Heap
from waitline.engine.records import Records
from waitline.types import Time


class Timeouts:
    """If all have the same timeout, the oldest is always the first, and no heap is needed."""

    def __init__(self, columns: Columns, records: Records, by_class: list[Time]) -> None:
        self.least = NEVER
        """When the first will give up."""
        self._records = records
        self._by_class = by_class
        self._are_equal = bool(min(by_class) == max(by_class))
        self._heap = Heap(columns, 0 if self._are_equal else records.count)
        self._is_running = columns.ints(records.count, "int8")
        self._oldest = self._visits = 0

    def start(self, visit: int, group: int) -> None:
        """Starts the timeout of the latest visit, which is of this class."""
        time = self._records.now + self._by_class[group]
        if time == NEVER:
            return
        self._is_running[visit] = 1
        self._visits = visit + 1
        if not self._are_equal:
            self._heap.push(visit, time)
        self.least = min(self.least, time)

    def first(self) -> int:
        return self._oldest if self._are_equal else self._heap.first()

    def stop(self, visit: int) -> None:
        if not self._is_running[visit]:
            return
        self._is_running[visit] = 0
        if not self._are_equal:
            self._heap.discard(visit)
            self.least = self._heap.least()
        elif visit == self._oldest:
            while self._oldest < self._visits and not self._is_running[self._oldest]:
                self._oldest += 1
            self.least = NEVER
            if self._oldest < self._visits:
                self.least = self._records.arrival[self._oldest] + self._by_class[0]
