"""Reads a file of shifts, whose times are written as a log's are. Importing this imports polars."""

import contextlib
import functools
import os
import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import polars as pl

from waitline.errors import InputError
from waitline.logs.archives import unpacked
from waitline.logs.delimited import read_delimited
from waitline.logs.errors import (
    BadRowError,
    DateOrderError,
    EmptyFileError,
    NoRowsError,
    PlacedError,
)
from waitline.logs.names import squeezed, unit_in_name
from waitline.logs.options import Reading
from waitline.logs.raw import in_utf8
from waitline.logs.sheet import Sheet
from waitline.logs.table import Table
from waitline.messages import advice
from waitline.time.axis import TimeAxis
from waitline.time.instants import instant_of
from waitline.types import Number

_SHAPE = "it needs the header from,servers and a row for each shift"


def read_shift_file(
    path: str | os.PathLike[str], axis: TimeAxis, period: Number | None
) -> list[tuple[Fraction, int]]:
    """Returns the time at which each shift starts, and its number of servers."""
    with _naming(path):
        return _shifts_in(_table_in(path), axis, period)


def first_row_of(path: str | os.PathLike[str]) -> dict[str, object]:
    """Returns the cells of the first shift, by the names of their columns."""
    with _naming(path):
        return Sheet(_table_in(path), Reading()).cells.frame.row(0, named=True)


@contextlib.contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read the shifts {path}: {error.strerror}") from None
    except InputError as error:
        mark = ", " if isinstance(error, PlacedError) else ": "
        raise InputError(f"{path}{mark}{_for_shifts(error)}") from None


def _table_in(path: str | os.PathLike[str]) -> Table:
    data, _ = in_utf8(unpacked(Path(path).read_bytes()), None)
    if data is None:
        raise InputError("it is not text; save it as CSV")
    return read_delimited(data, Reading())


def _shifts_in(table: Table, axis: TimeAxis, period: Number | None) -> list[tuple[Fraction, int]]:
    sheet = Sheet(table, Reading(date_order=axis.date_order))
    times, counts = _columns(sheet.cells.frame, table.named)
    read = functools.partial(sheet.cells.instant, times)
    written = zip(sheet.cells.text(times), sheet.cells.text(counts), strict=True)
    shifts = []
    for row, (start, servers) in enumerate(written):
        try:
            time = instant_of(start or "", axis, period, read, unit_in_name(times))
            shifts.append((time, _count(servers)))
        except InputError as error:
            raise PlacedError(f"{sheet.place(row)}: {_for_shifts(error)}") from None
    if not period and shifts != sorted(shifts):
        raise InputError(f"its times are not in order; sort them, or give a {advice('period')}")
    return shifts


def _for_shifts(error: InputError) -> str:
    """Returns the error's text without any words or advice that suit only a log of jobs."""
    if isinstance(error, BadRowError):
        return error.problem
    if isinstance(error, DateOrderError):
        return f"{error.problem}; write its dates as in 2024-01-31"
    if isinstance(error, EmptyFileError):
        return f"it is empty; {_SHAPE}"
    if isinstance(error, NoRowsError):
        return "it has a header but no shifts; add at least one row"
    return str(error)


def _columns(frame: pl.DataFrame, named: bool) -> tuple[str, str]:
    def called(*words: str) -> list[str]:
        return [name for name in frame.columns if squeezed(name).startswith(words)]

    if called("to", "until", "end") and len(frame.columns) > 2:
        raise InputError(f"a shift lasts until the next one, so it has no end; {_SHAPE}")
    times, counts = called("from"), called("server")
    if len(times) == len(counts) == 1:
        return times[0], counts[0]
    if len(frame.columns) == 2 and not (named and counts == frame.columns[:1]):
        return frame.columns[0], frame.columns[1]
    raise InputError(_SHAPE)


def _count(text: str | None) -> int:
    written = re.fullmatch(r"(?i)\d+(\.\d*|,0{1,2})?(e\+?\d\d?)?", text or "")
    count = Fraction(written[0].replace(",", ".")) if written else None
    if count is None or count.denominator > 1:
        raise InputError(f"servers is {text or ''!r}; give a whole number, 0 or more")
    return int(count)
