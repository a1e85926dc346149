"""How many servers are on duty at each time."""

import bisect
import collections
import itertools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TypeAlias

from waitline.errors import InputError, require_count
from waitline.time.lengths import read_time

Shifts: TypeAlias = tuple[tuple[Fraction, int], ...]
"""Each time from which a number of servers holds, in order. With a period, all are within one."""
GivenShifts: TypeAlias = Iterable[Sequence[object]]


def read_period(given: object) -> Fraction | None:
    if given is None:
        return None
    period = read_time("period", given)
    if not period:
        raise InputError("period must be above 0")
    return period


def shift_rows(given: GivenShifts) -> list[tuple[Fraction, int]]:
    try:
        pairs = [(time, servers) for time, servers in given]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise InputError("shifts must list pairs of a time and a number, as in [[0, 5], [8, 12]]")
    return [(_instant(time), require_count("a shift's servers", n, 0)) for time, n in pairs]


def _instant(given: object) -> Fraction:
    if isinstance(given, Fraction) and given < 0:  # a date before 1970, as a file's is read
        return given
    return read_time("a shift's time", given)


def read_shifts(given: GivenShifts, period: Fraction | None) -> Shifts:
    """Returns the shifts checked and in order, without the rows that change nothing."""
    rows = shift_rows(given)
    if period and max(rows)[0] - min(rows)[0] > period:
        raise InputError(
            f"the shifts span {float(max(rows)[0] - min(rows)[0]):g}, which is more than the "
            f"period of {float(period):g}; list one period only"
        )
    # A time that is left as it is remembers its unit.
    rows = sorted(
        (time % period if period and not 0 <= time < period else time, n) for time, n in rows
    )
    for (time, one), (same, other) in itertools.pairwise(rows):
        if time == same and one != other:
            raise InputError(f"two shifts start at {float(time):.15g}; keep one")
    if not any(servers for _, servers in rows):
        raise InputError("no shift has a server; give one at least")
    kept = [row for i, row in enumerate(rows) if row[1] != rows[i - 1][1] or not (i or period)]
    return tuple(kept or rows[:1])


def servers_at(shifts: Shifts, period: Fraction | None, time: Fraction) -> int:
    """Returns how many servers are on duty at `time`."""
    place = bisect.bisect_right(shifts, (time % period if period else time, math.inf)) - 1
    return shifts[place if period else max(place, 0)][1]


def time_on_duty(
    shifts: Shifts, period: Fraction | None, start: Fraction, end: Fraction
) -> Fraction:
    """Returns the servers' time between two instants."""

    def since_zero(time: Fraction) -> Fraction:
        # There may be a million changes, and whole numbers add far sooner than fractions.
        numerators: dict[int, int] = collections.defaultdict(int)
        on_duty = shifts[-1 if period else 0][1]
        for edge, servers in shifts[: bisect.bisect_left(shifts, (time, 0))]:
            numerators[edge.denominator] += edge.numerator * (on_duty - servers)
            on_duty = servers
        parts = (Fraction(above, below) for below, above in numerators.items())
        return sum(parts, time * on_duty)

    if not period:
        return since_zero(end) - since_zero(start)
    whole = (end // period - start // period) * since_zero(period)
    return whole + since_zero(end % period) - since_zero(start % period)
