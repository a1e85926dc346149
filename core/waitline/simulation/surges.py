"""Short runs of a model, from empty or with a surge of jobs at their start."""

import math

import attrs
import numpy as np

from waitline.analysis.returns.closed import is_closed, rows_for, with_populations
from waitline.analysis.returns.replay import ReturningReplay
from waitline.facade import inner
from waitline.messages import muted
from waitline.model.model import JobClass, Model, clients_of, job_rate, setup_of
from waitline.plugin.registry import Labelled
from waitline.results.run import Run
from waitline.simulation.replaying import cleared
from waitline.simulation.returns import is_retried, most_attempts, time_to_fail
from waitline.trace.sampled_rows import Rows, bursts_of_a_job
from waitline.trace.sampling import Arrivals
from waitline.types import Floats, Indices

_MOST_VISITS = 3 * 10**6  # in one run, if every attempt fails
_RETRIES = 20, 200  # the bounds of the number to which more are cut
_HEIGHT = 3  # a surge has so many times the rate that the servers can take
_LIVES = 2  # and lasts so many times as long as a client's first attempts
_EARLY_ATTEMPTS = 4
_LEAST_SIZE = 100
_HASTE = 0.05  # the share of their usual time for which clients think in a surge
_STREAM = 1 << 128  # sets the seeds apart from those of a simulation's windows


@attrs.frozen
class Regime:
    """How some jobs fared. Only classes that retry are counted."""

    served: float
    attempts: float

    @staticmethod
    def of(totals: Floats) -> "Regime":
        """Returns it from the sums of some rows of `outcomes_of`."""
        jobs, served, attempts = totals.tolist()
        return Regime(served / jobs, attempts / jobs) if jobs else Regime(1, 1)

    @property
    def failures(self) -> float:
        """The attempts that fail, for each job."""
        return self.attempts - self.served

    def words(self) -> str:
        return f"{self.served:.1%} of jobs are served, with {self.attempts:.2f} attempts a job"


def outcomes_of(run: Run, model: Model, rows: slice) -> Floats:
    """Returns a row for each job: 1, whether it was served, and its attempts.

    That of a class that never retries is all 0.
    """
    counts = np.array([*map(is_retried, model.classes)], float)
    counted = counts[inner(run.trace).classes.codes[rows]]
    served, attempts = inner(run).ticks.served[rows], run.attempts[rows]
    return np.stack([counted, counted * served, counted * attempts], axis=1)


@attrs.frozen(eq=False)
class Course:
    """How a run went, job by job."""

    outcomes: Floats
    backlog: Indices
    """The jobs that were not yet over, for their clients or for the station, at each arrival."""

    def __len__(self) -> int:
        return len(self.backlog)

    def first(self, jobs: int) -> "Course":
        return Course(self.outcomes[:jobs], self.backlog[:jobs])

    def regime(self, start: int, stop: int) -> Regime:
        return Regime.of(self.outcomes[start:stop].sum(axis=0))

    @property
    def retries(self) -> float:
        """The mean number for a job of any class."""
        return float((self.outcomes[:, 2] - self.outcomes[:, 0]).sum() / max(len(self), 1))

    def calm_for(self, bad: Regime) -> int:
        """Returns how many jobs came before failures rose, for good, to half of those in `bad`."""
        counted, served, attempts = self.outcomes.T
        gains = np.cumsum(counted * bad.failures / 2 - (attempts - served))
        return int(np.argmax(np.append(0, gains)))

    @property
    def first_backlog(self) -> float:
        return self._quarters()[0]

    @property
    def grows(self) -> bool:
        return bool((np.diff(self._quarters()) > math.sqrt(len(self)) / 2).all())

    @property
    def drains(self) -> bool:
        quarters = self._quarters()
        return bool((np.diff(quarters) < 0).all() and quarters[3] < 0.8 * quarters[1])

    def _quarters(self) -> list[float]:
        parts = np.array_split(self.backlog, 4)
        return [float(part.sum()) / max(len(part), 1) for part in parts]


