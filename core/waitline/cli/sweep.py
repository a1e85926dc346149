"""The command that simulates a model over a grid of settings."""

import logging
import os
from pathlib import Path
from typing import Any

import click

import waitline
from waitline import Sweep
from waitline.cli.inputs import protect_inputs
from waitline.cli.models import model_flags
from waitline.cli.options import (
    count_option,
    discipline_option,
    format_option,
    percentiles_option,
    plugin_option,
    seed_option,
    taken,
    within_option,
)
from waitline.cli.pictures import picture_options, write_pictures
from waitline.cli.terminal import json_with_messages, say, show
from waitline.errors import InputError
from waitline.files.atomic import STANDARD_OUTPUT, require_writable, write_atomically
from waitline.files.names import kind_of
from waitline.reports.export import to_csv
from waitline.reports.tables import sweep_table, swept_names
from waitline.sweeps.journal import scratch_journal

_FIGURES = swept_names()


@click.command()
@discipline_option
@click.option(
    "--vary",
    metavar="NAME=VALUES",
    multiple=True,
    required=True,
    help="load, servers, limit, places, a key such as timeout or population, or a rule's option, "
    "as in load=0.1:0.95:18. Repeatable.",
)
@count_option("--replications", 1, default="1", metavar="R", help="How many runs at each point.")
@count_option("--jobs", 1, help="How many jobs each run measures; 1e6 by default.")
@model_flags
@plugin_option
@seed_option
@within_option
@percentiles_option
@click.option(
    "-o", "--out", metavar="FILE", type=Path, help="Also write the rows, as the name says."
)
@picture_options
@click.option(
    "--figure", type=click.Choice(_FIGURES), default="wait", help="For the table and the plot."
)
@count_option("--workers", 1, help="How many processes; one for each core by default.")
@click.option("--cluster", metavar="ADDRESS", help="Run on this Dask scheduler.")
@click.option("--journal", metavar="FILE", type=Path, help="Keep finished runs here, for reuse.")
@format_option
def sweep(
    source: str | None, disciplines: list[str], vary: tuple[str, ...], form: str, **given: Any
) -> None:
    """Simulate and predict a model as its load, its servers or an option varies.

    If it is stopped, the same command goes on from where it was.
    """
    out, report, plot, journal, _ = taken(given, "out", "report", "plot", "journal", "plugins")
    protect_inputs({"--out": out, "--report": report, "--plot": plot, "--journal": journal})
    if journal == STANDARD_OUTPUT:
        raise InputError("a journal is read back, so --journal needs a file, not -")
    require_writable([out, None if journal and journal.is_file() else journal])
    kind = _kind_of(out) if out else ""
    grid = {name.strip(): text for name, _, text in (pair.partition("=") for pair in vary)}
    if len(grid) < len(vary) or not all(grid.values()):
        raise InputError("give each --vary its own name and some values, as in load=0.1:0.95:18")
    if given["cluster"]:  # a fault gets one message, and not Dask's log as well
        os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "critical")
        logging.getLogger("distributed.client").disabled = True
    subject = source and (Path(source).resolve() if Path(source).exists() else source)
    scratch = None if journal else scratch_journal([subject, given["rate"], given["service"]])

    result = waitline.sweep(source, disciplines, grid, journal=journal or scratch, **given)

    if out == STANDARD_OUTPUT:
        form = "csv" if form == "table" else form
    elif out:
        _write(result, out, kind)
    write_pictures(result, report, plot, given["figure"])
    show(sweep_table(result, given["figure"]) if form == "table" else _text(result, form))
    if form == "table" and not out:
        _note_what_is_not_shown(given["figure"], given["within"], given["percentiles"])
    if scratch:
        scratch.forget_what_was_used()


def _kind_of(out: Path) -> str:
    from waitline.files import table_files

    return kind_of(out, table_files.KINDS)


def _text(result: Sweep, form: str) -> str:
    return json_with_messages(result.to_dict()) if form == "json" else to_csv(result.rows)


def _write(result: Sweep, out: Path, kind: str) -> None:
    from waitline.files import table_files

    with write_atomically(out) as file:
        if kind in ("json", "csv"):
            file.write(f"{_text(result, kind)}\n".encode())
        else:
            table_files.write_table([table_files.frame_of(result.rows, kind)], kind, file)


def _note_what_is_not_shown(figure: str, within: str | None, percentiles: str) -> None:
    """The table has one figure, and the rows that a file or JSON would have are gone."""
    if within is not None and figure != "service_level":
        say("note", "the table shows the share for --within only with --figure service_level")
    if percentiles and figure not in ("wait", "sojourn"):
        say("note", "the table shows --percentiles only with --figure wait or sojourn")
