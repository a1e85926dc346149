"""HAProxy's HTTP, TCP and CLF log formats, as in section 8 of its configuration manual.

From its stamp, a request takes TR milliseconds to come in and Tw in the queue. It then holds a
server's slot until Ta have passed in all. A timer is -1 if its stage never ended. The TCP format
has no TR, and Tt for Ta.
"""

from typing import Any

from waitline import InputError, Table
from waitline.messages import Message, advice
from waitline_plugins.readers.web.lines import requests_in

_DATE = r"\d\d/\w{3}/\d{4}:\d\d:\d\d:\d\d"
_REQUEST = r'"(?P<method>[^\s"]*) ?(?:\w+://[^/\s"]*)?(?P<path>[^\s?"]*)'
_LINE = (
    rf"(?P<client>\S+?)(?::\d+)? \[(?P<stamp>{_DATE})\.(?P<ms>\d{{3}})\] "
    r"(?P<frontend>\S+) (?P<backend>[^\s/]+)/(?P<server>\S+) "
    r"(?:(?P<TR>-?\d+)/)?(?P<Tw>-?\d+)/(?P<Tc>-?\d+)/(?:(?P<Tr>-?\d+)/)?(?P<Ta>\+?\d+) "
    r"(?:(?P<status>-?\d+) )?\+?(?P<bytes>\d+) (?:\S+ \S+ )?"
    r"(?P<termination_state>[A-Za-z-]{2,4}) \d+/"
    rf'(?:[^"{{]*(?:\{{[^}}]*\}} )*{_REQUEST})?'
)
_CLF = (
    rf"(?P<client>\S+) - - \[(?P<stamp>{_DATE}) \+0000\] {_REQUEST}[^\"]*\" "
    r'(?P<status>-?\d+) \+?(?P<bytes>\d+) "[^"]*" "[^"]*" \d+ (?P<ms>\d{3}) '
    r'"(?P<frontend>[^"]*)" "(?P<backend>[^"]*)" "(?P<server>[^"]*)" '
    r"(?P<TR>-?\d+) (?P<Tw>-?\d+) (?P<Tc>-?\d+) (?P<Tr>[-+]?\d+) (?P<Ta>\+?\d+) "
    r'"?(?P<termination_state>[A-Za-z-]{4})'
)
_SIGN = rf'\[{_DATE}[^\]]*\] (?:"|\S+ \S+/\S+ -?\d)'
_LABELS = ("client", "frontend", "backend", "server", "method", "path", "status", "bytes")


def haproxy(data: bytes, is_clf: bool) -> Table:
    """Reads the requests that reached a backend's queue, and counts the other lines."""
    import polars as pl

    frame, faults, notes = requests_in(data, _CLF if is_clf else _LINE, _SIGN, "HAProxy's")
    if not frame.height:
        raise InputError(
            "its lines are like HAProxy's, but in a log-format of their own; log with "
            "'option httplog' or 'option tcplog', and put any further fields at the end"
        )
    frame = _with_timers(frame, is_clf)
    undated = frame["time"].is_null()
    faults += [
        (number, "its date does not exist; mend it") for number in frame["line"].filter(undated)
    ]
    frame = frame.filter(~undated)
    has_server = ~pl.col("server").str.starts_with("<")
    queued = frame.filter((pl.col("Tw") >= 0) & (has_server | pl.col("gave_up")))
    if not queued.height:
        raise InputError("none of its requests reached a server or its queue, so it has no jobs")
    if queued.height < frame.height:
        said = (
            f"left out {frame.height - queued.height:,} request(s) that reached neither a server "
            "nor its queue, such as those that were denied, redirected or answered by HAProxy"
        )
        notes.append(Message("rows-left-out", "note", said))
    roles = {"arrival": "time", "wait": "wait_ms", "queue": "backend", "unserved": "gave_up"}
    if queued["service_ms"].count() or not queued["is_early"].any():
        roles["service"] = "service_ms"
    columns = queued.select(
        "time",
        pl.col("Tw").alias("wait_ms"),
        "service_ms",
        *_LABELS,
        "termination_state",
        pl.col("gave_up").cast(pl.Int8),
    )
    return Table(
        columns,
        line=queued["line"].__getitem__,
        roles=roles,
        messages=[_note_of_format(is_clf), *notes, *_of_early_lines(queued, "service" in roles)],
        faults=sorted(faults),
    )


def _with_timers(frame: Any, is_clf: bool) -> Any:
    """Adds the time at which each request entered the queue, and that for which it was served."""
    import polars as pl

    is_tcp = pl.col("method") == "TCP" if is_clf else pl.col("Tr").is_null()
    # For TCP, the CLF has Tt in the place of Tr, and then a count of bytes.
    total = pl.when(is_tcp).then("Tr").otherwise("Ta") if is_clf else pl.col("Ta")
    frame = frame.with_columns(
        pl.col("ms", "TR", "Tw").cast(pl.Int64, strict=False).fill_null(0),
        Ta=total.cast(pl.Int64, strict=False),
        is_tcp=is_tcp,
        is_early=total.str.starts_with("+"),
        gave_up=pl.col("termination_state").str.slice(1, 1) == "Q",
    )
    to_come_in = pl.col("TR").clip(0)
    stamp = pl.col("stamp").str.to_datetime("%d/%b/%Y:%H:%M:%S", time_unit="ms", strict=False)
    time = stamp + pl.duration(milliseconds=pl.col("ms") + to_come_in, time_unit="ms")
    held = (pl.col("Ta") - to_come_in - pl.col("Tw")).clip(0)  # each timer is rounded by itself
    is_unknown = pl.col("gave_up") | (pl.col("is_tcp") & pl.col("is_early"))
    return frame.with_columns(
        time=time.dt.replace_time_zone("UTC") if is_clf else time,
        service_ms=pl.when(~is_unknown).then(held),
    )


def _note_of_format(is_clf: bool) -> Message:
    said = (
        "it is HAProxy's log: a job arrives when it enters the queue, waits for Tw, and is served "
        "for as long as it holds a server's slot"
    )
    if is_clf:
        said += ". In the CLF, a request on a connection that was kept alive may be a second off"
    return Message("log-format", "note", said)


def _of_early_lines(frame: Any, has_service: bool) -> list[Message]:
    """Returns what is to be said of lines that were written before their requests ended."""
    count = (frame["is_early"] & ~frame["gave_up"]).sum()
    if not count:
        return []
    said = f"{count:,} request(s) were logged before they ended, so their service is"
    cure = "take 'option logasap' out of HAProxy's configuration"
    if has_service:
        said += f" too short by the time of sending the response, or in TCP unknown; {cure}"
        return [Message("role-doubtful", "warning", said)]
    said += f" unknown; {cure}, or draw it as in {advice('fill_service', 'exp:100ms')}"
    return [Message("no-service", "note", said)]
