"""Some rows of a table, in which to look for events. Importing this imports polars."""

import numpy as np
import polars as pl

from waitline.errors import InputError
from waitline.logs.columns import Cells
from waitline.logs.events.columns import (
    Layout,
    across_midnight,
    keys_in,
    kinds_in,
    with_its_date,
)
from waitline.logs.events.evidence import Order, order_of
from waitline.logs.events.kinds import Kinds
from waitline.logs.events.words import names_ids, names_instants
from waitline.logs.options import Reading
from waitline.logs.survey import is_date
from waitline.logs.values import Values

ROWS = 2000
_MOST_KINDS = 300
_UNITS = (1, 1e-6, 1e-3, 1e3, 60, 3600)  # of a length, in those of the instants


def tidied(frame: pl.DataFrame) -> pl.DataFrame:
    """Returns the columns that could matter, without stray spaces."""
    columns = []
    for column in frame.get_columns()[:200]:
        if column.name.startswith("^"):  # polars may take it for a pattern
            continue
        if column.dtype in (pl.String, pl.Categorical, pl.Enum):
            columns.append(column.cast(pl.String).str.strip_chars().replace("", None))
        elif column.dtype.is_numeric() or column.dtype.is_temporal():
            columns.append(column)
    return pl.DataFrame(columns)


def spread_over(frame: pl.DataFrame) -> pl.DataFrame:
    """Returns rows from all parts of a table, at steps that keep to no pattern of its own."""
    if frame.height <= ROWS:
        return frame
    return frame[np.unique(np.random.default_rng(0).integers(frame.height, size=ROWS))]


def whole_ids(frame: pl.DataFrame, name: str) -> pl.DataFrame:
    """Returns all the rows of some ids, wherever they stand."""
    some = spread_over(frame)[name].drop_nulls()
    counts = some.rename("id").value_counts(name="rows").sort("rows", "id")
    # An id such as NONE would crowd out the others.
    usual = counts.filter(pl.col("rows") <= 10 * pl.col("rows").median())["id"]
    chosen = usual.gather_every(len(usual) // 200 + 1)
    return frame[frame[name].is_in(chosen.implode()).arg_true().head(2 * ROWS)]


class Sample:
    """Rows whose columns are read as times only when that is wanted, and then only once."""

    def __init__(self, frame: pl.DataFrame, reading: Reading) -> None:
        self.frame, self._reading = tidied(frame), reading
        self.cells = Cells(self.frame, None, None, [])
        self._times: dict[str, Values | None] = {}

    def times(self, name: str) -> Values | None:
        """Returns a column as times, if most of its rows have one."""
        if name not in self._times:
            self._times[name] = self._read(name)
        return self._times[name]

    def _read(self, name: str) -> Values | None:
        if self.cells.text(name, 200).str.contains(r"^\W*\d|\d:\d\d").sum() < min(
            100, self.frame.height / 2
        ):
            return None
        reading = self._reading
        frame = with_its_date(self.cells, name, reading.date).to_frame()
        # What is ambiguous here is asked about when the whole column is read.
        for decimal, order in ((None, None), ("comma", "dmy")):
            cells = Cells(frame, reading.decimal or decimal, reading.date_order or order, [])
            try:
                values = cells.values(name, reading.pairs != "m:ss")
            except InputError:
                continue
            return values if np.isfinite(values.floats).mean() >= 0.5 else None
        return None

    def instants(self, ids: str, event: str) -> list[str]:
        """Returns the columns that could tell when each event happened, of the surest kind."""
        found: dict[tuple[bool, bool, bool], list[str]] = {}
        for name, values in self.changing_times(ids).items():
            is_dated = values.kind in ("stamp", "clock", "pair") or np.nanmin(values.floats) > 1e9
            sureness = not is_date(self.frame[name]), names_instants(name), bool(is_dated)
            if name != event:
                found.setdefault(sureness, []).append(name)
        return found[max(found)] if found else []

    def changing_times(self, ids: str) -> dict[str, Values]:
        """Returns the columns of times that differ among the rows of an id."""
        keys = keys_in(self.frame, [ids])
        rows = np.flatnonzero(keys >= 0)
        found = {}
        for column in self.frame[:, :60]:
            name, is_named = column.name, names_instants(column.name)
            if names_ids(name) and not is_named:
                continue
            if column[rows].ne_missing(column[keys[rows]]).any():
                values = self.times(name)
                if values is not None and (is_named or not _counts_rows(values)):
                    found[name] = values
        return found

    def order(self, layout: Layout) -> Order:
        """Returns what the rows show of the order of the events."""
        keys, values = keys_in(self.frame, layout.ids), self.times(layout.time)
        labels, kinds = kinds_in(self.cells, layout.event)
        if values is None or len(labels) > _MOST_KINDS:
            return Order([], False, 0.0, 0.0, 0, 0, 0, 0)
        times = values.floats
        if values.kind in ("clock", "pair"):
            times = across_midnight(times, keys)
        return order_of(keys, labels, kinds, times)

    def is_sparse(self, name: str) -> bool:
        """Returns whether a column is blank or zero in many rows."""
        return 3 * self.cells.text(name).str.contains("[1-9]").sum() <= 2 * self.frame.height

    def belongs_to_rows(self, name: str, ids: tuple[str, ...]) -> bool:
        """Returns whether a column has values of its own in the several rows of an id."""
        keys = pl.Series("key", keys_in(self.frame, ids))
        pairs = pl.DataFrame([keys, self.cells.text(name).alias("value")]).filter(keys >= 0)
        filled = pairs.filter(pl.col("value").str.contains("[1-9]"))
        return filled.n_unique() > 1.2 * filled["key"].n_unique()

    def spans_events(self, name: str, layout: Layout, first: str, last: str) -> bool:
        """Returns whether a length that varies is the time between two of each id's events."""
        lengths, instants = self.times(name), self.times(layout.time)
        if lengths is None or instants is None:
            return False
        keys = keys_in(self.frame, layout.ids)
        kinds = Kinds(*kinds_in(self.cells, layout.event), keys, instants.floats)
        spans = kinds.first_times([last]) - kinds.first_times([first])
        is_whole = (spans > 0) & (lengths.floats > 0)
        spans, stated = spans[is_whole], lengths.floats[is_whole]
        if len(np.unique(stated)) < 2:
            return False
        misses = (np.abs(stated * unit - spans) / spans for unit in _UNITS)
        return any((miss < 0.05).mean() >= 0.8 for miss in misses)


def _counts_rows(values: Values) -> bool:
    steps = np.diff(values.floats)
    return values.kind == "number" and bool((steps == 1).mean() > 0.95)
