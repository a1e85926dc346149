"""Which columns of a rota say who works, on which days, and from when until when."""

import itertools
import re
from collections.abc import Callable, Iterable

import attrs

from waitline.errors import InputError
from waitline.logs.shifts.cells import is_day, is_off, is_time, ranges_in, weekdays_of
from waitline.logs.shifts.names import day_in, is_a_head_count, is_called, stem_of, words_of
from waitline.logs.table import is_value

Columns = dict[str, list[str]]
"""The cells under each name, with an empty text for a blank."""

_SAMPLED = 200  # cells


@attrs.frozen(kw_only=True)
class Slot:
    """The columns that give one spell in each row."""

    start: str
    """With neither an end nor a length, its cells are ranges such as 9:00-17:00."""
    end: str = ""
    length: str = ""
    day: str = ""
    """The day that its name has."""
    is_break: bool = False

    @property
    def columns(self) -> list[str]:
        return [name for name in (self.start, self.end, self.length) if name]


@attrs.frozen(kw_only=True)
class Layout:
    slots: list[Slot]
    day: str
    end_day: str
    ticked: list[str]
    """The columns, one for each day, that mark the days of a row or give its head count."""
    count: str
    person: list[str]
    status: str
    unused: list[str]


def layout_of(columns: Columns) -> Layout | None:
    """Returns what the columns of a rota are, or None if its rows have no ends."""
    columns = _without_remarks(columns)
    free = {name: _sample(cells) for name, cells in columns.items() if any(cells)}
    ticked = [name for name in free if _is_ticked(name, free[name])]
    slots = _ranges(free, ticked) + _pairs(free) or _without_an_end(free)
    if all(slot.is_break for slot in slots):
        return None
    if any(slot.day for slot in slots):  # a day on which all are off has no range
        slots, ticked = slots + [Slot(start=name, day=name) for name in ticked], []
    for name in (*ticked, *(name for slot in slots for name in slot.columns)):
        free.pop(name, None)
    names_have_days = ticked or any(slot.day for slot in slots)
    day, end_day = ("", "") if names_have_days else _days(free)
    if not day:
        _require_days(slots)
    count = _taken(free, _counts(free)[:1])
    status = [n for n in free if is_called(n, "status") and not is_called(n, "person")]
    person = [name for name in free if _is_a_person(name)]
    if len(person) > 1:  # beside a name, it may number the rows
        person = [name for name in person if name.casefold() != "id"]
    for name in person:
        del free[name]
    return Layout(
        slots=slots,
        day=day,
        end_day=end_day,
        ticked=ticked,
        count=count,
        person=person,
        status=_taken(free, status[:1] if person else []),
        unused=list(free),
    )


def _without_remarks(columns: Columns) -> Columns:
    """Returns the columns without the rows that hold only some words, such as a heading."""
    filled = ([cell for cell in row if cell] for row in zip(*columns.values(), strict=True))
    kept = [len(cells) > 1 or bool(re.search(r"\d", "".join(cells))) for cells in filled]
    return {name: list(itertools.compress(cells, kept)) for name, cells in columns.items()}


def _is_ticked(name: str, cells: list[str]) -> bool:
    is_of_days = re.fullmatch(r"(?i)week ?day", name) or _mostly(is_day, cells)
    return is_day(name) and not is_of_days and not _mostly(_has_range, cells, 0)


def _require_days(slots: list[Slot]) -> None:
    """Refuses columns of ranges that may each be for a day, and do not say which."""
    names = [slot.start for slot in slots if not (slot.day or slot.end or slot.is_break)]
    parts = r"(?i)shift|morning|afternoon|evening|night|early|late|\b[ap]m\b|split|hours"
    unclear = [name for name in names if not re.search(parts, name)]
    if unclear and len([slot for slot in slots if not slot.is_break]) > 1:
        raise InputError(
            f"it is not clear which day {unclear[0]!r} is for; name it as in Mon or 2024-03-05, or "
            "else as in 'shift 2'"
        )


def _sample(cells: list[str]) -> list[str]:
    distinct = (cell for cell in dict.fromkeys(cells) if cell == "0" or not is_off(cell))
    return list(distinct)[:_SAMPLED]


def _mostly(test: Callable[[str], object], cells: Iterable[str], share: float = 0.49) -> bool:
    passes = [bool(test(cell)) for cell in cells]
    return sum(passes) > share * len(passes)


def _taken(free: Columns, names: list[str]) -> str:
    for name in names:
        del free[name]
    return names[0] if names else ""


def _has_range(cell: str) -> bool:
    return bool(ranges_in(cell)[0]) and not is_day(cell) and not is_time(cell)


def _is_timed(cell: str) -> bool:
    return (is_time(cell) or is_value(cell)) and not _has_range(cell)


