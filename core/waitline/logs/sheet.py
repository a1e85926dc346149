"""A table whose rows are being checked. Importing this imports polars."""

import functools
import itertools
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NoReturn

import attrs
import numpy as np
import polars as pl

from waitline.errors import InputError, RowError
from waitline.logs.columns import Cells, on_all_cores
from waitline.logs.errors import BadRowError, NoRowsError, PlacedError, as_given
from waitline.logs.expressions import evaluated
from waitline.logs.joined import Joined, faults_in, frame_of, place_in
from waitline.logs.options import Reading
from waitline.logs.table import Table, messages_of
from waitline.logs.zones import zone_named
from waitline.messages import Message, advice, argument
from waitline.types import Flags


@attrs.frozen(eq=False)
class Derived(Table):
    """A table whose rows are worked out from those of another."""

    place: Callable[[int], str] = attrs.field(kw_only=True)
    """Gives the place in the file that each row comes from."""
    pins: Mapping[str, str] = attrs.field(kw_only=True)
    """The options that would say how it was worked out."""


class Sheet:
    """A table without its blank rows and those that are filtered out. Bad rows are marked."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self.messages = messages_of(table)
        """All that has been said of the reading so far, in order."""
        self.unit: Fraction | None = None
        """The seconds in one of the arrivals' numbers, if the times are in seconds."""
        self.second: Fraction | None = None
        self.has_holes = False
        """Whether the filter leaves out rows between those that it keeps."""
        self.table, self._skips = table, reading.skip_bad_rows
        frame = pl.DataFrame([self._plain(c) for c in frame_of(table) if not c.dtype.is_nested()])
        frame = _trimmed(frame)
        frame = frame if reading.missing is None else _blanked(frame, str(reading.missing).strip())
        zone = zone_named(reading.timezone) if reading.timezone else None
        self.cells = Cells(frame, reading.decimal, reading.date_order, self.messages, timezone=zone)
        if table.epoch is not None and table.roles and "arrival" in table.roles:
            self.cells.epochs[table.roles["arrival"]] = table.epoch, zone_named(table.timezone)
        if isinstance(table, Derived):
            self.cells.pins |= table.pins
        self.cells.year = reading.year
        self._rows: Any = None  # in the table, of those that are left
        faults = faults_in(table)
        if faults and not self._skips:
            raise _bad_row(*faults[0])
        self._faults, self._skipped = faults[:1], len(faults)
        self.good = np.ones(frame.height, bool)
        self.headers = 0
        """How often the header comes again, as where files were joined."""
        if frame.height and frame.width:
            if all(column.has_nulls() for column in self.own_columns()):
                filled = (column.is_not_null() for column in self.own_columns())
                self.keep(functools.reduce(operator.or_, filled))
            self._drop_headers()
        if not (self.cells.frame.height and frame.width):
            for said in (said for said in self.messages if said.code == "rows-left-out"):
                raise NoRowsError(f"it has no jobs: {said.text}")
            raise NoRowsError("it has a header but no jobs; add at least one row")

    def own_columns(self) -> list[pl.Series]:
        """Returns the columns, without those that come from the names of files."""
        added = self.table.added if isinstance(self.table, Joined) else ()
        return [column for column in self.cells.frame if column.name not in added]

    def parts(self) -> list[range]:
        """Returns the rows of each file."""
        rows = np.arange(self.cells.frame.height) if self._rows is None else self._rows
        firsts = self.table.firsts if isinstance(self.table, Joined) else [0]
        edges = [*np.searchsorted(rows, firsts).tolist(), len(rows)]
        return [range(*ends) for ends in itertools.pairwise(edges)]

    def note(self, code: str, text: str) -> None:
        """Records how something was read."""
        self.messages.append(Message(code, "note", text))

    def doubt(self, code: str, text: str) -> None:
        """Records a warning for the trace. It is raised only when the trace is used."""
        self.messages.append(Message(code, "warning", text))

    def filter(self, test: str, whole: bool) -> None:
        """Leaves out the rows that fail a test. With `whole`, they are only marked."""
        result = self._tested(test, "where")
        passes = result.fill_null(False)
        blanks = f"{result.null_count():,} row(s) have a blank where it tests, and so do not pass"
        if not passes.any():
            why = f"; {blanks}" if result.has_nulls() else ""
            raise InputError(f"no row passes {as_given('where', test)}{why}")
        self.note("filtered", f"{advice('where')} keeps {passes.sum():,} of {len(passes):,} rows")
        if result.has_nulls():
            cure = 'add "or COLUMN is null" to keep them'
            self.doubt("blanks-filtered", f"{argument('where')}: {blanks}; {cure}")
        kept = passes.arg_true()
        self.has_holes = kept[-1] - kept[0] >= len(kept)
        if whole:
            self.good &= passes.to_numpy()
        else:
            self.keep(passes)

    def _plain(self, column: pl.Series) -> pl.Series:
        if column.dtype == pl.Binary:
            try:
                column = column.cast(pl.String)
            except pl.exceptions.PolarsError:
                column = column.bin.encode("hex")
        if column.dtype in (pl.Categorical, pl.Enum):
            column = column.cast(pl.String)
        if not (column.name.startswith("^") and column.name.endswith("$")):
            return column
        # polars takes such a name for a pattern.
        self.note("layout", f"the column {column.name!r} is named '{column.name}_'")
        return column.rename(f"{column.name}_")

    def test(self, text: str, option: str) -> pl.Series:
        return self._tested(text, option).fill_null(False)

    def _tested(self, text: str, option: str) -> pl.Series:
        result = evaluated(text, self.cells, option)
        if result.dtype != pl.Boolean:
            raise InputError(f"{argument(option)} must be a test, such as size > 0, not {text!r}")
        return result

    def refuse(self, bad: Flags, problem: Any) -> None:
        """Stops at the first `bad` row, or else marks them all. `problem` describes a row."""
        bad = bad & self.good
        if not bad.any():
            return
        row = int(np.argmax(bad))
        if not self._skips:
            raise _bad_row(self.place(row), problem(row))
        self._faults.append((self.place(row), problem(row)))
        self._skipped += int(bad.sum())
        self.good &= ~bad

    def close(self) -> Any:
        """Returns the rows to use, once all have been checked."""
        if self._skipped:
            firsts = "; ".join(f"{place}: {what.partition(';')[0]}" for place, what in self._faults)
            if not self.good.any():
                raise InputError(f"every row is bad, as at {firsts}")
            self.note("bad-rows", f"skipped {self._skipped:,} bad row(s), as at {firsts}")
        return slice(None) if self.good.all() else np.flatnonzero(self.good)

    def blame(self, error: RowError) -> NoReturn:
        row = int(np.flatnonzero(self.good)[error.row])
        raise PlacedError(f"{self.place(row)}: {error.problem}") from None

    def place(self, row: int) -> str:
        row = row if self._rows is None else int(self._rows[row])
        if isinstance(self.table, Derived):
            return self.table.place(row)
        return place_in(self.table, row)

    def keep(self, rows: pl.Series) -> None:
        if not rows.all():
            places = np.flatnonzero(rows.to_numpy())
            self._rows = places if self._rows is None else self._rows[places]
            self.cells.frame, self.good = self.cells.frame.filter(rows), self.good[places]

    def _drop_headers(self) -> None:
        columns = self.own_columns()
        if all(c.dtype == pl.String for c in columns) and (columns[0] == columns[0].name).any():
            again = functools.reduce(operator.and_, (c.eq_missing(c.name) for c in columns))
            self.headers = int(again.sum())
            if self.headers:
                self.note("text-left-out", f"passed over {self.headers:,} repeat(s) of the header")
            self.keep(~again)


