"""Priority queues that no item leaves but by `pop`, and that are the faster for it."""

import numpy as np

from waitline.engine.columns import NEVER, Columns
from waitline.types import Time

MOST_LINES = 12
_ROOT = 6


class WideHeap:
    """Least key first, then least item.

    A node has four children, and an entry's key and item lie side by side, so a level of a long
    queue costs one miss of the cache, and there are half as many as in a `Heap`.
    """

    def __init__(self, columns: Columns, capacity: int) -> None:
        self.size = 0
        # Entry i is at 2 * i + _ROOT, which puts each four children on one line of the cache. The
        # three entries after the last are beyond any key and item.
        self._cells = columns.sparse.times(2 * capacity + _ROOT + 8)
        self._cells[_ROOT : _ROOT + 8] = [NEVER] * 8

    def push(self, item: int, key: Time) -> None:
        hole = 2 * self.size + _ROOT
        self.size += 1
        self._cells[hole + 6] = self._cells[hole + 7] = NEVER
        self._rise(hole, key, float(item))

    def pop(self) -> int:
        cells = self._cells
        first = cells[_ROOT + 1]
        self.size -= 1
        end = 2 * self.size + _ROOT
        key, item = cells[end], cells[end + 1]
        cells[end] = cells[end + 1] = NEVER
        if self.size:
            hole, child = _ROOT, _ROOT + 2
            while child < end:
                best = self._better(
                    self._better(child, child + 2), self._better(child + 4, child + 6)
                )
                cells[hole], cells[hole + 1] = cells[best], cells[best + 1]
                hole, child = best, 4 * best - 16
            self._rise(hole, key, item)
        return int(first)

    def _better(self, a: int, b: int) -> int:
        cells = self._cells
        left, right = cells[a], cells[b]
        return a + (b - a) * ((right < left) | ((right == left) & (cells[b + 1] < cells[a + 1])))

    def _rise(self, hole: int, key: Time, item: float) -> None:
        cells = self._cells
        while hole > _ROOT:
            parent = (hole >> 3 << 1) + 4
            if cells[parent] < key or (cells[parent] == key and cells[parent + 1] < item):
                break
            cells[hole], cells[hole + 1] = cells[parent], cells[parent + 1]
            hole = parent
        cells[hole], cells[hole + 1] = key, item


class Lines:
    """The same for keys that are a few whole numbers, at O(1) an operation.

    An item must be the latest of its key so far, or else the earliest that is left.
    """

    def __init__(self, columns: Columns, capacity: int) -> None:
        self.size = 0
        self._lengths = columns.ints(MOST_LINES)
        self._head = columns.ints(MOST_LINES)
        self._tail = columns.of(np.full(MOST_LINES, -1, np.int32))
        self._after = columns.ints(capacity + 1)  # the next of the same key, from place 1
        self._used = 0  # a bit for each line that has an item
        sets = np.arange(2**MOST_LINES)
        self._lowest: list[int] = columns.of(np.bitwise_count((sets & -sets) - 1).astype(np.int8))

    def push(self, item: int, key: Time) -> None:
        line = int(key)
        head = self._head[line]
        if item > self._tail[line]:
            self._after[self._tail[line] + 1] = item
            self._tail[line] = item
        else:
            self._after[item + 1] = head
        self._head[line] = min(item, head + (self._lengths[line] == 0) * item)
        self._lengths[line] += 1
        self._used |= 1 << line
        self.size += 1

    def pop(self) -> int:
        line = self._lowest[self._used]
        item = self._head[line]
        self._head[line] = self._after[item + 1]
        self._lengths[line] -= 1
        self._used ^= (self._lengths[line] == 0) << line
        self.size -= 1
        return item
