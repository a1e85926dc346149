"""Cuts a column of stamps into few different texts, and numbers. Importing this imports polars.

Once its time of day is cut out, a stamp is like all others of its day. The grammar then reads each
day once, and polars reads the times.
"""

import re
from typing import NamedTuple

import numpy as np
import polars as pl

from waitline.logs.bulk import distinct_in, on_all_cores
from waitline.time.local_time import HOUR
from waitline.time.stamps import Stamp, stamp_in
from waitline.types import Indices

_STAND_IN = ("11", "22", "33")  # takes the place of each time of day
_STAND_IN_TIME = 11 * HOUR + 22 * 60 + 33


class Parts(NamedTuple):
    """Each row is one of `texts`, plus its `seconds` and its `nanos`."""

    texts: list[str]
    stamps: list[Stamp | None]
    """What the grammar makes of each text."""
    places: Indices
    """Each row's place in `texts`. That of a blank is past the last."""
    seconds: Indices
    nanos: Indices


def parts_of(column: pl.Series, example: str) -> Parts:
    """Cuts up the rows that are like `example`, and leaves the others whole."""
    if re.match(r"\\?/Date\(", example):
        return _counted_from_1970(column)
    if " m=" in example:
        column = column.str.replace(r" m=[-+][0-9.]+$", "")
    stamp = stamp_in(example)
    if stamp and stamp.marks:
        return _without_times(column, *stamp.marks)
    return _whole(column)


def _whole(column: pl.Series) -> Parts:
    texts, places = distinct_in(column)
    zeros = np.zeros(len(column), np.intp)
    return Parts(texts, [stamp_in(text) for text in texts], places, zeros, zeros)


def _counted_from_1970(column: pl.Series) -> Parts:
    count = r"\((-?[0-9]{1,15})\b"
    millis = column.str.extract(count).cast(pl.Int64).fill_null(0).to_numpy()
    parts = _whole(column.str.replace(count, "(0"))
    return parts._replace(seconds=millis // 1000, nanos=millis % 1000 * 10**6)


def _without_times(column: pl.Series, lead: str, mark: str) -> Parts:
    lead, between = lead.upper(), re.escape(mark)
    hour = "[0-9]{1,2}" if mark else "[0-9]{2}"
    time = (
        f"[{lead}](?P<hour>{hour}){between}(?P<minute>[0-5][0-9])"
        f"(?:{between}(?P<second>[0-5][0-9])(?:[.,](?P<decimals>[0-9]{{1,9}}))?)?"
    )
    found = pl.first().str.extract_groups(time)
    cut = pl.first().str.replace(time, lead + mark.join(_STAND_IN))
    both = on_all_cores(column.to_frame(), pl.struct(found=found, cut=cut)).to_series()
    cut_texts, fields = both.struct.field("cut"), both.struct.field("found").struct.unnest()
    nanos = pl.col("decimals").str.pad_end(9, "0")
    numbers = on_all_cores(fields.with_columns(nanos), pl.all().cast(pl.Int32).fill_null(0))
    hours, minutes, seconds, decimals = (part.to_numpy() for part in numbers)
    is_cut = fields["hour"].is_not_null().to_numpy()

    parts = _whole(cut_texts)
    stamps = [*parts.stamps, None]
    twelve_hours = np.array([bool(stamp and stamp.twelve_hours) for stamp in stamps])[parts.places]
    # The grammar must find the stand-in as the time of day, or something else was cut out.
    is_sound = np.array([_has_stand_in(stamp) for stamp in stamps])[parts.places]
    is_sound &= hours <= np.where(twelve_hours, 12, 24)
    if (is_cut & ~is_sound).any():
        is_cut = is_cut & is_sound
        parts = _whole(cut_texts.zip_with(pl.Series(is_cut), column))
    since = HOUR * np.where(twelve_hours, hours % 12, hours) + 60 * minutes + seconds
    return parts._replace(seconds=(since - _STAND_IN_TIME) * is_cut, nanos=decimals * is_cut)


def _has_stand_in(stamp: Stamp | None) -> bool:
    if not stamp or stamp.time is None or stamp.decimals:
        return False
    return stamp.time % (12 * HOUR) == _STAND_IN_TIME
