"""Reads columns of stamps that are written as text. Importing this imports polars."""

import datetime
import functools
import math
import re
from collections.abc import Iterable
from fractions import Fraction

import attrs
import numpy as np
import polars as pl

from waitline.logs.bulk import BILLION, on_all_cores, sample_of, stamps_of, temporal
from waitline.logs.errors import DateOrderError
from waitline.logs.named_zones import ZoneNames
from waitline.logs.numerals import MISSING
from waitline.logs.stamp_parts import Parts, parts_of
from waitline.logs.values import Values
from waitline.logs.years import Years
from waitline.messages import Message, advice
from waitline.time.cells import offset_of, read_cell, zone_of
from waitline.time.stamps import ORDERS, Stamp, fraction_of, stamp_in
from waitline.types import Floats

ENDLESS = ("inf", "infinity", "unlimited")

_SAMPLED = 40  # rows
_ISO = r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:?\d\d)?"
_NANOSECOND_YEARS = "1900", "2190"  # polars counts these, and the time between, without overflow


def holds_stamps(column: pl.Series) -> bool:
    """Returns whether most of a text column's cells, blanks aside, have the form of a stamp."""
    texts = [text for text in sample_of(column, _SAMPLED) if text.lower() not in MISSING]
    return 2 * sum(stamp_in(text) is not None for text in texts) > len(texts)


@attrs.define(slots=False)
class StampReader:
    """Reads the stamps of one table, which agree on their order of dates, year and zone."""

    table: pl.DataFrame
    """All of its rows, whatever a filter keeps."""
    date_order: str | None
    timezone: datetime.tzinfo | None
    year: int | None
    messages: list[Message]
    pins: dict[str, str]

    @functools.cached_property
    def zone_names(self) -> ZoneNames:
        return ZoneNames(self.timezone, self._is_mentioned, self.messages)

    @functools.cached_property
    def years(self) -> Years:
        return Years(self.year, bool(self.timezone), self._is_mentioned, self.messages)

    def read(
        self, column: pl.Series, exact: bool, order: str = ""
    ) -> tuple[Values, Floats | float | None]:
        """Returns the stamps, in UTC where they state a zone, and any offsets that they state."""
        example = next((text for text in sample_of(column, _SAMPLED) if stamp_in(text)), "")
        quick = None if exact else _in_iso_form(column, example)
        if quick:
            self.zone_names.stated[column.name] = set() if quick[1] is None else {"an offset"}
            return quick
        parts = parts_of(column, example)
        order = order or self.date_order or self._order(parts.stamps, column)
        wall = self._on_the_wall(column.name, parts, order)
        offsets = self.zone_names.offsets(column.name, parts, wall)
        is_blank = np.array([*(text.lower() in MISSING for text in parts.texts), True])
        unread = np.isnan(wall) & ~is_blank[parts.places]
        decimals = [stamp.decimals if stamp else "" for stamp in (*parts.stamps, None)]
        nanos = np.array([int(digits[:9].ljust(9, "0")) for digits in decimals])
        seconds = wall if offsets is None else wall - np.nan_to_num(offsets)
        values = stamps_of(seconds, parts.nanos + nanos[parts.places], unread, exact)
        if exact and any(digits[9:].strip("0") for digits in decimals):
            finer = np.array([fraction_of(digits[9:]) / BILLION for digits in decimals])
            values = attrs.evolve(values.plus(Values(finer[parts.places])), unread=unread)
        return values, offsets

    def instant(self, text: str, column: pl.Series) -> tuple[Fraction, str] | None:
        """Returns `text` as it would be read among the cells of a column."""
        stamp = stamp_in(text)
        if stamp and not stamp.has_year:
            wall = stamp.on_the_wall("", self.years.year_of(stamp))
            return None if wall is None else (wall - (zone_of(text) or 0), "stamp")
        order = self.date_order
        if stamp and stamp.is_open and not order:
            others = map(stamp_in, column.drop_nulls())
            order = self._order([stamp, *others], pl.Series(column.name, [text]))
        return read_cell(text, order or "", True)

    def _on_the_wall(self, name: str, parts: Parts, order: str) -> Floats:
        """Returns the whole seconds that each row's own clock shows, or NaN if it is no stamp."""
        stamps = [*parts.stamps, None]
        days = np.array([stamp and stamp.day(order) for stamp in stamps], float)
        days[:-1][[text.lower() in ENDLESS for text in parts.texts]] = math.inf
        days = days[parts.places]
        if np.isnan(days).all():
            days = self.years.days_of(name, parts)
        times = np.array([(stamp and stamp.time) or 0 for stamp in stamps], float)
        return np.asarray(days + times[parts.places] + parts.seconds)

    def _order(self, stamps: Iterable[Stamp | None], column: pl.Series) -> str:
        """Returns the order of day, month and year that fits most of the dates."""
        dates = _open_dates(stamps)
        if not dates:
            return ""
        if len(_fitting(dates)) > 1:  # other columns may settle it
            others = self.table[:, :500].select(
                pl.col(pl.String)
                .head(100_000)
                .str.extract(r"^(\d\d?[-/]\d\d?[-/]\d+)")
                .unique()
                .implode()
            )
            dates |= _open_dates(stamp_in(cell) for row in others.row(0) for cell in row if cell)
        orders = _fitting(dates)
        if len(orders) > 1:
            shown = next(text for text in column if text and _open_dates([stamp_in(text)]))
            problem = (
                f"dates such as {shown!r} in {column.name!r} can be read in more than one order"
            )
            choices = " or ".join(advice("date_order", order) for order in orders)
            raise DateOrderError(f"{problem}; add {choices}", problem)
        self.messages.append(Message("date-order", "note", f"dates are read as {orders[0]}"))
        self.pins["date_order"] = orders[0]
        return orders[0]

    def _is_mentioned(self, pattern: str) -> bool:
        """Returns whether any of the table's stamps holds a pattern, in any letter case."""
        texts = (column for column in self.table[:, :500] if column.dtype == pl.String)
        return any(holds_stamps(c) and c.str.contains(f"(?i){pattern}").any() for c in texts)


