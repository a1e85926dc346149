"""The command that makes a model of a trace."""

from pathlib import Path

import click

from waitline.analysis.fit import fit as fit_model
from waitline.analysis.fit import waits_by_assumption
from waitline.cli.options import count_option, plugin_option, seed_option
from waitline.cli.terminal import show, tell
from waitline.cli.traces import at_load, reading_options, trace_from
from waitline.data.model import setup_of
from waitline.data.station_setup import StationSetup
from waitline.facade import inner
from waitline.files.atomic import require_apart, require_writable, write_atomically
from waitline.files.model_file import model_text
from waitline.files.names import kind_of
from waitline.reports.text import figure
from waitline.types import Options


@click.command()
@click.argument("source", metavar="TRACE")
@click.option("-o", "--out", "--output", metavar="FILE", type=Path, help="Write the model here.")
@count_option("--servers", 1, help="How many servers, if not a cluster's own or 1.")
@click.option("--empirical", is_flag=True, help="Keep the observed sizes, and fit no family.")
@seed_option
@plugin_option
@reading_options
def fit(
    source: str,
    out: Path | None,
    servers: int | None,
    empirical: bool,
    seed: int,
    plugins: tuple[str, ...],
    reading: Options,
) -> None:
    """Write a model of a trace, and say where the trace breaks the theory's assumptions."""
    require_apart({"--out": out}, [source, *plugins])
    require_writable([out])
    if out:
        kind_of(out, ["toml"])
    trace = trace_from(source, reading, seed)
    servers = servers or (trace.width is not None and inner(trace).log.servers) or 1
    trace = at_load(trace, reading, StationSetup(servers))
    found = fit_model(trace, servers, empirical=empirical)
    setup, classes = setup_of(found.model), inner(found)
    waits = waits_by_assumption(trace, setup, seed)
    compared = ", ".join(f"{figure(wait, 3)} {name}" for name, wait in waits.items())
    compared = f"in order of arrival, the mean wait is {compared}"
    text = model_text(setup, classes.specs, classes.remarks, [*found.doubts, compared])
    if out:
        with write_atomically(out) as file:
            file.write(text.encode())
    else:
        show(text.rstrip("\n"))
    for doubt in found.doubts:
        tell("warning", doubt)
    sound = "nothing in the trace breaks the model's assumptions; " * (not found.doubts)
    tell("note", sound + compared)
