"""The readers of the logs of batch systems."""

import re

from waitline import Table

_SWF_ROW = re.compile(rb"^ *\d+(?:[ \t]+-?[\d.]+){17}", re.MULTILINE)


def read(data: bytes, start: bytes, name: str) -> Table | None:
    """Returns the table in a cluster's log, or None if the `start` of the file is that of none."""
    if start[:1] in (b"{", b"["):
        return None
    if _is_sacct(start):
        from waitline_plugins.readers.clusters.slurm import sacct

        return sacct(data)
    commented = start[:1] == b";" and _SWF_ROW.search(start)
    if re.search(r"(?i)\.swf(\.\w{2,4})?$", name) or commented or _SWF_ROW.match(start):
        from waitline_plugins.readers.clusters.swf import swf

        return swf(data)
    return None


def _is_sacct(start: bytes) -> bool:
    line = start.partition(b"\n")[0]
    names = {name.strip(b' "\r') for name in re.split(rb"[|,;\t ]", line)}
    if not names & {b"JobID", b"JobIDRaw"} or len(names) < 2:
        return False
    ruled = re.match(rb".*\n-+( -+)+ *\r?\n", start)
    has_arrivals = {b"Submit", b"Eligible"} & names
    has_usual_fields = has_arrivals and {b"Elapsed", b"ElapsedRaw", b"State"} & names
    piped = b"|" in line and line[:1] != b"|"
    return bool(ruled or piped or (has_usual_fields and re.search(rb"[,;\t]", line)))
