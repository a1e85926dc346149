"""Resolves a request for replays. Below this, every time is a plain number in the trace's unit."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from waitline.errors import InputError, require_count
from waitline.facade import inner
from waitline.files.trace_file import reading_of
from waitline.inference.infer_shifts import Inferred
from waitline.inference.refills import without_ringing
from waitline.messages import argument, tell
from waitline.model.clients import clients_in
from waitline.model.model import unit_of
from waitline.model.overhead import read_overhead
from waitline.model.station_setup import StationSetup
from waitline.plugin.registry import Labelled, listed
from waitline.request.clients import (
    question_retries,
    with_backoff_for_rules,
    with_the_model_s_clients,
)
from waitline.request.extra_servers import with_extra
from waitline.request.mixed_units import Stated, any_has_unit, on_the_axis_of, question_trace
from waitline.request.other_jobs import at_scale, changed_by, read_factor
from waitline.request.questioning import is_from_the_user
from waitline.request.rules import rules_from
from waitline.request.sojourns import beside_the_station
from waitline.request.stations import station_for
from waitline.request.tasks import question_preemption
from waitline.request.traces import at_load, question_load, trace_from, with_units
from waitline.results.percentiles import Percents, read_percents
from waitline.results.run import Engine
from waitline.specs import times_of
from waitline.time.grid import Grid
from waitline.time.lengths import counted_in, require_time
from waitline.trace.rescaling import as_it_is_held, for_rules
from waitline.trace.trace import Trace
from waitline.types import Options


@attrs.frozen
class Case:
    """One rule at one station."""

    rule: Labelled
    setup: StationSetup


@attrs.frozen(kw_only=True)
class ReplayRequest:
    trace: Trace
    """As the rules see it: in its log's own unit."""
    reported: Trace
    """The same jobs, in the unit of the results."""
    logged: Trace
    """The log's own jobs as they were read, before any were added or left out."""
    factor: float | None
    """How many times the log's jobs the trace has, if not as many."""
    given: frozenset[str]
    """The names of the options that were given."""
    changes: tuple[str, ...]
    """The extra servers."""
    draws: int | None
    """How many times a range draws again, if that was given."""
    cases: tuple[Case, ...]
    """Each rule at the station as it was given."""
    what_ifs: tuple[Case, ...]
    """Each rule again with the extra servers, if there are any, under a label that says so."""
    within: float | None
    grid: Grid | None
    percents: Percents
    inferred: Inferred | None
    engine: Engine | None
    seed: int
    wrote_units: bool

    def has_the_log_s_demand(self, case: Case) -> bool:
        """Returns whether a case is the first, with no jobs added and no timeouts or retries."""
        return case is self.cases[0] and not (self.factor or case.setup.clients)

    def with_changes(self, case: Case, setup: StationSetup) -> StationSetup:
        """Returns another station with any extra servers that this case has."""
        is_as_given = any(case is given for given in self.cases)
        return setup if is_as_given else with_extra(setup, self.logged, self.changes)


def replay_request(
    source: Any, disciplines: Any, given: Options, reading: Options
) -> ReplayRequest:
    """Resolves the arguments of `replay`. `reading` has those that say how to read a log."""
    disciplines = listed(disciplines)
    rules = rules_from(disciplines)
    sees_the_arrays = False
    if isinstance(source, Trace) and inner(source).log.bare_unit:
        given = with_units(given, Fraction(1))  # its arrays are in seconds
        given = with_backoff_for_rules(given, source)
        sees_the_arrays = _are_objects(disciplines)
    within, percents = require_time("within", given["within"]), read_percents(given["percentiles"])
    times: Stated = [time for rule in rules for time in times_of(rule.discipline)]
    times.append((argument("within"), within))
    if given["overhead"] is not None:
        given = given | {"overhead": read_overhead(given["overhead"])}
        lengths = (given["overhead"].before, given["overhead"].after)
        times += [(argument("overhead"), length) for length in lengths if length]
    for _, clients in clients_in(given):
        times += [(argument(name), length) for name, length in clients.times()]
    hints = {"seed": given["seed"], "every": given["every"]}
    reported = trace_from(source, reading | hints, given["model"], times)
    if sees_the_arrays:
        reported = as_it_is_held(reported)
    if is_from_the_user():
        reported = beside_the_station(reported, given["servers"], rules[0].discipline)
        tell(*reported.messages)
    question_trace(reported, times)

    fills = reading_of(reading).times() if reading else []
    wrote_units = any_has_unit([*times, *fills]) or bool(inner(reported).log.bare_unit)
    wrote_units |= bool(reported.model and unit_of(reported.model))

    station = station_for(for_rules(reported), given)
    logged = for_rules(reported)
    station = attrs.evolve(station, setup=with_the_model_s_clients(station.setup, logged, given))
    if is_from_the_user():
        question_retries(logged, station.setup, rules)
        question_preemption(logged, rules)
    reported = changed_by(reported, lambda t: without_ringing(t, station.setup.overhead.before))
    changes = _changes_in(given["extra_servers"])
    changed = with_extra(station.setup, for_rules(reported), changes)
    if given["load"] is not None:
        reported = at_load(reported, given["load"], changed)
        logged = for_rules(reported)
    elif is_from_the_user():
        question_load(reported, station.setup)

    factor = read_factor(given)
    if factor:
        reported = at_scale(reported, factor, given["seed"])

    trace = for_rules(reported)
    rules = tuple(Labelled(label, on_the_axis_of(trace, rule)) for label, rule in rules)
    arrival = inner(trace).times["arrival"]
    return ReplayRequest(
        trace=trace,
        reported=reported,
        logged=logged,
        factor=factor,
        given=frozenset(name for name, value in given.items() if value is not None),
        changes=tuple(changes),
        draws=None if given["draws"] is None else require_count("draws", given["draws"], 0),
        cases=tuple(Case(rule, station.setup) for rule in rules),
        what_ifs=tuple(Case(_relabelled(rule, changes), changed) for rule in rules if changes),
        within=within and float(counted_in(within, arrival.axis.second)),
        grid=Grid.over(arrival, station.every, station.period) if station.every else None,
        percents=percents,
        inferred=station.inferred,
        engine="exact" if given["exact"] else None,
        seed=given["seed"],
        wrote_units=wrote_units,
    )


def _are_objects(disciplines: Any) -> bool:
    """Returns whether the rules are Python objects, whose numbers count as a Trace's arrays do."""
    kinds = {isinstance(rule, str) for rule in disciplines}
    if len(kinds) > 1:
        raise InputError(
            "this trace has been put into seconds, in which a Discipline object counts, but a spec "
            "counts in the log's own unit; replay the objects and the specs apart"
        )
    return kinds == {False}


def _changes_in(extra: int | str | Iterable[str] | None) -> list[str]:
    if extra is None:
        return []
    return [str(extra)] if isinstance(extra, int | np.integer) else list(map(str, listed(extra)))


def _relabelled(rule: Labelled, changes: list[str]) -> Labelled:
    signed = (f"+{change}" if change[0].isdigit() else change for change in map(str.strip, changes))
    return Labelled(f"{rule.label} {' and '.join(signed)}", rule.discipline)
