"""The accounting log of OpenPBS, PBS Professional and Torque."""

import re

import attrs
import polars as pl

from waitline import Table
from waitline_plugins.readers.clusters import accounts
from waitline_plugins.readers.clusters.accounts import number

_RECORD = (
    r"^(?<_stamp>\d\d/\d\d/\d{4} \d\d:\d\d:\d\d)[.\d]*;(?<_kind>\w);(?<job>[^;]*);?(?<_said>.*)"
)
_TIMES = ("ctime", "qtime", "etime", "start", "end")
_COUNTS = ("Resource_List.ncpus", "Resource_List.procs", "total_execution_slots")
_NEEDED = (*_TIMES, *_COUNTS, "exec_host", "Resource_List.nodes", "Resource_List.walltime")
_USUAL = ("user", "group", "account", "project", "jobname", "queue", "Exit_status")
_OF_AN_ARRAY = r"^\d+\[\]"
_SAMPLED = 1000  # records, whose attributes become columns
_QUARTER = 900  # seconds, of which every zone's offset is a multiple


def pbs(data: bytes) -> Table:
    """Reads the record of each run's end: E, or R if the job was then requeued."""
    fault = "it is no record of PBS, which has a date, a letter and a job; mend it"
    records, faults = accounts.matching(accounts.lines_of(data), _RECORD, fault)
    kind, said = pl.col("_kind"), pl.col("_said")
    ran = (kind == "E") | ((kind == "R") & said.str.contains(r"(^| )end=[1-9]"))
    ends = _with_attributes(records.filter(ran))
    cut = ends["end"].is_null() & ends["start"].is_not_null()
    faults += [
        (line, "its record has a start but no end; mend it") for line in ends["_line"].filter(cut)
    ]
    frame = ends.filter(~cut).with_columns(
        submit=pl.coalesce(number("qtime"), number("ctime")),
        eligible=number("etime"),
        start=number("start"),
        end=number("end"),
        processors=_processors(),
        requested_time=accounts.seconds_of(pl.col("Resource_List.walltime")),
        _offset=_offset(),
    )
    # Torque moves qtime on when it requeues a job, even past the start of the run that it reports.
    late = pl.col("submit") > pl.col("start")
    frame = frame.with_columns(submit=pl.when(late).then(number("ctime")).otherwise("submit"))
    frame = frame.drop(
        name for name in _NEEDED if name not in ("start", "end") and frame[name].is_null().all()
    )
    reasons = {"record(s) that sum up an array of jobs": pl.col("job").str.contains(_OF_AN_ARRAY)}
    counts = _unfinished(records)
    table = accounts.table_of(
        frame, "PBS's accounting log", reasons, faults=sorted(faults), counts=counts
    )
    if "estimate" not in (table.roles or {}):
        return table
    return attrs.evolve(table, stand_ins={"Resource_List.walltime": "requested_time"})


def _with_attributes(ends: pl.DataFrame) -> pl.DataFrame:
    """Returns the records with a column for each attribute that matters, such as queue=work."""
    sample = " ".join(ends["_said"].gather_every(ends.height // _SAMPLED + 1))
    found = re.findall(r"(?<!\S)([\w.]+)=", sample)
    wanted = [
        name for name in found if name in _USUAL or name.startswith(("Resource_", "resources_"))
    ]
    names = {name.casefold(): name for name in (*wanted, *_NEEDED)}
    values = (
        pl.col("_said")
        .str.extract(rf' {re.escape(name)}=("[^"]*"|\S*)')
        .str.strip_chars('"')
        .alias(name)
        for name in names.values()
    )
    spaced = ends.lazy().with_columns(_said=" " + pl.col("_said"))
    return spaced.with_columns(values).drop("_said").collect(engine="streaming")


def _processors() -> pl.Expr:
    """Returns the most that any attribute shows, since Torque leaves ncpus at 1 beside nodes."""

    def part(pattern: str, otherwise: int) -> pl.Expr:
        return pl.element().str.extract(pattern).cast(pl.Float64).fill_null(otherwise)

    # As in a/0*8+b/0*8, or Torque's a/0+a/1 and a/0-7,9.
    slots = pl.col("exec_host").str.extract_all(r"[/,]\d+(-\d+|\*\d+)?")
    in_a_range = (part(r"-(\d+)", 0) - part(r"(\d+)", 0)).clip(0) + 1
    held = slots.list.eval(in_a_range * part(r"\*(\d+)", 1)).list.sum()
    # As in 2:ppn=8+big:ppn=4.
    groups = pl.col("Resource_List.nodes").str.split("+")
    asked = groups.list.eval(part(r"^(\d+)(?::|$)", 1) * part(r"ppn=(\d+)", 1)).list.sum()
    placed = pl.when(held > 0).then(held).otherwise(asked)
    return pl.max_horizontal(placed, *map(number, _COUNTS), 1).cast(pl.Int64, strict=False)


def _offset() -> pl.Expr:
    """Returns the server's offset from UTC, which shows since it stamps a record at `end`."""
    wall = pl.col("_stamp").str.to_datetime("%m/%d/%Y %H:%M:%S", strict=False).dt.epoch("s")
    ahead = wall - number("end")
    rounded = (ahead / _QUARTER).round() * _QUARTER
    # A record that was written late says nothing of the zone.
    usual = (rounded - rounded.filter(rounded.abs() <= 14 * 3600).quantile(0.5)).abs()
    return pl.when((ahead - rounded).abs() < _QUARTER / 3, usual.is_in([0.0, 3600.0])).then(rounded)


def _unfinished(records: pl.DataFrame) -> dict[str, int]:
    """Counts the jobs that the log tells of, and that have no record of an end."""
    kind, job = pl.col("_kind"), pl.col("job")
    of_jobs = records.filter(kind.is_in([*"QSEDAR"]), ~job.str.contains(_OF_AN_ARRAY))
    is_deleted = kind.is_in(["D", "A"]).any() & (kind != "S").all()
    jobs = of_jobs.group_by("job").agg(ended=(kind == "E").any(), deleted=is_deleted)
    deleted = jobs.filter(~pl.col("ended"))["deleted"]
    # There is a file for each day, so the next may have the end.
    return {
        accounts.NEVER_STARTED: int(deleted.sum()),
        "job(s) whose end, if any, is after the last line": int((~deleted).sum()),
    }
