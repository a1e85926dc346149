"""Are rows that look like events to be read as such? Importing this imports polars."""

import enum
import re

from waitline.logs.columns import resolved
from waitline.logs.events.found import Found
from waitline.logs.events.kinds import OPTIONS
from waitline.logs.events.words import stage_of
from waitline.logs.names import is_a_beginning, is_an_ending, is_vague_instant
from waitline.logs.options import NO_COLUMN, Reading
from waitline.logs.survey import is_date


class Verdict(enum.Enum):
    """What each row is read as."""

    JOBS = enum.auto()
    JOBS_IN_DOUBT = enum.auto()
    EVENTS = enum.auto()


def verdict_on(found: Found, reading: Reading, sizes: list[str], has_jobs: bool) -> Verdict:
    """Returns what the rows are. With `has_jobs`, these columns or an option give a service."""
    order, sample = found.order, found.sample
    if not has_jobs:
        return _without_a_service(found)
    sampled = [name for name in sizes if name in sample.frame.columns]
    is_sparse = bool(sampled) and all(sample.is_sparse(name) for name in sampled)
    is_by_formula = not sizes and _has_a_formula_for_rows(reading)
    is_well_named = _names_every_stage(found) if is_by_formula else order.by_words
    if is_well_named and found.is_sure and not sizes:
        return Verdict.EVENTS
    if not (found.is_beyond_chance or (found.is_sure and is_sparse)):
        return Verdict.JOBS
    is_own = any(sample.belongs_to_rows(name, found.layout.ids) for name in sampled)
    if is_sparse:
        are_events = not is_own and (order.by_words or len(order.labels) == 3)
        return Verdict.EVENTS if are_events else Verdict.JOBS_IN_DOUBT
    if not is_own and (_names_every_stage(found) or any(_is_a_span(n, found) for n in sampled)):
        return Verdict.EVENTS
    if resolved(reading.arrival or "", sample.frame.columns) == found.layout.time:
        return Verdict.JOBS_IN_DOUBT if _names_every_stage(found) else Verdict.JOBS
    if order.by_words:
        return Verdict.JOBS_IN_DOUBT
    is_timed_as_jobs = not is_vague_instant(found.layout.time) or len(_instants(found)) > 1
    if is_timed_as_jobs or (is_own and len(order.labels) < 3):
        return Verdict.JOBS
    return Verdict.JOBS_IN_DOUBT


def _without_a_service(found: Found) -> Verdict:
    instants = _instants(found)
    if found.order.by_words or len(instants) < 2:
        return Verdict.EVENTS
    has_spans = any(map(is_a_beginning, instants)) and any(map(is_an_ending, instants))
    return Verdict.JOBS_IN_DOUBT if found.is_sure and not has_spans else Verdict.JOBS


def _has_a_formula_for_rows(reading: Reading) -> bool:
    """Returns whether the service is an expression that needs no instants of grouped jobs."""
    if reading.service in (None, NO_COLUMN):
        return False
    return not re.search(r"\b(arrival|start|end|active_time)\b", str(reading.service))


def _names_every_stage(found: Found) -> bool:
    """Returns whether there are well-known names for the arrival, the start and the end."""
    return {*OPTIONS} <= {*map(stage_of, found.order.labels)}


def _is_a_span(name: str, found: Found) -> bool:
    """Returns whether each row only repeats the time from one of its id's events to the last."""
    labels, layout, sample = found.order.labels, found.layout, found.sample
    are_three_instants = len(labels) == 3 and is_vague_instant(layout.time)
    if not (found.order.by_words or are_three_instants):
        return False
    if len(labels) > 2 and sample.spans_events(name, layout, labels[0], labels[1]):
        return False  # each row is a step that begins as the one before it ends
    return any(sample.spans_events(name, layout, first, labels[-1]) for first in labels[:-1])


def _instants(found: Found) -> list[str]:
    """Returns the columns of dated instants, of which a job has several and an event one."""
    times = found.sample.changing_times(found.layout.ids[0]).items()
    timed = (name for name, values in times if values.kind in ("stamp", "clock", "pair"))
    return [name for name in timed if not is_date(found.sample.frame[name])]
