"""Reads a trace from a file or a frame."""

import math
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from waitline.errors import InputError, MisreadError, RowError, unknown
from waitline.files.log_files import File, chosen_from, files_of, name_of
from waitline.files.plain_csv import plain_trace
from waitline.logs.errors import BadRowError, PlacedError
from waitline.logs.options import Reading
from waitline.logs.pasted import unfenced
from waitline.logs.raw import in_utf8
from waitline.logs.table import Table, with_notes_first
from waitline.messages import advice
from waitline.model.model import Model
from waitline.plugin.registry import read_table
from waitline.trace.trace import Trace
from waitline.types import Options

if TYPE_CHECKING:
    from waitline.logs.draft import Draft

PLAIN_UP_TO = 50_000  # bytes

_MOST_FIELDS = 200  # of a column of dicts, beyond which its keys are data


@attrs.define
class Progress:
    """How far a reading came."""

    text: bytes | None = None
    table: Table | None = None
    drafts: list["Draft"] = attrs.Factory(list)
    most_drawn: float = math.inf
    """Counts that add up to more than this give just one job for each row."""
    stopped_at_a_bad_row: bool = False
    """Whether it failed at a row that `skip_bad_rows` would leave out."""


def read_log(source: Any, model: Model | None, options: Options) -> Trace:
    """Returns the trace in a log, in the log's own unit.

    If a distribution that fills its blanks has a unit, it is in seconds, and has a `bare_unit`.
    """
    return trace_in(source, files_of(source), reading_of(options), model)


def reading_of(options: Options) -> Reading:
    known = attrs.fields_dict(Reading)
    for option in options.keys() - known:
        raise InputError(unknown("option", option, known))
    return Reading(**options)


def trace_in(
    source: Any,
    files: list[File] | None,
    reading: Reading,
    model: Model | None = None,
    progress: Progress | None = None,
) -> Trace:
    """Returns the trace in some files or a frame. With a `progress`, all get the full reader."""
    seen = progress or Progress()
    if files is None:
        return _interpreted(Table(_frame(source)), reading, model, seen)
    try:
        chosen, notes, sheet = chosen_from(files, reading.sheet)
        quick = not progress and len(chosen) == 1 and not notes
        idle: Options = {key: getattr(reading, key) for key in ("seed", "every")}
        if quick and reading == Reading(**idle):
            name, data = chosen[0]
            trace = plain_trace(data, model) if len(data) <= PLAIN_UP_TO else None
            if trace and read_table(data, name) is None:
                return trace
        table = _table_of(chosen, attrs.evolve(reading, sheet=sheet), seen)
        return _interpreted(with_notes_first(table, notes), reading, model, seen)
    except InputError as error:
        mark = ", " if isinstance(error, PlacedError | RowError) else ": "
        raise MisreadError(f"{name_of(source)}{mark}{error}") from None


def table_in(source: Any, files: list[File] | None, reading: Reading) -> Table:
    """Returns the table in some files or a frame, before any column has a meaning."""
    return Table(_frame(source)) if files is None else _table_of(files, reading, Progress())


def _table_of(files: list[File], reading: Reading, seen: Progress) -> Table:
    if len(files) == 1:
        return _table(*files[0], reading, seen)
    from waitline.logs.joined import joined

    parts = []
    for name, data in files:
        try:
            parts.append((name, _table(name, data, reading, seen)))
        except InputError as error:
            raise InputError(f"in {name}, {error}") from None
    return joined(parts)


def _table(name: str, data: bytes, reading: Reading, seen: Progress) -> Table:
    seen.text, notes = in_utf8(data, reading.encoding)
    if seen.text:
        seen.text, outside = unfenced(seen.text)
        notes += outside
    table = read_table(data if seen.text is None else seen.text, name, reading.sheet)
    if table is None:
        if seen.text is None:
            raise InputError("it is not text, nor a kind of log that is known; save it as CSV")
        if reading.sheet is not None:
            raise InputError(f"it has only one table, so leave {advice('sheet')} out")
        from waitline.logs.delimited import read_delimited

        table = read_delimited(seen.text, reading)
    return with_notes_first(table, notes)


def _interpreted(table: Table, reading: Reading, model: Model | None, seen: Progress) -> Trace:
    from waitline.logs.jobs import trace_of

    seen.table = table
    try:
        return trace_of(table, reading, model, seen.drafts, seen.most_drawn)
    except BadRowError:
        seen.stopped_at_a_bad_row = True
        raise


def _frame(given: Any) -> Any:
    import polars as pl

    if isinstance(given, pl.DataFrame | pl.LazyFrame):
        return given.lazy().collect()
    if not hasattr(given, "reset_index"):
        raise InputError(
            f"a trace is read from a path, or a pandas or polars frame, not {type(given).__name__}"
        )
    if given.index.dtype.kind == "M" and not given.index.name and "timestamp" not in given:
        given = given.rename_axis("timestamp")
    if any(given.index.names):
        given = given.reset_index(drop=any(name in given for name in given.index.names))
    columns = []
    for name, column in given.items():
        if getattr(column.dtype, "tz", None):  # as text, it keeps its own clock
            column = column.astype(str).where(column.notna())
        if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
            values = column.to_numpy()
            coarse = values.dtype.kind in "mM" and np.datetime_data(values.dtype)[0] == "s"
            values = values.astype(f"{values.dtype.kind}8[ms]") if coarse else values
            columns.append(pl.Series(str(name), values, nan_to_null=True))
        else:
            pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
            cells = [None if missing else value for value, missing in pairs]
            columns.append(_of_objects(str(name), cells))
    return pl.DataFrame(columns)


def _of_objects(name: str, cells: list[Any]) -> Any:
    """Returns a column of text, or a struct of such columns if each cell is a dict."""
    import polars as pl

    if all(isinstance(cell, dict | None) for cell in cells):
        records = [{str(key): value for key, value in (cell or {}).items()} for cell in cells]
        keys = dict.fromkeys(key for record in records for key in record)
        if 0 < len(keys) <= _MOST_FIELDS:
            fields = [_of_objects(key, [record.get(key) for record in records]) for key in keys]
            return pl.DataFrame(fields).to_struct(name)
    return pl.Series(name, [None if cell is None else _text_of(cell) for cell in cells], pl.String)


def _text_of(cell: object) -> str:
    """Returns a cell as text. numpy would print an array with only some of its digits."""
    is_numbers = isinstance(cell, np.ndarray) and cell.dtype.kind in "iuf"
    return str(np.asarray(cell).tolist() if is_numbers else cell)
