"""The fewest servers that meet some targets."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import attrs

from waitline import (
    Demand,
    Design,
    EndlessRetriesError,
    InputError,
    Model,
    Question,
    Trace,
)
from waitline.messages import Message, advice
from waitline_plugins.common.types import Figures
from waitline_plugins.questions.by_interval import (
    Planner,
    figures_of_plan,
    notes_on_plan,
    with_shrinkage,
)
from waitline_plugins.questions.common import (
    USUAL_JOBS,
    has_changing_rates,
    jobs_option,
    one_discipline,
    option,
    percent,
    sampling_words,
    times,
    warn_of_unused_jobs,
)
from waitline_plugins.questions.days_to_come import note_on_unusual, plan_ahead
from waitline_plugins.questions.fewest import (
    doubts,
    fewest,
    findings,
    for_each,
    in_turn,
    method_of,
    note_on_order,
)
from waitline_plugins.questions.interval_goals import Goal
from waitline_plugins.questions.offered_work import (
    as_one_class,
    fewest_stable,
    is_of_jobs,
    most_present,
    widest_job,
)
from waitline_plugins.questions.returns import (
    CLIENTS,
    classes_that_time_out,
    comes_once_and_alone,
    counting_timeouts,
    reacts_to_the_queue,
    require_a_way_out,
    require_time_to_be_served,
)
from waitline_plugins.questions.ringing import require_time_to_ring, tightest
from waitline_plugins.questions.square_root import by_square_root
from waitline_plugins.questions.targets import AIMS, Outcome, Target, of_model, of_trace
from waitline_plugins.questions.telling import (
    UNITS,
    charts_around,
    charts_of_plan,
    verdict_on,
    verdict_on_plan,
)

Targets = tuple[float | None, ...]

_MOST_SERVERS = 10**12
_SHARES = ("p_wait", "abandon", "loss", "timed_out", "level")


@attrs.frozen
class _Given:
    """What stays the same while the servers are sought."""

    limit: int | None
    held: Any
    clients: Mapping[str, Any]
    """A log's options for timeouts and retries."""
    notes: Sequence[Message]


def _targets(text: str) -> Any:
    return option(f"The most for {text}.", "X,Y", default=())


