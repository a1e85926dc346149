"""The Standard Workload Format of the Parallel Workloads Archive."""

import re

import polars as pl

from waitline import Table
from waitline.messages import Message
from waitline_plugins.readers.clusters import accounts
from waitline_plugins.readers.clusters.accounts import number
from waitline_plugins.readers.clusters.swf_header import Header

_SWF = [
    *("job", "submit", "wait", "run", "processors", "cpu", "memory", "requested_processors"),
    *("requested_time", "requested_memory", "status", "user", "group", "executable", "queue"),
    *("partition", "preceding_job", "think_time"),
]
_LABELS = ("job", "status", "user", "group", "executable", "queue", "partition", "preceding_job")


def swf(data: bytes) -> Table:
    """Reads a log whose fields are parted by spaces, in seconds, with -1 for what is missing."""
    lines = pl.Series(data.decode().split("\n")).str.strip_chars()
    kept = (lines != "") & ~lines.str.starts_with(";")
    numbers, fields = kept.arg_true() + 1, lines.filter(kept).str.extract_all(r"\S+")
    short = fields.list.len() < len(_SWF)
    faults = [(n, f"it has under {len(_SWF)} fields; mend it") for n in numbers.filter(short)]
    numbers, fields = numbers.filter(~short), fields.filter(~short)
    frame = pl.DataFrame({name: fields.list.get(i) for i, name in enumerate(_SWF)})
    # A queue or a user that is not known is still a class, which keeps -1 for its name.
    amounts = pl.exclude(_LABELS)
    frame = frame.with_columns(amounts.str.replace(r"^-1(\.0*)?$", "").replace("", None))
    frame = frame.with_columns(pl.col("processors").fill_null(pl.col("requested_processors")))
    notes: list[Message] = []
    frame = _that_ran(_whole_jobs(frame.with_columns(_line=numbers), notes), notes)
    roles = {"id": "job", "arrival": "submit", "service": "run"}
    roles |= {"wait": "wait", "processors": "processors"}
    frame, line = frame.drop("_line"), frame["_line"].__getitem__
    # A column is offered only if every job has a value in it.
    for role, name in (("width", "requested_processors"), ("estimate", "requested_time")):
        if frame.select((number(name).fill_null(0) > 0).all()).item():
            roles[role] = name
    frame, stand_ins = _with_requests(frame, notes)
    header = Header(lines.filter(lines.str.starts_with(";")).to_list())
    first, widest = frame.select(number("submit").min(), number("processors").max()).row(0)
    epoch, timezone, unsure = header.clock(first or 0)
    said = "it is in the Standard Workload Format, in seconds"
    began = re.match(r"[\w :+-]{1,60}", header.text("StartTime"))
    if began and epoch != 0:
        said += f" from {began[0].strip()}"
    if unsure:
        said += f"; {unsure}"
    return Table(
        frame,
        line=line,
        roles=roles,
        messages=[Message("log-format", "note", said), *notes],
        faults=faults,
        servers=header.servers(widest or 0),
        in_seconds=True,
        epoch=epoch,
        timezone=timezone,
        stand_ins=stand_ins,
    )


def _that_ran(frame: pl.DataFrame, notes: list[Message]) -> pl.DataFrame:
    """Returns the frame without the jobs that never ran."""
    instant, width = number("run").eq_missing(0), number("processors").fill_null(0)
    reasons = {
        "job(s) that never ran: their run time is -1": pl.col("run").is_null(),
        "job(s) that were cancelled before they ran": instant & (pl.col("status") == "5"),
        "job(s) that never ran: they had no time and no processors": (
            instant & (width == 0) & (width > 0).any()
        ),
    }
    for reason, test in reasons.items():
        kept = frame.filter(~test)
        notes += accounts.left_out({reason: frame.height - kept.height})
        frame = kept
    return frame


def _with_requests(
    frame: pl.DataFrame, notes: list[Message]
) -> tuple[pl.DataFrame, dict[str, str]]:
    """Returns the frame with a stand-in for each request that only some of the jobs state."""

    def is_partial(name: str) -> bool:
        return 0 < frame[name].null_count() < frame.height

    stand_ins = {}
    if is_partial("requested_processors"):
        frame = frame.with_columns(
            requested_or_used=pl.coalesce("requested_processors", "processors")
        )
        stand_ins["requested_processors"] = "requested_or_used"
    if is_partial("requested_time"):
        limit = number("requested_time")
        limits, filled = accounts.estimates(frame, limit, number("run"), "queue", limit.is_null())
        frame = frame.with_columns(requested_time_s=limits)
        stand_ins["requested_time"] = "requested_time_s"
        notes += filled
    return frame, stand_ins


def _whole_jobs(frame: pl.DataFrame, notes: list[Message]) -> pl.DataFrame:
    """Returns the frame with one line for each job.

    A job that was interrupted may have a line for each part, with a status from 2 to 4.
    """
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
