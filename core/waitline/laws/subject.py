"""A discipline under test, and its replays of examples."""

import contextlib
import functools
import math
import time
from collections.abc import Iterator, Sequence

import attrs

from waitline.analysis.predict import means_of
from waitline.analysis.replay import Replay
from waitline.analysis.returns.closed import closed_sample, is_closed
from waitline.analysis.returns.plan import Populations
from waitline.api.read import sample
from waitline.errors import InputError, NoFormulaError, PluginError
from waitline.laws.bounded import BoundedReplay
from waitline.laws.breach import BreachError, PassedOverError
from waitline.laws.editable_case import EditableCase
from waitline.laws.needs import ExampleNeeds
from waitline.laws.reach import Reach, Watch
from waitline.laws.schedule import Case, Schedule
from waitline.model.model import Model, setup_of
from waitline.model.station_setup import StationSetup
from waitline.plugin.discipline import Means
from waitline.plugin.registry import Labelled
from waitline.results.run import Engine
from waitline.results.run_data import Step
from waitline.time.exact import meant
from waitline.types import Time

_MOST_KEPT = 1000
_LONG_LINE = 100  # jobs of each class
_STALLED = 200  # passes at one instant, with no job coming or going
_CALLS, _CALLS_A_PAIR = 120_000, 60  # an example that takes more effort is passed over
_SHORT_WAIT = 0.3  # seconds
_EQUAL_SERVERS = [StationSetup(servers) for servers in (1, 2, 2, 3)]
_WITH_SPEEDS = [StationSetup(speeds=speeds) for speeds in [(1, 0.25), (2, 1, 0.5)]]


def most_steps(case: Case) -> int:
    """Returns how many steps an example may take before it is passed over."""
    return 350 + (15 if case.comes_back else 5) * len(case.trace)


def _sampled(model: Model, jobs: int, seed: int) -> Case:
    """Returns an example from a model. Every class has the clients of the first that has any."""
    if is_closed(model):
        trace, drawn = closed_sample(model, jobs, seed)
        populations = Populations(drawn.clients, [meant(float(time)) for time in drawn.think])
    else:
        trace, populations = sample(model, jobs, seed=seed), None
    setup = setup_of(model)
    setup = attrs.evolve(setup, clients=tuple((None, of) for _, of in setup.clients[:1]))
    return EditableCase.of(Case(trace, setup, 0, len(trace), populations=populations)).case()


