"""What is inside a run."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from waitline.messages import Message
from waitline.model.station_setup import StationSetup
from waitline.results.percentiles import Percents
from waitline.results.ranges import Ranges
from waitline.results.reproduction import Reproduction
from waitline.results.states import LOST, OUTCOMES, SERVED
from waitline.time.clock import A, Clock
from waitline.time.grid import Grid
from waitline.trace.trace_data import read_only
from waitline.types import Flags, Indices, Json, Numbers, Time


@attrs.frozen(eq=False)
class Ticks:
    """What the event loop wrote down: in its own units, and in order of arrival."""

    clock: Clock
    started: Flags
    start: Numbers
    departure: Numbers
    wait: Numbers
    preemptions: NDArray[np.int32]
    outcome: NDArray[np.int8]
    """Each job's last state, which is one of OUTCOMES."""
    wasted: Numbers | None
    service: Numbers | None
    """The sizes in the end, if the discipline changed any."""
    due: Numbers | None
    """The time from each job's arrival to its deadline."""
    idled: Numbers | None
    """The longest spell with a server idle and a job waiting that ended before the next arrival."""
    turned_away: Flags | None
    """With a limit: whether each job found the room full."""
    overtime: Numbers | None
    """With shifts: each job's part of the servers' time beyond those on duty."""
    held: Numbers | None = None
    """If jobs may come back: the time for which each held its servers, over all its visits."""
    queued: Numbers | None = None
    """Likewise: the time that its visits spent at the station with no server."""
    away: Numbers | None = None
    """With bursts: the time that each spent away between them."""
    attempts: Indices | None = None
    """With timeouts or retries: one more than each job's retries."""

    def by_row(self, jobs: A) -> A:
        return read_only(self.clock.by_row(jobs))

    def lengths(self, ticks: Numbers) -> Numbers:
        """Returns each job's `ticks` in the trace's unit, by row."""
        return self.by_row(self.clock.spans(ticks))

    def left_as(self, outcome: int) -> Flags:
        """Returns whether each job, by row, has this outcome."""
        return self.by_row(np.equal(self.outcome, outcome))

    def outcome_places(self) -> NDArray[np.int8]:
        """Returns each job's outcome, by row, as its place among OUTCOMES."""
        return self.by_row(self.outcome - np.int8(min(OUTCOMES)))

    @functools.cached_property
    def served(self) -> Flags:
        return self.left_as(SERVED)

    @functools.cached_property
    def loses(self) -> bool:
        return LOST in self.outcome


@attrs.frozen(eq=False)
class Visits:
    """Every column has a value for each visit, in order of arrival. Times are in ticks."""

    ticks: Ticks
    """What became of each at the station, with any overhead as part of its service."""
    row: NDArray[np.int32]
    """The row of its job."""
    burst: NDArray[np.int32]
    """Which of the job's bursts it is for, from 0."""
    attempt: NDArray[np.int32]
    """Which attempt at that burst it is, from 1."""
    earlier: NDArray[np.int32]
    """The visit that it continues, or -1."""
    heard: NDArray[np.int8]
    """Its outcome for its client. It is not the station's if a timeout cancelled nothing."""
    heard_at: Numbers
    """When that was. For a served visit, any overhead after its service is included."""
    as_jobs: Callable[[], Any]
    """Returns a Run in the log's own unit, in which each visit is a job."""


@attrs.frozen
class Step:
    """One pass of the event loop. Jobs are given by row or, if they may come back, by visit."""

    time: Time
    completed: tuple[int, ...]
    abandoned: tuple[int, ...]
    lost: tuple[int, ...]
    arrived: tuple[int, ...]
    serving: Mapping[int, Time]
    """The jobs in service after the choice, each with its share of a server."""
    waiting: tuple[int, ...]
    """The others who are present, in order of arrival."""
    left: Mapping[int, Time]
    """The service that each job present, or just gone, still needs."""
    speed: Mapping[int, Time] = attrs.Factory(dict)
    """The speed at which each job is being served, if servers have speeds."""
    turned_away: tuple[int, ...] = ()
    """Those of `lost` that found the room full."""
    on_duty: int | None = None
    """How many servers, if there are shifts."""
    timed_out: tuple[int, ...] = ()
    """Those that a timeout took away."""
    given_up: tuple[int, ...] = ()
    """Those whose timeout came, but which stay since nothing cancels them."""


@attrs.frozen(eq=False)
class RunData:
    ticks: Ticks
    setup: StationSetup
    rule: object
    """The discipline itself."""
    steps: Callable[[], list[Step]]
    """Replays it again, one pass at a time."""
    ranks: Callable[[], Callable[[Mapping[int, float]], Mapping[int, float]] | None]
    """If the rule has a rank: a function from some rows and their ages to their ranks."""
    fills_servers: bool
    """Whether the rule preempts and never idles, so that as many are busy as can be."""
    reproduction_of: Callable[[Any], Reproduction | None]
    """Holds a run to its log's own waits."""
    grid: Grid | None = None
    percents: Percents = ()
    messages: tuple[Message, ...] = ()
    inferred_shifts: Callable[[], list[Json]] = list
    wrote_units: bool = False
    """Whether any option had a unit. Those who write units get them back, in a table."""
    replayed: Any = None
    """The run in its log's own unit, if this one has been put into seconds. The rule, the steps and
    the ranks belong to that one."""
    ranges: Ranges | None = None
    """Those of a what-if, in its log's own unit."""
    with_overhead: Ticks | None = None
    """If there is any overhead: the records in which that is part of each service."""
    visits: Visits | None = None
    """If jobs may come back: the record of each visit."""
    is_closed: bool = False
    """Whether some of its jobs came from a closed population."""

    @property
    def of_servers(self) -> Ticks:
        """The records that say how long each job held its servers."""
        return self.with_overhead or self.ticks

    @property
    def of_stays(self) -> Ticks:
        """The records that say when the station had work: of each visit, or else of each job."""
        return self.visits.ticks if self.visits else self.of_servers
