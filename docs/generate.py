"""Writes the pages of the manual that come from the code. `make docs` runs it."""

from collections.abc import Iterator
from pathlib import Path

import click

import waitline
from waitline.cli import waitline as command
from waitline.reports.catalogue import catalogue_rows, describe

_NOTE = "<!-- docs/generate.py writes this page. -->\n"


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", " or ") for cell in cells) + " |"


def disciplines() -> Iterator[str]:
    yield "# Table of disciplines\n"
    yield "Each option has its default, which comes first among choices. `...` stands for a"
    yield "value of yours. [Disciplines](../rules/disciplines.md) explains the rules.\n"
    yield _row("name", "also called", "serves", "options", "predicts")
    yield "|---" * 5 + "|"
    for row in catalogue_rows(describe(waitline.disciplines())):
        options = ", ".join(f"`{own.replace('|', '/')}`" for own in row["options"].split())
        yield _row(f"`{row['name']}`", row["also"], row["summary"], options, row["predicts"])


def _commands(path: str, group: click.Group) -> Iterator[tuple[str, click.Command]]:
    context = click.Context(group)
    for name in group.list_commands(context):
        if isinstance(own := group.get_command(context, name), click.Group):
            yield from _commands(f"{path}{name} ", own)
        elif own:
            yield path + name, own


def options() -> Iterator[str]:
    yield "# Table of options\n"
    yield "These are what `--help` lists. [Commands](commands.md) explains the main ones."
    seen: dict[tuple[str, str], str] = {}
    for name, own in _commands("", command):
        yield f"\n## {name}\n\n{own.get_short_help_str(200)}\n"
        flags = [flag for flag in own.params if isinstance(flag, click.Option) and not flag.hidden]
        rows = []
        known: dict[str, list[str]] = {}
        for flag in flags:
            if (first := seen.setdefault((flag.opts[-1], flag.help or ""), name)) != name:
                known.setdefault(first, []).append(f"`{max(flag.opts, key=len)}`")
                continue
            choices = "/".join(getattr(flag.type, "choices", ()))
            value = "" if flag.is_flag else f" {(flag.metavar or choices or 'X').replace('|', '/')}"
            rows.append(
                _row(f"`{', '.join(flag.opts)}{value}`", " ".join((flag.help or "").split()))
            )
        yield from [_row("option", "effect"), "|---|---|", *rows] if rows else ()
        for first, names in known.items():
            yield f"\nAs for [{first}](#{first.replace(' ', '-')}): {', '.join(names)}."


def pages() -> dict[Path, str]:
    folder = Path(__file__).with_name("reference")
    made = {"discipline-table.md": disciplines(), "options.md": options()}
    return {folder / name: _NOTE + "\n".join(lines) + "\n" for name, lines in made.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
