"""Compares a replay with a saved one. Importing this imports polars."""

import io
import json
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from waitline.errors import InputError
from waitline.files.job_rows import TIMES, job_frame
from waitline.files.sources import decode
from waitline.logs.archives import unpacked
from waitline.messages import either
from waitline.results.run import Run
from waitline.shell import inert
from waitline.time.times import to_fraction
from waitline.types import Json

_LABELS = ("id", "class", "outcome")
_TIMES = ("arrival", "service", "start", "departure", "wait", "sojourn")
_OF_RETURNS = {"away": "0", "attempts": "1"}  # each with its value for a job that comes once
_TOLERANCE = 1e-9  # of a job's sojourn, or of a figure
_ROUNDING = 1e-14  # of the time that the replay has run


class Expectation:
    """A file written by `--jobs-out` or by `--format json`."""

    def __init__(self, path: Path, labels: Sequence[str]) -> None:
        """Read the file. Raises InputError unless it has a result for each of `labels`."""
        self._path = path
        try:
            data = path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}; {_cure()}") from None
        if data.startswith((b"PAR1", b"PK")):
            raise InputError(f"{path} is not text; {_cure()}")
        text = decode(unpacked(data), str(path))
        self._saved = self._results(text) if text.lstrip().startswith("{") else self._jobs(text)
        if not self._saved:
            raise InputError(f"{path} holds no results; {_cure()}")
        if len(self._saved) == len(labels) == 1:  # one rule may be held to another's result
            self._saved = dict(zip(labels, self._saved.values(), strict=True))
        for label in labels:
            if label not in self._saved:
                raise InputError(
                    f"{path} has no result for {label}; it has {', '.join(self._saved)}"
                )
        self.unused = [label for label in self._saved if label not in labels]

    def difference(self, run: Run) -> str | None:
        """Returns the first way in which `run` differs from the saved one, or None."""
        saved = self._saved[run.discipline]
        if isinstance(saved, pl.DataFrame):
            found = _first_changed_job(run, saved)
        else:
            found = next(_changed_figures("", saved, run.to_dict(), run.engine == "exact"), None)
        return found and f"{run.discipline} differs from {self._path}: {found}"

    def _results(self, text: str) -> Json:
        try:
            return {
                str(result["discipline"]): {key: result[key] for key in ("overall", "classes")}
                for result in json.loads(text)["results"]
            }
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError(f"{self._path} is not the JSON of a replay; {_cure()}") from None

    def _jobs(self, text: str) -> Json:
        lines = text.lstrip() if "\n" in text else text.replace("\r", "\n")
        try:
            separator = "\t" if "\t" in lines.partition("\n")[0] else ","
            frame = pl.read_csv(io.StringIO(lines), separator=separator, infer_schema=False)
            frame = frame.rename(lambda name: name.strip().lower())
            further = [name for name in _OF_RETURNS if name in frame.columns]
            frame = frame.select("discipline", *_LABELS, *_TIMES, *further)
        except pl.exceptions.PolarsError:
            raise InputError(f"{self._path} is not a record of jobs; {_cure()}") from None
        frame = frame.select(pl.all().str.strip_chars().replace("", None))
        frame = frame.filter(pl.any_horizontal(pl.all().is_not_null()))
        groups = frame.partition_by("discipline", as_dict=True)
        return {str(label).removeprefix("'"): rows for (label,), rows in groups.items()}


def _cure() -> str:
    return either(
        "save one with --jobs-out FILE.csv, or with --format json",
        'save one with the command, or as the JSON of {"results": [run.to_dict()]}',
    )


def _first_changed_job(run: Run, saved: pl.DataFrame) -> str | None:
    now = job_frame(run)
    further = [name for name in _OF_RETURNS if name in saved.columns]
    now = now.with_columns(
        pl.lit(_OF_RETURNS[name]).alias(name) for name in further if name not in now.columns
    )
    count = min(len(now), len(saved))
    elapsed = (run.departure - run.arrival.min()).astype(float)
    slack = (_TOLERANCE * run.sojourn.astype(float) + _ROUNDING * elapsed)[:count]
    suspects = np.zeros(count, bool)
    for name in (*_LABELS, *_TIMES, *further):
        new, old = now[name][:count], saved[name][:count]
        changed = new.ne_missing(old).to_numpy()
        if name in TIMES and run.engine != "exact":
            a, b = (column.cast(pl.Float64, strict=False).to_numpy() for column in (new, old))
            changed = changed & ~(np.abs(a - b) + np.spacing(a) <= slack)
        suspects |= changed
    for row in np.flatnonzero(suspects).tolist():
        new_row, old_row = now.row(row, named=True), saved.row(row, named=True)
        changes = [
            f"{name} is {new_row[name] or 'blank'}, not {old_row[name] or 'blank'}"
            for name in (*_LABELS[:2], *_TIMES, *further, *_LABELS[2:])
            if not _same_cell(name, new_row[name], old_row[name], slack[row], run.engine == "exact")
        ]
        if changes:
            return f"first at job {run.trace.id[row]} (row {row + 1}), whose {'; '.join(changes)}"
    return None if len(now) == len(saved) else f"it has {len(now):,} jobs, not {len(saved):,}"


def _same_cell(name: str, new: str | None, old: str | None, slack: float, exact: bool) -> bool:
    if new is None or old is None or name in _LABELS:
        return new == (old and inert(old))
    try:
        gap: Any = to_fraction(new) - to_fraction(old)
    except ValueError:
        return False
    is_exact = name == "attempts" or (exact and "." not in old and "e" not in old)
    return bool(abs(gap) <= (0 if is_exact else float(slack)))


def _changed_figures(key: str, old: object, new: object, exact: bool) -> Iterator[str]:
    """Yields words for each saved figure that has changed. A figure that is new is no change."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            yield from _changed_figures(f"{key}.{name}".lstrip("."), value, new.get(name), exact)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for i, pair in enumerate(zip(old, new, strict=True)):
            yield from _changed_figures(f"{key}.{i}", *pair, exact)
    elif old != new and ((exact and isinstance(old, str)) or not _close(old, new)):
        yield f"{key} is missing" if new is None else f"{key} is {new}, not {old}"


def _close(old: Any, new: Any) -> bool:
    try:
        return math.isclose(Fraction(old), Fraction(new), rel_tol=_TOLERANCE)
    except (TypeError, ValueError, ArithmeticError):
        return False
