"""A column that lists each job's bursts. Importing this imports polars."""

import re

import attrs
import numpy as np
import polars as pl

from waitline.logs.columns import Cells
from waitline.logs.values import Values
from waitline.time.units import UNITS
from waitline.types import Indices

NO_LENGTH = r"(?i)^([-\u2010-\u2015\u2212_]+|n/?a|none|null|nil|nan)$"
"""What a table has where a job has no further burst."""

MARK = "; "
"""What parts the lengths in a list, once it is in one form."""
_SURE_MARK = r"\s*(?:[;|\u2192]|->)\s*"
_BRACKETS = r"""[\[\](){}"']"""
_A_UNIT = "|".join(map(re.escape, sorted(UNITS, key=len, reverse=True)))


def in_one_form(column: pl.Series, decimal: str | None) -> pl.Series:
    """Returns each cell's lengths parted by semicolons, so that no comma passes for a point."""
    if isinstance(column.dtype, pl.Array):
        column = column.arr.to_list()
    if isinstance(column.dtype, pl.List):
        part = pl.element()
        text = (
            part.dt.to_string("iso") if column.dtype.inner == pl.Duration else part.cast(pl.String)
        )
        return column.list.eval(text.fill_null("-")).list.join(MARK)
    if column.dtype != pl.String:
        return column
    # Python writes a number of numpy's with its type.
    cells = column.str.replace_all(r"np\.\w+\(", "").str.replace_all(_BRACKETS, "")
    cells = cells.str.strip_chars().str.replace_all(rf"(\d)\s+({_A_UNIT})\b", "${1}${2}")
    comma = r"\s*,\s+" if _has_decimal_commas(cells, decimal) else r"\s*,\s*"
    parted = cells.str.replace_all(r"\s+", MARK)
    for mark in (comma, _SURE_MARK):  # the surest that a cell has is its only one
        by_mark = cells.str.replace_all(mark, MARK)
        parted = by_mark.zip_with(cells.str.contains(mark).fill_null(False), parted)
    return parted.str.strip_chars_end(MARK)


def _has_decimal_commas(cells: pl.Series, decimal: str | None) -> bool:
    """Returns whether a comma within digits is a point, as it is beside another separator."""
    if decimal:
        return decimal == "comma"
    has_another = cells.str.contains(rf"{_SURE_MARK}|[^,\s]\s+[^,\s]")
    return bool((has_another & cells.str.contains(r"\d,\d")).any())


def has_lists(column: pl.Series) -> bool:
    """Returns whether some early cell lists three lengths or more."""
    if column.dtype.base_type() not in (pl.String, pl.List, pl.Array):
        return False
    try:
        cells = in_one_form(column.head(5000), None)
    except pl.exceptions.PolarsError:
        return False
    return bool(cells.str.contains(r"^([\d.]\S*|PT\S+)(; ([\d.]\S*|PT\S+)){2}").any())


@attrs.frozen(eq=False)
class Lengths:
    """What the rows have for service, time away, service and so on, one row after another."""

    counts: Indices
    """How many each row has, which is at least one. A blank counts too."""
    values: Values

    @property
    def firsts(self) -> Indices:
        return np.cumsum(self.counts) - self.counts

    @property
    def places(self) -> Indices:
        """The place of each length in its row, from 0."""
        return np.arange(self.counts.sum()) - np.repeat(self.firsts, self.counts)


def parts_of(column: pl.Series) -> pl.Series:
    """Returns a list of texts for each cell of a column that `in_one_form` gave."""
    return column.cast(pl.String).fill_null("-").str.split(MARK)


def listed_lengths(cells: Cells, name: str, hours: bool) -> Lengths:
    """Returns the lengths in a column that `in_one_form` gave."""
    column = cells.frame[name]
    if column.dtype != pl.String:
        return Lengths(np.ones(len(column), np.intp), cells.values(name, hours))
    texts = column.fill_null("-").str.join(MARK).item().split(MARK)
    counts = column.fill_null("-").str.count_matches(MARK, literal=True) + 1
    frame = without_dashes(pl.Series(name, texts).replace("", None)).to_frame()
    alone = Cells(frame, cells.decimal, None, cells.messages, pins=cells.pins, plain={name})
    return Lengths(counts.to_numpy().astype(np.intp), alone.values(name, hours))


def without_dashes(column: pl.Series) -> pl.Series:
    """Returns the column with a blank for each mark that stands for no length."""
    if column.dtype != pl.String:
        return column
    return pl.select(pl.when(~column.str.contains(NO_LENGTH)).then(column)).to_series()
