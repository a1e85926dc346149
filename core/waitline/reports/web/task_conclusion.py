"""The verdict on periodic tasks, which goes by their missed deadlines before their waits."""

from collections.abc import Sequence

from waitline.reports.web.conclusion import conclusion, joined
from waitline.results.run import Run


def task_conclusion(runs: Sequence[Run]) -> str:
    """Returns which rules miss the fewest deadlines. Waits decide only among those."""
    fewest = min(map(_missed, runs))
    best = [run for run in runs if _missed(run) == fewest]
    others = sorted((run for run in runs if _missed(run) > fewest), key=_missed)
    names = joined([run.discipline for run in best])
    if not fewest:
        sentences = [f"Under {names}, every deadline in this run is met."]
    elif len(runs) == 1:
        sentences = [_misses(runs[0])]
    else:
        sentences = ["No rule here meets every deadline.", *map(_misses, best)]
    sentences += map(_misses, others)
    if len(best) > 1:
        among = f"Of {names} alone: " if others else ""
        sentences.append(among + conclusion(best))
    return " ".join(sentences)


def _missed(run: Run) -> int:
    return sum(task["missed"] for task in run.tasks)


def _misses(run: Run) -> str:
    count = _missed(run)
    late = [task["task"] for task in run.tasks if task["missed"]]
    deadlines = "1 deadline" if count == 1 else f"{count:,} deadlines"
    tasks = "task" if len(late) == 1 else "tasks"
    return f"{run.discipline} misses {deadlines}, of {tasks} {joined(late)}."
