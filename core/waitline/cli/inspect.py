"""The command that shows how a log is read."""

import functools
from collections.abc import Iterator

import click

import waitline
from waitline import shell
from waitline.cli.options import plugin_option, seed_option
from waitline.cli.terminal import show, show_json, width
from waitline.cli.traces import reading_options, sources_argument
from waitline.reports.export import to_csv
from waitline.results.text import figure, table
from waitline.shell import printable
from waitline.types import Json, Options

_MOST_COLUMNS = 40
_MOST_CLASSES = 12
_LONGEST = 28  # characters of a value


@click.command()
@sources_argument
@click.option("--format", "form", type=click.Choice(["table", "json", "csv"]), default="table")
@seed_option
@plugin_option
@functools.partial(reading_options, but=("load",))
def inspect(
    sources: tuple[str, ...], form: str, seed: int, plugins: tuple[str, ...], reading: Options
) -> None:
    """Show how a log is read, even one that replay refuses."""
    found = waitline.inspect(sources, seed=seed, **reading)
    if "options" in found:
        station = {"servers": found["servers"]} if "servers" in found else {}
        words = [*shell.plugin_words(plugins), *shell.words_for(found["options"] | station)]
        found["command"] = shell.command("replay", sources, [*words, "-d", "fcfs"])
    if form == "json":
        show_json(found)
    elif form == "csv":
        rows = [column | {"first": _first_values(column)} for column in found.get("columns", ())]
        show(to_csv(rows))
    else:
        show("\n\n".join(_paragraphs(found)))


def _first_values(column: Json) -> str:
    texts = ("" if text is None else text for text in column["first"])
    return " | ".join(
        text[: _LONGEST - 1] + "…" if len(text) > _LONGEST else text for text in texts
    )


def _paragraphs(found: Json) -> Iterator[str]:
    if found.get("columns"):
        yield _table_of_columns(found["columns"])
    if "jobs" in found:
        yield _figures(found)
    lists = {
        "first_lines": "It begins",
        "left_out": "Left out",
        "notes": "Notes",
        "doubts": "Doubts",
    }
    for key, title in lists.items():
        if found.get(key):
            yield "\n".join([f"{title}:", *(f"  {printable(line)}" for line in found[key])])
    if "error" in found:
        yield f"replay refuses it:\n  {printable(found['error'])}"
    if "command" in found:
        yield f"To read it in just this way:\n  {found['command']}"


def _table_of_columns(columns: list[Json]) -> str:
    shown = [column for i, column in enumerate(columns) if column["used"] or i < _MOST_COLUMNS]
    rows = [
        [column["name"], _use_of(column), column["unit"] or "", _first_values(column)]
        for column in shown
    ]
    header = ["column", "role", "unit", "first values"]
    text = table(header, rows, left=header, width=width())
    if len(shown) < len(columns):
        text += f"\nand {len(columns) - len(shown):,} more, all unused"
    return text


def _use_of(column: Json) -> str:
    if not column["used"]:
        return "unused"
    return str(column["role"] or f"in {column['part_of']}")


def _figures(found: Json) -> str:
    unit = f" {found['unit']}" if found["unit"] else ""
    lines = [f"jobs: {found['jobs']:,}"]
    classes = found["classes"]
    if len(classes) > 1:
        listed = ", ".join(classes[:_MOST_CLASSES])
        if len(classes) > _MOST_CLASSES:
            listed += f" and {len(classes) - _MOST_CLASSES:,} more"
        lines.append(f"classes: {listed}")
    lines.append(
        f"span: {figure(found['span'])}{unit}, from {found['first_arrival']} to "
        f"{found['last_arrival']}"
    )
    lines.append(f"mean service: {figure(found['mean_service'], 4)}{unit}")
    if "rate" in found:
        lines.append(f"rate: {figure(found['rate'], 4)} per{unit or ' unit of time'}")
        lines.append(f"load: {figure(found['load'], 4)} servers' worth of work")
    return "\n".join(map(printable, lines))
