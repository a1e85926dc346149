"""Do the numbers in a rota's column such as "staff" say how many work, or who?"""

import itertools

import numpy as np

from waitline.logs.shifts.layout import Layout
from waitline.logs.shifts.names import is_called, words_of
from waitline.logs.shifts.placing import Stretch
from waitline.logs.shifts.rows import Rows
from waitline.messages import warn
from waitline.types import Floats

_SAMPLED = 100_000  # jobs
_MOST_LOAD = 2  # jobs in service for each row on duty, beyond which a row is hardly one person
_DWARFING = 4  # servers for each job in service


def doubt_the_head_count(
    rows: Rows,
    layout: Layout,
    stretches: list[Stretch],
    arrivals: Floats | None,
    services: Floats | None,
) -> None:
    """Warns of a head count whose name and values would as well suit the numbers of people."""
    if not layout.count or layout.person or is_called(layout.count, "count"):
        return
    shifts = [stretch for stretch in stretches if not stretch.spell.is_break]
    numbers = [heads for _, heads in sorted({(s.spell.row, s.spell.heads) for s in shifts})]
    count_up = numbers == [*range(1, len(numbers) + 1)]
    are_serial = len(numbers) > 1 and (count_up or min(numbers) > 99)
    is_bare = words_of(layout.count) in (["staff"], ["number"])
    has_zeros = "0" in rows.columns[layout.count]
    may_say_who = is_bare and not has_zeros and max(numbers, default=0) > 1
    if are_serial or (may_say_who and _suit_people(shifts, arrivals, services)):
        warn(
            "role-doubtful",
            f"{rows.name}: {layout.count!r} is read as a head count; name it 'servers' if it "
            "is one, and 'id' if it says who",
        )


def _suit_people(shifts: list[Stretch], arrivals: Floats | None, services: Floats | None) -> bool:
    """Returns whether a person a row could do the work, and rows overlap or dwarf the load."""
    in_order = sorted((shift.spell.heads, shift.start, shift.end) for shift in shifts)
    for (number, _, end), (next_number, start, _) in itertools.pairwise(in_order):
        if number == next_number and start < end:  # nobody works two shifts at once
            return False
    changes = sorted([*((s.start, 1) for s in shifts), *((s.end, -1) for s in shifts)])
    most_rows = max(itertools.accumulate(change for _, change in changes))
    if arrivals is None or services is None:
        return most_rows > 1
    load = _load(arrivals[:_SAMPLED], services[:_SAMPLED])
    dwarfs_the_load = in_order[-1][0] >= _DWARFING * load
    return load <= _MOST_LOAD * most_rows + 1 and (most_rows > 1 or dwarfs_the_load)


def _load(arrivals: Floats, services: Floats) -> float:
    """Returns the mean number in service just after an arrival, if no job had to wait."""
    arrived = np.searchsorted(np.sort(arrivals), arrivals, "right")
    left = np.searchsorted(np.sort(arrivals + services), arrivals, "right")
    return max(float((arrived - left).mean()), 1.0)
