"""Knows the JSON of nginx, of Envoy, of Traefik and of a browser's HAR file by its keys."""

import re
from typing import Any

import attrs

from waitline import Table
from waitline.messages import Message, advice
from waitline_plugins.readers.web import envoy
from waitline_plugins.readers.web.lines import note_of_other_lines

NO_JSON = "it is not a JSON object; give each job one, on one line"

_NGINX_STAMPS = ("msec", "timestamp", "@timestamp", "ts", "time", "time_iso8601", "time_local")
_OF_NGINX = re.compile(r"remote_addr|(body_)?bytes_sent|request_(uri|method)|upstream_|http_")
_OWN_TIMES = re.compile(r"(?i)arriv|start|duration|wait|service_?time")
_ENVOY_STAMPS = ("start_time", "@timestamp", "timestamp")
_OF_ENVOY = re.compile(r"(.*\.)?(response_flags|upstream_cluster|upstream_service_time)")
_OF_TRAEFIK = {"OriginDuration", "DownstreamStatus", "RequestCount", "RouterName"}


def with_known_roles(table: Table) -> Table:
    """Returns the table with the roles of its keys, if it is of a kind that settles them."""
    return _nginx(table) or _envoy(table) or _traefik(table) or _har(table) or table


def _nginx(table: Table) -> Table | None:
    """Knows nginx's variables, unless another key names an arrival."""
    keys = table.columns.columns
    stamp = next((key for key in _NGINX_STAMPS if key in keys), None)
    if not (stamp and "request_time" in keys and any(map(_OF_NGINX.match, keys))):
        return None
    if any(map(_OWN_TIMES.match, keys)):
        return None
    said = (
        f"it is an access log like nginx's, which stamps a request when it ends; if "
        f"{stamp!r} is when it came, add {advice('arrival', stamp)}"
    )
    roles = _labels(keys) | {"end": stamp, "service": "request_time"}
    messages = [*table.messages, Message("log-format", "note", said)]
    return attrs.evolve(table, roles=roles, messages=messages, in_seconds=True)


def _envoy(table: Table) -> Table | None:
    """Knows the keys of Istio and of Envoy Gateway, which a collector may have nested."""
    frame = table.columns
    keys = frame.columns
    known = next(filter(None, map(_OF_ENVOY.fullmatch, keys)), None)
    prefix = (known and known[1]) or ""
    stamp = next((prefix + key for key in _ENVOY_STAMPS if prefix + key in keys), None)
    duration, cluster = f"{prefix}duration", f"{prefix}upstream_cluster"
    if not (known and stamp and duration in keys):
        return None
    if frame[duration].head(1000).str.contains(r"\d\.\d*[1-9]").any():  # Envoy's are whole
        return None
    roles = _labels(keys) | {"arrival": stamp, "service": duration}
    if cluster in keys:
        roles["queue"] = cluster
    messages = [*table.messages, envoy.note_of_format(duration)]
    units = dict.fromkeys((duration, f"{prefix}upstream_service_time"), "ms")
    table = attrs.evolve(table, roles=roles, units=units, messages=messages)
    return _without_own_messages(table, frame[duration].is_null() & frame[known[0]].is_null())


def _traefik(table: Table) -> Table | None:
    frame = table.columns
    keys = frame.columns
    stamp = next((key for key in ("StartUTC", "StartLocal") if key in keys), None)
    if not (stamp and "Duration" in keys and _OF_TRAEFIK & {*keys}):
        return None
    roles = _labels(keys) | {"arrival": stamp, "service": "Duration"}
    if "ServiceName" in keys:
        roles["queue"] = "ServiceName"
    said = (
        "it is Traefik's access log, whose 'Duration' is in nanoseconds and includes any wait; "
        f"{advice('sojourn', 'Duration')} reads it so"
    )
    messages = [*table.messages, Message("whole-times", "note", said)]
    units = dict.fromkeys(("Duration", "OriginDuration", "Overhead"), "ns")
    table = attrs.evolve(table, roles=roles, units=units, messages=messages)
    return _without_own_messages(table, frame["Duration"].is_null() & frame[stamp].is_null())


def _without_own_messages(table: Table, are_messages: Any) -> Table:
    """Leaves out what the proxy says of itself between the requests, as text or as JSON."""
    import polars as pl

    if table.line is None:
        return table
    frame = table.columns
    numbers = pl.Series(map(table.line, range(frame.height)))
    texts = [number for number, fault in table.faults if fault == NO_JSON]
    others = sorted([*texts, *numbers.filter(are_messages)])
    return attrs.evolve(
        table,
        columns=frame.filter(~are_messages),
        line=numbers.filter(~are_messages).__getitem__,
        faults=[fault for fault in table.faults if fault[1] != NO_JSON],
        messages=[*table.messages, *note_of_other_lines(others)],
    )


def _har(table: Table) -> Table | None:
    if not {"startedDateTime", "time", "request.url"} <= {*table.columns.columns}:
        return None
    said = (
        "it is a HAR file, whose 'time' is in milliseconds and includes any wait; "
        f"{advice('sojourn', 'time')} reads it so"
    )
    roles = {"arrival": "startedDateTime", "service": "time"}
    messages = [*table.messages, Message("whole-times", "note", said)]
    return attrs.evolve(table, roles=roles, units={"time": "ms"}, messages=messages)


def _labels(keys: list[str]) -> dict[str, str]:
    labels = {"class": ("class", "priority"), "id": ("id", "request_id")}
    return {role: key for role, names in labels.items() for key in names[::-1] if key in keys}
