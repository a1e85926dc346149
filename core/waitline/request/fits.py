"""Resolves a request for a fit."""

from fractions import Fraction
from typing import Any

import attrs

from waitline.errors import InputError, unknown
from waitline.facade import inner
from waitline.inference.fit_arrivals import ARRIVALS, FittedArrivals
from waitline.logs.sojourns.recovery import with_lag_as_service
from waitline.messages import advice, argument, muted, tell
from waitline.model.shifts import servers_at
from waitline.model.station_setup import StationSetup
from waitline.request.mixed_units import question_trace
from waitline.request.sojourns import beside_the_station, question_service
from waitline.request.stations import station_for
from waitline.request.traces import at_load, trace_from
from waitline.time.lengths import length_of
from waitline.trace.trace import Trace
from waitline.types import Options

_OF_SERVERS = ("servers", "shifts", "infer_shifts")
_OVER_TIME = ("every", "period", "shifts", "infer_shifts")


@attrs.frozen
class FitRequest:
    trace: Trace
    every: Fraction | None
    period: Fraction | None
    station: Options
    """It is resolved by `station_of_fit`, since its shifts need the period that the fit finds."""


def fit_request(source: Any, given: Options, reading: Options) -> FitRequest:
    """Resolves the arguments of `fit`. `reading` has those that say how to read a log."""
    _require_agreement(given)
    trace = trace_from(source, reading | {"seed": given["seed"], "every": given["every"]}, None, [])
    trace = with_lag_as_service(beside_the_station(trace, given["servers"], None))
    with muted("wide-jobs"):  # its advice is for a replay
        tell(*trace.messages)
    if not inner(trace).times["arrival"].offsets.max():
        raise InputError(
            f"all its jobs arrive at once, so it has no rate; give it an {argument('arrival')}"
        )
    question_trace(trace, [])
    station = {name: given[name] for name in ("servers", "limit", "shifts", "infer_shifts")}
    if inner(trace).log.recovered and all(given[name] is None for name in _OF_SERVERS):
        station["servers"] = inner(trace).log.servers
    question_service(trace, given["servers"])
    if given["load"] is not None:
        trace = at_load(trace, given["load"], station_for(trace, station).setup)
    every, period = (
        None if given[name] is None else length_of(name, given[name], inner(trace).axis)
        for name in ("every", "period")
    )
    return FitRequest(trace, every, period, station)


def _require_agreement(given: Options) -> None:
    if given["arrivals"] not in ARRIVALS:
        raise InputError(unknown("kind of arrivals", str(given["arrivals"]), ARRIVALS))
    if given["arrivals"] == "profile":
        if given["load"] is not None:
            raise InputError(
                f"{argument('load')} moves the arrivals away from their times of day; leave it out"
            )
        return
    for name in _OVER_TIME:
        if given[name] is not None:
            raise InputError(
                f"{argument(name)} is for rates that change with time; add "
                + advice("arrivals", "profile")
            )


def station_of_fit(request: FitRequest, arrivals: FittedArrivals) -> StationSetup:
    """Returns the station, with any shifts moved from the log's clock to the model's."""
    given, period, zero = request.station, arrivals.period, arrivals.zero
    if given["shifts"] is None and given["infer_shifts"] is None:
        return attrs.evolve(station_for(request.trace, given).setup, period=period)
    setup = station_for(request.trace, given | {"period": period}).setup
    assert setup.shifts
    if setup.period and not period:
        raise InputError(f"the rota repeats, so give {advice('period', '1d')} or 1w")
    if period:
        return attrs.evolve(setup, shifts=[((time - zero) % period, n) for time, n in setup.shifts])
    first = Fraction(0), servers_at(setup.shifts, None, zero)
    later = [(time - zero, count) for time, count in setup.shifts if time > zero]
    return attrs.evolve(setup, servers=None, shifts=[first, *later])
