"""Resolves a request about a model. Below this, every time is a plain number in its unit."""

import math
import re
from collections.abc import Callable, Collection
from numbers import Real
from pathlib import Path
from typing import Any

import attrs

from waitline.errors import InputError, unknown
from waitline.files.model_file import model_from_name
from waitline.files.sources import bundled
from waitline.messages import advice, argument, either
from waitline.model.job_class import OF_A_CLOSED_CLASS, RETURNING_KEYS
from waitline.model.kendall import kendall_model, notation_in
from waitline.model.model import JobClass, Model, model_at, setup_of, unit_of
from waitline.model.station_setup import IN_A_MODEL
from waitline.model.stretch import Stretch
from waitline.model.timeline import axis_for, varies
from waitline.plugin.registry import Labelled
from waitline.request.mixed_units import Stated, bare_spans, question_model, times_in
from waitline.request.rules import rules_from
from waitline.request.stations import with_shifts_on
from waitline.request.stretches import period_for, stretch_of, warn_that_nothing_repeats
from waitline.results.percentiles import Percents, read_percents
from waitline.results.results import Modelled
from waitline.time.lengths import require_time
from waitline.time.units import ExactWithUnit
from waitline.types import Options

_OF_EVERY_CLASS = ("patience", "bribe", *RETURNING_KEYS)
DESCRIBING = ("rate", "service", "scale_rates", *_OF_EVERY_CLASS, *IN_A_MODEL)
"""The options that describe a model, or change one."""

_IN_THE_NOTATION = ("patience", "batch", *OF_A_CLOSED_CLASS)


@attrs.frozen
class ModelRequest:
    model: Model
    rules: tuple[Labelled, ...]
    stretch: Stretch | None
    within: float | None
    percents: Percents
    by_notation: bool = False

    @property
    def modelled(self) -> Modelled:
        return Modelled(self.model, self.by_notation)


def model_request(
    source: Any, disciplines: Any, given: Options, described: Options, times: Stated | None = None
) -> ModelRequest:
    """Resolves the arguments of `predict` or `simulate`, which may have further `times`."""
    rules = rules_from(disciplines, source)
    within, percents = require_time("within", given["within"]), read_percents(given["percentiles"])
    # Beside `every`, a period pools the intervals, unless it is needed for the shifts.
    pools = given["every"] is not None and described.get("shifts") is None
    if not pools:
        described = described | {"period": given["period"]}
    stated = [*times_in(rules), (argument("within"), within), *bare_spans(given), *(times or ())]
    model = model_from(source, described, stated)
    stretch = stretch_of(model, given["every"], given["period"] if pools else None, given["until"])
    return ModelRequest(model, rules, stretch, within, percents, bool(notation_in(source)))


def model_from(
    source: Any,
    described: Options,
    times: Stated | None,
    sought: Collection[str] = (),
    stand_ins: Options | None = None,
) -> Model:
    """Returns the model that a source and the `described` options give.

    Its units are questioned beside the request's other `times`, unless those are None. The caller
    finds or varies the fields of the station that are `sought`. If it varies keys of the classes,
    `stand_ins` has a value of each, for any class that lacks one.
    """
    for name in described.keys() - DESCRIBING:
        raise InputError(unknown("option", name, DESCRIBING))
    given = {name: value for name, value in described.items() if value is not None}
    stand_ins = stand_ins or {}
    if source is None or notation_in(source):
        paced = ("think",) if "rate" in given else ()
        given = {name: value for name, value in stand_ins.items() if name not in paced} | given
    if notation_in(source):
        model = kendall_model(source, given, sought)
        given = {name: value for name, value in given.items() if name not in _IN_THE_NOTATION}
        if model.classes[0].population:
            given.pop("limit", None)  # it may have been dropped, as one that is never reached
    else:
        model = _plain_model(source, given)
    keys = {name: given[name] for name in _OF_EVERY_CLASS if name in given}
    if keys or stand_ins:
        model = with_keys(model, lambda c: _lacking(c, stand_ins) | keys)
    if times is not None:
        question_model(model, [*times, *bare_spans(given)])
    station = {name: given[name] for name in IN_A_MODEL if name in given}
    if station:
        model = _at_station(model, station)
    return _scaled(model, given["scale_rates"]) if "scale_rates" in given else model


