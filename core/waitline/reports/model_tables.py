"""Predictions and simulations as tables for a terminal."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from waitline.facade import inner
from waitline.reports.cells import approximate_mark, cell, share, with_time
from waitline.reports.comparison import OVERALL
from waitline.reports.export import is_table
from waitline.reports.intervals import with_intervals
from waitline.reports.tables import with_widths
from waitline.results import figures
from waitline.results.figures import FIGURES, Definition
from waitline.results.results import (
    MANY_CLASSES,
    Measure,
    Prediction,
    Result,
    Simulation,
    Summary,
    plain,
)
from waitline.results.text import between, duration, figure, table
from waitline.shell import printable
from waitline.types import Number, Row

R = TypeVar("R", bound=Result)

# The columns of a prediction that come between its mean wait and its losses.
_OF_A_CALL_CENTRE = (
    figures.P_WAIT,
    figures.WAIT_GIVEN_WAIT,
    figures.P_ABANDON,
    figures.QUEUE_LENGTH,
    figures.SOJOURN,
    figures.UTILISATION,
)
_OF_ONE_SERVER = (
    figures.SOJOURN,
    figures.DELAY,
    figures.COMPLETION,
    figures.NUMBER_WAITING,
    figures.NUMBER_IN_SERVICE,
    figures.WASTED,
)
_OF_RETURNS = (figures.THROUGHPUT, figures.ATTEMPTS_PER_JOB, figures.GOODPUT)
# What a simulation shows under its mean wait, and beside it.
_SIMULATED_ROWS = (figures.SOJOURN, figures.WASTED, figures.LATENESS, figures.BOUNDED_SLOWDOWN)
_RATES = (figures.THROUGHPUT, figures.GOODPUT)
_SIMULATED_COLUMNS = (figures.P_LOST, figures.P_LATE)


def why_brief(predictions: Sequence[Prediction]) -> str:
    """Returns any reason for their table to omit the percentiles that nobody asked for."""
    if max(len(prediction.classes) for prediction in predictions) <= MANY_CLASSES:
        return ""
    return f"with over {MANY_CLASSES} classes, only --percentiles adds any to the table"


def _is_a_call_centre(prediction: Prediction) -> bool:
    """Returns whether its table needs the columns of many servers and abandonment."""
    model = inner(prediction).model
    crowded = model is not None and (model.servers > 1 or any(c.patience for c in model.classes))
    comes_back = any(getattr(prediction.overall, column.name) for column in _OF_RETURNS)
    return crowded or comes_back or inner(prediction).by_notation


def prediction_table(predictions: Sequence[Prediction], spreads: bool = True) -> str:
    """Returns the means, and then any `spreads`, means by size and further figures."""
    with_means = [prediction for prediction in predictions if prediction.classes]
    if len(with_means) < len(predictions):
        parts = [prediction_table(with_means, spreads)] if with_means else []
        return "\n\n".join([*parts, *(_further_figures(p) for p in predictions if not p.classes)])
    summaries = [summary for prediction in predictions for summary in prediction.classes.values()]
    parts = [_predicted_means(predictions)]
    if spreads and any(summary.wait.variance or summary.wait.p99 for summary in summaries):
        parts.append(_predicted_spreads(predictions))
    if any(summary.by_size for summary in summaries):
        parts.append(_predicted_by_size(predictions))
    parts += [_further_figures(prediction) for prediction in predictions if prediction.figures]
    return with_intervals("\n\n".join(parts), predictions, predictions[0].unit)


def _predicted_means(predictions: Sequence[Prediction]) -> str:
    within, unit = predictions[0].within, predictions[0].unit
    of_the_station = _OF_A_CALL_CENTRE if _is_a_call_centre(predictions[0]) else _OF_ONE_SERVER
    columns = (*of_the_station, *_OF_RETURNS)

    def predicted(column: Definition, summary: Summary) -> str:
        """Returns a cell. A chance may be tiny, and so is given in full and not as a percentage."""
        if column is figures.P_ABANDON and not summary.p_abandon:
            return ""
        blocking = column is figures.P_LOST and summary.admitted
        if blocking or column in (figures.P_WAIT, figures.P_ABANDON):
            return figure(getattr(summary, column.name))
        return cell(column, summary, unit)

    def rows(summary: Summary) -> Iterator[list[str]]:
        cells = [predicted(column, summary) for column in (figures.WAIT, *columns, figures.P_LOST)]
        admitted = duration(summary.admitted.wait.mean, unit) if summary.admitted else ""
        yield [*cells, admitted, predicted(figures.SERVICE_LEVEL, summary)]

    header = [figures.WAIT.heading, *(column.label for column in columns), figures.P_LOST.heading]
    header += ["admitted wait", with_time(figures.SERVICE_LEVEL.label, within, unit)]
    return _by_class(predictions, header, rows)


def _predicted_spreads(predictions: Sequence[Prediction]) -> str:
    unit, tails = predictions[0].unit, _percentiles(predictions, "p50", "p95", "p99")

    def rows(summary: Summary) -> Iterator[list[str]]:
        for time in (figures.WAIT, figures.SOJOURN):
            measure = getattr(summary, time.name)
            cells = [figure(measure.variance)]
            cells += [duration(getattr(measure, name, None), unit) for name in tails]
            if any(cells):
                yield [time.label, *cells, figure(measure.percentile_error)]

    header = ["figure", "variance, s^2" if unit else "variance", *tails, "may be off by"]
    return _by_class(predictions, header, rows)


def _predicted_by_size(predictions: Sequence[Prediction]) -> str:
    def rows(summary: Summary) -> Iterator[list[str]]:
        for point in summary.by_size or ():
            times = (point.size, point.wait.mean, point.sojourn.mean)
            yield [duration(time, predictions[0].unit) for time in times]

    return _by_class(predictions, ["size", figures.WAIT.heading, figures.SOJOURN.label], rows)


def _percentiles(results: Sequence[Result], *usual: str) -> list[str]:
    """Returns the names of these percentiles and of any that were asked for, in order."""
    times = (m for r in results for s in r.classes.values() for m in (s.wait, s.sojourn))
    names = {*usual, *(name for m in times for name in m.percentiles or ())}
    return sorted(names, key=lambda name: float(name[1:]))


def _further_figures(prediction: Prediction) -> str:
    unit = " (times in seconds)" if prediction.unit else ""
    return f"{printable(prediction.discipline)}{unit}\n{figure_lines(prediction.figures)}"


def figure_lines(named: Row) -> str:
    """Returns a line for each figure, and a table for each list of rows."""
    lines = []
    for name, value in plain(named).items():
        if is_table(value):
            lines.append(table(*cells_of(value), left=("discipline", "class", "figure", "from")))
        else:
            lines.append(printable(f"{name.replace('_', ' ')}: {figure_cell(value)}"))
    return "\n".join(lines)


def cells_of(records: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """Returns a header and rows, for a figure that is a table."""
    records = list(map(_labelled, records))
    keys = list(dict.fromkeys(key for row in records for key in row))
    rows = [[figure_cell(row.get(key)) for key in keys] for row in records]
    return [key.replace("_", " ") for key in keys], rows


def figure_cell(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(figure_cell, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else figure(value)


def _labelled(row: Row) -> Row:
    """Returns an interval's row under its label, with four digits a figure; any other as it is."""
    if not {"from", "to", "label"} <= row.keys():
        return row
    shown = {k: figure(v, 4) if isinstance(v, float) else v for k, v in row.items() if k != "to"}
    return {k: v for k, v in (shown | {"from": row["label"]}).items() if k != "label"}


