"""Reads a log of how many jobs came in each interval. Importing this imports polars."""

import collections
import math
from fractions import Fraction

import attrs
import numpy as np
import polars as pl

from waitline.distributions import distribution
from waitline.distributions.base import Distribution
from waitline.distributions.light import Exponential
from waitline.errors import InputError
from waitline.logs.draft import Draft
from waitline.logs.options import ENDLESS, Reading
from waitline.logs.sheet import Sheet
from waitline.logs.terms import refuse_text_in_terms
from waitline.logs.values import Values
from waitline.logs.zones import clock_of
from waitline.messages import advice, argument, warn
from waitline.model.model import Model
from waitline.time.axis import TimeAxis
from waitline.time.calendar_steps import months_from, on_the_steady_clock, true_lengths
from waitline.time.lengths import length_of
from waitline.time.local_time import DAY, midnight
from waitline.time.times import Times, read_times, times_of
from waitline.trace.classes import Classes
from waitline.trace.counts import Counts
from waitline.trace.trace import Trace, with_log
from waitline.trace.trace_data import LogFacts
from waitline.types import Column, Flags, Floats

_MOST_JOBS = 2 * 10**8
_MANY_JOBS = 2 * 10**7  # from which the memory is warned of
_A_JOB = 150  # bytes, in a fit; a replay takes about half


def counts_of(
    times: dict[str, Values], roles: dict[str, str], sheet: Sheet, reading: Reading, axis: TimeAxis
) -> tuple[Column, Counts]:
    """Returns the rows that are used, and what they say."""
    column, values = sheet.cells.frame[roles["count"]], sheet.cells.values(roles["count"])
    count = values.floats if values.kind == "number" else np.full(len(column), math.nan)

    def bad_count(row: int) -> str:
        return f"count is {'missing' if column[row] is None else column[row]}; make it 0 or more"

    sheet.refuse(~((count >= 0) & (count < math.inf)), bad_count)
    service, shape = _means(times["service"], reading.fill_service, sheet, "service")
    cure = f"give its mean, or a distribution with {advice('fill_service')}"
    refuse_text_in_terms(sheet, roles.get("service", ""), (count > 0) & np.isnan(service))
    sheet.refuse(
        (count > 0) & ~((service >= 0) & (service < math.inf)),
        lambda _: f"service is missing; {cure}",
    )
    patience = None
    patience_shape: Distribution = Exponential(1.0)
    if "patience" in times or reading.fill_patience not in (None, ENDLESS):
        given = times.get("patience", Values(np.full(len(count), math.nan)))
        patience, patience_shape = _means(given, reading.fill_patience, sheet, "patience")
        sheet.refuse(patience < 0, lambda _: "patience is negative; make it 0 or more")
        patience = np.where(np.isnan(patience), math.inf, patience)
    if "class" in roles:
        missing = sheet.cells.frame[roles["class"]].is_null().to_numpy()
        sheet.refuse(missing, lambda _: "class is missing; give every row one")
    rows = sheet.close()
    if "gap" in times:
        raise InputError(
            f"{advice('count')} needs the time at which each interval starts, not a "
            f"{argument('gap')}"
        )
    arrivals = times["arrival"].rows(rows)
    if "arrival" not in roles and reading.arrival is None and len(arrivals.data) > 1:
        arrivals = _one_after_another(roles, sheet, rows, reading, axis)
    start = read_times("arrival", arrivals.for_trace("arrival"), instants=True)
    if not count[rows].any():
        raise InputError(f"its counts add up to 0; there must be from 1 to {_MOST_JOBS:,} jobs")
    if _total(count[rows]) > _MOST_JOBS:
        raise InputError(
            f"{_largest(count, sheet)}; there must be from 1 to {_MOST_JOBS:,} jobs. Check that "
            f"{advice('count')} names the right column, or keep fewer rows with {advice('where')}"
        )
    length, uneven = _lengths(start, reading, axis)
    return rows, Counts(
        start.origin,
        length,
        start.offsets,
        count[rows],
        np.nan_to_num(service[rows]),
        shape,
        None if patience is None else patience[rows],
        patience_shape,
        uneven=uneven,
    )


