"""JSON Lines, Parquet and xlsx."""

import datetime
import io
import json
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import attrs

from waitline import InputError, Table

_MOST_ROWS = 2 * 10**8
_MOST_SHEET_BYTES = 10**9


def json_lines(data: bytes) -> Table:
    """An object on each line, or one list of objects. A nested key is named as in a.b."""
    import polars as pl

    # Numbers stay text, so that none loses a digit.
    decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).decode
    text, records, numbers, faults = data.decode(), [], [], []
    listed = text.lstrip().startswith("[")
    for number, line in enumerate([text] if listed else text.split("\n"), 1):
        try:
            found = (decode(line) if listed else [decode(line)]) if line.strip() else []
            records += [dict(_flat(record)) for record in found]
            numbers += [number] * len(found)
        except (ValueError, AttributeError, RecursionError) as error:
            line_number = getattr(error, "lineno", 1) if listed else number
            faults.append((line_number, "it is not a JSON object; give each job one, on one line"))
    keys = dict.fromkeys(key for record in records for key in record)
    if len(keys) > 1000:
        raise InputError("its objects have over 1,000 different keys; keep those that matter")
    frame = pl.DataFrame([pl.Series(k, [r.get(k) for r in records], pl.String) for k in keys])
    return Table(frame, line=None if listed else numbers.__getitem__, faults=faults)


def _flat(record: dict[str, object], prefix: str = "") -> Iterator[tuple[str, str | None]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value if isinstance(value, str | None) else json.dumps(value)


def parquet(data: bytes) -> Table:
    import polars as pl

    try:
        if pl.scan_parquet(io.BytesIO(data)).select(pl.len()).collect().item() > _MOST_ROWS:
            raise InputError(f"it has over {_MOST_ROWS:,} rows, which is the limit; cut it down")
        return Table(pl.read_parquet(io.BytesIO(data)))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"its Parquet is damaged or cut short ({error}); fetch it again") from None


def xlsx(data: bytes) -> Table:
    """The sheet that has the most rows."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > _MOST_SHEET_BYTES:
                raise InputError("it unpacks to over 1 GB, which is the limit; save it as CSV")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers state them wrongly
                sheets[sheet.title] = [[*map(_text, row)] for row in sheet.values]
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"it is a zip, but no sound xlsx ({error}); unpack it, or save it"
        ) from None
    title = max(sheets, key=lambda name: sum(map(any, sheets[name])))
    table = Table.from_rows(enumerate(sheets[title], 1))
    chosen = [f"of its {len(book.worksheets)} sheets, the longest, {title!r}, is read"]
    return attrs.evolve(table, notes=[*chosen * (len(book.worksheets) > 1), *table.notes])


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # as the spreadsheet shows it
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.3f}s"
    return "" if value is None else str(value)
