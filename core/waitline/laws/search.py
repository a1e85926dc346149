"""The search for an example that breaks a law."""

import enum
import itertools
import math
import weakref
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from hypothesis import strategies as st

from waitline.laws.breach import BreachError, ExemptError, PassedOverError
from waitline.laws.editable_case import EditableCase
from waitline.laws.reach import TooSlow
from waitline.laws.returning import with_returns
from waitline.laws.schedule import Case
from waitline.laws.shrink import shrink, shrink_model
from waitline.laws.steering import steered
from waitline.laws.strategies import cases, for_each
from waitline.laws.subject import Subject
from waitline.model.clients import clients_in
from waitline.model.model import Model
from waitline.model.station_setup import StationSetup

T = TypeVar("T")

A_FEW = 1 / 3
"""The share of the examples with returns for a law that must replay each of them again."""

_MOST_KEPT = 200
_SECONDS_A_MODEL = 4
_EXAMPLES_A_RETURN = 7  # of so many small examples, one is given returns
_drawn: dict[tuple[str, int, int], list[Any]] = {}
_crowds: "weakref.WeakKeyDictionary[Subject, list[Case]]" = weakref.WeakKeyDictionary()
_with_returns: "weakref.WeakKeyDictionary[Subject, list[Case]]" = weakref.WeakKeyDictionary()


class Scope(enum.Enum):
    """The stations at which a law is tested."""

    ONE_SERVER = "one-server"
    SERVERS = "servers"
    """Equal servers. Like one server, they are plain and their jobs never abandon."""
    UNFEATURED = "unfeatured"
    FEATURED = "featured"
    """A station with a limit, shifts or widths."""
    ANY = "any-station"

    def fitted(self, case: Case) -> Case | None:
        """Returns the same jobs at a station in this scope, or None if they are of no use there."""
        if self is Scope.ANY:
            return case
        if self in (Scope.FEATURED, Scope.UNFEATURED) or case.features:
            return case if bool(case.features) is (self is Scope.FEATURED) else None
        servers = 1 if self is Scope.ONE_SERVER else case.setup.servers
        if case.setup.servers == servers and not case.setup.speeds and case.trace.patience is None:
            return case
        if case.returns:
            return None
        return EditableCase.of(case).without("patience").at(servers=servers, speeds=None).case()


def drawn(examples: st.SearchStrategy[T], shape: object, count: int, seed: int) -> list[T]:
    """Returns `count` examples.

    Drawing an example costs as much as testing it, so those of one `shape` are drawn once.
    """
    key = repr(shape), count, seed
    if key not in _drawn:
        if len(_drawn) == _MOST_KEPT:
            _drawn.clear()
        found: list[T] = []
        for_each(examples, found.append, count, seed)
        _drawn[key] = found
    return _drawn[key]


def search(
    subject: Subject,
    test: Callable[[Case], object],
    scope: Scope = Scope.ANY,
    rounds: int = 1,
    returns: float = 1,
) -> None:
    """Run `test` on the examples, and raise the smallest breach that it finds.

    It takes this share of the examples with `returns`. They come last, so that a fault is shown
    without any if it can be.
    """

    def fitting(case: Case) -> None:
        fitted = scope.fitted(case)
        if not fitted or (case.returns and not returns):
            raise PassedOverError
        test(fitted)

    examples = _examples(subject, scope, rounds, spared=returns > 0 and rounds == 1)
    tested = search_among(subject, itertools.chain(examples, _returning(subject, returns)), fitting)
    if not tested and scope is not Scope.FEATURED:
        raise ExemptError("it refuses the examples, or takes too many steps on them")


def search_returning(subject: Subject, test: Callable[[Case], None], share: float = 1) -> bool:
    """Runs `test` on just the examples with returns. Returns whether any was of use."""

    def with_any(case: Case) -> None:
        if not case.returns:
            raise PassedOverError
        test(case)

    examples = [*subject.remembered, *subject.sampled, *_returning(subject, share)]
    return search_among(subject, examples, with_any)


