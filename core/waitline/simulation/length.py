"""Which of a model's jobs a simulation measures, and where it cuts them into cells."""

import math

import numpy as np

from waitline.analysis.returns.closed import is_closed
from waitline.errors import InputError, require_count
from waitline.messages import advice
from waitline.model.model import Model, arriving
from waitline.model.stretch import Stretch
from waitline.simulation.intervals import BATCHES, PARTS, Batched
from waitline.simulation.memory import FEWEST_PERIODS, fewest_jobs, warm_up
from waitline.trace.sampling import ArrivalCounter
from waitline.types import Floats, Indices

DEFAULT_JOBS = 10**6
MOST_FOR_PRECISION = 10**9

_FIRST_FOR_PRECISION = 200_000
_MOST_JOBS = 10**15
_USUAL_PERIODS = 2 * FEWEST_PERIODS
_MOST_UNASKED = 2 * 10**7  # jobs that periods add to a run without being asked for
_LEAST_PERIODS = 2  # one cannot show how much periods differ
_MANY_PERIODS = 100


class Length:
    """A run is measured in jobs, after a warm-up, and may be made longer as it goes."""

    def __init__(self, model: Model, first: int, most: int) -> None:
        self.first, self.most = first, most
        """The jobs to ask for at first, and at most."""
        self.warm_up = int(min(first // 10, warm_up(arriving(model))))
        self.edges: Indices = np.zeros(1, np.int64)
        """The edges between the cells, in measured jobs."""
        self.periods: int | None = None
        """How many whole periods are measured, if the run counts in those."""
        self._marks: Indices = np.zeros(1, np.int64)  # the edges, in jobs or in periods

    @property
    def jobs(self) -> int:
        return int(self.edges[-1])

    @property
    def most_after(self) -> int:
        """How many jobs may arrive after the last that is measured."""
        return self.jobs // 10

    @property
    def batches(self) -> int:
        return BATCHES

    def batched(self, sums: Floats, counts: Floats) -> Batched:
        """Returns the mean of a series, from the sum and the count in each cell."""
        marks = self._marks
        parts = np.minimum((marks[:-1] + marks[1:]) * PARTS // (2 * marks[-1]), PARTS - 1)
        totals = [np.bincount(parts, column, PARTS) for column in (sums, counts)]
        return Batched.of_sums(totals[0], totals[1], self.batches)

    def extend(self, jobs: int) -> None:
        """Add cells for the jobs up to this many in all."""
        self.edges = self._marks = np.append(self._marks, _cuts(self.jobs, jobs))


class CutAtPeriods(Length):
    """The run has just the jobs that were asked for, so it may end within a period.

    Every cell but the last has the jobs of whole periods. The last then differs from them by as
    much as its part of a period sways the mean, and the intervals widen to allow for that.
    """

    def __init__(self, model: Model, jobs: int, in_a_period: float) -> None:
        super().__init__(model, jobs, jobs)
        self._in_a_period = in_a_period

    def extend(self, jobs: int) -> None:
        super().extend(jobs)
        whole = self._marks[:-1] // self._in_a_period * self._in_a_period
        self.edges = np.append(whole.astype(np.int64), jobs)


class WholePeriods(Length):
    """The warm-up and each cell are whole periods, or whole runs from empty."""

    def __init__(self, model: Model, first: int, most: int, seed: int, period: float) -> None:
        super().__init__(model, first, most)
        self._period, self._in_a_period = period, model.rate * period
        self._counter = ArrivalCounter(model, seed)
        self._warm_periods = max(round(self.warm_up / self._in_a_period), 1)
        self.warm_up = self._jobs_until(0)

    @property
    def most_after(self) -> int:
        return max(self.jobs // 10, math.ceil(self._in_a_period))

    @property
    def batches(self) -> int:
        return min(BATCHES, int(self._marks[-1]))

    def extend(self, jobs: int) -> None:
        """Add cells for the periods that hold this many jobs in all, on average."""
        periods = max(math.ceil(jobs / self._in_a_period - 1e-9), _LEAST_PERIODS)
        while self._marks[-1] < periods or not self.jobs:
            done = int(self._marks[-1])
            marks = np.unique(_cuts(done, max(periods, done + 1)))
            marks = marks[marks > done]
            edges = [self._jobs_until(mark) - self.warm_up for mark in marks.tolist()]
            self._marks, self.edges = np.append(self._marks, marks), np.append(self.edges, edges)
        self.periods = int(self._marks[-1])

    def _jobs_until(self, periods: int) -> int:
        return self._counter.before((self._warm_periods + periods) * self._period)


def _cuts(done: int, total: int) -> Indices:
    """Returns the edges of new cells. Later ones are finer, so they group into even parts."""
    cells = -(-4 * PARTS * (total - done) // total) if done else PARTS
    return done + np.arange(1, cells + 1) * (total - done) // cells


def length_for(
    model: Model, stretch: Stretch | None, jobs: int | None, precision: float | None, seed: int
) -> Length:
    """Returns the length of a run. `model` is as sampled, so with a `stretch` it has a period."""
    period = float(max(stretch.end, model.period or 0)) if stretch else 0.0
    in_a_period = model.rate * period
    usual = int(min(max(DEFAULT_JOBS, _USUAL_PERIODS * in_a_period), _MOST_UNASKED))
    if precision is not None:
        usual = MOST_FOR_PRECISION
    first = most = require_count("jobs", usual if jobs is None else jobs, 1)
    if most > _MOST_JOBS:
        raise InputError(f"jobs must be at most {_MOST_JOBS:.0e}, which would take years")
    if precision is not None:
        if not (isinstance(precision, int | float) and 0 < precision < 1):
            raise InputError(f"precision must be a share such as 0.01, not {precision!r}")
        first = int(min(most, max(_FIRST_FOR_PRECISION, fewest_jobs(arriving(model)))))
    # How many jobs a closed class sends in a period depends on the rule.
    if not stretch or is_closed(model) or _is_many(first / in_a_period, in_a_period):
        return Length(model, first, most)
    if jobs is not None and precision is None and most >= FEWEST_PERIODS * in_a_period:
        return CutAtPeriods(model, most, in_a_period)
    if in_a_period > max(most, _MOST_UNASKED):
        enough = math.ceil(_LEAST_PERIODS * in_a_period - 1e-3)
        what = "a period" if stretch.model.period else "a run from empty"
        raise InputError(
            f"{what} has about {in_a_period:,.0f} jobs, and a simulation must cover whole ones; "
            f"give {advice('jobs', enough)} or more, or a shorter period or until"
        )
    return WholePeriods(model, first, most, seed, period)


def _is_many(periods: float, in_a_period: float) -> bool:
    """Returns whether a part of one more period moves the means by far less than chance does."""
    return periods >= max(_MANY_PERIODS, in_a_period / 10)
