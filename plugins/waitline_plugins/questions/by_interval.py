"""The fewest servers in each interval, when queues carry over from one to the next."""

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline import Demand, InputError, NoFormulaError
from waitline.maths import Spell
from waitline.messages import Message, advice, either
from waitline_plugins.common.types import Figures, Floats
from waitline_plugins.questions.interval_goals import (
    Goal,
    Measured,
    SteadyInterval,
    measured,
    steady_servers,
)
from waitline_plugins.questions.interval_search import fewest_everywhere, raised

_FEWEST_TO_CONFIRM, _FEWEST_TO_SEARCH = 5, 10  # rounds
_TELLING = 30  # rounds, from which a simulation can correct single intervals
_MOST_CELLS = 10**7
_QUIET_LOAD, _QUIET_JOBS = 0.25, 100
_ROUGHLY = 4  # times fewer rounds, for a plan that is only scored as a whole
_FINEST = 50  # steps up to an interval's steady servers; no forecast is surer than one of those
_NEW_DAYS_SURE = 0.75  # their spread is in the sample already; this is for its own noise
_WHOLE = 0.99  # of an interval
_GLARING = 1.25  # times its target, beyond which a sampled mean wait is not put down to chance
_MOST_JOBS = 2 * 10**7  # in a round; the fewest rounds then have as many as can be simulated


@attrs.frozen(eq=False)
class Roster:
    steady: NDArray[np.intp]
    servers: NDArray[np.intp]
    method: str
    values: Floats
    """Each goal's figure, with a row for each goal and a column for each interval."""
    utilisation: Floats | None = None
    check: Measured | None = None
    """How the servers fare in a fresh sample, which was not used to choose them."""
    rounds: int = 0


