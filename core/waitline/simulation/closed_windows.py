"""Replays a model with closed classes, a window at a time."""

import math
from collections.abc import Iterator

import numpy as np

from waitline.analysis.returns.closed import closed_rows, open_rate, with_populations
from waitline.errors import InputError
from waitline.facade import inner
from waitline.messages import argument
from waitline.model.model import Model, arriving, job_rate
from waitline.results.run import Run
from waitline.simulation.memory import population_of, warm_up
from waitline.simulation.replaying import Returning, cleared
from waitline.simulation.windows import BLOCK, LONGEST_LEAD, SHORTEST_LEAD
from waitline.trace.sampled_rows import Rows
from waitline.trace.sampling import Arrivals
from waitline.types import Floats

_FEWEST_AFTER = 300  # jobs
_LONGEST = LONGEST_LEAD // 4
_FIRST_SLACK = 1.05


class ClosedWindows:
    """Each window begins with all clients thinking, a warm-up before the last measured arrival.

    Its block is the jobs that arrive after that one, so time runs on, and open classes and shifts
    go on where they were. The closed classes have fresh jobs in each window. Those depend on how
    many were measured and not on the rule, so the rules of a comparison stay in step.
    """

    def __init__(self, model: Model, returning: Returning, seed: int) -> None:
        self.done = 0
        self.cut_short = False
        """Whether a lead was needed that is longer than the longest."""
        self._model, self._returning, self._seed = model, returning, seed
        self._open = Arrivals(model, seed, skips_closed=True) if open_rate(model) else None
        self._rates = _likely_rates(model)
        self._after = SHORTEST_LEAD
        self._start = 0.0  # the time at which the window begins
        self._latest = -math.inf  # the last arrival that was measured
        self._first_open = 0  # the place of the window's first open job, in their stream
        self._open_times: Floats = np.empty(0)

    def until(self, stop: int, most_after: int) -> Iterator[tuple[Run, slice]]:
        """Yields each run and its block of rows, up to place `stop`. `done` follows the blocks."""
        while self.done < stop:
            run, rows = self._window(stop - self.done, max(most_after, _FEWEST_AFTER))
            self.done += rows.stop - rows.start
            self._move_on(float(run.trace.arrival[rows.stop - 1]))
            yield run, rows
            del run

    def _window(self, left: int, most_after: int) -> tuple[Run, slice]:
        slack = _FIRST_SLACK
        while True:
            block = max(self._returning.fitted(BLOCK), self._lead())
            size = left if left < 1.25 * block else block
            longest = min(most_after, self._returning.fitted(_LONGEST))
            after = min(self._after, longest)
            run = self._replay(size + after, slack)
            if run is None:
                continue
            first = int(np.searchsorted(run.trace.arrival, self._latest, "right"))
            rows = slice(first, first + size)
            if len(run.trace) < rows.stop + after:
                slack *= slack
            elif after == longest or cleared(run)[rows].max() <= inner(run).ticks.clock.arrival[-1]:
                return run, rows
            else:
                self._after *= 4

    def _replay(self, jobs: int, slack: float) -> Run | None:
        """Returns a run that is likely to have so many jobs after the last that was measured."""
        model, seed = self._model, self._seed + (self.done << 64)
        time = slack * (max(self._latest - self._start, 0) + jobs / self._rates.sum())
        counts = [
            _enough(rate * time) + c.population if c.population else 0
            for c, rate in zip(model.classes, self._rates, strict=True)
        ]
        parts = [closed_rows(model, counts, seed, self._start)]
        if self._open:
            stop = self._first_open + _enough(open_rate(model) * time)
            parts.append(self._open.rows_between(self._first_open, stop))
            self._open_times = parts[-1].columns["arrival"]
        trace, populations = with_populations(model, Rows.joined(parts))
        run = self._returning.run(trace, seed, populations)
        if run is not None:
            self._learn_rates(run)
        return run

    def _learn_rates(self, run: Run) -> None:
        arrival, codes = run.trace.arrival, inner(run.trace).classes.codes
        is_closed = np.array([bool(c.population) for c in self._model.classes])
        at_the_end = np.count_nonzero(is_closed[codes[arrival == arrival[-1]]])
        if at_the_end > population_of(self._model) + _FEWEST_AFTER / 2:
            raise InputError(
                "a client whose job is turned away at once sends the next at that very instant, "
                f"without end; give a {argument('think')} above 0"
            )
        span = arrival[-1] - self._start
        if span > 0:
            sent = np.bincount(codes, minlength=len(is_closed))
            self._rates = np.where(is_closed, np.maximum(sent, 1) / span, self._rates)

    def _lead(self) -> int:
        usual = warm_up(arriving(self._model))
        return int(min(usual if usual < math.inf else BLOCK, self._returning.fitted(_LONGEST)))

    def _move_on(self, latest: float) -> None:
        is_later_window = self._latest > -math.inf
        self.cut_short |= is_later_window and self._lead() == self._returning.fitted(_LONGEST)
        self._latest = latest
        self._start = max(latest - self._lead() / self._rates.sum(), self._start)
        self._first_open += int(np.searchsorted(self._open_times, self._start))


def _enough(expected: float) -> int:
    return math.ceil(expected + 5 * math.sqrt(expected)) + 16


def _likely_rates(model: Model) -> Floats:
    """Returns each class's rate, with the closed ones slowed to what the servers can do."""
    closed = math.fsum(c.load for c in model.classes if c.population) / model.capacity
    left = max(1 - (model.load - closed), 0.05)
    slowing = min(left / closed, 1) if closed else 1
    return np.array([job_rate(c) * (slowing if c.population else 1) for c in model.classes])
