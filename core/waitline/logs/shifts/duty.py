"""Counts the people who are on duty at each time."""

import collections
import itertools
from collections.abc import Callable, Iterator
from fractions import Fraction

from waitline.errors import InputError
from waitline.logs.shifts.placing import Stretch

Steps = list[tuple[Fraction, int]]

_MOST_STRETCHES = 10**6


def with_breaks_inside(stretches: list[Stretch], day: Fraction) -> Iterator[Stretch]:
    """Yields the stretches of a row, with a break after midnight moved into its night's shift."""
    shifts = [stretch for stretch in stretches if not stretch.spell.is_break]
    for one, other in itertools.combinations(shifts, 2):
        if one.spell.person == other.spell.person and _overlap(one, other):
            if one.spell.start.day != other.spell.start.day or one.spell is other.spell:
                continue
            raise InputError("two of its shifts overlap; keep only the times that were worked")
    for stretch in stretches:
        if not stretch.spell.is_break or not shifts:
            yield stretch
            continue
        choices = (stretch.moved(by) for by in (Fraction(0), day, day / 2))
        inside = next((c for c in choices if any(_overlap(c, shift) for shift in shifts)), None)
        if inside is None and stretch.end > stretch.start:
            raise InputError("its break is outside its shift; correct the times of either")
        yield inside or stretch


def _overlap(one: Stretch, other: Stretch) -> bool:
    return max(one.start, other.start) < min(one.end, other.end)


def within_a_period(stretches: list[Stretch], cycle: Fraction, period: Fraction) -> list[Stretch]:
    """Returns the parts, from time 0 to `period`, of stretches that come again every `cycle`."""
    if sum((s.end - s.start + period) // cycle for s in stretches) > _MOST_STRETCHES:
        raise InputError("that makes over a million shifts; is the period in the log's unit?")
    parts = []
    for stretch in stretches:
        for turn in range(-(stretch.end // cycle), (period - stretch.start) // cycle + 1):
            start, end = stretch.start + turn * cycle, stretch.end + turn * cycle
            if end > 0 and start < period:
                parts.append(Stretch(max(start, Fraction(0)), min(end, period), stretch.spell))
    return parts


def on_duty(stretches: list[Stretch], overlapping: Callable[[int], None]) -> Steps:
    """Returns the number of people from each time on. `overlapping` is told of such rows."""
    by_person = collections.defaultdict(list)
    for stretch in stretches:
        if stretch.end > stretch.start:
            by_person[stretch.spell.person].append(stretch)
    changes = collections.Counter({Fraction(0): 0})
    for theirs in by_person.values():
        before = 0
        for time, heads in _present(theirs, overlapping):
            changes[max(time, Fraction(0))] += heads - before
            before = heads
    times = sorted(time for time, change in changes.items() if change or not time)
    return list(zip(times, itertools.accumulate(changes[time] for time in times), strict=True))


def _present(
    stretches: list[Stretch], overlapping: Callable[[int], None]
) -> Iterator[tuple[Fraction, int]]:
    """Yields how many are present after each start and end of one person's stretches."""
    starts = ((stretch.start, True, i) for i, stretch in enumerate(stretches))
    ends = ((stretch.end, False, i) for i, stretch in enumerate(stretches))
    under_way: dict[int, int] = {}
    away = 0
    for time, is_start, i in sorted([*starts, *ends]):
        spell = stretches[i].spell
        if spell.is_break or spell.is_away:
            away += 1 if is_start else -1
        elif is_start:
            if under_way:
                overlapping(spell.row)
            under_way[i] = spell.heads
        else:
            del under_way[i]
        yield time, 0 if away else max(under_way.values(), default=0)
