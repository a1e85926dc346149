"""Reads a table whose rows each give the servers from a time on."""

import functools
import re
from fractions import Fraction

from waitline.errors import InputError
from waitline.logs.names import squeezed, unit_in_name
from waitline.logs.shifts.cells import is_day
from waitline.logs.shifts.names import is_a_head_count, is_called
from waitline.logs.shifts.rows import Rows
from waitline.messages import advice
from waitline.time.axis import TimeAxis
from waitline.time.instants import instant_of

SHAPE = (
    "it needs the header from,servers and a row for each shift, or name,start,end and a row for "
    "each person"
)


def is_plainly_of_steps(rows: Rows) -> bool:
    """Returns whether it has the columns `from` and `servers`, and nothing like an end."""
    is_named = len(_called(rows, "from")) == len(_called(rows, "server")) == 1
    if not is_named or _called(rows, "to", "until", "end"):
        return False
    return not re.search(r"\d:\d\d ?[-\u2013] ?\d", rows.columns[_called(rows, "from")[0]][0][:12])


def steps_in(rows: Rows, axis: TimeAxis, period: Fraction | None) -> list[tuple[Fraction, int]]:
    """Returns the time at which each shift starts, and its number of servers."""
    times, counts = _columns(rows)
    days = _column_of_days(rows, times)
    read = functools.partial(rows.sheet.cells.instant, days or times)

    def step(_: int, cells: dict[str, str]) -> tuple[Fraction, int]:
        day = cells.get(days, "").removesuffix(" 00:00:00")
        text = f"{day} {cells[times]}".strip()
        time = instant_of(text, axis, period, read, unit_in_name(times))
        return time, count_in(cells[counts], "servers")

    shifts = rows.read(step)
    if not period and shifts != sorted(shifts):
        raise InputError(f"its times are not in order; sort them, or give a {advice('period')}")
    return shifts


def _column_of_days(rows: Rows, times: str) -> str:
    """Returns any column of days that times of day are on. Beside `from`, one day is a label."""
    if not re.fullmatch(r"(?i)\d\d?:[\d:]+ ?([ap]m)?", rows.columns[times][0]):
        return ""
    for name, cells in rows.columns.items():
        is_needed = len({*cells}) > 1 or times not in _called(rows, "from")
        if is_called(name, "day") and is_day(cells[0]) and is_needed:
            return name
    return ""


def _called(rows: Rows, *words: str) -> list[str]:
    return [name for name in rows.columns if squeezed(name).startswith(words)]


def _columns(rows: Rows) -> tuple[str, str]:
    names = list(rows.columns)
    ends = [
        name for name in _called(rows, "to", "until", "end") if name not in _called(rows, "tot")
    ]
    if ends and len(names) > 2:
        raise InputError(f"{ends[0]!r} holds no times; give each shift its end, or leave it out")
    times, counts = _called(rows, "from"), _called(rows, "server")
    if len(times) == len(counts) == 1:
        return times[0], counts[0]
    if len(names) == 3 and _column_of_days(rows, names[1]) and is_a_head_count(names[2]):
        return names[1], names[2]
    if is_called(names[0], "person") and not re.search(r"\d", "".join(rows.columns[names[0]])):
        raise InputError(f"no column holds times such as 9:00-17:00; {SHAPE}")
    if len(names) == 2 and not (rows.sheet.table.named and counts == names[:1]):
        return names[0], names[1]
    raise InputError(SHAPE)


def count_in(text: str, name: str) -> int:
    """Returns the number of servers in a cell of the column `name`."""
    written = re.fullmatch(r"(?i)\d+(\.\d*|,0{1,2})?(e\+?\d\d?)?", text)
    count = Fraction(written[0].replace(",", ".")) if written else None
    if count is None or count.denominator > 1:
        raise InputError(f"{name} is {text!r}; give a whole number, 0 or more")
    return int(count)