def search_among(subject: Subject, cases: Iterable[Case], test: Callable[[Case], None]) -> bool:
    """Runs `test` on just these cases, as `search` does. Returns whether any was of use."""

    def smaller(case: Case, fails: Callable[[Case], bool]) -> None:
        shrink(EditableCase.of(case), lambda example: fails(example.case()), flattened)

    def flattened(example: EditableCase) -> list[EditableCase]:
        """Returns examples that give the scheduler the same visits, with fewer returns."""
        case = example.case()
        try:
            schedule = subject.schedule(case) if case.returns else None
        except (BreachError, PassedOverError):
            return []
        if not schedule:
            return []
        visits = EditableCase.of(schedule.visits)
        kept = {"timeout": None if case.clients.no_cancel else case.clients.timeout}
        timed = [visits.at(clients=clients_in(kept))] if case.comes_back else []
        return [visits, *timed, EditableCase.of(schedule.shown)]

    return _try(subject, cases, test, smaller)


def search_models(
    subject: Subject, models: Iterable[Model], test: Callable[[Model], object]
) -> bool:
    """Runs `test` on the subject's models and then on these, and raises the smallest breach.

    Returns whether any model was of use.
    """

    def watched(model: Model) -> None:
        try:
            with subject.reach.watching(math.inf if model in subject.models else _SECONDS_A_MODEL):
                test(model)
        except TooSlow:
            raise PassedOverError from None

    return _try(subject, itertools.chain(subject.models, models), watched, shrink_model)


def _try(
    subject: Subject,
    examples: Iterable[Any],
    test: Callable[[Any], None],
    smaller: Callable[[Any, Callable[[Any], bool]], None],
) -> bool:
    breaches: list[BreachError] = []
    passes = 0

    def fails(example: Any) -> bool:
        nonlocal passes
        try:
            test(example)
        except PassedOverError:
            return False
        except BreachError as breach:
            breach.example = example
            breaches.append(breach)
            return True
        passes += 1
        return False

    for example in examples:
        if fails(example):
            if subject.shrinks:
                with subject.hurried():
                    smaller(example, fails)
            raise breaches[-1]
    return passes > 0


def _examples(subject: Subject, scope: Scope, rounds: int, spared: bool) -> Iterator[Case]:
    """Yields the examples in which jobs come once. Those that get returns may be `spared`.

    Queues form sooner on one server, and are the easier to read, so those come first.
    """
    yield from subject.remembered
    plain_setups = subject.setups
    stages = [] if scope is Scope.FEATURED else [plain_setups[:1], plain_setups]
    if scope in (Scope.FEATURED, Scope.ANY):
        stages.append([])  # with no setups, `cases` makes stations that have features
    for turn in range(rounds):
        for setups in stages:
            small = _small(subject, setups, turn)
            left_out = _spent(small) if spared else []
            yield from (case for case in small if case not in left_out)
        if turn == 0:
            yield from subject.sampled
            if subject not in _crowds:
                _crowds[subject] = steered(subject)
            yield from _crowds[subject]


def _small(subject: Subject, setups: list[StationSetup], turn: int) -> list[Case]:
    shape = subject.classes, subject.columns, setups, not setups and subject.takes_widths
    seed = 64 * subject.seed + 2 * turn + (len(setups) > 1)
    return drawn(cases(*shape), shape, math.ceil(subject.examples / 2), seed)


def _spent(small: list[Case]) -> list[Case]:
    """Returns the examples that are given returns. They are the same for every law."""
    long_enough = [case for case in small if len(case.trace) > 3]
    count = len(small) // _EXAMPLES_A_RETURN
    return long_enough[:: max(len(long_enough) // count, 1)][:count] if count else []


def _returning(subject: Subject, share: float) -> list[Case]:
    """Returns a share of the examples with returns, of which even the shortest search has three."""
    if subject not in _with_returns:
        stages = [_small(subject, s, 0) for s in (subject.setups[:1], subject.setups, [])]
        in_turn = itertools.chain(*itertools.zip_longest(*map(_spent, stages)))
        spent = [case for case in in_turn if case]
        if len(spent) < 3:  # two are on one server, which is all that some rules take
            spent = [max(stages[i], key=lambda case: len(case.trace)) for i in (2, 0, 0)]
        _with_returns[subject] = list(with_returns(spent, subject.seed))
    return _with_returns[subject][: math.ceil(share * len(_with_returns[subject]))]
