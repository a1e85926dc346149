"""Makes columns of the fields in a frame's structs. Importing this imports polars."""

import re
from collections.abc import Iterator

import attrs
import polars as pl

from waitline.logs.joined import frame_of
from waitline.logs.names import candidates
from waitline.logs.options import Reading
from waitline.logs.table import Table, with_notes_first
from waitline.messages import Message


def with_fields(table: Table, reading: Reading) -> Table:
    """Returns the table with each field of a struct as a column, named as in a.b.

    The structs stay shut if the other columns make whole jobs and no option names a field, so
    that what is merely attached to a job takes no role.
    """
    frame = frame_of(table)
    structs = [column.name for column in frame if column.dtype == pl.Struct]
    if not structs:
        return table
    plain = [name for name in frame.columns if name not in structs]
    are_whole = table.roles is not None or _make_whole_jobs(plain, reading)
    if are_whole and not any(_is_asked_for(name, reading) for name in structs):
        listed = ", ".join(map(repr, structs))
        said = f"the fields of {listed} are read only if an option names one, as in a.b"
        return with_notes_first(table, [Message("layout", "note", said)])
    columns: dict[str, pl.Series] = {}
    for column in frame:
        for leaf in _leaves(column):
            if leaf.name == column.name or leaf.name not in plain:
                columns.setdefault(leaf.name, leaf)
    return attrs.evolve(table, columns=pl.DataFrame(list(columns.values())))


def _make_whole_jobs(names: list[str], reading: Reading) -> bool:
    def has(role: str) -> bool:
        return bool(getattr(reading, reading.option_for(role), None) or candidates(role, names))

    has_service = has("service") or (has("start") and has("end")) or reading.fill_service
    return bool(has_service) and (has("arrival") or has("gap"))


def _is_asked_for(struct: str, reading: Reading) -> bool:
    texts = (value for value in attrs.astuple(reading, recurse=False) if isinstance(value, str))
    return any(re.search(rf"(?i)(?<!\w){re.escape(struct)}\.", text) for text in texts)


def _leaves(column: pl.Series) -> Iterator[pl.Series]:
    if column.dtype != pl.Struct:
        yield column
        return
    for field in column.struct.unnest():
        yield from _leaves(field.alias(f"{column.name}.{field.name}"))
