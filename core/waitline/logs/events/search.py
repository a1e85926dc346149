"""Is each row an event, and which columns say so? Importing this imports polars."""

import itertools
from collections.abc import Iterator

import attrs
import polars as pl

from waitline.errors import InputError
from waitline.logs.events import words
from waitline.logs.events.columns import Layout, column_named, items_in, keys_in
from waitline.logs.events.evidence import are_words
from waitline.logs.events.found import Found, best_of
from waitline.logs.events.sample import ROWS, Sample, spread_over, tidied, whole_ids
from waitline.logs.events.words import Stage
from waitline.logs.options import NO_COLUMN, Reading
from waitline.messages import advice

_MOST_KINDS = 60
_MOST_TRIED = 6  # columns for each part
_GAIN = 1.1  # in the score, for which a second column joins the id
_LOSS = 0.9  # the same, for one that is named as an activity or a queue


def search(frame: pl.DataFrame, reading: Reading, has_jobs: bool) -> Found | None:
    """Returns the best way to read a table as events, if there is any.

    With `has_jobs`, it could be read as a job a row, so only a sample is looked at unless the
    labels are much like those of events.
    """
    spread = tidied(spread_over(frame))
    events = _events(spread, reading)
    if not events:
        return None
    head = Sample(frame.head(ROWS), reading)
    is_thorough = not has_jobs or any(_starts_and_ends(spread[name]) for name in events)
    is_scanned = is_thorough and frame.height > ROWS
    found: list[Found] = []
    for ids in _ids(head.frame, spread, reading, is_scanned):
        sample = Sample(whole_ids(frame, ids[0]), reading) if is_scanned else head
        ways: list[Found] = []
        for event in events:
            if event not in ids and _differs_within(sample.frame, ids[0], event, has_jobs):
                reach = _reach(spread, ids[0], event)
                ways += _ways(sample, ids, event, reach, reading)
        ways.sort(key=lambda way: (way.order.by_words, way.standing, way.score))
        ways = [_with_parts(way, by_name=reading.id is not None) for way in ways[-2:]]
        found += ways
        if any(way.is_beyond_doubt for way in ways):
            break
    best = best_of(found)
    return best if best and (best.is_likely or reading.has_events) else None


def require_columns(frame: pl.DataFrame, reading: Reading) -> InputError:
    """Returns the error for a table in which the events that the options speak of are not found."""
    options = [name for name in ("id", "event", "event_time") if not getattr(reading, name)]
    cure = "check the columns that were named"
    if options:
        cure = f"name the columns with {' and '.join(map(advice, options))}"
    return InputError(
        f"no id has several kinds of event at different times; {cure}. There are: "
        f"{', '.join(map(repr, frame.columns[:20]))}"
    )


def _events(spread: pl.DataFrame, reading: Reading) -> list[str]:
    """Returns the columns that have a few labels."""
    if reading.event:
        return [column_named(reading.event, spread.columns, "event")]
    found = {}
    for column in spread:
        if not 1 < column.n_unique() <= _MOST_KINDS or 2 * column.null_count() > len(column):
            continue
        is_named = words.names_events(column.name)
        if column.dtype == pl.String and not column.str.contains(r"^\W*\d[^\pL]*$|\d:\d\d").any():
            found[column.name] = bool(_known(column)), is_named
        elif is_named:
            found[column.name] = False, True
    return sorted(found, key=found.__getitem__, reverse=True)[:_MOST_TRIED]


def _starts_and_ends(column: pl.Series) -> bool:
    """Returns whether about as many of its labels are words for a start as for an end."""
    counts = dict.fromkeys([*Stage, None], 0)
    for label, count in column.cast(pl.String).rename("label").value_counts().iter_rows():
        counts[words.stage_of(label or "")] += count
    return 0 < counts[Stage.END] <= 2 * counts[Stage.START] <= 4 * counts[Stage.END]


