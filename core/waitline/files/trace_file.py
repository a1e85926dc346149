"""Reads a trace from CSV."""

import contextlib
import csv
import io
import itertools
import os
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from waitline.data.model import Model
from waitline.data.trace import Trace
from waitline.errors import InputError, RowError, WaitlineWarning, nearest
from waitline.files.sources import decode, read_source

LONG_FROM = 50_000  # characters
_REQUIRED = ("arrival", "service")
_OPTIONAL = ("id", "class", "patience", "deadline")


def read_trace(path: str | os.PathLike[str], *, model: Model | None = None) -> Trace:
    """The trace in a CSV file, or the bundled one of that name.

    The header names the columns `arrival` and `service`, and optionally `id`, `class`, `patience`,
    `deadline` and any others, in any letter case.
    """
    name = os.fspath(path)
    text = decode(read_source(path, "trace"), name)
    line, header = next(_records(text, name), (0, []))
    if not header:
        raise InputError(f"{name} is empty; it needs the header arrival,service and a row a job")
    keys = _keys(header, f"{name}, line {line}")
    if next(_fitted(text, name, len(keys)), None) is None:
        raise InputError(f"{name} has a header but no jobs; add at least one row")
    columns = _short(text, name, keys) if len(text) < LONG_FROM else _long(text, name, keys, line)
    try:
        return Trace(
            columns.pop("arrival"),
            columns.pop("service"),
            columns.pop("class", None),
            id=columns.pop("id", None),
            patience=columns.pop("patience", None),
            deadline=columns.pop("deadline", None),
            columns=columns,
            model=model,
        )
    except RowError as error:
        line, _ = next(itertools.islice(_records(text, name), error.row + 1, None))
        raise InputError(f"{name}, line {line} (row {error.row + 1}): {error.problem}") from None


def _short(text: str, name: str, keys: list[str]) -> dict[str, Any]:
    """The columns of a file that is read in less time than polars takes to import."""
    cells = zip(*_fitted(text, name, len(keys)), strict=True)
    columns = {}
    for key, column in zip(keys, cells, strict=False):
        columns[key] = np.array([cell.strip() or None for cell in column], dtype=object)
        if key not in _REQUIRED + _OPTIONAL:
            with contextlib.suppress(ValueError, TypeError):
                columns[key] = np.array([float(cell) for cell in columns[key]])
    return columns


def _long(text: str, name: str, keys: list[str], header_line: int) -> dict[str, Any]:
    """The same columns, by way of polars."""
    import polars as pl

    from waitline.files import text_columns

    # One spare column catches the rows that are too long.
    schema = dict.fromkeys(map(str, range(len(keys) + 1)), pl.String)
    frame = None
    if '"' not in text and text.count("\r") == text.count("\r\n"):
        with contextlib.suppress(pl.exceptions.PolarsError):
            padded = ",".join(schema) + "\n" + text.split("\n", header_line)[header_line]
            frame = pl.read_csv(padded.encode(), schema=schema, quote_char=None)
    if frame is None:  # quotes or stray fields: take the slow road, which can name the line
        frame = pl.DataFrame(list(_fitted(text, name, len(keys))), schema=schema, orient="row")
    frame = frame.select(pl.all().str.strip_chars().replace("", None))
    if frame[:, -1].is_not_null().any():
        list(_fitted(text, name, len(keys)))
    frame = frame.filter(pl.any_horizontal(pl.all().is_not_null()))
    return {
        key: text_columns.READERS.get(key, text_columns.anything)(column)
        for key, column in zip(keys, frame.get_columns(), strict=False)
    }


def _keys(header: list[str], place: str) -> list[str]:
    """The column names, with waitline's own in lower case."""
    known = _REQUIRED + _OPTIONAL
    given = [cell.strip() or f"column {i}" for i, cell in enumerate(header, 1)]
    keys = [cell.lower() if cell.lower() in known else cell for cell in given]
    if len(keys) == 1 and (mark := re.search(r"[;\t|]", keys[0])):
        raise InputError(f"{place}: the columns are separated by {mark[0]!r}; use commas")
    for i, key in enumerate(keys):
        if key in keys[:i]:
            raise InputError(f"{place}: two columns are named {key!r}; rename one")
    others = [key for key in keys if key not in known]
    for key in known:
        if key in keys:
            continue
        if key in _REQUIRED:
            slip = nearest(key, others)
            cure = f"is {slip!r} meant? Rename it" if slip else "the first row must name it"
            found = ", ".join(repr(key[:30]) for key in keys[:12])
            raise InputError(
                f"{place}: no column is named {key!r}; {cure}. The header has: {found}"
            )
        if slip := nearest(key, others, cutoff=0.82):
            message = f"{place}: column {slip!r} is not read as {key!r}; rename it if it should be"
            warnings.warn(message, WaitlineWarning, stacklevel=4)
    return keys


def _fitted(text: str, name: str, width: int) -> Iterator[list[str]]:
    """The rows after the header, each padded to one more than `width`."""
    for line, cells in itertools.islice(_records(text, name), 1, None):
        if any(cell.strip() for cell in cells[width:]):
            raise InputError(
                f"{name}, line {line}: {len(cells)} values, but the header names {width}; "
                "write decimals with a point, and put text that has commas in quotes"
            )
        yield cells[:width] + [""] * (width + 1 - min(len(cells), width))


def _records(text: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with the line on which it ends."""
    reader = csv.reader(io.StringIO(text, newline=""), strict=True, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            done = reader.line_num
            if any(cell.strip() for cell in cells):
                yield done, cells
    except csv.Error as error:
        raise InputError(f"{name}, line {done + 1}: {error}; check the quotes there") from None
