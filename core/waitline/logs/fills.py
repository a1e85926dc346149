"""Fills the blanks in a log's service and patience. Importing this imports polars."""

import math

import numpy as np

from waitline.distributions import distribution
from waitline.errors import InputError
from waitline.logs.options import ENDLESS, Reading
from waitline.logs.sheet import Sheet
from waitline.logs.values import Values
from waitline.messages import advice
from waitline.trace.drawn import Drawn
from waitline.trace.filling import MOST_CLASSES, by_survival, like_the_served, no_less_than
from waitline.types import Flags, Floats

_FEWEST = 10  # times from which to estimate the others


def fill(
    times: dict[str, Values], sheet: Sheet, reading: Reading, classes: str | None
) -> dict[str, Drawn]:
    """Draws each service and patience that is missing, as the options ask, and returns which."""
    filled = {}
    blank = Values(np.full(len(sheet.good), math.nan))
    gone = _hang_up(times, sheet, reading, blank) if reading.hung_up else None
    waited = times.get("wait", blank).floats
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
            drawn = no_less_than(least[rows], distribution(spec), rng)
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
            filled[role] = Drawn(rows, distribution(spec) if spec else None, reading.seed)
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
    _wait_until_the_end(times, gone)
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


def _wait_until_the_end(times: dict[str, Values], gone: Flags) -> None:
    """Has a job that hung up, and has no start, wait until its end."""
    if not {"arrival", "start", "end", "wait"} <= {*times}:
        return
    rows = gone & np.isnan(times["wait"].floats) & np.isnan(times["start"].floats)
    if rows.any() and times["end"].kind == times["arrival"].kind:
        stays = times["end"].plus(times["arrival"], -1).lengths()
        rows &= stays.floats >= 0
        times["wait"] = times["wait"].filled(rows, stays.data[rows])


def _classes(sheet: Sheet, classes: str | None) -> list[Flags]:
    """Returns the rows of each class, unless there is only one or there are very many."""
    if not classes:
        return []
    column = sheet.cells.frame[classes]
    if not 1 < column.n_unique() <= MOST_CLASSES:
        return []
    return [column.eq_missing(label).to_numpy() for label in column.drop_nulls().unique().sort()]


def _like_the_served(
    service: Floats, rows: Flags, sheet: Sheet, classes: str | None, rng: "np.random.Generator"
) -> tuple[Floats, str]:
    """Returns a service for each of `rows`, drawn from the known ones, and words for that."""
    known = sheet.good & (service >= 0) & (service < math.inf)
    if not rows.any():
        return np.zeros(0), ""
    if known.sum() < _FEWEST:
        raise InputError(
            "too few jobs were served to tell what those who hung up would have needed; "
            f"{advice('hung_up')} needs {advice('fill_service')} here"
        )
    drawn = like_the_served(service, rows, known, _classes(sheet, classes), rng)
    return drawn, "the times of the served"


def _by_survival(
    seen: Floats, rows: Flags, sheet: Sheet, classes: str | None, rng: "np.random.Generator"
) -> tuple[Floats, str]:
    """Returns a patience for each of `rows`, and words for its source, empty if none is drawn.

    `seen` has each known patience, and in `rows` a wait that the patience outlasted.
    """
    usable = sheet.good & (seen >= 0) & (seen < math.inf)
    if np.count_nonzero(usable & ~rows & (seen > 0)) < _FEWEST:
        if rows.any():
            sheet.note(
                "hung-up",
                "too few hung up to estimate the others' patience, so they never leave; "
                f"{advice('fill_patience')} gives them one",
            )
        return np.zeros(len(rows)), ""
    drawn, laws = by_survival(seen, rows, usable, _classes(sheet, classes), rng)
    apart = " for each class" if len(laws) > 1 else ""
    source = f"the Kaplan-Meier estimate{apart} (the median of all is {laws[0].median:.3g})"
    return drawn, source if rows.any() else ""
