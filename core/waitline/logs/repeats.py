"""Rows that are periodic tasks, each of which releases a job in every period."""

import math
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.facade import inner
from waitline.logs.copies import MOST_JOBS, copies_of, with_what_was_said
from waitline.logs.draft import Draft
from waitline.logs.handling import in_sql
from waitline.logs.lookalikes import is_relative_deadline
from waitline.logs.names import squeezed
from waitline.messages import advice, argument
from waitline.time.cells import read_in_any_order
from waitline.time.instants import instant_of
from waitline.time.lengths import length_of
from waitline.time.local_time import instant_text
from waitline.time.times import LONGEST, MOST_TICKS, Times, read_times, to_fraction
from waitline.trace.changes import with_columns
from waitline.trace.tasks import PERIOD, TASK, Tasks
from waitline.trace.trace import Trace, with_log
from waitline.types import Indices

_MOST_UNASKED = 10**6  # jobs in a common period


def task_periods(draft: Draft) -> None:
    """Refuses a period that is no length above 0. A row with none is a job that comes once."""
    if "repeat" not in draft.roles:
        return
    values, column = draft.times["repeat"], draft.cells.frame[draft.roles["repeat"]]
    periods = values.floats
    bad = (periods <= 0) | ((periods > LONGEST) & (periods < math.inf))
    if values.unread is not None:
        bad |= values.unread
    if values.kind == "stamp":
        raise InputError(f"{advice('repeat')} holds dates, but a period is a length of time")
    cure = "give a length above 0, or leave it blank for a job that comes once"
    draft.sheet.refuse(bad, lambda row: f"period is {str(column[row])[:40]!r}; {cure}")
    if not (np.isfinite(periods) & draft.sheet.good).any():
        raise InputError(f"no row has a period; name another column with {advice('repeat')}")
    if draft.first or "gap" in draft.roles or draft.settled("arrival"):
        return
    for name in draft.cells.frame.columns:
        if squeezed(name).startswith(("phase", "offset")):
            said = f"every task starts at 0, since {name!r} is not used"
            draft.doubt("column-unused", f"{said}; {advice('arrival', name)} starts each by it")


def repeated(trace: Trace, draft: Draft, rows: Indices) -> tuple[Trace, Indices]:
    """Returns the jobs that the tasks release, in order, and the row in the draft of each."""
    if "repeat" not in draft.roles:
        return trace, rows
    arrival = inner(trace).times["arrival"]
    firsts: list[Any] = arrival.exact().tolist()
    written = draft.times["repeat"].lengths().data[rows].tolist()
    periods = [Fraction(to_fraction(p)) if math.isfinite(p) else None for p in written]
    counts, end = _counts(firsts, periods, draft, arrival)
    tasks = np.repeat(np.arange(len(counts)), counts)
    numbers = np.arange(len(tasks)) - np.repeat(np.cumsum(counts) - counts, counts)
    steps = [period or Fraction(0) for period in periods]
    order = np.argsort(_stepped(firsts, steps, tasks, numbers).offsets, kind="stable")
    tasks, numbers = tasks[order], numbers[order]
    times = {
        "arrival": attrs.evolve(_stepped(firsts, steps, tasks, numbers), axis=arrival.axis),
        "deadline": _stepped(_deadlines(trace, draft, firsts, periods), steps, tasks, numbers),
    }
    said = f"each row is a task with the period {draft.name('repeat')}: {len(tasks):,} jobs {end}"
    if None in periods:
        said += f". {periods.count(None):,} row(s) have no period, and come once"
    if 0 in counts:
        said += f". {counts.count(0):,} row(s) start too late to have a job"
    draft.note("rows-expanded", said)
    _doubt_one_period(draft, firsts, periods, arrival)
    jobs = copies_of(_as_tasks(trace, draft, periods, counts), tasks, numbers, times)
    return with_what_was_said(jobs, draft), rows[tasks]


def _as_tasks(
    trace: Trace, draft: Draft, periods: list[Fraction | None], counts: list[int]
) -> Trace:
    """Returns the rows with their periods and their numbers, which their jobs will inherit."""
    unit = draft.bare_unit or 1
    lengths = np.array([float(period / unit) if period else math.inf for period in periods])
    further = inner(trace).given_columns
    for name in (PERIOD, TASK):
        if name in further and name != draft.roles["repeat"]:
            said = f"to a rule, {name!r} is what {advice('repeat')} makes it, and not the column"
            draft.note("roles", said)
    columns = {**further, PERIOD: lengths, TASK: np.arange(1, len(trace) + 1)}
    spans = np.where(counts, lengths * np.maximum(counts, 1), math.inf)
    terms = {role: _as_a_term(draft.roles.get(role)) for role in ("repeat", "service")}
    service_term = None if draft.reading.has_bursts else terms["service"]
    tasks = Tasks(tuple(trace.id), spans, terms["repeat"] or PERIOD, service_term)
    log = attrs.evolve(inner(trace).log, tasks=tasks)
    return with_log(with_columns(trace, columns=columns), log)


def _as_a_term(name: str | None) -> str | None:
    """Returns a role's column or expression in a form that can be multiplied."""
    if name is None:
        return None
    return f"({name.removeprefix('= ')})" if name.startswith("= ") else in_sql(name)


