"""The lines of a log, which may hold more than requests."""

from collections.abc import Sequence
from typing import Any

from waitline.messages import Message


def lines_of(data: bytes) -> tuple[Any, Any]:
    """Returns the lines that are not blank, and their numbers."""
    import polars as pl

    lines = pl.Series(data.decode().split("\n")).str.strip_chars()
    return lines.filter(lines != ""), (lines != "").arg_true() + 1


def requests_in(
    data: bytes, pattern: str, sign: str, kind: str
) -> tuple[Any, list[tuple[int, str]], list[Message]]:
    """Returns the named groups of the lines that match, the faults, and a note of the other lines.

    The column "line" has each row's line. One that does not match is a fault if it has the `sign`
    of a request.
    """
    lines, numbers = lines_of(data)
    frame = lines.str.extract_groups(pattern).struct.unnest().with_columns(line=numbers)
    unread = frame["stamp"].is_null()
    others = numbers.filter(unread)
    broken = lines.filter(unread).str.contains(sign)
    fault = f"it is not in {kind} format, or is cut short; mend it"
    faults = [(number, fault) for number in others.filter(broken)]
    return frame.filter(~unread), faults, note_of_other_lines(others.filter(~broken))


def note_of_other_lines(numbers: Sequence[int]) -> list[Message]:
    """Returns a note of the lines that tell of no request, if there are any."""
    if not len(numbers):
        return []
    said = f"passed over {len(numbers):,} line(s) that tell of no request, as at line {numbers[0]}"
    return [Message("text-left-out", "note", said)]
