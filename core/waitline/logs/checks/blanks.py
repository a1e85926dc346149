"""Which times did a program write where it had none?"""

import math

import numpy as np

from waitline.logs.draft import Draft
from waitline.time.local_time import DAY, HOUR
from waitline.types import Flags

_YEAR = 365.25 * DAY
_RECENT = 19 * _YEAR  # since 1970
_APART = 10 * _YEAR
_FIRST_DAYS = -65 * _YEAR  # programs count from days before this: in 1904, 1900, 1753, 1601 or 1


def blank_marks(draft: Draft) -> None:
    """Blanks 0:00:00, or a calendar's first day, where a program wrote that for no time."""
    times = draft.times
    for role in (role for role in ("start", "end", "arrival", "deadline") if role in times):
        kind = times[role].kind
        if role == "deadline" and kind != "stamp":
            continue
        if kind in ("clock", "pair"):
            marked = _false_midnights(draft, role)
        elif draft.sheet.second:
            marked = _first_days(draft, role)
        else:
            continue
        if marked.any():
            text = draft.cells.frame[draft.roles[role]][int(marked.argmax())]
            times[role] = times[role].filled(marked, math.nan)
            draft.note(
                "blank-times",
                f"{text} in {draft.name(role)} stands for a blank, in {marked.sum():,} row(s)",
            )


def _first_days(draft: Draft, role: str) -> Flags:
    """Returns the rows whose date is that of a calendar's start, long before the log's others."""
    values, second = draft.times[role], float(draft.sheet.second or 1)
    dated = [r for r in (role, draft.first) if r and draft.times[r].kind == values.kind]
    samples = np.concatenate([draft.sample(r) for r in dated]) / second
    is_recent = np.nanmax(samples, initial=-math.inf) > _RECENT
    if not (is_recent or values.kind == "stamp"):
        return np.zeros(1, bool)
    since, origin = values.data.astype(float, copy=False), float(values.origin)
    for limit in (DAY, _FIRST_DAYS) if is_recent else (_FIRST_DAYS,):
        early: Flags = since < limit - origin
        if values.kind != "stamp" or not early.any():
            return early
        later = samples[samples >= limit]
        # In a log that really goes back so far, the early dates are many, or lead up to the rest.
        gap = later.min() - (since[early].max() + origin) if len(later) else 0
        if gap > _APART and len(np.unique(since[early] // DAY)) <= 3:
            return early
    return np.zeros(1, bool)


def _false_midnights(draft: Draft, role: str) -> Flags:
    """Returns the rows that have exactly 0:00, if their other times are nowhere near it."""
    zero: Flags = draft.times[role].data == 0
    if role != "arrival" and "arrival" in draft.times:
        partner = "arrival"
    else:
        partner = "end" if role == "start" else "start"
    if not zero.any() or partner not in draft.times or draft.times[partner].kind == "stamp":
        return np.zeros(len(zero), bool)
    times, other = draft.times[role].floats, draft.times[partner].floats
    if role == "arrival" and "wait" not in draft.times and not zero[np.argmin(zero) :].any():
        return np.zeros(len(zero), bool)  # the log may just begin at midnight
    spans = ((other - times) * (1 if role == "arrival" or partner == "end" else -1)) % DAY
    if role == "arrival" and "wait" in draft.times:
        spans = abs(spans - draft.times["wait"].floats)
    usual, odd = spans[~zero & (other > 0)], spans[zero & (other > 0)]
    reach = max(HOUR, 10 * np.median(usual[usual >= 0])) if (usual >= 0).any() else HOUR
    return zero & bool((odd >= 0).any() and (odd[odd >= 0] > reach).mean() > 0.8)
