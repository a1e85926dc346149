"""Finds out whether retries give a system two regimes, so that no one mean describes it.

The same jobs are replayed from empty, and with a surge at their start. If the second run does not
come back to the backlog of the first, and its jobs fare far worse, there are two. Nothing here
depends on the rule.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from waitline.analysis.returns.closed import is_closed, open_rate
from waitline.messages import Message, advice, argument, warning
from waitline.model.model import Model, profile_of
from waitline.model.timeline import varies
from waitline.plugin.registry import Labelled
from waitline.simulation.memory import memory
from waitline.simulation.returns import is_retried, most_attempts, piles_up
from waitline.simulation.surges import Regime, Surges

FAR_WORSE = 0.3  # failed attempts for each job
MEMORIES = 50  # how many times a regime must outlast the queue's own memory

_SAFE_LOAD = 0.5  # if every attempt that may be made is made
_FIRST_JOBS = 1_500, 8  # at least so many, and so many surges
_LAST_JOBS = 40_000, 30
_LIVES = 8  # how many times a run must outlast a client who fails
_SHORTEST_CALM = 1_000, 10  # jobs, and lives
_SHORTEST_CALM_BEFORE_COLLAPSE = 50, 1
_FRESH_STARTS = 4
_LINGERING = 5_000, 10  # jobs, and surges


@attrs.frozen
class Finding:
    """What a surge showed."""

    two_regimes: Message | None = None
    is_overloaded: bool = False
    """Whether retries make the queue grow without limit, even with no surge."""
    doubt: Message | None = None
    retries: float = 0.0
    """About how many each job makes."""


def regimes_of(model: Model, rule: Labelled, seed: int) -> Finding:
    if not any(map(is_retried, model.classes)):
        return Finding()
    heaviest = math.fsum(c.load * most_attempts(c) for c in model.classes if c.load)
    if heaviest < _SAFE_LOAD * model.capacity and not is_closed(model):
        return Finding()
    surges = Surges(model, rule, seed)
    in_a_period = model.rate * float(model.period or 0) if varies(model) else 0.0
    if not surges.is_strong_enough or 4 * in_a_period > surges.most_jobs:
        return Finding(doubt=_untested(rule))
    needed = max(_LIVES * surges.jobs_in_a_life, 4 * in_a_period)
    first = max(_FIRST_JOBS[0], _FIRST_JOBS[1] * surges.size, 4 * in_a_period)
    last = max(_LAST_JOBS[0], _LAST_JOBS[1] * surges.size, needed, MEMORIES * memory(model))
    for jobs in _lengths(first, min(last, surges.most_jobs)):
        trial = _Trial(model, surges, jobs)
        if trial.recovers or trial.has_one_regime:
            return Finding(doubt=trial.doubt_of_lingering(rule), retries=trial.retries)
    if trial.jammed.drains:
        return Finding(retries=trial.retries)
    if trial.is_never_calm:
        return Finding(is_overloaded=trial.calm.grows, retries=trial.retries)
    if needed > surges.most_jobs:
        return Finding(doubt=_untested(rule), retries=trial.retries)
    return Finding(two_regimes(model, rule.label, trial.good, trial.bad, trial.story()))


def _lengths(first: float, last: float) -> Iterator[int]:
    while 2 * first < last:
        yield int(first)
        first *= 5
    yield int(last)


class _Trial:
    """A run with a surge, and runs from empty that are as long."""

    def __init__(self, model: Model, surges: Surges, jobs: int) -> None:
        self._model, self._surges, self._jobs = model, surges, jobs
        self.jammed, self.calm = surges.jammed(jobs), surges.calm(jobs)
        self.bad = self.jammed.regime(len(self.jammed) // 2, len(self.jammed))
        self.retries = self.calm.retries
        self._collapses = piles_up(model) and self.bad.failures >= 1 and self.jammed.grows
        self._best, self._calm_for = self.calm, self.calm.calm_for(self.bad)
        # One run from empty may tip over early by bad luck.
        for start in range(1, _FRESH_STARTS):
            if self.recovers or self._calm_for >= self._shortest_calm:
                break
            other = surges.calm(min(jobs, 2 * self._shortest_calm + surges.size), start)
            if other.calm_for(self.bad) > self._calm_for:
                self._best, self._calm_for = other, other.calm_for(self.bad)

    @property
    def _shortest_calm(self) -> int:
        """The jobs that must fare well from empty, for that to be a regime and not just a start."""
        model = self._model
        jobs, lives = _SHORTEST_CALM_BEFORE_COLLAPSE if self._collapses else _SHORTEST_CALM
        filling = 0.0
        if model.load >= 1:  # then the queue takes a while to fill, with or without retries
            filling = 3 * self.jammed.first_backlog / max(1 - 1 / model.load, 1e-9)
        clients = sum(c.population or 0 for c in model.classes)
        return int(max(jobs, lives * self._surges.jobs_in_early_life, filling, 3 * clients))

    @property
    def good(self) -> Regime:
        return self._best.regime(0, max(self._calm_for, 1))

    @property
    def _usual_backlog(self) -> float:
        calm_for = self._calm_for if self.bad.failures >= FAR_WORSE else len(self._best)
        return float(np.median(self._best.backlog[: max(calm_for, 1)]))

    @property
    def recovers(self) -> bool:
        return self.bad.failures < FAR_WORSE or self._recovery() is not None

    def _recovery(self) -> int | None:
        """Returns how many jobs came after the surge until the backlog was as usual, if it was."""
        places = np.flatnonzero(self.jammed.backlog <= self._usual_backlog)
        return int(places[0]) if len(places) else None

    @property
    def is_never_calm(self) -> bool:
        is_alike = self.bad.failures - self.good.failures < FAR_WORSE
        return self._calm_for < self._shortest_calm or is_alike

    @property
    def has_one_regime(self) -> bool:
        """Whether a longer trial could show nothing more."""
        is_long_enough = len(self.calm) > self._shortest_calm
        return self.is_never_calm and is_long_enough and not piles_up(self._model)

    def doubt_of_lingering(self, rule: Labelled) -> Message | None:
        """Returns a doubt if the jam ended late and by chance, and not by draining."""
        jobs = self._recovery() or 0
        if jobs < max(_LINGERING[0], _LINGERING[1] * self._surges.size, memory(self._model)):
            return None
        jam, usual = self.jammed.first(jobs), self.calm.regime(0, len(self.calm))
        regime = jam.regime(0, jobs)
        if jam.drains or regime.failures - usual.failures < FAR_WORSE:
            return None
        return warning(
            "slow-recovery",
            f"under {rule.label}, retries kept the station jammed for {jobs:,} jobs after a burst, "
            f"in which {regime.words()}. A run may have too few such spells, so the intervals may "
            "miss the truth; see whether a far longer run agrees",
        )

    def story(self) -> str:
        said = "A burst tips it into that, and "
        if self._collapses:
            said += "the queue then grows for ever"
        else:
            said += f"{len(self.jammed):,} jobs later it is still there"
        if self._calm_for < 0.8 * len(self._best):
            said += f"; one run from empty tipped by itself after {self._calm_for:,} jobs"
        if self._surges.cut_to:
            said += f" (for this trial, the retries were cut to {self._surges.cut_to})"
        return said


def two_regimes(model: Model, label: str, good: Regime, bad: Regime, story: str) -> Message:
    """Returns why a rule gets no figures, and what to do."""
    to_see = "replay a trace that has a burst"
    if open_rate(model) and all(c.poisson or profile_of(c) for c in model.classes):
        to_see += "" if model.period else f", or give {advice('until')} for runs from empty"
    limit = f"a lower {argument('limit')}" if model.limit else f"a {argument('limit')}"
    return warning(
        "two-regimes",
        f"under {label} the system has two regimes, so no steady mean describes it. In one, "
        f"{good.words()}. In the other, {bad.words()}. {story}. To see it happen, {to_see}. To "
        f"prevent it, try fewer {argument('retries')}, {limit}, or another discipline",
    )


def _untested(rule: Labelled) -> Message:
    return warning(
        "regimes-untested",
        f"it would take too many jobs to test whether retries keep the station jammed after a "
        f"burst under {rule.label}, so these figures may be those of one regime of two; replay a "
        "trace that has a burst",
    )
