"""Every job's record as a table. Importing this imports polars."""

import decimal
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import BinaryIO

import numpy as np
import polars as pl

from waitline.facade import inner
from waitline.files.table_files import TEXT_KINDS, write_table
from waitline.results.results import plain
from waitline.results.run import Run
from waitline.results.states import OUTCOMES
from waitline.shell import STEERING, defused, inert
from waitline.time.local_time import DAY, FIRST_DAY, HOUR, LAST_DAY, offset_text, offsets_at
from waitline.time.times import MOST_TICKS
from waitline.types import Numbers

TIMES = ("arrival", "service", "start", "departure", "wait", "sojourn", "away", "wasted")

_EPOCH_SIZED = 2**20


def write_jobs(runs: Iterable[Run], kind: str, file: BinaryIO, shown: bool = False) -> None:
    """Write each run's jobs in the trace's row order, under one header.

    If the file may be `shown` on a terminal, the control characters in its labels become escapes.
    """
    frames = map(job_frame if kind in TEXT_KINDS else _typed_frame, runs)
    write_table(map(_defused, frames) if shown else frames, kind, file)


def _defused(frame: pl.DataFrame) -> pl.DataFrame:
    for name in ("discipline", "id", "class"):
        steering = frame[name].filter(frame[name].str.contains(STEERING)).unique()
        if len(steering):
            frame = frame.with_columns(frame[name].replace(steering, [*map(defused, steering)]))
    return frame


def _typed_frame(run: Run) -> pl.DataFrame:
    """Returns a run's jobs with their labels as given, and times as floats unless exact."""
    frame = job_frame(run).with_columns(
        pl.lit(run.discipline).alias("discipline"),
        pl.Series("id", run.trace.id.tolist(), pl.String),
        pl.Series("class", run.trace.job_class.tolist(), pl.String),
    )
    if "attempts" in frame.columns:
        frame = frame.with_columns(pl.col("attempts").cast(pl.Int64))
    times = pl.col([name for name in TIMES if name in frame.columns])
    return frame if run.engine == "exact" else frame.with_columns(times.cast(pl.Float64))


def job_frame(run: Run) -> pl.DataFrame:
    """Returns a run's jobs, each cell as the text that is written for it."""
    trace, ticks = run.trace, inner(run).ticks
    grouping = inner(trace).classes
    start = np.where(ticks.started, ticks.start, np.nan)
    return pl.DataFrame(
        {
            "discipline": inert(run.discipline),
            "id": _ids(run),
            "class": _labels(grouping.names).gather(grouping.codes),
            "arrival": _instants(run, run.arrival, ticks.clock.arrival),
            "service": _numbers(run.service),
            "start": _instants(run, run.start, start),
            "departure": _instants(run, run.departure, ticks.departure),
            "wait": _numbers(run.wait),
            "sojourn": _numbers(run.sojourn),
            "outcome": _labels(OUTCOMES.values()).gather(ticks.outcome_places()),
        }
    ).with_columns(*_readable(run), *_bursts(run), *_of_returns(run))


def _of_returns(run: Run) -> Iterator[pl.Series]:
    """Yields the figures that only jobs with bursts, or with clients, have."""
    ticks = inner(run).ticks
    if ticks.away is not None:
        yield _numbers(ticks.lengths(ticks.away)).alias("away")
    if ticks.attempts is not None:
        yield pl.Series("attempts", run.attempts).cast(pl.String)
        yield _numbers(run.wasted).alias("wasted")


def _bursts(run: Run) -> Iterator[pl.Series]:
    """Yields each job's service, time away, service and so on, if the jobs have bursts."""
    bursts = inner(run.trace).bursts
    if bursts:
        texts = _numbers(bursts.in_turn(exact=run.engine == "exact"))
        rows = np.repeat(np.arange(len(bursts.counts)), 2 * bursts.counts - 1)
        jobs = pl.DataFrame({"row": rows, "bursts": texts}).group_by("row", maintain_order=True)
        yield jobs.agg("bursts")["bursts"].list.join(" ")


def _readable(run: Run) -> Iterator[pl.Series]:
    """Yields the columns of instants as the log's own clock shows them, if it has one.

    An instant that is too far off for a date, as after a very long backoff, stays a number.
    """
    axis = inner(run.trace).axis
    if not axis.has_clock:
        return
    for name in ("arrival", "start", "departure"):
        times = np.asarray(getattr(run, name), float)
        offsets = offsets_at(axis, np.nan_to_num(times))
        seconds = times + (axis.epoch or 0) + offsets
        has_a_date = (seconds >= FIRST_DAY * DAY) & (seconds < (LAST_DAY + 1) * DAY)
        rounded = np.rint(np.where(has_a_date, seconds, np.nan) * 1e6)
        micros = pl.Series(rounded, nan_to_null=True).cast(pl.Int64)
        wall = micros.cast(pl.Datetime("us"))
        if axis.has_dates:
            text = wall.dt.to_string("%Y-%m-%d %H:%M:%S%.f")
        else:  # the hours run on past midnight
            hours = (micros // (HOUR * 10**6)).cast(pl.String).str.zfill(2)
            text = hours + wall.dt.to_string(":%M:%S%.f")
        if axis.zoned:
            known = {offset: offset_text(int(offset)) for offset in np.unique(offsets).tolist()}
            text += pl.Series(offsets).replace_strict(known, return_dtype=pl.String)
        if not has_a_date.all():
            text = text.zip_with(pl.Series(has_a_date), _numbers(times))
        yield text.alias(f"{name}_time")


def _ids(run: Run) -> pl.Series:
    if inner(run.trace).ids is None:
        return pl.int_range(1, len(run.trace) + 1, eager=True).cast(pl.String)
    return _labels(run.trace.id)


def _labels(labels: Iterable[str]) -> pl.Series:
    return pl.Series([inert(label) or None for label in labels], dtype=pl.String)


def _numbers(values: Numbers) -> pl.Series:
    if values.dtype == np.dtype(object):
        return pl.Series([plain(v) if v == v else None for v in values.tolist()], dtype=pl.String)
    return pl.Series(values, nan_to_null=True).cast(pl.String).str.strip_suffix(".0")


def _instants(run: Run, values: Numbers, ticks: Numbers) -> pl.Series:
    """Returns points in time as text, added as decimals if a float cannot hold their digits."""
    clock = inner(run).ticks.clock
    held = clock.whole and abs(clock.origin) * clock.scale < MOST_TICKS
    if clock.exact or held or abs(clock.origin) < _EPOCH_SIZED:
        return _numbers(values)
    with decimal.localcontext(prec=40):
        origin = Decimal(clock.origin.numerator) / clock.origin.denominator
        offsets = _numbers(clock.by_row(clock.spans(ticks)))
        return pl.Series([t and f"{origin + Decimal(t):f}" for t in offsets], dtype=pl.String)
