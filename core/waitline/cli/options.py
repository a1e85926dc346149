"""The options that several commands share."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeAlias

import click

from waitline.errors import InputError, require_count
from waitline.plugin.registry import disciplines, register, resolve

Command: TypeAlias = Callable[..., Any]


def count_option(flag: str, least: int, **settings: Any) -> Callable[[Command], Command]:
    """An option that takes a whole number, which may be written as 1e6 or 1_000_000."""

    def parse(context: click.Context, option: click.Parameter, text: str | None) -> int | None:
        if text is None:
            return None
        value: object = text
        for kind in (float, int):
            with contextlib.suppress(ValueError):
                value = kind(text)
        return require_count(flag, value, least)

    settings = {"metavar": "N", "show_default": True, **settings}
    return click.option(flag, type=str, callback=parse, **settings)


def checked_specs(specs: tuple[str, ...]) -> tuple[str, ...]:
    """The specs given, all checked before any work is done."""
    if not specs:
        names = ", ".join(sorted(disciplines()))
        raise InputError(f"name a discipline with -d SPEC; the choices are: {names}")
    for spec in specs:
        words = spec.replace(",", " ").split()
        if len(words) > 1 and set(words) <= set(disciplines()):
            raise InputError(f"give each discipline its own -d: -d {' -d '.join(words)}")
        resolve(spec)
    return specs


format_option = click.option(
    "--format",
    "form",
    type=click.Choice(["table", "json", "csv"], case_sensitive=False),
    default="table",
    help="How to print the results.",
)
plugin_option = click.option(
    "--plugin",
    "plugins",
    metavar="FILE",
    multiple=True,
    is_eager=True,  # so that the specs can name its disciplines
    callback=lambda context, option, paths: tuple(map(register, paths)),
    help="Add the disciplines in a Python file.",
)
discipline_option = click.option(
    "-d",
    "--discipline",
    "specs",
    metavar="SPEC",
    multiple=True,
    callback=lambda context, option, specs: checked_specs(specs),
    help="A discipline, as name[:key=value]... Repeat it to compare several.",
)
seed_option = count_option("--seed", 0, default="0", metavar="S", help="Fixes every random choice.")
