"""What the readers of batch systems share: which records are jobs, and what is said of the rest."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import polars as pl

from waitline import Table
from waitline.messages import Message, advice

NEVER_STARTED = "job(s) that never started"
STILL_RUNNING = "job(s) that are still running, so that their service is not known"
REPEATS = "repeat(s) of a job, as where exports overlap"

_STAMPS = ("submit", "eligible", "start", "end")
_LAST_SECOND = 2**32 - 2  # from which a time stands for none


def lines_of(data: bytes) -> pl.DataFrame:
    """Returns the `_text` and the `_line` of each line that is neither blank nor a comment."""
    texts = pl.Series("_text", data.decode().split("\n"), pl.String).str.strip_chars()
    lines = texts.to_frame().with_row_index("_line", 1)
    return lines.filter(pl.col("_text") != "", ~pl.col("_text").str.starts_with("#"))


def matching(lines: pl.DataFrame, pattern: str, fault: str) -> tuple[pl.DataFrame, list[Any]]:
    """Returns the named groups of the lines that match, and a fault for each other line."""
    groups = pl.col("_text").str.extract_groups(pattern)
    frame = lines.lazy().select("_line", groups).unnest("_text").collect(engine="streaming")
    fits = frame.to_series(1).is_not_null()
    return frame.filter(fits), [(line, fault) for line in frame["_line"].filter(~fits)]


def blocks(data: bytes, parting: str, pair: str, names: Sequence[str]) -> pl.DataFrame:
    """Returns a row for each block of lines, with the values that `names` have in it.

    A line that matches `parting` is between blocks, and `pair` finds a name and its value.
    """
    text = pl.col("_text")
    texts = pl.Series("_text", data.decode().split("\n"), pl.String).str.strip_chars()
    lines = texts.to_frame().with_row_index("_line", 1)
    lines = lines.with_columns(_block=text.str.contains(parting).cum_sum())
    lines = lines.filter(text.str.contains(rf"(?i)^({'|'.join(map(re.escape, names))})\b"))
    name, value = text.str.extract(pair, 1).str.to_lowercase(), text.str.extract(pair, 2)
    pairs = lines.select("_line", "_block", _name=name, _value=value).drop_nulls("_name")
    values = (
        pl.col("_value").filter(pl.col("_name") == name.lower()).last().alias(name)
        for name in names
    )
    return pairs.group_by("_block").agg(pl.col("_line").min(), *values).sort("_line").drop("_block")


def number(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.Float64, strict=False)


def seconds_of(text: pl.Expr) -> pl.Expr:
    """Returns the seconds in a length that is written as [days-][[hours:]minutes:]seconds."""
    parts = text.str.extract_groups(r"^(?:(\d+)-)?(?:(?:(\d+):)?(\d+):)?(\d+(?:\.\d*)?)$").struct
    days, hours, minutes, seconds = (parts[i].cast(pl.Float64) for i in range(4))
    return (
        seconds + 60 * minutes.fill_null(0) + 3600 * hours.fill_null(0) + 86400 * days.fill_null(0)
    )


def left_out(counts: Mapping[str, int]) -> list[Message]:
    """Returns a note for each reason for which some records are left out."""
    texts = (f"left out {count:,} {reason}" for reason, count in counts.items() if count)
    return [Message("rows-left-out", "note", text) for text in texts]


def notes_of_runs(reruns: int, held: int) -> list[Message]:
    notes = []
    if reruns:
        said = f"{reruns:,} row(s) are further runs of a requeued job, and each counts"
        notes.append(Message("job-parts", "note", said))
    if held:
        said = f"{held:,} job(s) were held, so they arrive when they became eligible"
        notes.append(Message("roles", "note", said))
    return notes


def estimates(
    frame: pl.DataFrame, limit: pl.Expr, run: pl.Expr, queue: str | None, is_open: pl.Expr
) -> tuple[pl.Series, list[Message]]:
    """Returns each job's limit, and a note if some have none.

    Those get the longest limit or run in their queue, as a scheduler gives them the queue's own.
    """
    longest = pl.max_horizontal(limit, run).max()
    filled = pl.when(is_open).then(longest.over(queue) if queue else longest).otherwise(limit)
    count = frame.select(is_open.sum()).item()
    said = (
        f"{count:,} job(s) state no limit on their time, so their estimate is the longest limit "
        f"or run in {f'their {queue.lower()}' if queue else 'the log'}"
    )
    notes = [Message("blank-times", "note", said)] if count else []
    return frame.select(filled).to_series(), notes


def table_of(
    frame: pl.DataFrame,
    name: str,
    reasons: Mapping[str, pl.Expr],
    *,
    faults: Iterable[tuple[int, str]] = (),
    counts: Mapping[str, int] | None = None,
    notes: Sequence[Message] = (),
) -> Table:
    """Returns the table of the jobs that ran to an end.

    The frame has `_line`, `job`, `processors`, and in seconds from 1970 `submit`, `start` and
    `end`. It may have `eligible`, `requested_time` and `queue`. An `_offset` says how far the
    cluster's clock was ahead of UTC at the end, and is null if the times are that clock's own.
    `reasons` picks out the records that are no jobs, and `counts` has those already left out.
    """
    if "eligible" not in frame:
        frame = frame.with_columns(eligible="submit")
    stamps = pl.col(_STAMPS)
    frame = frame.with_columns(pl.when(stamps.is_between(1, _LAST_SECOND, "left")).then(stamps))
    submit, eligible, start, end = map(pl.col, _STAMPS)
    tests = [
        *reasons.items(),
        (NEVER_STARTED, start.is_null()),
        (STILL_RUNNING, end.is_null()),
        (REPEATS, ~pl.struct("job", "submit", "start").is_last_distinct()),
    ]
    tally = dict(counts or {})
    for reason, test in tests:
        kept = frame.filter(~test.fill_null(False))
        tally[reason] = tally.get(reason, 0) + frame.height - kept.height
        frame = kept
    sound = pl.when(eligible.is_between(submit, start)).then(eligible).otherwise(submit)
    # A further run joins the queue when the one before it ends.
    again = pl.when(pl.col("job") == pl.col("job").shift(), submit == submit.shift())
    frame = frame.sort("job", "submit", "start").with_columns(_before=again.then(end.shift()))
    requeued = pl.col("_before").is_not_null()
    reruns, held = frame.select(a=requeued.sum(), b=(~requeued & (sound > submit)).sum()).row(0)
    back = pl.when(requeued).then(pl.min_horizontal("_before", start))
    frame = frame.with_columns(eligible=pl.max_horizontal(sound, back))
    # The records come in the order of the ends, which must not settle ties among the arrivals.
    frame = frame.sort("eligible", "start", "_line", nulls_last=True)
    said = f"it is {name}" if "_offset" in frame else f"it is {name}; {in_utc()}"
    messages = [Message("log-format", "note", said), *left_out(tally), *notes]
    messages += notes_of_runs(reruns, held)
    roles = {"id": "job", "arrival": "eligible", "start": "start", "end": "end"}
    roles["processors"] = "processors"
    limit = pl.col("requested_time")
    if "requested_time" in frame and frame["requested_time"].is_not_null().any():
        queue = "queue" if "queue" in frame else None
        limits, filled = estimates(frame, limit, end - start, queue, limit.is_null())
        frame = frame.with_columns(requested_time=limits)
        messages += filled
        roles["estimate"] = "requested_time"
    numbers = frame["_line"]
    frame = _with_dates(frame).select(pl.exclude("^_.*$"))
    line = None if numbers.has_nulls() else numbers.__getitem__
    return Table(frame, line=line, roles=roles, messages=messages, faults=list(faults))


def in_utc() -> str:
    """Returns words for a log that does not tell the cluster's zone."""
    return f"times of day are in UTC, unless {advice('timezone')} names the cluster's zone"