class Surges:
    """A surge is long enough to make every attempt fail, for as long as a client keeps trying."""

    def __init__(self, model: Model, rule: Labelled, seed: int) -> None:
        self._rule, self._seed = rule, seed + _STREAM
        # Retries without end would make a jam endless too. These are enough to overload it.
        most = int(np.clip(_HEIGHT / max(model.load, 1e-9), *_RETRIES))
        classes = [_with_at_most(c, most) for c in model.classes]
        self._model = attrs.evolve(model, classes=classes)
        self.cut_to = most if any(most_attempts(c) > most + 1 for c in model.classes) else None
        """The number to which any more retries are cut."""
        visits = math.fsum(job_rate(c) * bursts_of_a_job(c) * most_attempts(c) for c in classes)
        self._most_retries = visits / model.rate - 1
        self.most_jobs = max(int(_MOST_VISITS * model.rate / visits), 10 * _LEAST_SIZE)

        retried = [c for c in classes if is_retried(c)]
        can_serve = model.rate / max(model.load, 1e-9)
        usual_rate = min(model.rate, can_serve) if is_closed(model) else model.rate
        early_life = max(time_to_fail(c, _EARLY_ATTEMPTS) for c in retried)
        self.jobs_in_early_life = usual_rate * early_life
        self.jobs_in_a_life = usual_rate * max(map(time_to_fail, retried))
        """How many arrive while a client makes all its attempts."""

        self._rate = _HEIGHT * max(usual_rate, can_serve)
        clients = sum(c.population or 0 for c in classes)
        filling = _LEAST_SIZE + _HEIGHT * (model.servers + clients)
        to_fail = self._rate * max(time_to_fail(c, 1) for c in retried)
        wanted = filling + _LIVES * self._rate * early_life
        if model.limit and not all(c.timeout or c.patience for c in retried):
            wanted += _HEIGHT * model.limit
        self.size = int(min(wanted, self.most_jobs / 8))
        """The jobs of a surge."""
        self.is_strong_enough = self.size >= int(min(wanted, filling + to_fail))

    def calm(self, jobs: int, start: int = 0) -> Course:
        """Returns a run from empty. Each `start` has other jobs."""
        return self._course(self._run(self._rows(jobs, start), start), 0)

    def jammed(self, jobs: int) -> Course:
        """Returns what follows a surge, in a run that has the jobs of the first calm one."""
        rows, model = self._rows(jobs, 0), self._model
        arrival, codes = rows.columns["arrival"].copy(), rows.columns["class"]
        is_open = np.array([not c.population for c in model.classes])[codes]
        hurried = np.zeros(len(rows), bool)
        for code, job_class in enumerate(model.classes):
            if job_class.population:
                count = max(self.size * job_class.rate / model.rate, 2 * job_class.population)
                hurried[np.flatnonzero(codes == code)[: int(count)]] = True
        if hurried.any():
            rows = rows.with_columns(think=rows.columns["think"] * np.where(hurried, _HASTE, 1))
        share = math.fsum(job_rate(c) for c in model.classes if not c.population) / model.rate
        squeezed = np.flatnonzero(is_open)[: int(self.size * share)]
        if len(squeezed):  # they end when they would have, so that the later jobs keep their times
            end = arrival[squeezed[-1]]
            factor = min(self.size / self._rate / (end or 1), 1 / _HEIGHT)
            arrival[squeezed] = end - (end - arrival[squeezed]) * factor
            hurried[squeezed] = True
        run = self._run(rows.with_columns(arrival=arrival), 0)
        of_the_surge = np.flatnonzero(hurried[np.asarray(run.trace.id, np.intp) - 1])
        return self._course(run, min(of_the_surge.max(initial=0) + 1, len(run.trace) // 2))

    def _rows(self, jobs: int, start: int) -> Rows:
        if is_closed(self._model):
            return rows_for(self._model, jobs, self._seed + start)
        return Arrivals(self._model, self._seed + start).rows_between(0, jobs)

    def _run(self, rows: Rows, start: int) -> Run:
        model = self._model
        trace, populations = (
            with_populations(model, rows) if is_closed(model) else (rows.trace(model), None)
        )
        with muted():
            return ReturningReplay(
                trace,
                self._rule,
                setup_of(model),
                seed=self._seed + start,
                populations=populations,
                expected_retries=int(min(self._most_retries, 2) * len(trace)) + 1,
            ).finish()

    def _course(self, run: Run, first: int) -> Course:
        """Leaves out the last jobs, which fare better since none comes after them."""
        rows = slice(first, len(run.trace) - len(run.trace) // 10)
        arrival = inner(run).ticks.clock.arrival
        over = np.searchsorted(np.sort(cleared(run)), arrival[rows], "right")
        came = np.searchsorted(arrival, arrival[rows], "right")
        return Course(outcomes_of(run, self._model, rows), came - over)


def _with_at_most(job_class: JobClass, retries: int) -> JobClass:
    if clients_of(job_class).most_retries <= retries:
        return job_class
    return attrs.evolve(job_class, retries=retries)
