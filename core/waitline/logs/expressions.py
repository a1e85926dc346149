"""Expressions over a table's columns, in SQL. Importing this imports polars."""

import re
from fractions import Fraction

import numpy as np
import polars as pl

from waitline.errors import InputError, unknown
from waitline.logs.columns import Cells, resolved
from waitline.logs.errors import as_given
from waitline.logs.names import unit_in_name
from waitline.logs.sql import as_meant
from waitline.messages import advice, argument
from waitline.time.cells import zone_of
from waitline.time.local_time import DAY

_NAME = r"""(?P<name>"[^"]*"|\b[^\W\d]\w*)"""
_DOTTED = r"(?<![\w.])[^\W\d]\w*(?:\.[^\W\d]\w*)+"  # as a nested key is named
_SIGN = r"\s*(?:[<>]=?|[=!]?=|<>)\s*"
_KEYWORD = (
    r"""(?i)'[^']*'|"[^"]*"|\b(interval|end|order|group|limit|offset|user|rows?)\b(?!\s*\()"""
)
_PARTS = ("year", "month", "day", "weekday", "hour", "minute", "second", "date")
_PART = rf"(?i)'[^']*'|\b(?P<part>{'|'.join(_PARTS)})\s*\(\s*{_NAME}\s*\)"
_AMOUNTS = (
    "service",
    "bursts",
    "sojourn",
    "patience",
    "logged_wait",
    "gap",
    "estimate",
    "width",
    "count",
)
_TESTS = [
    rf"(?i){_NAME}(?:{_SIGN}'[^']*'|\s+(?:not\s+)?between\s+'[^']*'\s+and\s+'[^']*')",
    rf"'[^']*'{_SIGN}{_NAME}",
]


def evaluated(text: str, cells: Cells, option: str) -> pl.Series:
    """Returns the value in each row of the expression that was given for `option`.

    Columns are numbers where they can be. Those of times are text, or else seconds.
    """
    columns = cells.frame.columns

    def quoted(match: re.Match[str]) -> str:
        if match[1]:
            return match[1]
        word = match[2] or match[3] or match[4] or ""
        is_name = match[2] or match[4] or resolved(word, columns)
        return f'"{word}"' if is_name else "'" + word.replace("'", "''") + "'"

    sql = re.sub(rf"""('[^']*')|`([^`"]*)`|"([^"]*)"|({_DOTTED})""", quoted, text)
    if not re.search(r"(?i)\bcase\b", sql):
        sql = re.sub(
            _KEYWORD, lambda m: f'"{m[1]}"' if m[1] and resolved(m[1], columns) else m[0], sql
        )
    try:
        if len(sql) > 2000 or re.search(r"(?i)\(\s*(select|with)\b|^\s*(select|with)\s", sql):
            raise ValueError("it is too long, or holds a query")
        sql = as_meant(sql)
    except ValueError as error:
        raise _not_an_expression(text, option, error) from None
    clocks: dict[str, pl.Series] = {}
    sql = re.sub(_PART, lambda match: _part_of(match, cells, clocks), sql)
    for test in _TESTS:
        sql = re.sub(test, lambda match: _by_time(match, cells, clocks, option), sql)
    try:
        expression = pl.sql_expr(sql)
    except pl.exceptions.PolarsError as error:
        raise _not_an_expression(text, option, error) from None
    names = {
        name: resolved(name, columns) for name in expression.meta.root_names() if name not in clocks
    }
    for name in (name for name, column in names.items() if not column):
        raise InputError(f"{argument(option)}: {unknown('column', name, columns)}")
    fault: Exception | None = None
    for as_times in (False, True):
        used = {name: _typed(cells, str(column), as_times) for name, column in names.items()}
        frame = pl.DataFrame(used | clocks) if used or clocks else cells.frame
        try:
            result = frame.with_columns(_result=expression)["_result"]
        except pl.exceptions.PolarsError as error:
            fault = error
            continue
        if as_times and result.dtype == pl.String and option in _AMOUNTS and "'" not in sql:
            _refuse_sums_of_text(text, option, sql, used, cells)
        if as_times or result.dtype != pl.String or "+" not in sql:  # + would join two texts
            units = {unit_in_name(str(column)) for column in names.values()}
            if any(
                cells.numbers(str(names[n])) is None and c.dtype.is_float() for n, c in used.items()
            ):
                cells.units[f"= {text}"] = Fraction(1)
            elif len(units) == 1 and not re.search("[*/]", sql):
                unit = units.pop()
                if unit:
                    cells.units[f"= {text}"] = unit
            return result
    _refuse_sums_of_text(text, option, sql, used, cells)
    raise InputError(f"{as_given(option, text)} cannot be worked out: {_brief(fault)}")


