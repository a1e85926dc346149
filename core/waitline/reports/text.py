"""Numbers and users' labels as text."""

import io
import math
import re
from collections.abc import Collection, Sequence
from fractions import Fraction

from waitline.data.results import Number, plain

# A spreadsheet runs a cell that starts like this, unless it is only a number.
_FORMULA = re.compile(r"[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?[0-9]+\.?[0-9]*")
_RULED = "    \n" * 2 + " -- \n" + "    \n" * 5  # a rich box with only a rule under the header


def printable(text: str) -> str:
    """`text` with whatever could steer a terminal written as an escape."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def inert(text: str) -> str:
    """`text` as a CSV cell that a spreadsheet will not run."""
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def figure(value: Number | None, digits: int = 6) -> str:
    """A fraction in full, and a float to `digits` digits or to its units, whichever is more."""
    if value is None:
        return ""
    if isinstance(value, Fraction | int) or math.isinf(value):
        return str(plain(value))
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:.{digits}g}"


def instant(value: Number) -> str:
    """A point in time. An epoch-sized one keeps its decimals."""
    return figure(value, 6 if value < 1000 else 15)


def table(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    left: Collection[str],
    width: int | None = None,
) -> str:
    """Aligned columns, without those that are empty. Only the columns in `left` hold words.

    Nothing is ever cut short: words are wrapped to fit a `width`, and figures are left whole.
    """
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    cells = [[printable(row[i]) for i in used] for row in rows]
    grid = Table(
        box=box.Box(_RULED, ascii=True), show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    natural = least = 0
    for place, name in enumerate(header[i] for i in used):
        texts = [name, *(row[place] for row in cells)]
        longest = max(map(cell_len, texts))
        word = max(cell_len(word) for text in texts for word in text.split(" "))
        wraps = name in left and longest > 24
        natural += longest + 2
        least += (max(word, 24) if wraps else longest) + 2
        grid.add_column(
            Text(name),
            justify="left" if name in left else "right",
            no_wrap=not wraps,
            overflow="fold",
        )
    for row in cells:
        grid.add_row(*map(Text, row))
    page = io.StringIO()
    room = natural if width is None else max(width, least)
    Console(file=page, width=room, height=25, color_system=None, force_jupyter=False).print(grid)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())
