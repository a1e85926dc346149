"""JSON, JSON Lines and Parquet."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from waitline import InputError, Table
from waitline.messages import Message, advice, either

Record = dict[str, str | None]

_TIMED = re.compile(r"(?i)time|arriv|submit|subtime|service|duration|burst|start|run")
_NGINX_STAMPS = ("msec", "timestamp", "@timestamp", "ts", "time", "time_iso8601", "time_local")
_OF_NGINX = re.compile(r"remote_addr|(body_)?bytes_sent|request_(uri|method)|upstream_|http_")
_OWN_TIMES = re.compile(r"(?i)arriv|start|duration|wait|service_?time")
_MOST_ROWS = 2 * 10**8


def json_log(data: bytes, sheet: str | None) -> Table:
    """Reads an object on each line, or a document with a table. A nested key is named as a.b."""
    # Numbers stay text, so that none loses a digit.
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    text = data.decode()
    start = len(text) - len(text.lstrip())
    try:
        document, end = decoder.raw_decode(text, start)
    except (ValueError, RecursionError) as error:
        if not re.match(r"\{.*\n\s*\{", text[start : start + 2**21]):
            line = getattr(error, "lineno", 1)
            raise InputError(
                f"line {line}: it is not sound JSON ({getattr(error, 'msg', 'too deep')}); mend it"
            ) from None
    else:
        if end == len(text.rstrip()):
            return _document(document, sheet)
    records, numbers, faults = [], [], []
    for number, row in enumerate(text.split("\n"), 1):
        try:
            if row.strip():
                records.append(dict(_flat(decoder.decode(row))))
                numbers.append(number)
        except (ValueError, AttributeError, RecursionError):
            faults.append((number, "it is not a JSON object; give each job one, on one line"))
    frame = _frame(records)
    roles = _roles_in_nginx(frame)
    if not roles:
        return Table(frame, line=numbers.__getitem__, faults=faults)
    said = (
        f"it is an access log like nginx's, which stamps a request when it ends; if "
        f"{roles['end']!r} is when it came, add {advice('arrival', roles['end'])}"
    )
    messages = [Message("log-format", "note", said)]
    place = numbers.__getitem__
    return Table(frame, line=place, faults=faults, roles=roles, messages=messages, in_seconds=True)


def _roles_in_nginx(frame: Any) -> dict[str, str] | None:
    """Returns the roles of the keys, if those are nginx's variables and none names an arrival."""
    keys = frame.columns
    stamp = next((key for key in _NGINX_STAMPS if key in keys), None)
    if not (stamp and "request_time" in keys and any(map(_OF_NGINX.match, keys))):
        return None
    if any(map(_OWN_TIMES.match, keys)):
        return None
    labels = {"class": ("class", "priority"), "id": ("id", "request_id")}
    roles = {role: key for role, names in labels.items() for key in names[::-1] if key in keys}
    return roles | {"end": stamp, "service": "request_time"}


def _document(document: Any, sheet: str | None) -> Table:
    """Returns the longest table in a document, or else the one job that it is."""
    tables = dict(_tables(document, ""))
    if sheet in tables:
        return Table(_frame(tables[sheet]))
    if not tables or (
        isinstance(document, dict)
        and isinstance(document.get("service"), str)
        and "arrival" in document
    ):
        if not isinstance(document, dict):
            raise InputError("it has no list of objects; give each job an object")
        return Table(_frame([dict(_flat(document))]))
    if sheet is not None:
        given = advice("sheet") + either(" ", "") + repr(sheet)
        raise InputError(f"{given} is none of its lists: {', '.join(map(repr, tables))}")
    timed = {k: rows for k, rows in tables.items() if _TIMED.search(" ".join(rows[0]))} or tables
    path = max(timed, key=lambda key: len(timed[key]))
    messages = []
    if path:
        messages.append(Message("table-chosen", "note", f"the jobs are those under {path!r}"))
    others = [key for key in timed if key != path and timed[key][0].keys() == timed[path][0].keys()]
    if others:
        said = (
            f"only {path!r} is read, though {others[0]!r} is like it; {advice('sheet')} chooses one"
        )
        messages.append(Message("table-doubtful", "warning", said))
    return Table(_frame(timed[path]), messages=messages)


def _tables(value: Any, path: str) -> Iterator[tuple[str, list[Record]]]:
    """Yields each list of objects, or other shape in which pandas writes a frame, with its path."""
    if isinstance(value, list) and value:
        if all(isinstance(row, list) for row in value) and len(value) > 1:
            value = [dict(zip(map(str, value[0]), row, strict=False)) for row in value[1:]]
        if all(isinstance(row, dict) for row in value):
            yield path, [dict(_flat(row)) for row in value]
            inner = [dict(_tables(row, "")) for row in value] if len(value) < 1000 else []
            for key in dict.fromkeys(key for tables in inner for key in tables if key):
                yield (
                    f"{path}.{key}".lstrip("."),
                    [row for tables in inner for row in tables.get(key, ())],
                )
    elif isinstance(value, dict) and value:
        rows = _by_columns(value)
        if rows:
            yield path, [dict(_flat(row)) for row in rows]
            return
        for key, part in value.items():
            yield from _tables(part, f"{path}.{key}".lstrip("."))


def _by_columns(value: dict[str, Any]) -> list[dict[str, Any]]:
    names, rows = value.get("columns"), value.get("data", value.get("rows", value.get("values")))
    if (
        isinstance(names, list)
        and isinstance(rows, list)
        and all(isinstance(r, list) for r in rows)
    ):
        return [dict(zip(map(str, names), row, strict=False)) for row in rows]
    parts = list(value.values())
    lists = {k: v for k, v in value.items() if isinstance(v, list) and v and _plain(v)}
    if len(lists) > 1 and len({*map(len, lists.values())}) == 1:
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    if len(parts) > 1 and all(
        isinstance(p, dict) and p and p.keys() == parts[0].keys() and _plain(p.values())
        for p in parts
    ):
        if all(key.isdecimal() for key in parts[0]):
            return [{name: column[row] for name, column in value.items()} for row in parts[0]]
        return [{"id": key} | row for key, row in value.items()]
    return []


def _plain(values: Iterable[Any]) -> bool:
    return not any(isinstance(value, dict | list) for value in values)


def _frame(records: list[Record]) -> Any:
    import polars as pl

    keys = dict.fromkeys(key for record in records for key in record)
    if len(keys) > 1000:
        raise InputError("its objects have over 1,000 different keys; keep those that matter")
    return pl.DataFrame([pl.Series(k, [r.get(k) for r in records], pl.String) for k in keys])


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
