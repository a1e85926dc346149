"""What do the plain numbers mean at which the intervals of a log of counts start?"""

from fractions import Fraction

import numpy as np

from waitline.logs.checks.units import bare_roles
from waitline.logs.draft import Draft
from waitline.logs.handling import in_sql
from waitline.logs.lookalikes import words_of
from waitline.messages import advice, either
from waitline.time.lengths import seconds_in
from waitline.time.local_time import HOUR
from waitline.time.units import UNITS, unit_named
from waitline.types import Floats

_HEAD = 5000  # rows


def _starts(draft: Draft) -> Floats:
    """Returns the different starts in order, if they are plain numbers."""
    if not (draft.reading.count and "service" in draft.times and "arrival" in draft.units):
        return np.empty(0)
    times = draft.times["arrival"].rows(slice(_HEAD)).floats
    return np.unique(times[np.isfinite(times)])


def _intervals_for_a_job(draft: Draft, starts: Floats) -> float:
    sizes = draft.sample("service")
    return float(np.nanmedian(sizes) / np.diff(starts).min()) if np.isfinite(sizes).any() else 0


def unit_by_every(draft: Draft) -> None:
    """Takes a step between the rows to be `every`, if as seconds they would all fall in one."""
    starts, every = _starts(draft), seconds_in(draft.reading.every)
    if len(starts) < 2 or not every or "arrival" not in bare_roles(draft):
        return
    if np.ptp(starts) >= every or _intervals_for_a_job(draft, starts) <= 1:
        return
    step = Fraction(repr(float(np.diff(starts).min().round(9))))
    named = UNITS.get("".join(words_of(draft.roles["arrival"])[:1]))
    unit = named or every / step
    if not (named or step == 1 or unit in (60, HOUR)):
        return
    draft.units["arrival"], draft.in_seconds = unit, True
    counted = unit_named(unit) if unit in (60, HOUR) else f"steps of {float(unit):g} s"
    draft.note(
        "unit-inferred",
        f"{draft.name('arrival')} counts in {counted}, since as seconds its rows would all fall in "
        f"one interval; {advice('unit', 'arrival=s')} says otherwise",
    )


def long_handling(draft: Draft) -> None:
    """Doubts jobs that outlast the intervals, whose starts may be in another unit than they."""
    starts, every = _starts(draft), seconds_in(draft.reading.every)
    if len(starts) < 2 or "service" not in draft.roles:
        return
    ratio, step = _intervals_for_a_job(draft, starts), np.diff(starts).min()
    is_bare = "arrival" in bare_roles(draft)
    are_in_one = every is not None and np.ptp(starts) < every * (draft.sheet.second or 1)
    is_stated = "arrival" in str(draft.reading.unit)
    if not ((is_bare and ratio > 10) or (are_in_one and ratio > 1 and not is_stated)):
        return
    cure = f"if the units differ, give them as in {advice('unit', 'arrival=h,service=s')}"
    if every and draft.roles["arrival"] in draft.survey:
        scaled = f"{in_sql(draft.roles['arrival'])} * {float(every) / step:g}"
        options = either(" ", ", ").join([advice("arrival", scaled), advice("unit", "s")])
        cure = f"if each row lasts {advice('every')}, add {options}"
    draft.doubt("unit-doubtful", f"{draft.name('service')} lasts {ratio:.3g} intervals; {cure}")
