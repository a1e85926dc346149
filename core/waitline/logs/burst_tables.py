"""Prepares a table whose jobs have bursts. Importing this imports polars."""

import attrs
import polars as pl

from waitline.errors import InputError
from waitline.logs.burst_lists import has_lists, in_one_form
from waitline.logs.burst_names import by_their_names, joined_names, split_names
from waitline.logs.columns import resolved
from waitline.logs.joined import frame_of
from waitline.logs.names import likeliest
from waitline.logs.options import NOT_WITH_BURSTS, Reading
from waitline.logs.table import Table, with_notes_first
from waitline.messages import Message, advice

_OF_OUR_OWN = {"discipline", "arrival", "service", "departure", "sojourn", "outcome", "bursts"}


def with_bursts(table: Table, reading: Reading) -> tuple[Table, Reading]:
    """Returns the table with any lists of bursts in one form, and options that name its bursts."""
    frame = frame_of(table)
    found = _by_evidence(table, reading)
    if found:
        reading = attrs.evolve(reading, bursts=joined_names(found))
        said = f"the jobs have bursts, and are read as with {advice('bursts', reading.bursts)}"
        table = with_notes_first(table, [Message("roles", "note", said)])
    asked = columns_asked(reading, frame.columns)
    name = resolved(asked[0], frame.columns) if len(asked) == 1 else None
    if len(asked) == 1 and not table.named and asked[0].isdecimal():
        name = resolved(f"c{asked[0]}", frame.columns)
    if not name:
        return table, reading
    try:
        lists = in_one_form(frame[name], reading.decimal)
    except pl.exceptions.PolarsError:
        raise InputError(
            f"the lists in {name!r} hold no plain lengths; give each job one such as [3, 2, 2]"
        ) from None
    return attrs.evolve(table, columns=frame.with_columns(lists.alias(name))), reading


def columns_asked(reading: Reading, names: list[str]) -> list[str]:
    """Returns the columns or expressions that the option lists."""
    if not reading.has_bursts:
        return []
    text = str(reading.bursts)
    parts = [text] if resolved(text, names) else split_names(text)
    columns = [resolved(part.strip('"`'), names) or part for part in parts]
    return _with_namesakes(columns, names)


def _with_namesakes(columns: list[str], names: list[str]) -> list[str]:
    """Returns the columns, where a name that the header repeats means each of those in turn.

    The reader has told them apart, by adding its place to each but the first.
    """
    taken: list[str] = []
    for place, column in enumerate(columns):
        namesakes = [
            name
            for number, name in enumerate(names, 1)
            if name == column or name.casefold() == f"{column.casefold()}_{number}"
        ]
        earlier = columns[:place].count(column)
        if not earlier or len(namesakes) < 2 or column not in names:
            taken.append(column)
        elif earlier < len(namesakes):
            taken.append(namesakes[earlier])
        else:
            raise InputError(
                f"{advice('bursts')} names {column!r} {columns.count(column)} times, but "
                f"{len(namesakes)} columns are called so; name it once for each"
            )
    return taken


def is_our_own(names: list[str]) -> bool:
    """Returns whether the columns are those that waitline writes for jobs with bursts."""
    return {*names} >= _OF_OUR_OWN


def _by_evidence(table: Table, reading: Reading) -> list[str]:
    """Returns the columns of bursts in waitline's own file, or in one with no other service."""
    frame = frame_of(table)
    names = frame.columns
    options = ("bursts", "start", "end", "event", "event_time", *NOT_WITH_BURSTS)
    if table.roles is not None or any(getattr(reading, option) for option in options):
        return []
    if is_our_own(names):
        return ["bursts"]
    has_a_span = likeliest("start", names) and likeliest("end", names)
    found = [] if likeliest("service", names) or has_a_span else by_their_names(names)
    return found if len(found) != 1 or has_lists(frame[found[0]]) else []