def _doubt_one_period(
    draft: Draft, firsts: list[Fraction], periods: list[Fraction | None], arrival: Times
) -> None:
    """Warns that tasks which start apart may not show their worst in one common period.

    The last start and two common periods are enough (Leung and Merrill, 1980).
    """
    starts = {first for first, period in zip(firsts, periods, strict=True) if period}
    if draft.reading.until is not None or len(starts) < 2:
        return
    end = max(starts) + 2 * _common_period([period for period in periods if period])
    if arrival.axis.kind != "number":
        end -= arrival.origin
    enough = f"{float(end):.15g}{'s' if draft.in_seconds else ''}"
    draft.doubt(
        "tasks-start-apart",
        "the tasks start at different times, so their worst responses may come only after one "
        f"common period; add {advice('until', enough)} to cover the last start and two more",
    )


def _counts(
    firsts: list[Fraction], periods: list[Fraction | None], draft: Draft, arrival: Times
) -> tuple[list[int], str]:
    """Returns the number of each task's jobs, and words for where they end."""
    if draft.reading.until is None:
        common = _common_period([period for period in periods if period])
        counts = [int(common / period) if period else 1 for period in periods]
        if sum(counts) > _MOST_UNASKED:
            raise InputError(
                f"the tasks' common period holds over {_MOST_UNASKED:,} jobs; say when they stop "
                f"with {advice('until')}"
            )
        return (
            counts,
            f"in the common period of {float(common):.12g}; {advice('until')} sets an end",
        )
    until = _until(draft.reading.until, arrival)
    counts = [
        max(math.ceil((until - first) / period), 0) if period else int(first < until)
        for first, period in zip(firsts, periods, strict=True)
    ]
    if not any(counts):
        raise InputError(f"no task starts before {argument('until')}; give a later time")
    if sum(counts) > MOST_JOBS:
        raise InputError(f"that makes over {MOST_JOBS:,} jobs; give an earlier {argument('until')}")
    return counts, f"before {instant_text(arrival.axis, until)}"


def _common_period(periods: list[Fraction]) -> Fraction:
    """Returns the least common multiple, or a divisor of it that is already far too long."""
    common = shortest = min(periods)
    for period in periods:
        common *= (period / common).numerator
        if common > shortest * _MOST_UNASKED:
            break
    return common


def _until(given: Any, arrival: Times) -> Fraction:
    """Returns the end. On a clock, a length such as 2h counts from the first arrival."""
    axis, cell = arrival.axis, read_in_any_order(str(given).strip())
    if axis.kind == "number":
        return length_of("until", given, axis)
    is_an_instant = cell and cell[1] in ("stamp", "clock", "pair") and not hasattr(given, "days")
    if not is_an_instant:
        return arrival.origin + length_of("until", given, axis)
    if cell and (cell[1] == "stamp") != (axis.kind == "stamp"):
        raise InputError(
            f"write {argument('until')} as the arrivals are, or as a length such as 2h"
        )
    return instant_of(str(given).strip(), axis, None)


def _deadlines(
    trace: Trace, draft: Draft, firsts: list[Fraction], periods: list[Fraction | None]
) -> list[Any]:
    """Returns when each task's first job is due: as its row says, or else at its next release."""
    given = inner(trace).times.get("deadline")
    stated: list[Any] = given.exact().tolist() if given else [math.inf] * len(firsts)
    tasks = list(zip(firsts, periods, stated, strict=True))
    late = [(first, period, due) for first, period, due in tasks if first and due < math.inf]
    name = draft.roles.get("deadline", "")
    if late and inner(trace).axis.kind != "stamp" and not name.startswith("= "):
        are_lengths = is_relative_deadline(name) or any(due <= first for first, _, due in late)
        if are_lengths or all(due == period for _, period, due in late):
            draft.note("roles", f"{name!r} counts from each release")
            tasks = [(first, period, first + due) for first, period, due in tasks]
        elif not draft.settled("deadline") and "arrival" in draft.roles:
            total = f'"{draft.roles["arrival"]}" + "{name}"'
            draft.doubt(
                "role-doubtful",
                f"{name!r} is read as the time at which a task's first job is due; if it counts "
                f"from each release, add {advice('deadline', total)}",
            )
    return [first + period if period and due == math.inf else due for first, period, due in tasks]


def _stepped(firsts: list[Any], steps: list[Fraction], tasks: Indices, numbers: Indices) -> Times:
    """Returns each task's first time plus so many of its steps, exactly."""
    scale = math.lcm(*(time.denominator for time in (*firsts, *steps) if time < math.inf))
    last = max(firsts) + max(steps) * int(numbers.max())
    if scale >= MOST_TICKS or last == math.inf or last * scale >= MOST_TICKS:
        exact = np.array(firsts, object)[tasks] + np.array(steps, object)[tasks] * numbers
        return read_times("time", exact, instants=True, optional=True)
    starts, lengths = (np.array([int(t * scale) for t in times]) for times in (firsts, steps))
    ticks = read_times("time", starts[tasks] + lengths[tasks] * numbers, instants=True)
    return ticks.scaled(Fraction(1, scale))
