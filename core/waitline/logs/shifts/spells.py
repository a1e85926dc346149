"""Reads the rows of a rota as spells, in each of which some people are on duty or away."""

import itertools
import re
from collections.abc import Iterator
from fractions import Fraction

import attrs

from waitline.errors import InputError
from waitline.logs.names import unit_in_name
from waitline.logs.shifts.cells import Moment, is_day, is_off, moment_in, ranges_in
from waitline.logs.shifts.layout import Layout, Slot
from waitline.logs.shifts.steps import count_in
from waitline.time.cells import read_cell
from waitline.time.local_time import HOUR

_TICK = re.compile(r"(?i)[xy✓✔•*]|yes|true|on|ja|oui|s[ií]")
_NO_TICK = re.compile(r"(?i)n|false|nein|non")
_AWAY = re.compile(r"(?i).*\b(break|lunch|meal|pause|meeting|training|coaching|away|offline)\b.*")
_SHIFT_NAME = re.compile(r"(early|late|mid|day|night|morning|afternoon|evening|[elnd])( shift)?")
_VOID = re.compile(r"(?i)cancell?ed|deleted|declined|rejected|no.?show")


@attrs.frozen(kw_only=True)
class Spell:
    """A stretch of time as a row writes it."""

    row: int
    start: Moment
    """Its day is the spell's, wherever the row has that."""
    end: Moment | None = None
    length: Fraction | None = None
    person: tuple[object, ...]
    """Spells with the same one are of the same people."""
    heads: int = 1
    is_break: bool = False
    """Whether it is a break within the other spells of its row."""
    is_away: bool = False
    """Whether its person is away from whichever shift it meets."""
    states_its_day: bool = False
    """Whether a day is written with its start or its end, and not only for its row."""


@attrs.define
class SpellReader:
    layout: Layout
    plain: bool
    """Whether a bare number is a time in the log's own unit, and not an hour of the day."""
    remarks: dict[str, int] = attrs.Factory(dict)
    """Any text that stands beside a range, with the first row that has it."""

    def spells_in(self, row: int, cells: dict[str, str], day: str) -> list[Spell]:
        """Returns the spells of a row whose day is `day`, unless its cells have their own."""
        status = cells.get(self.layout.status, "")
        if _VOID.fullmatch(status) or is_off(day or "any"):
            return []
        is_away = is_absence(status)
        spells = []
        for slot in self.layout.slots:
            for start, end, length in self._times(row, slot, cells):
                is_a_range = len(slot.columns) == 1
                states_its_day = not is_a_range and bool(start.day or (end and end.day))
                for worked, heads in self._days(cells, start.day or slot.day or day):
                    spell = Spell(
                        row=row,
                        start=attrs.evolve(start, day=worked),
                        end=end,
                        length=length,
                        person=self._person(row, slot, cells, heads),
                        heads=heads,
                        is_break=slot.is_break,
                        is_away=is_away,
                        states_its_day=states_its_day,
                    )
                    spells.append(spell)
        return spells

    def _person(
        self, row: int, slot: Slot, cells: dict[str, str], heads: int
    ) -> tuple[object, ...]:
        layout = self.layout
        name = tuple(" ".join(cells[column].casefold().split()) for column in layout.person)
        if any(name) and heads == 1:
            return name
        has_a_column_each = layout.day and not layout.person and not layout.count
        if has_a_column_each and not any(s.is_break or s.end or s.day for s in layout.slots):
            return row, slot.start
        return (row,)

    def _days(self, cells: dict[str, str], day: str) -> Iterator[tuple[str, int]]:
        """Yields each day that a row is worked, with the number of people."""
        count = self.layout.count
        heads = count_in(cells[count], count) if count else 1
        if not self.layout.ticked:
            yield day, heads
        for name in self.layout.ticked:
            if _TICK.fullmatch(cells[name]):
                yield name, heads
            elif not (is_off(cells[name]) or _NO_TICK.fullmatch(cells[name])):
                people = count_in(cells[name], name)
                if people > 1 and self.layout.person:
                    raise InputError(
                        f"{name} is {people}, but the row is one person's; write x for a day that "
                        f"is worked, or leave {self.layout.person[0]!r} out if it is a head count"
                    )
                yield name, heads * people

    def _times(
        self, row: int, slot: Slot, cells: dict[str, str]
    ) -> Iterator[tuple[Moment, Moment | None, Fraction | None]]:
        texts = [cells[name] for name in slot.columns]
        if all(map(is_off, texts)):
            return
        if len(texts) == 1:
            yield from ((start, end, None) for start, end in self._ranges(row, texts[0]))
            return
        for name in (name for name in slot.columns if not cells[name]):
            raise InputError(f"{name!r} is blank; give the time, or leave the row out")
        start = moment_in(texts[0], self.plain)
        if slot.length:
            yield start, None, _length(texts[1], slot.length, start)
            return
        if is_day(texts[1]) and ":" not in texts[1]:
            raise InputError(f"it ends on {texts[1]}, at no time; add one, such as 24:00")
        end = moment_in(texts[1], self.plain)
        yield start, attrs.evolve(end, day=end.day or cells.get(self.layout.end_day, "")), None

    def _ranges(self, row: int, text: str) -> Iterator[tuple[Moment, Moment]]:
        ranges, rest = ranges_in(text)
        if not ranges:
            raise InputError(f"{text[:40]!r} is no shift; write its times as in 9:00-17:00, or OFF")
        day = rest if is_day(rest) else ""
        if rest and not day and not _SHIFT_NAME.fullmatch(rest):
            if is_absence(rest) or re.search(r"\d:\d\d", rest):
                raise InputError(
                    f"{text[:40]!r} is not clear; write only the times on duty, as in 9:00-12:00, "
                    "13:00-17:00"
                )
            self.remarks.setdefault(rest, row)
        for texts in ranges:
            start, end = map(moment_in, texts, itertools.repeat(self.plain))
            yield attrs.evolve(start, day=day), end


def is_absence(status: str) -> bool:
    """Returns whether a status such as Lunch or Sick says that a person is not serving."""
    says_nothing = not re.search(r"[^\W\d_]", status) or status.casefold() in ("n/a", "na", "none")
    return not says_nothing and bool(_AWAY.fullmatch(status) or is_off(status))


def is_understood(status: str) -> bool:
    """Returns whether a status is one of those that take a spell away."""
    return is_absence(status) or bool(_VOID.fullmatch(status))


def _length(text: str, name: str, start: Moment) -> Fraction:
    cell = read_cell(text.replace(",", "."), "", True)
    if not cell or cell[1] == "stamp" or cell[0] < 0:
        raise InputError(f"{name!r} is {text[:40]!r}; write a length such as 8h or 7:30")
    if (start.form == "plain") != (cell[1] == "number"):
        in_hours = re.search("(?i)hours|hrs|stunden", name)
        unit = unit_in_name(name) or (HOUR if in_hours else None)
        if start.form == "plain" or not unit:
            raise InputError(f"{name!r} is {text!r}, in an unclear unit; give an end in its place")
        return cell[0] * unit
    return cell[0]
