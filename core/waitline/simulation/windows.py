"""Replays a model's endless stream of jobs, a window at a time."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from waitline.analysis.replay import Replay
from waitline.facade import inner
from waitline.model.model import Model, arriving, setup_of
from waitline.plugin.registry import Labelled
from waitline.results.run import Run
from waitline.simulation.carrying import Carrier, carrier_for
from waitline.simulation.memory import warm_up
from waitline.simulation.replaying import Returning, cleared
from waitline.trace.sampling import Arrivals

BLOCK = 2**18  # jobs
LONGEST_LEAD = 2**22
SHORTEST_LEAD = 2**11

_OVERLOADED = 2**19, 2**17  # the block, and the longest lead, of a queue that only grows
_IN_ONE_PIECE = 1_200_000  # up to so many jobs of such a queue are not cut into blocks


class Windows:
    """A window has a block of jobs to measure, a lead of jobs before it, and some after.

    The lead goes back to when the system was last empty, so the block fares as it would in one
    long replay. A system that is never empty gets a warm-up in place of that. The jobs after the
    block go on until all of it has left. A system is not empty while a job is away or backing off,
    or while it keeps an attempt that nobody waits for.

    Near a load of 1, a lead may have millions of jobs. On one server without shifts, and under
    some rules, those that are still there can stand in for it.
    """

    def __init__(
        self,
        model: Model,
        discipline: Labelled,
        seed: int,
        within: float | None,
        overloaded: bool,
        returning: Returning | None = None,
    ) -> None:
        # Once glibc has freed a block this large, it keeps the memory of one window for the next,
        # which saves a fifth of the time in page faults.
        np.empty(31 * 2**20, np.uint8)
        self.done = 0
        self.cut_short = False
        """Whether a lead was needed that is longer than the longest."""
        self._model, self._discipline, self._seed, self._within = model, discipline, seed, within
        self._arrivals = Arrivals(model, seed)
        self._start = self._carried = 0
        self._carrier: Carrier | None = None
        self._overloaded = overloaded
        self._returning = returning
        self._after = self._longest if self._overloaded else SHORTEST_LEAD
        some_are_patient = not all(c.patience for c in arriving(model).classes)
        conserving = discipline.discipline.traits.work_conserving
        self._empties = model.servers == 1 and some_are_patient and conserving and not model.limit
        self._empties = self._empties and not returning
        self._has_batches = any(c.batch for c in model.classes)

    @property
    def _block(self) -> int:
        return self._fitted(_OVERLOADED[0] if self._overloaded else BLOCK)

    @property
    def _longest(self) -> int:
        if self._overloaded:
            return self._fitted(_OVERLOADED[1])
        return self._fitted(LONGEST_LEAD // 8) if self._returning else LONGEST_LEAD

    def _fitted(self, jobs: int) -> int:
        return self._returning.fitted(jobs) if self._returning else jobs

    def until(self, stop: int, most_after: int) -> Iterator[tuple[Run, slice]]:
        """Yields each run and its block of rows, up to place `stop`. `done` follows the blocks."""
        while self.done < stop:
            run, rows = self._window(stop, min(most_after, self._longest))
            if run is None:
                self.cut_short |= self.done - self._start > self._longest
                self._start = max(self._start, self.done - self._longest)
                continue
            self.done += rows.stop - rows.start
            self._move_on(run, rows.stop)
            yield run, rows
            del run

    def _window(self, stop: int, most_after: int) -> tuple[Run | None, slice]:
        """Returns the next run and its block. There is no run if it had too many retries."""
        size = max(self._block, self.done - self._start)
        whole = self._overloaded and stop <= self._fitted(_IN_ONE_PIECE)
        end = stop if whole or stop - self.done < 1.25 * size else self.done + size
        first = self._start - self._carried
        rows = slice(self.done - first, end - first)
        is_longest = most_after == self._longest and not self._overloaded
        while True:
            run = self._replay(end + min(self._after, most_after))
            if run is None or cleared(run)[rows].max() <= inner(run).ticks.clock.arrival[-1]:
                return run, rows
            if self._after >= most_after:
                self.cut_short |= is_longest
                return run, rows
            self._after *= 4

    def _replay(self, stop: int) -> Run | None:
        model, seed = self._model, self._seed + (self.done << 64)
        trace = self._arrivals.between(self._start, stop)
        if self._returning:
            return self._returning.run(trace, seed)
        replay = Replay(trace, self._discipline, setup_of(model), seed=seed)
        # A block may end within a batch, and what is carried must not depend on the rest of that.
        can_carry = self._empties and not (self._overloaded or self._has_batches)
        self._carrier = carrier_for(replay) if can_carry else None
        return replay.finish(self._within)

    def _move_on(self, run: Run, cut: int) -> None:
        lead, arrivals = self._lead(run, cut), self._arrivals
        if self._carrier and lead > min(BLOCK, cut - self._carried):
            kept = self._carrier(run, cut, partial(arrivals.rows_of, self._start, self.done))
            self._start, self._carried, arrivals.carried = self.done, len(kept["arrival"]), [kept]
        else:
            self.cut_short |= lead > (LONGEST_LEAD if self._overloaded else self._longest)
            lead = min(lead, self._longest, cut - self._carried)
            self._start, self._carried, arrivals.carried = self.done - lead, 0, []

    def _lead(self, run: Run, cut: int) -> int:
        """Returns how many of the first `cut` jobs of a window the next window needs."""
        arrival, departure = inner(run).ticks.clock.arrival, cleared(run)
        lead = cut
        # Some lead is kept even so, for a scheduler that remembers an earlier busy period.
        for first in (max(cut - 8 * SHORTEST_LEAD, 0), 0):
            last = max(cut - SHORTEST_LEAD, first)
            gone = np.maximum.accumulate(departure[first:last])
            gone = np.maximum(gone, departure[:first].max(initial=0))
            empty = np.flatnonzero(gone < arrival[first + 1 : last + 1])
            if len(empty):
                lead = cut - (first + 1 + int(empty[-1]))
                break
        if not self._empties:
            oldest = cut - int(np.argmax(departure[:cut] >= arrival[cut - 1]))
            usual = warm_up(arriving(self._model))
            lead = min(lead, int(max(usual if usual < math.inf else BLOCK, 10 * oldest)))
        return lead
