"""What was understood of a log, whether or not it can be replayed."""

import warnings
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.facade import inner
from waitline.files.log_files import files_of, name_of
from waitline.files.trace_file import Progress, reading_of, trace_in
from waitline.logs.burst_names import joined_names
from waitline.logs.options import NO_COLUMN, Reading
from waitline.logs.table import LEFT_OUT, messages_of
from waitline.messages import Message, advice, coded, gathered, muted, once, texts
from waitline.time.axis import TimeAxis
from waitline.time.local_time import instant_text
from waitline.time.units import unit_named
from waitline.trace.counts import Counts
from waitline.trace.trace import Trace, work_of
from waitline.types import Json, Options

if TYPE_CHECKING:
    from waitline.logs.draft import Draft

_SHOWN = 3  # values of each column
_MOST_DRAWN = 10**7  # jobs; the figures of larger counts are worked out from the rows
_KINDS = {"stamp": "date and time", "clock": "h:mm:ss", "duration": "length"}


def inspect(source: Any, **options: Any) -> Json:
    """Returns how `read_trace` reads a log, as `waitline inspect` gives it in JSON.

    If it would refuse, the reason is in `error`, and the rest tells how far it came. It raises no
    warning: all that there is to say is in `messages`.
    """
    # What a library or a plugin says in Python's own way is a doubt too.
    with muted(), gathered() as said, warnings.catch_warnings(record=True) as foreign:
        reading, files = reading_of(options), files_of(source)
        trace, error, seen = _attempt(source, files, reading)
        if seen.stopped_at_a_bad_row:
            lenient = attrs.evolve(reading, skip_bad_rows=True)
            rest, _, seen_of_the_rest = _attempt(source, files, lenient)
            if rest:
                trace, seen, reading = rest, seen_of_the_rest, lenient
    messages = [*_messages_so_far(trace, seen), *said]
    messages += coded((str(warning.message) for warning in foreign), "warning", messages)
    draft = seen.drafts[-1] if seen.drafts else None
    found: Json = {"source": name_of(source)}
    if draft:
        found["columns"] = _columns(draft)
    elif seen.text:
        lines = seen.text[:2000].decode(errors="replace").splitlines()
        found["first_lines"] = [line[:200] for line in lines[:5]]
    if trace:
        found |= _figures(trace)
    if trace and trace.width is not None:
        stated, widest = inner(trace).log.servers or 0, int(trace.width.max())
        found["servers"] = max(stated, widest)
        if widest > stated:
            text = (
                f"the widest job needs {widest:,} server(s); give {advice('servers')} the number "
                "that the machine really has"
            )
            messages.append(Message("servers-assumed", "note", text))
    found |= _texts_by_kind(once(messages))
    if error:
        found["error"] = error
    if trace and draft:
        found["options"] = _pinned(draft, reading)
    return {"messages": [message.to_dict() for message in once(messages)]} | found


def _messages_so_far(trace: Trace | None, seen: Progress) -> Sequence[Message]:
    """Returns the messages of the last stage that the reading came to."""
    if trace:
        return trace.messages
    if seen.drafts:
        return seen.drafts[-1].sheet.messages
    return messages_of(seen.table) if seen.table else ()


def _texts_by_kind(messages: Sequence[Message]) -> Json:
    notes = [message for message in messages if message.level == "note"]
    return {
        "left_out": [note.text for note in notes if note.code in LEFT_OUT],
        "notes": [note.text for note in notes if note.code not in LEFT_OUT],
        "doubts": list(texts(messages, "warning")),
    }


def _attempt(source: Any, files: Any, reading: Reading) -> tuple[Trace | None, str, Progress]:
    """Returns the trace or else the error's text, and how far the reading came."""
    seen = Progress(most_drawn=_MOST_DRAWN)
    try:
        return trace_in(source, files, reading, None, seen), "", seen
    except InputError as error:
        return None, str(error), seen


