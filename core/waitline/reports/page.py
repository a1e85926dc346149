"""A comparison of replays, as one page that needs nothing else, or as a picture."""

import contextlib
import html
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import cast

from waitline.data.frames import html_table
from waitline.data.model import model_at
from waitline.data.results import Result
from waitline.data.run import Run
from waitline.data.timeline import varies
from waitline.errors import InputError, NoFormulaError, WaitlineWarning
from waitline.facade import inner
from waitline.files.atomic import write_atomically
from waitline.files.names import kind_of
from waitline.plugin.discipline import Discipline
from waitline.reports.comparison import comparison, waits_by_width
from waitline.reports.intervals import interval_rows, reproduction_text, reproduction_warning
from waitline.reports.text import figure, printable
from waitline.sweeps.sweep import Sweep

FORMS = ("png", "svg")

_MOST_CLASSES = 30
_MOST_INTERVALS = 700
_FEWEST_FITTED = 200  # jobs
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; margin: 0 auto;
  padding: 1rem; max-width: 76rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; margin-bottom: 0 } h2 { font-size: 1.15rem; margin-top: 2rem }
p, li { color: #444; max-width: 50rem }
.wide { overflow-x: auto } .day svg { min-width: 44rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .9rem }
th, td { padding: .25rem .6rem; text-align: right; white-space: nowrap;
  border-bottom: 1px solid #e5e5e5 }
th { border-color: #888 }
:is(th, td):first-child, .classes :is(th, td):nth-child(2) { text-align: left }
.charts { display: grid; gap: 1rem;
  grid-template-columns: repeat(auto-fill, minmax(min(22rem, 100%), 1fr)) }
figure { margin: 0 } svg { width: 100%; height: auto }
"""


def write_report(runs: Sequence[Run], path: str | os.PathLike[str], *, title: str = "") -> None:
    """Write a page that compares `runs`, which are of one trace, with the first."""
    require_page(Path(path))
    page = report(runs, title)
    with write_atomically(Path(path)) as file:
        file.write(page)


def write_plot(
    results: Sequence[Result] | Sweep, path: str | os.PathLike[str], *, figure: str = "wait"
) -> None:
    """Write the charts of that page, or a sweep's `figure`, as PNG or SVG by the name's ending.

    Results that have `intervals` are drawn interval by interval.
    """
    form = form_of(Path(path))
    if isinstance(results, Sweep):
        from waitline.reports.curves import sweep_picture

        drawing = sweep_picture(results, form, figure)
    else:
        drawing = plot(results, form)
    with write_atomically(Path(path)) as file:
        file.write(drawing)


def require_page(path: Path) -> None:
    try:
        kind_of(path, ["html"])
    except InputError as error:
        raise InputError(f"{error}. A browser can print that page as a PDF") from None


def form_of(path: Path) -> str:
    if (form := path.suffix[1:].lower()) not in FORMS:
        raise InputError(f"a plot is PNG or SVG, so end {path} with .png or .svg")
    return form


def plot(results: Sequence[Result], form: str) -> bytes:
    from waitline.reports import charts
    from waitline.reports.day_chart import day_picture

    listed = [results] if isinstance(results, Result) else list(results)
    if listed and all(isinstance(result, Result) and result.intervals for result in listed):
        if len({tuple(own.label for own in result.intervals or ()) for result in listed}) > 1:
            raise InputError("the results must have the same intervals")
        return day_picture(listed, form)
    runs = _checked(listed)
    return charts.picture([(charts.CHARTS, runs, 3.9), *charts.schedules(runs)], form)


def report(runs: Sequence[Run], title: str = "") -> bytes:
    heading = _text(title or "A replay")
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
    head = (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        f'<link rel="icon" href="data:,"><title>{heading}</title><style>{_STYLE}</style>'
    )
    return "\n".join([head, f"<h1>{heading}</h1>", *_body(_checked(runs)), "</html>\n"]).encode()


def _body(runs: Sequence[Run]) -> Iterator[str]:
    from waitline.reports import charts

    trace, first = runs[0].trace, runs[0]
    servers = "up to " * bool(first.overall.on_duty) + f"{first.servers:,} server(s)"
    yield f"<p>{len(trace):,} jobs on {servers}, replayed by waitline.</p>"
    if text := reproduction_text(first):
        yield f"<h2>How well it reproduces the log</h2><p>{_text(text)}</p>"
        yield _list([*filter(None, [reproduction_warning(first)])])
    yield "<h2>Who gains and who pays</h2>"
    yield _table(*comparison(runs, _MOST_CLASSES))
    against = f"Each change is against {_text(first.discipline)}. " * (len(runs) > 1)
    shown = f" Only the first {_MOST_CLASSES} classes are shown." * (
        len(trace.classes) > _MOST_CLASSES
    )
    yield f"<p>{against}Slowdown is sojourn over size, for the jobs that were served.{shown}</p>"
    if first.overall.by_width:
        yield "<h2>Narrow jobs and wide ones</h2>" + _table(*waits_by_width(runs))
    if timed := [run for run in runs if run.intervals]:
        yield "<h2>Interval by interval</h2>"
        yield f'<div class="wide day" tabindex="0">{_figure(plot(timed, "svg"), "d")}</div>'
        for run in timed if len(timed[0].intervals or ()) <= _MOST_INTERVALS else ():
            rows = _table(*interval_rows(run)).replace('class="classes"', 'class=""')
            yield f"<details><summary>{_text(run.discipline)}</summary>{rows}</details>"
    yield '<h2>Waits and queues</h2><div class="charts">'
    for i, chart in enumerate(charts.CHARTS):
        yield _figure(charts.picture([([chart], runs, 3.9)], "svg"), f"c{i}")
    yield "</div>"
    if schedules := list(charts.schedules(runs)):
        yield '<h2>Schedules</h2><div class="charts">'
        for i, row in enumerate(schedules):
            yield _figure(charts.picture([row], "svg"), f"g{i}")
        yield "</div>"
    yield from _predictions(runs)
    if trace.notes:
        yield "<h2>How the log was read</h2>" + _list(trace.notes)


def _predictions(runs: Sequence[Run]) -> Iterator[str]:
    from waitline.analysis.fit import fit
    from waitline.analysis.predict import predict

    trace, model = runs[0].trace, runs[0].trace.model
    source = "the model that came with the trace"
    doubts: Sequence[str] = ()
    if (
        not model
        and trace.width is None
        and len(trace) >= _FEWEST_FITTED
        and len(trace.classes) <= _MOST_CLASSES
    ):
        with contextlib.suppress(InputError):
            found = fit(trace, runs[0].servers)
            model, source = found.model, "a model that is fitted to the trace"
            doubts = found.doubts
    rows = []
    for run in runs if model else ():
        assert model
        quietly = warnings.catch_warnings(action="ignore", category=WaitlineWarning)
        with quietly, contextlib.suppress(NoFormulaError, InputError):
            staffed = model_at(inner(run).setup, model.classes)
            if varies(staffed):  # it would not keep to the trace's clock
                continue
            known = predict(staffed, cast(Discipline, inner(run).rule), percentiles=False)
            groups = [("(all)", known.overall, run.overall)]
            if len(run.classes) > 1:
                groups += [(name, known.classes[name], own) for name, own in run.classes.items()]
            rows += [
                [
                    run.discipline * (i == 0),
                    name * (len(groups) > 1),
                    *(figure(float(s.wait.mean), 4) for s in both),
                ]
                for i, (name, *both) in enumerate(groups[: _MOST_CLASSES + 1])
            ]
    if rows:
        yield "<h2>Predictions</h2>"
        yield _table(["discipline", "class", "predicted mean wait", "replayed"], rows)
        broken = " The trace breaks its assumptions:" * bool(doubts)
        yield f"<p>These are the steady-state means of {source}.{broken}</p>" + _list(doubts)


def _checked(runs: Sequence[Result]) -> Sequence[Run]:
    runs = [runs] if isinstance(runs, Run) else list(runs)
    if not (
        runs
        and all(isinstance(run, Run) for run in runs)
        and len({id(run.trace) for run in cast(list[Run], runs)}) == 1
    ):
        raise InputError("runs must be a list of replays of one trace")
    return cast(Sequence[Run], runs)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    cells = [[printable(row[i])[:200] for i in used] for row in rows]
    table = html_table([header[i] for i in used], cells, "classes" * (1 in used))
    return f'<div class="wide" tabindex="0">{table}</div>'


def _figure(svg: bytes, prefix: str) -> str:
    """Each picture's names get a prefix, since all are in one document."""
    text = re.sub(r"(?s)<(metadata|style)\b.*?</\1>", "", svg[svg.index(b"<svg") :].decode())
    text = re.sub(r' xmlns(:xlink)?="[^"]*"', "", text, count=2)
    text = re.sub(
        r"<[^>]*>", lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\1{prefix}-", tag[0]), text
    )
    return f"<figure>{text}</figure>"


def _list(items: Sequence[str]) -> str:
    return "<ul>" + "".join(f"<li>{_text(item[:1000])}</li>" for item in items) + "</ul>"


def _text(text: str) -> str:
    return html.escape(printable(text))
