"""A discipline under test, and the search for an example that it fails."""

import contextlib
import enum
import functools
import itertools
from collections.abc import Callable
from typing import TypeVar

import attrs
import numpy as np
from hypothesis import strategies as st

from waitline.analysis.replay import Replay
from waitline.data.classes import Classes
from waitline.data.run import Engine
from waitline.data.run_data import Step
from waitline.data.station_setup import StationSetup
from waitline.data.trace import Trace
from waitline.errors import ColumnError, InputError, OrderError, PluginError
from waitline.laws.breach import BreachError, PassedOverError
from waitline.laws.schedule import Case, Schedule
from waitline.laws.search import first_breach, size
from waitline.laws.strategies import stations, traces
from waitline.plugin.discipline import Discipline
from waitline.plugin.registry import resolve
from waitline.types import Options

T = TypeVar("T")

_MOST_JOBS = 10
_REMEMBERED = 1000
_CROWD = 100  # jobs of each class
_MOST_STEPS = 400  # an example that takes more is passed over
_EQUAL_SERVERS = [StationSetup(servers) for servers in (1, 2, 2, 3)]
_WITH_SPEEDS = [StationSetup(speeds=speeds) for speeds in [(1, 0.25), (2, 1, 0.5)]]


class _Stage(enum.IntEnum):
    """The stations of a search. Queues form sooner on one server, and are the easier to read."""

    ONE = 0
    MANY = 1
    FEATURED = 2