def simulation_table(simulations: Sequence[Simulation]) -> str:
    """Returns the estimates, and then a line for each rule that has none."""
    lines = [
        f"{printable(simulation.discipline)} has no steady figures; see the warning."
        for simulation in simulations
        if not simulation.classes
    ]
    estimates = _estimates([simulation for simulation in simulations if simulation.classes])
    return "\n\n".join(filter(None, [estimates, "\n".join(lines)]))


def _estimates(simulations: Sequence[Simulation]) -> str:
    within, unit = simulations[0].within, simulations[0].unit
    tails = _percentiles(simulations, "p99")
    header = ["figure", "mean", "95% interval", "predicted"]
    header += [heading for key in tails for heading in (key, "its interval")]
    header += ["change", "its interval", *(column.heading for column in _SIMULATED_COLUMNS)]

    def row(definition: Definition, measure: Measure) -> list[str]:
        label = with_time(definition.label, within, unit)
        return [label, *_estimate_cells(measure, unit if definition.is_time else None, tails)]

    def rows(summary: Summary) -> Iterator[list[str]]:
        shares = [cell(column, summary, unit) for column in _SIMULATED_COLUMNS]
        yield [*row(figures.WAIT, summary.wait), *shares]
        for definition in _SIMULATED_ROWS:
            measure = getattr(summary, definition.name)
            if measure:
                yield row(definition, measure)
        if summary.admitted:
            yield ["admitted wait", *_estimate_cells(summary.admitted.wait, unit, tails)]
        if summary.attempts_per_job:
            yield row(figures.ATTEMPTS_PER_JOB, summary.attempts_per_job)
        for definition in _RATES:
            if getattr(summary, definition.name) is not None:
                yield [_rate_label(definition, unit), cell(definition, summary, unit, 4)]
        if summary.by_width or summary.on_duty or _has_rates(summary):
            yield [figures.UTILISATION.label, share(summary.utilisation)]
        if summary.on_duty:
            yield [figures.OVERTIME.label, share(float((summary.overtime or 0) / summary.on_duty))]
        for name, measure in _telling_shares(summary).items():
            yield row(FIGURES[name], measure)

    text = _by_class(simulations, header, rows)
    return with_intervals(with_widths(text, simulations, unit), simulations, unit)


