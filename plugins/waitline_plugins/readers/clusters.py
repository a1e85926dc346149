"""The logs of computing clusters."""

import io
import re

from waitline import InputError, Table

_SWF = [
    *("job", "submit", "wait", "run", "processors", "cpu", "memory", "requested_processors"),
    *("requested_time", "requested_memory", "status", "user", "group", "executable", "queue"),
    *("partition", "preceding_job", "think_time"),
]


def swf(data: bytes) -> Table:
    """The Standard Workload Format: fields apart by spaces, in seconds, and -1 for missing."""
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
    unrun = frame["run"].is_null()
    notes = ["it is in the Standard Workload Format, in seconds"]
    if unrun.any():
        notes.append(f"left out {unrun.sum():,} job(s) that never ran: their run time is -1")
    roles = {"id": "job", "arrival": "submit", "service": "run"}
    roles |= {"wait": "wait", "processors": "processors"}
    frame, line = frame.filter(~unrun), numbers.filter(~unrun).__getitem__
    # A column is offered only if every job has a value in it.
    for role, name in (("width", "requested_processors"), ("estimate", "requested_time")):
        if (frame[name].cast(pl.Float64, strict=False).fill_null(0) > 0).all():
            roles[role] = name
    size = re.search(rb"(?m)^\s*;\s*MaxProcs:\s*([1-9]\d*)", data)
    servers = int(size[1]) if size else None
    return Table(frame, line=line, roles=roles, notes=notes, faults=faults, servers=servers)


def sacct(data: bytes) -> Table:
    """The output of Slurm's sacct -P, which quotes nothing."""
    import polars as pl

    lines = enumerate(map(str.strip, io.StringIO(data.decode())), 1)
    header = _fields(next(text for _, text in lines if text).rstrip("|"))
    rows = [(number, _fields(text)) for number, text in lines if text]
    roles: dict[str, str] = {}
    for role, names in {
        "id": ("JobID", "JobIDRaw"),
        "arrival": ("Submit", "Eligible"),
        "service": ("Elapsed", "ElapsedRaw"),
        "start": ("Start",),
        "end": ("End",),
        "processors": ("AllocCPUS", "NCPUS", "ReqCPUS"),
        "estimate": ("Timelimit",),
    }.items():
        if present := [name for name in names if name in header]:
            roles[role] = present[0]
    if len(set(header)) < len(header):
        raise InputError("its header has a field twice; ask sacct for each once")
    # A command or a name may hold pipes. Any that are left over go back into it.
    free = next((header.index(n) for n in ("SubmitLine", "JobName") if n in header), None)
    jobs, numbers, faults, steps, waiting = [], [], [], 0, 0
    for number, cells in rows:
        cells = cells[:-1] if len(cells) == len(header) + 1 and not cells[-1] else cells
        if (spare := len(cells) - len(header)) > 0 and free is not None:
            cells[free : free + spare + 1] = ["|".join(cells[free : free + spare + 1])]
        if len(cells) != len(header):
            faults.append((number, f"{len(cells)} values, but {len(header)} columns; mend it"))
        elif "." in (job := dict(zip(header, cells, strict=True)))[roles["id"]]:
            steps += 1
        elif job.get("Start") in ("Unknown", "None") or job.get("State") == "PENDING":
            waiting += 1
        else:
            jobs.append(cells)
            numbers.append(number)
    if steps and not (jobs or waiting or faults):
        raise InputError("every JobID has a dot, as a step's does; ask sacct -X for whole jobs")
    notes = [f"it is from Slurm's sacct; {steps:,} row(s) are steps of jobs, and do not count"]
    notes += [f"left out {waiting:,} job(s) that never started"] * bool(waiting)
    frame = pl.DataFrame(jobs, dict.fromkeys(header, pl.String), orient="row")
    if counts := roles.get("processors"):  # as in 1.5K
        kilo = pl.col(counts).str.strip_suffix("K").cast(pl.Float64, strict=False) * 1024
        shortened = pl.when(pl.col(counts).str.ends_with("K"))
        frame = frame.with_columns(shortened.then(kilo.cast(pl.String)).otherwise(pl.col(counts)))
    return Table(frame, line=numbers.__getitem__, roles=roles, notes=notes, faults=faults)


def _fields(line: str) -> list[str]:
    return [field.strip() for field in line.split("|")] if " " in line else line.split("|")
