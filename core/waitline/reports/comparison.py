"""Replays side by side: who gains and who pays."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from waitline.facade import inner
from waitline.reports.cells import cell, range_cell, with_time
from waitline.reports.outcomes import SERVED_KEYS, WORK_KEYS, outcome_cells
from waitline.reports.standing import clients_fail, has_clients
from waitline.results import figures
from waitline.results.figures import SERVICE_LEVEL, SLOWDOWN, SOJOURN, UTILISATION, WAIT
from waitline.results.results import Measure, Result, Summary
from waitline.results.run import Run
from waitline.results.station_figures import by_width
from waitline.results.summaries import logged_waits
from waitline.results.text import duration

OVERALL = "(all)"

_FAILURES = (figures.JOBS_TIMED_OUT, figures.JOBS_ABANDONED, figures.JOBS_LOST)
_LAST_COLUMNS = (
    figures.BOUNDED_SLOWDOWN,
    UTILISATION,
    figures.OVERTIME,
    figures.WASTED,
    figures.LATENESS,
    figures.P_LATE,
    SERVICE_LEVEL,
)


def comparison(
    runs: Sequence[Run], most: int | None = None, unit: str | None = None, tails: Sequence[str] = ()
) -> tuple[list[str], list[list[str]]]:
    """Returns a header and rows, for `most` classes, with more `tails`.

    Each change is from the first run. There is none where clients fail, since a rule can shorten
    the waits by failing more of them.
    """
    first = runs[0]
    names = list(itertools.islice(first.classes, most)) if len(first.classes) > 1 else []
    groups: dict[str | None, str] = {None: OVERALL if names else ""}
    groups |= {name: name for name in names}
    rows, logged = [], logged_waits(first.trace, inner(first).percents)
    source = "(recovered)" if inner(first.trace).log.recovered else "(logged)"
    for name in (name for name in groups if name in logged):
        jobs, wait = logged[name]
        row = {"discipline": "" if name else source, "class": groups[name]}
        rows.append(row | {figures.JOBS.heading: f"{jobs:,}"} | _waits(wait, unit))
    for i, run in enumerate(runs):
        for name, label in groups.items():
            summary, base = (r.classes[name] if name else r.overall for r in (run, first))
            row = {"discipline": "" if name else run.discipline, "class": label}
            row |= _cells(summary, runs, unit)
            if i and not clients_fail(runs):
                row |= _changes(summary, base)
            rows.append(row)
    keys = _keys({*tails, *(first.overall.wait.percentiles or ())})
    header = [re.sub(r"^(change|range) \d$", r"\1", key) for key in keys]
    header = [with_time(heading, first.within, unit) for heading in header]
    return header, [[row.get(key, "") for key in keys] for row in rows]


def _keys(tails: set[str]) -> list[str]:
    """Returns the key of each column: its heading, with a number after any that is repeated."""
    keys = [
        "discipline",
        "class",
        figures.JOBS.heading,
        *SERVED_KEYS,
        *(count.heading for count in _FAILURES),
        *WORK_KEYS,
        WAIT.heading,
        "change 1",
        "range 1",
    ]
    for name in sorted({"p95", *tails}, key=lambda name: float(name[1:])):
        keys.append(f"{name} {WAIT.label}")
        if name == "p95":
            keys.append("change 2")
    keys += [
        f"max {WAIT.label}",
        SOJOURN.heading,
        "range 2",
        SLOWDOWN.heading,
        "change 3",
        "admitted wait",
    ]
    return [*keys, *(column.heading for column in _LAST_COLUMNS), "range 3"]


def waits_by_width(
    results: Sequence[Result], unit: str | None
) -> tuple[list[str], list[list[str]]]:
    """Returns a header and rows of the mean wait by width, in the log and under each rule."""
    first, columns = results[0], {}
    if isinstance(first, Run) and first.trace.logged_wait is not None:
        waits = first.trace.logged_wait
        known = ~np.isnan(waits)
        assert first.trace.width is not None
        columns["(logged)"] = by_width(waits[known], first.trace.width[known])
    columns |= {result.discipline: result.overall.by_width or () for result in results}
    means = [{group.most: group.wait for group in column} for column in columns.values()]
    rows = [
        [
            f"{group.least} to {group.most}" if group.least < group.most else str(group.most),
            f"{group.jobs:,}",
            *(_mean(column.get(group.most), unit) for column in means),
        ]
        for group in first.overall.by_width or ()
    ]
    return ["mean wait by width", "jobs", *columns], rows


def _cells(summary: Summary, runs: Sequence[Run], unit: str | None) -> dict[str, str]:
    """Returns a summary's cells by their keys, without those that would tell nothing."""
    cells = _waits(summary.wait, unit)
    for count in (figures.JOBS, *_FAILURES):
        if any(getattr(run.overall, count.name) for run in runs):
            cells[count.heading] = f"{getattr(summary, count.name) or 0:,}"
    for column in (SOJOURN, *_LAST_COLUMNS):
        cells[column.heading] = cell(column, summary, unit)
    cells["range 1"] = range_cell(WAIT, summary, unit)
    if inner(runs[0].trace).log.recovered:  # the figure that its log has
        cells["range 2"] = range_cell(SOJOURN, summary, unit)
    cells["range 3"] = range_cell(SERVICE_LEVEL, summary, unit)
    if not (summary.by_width or summary.on_duty):
        del cells[UTILISATION.heading]
    if any(map(has_clients, runs)):
        cells |= outcome_cells(summary, runs)
    if summary.attempts is not None:  # its share of the work says more
        del cells[figures.WASTED.heading]
    if len(runs) > 1 and not summary.by_width and not clients_fail(runs):
        cells[SLOWDOWN.heading] = cell(SLOWDOWN, summary, unit, 4)
    if summary.admitted and summary.attempts is None:
        cells["admitted wait"] = _mean(summary.admitted.wait, unit)
    return cells


def _changes(summary: Summary, base: Summary) -> dict[str, str]:
    pairs = [(summary.wait.mean, base.wait.mean), (summary.wait.p95, base.wait.p95)]
    if summary.slowdown and base.slowdown and not summary.by_width:
        pairs.append((summary.slowdown.mean, base.slowdown.mean))
    return {
        f"change {i}": _change(float(a or 0), float(b or 0)) for i, (a, b) in enumerate(pairs, 1)
    }


def _change(new: float, old: float) -> str:
    if not old:
        return "from 0" if new else "0%"
    percent = 100 * (new / old - 1)
    if percent >= 900:
        return f"x{new / old:.3g}"
    digits = 0 if abs(percent) >= 10 and (percent > -99.5 or not new) else 1
    return f"{percent:+.{digits}f}%" if abs(percent) >= 0.05 else "0%"


def _waits(wait: Measure, unit: str | None) -> dict[str, str]:
    tails = {"p95": wait.p95, "p99": wait.p99, "max": wait.max, **(wait.percentiles or {})}
    cells = {f"{name} {WAIT.label}": duration(value, unit) for name, value in tails.items()}
    return cells | {WAIT.heading: duration(wait.mean, unit)}


def _mean(measure: Measure | None, unit: str | None) -> str:
    return duration(measure.mean, unit) if measure else ""
