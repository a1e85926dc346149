"""Reads a rota, whose rows say who works when. The servers are the people on duty."""

import itertools
from collections.abc import Iterator
from fractions import Fraction

import attrs

from waitline.errors import InputError
from waitline.logs.names import unit_in_name
from waitline.logs.shifts import doubts
from waitline.logs.shifts.calendar import days_by_text
from waitline.logs.shifts.cells import is_day, is_off
from waitline.logs.shifts.duty import Steps, on_duty, with_breaks_inside, within_a_period
from waitline.logs.shifts.head_counts import doubt_the_head_count
from waitline.logs.shifts.layout import Layout
from waitline.logs.shifts.nights import with_nights_joined
from waitline.logs.shifts.people import of_those_who_work
from waitline.logs.shifts.placing import Placer, Stretch, is_on_twelve_hours
from waitline.logs.shifts.rows import Rows
from waitline.logs.shifts.spells import Spell, SpellReader
from waitline.messages import advice, note, warn
from waitline.time.axis import TimeAxis
from waitline.time.local_time import DAY
from waitline.types import Floats

_EARLIEST_STAMP = 10**8  # of a plain number that may count from 1970


@attrs.frozen
class Wanted:
    """What shifts are read for."""

    axis: TimeAxis
    period: Fraction | None
    arrivals: Floats | None = None
    """Those of the log. A model has none."""
    pools: bool = False
    """Whether the period may be meant only to pool the intervals."""
    services: Floats | None = None


def rota_in(rows: Rows, layout: Layout, wanted: Wanted) -> tuple[Steps, Fraction | None]:
    """Returns the people on duty from each time on, and the period after which that repeats."""
    has_days = layout.day or layout.ticked or any(slot.day for slot in layout.slots)
    reader = SpellReader(layout, plain=not (wanted.axis.has_clock or has_days))
    spells = _spells(rows, reader)
    placer = _placer(rows, layout, spells, wanted)
    stretches = _stretches(rows, layout, spells, placer)
    period = _period(stretches, placer, wanted)
    parts = within_a_period(stretches, placer.cycle or period, period) if period else stretches

    def overlapping(row: int) -> None:
        said = "overlaps another shift of the same person, who counts once"
        rows.doubt("repeated-rows", row, f"{said}; if they are two, give each a name of their own")

    steps = [step for step in on_duty(parts, overlapping) if not period or step[0] < period]
    if not any(servers for _, servers in steps):
        raise InputError("nobody is ever on duty; give a shift a start and a later end")
    doubts.note_the_reading(rows, layout, placer, max(servers for _, servers in steps))
    doubts.of_columns(rows, layout, stretches)
    doubt_the_head_count(rows, layout, parts, wanted.arrivals, wanted.services)
    doubts.of_cells(rows, reader, placer, spells)
    rows.tell_doubts()
    if wanted.arrivals is not None:
        doubts.of_cover(rows.name, steps, period, stretches, wanted.arrivals, wanted.axis)
    return steps, period


def _spells(rows: Rows, reader: SpellReader) -> list[Spell]:
    """Reads each row. A day holds for the rows below it that have none."""
    layout, day = reader.layout, ""
    carried, idle = [], []

    def spells_in(row: int, cells: dict[str, str]) -> list[Spell]:
        nonlocal day
        filled = [cell for cell in cells.values() if cell]
        if len(filled) == 1 and is_day(filled[0]):
            day = filled[0]
            return []
        written = cells.get(layout.day, "")
        if written and not (is_day(written) or is_off(written)) and len(filled) > 1:
            raise InputError(f"{written[:40]!r} is no day; write it as in Mon-Fri or 2024-03-05")
        day = written or day
        spells = reader.spells_in(row, cells, day)
        if not spells:
            idle.append(row)
        elif day and not written and any(spell.start.day == day for spell in spells):
            carried.append(row)
        return spells

    spells = list(itertools.chain.from_iterable(rows.read(spells_in)))
    if idle:
        rows.note_rows("rows-left-out", idle, "with no shift")
    if carried:
        place = rows.sheet.place(carried[0])
        note("days-inferred", f"{rows.name}: a row with no day has the one above, as at {place}")
    if not spells:
        raise InputError("nobody is ever on duty; give a shift a start and an end")
    return spells