def _with_dates(frame: pl.DataFrame) -> pl.DataFrame:
    """Returns the frame with its instants as dates, on the cluster's clock where that is known."""

    def dated(seconds: pl.Expr) -> pl.Expr:
        return (seconds * 1e6).round().cast(pl.Int64).cast(pl.Datetime("us"))

    if "_offset" not in frame:
        return frame.with_columns(dated(pl.col(_STAMPS)).dt.replace_time_zone("UTC"))
    clock = frame.select(_time="end", _ahead="_offset").drop_nulls().sort("_time")
    if clock.is_empty():
        return frame.with_columns(dated(pl.col(_STAMPS)))
    offsets = clock["_ahead"].unique()
    zones = {offset: offset_text(int(offset)) for offset in offsets}
    for name in _STAMPS:
        places = clock["_time"].search_sorted(frame[name].fill_null(0)).clip(0, clock.height - 1)
        ahead = clock["_ahead"].gather(places)
        wall = dated(pl.col(name) + ahead).dt.to_string("%Y-%m-%dT%H:%M:%S%.f")
        frame = frame.with_columns(wall + ahead.replace_strict(zones, return_dtype=pl.String))
    return frame


def offset_text(seconds: int) -> str:
    """Returns an offset from UTC as in +02:00."""
    return f"{'-' if seconds < 0 else '+'}{abs(seconds) // 3600:02}:{abs(seconds) // 60 % 60:02}"
