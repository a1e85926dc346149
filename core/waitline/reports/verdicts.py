"""How a discipline fared under the laws, with the evidence for each that it broke."""

import itertools
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from waitline import shell
from waitline.errors import InputError
from waitline.facade import inner
from waitline.files.model_file import text_of
from waitline.laws.schedule import Case, Schedule, options_of
from waitline.laws.verdict import Verdict
from waitline.model.model import Model
from waitline.reports.export import to_csv
from waitline.reports.gantt import lanes_in_text
from waitline.reports.lanes import Lanes
from waitline.results.results import plain
from waitline.results.text import figure, table
from waitline.shell import printable
from waitline.types import Json, Number


def verdict_table(verdicts: Sequence[Verdict], width: int | None) -> str:
    header = ["law", "verdict", "why"]
    rows = [[v.law, v.status, "see below" if v.broken else v.reason] for v in verdicts]
    counts = Counter(verdict.status for verdict in verdicts)
    tally = (
        f"{counts['held']} held, {counts['broken']} broken, {counts['does not apply']} not applying"
    )
    lines = table(header, rows, left=header, width=width)
    missed = unreached_text(verdicts[0].unreached or {})
    text = f"{lines}\n\n{printable(verdicts[0].discipline)}: {tally}"
    return f"{text}\n{missed}" if missed else text


def unreached_text(unreached: Mapping[str, Sequence[int]]) -> str:
    def ranges(lines: Sequence[int]) -> Iterator[str]:
        for _, pairs in itertools.groupby(enumerate(lines), lambda pair: pair[1] - pair[0]):
            first, *rest = (line for _, line in pairs)
            yield f"{first}-{rest[-1]}" if rest else str(first)

    sentences = []
    for file, lines in unreached.items():
        noun = "lines" if len(lines) > 1 else "line"
        numbers, name = ", ".join(ranges(lines)), printable(Path(file).name)
        sentences.append(f"No example reached {noun} {numbers} of {name}.")
    return "\n".join(sentences)


def verdict_row(verdict: Verdict) -> Json:
    row = {"law": verdict.law, "status": verdict.status, "reason": verdict.reason}
    if verdict.found is not None:
        row |= {"found": plain(verdict.found), "expected": plain(verdict.expected)}
    return row


def examples_of(verdict: Verdict) -> dict[str, str]:
    """Returns the text of each file that reproduces a breach, by its name."""
    if verdict.model:
        return {f"{verdict.law}.toml": _toml(verdict.model)}
    files = {}
    for stem, schedule in _stems(verdict).items():
        files[f"{stem}.csv"] = _csv(schedule.shown)
        shifts = schedule.case.setup.shifts
        if shifts:
            rows = [{"from": plain(time), "servers": servers} for time, servers in shifts]
            files[f"{stem}-shifts.csv"] = to_csv(rows) + "\n"
    return files


def _stems(verdict: Verdict) -> dict[str, Schedule]:
    """Returns each schedule that has a trace of its own, by the name of its files."""
    breach = inner(verdict)
    schedules = breach.schedules[: len(verdict.traces)] if breach else ()
    return dict(zip((verdict.law, f"{verdict.law}-changed"), schedules, strict=False))


def commands_of(verdict: Verdict, flags: Sequence[str], folder: Path = Path()) -> dict[str, str]:
    """Returns the command that runs each example once it is saved in `folder`, by its name."""
    breach = inner(verdict)
    assert breach is not None
    rule = ["-d", verdict.discipline, *flags]
    if verdict.model:
        (name,) = examples_of(verdict)
        return {name: shell.command("simulate", [str(folder / name)], rule)}
    shown = ["--exact", "--gantt"] if breach.exact else []
    commands = {}
    for stem, schedule in _stems(verdict).items():
        words = [*rule, *shown, *_flags(schedule.shown, str(folder / stem))]
        commands[f"{stem}.csv"] = shell.command("replay", [f"{folder / stem}.csv"], words)
    return commands


