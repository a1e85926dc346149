"""A short schedule that the reader steps through, with who waited and why one was chosen."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import cast

import numpy as np

from waitline.facade import inner
from waitline.plugin.blame import blaming
from waitline.plugin.discipline import Discipline, summary_of
from waitline.reports.explain import moments
from waitline.reports.schedule_charts import State, spans_of
from waitline.reports.time_axis import DrawnAxis, mark_text, marks_between
from waitline.reports.web.parts import data, text
from waitline.results.run import Run
from waitline.results.run_data import Step
from waitline.results.text import axis_unit, duration, figure, instant
from waitline.shell import printable
from waitline.types import Json

_MOST_FRAMES = 600


def stepper(run: Run) -> str:
    steps = inner(run).steps()
    end = float(steps[-1].time - steps[0].time) or 1.0
    frames = list(itertools.islice(_frames(run, steps, end), _MOST_FRAMES))
    rows = [row for frame in frames for row in frame["rows"]]
    header = [
        key
        for key in dict.fromkeys(k for row in rows for k in row)
        if any(r.get(key) for r in rows)
    ]
    for frame in frames:
        frame["rows"] = [[row.get(key, "") for key in header] for row in frame["rows"]]
    shows = data({"header": header, "frames": frames})
    return f"<div class=\"stepper\" data-shows='{shows}'>{_gantt(run, steps, end)}</div>"


def _gantt(run: Run, steps: Sequence[Step], end: float) -> str:
    spans, lanes = spans_of(steps), [""] * len(run.trace)
    for (row, state), spells in spans.items():
        for start, stop in spells:
            place = f"left:{100 * start / end:.2f}%;width:{100 * (stop - start) / end:.2f}%"
            lanes[row] += f'<i class="{state.name.lower()}" style="{place}"></i>'
    for row in np.flatnonzero(run.outcome != "served").tolist():
        at = 100 * float(run.departure[row] - steps[0].time) / end
        lanes[row] += f'<b style="left:{at:.2f}%" title="leaves unserved">x</b>'
    unit, length = axis_unit(end, run.unit)
    axis = DrawnAxis.of(run)
    ticks = marks_between(axis.start / length, (axis.start + end) / length)
    places = {tick: (tick * length - axis.start) / end for tick in ticks}
    marks = (
        f'<span style="left:{100 * max(place, 0):.2f}%">{mark_text(tick, end / length)}</span>'
        for tick, place in places.items()
    )
    words = {State.WAITING: "waiting", State.SHARING: "sharing", State.SERVED: "in service"}
    keys = (
        f'<span class="key {s.name.lower()}"></span>{words[s]}'
        for s in sorted({s for _, s in spans})
    )
    names = "".join(f"<div>{text(name)}</div>" for name in run.trace.id)
    return (
        f'<div class="gantt"><div class="names">{names}</div>'
        f'<div class="lanes">{"".join(f"<div class=lane>{lane}</div>" for lane in lanes)}</div>'
        f'<div class="ticks">{"".join(marks)}</div>'
        f"<small>{axis.heading} ({unit})</small><small>{''.join(keys)}</small></div>"
    )


def _frames(run: Run, steps: Sequence[Step], end: float) -> Iterator[Json]:
    rule, ranks_of = cast(Discipline, inner(run).rule), inner(run).ranks()
    takes_turns = not ranks_of and rule.traits.preemptive is not False
    in_line_from, first = run.arrival.tolist(), DrawnAxis.of(run).start
    for before, step, events, decision in moments(run, steps):
        for row in before.serving:
            in_line_from[row] = step.time
        present = [*step.serving, *step.waiting]
        ages = {row: float(run.service[row] - step.left[row]) for row in present}
        ranks = ranks_of(ages) if ranks_of else {}
        rows = {row: _state(run, step, row, ages[row]) for row in present}
        for row, cells in rows.items():
            cells["rank, lowest first"] = figure(ranks.get(row), 4)
            if takes_turns and not (row in before.serving and row in step.serving):
                cells["in line for"] = duration(float(step.time - in_line_from[row]), run.unit, 4)
        since = float(step.time - steps[0].time)
        when = f"At time {instant(step.time)}"
        if run.unit and first:
            when = f"At {duration(first + since, run.unit, 4)}"
        elif run.unit:
            when = f"After {duration(since, run.unit, 4)}"
        opening = f"{when}, {events}" if events else when
        story = f"{opening}. Decision: {decision}. "
        story += _why(run, before, step, ranks)
        at = round(100 * since / end, 2)
        yield {"at": at, "story": printable(story.strip()), "rows": list(rows.values())}


def _state(run: Run, step: Step, row: int, age: float) -> dict[str, str]:
    share, rule = step.serving.get(row), cast(Discipline, inner(run).rule)
    if share is None:
        now = "waits"
    elif share == 1:
        now = "is served"
    else:
        now = f"has {float(share):.0%}"
    cells = {"job": printable(run.trace.id[row]), "now": now}
    cells["size"] = duration(run.service[row], run.unit, 4)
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


def _why(run: Run, before: Step, step: Step, ranks: Mapping[int, float]) -> str:
    rule, ids = cast(Discipline, inner(run).rule), run.trace.id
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
        tie = f"{said} {ids[worst]} ties with {ids[rival]}"
        return f"{tie}, and {first}." if known else f"{tie}."
    if a < b:
        other = f"the best that waits, {ids[rival]}, has {figure(b, 4)}"
        return f"{said} {ids[worst]} has the rank {figure(a, 4)}, and {other}."
    return said
