"""Reads whole columns as numbers or as times. Importing this imports polars."""

import datetime
import itertools
import math
import re
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
import polars as pl

from waitline.errors import InputError
from waitline.logs.errors import DateOrderError
from waitline.logs.names import is_time
from waitline.logs.values import Values
from waitline.logs.zones import clock_of, to_utc
from waitline.messages import Message, advice
from waitline.time.cells import ORDERS, date_of, offset_of, open_date, read_cell, zone_of
from waitline.time.local_time import offsets_at
from waitline.time.units import UNITS
from waitline.types import Flags, Floats

_MISSING = ["", "na", "n/a", "#n/a", "null", "none", "unknown", "-", "\\n"]
_MOST_EXACT = 100_000  # rows that are kept as fractions
_FLOAT_DIGITS = 15  # a decimal this long survives being a float
_NUMERAL = r"^[-+]?[\d.,' \u00a0\u202f\u2009\u2019]*\d[.,]?([eE][-+]?\d+)?$"
_GROUPS = "[' \u00a0\u202f\u2009\u2019](\\d{3})"
_DECIMAL_OR_THOUSANDS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_ISO = r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:?\d\d)?"
_COMPACT = r"(19|20)\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d(\.0)?"
_ZONED = r"(?i):\d.*(z|[+-]\d|utc|[a-z]t\b)"
_IN_THE_HOUR = r":([0-5]\d):([0-5]\d)(?:[.,](\d{1,9}))?"
_DATE_AND_COLON = r"(^\[?\w+[./-]\w+[./-]\d+|[ ./-]\d{4}):"


