"""All that is known of the jobs' visits before any is made."""

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline.time.clock import Clock
from waitline.types import Indices, Numbers


@attrs.frozen(eq=False)
class Itinerary:
    """Jobs are in the order of their clock, and steps in the order of their jobs.

    Times are in ticks.
    """

    clock: Clock
    """That of the jobs. For a job of a closed class, its arrival says only who is sent first."""
    group: NDArray[np.int32]
    """Each job's class."""
    width: Indices | None
    first_step: Indices
    """Each job's first step, and lastly the number of steps."""
    job: Indices
    """Each step's job."""
    size: Numbers
    """Each step's service."""
    away: Numbers | None
    """With bursts: the time away after each step."""
    think: Numbers | None
    """With a closed class: how long its client thinks before each job."""
    populations: Indices
    """The clients of each class, or 0 for one that is open."""

    @property
    def jobs(self) -> int:
        return len(self.group)

    @property
    def steps(self) -> int:
        return len(self.job)

    @property
    def is_closed(self) -> bool:
        return self.think is not None


@attrs.frozen(eq=False)
class Forecast:
    """The visits that a scheduler is set up for, in order of arrival.

    Every step has at least one. The visits that are really made may differ.
    """

    step: Indices
    arrival: Numbers
    next_attempt: Indices
    """The next visit for the same step, or the visit itself if it is the last."""
    first_attempt: Indices
    """Each step's first visit."""
    is_guessed: bool = True
    """It is False if its first visits are those that an earlier run made."""

    def __len__(self) -> int:
        return len(self.step)

    @property
    def spare(self) -> int:
        """The retries that it has room for."""
        return len(self.step) - len(self.first_attempt)


def first_forecast(itinerary: Itinerary, spare: int) -> Forecast:
    """Returns a visit for each step at its job's arrival, and room for `spare` retries."""
    count, arrival = itinerary.steps, itinerary.clock.arrival
    if count > itinerary.jobs:
        arrival = arrival[itinerary.job]
    if not spare:
        places = itinerary.job if count == itinerary.jobs else np.arange(count)
        return Forecast(places, arrival, places, places)
    places = np.arange(count + spare)
    # The room is filled with steps from all over the trace, so that its sizes are typical.
    step = np.concatenate([places[:count], places[:spare] * count // spare])
    arrival = np.concatenate([arrival, np.full(spare, arrival[-1] + 1, arrival.dtype)])
    return Forecast(step, arrival, places, places[:count])


def forecast_from(itinerary: Itinerary, step: Indices, arrival: Numbers, count: int) -> Forecast:
    """Returns these visits, then one for each step that had none, and room up to `count`."""
    made = len(step)
    missing = np.flatnonzero(np.bincount(step, minlength=itinerary.steps) == 0)
    spare = count - made - len(missing)
    room = np.arange(spare) * itinerary.steps // max(spare, 1)
    step = np.concatenate([step, missing, room])
    arrival = np.concatenate([arrival, np.full(count - made, arrival[-1] + 1, arrival.dtype)])
    listed = np.argsort(step[: count - spare], kind="stable")
    is_repeat = step[listed[1:]] == step[listed[:-1]]
    next_attempt = np.arange(count)
    next_attempt[listed[:-1][is_repeat]] = listed[1:][is_repeat]
    return Forecast(step, arrival, next_attempt, listed[np.append(True, ~is_repeat)], False)
