"""The commands that take a model."""

import functools
from collections.abc import Callable, Collection
from typing import Any

import click

import waitline
from waitline.cli.inputs import protect_inputs
from waitline.cli.options import (
    Command,
    client_flags,
    count_option,
    discipline_option,
    every_option,
    format_option,
    percentiles_option,
    plugin_option,
    scale_option,
    seed_option,
    station_flags,
    taken,
    with_flags,
    within_option,
)
from waitline.cli.pictures import picture_options, write_pictures
from waitline.cli.terminal import say, show_results
from waitline.errors import NoFormulaError
from waitline.reports.model_tables import prediction_table, simulation_table, why_brief

_MODEL_FLAGS: list[Callable[[Command], Command]] = [
    click.argument("source", metavar="[MODEL]", required=False),
    click.option(
        "--rate", metavar="R", help="Without a file: the rate of arrivals, as in 0.5 or 90/h."
    ),
    click.option(
        "--service", metavar="SPEC", help="With --rate: as in exp:3min; for M/D/1, its mean."
    ),
    click.option("--patience", metavar="SPEC", help="The patience of every class."),
    click.option("--bribe", metavar="SPEC", help="The bribe of every class."),
    scale_option,
]
_CLASS_FLAGS = {
    "batch": click.option(
        "--batch", metavar="N", help="So many jobs arrive at once: a number or a distribution."
    ),
    "population": count_option(
        "--population", 1, help="N clients, each of whom thinks, sends a job and waits for it."
    ),
    "think": click.option(
        "--think", metavar="T", help="A client's time between jobs: a length or a distribution."
    ),
    "return_chance": click.option(
        "--return-chance", metavar="P", help="After each service, a job returns with this chance."
    ),
    "away": click.option(
        "--away", metavar="T", help="The time until it returns: a length or a distribution."
    ),
}


def model_flags(command: Command, but: Collection[str] = ()) -> Command:
    """Give `command` the options that describe a model, `but` for some that it has itself."""
    of_classes = [flag for name, flag in _CLASS_FLAGS.items() if name not in but]
    command = with_flags(client_flags(command, but), of_classes)
    return with_flags(station_flags(command, but), _MODEL_FLAGS)


def _time_options(command: Command) -> Command:
    until = click.option("--until", metavar="T", help="With no period: run from empty until then.")
    return with_flags(command, [every_option, until, picture_options])


@click.command()
@discipline_option
@model_flags
@plugin_option
@_time_options
@click.option("--sizes", metavar="X,Y", help="Also give the means for jobs of these sizes.")
@percentiles_option
@count_option("--number-in-system", 0, help="Also give the chance of each number of jobs up to N.")
@within_option
@format_option
def predict(source: str | None, disciplines: list[str], form: str, **given: Any) -> None:
    """Give a model's steady-state means by formula.

    MODEL is a TOML file, a bundled model such as three-classes, or M/D/1 and its like, with
    --rate and --service.
    """
    report, plot, _ = taken(given, "report", "plot", "plugins")
    protect_inputs({"--plot": plot, "--report": report})
    asked = given.pop("percentiles")
    given["sizes"] = given["sizes"] or ()
    refusal = None
    try:
        predictions = waitline.predict(source, disciplines, percentiles=asked or True, **given)
    except NoFormulaError as error:
        predictions, refusal = list(error.predictions), error
    if predictions:
        brief = why_brief(predictions) if form == "table" and not asked else ""
        if brief:
            say("note", brief)
        write_pictures(predictions, report, plot)
        show_results(predictions, form, functools.partial(prediction_table, spreads=not brief))
    if refusal:
        raise refusal


@click.command()
@discipline_option
@model_flags
@plugin_option
@_time_options
@count_option("--jobs", 1, help="How many jobs to measure; 1e6 by default.")
@click.option(
    "--precision",
    metavar="P%",
    help="Run until each mean wait is known this well, or for --jobs at most.",
)
@seed_option
@percentiles_option
@within_option
@format_option
def simulate(source: str | None, disciplines: list[str], form: str, **given: Any) -> None:
    """Sample a model, and give each mean with a 95% interval.

    MODEL is a TOML file, a bundled model such as three-classes, or M/D/1 and its like, with
    --rate and --service.
    """
    report, plot, _ = taken(given, "report", "plot", "plugins")
    protect_inputs({"--plot": plot, "--report": report})
    simulations = waitline.compare(source, disciplines, **given)
    write_pictures(simulations, report, plot)
    show_results(simulations, form, simulation_table)
