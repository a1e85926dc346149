"""HTCondor's history of jobs: its own file, or the output of condor_history -long or -json."""

import polars as pl

from waitline import Table
from waitline.messages import Message
from waitline_plugins.readers.clusters import accounts, documents
from waitline_plugins.readers.clusters.accounts import number

_NAMES = [
    *("ClusterId", "ProcId", "Owner", "AccountingGroup", "JobStatus", "JobUniverse", "JobPrio"),
    *("QDate", "JobStartDate", "JobCurrentStartDate", "CompletionDate", "EnteredCurrentStatus"),
    *("RemoteWallClockTime", "LastRemoteWallClockTime", "NumJobStarts", "ExitCode"),
    *("RequestCpus", "CpusProvisioned", "RequestGpus", "RequestMemory"),
    *("AllowedExecuteDuration", "AllowedJobDuration", "MaxRuntime"),
]
_REMOVED, _COMPLETED = 3.0, 4.0
_ON_THE_SUBMITTING_HOST = [7.0, 12.0]  # the scheduler and local universes


def class_ads(data: bytes) -> Table:
    """Reads a line for each attribute. A blank line, or one of stars, comes after each job."""
    frame = accounts.blocks(data, r"^(\*\*\*.*)?$", r'^(\w+)\s*=\s*"?(.*?)"?;?$', _NAMES)
    return _table(frame)


def class_ads_in_json(data: bytes) -> Table | None:
    """Returns None if it is not sound JSON with an object for each job."""
    jobs = documents.jobs_in(data, "QDate")
    if not jobs:
        return None
    frame = documents.frame_of([documents.flat(job) for job in jobs])
    usual = {name.casefold(): name for name in _NAMES}
    spellings = {
        name: [c for c in frame.columns if c.casefold() == key] for key, name in usual.items()
    }
    known = (
        pl.coalesce(*found, pl.lit(None, pl.String)).alias(n) for n, found in spellings.items()
    )
    others = [name for name in frame.columns if name.casefold() not in usual]
    return _table(frame.select(*known, *others, _line=None))


def _table(frame: pl.DataFrame) -> Table:
    def positive(name: str) -> pl.Expr:
        return pl.when(number(name) > 0).then(number(name))

    absent = [name for name in _NAMES if frame[name].is_null().all()]
    status = number("JobStatus")
    start = pl.coalesce(positive("JobCurrentStartDate"), positive("JobStartDate"))
    # A job may be removed long after it last ran, as when it was held.
    ran = pl.coalesce(positive("LastRemoteWallClockTime"), positive("RemoteWallClockTime"))
    left = pl.min_horizontal(positive("EnteredCurrentStatus"), start + ran)
    has_left = status.is_in([_REMOVED, _COMPLETED]).fill_null(True)
    asked = pl.coalesce(positive("RequestCpus"), positive("CpusProvisioned"), 1)
    place = pl.int_range(1, pl.len() + 1).cast(pl.String)
    frame = frame.with_columns(
        job=pl.coalesce(pl.col("ClusterId") + "." + pl.col("ProcId"), place),
        submit=number("QDate"),
        start=start,
        end=pl.when(has_left).then(pl.coalesce(positive("CompletionDate"), left)),
        processors=asked.ceil().cast(pl.Int64, strict=False),
        requested_time=pl.coalesce(map(positive, _NAMES[-3:])),
        _local=number("JobUniverse").is_in(_ON_THE_SUBMITTING_HOST),
    )
    restarted = frame.select((number("NumJobStarts") > 1).sum()).item()
    said = f"{restarted:,} job(s) were started more than once, and only the last run is known"
    notes = [Message("job-parts", "note", said)] if restarted else []
    reasons = {"job(s) that ran on the submitting host, as DAGMan does": pl.col("_local")}
    return accounts.table_of(frame.drop(absent), "HTCondor's history", reasons, notes=notes)