def evidence(verdict: Verdict, width: int = 80, flags: Sequence[str] = ()) -> str:
    """Returns all that a broken law has to show. `flags` go into the commands that reproduce it."""
    breach = inner(verdict)
    assert breach is not None
    parts = [f"{printable(verdict.discipline)} breaks {verdict.law}: {printable(breach.statement)}"]
    what = printable(breach.what[:1].upper() + breach.what[1:])
    if verdict.found is not None:
        what += f":\n  found     {_figure(verdict.found)}\n  expected  {_figure(verdict.expected)}"
    parts.append(what)
    files = examples_of(verdict)
    schedules = {f"{stem}.csv": schedule for stem, schedule in _stems(verdict).items()}
    commands = commands_of(verdict, flags)
    for name, text in files.items():
        use = f", for: {commands[name]}" if name in commands else ":"
        parts.append(f"{name}{use}\n{_indented(text)}")
        if name in schedules:
            parts += [*_clients(schedules[name].case), *_chart(schedules[name], width)]
    if breach.against:
        parts += [f"Under {printable(breach.against)}:", *_chart(breach.schedules[1], width)]
    if breach.cure:
        parts.append(breach.cure)
    return "\n\n".join(parts)


def _flags(case: Case, stem: str) -> Iterator[str]:
    for name, value in options_of(case.setup).items():
        yield shell.flag_of(name)
        if name == "shifts":
            yield f"{stem}-shifts.csv"
        elif value is not True:
            yield ",".join(map(figure, value)) if name == "speeds" else str(plain(value))
    for name in ("width", "estimate"):
        if getattr(case.trace, name) is not None:
            yield from (f"--{name}", name)
    if inner(case.trace).bursts:
        yield from ("--bursts", "bursts")
    if case.seed > 0:
        yield from ("--seed", str(case.seed))


def _clients(case: Case) -> list[str]:
    """Returns a line on each closed class, of which the file has only the jobs that were sent."""
    if not case.populations:
        return []
    lines = []
    for name, clients in case.populations.clients.items():
        rows = zip(case.populations.think, case.trace.job_class, strict=True)
        thinks = ", ".join(_figure(think) for think, of_class in rows if of_class == name)
        lines.append(
            f"Class {printable(name)} has {clients} client(s), who begin at time "
            f"{_figure(min(case.times('arrival')))} and think in turn for {thinks}."
        )
    return ["\n".join(lines)]


def _chart(schedule: Schedule, width: int) -> list[str]:
    if not schedule.steps:
        return []
    case = schedule.shown
    visits = inner(schedule.of_jobs).visits if schedule.case.returns else None
    lanes = Lanes(schedule.steps, case.trace, visits)
    return [_indented(lanes_in_text(lanes, case.setup.servers, width - 2))]


def _indented(text: str) -> str:
    return textwrap.indent(text.rstrip("\n"), "  ")


def _figure(value: Number | str) -> str:
    return value if isinstance(value, str) else figure(value, 9)


def _csv(case: Case) -> str:
    trace = case.trace
    columns: Json = {name: inner(trace).time(name, exact=True) for name in inner(trace).times}
    if inner(trace).bursts:
        lists = (map(_cell, case.bursts_of(row)) for row in range(len(trace)))
        columns["bursts"] = np.array([" ".join(map(str, lengths)) for lengths in lists])
    if trace.width is not None:
        columns["width"] = trace.width
    columns |= {"class": trace.job_class, **trace.columns}
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return to_csv([dict(zip(columns, map(_cell, row), strict=True)) for row in rows]) + "\n"


def _cell(value: object) -> Any:
    if isinstance(value, Fraction) and value.denominator > 1000 and 10**60 % value.denominator == 0:
        return Decimal(f"{value * 10**60}e-60").normalize(Context(99))
    if isinstance(value, Fraction):
        return plain(value)
    return None if value == float("inf") else value


def _toml(model: Model) -> str:
    try:
        return text_of(model)
    except InputError as error:
        return f"# {error}\n"
