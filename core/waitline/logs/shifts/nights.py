"""Finds the parts of a night's shift that a rota lists under the day on which it began.

All times here are seconds as the wall's clock shows them.
"""

import collections
from collections.abc import Iterator
from fractions import Fraction

import attrs

from waitline.logs.shifts.placing import Stretch
from waitline.logs.shifts.rows import Rows
from waitline.messages import note
from waitline.time.local_time import DAY, HOUR

_LONGEST_NIGHT = 14 * HOUR
_LONGEST_PAUSE = 2 * HOUR  # between two parts of one shift
_WHOLE_SHIFT = 7 * HOUR  # after which more work may be a shift of its own


@attrs.frozen
class _Morning:
    """A person's early stretches on one day. Each is given by its place among all stretches."""

    day: int
    after_its_night: list[int]
    """Those that would carry on the night that begins on this day."""
    after_the_night_before: list[int]
    """Those that carry on the night before, as they are written."""
    is_listed_last: bool = False
    """Whether the rota lists them below the night that begins on this day."""
    could_stand_alone: bool = False
    """Whether they make sense as work on this day's own morning."""
    is_cut_at_midnight: bool = False


def with_nights_joined(rows: Rows, stretches: list[Stretch], is_weekly: bool) -> list[Stretch]:
    """Returns the stretches, with those that carry on a night moved to the next morning."""
    by_person: dict[object, dict[int, list[int]]] = collections.defaultdict(dict)
    for place, stretch in enumerate(stretches):
        if not stretch.spell.is_break:
            by_person[stretch.spell.person].setdefault(stretch.start // DAY, []).append(place)
    first_day = min((stretch.start // DAY for stretch in stretches), default=0)
    moved: set[int] = set()
    for by_day in by_person.values():
        mornings = list(_mornings(stretches, by_day, is_weekly))
        sure, unsure = _to_move(mornings, first_day)
        moved.update(place for morning in sure for place in morning.after_its_night)
        for morning in unsure:
            rows.doubt(
                "days-doubtful",
                stretches[morning.after_its_night[0]].spell.row,
                "is read on the morning of its own day, though it could carry on that day's night "
                "shift; to be sure, write the day in its start, as in 2024-03-05 03:00",
            )
    if moved:
        shown = rows.sheet.place(stretches[min(moved)].spell.row)
        said = "times that carry on a night shift are on the morning after its day"
        note("days-inferred", f"{rows.name}: {said}, as at {shown}")
    return [s.moved(Fraction(DAY)) if place in moved else s for place, s in enumerate(stretches)]


def _to_move(mornings: list[_Morning], first_day: int) -> tuple[list[_Morning], list[_Morning]]:
    """Returns which of one person's mornings belong to the next day, and which only may."""
    movable = [morning for morning in mornings if morning.after_its_night]
    stranded = [morning for morning in movable if not morning.after_the_night_before]
    if any(morning.after_the_night_before and not morning.after_its_night for morning in mornings):
        # Each row has its own date. The night before the first may be outside the rota.
        return [], [m for m in stranded if m.day != first_day or m.is_listed_last]
    if not stranded:
        return [m for m in movable if m.is_listed_last and not m.could_stand_alone], []
    if any(not morning.could_stand_alone for morning in stranded):
        return movable, []
    return [], [morning for morning in stranded if not morning.is_cut_at_midnight]


def _mornings(
    stretches: list[Stretch], by_day: dict[int, list[int]], is_weekly: bool
) -> Iterator[_Morning]:
    """Yields each day of one person on which something could carry on a night."""
    nights = {day: _night_of(stretches, places, day) for day, places in by_day.items()}
    for day, places in by_day.items():
        early = [place for place in places if not stretches[place].spell.states_its_day]
        day_before = (day - 1) % 7 if is_weekly else day - 1
        night, night_before = nights[day], nights.get(day_before)
        as_written = []
        if night_before is not None:
            shift = stretches[night_before].moved(Fraction((day - 1 - day_before) * DAY))
            as_written = _carrying_on(shift, {place: stretches[place] for place in early})
        if night is None:
            yield _Morning(day, [], as_written)
            continue
        shift = stretches[night]
        later = _carrying_on(shift, {p: stretches[p].moved(Fraction(DAY)) for p in early})
        later = _without_day_breaks(stretches, later, places)
        is_listed_last = all(place > night for place in later)
        away = [stretches[place].spell.is_away for place in later]
        is_a_second_shift = shift.end - shift.start >= _WHOLE_SHIFT and not any(away)
        is_over_by_midnight = shift.end <= (day + 1) * DAY
        yield _Morning(
            day,
            later,
            as_written,
            is_listed_last=is_listed_last,
            could_stand_alone=not all(away) and (is_a_second_shift or not is_listed_last),
            is_cut_at_midnight=is_over_by_midnight and not is_listed_last and not any(away),
        )


def _night_of(stretches: list[Stretch], places: list[int], day: int) -> int | None:
    """Returns the stretch that passes midnight or comes nearest, if the person works that late."""
    midnight = (day + 1) * DAY
    late = [place for place in places if stretches[place].end > midnight - _LONGEST_PAUSE]
    if all(stretches[place].spell.is_away for place in late):
        return None
    return min(late, key=lambda p: (max(midnight - stretches[p].end, 0), stretches[p].start))


def _without_day_breaks(stretches: list[Stretch], later: list[int], places: list[int]) -> list[int]:
    """Returns those of `later` that are no break in a shift of the same morning."""
    staying = [stretches[p] for p in places if p not in later and not stretches[p].spell.is_away]
    return [
        place
        for place in later
        if not any(shift.start <= stretches[place].start < shift.end for shift in staying)
    ]


def _carrying_on(night: Stretch, others: dict[int, Stretch]) -> list[int]:
    """Returns those of the others that lie in a night's shift, or follow it one after another."""
    reach = night.end
    found = []
    for place, other in sorted(others.items(), key=lambda item: item[1].start):
        is_inside = other.end <= reach
        follows = reach <= other.start <= reach + _LONGEST_PAUSE
        ends_in_time = other.end - night.start <= _LONGEST_NIGHT
        is_a_last_break = other.spell.is_away and other.start < reach
        if is_inside or (ends_in_time and (follows or is_a_last_break)):
            found.append(place)
            reach = max(reach, other.end)
    return found
