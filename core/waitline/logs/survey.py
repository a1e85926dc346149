"""What each column holds, whatever it is called. Importing this imports polars."""

import contextlib
import functools
import math
import re
from collections.abc import Iterator

import attrs
import numpy as np
import polars as pl

from waitline.errors import InputError
from waitline.logs.columns import Cells
from waitline.logs.names import may_be_an_instant, pairs_of, squeezed, unit_in_name
from waitline.logs.values import Values
from waitline.time.cells import read_in_any_order
from waitline.time.local_time import DAY, HOUR
from waitline.time.stamps import ORDERS, stamp_in
from waitline.types import Floats

MOST_COLUMNS = 200
"""Those beyond these are found only by their names."""

_HEAD = 150  # rows
_BLOCKS = 10  # further stretches of rows, spread over the log
_BLOCK = 25  # rows
_LIKE_A_TIME = r"^\W*\d|^P\w*\d|\d:\d|\d{4}|\d{9}\)"
_MOSTLY = 0.8


@attrs.frozen(eq=False)
class Profile:
    """One column in a sample of rows, which is the same for each column."""

    name: str
    kind: str
    """That of its `Values`; or "date", "words", "blank", or "other" for digits that are no time."""
    values: Floats
    """NaN stands for a blank. A time such as 1:30 is taken as hours and minutes."""
    has_am_or_pm: bool = False

    @functools.cached_property
    def known(self) -> Floats:
        return self.values[np.isfinite(self.values)]

    @property
    def has_digits(self) -> bool:
        return self.kind not in ("words", "blank")

    @property
    def is_whole(self) -> bool:
        """Whether it holds whole numbers, none of them negative."""
        return self.kind == "number" and bool(((self.known >= 0) & (self.known % 1 == 0)).all())

    @property
    def is_flag(self) -> bool:
        return self.kind == "number" and set(self.known.tolist()) == {0, 1}

    @property
    def varies(self) -> bool:
        return len(self.known) > 1 and bool(np.ptp(self.known) > 0)

    @property
    def numbers_the_rows(self) -> bool:
        return self.is_whole and self.varies and bool((np.diff(self._head) == 1).all())

    @property
    def only_rises(self) -> bool:
        return self.varies and bool((np.diff(self.known) >= 0).all())

    @property
    def is_in_order(self) -> bool:
        """Whether it mostly rises down the rows, or mostly falls."""
        steps = np.diff(self._head)
        return not len(steps) or bool(max((steps >= 0).mean(), (steps <= 0).mean()) > _MOSTLY)

    @property
    def fits_a_length(self) -> bool:
        """Whether it holds lengths of time, or numbers that could be such."""
        if self.kind not in ("number", "duration", "clock", "pair") or self.has_am_or_pm:
            return False
        return not self.epoch_unit and bool((self.known > 0).any()) and not self.is_flag

    @functools.cached_property
    def lengths(self) -> Floats:
        """Its values as lengths: in seconds if it shows their unit, and otherwise as written."""
        if self.kind == "pair" and pairs_of(self.name) != "h:mm":
            return self.values / 60
        unit = unit_in_name(self.name) if self.kind == "number" else None
        return self.values * float(unit or 1)

    @functools.cached_property
    def epoch_unit(self) -> float | None:
        """The seconds in one of its numbers, if they could count from 1970 to this century."""
        times = self.known[self.known > 0]
        if self.kind != "number" or not len(times):
            return None
        units = (1000.0**-power for power in range(4))
        return next((u for u in units if 1e9 <= times.min() * u <= times.max() * u < 3e9), None)

    @property
    def fits_a_clock(self) -> bool:
        """Whether it could hold times of day. Most lengths such as 0:04:30 could too."""
        is_short = self.kind in ("clock", "pair") and self.known.max() <= DAY
        return bool(is_short) and may_be_an_instant(self.name)

    @property
    def is_time_of_day(self) -> bool:
        """Whether it holds times of day, and not lengths that are written like them."""
        if not self.fits_a_clock:
            return False
        head = self._head
        rises = len(head) > 2 and np.ptp(head) > 0 and (np.diff(head) >= 0).mean() > _MOSTLY
        is_late = np.median(head) > 5 * HOUR
        has_hours = self.kind == "clock" or "time" in squeezed(self.name)
        return bool(rises or (is_late and has_hours) or self.has_am_or_pm)

    @property
    def _head(self) -> Floats:
        """The first values, which are neighbours."""
        return self.known[:_HEAD]


