"""The reports on predictions, simulations, sweeps and designs."""

import itertools
from collections.abc import Iterator, Sequence

from waitline.distributions.base import Distribution
from waitline.facade import inner
from waitline.files.model_file import law_text
from waitline.messages import either, texts
from waitline.model.clients import CLIENT_KEYS
from waitline.model.job_class import JobClass, job_rate
from waitline.model.model import Model, unit_of
from waitline.plugin.question import Design
from waitline.reports import answer_charts
from waitline.reports.answers import with_units
from waitline.reports.bars import result_picture
from waitline.reports.cells import approximate_mark, cell, with_time
from waitline.reports.comparison import OVERALL
from waitline.reports.curves import sweep_picture
from waitline.reports.export import is_table
from waitline.reports.model_tables import cells_of, figure_cell
from waitline.reports.tables import sweep_rows
from waitline.reports.web.conclusion import conclusion, joined
from waitline.reports.web.parts import (
    cautions,
    figures,
    paragraph,
    servers_text,
    table,
    text,
    unit_note,
    warnings_of,
)
from waitline.reports.web.replay_page import MOST_CLASSES, by_interval
from waitline.reports.web.sweep_conclusion import sweep_conclusion
from waitline.results.figures import (
    ATTEMPTS_PER_JOB,
    GOODPUT,
    P_ABANDON,
    P_LOST,
    P_TIMED_OUT,
    P_WAIT,
    SERVICE_LEVEL,
    SOJOURN,
    THROUGHPUT,
    UTILISATION,
    WAIT,
)
from waitline.results.results import Prediction, Result, Simulation, Summary, plain
from waitline.results.sweep import Sweep
from waitline.results.text import between, duration, figure
from waitline.types import Row

_MOST_ROWS = 2000
_LAST_COLUMNS = (
    *(SOJOURN, P_WAIT, P_ABANDON, P_LOST, P_TIMED_OUT),
    *(ATTEMPTS_PER_JOB, THROUGHPUT, GOODPUT, SERVICE_LEVEL, UTILISATION),
)


def results_body(results: Sequence[Prediction | Simulation]) -> Iterator[str]:
    first = next((result for result in results if result.classes), results[0])
    sampled = isinstance(first, Simulation)
    yield paragraph(f"{conclusion(results)}{_on_the_unsteady(results)}", "verdict")
    yield cautions(warnings_of(results))
    how = f"simulated over {first.overall.jobs or 0:,} jobs" if sampled else "worked out by formula"
    yield paragraph(
        f"These are the figures of a model, {how} by waitline. They hold for a real system only "
        f"as far as the model describes it.{unit_note(first.unit, 'model')}"
    )
    yield from by_interval([result for result in results if result.intervals])
    known = [result for result in results if result.classes]
    if known:
        yield "<h2>Who gains and who pays</h2>" + table(*_rows(known))
        yield figures([result_picture(known, "svg", stacked=True)], "b", "charts")
    for result in results:
        further = {k: v for k, v in getattr(result, "figures", {}).items() if k != "approximation"}
        if further:
            yield f"<h2>More on {text(result.discipline)}</h2>" + "".join(_figures(further))
    yield from _described(inner(first).model)


def _on_the_unsteady(results: Sequence[Result]) -> str:
    """Returns a sentence on the simulated rules that have no figures, if there are any."""
    names = [r.discipline for r in results if isinstance(r, Simulation) and not r.classes]
    if not names:
        return ""
    return f" Under {joined(names)}, no steady mean holds; see the warning."


def _rows(results: Sequence[Result]) -> tuple[list[str], list[list[str]]]:
    unit = results[0].unit
    asked = {name for result in results for name in result.overall.wait.percentiles or ()}
    tails = sorted({"p95", "p99", *asked}, key=lambda name: float(name[1:]))

    def cells(summary: Summary) -> list[str]:
        wait = summary.wait
        found = [cell(WAIT, summary, unit, 4), between(wait.ci95, unit)]
        found.append(duration(wait.predicted, unit, 4))
        for name in tails:
            found.append(duration(getattr(wait, name, None), unit, 4))
            found.append(between((wait.percentile_ci95 or {}).get(name), unit, 3))
        for column in _LAST_COLUMNS:
            tells_nothing = column is P_ABANDON and not summary.p_abandon
            found.append("" if tells_nothing else cell(column, summary, unit, 4))
        return found

    rows = []
    for result in results:
        several = len(result.classes) > 1
        discipline = result.discipline + approximate_mark(result)
        rows.append([discipline, OVERALL if several else "", *cells(result.overall)])
        if several:
            classes = itertools.islice(result.classes.items(), MOST_CLASSES)
            rows += [["", name, *cells(summary)] for name, summary in classes]
    header = ["discipline", "class", WAIT.page_heading, "95% interval", "predicted"]
    header += [heading for name in tails for heading in (f"{name} {WAIT.label}", "its interval")]
    header += [with_time(column.page_heading, results[0].within, unit) for column in _LAST_COLUMNS]
    return header, rows


