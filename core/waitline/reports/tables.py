"""Replays and sweeps as tables for a terminal."""

from collections.abc import Iterator, Sequence

from waitline.facade import inner
from waitline.reports.comparison import OVERALL, comparison, waits_by_width
from waitline.reports.intervals import reproduction_text, with_intervals
from waitline.reports.tasks import with_tasks
from waitline.results import figures
from waitline.results.figures import FIGURES
from waitline.results.results import (
    Result,
)
from waitline.results.run import Run
from waitline.results.sweep import Sweep
from waitline.results.text import between, duration, setting, table
from waitline.types import Row


def unit_to_show(run: Run) -> str | None:
    """Returns the unit of its times if its options had units, since those are then shown."""
    return (run.unit or "s") if inner(run).wrote_units else None


def replay_table(runs: Sequence[Run]) -> str:
    """Returns the runs side by side, after how well the first reproduces its log."""
    unit = unit_to_show(runs[0])
    text = table(*comparison(runs, unit=unit), left=("discipline", "class"))
    text = with_intervals(with_widths(with_tasks(text, runs, unit), runs, unit), runs, unit)
    return "\n\n".join(filter(None, [reproduction_text(runs[0], unit), text]))


def with_widths(text: str, results: Sequence[Result], unit: str | None) -> str:
    if not results[0].overall.by_width:
        return text
    header, rows = waits_by_width(results, unit)
    return f"{text}\n\n{table(header, rows, left=header[:1])}"


def swept_names() -> list[str]:
    """Returns the names of the figures that the table or the plot of a sweep can show."""
    return [definition.name for definition in figures.swept()]


def sweep_table(sweep: Sweep, name: str) -> str:
    return table(*sweep_rows(sweep, name), left=("discipline", "class"))


def sweep_rows(sweep: Sweep, name: str) -> tuple[list[str], list[list[str]]]:
    """Returns a header, and the rows of one figure."""
    all_jobs = OVERALL if any(row["class"] for row in sweep.rows) else ""
    tails = [key for key in sweep.rows[0] if f"{key}_ci95_low" in sweep.rows[0]]
    unit = sweep.unit if FIGURES[name].is_time else None

    def tail_cells(row: Row) -> Iterator[str]:
        for key in tails:
            ends = [row[f"{key}_ci95_low"], row[f"{key}_ci95_high"]]
            yield duration(row[key], unit, 4)
            yield "" if None in ends else between(ends, unit, 3)

    rows = [
        [
            *(setting(row[key]) for key in sweep.varied),
            row["discipline"],
            row["class"] or all_jobs,
            duration(row["mean"], unit, 4),
            "" if row["ci95_low"] is None else between([row["ci95_low"], row["ci95_high"]], unit),
            duration(row["predicted"], unit, 4),
            *tail_cells(row),
        ]
        for row in sweep.rows
        if row["figure"] == name
    ]
    is_a_rate = FIGURES[name].kind is figures.Kind.RATE
    title = f"{name} /{sweep.unit}" if sweep.unit and is_a_rate else name
    header = [*sweep.varied, "discipline", "class", title, "95% interval", "predicted"]
    return header + [heading for key in tails for heading in (key, "its interval")], rows
