"""Which servers each wide job is drawn on. A replay only counts them, so any free ones will do."""

import itertools
from collections.abc import Iterator

import attrs

from waitline.reports.lanes import Lanes
from waitline.types import Indices, Time


@attrs.frozen
class Block:
    """One job on the neighbouring servers from `low` up to `high`."""

    lane: int
    start: Time
    end: Time
    low: int
    high: int


def blocks(lanes: Lanes, widths: Indices, servers: int) -> Iterator[Block]:
    """Yields the blocks, given the width of each visit."""
    held: dict[int, tuple[Time, list[tuple[int, int]]]] = {}
    for step in lanes.steps:
        for visit in [visit for visit in held if visit not in step.serving]:
            start, spans = held.pop(visit)
            if step.time > start:
                yield from (Block(lanes.lane[visit], start, step.time, *span) for span in spans)
        for visit in (visit for visit in step.serving if visit not in held):
            taken = sorted(span for _, spans in held.values() for span in spans)
            held[visit] = step.time, _placed(int(widths[visit]), taken, servers)


def _placed(width: int, taken: list[tuple[int, int]], servers: int) -> list[tuple[int, int]]:
    """Returns the ranges of free servers that a job takes: just one, if there is room for that."""
    pairs = itertools.pairwise([(0, 0), *taken, (servers, servers)])
    gaps = [(low, high) for (_, low), (high, _) in pairs if high > low]
    spans = []
    for low, high in [gap for gap in gaps if gap[1] - gap[0] >= width][:1] or gaps:
        if width:
            spans.append((low, min(high, low + width)))
            width -= spans[-1][1] - low
    return spans
