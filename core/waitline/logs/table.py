"""What a reader makes of a file."""

import collections
import contextlib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from typing import Any

import attrs

from waitline.errors import InputError
from waitline.logs.burst_names import is_a_burst
from waitline.logs.errors import EmptyFileError
from waitline.logs.lookalikes import is_time_away
from waitline.logs.names import is_known, is_time
from waitline.messages import Message, coded, texts

Row = tuple[int, Sequence[str]]

LOOKAHEAD = 200  # rows
LEFT_OUT = ("text-left-out", "totals-left-out", "rows-left-out", "bad-rows", "filtered")
"""The codes of the notes that tell of a part of a log that is not used."""

_VALUE = re.compile(r"[-+]?[.,]?\d[\d\s.,:/T+'-]*(?:[eE][-+]?\d+|[a-zµ]{1,3}|Z|[AP]M)?")
_RULE = re.compile(r"[\s:+=-]*")
_BLOCK = 200_000

HeadFinder = Callable[[Sequence[Row]], "Head | None"]
_finder: ContextVar[HeadFinder] = ContextVar("finder", default=lambda rows: None)


@contextlib.contextmanager
def heads_found_by(finder: HeadFinder) -> Iterator[None]:
    """In the block, `finder` looks for the header first. It is for tables that are no logs."""
    token = _finder.set(finder)
    try:
        yield
    finally:
        _finder.reset(token)


@attrs.frozen(eq=False)
class Table:
    """Named columns, before any has a meaning."""

    columns: Any
    """A polars frame, or a mapping of names to lists. Text is read as it is in a CSV file."""
    line: Callable[[int], int] | None = attrs.field(default=None, kw_only=True)
    """Gives the line in the file of each row, which counts from 0."""
    roles: Mapping[str, str] | None = attrs.field(default=None, kw_only=True)
    """The column for "arrival", "service" and so on, where the format settles that."""
    messages: Sequence[Message] = attrs.field(default=(), kw_only=True)
    """What the user should know of how it was read."""
    notes: Sequence[str] = attrs.field(kw_only=True)
    """The text of each note. One that is given here alone gets the code "plugin"."""
    doubts: Sequence[str] = attrs.field(kw_only=True)
    """The text of each warning, which says where it could as well have been read otherwise."""
    faults: Sequence[tuple[int, str]] = attrs.field(default=(), kw_only=True)
    """The line and the fault of each row that is left out because it could not be read."""
    named: bool = attrs.field(default=True, kw_only=True)
    """Whether the file has a header."""
    servers: int | None = attrs.field(default=None, kw_only=True)
    """The size of the machine, if the file states it."""
    in_seconds: bool = attrs.field(default=False, kw_only=True)
    """Whether the format counts its plain numbers in seconds."""
    units: Mapping[str, str] = attrs.field(factory=dict, kw_only=True)
    """The unit, such as "ms", of each column whose format states it and whose name does not."""
    epoch: int | None = attrs.field(default=None, kw_only=True)
    """The seconds from 1970 to time 0, if the arrivals are plain seconds that the file dates."""
    timezone: str = attrs.field(default="UTC", kw_only=True)
    """The zone in which the times from `epoch` are shown, such as Europe/Berlin or +02:00."""
    stand_ins: Mapping[str, str] = attrs.field(factory=dict, kw_only=True)
    """For a column that is no width or length as it is written, the one that has it as such."""

    @notes.default
    def _texts_of_notes(self) -> Sequence[str]:
        return texts(self.messages, "note")

    @doubts.default
    def _texts_of_warnings(self) -> Sequence[str]:
        return texts(self.messages, "warning")

    @staticmethod
    def from_rows(rows: Iterable[Row]) -> "Table":
        """Makes a table from each line's number and its cells as text. It looks for a header."""
        import polars as pl

        rows = filter(lambda row: any(cell.strip() for cell in row[1]), rows)
        first = list(itertools.islice(rows, LOOKAHEAD))
        upright = transposed(first)
        if upright:
            table = attrs.evolve(Table.from_rows(upright), line=None)
            said = "its first column has the names, so each further column is a job"
            return with_notes_first(table, [Message("layout", "note", said)])
        head = Head.of(first)
        width, schema = len(head.names), dict.fromkeys(head.names, pl.String)
        frames, lines, faults, comments = [pl.DataFrame(schema=schema)], [], [], 0
        rows = itertools.chain(first[head.skipped :], rows)
        while True:
            block = list(itertools.islice(rows, _BLOCK))
            if not block:
                break
            fitted = []
            for line, cells in block:
                if is_comment(cells):
                    comments += 1
                elif len(cells) > width and any(cell.strip() for cell in cells[width:]):
                    cure = "put text and decimals that hold the separator in quotes"
                    faults.append((line, f"{len(cells)} values, but {width} columns; {cure}"))
                else:
                    lines.append(line)
                    fitted.append([*cells[:width], *[""] * (width - len(cells))])
            frames.append(pl.DataFrame(fitted, schema=schema, orient="row"))
        notes = list(head.messages)
        if comments:
            said = f"passed over {comments:,} line(s) of comment"
            notes.append(Message("text-left-out", "note", said))
        table = Table(pl.concat(frames), line=lines.__getitem__, faults=faults, named=head.named)
        return with_notes_first(table, notes)


