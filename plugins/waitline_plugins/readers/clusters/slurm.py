"""The output of Slurm's sacct: parsable, or in columns of fixed width."""

import collections
import csv
import itertools
import re
from collections.abc import Iterator

import polars as pl

from waitline import InputError, Table
from waitline.messages import Message
from waitline_plugins.readers.clusters import accounts, slurm_fields

Rows = list[tuple[int, list[str]]]

_ROLES = {
    "id": ("JobID", "JobIDRaw"),
    "arrival": ("Eligible", "Submit"),
    "service": ("Elapsed", "ElapsedRaw"),
    "start": ("Start",),
    "end": ("End",),
    "wait": ("Planned", "Reserved"),
    "processors": ("AllocCPUS", "NCPUS", "AllocTRES_cpu", "ReqCPUS", "ReqTRES_cpu"),
    "estimate": ("Timelimit", "TimelimitRaw"),
}
_OTHERS = ("State", "Cluster", "Partition", "ExitCode", "AllocTRES", "ReqTRES")
_STEPS = "step(s) of jobs"
_NO_ARRIVALS = (
    "it has no Submit, Eligible or Planned, so each job arrives when it starts and its wait is "
    "lost; add Submit to sacct's --format"
)
_NO_TIME = ("Unknown", "None", "")
_UNFINISHED = ("RUNNING", "SUSPENDED", "R", "S")
# The fields that users write, and that may hold a pipe, with the likeliest first.
_FREE = ("Constraints", "SubmitLine", "JobName", "Comment", "AdminComment", "Extra", "WorkDir")
_FORMS = {
    r"Submit|Eligible|Start|End": r"\d.*|Unknown|None|",
    r"Elapsed|ElapsedRaw|AllocCPUS|NCPUS|ReqCPUS|NNodes|ExitCode": r"[\d:.K-]*",
    r"State": r"[A-Z_]+( by \d+)?|",
}


def sacct(data: bytes) -> Table:
    header, rows, piped = _split(data.decode())
    if len(set(header)) < len(header):
        raise InputError("its header has a field twice; ask sacct for each once")
    header = _as_slurm_writes(header)
    rows = _mended(header, rows) if piped else rows
    faults = [
        (number, f"{len(cells)} values, but {len(header)} columns; mend it")
        for number, cells in rows
        if len(cells) != len(header)
    ]
    records = {n: dict(zip(header, c, strict=True)) for n, c in rows if len(c) == len(header)}
    return table_of(header, records, "it is from Slurm's sacct", faults)


def table_of(
    header: list[str],
    records: dict[int, dict[str, str]],
    said: str,
    faults: list[tuple[int, str]] | None,
) -> Table:
    """Returns the jobs among the records, which go by their lines unless `faults` is None."""
    identifier = "JobID" if "JobID" in header else "JobIDRaw"
    left_out: collections.Counter[str] = collections.Counter()
    jobs: dict[tuple[str | None, ...], tuple[int, dict[str, str]]] = {}
    for number, job in records.items():
        reason = _no_job(job, identifier)
        if reason:
            left_out[reason] += 1
            continue
        job_id = job.get(identifier, str(number))
        if job_id.endswith("+"):
            raise InputError(f"line {number}: its JobID is cut short; export it with sacct -P")
        key = job_id, job.get("Cluster"), job.get("Submit"), job.get("Start")
        left_out[accounts.REPEATS] += key in jobs
        jobs[key] = number, job
    if left_out[_STEPS] and len(records) == left_out[_STEPS]:
        raise InputError("every JobID has a dot, as a step's does; ask sacct -X for whole jobs")
    kept = [job for _, job in jobs.values()]
    reruns = len(jobs) - len({key[:2] for key in jobs})
    notes = [Message("log-format", "note", said), *accounts.left_out(left_out)]
    notes += accounts.notes_of_runs(reruns, held=sum(map(_made_eligible, kept)))
    frame = pl.DataFrame(
        [[*j.values()] for j in kept], dict.fromkeys(header, pl.String), orient="row"
    )
    frame, counts = slurm_fields.with_counts(frame)
    frame, limits, filled = slurm_fields.with_limits(frame)
    found = {role: [name for name in names if name in frame] for role, names in _ROLES.items()}
    roles = {role: names[0] for role, names in found.items() if names}
    if {"arrival", "start"} <= roles.keys():  # they give the wait, and from the same arrival
        roles.pop("wait", None)
    if roles.keys() & {"start", "end"} and not roles.keys() & {"arrival", "wait"}:
        notes.append(Message("role-doubtful", "warning", _NO_ARRIVALS))
    numbers = [number for number, _ in jobs.values()]
    return Table(
        frame,
        line=None if faults is None else numbers.__getitem__,
        roles=roles,
        messages=[*notes, *filled],
        faults=faults or (),
        stand_ins=counts | limits,
    )


