"""The readers of every kind of log but CSV. Each is imported only for a file of its kind."""

import re

from waitline import Table, hookimpl

_SWF_ROW = re.compile(rb"^ *\d+(?:[ \t]+-?[\d.]+){17}", re.MULTILINE)


@hookimpl
def waitline_read(data: bytes, name: str) -> Table | None:
    start = data[:100_000].lstrip()
    header = {field.strip() for field in start.partition(b"\n")[0].split(b"|")}
    if start.startswith((b"PAR1", b"PK\x03\x04", b"{", b"[{", b"[\n", b"[\r")):
        from waitline_plugins.readers import structured

        if start.startswith(b"P"):
            return structured.parquet(data) if start.startswith(b"PAR1") else structured.xlsx(data)
        return structured.json_lines(data)
    from waitline_plugins.readers import clusters

    if header & {b"JobID", b"JobIDRaw"} and len(header) > 1:
        return clusters.sacct(data)
    if re.search(r"(?i)\.swf(\.gz)?$", name) or (start[:1] == b";" and _SWF_ROW.search(start)):
        return clusters.swf(data)
    return clusters.swf(data) if _SWF_ROW.match(start) else None
