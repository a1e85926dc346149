"""A replay with returns that gives up on an example which takes too long."""

from waitline.analysis.returns.replay import ReturningReplay
from waitline.laws.breach import PassedOverError
from waitline.laws.schedule import Case
from waitline.plugin.registry import Labelled
from waitline.results.run import Engine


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

    def _run_to_the_end(self) -> None:
        if self.round.engine == "compiled":
            super()._run_to_the_end()
            return
        if self.round.expected_events > 2 * self._most_passes:
            raise TooManyPassesError
        if not self.round.ends_within(self._most_passes):
            raise TooManyPassesError