def _open_dates(stamps: Iterable[Stamp | None]) -> set[Stamp]:
    return {Stamp(stamp.fields) for stamp in stamps if stamp and stamp.is_open}


def _fitting(dates: set[Stamp]) -> list[str]:
    counts = {order: sum(date.day(order) is not None for date in dates) for order in ORDERS}
    return [order for order in ORDERS if counts[order] == max(counts.values())]


def _in_iso_form(column: pl.Series, example: str) -> tuple[Values, Floats | float | None] | None:
    """Reads the commonest form by polars' own parser, if every row has it."""
    iso = re.fullmatch(_ISO, example)
    if not iso:
        return None
    least, most = column.to_frame().select(a=pl.first().min(), b=pl.first().max()).row(0)
    if not _NANOSECOND_YEARS[0] < least <= most < _NANOSECOND_YEARS[1]:
        return None
    zone = {None: "", "Z": "Z"}.get(iso[3], "%z")
    digits = {0: "", 4: ".%3f", 7: ".%6f", 10: ".%9f"}.get(len(iso[2] or ""), "%.f")
    # Fixed decimals, and a zone that all share as mere text, are read ten times as fast.
    for ending in dict.fromkeys([digits + (iso[3] or ""), f"%.f{zone}"]):
        form = f"%Y-%m-%d{iso[1]}%H:%M:%S{ending}"
        read = pl.first().str.to_datetime(form, time_unit="ns", strict=False, cache=False)
        stamps = on_all_cores(column.to_frame(), read).to_series()
        if stamps.null_count() > column.null_count():
            continue
        found, ahead = temporal(stamps), zone_of(example)
        if "%z" in ending:
            return found, _offsets_at_the_end(column)
        found = attrs.evolve(found, origin=found.origin - (ahead or 0))
        return found, None if ahead is None else float(ahead)
    return None


def _offsets_at_the_end(column: pl.Series) -> Floats:
    ends = column.str.extract(r"([+-][\d:]+)$")
    known = {end: offset_of(end) for end in ends.drop_nulls().unique()}
    return ends.replace_strict(known, default=None, return_dtype=pl.Float64).to_numpy()
