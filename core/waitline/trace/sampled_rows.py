"""Draws all of a job but its arrival, and holds such jobs until they become a trace."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from waitline.distributions.base import Distribution
from waitline.model.estimates import Estimate
from waitline.model.model import JobClass, Model
from waitline.time.times import LONGEST, check_range, times_of
from waitline.trace.bursts import Bursts
from waitline.trace.classes import Classes
from waitline.trace.trace import Trace
from waitline.types import Column, Floats, Indices, Options

Columns: TypeAlias = dict[str, Column]

# Each column that is drawn, with its value in a class that has no distribution for it.
_DRAWN = {"service": 0.0, "patience": math.inf, "bribe": 0.0, "width": 1.0, "estimate": 0.0}
_DRAWN |= {"deadline": math.inf, "think": 0.0}
_COUNTS = "return_chance"  # no column of a model can have the name of a key
# A stream's place here is part of its seed, so a new one goes at the end.
_STREAMS = ("arrival", "service", "patience", "bribe", "width", "estimate", "deadline")
_STREAMS_OF_RETURNS = ("think", "batch", "returns", "later service", "away")


def stream_for(purpose: str, code: int, seed: int) -> "np.random.Generator":
    """Returns the random numbers that the class at the place `code` has for one purpose."""
    key = code, (*_STREAMS, *_STREAMS_OF_RETURNS).index(purpose)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def bursts_of_a_job(job_class: JobClass) -> float:
    """Returns how many services a job needs on average."""
    return 1 / (1 - (job_class.return_chance or 0))


@attrs.frozen(eq=False)
class Rows:
    """Some jobs. If any may return, the column `_COUNTS` says how many services each needs."""

    columns: Columns
    bursts: Floats | None = None
    """A row for each burst of one job after another: its size, and the time away after it."""

    def __len__(self) -> int:
        return len(self.columns["arrival"])

    @staticmethod
    def joined(parts: Sequence["Rows"]) -> "Rows":
        names = parts[0].columns
        columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in names}
        bursts = [part.bursts for part in parts if part.bursts is not None]
        return Rows(columns, np.concatenate(bursts) if bursts else None)

    def cut(self, start: int, stop: int) -> "Rows":
        columns = {name: column[start:stop] for name, column in self.columns.items()}
        if self.bursts is None:
            return Rows(columns)
        counts = self.columns[_COUNTS]
        return Rows(columns, self.bursts[counts[:start].sum() : counts[:stop].sum()])

    def taken(self, rows: Indices) -> "Rows":
        columns = {name: column.take(rows, mode="clip") for name, column in self.columns.items()}
        if self.bursts is None:
            return Rows(columns)
        ends, counts = np.cumsum(self.columns[_COUNTS])[rows], columns[_COUNTS]
        places = np.repeat(ends - np.cumsum(counts), counts) + np.arange(counts.sum())
        return Rows(columns, self.bursts[places])

    def with_columns(self, **columns: Column) -> "Rows":
        return Rows(self.columns | columns, self.bursts)

    def trace(self, model: Model) -> Trace:
        whole = dict(self.columns)
        check_range("arrival", whole["arrival"][-1:], optional=False)
        codes, widths = whole.pop("class"), whole.pop("width", None)
        whole.pop("think", None)
        names = ["bribe", *dict(model.classes[0].columns)]
        further = {name: whole.pop(name) for name in names if name in whole}
        if "deadline" in whole:
            whole["deadline"] = whole["deadline"] + whole["arrival"]
        if any(c.cost != 1 for c in model.classes):
            further["cost"] = np.array([c.cost for c in model.classes])[codes]
        times: Options = {}
        if self.bursts is not None:
            del whole["service"]
            sizes, aways = (times_of(part.copy(), False, False) for part in self.bursts.T)
            times["bursts"] = Bursts(whole.pop(_COUNTS).astype(np.intp), sizes, aways)
        for name, column in whole.items():
            is_instant = name in ("arrival", "deadline")
            is_optional = name in ("patience", "deadline")
            times[name] = times_of(column, instants=is_instant, optional=is_optional)
        classes = Classes(model.names, codes, True)
        return Trace(**times, job_class=classes, width=widths, columns=further, model=model)


class ClassDraws:
    """One class's jobs. Each column has its own stream, so that changing one leaves the others."""

    def __init__(self, model: Model, code: int, seed: int) -> None:
        self._class, self._code = model.classes[code], code
        names = [name for name in _DRAWN if any(getattr(c, name) for c in model.classes)]
        self._laws = {name: getattr(self._class, name) for name in names}
        self._laws |= dict(self._class.columns)
        self._has_bursts = any(c.return_chance for c in model.classes)
        self._rngs = {name: stream_for(name, code, seed) for name in names}
        for name, _ in self._class.columns:
            key = code, 100, *name.encode()
            self._rngs[name] = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
        purposes = ("returns", "later service", "away") if self._has_bursts else ()
        self._of_returns = [stream_for(purpose, code, seed) for purpose in purposes]

    def rows_at(self, arrival: Floats) -> Rows:
        """Returns the next jobs, which arrive at these times."""
        count, bursts = len(arrival), None
        columns: Columns = {"arrival": arrival, "class": np.full(count, self._code, np.int32)}
        for name, law in self._laws.items():
            if law and count:
                asked: Any = columns["service"] if isinstance(law, Estimate) else count
                columns[name] = np.minimum(law.sample(self._rngs[name], asked), LONGEST)
            else:
                columns[name] = np.full(count, _DRAWN.get(name, 0.0))
            if name == "service" and self._has_bursts:
                counts, bursts = self._bursts(columns[name])
                columns[_COUNTS] = counts
                columns[name] = np.bincount(np.repeat(np.arange(count), counts), bursts[:, 0])
        return Rows(columns, bursts)

    def _bursts(self, first_sizes: Floats) -> tuple[Indices, Floats]:
        """Returns how many bursts each job has, and a row for each of those."""
        job_class, jobs = self._class, len(first_sizes)
        of_counts, of_sizes, of_aways = self._of_returns
        counts = of_counts.geometric(1 - (job_class.return_chance or 0), jobs)
        is_later = np.ones(counts.sum(), bool)
        is_later[np.cumsum(counts) - counts] = False
        later = np.flatnonzero(is_later)
        bursts = np.zeros((len(is_later), 2))
        bursts[~is_later, 0] = first_sizes
        bursts[later, 0] = _lengths(job_class.service, of_sizes, len(later))
        bursts[later - 1, 1] = _lengths(job_class.away, of_aways, len(later))
        return counts, bursts


def _lengths(law: Distribution | None, rng: "np.random.Generator", count: int) -> Floats:
    return np.minimum(law.sample(rng, count), LONGEST) if law and count else np.zeros(count)