@attrs.frozen(eq=False)
class Planner:
    demand: Demand
    spec: str
    goals: Sequence[Goal]
    occupancy: float | None
    limit: int | None
    widest: int
    seed: int
    ringing: float
    """The overhead before service, which is part of each served job's wait."""
    like_erlang: bool = True
    """Whether each job comes once and alone, so that a formula may stand in for a sample."""

    @functools.cached_property
    def least(self) -> NDArray[np.intp]:
        loads = np.array([row["offered_load"] for row in self.demand.rows])
        used = self.demand.arrivals.sum(1) > 0
        used[-1] |= not self.demand.repeats  # the last shift holds for ever
        capped = np.ceil(loads / self.occupancy * (1 - 1e-12)) if self.occupancy else 0
        return np.asarray(np.maximum(used * self.widest, capped), np.intp)

    @functools.cached_property
    def steady(self) -> NDArray[np.intp]:
        known: dict[SteadyInterval, int] = {}
        servers, beta = [], 1.0
        for i, least in enumerate(self.least.tolist()):
            rate, service, patience = self.demand.as_one_class(i)
            goals = tuple(goal.after_ringing(self.ringing) for goal in self._goals_in(i))
            interval = SteadyInterval(rate, service, patience, self.limit, goals, least)
            if interval not in known:
                known[interval] = steady_servers(interval, beta)
            servers.append(known[interval])
            load = rate * service
            if load > 1:
                beta = (servers[-1] - load) / math.sqrt(load)
        return np.array(servers)

    @functools.cached_property
    def closed_after(self) -> NDArray[np.intp]:
        """For each interval with servers, how many with none follow it."""
        opened, closed = np.flatnonzero(self.least), np.zeros(len(self.least), np.intp)
        end = len(closed) + (opened[0] if self.demand.repeats else 0)
        closed[opened] = np.diff(opened, append=end) - 1
        return closed

    @functools.cached_property
    def _least_for_a_sample(self) -> NDArray[np.intp]:
        """The `least` servers, or before closing, those that allow for the waits until opening.

        Such waits are so rare and so long that a sample cannot judge them. By Little's law, the
        line that is left adds to the mean wait as the closed time does to the interval's length.
        """
        least = self.least.copy()
        for i in np.flatnonzero(self.closed_after).tolist():
            row, (rate, service, patience) = self.demand.rows[i], self.demand.as_one_class(i)
            length = row["to"] - row["from"]
            stay = min(self.closed_after[i] * length, patience or math.inf)
            waits = [g.after_ringing(self.ringing) for g in self._goals_in(i) if g.name == "wait"]
            ends_early = row["arrivals"] < _WHOLE * rate * length  # so the line has time to clear
            if not waits or ends_early or (patience and stay <= length):
                continue
            # Another rule may leave the line to the class that can wait longest.
            goal = (min if self.spec == "fcfs" else max)(waits, key=lambda goal: goal.limit)
            goals = (attrs.evolve(goal, limit=goal.limit * length / (length + stay)),)
            interval = SteadyInterval(rate, service, patience, self.limit, goals, int(least[i]))
            least[i] = steady_servers(interval, 1.0)
        return least

    def _goals_in(self, interval: int) -> list[Goal]:
        return [goal for goal in self.goals if self.demand.arrivals[interval, goal.code]]

    def by_replay(self) -> Roster:
        servers = fewest_everywhere(lambda s: self._met(s, 1, 0.5), self._guess, self.least)
        found = self._measured(servers, 1, self.seed)
        return Roster(self.steady, servers, "replay", found.values, found.utilisation)

    def by_forecast(self, jobs: int, guess: NDArray[np.intp] | None) -> Roster:
        """Returns the roster for new days, with the figures of a fresh sample of those."""
        rounds = self._rounds(jobs, _FEWEST_TO_SEARCH)
        servers = self._for_new_days(rounds, _NEW_DAYS_SURE, guess)
        return self._confirmed(servers, rounds, "forecast")

    def roughly_by_forecast(self, jobs: int) -> NDArray[np.intp]:
        """Returns such servers from a smaller sample, with the margin that the whole would get."""
        from scipy.special import ndtr, ndtri

        rounds = self._rounds(jobs, _FEWEST_TO_SEARCH)
        fewer = max(rounds // _ROUGHLY, _FEWEST_TO_CONFIRM)
        sure = float(ndtr(ndtri(_NEW_DAYS_SURE) * math.sqrt(fewer / rounds)))
        return self._for_new_days(fewer, sure, None)

    def _for_new_days(
        self, rounds: int, confidence: float, guess: NDArray[np.intp] | None
    ) -> NDArray[np.intp]:
        """Returns the fewest servers that meet the targets on average over a sample of days."""
        self._require_few_enough()
        loads = np.array([row["offered_load"] for row in self.demand.rows])
        # Where the sample has only a few jobs, and those seldom meet, the formula is surer.
        quiet = (loads < _QUIET_LOAD) & (self.demand.arrivals.sum(1) * rounds < _QUIET_JOBS)
        quiet &= self.like_erlang
        least = np.maximum(np.where(quiet, self._guess, 0), self._least_for_a_sample)
        start = np.where(quiet, least, np.maximum(self._guess if guess is None else guess, least))
        steps = np.maximum(self._guess // _FINEST, 1)

        def met(counts: NDArray[np.intp]) -> NDArray[np.bool_]:
            return np.asarray(self._met(least + steps * counts, rounds, confidence) | quiet)

        return least + steps * fewest_everywhere(met, (start - least) // steps, 0 * least)

    def _require_few_enough(self) -> None:
        arrivals = self.demand.arrivals.sum(1)
        if arrivals.sum() > _MOST_JOBS:
            busiest = self.demand.rows[int(arrivals.argmax())]
            raise InputError(
                f"the intervals have {arrivals.sum():,.0f} jobs, with {arrivals.max():,.0f} from "
                f"{busiest['label']}, and the most that can be simulated is {_MOST_JOBS:,}; take "
                "a shorter time"
            )

    def by_chance(self, jobs: int) -> Roster:
        """Returns the roster for random arrivals, from the chain or else by simulation."""
        self._require_few_enough()
        with contextlib.suppress(NoFormulaError):
            return self._by_chain(self._rounds(jobs, _FEWEST_TO_CONFIRM))
        rounds = self._rounds(jobs, _FEWEST_TO_SEARCH)
        least = self._least_for_a_sample
        start = np.maximum(self._guess, least)
        servers = fewest_everywhere(lambda s: self._met(s, rounds, 0.95), start, least)
        return self._confirmed(servers, rounds, "simulation")

    def _by_chain(self, rounds: int) -> Roster:
        impatient = any(self.demand.as_one_class(i)[2] for i in range(len(self.least)))
        leaves = bool(self.limit) or impatient
        has_percentile = any(goal.is_percentile for goal in self.goals)
        if self.spec != "fcfs" or not self.like_erlang or (leaves and has_percentile):
            raise NoFormulaError("only a simulation tells")
        times = [*dict.fromkeys(g.time for g in self.goals if g.time is not None)]

        def value(goal: Goal, spells: Sequence[Spell]) -> float:
            return goal.of_spell(spells[0 if goal.time is None else times.index(goal.time)])

        def enough(interval: int, servers: int, spells: Sequence[Spell]) -> bool:
            rested = not self.occupancy or spells[0].busy <= self.occupancy * servers
            return rested and all(g.met(value(g, spells)) for g in self._goals_in(interval))

        servers, spells, exact = self.demand.fewest_by_chain(
            self._guess,
            self.least,
            times or [None],
            enough,
            any(g.name in ("wait", "abandon") for g in self.goals),
        )
        if not exact:
            roster = self._confirmed(servers, rounds, "approximate chain")
            if rounds >= _TELLING:
                return roster
        values = np.array(
            [[value(goal, interval_spells) for interval_spells in spells] for goal in self.goals]
        )
        busy = np.array([interval_spells[0].busy for interval_spells in spells]) / np.maximum(
            servers, 1
        )
        if not exact:
            same = (roster.servers == servers).all()
            return attrs.evolve(roster, values=values, utilisation=busy) if same else roster
        check = self._measured(servers, rounds, self.seed + 1, busy=False)
        return Roster(self.steady, servers, "chain", values, busy, check, rounds)

    def _confirmed(self, servers: NDArray[np.intp], rounds: int, method: str) -> Roster:
        """Returns the roster, with more servers wherever a fresh sample shows too few.

        If the sample is short, or a simulation chose the servers, it must show that for sure.
        A sampled mean wait gets less benefit of the doubt, and none before closing.
        """
        found: list[Measured] = []
        telling = rounds >= _TELLING and method == "approximate chain"
        slack = np.where(self.closed_after > 0, 1, _GLARING)

        def holds(tried: NDArray[np.intp]) -> NDArray[np.bool_]:
            found[:] = [self._measured(tried, rounds, self.seed + 1)]
            if method == "approximate chain":
                return found[0].met(0.5) if telling else ~found[0].surely_short
            return ~(found[0].surely_short | found[0].waits_beyond(slack))

        servers = raised(holds, servers)
        (check,) = found
        return Roster(self.steady, servers, method, check.values, check.utilisation, check, rounds)

    @property
    def _guess(self) -> NDArray[np.intp]:
        return np.maximum(self.steady, self.least)

    def _rounds(self, jobs: int, fewest: int) -> int:
        wanted = math.ceil(jobs / self.demand.arrivals.sum())
        return max(min(wanted, _MOST_CELLS // len(self.least)), fewest)

    def _measured(
        self, servers: NDArray[np.intp], rounds: int, seed: int, busy: bool = True
    ) -> Measured:
        trial = self.demand.tried(self.spec, servers, rounds, seed)
        return measured(trial, self.goals, len(servers), busy and bool(self.occupancy))

    def _met(self, servers: NDArray[np.intp], rounds: int, confidence: float) -> NDArray[np.bool_]:
        found = self._measured(servers, rounds, self.seed)
        met = found.met(confidence)
        if found.utilisation is not None and self.occupancy:
            met &= found.utilisation <= self.occupancy
        most = min(self.limit or math.inf, found.jobs) * self.widest / (self.occupancy or 1)
        hopeless = np.flatnonzero(~met & (servers > 2 * most))
        if len(hopeless):
            cure = "; raise the limit" if self.limit else ""
            raise InputError(
                f"from {self.demand.rows[hopeless[0]]['label']}, even a server for every job does "
                f"not meet the targets{cure}"
            )
        return met


def with_shrinkage(servers: int, shrinkage: float) -> int:
    """Returns how many people to employ, if the share `shrinkage` of their time goes elsewhere."""
    return math.ceil(servers / (1 - shrinkage) * (1 - 1e-12))


def figures_of_plan(planner: Planner, roster: Roster, shrinkage: float | None) -> Figures:
    servers, check = roster.servers, roster.check
    figures: Figures = {"servers": int(servers.max()), "method": roster.method}
    figures |= {
        "mean_servers": float(servers.mean()),
        "mean_steady_servers": float(roster.steady.mean()),
    }
    if check:
        figures |= {"confirmed": check.confirmed, "simulated_rounds": roster.rounds}
    figures["intervals"] = _rows(planner, roster, shrinkage)
    figures["targets"] = totals = []
    for g, goal in enumerate(planner.goals):
        jobs = planner.demand.arrivals[:, goal.code] * ~np.isnan(roster.values[g])
        found = float(np.nan_to_num(roster.values[g]) @ jobs / (jobs.sum() or 1))
        totals.append({"figure": goal.key, "target": goal.limit, "overall": found})
        if check:
            mean, reach = check.overall[g][0], check.reach(g)
            totals[-1] |= {"simulated": mean, "ci95_low": mean - reach, "ci95_high": mean + reach}
    return figures


def notes_on_plan(planner: Planner, roster: Roster) -> Iterator[Message]:
    if roster.check and not roster.check.confirmed:
        jobs = either("--jobs", "jobs")
        text = f"the simulation falls short of the targets; give more {jobs} to be sure"
        yield Message("unconfirmed", "note", text)
    if roster.method == "replay":
        cure = advice("plan_for", "usual") if planner.demand.repeats else f"a {advice('period')}"
        text = (
            "these servers fit the log's own jobs, with hindsight, and will do worse on other "
            f"days; {cure} gives a plan for days to come"
        )
        yield Message("hindsight", "note", text)
    if roster.method == "approximate chain" and roster.rounds < _TELLING:
        enough = advice("jobs", math.ceil(_TELLING * planner.demand.arrivals.sum()))
        text = (
            "the mean service changes, and the chain only approximates that: after a sharp change, "
            f"a share may be off by 0.05. With {enough}, the simulation corrects it"
        )
        yield Message("approximate-chain", "note", text)
    if planner.closed_after.any() and any(goal.name == "wait" for goal in planner.goals):
        text = (
            "a job that waits at closing time waits until opening, which adds servers before "
            f"closing. If the servers stay to finish the line, ask for a {advice('level')} instead"
        )
        yield Message("waits-while-closed", "note", text)
    if not planner.like_erlang:
        text = (
            "the steady servers are Erlang's, for jobs that come once and alone and never time "
            "out; they are only for comparison"
        )
        yield Message("erlang-differs", "note", text)
    for doubt in planner.demand.doubts:
        yield Message("periods-differ", "note", doubt)


def _rows(planner: Planner, roster: Roster, shrinkage: float | None) -> list[Figures]:
    rows = []
    for i, known in enumerate(planner.demand.rows):
        counts = {"steady_servers": int(roster.steady[i]), "servers": int(roster.servers[i])}
        row: Figures = known | counts
        if shrinkage is not None:
            row["steady_staff"], row["staff"] = (
                with_shrinkage(n, shrinkage) for n in counts.values()
            )
        if roster.utilisation is not None and roster.servers[i]:
            row["utilisation"] = float(roster.utilisation[i])
        for g, goal in enumerate(planner.goals):
            if planner.demand.arrivals[i, goal.code] and not np.isnan(roster.values[g, i]):
                row[goal.key] = float(roster.values[g, i])
                check = roster.check
                if check and check.values is not roster.values and check.counts[g, i]:
                    row[f"simulated_{goal.key}"] = float(check.values[g, i])
        rows.append(row)
    return rows
