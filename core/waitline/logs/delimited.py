"""Reads CSV, with any common separator."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

from waitline.errors import InputError
from waitline.logs.errors import PlacedError
from waitline.logs.names import column_for, squeezed
from waitline.logs.options import Reading
from waitline.logs.padded import without_padding
from waitline.logs.pasted import LONGEST_PASTE, by_blanks, tidied, with_stamps_whole
from waitline.logs.raw import LONGEST_LINE
from waitline.logs.table import (
    LOOKAHEAD,
    Head,
    Row,
    Table,
    best_header,
    transposed,
    usual_width,
    with_notes_first,
)
from waitline.messages import Message, advice
from waitline.time.stamps import stamp_in
from waitline.types import Options

LONG_FROM = 10**6  # bytes, from which polars does the splitting

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", " ": "space"}
_PADDED_DAY = rb"\b([A-Z][a-z]{2})  (\d \d\d:\d\d)"  # as in syslog's stamps
_NUMBER = re.compile(r"(-?\d+\.?\d*([eE][-+]?\d+)?)?")

_DECIMAL_COMMA = re.compile(r"-?[\d.]+,\d+")


def read_delimited(data: bytes, reading: Reading) -> Table:
    separator, notes = reading.separator, list[Message]()
    pasted = len(data) <= LONGEST_PASTE
    if pasted:
        text, notes = tidied(data.decode())
        if not separator:
            text, padding = without_padding(text)
            notes += padding
        data = text.encode()
    if re.match(rb"(?:#.*\n)*?(?=#Fields: )", data):  # the W3C's extended log format
        data = re.sub(rb"(?m)^#(?:Fields: |.*)", b"", data)
    separator = {name: mark for mark, name in _SEPARATORS.items()}.get(separator or "", separator)
    separator = "\t" if separator == "\\t" else separator
    declared = re.match(rb'"?sep=(.)"?\r?\n', data)  # as Excel writes it
    if declared:
        separator, data = separator or declared[1].decode("latin-1"), data[declared.end() - 1 :]
    if separator and (len(separator) > 1 or separator in '"\r\n' or not separator.isascii()):
        raise InputError(
            f"{advice('separator')} must be one character, or tab or space, not {separator!r}"
        )
    if not separator and _is_aligned(data):
        data = re.sub(_PADDED_DAY, rb"\1 \2", data)
        data = re.sub(rb"(?m)^ +|(?<=\S)( {2,})", lambda gap: b"\t" if gap[1] else b"", data)
        separator = "\t"
    chosen = separator or _sniffed(data)
    table = None
    if len(data) >= LONG_FROM and chosen != " ":
        table = _split_by_polars(data, chosen, reading)
    rows = _rows(data, chosen)
    if chosen == " " and pasted:
        rows = by_blanks(list(with_stamps_whole(rows)), data.decode().split("\n"))
    table = table or Table.from_rows(rows)
    if not (chosen == "," or separator or len(table.columns.columns) == 1):
        notes.append(Message("layout", "note", f"split at each {_SEPARATORS[chosen]}"))
    return with_notes_first(table, notes)


def _rows(data: bytes, separator: str, strict: bool = True) -> Iterator[Row]:
    """Yields each record, with the line on which it ends."""
    lines: Any = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    elif strict:  # a space after a closing quote is common, and does no harm
        padding = re.compile(f'(?<=[^"{re.escape(separator)} ])" +(?={re.escape(separator)}|\\s*$)')
        lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    reader = csv.reader(lines, delimiter=separator, strict=strict, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            done = reader.line_num
            yield done, cells
    except csv.Error as error:
        if strict:
            raise PlacedError(f"line {done + 1}: {error}; check the quotes there") from None


def _first(data: bytes, separator: str) -> list[Row]:
    rows = _rows(data, separator, strict=False)
    return list(itertools.islice((r for r in rows if "".join(r[1]).strip()), LOOKAHEAD))


def _sniffed(data: bytes) -> str:
    """Returns the separator under which the usual names show, or else the rows are evenly split."""

    def merit(separator: str) -> tuple[Any, ...]:
        rows = _first(data, separator)
        if not rows:
            return ()
        if separator == " " and len(data) <= LONGEST_PASTE:
            rows = list(by_blanks(list(with_stamps_whole(iter(rows))), data.decode().split("\n")))
        place, known = best_header(rows)
        body = [cells for _, cells in rows[place:]]
        split = usual_width(rows) > 1 and sum(len(c) > 1 for c in body) >= 0.7 * len(body)
        even = len({len(cells) for cells in body}) == 1
        if separator == " ":  # a last resort: "Burst Time" is one name
            if _is_parted_otherwise(data, rows[place:]):
                return -1, 0
            mixed = even and not any(re.search("[,;|]", cell) for cell in body[0])
            return (known if split and even else -1), 0.5 * split + 0.6 * (
                mixed and _has_tabs_in_some_rows(data)
            )
        return known, split

    best = max(_SEPARATORS, key=merit)
    return best if merit(best)[1:] > (0,) or merit(best)[:1] > (0,) else ","


def _is_parted_otherwise(data: bytes, by_spaces: list[Row]) -> bool:
    """Returns whether another separator splits a header and its rows evenly, and spaces cut cells.

    Decimal commas show nothing, nor do tabs that merely take the place of some spaces.
    """
    (first_line, header), *body = by_spaces
    cells = [cell for _, row in body for cell in row]
    for separator in ",;|\t":
        widths = {len(row) for line, row in _first(data, separator) if line >= first_line}
        if len(widths) > 1 or widths <= {1}:
            continue
        if separator == "\t":
            has_halves = any(re.fullmatch(r"(?i)[ap]m|min|sec|ms|[sh]", cell) for cell in cells)
            return has_halves or len({*header}) < len(header)
        if any(separator in cell and not _DECIMAL_COMMA.fullmatch(cell) for cell in cells):
            return True
    return False


def _has_tabs_in_some_rows(data: bytes) -> bool:
    """Returns whether some rows have tabs and others have none."""
    return len({len(cells) > 1 for _, cells in _first(data, "\t")[1:]}) > 1


def _is_aligned(data: bytes) -> bool:
    """Returns whether it is a table of text, with one space in a name and more between columns."""
    lines = [line.strip() for line in data[:2000].splitlines()[:-1] or data.splitlines()]
    lines = [re.sub(_PADDED_DAY, rb"\1 \2", line) for line in lines]
    if not lines or re.search(rb"[,;|\t]", lines[0]):
        return False
    if not (re.search(rb"\S \S", lines[0]) or _has_wordy_stamp(lines[-1])):
        return False
    widths = {len(re.split(rb" {2,}", line)) for line in lines if line}
    return len(widths - {0, 1}) == 1 and all(b"  " in line for line in lines if line)


def _has_wordy_stamp(line: bytes) -> bool:
    """Returns whether a cell between wide gaps is a stamp of three words or more."""
    cells = re.split(r" {2,}", line.decode(errors="replace"))
    return any(cell.count(" ") > 1 and ":" in cell and stamp_in(cell) for cell in cells)


def _split_by_polars(data: bytes, separator: str, reading: Reading) -> Table | None:
    """Returns the table, unless something in the file needs a closer look."""
    import polars as pl

    first = _first(data, separator)
    if transposed(first):
        return None
    head = Head.of(first)
    body = [cells for _, cells in first[head.skipped :]]
    if body and re.search("[\r\n]", "".join(body[0])):  # it starts above the line that it ends on
        return None
    start = 0
    for _ in range(first[head.skipped][0] - 1 if body else 0):
        start = data.index(b"\n", start) + 1
    quoted = b'"' in data
    if (
        not body
        or (b"#" in data and b"\n#" in data)
        or (quoted and f'{separator} "'.encode() in data)
    ):
        return None
    texts = dict.fromkeys(head.names, pl.String)
    typed: Options = dict(texts)
    identifier = column_for("id", head.names)
    for i, name in enumerate(head.names):
        cells = [row[i] for row in body if i < len(row)]
        if not (any(cells) and all(map(_NUMBER.fullmatch, cells))):
            continue
        # Slurm's step 700.0 must stay apart from its job 700.
        has_steps = not {f"{cell}.0" for cell in cells}.isdisjoint(cells)
        if name == identifier or has_steps or any(re.match(r"0\d", cell) for cell in cells):
            continue
        labels = column_for("class", [name]) or squeezed(name) == squeezed(reading.job_class or "")
        if all(cell.isdecimal() for cell in cells if cell):
            typed[name] = pl.Int64
        # Epoch-sized times with many decimals have more digits than a float.
        elif not (labels or any(len(cell) > 16 and float(cell) > 1e6 for cell in cells)):
            pointed = any(re.search(r"^0\.|\d{4}\.|\.(\d\d?|\d{4,})$", cell) for cell in cells)
            typed[name] = pl.Float64 if pointed and reading.decimal != "comma" else pl.String

    def line(row: int) -> int:
        skipped = data.count(b"\n", 0, start)
        if not quoted:
            return skipped + row + 1
        return skipped + next(itertools.islice(_rows(data[start:], separator), row, None))[0]

    for schema in (typed, texts):
        with contextlib.suppress(pl.exceptions.PolarsError):
            frame = pl.read_csv(
                data,
                has_header=False,
                separator=separator,
                schema=schema,
                skip_lines=data.count(b"\n", 0, start),
                quote_char='"' if quoted else None,
            )
            return Table(frame, line=line, messages=head.messages, named=head.named)
    return None
