"""Which line of a chart each visit is drawn on, and what happens on each line."""

import enum
from collections.abc import Iterator, Sequence

import numpy as np

from waitline.facade import inner
from waitline.results.run import Run
from waitline.results.run_data import Step, Visits
from waitline.results.states import SERVED
from waitline.trace.trace import Trace


class State(enum.Enum):
    """Each value is what a legend says."""

    SERVED = "in service"
    SHARING = "sharing"
    WAITING = "waiting"
    AWAY = "away"
    BACKING_OFF = "backing off"
    SERVED_IN_VAIN = "served in vain"
    WAITING_IN_VAIN = "waiting in vain"


class Lanes:
    """A job has one lane, and one more for each retry, since its attempts may overlap.

    The steps number visits. Where no job comes back, a visit is a row of the trace.
    """

    def __init__(self, steps: Sequence[Step], trace: Trace, visits: Visits | None = None) -> None:
        self.steps, self.trace, self.visits = steps, trace, visits
        self.row: list[int] = visits.row.tolist() if visits else list(range(len(trace)))
        """The row of each visit's job."""
        self.following: dict[int, int] = {}
        """The visit that continues each one, if any does."""
        attempts = [1] * len(self.row)
        for visit, earlier in enumerate(visits.earlier.tolist() if visits else ()):
            if earlier >= 0:
                self.following[earlier] = visit
                attempts[visit] = attempts[earlier] + self.is_retry(visit)
        of_visits = list(zip(self.row, attempts, strict=True))
        places = {lane: place for place, lane in enumerate(sorted(set(of_visits)))}
        self.lane = [places[lane] for lane in of_visits]
        """The lane of each visit. Lanes are in the order of the rows."""
        self.names = [_name(trace.id[row], attempt) for row, attempt in places]
        """The name of each lane."""

    @staticmethod
    def of(run: Run) -> "Lanes":
        """Replays the run again, which must be in its log's own unit."""
        return Lanes(inner(run).steps(), run.trace, inner(run).visits)

    def name_of(self, visit: int) -> str:
        return self.names[self.lane[visit]]

    def is_retry(self, visit: int) -> bool:
        return bool(self.visits and self.visits.attempt[visit] > 1)

    def is_return(self, visit: int) -> bool:
        """Returns whether the visit is the first attempt at a later burst."""
        return bool(self.visits and self.visits.earlier[visit] >= 0 and not self.is_retry(visit))

    def is_answered(self, visit: int) -> bool:
        """Returns whether a visit that was completed still had its client."""
        return not self.visits or self.visits.heard[visit] == SERVED

    def by_arrival(self) -> list[int]:
        """Returns the lanes in the order in which their jobs first came."""
        lanes_of: dict[int, dict[int, None]] = {}
        for step in self.steps:
            for visit in step.arrived:
                lanes_of.setdefault(self.row[visit], {})[self.lane[visit]] = None
        return [lane for lanes in lanes_of.values() for lane in lanes]

    def widths(self) -> np.ndarray | None:
        """Returns how many servers each visit holds, if the jobs have widths."""
        return None if self.trace.width is None else self.trace.width[self.row]

    def states(self) -> Iterator[tuple[Step, dict[int, State]]]:
        """Yields each step, with the state after it of each visit that is there or is awaited."""
        awaited: dict[int, State] = {}
        given_up: set[int] = set()
        for step in self.steps:
            ended = (*step.completed, *step.abandoned, *step.lost, *step.timed_out)
            for visit in (*ended, *step.given_up):
                if visit in self.following and visit not in given_up:
                    coming = self.following[visit]
                    awaited[coming] = State.BACKING_OFF if self.is_retry(coming) else State.AWAY
            given_up.update(step.given_up)
            for visit in step.arrived:
                awaited.pop(visit, None)
            states = {}
            for visit, share in step.serving.items():
                in_service = State.SERVED if share == 1 else State.SHARING
                states[visit] = State.SERVED_IN_VAIN if visit in given_up else in_service
            for visit in step.waiting:
                states[visit] = State.WAITING_IN_VAIN if visit in given_up else State.WAITING
            yield step, states | awaited


def _name(job: str, attempt: int) -> str:
    return job if attempt == 1 else f"{job}#{attempt}"


def visits_in(run: Run) -> int:
    """Returns how many visits the jobs made, which is one each unless they may come back."""
    visits = inner(run).visits
    return len(visits.row) if visits else len(run.trace)