def _columns(draft: "Draft") -> list[Json]:
    roles: dict[str, list[str]] = {}
    for role, name in draft.roles.items():
        roles.setdefault(name, []).append(role)
    head, rows = draft.cells.frame.head(_SHOWN), []
    for column in (*head, *_nested(draft)):
        played = roles.get(column.name, [])
        row: Json = {"name": column.name.removeprefix("= ")}
        row["role"] = (
            ", ".join("logged wait" if role == "wait" else draft.label(role) for role in played)
            or None
        )
        row["unit"] = next((_unit(draft, role) for role in played if role in draft.times), None)
        row["first"] = [None if v is None else str(v) for v in column.to_list()]
        row["part_of"] = ", ".join(dict.fromkeys(draft.helping.get(column.name, ()))) or None
        # Processors count only in a pool.
        matters = played and (played != ["processors"] or draft.reading.pool)
        rows.append(row | {"used": bool(matters or row["part_of"])})
    return rows


def _nested(draft: "Draft") -> list[Any]:
    """Returns the first values of the columns of lists, which can have no role."""
    from waitline.logs.joined import frame_of

    return [c for c in frame_of(draft.sheet.table).head(_SHOWN) if c.dtype.is_nested()]


def _unit(draft: "Draft", role: str) -> str:
    if role in draft.forms:
        return draft.forms[role]
    if role not in draft.units:
        dated = "date" in draft.roles and role in ("arrival", "start", "end")
        return "time of day" if dated else _KINDS.get(draft.times[role].kind, draft.pairs[role])
    unit = draft.units[role] or (draft.sheet.second and 1 / draft.sheet.second)
    return unit_named(unit) if unit else "plain"


def _figures(trace: Trace) -> Json:
    arrival = inner(trace).times["arrival"]
    axis, span = arrival.axis, float(arrival.offsets.max())
    first, last = arrival.origin, arrival.origin + Fraction(repr(span))
    found: Json = {"jobs": len(trace), "classes": list(trace.classes), "span": span}
    found |= {"first_arrival": instant_text(axis, first), "last_arrival": instant_text(axis, last)}
    found["unit"] = unit_named(1 / axis.second) if axis.second else None
    found["mean_service"] = float(trace.service.mean())
    if span:
        found |= {"rate": (len(trace) - 1) / span, "load": float(work_of(trace).sum()) / span}
    counts = inner(trace).log.counts
    if counts and counts.whole.sum() > len(trace):
        found |= _figures_of_counts(counts, axis)
    return found


def _figures_of_counts(counts: Counts, axis: TimeAxis) -> Json:
    """Returns the figures that the rows state, from the first that has a job to the last."""
    whole = counts.whole
    starts = counts.start[whole > 0]
    first = counts.first + Fraction(repr(float(starts.min())))
    last = counts.end_of(int(np.where(whole > 0, counts.start, -1).argmax()))
    jobs, work, span = int(whole.sum()), float(whole @ counts.service), float(last - first)
    return {
        "jobs": jobs,
        "span": span,
        "first_arrival": instant_text(axis, first),
        "last_arrival": instant_text(axis, last),
        "mean_service": work / jobs,
        "rate": jobs / span,
        "load": work / span,
    }


def _pinned(draft: "Draft", reading: Reading) -> Options:
    """Returns the options for `read_trace` that leave nothing to be guessed."""
    usual = attrs.asdict(Reading())
    given = {name: getattr(reading, name) for name in usual}
    given = {name: value for name, value in given.items() if value != usual[name]}
    roles = dict.fromkeys(draft.declined, NO_COLUMN) | draft.roles
    if not {"arrival", "gap"} & {*roles}:
        roles["arrival"] = NO_COLUMN
    named = {
        draft.reading.option_for(role): name.removeprefix("= ") for role, name in roles.items()
    }
    if draft.burst_roles:
        parts = [draft.roles[role].removeprefix("= ") for role in draft.burst_roles]
        named["bursts"] = joined_names(parts)
    options: Options = {name: named[name] for name in usual if name in named}
    options |= {name: int(v) if name == "foot" else v for name, v in draft.cells.pins.items()}
    units = {role: _unit(draft, role) for role in (*draft.forms, *draft.units)}
    if draft.in_seconds and units:
        given.pop("unit", None)
        options["unit"] = ",".join(f"{draft.label(role)}={unit}" for role, unit in units.items())
    elif draft.sheet.second and units and not all(draft.units.values()):
        options["unit"] = unit_named(1 / draft.sheet.second)
    return options | {name: value for name, value in given.items() if name not in named}
