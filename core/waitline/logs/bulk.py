"""Steps that read a whole column at once. Importing this imports polars."""

from fractions import Fraction
from typing import Any

import numpy as np
import polars as pl

from waitline.logs.values import Values
from waitline.types import Flags, Floats, Indices

BILLION = 10**9

_FEW = 1000  # rows, for which fractions take no time to speak of
_MOST_TICKS = 2**46  # for sums of a few such floats to be told from their neighbours


def on_all_cores(frame: pl.DataFrame, expression: pl.Expr) -> pl.DataFrame:
    return frame.lazy().select(expression).collect(engine="streaming")


def distinct_in(column: pl.Series) -> tuple[list[str], Indices]:
    """Returns the different texts, and each row's place among them. A blank's is past the last."""
    distinct = column.drop_nulls().unique(maintain_order=True)
    codes = column.cast(pl.Enum(distinct)).to_physical().cast(pl.Int64)
    return distinct.to_list(), codes.fill_null(len(distinct)).to_numpy()


def sample_of(column: pl.Series, count: int) -> pl.Series:
    """Returns about so many of the cells that are not blank, from all over the column."""
    filled = column.gather_every(len(column) // count + 1).drop_nulls()
    if 2 * len(filled) >= count:
        return filled
    filled = column.drop_nulls()
    return filled.gather_every(len(filled) // count + 1)


def temporal(column: pl.Series) -> Values:
    """Reads a column whose type is one of polars' own for times."""
    if column.dtype == pl.Date:
        column = column.cast(pl.Datetime("ms"))
    scale = {"ms": 10**3, "us": 10**6}.get(getattr(column.dtype, "time_unit", "ns"), BILLION)
    kind = {pl.Datetime: "stamp", pl.Time: "clock"}.get(column.dtype.base_type(), "duration")
    ticks = column.to_physical()
    first: Any = (ticks.min() or 0) if kind == "stamp" else 0
    return Values((ticks - first).cast(pl.Float64).to_numpy() / scale, Fraction(first, scale), kind)


def _is_held(seconds: float, scale: int) -> bool:
    """Returns whether floats hold every decimal of so long a time, in ticks of 1 / `scale`."""
    decimal = next(10**places for places in range(10) if 10**places % scale == 0)
    return bool(seconds * decimal < _MOST_TICKS)


def stamps_of(seconds: Floats, nanos: Indices, unread: Flags, exact: bool) -> Values:
    """Returns the stamps that are so many whole seconds and nanoseconds after 1970.

    With `exact`, no digit is lost: they are fractions where floats could not hold them all.
    """
    known = np.isfinite(seconds)
    if not known.any():
        return Values(seconds, kind="stamp", unread=unread)
    # A blank that is written as a calendar's first day must not cost the others their digits.
    recent = known & (seconds > 10**6)
    origin = int(seconds.min(where=recent if recent.any() else known, initial=np.inf))
    since = seconds - origin
    scale = BILLION // int(np.gcd.reduce(nanos, initial=BILLION)) if nanos.any() else 1
    if not exact or (len(seconds) > _FEW and _is_held(abs(since[known]).max(), scale)):
        data = since if scale == 1 else (since * scale + nanos // (BILLION // scale)) / scale
        return Values(data, Fraction(origin), "stamp", unread)
    data = seconds.astype(object)
    pairs = zip(seconds[known].tolist(), nanos[known].tolist(), strict=True)
    data[known] = [Fraction(int(whole) * BILLION + part, BILLION) for whole, part in pairs]
    return Values(data, kind="stamp", unread=unread)
