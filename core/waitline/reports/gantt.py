"""A schedule drawn in text: one line for each job, and one for each of its retries."""

import itertools
import math
import string
import textwrap
from collections.abc import Iterator, Sequence
from fractions import Fraction

from waitline.reports.lanes import Lanes, State
from waitline.reports.packing import Block, blocks
from waitline.results.run_data import Step
from waitline.results.text import instant
from waitline.shell import printable
from waitline.time.times import common_step
from waitline.trace.trace import Trace

_OF_STATES = {
    State.SERVED: "█",
    State.SHARING: "▒",
    State.WAITING: "·",
    State.AWAY: "~",
    State.BACKING_OFF: "_",
    State.SERVED_IN_VAIN: "░",
    State.WAITING_IN_VAIN: ",",
}
_IN_SERVICE = {_OF_STATES[s] for s in (State.SERVED, State.SHARING, State.SERVED_IN_VAIN)}
_GAVE_UP, _LOST, _TIMED_OUT, _NO_TIME = "x!T|"
_LEGEND = {
    **{mark: state.value for state, mark in _OF_STATES.items()},
    _GAVE_UP: "abandons",
    _LOST: "is lost",
    _TIMED_OUT: "times out",
    _NO_TIME: "too short to draw",
}
ASCII = str.maketrans("█▒·░", "#=.%")
_WIDEST_UNIT = 4  # cells
_MOST_LINES = 32
_MARKS = string.ascii_uppercase + string.ascii_lowercase


def gantt(steps: Sequence[Step], trace: Trace, servers: int, width: int = 80) -> str:
    """Draw steps that number the rows of `trace`, in about `width` columns."""
    return lanes_in_text(Lanes(steps, trace), servers, width)


def lanes_in_text(lanes: Lanes, servers: int, width: int) -> str:
    """Draw the lanes in about `width` columns. A cell shows what its job did for most of it.

    If the jobs have widths, their packing on the servers follows.
    """
    from rich.cells import cell_len

    names, widths = [printable(name) for name in lanes.names], lanes.widths()
    margin = max(map(cell_len, [*names, "job" if widths is None else "servers"])) + 1
    times = [Fraction(str(step.time)) for step in lanes.steps]
    cell = _cell_length(times, max(width - margin - 4, 20))
    origin = times[0] // cell * cell
    places = [(time - origin) / cell for time in times]
    cells = math.ceil(places[-1]) + 1

    drawn = {lane: line.draw() for lane, line in _lines(lanes, places, cells).items()}
    body = [names[lane] + " " * (margin - cell_len(names[lane])) + drawn[lane] for lane in drawn]
    used = [f"{mark} {word}" for mark, word in _LEGEND.items() if mark in "".join(drawn.values())]
    legend = _legend([*used, f"1 cell = {_decimal(cell)}"], width)
    ticks, labels = _axis(origin, cell, cells)
    packing = []
    if widths is not None:
        used_up = list(blocks(lanes, widths, servers))
        packing = ["", "servers", *_packing(used_up, names, origin, cell, cells, margin)]
    return "\n".join(["job".ljust(margin) + labels, " " * margin + ticks, *body, *legend, *packing])


def _lines(lanes: Lanes, places: list[Fraction], cells: int) -> dict[int, "_Line"]:
    """Returns the line of each lane, given the place of each step."""
    lines = {lane: _Line(cells) for lane in lanes.by_arrival()}
    ends = [*places[1:], places[-1]]
    for (step, states), begin, end in zip(lanes.states(), places, ends, strict=True):
        for visit, state in states.items():
            lines[lanes.lane[visit]].cover(_OF_STATES[state], begin, end)
        endings = {
            _NO_TIME: step.completed,
            _GAVE_UP: step.abandoned,
            _LOST: step.lost,
            _TIMED_OUT: step.timed_out,
        }
        for mark, visits in endings.items():
            for visit in visits:
                lines[lanes.lane[visit]].ending = (mark, begin)
    return lines


