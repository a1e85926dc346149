"""Finds the header of a table of shifts, which may have dates in it and take several rows."""

import collections
import re
from collections.abc import Sequence

from waitline.logs.names import unit_in_name
from waitline.logs.shifts.cells import is_day, is_off, is_time, ranges_in
from waitline.logs.shifts.names import is_called, is_usual
from waitline.logs.table import Head, Row, is_value, usual_width
from waitline.messages import Message
from waitline.time.local_time import DAYS

_SEARCHED = 40  # rows


def head_of_shifts(rows: Sequence[Row]) -> Head | None:
    """Returns what comes before the shifts, or None if no row has the usual names."""
    early = [_tidied(cells) for _, cells in rows[:_SEARCHED]]
    width = usual_width(rows) if rows else 0
    scores = [_score(cells, width) for cells in early]
    if max(scores, default=0) < 2:
        return None
    first = last = scores.index(max(scores))
    while last + 1 < len(early) and _goes_on(early[last + 1]):
        last += 1
    while first and _heads(early[first - 1], early[first : last + 1]):
        first -= 1
    said = []
    if first:
        text = f"passed over the {first} line(s) above line {rows[first][0]}"
        said.append(Message("text-left-out", "note", text))
    is_ruled = last + 1 < len(early) and re.fullmatch(r"[:+=-]+", "".join(early[last + 1]))
    return Head(_names(early[first : last + 1]), True, last + 1 + bool(is_ruled), said)


def _tidied(cells: Sequence[str]) -> list[str]:
    """Returns the cells without stray spaces, and with the days that M, T, W... stand for."""
    tidied = [" ".join(cell.split()) for cell in cells]
    initials = "".join(cell[0].upper() if 0 < len(cell) < 3 else " " for cell in tidied)
    week = re.search("(S?)MTW[TR]FS{0,2}", initials)
    if week:
        for place in range(*week.span()):
            tidied[place] = DAYS[(place - week.end(1)) % 7][:3]
    return tidied


def _has_data(cells: list[str]) -> bool:
    others = (cell for cell in cells if cell and not is_day(cell))
    return any(is_value(cell) or is_time(cell) or ranges_in(cell)[0] for cell in others)


def _score(cells: list[str], width: int) -> int:
    """Returns how many usual names a row has. Days count only where there are several."""
    if _has_data(cells) or 2 * len(cells) <= width:
        return 0
    days = sum(map(is_day, cells))
    return sum(map(is_usual, cells)) - (1 if days == 1 and is_day(cells[0]) else 0)


def _is_a_unit(cell: str) -> bool:
    bare = cell.strip("()[]")
    return bool(unit_in_name(f"a {bare}") or re.fullmatch(r"(?i)hh?:mm(:ss)?|[ymd/.-]{8,}|#", bare))


def _goes_on(cells: list[str]) -> bool:
    """Returns whether the row below a header belongs to it."""
    filled = [cell for cell in cells if cell]
    if _has_data(cells) or any(map(is_off, (cell for cell in filled if cell != "#"))):
        return False
    are_bracketed = filled and all(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in filled)
    if are_bracketed or any(map(_is_a_unit, filled[1:] or filled)):
        return True
    if any(map(is_day, filled)):  # a shift may have two dates, but then has a name too
        named = [cell for cell in filled if not is_day(cell)]
        return len(filled) > 1 and all(map(is_usual, named)) and not is_day(cells[0])
    return len(filled) > 1 and 2 * sum(map(is_usual, filled)) > len(filled)


def _heads(cells: list[str], below: list[list[str]]) -> bool:
    """Returns whether the row above a header tells its columns apart, and is no mere title."""
    if _has_data(cells) or not any(cells[1:]):
        return False
    names = [name for name in _joined(below) if name]
    dated = [i for i, cell in enumerate(cells) if is_day(cell)]
    under = [cell for i, cell in enumerate(below[0]) if i in dated]
    are_days = len(under) > 1 and all(map(is_day, under))
    return are_days or len({*names}) < len(names) or not any(row[0] for row in below)


def _joined(rows: list[list[str]]) -> list[str]:
    """Returns each column's cells as one name. A cell over a start also stands over its end."""
    width = max(max((i + 1 for i, cell in enumerate(row) if cell), default=0) for row in rows)
    *groups, lowest = ([*row[:width], *[""] * (width - len(row))] for row in rows)
    for group in groups:
        for i in range(1, width):
            if not group[i] and (is_called(lowest[i], "end") or lowest.count(lowest[i]) > 1):
                group[i] = group[i - 1] if lowest[i] else ""
    columns = zip(*groups, lowest, strict=True)
    return [" ".join(dict.fromkeys(filter(None, cells))).lstrip("# ") for cells in columns]


def _names(rows: list[list[str]]) -> list[str]:
    seen = collections.Counter[str]()
    names = []
    for place, name in enumerate(_joined(rows), 1):
        seen[name.casefold()] += 1
        count = seen[name.casefold()]
        numbered = f"{name} #{count}" if count > 1 else name
        names.append(numbered if name else f"column{place}")
    return names