def _placer(rows: Rows, layout: Layout, spells: list[Spell], wanted: Wanted) -> Placer:
    axis = wanted.axis
    moments = [moment for spell in spells for moment in (spell.start, spell.end) if moment]
    logged = range(0)
    if wanted.arrivals is not None and axis.has_dates:
        first, last = wanted.arrivals.min() + axis.lead, wanted.arrivals.max() + axis.lead
        logged = range(int(first // DAY), int(last // DAY) + 1)
    days = days_by_text((moment.day for moment in moments), axis.date_order, logged, rows.name)
    kinds = {days[spell.start.day].kind for spell in spells if spell.start.day in days}
    kind = next((kind for kind in ("dated", "weekly") if kind in kinds), "daily")
    if all(moment.form == "plain" for moment in moments):
        kind = "plain"
    if kind in ("dated", "weekly") and axis.kind == "clock":
        raise InputError(
            "it has days, but the log has only times of day; keep the shifts of one day and leave "
            "the day out, or give the log its dates"
        )
    is_undated = wanted.arrivals is None or wanted.arrivals.max() < _EARLIEST_STAMP
    if kind == "dated" and not axis.has_clock and is_undated:
        raise InputError("it has dates, but the jobs have none; write weekdays or times of day")
    twelve_hours = is_on_twelve_hours(spells)
    if twelve_hours:
        warn(
            "clock-doubtful",
            f"{rows.name}: a shift such as 9-5 is read on a 12-hour clock, and starts between 6am "
            "and 6pm; to be sure, write am and pm, or times such as 09:00",
        )
    named = unit_in_name(layout.slots[0].start)
    return Placer(
        axis=axis,
        days=days,
        kind=kind,
        period=wanted.period,
        twelve_hours=twelve_hours,
        unit=named * axis.second if named and axis.second else axis.unit or Fraction(1),
        doubt=rows.doubt,
    )


def _stretches(rows: Rows, layout: Layout, spells: list[Spell], placer: Placer) -> list[Stretch]:
    """Returns the stretches of those who work, in the log's own times."""
    written: list[Stretch] = []
    for spell in spells:
        with rows.blamed(spell.row):
            written += placer.stretches_of(spell)
    written = of_those_who_work(rows, layout, written)
    if placer.kind in ("dated", "weekly"):
        written = with_nights_joined(rows, written, placer.kind == "weekly")
    stretches: list[Stretch] = []
    for row, of_the_row in itertools.groupby(written, key=lambda stretch: stretch.spell.row):
        with rows.blamed(row):
            stretches += _in_true_time(list(of_the_row), placer)
    if not stretches:
        raise InputError("nobody is ever on duty; each of its shifts is open, or its person absent")
    return stretches


def _in_true_time(of_a_row: list[Stretch], placer: Placer) -> Iterator[Stretch]:
    """Returns a row's stretches with its breaks inside them, even on a night of 23 or 25 hours."""
    day = Fraction(placer.period or 0 if placer.kind == "plain" else DAY)
    if any(stretch.spell.start.zone is not None for stretch in of_a_row):
        placed = [placer.in_true_time(stretch) for stretch in of_a_row]
        return with_breaks_inside(placed, day * (placer.axis.second or 1))
    return map(placer.in_true_time, with_breaks_inside(of_a_row, day))


def _period(stretches: list[Stretch], placer: Placer, wanted: Wanted) -> Fraction | None:
    """Returns the period that was given if the rota fits it, and else the rota's own."""
    period, cycle = wanted.period, placer.cycle
    if cycle:
        if period and not period % cycle:
            return period
        if wanted.arrivals is None or (period and not wanted.pools):
            each, length = ("week", "1w") if placer.kind == "weekly" else ("day", "1d")
            raise InputError(f"it repeats each {each}, so give {advice('period', length)}")
        return cycle
    if not period or (wanted.pools and placer.kind == "dated"):
        return None
    starts = [stretch.start for stretch in stretches]
    if max(starts) - min(starts) < period:
        return period
    if wanted.pools:
        return None
    raise InputError("its shifts span more than the period; list one period only")
