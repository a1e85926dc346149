"""Says how a rota was read, and what in it may be meant otherwise."""

import datetime
import itertools
import re
from fractions import Fraction

import numpy as np

from waitline.logs.errors import listed_columns
from waitline.logs.shifts.cells import is_day, is_off, is_time, ranges_in
from waitline.logs.shifts.duty import Steps
from waitline.logs.shifts.layout import Layout
from waitline.logs.shifts.names import is_called
from waitline.logs.shifts.placing import Placer, Stretch
from waitline.logs.shifts.rows import Rows
from waitline.logs.shifts.spells import Spell, SpellReader, is_understood
from waitline.logs.table import is_value
from waitline.messages import advice, note, warn
from waitline.time.axis import TimeAxis
from waitline.time.local_time import DAY, WEEK, offset_text, offsets_at
from waitline.types import Floats

_SAMPLED = 100_000  # jobs
_FEWEST = 10  # jobs, from which a share means something
_SHOWN = 3  # values of a column


def note_the_reading(rows: Rows, layout: Layout, placer: Placer, most: int) -> None:
    shifts = [slot for slot in layout.slots if not slot.is_break]
    breaks = [slot for slot in layout.slots if slot.is_break]
    roles = {
        "person": layout.person,
        "head count": [layout.count],
        "day": [layout.day, *layout.ticked],
        "shift": [name for slot in shifts for name in slot.columns],
        "break": [name for slot in breaks for name in slot.columns],
        "status": [layout.status],
    }
    said = ", ".join(f"{role} is {_listed(names)}" for role, names in roles.items() if any(names))
    repeats = {"daily": " for every day", "weekly": " for every week"}.get(placer.kind, "")
    text = f"{rows.name} is a rota{repeats}, with at most {most:,} on duty: {said}"
    if layout.unused:
        text += f"; it does not use {_listed(layout.unused)}"
    if placer.axis.zoned:
        text += f". A time with no zone is on the log's clock, UTC{offset_text(placer.axis.zone)}"
    note("roles", text)


def _listed(names: list[str]) -> str:
    shown = [listed_columns([name]) for name in names if name]
    if len(shown) > _SHOWN:
        return f"{', '.join(shown[:_SHOWN])} and {len(shown) - _SHOWN:,} more"
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def of_columns(rows: Rows, layout: Layout, stretches: list[Stretch]) -> None:
    """Warns of each column that is not used, and may change who is on duty."""
    used = sorted({stretch.spell.row for stretch in stretches})
    for name in [*layout.unused, *filter(None, [layout.status])]:
        values = [v for v in dict.fromkeys(rows.columns[name][row] for row in used) if v]
        if name == layout.status:
            values = [value for value in values if not is_understood(value)]
        why = _why_it_matters(name, values, layout)
        if why:
            warn("column-unused", f"{rows.name}: {name!r} is not used, {why}")
    if not (layout.person or layout.count):
        _of_unnamed_people(rows, layout, stretches)
    for name in () if layout.count else layout.person:
        # One comma may part a surname from a first name.
        marks = r"[&+;/]|\band\b|," + ("" if re.search("(?i)^staff$|who", name) else ".*,")
        for row in (
            row for row in used if re.search(rf"\w ?({marks}) ?\w", rows.columns[name][row])
        ):
            said = f"counts as one person, though {name!r} may list several; give each a row"
            rows.doubt("role-doubtful", row, said)


def _why_it_matters(name: str, values: list[str], layout: Layout) -> str:
    if all(map(is_off, values)):
        return ""
    if is_called(name, "break"):
        return "so nobody takes that break; give its times as 'break start' and 'break end'"
    if re.search(r"(?i)zone|\btz\b|offset", name):
        return f"so its times are on the log's clock; {advice('timezone')} sets that"
    if re.search("(?i)fte|capacity|speed|shrinkage", name):
        is_whole = all(re.fullmatch(r"1([.,]0*)?|100 ?%", value) for value in values)
        return "" if is_whole else "so each person counts as one server"
    is_weighty = is_called(name, "weighty") or is_called(name, "status")
    if (is_weighty or is_called(name, "count")) and len(values) > 1:
        return f"so all of {_listed(values)} serve one queue; leave out the rows that do not"
    if is_called(name, "length") or re.search("(?i)total|hire|birth|creat|updat|name", name):
        return ""
    if any(is_day(value) or is_time(value) or ranges_in(value)[0] for value in values[:20]):
        cure = "give those that are worked as 'days', 'start' and 'end'"
        is_a_label = is_called(name, "shift") and not any(map(is_day, values))
        return "" if is_a_label else f"though it holds days or times; {cure}"
    are_numbers = all(value.isdecimal() for value in values) and {*values} != {"1"}
    if are_numbers and not (layout.person or layout.count):
        return "so each row is one person; if it is a head count, name it 'servers'"
    return ""


