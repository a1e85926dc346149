"""Reads columns of plain numbers, as any country writes them. Importing this imports polars."""

import functools
import itertools
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import attrs
import polars as pl

from waitline.errors import InputError
from waitline.logs.names import is_time
from waitline.logs.values import Values
from waitline.messages import Message, advice

MISSING = ["", "na", "n/a", "#n/a", "null", "none", "unknown", "-", "\\n"]

_NUMERAL = r"^[-+]?[\d.,' \u00a0\u202f\u2009\u2019]*\d[.,]?([eE][-+]?\d+)?$"
_GROUPS = "[' \u00a0\u202f\u2009\u2019](\\d{3})"
_DECIMAL_OR_THOUSANDS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


@attrs.define(slots=False)
class Numerals:
    """How one table writes its numbers."""

    rows: Callable[[], pl.DataFrame]
    """Gives the rows that are left of the table."""
    mark: str | None
    """What an option says marks the decimals."""
    messages: list[Message]
    pins: dict[str, str]

    @functools.cached_property
    def _timed(self) -> list[pl.Series]:
        timed = (c for c in self.rows() if c.dtype == pl.String and is_time(c.name))
        return [c.head(1000).rename("") for c in itertools.islice(timed, 100)]

    def with_decimal_points(self, column: pl.Series) -> pl.Series:
        """Returns the column with numbers as Python writes them, and blanks for words like NA."""
        column = column.cast(pl.String)
        plain = as_floats(column) is not None
        if plain and not (self.mark == "comma" or column.str.contains(_DECIMAL_OR_THOUSANDS).any()):
            return column
        column = without_missing(column)
        numeral = column.str.contains(_NUMERAL) & ~column.str.contains(
            r"^\d\d?\.\d\d?\.\d\d(\d\d)?$"
        )
        numerals = column.set(~numeral.fill_null(False), None)
        numerals = numerals.str.replace_all(_GROUPS, "$1")
        mark = self.mark or self._decimal(column.name, numerals)
        sign, group = (",", r"\.") if mark == "comma" else (r"\.", ",")
        grouped = numerals.str.contains(rf"^[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+({sign}\d*)?$")
        numerals = numerals.str.replace_all(group, "").zip_with(grouped.fill_null(False), numerals)
        if mark == "comma":
            numerals = numerals.str.replace(",", ".")
        return numerals.fill_null(column)

    def _decimal(self, name: str, numerals: pl.Series) -> str:
        for cells in (numerals, pl.concat([numerals.clear().rename(""), *self._timed])):
            sure = cells.filter(
                cells.str.contains(_NUMERAL) & ~cells.str.contains(_DECIMAL_OR_THOUSANDS)
            )
            commas = sure.str.contains(r"^[^,]*,[^.,]*$|^[^,]*\.\d{3}\.\d{3}$").sum()
            points = sure.str.contains(r"^[^.]*\.[^.,]*$|^[^.]*,\d{3},\d{3}$").sum()
            if commas > points:
                said = "decimals are written with a comma"
                self.messages.append(Message("decimal-comma", "note", said))
                self.pins["decimal"] = "comma"
                return "comma"
            if points:
                return "point"
        if numerals.str.contains(r"\.\d\d0$").any() and numerals.str.contains(r"^\d{3}$").any():
            # As 1.200 beside 950.
            shown = numerals.filter(numerals.str.contains(_DECIMAL_OR_THOUSANDS))[0]
            raise InputError(
                f"{shown!r} in {name!r} could have a decimal point, or one for thousands; add "
                f"{advice('decimal', 'point')} or {advice('decimal', 'comma')}"
            )
        with_commas = numerals.str.contains(",")
        unclear = numerals.filter(with_commas & numerals.str.contains(_DECIMAL_OR_THOUSANDS))
        if len(unclear):
            raise InputError(
                f"{unclear[0]!r} in {name!r} could have a decimal comma, or one for thousands; "
                f"add {advice('decimal', 'comma')} or {advice('decimal', 'point')}"
            )
        return "point"


def without_missing(column: pl.Series) -> pl.Series:
    """Returns the column with a blank for each word such as NA."""
    return column.set(column.str.to_lowercase().is_in(MISSING).fill_null(False), None)


def as_floats(column: pl.Series) -> pl.Series | None:
    if column.dtype == pl.Float32:  # by way of text, it keeps the decimal that it prints as
        column = column.cast(pl.String)
    numbers = column.cast(pl.Float64, strict=False)
    return numbers if numbers.null_count() == column.null_count() else None


def by_digits(column: pl.Series) -> Values | None:
    """Reads long decimals, taking off the least whole part before any digit is lost."""
    parts = column.str.extract_groups(r"^(\d{1,19})(\.\d*)?$").struct.unnest()
    whole = parts.to_series(0).cast(pl.Int64, strict=False)
    first: Any = whole.min()
    if whole.null_count() > column.null_count() or not first:
        return None
    rest = (whole - first).cast(pl.String) + parts.to_series(1).fill_null("")
    return Values(rest.cast(pl.Float64).to_numpy(), Fraction(first))