class Survey:
    """The profiles of a table's columns, each made when it is first wanted."""

    def __init__(self, cells: Cells) -> None:
        worked_out = [name for name in cells.frame.columns if name.startswith("= ")]
        self._sample = _sample_of(cells.frame.drop(worked_out))
        self._decimal, self._date_order = cells.decimal, cells.date_order
        self._names = set(self._sample.columns)
        self._profiles: dict[str, Profile] = {}

    def __getitem__(self, name: str) -> Profile:
        if name not in self._profiles:
            self._profiles[name] = self._profile(name)
        return self._profiles[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[Profile]:
        return (self[name] for name in self._sample.columns[:MOST_COLUMNS])

    def _profile(self, name: str) -> Profile:
        column = self._sample[name]
        blank = np.full(len(column), math.nan)
        if not column.count():
            return Profile(name, "blank", blank)
        if column.dtype == pl.String and not column.str.contains(_LIKE_A_TIME).any():
            return Profile(name, "words", blank)
        values = None if column.dtype == pl.Boolean else self._values(name)
        times = blank if values is None else values.floats
        unread = 0 if values is None or values.unread is None else values.unread.sum()
        if values is None or np.isfinite(times).sum() <= unread:
            begins_with_digits = column.cast(pl.String).str.contains(r"^\W*\d|\d:\d").any()
            return Profile(name, "other" if begins_with_digits else "words", blank)
        kind = "date" if values.kind in ("stamp", "number") and is_date(column) else values.kind
        marked = column.dtype == pl.String and column.str.contains(r"(?i)\d ?[ap]\.?m").any()
        return Profile(name, kind, times, marked)

    def _values(self, name: str) -> Values | None:
        """Reads a column, with any answer to a question that the full reading would ask."""
        choices = [(self._decimal, self._date_order)]
        choices += [(self._decimal or "point", order) for order in (self._date_order, *ORDERS)]
        for decimal, order in choices:
            with contextlib.suppress(InputError):
                return Cells(self._sample, decimal, order, []).values(name, True)
        return None


def is_date(column: pl.Series) -> bool:
    """Returns whether a column holds dates with no time of day."""
    if column.dtype.is_float() or column.dtype == pl.Duration:
        return False
    head = column.head(50).drop_nulls()
    if not len(head):
        return False
    if not re.search(r"\d[-./ ]\w+,?[-./ ]\d|\w \d\d?,? \d{4}|^\d{8}$", str(head[0])):
        return False
    cells = head.cast(pl.String).str.replace(r"[ T]00:00:00[.0]*$", "")
    if "date" in column.name.casefold() and cells.str.contains(r"^\d{8}$").all():
        return True
    return all(map(_is_a_day, cells))


def _is_a_day(text: str) -> bool:
    stamp = stamp_in(text)
    return bool(stamp and stamp.time is None and read_in_any_order(text))


def _sample_of(frame: pl.DataFrame) -> pl.DataFrame:
    if frame.height <= _HEAD + _BLOCKS * _BLOCK:
        return frame
    starts = np.linspace(_HEAD, frame.height - _BLOCK, _BLOCKS).astype(int).tolist()
    blocks = [frame.slice(start, _BLOCK) for start in starts]
    return pl.concat([frame.head(_HEAD), *blocks], rechunk=True)
