"""The command that asks design questions. Plugins supply its subcommands."""

import functools
import inspect
from pathlib import Path
from typing import Any

import attrs
import click

import waitline
from waitline import Design, Question
from waitline.cli.inputs import given_plugins, protect_inputs
from waitline.cli.models import model_flags
from waitline.cli.options import Command, format_option, plugin_option, shifts_out_option
from waitline.cli.pictures import picture_options, write_pictures
from waitline.cli.terminal import say, show, show_json
from waitline.cli.traces import offering_inspect, reading_options
from waitline.errors import InputError, unknown
from waitline.files.atomic import require_writable, write_atomically
from waitline.files.names import kind_of
from waitline.reports.answers import with_units
from waitline.reports.commands import commands_for
from waitline.reports.export import figure_rows, to_csv
from waitline.reports.model_tables import figure_lines
from waitline.shell import flag_of
from waitline.specs import options_of

_ALSO_COLUMNS = ("service", "patience", "batch")  # of a model, and each names a log's column too


class _Questions(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(waitline.questions())

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        known = waitline.questions()
        if name not in known:
            ctx.fail(unknown("question", name, sorted(known)))
        return _command(known[name])


@click.group(cls=_Questions)
@plugin_option
def design(plugins: tuple[str, ...]) -> None:
    """Find the rule, the rates or the servers that meet a goal."""


def _command(kind: type[Question]) -> click.Command:
    """Returns a command that has a flag for each of the question's options, and for its source."""
    fields = {field.alias: field for field in attrs.fields(kind)} if attrs.has(kind) else {}
    command: Command = functools.partial(_ask, kind)
    if kind.takes_traces:
        command = reading_options(command, but=(*_ALSO_COLUMNS, "load", *fields))
        command = click.argument("more", metavar="[TRACE]...", nargs=-1)(command)
    command = plugin_option(format_option(model_flags(command, but=fields)))
    if not {"report", "plot"} & fields.keys():
        command = picture_options(command)
    if kind.gives_shifts:
        command = shifts_out_option(command)
    for name, option in reversed(options_of(kind).items()):
        flags = ["-d", "--discipline"] if name == "disciplines" else [flag_of(name)]
        default = f"  [default: {option.default_text}]" if option.default_text else ""
        command = click.option(
            *flags,
            name,
            metavar="|".join(option.choices) or fields[name].metadata.get("metavar", "X"),
            multiple=option.kind == tuple[str, ...],
            required=option.required,
            help=fields[name].metadata.get("help", "") + default,
        )(command)
    return click.command(kind.name, help=inspect.cleandoc(kind.__doc__ or ""))(command)


def _ask(kind: type[Question], /, source: str | None, form: str, **given: Any) -> None:
    del given["plugins"]
    sources = [*filter(None, [source]), *given.pop("more", ())]
    options = {name: given.pop(name) or None for name in options_of(kind)}
    report, plot, out = (given.pop(name, None) for name in ("report", "plot", "shifts_out"))
    protect_inputs({"--report": report, "--plot": plot, "--shifts-out": out})
    if out:
        require_writable([out])
        kind_of(out, ["csv"])
    reading = given.pop("reading", {})
    if "repeat" in reading and options.get("until"):  # it ends the tasks, and not a model's run
        reading["until"] = options.pop("until")
    described = {name: value for name, value in given.items() if value is not None} | reading
    columns = {name: given[name] for name in _ALSO_COLUMNS if given.get(name)}
    seed = options.get("seed") or ""
    with offering_inspect(sources, columns | reading, int(seed) if seed.isdecimal() else 0):
        answer = waitline.design(
            kind.name, sources if len(sources) > 1 else source, **options, **described
        )
    if out:
        answer = _with_saved_shifts(answer, out)
    needs_a_file = bool(answer.shifts) and not out
    lines = [] if needs_a_file else commands_for(answer, sources, described, given_plugins())
    write_pictures(answer, report, plot, commands=lines)
    if form == "json":
        show_json({"question": kind.name, **answer.to_dict()})
        return
    if form == "csv":
        show(to_csv(figure_rows({"spec": answer.spec, **answer.figures})))
        if answer.unit == "s":
            say("note", "times are in seconds, and rates are for each second")
    else:
        figures = figure_lines({"spec": answer.spec, **with_units(answer)})
        show("\n".join([figures, "", *lines]) if lines else figures)
    if "moments:" in (described.get("service") or ""):
        say("note", "moments cannot be sampled, so give the command a whole distribution")
    if needs_a_file:
        say("note", "--shifts-out FILE saves these servers, for --shifts")


def _with_saved_shifts(answer: Design, path: Path) -> Design:
    if not answer.shifts:
        raise InputError("--shifts-out saves the servers of each interval, so give --every too")
    with write_atomically(path) as file:
        file.write((to_csv(answer.shifts) + "\n").encode())
    commands = [[*words, "--shifts", str(path)] for words in answer.commands]
    return attrs.evolve(answer, commands=commands)
