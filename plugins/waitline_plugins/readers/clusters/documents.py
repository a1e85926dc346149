"""The jobs in a batch system's JSON."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

_SPACE = re.compile(r"[\s,]*")


def jobs_in(data: bytes, key: str) -> list[dict[str, Any]]:
    """Returns the jobs of each document in turn, or none unless all is sound and each has `key`.

    A document is a job, a list of them, or an object that lists them as its `jobs`.
    """
    text, decoder = data.decode(), json.JSONDecoder()
    jobs, place = [], len(text) - len(text.lstrip())
    while place < len(text):
        try:
            document, end = decoder.raw_decode(text, place)
        except (ValueError, RecursionError):
            return []
        listed = document.get("jobs", document) if isinstance(document, dict) else document
        jobs += listed if isinstance(listed, list) else [listed]
        gap = _SPACE.match(text, end)
        place = gap.end() if gap else end
    return jobs if all(isinstance(job, dict) and key in job for job in jobs) else []


def flat(job: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Returns a job's plain values as text. A nested key is named as a.b."""
    cells: dict[str, str] = {}
    for key, value in job.items():
        if isinstance(value, dict):
            cells |= flat(value, f"{prefix}{key}.")
        elif isinstance(value, bool):
            cells[prefix + key] = str(value).lower()
        elif value is not None and not isinstance(value, list):
            cells[prefix + key] = str(value)
    return cells


def frame_of(records: Sequence[Mapping[str, str]]) -> pl.DataFrame:
    names = dict.fromkeys(name for record in records for name in record)
    columns = (pl.Series(name, [r.get(name) for r in records], pl.String) for name in names)
    return pl.DataFrame(list(columns))
