"""The readers of logs that have a row for each event. The core makes jobs of those."""

import re

from waitline import Table

_QUEUE_LOG = re.compile(
    rb'^"?(?:\d{9,10}(?:\.\d+)?|\d{4}-\d\d-\d\d[ T][\d:.]+) *(?:\|[^|\n]*){3}\| *[A-Z_]{3,}\b',
    re.MULTILINE,
)
_OF_ASTERISK = re.compile(rb"\| *(?:ENTERQUEUE|QUEUESTART|CONFIGRELOAD|ADDMEMBER|CONNECT) *\|")
_XES = re.compile(rb"(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<log[\s>]", re.DOTALL)
_CELERY_JSON = re.compile(rb'"type" *: *"(?:task-(?:sent|received|started)|worker-heartbeat)"')
_CELERY_DUMP = re.compile(
    rb"^\S+ \[\d{4}-\d\d-\d\d [^]\n]+\] (?:task \w+|heartbeat):", re.MULTILINE
)


def read(data: bytes, start: bytes) -> Table | None:
    """Returns the table in a log of events, or None if the `start` of the file is that of none."""
    first_lines = b"\n".join(start.split(b"\n", 5)[:5])
    has_header = re.search(rb"(?i)\|\s*(event|verb)\s*\|", first_lines)
    if _QUEUE_LOG.search(first_lines) and _OF_ASTERISK.search(start) and not has_header:
        from waitline_plugins.readers.events.asterisk import queue_log

        return queue_log(data)
    if _XES.match(start) and re.search(rb"xes|<trace[\s>]", start):
        from waitline_plugins.readers.events.xes import xes

        return xes(data)
    if start[:1] in (b"{", b"[") and _CELERY_JSON.search(start):
        from waitline_plugins.readers.events.celery import events_in_json

        return events_in_json(data)
    if _CELERY_DUMP.search(first_lines):
        from waitline_plugins.readers.events.celery import dump

        return dump(data)
    return None
