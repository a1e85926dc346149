"""Turns a table of events into a table of jobs. Importing this imports polars."""

import attrs
import numpy as np
import polars as pl

from waitline.errors import InputError
from waitline.logs.events import telling
from waitline.logs.events.columns import (
    Layout,
    across_midnight,
    as_list,
    keys_in,
    kinds_in,
    with_its_date,
)
from waitline.logs.events.found import Found
from waitline.logs.events.kinds import OPTIONS, Kinds, labels_of
from waitline.logs.events.pairing import Events, Jobs, jobs_in
from waitline.logs.events.stages import stages_of
from waitline.logs.events.words import Stage
from waitline.logs.names import candidates, column_for, unit_in_name
from waitline.logs.options import NO_COLUMN, Reading, units_in
from waitline.logs.sheet import Derived, Sheet
from waitline.logs.table import Table
from waitline.messages import advice, either
from waitline.time.units import unit_named
from waitline.types import Floats, Options

GAVE_UP = "gave_up"
ACTIVE = "active_time"
_BY_NAME = ("class", "patience", "deadline", "processors")
_ADDED = ("arrival", "start", "end", ACTIVE, GAVE_UP)


def grouped(table: Table, reading: Reading, found: Found) -> tuple[Table, Reading]:
    """Returns the jobs in a table of events, and the options with which to read those."""
    sheet, layout = Sheet(table, reading), found.layout
    cells = sheet.cells
    if reading.foot:
        sheet.keep(pl.Series(np.arange(cells.frame.height) < cells.frame.height - reading.foot))
        sheet.note("totals-left-out", f"passed over the last {reading.foot:,} row(s)")
    cells.frame = cells.frame.with_columns(with_its_date(cells, layout.time, reading.date))
    kinds, is_plain = _kinds(sheet, layout, reading)
    stages, doubts = stages_of(kinds, found, reading)
    _require_a_service(stages, reading, cells.frame.columns)
    telling.tell_stages(sheet, layout, stages)
    sheet.messages.extend(doubts)
    events = _events(sheet, layout, kinds, stages)
    lacking = next((s for s in (Stage.START, Stage.END) if s not in stages.values()), None)
    if lacking is not None:  # what is left is paired as a start and an end would be
        is_first = events.stage == Stage.ARRIVAL
        events = attrs.evolve(events, stage=np.where(is_first, Stage.START, Stage.END))
    jobs = jobs_in(events, kinds.labels)
    telling.tell_jobs(sheet, layout, jobs)
    frame = _frame(cells.frame, layout, jobs, stages)
    if jobs.paused.any():
        frame = frame.with_columns(_service(jobs, events, len(kinds.keys), is_plain))
    telling.tell_parts(sheet, layout, frame, reading)
    pins = {"id": as_list(layout.ids), "event": layout.event, "event_time": layout.time}
    for stage, option in OPTIONS.items():
        pins[option] = as_list(labels_of(stage, stages) or [NO_COLUMN])
    roles = _roles(frame, layout, stages)
    derived = Derived(
        frame,
        roles=roles,
        messages=sheet.messages,
        servers=table.servers,
        in_seconds=table.in_seconds,
        place=lambda row: sheet.place(int(jobs.arrival[row])),
        pins=cells.pins | pins,
    )
    return derived, _for_jobs(reading, layout, roles, frame)


def _require_a_service(stages: dict[str, Stage], reading: Reading, names: list[str]) -> None:
    if reading.service or reading.has_sojourn or reading.fill_service:
        return
    if Stage.END not in stages.values() and candidates("service", names):
        return
    if Stage.END not in stages.values():
        raise InputError(
            f"each row is an event, but none is known as the end of a job; name one with "
            f"{advice('end')}, or give {advice('service')} or {advice('fill_service')}"
        )
    if Stage.START not in stages.values():
        first = as_list(labels_of(Stage.ARRIVAL, stages))
        at_once = either(" ", ", ").join([advice("arrival", NO_COLUMN), advice("start", first)])
        raise InputError(
            "each row is an event, but none is known as the start of service. To recover the "
            f"service from each job's whole time, add {advice('sojourn', 'end - arrival')}; if no "
            f"job waited, add {at_once}"
        )


def _kinds(sheet: Sheet, layout: Layout, reading: Reading) -> tuple[Kinds, bool]:
    """Returns the kind, id and time of each row, and whether the times are plain numbers."""
    keys = keys_in(sheet.cells.frame, layout.ids)
    values = sheet.cells.values(layout.time, reading.pairs != "m:ss")
    times: Floats = values.data.astype(float)
    if values.kind in ("clock", "pair") and reading.pairs != "m:ss":
        times = across_midnight(times, keys)
    return Kinds(*kinds_in(sheet.cells, layout.event), keys, times), values.kind == "number"


