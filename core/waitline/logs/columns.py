"""Reads whole columns as numbers or as times. Importing this imports polars."""

import datetime
import functools
import math
import re
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
import polars as pl

from waitline.logs.bulk import BILLION, distinct_in, on_all_cores, temporal
from waitline.logs.compact import compact_form, compact_stamps, doubts_of_digits
from waitline.logs.numerals import Numerals, as_floats, by_digits, without_missing
from waitline.logs.stamp_columns import ENDLESS, StampReader, holds_stamps
from waitline.logs.values import Values
from waitline.logs.zones import clock_of, to_utc
from waitline.messages import Message, advice
from waitline.time.cells import read_cell
from waitline.time.local_time import offsets_at
from waitline.time.units import UNITS
from waitline.types import Flags, Floats

__all__ = ["Cells", "on_all_cores", "resolved"]

_MOST_EXACT = 100_000  # rows that are kept as fractions
_MANY = 1000  # rows, from which times of day are worth reading at once
_FLOAT_DIGITS = 15  # a decimal this long survives being a float
_IN_THE_HOUR = r":([0-5]\d):([0-5]\d)(?:[.,](\d{1,9}))?"
_SHORT_CLOCK = r"^\d{1,3}:[0-5]\d:[0-5]\d(\.\d{1,7})?( ?[AaPp][Mm])?$"


