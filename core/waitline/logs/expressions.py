"""Expressions over a table's columns, in SQL. Importing this imports polars."""

import re

import polars as pl

from waitline.errors import InputError, unknown
from waitline.logs.columns import Cells, resolved


def evaluated(text: str, cells: Cells, option: str) -> pl.Series:
    """Columns are numbers where they can be. Those of times are text, or else seconds."""
    columns = cells.frame.columns

    def quoted(match: re.Match[str]) -> str:
        if match[1]:
            return match[1]
        word = match[2] or match[3] or ""
        is_name = match[2] or resolved(word, columns)
        return f'"{word}"' if is_name else "'" + word.replace("'", "''") + "'"

    sql = re.sub(r"""('[^']*')|`([^`"]*)`|"([^"]*)\"""", quoted, text)
    try:
        if len(sql) > 2000 or re.search(r"(?i)\(\s*(select|with)\b", sql):
            raise pl.exceptions.SQLSyntaxError("it is too long, or holds a query")
        # Whole numbers are made floats, so that 1/2 is a half.
        sql = re.sub(
            r"""('[^']*'|"[^"]*")|(/\s*\d+)\b(?![.eE])""", lambda m: m[1] or f"{m[2]}.0", sql
        )
        expression = pl.sql_expr(sql)
    except pl.exceptions.PolarsError as error:
        raise InputError(
            f"--{option} {text!r} is no column, nor an expression such as 2*a+b or a='x' "
            f"({_brief(error)}); put a name that has spaces in double quotes"
        ) from None
    names = {name: resolved(name, columns) for name in expression.meta.root_names()}
    for name in (name for name, column in names.items() if not column):
        raise InputError(f"--{option}: {unknown('column', name, columns)}")
    fault: Exception | None = None
    for as_times in (False, True):
        used = {name: _typed(cells, str(column), as_times) for name, column in names.items()}
        frame = pl.DataFrame(used) if used else cells.frame
        try:
            result = frame.with_columns(_result=expression)["_result"]
        except pl.exceptions.PolarsError as error:
            fault = error
            continue
        if as_times or result.dtype != pl.String or "+" not in sql:  # + would join two texts
            return result
    raise InputError(f"--{option} {text!r} cannot be worked out: {_brief(fault)}")


def _typed(cells: Cells, name: str, as_times: bool) -> pl.Series:
    if (numbers := cells.numbers(name)) is not None:
        return numbers
    if as_times:
        values = cells.values(name)
        if values.unread is None or values.unread.mean() < 0.5:
            return pl.Series(values.floats, nan_to_null=True)
    return cells.frame[name]


def _brief(error: Exception | None) -> str:
    return str(error).partition("\n")[0][:160]