def _refuse_sums_of_text(
    text: str, option: str, sql: str, used: dict[str, pl.Series], cells: Cells
) -> None:
    """Raises an error if a column in the arithmetic holds text, and shows a cell of that."""
    for name, column in used.items():
        word = rf'"?(?<!\w){re.escape(name)}(?!\w)"?'
        is_a_term = re.search(rf"[-+*/][\s(]*{word}|{word}[\s)]*[-+*/]", sql)
        unread = cells.values(column.name).unread if column.dtype == pl.String else None
        if is_a_term and unread is not None and unread.any():
            fault = no_time(column, int(unread.argmax()))
            raise InputError(f"{as_given(option, text)} cannot be worked out: {fault}")


def no_time(column: pl.Series, row: int) -> str:
    """Returns words for a cell that arithmetic cannot use, and for its cure."""
    cell = column[row][:40]
    return (
        f"{column.name!r} has {cell!r}, which is no number or time; write it as in 45 or 0:45, or "
        f"make it a blank with {advice('missing', cell)}"
    )


def columns_in(text: str, columns: list[str]) -> list[str]:
    """Returns the columns that an expression names."""
    bare = rf"(\$\d+|{_DOTTED}|[^\W\d]\w*)\b(?!\s*\()"
    words = re.findall(rf"""'[^']*'|"([^"]*)"|`([^`]*)`|{bare}""", text)
    found = (resolved("".join(word), columns) for word in words if any(word))
    return [*dict.fromkeys(filter(None, found))]


def _not_an_expression(text: str, option: str, error: Exception) -> InputError:
    return InputError(
        f"{as_given(option, text)} is no column, nor an expression such as 2*a+b or a='x' "
        f"({_brief(error)}); put a name that has spaces in double quotes"
    )


def _part_of(match: re.Match[str], cells: Cells, clocks: dict[str, pl.Series]) -> str:
    """Puts a part of a time, as in hour(arrival), in `clocks`, and returns its name there.

    It goes by the log's own clock.
    """
    name = match["part"] and resolved(match["name"].strip('"'), cells.frame.columns)
    if not name:
        return match[0]
    cells = cells.dated(name)
    part, values = match["part"].lower(), cells.values(name, True)
    if values.kind != "stamp" and part not in ("hour", "minute", "second"):
        raise InputError(f"{match[0]} needs dates, which {name!r} does not have")
    if values.kind == "number":
        raise InputError(f"{match[0]} needs times of day, but {name!r} has plain numbers")
    seconds = pl.Series(np.floor(cells.on_the_wall(name, values)), nan_to_null=True)
    stamps = (seconds.cast(pl.Int64, strict=False) * 1000).cast(pl.Datetime("ms"))
    found = getattr(stamps.dt, part)()
    clocks[f"_clock{len(clocks)}"] = found.cast(pl.String if part == "date" else pl.Int64)
    return f"_clock{len(clocks) - 1}"


def _by_time(match: re.Match[str], cells: Cells, clocks: dict[str, pl.Series], option: str) -> str:
    """Returns a test of times against text as one of seconds, which it puts in `clocks`."""
    name = resolved(match["name"].strip('"'), cells.frame.columns)
    texts = re.findall(r"'([^']*)'", match[0])
    if not name or not all(re.search(r"\d", text) for text in texts):
        return match[0]
    if cells.frame[name].dtype == pl.String and not re.search(
        r"(?i)[<>]|between", match[0].replace("<>", "")
    ):
        return match[0]
    if not any(text.isdecimal() for text in texts):
        cells = cells.dated(name)
    values = cells.values(name, True)
    if values.kind == "number":
        return match[0]
    zoned = all(zone_of(text) is not None for text in texts)
    seconds = cells.in_utc(name, values)[0].floats if zoned else cells.on_the_wall(name, values)
    test = match[0].replace(match["name"], f"_clock{len(clocks)}", 1)
    for text in texts:
        found = cells.instant(name, text)
        if not found or (found[1] == "stamp") > (values.kind == "stamp"):
            raise InputError(f"{argument(option)}: {text!r} is no time like those in {name!r}")
        if values.kind == "stamp" != found[1]:
            seconds = seconds % DAY
        test = test.replace(f"'{text}'", f"{float(found[0]):.17e}", 1)
    clocks[f"_clock{len(clocks)}"] = pl.Series(seconds, nan_to_null=True)
    return test


def _typed(cells: Cells, name: str, as_times: bool) -> pl.Series:
    numbers = cells.numbers(name)
    if numbers is not None:
        return numbers
    if as_times or cells.frame[name].dtype == pl.Duration:
        values = cells.in_utc(name, cells.values(name))[0]
        if values.unread is None or values.unread.mean() < 0.5:
            return pl.Series(values.floats, nan_to_null=True)
    return cells.frame[name]


def _brief(error: Exception | None) -> str:
    return str(error).partition("\n")[0][:160]
