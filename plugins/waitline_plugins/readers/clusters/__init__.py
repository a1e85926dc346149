"""The readers of the logs of batch systems."""

import importlib
import re

from waitline import InputError, Table

_SWF_ROW = re.compile(rb"^ *\d+(?:[ \t]+-?[\d.]+){17}", re.MULTILINE)
_SHOWN = 20_000  # bytes, in which a format must show itself

# For each reader, the patterns that the start of its files has.
_READERS = {
    "pbs.pbs": [rb"^\d\d/\d\d/\d{4} \d\d:\d\d:\d\d[.\d]*;[A-Za-z];[^;\n]*;\w[\w .-]*[=:]"],
    "grid_engine.accounting": [rb"^(?:[^:\n]*:){5}\d+:[^:\n]*:-?\d+(?::\d+){5}(?::[-\d.]+){18}:"],
    "grid_engine.qacct": [rb"^={10,}\s+qname ", rb"^ *jobnumber +\d"],
    "lsf.lsb_acct": [rb'^"JOB_FINISH" +"[\d.]+" +\d'],
    "condor.class_ads": [rb"^ *QDate *= *\d", rb"^ *(ClusterId|JobStatus|CompletionDate) *= *\d"],
    "condor_events.events": [rb"^0\d\d \(\d+\.\d+\.\d+\) \d+[-/]\d", rb"^\.\.\.\s*$"],
}
_ONLY_IN_SACCT = {
    b"jobidraw",
    b"elapsedraw",
    b"timelimitraw",
    b"alloccpus",
    b"reqcpus",
    b"alloctres",
    b"reqtres",
}
_SACCT_MARK = rb"\d\.(batch|extern)\b|\bPartition_Limit\b|\bUNLIMITED\b|\bCANCELLED by \d"
_BJOBS_DATE = rb"[A-Z][a-z]{2} [ \d]?\d \d\d:\d\d"
_BJOBS_MARK = rb"\d second\(s\)|%b[\d: ]* [ELX]\b" % _BJOBS_DATE
_OF_LSF = (
    "whose dates have no year or no seconds; give LSF's own file lsb.acct, which is in "
    "$LSB_SHAREDIR/CLUSTER/logdir"
)
# What a batch system prints for people to read, and how to get a log in its place.
_REPORTS = {
    rb"\AAccounting information about jobs that are|\A(-+\s+)?Job <[\d\[\]]+>, (Job Name|User) <": (
        f"a report from LSF's bacct, bjobs or bhist, {_OF_LSF}"
    ),
    rb"\AJOBID +USER +STAT +QUEUE +FROM_HOST +EXEC_HOST +JOB_NAME +SUBMIT_TIME": (
        f"from LSF's bjobs, {_OF_LSF}"
    ),
    rb"\AID +OWNER +SUBMITTED +RUN_TIME +ST ": (
        "HTCondor's short list, which has no starts; export the jobs with condor_history -long"
    ),
    rb"\AOWNER +WALLCLOCK +UTIME|\ATotal System Usage": (
        "a summary from Grid Engine's qacct; export each job with qacct -j"
    ),
    rb"\AJob Id: \d\S*\s+Job_Name = ": (
        "from PBS's qstat; give the server's own files, which are in server_priv/accounting"
    ),
}


def read(data: bytes, start: bytes, name: str, sheet: str | None = None) -> Table | None:
    """Returns the table in a cluster's log, or None if the `start` of the file is that of none."""
    if start[:1] in (b"{", b"["):
        return _in_json(data, start) if sheet in (None, "jobs") else None
    if _is_sacct(start):
        return _read_by("slurm.sacct", data)
    commented = start[:1] == b";" and _SWF_ROW.search(start)
    if re.search(r"(?i)\.swf(\.\w{2,4})?$", name) or commented or _SWF_ROW.match(start):
        return _read_by("swf.swf", data)
    head = start[:_SHOWN]
    for reader, patterns in _READERS.items():
        if all(re.search(pattern, head, re.MULTILINE) for pattern in patterns):
            return _read_by(reader, data)
    for pattern, what in _REPORTS.items():
        if re.match(pattern, head):
            raise InputError(f"it is {what}")
    return _read_by("bjobs.delimited", data) if _is_bjobs(head) else None


def _read_by(reader: str, data: bytes) -> Table | None:
    """Imports a reader, and with it polars, only now that there is a file of its kind."""
    module, function = reader.split(".")
    table: Table | None = getattr(importlib.import_module(f"{__name__}.{module}"), function)(data)
    return table


def _in_json(data: bytes, start: bytes) -> Table | None:
    # A job's steps, which may be very many, can come before its times.
    of_slurm = b'"submission"' in start or (b'"steps"' in start and b'"submission"' in data)
    if of_slurm and b'"job_id"' in start:
        return _read_by("slurm_json.sacct_json", data)
    if b'"QDate"' in start and re.search(rb'"Job(Current)?StartDate"', data):
        return _read_by("condor.class_ads_in_json", data)
    line = start.partition(b"\n")[0]
    if b'"qname"' in line and re.search(rb'"submission_time": ?\d', line):
        return _read_by("grid_engine.accounting_in_json", data)
    if re.match(rb'\{\s*"COMMAND": ?"bjobs"', start):
        return _read_by("bjobs.in_json", data)
    return None


def _is_bjobs(head: bytes) -> bool:
    """Returns whether it has LSF's fields, and the marks that only bjobs puts on their values."""
    names = re.findall(rb"\w+", head.partition(b"\n")[0])
    return {b"JOBID", b"SUBMIT_TIME"} <= {*names} and bool(re.search(_BJOBS_MARK, head))


def _is_sacct(start: bytes) -> bool:
    """Returns whether it has sacct's fields. In another letter case, they need more evidence."""
    line = start.partition(b"\n")[0]
    written = {name.strip(b' "\r') for name in re.split(rb"[|,;\t ]", line)}
    names = {name.lower() for name in written}
    if not names & {b"jobid", b"jobidraw", b"timelimitraw"} or len(names) < 2:
        return False
    ruled = re.match(rb".*\n-+( -+)+ *\r?\n", start)
    piped = b"|" in line and line[:1] != b"|"
    is_parted = re.search(rb"[,;\t]", line)
    if written & {b"JobID", b"JobIDRaw"}:
        has_arrivals = {b"Submit", b"Eligible", b"Planned", b"Reserved"} & written
        has_usual_fields = has_arrivals and {b"Elapsed", b"ElapsedRaw", b"State"} & written
        if ruled or piped or (has_usual_fields and is_parted):
            return True
    has_runs = names & {b"elapsed", b"elapsedraw"} or {b"start", b"end"} <= names
    has_times = has_runs and names & {b"submit", b"eligible", b"start"}
    is_slurms = names & _ONLY_IN_SACCT or re.search(_SACCT_MARK, start[:_SHOWN])
    return bool((ruled or piped or is_parted) and has_times and is_slurms)
