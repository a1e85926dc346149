"""Tables whose tabs only line the columns up. Each line keeps its number."""

import itertools
import re

from waitline.logs.names import is_known
from waitline.logs.table import LOOKAHEAD, is_value
from waitline.messages import Message, advice

_TAB_STOPS = (8, 4)
_GAPS = (r"[ \t]*\t[ \t]*", r"[ \t]*\t[ \t]*| {2,}")
_FOOT = r"(?i)\s*(total|sum|average|avg|mean)\b"


def without_padding(text: str) -> tuple[str, list[Message]]:
    """Returns the text with one separator between its cells, and any note on that."""
    if "\t" not in text:
        return text, []
    for mark in "|,;":
        if _only_pads(text, mark):
            return re.sub(rf"[ \t]*([{mark}])[ \t]*", r"\1", text).replace("\t", " "), []
    first = text.split("\n", LOOKAHEAD)[:LOOKAHEAD]
    if '"' in text or not _aligned(first):
        return text, []
    lines = _aligned(text.split("\n"))
    if not lines:
        return text, []
    said = (
        "tabs line the columns up, so a run of them holds no blank cell; "
        f"{advice('separator', 'tab')} says otherwise"
    )
    return "\n".join(lines), [Message("layout", "note", said)]


def _only_pads(text: str, mark: str) -> bool:
    """Returns whether the rows are parted by `mark`, with tabs only beside it or at their ends."""
    lines = [line.strip() for line in text.split("\n", LOOKAHEAD)[:LOOKAHEAD] if line.strip()]
    if 2 * sum(mark in line for line in lines) <= len(lines):
        return False
    if not any("\t" in line for line in lines):
        return False
    if mark == "|" and all(line[0] == line[-1] == "|" for line in lines if "\t" in line):
        return True
    return not any("\t" in cell.strip() for line in lines for cell in line.split(mark))


def _aligned(lines: list[str]) -> list[str]:
    """Returns the lines with one tab between cells, if they make a table only in that way."""
    places = [i for i, line in enumerate(lines) if re.search(r"\S( {2,}|\s*\t)\s*\S", line)]
    heads = (n for n, i in enumerate(places[:40]) if _is_header(re.split(_GAPS[1], lines[i])))
    places = places[next(heads, 0) :]
    rows = [lines[i].rstrip("\r") for i in places]
    if len(rows) < 2 or not _is_askew(rows):
        return []
    cells = _by_gaps(rows) or _by_tab_stops(rows)
    if not cells:
        return []
    joined = dict(zip(places, map("\t".join, cells), strict=True))
    return [joined.get(i, line) for i, line in enumerate(lines)]


def _is_header(cells: list[str]) -> bool:
    return any(is_known(cell.strip()) for cell in cells) and not any(map(is_value, cells))


def _is_askew(rows: list[str]) -> bool:
    """Returns whether a split at each tab would put the rows' cells in the wrong columns."""
    split = [row.split("\t") for row in rows]
    filled = [{i for i, cell in enumerate(cells) if cell.strip()} for cells in split]
    is_even = len({len(cells) for cells in split}) == 1
    if not _is_header(split[0]):
        return not is_even and len({len(places) for places in filled}) == 1
    if any(re.search(r"\S {2,}\S", row) for row in rows) and not is_even:
        return True
    # An index may have no name.
    named = filled[0] | ({0} if is_even else set())
    has_runs = any(re.search(r"(^|\t) *\t *\S", row) for row in rows)
    # A column with no name, as of remarks, leaves the named ones filled.
    return has_runs and any(places - named and filled[0] - places for places in filled)


def _by_gaps(rows: list[str]) -> list[list[str]]:
    """Returns the cells between the gaps, if every row has as many, but for totals."""
    for gap in _GAPS:
        cells = [re.split(gap, row.strip()) for row in rows]
        if len({len(row) for row in cells if not re.match(_FOOT, row[0])}) == 1:
            return _by_tab_stops(rows) or cells if len({*map(len, cells)}) > 1 else cells
    return []


def _by_tab_stops(rows: list[str]) -> list[list[str]]:
    """Returns the cells, blank ones too, if on a screen each would start just below a name."""
    for size in _TAB_STOPS:
        starts = [_starts(row, size) for row in rows]
        if all(row.keys() <= starts[0].keys() for row in starts):
            return [[row.get(start, "") for start in starts[0]] for row in starts]
    return []


def _starts(row: str, size: int) -> dict[int, str]:
    """Returns the cells that are not blank, by the place on a screen at which each starts."""
    cells = row.split("\t")
    widths = ((len(cell) // size + 1) * size for cell in cells)
    starts = itertools.accumulate(widths, initial=0)
    return {start: cell for start, cell in zip(starts, cells, strict=False) if cell.strip()}
