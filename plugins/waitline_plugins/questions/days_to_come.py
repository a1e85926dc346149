"""A plan for days to come, and how such a plan fares on days that it did not see."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline import Design, Model, Run, Trace
from waitline.messages import Message, advice
from waitline_plugins.common.types import Figures, Floats
from waitline_plugins.questions.by_interval import Planner, Roster, figures_of_plan, notes_on_plan
from waitline_plugins.questions.common import percent
from waitline_plugins.questions.interval_goals import Goal

_FEWEST_JOBS, _MOST_JOBS = 4000, 300_000
_TIMES_THE_LOG = 40  # a larger sample would be far surer than the rates that it is drawn from
_SURE = 0.95
_MOST_NAMED = 3


@attrs.frozen
class Score:
    """A goal's figure over some of the log's days."""

    mean: float
    reach: float
    """How far chance could have moved it, as the days' own spread shows."""


@attrs.frozen(eq=False)
class Outlook:
    """A roster for new days, with its trials on the log's own."""

    planner: Planner
    roster: Roster
    on_the_log: Run
    held_out: Sequence[Score]
    """A score for each goal, or none if no day could be held out."""
    held_out_usual: Sequence[Score]
    days: int
    """How many were held out."""


def plan_ahead(
    planner: Planner,
    forecast: Any,
    kept_in: bool,
    jobs: int | None,
    shrinkage: float | None,
    source: Model | Trace,
) -> tuple[Figures, list[Message]]:
    """Returns the figures of a plan for a `Demand`'s forecast, and what must be said of it."""
    unusual = planner.demand.unusual
    outlook = _outlook_of(planner, forecast, unusual, jobs)
    figures = figures_of_plan(outlook.planner, outlook.roster, shrinkage)
    figures = _with_outlook(figures, outlook, unusual)
    notes = []
    if unusual:
        figures["unusual"] = _under_the_plan(unusual, planner.goals, outlook.on_the_log)
        fate = (
            "The plan sets that aside, and the last table shows how it fares then; "
            f"{advice('plan_for', 'all')} keeps it in"
        )
        if kept_in:
            fate = "The plan expects that to come again, as often as in the log"
        notes.append(note_on_unusual(unusual, fate))
    notes += [*forecast.messages, *_notes_on_outlook(outlook, kept_in, source)]
    return figures, [*notes, *notes_on_plan(outlook.planner, outlook.roster)]