@attrs.define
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
    _timed: list[pl.Series] | None = None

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
            return _as_floats(self._with_decimal_points(name))
        return _as_floats(column) if column.dtype.is_numeric() else None

    def values(self, name: str, hours: bool = False) -> Values:
        column = self.frame[name]
        if getattr(column.dtype, "time_zone", None):
            ahead = column.dt.replace_time_zone(None) - column.dt.convert_time_zone(
                "UTC"
            ).dt.replace_time_zone(None)
            self.zones[name] = ahead.dt.total_seconds().cast(pl.Float64).to_numpy()
        if column.dtype.is_temporal():
            return _temporal(column)
        if len(column) and re.fullmatch(_COMPACT, str(column[0])):
            stamps = self.text(name).str.to_datetime("%Y%m%d%H%M%S", time_unit="ms", strict=False)
            if stamps.null_count() == column.null_count():
                return _temporal(stamps)
        if column.dtype.is_integer() and column.cast(pl.Float64).abs().gt(2.0**53).any():
            return _by_digits(column.cast(pl.String)) or self._one_by_one(name, column, hours)
        if column.dtype.is_float() or column.dtype.is_integer():
            return Values(_array(_as_floats(column)))
        if len(column) > _MOST_EXACT:
            quick = self._in_bulk(name, hours)
            if quick:
                return quick
        column = self._with_decimal_points(name)
        numbers = column.cast(pl.Float64, strict=False)
        if numbers.null_count() == column.null_count():
            long = column.str.len_bytes().gt(_FLOAT_DIGITS).any() and numbers.is_finite().all()
            if long and len(column) <= _MOST_EXACT:
                return self._one_by_one(name, column, hours)
            return (_by_digits(column) if long else None) or Values(_array(numbers))
        return self._one_by_one(name, column, hours)

    def in_utc(
        self, name: str, values: Values, after: Floats | None = None
    ) -> tuple[Values, Flags]:
        """Returns the stamps, taking any that state no zone in `timezone`, and those in doubt."""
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
        return self._one_by_one(name, text.str.replace(parts, "$1/$2/$3"), False, order)

    def _in_bulk(self, name: str, hours: bool) -> Values | None:
        """Returns a long column of times that are not plain numbers, if it can be read at once."""
        column = self.frame[name].cast(pl.String)
        first = next((cell for cell in column.head(1000) if cell), "")
        iso = re.fullmatch(_ISO, first)
        if iso:
            zone = {None: "", "Z": "Z"}.get(iso[3], "%z")
            digits = {0: "", 4: ".%3f", 7: ".%6f", 10: ".%9f"}.get(len(iso[2] or ""), "%.f")
            # Fixed decimals, and a zone that all share as mere text, are read ten times as fast.
            for ending in dict.fromkeys([digits + (iso[3] or ""), f"%.f{zone}"]):
                form = f"%Y-%m-%d{iso[1]}%H:%M:%S{ending}"
                read = pl.first().str.to_datetime(form, time_unit="ns", strict=False, cache=False)
                stamps = on_all_cores(column.to_frame(), read).to_series()
                if stamps.null_count() == column.null_count():
                    self._note_zones(name, column, zone_of(first), "%z" in ending)
                    found, exact = _temporal(stamps), read_cell(first, "", hours)
                    first_read = _temporal(stamps.drop_nulls().head(1)).origin
                    return exact and attrs.evolve(
                        found, origin=found.origin + exact[0] - first_read
                    )
        if re.search(_IN_THE_HOUR, first):
            if re.search(_DATE_AND_COLON, first):  # in 05/Mar/2024:13:55:36, 13 is no minute
                column = column.str.replace(_DATE_AND_COLON, "$1 ")
            # The hours are few enough to read one by one.
            parts = column.str.extract_groups(_IN_THE_HOUR).struct.unnest()
            on_the_hour = column.str.replace(_IN_THE_HOUR, ":00:00")
            found = self._one_by_one(name, _without_missing(on_the_hour), hours)
            minutes, seconds, decimals = (part.fill_null("0") for part in parts)
            ticks = (60 * minutes.cast(pl.Int64) + seconds.cast(pl.Int64)) * 10**9
            ticks += decimals.str.pad_end(9, "0").cast(pl.Int64)
            return attrs.evolve(found.plus(Values(ticks.to_numpy() / 1e9)), unread=found.unread)
        unit = re.fullmatch(r"[\d.]+( ?)([a-zµ]+)", first)
        if unit and unit[2] in UNITS:
            numbers = _as_floats(column.str.strip_suffix(unit[1] + unit[2]))
            if numbers is not None and column.str.ends_with(unit[2]).all():
                return Values(_array(numbers), kind="duration").times(UNITS[unit[2]])
        return None

    def _note_zones(self, name: str, column: pl.Series, first: int | None, vary: bool) -> None:
        if vary:
            ends = column.str.extract(r"([+-][\d:]+)$")
            known = {end: offset_of(end) for end in ends.drop_nulls().unique()}
            self.zones[name] = ends.replace_strict(
                known, default=None, return_dtype=pl.Float64
            ).to_numpy()
        elif first is not None:
            self.zones[name] = float(first)

    def _one_by_one(self, name: str, column: pl.Series, hours: bool, order: str = "") -> Values:
        column = column.cast(pl.String)
        distinct = column.drop_nulls().unique(maintain_order=True)
        codes = column.cast(pl.Enum(distinct)).to_physical().cast(pl.Int64)
        places = codes.fill_null(len(distinct)).to_numpy()
        texts = distinct.to_list()
        order = order or self.date_order or self._order(name, texts)
        found = [read_cell(text, order, hours) for text in texts]
        kinds = [cell[1] for cell in found if cell]
        kind = max(dict.fromkeys(kinds), key=kinds.count, default="number")
        seconds = [_seconds(text, cell, kind) for text, cell in zip(texts, found, strict=True)]
        if kind == "stamp" and distinct.str.contains(_ZONED).any():
            zones = np.array([*map(zone_of, texts), None], float)
            if np.isfinite(zones).any():
                self.zones[name] = zones[places]
        unread = np.array([*(s != s for s in seconds), False])[places]
        if len(column) <= _MOST_EXACT:
            return Values(np.array([*seconds, math.nan], object)[places], kind=kind, unread=unread)
        origin = Fraction(0)
        if kind == "stamp":
            origin = Fraction(min((s for s in seconds if s < math.inf), default=0))
        offsets = np.array([*(float(s - origin) for s in seconds), math.nan])
        return Values(offsets[places], origin, kind, unread)

    def instant(self, name: str, text: str) -> tuple[Fraction, str] | None:
        """Returns `text` as it would be read in the column, with 1:30 as hours and minutes."""
        dates = self.text(name, 1000).drop_nulls().to_list() if open_date(text) else []
        return read_cell(text, self.date_order or self._order(name, [text, *dates]), True)

    def _order(self, name: str, texts: list[str]) -> str:
        """Returns the order of day, month and year that fits most of the dates in `texts`."""

        def fitting(dates: set[Any]) -> list[str]:
            counts = {o: sum(date_of(a, b, c, o) is not None for a, b, c in dates) for o in ORDERS}
            return [order for order in ORDERS if counts[order] == max(counts.values())]

        dates = set(filter(None, map(open_date, texts)))
        if not dates:
            return ""
        if len(fitting(dates)) > 1:  # other columns may settle it
            others = self._unfiltered[:, :500].select(
                pl.col(pl.String).head(100_000).str.slice(0, 10).unique().implode()
            )
            cells = (cell for row in others.row(0) for cell in row if cell)
            dates.update(filter(None, (open_date(cell.split(" ")[0]) for cell in cells)))
        orders = fitting(dates)
        if len(orders) > 1:
            shown = next(text for text in texts if open_date(text))
            problem = f"dates such as {shown!r} in {name!r} can be read in more than one order"
            choices = " or ".join(advice("date_order", order) for order in orders)
            raise DateOrderError(f"{problem}; add {choices}", problem)
        self.messages.append(Message("date-order", "note", f"dates are read as {orders[0]}"))
        self.pins["date_order"] = orders[0]
        return orders[0]

    def _with_decimal_points(self, name: str) -> pl.Series:
        """Returns the column with numbers as Python writes them, and blanks for words like NA."""
        column = self.frame[name].cast(pl.String)
        plain = _as_floats(column) is not None
        if plain and not (
            self.decimal == "comma" or column.str.contains(_DECIMAL_OR_THOUSANDS).any()
        ):
            return column
        column = _without_missing(column)
        numeral = column.str.contains(_NUMERAL) & ~column.str.contains(
            r"^\d\d?\.\d\d?\.\d\d(\d\d)?$"
        )
        numerals = column.set(~numeral.fill_null(False), None)
        numerals = numerals.str.replace_all(_GROUPS, "$1")
        mark = self.decimal or self._decimal(name, numerals)
        sign, group = (",", r"\.") if mark == "comma" else (r"\.", ",")
        grouped = numerals.str.contains(rf"^[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+({sign}\d*)?$")
        numerals = numerals.str.replace_all(group, "").zip_with(grouped.fill_null(False), numerals)
        if mark == "comma":
            numerals = numerals.str.replace(",", ".")
        return numerals.fill_null(column)

    def _decimal(self, name: str, numerals: pl.Series) -> str:
        if self._timed is None:
            timed = (c for c in self.frame if c.dtype == pl.String and is_time(c.name))
            self._timed = [c.head(1000).rename("") for c in itertools.islice(timed, 100)]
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


