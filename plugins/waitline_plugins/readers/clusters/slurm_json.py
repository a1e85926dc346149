"""The output of sacct --json, whose jobs are put into the fields that sacct prints as text."""

import datetime
from typing import Any

from waitline import Table
from waitline_plugins.readers.clusters import accounts, documents
from waitline_plugins.readers.clusters.slurm import table_of

_NO_VALUE = 2**32 - 2  # and the next number is infinity
_INSTANTS = {"Submit": "submission", "Eligible": "eligible", "Start": "start", "End": "end"}
# A job has a state and perhaps flags, of which sacct prints these in place of the state.
_FLAGS = ("REQUEUED", "RESIZING", "REVOKED")


def sacct_json(data: bytes) -> Table | None:
    """Returns None if it is not sound JSON in which each job has its times."""
    jobs = documents.jobs_in(data, "job_id")
    if not (jobs and all("submission" in _part(job, "time") for job in jobs)):
        return None
    records = [_record(job) for job in jobs]
    header = list(dict.fromkeys(name for record in records for name in record))
    filled = {n: dict.fromkeys(header, "") | record for n, record in enumerate(records, 1)}
    return table_of(header, filled, f"it is from Slurm's sacct; {accounts.in_utc()}", None)


def _record(job: dict[str, Any]) -> dict[str, str]:
    """Returns sacct's fields, and then the job's own keys."""
    time, tres = _part(job, "time"), _part(job, "tres")
    record = {"JobID": _job_id(job)}
    record |= {field: _date(_number(time.get(key))) for field, key in _INSTANTS.items()}
    elapsed, start, end = (_number(time.get(key)) for key in ("elapsed", "start", "end"))
    if elapsed is None and start and end:
        elapsed = end - start
    record["ElapsedRaw"] = str(elapsed or 0)
    record["State"] = _state(job) or ("" if end else "RUNNING")
    if "limit" in time:
        record["TimelimitRaw"] = _limit(time["limit"])
    cpus = _number(_part(job, "required").get("CPUs"))
    if cpus:
        record["ReqCPUS"] = str(cpus)
    for field, key in (("AllocTRES", "allocated"), ("ReqTRES", "requested")):
        if isinstance(tres.get(key), list) and tres[key]:
            record[field] = ",".join(_resource(one) for one in tres[key] if isinstance(one, dict))
    taken = {name.casefold() for name in record}
    others = {key: text for key, text in documents.flat(job).items() if key.casefold() not in taken}
    return record | {_as_in_sacct(key): text for key, text in others.items()}


def _as_in_sacct(key: str) -> str:
    return key.title() if key in ("cluster", "partition") else key


def _part(job: dict[str, Any], key: str) -> dict[str, Any]:
    part = job.get(key)
    return part if isinstance(part, dict) else {}


def _number(value: Any) -> int | None:
    """Reads a plain number, or one that newer versions wrap as {set, infinite, number}."""
    if isinstance(value, dict):
        is_set = value.get("set", True) and not value.get("infinite")
        value = value.get("number") if is_set else None
    if isinstance(value, str) and value.isdecimal() and len(value) < 20:
        value = int(value)
    is_known = isinstance(value, int | float) and 0 <= value < _NO_VALUE
    return int(value) if is_known else None


def _date(seconds: int | None) -> str:
    if not seconds:
        return "Unknown"
    return f"{datetime.datetime.fromtimestamp(seconds, datetime.UTC):%Y-%m-%dT%H:%M:%SZ}"


def _limit(value: Any) -> str:
    if value == _NO_VALUE + 1 or (isinstance(value, dict) and value.get("infinite")):
        return "UNLIMITED"
    return str(_number(value) or "Partition_Limit")


def _state(job: dict[str, Any]) -> str:
    current = _part(job, "state").get("current", job.get("state"))
    words = current if isinstance(current, list) else [current]
    words = [word for word in words if isinstance(word, str)]
    flags = [word for word in words if word in _FLAGS]
    return str([*flags, *words, ""][0])


def _job_id(job: dict[str, Any]) -> str:
    """Returns the id as sacct prints it: 12, 12_3 in an array, or 12+1 for a part of a job."""
    for key, place, mark in (("array", "task_id", "_"), ("het", "job_offset", "+")):
        leader, index = (_number(_part(job, key).get(name)) for name in ("job_id", place))
        if leader and index is not None:
            return f"{leader}{mark}{index}"
    return str(_number(job["job_id"]) or job["job_id"])


def _resource(tres: dict[str, Any]) -> str:
    name = "/".join(str(tres[key]) for key in ("type", "name") if tres.get(key))
    return f"{name}={tres.get('count', '')}".removesuffix(".0")