def with_keys(model: Model, keys_for: Callable[[JobClass], Options]) -> Model:
    """Returns the model with other keys in each class. A population is only for the closed ones."""
    is_open = not any(c.population for c in model.classes)
    classes = []
    for job_class in model.classes:
        keys = keys_for(job_class)
        of_others = () if job_class.population else OF_A_CLOSED_CLASS
        for name in of_others:
            if is_open and name in keys:
                raise InputError(
                    f"{name} belongs to a closed class, and the model has none; give a class a "
                    "population and a think in place of its rate"
                )
        kept = {name: value for name, value in keys.items() if name not in of_others}
        classes.append(_job_class(job_class, kept))
    return attrs.evolve(model, classes=classes)


def _lacking(job_class: JobClass, keys: Options) -> Options:
    return {name: value for name, value in keys.items() if getattr(job_class, name) is None}


def _plain_model(source: Any, given: Options) -> Model:
    rate, service = given.get("rate"), given.get("service")
    both = f"{argument('rate')} and {argument('service')}"
    if source is None and given.keys() & OF_A_CLOSED_CLASS:
        return _closed_model(given)
    if source is None:
        if rate is None or service is None:
            example = advice("rate", 0.8), advice("service", "exponential:mean=1")
            raise InputError(
                f"give a {either('MODEL', 'model')} (a TOML file, or one of "
                f"{', '.join(bundled('model'))}), or both {both}, as in "
                + either(" ", ", ").join(example)
            )
        return Model([_job_class(None, {"rate": rate, "service": service})])
    if rate is None and service is None:
        return model_from_name(source)
    if isinstance(source, str) and source.count("/") > 1 and not Path(source).exists():
        raise InputError(f"{source} is no file, nor notation such as M/D/1 or M/M/5/10+M")
    raise InputError(f"give either {either('MODEL', 'a model')} or {both}, not both")


def _closed_model(given: Options) -> Model:
    example = {"population": 6, "think": "exp:10", "service": "exp:1"}
    if "rate" in given:
        raise InputError(
            f"the clients of a population set their own pace, so give {advice('think', 'exp:10')} "
            f"in place of {argument('rate')}. In M/M/1//6, the rate is that of each idle client"
        )
    for name in example:
        if name not in given:
            whole = either(" ", ", ").join(advice(*pair) for pair in example.items())
            raise InputError(f"a closed model needs {argument(name)} too, as in {whole}")
    return Model([_job_class(None, {name: given[name] for name in example})])


def _job_class(base: JobClass | None, keys: Options) -> JobClass:
    try:
        return attrs.evolve(base, **keys) if base else JobClass(**keys)
    except InputError as error:
        key = re.split("[ :]", str(error))[0]
        if key not in keys:
            raise
        raise InputError(argument(key) + str(error).removeprefix(key)) from None


def _at_station(model: Model, station: Options) -> Model:
    period = period_for(model, station.get("period"))
    fields = with_shifts_on(axis_for(period, unit_of(model)), station | {"period": period})
    setup = setup_of(model).changed(fields)
    if unit_of(model):  # its times have been questioned, and are now known to be in seconds
        shifts = setup.shifts and tuple((ExactWithUnit(time), n) for time, n in setup.shifts)
        period = setup.period and ExactWithUnit(setup.period)
        setup = attrs.evolve(setup, shifts=shifts, period=period)
    changed = model_at(setup, model.classes)
    if "period" in station and not (varies(changed) or changed.shifts):
        warn_that_nothing_repeats()
    return changed


def _scaled(model: Model, factor: Any) -> Model:
    if isinstance(factor, bool) or not (isinstance(factor, Real) and 0 < float(factor) < math.inf):
        raise InputError(f"{argument('scale_rates')} must be above 0 and finite, not {factor!r}")
    return model.scaled(float(factor))
