"""The command that says what a log reveals of its station."""

import functools
from collections.abc import Iterator

import attrs
import click

import waitline
from waitline import shell
from waitline.cli.options import format_option, plugin_option, seed_option
from waitline.cli.terminal import show, show_json, width
from waitline.cli.traces import offering_inspect, reading_options, sources_argument
from waitline.reports.export import to_csv
from waitline.results.text import table
from waitline.types import Options

_MOST_SHOWN = 6  # candidates


@click.command()
@sources_argument
@seed_option
@plugin_option
@format_option
@functools.partial(reading_options, but=("load",))
def infer(
    sources: tuple[str, ...], seed: int, plugins: tuple[str, ...], form: str, reading: Options
) -> None:
    """Find a log's rule, servers and overhead from its own waits."""
    with offering_inspect(sources, reading, seed):
        found = waitline.infer(sources, seed=seed, **reading)
    if plugins:
        loading = shell.joined(shell.plugin_words(plugins))
        found = attrs.evolve(found, command=f"{found.command} {loading}")
    if form == "json":
        show_json(found.to_dict())
    elif form == "csv":
        show(to_csv(found.candidates))
    else:
        show("\n\n".join(_paragraphs(found)))


def _paragraphs(found: waitline.Inference) -> Iterator[str]:
    yield found.summary
    rows = [
        [candidate["discipline"], f"{candidate['explained']:.1%}"]
        for candidate in found.candidates[:_MOST_SHOWN]
    ]
    if rows:
        yield table(["discipline", "explained"], rows, left=["discipline"], width=width())
    yield f"To replay it so:\n  {found.command}"