class Subject:
    def __init__(
        self,
        rule: Labelled,
        examples: int,
        seed: int,
        same_as: Labelled | None = None,
        model: Model | None = None,
    ) -> None:
        self.rule = rule
        self.label, self.discipline = rule
        self.examples = examples
        self.seed = seed
        self.same_as = same_as
        self.own_model = model
        self.models = [model] if model else []
        """The models to try first: the author's, and any that once broke a law."""
        self.remembered: list[Case] = []
        self.shrinks = True
        self.fails_with: set[str] = set()
        """The features of an example with which it raised an error."""
        self.observed: dict[str, bool] = {}
        """For each trait that has been looked for, whether it has the value that binds it."""
        self.refusals: list[str] = []
        """Why its predictor gave no answer."""
        self.reach = Reach(self.discipline)
        self._rules = [rule, same_as] if same_as else [rule]
        self._needs = ExampleNeeds.of(self._rules)
        self.classes, self.columns = self._needs.classes, self._needs.columns
        self._schedules: dict[str, Schedule | None] = {}
        self._means: dict[Model, list[Means]] = {}
        self._seconds = 0.0  # that its predictions have taken
        self._hurried = False

    @contextlib.contextmanager
    def hurried(self) -> Iterator[None]:
        """Gives a rule that was seen to be stuck less time to prove it, during the block."""
        self._hurried = True
        try:
            yield
        finally:
            self._hurried = False

    def replay(self, case: Case, engine: Engine = "exact", rule: Labelled | None = None) -> Replay:
        replay = Replay(case.trace, rule or self.rule, case.setup, engine, case.seed, case.prior)
        if not rule:
            self.reach.include(replay.loop.scheduler)
        if self._hurried:
            replay.limit_time(_SHORT_WAIT)
        return replay

    def returning(
        self, case: Case, engine: Engine = "exact", rule: Labelled | None = None, slack: int = 1
    ) -> BoundedReplay:
        """Returns a replay of an example with returns, which may take `slack` times the steps."""
        replay = BoundedReplay(case, rule or self.rule, engine, slack * most_steps(case))
        if self._hurried:
            replay.limit_time(_SHORT_WAIT)
        return replay

    @property
    def remembers(self) -> bool:
        """Returns whether the rule's code asks which visit another continues."""
        return "continues" in self.reach.names

    def schedule(self, case: Case) -> Schedule:
        """Returns the exact replay of an example, in full detail.

        It is kept, since many laws look at the same examples.
        """
        if case.contents not in self._schedules:
            if len(self._schedules) == _MOST_KEPT:
                self._schedules.clear()
            found = None
            with contextlib.suppress(PassedOverError):
                found = self._watched(case)
            self._schedules[case.contents] = found
        schedule = self._schedules[case.contents]
        if not schedule:
            raise PassedOverError
        return schedule if schedule.case is case else attrs.evolve(schedule, case=case)

    def replayed(
        self, case: Case, until: Time = math.inf, rule: Labelled | None = None
    ) -> Schedule:
        """Replay an example exactly. One that the discipline refuses as input is passed over."""
        if case.returns:
            return self._with_returns(case, rule, None)
        return self._replayed(case, until, rule, None)

    def _watched(self, case: Case) -> Schedule:
        if case.returns:
            return self._with_returns(case, None, self.reach)
        with self.reach.watching() as watch:
            return self._replayed(case, math.inf, None, watch)

    def _with_returns(self, case: Case, rule: Labelled | None, reach: Reach | None) -> Schedule:
        """Replays it to its end, since only that shows which round stands."""
        try:
            run, steps = self.returning(case, rule=rule).in_detail(reach)
        except PluginError as error:
            if rule or self.excuses(case):
                raise PassedOverError from None
            raise BreachError(str(error), schedules=(Schedule(case, (), None),)) from None
        except InputError:
            raise PassedOverError from None
        return Schedule(case, steps, run)

    def excuses(self, case: Case) -> bool:
        """Returns whether the rule may raise an error on an example with returns, and notes it."""
        if self.remembers and not case.populations and not self.unhandled(case):
            return False
        if not self.fails_with.intersection(case.features):
            self.fails_with.add(case.returns)
        return True

    def _replayed(
        self, case: Case, until: Time, rule: Labelled | None, watch: Watch | None
    ) -> Schedule:
        steps: list[Step] = []
        branch_times: dict[int, Time] = {}
        try:
            replay, most = self.replay(case, rule=rule), most_steps(case)
            if watch and replay.expected_events > 2 * most:
                raise PassedOverError
            effort = (watch.calls if watch else 0) + _CALLS + _CALLS_A_PAIR * len(case.trace) ** 2
            for step in replay.steps(sizes=bool(watch)):
                steps.append(step)
                branch_times.setdefault(len(watch.branches) if watch else 0, step.time)
                if step.time >= until:
                    return Schedule(case, tuple(steps), None)
                if watch and watch.calls > effort and step.time > steps[-_STALLED // 10 :][0].time:
                    raise PassedOverError
                if len(steps) == most:
                    self._pass_over(replay, steps[-_STALLED:], case)
            return Schedule(case, tuple(steps), replay.finish(), list(branch_times.values()))
        except PluginError as error:
            # It need not cope, so long as it gives no schedule.
            features = self.unhandled(case)
            if len(features) == 1 and not rule:
                self.fails_with.update(features)
            if features or rule:
                raise PassedOverError from None
            raise BreachError(str(error), schedules=(Schedule(case, tuple(steps), None),)) from None
        except InputError:
            raise PassedOverError from None

    def unhandled(self, case: Case) -> list[str]:
        """Returns the example's features, unless the scheduler's code is meant for them."""
        signs = {"widths": "fits", "shifts": "excess"}
        meant = all(signs.get(feature) in self.reach.names for feature in case.features)
        return [] if meant else case.features

    def _pass_over(self, replay: Replay, last: Sequence[Step], case: Case) -> None:
        """Gives up on a replay that has taken too many steps.

        If time stands still, the loop's own guard decides.
        """
        moves = any(step.arrived or step.completed or step.abandoned or step.lost for step in last)
        if last[0].time == last[-1].time and not moves and not case.features:
            if self._hurried:
                raise PluginError(f"discipline {self.label!r} never lets time advance")
            replay.finish()
        raise PassedOverError

    def means(self, model: Model, rough: bool = False) -> list[Means]:
        """Returns what the rule predicts for each class.

        The model is passed over if the rule refuses it, or approximates when `rough` is false.
        """
        if model not in self._means:
            began, self._means[model] = time.process_time(), []
            try:
                self._means[model] = means_of(model, *self.rule)
            except PluginError as error:
                del self._means[model]
                raise BreachError(str(error), model=model) from None
            except (NoFormulaError, InputError) as error:
                self.refusals.append(str(error))
            finally:
                self._seconds += time.process_time() - began
        found = self._means[model]
        is_approximate = any(means.approximation for means in found)
        if not found or (is_approximate and not rough):
            raise PassedOverError
        return found

    def has_time_for(self, model: Model) -> bool:
        """Returns whether to ask about this model, since a slow formula is asked about fewer."""
        return model in self._means or self._seconds < self.examples / 15

    def long_line(self) -> Case:
        return self._needs.plain_case(_LONG_LINE)

    @functools.cached_property
    def sampled(self) -> list[Case]:
        """Returns examples from the author's model."""
        model = self.own_model
        if not model:
            return []
        lengths = [10, 30, 10, 60][: math.ceil(self.examples / 10)]
        return [_sampled(model, jobs, 4 * self.seed + i) for i, jobs in enumerate(lengths)]

    @functools.cached_property
    def many_classes(self) -> tuple[str, ...]:
        names, fails = self._needs.most_classes(self._rules)
        if fails:
            self.fails_with.add(f"more than {len(names)} classes")
        return names

    @functools.cached_property
    def plain_replay(self) -> Replay:
        """Returns a replay that has not begun, to show which scheduler the rule has."""
        return self.replay(self._needs.plain_case(), "compiled")

    @functools.cached_property
    def setups(self) -> list[StationSetup]:
        """Returns the stations to try.

        Some have servers of different speeds, unless it refuses those.
        """
        case = attrs.evolve(self._needs.plain_case(), setup=_WITH_SPEEDS[0])
        refused = isinstance(self._error_on(case), InputError)
        return _EQUAL_SERVERS if refused else [*_EQUAL_SERVERS, *_WITH_SPEEDS]

    @functools.cached_property
    def takes_widths(self) -> bool:
        case = self._needs.plain_case()
        wide = case.altered(width=[2] * len(case.trace)).trace
        error = self._error_on(Case(wide, StationSetup(2)))
        if isinstance(error, PluginError):
            self.fails_with.add("widths")
        return error is None

    def _error_on(self, case: Case) -> Exception | None:
        try:
            self.replay(case, "interpreted").finish()
        except (InputError, PluginError) as error:
            return error
        return None
