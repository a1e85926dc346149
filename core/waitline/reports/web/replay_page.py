"""The report on some replays of one trace."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from waitline.api.fit import fit
from waitline.api.predict import predict
from waitline.errors import InputError, NoFormulaError
from waitline.facade import inner
from waitline.messages import muted
from waitline.model.clients import cancels
from waitline.model.model import Model, model_at
from waitline.model.timeline import varies
from waitline.plugin.discipline import Discipline
from waitline.reports import charts, schedule_charts
from waitline.reports.cells import is_approximate
from waitline.reports.comparison import OVERALL, comparison, waits_by_width
from waitline.reports.day_chart import day_picture
from waitline.reports.flow_charts import flow_rows
from waitline.reports.intervals import check_rows, interval_rows, reproduction_text
from waitline.reports.standing import clients_fail, has_clients
from waitline.reports.tasks import task_table, tasks_left_out
from waitline.reports.web.conclusion import FOR_GROUPS, conclusion
from waitline.reports.web.explorer import explorer
from waitline.reports.web.parts import (
    cautions,
    figures,
    listing,
    paragraph,
    servers_text,
    table,
    text,
    unit_note,
    warnings_of,
)
from waitline.reports.web.stepper import stepper
from waitline.reports.web.task_conclusion import task_conclusion
from waitline.results.results import Result
from waitline.results.run import Run, with_data
from waitline.results.text import duration
from waitline.time.grid import Grid
from waitline.time.units import UNITS
from waitline.trace.trace import Trace, unit_in, work_of

MOST_CLASSES = 30

_MOST_INTERVALS = 700
_FEWEST_FITTED = 200  # jobs
_NEAR = 1.5  # the factor by which a prediction may be off before it is marked
_CLOSE = 1.1  # the factor within which two mean waits are close
_POOLED_FROM = 48  # hours
_OF_THE_QUESTION = (
    "rates-scaled",
    "overhead-inferred",
    "what-if",
    "recovered-what-if",
    "class-differs",
    "clients-from-model",
    "retries-in-log",
    "tasks-not-preempted",
)


def replay_body(runs: Sequence[Run]) -> Iterator[str]:
    trace, first, unit = runs[0].trace, runs[0], runs[0].unit
    yield paragraph(task_conclusion(runs) if first.tasks else conclusion(runs), "verdict")
    yield cautions([*warnings_of(runs), *_doubts(runs)])
    servers = servers_text(first.servers, bool(first.overall.on_duty))
    yield paragraph(
        f"{len(trace):,} jobs on {servers}, replayed by waitline.{unit_note(unit, 'trace')}"
    )
    yield listing(_how_it_was_taken(runs))
    yield from _tasks(runs)
    yield "<h2>How well it reproduces the log</h2>"
    yield paragraph(
        reproduction_text(first, unit)
        or "The log has no waits of its own, so nothing shows that this is what happened."
    )
    if first.reproduction and not first.reproduction.exact:
        yield table(*check_rows(first, unit))
    yield from by_interval(
        [run for run in map(_with_hours, runs) if run.intervals], first.intervals is None
    )
    tails = ["p99"] if len(trace) >= FOR_GROUPS else []  # which the verdict may quote
    yield "<h2>Who gains and who pays</h2>" + table(*comparison(runs, MOST_CLASSES, unit, tails))
    yield paragraph(_key_to_the_comparison(runs, bool(tails)))
    if first.overall.by_width:
        yield "<h2>Narrow jobs and wide ones</h2>" + table(*waits_by_width(runs, unit))
    yield from _attempts_and_work(runs)
    yield from _over_time(runs)
    yield "<h2>Waits and queues</h2>"
    yield figures((charts.picture([([chart], runs, 3.9)], "svg") for chart in charts.CHARTS), "c")
    yield from _predictions(runs)
    if trace.notes:
        yield "<h2>How the log was read</h2>" + listing(trace.notes)


def _how_it_was_taken(runs: Sequence[Run]) -> list[str]:
    """Returns the notes that say how the jobs or the station differ from what was given."""
    notes = (message for run in runs for message in run.messages if message.level == "note")
    return list(dict.fromkeys(note.text for note in notes if note.code in _OF_THE_QUESTION))


def _tasks(runs: Sequence[Run]) -> Iterator[str]:
    if not runs[0].tasks:
        return
    yield "<h2>Tasks and their deadlines</h2>" + table(*task_table(runs, runs[0].unit))
    key = "A response is the time from a job's release to its completion."
    yield paragraph(f"{key} {tasks_left_out(runs[0])}".strip())


def _key_to_the_comparison(runs: Sequence[Run], has_p99: bool) -> str:
    said = ""
    if any(map(has_clients, runs)):
        said += "Goodput is the rate at which clients are served, and wasted work is the share of "
        said += "the work done that served none. "
    if clients_fail(runs):
        said += "The waits count those who fail too, so a short one may be no gain. "
        said += "A job's sojourn is its whole time, over all its attempts. "
    else:
        said += f"Each change is against {runs[0].discipline}. " if len(runs) > 1 else ""
        said += "A job's sojourn is its whole stay, and its slowdown is that over its size. "
    said += "1 job in 20 waits as long as p95, or longer"
    said += ", and 1 in 100 as p99." if has_p99 else "."
    if any(run.overall.wait.range for run in runs):
        said += " A range has the values that the log cannot rule out."
    if len(runs[0].trace.classes) > MOST_CLASSES:
        said += f" Only the first {MOST_CLASSES} classes are shown."
    return said


def _doubts(runs: Sequence[Run]) -> Iterator[str]:
    trace, setup = runs[0].trace, inner(runs[0]).setup
    span = float(np.ptp(trace.arrival))
    steady = trace.patience is None and not (setup.limit or setup.shifts or cancels(setup.clients))
    load = work_of(trace).sum() / span / setup.capacity if span and steady else 0
    if load > 1 and len(trace) >= FOR_GROUPS and not runs[0].tasks:  # those have their own warning
        yield (
            f"the jobs bring {load:.3g} times the work that the servers can do, so the queue "
            "grows, and the waits depend on how long the log is"
        )
    means = sorted(float(run.overall.wait.mean) for run in runs)
    close = len(means) > 1 and means[0] < means[1] < _CLOSE * means[0]
    if close and inner(trace).log.has("drawn"):
        yield (
            "some of the jobs' times were drawn at random, and the best two rules are close; try "
            "another seed before you choose between them"
        )


def by_interval(results: Sequence[Result], hourly: bool = False) -> Iterator[str]:
    if not results:
        return
    yield f"<h2>{'Hour by hour' if hourly else 'Interval by interval'}</h2>"
    first = results[0]
    if hourly and isinstance(first, Run):
        said = []
        if _hours_in(first.trace) > _POOLED_FROM:
            said.append(
                "Each hour stands for that hour of all the days, and has their mean arrivals."
            )
        if not inner(first.trace).axis.has_clock:
            said.append("The log has no clock, so its time 0 is shown as 00:00, whenever it was.")
        yield paragraph(" ".join(said)) if said else ""
    yield figures([day_picture(results, "svg")], "d", 'wide day" tabindex="0')
    if len(first.intervals or ()) > _MOST_INTERVALS:
        return
    for result in results:
        rows = table(*interval_rows(result, result.unit))
        yield f"<details><summary>Figures for {text(result.discipline)}</summary>{rows}</details>"


def _hours_in(trace: Trace) -> float:
    return float(np.ptp(trace.arrival) * UNITS[unit_in(trace) or "s"] / UNITS["h"])


def _with_hours(run: Run) -> Run:
    """Returns the run with intervals of an hour, if those suit. Over two days are pooled."""
    hours = _hours_in(run.trace)
    if (
        run.intervals
        or not run.unit
        or hours < 3
        or len(run.trace) <= schedule_charts.MOST_IN_GANTT
    ):
        return run
    hour = UNITS["h"] / UNITS[run.unit]
    period = 24 * hour if hours > _POOLED_FROM else None
    return with_data(run, grid=Grid.over(inner(run.trace).times["arrival"], hour, period))


def _attempts_and_work(runs: Sequence[Run]) -> Iterator[str]:
    pictures = [
        charts.picture([([chart], of_one, height)], "svg")
        for row, of_one, height in flow_rows(runs)
        for chart in row
    ]
    if not pictures:
        return
    yield "<h2>Attempts and wasted work</h2>"
    yield paragraph("All is well while the attempts and the goodput both follow the new jobs.")
    for first in range(0, len(pictures), 2):
        yield figures(pictures[first : first + 2], f"f{first}-")


def _over_time(runs: Sequence[Run]) -> Iterator[str]:
    if not any(map(schedule_charts.has_gantt, runs)):
        yield "<h2>Over time</h2>"
        yield paragraph("Point at the chart to read it, and drag across it to zoom in.")
        yield explorer(runs) + "<noscript><p>This chart needs JavaScript.</p></noscript>"
        return
    for i, run in enumerate(filter(schedule_charts.has_gantt, runs)):
        yield f"<h2>Step by step under {text(run.discipline)}</h2>{stepper(run)}"
        if run.trace.width is not None:
            yield figures(
                [charts.picture([([schedule_charts.packing], [run], 3.0)], "svg")], f"p{i}-"
            )


def _predictions(runs: Sequence[Run]) -> Iterator[str]:
    # A model of the log would lack the returns, or the periods.
    if any(inner(run).visits or run.tasks for run in runs):
        return
    trace, model, source = runs[0].trace, runs[0].trace.model, "the model that came with the trace"
    small = len(trace) < _FEWEST_FITTED or len(trace.classes) > MOST_CLASSES
    if not (model or small or trace.width is not None):
        with contextlib.suppress(InputError), muted():
            found = fit(trace, runs[0].servers)
            model, source = found.model, "a model that is fitted to the trace"
            if found.doubts:
                yield "<h2>Why there is no prediction</h2>"
                yield paragraph("A formula would mislead, since the log breaks its assumptions:")
                yield listing(found.doubts)
                return
    rows = [row for run in runs for row in _beside(run, model)] if model else []
    if rows:
        yield "<h2>Predictions</h2>" + paragraph(f"These are the steady-state means of {source}.")
        yield table(["discipline", "class", "predicted mean wait", "replayed", "caution"], rows)


def _beside(run: Run, model: Model) -> Iterator[list[str]]:
    try:
        staffed = model_at(inner(run).setup, model.classes)
        if varies(staffed):  # it would not keep to the trace's clock
            return
        with muted():
            known = predict(staffed, cast(Discipline, inner(run).rule), percentiles=False)
    except (NoFormulaError, InputError):
        return
    if not known.classes:
        return
    several = len(run.classes) > 1
    groups = [(OVERALL if several else "", known.overall, run.overall)]
    if several:
        names = [name for name in run.classes if name in known.classes]
        groups += [(name, known.classes[name], run.classes[name]) for name in names]
    for i, (name, *both) in enumerate(groups[: MOST_CLASSES + 1]):
        means = [float(summary.wait.mean) for summary in both]
        caution = "an approximation" if is_approximate(known) else ""
        if max(means) > _NEAR * min(means):
            caution = "does not describe this trace"
        cells = [duration(mean, run.unit, 4) for mean in means]
        yield ["" if i else run.discipline, name, *cells, caution]
