"""A replay with returns that gives up on an example which takes too long."""

import contextlib
import itertools

from waitline.analysis.returns.replay import ReturningReplay
from waitline.laws.breach import PassedOverError
from waitline.laws.reach import Reach
from waitline.laws.schedule import Case
from waitline.plugin.registry import Labelled
from waitline.results.run import Engine, Run
from waitline.results.run_data import Step


class TooManyPassesError(PassedOverError):
    """A round has not ended within the passes that it was allowed."""


class BoundedReplay(ReturningReplay):
    def __init__(self, case: Case, rule: Labelled, engine: Engine, most_passes: int) -> None:
        super().__init__(
            case.trace,
            rule,
            case.setup,
            engine,
            case.seed,
            case.prior,
            populations=case.populations,
        )
        self._most_passes = most_passes
        self._keeps_steps = False
        self._reach: Reach | None = None
        self._steps: tuple[Step, ...] = ()

    def in_detail(self, reach: Reach | None) -> tuple[Run, tuple[Step, ...]]:
        """Returns the run and the steps of that very round. With a `reach`, those have sizes."""
        self._keeps_steps, self._reach = True, reach
        return self.finish(), self._steps

    def _run_to_the_end(self) -> None:
        if self.round.engine == "compiled":
            super()._run_to_the_end()
            return
        if self.round.expected_events > 2 * self._most_passes:
            raise TooManyPassesError
        if self._keeps_steps:
            steps = self.round.steps(sizes=bool(self._reach))
            with self._reach.watching() if self._reach else contextlib.nullcontext():
                self._steps = tuple(itertools.islice(steps, self._most_passes))
            has_ended = len(self._steps) < self._most_passes
        else:
            has_ended = self.round.ends_within(self._most_passes)
        if not has_ended:
            raise TooManyPassesError
