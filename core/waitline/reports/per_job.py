"""The table of jobs that an operating-systems textbook prints."""

import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from waitline.facade import inner
from waitline.reports.cells import share
from waitline.reports.time_axis import EPOCH_SIZED
from waitline.results.results import plain
from waitline.results.run import Run
from waitline.results.run_data import Step
from waitline.results.station_figures import server_time, time_on_duty
from waitline.results.text import figure, instant, table
from waitline.time.local_time import instant_text
from waitline.time.units import unit_for
from waitline.types import Json, Number

_AVERAGED = ("service", "away", "turnaround", "waiting", "response", "attempts", "wasted")
_ROUNDING = 1e-12


def context_switches(steps: Sequence[Step]) -> int | None:
    """Returns how often a server takes up a job, but for its first. None if jobs share servers.

    Each burst and each retry is taken up anew.
    """
    if any(share != 1 for step in steps for share in step.serving.values()):
        return None
    served = [set(), *(set(step.serving) for step in steps)]
    taken = sum(len(now - before) for before, now in itertools.pairwise(served))
    return taken - max(map(len, served))


def _idle_time(run: Run) -> Number:
    """Returns the servers' time on duty in which they served no job, from the first arrival."""
    on_duty = time_on_duty(inner(run))
    busy = server_time(inner(run).ticks, run.trace.width).sum()
    if run.engine == "exact":
        return Fraction(on_duty - busy)
    idle = float(on_duty) - float(busy)
    return idle if idle > _ROUNDING * on_duty else 0.0


def _columns(run: Run) -> Json:
    ticks, bursts = inner(run).ticks, inner(run.trace).bursts
    columns: Json = {"arrival": run.arrival, "service": run.service}
    if ticks.away is not None:
        columns["away"] = ticks.lengths(ticks.away)
    columns |= {"start": run.start, "completion": run.departure, "turnaround": run.sojourn}
    columns |= {"waiting": run.wait, "response": run.delay}
    if ticks.attempts is not None:
        columns |= {"attempts": run.attempts, "wasted": run.wasted}
    listed = {
        name: [t if t == t else None for t in column.tolist()] for name, column in columns.items()
    }
    if not bursts:
        return listed
    lengths = [bursts.of_row(row, run.engine == "exact").tolist() for row in range(len(run.trace))]
    return {"arrival": listed["arrival"], "bursts": lengths, **listed}


def per_job(run: Run, steps: Sequence[Step]) -> Json:
    """Returns the table of jobs, and the figures under it, as they appear in JSON."""
    columns = {"id": run.trace.id.tolist(), **_columns(run), "outcome": run.outcome.tolist()}
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    found = {"per_job": plain(rows), "context_switches": context_switches(steps)}
    if "bursts" in columns:
        found["idle_time"] = plain(_idle_time(run))
    return found


def per_job_table(
    run: Run, steps: Sequence[Step], unit: str | None, width: int | None = None
) -> str:
    """Returns the table. With a `unit`, lengths share one, and instants are as in the log.

    Lists of bursts are wrapped to fit a `width`.
    """
    columns, count, axis = _columns(run), len(run.trace), inner(run.trace).axis

    shown, length = unit_for(float(np.median(run.trace.service)), unit) if unit else ("", 1)

    def span(time: Number) -> str:
        return f"{figure(time / length)} {shown}".strip()

    def cell(name: str, value: Any) -> str:
        if value is None:
            return "-"
        if name == "attempts":
            return figure(value)
        if name == "bursts":
            return f"{_bursts_text([time / length for time in value])} {shown}".strip()
        if name in _AVERAGED or (unit and axis.kind == "number" and value < EPOCH_SIZED):
            return span(value)
        if unit and axis.kind != "number":
            return instant_text(axis, Fraction(round(value * 1000), 1000))
        return instant(value)

    rows = [
        [
            run.trace.id[row],
            *(cell(name, column[row]) for name, column in columns.items()),
            "" if run.outcome[row] == "served" else run.outcome[row],
        ]
        for row in range(count)
    ]
    divisor = Fraction(count) if run.engine == "exact" else count
    means = (
        cell(n, sum(column) / divisor) if n in _AVERAGED else "" for n, column in columns.items()
    )
    has_bursts = "bursts" in columns
    lines = table(
        ["job", *columns, "outcome"],
        [*rows, ["mean", *means, ""]],
        ("job", "bursts", "outcome"),
        width if has_bursts else None,
    )
    *body, last = lines.split("\n")
    switches = context_switches(steps)
    said = "not counted, since jobs share a server" if switches is None else switches
    under = [f"context switches: {said}"]
    if has_bursts:
        under.append(f"idle time: {span(_idle_time(run))}")
    if has_bursts and run.overall.utilisation is not None:
        under.append(f"utilisation: {share(run.overall.utilisation)}")
    return "\n".join([*body, body[1], last, *under])


def _bursts_text(lengths: Sequence[Number]) -> str:
    """Returns the lengths with each time away in brackets."""
    return " ".join(f"({figure(t)})" if i % 2 else figure(t) for i, t in enumerate(lengths))
