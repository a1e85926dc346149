"""The figures that come with a limit, shifts or wide jobs."""

from fractions import Fraction

import attrs
import numpy as np

from waitline.results.percentiles import Percents
from waitline.results.results import Admitted, AtWidth, Measure, Summary
from waitline.results.run_data import RunData, Ticks
from waitline.results.summaries import measure_of
from waitline.types import Indices, Numbers


def server_time(ticks: Ticks, widths: Indices | None) -> Numbers:
    """Returns what each job, by row, took of the servers' time on duty."""
    taken = ticks.departure - ticks.clock.arrival - ticks.wait if ticks.held is None else ticks.held
    if ticks.wasted is not None and ticks.held is None:
        taken = taken + ticks.wasted * ticks.clock.by_arrival(ticks.served)
    held = ticks.lengths(taken) if widths is None else ticks.lengths(taken) * widths
    return held if ticks.overtime is None else held - ticks.lengths(ticks.overtime)


def time_on_duty(data: RunData) -> Fraction:
    """Returns the servers' time on duty, from the first arrival to the last departure."""
    clock = data.ticks.clock
    end = clock.origin + Fraction(data.of_stays.departure.max()) / clock.scale
    return data.setup.time_on_duty(clock.origin, end)


def admitted(wait: Numbers, sojourn: Numbers, more: Percents) -> Admitted | None:
    if not len(wait):
        return None
    return Admitted(jobs=len(wait), wait=measure_of(wait, more), sojourn=measure_of(sojourn, more))


def width_ranges(widths: Indices) -> Indices:
    """Returns each width's range: 0 for 1, 1 for 2, 2 for 3 and 4, 3 for 5 to 8, and so on."""
    return np.frexp(widths - 1)[1].astype(np.intp)


def ends_of(width_range: int) -> tuple[int, int]:
    return (1 << width_range >> 1) + 1, 1 << width_range


def by_width(wait: Numbers, widths: Indices) -> tuple[AtWidth, ...]:
    ranges, rows = width_ranges(widths), []
    for width_range in np.flatnonzero(np.bincount(ranges)).tolist():
        waits = wait[ranges == width_range]
        least, most = ends_of(width_range)
        rows.append(AtWidth(least=least, most=most, jobs=len(waits), wait=measure_of(waits)))
    return tuple(rows)


def with_admitted(summary: Summary) -> Summary:
    """Adds to a prediction the means of those let in. The others wait and stay for no time."""
    share = 1 - (summary.p_lost or 0)
    if not share:
        return summary
    wait, sojourn = (Measure(m.mean / share) for m in (summary.wait, summary.sojourn))
    return attrs.evolve(summary, admitted=Admitted(wait=wait, sojourn=sojourn))
