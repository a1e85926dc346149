"""Moves a trace between its log's own unit and seconds.

Results are reported in seconds once any option has a unit. A rule must still see the log's own
numbers, since its bare ones, such as a default quantum, count in the log's unit.
"""

import weakref
from fractions import Fraction

import attrs

from waitline.facade import inner
from waitline.messages import Message
from waitline.model.model import unit_of
from waitline.model.rescaling import from_seconds
from waitline.time.axis import TimeAxis
from waitline.time.times import multiplied
from waitline.time.units import unit_named
from waitline.trace.counts import Counts
from waitline.trace.trace import Trace, altered, with_log
from waitline.trace.trace_data import LogFacts
from waitline.types import Options

# Each trace as rules see it. It is kept, so that a search converts only once and nothing is rounded
# on the way back.
_for_rules: weakref.WeakKeyDictionary[Trace, Trace] = weakref.WeakKeyDictionary()


def in_seconds(trace: Trace) -> Trace:
    """Returns the trace in seconds, or itself if it is in those or its unit is not known."""
    axis = inner(trace).axis
    if axis.second is None or axis.second == 1:
        return trace
    unit = 1 / axis.second
    converted = _rescaled(trace, attrs.evolve(axis, unit=unit, second=Fraction(1)), bare_unit=unit)
    _for_rules[converted] = for_rules(trace)
    return converted


def note_of_seconds(unit: Fraction) -> Message:
    """Returns the note for a log in this unit whose results are reported in seconds."""
    return Message(
        "in-seconds",
        "note",
        "an option has a unit, so in files, JSON and Python, times are in seconds; a rule's bare "
        f"numbers still count in {unit_named(unit)}",
    )


def as_it_is_held(trace: Trace) -> Trace:
    """Returns the trace as one whose own unit is that of its arrays."""
    return with_log(trace, attrs.evolve(inner(trace).log, bare_unit=None), trace.notes)


def for_rules(trace: Trace) -> Trace:
    """Returns the trace in its log's own unit, with any model in that unit too."""
    if trace in _for_rules:
        return _for_rules[trace]
    found, unit = trace, inner(trace).log.bare_unit
    if unit:
        found = _rescaled(trace, attrs.evolve(inner(trace).axis, unit=None, second=1 / unit), None)
    log, second = inner(found).log, inner(found).axis.second
    if found.model and second and second != 1 and (unit_of(found.model) or log.model_in_seconds):
        found = with_model(found, from_seconds(found.model, second))
        found = with_log(found, attrs.evolve(log, model_in_seconds=False), found.notes)
    if found is not trace:
        _for_rules[trace] = found
    return found


def with_model(trace: Trace, model: object) -> Trace:
    """Returns the trace with this model, and all else as it was."""
    changed = altered(trace, model=model, logged_wait=trace.logged_wait)
    return with_log(changed, inner(trace).log, trace.notes)


def in_the_unit_of(source: Trace, drawn: Trace) -> Trace:
    """Returns jobs that were drawn to stand for those of `source`, marked as being in its unit."""
    axis = TimeAxis(second=inner(source).axis.second)
    arrival = attrs.evolve(inner(drawn).times["arrival"], axis=axis)
    log = LogFacts(bare_unit=inner(source).log.bare_unit)
    return with_log(altered(drawn, arrival=arrival), log)


def _rescaled(trace: Trace, axis: TimeAxis, bare_unit: Fraction | None) -> Trace:
    data = inner(trace)
    assert axis.second
    assert data.axis.second
    factor = axis.second / data.axis.second
    if axis.covers:
        axis = attrs.evolve(axis, covers=(axis.covers[0] * factor, axis.covers[1] * factor))
    columns: Options = {name: times.scaled(factor) for name, times in data.times.items()}
    columns["arrival"] = attrs.evolve(columns["arrival"], axis=axis)
    columns["bursts"] = data.bursts and data.bursts.scaled(factor)
    if trace.logged_wait is not None:
        columns["logged_wait"] = multiplied(trace.logged_wait, factor)
    counts = data.log.counts and _rescaled_counts(data.log.counts, factor)
    drawn = {
        role: attrs.evolve(values, factor=values.factor * float(factor))
        for role, values in data.log.drawn.items()
    }
    log = attrs.evolve(
        data.log,
        counts=counts,
        drawn=drawn,
        overhead=data.log.overhead.scaled(factor),
        bare_unit=bare_unit,
    )
    if log.recovered:
        log = attrs.evolve(log, recovered=log.recovered.scaled(factor))
    return with_log(altered(trace, **columns), log, trace.notes)


def _rescaled_counts(counts: Counts, factor: Fraction) -> Counts:
    return attrs.evolve(
        counts,
        first=counts.first * factor,
        length=counts.length * factor,
        start=multiplied(counts.start, factor),
        uneven=None if counts.uneven is None else multiplied(counts.uneven, factor),
        service=multiplied(counts.service, factor),
        patience=None if counts.patience is None else multiplied(counts.patience, factor),
    )
