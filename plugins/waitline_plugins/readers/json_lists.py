"""Finds the lists of records in JSON. A list's path is the keys that lead to it."""

from collections.abc import Iterable, Iterator
from typing import Any

Path = tuple[str, ...]
Record = dict[str, Any]

SAMPLED = 1000  # records of a list, in which to look for further lists


def lists_in(document: Any) -> dict[Path, list[Record]]:
    """Returns the records at each path. The like lists of several records count as one."""
    found: dict[Path, list[Record]] = {}

    def visit(value: Any, path: Path) -> None:
        records = _records(value)
        if records:
            found.setdefault(path, []).extend(records)
        if isinstance(value, list):
            parts = [part for record in records[:SAMPLED] for part in record.items()]
        else:
            parts = list(value.items())
        for key, part in parts:
            if isinstance(part, dict | list) and not (records and _is_part_of_frame(value, part)):
                visit(part, (*path, key))

    if isinstance(document, dict | list):
        visit(document, ())
    return found


def records_at(value: Any, path: Path) -> Iterator[Record]:
    """Yields all the records at a path."""
    if not path:
        yield from _records(value)
    elif isinstance(value, dict):
        yield from records_at(value.get(path[0]), path[1:])
    else:
        for record in _records(value):
            yield from records_at(record, path)


def leaves(record: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yields each value that is no object, with its key. A nested key is named as a.b."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _records(value: Any) -> list[Record]:
    """Returns the records in a list of objects, or other shape in which pandas writes a frame."""
    if isinstance(value, dict):
        return _by_columns(value)
    if not isinstance(value, list):
        return []
    if all(isinstance(row, list) for row in value):
        if all(isinstance(cell, dict) for page in value for cell in page):
            return [record for page in value for record in page]
        return [dict(zip(map(str, value[0]), row, strict=False)) for row in value[1:]]
    return value if all(isinstance(row, dict) for row in value) else []


def _by_columns(value: Record) -> list[Record]:
    names, rows = value.get("columns"), value.get("data", value.get("rows", value.get("values")))
    if (
        isinstance(names, list)
        and isinstance(rows, list)
        and all(isinstance(r, list) for r in rows)
    ):
        return [dict(zip(map(str, names), row, strict=False)) for row in rows]
    parts = list(value.values())
    lists = {k: v for k, v in value.items() if isinstance(v, list) and v and _plain(v)}
    if len(lists) > 1 and len({*map(len, lists.values())}) == 1:
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    if len(parts) > 1 and all(
        isinstance(p, dict) and p and p.keys() == parts[0].keys() for p in parts
    ):
        if not all(key.isdecimal() for key in parts[0]):
            return [{"id": key} | row for key, row in value.items()]
        if all(_plain(part.values()) for part in parts):
            return [{name: column[row] for name, column in value.items()} for row in parts[0]]
    return []


def _is_part_of_frame(value: Any, part: Any) -> bool:
    """Returns whether a part of an object that is a table holds nothing but that table's cells."""
    if not isinstance(value, dict):
        return False
    if isinstance(part, dict):
        return _plain(part.values())
    return not any(isinstance(cell, dict) for cell in part)


def _plain(values: Iterable[Any]) -> bool:
    return not any(isinstance(value, dict | list) for value in values)
