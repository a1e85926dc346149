"""Which column, or expression, plays each role. Importing this imports polars."""

import re
import warnings
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
import polars as pl

from waitline.errors import InputError, WaitlineWarning, nearest
from waitline.logs.cells import DAY
from waitline.logs.columns import resolved
from waitline.logs.expressions import evaluated
from waitline.logs.names import ROLES, UNITS, column_for, squeezed, unit_of
from waitline.logs.options import Reading
from waitline.logs.sheet import Sheet
from waitline.logs.table import Table
from waitline.logs.values import Values, tidy

INSTANTS = ("arrival", "start", "end", "deadline")
LENGTHS = ("gap", "service", "patience", "wait")

_OPTIONS = {"class": "job_class", "wait": "logged_wait"}


def assign(table: Table, sheet: Sheet, reading: Reading) -> dict[str, str]:
    """The column for each role that has one. An expression becomes a column of its own."""
    frame = sheet.cells.frame
    names = frame.columns
    roles: dict[str, str] = {}
    for role in ROLES:
        if (text := getattr(reading, _OPTIONS.get(role, role), None)) is not None:
            roles[role] = _column(str(text).strip(), role, sheet, table.named, roles)
    if not (table.named or roles or table.roles):
        return _by_position(frame)
    for role in ROLES:
        if role not in roles and not (role in ("arrival", "gap") and {"arrival", "gap"} & {*roles}):
            free = [name for name in names if name not in roles.values() or role in ("wait", "id")]
            found = column_for(role, free) if table.roles is None else table.roles.get(role)
            roles |= {role: found} if found else {}
    if "date" in roles and not {"arrival", "gap", "start"} & {*roles}:
        roles["arrival"] = roles.pop("date")
    _require_the_essentials(roles, names, reading)
    return roles


def _column(text: str, role: str, sheet: Sheet, named: bool, roles: dict[str, str]) -> str:
    cells = sheet.cells
    names = cells.frame.columns
    if found := resolved(text if named or not text.isdecimal() else f"c{text}", names):
        return found
    for mark in re.finditer(r"\s*[+,]\s*|\s+", text) if role == "arrival" else ():
        day, time = (resolved(part, names) for part in (text[: mark.start()], text[mark.end() :]))
        if day and time and cells.values(time).kind in ("clock", "pair") and cells.dates(day):
            roles["date"] = day
            return time
    result = evaluated(text, cells, _OPTIONS.get(role, role).replace("job_", "").replace("_", "-"))
    if result.dtype.is_float():
        result = pl.Series(tidy(result.to_numpy()), nan_to_null=True)
    cells.frame = cells.frame.with_columns(result.alias(f"= {text}"))
    return f"= {text}"


def _by_position(frame: pl.DataFrame) -> dict[str, str]:
    first = frame.row(0)
    labelled = not re.match(r"[-+.]?\d", str(first[0]))
    roles = {(False, 1): "service", (False, 2): "arrival service", (True, 2): "id service"}
    roles[True, 3] = "id arrival service"
    if (labelled, len(first)) not in roles:
        shown = ", ".join(f"{i} is {str(cell)[:20]!r}" for i, cell in enumerate(first[:8], 1))
        raise InputError(
            "it has no header, so say which column is which, as in --arrival 2 --service c3+c4. "
            f"In the first row, {shown}"
        )
    return dict(zip(roles[labelled, len(first)].split(), frame.columns, strict=True))


def _require_the_essentials(roles: dict[str, str], names: list[str], reading: Reading) -> None:
    others = {squeezed(name): name for name in names if name not in roles.values()}
    found = ", ".join(repr(name[:30]) for name in names[:20])
    if not ("service" in roles or {"start", "end"} <= {*roles} or reading.fill_service):
        slip = nearest("service", others)
        cure = f"is {others[slip]!r} meant? Give it" if slip else "give a column or an expression"
        raise InputError(f"no column is named 'service'; {cure} with --service. There are: {found}")
    for role in ("arrival", "class", "patience", "deadline"):
        if role in roles or not (slip := nearest(role, others, cutoff=0.8)):
            continue
        if role == "arrival" and "gap" not in roles:
            raise InputError(
                f"no column is named 'arrival'; is {others[slip]!r} meant? Give it with --arrival"
            )
        message = f"column {others[slip]!r} is not read as {role!r}; rename it if it should be"
        warnings.warn(message, WaitlineWarning, stacklevel=5)


