"""The verdict and the charts of a search for the fewest servers or places."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence

from waitline import Chart, Design, InputError, Model, Trace
from waitline_plugins.common.types import Figures
from waitline_plugins.questions.common import percent, times
from waitline_plugins.questions.interval_goals import Goal
from waitline_plugins.questions.targets import AIMS, ALL_AIMS, Outcome, Target

# Each target's figure in words.
NAMES = {name: aim.words for name, aim in ALL_AIMS.items()}
UNITS = times(*(key for name, aim in AIMS.items() if aim.is_time for key in (name, aim.words)))


def verdict_on(
    answer: str, source: Model | Trace, found: Outcome, fewer: Outcome | None, method: str
) -> str:
    """Returns the `answer`, followed by the target that one fewer would miss."""
    before = fewer.estimates if fewer else found.estimates
    missed = (i for i, estimate in enumerate(before) if not found.targets[i].met(estimate.value))
    place = next(missed, 0)
    target = found.targets[place]

    def in_words(value: float) -> str:
        if value == math.inf:
            return "without limit"
        return Design.time_text(value, source) if target.aim.is_time else percent(value)

    found_value = found.estimates[place].value
    what = NAMES[target.name].replace("in time", f"within {Design.time_text(target.time, source)}")
    whose = f" in class {target.job_class}" if _several(source) else ""
    rest = f"; with one fewer it is {in_words(before[place].value)}" if fewer else ""
    return (
        f"{answer}, by {method}. Then the {what}{whose} is {in_words(found_value)}, "
        f"against a target of {in_words(target.limit)}{rest}."
    )


def charts_around(
    outcome: Callable[[int], Outcome], count: int, least: int, along: str, source: Model | Trace
) -> Iterator[Chart]:
    """Yields a chart for each kind of target, with fewer points if each needs a sample."""
    dear = isinstance(source, Trace) or outcome(count).simulated
    reach, step = (2, 1) if dear else (4, max(math.isqrt(count) // 5, 1))
    counts = {count - 1, *(count + i * step for i in range(-reach, reach + 1))}
    tables: dict[str, dict[int, Figures]] = {}
    for tried in sorted(number for number in counts if number >= least):
        with contextlib.suppress(InputError):  # as where no further server could help
            found = outcome(tried)
            for target, estimate in zip(found.targets, found.estimates, strict=True):
                row = tables.setdefault(target.name, {}).setdefault(tried, {along: tried})
                row |= _series(target, estimate.value, _several(source))
    for name, rows in tables.items():
        whose = "" if name in AIMS else f" for {name.removeprefix('within_')}"
        title = f"The {NAMES[name]}{whose}, near the answer"
        yield Chart(title, NAMES[name], list(rows.values()), mark=count)


def verdict_on_plan(
    spec: str, figures: Figures, goals: Sequence[Goal], source: Model | Trace
) -> str:
    peak = max(figures["intervals"], key=lambda row: row["servers"])
    mean, usual = figures["mean_servers"], figures["mean_steady_servers"]
    basis = {
        None: "That fits the log's own jobs, with hindsight",
        True: "A simulation confirms that it meets the targets",
        False: "A simulation does not confirm that it meets the targets",
    }[figures.get("confirmed")]
    if figures["method"] == "forecast":
        basis = _promise(figures, goals, source)
    return (
        f"Under {spec}, the plan has {mean:,.1f} servers on average, and {peak['servers']:,} at "
        f"its peak, from {peak['label']}. {basis}; Erlang's formula for each interval alone would "
        f"have {usual:,.1f} on average."
    )


def _promise(figures: Figures, goals: Sequence[Goal], source: Model | Trace) -> str:
    """Returns what a plan gives on new days and on held-out ones, for its tightest target."""

    def margin(pair: tuple[Goal, Figures]) -> float:
        goal, row = pair
        found = [row[key] for key in ("overall", "held_out") if key in row]
        return float(min(goal.sign * (value / (goal.limit or 1) - 1) for value in found))

    goal, row = min(zip(goals, figures["targets"], strict=True), key=margin)

    def in_words(key: str) -> str:
        return Design.time_text(row[key], source) if goal.name == "wait" else percent(row[key])

    whose = "" if goal.job_class is None else f" in class {goal.job_class}"
    promise = (
        f"On new days, the {_words_for(goal)}{whose} should be {in_words('overall')}, against a "
        f"target of {in_words('target')}. "
    )
    if "held_out" not in row:
        return f"{promise}The log has too few like days to test that"
    tested = f"On the log's days that it did not see, such a plan gives {in_words('held_out')}"
    if "held_out_usual" in row:
        tested += f", or {in_words('held_out_usual')} without the unusual times"
    return promise + tested


def _words_for(goal: Goal) -> str:
    return "share that waits no longer than its target" if goal.is_percentile else NAMES[goal.name]


def charts_of_plan(rows: Sequence[Figures], goals: Sequence[Goal]) -> Iterator[Chart]:
    staff = {"the plan": "servers", "Erlang": "steady_servers", "work that arrives": "offered_load"}
    steps = [{"from": row["label"]} | {k: row[key] for k, key in staff.items()} for row in rows]
    yield Chart("The servers in each interval", "servers", steps)
    for goal in goals:
        what = _words_for(goal)
        whose = "In each interval" if goal.job_class is None else f"Class {goal.job_class}"
        steps = [
            {"from": row["label"], "under the plan": row.get(goal.key), "target": goal.limit}
            for row in rows
        ]
        yield Chart(f"{whose}: the {what}", what, steps)


def _series(target: Target, value: float, several: bool) -> Figures:
    if not several:
        return {"found": value, "target": target.limit}
    name = f"class {target.job_class}"
    return {name: value, f"target of {name}": target.limit}


def _several(source: Model | Trace) -> bool:
    return len(source.classes) > 1
