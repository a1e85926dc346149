"""The readers of the logs of web servers and proxies."""

import re

from waitline import Table

_ISO = rb"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[\d.]*(?:Z|[-+]\d\d:?\d\d)"
_ACCESS = re.compile(rb'[^"\n]* \[\d\d/\w{3}/\d{4}:[^]\n]+\] +"')
_ACCESS_IN_ISO = re.compile(
    rb'(?:[^"\n]* )?\[?%b\]?(?: [^"\n]*)?"[A-Z]+ [^"\n]+ HTTP/[\d.]+" \d{3} ' % _ISO
)
_LTSV = re.compile(rb"(?:[\w.-]+:[^\t\n]*\t)+[\w.-]+:[^\t\n]*(?:\n|$)")

# A proxy's first request may come after many of its own messages, and after a prefix such as
# syslog's. A prefix has no quotes, which tells it from a line that is kept in a cell or in JSON.
_HAPROXY = re.compile(rb" \[\d\d/\w{3}/\d{4}:[\d:]{8}\.\d{3}\] \S+ \S+/\S+ -?\d+/-?\d+/")
_HAPROXY_CLF = re.compile(rb' \+0000\] "[^"\n]*" \S+ \S+ "" "" \d+ \d{3} "[^"\n]*" "[^"\n]*" "')
_ENVOY = re.compile(rb'\[%b\] "[^"\n]*" (?:\d+|-) [A-Za-z,-]+ (?:.* )?\d+ \d+ \S+ \S+ "' % _ISO)
_ENVOY_JSON = re.compile(rb'\{(?=[^\n]{0,9999}"duration":)(?=[^\n]{0,9999}"response_flags":)')


def read(data: bytes, start: bytes) -> Table | None:
    """Returns the table in a web log, or None if the `start` of the file is that of none."""
    is_clf = _on_some_line(_HAPROXY_CLF, start)
    if is_clf or _on_some_line(_HAPROXY, start):
        from waitline_plugins.readers.web.haproxy import haproxy

        return haproxy(data, is_clf)
    if _on_some_line(_ENVOY, start):
        from waitline_plugins.readers.web.envoy import envoy

        return envoy(data)
    line = start.partition(b"\n")[0]
    is_access_log = _ACCESS.match(start) or _ACCESS_IN_ISO.match(start)
    if is_access_log or (_LTSV.match(start) and re.search(rb"(^|\t)time\w*:(?!timestamp)", line)):
        from waitline_plugins.readers.web import access_log

        if is_access_log:
            return access_log.access_log(data, in_iso=not _ACCESS.match(start))
        return access_log.ltsv(data)
    return None


def has_envoy_json(start: bytes) -> bool:
    """Returns whether Envoy's JSON stands among lines of text, or after a prefix on each line."""
    return _on_some_line(_ENVOY_JSON, start)


def _on_some_line(pattern: re.Pattern[bytes], start: bytes) -> bool:
    """Returns whether the pattern is found, with no quote before it on its line."""
    found = pattern.search(start)
    return found is not None and b'"' not in start[: found.start()].rpartition(b"\n")[2]
