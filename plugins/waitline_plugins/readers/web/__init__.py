"""The readers of the logs of web servers and proxies."""

import re

from waitline import Table

_ACCESS = re.compile(rb'[^"\n]* \[\d\d/\w{3}/\d{4}:[^]\n]+\] +"')
_LTSV = re.compile(rb"(?:[\w.-]+:[^\t\n]*\t)+[\w.-]+:[^\t\n]*(?:\n|$)")


def read(data: bytes, start: bytes) -> Table | None:
    """Returns the table in a web log, or None if the `start` of the file is that of none."""
    line = start.partition(b"\n")[0]
    if _ACCESS.match(start) or (
        _LTSV.match(start) and re.search(rb"(^|\t)time\w*:(?!timestamp)", line)
    ):
        from waitline_plugins.readers.web import access_log

        return (access_log.access_log if _ACCESS.match(start) else access_log.ltsv)(data)
    return None