def _outlook_of(
    planner: Planner, forecast: Any, unusual: Sequence[Figures], jobs: int | None
) -> Outlook:
    """Returns the plan from all the days. That from each half is replayed on the other half."""
    jobs = jobs or min(max(_TIMES_THE_LOG * len(forecast.day), _FEWEST_JOBS), _MOST_JOBS)
    whole = attrs.evolve(planner, demand=forecast.demand)
    halves = [attrs.evolve(planner, demand=demand) for demand, _ in forecast.halves]
    plans = [half.roughly_by_forecast(jobs) for half in halves]
    roster = whole.by_forecast(jobs, np.sum(plans, 0) // len(plans) if plans else None)

    def replayed(servers: NDArray[np.intp]) -> Run:
        run: Run = forecast.logged.tried(planner.spec, servers, 1, planner.seed).run
        return run

    on_the_log = replayed(roster.servers)
    values = np.full((len(planner.goals), len(forecast.day)), np.nan)
    tested = np.zeros(len(forecast.day), bool)
    for servers, (_, unseen) in zip(plans, forecast.halves, strict=True):
        run = replayed(servers)
        values[:, unseen] = [_values(goal, run)[unseen] for goal in planner.goals]
        tested |= unseen
    if not tested.any():
        return Outlook(whole, roster, on_the_log, [], [], 0)
    usual = np.ones(len(tested), bool)
    for row in unusual:
        usual &= ~_during(row, on_the_log)
    every = [_score(row, forecast.day) for row in values]
    without = [_score(row[usual], forecast.day[usual]) for row in values]
    return Outlook(whole, roster, on_the_log, every, without, len(np.unique(forecast.day[tested])))


def _values(goal: Goal, run: Run) -> Floats:
    """Returns each job's value of a goal's figure, or NaN if the goal is for another class."""
    values = np.asarray(goal.of_jobs(run), float)
    if goal.job_class is None:
        return values
    return np.where(run.trace.job_class == goal.job_class, values, np.nan)


def _during(row: Figures, run: Run) -> NDArray[np.bool_]:
    return np.asarray((run.trace.arrival >= row["from"]) & (run.trace.arrival < row["to"]))


def _score(values: Floats, days: NDArray[np.intp]) -> Score:
    from scipy.special import stdtrit

    known = ~np.isnan(values)
    if not known.any():
        return Score(math.nan, math.inf)
    mean, count = float(values[known].mean()), len(np.unique(days[known]))
    if count < 2:
        return Score(mean, math.inf)
    misses = np.bincount(days[known], values[known] - mean)
    error = math.sqrt((misses**2).sum() * count / (count - 1)) / int(known.sum())
    return Score(mean, float(stdtrit(count - 1, _SURE)) * error)


def _with_outlook(figures: Figures, outlook: Outlook, unusual: Sequence[Figures]) -> Figures:
    """Returns a plan's figures, with the scores on unseen days beside each target's own."""
    totals = []
    for g, row in enumerate(figures["targets"]):
        scores = {}
        if outlook.days and not math.isnan(outlook.held_out[g].mean):
            scores["held_out"] = outlook.held_out[g].mean
            if unusual and not math.isnan(outlook.held_out_usual[g].mean):
                scores["held_out_usual"] = outlook.held_out_usual[g].mean
        totals.append(row | scores)
    tables = {"intervals": figures["intervals"], "targets": totals}
    single = {name: value for name, value in figures.items() if name not in tables}
    return single | {"held_out_days": outlook.days} | tables


def _under_the_plan(unusual: Sequence[Figures], goals: Sequence[Goal], run: Run) -> list[Figures]:
    """Returns the unusual stretches, each with the figures that a replay of the log gives it."""
    rows = [dict(row) for row in unusual]
    for goal in goals:
        values = _values(goal, run)
        for row in rows:
            found = values[_during(row, run) & ~np.isnan(values)]
            if len(found):
                row[goal.key] = float(found.mean())
    return rows


def note_on_unusual(unusual: Sequence[Figures], fate: str) -> Message:
    """Returns the note that names the unusual stretches, the largest first."""
    rows = sorted(unusual, key=lambda row: -abs(row["arrivals"] - row["usual_arrivals"]))
    named = [
        f"{row['label']} has {row['arrivals']:,} {'job' if row['arrivals'] == 1 else 'jobs'}, "
        f"where like days have {row['usual_arrivals']:,.0f}"
        for row in rows[:_MOST_NAMED]
    ]
    if len(rows) > _MOST_NAMED:
        named.append(f"and {len(rows) - _MOST_NAMED} more")
    return Message("unusual-days", "note", f"{'; '.join(named)}. {fate}")


def _notes_on_outlook(outlook: Outlook, kept_in: bool, source: Model | Trace) -> Iterator[Message]:
    if not outlook.days:
        text = (
            "the log has too few like days to hold any out, so the plan was not tried on days that "
            "it did not see; that takes four"
        )
        yield Message("nothing-held-out", "note", text)
    scores = zip(outlook.planner.goals, outlook.held_out, outlook.held_out_usual, strict=False)
    for goal, every, usual in scores:
        if _misses(goal, usual):
            found = f"on usual days that it did not see, {_shortfall(goal, usual, source)}"
            yield _note_on_usual_days(goal, usual, found)
        if _misses(goal, every) and every.mean != usual.mean:
            cure = f"If such times may come again, {advice('plan_for', 'all')} allows for them"
            if kept_in:
                cure = "The plan allows for such times only at the hours when the log had them"
            text = (
                "on days that it did not see, with the unusual times, "
                f"{_shortfall(goal, every, source)}. {cure}"
            )
            yield Message("not-held", "note", text)


def _misses(goal: Goal, score: Score) -> bool:
    return not (math.isnan(score.mean) or goal.met(score.mean))


def _shortfall(goal: Goal, score: Score, source: Model | Trace) -> str:
    found, target = (
        Design.time_text(value, source) if goal.name == "wait" else percent(value)
        for value in (score.mean, goal.limit)
    )
    return f"such a plan gives {goal.key.replace('_', ' ')} {found}, against a target of {target}"


def _note_on_usual_days(goal: Goal, score: Score, found: str) -> Message:
    if goal.met(score.mean + goal.sign * score.reach):
        text = f"{found}. Over so few days that may be chance; a stricter target adds a margin"
        return Message("not-held", "note", text)
    text = (
        f"{found}. The log has bursts or changes that the forecast lacks, so trust that "
        f"figure; ask for a stricter target, or keep the latest days with {advice('where')}"
    )
    return Message("not-held", "warning", text)
