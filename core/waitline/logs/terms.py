"""Says why an expression has no value in a row. Importing this imports polars."""

import functools

import polars as pl

from waitline.logs.expressions import columns_in, no_time
from waitline.logs.sheet import Sheet
from waitline.types import Flags


def refuse_text_in_terms(sheet: Sheet, name: str, blank: Flags) -> None:
    """Refuses the `blank` rows of a worked-out column, where one of its terms is no time."""
    if not (name.startswith("= ") and blank.any()):
        return
    cells = sheet.cells
    for term in columns_in(name.removeprefix("= "), cells.frame.columns):
        column = cells.frame[term]
        unread = cells.values(term).unread if column.dtype == pl.String else None
        if unread is not None and unread.mean() < 0.5:  # more would be a label that is tested
            sheet.refuse(blank & unread, functools.partial(no_time, column))
