"""Finds the arrival, the start and the end by their values. Importing this imports polars.

Three instants that are in order in every row are those three. Names choose among more than three,
and keep a reading that is whole without them, unless a length tells against it.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from waitline.logs.draft import Draft
from waitline.logs.names import (
    candidates,
    is_a_beginning,
    is_an_ending,
    is_bookkeeping,
    is_vague_instant,
    likeliest,
)
from waitline.logs.spans import as_instants, equals_span, family_of, precedes, span_between
from waitline.logs.survey import Profile
from waitline.messages import advice

STAGES = ("arrival", "start", "end")

_MOST_INSTANTS = 16  # columns of one kind
_FEWEST_FOR_A_TREND = 12  # rows
_LONGEST_UNPROVEN = 20  # services, for a typical wait if no job starts soon after it comes


class Stay(NamedTuple):
    """Three columns that are in this order in every row."""

    arrival: Profile
    start: Profile
    end: Profile


def by_values(draft: Draft) -> None:
    """Gives the instants their roles, and the lengths that confirm them, if the values show it."""
    has_no_stays = draft.reading.count or "gap" in draft.roles or draft.declined & {*STAGES}
    if draft.sheet.table.roles is not None or has_no_stays or {*STAGES} <= {*draft.roles}:
        return
    named = _Named(draft)
    stays = _narrowed(_stays(draft, named), named)
    if len(stays) != 1:
        return
    stay = stays[0]
    if all(named.only(role) == column.name for role, column in zip(STAGES, stay, strict=True)):
        return
    if _is_against_the_names(stay, named):
        return
    if named.are_enough and not _overrules(stay, named):
        _doubt_a_later_end(draft, stay, named)
        _doubt_a_later_start(draft, stay, named)
    elif named.has_service and not named.confirm(stay) and not named.are_enough:
        draft.roles.setdefault("arrival", stay.arrival.name)
        draft.note("roles", f"{stay.arrival.name!r} is the first of the instants in every row")
    else:
        _adopt(draft, stay, named)


def in_their_order(draft: Draft) -> list[str]:
    """Returns the columns of dates and times that follow one another, from the earliest."""
    columns = [column for column in draft.survey if family_of(column) in ("stamp", "clock")]
    columns = [c for c in columns if family_of(c) == family_of(columns[0])][:_MOST_INSTANTS]
    earlier = {b.name: sum(precedes(a, b) for a in columns) for b in columns}
    later = {a.name: sum(precedes(a, b) for b in columns) for a in columns}
    linked = [name for name in earlier if earlier[name] + later[name] > 2]
    return sorted(linked, key=lambda name: earlier[name] - later[name])


class _Named:
    """What the options and the names alone would make of the columns."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self.given = {*draft.roles}
        self.service = self._length("service")
        self.wait = self._length("wait")
        reading = draft.reading
        self.has_service = bool(self.columns("service") or reading.fill_service)
        has_span = bool(self.columns("start") and self.columns("end"))
        is_dated = any(self.columns(role) for role in ("arrival", "start", "gap"))
        is_clear = len(self.columns("arrival")) < 2
        self.are_enough = is_dated and is_clear and (self.has_service or has_span)

    def columns(self, role: str) -> list[str]:
        draft = self._draft
        if role in draft.roles or role in draft.declined:
            return [draft.roles[role]] if role in draft.roles else []
        return [name for name in likeliest(role, draft.free) if draft.survey[name].has_digits]

    def only(self, role: str) -> str | None:
        columns = self.columns(role)
        return columns[0] if len(columns) == 1 else None

    @property
    def sure_arrival(self) -> str | None:
        name = self.only("arrival")
        return None if name is None or is_vague_instant(name) else name

    def confirm(self, stay: Stay) -> bool:
        """Returns whether the column that is named as the service is one of the stay's spans."""
        if not self.service:
            helping = self._draft.helping
            return all("service" in helping.get(c.name, ()) for c in (stay.start, stay.end))
        is_whole = equals_span(self.service, stay.arrival, stay.end)
        if self._draft.reading.has_sojourn:
            return is_whole
        is_open = "service" not in self.given and ("start" in self.given or _may_hold_a_wait(stay))
        return equals_span(self.service, stay.start, stay.end) or (is_whole and is_open)

    def _length(self, role: str) -> Profile | None:
        name = self.only(role)
        return self._draft.survey[name] if name and name in self._draft.survey else None


def _stays(draft: Draft, named: _Named) -> list[Stay]:
    """Returns each three columns that could be a job's stay, and that the options allow."""
    taken = {name for role, name in draft.roles.items() if role not in STAGES}
    taken |= {*named.columns("deadline"), *named.columns("id")}
    columns = [column for column in draft.survey if column.name not in taken]
    for family in ("stamp", "clock", "date", "number"):
        if family == "number" and (named.are_enough or named.has_service):
            break
        kin = [column for column in columns if family_of(column) == family][:_MOST_INSTANTS]
        order = {(a, b): precedes(a, b) for a, b in itertools.permutations(kin, 2)}
        stays = [
            Stay(a, b, c)
            for a, b, c in itertools.permutations(kin, 3)
            if order[a, b] and order[b, c] and order[a, c] and not order[c, b]
            if not order[b, a] or kin.index(a) < kin.index(b)
        ]
        stays = [stay for stay in stays if _is_allowed(stay, draft) and _is_likely(stay, columns)]
        if stays or (len(kin) > 1 and family != "number"):
            return stays
    return []


