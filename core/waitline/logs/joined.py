"""Makes one table of several files. Importing this imports polars."""

import bisect
import re
from collections.abc import Sequence

import attrs
import polars as pl

from waitline.errors import InputError
from waitline.logs.names import is_known
from waitline.logs.table import LEFT_OUT, Table, messages_of
from waitline.messages import Message, advice, once

_DATE = r"(?<!\d)((?:19|20)\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?([0-3]\d)(?!\d)"


@attrs.frozen(eq=False, kw_only=True)
class Joined(Table):
    """One table that is made of those of several files."""

    parts: Sequence[tuple[str, Table]]
    firsts: Sequence[int]
    """Each part's first row."""
    added: Sequence[str]
    """The columns that come from the files' names."""


def place_in(table: Table, row: int) -> str:
    if isinstance(table, Joined):
        part = bisect.bisect_right(table.firsts, row) - 1
        name, part_table = table.parts[part]
        return f"{place_in(part_table, row - table.firsts[part])} of {name}"
    return f"line {table.line(row)}" if table.line else f"row {row + 1}"


def faults_in(table: Table) -> list[tuple[str, str]]:
    if isinstance(table, Joined):
        return [
            (f"{at} of {name}", fault)
            for name, part in table.parts
            for at, fault in faults_in(part)
        ]
    return [(f"line {line}", fault) for line, fault in table.faults]


def frame_of(table: Table) -> pl.DataFrame:
    given = table.columns
    return given if isinstance(given, pl.DataFrame) else pl.DataFrame(given, strict=False)


def joined(parts: Sequence[tuple[str, Table]]) -> Table:
    """Returns one table of the parts.

    Their columns may differ in order and letter case, and in those that have no usual name.
    """
    frames, spelt = [], dict[str, str]()
    for _, table in parts:
        frame = frame_of(table)
        frames.append(frame.rename({c: spelt.setdefault(c.casefold(), c) for c in frame.columns}))
    first = parts[0][1]
    for (name, table), frame in zip(parts, frames, strict=True):
        columns, usual = {*frame.columns}, {*frames[0].columns}
        odd = sorted(columns ^ usual, key=lambda column: (not is_known(column), column))
        if _are_of_one_format(first, table):
            continue
        if odd and (
            is_known(odd[0]) or not (columns < usual or usual < columns) or not table.named
        ):
            raise InputError(
                f"only one of {parts[0][0]} and {name} has the column {odd[0]!r}, so they are no "
                "one log; name the files that are meant, or choose them as in "
                f"{advice('sheet', '*.csv')}"
            )
    kinds = {(name, kind) for frame in frames for name, kind in frame.schema.items()}
    if len(kinds) > len(spelt):
        frames = [frame.select(map(_as_text, frame)) for frame in frames]
    names = [name for name, _ in parts]
    dates = [_date_in(name) for name in names]
    labels = {"file": names} | ({"file date": dates} if all(dates) else {})
    labels = {name: values for name, values in labels.items() if name not in spelt}
    frames = [
        frame.with_columns(pl.lit(values[i]).alias(name) for name, values in labels.items())
        for i, frame in enumerate(frames)
    ]
    firsts = [0]
    for frame in frames[:-1]:
        firsts.append(firsts[-1] + frame.height)
    shown = ", ".join(names[:4])
    if len(names) > 4:
        shown += ", ..."
    joining = Message("files-joined", "note", f"{len(parts):,} files are read as one log: {shown}")
    offered = first.roles and {
        role: name
        for role, name in first.roles.items()
        if all((table.roles or {}).get(role) == name for _, table in parts)
    }
    return Joined(
        columns=pl.concat(frames, how="diagonal_relaxed"),
        roles=offered,
        messages=[joining, *_messages_of_parts(parts)],
        named=first.named,
        servers=first.servers,
        in_seconds=first.in_seconds,
        units=first.units,
        epoch=first.epoch if all(table.epoch == first.epoch for _, table in parts) else None,
        timezone=first.timezone,
        stand_ins={name: other for _, table in parts for name, other in table.stand_ins.items()},
        parts=parts,
        firsts=firsts,
        added=list(labels),
    )


def _are_of_one_format(one: Table, other: Table) -> bool:
    """Returns whether a reader gave both the same roles, so that no other column is needed."""
    roles = {*(one.roles or {}), *(other.roles or {})} - {"width", "estimate"}
    if not (one.roles and other.roles):
        return False
    return all(one.roles.get(role) == other.roles.get(role) for role in roles)


def _date_in(name: str) -> str | None:
    found = re.search(_DATE, name)
    if found:
        return "-".join(found.groups())
    found = re.search(r"(?<!\d)[0-3]\d([-.])[0-3]\d\1(19|20)\d\d(?!\d)", name)
    return found[0] if found else None


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Duration:
        return column.dt.to_string("iso")
    return (
        column if column.dtype.is_nested() or column.dtype == pl.Binary else column.cast(pl.String)
    )


def _messages_of_parts(parts: Sequence[tuple[str, Table]]) -> tuple[Message, ...]:
    """Returns what was said of each file. A warning, or a count of what is left out, names it."""
    notes, doubts = [], []
    for name, table in parts:
        for message in messages_of(table):
            if message.level == "warning":
                doubts.append(attrs.evolve(message, text=f"{name}: {message.text}"))
            elif message.code in LEFT_OUT:
                notes.append(attrs.evolve(message, text=f"{message.text} in {name}"))
            else:
                notes.append(message)
    return once([*notes, *doubts])
