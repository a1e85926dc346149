"""A short schedule that the reader steps through, with who waited and why one was chosen."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import cast

from waitline.facade import inner
from waitline.plugin.blame import blaming
from waitline.plugin.discipline import Discipline, summary_of
from waitline.reports.explain import Narrator
from waitline.reports.lanes import Lanes, State
from waitline.reports.schedule_charts import LEAVES, TIMES_OUT, failures_of, spans_of, states_in
from waitline.reports.time_axis import DrawnAxis, mark_text, marks_between
from waitline.reports.web.parts import data, text
from waitline.results.run import Run
from waitline.results.run_data import Step
from waitline.results.text import axis_unit, duration, figure, instant
from waitline.shell import printable
from waitline.types import Json, Time

_MOST_FRAMES = 600
_MARKS = {LEAVES: "x", TIMES_OUT: "T"}
_DOING = {
    State.SERVED: "is served",
    State.WAITING: "waits",
    State.AWAY: "is away",
    State.BACKING_OFF: "backs off",
    State.SERVED_IN_VAIN: "is served in vain",
    State.WAITING_IN_VAIN: "waits in vain",
}


def stepper(run: Run) -> str:
    lanes = Lanes.of(run)
    end = float(lanes.steps[-1].time - lanes.steps[0].time) or 1.0
    frames = list(itertools.islice(_frames(run, lanes, end), _MOST_FRAMES))
    rows = [row for frame in frames for row in frame["rows"]]
    header = [
        key
        for key in dict.fromkeys(k for row in rows for k in row)
        if any(r.get(key) for r in rows)
    ]
    for frame in frames:
        frame["rows"] = [[row.get(key, "") for key in header] for row in frame["rows"]]
    shows = data({"header": header, "frames": frames})
    return f"<div class=\"stepper\" data-shows='{shows}'>{_gantt(run, lanes, end)}</div>"


def _gantt(run: Run, lanes: Lanes, end: float) -> str:
    spans, failures, drawn = spans_of(lanes), failures_of(lanes), [""] * len(lanes.names)
    for (lane, state), spells in spans.items():
        for start, stop in spells:
            place = f"left:{100 * start / end:.2f}%;width:{100 * (stop - start) / end:.2f}%"
            drawn[lane] += f'<i class="{state.name.lower()}" style="{place}"></i>'
    for words, failed in failures.items():
        for time, lane in failed:
            place = f"left:{100 * time / end:.2f}%"
            drawn[lane] += f'<b style="{place}" title="{words}">{_MARKS[words]}</b>'
    unit, length = axis_unit(end, run.unit)
    axis = DrawnAxis.of(run)
    ticks = marks_between(axis.start / length, (axis.start + end) / length)
    places = {tick: (tick * length - axis.start) / end for tick in ticks}
    marks = (
        f'<span style="left:{100 * max(place, 0):.2f}%">{mark_text(tick, end / length)}</span>'
        for tick, place in places.items()
    )
    keys = [f'<span class="key {s.name.lower()}"></span>{s.value}' for s in states_in(spans)]
    keys += [f"<b>{_MARKS[words]}</b>{words}" for words in failures]
    names = "".join(f"<div>{text(name)}</div>" for name in lanes.names)
    return (
        f'<div class="gantt"><div class="names">{names}</div>'
        f'<div class="lanes">{"".join(f"<div class=lane>{lane}</div>" for lane in drawn)}</div>'
        f'<div class="ticks">{"".join(marks)}</div>'
        f"<small>{axis.heading} ({unit})</small><small>{''.join(keys)}</small></div>"
    )


def _frames(run: Run, lanes: Lanes, end: float) -> Iterator[Json]:
    visits: Run = lanes.visits.as_jobs() if lanes.visits else run
    rule, ranks_of = cast(Discipline, inner(run).rule), inner(run).ranks()
    takes_turns = not ranks_of and rule.traits.preemptive is not False
    in_line_from, first = visits.arrival.tolist(), DrawnAxis.of(run).start
    states_at = {id(step): states for step, states in lanes.states()}

    def length(time: Time) -> str:
        return duration(time, run.unit, 4) if run.unit else figure(time)

    def when(time: Time) -> str:
        return length(first + float(time - lanes.steps[0].time)) if run.unit else instant(time)

    preposition = "At" if first else "After"
    for before, step, events, decision in Narrator(run, lanes, when, length).moments():
        for visit in before.serving:
            in_line_from[visit] = step.time
        present = [*step.serving, *step.waiting]
        ages = {visit: float(visits.service[visit] - step.left[visit]) for visit in present}
        ranks = ranks_of(ages) if ranks_of else {}
        rows = {v: _doing(lanes, step, v, state) for v, state in states_at[id(step)].items()}
        for visit in present:
            cells = rows[visit]
            cells |= _progress(visits, step, visit, ages[visit])
            cells["rank, lowest first"] = figure(ranks.get(visit), 4)
            if takes_turns and not (visit in before.serving and visit in step.serving):
                cells["in line for"] = duration(float(step.time - in_line_from[visit]), run.unit, 4)
        moment = f"{preposition if run.unit else 'At time'} {when(step.time)}"
        opening = f"{moment}, {events}" if events else moment
        story = f"{opening}. Decision: {decision}. "
        story += _why(visits, lanes, before, step, ranks)
        at = round(100 * float(step.time - lanes.steps[0].time) / end, 2)
        yield {"at": at, "story": printable(story.strip()), "rows": list(rows.values())}


def _doing(lanes: Lanes, step: Step, visit: int, state: State) -> dict[str, str]:
    now = _DOING.get(state) or f"has {float(step.serving[visit]):.0%}"
    cells = {"job": printable(lanes.name_of(visit)), "now": now}
    if lanes.visits and inner(lanes.trace).bursts:
        burst = lanes.visits.burst[visit] + 1
        cells["burst"] = f"before {burst}" if state is State.AWAY else str(burst)
    return cells


def _progress(run: Run, step: Step, row: int, age: float) -> dict[str, str]:
    """Returns the cells of a visit that is present. In `run`, each visit is a job."""
    rule = cast(Discipline, inner(run).rule)
    cells = {"size": duration(run.service[row], run.unit, 4)}
    cells["service left"] = duration(step.left[row], run.unit, 4)
    if run.speeds:  # then its age does not tell how long it has been served
        return cells
    waited = max(float(step.time - run.arrival[row]) - age, 0.0)
    if waited <= 1e-9 * abs(float(step.time)):  # which is only rounding
        waited = 0.0
    cells["waited so far"] = duration(waited, run.unit, 4)
    with blaming(run.discipline):
        grounds = rule.grounds(float(run.service[row]), age, waited)
        return cells | {printable(name): figure(float(value), 4) for name, value in grounds.items()}


def _why(run: Run, lanes: Lanes, before: Step, step: Step, ranks: Mapping[int, float]) -> str:
    """Returns the reason for a choice. In `run`, each visit is a job."""
    rule = cast(Discipline, inner(run).rule)
    if not step.waiting:
        return "Nobody has to wait." if step.serving and len(step.serving) <= run.servers else ""
    chosen = [row for row in step.serving if row not in before.serving]
    if step.serving and not chosen and rule.traits.preemptive is False:
        return "This rule never interrupts a job, so the others wait."
    said = f"The rule: {summary_of(type(rule)) or run.discipline}"
    chosen = chosen or [*step.serving]
    if not (ranks and chosen):
        return said
    worst, rival = max(chosen, key=ranks.__getitem__), min(step.waiting, key=ranks.__getitem__)
    a, b = ranks[worst], ranks[rival]
    if math.isclose(a, b, rel_tol=1e-9):
        first = "was being served" if worst in before.serving else "came first"
        known = worst in before.serving or run.arrival[worst] <= run.arrival[rival]
        tie = f"{said} {lanes.name_of(worst)} ties with {lanes.name_of(rival)}"
        return f"{tie}, and {first}." if known else f"{tie}."
    if a < b:
        other = f"the best that waits, {lanes.name_of(rival)}, has {figure(b, 4)}"
        return f"{said} {lanes.name_of(worst)} has the rank {figure(a, 4)}, and {other}."
    return said
