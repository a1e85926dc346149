"""What LSF's `bjobs -o` prints, with a delimiter or with -json."""

import csv
import json
import re

import polars as pl

from waitline import InputError, Table
from waitline.messages import Message
from waitline_plugins.readers.clusters import accounts, documents

_ROLES = {
    "id": ("JOBID",),
    "arrival": ("SUBMIT_TIME",),
    "service": ("RUN_TIME",),
    "start": ("START_TIME",),
    "end": ("FINISH_TIME",),
    "processors": ("NALLOC_SLOT", "SLOTS"),
}
_WAITING = ("PEND", "PSUSP", "WAIT", "PROV")
_ENDED = ("DONE", "EXIT")
_CURE = "give LSF's own file lsb.acct"


def delimited(data: bytes) -> Table | None:
    """Reads a header and a line for each job. The delimiter is the user's choice."""
    lines = data.decode().split("\n")
    header = next(line for line in lines if line.strip())
    mark = re.search(r'(?<=[\w"])([^\w\s"]|\t)', header)
    if not mark:
        raise InputError(
            "it is from LSF's bjobs, and spaces part both its fields and its dates; end the "
            f"fields of -o with delimiter=',' or add -json, or {_CURE}"
        )
    cells = (next(csv.reader([line.strip()], delimiter=mark[0]), []) for line in lines)
    return _jobs(Table.from_rows(enumerate(cells, 1)))


def in_json(data: bytes) -> Table | None:
    """Returns None unless it is sound JSON that lists its jobs as RECORDS."""
    try:
        records = [documents.flat(record) for record in json.loads(data)["RECORDS"]]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return None
    return _jobs(Table(documents.frame_of(records)))


def _jobs(table: Table) -> Table | None:
    if "SUBMIT_TIME" not in table.columns:
        return None
    frame = _plain(table.columns).with_row_index("_row")
    counts = {}
    for reason, test in _reasons(frame).items():
        kept = frame.filter(~test.fill_null(False))
        counts[reason] = frame.height - kept.height
        frame = kept
    found = {role: [name for name in names if name in frame] for role, names in _ROLES.items()}
    note = Message("log-format", "note", "it is from LSF's bjobs")
    rows, line = frame["_row"], table.line
    return Table(
        frame.drop("_row"),
        line=line and (lambda row: line(rows[row])),
        roles={role: names[0] for role, names in found.items() if names},
        messages=[note, *table.messages, *accounts.left_out(counts), *_doubts(frame)],
        faults=table.faults,
        in_seconds=True,
    )


def _plain(frame: pl.DataFrame) -> pl.DataFrame:
    """Returns the frame without the dashes for blanks, the letter after a date, and second(s)."""
    frame = frame.with_columns(pl.all().str.strip_chars().replace(["-", ""], None))
    dates = pl.col("^.*_TIME$").str.replace(r"(\d) [ELX]$", "$1")
    return frame.with_columns(dates).with_columns(pl.all().str.replace(r" second\(s\)$", "s"))


def _reasons(frame: pl.DataFrame) -> dict[str, pl.Expr]:
    """Returns a test for each kind of row that is no finished job. Its times may be forecasts."""
    never_started, is_running = pl.lit(False), pl.lit(False)
    if "START_TIME" in frame:
        never_started |= pl.col("START_TIME").is_null()
    if "FINISH_TIME" in frame:
        is_running |= pl.col("FINISH_TIME").is_null()
    if "STAT" in frame:
        never_started |= pl.col("STAT").is_in(_WAITING)
        is_running |= ~pl.col("STAT").is_in(_ENDED)
    return {accounts.NEVER_STARTED: never_started, accounts.STILL_RUNNING: is_running}


def _doubts(frame: pl.DataFrame) -> list[Message]:
    doubts = []
    if "STAT" not in frame:
        said = f"it has no STAT, so a running job may pass for a finished one; add stat, or {_CURE}"
        doubts.append(Message("role-doubtful", "warning", said))
    if not frame["SUBMIT_TIME"].str.contains(r":\d\d:\d\d").any():
        said = f"its dates have no seconds, so each wait may be a minute off; {_CURE}"
        doubts.append(Message("coarse-clock", "warning", said))
    return doubts
