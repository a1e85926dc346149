"""The trace that a request is about: read, given its model, and in the unit of its results."""

import math
import os
import re
from fractions import Fraction
from pathlib import Path
from typing import Any

import attrs

from waitline.distributions.base import Distribution
from waitline.errors import InputError
from waitline.facade import inner
from waitline.files.model_file import model_from_name
from waitline.files.sources import bundled
from waitline.files.trace_file import read_log
from waitline.messages import advice, argument, either, gathered, tell, warn
from waitline.model.clients import cancels
from waitline.model.model import unit_of
from waitline.model.station_setup import StationSetup
from waitline.request.mixed_units import Stated, any_has_unit
from waitline.request.sojourns import question_service
from waitline.time.lengths import has_unit, read_time
from waitline.time.units import ExactWithUnit
from waitline.trace.rescaling import for_rules, in_seconds, note_of_seconds, with_model
from waitline.trace.trace import Trace, with_log, with_messages, work_of_tasks
from waitline.types import Options

_FEW_JOBS = 100
_HOPELESS_LOAD = 5
_LONGEST_MODEL = 10**6  # bytes
_SPANS = ("within", "every", "period", "infer_shifts", "timeout", "backoff", "max_backoff")


def is_a_trace(source: object) -> bool:
    """Returns whether a source that may be either is a trace, and not a model."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Trace | list | tuple) or hasattr(source, "columns")
    name, path = os.fspath(source), Path(source)
    if name in ("-", *bundled("trace")):
        return True
    if path.suffix.lower() in ("", ".toml"):
        return path.is_dir() and name not in bundled("model")
    if path.is_file() and path.stat().st_size < _LONGEST_MODEL:
        return not re.search(rb"(?m)^\s*\[\[class]]", path.read_bytes())
    return True


def trace_from(source: Any, reading: Options, model: object, times: Stated) -> Trace:
    """Returns the trace in the unit in which its results are to be reported.

    That is seconds if its model has a unit, or else if any of the request's other `times` has. A
    Trace that was read before keeps its unit, and so does a log beside a model that has none.
    """
    model = None if model is None else model_from_name(model)
    if isinstance(source, Trace):
        _require_no_reading(reading)
        return source if model is None else _with_the_model_s_unit(with_model(source, model))
    with gathered() as said:
        trace = read_log(source, model, reading)
    trace = _with_the_model_s_unit(with_messages(trace, said))
    if not (unit_of(model) if model else any_has_unit(times)):
        return trace
    return _noted_in_seconds(trace)


def _require_no_reading(reading: Options) -> None:
    for name in reading.keys() - {"seed", "every"}:
        raise InputError(f"this trace has been read already, so give {name} to read_trace")


def _noted_in_seconds(trace: Trace) -> Trace:
    second = inner(trace).axis.second
    if second is None or second == 1:
        return trace
    told = note_of_seconds(1 / second)
    log = attrs.evolve(inner(trace).log, messages=(*trace.messages, told))
    return in_seconds(with_log(trace, log, [*trace.notes, told.text]))


def _with_the_model_s_unit(trace: Trace) -> Trace:
    """Settles the unit of a model that has none, beside a log that has been put into seconds.

    It may be the log's own. It may also be seconds, since `fit` takes those from such a reading.
    The two are 60 times apart or more, so the mean service tells which.
    """
    log, model = inner(trace).log, trace.model
    if not (log.bare_unit and model) or unit_of(model):
        return trace
    modelled = sum(c.rate * c.service.moment(1) for c in model.classes) / model.rate
    logged = float(trace.service.mean())
    if not (modelled and logged):
        return trace
    ratio = logged / modelled
    seconds_fit = abs(math.log(ratio)) < abs(math.log(ratio / log.bare_unit))
    return with_log(trace, attrs.evolve(log, model_in_seconds=seconds_fit), trace.notes)


def with_units(given: Options, unit: Fraction) -> Options:
    """Returns the options, with each time that is a Python number taken to be in this unit."""

    def stated(name: str, time: object) -> object:
        if time is None or isinstance(time, str | Distribution) or has_unit(time):
            return time
        return ExactWithUnit(read_time(name, time) * unit)

    found = given | {name: stated(name, given[name]) for name in _SPANS if name in given}
    for key in ("shifts", "servers"):
        rows = given.get(key)
        if isinstance(rows, list | tuple) and all(isinstance(row, list | tuple) for row in rows):
            found[key] = [(stated("a shift's time", row[0]), *row[1:]) for row in rows if row]
    return found


def at_load(trace: Trace, load: float, setup: StationSetup) -> Trace:
    """Returns the trace with its gaps scaled for this load, in the unit that it had."""
    if setup.shifts:
        raise InputError(
            f"{argument('load')} moves the arrivals away from the shifts' times; leave one out"
        )
    if inner(trace).log.bare_unit:
        moved = in_seconds(for_rules(trace).at_load(load, setup.capacity))
    else:
        moved = trace.at_load(load, setup.capacity)
    tell(moved.messages[-1])
    return moved


def question_load(trace: Trace, setup: StationSetup) -> None:
    """Warn of a load that says more of the reading than of any rule."""
    question_service(trace, setup.servers)
    some_leave = setup.limit or trace.patience is not None or cancels(setup.clients)
    if inner(trace).log.tasks and not (some_leave or setup.shifts):
        _question_tasks(for_rules(trace), setup)
        return
    if len(trace) < _FEW_JOBS or some_leave or inner(trace).log.has("wide-jobs"):
        return
    load = inner(trace).offered_load
    if setup.capacity and load > _HOPELESS_LOAD * setup.capacity:
        warn(
            "queue-grows",
            f"the jobs bring work for {load:.3g} servers, and there are {setup.capacity:.3g}, so "
            f"the queue only grows; give {advice('servers')}, or check the columns and units with "
            + either("waitline inspect", "waitline.inspect"),
        )


def _question_tasks(trace: Trace, setup: StationSetup) -> None:
    """Warn of periodic tasks whose backlog would grow for ever."""
    load = work_of_tasks(trace)
    if load > setup.capacity * (1 + 1e-9):
        warn(
            "queue-grows",
            f"the tasks bring work for {load:.6g} servers, and there are {setup.capacity:.3g}, so "
            f"responses grow without bound: a later {advice('until')} would show worse ones",
        )
