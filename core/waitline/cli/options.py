"""The options that several commands share."""

import contextlib
import functools
import math
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import click

from waitline import register
from waitline.errors import require_count
from waitline.types import Options

Command: TypeAlias = Callable[..., Any]
DEFAULT = "default"  # the name under which the public functions know their default rule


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
    "disciplines",
    metavar="SPEC",
    multiple=True,
    callback=lambda context, option, specs: list(specs) or [DEFAULT],
    help="A discipline, as name[:key=value]... Repeat it to compare several.",
)
_STATION_FLAGS = {
    "servers": count_option("--servers", 1, help="How many servers, if not the model's or 1."),
    "speeds": click.option(
        "--speeds",
        metavar="A,B",
        help="A server of each speed: the work that it does in a unit of time.",
    ),
    "limit": count_option("--limit", 1, metavar="K", help="At most K jobs may be present."),
    "shifts": click.option(
        "--shifts", metavar="FILE", help="The servers over time: from,servers, or a rota."
    ),
    "period": click.option(
        "--period", metavar="T", help="Shifts, rates and intervals repeat, as after 24, 1d or 1w."
    ),
}
_CLIENT_FLAGS = {
    "timeout": click.option(
        "--timeout", metavar="T", help="A client gives up an attempt after so long."
    ),
    "no_cancel": click.option(
        "--no-cancel",
        is_flag=True,
        default=None,
        help="The station still serves an attempt that has timed out.",
    ),
    "retries": click.option(
        "--retries", metavar="N", help="A job that fails tries up to N more times, or inf."
    ),
    "backoff": click.option(
        "--backoff", metavar="T", help="The pause before a retry: a length or a distribution."
    ),
    "backoff_growth": click.option(
        "--backoff-growth", metavar="F", help="Each backoff is F times the last."
    ),
    "max_backoff": click.option(
        "--max-backoff", metavar="T", help="No backoff is longer than this."
    ),
    "jitter": click.option(
        "--jitter", metavar="SHARE", help="Cut each backoff by a random share, up to this."
    ),
    "retry_chance": click.option(
        "--retry-chance", metavar="P", help="A job that fails retries with this chance."
    ),
}
within_option = click.option(
    "--within",
    "--service-level",
    metavar="T",
    help="Also give the share served after a wait of at most T.",
)
percentiles_option = click.option(
    "--percentiles",
    metavar="P,Q",
    callback=lambda context, option, text: () if text is None else text,
    help="Also give these percentiles, as in 90,99.9.",
)
every_option = click.option(
    "--every", metavar="T", help="Also give the figures for each interval, such as 30min."
)
infer_option = click.option(
    "--infer-shifts", metavar="T", help="Estimate the servers from the logged waits, in steps of T."
)
overhead_option = click.option(
    "--overhead",
    metavar="BEFORE,AFTER",
    help="Each job holds its server so long before and after service, as in 6s,30s.",
)
scale_option = click.option(
    "--scale-rates",
    type=click.FloatRange(0, math.inf, min_open=True, max_open=True),
    metavar="F",
    help="Multiply every rate of arrival by F.",
)
shifts_out_option = click.option(
    "--shifts-out", metavar="FILE", type=Path, help="Save the shifts as CSV, for --shifts."
)
seed_option = count_option("--seed", 0, default="0", metavar="S", help="Fixes every random choice.")


def taken(given: Options, *names: str) -> list[Any]:
    """Remove these options from those that are `given`, and return their values."""
    return [given.pop(name) for name in names]


def with_flags(command: Command, flags: Sequence[Callable[[Command], Command]]) -> Command:
    return functools.reduce(lambda wrapped, flag: flag(wrapped), reversed(flags), command)


def station_flags(command: Command, but: Collection[str] = ()) -> Command:
    """Give `command` an argument for each field of a station that a model has too."""
    return with_flags(command, [flag for name, flag in _STATION_FLAGS.items() if name not in but])


def client_flags(command: Command, but: Collection[str] = ()) -> Command:
    """Give `command` the options for timeouts and retries."""
    return with_flags(command, [flag for name, flag in _CLIENT_FLAGS.items() if name not in but])


def station_flag(name: str) -> Callable[[Command], Command]:
    """Returns the option for one of those fields."""
    return _STATION_FLAGS[name]
