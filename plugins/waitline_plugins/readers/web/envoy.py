"""Envoy's access log, in its default format or in Istio's.

A line has the time at which its request began, and the milliseconds until its last byte went out.
Istio's versions add various fields after the flags, so the numbers are found by what follows them.
"""

from waitline import InputError, Table
from waitline.messages import Message, advice
from waitline_plugins.readers.web.lines import requests_in

_LINE = (
    r'\[(?P<stamp>\d{4}-[^\] ]+)\] "(?P<method>\S+) (?P<path>[^\s?]*)[^"]*" '
    r"(?P<status>\d+|-) (?P<flags>[A-Za-z,-]+) (?:.*? )??"
    r"(?P<bytes_received>\d+) (?P<bytes_sent>\d+) (?P<duration>\d+|-) "
    r'(?P<upstream_service_time>\d+|-) "[^"]*" ".*?" "(?P<request_id>[^"]*)" '
    r'"(?P<authority>[^"]*)"(?: "(?P<upstream_host>[^"]*)")?'
    r'(?: (?P<upstream_cluster>[^\s"]+) \S+ \S)?'
)
_SIGN = r'\[\d{4}-[^\] ]+\] "'


def envoy(data: bytes) -> Table:
    """Reads the text format, and passes over the proxy's own messages."""
    import polars as pl

    frame, faults, notes = requests_in(data, _LINE, _SIGN, "Envoy's default")
    if not frame.height:
        raise InputError("none of its lines is in Envoy's default format or Istio's; use JSON")
    numbers = frame["line"]
    frame = frame.drop("line").rename({"stamp": "start_time"})
    frame = frame.with_columns(pl.col("duration", "upstream_service_time").replace("-", None))
    roles = {"arrival": "start_time", "service": "duration"}
    if frame["upstream_cluster"].count():
        roles["queue"] = "upstream_cluster"
    else:
        frame = frame.drop("upstream_cluster")
    return Table(
        frame,
        line=numbers.__getitem__,
        roles=roles,
        units={"duration": "ms", "upstream_service_time": "ms"},
        messages=[note_of_format("duration"), *notes],
        faults=faults,
    )


def note_of_format(duration: str) -> Message:
    """Returns the note that says what the column of durations holds."""
    said = (
        f"it is an access log like Envoy's, whose {duration!r} is in milliseconds and includes any "
        f"wait; {advice('sojourn', duration)} reads it so"
    )
    return Message("whole-times", "note", said)
