"""Resolves a request for the answer to a design question."""

import re
from typing import Any

import attrs
import numpy as np

from waitline import specs
from waitline.errors import InputError, unknown
from waitline.facade import inner
from waitline.logs.options import Reading
from waitline.logs.sojourns.recovery import with_lag_as_service
from waitline.messages import advice, argument, tell, warn
from waitline.model.clients import CLIENT_KEYS, Clients
from waitline.model.kendall import notation_in
from waitline.model.model import Model, unit_of
from waitline.plugin.blame import blaming
from waitline.plugin.discipline import Discipline
from waitline.plugin.question import Posed, Question
from waitline.plugin.spelling import DEFAULT
from waitline.request.mixed_units import (
    Stated,
    any_has_unit,
    bare_spans,
    on_the_axis_of,
    question_trace,
    times_in,
)
from waitline.request.models import DESCRIBING, model_from
from waitline.request.other_jobs import at_scale, changed_by, read_factor, with_overhead_kept
from waitline.request.rules import rules_from, specs_from
from waitline.request.sojourns import beside_the_station, pins_of, question_service, shares
from waitline.request.traces import is_a_trace, trace_from, with_units
from waitline.specs import with_times_changed
from waitline.time.lengths import as_seconds
from waitline.time.units import written
from waitline.trace.trace import Trace, unit_in
from waitline.types import Options


@attrs.frozen
class DesignRequest:
    question: Question
    source: Model | Trace
    station: Options
    """What `answer` takes by name, for a trace."""
    posed: Posed


def design_request(kind: type[Question], source: Any, options: Options) -> DesignRequest:
    """Parts the options into the question's own and those of its source, and resolves both."""
    taken = specs.options_of(kind)
    known = [*taken, *DESCRIBING, *(attrs.fields_dict(Reading) if kind.takes_traces else ())]
    given = {name: value for name, value in options.items() if value is not None}
    with blaming(kind.name, kind="design"):
        for name in options.keys() - known:
            raise InputError(unknown("option", name, known))
    of_the_log = {"until"} if "repeat" in given else set()
    asked = {name: given.pop(name) for name in taken if name in given.keys() - of_the_log}
    _add_what_the_notation_says(kind, source, asked)
    question = _question(kind, asked)
    times: Stated = [(argument(name), time) for name, time in specs.times_of(question)]
    if asked.get("disciplines"):
        times += times_in(rules_from(_listed(asked["disciplines"])))
    if kind.takes_traces and is_a_trace(source):
        return _about_a_trace(question, source, given, times)
    return _about_a_model(question, source, given, [*times, *bare_spans(asked)])


def _add_what_the_notation_says(kind: type[Question], source: object, asked: Options) -> None:
    notation, taken = notation_in(source), specs.options_of(kind)
    if not notation:
        return
    if notation.discipline:
        if "disciplines" not in taken:
            raise InputError(f"this question chooses the discipline; leave it out of {source}")
        asked["disciplines"] = specs_from(_listed(asked.get("disciplines", DEFAULT)), source)
    if notation.is_loss_system and kind.gives_shifts and "places" in taken:
        asked.setdefault("places", 0)


def _question(kind: type[Question], asked: Options) -> Question:
    taken = specs.options_of(kind)
    with blaming(kind.name, kind="design"):
        values = {name: _parsed(taken[name], value) for name, value in asked.items()}
        missing = [name for name, option in taken.items() if option.required and name not in asked]
        if missing:
            raise InputError(f"give {' and '.join(map(advice, missing))}")
        try:
            return kind(**values)
        except ValueError as error:
            raise InputError(str(error)) from None


def _listed(value: object) -> tuple[Any, ...]:
    return tuple(np.atleast_1d(np.array(value, dtype=object)))


def _parsed(option: specs.Option, value: Any) -> Any:
    """Values go by way of their text, so that Python and the command line take the same."""
    if option.kind == tuple[str, ...]:
        return _listed(value)
    items = value if isinstance(value, list | tuple | np.ndarray) else [value]
    text = ",".join("?" if item is None else written(item) for item in items)
    if not option.is_time and option.kind is not str:
        text = re.sub(r"(\d+\.?\d*) ?%", r"\1e-2", text)
    return option.parse(text)


def _about_a_model(question: Question, source: Any, given: Options, times: Stated) -> DesignRequest:
    if isinstance(source, list | tuple) and len(source) > 1:
        raise InputError(f"give one model, not also {source[1]}")
    for name in given:
        if name not in DESCRIBING:
            raise InputError(f"{argument(name)} goes with a trace, not a model")
    sought = []
    if question.gives_shifts:
        sought.append("servers")
    # A question that takes all of a trace's station but the limit is one that finds it.
    if "servers" in question.station and "limit" not in question.station:
        sought.append("limit")
    model = model_from(source, given, times, sought)
    if question.gives_shifts and getattr(question, "every", None):
        sought.append("shifts")
    ignored = tuple(name for name in sought if name in given)
    for name in ignored:
        warn("option-ignored", f"this question finds the {name}, so {argument(name)} is ignored")
    in_seconds = any_has_unit(times) or bool(unit_of(model))
    return DesignRequest(question, model, {}, Posed(model, in_seconds, ignored))


def _about_a_trace(question: Question, source: Any, given: Options, times: Stated) -> DesignRequest:
    station = {name: given.pop(name) for name in question.station if name in given}
    clients = Clients(**{key: station[key] for key in CLIENT_KEYS if key in station})
    times = [*times, *((argument(name), length) for name, length in clients.times())]
    factor = read_factor({"scale_rates": given.pop("scale_rates", None)})
    for name in given:
        if name in CLIENT_KEYS:
            raise InputError(f"on a trace, this question does not take {argument(name)}")
        if name not in attrs.fields_dict(Reading):
            raise InputError(f"{argument(name)} goes with a model, not a trace")
    hints = {"seed": getattr(question, "seed", 0), "every": getattr(question, "every", None)}
    trace = trace_from(source, hints | given, None, times)
    servers = station.get("servers")
    trace = beside_the_station(trace, servers, _first_if_it_shares(question, trace), to_pin=True)
    pins = pins_of(trace)
    trace = with_lag_as_service(trace)
    tell(*trace.messages)
    question_service(trace, servers if isinstance(servers, int) else None)
    if factor:
        trace = at_scale(
            changed_by(trace, with_overhead_kept), factor, getattr(question, "seed", 0)
        )
    bare_unit = inner(trace).log.bare_unit
    if bare_unit and isinstance(source, Trace):  # its numbers are those of its arrays
        times = [time for time in times if time[0] not in map(argument, question.time_options)]
    elif bare_unit:
        question = with_times_changed(question, lambda time: as_seconds(time, bare_unit))
        station = with_units(station, bare_unit)
    question_trace(trace, times)
    in_seconds = unit_in(trace) in (None, "s") and (any_has_unit(times) or bool(bare_unit))
    posed = Posed(None, in_seconds, pins=pins)
    return DesignRequest(on_the_axis_of(trace, question), trace, station, posed)


def _first_if_it_shares(question: Question, trace: Trace) -> Discipline | None:
    """Returns the question's first rule, if a recovery may take that as a sign of sharing."""
    named = getattr(question, "disciplines", None)
    if not (named and inner(trace).log.recovered):
        return None
    first = rules_from(_listed(named))[0].discipline
    return first if shares(first) else None