def on_all_cores(frame: pl.DataFrame, expression: pl.Expr) -> pl.DataFrame:
    return frame.lazy().select(expression).collect(engine="streaming")


def _without_missing(column: pl.Series) -> pl.Series:
    """Returns the column with a blank for each word such as NA."""
    return column.set(column.str.to_lowercase().is_in(_MISSING).fill_null(False), None)


def _seconds(text: str, cell: tuple[Fraction, str] | None, kind: str) -> Any:
    """Returns what a cell holds, or NaN if it does not belong in a column of this kind."""
    if text.lower() in ("inf", "infinity", "unlimited"):
        return math.inf
    # A number among times has no known unit, unless it is zero. A date is like no other.
    if cell and (_family(cell[1]) == _family(kind) or (kind != "stamp" and cell[0] == 0)):
        return cell[0]
    return math.nan


def _family(kind: str) -> str:
    return kind if kind in ("number", "stamp") else "duration"


def _as_floats(column: pl.Series) -> pl.Series | None:
    if column.dtype == pl.Float32:  # by way of text, it keeps the decimal that it prints as
        column = column.cast(pl.String)
    numbers = column.cast(pl.Float64, strict=False)
    return numbers if numbers.null_count() == column.null_count() else None


def _array(numbers: pl.Series | None) -> Any:
    assert numbers is not None
    return numbers.to_numpy()


def _temporal(column: pl.Series) -> Values:
    if column.dtype == pl.Date:
        column = column.cast(pl.Datetime("ms"))
    scale = {"ms": 10**3, "us": 10**6}.get(getattr(column.dtype, "time_unit", "ns"), 10**9)
    kind = {pl.Datetime: "stamp", pl.Time: "clock"}.get(column.dtype.base_type(), "duration")
    ticks = column.to_physical()
    first: Any = (ticks.min() or 0) if kind == "stamp" else 0
    return Values((ticks - first).cast(pl.Float64).to_numpy() / scale, Fraction(first, scale), kind)


def _by_digits(column: pl.Series) -> Values | None:
    """Reads long decimals, taking off the least whole part before any digit is lost."""
    parts = column.str.extract_groups(r"^(\d{1,19})(\.\d*)?$").struct.unnest()
    whole = parts.to_series(0).cast(pl.Int64, strict=False)
    first: Any = whole.min()
    if whole.null_count() > column.null_count() or not first:
        return None
    rest = (whole - first).cast(pl.String) + parts.to_series(1).fill_null("")
    return Values(rest.cast(pl.Float64).to_numpy(), Fraction(first))


def resolved(name: str, columns: list[str]) -> str | None:
    """Returns the column that a user means by `name`, in any letter case, or as column2 or c2."""
    if name in columns:
        return name
    loose = [c for c in columns if c.casefold() == " ".join(name.split()).casefold()]
    place = re.fullmatch(r"(?:column|col|c|\$)[ _]?(\d{1,6})", name.lower())
    if not loose and place and 0 < int(place[1]) <= len(columns):
        return columns[int(place[1]) - 1]
    return loose[0] if loose else None
