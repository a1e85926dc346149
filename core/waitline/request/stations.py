"""The station that a request asks for, with its times on the axis of its trace or model."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import attrs

from waitline.errors import InputError
from waitline.facade import inner
from waitline.inference.infer_shifts import (
    OVERHEAD_COLUMNS,
    Inferred,
    inferred_from,
    require_logged_starts,
)
from waitline.inference.overhead import as_stated, note_of, overhead_in
from waitline.messages import advice, muted, note, tell, warn
from waitline.model.clients import clients_in
from waitline.model.overhead import Overhead, read_overhead
from waitline.model.shifts import shift_rows
from waitline.model.station_setup import OffTheClock, StationSetup
from waitline.time.axis import TimeAxis
from waitline.time.cells import read_cell
from waitline.time.instants import from_time_zero, instant_of
from waitline.time.lengths import length_of, second_in, seconds_in
from waitline.time.local_time import WEEK
from waitline.trace.trace import Trace
from waitline.types import Number, Options

_SINCE_1970 = 10**9  # seconds, in 2001


@attrs.frozen
class StationRequest:
    """The station for a trace, and the intervals to report on."""

    setup: StationSetup
    inferred: Inferred | None
    every: Fraction | None
    period: Fraction | None
    """It pools the intervals. The shifts repeat by the setup's own."""


def station_for(trace: Trace, given: Options) -> StationRequest:
    """Resolves the fields of a StationSetup, `every` and `infer_shifts`.

    Wide jobs get the machine that their log names, unless another is given. Beside `every`, a
    period pools the intervals. Shifts that are inferred, or that run on for longer than the period,
    then keep to their own days.
    """
    axis = inner(trace).axis
    fields = {name: given.get(name) for name in attrs.fields_dict(StationSetup) if name in given}
    fields["clients"] = tuple((name, clients.on(axis)) for name, clients in clients_in(given))
    period = _length("period", given, axis)
    overhead = None if given.get("overhead") is None else read_overhead(given["overhead"]).on(axis)
    if overhead is None:
        overhead = _overhead_with(given.get("shifts"), axis)
    recovered = inner(trace).log.recovered
    if overhead is None and recovered and recovered.system.lag and not given.get("speeds"):
        overhead = Overhead(after=recovered.system.lag)
    if isinstance(fields.get("shifts"), Iterator):
        fields["shifts"] = list(given["shifts"])
    every, step = _length("every", given, axis), _length("infer_shifts", given, axis)
    written = fields | {"period": period, "overhead": overhead}
    fields, is_rota = _with_shifts(axis, written, trace, pools=bool(every))
    is_plain = not is_rota and _are_plain_numbers(written, fields, axis)
    kind = OffTheClock if is_plain else StationSetup
    stated = [name for name in ("servers", "speeds", "shifts") if fields.get(name) is not None]
    inferred = None
    if step:
        if stated:
            raise InputError(
                f"the servers are to be inferred from the log, so leave {stated[0]} out"
            )
        fields["period"] = None if every else period
        require_logged_starts(trace)
        shown = overhead_in(trace) if overhead is None else as_stated(overhead, trace)
        inferred = inferred_from(trace, step, fields["period"], shown)
        fields["shifts"], fields["overhead"] = inferred.shifts, inferred.overhead
        if shown and overhead is None:
            tell(note_of(shown, trace))
        note("shifts-inferred", inferred.note)
        if inner(trace).log.lacks_services:
            warn(
                "shifts-from-draws",
                "the shifts rest on services that were drawn, and not on the log's own, so they "
                f"may be far from the real ones; give {advice('shifts')} or {advice('servers')}",
            )
    elif (trace.width is not None or recovered) and not stated:
        fields["servers"] = inner(trace).log.servers
    elif every and period and "shifts" in stated and not is_rota:
        rows = fields["shifts"] = shift_rows(fields["shifts"])
        if max(rows)[0] - min(rows)[0] > period:
            fields["period"] = None
    setup = kind(**fields)
    if period and not (setup.shifts or every):
        raise InputError("period says how shifts or intervals repeat, so give shifts too, or every")
    if setup.changes_shift and not (setup.period or inferred or is_rota):
        _question_shifts(trace, setup)
    _question_weeks(trace, setup.period or period)
    return StationRequest(setup, inferred, every, period)


def _question_weeks(trace: Trace, period: Number | None) -> None:
    """Warn of weeks on plain numbers that count from 1970, since Monday is taken to be time 0."""
    axis = inner(trace).axis
    if axis.has_clock or not axis.second or period != WEEK * axis.second:
        return
    if trace.arrival[0] > _SINCE_1970 * axis.second:
        warn(
            "days-doubtful",
            "the jobs' times are plain numbers, so a week's Monday is at time 0; if they count "
            f"from 1970, that was a Thursday, and {advice('timezone')} gives them their days",
        )


