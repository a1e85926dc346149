"""Celery's events, as JSON or as `celery events --dump` prints them."""

import datetime
import re
from typing import Any

import attrs

from waitline import Table
from waitline.messages import Message
from waitline_plugins.readers.structured import json_log

_LINE = re.compile(r"(\S+) \[(\d{4}-[^]]+)\] ([a-z ]+?)(?::|\s*$)\s*(.*)")
_TASK = re.compile(r"([^\s(]+)\(([^)\s]+)\)")
_FIELD = re.compile(r"(?:^|[ ,] ?)(eta|queue|retries|routing_key|runtime)=([^,\s]+)")
_NUMBER = re.compile(r"[\d.]+(?:[eE]\+?\d+)?")
_COLUMNS = ("hostname", "timestamp", "type", "name", "uuid")
_ARRIVALS = ("task-sent", "task-received")
_TURNS = ("task-started", "task-revoked")
_RECOGNISED = Message("log-format", "note", "it has Celery's events")


def events_in_json(data: bytes) -> Table | None:
    """Reads an object for each event, if they have the keys that Celery gives them."""
    table = json_log(data, None)
    if not {"uuid", "type", "timestamp"} <= {*table.columns.columns}:
        return None
    return _with_delays(attrs.evolve(table, in_seconds=True))


def dump(data: bytes) -> Table:
    """Reads a line for each event. A task that came before the dump began has no id there."""
    import polars as pl

    records, numbers, others = [], [], 0
    for number, line in enumerate(data.decode().split("\n"), 1):
        parts = _LINE.match(line.strip())
        if not parts:
            others += bool(line.strip())
            continue
        host, stamp, kind, rest = parts.groups()
        task = _TASK.match(rest)
        name, uuid = task.groups() if task else (None, None)
        cells = host, stamp, kind.replace(" ", "-"), name, uuid
        fields = {key: value for key, value in _FIELD.findall(rest) if value != "None"}
        records.append(dict(zip(_COLUMNS, cells, strict=True)) | fields)
        numbers.append(number)
    keys = dict.fromkeys(key for record in records for key in record)
    frame = pl.DataFrame([pl.Series(k, [r.get(k) for r in records], pl.String) for k in keys])
    said = Message("text-left-out", "note", f"passed over {others:,} line(s) with no event")
    return _with_delays(Table(frame, line=numbers.__getitem__, messages=[said] if others else []))


def _with_delays(table: Table) -> Table:
    """Returns the table in which a task arrives at its `eta`, since it cannot start before."""
    import polars as pl

    frame, messages = table.columns, [_RECOGNISED, *table.messages]
    if "eta" not in frame.columns or frame["eta"].null_count() == frame.height:
        return attrs.evolve(table, messages=messages)
    stamps = frame["timestamp"].to_list()
    rows = list(frame.select("uuid", "type", "eta").iter_rows())
    times = [_seconds(stamp) for stamp in stamps]
    next_turn: dict[str, int] = {}
    delayed = set()
    timed = (row for row, time in enumerate(times) if time is not None)
    for row in sorted(timed, key=times.__getitem__, reverse=True):
        uuid, kind, eta = rows[row]
        due, turn = _seconds(eta), next_turn.get(uuid)
        if kind in _TURNS:
            next_turn[uuid] = row
        elif kind in _ARRIVALS and due is not None and due > times[row]:
            is_cut_short = turn is not None and times[turn] < due
            stamps[row] = stamps[turn] if is_cut_short else _written_like(stamps[row], due)
            delayed.add((uuid, turn))
    if delayed:
        said = f"{len(delayed):,} task(s) were put off, so they arrive at their eta"
        messages.append(Message("roles", "note", said))
    frame = frame.with_columns(pl.Series("timestamp", stamps, pl.String))
    return attrs.evolve(table, columns=frame, messages=messages)


def _seconds(text: str | None) -> Any:
    """Returns the seconds since 1970, or None. Celery's stamps that state no zone are in UTC."""
    try:
        if _NUMBER.fullmatch(text or ""):
            return float(text or "") / _ticks(text or "")
        instant = datetime.datetime.fromisoformat(text or "")
    except ValueError:
        return None
    return instant.replace(tzinfo=instant.tzinfo or datetime.UTC).timestamp()


def _ticks(stamp: str) -> int:
    """Returns how many of a stamp's units make a second. An export may count finer ones."""
    return next((ticks for ticks in (10**9, 10**6, 10**3) if float(stamp) > 1e8 * ticks), 1)


def _written_like(stamp: str, seconds: float) -> str:
    if _NUMBER.fullmatch(stamp):
        return f"{seconds * _ticks(stamp):.6f}"
    zone = datetime.datetime.fromisoformat(stamp).tzinfo
    instant = datetime.datetime.fromtimestamp(seconds, zone or datetime.UTC)
    return instant.replace(tzinfo=zone).isoformat(" ")