def _bad_row(place: str, fault: str) -> BadRowError:
    problem = f"{place}: {fault}"
    return BadRowError(f"{problem}, or add {advice('skip_bad_rows', True)}", problem)


def _trimmed(frame: pl.DataFrame) -> pl.DataFrame:
    """Returns the frame without stray spaces or empty texts. A column with none is not copied."""
    texts = pl.col(pl.String)
    sizes, trimmed_sizes = texts.str.len_bytes(), texts.str.strip_chars().str.len_bytes()
    untidy = on_all_cores(frame, ((trimmed_sizes != sizes) | (sizes == 0)).any())
    changes = [pl.nth(frame.get_column_index(c.name)) for c in untidy if c.item()]
    changed = frame.lazy().with_columns(c.str.strip_chars().replace("", None) for c in changes)
    return changed.collect(engine="streaming")


def _blanked(frame: pl.DataFrame, mark: str) -> pl.DataFrame:
    number = pl.Series([mark]).cast(pl.Float64, strict=False).item()

    def is_mark(column: pl.Series) -> pl.Series:
        if number is not None and column.dtype.is_numeric():
            return pl.Series(column.cast(pl.Float64).eq_missing(number))
        return pl.Series(column.eq_missing(mark) if column.dtype == pl.String else column.is_null())

    return frame.select(pl.when(~is_mark(column)).then(column) for column in frame.get_columns())
