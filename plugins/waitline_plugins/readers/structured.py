"""JSON, JSON Lines and Parquet."""

import io
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from waitline import InputError, Table
from waitline_plugins.readers.json_jobs import list_of_jobs, named_list
from waitline_plugins.readers.json_lists import SAMPLED, Record, leaves, lists_in, records_at
from waitline_plugins.readers.json_nesting import jobs_at, may_lack_times
from waitline_plugins.readers.web.json_keys import NO_JSON, with_known_roles

# Numbers stay text, so that none loses a digit.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_WORD = re.compile(r"\S")
_MOST_ROWS = 2 * 10**8


def json_log(data: bytes, sheet: str | None) -> Table:
    """Reads an object on each line, a document, or several documents that are joined."""
    text = data.decode()
    try:
        documents = _documents(text)
        if not documents:
            return _lines(text, sheet)
        if len(documents) == 1:
            return _table(documents[0], sheet, are_lines=False)
        pages = [page if isinstance(page, list) else [page] for page in documents]
        return _table(pages, sheet, are_lines=isinstance(documents[0], dict))
    except RecursionError:
        raise InputError("it is not sound JSON (too deep); mend it") from None


def json_after_prefixes(data: bytes, sheet: str | None) -> Table:
    """Reads an object on each line, without what a container's runtime has put before it."""
    return _lines(re.sub(r'(?m)^[^"{\n]+(?=\{")', "", data.decode()), sheet)


def _lines(text: str, sheet: str | None) -> Table:
    """Reads an object on each line. Each is a job, or else a page of them."""
    numbers: list[int] = []
    faults: list[tuple[int, str]] = []

    def objects() -> Iterator[Record]:
        for number, line in enumerate(text.split("\n"), 1):
            try:
                found = _DECODER.decode(line)
            except (ValueError, RecursionError):
                found = None
            if isinstance(found, dict):
                numbers.append(number)
                yield found
            elif line.lstrip().startswith("{"):
                faults.append((number, "it is not sound JSON; give each job an object on one line"))
            elif line.strip():
                faults.append((number, NO_JSON))

    rest = objects()
    first = list(itertools.islice(rest, SAMPLED))
    lists = lists_in(first)
    path, messages = list_of_jobs(lists, are_lines=True) if lists else ((), [])
    is_named = sheet is not None and len(lists) > 1
    if sheet is not None and is_named:
        path, messages = named_list(lists, sheet), []
    records: Iterable[Record] = itertools.chain(first, rest)
    if lists and may_lack_times(path, lists):
        records, messages = jobs_at(list(records), path, lists, messages, is_named)
    elif path:
        records = (record for page in records for record in records_at(page, path))
    frame = _frame(records)
    line = None if path else numbers.__getitem__
    return with_known_roles(Table(frame, line=line, faults=faults, messages=messages))


def _documents(text: str) -> list[Any]:
    """Returns the documents in a text, or none if it has an object on each line."""
    documents: list[Any] = []
    place = _next_word(text, 0)
    while place < len(text):
        try:
            document, end = _DECODER.raw_decode(text, place)
        except ValueError as error:
            if not documents and re.match(r"\{.*\n\s*\{", text[place : place + 2**21]):
                return []
            raise InputError(
                f"line {getattr(error, 'lineno', 1)}: it is not sound JSON "
                f"({getattr(error, 'msg', error)}); mend it"
            ) from None
        following = _next_word(text, end)
        if not documents and following < len(text) and isinstance(document, dict):
            is_one_line = text.find("\n", place, end) < 0
            if is_one_line and not text[end : following + 1].lstrip(" ").startswith("{"):
                return []
        documents.append(document)
        place = following
    return documents


def _next_word(text: str, place: int) -> int:
    found = _WORD.search(text, place)
    return found.start() if found else len(text)


def _table(document: Any, sheet: str | None, are_lines: bool) -> Table:
    """Returns the list of jobs in a document, or else the one job that it is."""
    lists = lists_in(document)
    is_object = isinstance(document, dict)
    is_one_job = is_object and isinstance(document.get("service"), str) and "arrival" in document
    if not (lists or is_object):
        raise InputError("it has no list of objects; give each job an object")
    if not lists or (is_one_job and sheet is None):
        return with_known_roles(Table(_frame([document])))
    if sheet is None:
        path, messages = list_of_jobs(lists, are_lines)
    else:
        path, messages = named_list(lists, sheet), []
    records, messages = jobs_at(document, path, lists, messages, is_named=sheet is not None)
    return with_known_roles(Table(_frame(records), messages=messages))


def _frame(records: Iterable[Record]) -> Any:
    import polars as pl

    rows = [dict(leaves(record)) for record in records]
    keys = dict.fromkeys(key for row in rows for key in row)
    if len(keys) > 1000:
        raise InputError("its objects have over 1,000 different keys; keep those that matter")
    columns = []
    for key in keys:
        values = [row.get(key) for row in rows]
        if not {*map(type, values)} <= {str, type(None)}:
            values = [v if isinstance(v, str | None) else json.dumps(v) for v in values]
        columns.append(pl.Series(key, values, pl.String))
    return pl.DataFrame(columns)


def parquet(data: bytes) -> Table:
    import polars as pl

    try:
        if pl.scan_parquet(io.BytesIO(data)).select(pl.len()).collect().item() > _MOST_ROWS:
            raise InputError(f"it has over {_MOST_ROWS:,} rows, which is the limit; cut it down")
        return Table(pl.read_parquet(io.BytesIO(data)))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"its Parquet is damaged or cut short ({error}); fetch it again") from None
