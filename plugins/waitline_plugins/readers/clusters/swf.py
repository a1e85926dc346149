"""The Standard Workload Format of the Parallel Workloads Archive."""

import re
from typing import Any

from waitline import Table
from waitline.messages import Message

_SWF = [
    *("job", "submit", "wait", "run", "processors", "cpu", "memory", "requested_processors"),
    *("requested_time", "requested_memory", "status", "user", "group", "executable", "queue"),
    *("partition", "preceding_job", "think_time"),
]


def swf(data: bytes) -> Table:
    """Reads a log whose fields are parted by spaces, in seconds, with -1 for what is missing."""
    import polars as pl

    lines = pl.Series(data.decode().split("\n")).str.strip_chars()
    kept = (lines != "") & ~lines.str.starts_with(";")
    numbers, fields = kept.arg_true() + 1, lines.filter(kept).str.extract_all(r"\S+")
    short = fields.list.len() < len(_SWF)
    faults = [(n, f"it has under {len(_SWF)} fields; mend it") for n in numbers.filter(short)]
    numbers, fields = numbers.filter(~short), fields.filter(~short)
    frame = pl.DataFrame({name: fields.list.get(i) for i, name in enumerate(_SWF)})
    # A queue or a user that is not known is still a class, and a test may ask for -1.
    timed = pl.col("submit", "wait", "run", "processors", "requested_processors")
    frame = frame.with_columns(timed.str.replace(r"^-1(\.0*)?$", "").replace("", None))
    frame = frame.with_columns(pl.col("processors").fill_null(pl.col("requested_processors")))
    said = "it is in the Standard Workload Format, in seconds"
    began = re.search(rb"(?m)^\s*;\s*StartTime:[ \t]*([\w :+-]{1,60})", data)
    if began:
        said += f" from {began[1].decode().strip()}"
    notes = [Message("log-format", "note", said)]
    frame = _whole_jobs(frame.with_columns(_line=numbers), notes)
    unrun = frame["run"].is_null()
    if unrun.any():
        said = f"left out {unrun.sum():,} job(s) that never ran: their run time is -1"
        notes.append(Message("rows-left-out", "note", said))
    instant = frame["run"].cast(pl.Float64, strict=False).eq_missing(0)
    cancelled = instant & (frame["status"] == "5")
    if cancelled.any():
        said = f"left out {cancelled.sum():,} job(s) that were cancelled before they ran"
        notes.append(Message("rows-left-out", "note", said))
    frame = frame.filter(~unrun & ~cancelled)
    roles = {"id": "job", "arrival": "submit", "service": "run"}
    roles |= {"wait": "wait", "processors": "processors"}
    frame, line = frame.drop("_line"), frame["_line"].__getitem__
    # A column is offered only if every job has a value in it.
    for role, name in (("width", "requested_processors"), ("estimate", "requested_time")):
        if (frame[name].cast(pl.Float64, strict=False).fill_null(0) > 0).all():
            roles[role] = name
    size = re.search(rb"(?m)^\s*;\s*MaxProcs:\s*([1-9]\d*)", data)
    servers = int(size[1]) if size else None
    return Table(
        frame,
        line=line,
        roles=roles,
        messages=notes,
        faults=faults,
        servers=servers,
        in_seconds=True,
    )


def _whole_jobs(frame: Any, notes: list[Message]) -> Any:
    """Returns the frame with one line for each job.

    A job that was interrupted may have a line for each part, with a status from 2 to 4.
    """
    import polars as pl

    part = pl.col("status").is_in(["2", "3", "4"])
    if not frame.select(part.any()).item():
        return frame
    summed = frame.filter(~part | part.all().over("job"))
    repeats = frame.height - summed.height
    if repeats:
        said = f"left out {repeats:,} line(s) for parts of jobs that have a line of their own"
        notes.append(Message("rows-left-out", "note", said))
    total = pl.col("run").cast(pl.Float64, strict=False).sum().over("job").cast(pl.String)
    whole = summed.with_columns(run=pl.when(part).then(total).otherwise("run"))
    whole = whole.filter(~part | pl.col("job").is_first_distinct())
    joined = summed.height - whole.height
    if joined:
        said = f"{joined:,} line(s) continue a job, and their run times are added to it"
        notes.append(Message("job-parts", "note", said))
    return whole
