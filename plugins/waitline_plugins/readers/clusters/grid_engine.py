"""Grid Engine's file of accounts, with colons or in JSON, and what `qacct -j` prints of it."""

import json

import attrs
import polars as pl

from waitline import Table
from waitline_plugins.readers.clusters import accounts, documents
from waitline_plugins.readers.clusters.accounts import number

_FIRST = ("qname", "hostname", "group", "owner", "job_name", "job_number", "account", "priority")
_THEN = ("submission_time", "start_time", "end_time", "failed", "exit_status", "ru_wallclock")
_USAGE = [
    f"ru_{name}"
    for name in (
        *("utime", "stime", "maxrss", "ixrss", "ismrss", "idrss", "isrss", "minflt", "majflt"),
        *("nswap", "inblock", "oublock", "msgsnd", "msgrcv", "nsignals", "nvcsw", "nivcsw"),
    )
]
_LATER = ("project", "department", "granted_pe", "slots", "task_number", "cpu", "mem", "io")
_FIELDS = (*_FIRST, *_THEN, *_USAGE, *_LATER)
# The category holds the options of qsub, which may have colons.
_REST = r"^(?<category>.*?):(?<iow>-?\d+\.\d+):(?<pe_taskid>[^:]*)"
_IN_QACCT = {
    "jobname": "job_name",
    "jobnumber": "job_number",
    "taskid": "task_number",
    "qsub_time": "submission_time",
}
_INSTANTS = {"submit": "submission_time", "start": "start_time", "end": "end_time"}
_DATES = ("%a %b %e %H:%M:%S %Y", "%m/%d/%Y %H:%M:%S%.f", "%Y-%m-%d %H:%M:%S%.f")
_NO_DATE = "-/-"
_INCOMPLETE = "it lacks some of the fields of Grid Engine's accounting; mend it"
_NEEDED = {"job_number", "qname", "slots", *_INSTANTS.values()}
_OPTIONAL = ("task_number", "category", "pe_taskid")


def accounting(data: bytes) -> Table:
    """Reads a record on each line, whose fields are parted by colons."""
    lines = accounts.lines_of(data).filter(pl.col("_text").str.len_chars() > 1)
    fields = pl.col("_text").str.splitn(":", len(_FIELDS) + 1)
    named = fields.struct.rename_fields([*_FIELDS, "_rest"])
    rest = pl.col("_rest").str.extract_groups(_REST)
    instants = {role: _in_seconds(number(name)) for role, name in _INSTANTS.items()}
    split = lines.lazy().select(named, "_line").unnest("_text")
    frame = split.with_columns(rest, **instants).unnest("_rest").collect(engine="streaming")
    is_sound = pl.all_horizontal(number(name).is_not_null() for name in (*_THEN, "slots", "io"))
    faults = [(line, _INCOMPLETE) for line in frame.filter(~is_sound)["_line"]]
    table = _table(frame.filter(is_sound), "Grid Engine's accounting file", faults)
    return attrs.evolve(table, named=False)


def accounting_in_json(data: bytes) -> Table | None:
    """Reads an object on each line, or returns None if none of them is a job's record."""
    records, numbers, faults = [], [], []
    for line, text in accounts.lines_of(data).iter_rows():
        record = _record_in(text)
        if record.keys() >= _NEEDED:
            records.append(record)
            numbers.append(line)
        else:
            faults.append((line, _INCOMPLETE))
    if not records:
        return None
    frame = documents.frame_of(records)
    absent = {name: pl.lit(None, pl.String) for name in _OPTIONAL if name not in frame}
    instants = {role: _in_seconds(number(name)) for role, name in _INSTANTS.items()}
    frame = frame.with_columns(**absent, **instants, _line=pl.Series(numbers))
    return _table(frame, "Grid Engine's accounting file", faults)


def _record_in(text: str) -> dict[str, str]:
    try:
        found = json.loads(text)
        return documents.flat(found) if isinstance(found, dict) else {}
    except (ValueError, RecursionError):
        return {}


def qacct(data: bytes) -> Table:
    """Reads a block of lines for each job, whose times are on the cluster's own clock."""
    printed = {field: name for name, field in _IN_QACCT.items()}
    names = [
        printed.get(name, name) for name in (*_FIRST, *_THEN, *_LATER, "category", "pe_taskid")
    ]
    frame = accounts.blocks(data, r"^={10,}$", r"^(\w+)\s+(.*)", names).rename(_IN_QACCT)
    instants = {role: _of_a_date(pl.col(name)) for role, name in _INSTANTS.items()}
    frame = frame.with_columns(**instants, _offset=None)
    unread = pl.any_horizontal(
        pl.col(role).is_null() & pl.col(name).ne_missing(_NO_DATE)
        for role, name in _INSTANTS.items()
    )
    fault = "its job lacks a qsub_time, start_time or end_time in English; run LC_ALL=C qacct -j"
    faults = [(line, fault) for line in frame.filter(unread)["_line"]]
    return _table(frame.filter(~unread), "from Grid Engine's qacct", faults)


def _in_seconds(count: pl.Expr) -> pl.Expr:
    """Returns a time since 1970 in seconds. Univa counts milliseconds, and some microseconds."""
    return count / pl.when(count > 1e14).then(1e6).when(count > 1e11).then(1e3).otherwise(1)


def _of_a_date(text: pl.Expr) -> pl.Expr:
    dates = (text.str.to_datetime(form, time_unit="us", strict=False) for form in _DATES)
    return pl.coalesce(dates).dt.epoch("us") / 1e6


def _table(frame: pl.DataFrame, name: str, faults: list[tuple[int, str]]) -> Table:
    task = pl.when(number("task_number") > 0).then("." + pl.col("task_number"))
    # Univa writes the colons in a field as the byte 255.
    limit = (
        pl.col("category").str.extract(r"\bh_rt=([^,\s]+)").str.replace_all(r"[^\d.A-Za-z]", ":")
    )
    frame = frame.with_columns(
        job=pl.col("job_number") + task.fill_null(""),
        processors=number("slots").cast(pl.Int64, strict=False),
        requested_time=accounts.seconds_of(
            limit.str.replace_all(r"::", ":0:").str.replace(":$", ":0")
        ),
        queue="qname",
    )
    is_a_task = ~pl.col("pe_taskid").is_in(["NONE", ""])
    # The tasks of a parallel job have no time of submission, even where pe_taskid is not shown.
    unsubmitted = (pl.col("submit").fill_null(0) < 86400) & (pl.col("start") > 86400)
    reasons = {"task(s) within parallel jobs": is_a_task | unsubmitted}
    return accounts.table_of(frame, name, reasons, faults=faults)