def messages_of(table: Table) -> list[Message]:
    """Returns all that the reader has said, as messages or as plain texts, with the notes first."""
    said = [*table.messages, *coded(table.doubts, "warning", table.messages)]
    said += coded(table.notes, "note", said)
    by_text = {message.text: message for message in said}
    # A reader may have put notes of its own before those of `from_rows`.
    in_order = dict.fromkeys(map(str, [*table.notes, *table.doubts, *by_text]))
    return [by_text[text] for text in in_order]


def with_notes_first(table: Table, notes: Sequence[Message]) -> Table:
    """Returns the table with these notes before its own."""
    return attrs.evolve(
        table, messages=(*notes, *table.messages), notes=[*texts(notes), *table.notes]
    )


@attrs.frozen
class Head:
    """What comes before the data."""

    names: list[str]
    named: bool
    skipped: int
    """How many rows come before the data."""
    messages: list[Message]

    @staticmethod
    def of(rows: Sequence[Row]) -> "Head":
        if not rows:
            raise EmptyFileError("it is empty; it needs the header arrival,service and a row a job")
        found = _finder.get()(rows)
        if found:
            return found
        width = usual_width(rows)
        place, known = best_header(rows)
        if not known:
            fits = (_width(c) >= min(width, 2) and not is_comment(c) for _, c in rows)
            place = next((i for i, fit in enumerate(fits) if fit), 0)
        line, cells = rows[place]
        notes = []
        if place:
            said = f"passed over the {place} line(s) above line {line}"
            notes.append(Message("text-left-out", "note", said))
        if not known and any(map(is_value, cells)):
            names = [f"column{i + 1}" for i in range(max(width, _width(cells)))]
            notes.append(Message("layout", "note", "there is no header"))
            return Head(names, False, place, notes)
        names = [" ".join(cell.split()).lstrip("# ") for cell in cells[: _width(cells)]]
        names = [name or f"column{i + 1}" for i, name in enumerate(names)]
        seen = set()
        for i, name in enumerate(names):
            if name.casefold() in seen:
                if is_known(name) and not (is_a_burst(name) and is_time_away(names[i - 1])):
                    raise InputError(f"two columns are named {name.casefold()!r}; rename one")
                names[i] = f"{name}_{i + 1}"
            seen.add(names[i].casefold())
        ruled = place + 1 < len(rows) and all(map(_RULE.fullmatch, rows[place + 1][1]))
        return Head(names, True, place + 1 + ruled, notes)


def transposed(rows: Sequence[Row]) -> list[Row]:
    """Returns a table that lies on its side as an ordinary one, and no rows for any other."""
    if not 1 < len(rows) < LOOKAHEAD or _finder.get()(rows):
        return []
    body = [cells for _, cells in rows if _width(cells) > 1]
    names = [cells[0].strip() for cells in body]
    timed = [
        c for c in body if is_time(c[0].strip()) and all(map(is_value, filter(str.strip, c[1:])))
    ]
    if not timed or any(map(is_value, names)) or len({*names}) < len(names):
        return []
    if sum(map(is_known, names)) <= best_header(rows)[1] or len(body) > 12:
        return []
    width = max(map(_width, body))
    return [(i + 1, [cells[i] if i < len(cells) else "" for cells in body]) for i in range(width)]


def best_header(rows: Sequence[Row]) -> tuple[int, int]:
    """Returns the place of the early row with the most of the usual names, and their number."""
    width = usual_width(rows)
    counts = [
        sum(is_known(cell.strip()) for cell in cells)
        if 2 * _width(cells) > width - (width > 2) and not any(map(is_value, cells))
        else 0
        for _, cells in rows[:40]
    ]
    return counts.index(max(counts)), max(counts)


def usual_width(rows: Sequence[Row]) -> int:
    widths = collections.Counter(_width(cells) for _, cells in rows)
    return max(widths, key=lambda width: (widths[width], width))


def is_comment(cells: Sequence[str]) -> bool:
    if not cells[0].startswith("#"):
        return False
    return _width(cells) == 1 or bool(re.match(r"# \D", cells[0]))


def _width(cells: Sequence[str]) -> int:
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1].strip()), 0)


def is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell.strip()))
