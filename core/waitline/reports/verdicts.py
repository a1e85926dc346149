"""How a discipline fared under the laws, with the evidence for each that it broke."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from waitline.data.model import Model, setup_of
from waitline.data.results import plain
from waitline.data.station_setup import StationSetup
from waitline.data.trace import Trace
from waitline.distributions import FAMILIES
from waitline.facade import inner
from waitline.files.model_file import model_text
from waitline.laws.schedule import Schedule
from waitline.laws.suite import LAWS
from waitline.laws.verdict import Verdict
from waitline.reports.export import to_csv
from waitline.reports.gantt import gantt
from waitline.reports.text import command_line, figure, printable, table
from waitline.specs import spell
from waitline.types import Json, Number


def verdict_table(verdicts: Sequence[Verdict], width: int | None) -> str:
    header = ["law", "verdict", "why"]
    rows = [[v.law, v.status, "see below" if v.broken else v.reason] for v in verdicts]
    counts = Counter(verdict.status for verdict in verdicts)
    tally = (
        f"{counts['held']} held, {counts['broken']} broken, {counts['does not apply']} not applying"
    )
    lines = table(header, rows, left=header, width=width)
    return f"{lines}\n\n{printable(verdicts[0].discipline)}: {tally}"


def verdict_row(verdict: Verdict) -> Json:
    row = {"law": verdict.law, "status": verdict.status, "reason": verdict.reason}
    if verdict.found is not None:
        row |= {"found": plain(verdict.found), "expected": plain(verdict.expected)}
    return row


def examples_of(verdict: Verdict) -> dict[str, str]:
    """The text of each file that reproduces a breach, by its name."""
    if verdict.model:
        return {f"{verdict.law}.toml": _toml(verdict.model)}
    names = [f"{verdict.law}.csv", f"{verdict.law}-changed.csv"]
    return {name: _csv(trace) for name, trace in zip(names, verdict.traces, strict=False)}


def evidence(verdict: Verdict, width: int = 80, flags: Sequence[str] = ()) -> str:
    """All that a broken law has to show. `flags` go into the commands that reproduce it."""
    breach = inner(verdict)
    assert breach is not None
    parts = [f"{printable(verdict.discipline)} breaks {verdict.law}: {LAWS[verdict.law]}"]
    what = printable(breach.what[:1].upper() + breach.what[1:])
    if verdict.found is not None:
        what += f":\n  found     {_figure(verdict.found)}\n  expected  {_figure(verdict.expected)}"
    parts.append(what)
    files = examples_of(verdict)
    for i, (name, text) in enumerate(files.items()):
        verb = "simulate" if verdict.model else "replay"
        words = ["waitline", verb, name, "-d", verdict.discipline, *flags]
        if not verdict.model:
            words += ["--exact", "--gantt"]
            words += _flags(breach.setup)
            words += ["--seed", str(verdict.seed)] * (verdict.seed > 0)
        parts.append(f"{name}, for: {command_line(words)}\n{_indented(text)}")
        if not verdict.model:
            parts += _chart(breach.schedules[i], width)
    return "\n\n".join([*parts, *filter(None, [breach.cure])])


def _flags(setup: StationSetup) -> Iterator[str]:
    for name, value in setup.stated().items():
        yield "--" + name.replace("_", "-")
        if value is not True:
            yield ",".join(map(figure, value if isinstance(value, tuple) else [value]))


def _chart(schedule: Schedule, width: int) -> list[str]:
    if not schedule.steps:
        return []
    return [_indented(gantt(schedule.steps, list(schedule.case.trace.id), width - 2))]


def _indented(text: str) -> str:
    return textwrap.indent(text.rstrip("\n"), "  ")


def _figure(value: Number | str) -> str:
    return value if isinstance(value, str) else figure(value, 9)


def _csv(trace: Trace) -> str:
    columns: Json = {name: inner(trace).time(name, exact=True) for name in inner(trace).times}
    columns |= {"class": trace.job_class, **trace.columns}
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return to_csv([dict(zip(columns, map(_cell, row), strict=True)) for row in rows]) + "\n"


def _cell(value: object) -> Any:
    return plain(value) if isinstance(value, Fraction) else None if value == float("inf") else value


def _toml(model: Model) -> str:
    family = {cls: name for name, cls in FAMILIES.items()}
    tables = [
        {"name": c.name, "rate": c.rate}
        | {
            key: spell(family[type(law)], law)
            for key, law in (("service", c.service), ("patience", c.patience))
            if law
        }
        for c in model.classes
    ]
    return model_text(setup_of(model), tables)