def sweep_body(sweep: Sweep, name: str) -> Iterator[str]:
    picture = sweep_picture(sweep, "svg", name)
    yield paragraph(sweep_conclusion(sweep, name), "verdict")
    yield cautions(texts(sweep.messages, "warning"))
    yield paragraph(
        f"A model was simulated at each point by waitline.{unit_note(sweep.unit, 'model')}"
    )
    header, rows = sweep_rows(sweep, name)
    yield (
        figures([picture], "s", "one")
        + "<h2>Point by point</h2>"
        + table(header, rows[:_MOST_ROWS])
    )
    if len(rows) > _MOST_ROWS:
        whole = either("--out saves", "to_frame() has")
        yield paragraph(f"These are the first {_MOST_ROWS:,} rows; {whole} them all.")
    yield from _described(inner(sweep).modelled.model)


def design_body(answer: Design, commands: Sequence[str]) -> Iterator[str]:
    shown = with_units(answer)
    single = [(k, v) for k, v in shown.items() if not is_table(v)]
    if not single:
        tables = (rows for rows in shown.values() if rows)
        single = [(k, v) for k, v in next(tables, [{}])[0].items() if k != "discipline"]
    said = [f"{name.replace('_', ' ')} {figure_cell(value)}" for name, value in single]
    rest = f" With it: {'; '.join(said[1:4])}." if said[1:] else ""
    lead = f"{said[0]}, under {answer.spec}" if said else answer.spec
    yield paragraph(f"{answer.verdict}" or f"The answer is {lead}.{rest}", "verdict")
    yield cautions([*answer.notes, *answer.warnings])
    if not answer.unit:
        yield paragraph(unit_note(None, "input").strip())
    yield figures(answer_charts.pictures(answer), "a", "charts few")
    yield "<h2>The figures</h2>" + "".join(_figures({"rule": answer.spec, **shown}))
    if commands:
        yield "<h2>To try it</h2>" + "".join(
            f"<p><code>{text(line)}</code></p>" for line in commands
        )
    yield from _described(inner(answer).model, "servers" not in answer.figures)


def _figures(given: Row) -> Iterator[str]:
    found = plain(given)
    single = [[k.replace("_", " "), figure_cell(v)] for k, v in found.items() if not is_table(v)]
    if single:
        yield table(["figure", "value"], single)
    yield from (
        f"<br>{table(*cells_of(rows[:_MOST_ROWS]))}"
        for rows in found.values()
        if is_table(rows) and rows
    )


def _described(model: Model | None, staffed: bool = True) -> Iterator[str]:
    if not model:
        return
    unit = unit_of(model)
    room = f", with room for {model.limit:,} jobs" if model.limit else ""
    servers = servers_text(model.servers, bool(model.shifts))
    yield "<h2>The model</h2>"
    seconds = " Its distributions are in seconds." if unit else ""
    work = f"Its jobs bring work for {model.load * model.capacity:.4g} server(s)."
    said = f"It has {servers}{room}, at a load of {model.load:.3g}." if staffed else work
    if any(c.population for c in model.classes):
        said += " The load and the rate of a closed class are what it would bring if no job waited."
    yield paragraph(said + seconds)
    rows = [
        [
            c.name,
            figure(job_rate(c) * (3600 if unit else 1), 4),
            _arrivals_text(c),
            law_text(c.service),
            law_text(c.patience),
            _returns_text(c),
        ]
        for c in model.classes[:MOST_CLASSES]
    ]
    rate = "jobs an hour" if unit else "jobs a time unit"
    yield table(["class", rate, "arrivals", "service", "patience", "returns and retries"], rows)


def _arrivals_text(job_class: JobClass) -> str:
    if job_class.population:
        return f"{job_class.population:,} client(s), who think for {law_text(job_class.think)}"
    kind = "Poisson" if job_class.poisson else law_text(job_class.interarrival) or "varying"
    return f"{kind}, in batches of {law_text(job_class.batch)}" if job_class.batch else kind


def _returns_text(job_class: JobClass) -> str:
    """Returns the keys about returns, timeouts and retries, as the model's file has them."""
    parts = []
    for key in ("return_chance", "away", *CLIENT_KEYS):
        value = getattr(job_class, key)
        if isinstance(value, Distribution):
            parts.append(f"{key} {law_text(value)}")
        elif value is True:
            parts.append(key)
        elif value:
            parts.append(f"{key} {value:g}")
    return ", ".join(parts)
