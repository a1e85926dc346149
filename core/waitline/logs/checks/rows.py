"""Which rows are jobs?"""

import re

import numpy as np
import polars as pl

from waitline.errors import InputError
from waitline.logs.draft import Draft
from waitline.logs.names import candidates, column_for
from waitline.logs.survey import MOST_COLUMNS
from waitline.logs.totals import MEAN, TOTAL, Foot, numeric_columns
from waitline.messages import advice

_MOST_FOR_SUBTOTALS = 100_000  # rows
_NAMED_STEP = r"^[\d_+]+\.(batch|extern|interactive|ba\w*\+|ex\w*\+)$"


def foot_rows(draft: Draft) -> None:
    """Leaves out last rows that hold the sum, mean or extreme of those above, by any name."""
    sheet, asked = draft.sheet, draft.reading.foot
    if asked is None and sheet.table.roles is not None:
        return
    keep, counts = np.ones(draft.count, bool), set()
    for rows in sheet.parts():
        count, doubt, back = (asked, "", 0) if asked is not None else Foot(sheet, rows).found()
        if count and count >= len(rows):
            raise InputError(f"{advice('foot', count)} leaves no job; it has {len(rows)} row(s)")
        if count:
            keep[rows.stop - count : rows.stop] = False
            place = sheet.place(rows.stop - count)
            undo = "" if asked else f"; {advice('foot', 0)} keeps them"
            draft.note("totals-left-out", f"passed over the totals from {place}{undo}")
        if doubt:
            if back <= count:
                cure = f"{advice('foot', 0)} makes it a job"
            else:
                cure = f"{advice('foot', back)} leaves it out"
            draft.doubt(
                "totals-doubtful",
                f"{sheet.place(rows.stop - back)} {doubt}; {cure}",
                foot=str(count),
            )
        counts.add(count)
    if len(counts) == 1 and 0 not in counts:
        draft.cells.pins["foot"] = str(counts.pop())
    sheet.keep(pl.Series(keep))


def subtotals(draft: Draft) -> None:
    """Leaves out rows that are called a total or a mean, and hold that of their group or of all."""
    sheet = draft.sheet
    if draft.count > _MOST_FOR_SUBTOTALS or draft.reading.foot == 0 or sheet.table.roles:
        return
    called = np.zeros(draft.count, bool)
    for column in (column for column in sheet.own_columns()[:3] if column.dtype == pl.String):
        words = rf"(?i)(^|\s)({TOTAL}|{MEAN})(\s|:|$)"
        called |= column.str.contains(words).fill_null(False).to_numpy()
    if not 0 < called.sum() <= draft.count / 2:
        return
    rows = np.flatnonzero(called)
    sizes = np.diff(rows, prepend=-1) - 1
    holds, seen = np.ones(len(rows), bool), np.zeros(len(rows), bool)
    for _, values in numeric_columns(sheet, range(draft.count)):
        totals, stated = np.cumsum(np.nan_to_num(values) * ~called), values[rows]
        sums = np.diff(totals[rows], prepend=0)
        slack = np.where(stated % 1, 0.051, 0.51)
        fits = np.isclose(stated, sums) | np.isclose(stated, totals[-1])
        holds &= fits | (abs(stated - sums / np.maximum(sizes, 1)) <= slack) | np.isnan(stated)
        seen |= stated > 0
    found = holds & seen
    if not ((sizes[found] > 1).any() or (found[0] and rows[0] == 0)):
        return
    place = sheet.place(int(rows[found][0]))
    draft.note(
        "totals-left-out",
        f"passed over {found.sum():,} row(s) of totals, as at {place}; {advice('foot', 0)} keeps "
        "them",
    )
    sheet.keep(pl.Series(~np.isin(np.arange(draft.count), rows[found])))


def slurm_steps(draft: Draft) -> None:
    """Leaves out steps such as 12.batch and 12.0, in an export that no reader knew for sacct's."""
    sheet, frame = draft.sheet, draft.cells.frame
    if sheet.table.roles is not None:
        return
    heads = [column for column in frame[:1000, :MOST_COLUMNS] if column.dtype == pl.String]
    name = next((head.name for head in heads if head.str.contains(_NAMED_STEP).any()), None)
    if any(re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:]{8}", str(cell)) for cell in frame.row(0)):
        name = name or next((head.name for head in heads if _has_numbered_steps(head)), None)
    if name:
        steps = frame[name].str.contains(r"^[\d_+]+\.").fill_null(False)
        if steps.all():
            raise InputError("every row is a step of a Slurm job; ask sacct -X for whole jobs")
        draft.note("rows-left-out", f"left out {steps.sum():,} step(s) of Slurm's jobs")
        sheet.keep(~steps)


def _has_numbered_steps(ids: pl.Series) -> bool:
    """Returns whether each such as 12.0 follows its job, as no decimal would by chance."""
    parts = ids.str.extract_groups(r"^([\d_+]+)(?:\.(\d+))?$").struct.unnest()
    jobs, steps = parts.get_columns()
    is_step = steps.is_not_null()
    if not is_step.any() or jobs.null_count() > ids.null_count():
        return False
    follows = jobs.eq_missing(jobs.shift()).filter(is_step).all()
    is_first = is_step & ~is_step.shift(fill_value=False)
    return (
        follows and (steps.filter(is_first) == "0").all() and not candidates("service", [ids.name])
    )


def overlapping_files(draft: Draft) -> None:
    """Leaves out rows that come again, if an id and a whole time show that they are one job."""
    sheet, parts = draft.sheet, draft.sheet.parts()
    if len(parts) == 1 and not sheet.headers:
        return
    frame = pl.DataFrame(sheet.own_columns())
    cells = " ".join(map(str, frame.row(0)))
    dated = re.search(r"\d[-./]\w+[-./]\d|\d{9}", cells)
    if not dated and "file date" in draft.cells.frame.columns:
        return
    name = draft.reading.id or column_for("id", frame.columns)
    arrivals = candidates("arrival", frame.columns)
    keys = [name, *arrivals] if name in frame.columns and arrivals else frame.columns
    rows = frame.select(keys).hash_rows().to_numpy()
    _, lasts, places = np.unique(rows[::-1], return_index=True, return_inverse=True)
    ends = np.repeat([part.stop for part in parts], [len(part) for part in parts])
    last = (len(rows) - 1 - lasts[places])[::-1]
    again = last >= (ends if len(parts) > 1 else np.arange(len(rows)) + 1)
    if not again.any():
        return
    place, timed = sheet.place(int(again.argmax())), dated or ":" not in cells
    if timed and name in frame.columns and frame[name].filter(~again).is_unique().all():
        draft.note(
            "rows-left-out",
            f"left out {again.sum():,} row(s) of jobs that come again, as at {place}",
        )
        sheet.keep(pl.Series(~again))
    elif again.mean() > 0.01:
        draft.doubt(
            "repeated-rows",
            f"{again.sum():,} row(s) come again later, as at {place}, and count twice; if the "
            f"exports overlap, name the jobs' ids with {advice('id')}, or leave a file out",
        )
