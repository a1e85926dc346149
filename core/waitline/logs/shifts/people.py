"""Finds the rows of a rota whose shifts nobody works, and whose the rows with no name are."""

import collections
import itertools
import re

import attrs

from waitline.logs.shifts.layout import Layout
from waitline.logs.shifts.placing import Stretch
from waitline.logs.shifts.rows import Rows
from waitline.logs.shifts.spells import is_understood
from waitline.messages import note

_UNFILLED = (
    r"open ?shifts?|un(assigned|filled|allocated|staffed|covered)( shifts?)?|vacant( shifts?)?"
    r"|vacancy|not (assigned|filled)|cover (needed|required)|needs cover|unbesetzt"
    r"|to be (confirmed|decided|assigned|filled|hired)"
)
_NOBODY = re.compile(rf"\W*({_UNFILLED}|open|offen|tb[acdh]|nobody|no one|n\.n\.)[\W\d]*")
_AILING = r"sick(ness)?|ill(ness)?|absent|absence|vacation|pto|no.?show|cancell?ed|krank|urlaub"
_LEAVE = r"(annual|sick|parental|maternity|paternity|unpaid|paid|study|compassionate) leave"
_ABSENT = re.compile(
    rf"\W*((on|off|out|called in) )?({_AILING}|{_LEAVE}|leave|a/l|sick day|(day )?off)\W*"
    r"|on holiday"
)
_HINT = re.compile(rf"\b({_UNFILLED}|{_AILING}|{_LEAVE}|on leave)\b|^leave$|\((leave|off)\)")
_HINT_IN_A_REMARK = re.compile(
    r"\b(leaves?|leaving|left|off|away|unavailable|not (in|working)|training|course|meeting"
    r"|(?<!bank )(?<!public )holidays?)\b"
)
_REMARKS = re.compile(r"(?i)note|comment|remark|reason|absen|leave|exception|bemerk|notiz")


def of_those_who_work(rows: Rows, layout: Layout, stretches: list[Stretch]) -> list[Stretch]:
    """Returns the stretches without those of open shifts, and of people who are absent."""
    by_row = collections.defaultdict(list)
    for stretch in stretches:
        by_row[stretch.spell.row].append(stretch)
    owners = _owners(rows, layout)
    unfilled = [row for row in by_row if _is_nobody(_name_in(rows, layout, owners[row]))]
    if unfilled:
        rows.note_rows("rows-left-out", unfilled, "with a shift that is given to nobody")
    for row in unfilled:
        del by_row[row]
    if layout.person and not layout.count:
        _name_the_unnamed(rows, layout, by_row, owners)
    absent = [row for row, theirs in by_row.items() if _is_absent(rows, layout, row, theirs)]
    if absent:
        rows.note_rows("rows-left-out", absent, "whose remark says that the person is absent")
    for row in absent:
        del by_row[row]
    for row in by_row:
        _doubt_remarks(rows, layout, row)
    return list(itertools.chain.from_iterable(by_row.values()))


def _name_in(rows: Rows, layout: Layout, row: int) -> list[str]:
    cells = (rows.columns[column][row].casefold() for column in layout.person)
    return [cell for cell in cells if re.search(r"\w", cell)]


def _owners(rows: Rows, layout: Layout) -> list[int]:
    """Returns for each row the nearest one with a name, at or above it, or else the row itself."""
    owners = []
    named = None
    for row in range(len(rows)):
        if _name_in(rows, layout, row):
            named = row
        owners.append(row if named is None else named)
    return owners


def _is_nobody(name: list[str]) -> bool:
    is_unfilled = any(re.fullmatch(_UNFILLED, part) for part in name)
    return is_unfilled or bool(_NOBODY.fullmatch(" ".join(name)))


def _name_the_unnamed(
    rows: Rows, layout: Layout, by_row: dict[int, list[Stretch]], owners: list[int]
) -> None:
    """Gives a row with no name to the person above, if that is the rota's habit, or doubts it."""
    unnamed = [row for row in by_row if not _name_in(rows, layout, row)]
    if not unnamed:
        return
    by_owner: dict[int, list[Stretch]] = collections.defaultdict(list)
    for row, theirs in by_row.items():
        by_owner[owners[row]] += theirs
    continued = {owners[row] for row in unnamed}
    is_common = len(unnamed) > 1 and 2 * len(continued) > len(by_owner)
    is_habit = is_common and all(
        _name_in(rows, layout, owner) and _fit_one_person(by_owner[owner]) for owner in continued
    )
    if not is_habit:
        for row in unnamed:
            cure = "name the person, or write 'unassigned' if nobody works it"
            is_away = by_row[row][0].spell.is_away
            effect = "takes nobody off duty" if is_away else "counts as one more person"
            rows.doubt("role-doubtful", row, f"has no name, and {effect}; {cure}")
        return
    for row in unnamed:
        person = by_owner[owners[row]][0].spell.person
        by_row[row] = [
            attrs.evolve(stretch, spell=attrs.evolve(stretch.spell, person=person))
            for stretch in by_row[row]
        ]
    place = rows.sheet.place(unnamed[0])
    note("roles", f"{rows.name}: a row with no name has the one above, as at {place}")


def _fit_one_person(stretches: list[Stretch]) -> bool:
    worked = sorted(
        (s.start, s.end) for s in stretches if not (s.spell.is_break or s.spell.is_away)
    )
    return all(end <= start for (_, end), (start, _) in itertools.pairwise(worked))


def _is_absent(rows: Rows, layout: Layout, row: int, theirs: list[Stretch]) -> bool:
    """Returns whether a remark says just that. In a row for several days, it may be of only one."""
    remarks = (rows.columns[name][row] for name in layout.unused if _REMARKS.search(name))
    if not any(_ABSENT.fullmatch(remark.casefold()) for remark in remarks):
        return False
    shifts = [stretch for stretch in theirs if not stretch.spell.is_break]
    has_many_days = layout.ticked or any(slot.day for slot in layout.slots)
    is_one_day = len({id(shift.spell) for shift in shifts}) == len(shifts) and not has_many_days
    return is_one_day and not any(shift.spell.is_away or shift.spell.heads > 1 for shift in shifts)


def _doubt_remarks(rows: Rows, layout: Layout, row: int) -> None:
    """Doubts a row that counts, though a cell hints that its shift is not worked in full."""
    if layout.status and is_understood(rows.columns[layout.status][row]):
        return
    for name in filter(None, [*layout.unused, layout.status, *layout.person]):
        cell = rows.columns[name][row]
        text = cell.casefold()
        if name in layout.person:  # a name may look like any word, so only what follows it counts
            text = "".join(re.findall(r"\(.*| - .*", text))
        if _HINT.search(text) or (_REMARKS.search(name) and _HINT_IN_A_REMARK.search(text)):
            said = f"counts as on duty, though {name!r} says {cell[:40]!r}"
            cure = "keep only the times that are worked, or else clear that cell"
            rows.doubt("column-unused", row, f"{said}; {cure}", topic=name)
            return
