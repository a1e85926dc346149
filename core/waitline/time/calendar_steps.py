"""Intervals that are equal on the calendar, and so unequal in true time."""

import numpy as np

from waitline.time.axis import TimeAxis
from waitline.time.local_time import DAY, moves_to_true_time, offsets_at
from waitline.types import Floats


def months_from(starts: Floats, axis: TimeAxis) -> Floats | None:
    """Returns the true length of each interval, if all start with a month and so are months.

    They last as many months as lie between the nearest two, which makes quarters and years too.
    """
    wall = starts + offsets_at(axis, starts)
    if axis.kind != "stamp" or (wall % DAY).any():
        return None
    days = (wall // DAY).astype(np.int64).astype("M8[D]")
    months = days.astype("M8[M]")
    steps = np.diff(np.unique(months))
    if not len(steps) or (months != days).any():
        return None
    ends = (months + steps.min()).astype("M8[D]").astype(float) * DAY - axis.zone
    return np.asarray(ends + moves_to_true_time(axis, ends) - starts)


def on_the_steady_clock(starts: Floats, axis: TimeAxis) -> Floats | None:
    """Returns the starts on the steady clock, if they keep step with that as the clock changes.

    Daily rows do. Hourly ones keep step with true time, and need no such care.
    """
    changes = np.diff(axis.offset_table[1])
    true_steps = np.unique(np.diff(np.unique(starts)).round(3))
    is_even = len(true_steps) == 1 and DAY % max(true_steps[0], 1) == 0
    # Where the clock skips midnight, a day starts at the change, and by the clock before it.
    for early in (0, 1) if len(changes) else ():
        steady = starts + offsets_at(axis, starts - early) - axis.zone
        steps = np.diff(np.unique(steady)).round(3)
        step = steps.min() if len(steps) else DAY
        if is_even and step != true_steps[0]:
            return None
        if step > abs(changes).max() and not (steps % step).any():
            return np.asarray(steady)
    return None


def true_lengths(starts: Floats, steady: Floats, length: float, axis: TimeAxis) -> Floats:
    """Returns how long each interval lasts, if on the steady clock all have one length."""
    ends = steady + length
    return np.asarray(ends + moves_to_true_time(axis, ends) - starts).round(6)