@attrs.frozen
class Staffing(Question):
    """The fewest servers that meet each class's targets, for a model or a trace.

    A target has one value for every class, or one for each in turn, with ? for none. With
    --every, it gives the servers for each interval.
    """

    name = "staffing"
    time_options = ("wait", "p95", "p99", "within", "overhead")
    takes_traces = True
    gives_shifts = True
    station = ("limit", *CLIENTS)

    wait: Targets = _targets("the mean wait")
    p95: Targets = _targets("the 95th percentile of the wait")
    p99: Targets = _targets("its 99th percentile")
    p_wait: Targets = _targets("the share that waits")
    abandon: Targets = _targets("the share that abandons")
    loss: Targets = _targets("the share that is lost")
    timed_out: Targets = _targets("the share that times out")
    level: Targets = option("The least share to serve within the time --within.", "X,Y", default=())
    within: Targets = option("The time for --level.", "T,U", default=())
    places: int | None = option(
        "How many may wait, whatever the servers; 0 for a loss system.",
        "N",
        default=None,
        validator=attrs.validators.optional(attrs.validators.ge(0)),
    )
    occupancy: float | None = option("The most for the share of time at work.", default=None)
    shrinkage: float | None = option("Also give the staff, who lose this share.", default=None)
    every: str | None = option("Staff each interval of this length.", "T", default=None)
    period: str | None = option("The intervals repeat, as after 24, 1d or 1w.", "T", default=None)
    until: str | None = option("With no period: a model runs until then.", "T", default=None)
    overhead: tuple[float, ...] = option(
        "Each job of a log holds its server so long before and after service; 0 for none. By "
        "default, it is what the log shows.",
        "BEFORE,AFTER",
        default=(),
    )
    plan_for: Literal["usual", "all", "hindsight"] = option(
        "With a period: new days like the log's usual ones, or like all, or its own jobs.",
        default="usual",
    )
    disciplines: tuple[str, ...] = one_discipline()
    jobs: int | None = jobs_option()
    seed: int = option("Fixes every random choice.", "S", default=0)

    def __attrs_post_init__(self) -> None:
        if self.occupancy is not None and not 0 < self.occupancy <= 1:
            raise ValueError(f"occupancy must be a share such as 0.85, not {self.occupancy:g}")
        if self.shrinkage is not None and not 0 <= self.shrinkage < 1:
            raise ValueError(f"shrinkage must be a share such as 0.3, not {self.shrinkage:g}")

    def answer(self, model: Model | Trace, limit: int | None = None, **clients: Any) -> Design:
        counted = Demand.is_counted(model)
        ahead = bool(self.every and self.period) and self.plan_for != "hindsight"
        if self.plan_for == "all" and not (self.period and isinstance(model, Trace)):
            raise InputError(f"{advice('plan_for', 'all')} needs a log and a {advice('period')}")
        targets = list(self._all_targets(in_turn(model), ahead or not is_of_jobs(model)))
        timing_out = classes_that_time_out(model, clients)
        self._require_a_meaning(model, clients, timing_out)
        require_a_way_out(model, clients, targets)
        targets, notes = counting_timeouts(targets, timing_out)
        require_time_to_be_served(model, targets)
        limit = model.limit if isinstance(model, Model) else limit
        if limit and self.places is not None:
            raise InputError("a limit counts the servers too, so give either that or places")
        if self.loss and not limit and self.places is None:
            raise InputError(
                "loss needs a limited room: give a limit, or places, which is 0 if nobody can wait"
            )
        if isinstance(model, Model) and (model.speeds or (model.shifts and not self.every)):
            kind = "speeds" if model.speeds else f"shifts, or give {advice('every')}"
            raise InputError(f"it counts equal servers, so leave out the {kind}")
        held = Demand.overhead_of(model, self.overhead or None)
        require_time_to_ring(targets, held.before, model)
        given = _Given(limit, held, clients, [*held.messages, *notes])
        if self.every or counted:
            return self._by_interval(model, targets, given)
        if self.period or self.until:
            raise InputError(f"period and until are for intervals, so give {advice('every')} too")
        return self._for_all_time(model, targets, given)

    def _require_a_meaning(
        self, source: Model | Trace, clients: Mapping[str, Any], timing_out: Sequence[str]
    ) -> None:
        if self.timed_out and not timing_out:
            raise InputError(
                f"{advice('timed_out')} is for jobs that time out and give up; give "
                f"{advice('timeout')}, with an end to any retries"
            )
        if self.occupancy and reacts_to_the_queue(source, clients):
            raise InputError(
                "with timeouts, retries or a population, the work depends on the servers, so the "
                f"offered load does not tell the occupancy; leave {advice('occupancy')} out"
            )

    def _for_all_time(self, model: Model | Trace, targets: list[Target], given: _Given) -> Design:
        """Returns the one number of servers that meets the targets overall."""
        (spec,) = self.disciplines
        limit, held = given.limit, given.held
        traced = isinstance(model, Trace)
        if traced:
            warn_of_unused_jobs(self.jobs)
        load, service, patience = as_one_class(model, held.before + held.after)
        limited = bool(limit) or self.places is not None
        widest = widest_job(model)
        least = max(widest, fewest_stable(model, limited))
        if self.occupancy:
            least = max(least, math.ceil(load / self.occupancy * (1 - 1e-12)))
        outcome = functools.cache(functools.partial(self._outcome, model, targets, given))
        servers = fewest(outcome, least, math.ceil(load), traced)
        found = outcome(servers)
        fewer = outcome(servers - 1) if servers > least else None
        method = method_of(model, found, fewer)
        notes = list(doubts(outcome, servers, least, "server"))
        figures: Figures = {"servers": servers, "method": method}
        if method == "simulation":
            figures["decided"] = not notes
        if self.shrinkage is not None:
            figures["staff"] = with_shrinkage(servers, self.shrinkage)
        figures["offered_load"] = load
        like_erlang = not limited and widest == 1 and comes_once_and_alone(model, given.clients)
        if 0 < load < math.inf and like_erlang:
            rule, beta = by_square_root(load, service, patience, tightest(targets, held.before))
            figures |= {"square_root_rule": rule, "beta": round(beta, 12) + 0.0}
        figures["targets"] = findings(found, fewer)
        if fewer and fewer.why_unsteady:
            text = (
                f"with {servers - 1} server(s) there is no steady state, so each figure is then "
                f"taken at its worst: {fewer.why_unsteady}"
            )
            notes.append(Message("fewer-may-jam", "note", text))
        if traced and any(len(getattr(self, name)) > 1 for name in AIMS):
            notes.append(note_on_order(in_turn(model)))
        if isinstance(model, Model) and has_changing_rates(model):
            text = (
                f"its rates change, so the busy times may miss the targets; give {advice('every')}"
            )
            notes.append(Message("rates-change", "note", text))
        notes += self._notes_on_leavers(patience is not None, limited)
        words = ["--servers", str(servers)]
        if self.places is not None:
            words += ["--limit", str(servers + self.places)]
        commands = self._commands(words, targets, found.simulated, held.option)
        surely = "is" if figures.get("decided", True) else "may be"
        answer = f"Under {spec}, the least number of servers {surely} {servers:,}"
        if self.occupancy and servers - 1 < load / self.occupancy * (1 - 1e-12):
            answer += f", which an occupancy of {percent(self.occupancy)} needs"
        if "staff" in figures:
            answer += f", or {figures['staff']:,} staff with shrinkage"
        return Design(
            spec,
            figures,
            commands=commands,
            messages=[*given.notes, *notes],
            verdict=verdict_on(answer, model, found, fewer, method),
            units=UNITS,
            charts=charts_around(outcome, servers, least, "servers", model),
        )

    def _by_interval(self, source: Model | Trace, targets: list[Target], given: _Given) -> Design:
        (spec,) = self.disciplines
        limit, held, clients = given.limit, given.held, dict(given.clients)
        if self.places is not None:
            raise InputError("places would change the limit with every shift; give a limit")
        span = {"period": self.period, "until": self.until}
        demand = Demand(
            source, self.every, **span, limit=limit, overhead=held.option, clients=clients
        )
        names = source.names if isinstance(source, Model) else source.classes
        goals = [Goal.of(target, names) for target in targets]
        planner = Planner(
            demand, spec, goals, self.occupancy, limit, widest_job(source), self.seed, held.before
        )
        planner = attrs.evolve(planner, like_erlang=comes_once_and_alone(source, clients))
        kept_in = self.plan_for == "all"
        forecast = None if self.plan_for == "hindsight" else demand.forecast(kept_in)
        if forecast:
            figures, notes = plan_ahead(
                planner, forecast, kept_in, self.jobs, self.shrinkage, source
            )
        else:
            figures, notes = self._for_the_source_itself(planner, is_of_jobs(source))
        notes += self._notes_on_leavers(as_one_class(source)[2] is not None, bool(limit))
        rows = figures["intervals"]
        words = ["--every", self.every or demand.every]
        if self.period:
            words += ["--period", self.period]
        if isinstance(source, Model) and not demand.repeats:
            words += ["--until", f"{rows[-1]['to']:.12g}"]
        kept = ("servers", "staff")
        shifts = [{"from": row["label"]} | {k: row[k] for k in kept if k in row} for row in rows]
        if held.option:  # so that any replay under these shifts allows for it
            parts = zip(("overhead_before", "overhead_after"), held.option.split(","), strict=True)
            overhead = dict(parts)
            shifts = [shift | overhead for shift in shifts]
        commands = self._commands(words, targets, isinstance(source, Model), held.option)
        waits = [goal.key for goal in goals if goal.name == "wait"]
        return Design(
            spec,
            figures,
            commands=commands,
            messages=[*given.notes, *notes],
            shifts=shifts,
            verdict=verdict_on_plan(spec, figures, goals, source),
            units=UNITS | times(*waits, *(f"simulated_{key}" for key in waits)),
            charts=charts_of_plan(rows, goals),
        )

    def _for_the_source_itself(
        self, planner: Planner, traced: bool
    ) -> tuple[Figures, list[Message]]:
        """Returns the plan for a model, for counts as they stand, or for a log's own jobs."""
        if traced:
            warn_of_unused_jobs(self.jobs)
        roster = planner.by_replay() if traced else planner.by_chance(self.jobs or USUAL_JOBS)
        figures = figures_of_plan(planner, roster, self.shrinkage)
        notes = list(notes_on_plan(planner, roster))
        unusual = planner.demand.unusual
        if unusual:
            figures["unusual"] = unusual
            fate = f"The plan takes that in; {advice('where')} can leave it out"
            notes.append(note_on_unusual(unusual, fate))
        return figures, notes

    def _notes_on_leavers(self, impatient: bool, limited: bool) -> Iterator[Message]:
        """Yields a note for each way of leaving unserved that no target bounds."""
        if impatient and not (self.abandon or self.level):
            cure = f"{advice('abandon')} or {advice('level')} limits them"
            text = f"those who abandon shorten the waits; {cure}"
            yield Message("leavers-unbounded", "note", text)
        if limited and not (self.loss or self.level):
            text = f"those who are turned away shorten the waits; {advice('loss')} limits them"
            yield Message("leavers-unbounded", "note", text)

    def _all_targets(self, names: tuple[str, ...], random: bool) -> Iterator[Target]:
        def each(name: str) -> Targets:
            return for_each(names, name, getattr(self, name))

        if bool(self.level) != bool(self.within):
            raise InputError("level and within go together, as in level 0.8 within 20")
        if not any(limit is not None for name in AIMS for limit in each(name)):
            raise InputError(f"give a target for one or more of {', '.join(AIMS)}")
        for name in AIMS:
            for job_class, limit, time in zip(names, each(name), each("within"), strict=True):
                if limit is None:
                    continue
                if limit < 0 or (name in _SHARES and limit > 1):
                    kind = "a share from 0 to 1" if limit > 0 else "0 or more"
                    raise InputError(f"{name} must be {kind}, not {limit:g}")
                if name == "level" and not (time is not None and time >= 0):
                    raise InputError(f"class {job_class!r} needs a time within, 0 or more")
                if random and name not in ("p95", "p99") and limit == (name == "level"):
                    side = "under 1" if limit else "above 0"
                    raise InputError(f"with random arrivals, {name} can be anything {side}")
                yield Target(job_class, name, limit, time or 0.0)

    def _outcome(
        self, source: Model | Trace, targets: list[Target], given: _Given, servers: int
    ) -> Outcome:
        limit = given.limit

        def is_one_for_each(simulated: bool) -> bool:
            jobs = min(self._most_jobs(source, simulated), limit or math.inf)
            return servers >= jobs * widest_job(source)

        try:
            outcome = self._tried(source, targets, given, servers)
        except EndlessRetriesError as error:
            if is_one_for_each(simulated=True):
                raise
            return Outcome.at_worst(targets, str(error))
        if is_one_for_each(outcome.simulated) and not outcome.surely_enough:
            values = ", ".join(f"{estimate.value:.6g}" for estimate in outcome.estimates)
            cure = "; raise the limit" if limit else ""
            if classes_that_time_out(source, given.clients) and not limit:
                aims = ", ".join(f"{target.name} {target.limit:.6g}" for target in targets)
                cure = (
                    f", against {aims}. If jobs outlast their timeout, lengthen it, or allow for "
                    f"them with {advice('timed_out')} or a lower {advice('level')}"
                )
            raise InputError(f"with a server for every job, the figures are still {values}{cure}")
        return outcome

    def _tried(
        self, source: Model | Trace, targets: list[Target], given: _Given, servers: int
    ) -> Outcome:
        (spec,) = self.disciplines
        room = given.limit if self.places is None else servers + self.places
        if isinstance(source, Trace):
            station = {"servers": servers, "limit": room, "overhead": given.held.option}
            return of_trace(source, spec, targets, self.seed, **station, **given.clients)
        staffed = attrs.evolve(source, servers=servers, limit=room)
        return of_model(staffed, spec, targets, self.jobs, self.seed)

    def _most_jobs(self, source: Model | Trace, simulated: bool) -> float:
        """Returns the most jobs that may want a server at once."""
        if isinstance(source, Trace):
            return len(source)
        sampled = (self.jobs or USUAL_JOBS) + math.ceil(2 * source.load)
        return min(sampled if simulated else _MOST_SERVERS, most_present(source))

    def _commands(
        self, given: list[str], targets: list[Target], simulated: bool, overhead: str | None
    ) -> list[list[str]]:
        words = ["-d", *self.disciplines, *given]
        if overhead:
            words += ["--overhead", overhead]
        more = sampling_words(self.seed, self.jobs, simulated)
        times = sorted({t.time for t in targets if t.name == "level"})
        return [[*words, "--within", f"{t:.10g}", *more] for t in times] or [[*words, *more]]