def _ids(
    head: pl.DataFrame, spread: pl.DataFrame, reading: Reading, is_part: bool
) -> list[tuple[str, ...]]:
    """Returns the columns that could be the id. In a part of a log, one need not repeat."""
    if reading.id not in (None, NO_COLUMN):
        names = items_in(str(reading.id), head.columns)
        try:
            return [tuple(column_named(name, head.columns, "id") for name in names)]
        except InputError:
            if reading.has_events:
                raise
            return []  # it may be an expression
    found = {}
    for column in head:
        filled = column.drop_nulls()
        if column.dtype.is_temporal() or not (is_part or filled.n_unique() < len(filled)):
            continue
        if filled.head(20).cast(pl.String).str.contains(r"\b\d\d?:\d\d:\d\d\b").any():
            continue
        if words.names_ids(column.name) or not words.names_no_ids(column.name):
            found[column.name] = words.names_ids(column.name), spread[column.name].n_unique()
    ranked = sorted(found, key=found.__getitem__, reverse=True)
    return [(name,) for name in ranked[:_MOST_TRIED]]


def _differs_within(frame: pl.DataFrame, ids: str, event: str, mostly: bool) -> bool:
    """Returns whether the label changes from a row to its id's next, ever or mostly."""
    pairs = pl.DataFrame([frame[ids].alias("id"), frame[event].alias("label")]).drop_nulls()
    known = _known(frame[event])
    if known:
        pairs = pairs.filter(pl.col("label").cast(pl.String).is_in(known))
    changes = pairs.select((pl.col("label") != pl.col("label").shift()).over("id")).to_series()
    share = changes.cast(pl.Float64).drop_nulls().to_numpy()
    return bool(len(share) and share.mean() > (0.5 if mostly else 0))


def _reach(spread: pl.DataFrame, ids: str, event: str) -> float:
    """Returns the share of the events that have an id, of those that are known if any are."""
    known = _known(spread[event])
    rows = spread.filter(spread[event].cast(pl.String).is_in(known)) if known else spread
    return float((keys_in(rows, [ids]) >= 0).mean())


def _known(column: pl.Series) -> list[str]:
    """Returns the labels that are well-known names of events, if they are of several stages."""
    labels = column.drop_nulls().unique().head(1000).cast(pl.String)
    known = [label for label in labels if words.stage_of(label) is not None]
    return known if are_words(known) else []


def _ways(
    sample: Sample, ids: tuple[str, ...], event: str, reach: float, reading: Reading
) -> Iterator[Found]:
    if reading.event_time:
        times = [column_named(reading.event_time, sample.frame.columns, "event_time")]
    else:
        times = sample.instants(ids[0], event)[:_MOST_TRIED]
    layouts = [Layout(ids, event, time) for time in times]
    ways = [Found(layout, sample.order(layout), sample, reach) for layout in layouts]
    for way in ways:
        rivals = [other for other in ways if other is not way and other.is_sure >= way.is_sure]
        yield attrs.evolve(way, other_times=[rival.layout.time for rival in rivals])


def _with_parts(way: Found, by_name: bool) -> Found:
    """Returns the way with a second column in its id, such as an activity, if that fits better."""
    layout, sample, best = way.layout, way.sample, way
    if len(layout.ids) > 1:
        return way
    taken = (*layout.ids, layout.event, layout.time)
    free = [column for column in sample.frame if column.name not in taken]
    named = [column for column in free if words.names_parts(column.name)]
    few = (c for c in free if c.dtype == pl.String and 1 < c.n_unique() <= _MOST_KINDS)
    for column in (*named, *itertools.islice(few, 0 if by_name else _MOST_TRIED)):
        is_named = words.names_parts(column.name)
        if column.n_unique() < 2 or (not is_named and way.order.fit > 0.98):
            continue
        if not is_named and column.n_unique() > sample.frame[layout.ids[0]].n_unique():
            continue  # it is tried as the id itself
        wider = attrs.evolve(layout, ids=(*layout.ids, column.name))
        tried = attrs.evolve(way, layout=wider, order=sample.order(wider))
        least = (_LOSS if is_named and best is way else _GAIN) * best.score
        if tried.score >= least and tried.order.steps:
            best = tried
    return best
