"""Writes results as one page that needs nothing else, or as a picture."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np

from waitline.errors import InputError
from waitline.files.atomic import write_atomically
from waitline.files.names import kind_of
from waitline.plugin.question import Design
from waitline.results.results import Result
from waitline.results.run import Run, as_replayed
from waitline.results.sweep import Sweep

Shown: TypeAlias = Sequence[Result] | Result | Sweep | Design

FORMS = ("png", "svg")


def write_report(
    runs: Shown, path: str | os.PathLike[str], *, title: str = "", figure: str = "wait"
) -> None:
    """Write a page on replays of one trace, predictions, simulations, a sweep or a design."""
    require_page(Path(path))
    save({Path(path): report(runs, title, figure)})


def write_plot(results: Shown, path: str | os.PathLike[str], *, figure: str = "wait") -> None:
    """Write the charts of that page, or a sweep's `figure`, as PNG or SVG by the name's ending.

    Results that have `intervals` are drawn interval by interval.
    """
    save({Path(path): plot(results, form_of(Path(path)), figure)})


def save(contents: dict[Path, bytes]) -> None:
    for path, content in contents.items():
        with write_atomically(path) as file:
            file.write(content)


def require_page(path: Path) -> None:
    try:
        kind_of(path, ["html"])
    except InputError as error:
        raise InputError(f"{error}. A browser can print that page as a PDF") from None


def form_of(path: Path) -> str:
    form = path.suffix[1:].lower()
    if form not in FORMS:
        raise InputError(f"a plot is PNG or SVG, so end {path} with .png or .svg")
    return form


def plot(shown: Shown, form: str, figure: str = "wait") -> bytes:
    from waitline.reports import (
        answer_charts,
        bars,
        charts,
        curves,
        day_chart,
        flow_charts,
        schedule_charts,
    )

    if isinstance(shown, Sweep):
        return curves.sweep_picture(shown, form, figure)
    if isinstance(shown, Design):
        return answer_charts.picture(shown, form)
    results = _listed(shown)
    if all(result.intervals for result in results):
        return day_chart.day_picture(results, form)
    if not isinstance(results[0], Run):
        return bars.result_picture(results, form)
    rows = [(charts.CHARTS, results, 3.9), *flow_charts.flow_rows(results)]
    return charts.picture([*rows, *schedule_charts.schedules(results)], form)


def report(
    shown: Shown, title: str = "", figure: str = "wait", commands: Sequence[str] = ()
) -> bytes:
    """Returns the page. `commands` are those that try the answer to a design question."""
    from waitline.reports.web import model_pages, parts, replay_page

    if isinstance(shown, Sweep):
        return parts.document(title or "A sweep", model_pages.sweep_body(shown, figure))
    if isinstance(shown, Design):
        return parts.document(title or "A design", model_pages.design_body(shown, commands))
    results = _listed(shown)
    if isinstance(results[0], Run):
        return parts.document(title or "A replay", replay_page.replay_body(results))
    title = title or f"A {type(results[0]).__name__.lower()}"
    return parts.document(title, model_pages.results_body(results))


def _listed(shown: Sequence[Result] | Result) -> list[Any]:
    """Returns the results, if they can be shown together. Runs are as their rules saw them."""
    results = [shown] if isinstance(shown, Result) else list(shown)
    if all(isinstance(result, Run) for result in results):
        results = [as_replayed(cast(Run, run)) for run in results]
    alike = all(_is_like(results[0], result) for result in results)
    timed = {tuple(i.label for i in getattr(result, "intervals", None) or ()) for result in results}
    if len(timed - {()}) > 1:
        raise InputError("the results must have the same intervals")
    known = all(isinstance(result, Result) for result in results)
    all_have_intervals = () not in timed
    if not (results and known and (alike or all_have_intervals)):
        raise InputError(
            "give a list of replays of one trace, of predictions or of simulations; or a sweep or "
            "a design"
        )
    return results


def _is_like(first: object, other: object) -> bool:
    """Returns whether two results are of one kind and, if they are replays, of the same jobs."""
    if not (isinstance(first, Run) and isinstance(other, Run)):
        return type(first) is type(other)
    if first.trace is other.trace:
        return True
    columns = ("arrival", "service", "job_class", "patience", "deadline", "width")
    pairs = ((getattr(first.trace, name), getattr(other.trace, name)) for name in columns)
    return first.unit == other.unit and all(np.array_equal(*pair) for pair in pairs)
