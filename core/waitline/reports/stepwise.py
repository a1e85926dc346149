"""A short run told job by job: its decisions, its Gantt chart and its table of jobs."""

import functools

from waitline.reports.explain import explain
from waitline.reports.gantt import lanes_in_text
from waitline.reports.lanes import Lanes
from waitline.reports.per_job import per_job, per_job_table
from waitline.reports.tables import unit_to_show
from waitline.results.run import Run, as_replayed
from waitline.types import Json

MOST_SHOWN = 500  # jobs, or their visits if they come back


class Stepwise:
    """It replays the run once more, a step at a time, when any of these is first asked for."""

    def __init__(self, run: Run) -> None:
        self._run, self._replayed = run, as_replayed(run)

    @functools.cached_property
    def _lanes(self) -> Lanes:
        return Lanes.of(self._replayed)

    def explanation(self, width: int | None) -> str:
        return explain(self._replayed, self._lanes, width)

    def gantt(self, width: int) -> str:
        return lanes_in_text(self._lanes, self._run.servers, width)

    def table_of_jobs(self, width: int | None = None) -> str:
        return per_job_table(self._run, self._lanes.steps, unit_to_show(self._run), width)

    def jobs(self) -> Json:
        """Returns the keys that the table of jobs adds to the run's JSON."""
        return per_job(self._run, self._lanes.steps)
