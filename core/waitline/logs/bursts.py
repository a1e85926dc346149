"""Rows that alternate service and time away. Importing this imports polars."""

import functools
from fractions import Fraction

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.logs.burst_lists import Lengths, parts_of
from waitline.logs.burst_names import role_at
from waitline.logs.burst_tables import is_our_own
from waitline.logs.draft import Draft
from waitline.logs.values import Values, as_fractions, tidy
from waitline.messages import advice
from waitline.time.times import LONGEST, read_times
from waitline.trace.bursts import Bursts
from waitline.types import Flags, Indices


def gather_bursts(draft: Draft) -> None:
    """Checks each row's bursts, keeps them in the draft, and makes their sum its service."""
    if not draft.reading.has_bursts:
        return
    for role in draft.burst_roles:
        if draft.times[role].kind == "stamp":
            raise InputError(
                f"{draft.name(role)} holds dates, but {advice('bursts')} takes lengths of time"
            )
    lengths = _of_the_list(draft) if draft.listed else _of_the_columns(draft)
    used = _used_counts(lengths, is_our_own(draft.cells.frame.columns))
    _refuse_bad_rows(draft, lengths, used)
    _doubt_empty_ends(draft, lengths, used)
    draft.bursts = _bursts_of(lengths, used, draft.sheet.good)
    draft.times["service"] = Values(tidy(draft.bursts.totals().values))


def _of_the_list(draft: Draft) -> Lengths:
    """Returns the listed lengths in the unit that the draft's other times have been put into."""
    assert draft.listed
    unit = draft.units.get("service") if draft.in_seconds else None
    values = draft.listed.values.lengths().times(unit or Fraction(1))
    return attrs.evolve(draft.listed, values=values)


def _of_the_columns(draft: Draft) -> Lengths:
    columns = [draft.times[role].lengths() for role in draft.burst_roles]
    data = [column.data for column in columns]
    if any(part.dtype.kind == "O" for part in data):
        data = [as_fractions(part) for part in data]
    none = np.zeros(draft.count, bool)
    unread = [none if column.unread is None else column.unread for column in columns]
    values = Values(np.stack(data, axis=1).ravel(), unread=np.stack(unread, axis=1).ravel())
    return Lengths(np.full(draft.count, len(columns), np.intp), values)


def _used_counts(lengths: Lengths, keeps_zeros: bool) -> Indices:
    """Returns how many lengths each row has, without the blanks and zeros that only pad it."""
    times, places = lengths.values.floats, lengths.places
    is_filled = ~np.isnan(times) | _unread(lengths)
    filled = np.maximum.reduceat(np.where(is_filled, places + 1, 1), lengths.firsts)
    if keeps_zeros:
        return np.asarray(filled)
    counted = np.where(is_filled & (times != 0), places + 1, 1)
    used = np.maximum.reduceat(counted, lengths.firsts)
    # A 0 that follows a real time away is a burst.
    return np.asarray(used + ((used % 2 == 0) & (filled > used)))


def _unread(lengths: Lengths) -> Flags:
    unread = lengths.values.unread
    return np.zeros(lengths.counts.sum(), bool) if unread is None else unread


def _refuse_bad_rows(draft: Draft, lengths: Lengths, used: Indices) -> None:
    times, firsts = lengths.values.floats, lengths.firsts
    is_used = lengths.places < np.repeat(used, lengths.counts)

    def problem(bad: Flags, cure: str, row: int) -> str:
        place = int(bad[firsts[row] :].argmax())
        return f"{_described(draft, row, place)}; {cure}"

    faults = (
        (_unread(lengths), "write a length like the others, such as 3, 0.25, 1/3 or 250ms"),
        (np.isnan(times), "give it a length, which may be 0, since only the last may be blank"),
        (times < 0, "make it 0 or more"),
        (times > LONGEST, "give it a finite length, or use a larger unit of time"),
    )
    for flags, cure in faults:
        bad = flags & is_used
        rows = np.logical_or.reduceat(bad, firsts)
        draft.sheet.refuse(rows, functools.partial(problem, bad, cure))
    draft.sheet.refuse(
        used % 2 == 0,
        lambda row: (
            f"{_described(draft, row, int(used[row]) - 1)}, and no burst follows it; a job ends "
            "with service, so leave that out or add a last burst, which may be 0"
        ),
    )


def _described(draft: Draft, row: int, place: int) -> str:
    """Returns words that say which length this is, and what the file has for it."""
    role = "service" if draft.listed else draft.burst_roles[place]
    cell = draft.cells.frame[draft.roles[role]][row : row + 1]
    text = parts_of(cell)[0][place] if draft.listed else cell[0]
    shown = "missing" if text in (None, "", "-") else repr(str(text)[:40])
    return f"{role_at(place)}, in {draft.name(role)}, is {shown}"


def _doubt_empty_ends(draft: Draft, lengths: Lengths, used: Indices) -> None:
    """Warns of a job that begins or ends with a burst of 0, which a textbook may not queue."""
    times, firsts = lengths.values.floats, lengths.firsts
    is_empty = (times[firsts] == 0) | (times[firsts + used - 1] == 0)
    rows = np.flatnonzero(is_empty & (used > 1) & draft.sheet.good)
    if len(rows):
        draft.doubt(
            "empty-burst",
            f"{len(rows):,} job(s) begin or end with a burst of 0, as at "
            f"{draft.sheet.place(int(rows[0]))}, and that still waits for its turn; to have no "
            "such wait, leave out the burst and the time away beside it",
        )


def _bursts_of(lengths: Lengths, used: Indices, good: Flags) -> Bursts:
    """Returns the bursts of all the rows. One that is not `good` has a single burst of 0."""
    used = np.where(good, used, 1)
    places, data = lengths.places, lengths.values.data
    data = np.where(np.repeat(good, lengths.counts), data, 0)
    following = np.repeat(used, lengths.counts) - places - 1
    bursts = np.flatnonzero((following >= 0) & (places % 2 == 0))
    aways = np.where(following[bursts] > 0, data.take(bursts + 1, mode="clip"), 0)
    sizes = read_times("a burst", data[bursts])
    return Bursts((used + 1) // 2, sizes, read_times("a time away", aways))
