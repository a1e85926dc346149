"""LSF's file of accounts, lsb.acct."""

import polars as pl

from waitline import Table
from waitline_plugins.readers.clusters import accounts
from waitline_plugins.readers.clusters.accounts import number

_TEXT = r'"(?:[^"]|"")*"'
_FIELDS = [
    *('"JOB_FINISH"', _TEXT, r"(?<end>\d+)", r"(?<jobId>\d+)", r"\S+", r"\S+"),
    *(r"(?<numProcessors>\d+)", r"(?<submit>\d+)", r"(?<eligible>\d+)", r"\S+", r"(?<start>\d+)"),
    *(r'"(?<user>[^"]*)"', r'"(?<queue>[^"]*)"', *[_TEXT] * 9),
    rf"\d+(?: +{_TEXT})*",  # the hosts that were asked for
    rf"\d+(?<_hosts>(?: +{_TEXT})*)",
    *(r"(?<jStatus>\d+)", r"\S+", r'"(?<jobName>(?:[^"]|"")*)"', _TEXT, *[r"\S+"] * 19, _TEXT),
    *(r'"(?<project>[^"]*)"', r"(?<exitStatus>\S+)", r"\S+", _TEXT, _TEXT, r"(?<idx>\d+)"),
]


def lsb_acct(data: bytes) -> Table:
    """Reads each JOB_FINISH record, whose fields are parted by spaces."""
    lines = accounts.lines_of(data)
    other = pl.col("_text").str.contains(r'^"[A-Z_\d]+" "') & ~pl.col("_text").str.starts_with(
        _FIELDS[0]
    )
    fault = "it lacks some of the fields of LSF's JOB_FINISH; mend it"
    finishes = lines.filter(~other)
    frame, faults = accounts.matching(finishes, "^" + " +".join(_FIELDS), fault)
    # A host is listed once for each slot, or else as in 16*name.
    slots = pl.element().str.extract(r'^"(\d+)\*').cast(pl.Int64, strict=False).fill_null(1)
    held = pl.col("_hosts").str.extract_all(_TEXT).list.eval(slots).list.sum()
    index = pl.when(number("idx") > 0).then("[" + pl.col("idx") + "]")
    frame = frame.with_columns(
        *map(number, ("submit", "eligible", "start", "end")),
        job=pl.col("jobId") + index.fill_null(""),
        processors=pl.max_horizontal(held, number("numProcessors").cast(pl.Int64, strict=False)),
    )
    counts = {"record(s) of events other than a job's end": lines.height - finishes.height}
    return accounts.table_of(frame, "LSF's lsb.acct", {}, faults=faults, counts=counts)