class Subject:
    def __init__(self, discipline: str | Discipline, examples: int, seed: int) -> None:
        self._rule = resolve(discipline)
        self.label, self.discipline = self._rule
        self.examples = examples
        self.seed = seed
        self.shrinks = True
        self._seen: dict[str, Schedule] = {}
        self._stage, self._most_jobs = _Stage.MANY, _MOST_JOBS
        self.fails_with: set[str] = set()
        """The features of a station with which it raised an error."""
        self.observed: dict[str, bool] = {}
        """For each trait that has been looked for, whether it has the value that binds it."""
        self.columns = dict(self.discipline.example_columns)
        """With the values of each; none for one that was found to be needed."""
        self.classes = tuple(map(str, self.columns.pop("class", (1, 2, 3))))
        self._learn_needs()

    def replay(self, case: Case, engine: Engine = "exact") -> Replay:
        return Replay(case.trace, self._rule, case.setup, engine, case.seed, case.prior)

    def schedule(self, case: Case) -> Schedule:
        """As `replayed`, but once only: many laws look at the same examples."""
        if case.prior is not case.trace:
            return self.replayed(case)
        key = case.contents()
        if key not in self._seen:
            if len(self._seen) == _REMEMBERED:
                self._seen.clear()
            self._seen[key] = self.replayed(case)
        return self._seen[key]

    def replayed(self, case: Case) -> Schedule:
        """Replay an example exactly. One that the discipline refuses as input is passed over."""
        steps: list[Step] = []
        try:
            replay = self.replay(case)
            steps.extend(itertools.islice(replay.steps(), _MOST_STEPS))
            if len(steps) == _MOST_STEPS:
                raise PassedOverError
            return Schedule(case, tuple(steps), replay.finish())
        except PluginError as error:
            if features := case.features:  # it need not cope, so long as it gives no schedule
                self.fails_with.update(features if len(features) == 1 else ())
                raise PassedOverError from None
            raise BreachError(str(error), schedules=(Schedule(case, tuple(steps), None),)) from None
        except InputError:
            raise PassedOverError from None

    def cases(self, *, general: bool, equal_sizes: bool = False) -> st.SearchStrategy[Case]:
        """Examples on one server with no patience; if `general`, those of `search_everywhere`."""

        @st.composite
        def case(draw: st.DrawFn, general: bool, equal_sizes: bool) -> Case:
            jobs = traces(
                max_jobs=self._most_jobs,
                classes=self.classes,
                columns=self.columns,
                patience=general and draw(st.booleans()),
                equal_sizes=equal_sizes,
            )
            if self._stage is _Stage.FEATURED:
                jobs_and_station = draw(stations(draw(jobs), self.takes_widths))
                return Case(*jobs_and_station, draw(st.integers(0, 9)))
            setups = self._setups if general and self._stage else [StationSetup()]
            return Case(draw(jobs), draw(st.sampled_from(setups)), draw(st.integers(0, 9)))

        return case(general, equal_sizes)

    def search(
        self, examples: st.SearchStrategy[T], test: Callable[[T], object], effort: float = 1
    ) -> None:
        """Run `test` on `examples`, and raise the smallest breach that it finds."""
        for stage in (_Stage.ONE, _Stage.MANY):
            self._search_stage(stage, examples, test, effort / 2)

    def search_everywhere(
        self, examples: st.SearchStrategy[T], test: Callable[[T], object], effort: float = 1
    ) -> None:
        self.search(examples, test, effort)
        self.search_featured(examples, test, effort / 2)

    def search_featured(
        self, examples: st.SearchStrategy[T], test: Callable[[T], object], effort: float = 1
    ) -> None:
        """The same with limits, shifts and widths."""

        def attempt(example: T) -> None:
            with contextlib.suppress(PassedOverError):
                test(example)

        self._search_stage(_Stage.FEATURED, examples, attempt, effort)

    def _search_stage(
        self,
        stage: _Stage,
        examples: st.SearchStrategy[T],
        test: Callable[[T], object],
        effort: float,
    ) -> None:
        self._stage, self._most_jobs = stage, _MOST_JOBS
        if breach := self._search(examples, test, effort):
            # Shrinking can stall where two things must change at once.
            for most_jobs in range(2, size(breach) if self.shrinks else 0):
                self._most_jobs = most_jobs
                if smaller := self._search(examples, test, effort):
                    raise smaller
            raise breach

    def _search(
        self, examples: st.SearchStrategy[T], test: Callable[[T], object], effort: float
    ) -> BreachError | None:
        count = max(round(self.examples * effort), 1)
        shape = [examples, self.classes, self.columns, self._setups, self._most_jobs]
        shape += (self.takes_widths,) if self._stage is _Stage.FEATURED else ()
        seed = 2 * self.seed + self._stage % 2
        return first_breach(examples, repr(shape), test, count, seed, self.shrinks)

    def require_an_end(self) -> None:
        """Examples that take many steps are passed over, and all are short. So try one crowd."""
        case = self._plain_case(_CROWD)
        try:
            self.replay(case, "interpreted").finish()
        except PluginError as error:
            raise BreachError(str(error), schedules=(Schedule(case, (), None),)) from None

    @functools.cached_property
    def compiles(self) -> bool:
        return self.replay(self._plain_case(), "compiled").engine == "compiled"

    @functools.cached_property
    def _setups(self) -> list[StationSetup]:
        """The stations to try. Some have servers of different speeds, unless it refuses those."""
        try:
            case = attrs.evolve(self._plain_case(), setup=_WITH_SPEEDS[0])
            self.replay(case, "interpreted").finish()
        except InputError:
            return _EQUAL_SERVERS
        except PluginError:
            pass  # for the laws to report
        return [*_EQUAL_SERVERS, *_WITH_SPEEDS]

    @functools.cached_property
    def takes_widths(self) -> bool:
        case = self._plain_case()
        case = Case(case.altered(width=[2] * len(case.trace)).trace, StationSetup(2))
        try:
            self.replay(case, "interpreted").finish()
        except InputError:
            return False
        except PluginError:
            self.fails_with.add("widths")
            return False
        return True

    def _plain_case(self, rounds: int = 1) -> Case:
        count = rounds * len(self.classes)
        columns = {name: [(*values, count + 1)[0]] * count for name, values in self.columns.items()}
        own: Options = {name: columns.pop(name, None) for name in ("deadline", "estimate")}
        classes = Classes(self.classes, np.arange(count, dtype=np.int32) % len(self.classes), True)
        return Case(Trace(range(count), [3] * count, classes, columns=columns, **own))

    def _learn_needs(self) -> None:
        """Find the columns and the classes that its traces must have, from how it refuses some."""
        while True:
            try:
                self.replay(self._plain_case())
            except PluginError:
                pass  # for the laws to report
            except InputError as error:
                cause = error.__cause__
                if isinstance(cause, ColumnError) and cause.column not in self.columns:
                    self.columns[cause.column] = ()
                elif isinstance(cause, OrderError) and set(self.classes) - set(cause.order):
                    self.classes = cause.order
                elif len(self.classes) > 1:
                    self.classes = self.classes[:-1]
                else:
                    raise
                continue
            return
