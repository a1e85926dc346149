"""Numbers and users' labels as text."""

import itertools
import math
import textwrap
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction

from waitline.results.results import plain
from waitline.shell import printable
from waitline.time.units import UNITS, WithUnit, unit_for
from waitline.types import Number

UNNAMED = "time units"

_NARROWEST = 24  # for a column of words that is wrapped


class _Timed(str):
    """A time, or the two ends of an interval, as text that a table may put into another unit."""

    seconds: Sequence[Number]
    digits: int


def figure(value: Number | None, digits: int = 6) -> str:
    """Returns a fraction in full, and a float to `digits` digits, or to its units if longer."""
    if value is None:
        return ""
    if isinstance(value, Fraction | int) or math.isinf(value):
        return str(plain(value))
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:.{digits}g}"


def duration(value: Number | None, unit: str | None, digits: int = 6) -> str:
    """Returns a length of time as text: in a unit that is easy to read, if its own is known."""
    if not unit or value is None or math.isinf(value):
        return figure(value, digits)
    seconds = (value if isinstance(value, Fraction) else float(value)) * UNITS[unit]
    return _timed([seconds], unit_for(float(value), unit)[0], min(digits, 4))


def between(ends: Sequence[float] | None, unit: str | None, digits: int = 4) -> str:
    """Returns an interval as text, with one unit for both ends."""
    if ends and math.isfinite(ends[0]) and ends[1] == math.inf:
        return f"{duration(ends[0], unit, digits)} or more"
    top = max(map(abs, ends or ()), default=0)
    if not (unit and ends and math.isfinite(top)):
        return " to ".join(figure(end, digits) for end in ends or ())
    return _timed([end * UNITS[unit] for end in ends], unit_for(top, unit)[0], digits)


def _timed(seconds: Sequence[Number], name: str, digits: int) -> _Timed:
    counts = (figure(time / UNITS[name], digits) for time in seconds)
    shown = _Timed(f"{' to '.join(counts)} {name}")
    shown.seconds, shown.digits = seconds, digits
    return shown


def in_like_units(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """Returns the rows with one unit for each column's times, but for those far from the rest.

    An interval has the unit of the time before it.
    """
    table = [list(row) for row in rows]
    for i, column in enumerate(zip(*rows, strict=False)):
        times = {row: cell for row, cell in enumerate(column) if isinstance(cell, _Timed)}
        sizes = sorted(filter(None, (abs(float(cell.seconds[0])) for cell in times.values())))
        name, length = unit_for(sizes[(len(sizes) - 1) // 2] if sizes else 0, "s")
        for row, cell in times.items():
            count, before = abs(float(cell.seconds[0] / length)), table[row][i - 1]
            if len(cell.seconds) > 1 and isinstance(before, _Timed):
                table[row][i] = _timed(cell.seconds, before.rpartition(" ")[2], cell.digits)
            elif not count or (0.1 if length > 1 else 1) <= count < 1000:
                table[row][i] = _timed(cell.seconds, name, cell.digits)
    return table


def axis_unit(largest: float, unit: str | None) -> tuple[str, float]:
    """Returns the name and the length of the unit for an axis of times."""
    name, length = unit_for(largest, unit) if unit else (UNNAMED, Fraction(1))
    return name, float(length)


def rate_unit(highest: float, unit: str | None) -> tuple[str, float]:
    """Returns the name and the length of the time in which rates up to this are easiest to read."""
    if not unit:
        return "time unit", 1.0
    lengths = {name: float(UNITS[name] / UNITS[unit]) for name in ("s", "min", "h")}
    fits = (name for name, length in lengths.items() if highest * length >= 1)
    name = next(fits, "h" if highest else "s")
    return name, lengths[name]


def rate(value: Number | None, unit: str | None, digits: int = 6, like: float | None = None) -> str:
    """Returns a rate as text. If its unit is known, it gets that which suits the rate `like`."""
    if not unit or value is None:
        return figure(value, digits)
    name, _ = rate_unit(float(value) if like is None else like, unit)
    return f"{figure(value * (UNITS[name] / UNITS[unit]), min(digits, 4))}/{name}"


def setting(value: object, digits: int = 6) -> str:
    """Returns as text a value that a sweep gave to something."""
    if isinstance(value, WithUnit):
        return _timed([value], unit_for(value, "s")[0], digits)
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def instant(value: Number) -> str:
    """Returns a point in time as text. An epoch-sized one keeps its decimals."""
    return figure(value, 6 if value < 1000 else 15)


def table(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    left: Collection[str],
    width: int | None = None,
) -> str:
    """Returns aligned columns, without the empty ones. Only the columns in `left` hold words.

    Nothing is ever cut short: words are wrapped to fit a `width`, and figures are left whole.
    """
    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    lines = [[printable(row[i]) for i in used] for row in (header, *in_like_units(rows))]
    widths = [max(_cells(line[place]) for line in lines) for place in range(len(used))]
    wordy = [place for place, i in enumerate(used) if header[i] in left]
    least = {
        p: max(_NARROWEST, *(_cells(w) for line in lines for w in line[p].split(" ")))
        for p in wordy
    }
    excess = sum(widths) + 2 * len(used) - 2 - width if width else 0
    for _ in range(excess):
        loose = [place for place in wordy if widths[place] > least[place]]
        if loose:
            widths[max(loose, key=widths.__getitem__)] -= 1

    def laid_out(line: list[str]) -> Iterator[str]:
        parts = [
            textwrap.wrap(text, room, break_on_hyphens=False) if _cells(text) > room else [text]
            for text, room in zip(line, widths, strict=True)
        ]
        for texts in itertools.zip_longest(*parts, fillvalue=""):
            gaps = [" " * (room - _cells(text)) for text, room in zip(texts, widths, strict=True)]
            padded = (
                t + g if p in wordy else g + t
                for p, (t, g) in enumerate(zip(texts, gaps, strict=True))
            )
            yield "  ".join(padded).rstrip()

    rule = "-" * (sum(widths) + 2 * len(used) - 2)
    return "\n".join(
        [*laid_out(lines[0]), rule, *(text for line in lines[1:] for text in laid_out(line))]
    )


def _cells(text: str) -> int:
    """Returns how wide `text` is in a terminal."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
