"""Puts the spells of a rota on the log's clock."""

from collections.abc import Callable, Iterator
from fractions import Fraction

import attrs

from waitline.errors import InputError
from waitline.logs.shifts.calendar import Days
from waitline.logs.shifts.cells import Moment
from waitline.logs.shifts.spells import Spell
from waitline.time.axis import TimeAxis
from waitline.time.lengths import second_in
from waitline.time.local_time import DAY, HOUR, WEEK, from_steady_clock, midnight

_NOON = 12 * HOUR
_EARLIEST = 6 * HOUR  # on a 12-hour clock, a start before this is in the afternoon
_LONGEST = 16 * HOUR  # of a shift that is taken to run past midnight with no doubt


@attrs.frozen
class Stretch:
    """A spell on one of its days, by the wall's clock or in the log's own times."""

    start: Fraction
    end: Fraction
    spell: Spell

    def moved(self, by: Fraction) -> "Stretch":
        return Stretch(self.start + by, self.end + by, self.spell)


@attrs.frozen(kw_only=True)
class Placer:
    axis: TimeAxis
    days: dict[str, Days]
    kind: str
    """It is "dated", "weekly", "daily" or "plain"."""
    period: Fraction | None
    twelve_hours: bool
    unit: Fraction
    """The length of a plain 1, in the log's times."""
    doubt: Callable[[str, int, str], None]
    """It takes a code, a row and a text."""

    @property
    def cycle(self) -> Fraction | None:
        """The time after which the rota repeats by itself."""
        seconds = {"daily": DAY, "weekly": WEEK}.get(self.kind)
        return seconds * (self.axis.second or Fraction(1)) if seconds else None

    def stretches_of(self, spell: Spell) -> Iterator[Stretch]:
        """Yields the spell on each of its days, as the wall's clock shows it."""
        if self.kind == "plain":
            yield self._plain(spell)
            return
        days = self._days_of(spell.start)
        numbers = days.numbers
        if days.kind == "daily" and self.kind == "weekly":
            raise InputError("it has no day, but other rows have; give its days, or write daily")
        if days.kind != self.kind:
            raise InputError("it has no date, but other rows have; give every row its date")
        for day in numbers:
            yield Stretch(*self._on_the_wall(spell, day), spell)

    def in_true_time(self, stretch: Stretch) -> Stretch:
        """Returns a stretch by the wall's clock in the log's own times."""
        if self.kind == "plain":
            return stretch
        spell = stretch.spell
        start = self._true(stretch.start, spell.start)
        return Stretch(start, self._true(stretch.end, spell.end), spell)

    def _days_of(self, moment: Moment) -> Days:
        if moment.form == "plain":
            raise InputError("it has a plain number beside clock times; write it as in 8:00")
        if moment.day not in self.days:
            raise InputError(
                f"{moment.day[:40]!r} is no day; write it as in Mon, Mon-Fri or 2024-03-05"
            )
        return self.days[moment.day]

    def _plain(self, spell: Spell) -> Stretch:
        start = spell.start.time * self.unit
        end = spell.end.time * self.unit if spell.end else start + (spell.length or 0) * self.unit
        if end < start and self.period:
            end += self.period
        if end < start:
            raise InputError("it ends before it starts; if the shifts repeat, give their period")
        return Stretch(start, end, spell)

    def _on_the_wall(self, spell: Spell, day: int) -> tuple[Fraction, Fraction]:
        """Returns the start and the end in seconds from the first day, as the clock shows them."""
        if not spell.end:
            start = day * DAY + spell.start.time
            return start, start + (spell.length or 0)
        last = self._days_of(spell.end)
        if last.kind == "daily":
            start, length = self._start_and_length(spell.start, spell.end, spell)
            return day * DAY + start, day * DAY + start + length
        start, end = day * DAY + spell.start.time, last.numbers[0] * DAY + spell.end.time
        if last.kind != self.kind or len(last.numbers) > 1:
            raise InputError("its end has another kind of day than its start; write them alike")
        if self.kind == "weekly":
            end = start + (end - start) % WEEK
        if end == day * DAY < start:  # midnight, on the date of the day that it ends
            end += DAY
        if end - (spell.end.zone or 0) < start - (spell.start.zone or 0):
            raise InputError("it ends before it starts; correct the day of its end")
        if end - start > DAY and spell.start.time + spell.end.time:
            said = f"is read as one shift of {float(end - start) / HOUR:g} hours"
            self.doubt("days-doubtful", spell.row, f"{said}; if it is several, give each a row")
        return start, end

    def _start_and_length(
        self, first: Moment, last: Moment, spell: Spell
    ) -> tuple[Fraction, Fraction]:
        """Reads two times of day. The end is the next time that the clock shows it."""
        start, end, forms = first.time, last.time, {first.form, last.form}
        if forms == {"open", "am-pm"}:  # as in 9-5pm
            length = (end - start) % _NOON or _NOON
            return ((end - length) % DAY if first.form == "open" else start), Fraction(length)
        if self.twelve_hours:
            start += _NOON if start < _EARLIEST else 0
            return start, Fraction((end - start) % _NOON or _NOON)
        if start == end == 0:
            raise InputError("it is from midnight to midnight; write 0:00-24:00, or else OFF")
        length = end - start if end > start else (end - start) % DAY or Fraction(DAY)
        if end <= start and length > _LONGEST and end:
            self.doubt(
                "clock-doubtful",
                spell.row,
                f"is read as {float(length) / HOUR:g} hours, past midnight; if it ends on the day "
                "that it starts, write it on the 24-hour clock",
            )
        return start, length

    def _true(self, wall: Fraction, moment: Moment | None) -> Fraction:
        axis = self.axis
        if self.kind == "weekly":
            return midnight(axis, Fraction(0), monday=True) + wall * second_in(axis)
        if self.kind == "daily":
            return (wall - axis.lead) * second_in(axis)
        if moment and moment.zone is not None and (axis.zoned or axis.kind != "stamp"):
            return (wall - moment.zone - (axis.epoch or 0)) * second_in(axis)
        return from_steady_clock(axis, wall - axis.lead) * second_in(axis)


def is_on_twelve_hours(spells: list[Spell]) -> bool:
    """Returns whether no time shows a 24-hour clock, and a shift such as 9-5 needs the other."""
    pairs = [(spell.start, spell.end) for spell in spells if spell.end]
    are_open = all(start.form == end.form == "open" and not end.day for start, end in pairs)
    return are_open and any(end.time < start.time or start.time < _EARLIEST for start, end in pairs)
