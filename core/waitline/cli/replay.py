"""The command that replays a trace."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import click

import waitline
from waitline import Run
from waitline.cli.inputs import protect_inputs
from waitline.cli.options import (
    client_flags,
    count_option,
    discipline_option,
    every_option,
    format_option,
    infer_option,
    overhead_option,
    percentiles_option,
    plugin_option,
    scale_option,
    seed_option,
    shifts_out_option,
    station_flags,
    taken,
    within_option,
)
from waitline.cli.terminal import Exit, say, show, show_json, show_results, width
from waitline.cli.traces import offering_inspect, reading_options, sources_argument
from waitline.errors import InputError
from waitline.files.atomic import (
    STANDARD_OUTPUT,
    is_standard_output,
    require_writable,
    write_atomically,
)
from waitline.files.log_files import name_of
from waitline.files.names import kind_of
from waitline.reports import page
from waitline.reports.export import to_csv
from waitline.reports.intervals import reproduction_text
from waitline.reports.lanes import visits_in
from waitline.reports.stepwise import MOST_SHOWN, Stepwise
from waitline.reports.tables import replay_table
from waitline.shell import flag_of, printable
from waitline.types import Options


@attrs.frozen
class _Outputs:
    """The files that the command is to write."""

    jobs_out: Path | None
    report: Path | None
    plot: Path | None
    shifts_out: Path | None

    @property
    def piped(self) -> bool:
        return STANDARD_OUTPUT in attrs.astuple(self)


@attrs.frozen
class _Views:
    """The ways in which it is to show each job."""

    gantt: bool
    explain: bool
    per_job: bool


@click.command()
@sources_argument
@discipline_option
@station_flags
@click.option("--choose-first", is_flag=True, help="Choose before simultaneous arrivals join.")
@infer_option
@shifts_out_option
@overhead_option
@client_flags
@click.option(
    "--extra-servers",
    metavar="CHANGE",
    multiple=True,
    help='What if there were more, as in "1 from 10:00 to 12:00"? Repeatable.',
)
@scale_option
@count_option("--draws", 0, help="Fresh draws for the range of a what-if; 0 gives no range.")
@every_option
@within_option
@percentiles_option
@click.option("--exact", is_flag=True, help="Answer in exact fractions.")
@click.option("--model", metavar="MODEL", help="Gives the classes' distributions, costs and order.")
@seed_option
@click.option("--per-job", is_flag=True, help="Print each job's times, as a textbook does.")
@click.option("--gantt", is_flag=True, help="Draw the schedule.")
@click.option("--explain", is_flag=True, help="List every decision.")
@click.option(
    "--jobs-out",
    metavar="FILE",
    type=Path,
    help="Write every job's record, as its name says; - for standard output.",
)
@click.option(
    "--report", metavar="FILE", type=Path, help="Write a web page that opens with a verdict."
)
@click.option("--plot", metavar="FILE", type=Path, help="Write the charts as PNG or SVG.")
@click.option(
    "--expect", metavar="FILE", type=Path, help="Exit 1 unless it matches a saved result."
)
@plugin_option
@format_option
@reading_options
def replay(
    sources: tuple[str, ...], disciplines: list[str], form: str, reading: Options, **given: Any
) -> int:
    """Replay a trace of jobs under each discipline.

    TRACE is a log in one or more files, a folder, - for standard input, or a bundled trace such as
    kleinrock-3.21. A COLUMN is a name, an expression or none, and a TEST is as in
    "size > 0 and kind = 'page'".
    """
    outputs = _Outputs(*taken(given, *attrs.fields_dict(_Outputs)))
    views = _Views(*taken(given, *attrs.fields_dict(_Views)))
    del given["plugins"]
    _check(outputs, form)
    if outputs.shifts_out and not given["infer_shifts"]:
        raise InputError("--shifts-out saves what --infer-shifts finds, so give that too")
    with offering_inspect(sources, reading, given["seed"]):
        runs = waitline.replay(sources, disciplines, **given, **reading)
    _require_few_jobs(views, runs, name_of(sources))
    _write(runs, outputs, "" if sources[0] == "-" else Path(name_of(sources)).name)
    _show(runs, views, form, outputs.piped)
    if any(message.code == "mismatch" for run in runs for message in run.messages):
        return Exit.CHECK_FAILED
    if given["expect"]:
        say("note", f"the result matches {given['expect']}")
    return Exit.DONE


def _check(outputs: _Outputs, form: str) -> None:
    """Refuse, before any work is done, an output that could not be written."""
    paths = {flag_of(name): path for name, path in attrs.asdict(outputs).items()}
    protect_inputs(paths)
    require_writable(paths.values())
    if outputs.piped and form != "table":
        raise InputError(f"--format {form} needs standard output too; name a file in place of -")
    if outputs.plot:
        page.form_of(outputs.plot)
    if outputs.report:
        page.require_page(outputs.report)
    if outputs.shifts_out:
        kind_of(outputs.shifts_out, ["csv"])
    if outputs.jobs_out:
        from waitline.files import table_files

        kind_of(outputs.jobs_out, table_files.KINDS)


def _require_few_jobs(views: _Views, runs: Sequence[Run], source: str) -> None:
    wanted = [flag_of(name) for name, is_wanted in attrs.asdict(views).items() if is_wanted]
    longest = max(runs, key=visits_in)
    jobs, visits = len(longest.trace), visits_in(longest)
    if not wanted or visits <= MOST_SHOWN:
        return
    excess = f"jobs, and {source} has {jobs:,}"
    if jobs <= MOST_SHOWN:
        excess = f"bursts and attempts, and {source} has {visits:,} under {longest.discipline}"
    raise InputError(
        f"{wanted[0]} shows at most {MOST_SHOWN} {excess}; cut the trace, or use --jobs-out"
    )


def _write(runs: Sequence[Run], outputs: _Outputs, title: str) -> None:
    """Make every file before any is written."""
    made = {}
    if outputs.report:
        made[outputs.report] = page.report(runs, title)
    if outputs.plot:
        made[outputs.plot] = page.plot(runs, page.form_of(outputs.plot))
    if outputs.shifts_out:
        made[outputs.shifts_out] = (to_csv(runs[0].inferred_shifts) + "\n").encode()
    if outputs.jobs_out:
        from waitline.files import table_files
        from waitline.files.job_rows import write_jobs

        kind = kind_of(outputs.jobs_out, table_files.KINDS)
        table_files.require_room(len(runs[0].trace) * len(runs), kind)
        with write_atomically(outputs.jobs_out) as file:
            write_jobs(runs, kind, file, shown=is_standard_output(outputs.jobs_out))
    page.save(made)


def _show(runs: Sequence[Run], views: _Views, form: str, piped: bool) -> None:
    stepwise = [Stepwise(run) for run in runs]
    pages = []
    for run, steps in zip(runs, stepwise, strict=True):
        parts = []
        if views.explain:
            parts.append(steps.explanation(width()))
        if views.gantt:
            parts.append(steps.gantt(width() or 100))
        if views.per_job and form != "json":
            parts.append(steps.table_of_jobs(width()))
        pages += [f"{printable(run.discipline)}\n{part}\n" for part in parts]
    # What is for the eye is kept apart from output that a program will read.
    for_the_eye = sys.stdout if form == "table" and not piped else sys.stderr
    if pages:
        show("\n".join(pages), for_the_eye)
    if form == "json":
        _show_json(runs, stepwise if views.per_job else ())
    elif form == "csv":
        show_results(runs, form, replay_table)
        if runs[0].reproduction:
            say("note", reproduction_text(runs[0]))
    else:
        show(replay_table(runs), for_the_eye)


def _show_json(runs: Sequence[Run], stepwise: Sequence[Stepwise]) -> None:
    results = [run.to_dict() for run in runs]
    for result, steps in zip(results, stepwise, strict=False):
        result |= steps.jobs()
    first, opening = runs[0], {}
    if first.reproduction:
        opening["reproduction"] = {"discipline": first.discipline, **first.reproduction.to_dict()}
    show_json({**opening, "results": results}, runs)