def _has_rates(summary: Summary) -> bool:
    return any(getattr(summary, definition.name) is not None for definition in _RATES)


def _rate_label(definition: Definition, unit: str | None) -> str:
    return f"{definition.label} /{unit}" if unit else definition.label


def _telling_shares(summary: Summary) -> dict[str, Measure]:
    """Returns the shares that get a row. The share that waits gets none if it is the only one."""
    shares = dict(summary.shares or {})
    if not summary.admitted:  # then the column of losses is enough
        shares.pop(figures.P_LOST.name, None)
    return shares if len(shares) > 1 else {}


def _estimate_cells(measure: Measure, unit: str | None, tails: Sequence[str]) -> list[str]:
    """Returns a simulated mean, its prediction, its `tails` and its change, with intervals."""

    def signed(value: Number) -> str:
        return ("+" if value > 0 else "") + duration(value, unit, 3)

    cells = [duration(measure.mean, unit, 4), between(measure.ci95, unit)]
    cells.append(duration(measure.predicted, unit, 4))
    for key in tails:
        ends = (measure.percentile_ci95 or {}).get(key)
        cells += [duration(getattr(measure, key, None), unit, 4), between(ends, unit, 3)]
    change = measure.difference
    if not change:
        return [*cells, "", ""]
    return [*cells, signed(change.mean), " to ".join(map(signed, change.ci95 or ()))]


def _by_class(
    results: Sequence[R], header: list[str], rows: Callable[[Summary], Iterator[list[str]]]
) -> str:
    """Returns a table of each result's overall rows, and each class's if it has several.

    A row that is shorter than the header ends in blanks.
    """
    body = []
    for result in results:
        several = len(result.classes) > 1
        groups = [(OVERALL, result.overall), *result.classes.items()]
        discipline = result.discipline + approximate_mark(result)
        for name, summary in groups if several else [("", result.overall)]:
            for row in rows(summary):
                blanks = [""] * (len(header) - len(row))
                body.append([discipline, name, *row, *blanks])
                discipline = name = ""
    return table(["discipline", "class", *header], body, left=("discipline", "class", "figure"))