@attrs.define(slots=False)
class Cells:
    """The columns of one table, which agree on how numbers and dates are written."""

    frame: pl.DataFrame
    decimal: str | None
    date_order: str | None
    messages: list[Message]
    """The list to which notes on how the cells are read are added."""
    _unfiltered: pl.DataFrame = attrs.Factory(lambda self: self.frame, takes_self=True)
    units: dict[str, Fraction] = attrs.Factory(dict)
    """The unit, in seconds, of each column that is worked out from others whose unit is known."""
    timezone: datetime.tzinfo | None = None
    zones: dict[str, Floats | float] = attrs.Factory(dict)
    """The offsets from UTC of each column read so far that states any; NaN in a row with none."""
    pins: dict[str, str] = attrs.Factory(dict)
    """The options that would say what has been found out."""
    epochs: dict[str, tuple[int, datetime.tzinfo]] = attrs.Factory(dict)
    """Time 0 in seconds from 1970, and the zone, of each column of seconds that its file dates."""
    year: int | None = None
    """The year in which stamps that state none begin."""
    plain: set[str] = attrs.Factory(set)
    """The columns whose digits an option says are numbers, however like a date they look."""

    @functools.cached_property
    def stamps(self) -> StampReader:
        return StampReader(
            self._unfiltered, self.date_order, self.timezone, self.year, self.messages, self.pins
        )

    @functools.cached_property
    def _numerals(self) -> Numerals:
        return Numerals(lambda: self.frame, self.decimal, self.messages, self.pins)

    def text(self, name: str, most: int | None = None) -> pl.Series:
        column = self.frame[name][:most]
        if column.dtype == pl.Duration:
            return column.dt.to_string("iso")
        if column.dtype.is_float():
            return column.cast(pl.String).str.strip_suffix(".0")
        return column.cast(pl.String)

    def dated(self, name: str) -> "Cells":
        """Returns cells in which the column has dates, if its file tells when time 0 was."""
        seconds = self.numbers(name) if name in self.epochs else None
        if seconds is None:
            return self
        epoch, zone = self.epochs[name]
        micros = ((seconds + epoch) * 1e6).cast(pl.Int64, strict=False)
        frame = micros.cast(pl.Datetime("us", "UTC")).to_frame()
        return Cells(frame, None, self.date_order, self.messages, timezone=self.timezone or zone)

    def numbers(self, name: str) -> pl.Series | None:
        """Returns the column as floats, if each of its cells is a number or is blank."""
        column = self.frame[name]
        if column.dtype == pl.String:
            return as_floats(self._numerals.with_decimal_points(column))
        return as_floats(column) if column.dtype.is_numeric() else None

    def values(self, name: str, hours: bool = False) -> Values:
        column = self.frame[name]
        if getattr(column.dtype, "time_zone", None):
            ahead = column.dt.replace_time_zone(None) - column.dt.convert_time_zone(
                "UTC"
            ).dt.replace_time_zone(None)
            self.zones[name] = ahead.dt.total_seconds().cast(pl.Float64).to_numpy()
        if column.dtype.is_temporal():
            return temporal(column)
        form = None if name in self.plain else compact_form(column, self.date_order)
        if form:
            return compact_stamps(column, form, len(column) <= _MOST_EXACT, self.messages)
        if name not in self.plain:
            self.messages.extend(doubts_of_digits(column))
        if column.dtype.is_integer() and column.cast(pl.Float64).abs().gt(2.0**53).any():
            return by_digits(column.cast(pl.String)) or self._one_by_one(column, hours)
        if column.dtype.is_float() or column.dtype.is_integer():
            return Values(_array(as_floats(column)))
        column = column.cast(pl.String)
        if holds_stamps(column):
            return self._stamps_in(column)
        quick = self._in_bulk(column, hours)
        if quick:
            return quick
        column = self._numerals.with_decimal_points(column)
        numbers = column.cast(pl.Float64, strict=False)
        if numbers.null_count() == column.null_count():
            long = column.str.len_bytes().gt(_FLOAT_DIGITS).any() and numbers.is_finite().all()
            if long and len(column) <= _MOST_EXACT:
                return self._one_by_one(column, hours)
            return (by_digits(column) if long else None) or Values(_array(numbers))
        return self._one_by_one(column, hours)

    def in_utc(
        self, name: str, values: Values, after: Floats | None = None
    ) -> tuple[Values, Flags]:
        """Returns the stamps, taking any that state no zone in `timezone`, and those in doubt."""
        self.stamps.zone_names.require_one_clock(name)
        naive = np.broadcast_to(np.isnan(self.zones.get(name, math.nan)), len(values.data))
        if not (self.timezone and values.kind == "stamp" and naive.any()):
            return values, np.zeros(1, bool)
        moves, doubtful = to_utc(self.timezone, np.where(naive, values.floats, math.nan), after)
        return values.moved(moves * naive), doubtful

    def on_the_wall(self, name: str, values: Values) -> Floats:
        """Returns the column's stamps as the log's own clock shows them."""
        stated, times = self.zones.get(name, math.nan), values.floats
        if self.timezone and np.isfinite(stated).any():
            clock = clock_of(self.timezone, np.nanmin(times), np.nanmax(times))
            stated = stated * 0 + offsets_at(clock, times)
        return np.asarray(times + np.nan_to_num(stated))

    def dates(self, name: str) -> Values | None:
        """Returns the column as days, if it holds them, even as 240305 or 20240305."""
        text = self.text(name)
        if not text.str.contains(r"^(\d{6}|\d{8})$").all():
            found = self.values(name)
            return found if found.kind == "stamp" else None
        order = self.date_order or "ymd"
        said = f"dates in {name!r} are read as {order}; {advice('date_order')} says otherwise"
        self.messages.append(Message("date-order", "note", said))
        parts = r"^(\d{2}|\d{4})(\d\d)(\d\d)$" if order == "ymd" else r"^(\d\d)(\d\d)(\d+)$"
        return self._stamps_in(text.str.replace(parts, "$1/$2/$3"), order)

    def instant(self, name: str, text: str) -> tuple[Fraction, str] | None:
        """Returns `text` as it would be read in the column, with 1:30 as hours and minutes."""
        alone = pl.Series(name, [text])
        is_compact = text.isdecimal() and name not in self.plain
        form = compact_form(self.frame[name], self.date_order) if is_compact else None
        if form and (len(text) == form.digits or len(text) == 8):
            found = compact_stamps(alone.str.pad_end(form.digits, "0"), form, True, [])
            return None if found.unread[0] else (found.data[0], "stamp")
        return self.stamps.instant(text, self.text(name, 1000))

    def _stamps_in(self, column: pl.Series, order: str = "") -> Values:
        values, offsets = self.stamps.read(column, len(column) <= _MOST_EXACT, order)
        if offsets is not None:
            self.zones[column.name] = offsets
        return values

    def _in_bulk(self, column: pl.Series, hours: bool) -> Values | None:
        """Returns a long column of lengths or times of day, if it can be read at once."""
        is_long = len(column) > _MOST_EXACT
        first = next((cell for cell in column.head(1000) if cell), "")
        if re.search(_IN_THE_HOUR, first) and (
            is_long or (len(column) > _MANY and column.str.contains(_SHORT_CLOCK).all())
        ):
            # The hours are few enough to read one by one.
            parts = column.str.extract_groups(_IN_THE_HOUR).struct.unnest()
            on_the_hour = without_missing(column.str.replace(_IN_THE_HOUR, ":00:00"))
            found = self._one_by_one(on_the_hour, hours, exact=False)
            minutes, seconds, decimals = (part.fill_null("0") for part in parts)
            ticks = (60 * minutes.cast(pl.Int64) + seconds.cast(pl.Int64)) * BILLION
            ticks += decimals.str.pad_end(9, "0").cast(pl.Int64)
            return attrs.evolve(found.plus(Values(ticks.to_numpy() / 1e9)), unread=found.unread)
        unit = re.fullmatch(r"[\d.]+( ?)([a-zµ]+)", first)
        if is_long and unit and unit[2] in UNITS:
            numbers = as_floats(column.str.strip_suffix(unit[1] + unit[2]))
            if numbers is not None and column.str.ends_with(unit[2]).all():
                return Values(_array(numbers), kind="duration").times(UNITS[unit[2]])
        return None

    def _one_by_one(self, column: pl.Series, hours: bool, exact: bool = True) -> Values:
        column = column.cast(pl.String)
        texts, places = distinct_in(column)
        found = [read_cell(text, self.date_order or "dmy", hours) for text in texts]
        kinds = [cell[1] for cell in found if cell]
        kind = max(dict.fromkeys(kinds), key=kinds.count, default="number")
        if kind == "stamp":
            return self._stamps_in(column)
        seconds = [_seconds(text, cell, kind) for text, cell in zip(texts, found, strict=True)]
        unread = np.array([*(s != s for s in seconds), False])[places]
        holder = object if exact and len(column) <= _MOST_EXACT else float
        return Values(np.array([*seconds, math.nan], holder)[places], kind=kind, unread=unread)


def _seconds(text: str, cell: tuple[Fraction, str] | None, kind: str) -> Any:
    """Returns what a cell holds, or NaN if it does not belong in a column of this kind."""
    if text.lower() in ENDLESS:
        return math.inf
    # A number among times has no known unit, unless it is zero.
    if cell and (_family(cell[1]) == _family(kind) or cell[0] == 0):
        return cell[0]
    return math.nan


def _family(kind: str) -> str:
    return kind if kind in ("number", "stamp") else "duration"


def _array(numbers: pl.Series | None) -> Any:
    assert numbers is not None
    return numbers.to_numpy()


def resolved(name: str, columns: list[str]) -> str | None:
    """Returns the column that a user means by `name`, in any letter case, or as column2 or c2."""
    if name in columns:
        return name
    loose = [c for c in columns if c.casefold() == " ".join(name.split()).casefold()]
    place = re.fullmatch(r"(?:column|col|c|\$)[ _]?(\d{1,6})", name.lower())
    if not loose and place and 0 < int(place[1]) <= len(columns):
        return columns[int(place[1]) - 1]
    return loose[0] if loose else None