def _is_allowed(stay: Stay, draft: Draft) -> bool:
    pairs = zip(STAGES, stay, strict=True)
    return all(draft.roles.get(role, column.name) == column.name for role, column in pairs)


def _is_likely(stay: Stay, columns: Sequence[Profile]) -> bool:
    """Returns whether they move together, unlike a birthday, a due date or the time of export."""
    waits, services = span_between(stay.arrival, stay.start), span_between(stay.start, stay.end)
    stays = (waits + services)[np.isfinite(waits + services)]
    if not len(stays) or (len(stay.end.known) > 1 and not stay.end.varies):
        return False
    if len(stays) > 2 and not np.ptp(stays) and np.nanmin(waits) < np.nanmax(waits):
        return False
    starts = as_instants(stay.start)
    reach = np.nanmax(starts) - np.nanmin(starts) + np.nanmedian(services)
    if len(stays) > 1 and np.nanmedian(waits) > 100 * reach:
        return False
    if family_of(stay.arrival) == "clock":
        return stay.arrival.is_time_of_day or _is_confirmed(stay, columns)
    return family_of(stay.arrival) != "number" or _is_a_queue(stay, columns)


def _is_confirmed(stay: Stay, columns: Sequence[Profile]) -> bool:
    """Returns whether other columns hold both the wait and the service."""
    others = [column for column in columns if column not in stay]
    spans = (stay.arrival, stay.start), (stay.start, stay.end)
    return all(any(equals_span(column, *span) for column in others) for span in spans)


def _is_a_queue(stay: Stay, columns: Sequence[Profile]) -> bool:
    """Returns whether plain numbers are in order by more than chance. Counts often are by that."""
    came, began, left = (column.values for column in stay)
    if not stay.arrival.only_rises or np.isnan(came + began + left).any():
        return False
    waited = began > came
    sizes = left - began
    opens_at_once = began.min() == came.min() and (sizes > 0).mean() > 0.9
    hands_over = opens_at_once and waited.any() and np.isin(began[waited], left).mean() > 0.9
    # A textbook's wait, turnaround and completion fit too, with the arrival taken for a size.
    are_sizes = (sizes > 0).all() and (np.diff(sizes) < 0).any()
    if hands_over or (are_sizes and _is_confirmed(stay, columns)):
        return True
    is_long = len(came) >= _FEWEST_FOR_A_TREND and not stay.arrival.numbers_the_rows
    return is_long and bool(np.median(left - came) < np.ptp(came) / 4) and not waited.all()


def _shows_a_queue(stay: Stay) -> bool:
    """Returns whether some jobs start as they come, or most that wait start as another ends."""
    waits = span_between(stay.arrival, stay.start)
    began, left = as_instants(stay.start)[waits > 0], as_instants(stay.end)
    handed_over = (abs(began[:, None] - left) <= 1).any(axis=1)
    is_brief = np.nanmedian(span_between(stay.start, stay.end)) < 10
    return bool((waits == 0).any() or (not is_brief and 2 * handed_over.sum() > len(began)))


def _may_hold_a_wait(stay: Stay) -> bool:
    """Returns whether the second instant may begin the service, where the first is called start."""
    is_named_start = bool(candidates("start", [stay.arrival.name]))
    return not is_named_start or is_a_beginning(stay.start.name) or _shows_a_queue(stay)


def _may_be_the_arrival(stay: Stay) -> bool:
    """Returns whether an instant before the start is near enough to be when the job came."""
    waits, services = span_between(stay.arrival, stay.start), span_between(stay.start, stay.end)
    usual = np.nanmedian(services)
    is_near = np.nanmin(waits) <= usual or np.nanmedian(waits) < _LONGEST_UNPROVEN * usual
    return stay.arrival.varies and bool(is_near)


def _is_against_the_names(stay: Stay, named: _Named) -> bool:
    """Returns whether plain names give its instants other roles, and the values show no queue."""
    if named.confirm(stay) or "start" in named.given:
        return False
    if family_of(stay.arrival) == "number":
        return named.sure_arrival not in (None, stay.arrival.name)
    if is_an_ending(stay.start.name) and is_bookkeeping(stay.end.name):
        return True
    if named.only("end") == stay.start.name and not named.are_enough:
        return not _shows_a_queue(stay)
    is_booked = named.sure_arrival == stay.start.name and not named.columns("start")
    return is_booked and not _may_be_the_arrival(stay)


