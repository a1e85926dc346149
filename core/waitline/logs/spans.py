"""How columns of instants relate to one another, and to lengths. Importing this imports polars."""

import numpy as np

from waitline.logs.names import unit_in_name
from waitline.logs.survey import Profile
from waitline.time.local_time import DAY, HOUR
from waitline.types import Flags, Floats

_UNITS = (1, 1e-3, 60, HOUR, 1e-6, DAY, 1e-9)  # seconds
_ROWS_FOR_A_SLIP = 50  # of which one may be wrong, as in any real log
_COARSEST = 0.25  # of the mean span, by which rounding may move it


def family_of(column: Profile) -> str | None:
    """Returns the kind of instant that a column could hold, of those that can be compared."""
    if column.kind == "stamp" or column.epoch_unit:
        return "stamp"
    if column.fits_a_clock:
        return "clock"
    return column.kind if column.kind in ("date", "number") else None


def as_instants(column: Profile) -> Floats:
    """Returns its times, in seconds if it has a clock. A 0 that stands for a blank is NaN."""
    times = column.values * (column.epoch_unit or 1)
    if family_of(column) == "stamp" and np.nanmedian(times) > 10**9:
        return np.where(times < DAY, np.nan, times)
    return times


def span_between(early: Profile, late: Profile) -> Floats:
    """Returns the time from one to the other. Times of day may pass midnight."""
    before, after = as_instants(early), as_instants(late)
    spans = after - before
    if family_of(early) != "clock":
        return spans
    spans = (spans + DAY / 2) % DAY - DAY / 2
    is_blank = ((before == 0) | (after == 0)) & (abs(spans) > 2 * HOUR)
    return np.where(is_blank, np.nan, spans)


def precedes(early: Profile, late: Profile) -> bool:
    """Returns whether the first is at or before the second, in every row that has both."""
    spans = span_between(early, late)
    return _nearly_all(spans[np.isfinite(spans)] >= 0)


def equals_span(length: Profile, early: Profile, late: Profile, exactly: bool = False) -> bool:
    """Returns whether a column is the time between two others in some unit, but for rounding.

    `exactly` allows for no rounding of more than a second.
    """
    if not length.fits_a_length or length in (early, late):
        return False
    spans = span_between(early, late)
    rows = np.isfinite(spans + length.lengths)
    spans, lengths = spans[rows], length.lengths[rows]
    if not (spans > 0).any():
        return False
    if family_of(early) == "number":
        return length.kind == "number" and np.allclose(spans, length.values[rows], rtol=1e-3)
    for unit in _units_of(length):
        rounding = max(_step_of(spans), _step_of(lengths * unit))
        rounding = min(rounding, _COARSEST * spans.mean(), 1 if exactly else np.inf)
        if _nearly_all(abs(lengths * unit - spans) <= rounding + 0.01 * spans):
            return True
    return False


def sum_of(lengths: list[Profile]) -> Profile:
    """Returns the sum of some lengths, in which a blank is 0."""
    are_bare = all(c.kind == "number" and not unit_in_name(c.name) for c in lengths)
    total = np.nansum([column.lengths for column in lengths], axis=0)
    return Profile("sum", "number" if are_bare else "duration", total)


def _units_of(length: Profile) -> tuple[float, ...]:
    if length.kind == "pair":
        return 1, 60
    return _UNITS if length.kind == "number" and not unit_in_name(length.name) else (1,)


def _step_of(seconds: Floats) -> float:
    """Returns the largest round step of which all are multiples."""
    steps = (DAY, HOUR, 60, 1)
    return next((step for step in steps if not (seconds % step).any()), 1e-3)


def _nearly_all(holds: Flags) -> bool:
    return len(holds) > 0 and int(np.count_nonzero(~holds)) <= len(holds) // _ROWS_FOR_A_SLIP