def _events(sheet: Sheet, layout: Layout, kinds: Kinds, stages: dict[str, Stage]) -> Events:
    """Returns the events that have a stage."""
    stage = np.array([stages.get(label, -1) for label in kinds.labels], np.int8)[kinds.of_rows]
    if not {Stage.START, Stage.END} <= {*stages.values()}:
        stage[(stage == Stage.PAUSE) | (stage == Stage.RESUME)] = -1
    is_used = (stage >= 0) & (kinds.keys >= 0)
    telling.tell_unused(sheet, kinds, stage >= 0)
    if len(layout.ids) > 1 and Stage.START in stages.values():
        parts = keys_in(sheet.cells.frame, layout.ids[1:]) + 1
        is_timed = np.bincount(parts[stage == Stage.START], minlength=len(parts) + 1)[parts] > 0
        is_timed |= np.bincount(parts[stage == Stage.ARRIVAL], minlength=len(parts) + 1)[parts] > 0
        telling.tell_untimed(sheet, layout, is_used & ~is_timed)
        is_used &= is_timed
    column = sheet.cells.frame[layout.time]

    def problem(row: int) -> str:
        held = "missing" if column[row] is None else repr(str(column[row])[:40])
        return f"{layout.time} is {held}; give the event a time like the others"

    sheet.refuse(is_used & ~np.isfinite(kinds.times), problem)
    sheet.close()
    events = Events(np.arange(len(stage)), kinds.keys, kinds.of_rows, stage, kinds.times)
    return events.only(is_used & sheet.good)


def _frame(
    events: pl.DataFrame, layout: Layout, jobs: Jobs, stages: dict[str, Stage]
) -> pl.DataFrame:
    """Returns a row for each job. A column has its value at the start, or else where it has one."""
    columns = []
    for column in events:
        if column.name in (layout.event, layout.time):
            values = column.gather(jobs.end if column.name == layout.event else jobs.arrival)
        else:
            values = column.gather(jobs.start)
            for rows in (jobs.arrival, jobs.last_arrival, jobs.end):
                if values.has_nulls():
                    values = values.zip_with(values.is_not_null(), column.gather(rows))
        is_taken = column.name.casefold() in _ADDED
        columns.append(values.alias(f"{column.name}_") if is_taken else values)
    present = [option for stage, option in OPTIONS.items() if stage in stages.values()]
    instants = [jobs.arrival, jobs.start, jobs.end]
    if not {"start", "end"} <= {*present}:
        instants = [jobs.start, jobs.end, jobs.end]
    for option, chosen in zip(OPTIONS.values(), instants, strict=True):
        if option in present:
            columns.append(events[layout.time].gather(chosen).alias(option))
    gave_up = pl.Series(GAVE_UP, jobs.start == jobs.end)
    return pl.DataFrame([*columns, gave_up] if gave_up.any() else columns)


def _service(jobs: Jobs, events: Events, rows: int, is_plain: bool) -> pl.Series:
    """Returns each job's time from its start to its end, less its pauses."""
    times = np.zeros(rows)
    times[events.row] = events.time
    lengths = np.maximum(times[jobs.end] - times[jobs.start] - jobs.paused, 0)
    service = pl.Series(ACTIVE, lengths).round(6 if times.max() > 1e6 else 9)
    return service if is_plain else (service * 1e6).round().cast(pl.Duration("us"))


def _roles(frame: pl.DataFrame, layout: Layout, stages: dict[str, Stage]) -> dict[str, str]:
    roles = {option: option for option in OPTIONS.values() if option in frame.columns}
    if ACTIVE in frame.columns:
        roles["service"] = ACTIVE
    elif Stage.END not in stages.values() and column_for("service", frame.columns):
        roles["service"] = str(column_for("service", frame.columns))
    free = [name for name in frame.columns if name not in (layout.event, layout.time, *_ADDED)]
    for role in _BY_NAME:
        name = next((name for name in free if column_for(role, [name])), None)
        if name:
            roles[role] = name
    return roles | {"id": layout.ids[0] if layout.ids[0] in frame.columns else f"{layout.ids[0]}_"}


def _for_jobs(
    reading: Reading, layout: Layout, roles: dict[str, str], frame: pl.DataFrame
) -> Reading:
    """Returns the options without those that are about events, and with what those have shown."""
    units = units_in(reading.unit)
    stated = next((units.pop(k) for k in [*units] if k.casefold() == layout.time.casefold()), None)
    named = unit_in_name(layout.time)
    unit = stated or (unit_named(named) if named else None)
    if unit:
        units = {role: unit for role in roles if roles[role] in _ADDED} | units
    hung_up = reading.hung_up
    if GAVE_UP in frame.columns:
        hung_up = f"{GAVE_UP} or ({hung_up})" if hung_up else GAVE_UP
    used_up: Options = dict.fromkeys(
        ("id", "event", "event_time", "date", "foot", *OPTIONS.values())
    )
    is_class_free = "class" not in roles and reading.job_class is None
    if is_class_free and candidates("class", [layout.event]):
        used_up["job_class"] = NO_COLUMN
    listed = [f"{name}={unit}" if name else unit for name, unit in units.items()]
    return attrs.evolve(reading, unit=listed, hung_up=hung_up, **used_up)
