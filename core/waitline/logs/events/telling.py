"""Says how a log's events were made into jobs. Importing this imports polars."""

import numpy as np
import polars as pl

from waitline.errors import InputError
from waitline.logs.events import pairing
from waitline.logs.events.columns import Layout
from waitline.logs.events.kinds import Kinds, labels_of
from waitline.logs.events.pairing import Jobs
from waitline.logs.events.words import Stage
from waitline.logs.options import NO_COLUMN, Reading
from waitline.logs.sheet import Sheet
from waitline.messages import advice
from waitline.types import Flags

_SHOWN = 8  # kinds of event
_TOLERATED = 0.1  # the share of the events or jobs that may be incomplete without a warning
_LOST = (pairing.BEGAN_EARLIER, pairing.UNFINISHED, pairing.UNSTARTED)


def tell_stages(sheet: Sheet, layout: Layout, stages: dict[str, Stage]) -> None:
    """Says which columns and events were taken for what."""
    parts = []
    for stage in Stage:
        labels = labels_of(stage, stages)
        if labels:
            parts.append(f"{stage.name.lower()} is {' or '.join(map(repr, labels))}")
    sheet.note(
        "roles",
        f"each row is an event of one {' and '.join(map(repr, layout.ids))}, at its "
        f"{layout.time!r}. By {layout.event!r}, {', '.join(parts)}; {advice('event', NO_COLUMN)} "
        "reads each row as a job",
    )
    if Stage.ARRIVAL not in stages.values():
        sheet.note("roles", "no event is an arrival, so each job arrives when it starts")


def tell_unused(sheet: Sheet, kinds: Kinds, has_stage: Flags) -> None:
    """Counts the rows that are of no stage, by their kind, and those that are of no job."""
    counts = np.bincount(kinds.of_rows[~has_stage], minlength=len(kinds.labels))
    commonest = [kind for kind in np.argsort(-counts, kind="stable") if counts[kind]]
    if commonest:
        shown = [f"{kinds.labels[kind] or 'blank'} ({counts[kind]:,})" for kind in commonest]
        listed = ", ".join(shown[:_SHOWN]) + (", ..." if len(shown) > _SHOWN else "")
        sheet.note("rows-left-out", f"left out {counts.sum():,} event(s) of other kinds: {listed}")
    nameless = has_stage & (kinds.keys < 0)
    if not nameless.any():
        return
    place = sheet.place(int(nameless.argmax()))
    said = f"left out {nameless.sum():,} event(s) with no id, as at {place}"
    if nameless.sum() > _TOLERATED * has_stage.sum():
        sheet.doubt("events-unpaired", f"{said}; if another column has it, give {advice('id')}")
    else:
        sheet.note("rows-left-out", said)


def tell_untimed(sheet: Sheet, layout: Layout, rows: Flags) -> None:
    """Counts the events of activities for which the log has only ends."""
    if rows.any():
        name = layout.ids[1]
        example = sheet.cells.frame[name][int(rows.argmax())]
        sheet.note(
            "rows-left-out",
            f"left out {rows.sum():,} event(s) of each {name!r} that never starts, such as "
            f"{example!r}",
        )


def tell_jobs(sheet: Sheet, layout: Layout, jobs: Jobs) -> None:
    """Says what became of the events that make no plain job, and stops if none makes any."""
    count = len(jobs.start)
    for reason, rows in jobs.left_out.items():
        if len(rows):
            place = sheet.place(int(rows.min()))
            sheet.note("rows-left-out", f"left out {len(rows):,} {reason}, as at {place}")
    cure = (
        f"check that {advice('id')} names what tells jobs apart, and that {advice('arrival')}, "
        f"{advice('start')} and {advice('end')} list every such event"
    )
    if not count:
        raise InputError(f"each row is an event, but no {layout.ids[0]!r} has a whole job; {cure}")
    lost = sum(len(jobs.left_out[reason]) for reason in _LOST)
    used = 2 * count + int(((jobs.arrival != jobs.start) & (jobs.start != jobs.end)).sum())
    if lost > _TOLERATED * (lost + used):
        sheet.doubt(
            "events-unpaired",
            f"{lost / (lost + used):.0%} of the arrivals, starts and ends make no whole job, so "
            f"the load is too low. Unless the log is merely cut short, {cure}",
        )
    if jobs.unannounced:
        said = f"{jobs.unannounced:,} job(s) start with no arrival, so they arrive when they start"
        if jobs.unannounced > _TOLERATED * count:
            sheet.doubt("events-unpaired", f"{said}, and their logged wait is 0; {cure}")
        else:
            sheet.note("blank-times", said)
    gave_up = np.count_nonzero(jobs.start == jobs.end)
    if gave_up:
        sheet.note(
            "hung-up",
            f"{gave_up:,} job(s) end before they start, so they gave up; "
            f"{advice('where', 'not gave_up')} leaves them out",
        )
    if jobs.further:
        sheet.note(
            "job-parts",
            f"{jobs.further:,} job(s) have the id of an earlier one, as a retry has, and each "
            "counts",
        )
    if jobs.paused.any():
        paused = np.count_nonzero(jobs.paused)
        sheet.note("job-parts", f"{paused:,} job(s) were paused, and that time is not service")


def tell_parts(sheet: Sheet, layout: Layout, jobs: pl.DataFrame, reading: Reading) -> None:
    """Says how to pick one activity or queue, if the jobs are of several."""
    for name in layout.ids[1:]:
        is_chosen = name.casefold() in f"{reading.where} {reading.job_class}".casefold()
        if is_chosen or name not in jobs.columns or jobs[name].drop_nulls().n_unique() < 2:
            continue
        values = jobs[name].drop_nulls()
        commonest = str(values.mode().sort()[0])
        is_number = values.cast(pl.String).cast(pl.Float64, strict=False).null_count() == 0
        value = commonest if is_number else "'" + commonest.replace("'", "''") + "'"
        column = name if name.isidentifier() else f"`{name}`"
        sheet.note(
            "job-parts",
            f"the jobs of all {values.n_unique():,} values of {name!r} share one line; "
            f"{advice('where', f'{column} = {value}')} picks one, and {advice('job_class', name)} "
            "tells them apart",
        )