def with_repeats_apart(draft: Draft, starts: Values, doubtful: Flags) -> tuple[Values, Flags]:
    """Returns the starts and those still in doubt, once order settles an hour that comes twice.

    Of two rows for one interval and class, the second is the later, unless others come twice too.
    """
    zone, times = draft.cells.timezone, starts.floats
    assert zone is not None
    keys = pl.DataFrame({"start": times})
    if "class" in draft.roles:
        keys = keys.with_columns(label=draft.cells.frame[draft.roles["class"]])
    if keys.filter(~doubtful & np.isfinite(times)).is_duplicated().any():
        return starts, doubtful
    known = times[np.isfinite(times)]
    rows = np.flatnonzero(doubtful)[:: -1 if known[0] > known[-1] else 1]
    rows_by_key = collections.defaultdict(list)
    for row in rows.tolist():
        rows_by_key[keys.row(row)].append(row)
    moves, doubtful = np.zeros(len(times)), doubtful.copy()
    for alike in rows_by_key.values():
        clock = clock_of(zone, times[alike[0]], times[alike[0]] + DAY)
        if len(alike) == 2 and clock.zone_changes and clock.zone_changes[0][1] < clock.zone:
            moves[alike[1]] = clock.zone - clock.zone_changes[0][1]
            doubtful[alike] = False
    return starts.moved(moves), doubtful


def _one_after_another(
    roles: dict[str, str], sheet: Sheet, rows: Column, reading: Reading, axis: TimeAxis
) -> Values:
    """Returns the starts of rows that have no times. Those of each class follow one another."""
    if reading.every is None:
        raise InputError(
            f"no column says when each interval starts; name one with {advice('arrival')}, or "
            f"give their length with {advice('every')} if the rows follow one another"
        )
    places = pl.int_range(pl.len())
    if "class" in roles:
        places = places.over(roles["class"])
    length = length_of("every", reading.every, axis)
    sheet.note(
        "no-arrivals",
        "no column says when each interval starts, so the rows follow one another; with "
        f"{advice('arrival', 'none')} they are all of one interval",
    )
    places_in_order = sheet.cells.frame[rows].select(places).to_series().to_numpy()
    return Values(places_in_order.astype(float)).times(length)


def _total(count: Floats) -> float:
    with np.errstate(over="ignore"):
        return float(count.sum())


def _largest(count: Floats, sheet: Sheet) -> str:
    """Returns words for the total of the good rows, and for the one that adds most to it."""
    good = np.where(sheet.good, count, 0)
    row = int(good.argmax())
    return (
        f"its counts add up to {_total(good):,.13g}, with {good[row]:,.13g} at {sheet.place(row)}"
    )


def warn_of_memory(counts: Counts, rows: Column, sheet: Sheet) -> None:
    """Warns before so many jobs are drawn that they may not fit."""
    if counts.count.sum() <= _MANY_JOBS:
        return
    by_row = np.zeros(len(sheet.good))
    by_row[rows] = counts.count
    warn(
        "much-memory",
        f"{_largest(by_row, sheet)}. Each job is drawn, so a replay or a fit may take "
        f"{counts.count.sum() * _A_JOB / 1e9:.0f} GB; {advice('where')} keeps fewer rows",
    )


def _means(values: Values, spec: object, sheet: Sheet, role: str) -> tuple[Floats, Distribution]:
    """Returns each row's mean, and the shape of the times about it."""
    if values.unread is not None:
        sheet.refuse(
            values.unread, lambda _: f"its {role} is no length of time; write it as in 180 or 3:00"
        )
    if spec in (None, ENDLESS):
        return values.floats, Exponential(1.0)
    law = distribution(spec)
    mean = law.moment(1)
    if not 0 < mean < math.inf:
        option = advice(f"fill_{role}")
        raise InputError(
            f"with {advice('count')}, {option} needs a mean that is above 0 and finite"
        )
    return np.where(np.isnan(values.floats), mean, values.floats), law.scaled(1 / mean)