def _are_plain_numbers(written: Options, read: Options, axis: TimeAxis) -> bool:
    """Returns whether shifts repeat on a log of dated numbers, whatever its time 0 may be."""
    has_shifts = read.get("shifts") or isinstance(read.get("servers"), list)
    if axis.epoch is None or not (read["period"] and has_shifts):
        return False
    with muted():
        moved = with_shifts_on(attrs.evolve(axis, epoch=axis.epoch + 1), written)
    return all(moved.get(name) == read.get(name) for name in ("shifts", "servers"))


def _overhead_with(shifts: object, axis: TimeAxis) -> Overhead | None:
    """Returns the overhead that inferred shifts were saved with, since they count on it."""
    first: Any = None
    if _is_a_table(shifts):
        from waitline.files.shift_file import first_row_of

        first = first_row_of(shifts)
    elif isinstance(shifts, Sequence) and shifts:
        first = shifts[0]
    if not (isinstance(first, Mapping) and first.keys() & set(OVERHEAD_COLUMNS)):
        return None
    overhead = read_overhead([first.get(name) for name in OVERHEAD_COLUMNS]).on(axis)
    note("overhead-inferred", f"the shifts come with an overhead of {overhead}, which is kept")
    return overhead


def _length(name: str, given: Options, axis: TimeAxis) -> Fraction | None:
    if given.get(name) is None:
        return None
    return length_of(name.replace("_", "-"), given[name], axis)


def _question_shifts(trace: Trace, setup: StationSetup) -> None:
    first, last = trace.arrival.min(), trace.arrival.max() + trace.service.sum()
    if not any(first <= time <= last for time, _ in (setup.shifts or ())[1:]):
        warn(
            "shifts-missed",
            f"no shift changes between the first arrival, at {first:.15g}, and the last "
            "departure; write the shifts' times as the log does, or give a period",
        )


def with_shifts_on(axis: TimeAxis, fields: Options) -> Options:
    """Returns a station's fields with its shifts as pairs, whose times are on this axis."""
    return _with_shifts(axis, fields, None, pools=False)[0]


def _with_shifts(
    axis: TimeAxis, fields: Options, trace: Trace | None, pools: bool
) -> tuple[Options, bool]:
    """Also returns whether they are from a rota, which may have set the period."""
    period, found = fields.get("period"), dict(fields)
    if isinstance(fields.get("servers"), list | tuple):
        found["servers"] = [_pair(row, axis, period) for row in fields["servers"]]
    shifts, is_rota = fields.get("shifts"), False
    if _is_a_table(shifts):
        from waitline.files.shift_file import read_shift_table
        from waitline.logs.shifts.rota import Wanted

        arrivals, services = (None, None) if trace is None else (trace.arrival, trace.service)
        read = read_shift_table(shifts, Wanted(axis, period, arrivals, pools, services))
        found |= {"shifts": read.steps, "period": read.period}
        is_rota = read.is_rota
    elif isinstance(shifts, Iterable):
        found["shifts"] = [_pair(row, axis, period) for row in shifts]
    if axis.epoch is not None and isinstance(found.get("shifts"), list):
        found["shifts"] = from_time_zero(found["shifts"], found.get("period"))
    return found, is_rota


def _is_a_table(shifts: object) -> bool:
    """Returns whether shifts are a file, a frame, or the rows of a rota by name."""
    if isinstance(shifts, list | tuple) and shifts and isinstance(shifts[0], Mapping):
        names = shifts[0].keys()
        return not {"from", "servers"} <= names or bool({"end", "until"} & names)
    return isinstance(shifts, str | os.PathLike) or hasattr(type(shifts), "columns")


def _pair(row: Any, axis: TimeAxis, period: Fraction | None) -> Any:
    """Reads a pair, or a row of a file of shifts. Anything else is left for the setup to refuse."""
    if isinstance(row, Mapping) and {"from", "servers"} <= row.keys():
        return instant_of(str(row["from"]), axis, period), row["servers"]
    if not (isinstance(row, list | tuple) and len(row) == 2):
        return row
    time, servers = row
    if isinstance(time, str) and _is_on_a_clock(time):
        return instant_of(time.strip(), axis, period), servers
    seconds = seconds_in(time)
    return row if seconds is None else (seconds * second_in(axis), servers)


def _is_on_a_clock(text: str) -> bool:
    """Returns whether it is a date or a time of day, and not a number or a length."""
    cell = read_cell(text.strip(), "", True)
    return cell[1] not in ("number", "duration") if cell else seconds_in(text) is None