def _split(text: str) -> tuple[list[str], Rows, bool]:
    """Returns the header, the rows, and whether pipes part them. sacct quotes nothing."""
    lines = [(n, line.rstrip("\r")) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    first, ruler = lines[0][1], lines[1][1] if len(lines) > 1 else ""
    cells: Iterator[list[str]]
    piped = "|" in first
    if piped:
        ending = "|" if first.rstrip().endswith("|") else ""  # as sacct -p has it
        cells = (line.strip().removesuffix(ending).split("|") for _, line in lines)
    elif re.fullmatch(r"-+( -+)+ *", ruler):
        lines = [row for row in lines if row[1] != ruler]
        starts = [field.start() for field in re.finditer("-+", ruler)]
        spans = list(zip(starts, [*starts[1:], None], strict=True))
        cells = ([line[a:b] for a, b in spans] for _, line in lines)
    else:
        mark = max(",;\t", key=first.count)
        cells = (next(csv.reader([line], delimiter=mark)) for _, line in lines)
    (_, header), *rows = ((n, [*map(str.strip, c)]) for (n, _), c in zip(lines, cells, strict=True))
    return header, [row for row in rows if row[1] != header], piped


def _as_slurm_writes(header: list[str]) -> list[str]:
    """Returns the header with each field that has a meaning here in Slurm's own letter case."""
    fields = [*itertools.chain(*_ROLES.values()), *_FREE, *_OTHERS, *slurm_fields.COUNTS]
    spellings = {field.casefold(): field for field in fields if field not in header}
    return [spellings.pop(name.casefold(), name) for name in header]


def _mended(header: list[str], rows: Rows) -> Rows:
    """Puts spare pipes back into the field that leaves the others most like sound rows' own."""
    free = [header.index(name) for name in _FREE if name in header]
    if all(len(cells) <= len(header) for _, cells in rows):
        return rows
    sound = [cells for _, cells in rows if len(cells) == len(header)][:10_000]
    seen = [{cells[i] for cells in sound} for i in range(len(header))]
    forms = {
        i: f for i, n in enumerate(header) for names, f in _FORMS.items() if re.fullmatch(names, n)
    }

    def merit(cells: list[str]) -> tuple[bool, int]:
        fits = all(re.fullmatch(form, cells[i]) for i, form in forms.items())
        return fits, sum(cell in usual for cell, usual in zip(cells, seen, strict=True))

    def mended(cells: list[str]) -> list[str]:
        spare = len(cells) - len(header)
        if spare <= 0:
            return cells
        ways = [
            [*cells[:i], "|".join(cells[i : i + spare + 1]), *cells[i + spare + 1 :]] for i in free
        ]
        if spare == 1 and not cells[-1]:
            ways.append(cells[:-1])
        best = max(ways, key=merit, default=cells)
        return best if ways and merit(best)[0] else cells

    return [(number, mended(cells)) for number, cells in rows]


def _no_job(job: dict[str, str], identifier: str) -> str:
    """Returns why the row is no job that ran to an end, if it is not."""
    state = job.get("State", "").partition(" ")[0]
    if "." in job.get(identifier, "") or "." in job.get("JobIDRaw", ""):
        return _STEPS
    elapsed = job.get("Elapsed", job.get("ElapsedRaw"))
    instant = job.get("Start", 0) == job.get("End") if elapsed is None else not elapsed.strip("0:")
    if job.get("Start", "-") in _NO_TIME or state in ("PENDING", "PD"):
        return accounts.NEVER_STARTED
    if instant and state.startswith(("CANCELLED", "CA", "REVOKED", "DEADLINE")):
        return "job(s) that were cancelled before they ran"
    if state in _UNFINISHED or (not state and job.get("End") == "Unknown"):
        return accounts.STILL_RUNNING
    return ""


def _made_eligible(job: dict[str, str]) -> bool:
    """Puts the time of submission in place of an eligible one that is not known or cannot be.

    Returns whether the job was held.
    """
    if not {"Eligible", "Submit"} <= job.keys():
        return False
    eligible, submit = job["Eligible"], job["Submit"]
    ordered = re.match(r"\d{4}-|\d{10}$", eligible)  # so that text compares as time does
    if eligible in _NO_TIME or (ordered and not submit <= eligible <= job.get("Start", eligible)):
        job["Eligible"] = submit
    return job["Eligible"] != submit
