"""How each periodic task fared in a replay."""

import numpy as np

from waitline.facade import inner
from waitline.trace.tasks import TASK
from waitline.trace.trace import Trace
from waitline.types import Flags, Json, Numbers


def task_rows(trace: Trace, sojourn: Numbers, served: Flags, late: Flags) -> list[Json]:
    """Returns a row for each task that has a job. The arrays are in the trace's row order."""
    tasks = inner(trace).log.tasks
    assert tasks
    places = np.asarray(trace.columns[TASK]) - 1
    count = len(tasks.names)
    jobs = np.bincount(places, minlength=count).tolist()
    missed = np.bincount(places[late], minlength=count).tolist()
    unserved = np.bincount(places[~served], minlength=count).tolist()
    worst = np.zeros(count, sojourn.dtype)
    np.maximum.at(worst, places[served], sojourn[served])
    rows = zip(tasks.names, jobs, worst.tolist(), missed, unserved, strict=True)
    return [
        {
            "task": name,
            "jobs": released,
            "worst_response": longest if gone < released else None,
            "missed": misses,
            "unserved": gone,
        }
        for name, released, longest, misses, gone in rows
        if released
    ]