def read_times(roles: dict[str, str], sheet: Sheet, reading: Reading) -> dict[str, Values]:
    """Each role that is a time, all in one unit."""
    cells = sheet.cells
    first = roles.get("arrival") or roles.get("start")
    hours = reading.pairs != "m:ss"
    times = {r: cells.values(roles[r], hours) for r in INSTANTS if r in roles and roles[r] == first}
    clock = next(iter(times.values()), Values(np.zeros(0)))
    if clock.kind == "pair" and not reading.pairs and np.nanmax(clock.floats) >= DAY:
        times, hours = {}, False
    by_hours = reading.pairs == "h:mm" or (clock.kind == "pair" and hours)
    for role in (*INSTANTS, *LENGTHS):
        if role in roles and role not in times:
            times[role] = cells.values(roles[role], hours if role in INSTANTS else by_hours)
    if not reading.pairs and any(values.kind == "pair" for values in times.values()):
        form = "hours and minutes" if by_hours else "minutes and seconds"
        sheet.notes.append(f"a time such as 1:30 is read as {form}; --pairs says otherwise")
    days = (
        cells.dates(roles["date"]) if "date" in roles and clock.kind in ("clock", "pair") else None
    )
    times = _in_one_unit(times, roles, sheet, reading, clock.kind == "pair" and hours)
    return (
        _through_midnight(times, days, sheet)
        if clock.kind in ("clock", "pair") and hours
        else times
    )


def _in_one_unit(
    times: dict[str, Values], roles: dict[str, str], sheet: Sheet, reading: Reading, coarse: bool
) -> dict[str, Values]:
    stated = UNITS.get(reading.unit or "")
    units = {
        role: Fraction(1)
        if values.kind != "number"
        else (None if roles[role].startswith("= ") else unit_of(roles[role])) or stated
        for role, values in times.items()
    }
    known = set(units.values()) - {None}
    if len(known) < 2 and all(values.kind == "number" for values in times.values()):
        epoch = "arrival" in times and np.nanmin(times["arrival"].floats, initial=np.inf) > 1e9
        if not (epoch and known and not units["arrival"]):
            return times
        raise InputError(
            f"the unit of {roles['arrival']!r} is not known; add --unit s or --unit ms"
        )
    needed = ("arrival", "gap", "service", "patience")
    bare = [
        repr(roles[r].removeprefix("= "))
        for r in needed
        if r in units and not units[r] and _any(times[r])
    ]
    if bare and coarse:
        raise InputError(
            f"{bare[0]} has plain numbers beside clock times; add --unit min or --unit s"
        )
    taken = f", and {' and '.join(bare)} taken to be in them; --unit says otherwise" * bool(bare)
    sheet.notes.append(f"times are in seconds{taken}")
    return {role: values.times(units[role] or Fraction(1)) for role, values in times.items()}


def _any(values: Values) -> bool:
    return bool((values.floats > 0).any())


def _through_midnight(times: dict[str, Values], days: Any, sheet: Sheet) -> dict[str, Values]:
    """Puts each time of day on its date: the row's own, or the next once the clock falls back."""
    first, *later = (r for r in INSTANTS if r in times and times[r].kind in ("clock", "pair"))
    own = times[first].floats
    if days is None:
        known = np.flatnonzero(own == own)
        steps, turns = np.diff(own[known]), np.zeros(len(own))
        if not ((steps < 0) & (steps > -DAY / 2)).any() and (steps < 0).any():
            turns[known[1:]] = steps < 0
            sheet.notes.append(f"the clock passes midnight {int(turns.sum()):,} time(s)")
        days = Values(DAY * np.cumsum(turns))
    dated = {first: attrs.evolve(times[first].plus(days), unread=times[first].unread)}
    for role in later:
        crossed = Values(DAY * (times[role].floats < own - DAY / 2).astype(float))
        dated[role] = attrs.evolve(times[role].plus(crossed).plus(days), unread=times[role].unread)
    return times | dated