def _lengths(start: Times, reading: Reading, axis: TimeAxis) -> tuple[Fraction, Floats | None]:
    """Returns the length of an interval, and each row's own if the calendar makes them differ."""
    months = months_from(start.values, axis)
    if months is not None:
        return Fraction(DAY), months
    steady = on_the_steady_clock(start.values, axis)
    if steady is None:
        return _length(start, reading, axis), None
    length = _length(attrs.evolve(start, offsets=steady - steady.min()), reading, axis)
    return length, true_lengths(start.values, steady, float(length), axis)


def _length(start: Times, reading: Reading, axis: TimeAxis) -> Fraction:
    """Returns the usual step between the rows."""
    steps, times = np.unique(np.diff(np.unique(start.offsets)).round(9), return_counts=True)
    daily = len(steps) and axis.kind == "stamp" and steps[0] % DAY == 0
    if not len(steps) or (daily and start.origin != midnight(axis, start.origin)):
        if reading.every is None:
            raise InputError(
                "its rows all start at one time of day, so say how long they last with "
                f"{advice('every')}"
            )
        return length_of("every", reading.every, axis)
    are_multiples = not (abs(steps / steps[0] - np.rint(steps / steps[0])) > 1e-3).any()
    if not are_multiples or times[0] < times.max() / 4:
        raise InputError(
            f"its rows come after steps of {steps[0]:g} and of {steps[-1]:g}, so the intervals "
            "have no one length; give each a row, with a count of 0 if need be"
        )
    return Fraction(repr(float(steps[0])))


def jobs_of(
    counts: Counts,
    axis: TimeAxis,
    reading: Reading,
    model: Model | None,
    sheet: Sheet,
    one_a_row: bool,
) -> Trace:
    """Draws as many jobs as each row says, or only one of them, at random times in its interval."""
    whole = counts.whole
    if not whole.any():
        raise InputError("its counts add up to under one job")
    rows = np.repeat(np.arange(len(whole)), np.minimum(whole, 1) if one_a_row else whole)
    late, service, patience = counts.drawn(rows, np.random.default_rng([reading.seed, 2]))
    since = counts.start[rows] + late
    order = np.argsort(since, kind="stable")
    arrival = times_of(since[order] - since[order[0]], True, False)
    origin = counts.first + Fraction(float(since[order[0]]))
    values = arrival.offsets + float(origin)
    axis = attrs.evolve(axis, covers=(counts.first, counts.end))
    arrival = Times(values, arrival.offsets, origin, None, values, axis)
    _note_the_draw(counts, reading, sheet)
    classes = None
    if counts.codes is not None:
        classes = Classes(counts.names, counts.codes[rows[order]], False)
    trace = Trace(
        arrival,
        service[order],
        classes,
        patience=None if patience is None else patience[order],
        model=model,
    )
    return with_log(trace, LogFacts(counts=counts))


def _note_the_draw(counts: Counts, reading: Reading, sheet: Sheet) -> None:
    whole = counts.whole
    shape = "an exponential shape"
    if reading.fill_service:
        shape = f"the shape of {advice('fill_service')}"
    lengths = sorted({counts.lengths.min(), counts.lengths.max()})
    length = " to ".join(f"{length:.8g}" for length in lengths)
    sheet.note(
        "drawn",
        f"each row is an interval of {length}. Its jobs, {whole.sum():,} in all, "
        f"come at random times in it, and their service has the row's mean and {shape}, with seed "
        f"{reading.seed}",
    )
    codes = counts.start * 0 if counts.codes is None else counts.codes
    starts = np.column_stack([counts.start, codes])
    shared = len(starts) - len(np.unique(starts, axis=0))
    if shared:
        sheet.note(
            "counts-adjusted",
            f"{shared:,} row(s) start with another, and their counts are added to its",
        )
    if (whole != counts.count).any():
        sheet.note("counts-adjusted", "the counts are rounded, so that their total is kept")