def _ranges(free: Columns, ticked: list[str]) -> list[Slot]:
    slots = []
    for name, cells in free.items():
        is_a_label = _is_a_person(name) or re.search("(?i)note|comment|remark|phone", name)
        if (
            name in ticked
            or is_a_label
            or not _mostly(_has_range, cells, 0 if is_day(name) else 0.49)
        ):
            continue
        slots.append(Slot(start=name, day=_day_of(name), is_break=is_called(name, "break")))
    # Beside a start and an end, a shift's name may repeat its times.
    if any(not slot.is_break for slot in _pairs(free)):
        return [slot for slot in slots if slot.is_break or slot.day]
    return slots


def _day_of(name: str) -> str:
    day = day_in(name)
    if not day and any(len(word) > 2 and weekdays_of(word) for word in words_of(name)):
        raise InputError(
            f"it is not clear which day {name!r} is; name each weekday once, or write dates as in "
            "2024-03-05"
        )
    return day


def _pairs(free: Columns) -> list[Slot]:
    """Returns the starts and the ends whose names go together."""
    timed = [name for name, cells in free.items() if not cells or _mostly(_is_timed, cells, 0)]
    clocked = [name for name in timed if not (free[name] and _mostly(is_day, free[name]))]
    for names in (clocked, timed):
        ends = [name for name in names if is_called(name, "end")]
        starts = [name for name in names if is_called(name, "start") and name not in ends]
        if len(starts) == len(ends) == 1:
            pairs = [(starts[0], ends[0])]
        else:
            pairs = [(s, e) for s in starts for e in ends if stem_of(s) == stem_of(e)]
        if pairs:
            return [_slot(start, end) for start, end in pairs]
    return []


def _slot(start: str, end: str) -> Slot:
    is_break = is_called(start, "break")
    if is_break and words_of(start)[-1] in ("in", "on"):  # one clocks out for lunch, and then in
        start, end = end, start
    return Slot(start=start, end=end, day=_day_of(start), is_break=is_break)


def _without_an_end(free: Columns) -> list[Slot]:
    """Returns a start with a length, or else the only two columns of times, by any names."""
    others = [name for name in free if not is_called(name, "break")]
    starts = [name for name in others if is_called(name, "start") and free[name]]
    starts = [name for name in starts if not _mostly(is_day, free[name])]
    lengths = [name for name in others if is_called(name, "length") and name not in starts]
    if len(starts) == len(lengths) == 1 and len(free) > 2:
        return [Slot(start=starts[0], length=lengths[0])]
    clocks = [n for n in others if _mostly(is_time, free[n]) and not _mostly(is_day, free[n])]
    return [Slot(start=clocks[0], end=clocks[1])] if len(clocks) == 2 else []


def _days(free: Columns) -> tuple[str, str]:
    """Takes the columns of days, and returns that of the start and any of the end."""
    likely = [name for name in free if not (_is_a_person(name) or _is_aside(name))]
    found = [name for name in likely if _mostly(is_day, free[name], 0.7)]
    if not found:  # then its cells will be refused
        found = [name for name in likely if is_called(name, "day") and len(words_of(name)) < 4]
        found = [name for name in found if not re.search("(?i)all.?day", name)]
    ends = [name for name in found if is_called(name, "end")]
    days = [name for name in found if name not in ends]
    dates = [
        n for n in days if _mostly(lambda cell: is_day(cell) > bool(weekdays_of(cell)), free[n])
    ]
    if len(dates) > 1 or (dates and len(days) > 1 and ends and is_called(dates[0], "start")):
        first, second = (dates if len(dates) > 1 else days)[:2]
        raise InputError(f"both {first!r} and {second!r} could say on which days; keep one")
    days.sort(key=lambda name: (name not in dates, not _mostly(is_day, free[name])))
    return _taken(free, days), _taken(free, ends[:1] if days else [])


def _is_aside(name: str) -> bool:
    """Returns whether a column's days are others than those that are worked."""
    events = "birth|dob|hire|join|creat|updat|modif|export|print|valid|effective"
    return bool(re.search(rf"(?i){events}|^week\b|\boff\b|\brest\b", name))


def _counts(free: Columns) -> list[str]:
    """Returns the columns that may be a head count, the likeliest first."""
    numbers = [name for name, cells in free.items() if _mostly(is_value, cells)]
    named = [name for name in numbers if is_a_head_count(name)]
    staff = r"((no|num|number|total|required) )?(of )?staff( (required|needed|on duty))?|number"
    return named + [name for name in numbers if re.fullmatch(staff, " ".join(words_of(name)))]


def _is_a_person(name: str) -> bool:
    others = {"shift", "schedule", "row", "manager", "supervisor", "day", "date"}
    is_other = is_called(name, "weighty") and not re.search("(?i)number|num", name)
    is_other |= is_called(name, "status") and "code" not in words_of(name)
    is_other |= any(is_called(name, kind) for kind in ("start", "end", "length"))
    return is_called(name, "person") and not is_other and not others & {*words_of(name)}
