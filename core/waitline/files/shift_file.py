"""Reads shifts from a file or a frame, as a log is read. Importing this imports polars."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import attrs
import polars as pl

from waitline.errors import InputError
from waitline.files.trace_file import table_in
from waitline.logs.archives import unpacked
from waitline.logs.errors import BadRowError, EmptyFileError, NoRowsError, PlacedError
from waitline.logs.joined import frame_of
from waitline.logs.options import Reading
from waitline.logs.sheet import Sheet
from waitline.logs.shifts.duty import Steps
from waitline.logs.shifts.head import head_of_shifts
from waitline.logs.shifts.layout import layout_of
from waitline.logs.shifts.names import is_usual
from waitline.logs.shifts.rota import Wanted, rota_in
from waitline.logs.shifts.rows import Rows
from waitline.logs.shifts.steps import SHAPE, is_plainly_of_steps, steps_in
from waitline.logs.table import LEFT_OUT, Table, heads_found_by
from waitline.messages import tell


@attrs.frozen
class ShiftsRead:
    steps: Steps
    """Each time from which a number of servers holds."""
    period: Fraction | None
    is_rota: bool


def read_shift_table(source: Any, wanted: Wanted) -> ShiftsRead:
    """Returns the shifts in a file, a frame, or a list of rows by name."""
    with _naming(source):
        sheet = Sheet(_table_of(source), Reading(date_order=wanted.axis.date_order))
        rows = Rows(sheet, _name_of(source))
        _tell_what_is_left_out(rows)
        layout = None if is_plainly_of_steps(rows) else layout_of(rows.columns)
        if layout:
            return ShiftsRead(*rota_in(rows, layout, wanted), is_rota=True)
        return ShiftsRead(steps_in(rows, wanted.axis, wanted.period), wanted.period, is_rota=False)


def first_row_of(source: Any) -> dict[str, object]:
    """Returns the cells of the first shift, by the names of their columns."""
    with _naming(source):
        return Sheet(_table_of(source), Reading()).cells.frame.row(0, named=True)


def _name_of(source: Any) -> str:
    return str(source) if isinstance(source, str | os.PathLike) else "shifts"


def _table_of(source: Any) -> Table:
    if isinstance(source, str | os.PathLike):
        with heads_found_by(head_of_shifts):
            return _split(os.fspath(source), unpacked(Path(source).read_bytes()))
    if not isinstance(source, Sequence):
        return table_in(source, None, Reading())
    if not all(isinstance(row, Mapping) for row in source):
        raise InputError("give every row as a mapping, or every row as a time and a number")
    names = dict.fromkeys(name for row in source for name in row)
    columns = {str(name): [_text(row.get(name)) for row in source] for name in names}
    return Table(pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)))


def _split(name: str, data: bytes) -> Table:
    """Returns a file's table. A separator is found by a log's names, so others may be needed."""
    usual = table_in(name, [(name, data)], Reading())
    if len(frame_of(usual).columns) > 1 and usual.named and not usual.faults:
        return usual
    aligned = re.sub(rb"(?<=\S) {2,}", b"\t", data)
    ways = [(data, separator) for separator in ",;\t|"]
    for text, separator in ways if b"\0" in data else [*ways, (aligned, "\t")]:
        with contextlib.suppress(InputError):
            table = table_in(name, [(name, text)], Reading(separator=separator))
            if sum(map(is_usual, frame_of(table).columns)) > 1:
                return table
    return usual


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _tell_what_is_left_out(rows: Rows) -> None:
    for message in rows.sheet.messages:
        text = message.text
        if message.code in ("table-chosen", "table-doubtful"):  # the option is for the log
            text = f"{text.partition('; ')[0]}; to read another, save it by itself"
        elif message.code not in LEFT_OUT and message.level == "note":
            continue
        tell(attrs.evolve(message, text=f"{rows.name}: {text}"))


@contextlib.contextmanager
def _naming(source: Any) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read the shifts {source}: {error.strerror}") from None
    except InputError as error:
        mark = ", " if isinstance(error, PlacedError) else ": "
        raise InputError(f"{_name_of(source)}{mark}{_for_shifts(error)}") from None


def _for_shifts(error: InputError) -> str:
    """Returns the error's text without any words or advice that suit only a log of jobs."""
    if isinstance(error, BadRowError):
        return error.problem
    if isinstance(error, EmptyFileError):
        return f"it is empty; {SHAPE}"
    if isinstance(error, NoRowsError):
        return "it has a header but no shifts; add at least one row"
    return str(error)
