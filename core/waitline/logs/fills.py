"""Supplies the times that a call centre's log cannot hold. Importing this imports polars.

A caller who hung up shows its patience and not its service; any other, the reverse.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from waitline.distributions import distribution
from waitline.distributions.survival import KaplanMeier
from waitline.errors import InputError
from waitline.logs.options import ENDLESS, Reading
from waitline.logs.sheet import Sheet
from waitline.logs.values import Values
from waitline.messages import advice
from waitline.time.times import LONGEST
from waitline.trace.drawn import Drawn
from waitline.types import Flags, Floats

_FEWEST = 10  # times from which to estimate the others
_FEWEST_IN_A_CLASS = 50
_MOST_CLASSES = 100


def fill(
    times: dict[str, Values], sheet: Sheet, reading: Reading, classes: str | None
) -> dict[str, Drawn]:
    """Draws each service and patience that is missing, as the options ask, and returns which."""
    filled = {}
    blank = Values(np.full(len(sheet.good), math.nan))
    waited = times.get("wait", blank).floats
    gone = _hang_up(times, sheet, reading, blank) if reading.hung_up else None
    for stream, role in enumerate(("service", "patience")):
        spec, values = getattr(reading, f"fill_{role}"), times.get(role, blank)
        if spec == ENDLESS or not (spec or gone is not None):
            continue
        rows = np.isnan(values.floats)
        if values.unread is not None:
            rows &= ~values.unread
        least = np.nan_to_num(waited) if role == "patience" else np.zeros(len(waited))
        rng = np.random.default_rng([reading.seed, stream])
        if spec:
            drawn = _drawn(distribution(spec), least[rows], rng)
            source = spec if isinstance(spec, str) else "its distribution"
        elif role == "service":
            assert gone is not None
            rows &= gone
            drawn, source = _like_the_served(values.floats, rows, sheet, classes, rng)
        else:
            seen = np.where(rows, waited, values.floats)
            drawn, source = _by_survival(seen, rows, sheet, classes, rng)
        if source:
            times[role] = values.filled(rows, drawn)
            filled[role] = Drawn(rows, distribution(spec) if spec else None)
            beyond = ", each beyond its logged wait" if least[rows].any() else ""
            sheet.note(
                "drawn",
                f"drew the {role} of {(rows & sheet.good).sum():,} job(s) from {source}{beyond}, "
                f"with seed {reading.seed}",
            )
    return filled


def _hang_up(times: dict[str, Values], sheet: Sheet, reading: Reading, blank: Values) -> Flags:
    assert reading.hung_up
    if not {"wait", "patience"} & {*times}:
        raise InputError(
            f"{advice('hung_up')} needs to know how long each waited; give a "
            f"{advice('logged_wait')}"
        )
    gone: Flags = sheet.test(reading.hung_up, "hung_up").to_numpy()
    waited, patience = times.get("wait", blank).floats, times.get("patience", blank)
    service = times["service"]
    unread = None if service.unread is None else service.unread & ~gone
    times["service"] = Values(service.filled(gone, math.nan).data, unread=unread)
    shown_by_wait = gone & np.isnan(patience.floats)
    sheet.refuse(shown_by_wait & np.isnan(waited), lambda _: "its wait is missing; give it one")
    times["patience"] = patience.filled(shown_by_wait, waited[shown_by_wait])
    count = (shown_by_wait & sheet.good).sum()
    sheet.note("hung-up", f"{count:,} job(s) hung up, so their patience is their logged wait")
    return gone


def _groups(sheet: Sheet, classes: str | None, evidence: Flags) -> Iterator[Flags]:
    """Yields all the rows, then those of each class with enough `evidence` to speak for itself."""
    yield np.ones(len(evidence), bool)
    if not classes:
        return
    column = sheet.cells.frame[classes]
    if 1 < column.n_unique() <= _MOST_CLASSES:
        for label in column.drop_nulls().unique().sort():
            in_class = column.eq_missing(label).to_numpy()
            if np.count_nonzero(in_class & evidence) >= _FEWEST_IN_A_CLASS:
                yield in_class


def _like_the_served(
    service: Floats, rows: Flags, sheet: Sheet, classes: str | None, rng: "np.random.Generator"
) -> tuple[Floats, str]:
    """Returns a service for each of `rows`, drawn from the known ones, and words for that."""
    known, drawn = sheet.good & (service >= 0) & (service < math.inf), np.zeros(len(rows))
    if not rows.any():
        return drawn[rows], ""
    if known.sum() < _FEWEST:
        raise InputError(
            "too few jobs were served to tell what those who hung up would have needed; "
            f"{advice('hung_up')} needs {advice('fill_service')} here"
        )
    for group in _groups(sheet, classes, known):
        drawn[group & rows] = rng.choice(service[group & known], np.count_nonzero(group & rows))
    return drawn[rows], "the times of the served"


def _by_survival(
    seen: Floats, rows: Flags, sheet: Sheet, classes: str | None, rng: "np.random.Generator"
) -> tuple[Floats, str]:
    """Returns a patience for each of `rows`, and words for its source, empty if none is drawn.

    `seen` has each known patience, and in `rows` a wait that the patience outlasted.
    """
    usable = sheet.good & (seen >= 0) & (seen < math.inf)
    events, drawn, laws = usable & ~rows & (seen > 0), np.zeros(len(rows)), []
    if events.sum() < _FEWEST:
        if rows.any():
            sheet.note(
                "hung-up",
                "too few hung up to estimate the others' patience, so they never leave; "
                f"{advice('fill_patience')} gives them one",
            )
        return drawn, ""
    for group in _groups(sheet, classes, events):
        laws.append(KaplanMeier.of(seen[group & usable], ~rows[group & usable]))
        drawn[group & rows] = laws[-1].beyond(np.nan_to_num(seen[group & rows]), rng)
    apart = " for each class" if len(laws) > 1 else ""
    source = f"the Kaplan-Meier estimate{apart} (the median of all is {laws[0].median:.3g})"
    return np.minimum(drawn[rows], LONGEST), source if rows.any() else ""


def _drawn(law: Any, least: Any, rng: "np.random.Generator") -> Any:
    """Returns a draw from `law` for each of `least`, given that it is no less."""
    drawn = law.sample(rng, len(least))
    short = np.flatnonzero(drawn < least)
    low = least[short]
    chance, high = law.tail(low) * rng.random(len(short)), np.full(len(short), LONGEST)
    for _ in range(64 if len(short) else 0):
        middle = np.sqrt(low * high)
        beyond = law.tail(middle) > chance
        low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
    drawn[short] = high
    return np.minimum(drawn, LONGEST)
