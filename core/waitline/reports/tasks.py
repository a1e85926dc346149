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
    text += "\n\n" + table(*task_table(runs, unit), left=_HEADER[:2])
    left_out = tasks_left_out(runs[0])
    return f"{text}\n{left_out}" if left_out else text


def task_table(runs: Sequence[Run], unit: str | None) -> tuple[Sequence[str], list[list[str]]]:
    """Returns the header, and a row for each task under each rule."""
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
    return _HEADER, rows


def tasks_left_out(run: Run) -> str:
    """Returns a sentence on the tasks that the table has no room for, if there are any."""
    if len(run.tasks) <= _MOST_TASKS:
        return ""
    return (
        f"Of {len(run.tasks):,} tasks, these are the {_MOST_TASKS} that miss the most "
        "deadlines; JSON has them all."
    )


def _shown(tasks: list[Json]) -> list[Json]:
    if len(tasks) <= _MOST_TASKS:
        return tasks
    return sorted(tasks, key=lambda task: -task["missed"])[:_MOST_TASKS]
