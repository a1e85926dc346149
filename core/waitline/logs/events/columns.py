"""The ids, kinds and times of a log's events, as arrays. Importing this imports polars."""

import csv
import io
from collections.abc import Sequence

import attrs
import numpy as np
import polars as pl

from waitline.errors import InputError, unknown
from waitline.logs.columns import Cells, resolved
from waitline.logs.survey import is_date
from waitline.messages import argument
from waitline.time.local_time import DAY
from waitline.types import Column, Floats

# Asterisk gives the last two to the events of its agents.
_NO_ID = ["NONE", "None", "NULL", "null", "\\N", "NA", "N/A", "-", "MANAGER", "REALTIME"]


@attrs.frozen
class Layout:
    """The columns that make a table a log of events."""

    ids: tuple[str, ...]
    event: str
    time: str


def column_named(text: str, names: list[str], option: str) -> str:
    """Returns the column that an option names."""
    found = resolved(str(text).strip(), names)
    if not found:
        raise InputError(f"{argument(option)}: {unknown('column', str(text), names)}")
    return found


def items_in(text: str, known: list[str]) -> list[str]:
    """Returns what an option lists with commas. One that is known may hold a comma itself."""
    if resolved(text, known):
        return [text]
    return [item.strip() for item in next(csv.reader([text], skipinitialspace=True), [])]


def as_list(items: Sequence[str]) -> str:
    """Returns the text in which `items_in` finds these."""
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(items)
    return items[0] if len(items) == 1 else text.getvalue()


def kinds_in(cells: Cells, name: str) -> tuple[list[str], Column]:
    """Returns the kinds of event, and each row's place among them. A blank is a kind too."""
    column = cells.text(name).fill_null("")
    labels = column.unique(maintain_order=True)
    return labels.to_list(), column.cast(pl.Enum(labels)).to_physical().to_numpy().astype(np.int32)


def keys_in(frame: pl.DataFrame, ids: Sequence[str]) -> Column:
    """Returns a number for each row that those of one id share, and -1 where there is no id."""
    first = frame[ids[0]]
    missing = first.is_null()
    if first.dtype == pl.String:
        missing = missing | first.is_in(_NO_ID).fill_null(True)
    keyed = pl.DataFrame([frame[name].alias(str(i)) for i, name in enumerate(ids)])
    first_row = pl.col("index").first().over(keyed.columns)
    keys = keyed.with_row_index().select(first_row).to_series().to_numpy().astype(np.int64)
    return np.where(missing.to_numpy(), -1, keys)


def with_its_date(cells: Cells, name: str, date: str | None) -> pl.Series:
    """Returns a column of instants. Times of day are joined to the column of dates, if any."""
    column = cells.frame[name]
    head = cells.text(name, 100).drop_nulls()
    if not (len(head) and head.str.contains(r"(?i)^\d\d?:\d\d[\d:.,]* ?([ap]m)?$").all()):
        return column
    if date is None:
        dated = [other for other in cells.frame[:100, :50] if other.name != name and is_date(other)]
        date = dated[0].name if dated else None
    if date not in cells.frame.columns:
        return column
    day = cells.text(date).str.replace(r"[ T]00:00:00(\.0+)?$", "")
    day = day.str.replace(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", "$1-$2-$3")
    return (day + " " + cells.text(name)).alias(name)


def across_midnight(times: Floats, keys: Column) -> Floats:
    """Returns times of day such that each is within twelve hours of its id's row before it."""
    order = np.argsort(keys, kind="stable")
    turns = np.nan_to_num(np.rint(-np.diff(times[order], prepend=times[order[0]]) / DAY))
    days = np.empty(len(times))
    days[order] = np.cumsum(turns)
    days -= days[np.maximum(keys, 0)]
    return np.asarray(times + DAY * days)
