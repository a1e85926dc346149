"""The table of periodic tasks."""

from collections.abc import Sequence

from waitline.results.run import Run
from waitline.results.text import duration, table
from waitline.types import Json

_MOST_TASKS = 50
_HEADER = ("discipline", "task", "jobs", "worst response", "missed deadlines", "unserved")


def with_tasks(text: str, runs: Sequence[Run], unit: str | None) -> str:
    """Returns the text, and under it each task's worst response and misses, if there are tasks."""
    if not runs[0].tasks:
        return text
    any_unserved = any(task["unserved"] for run in runs for task in run.tasks)
    rows = [
        [
            "" if place else run.discipline,
            task["task"],
            f"{task['jobs']:,}",
            duration(task["worst_response"], unit),
            f"{task['missed']:,}",
            f"{task['unserved']:,}" if any_unserved else "",
        ]
        for run in runs
        for place, task in enumerate(_shown(run.tasks))
    ]
    text += "\n\n" + table(_HEADER, rows, left=_HEADER[:2])
    if len(runs[0].tasks) > _MOST_TASKS:
        text += (
            f"\nOf {len(runs[0].tasks):,} tasks, these are the {_MOST_TASKS} that miss the most "
            "deadlines; JSON has them all."
        )
    return text


def _shown(tasks: list[Json]) -> list[Json]:
    if len(tasks) <= _MOST_TASKS:
        return tasks
    return sorted(tasks, key=lambda task: -task["missed"])[:_MOST_TASKS]