def _narrowed(stays: list[Stay], named: _Named) -> list[Stay]:
    """Returns those that pass each test in turn, unless none does."""
    tests: list[Callable[[Stay], bool]] = [
        lambda stay: not (is_bookkeeping(stay.arrival.name) or is_bookkeeping(stay.start.name)),
        lambda stay: not (is_a_beginning(stay.end.name) or is_an_ending(stay.arrival.name)),
        lambda stay: stay.arrival.name == named.sure_arrival,
        lambda stay: stay.end.name in named.columns("end"),
        lambda stay: stay.start.name in named.columns("start"),
        lambda stay: bool(named.service and equals_span(named.service, stay.start, stay.end)),
        lambda stay: bool(named.wait and equals_span(named.wait, stay.arrival, stay.start)),
        lambda stay: stay.arrival.name in named.columns("arrival"),
        lambda stay: not is_bookkeeping(stay.end.name),
        lambda stay: not precedes(stay.start, stay.arrival),
    ]
    for test in tests:
        stays = [stay for stay in stays if test(stay)] or stays
    distinct = {b"".join(column.values.tobytes() for column in stay): stay for stay in stays[::-1]}
    return [*distinct.values()]


def _overrules(stay: Stay, named: _Named) -> bool:
    """Returns whether the values are to be followed, where the names give a whole reading."""
    arrival, start, end = (column.name for column in stay)
    if precedes(stay.start, stay.arrival) or named.only("end") not in (None, end):
        return False
    if is_bookkeeping(arrival) or is_bookkeeping(start):
        return False
    if named.only("arrival") is None:
        if named.only("start") == start:
            return _may_be_the_arrival(stay)
        if not named.has_service:
            return "start" in named.given or _may_hold_a_wait(stay)
        return named.confirm(stay)
    if named.only("arrival") == arrival:
        return named.confirm(stay)
    return named.sure_arrival == start and named.only("start") == arrival


def _doubt_a_later_end(draft: Draft, stay: Stay, named: _Named) -> None:
    """Doubts a start and an end that are followed by a third instant, as an arrival's would be."""
    arrival, start, end = (column.name for column in stay)
    if (named.only("start"), named.only("end")) != (arrival, start) or draft.settled("end"):
        return
    if not (named.has_service or named.columns("arrival") or is_bookkeeping(end)):
        draft.doubt(
            "role-doubtful",
            f"{end!r} follows {arrival!r} and {start!r} in every row, so those may be the arrival "
            f"and the start; choose with {advice('end', end)} or {advice('end', start)}",
        )


def _doubt_a_later_start(draft: Draft, stay: Stay, named: _Named) -> None:
    """Doubts a service from a start to an end, if a third instant lies between them."""
    arrival, start, end = (column.name for column in stay)
    if named.given & {"service", "start"} or precedes(stay.start, stay.arrival):
        return
    if named.service:
        is_the_whole = equals_span(named.service, stay.arrival, stay.end)
    else:
        is_the_whole = (named.only("start"), named.only("end")) == (arrival, end)
    if is_the_whole and not is_bookkeeping(start):
        draft.doubt(
            "role-doubtful",
            f"{start!r} lies between {arrival!r} and {end!r} in every row; if jobs wait until "
            f"then, add {advice('start', start)}, or else {advice('start', arrival)}",
        )


def _adopt(draft: Draft, stay: Stay, named: _Named) -> None:
    names = [column.name for column in stay]
    said = "{!r}, {!r} and {!r} are in order in every row".format(*names)
    said += ", so they are the arrival, the start and the end"
    misnamed = _misnamed(stay, named)
    draft.roles |= dict(zip(STAGES, names, strict=True))
    if misnamed:
        cure = f"{advice('arrival')}, {advice('start')} and {advice('end')}"
        draft.doubt("role-doubtful", f"{said}, though {misnamed}; choose with {cure}")
    else:
        draft.note("roles", said)
    _take_length(draft, "wait", stay.arrival, stay.start, named)
    _take_length(draft, "service", stay.start, stay.end, named)


def _misnamed(stay: Stay, named: _Named) -> str | None:
    """Returns words for a name that tells against the stay."""
    if named.sure_arrival not in (None, stay.arrival.name):
        return f"{named.sure_arrival!r} is named as the arrival"
    end = named.only("end")
    if end not in (None, stay.end.name):
        return f"{end!r} is named as the end"
    if end is None and is_a_beginning(stay.end.name):
        return f"{stay.end.name!r} is named as a start"
    if end is None and is_an_ending(stay.start.name):
        return f"{stay.start.name!r} is named as an end"
    return None


def _take_length(draft: Draft, role: str, early: Profile, late: Profile, named: _Named) -> None:
    """Gives a role that no name fills to a column that equals its span.

    Such a column is there too for a job that lacks one of the instants, as one that gave up does.
    """
    if named.columns(role) or role in draft.declined or draft.reading.unit:
        return
    for column in draft.survey:
        is_plain = column.kind != "pair" and column.name not in draft.roles.values()
        if is_plain and equals_span(column, early, late, exactly=True):
            draft.roles[role] = column.name
            draft.note("roles", f"{column.name!r} equals {late.name!r} less {early.name!r}")
            return
