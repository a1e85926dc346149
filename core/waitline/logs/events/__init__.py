"""Logs that have a row for each event, and not for each job. Importing this imports polars."""

import attrs

from waitline.errors import InputError
from waitline.logs.columns import resolved
from waitline.logs.events.found import Found
from waitline.logs.events.grouping import grouped
from waitline.logs.events.kinds import OPTIONS
from waitline.logs.events.search import require_columns, search
from waitline.logs.events.verdict import Verdict, verdict_on
from waitline.logs.joined import frame_of
from waitline.logs.names import candidates
from waitline.logs.options import NO_COLUMN, Reading
from waitline.logs.table import Table
from waitline.messages import Message, advice

__all__ = ["as_jobs"]


def as_jobs(table: Table, reading: Reading) -> tuple[Table, Reading]:
    """Returns a table with a row for each job, and the options for it.

    Both are as they were given, unless each row is an event.
    """
    if reading.event == NO_COLUMN or reading.count or reading.has_bursts:
        return table, reading
    frame = frame_of(table)
    if reading.has_events:
        found = search(frame, reading, has_jobs=False) if frame.height else None
        if not found:
            raise require_columns(frame, reading)
        return _grouped(table, reading, found)
    names = frame.columns
    spans = all(_columns_for(role, reading, names) for role in ("start", "end"))
    if table.roles is not None or spans or frame.height < 2 or frame.width < 3:
        return table, reading
    sizes = _columns_for("service", reading, names)
    if not table.named and frame.width == 3 and _ends_in_numbers(frame.row(0)):
        sizes = names[2:]
    has_jobs = bool(sizes or reading.service or reading.has_sojourn or reading.fill_service)
    found = search(frame, reading, has_jobs)
    if not found:
        return table, reading
    if not has_jobs and resolved(reading.arrival or "", names) == found.layout.time:
        return _grouped(table, attrs.evolve(reading, arrival=None), found)
    given = [getattr(reading, name) for name in OPTIONS.values()]
    given = [text for text in given if text not in (None, NO_COLUMN)]
    by_columns = any(_means_columns(text, found) for text in given)
    if given and not by_columns and any(_means_events(text, found) for text in given):
        verdict = Verdict.EVENTS
    else:
        verdict = verdict_on(found, reading, sizes, has_jobs)
    if verdict == Verdict.EVENTS and not by_columns:
        return _grouped(table, reading, found)
    if verdict != Verdict.JOBS:
        return attrs.evolve(table, messages=(*table.messages, _doubt(found))), reading
    return table, reading


def _grouped(table: Table, reading: Reading, found: Found) -> tuple[Table, Reading]:
    if found.other_times:
        time = found.layout.time
        raise InputError(
            f"each row is an event, and both {time!r} and {found.other_times[0]!r} could be its "
            f"time; choose as in {advice('event_time', time)}, or add {advice('event', NO_COLUMN)}"
        )
    return grouped(table, reading, found)


def _columns_for(role: str, reading: Reading, names: list[str]) -> list[str]:
    """Returns the columns that would play a role if each row were a job."""
    given = getattr(reading, reading.option_for(role))
    if given is None:
        return candidates(role, names)
    column = resolved(str(given), names)
    return [column] if column else []


def _ends_in_numbers(row: tuple[object, ...]) -> bool:
    """Returns whether a row with no header may be a name, an arrival and a service."""
    return all(str(cell)[:1].isdigit() for cell in row[1:])


def _means_events(option: str, found: Found) -> bool:
    """Returns whether an option's value begins with a kind of event."""
    labels = {label.casefold() for label in found.order.labels}
    text = str(option).casefold()
    return bool({text, text.partition(",")[0].strip()} & labels)


def _means_columns(option: str, found: Found) -> bool:
    """Returns whether an option's value is a column or an expression, and no list of events."""
    text, names = str(option).casefold(), found.sample.frame.columns
    has_columns = resolved(text, names) or any(name.casefold() in text for name in names)
    return bool(has_columns) and not _means_events(option, found)


def _doubt(found: Found) -> Message:
    layout = found.layout
    return Message(
        "looks-like-events",
        "warning",
        f"each row is read as a job, but those of one {layout.ids[0]!r} come in the order "
        f"{', '.join(map(repr, found.order.labels[:6]))}, as events do; add "
        f"{advice('event', layout.event)} if they are, and otherwise {advice('event', NO_COLUMN)}",
    )