def _of_unnamed_people(rows: Rows, layout: Layout, stretches: list[Stretch]) -> None:
    """Warns if the first column of text may name people, and has one in two places at once."""
    texts = (name for name in layout.unused if not is_value(rows.columns[name][0]))
    name = next(texts, None)
    if name is None or is_called(name, "shift") or is_called(name, "weighty"):
        return
    labels = rows.columns[name]
    worked = sorted(
        (labels[s.spell.row], s.start, s.end) for s in stretches if not s.spell.is_break
    )
    for (label, _, end), (same, start, _) in itertools.pairwise(worked):
        if label and label == same and start < end:
            warn(
                "repeated-rows",
                f"{rows.name}: {label!r} has shifts that overlap, and counts for each; if "
                f"{name!r} says who works, name it 'person'",
            )
            return


def of_cells(rows: Rows, reader: SpellReader, placer: Placer, spells: list[Spell]) -> None:
    """Doubts a remark beside a shift, and a zone that the log cannot be matched to."""
    for remark, row in itertools.islice(reader.remarks.items(), _SHOWN):
        said = f"has {remark[:30]!r} beside a shift, which counts as any other"
        rows.doubt("column-unused", row, f"{said}; write OFF if it is not on this queue")
    zoned = next((spell for spell in spells if spell.start.zone is not None), None)
    if zoned and placer.axis.kind == "stamp" and not placer.axis.zoned:
        said = "states a zone, but the log does not, so both are taken as they stand"
        rows.doubt("clock-doubtful", zoned.row, f"{said}; give the log's {advice('timezone')}")


def of_cover(
    name: str,
    steps: Steps,
    period: Fraction | None,
    stretches: list[Stretch],
    arrivals: Floats,
    axis: TimeAxis,
) -> None:
    """Warns of jobs on days that the rota lacks, or if most jobs find nobody on duty."""
    stride = len(arrivals) // _SAMPLED + 1
    times = np.append(arrivals[::stride], [arrivals.min(), arrivals.max()] if stride > 1 else [])
    epoch = axis.epoch or 0
    wall = epoch + times + offsets_at(axis, times)
    edges, servers = np.array(steps, float).T
    phases = (wall - axis.lead) % float(period) if period else times
    unserved = servers[np.searchsorted(edges, phases, "right") - 1] == 0
    missed = np.zeros(len(times), bool)
    if axis.has_dates and period in (None, WEEK):
        starts = np.array([stretch.start for stretch in stretches], float)
        worked = (epoch + starts + (axis.zone if period else offsets_at(axis, starts))) // DAY
        days = wall // DAY
        missed = unserved & ~(np.isin(days % 7, worked % 7) if period else np.isin(days, worked))
    if missed.any():
        first = datetime.date(1970, 1, 1) + datetime.timedelta(int(wall[missed].min() // DAY))
        warn(
            "shifts-missed",
            f"{name} has no shift on {len(np.unique(wall[missed] // DAY)):,} of the log's days, "
            f"such as {first:%A} {first}, so those jobs wait for a later one or are lost; add the "
            f"shifts, or leave the days out with {advice('where')}",
        )
    elif unserved.all() or (unserved.mean() > 0.5 and len(times) >= _FEWEST):
        warn(
            "shifts-missed",
            f"by {name}, nobody is on duty when {unserved.mean():.0%} of the jobs arrive; check "
            "that its times are on the log's clock",
        )