def _legend(entries: list[str], width: int) -> list[str]:
    """Returns as few lines as hold the entries, with none of them broken."""
    lines = entries[:1]
    for entry in entries[1:]:
        longer = f"{lines[-1]}   {entry}"
        if len(longer) <= width:
            lines[-1] = longer
        else:
            lines.append(entry)
    return lines


def _packing(
    used: list[Block], names: list[str], origin: Fraction, cell: Fraction, cells: int, margin: int
) -> Iterator[str]:
    """Yields a line for each server, or for every few, with the mark of the job that holds it."""
    marks = names
    if not all(len(name) == 1 and name.isascii() for name in names):
        marks = [_MARKS[lane % len(_MARKS)] for lane in range(len(names))]
    top = max((block.high for block in used), default=0)
    every = max(math.ceil(top / _MOST_LINES), 1)
    for server in range(every // 2, top, every):
        line = _Line(cells)
        for block in (block for block in used if block.low <= server < block.high):
            begin, end = ((Fraction(str(t)) - origin) / cell for t in (block.start, block.end))
            line.cover(marks[block.lane], begin, end)
        yield (str(server + 1).ljust(margin) + line.draw()).rstrip()
    if marks is not names:
        key = ", ".join(f"{marks[i]}={names[i]}" for i in sorted({b.lane for b in used}))
        yield from textwrap.wrap(key, margin + cells)


class _Line:
    """How long one job spent in each state in each cell."""

    def __init__(self, cells: int) -> None:
        self.spent: list[dict[str, Fraction]] = [{} for _ in range(cells)]
        self.ending: tuple[str, Fraction] | None = None

    def cover(self, mark: str, begin: Fraction, end: Fraction) -> None:
        for i in range(math.floor(begin), math.ceil(end) if end > begin else 0):
            overlap = min(end, Fraction(i + 1)) - max(begin, Fraction(i))
            self.spent[i][mark] = self.spent[i].get(mark, 0) + overlap

    def draw(self) -> str:
        marks = [
            max(spent, key=spent.__getitem__) if 2 * sum(spent.values()) >= 1 else " "
            for spent in self.spent
        ]
        if self.ending:
            mark, place = self.ending
            if mark != _NO_TIME or not _IN_SERVICE & set(marks):
                marks[math.floor(place)] = mark
        return "".join(marks).rstrip()


def _cell_length(times: list[Fraction], room: int) -> Fraction:
    """Returns a length that fits the span in `room` cells, with each event on an edge if it can."""
    span = times[-1] - times[0]
    if span == 0:
        return Fraction(1)
    unit = common_step(times)
    if span / unit <= room:
        return unit / next(n for n in (_WIDEST_UNIT, 2, 1) if n * span / unit <= room)
    return _round_length(span / room)


def _round_length(least: Fraction) -> Fraction:
    """Returns the first of 1, 2 and 5 times a power of ten that is at least `least`."""
    power = Fraction(10) ** math.floor(math.log10(least))
    return next(n * power for n in (1, 2, 5, 10, 20) if n * power >= least)


def _axis(origin: Fraction, cell: Fraction, cells: int) -> tuple[str, str]:
    """Returns a line of tick marks, each at the left of its cell, and a line of their times."""
    for room in itertools.count(4):
        gap = _round_length(room * cell)
        gap = gap if (gap / cell).denominator == 1 else room * cell
        marks = {
            i: _decimal(origin + i * cell) for i in range(cells) if (origin + i * cell) % gap == 0
        } or {0: _decimal(origin)}
        if max(map(len, marks.values())) < gap / cell:
            break
    labels = ""
    for i, text in marks.items():
        labels = labels.ljust(i) + text
    return "".join("+" if i in marks else "-" for i in range(cells)), labels


def _decimal(time: Fraction) -> str:
    return instant(float(time))
