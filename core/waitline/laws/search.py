"""The search for an example that breaks a law."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import hypothesis
from hypothesis import strategies as st
from hypothesis.errors import Flaky, Unsatisfiable

from waitline.laws.breach import BreachError, ExemptError, PassedOverError

Example = TypeVar("Example")

_REMEMBERED = 200
_drawn: dict[tuple[str, int, int], list[Any]] = {}


def first_breach(
    examples: st.SearchStrategy[Example],
    shape: str,
    test: Callable[[Example], object],
    count: int,
    seed: int,
    shrinks: bool,
) -> BreachError | None:
    """The smallest breach in `count` examples. Strategies of one `shape` draw the same ones.

    Drawing an example costs as much as testing it, so those drawn before are tried first. Only if
    one fails or is passed over does Hypothesis take over, to shrink it or to replace it.
    """
    key = shape, count, seed
    if key not in _drawn:
        if len(_drawn) == _REMEMBERED:
            _drawn.clear()
        drawn: list[Example] = []
        _run(examples, drawn.append, count, seed, False)
        _drawn[key] = drawn
    breaches: list[BreachError] = []

    def attempt(example: Example) -> None:
        try:
            test(example)
        except BreachError as breach:
            breaches.append(breach)
        else:
            return
        raise _FoundError  # from one place, so that Hypothesis shrinks all breaches as one

    try:
        for example in _drawn[key]:
            attempt(example)
    except (_FoundError, PassedOverError):
        if shrinks or not breaches:
            with contextlib.suppress(_FoundError, Flaky):  # a rule that ignores its seed is flaky
                _run(examples, attempt, count, seed, shrinks)
    return min(reversed(breaches), key=size, default=None)


def size(breach: BreachError) -> int:
    return len(breach.schedules[0].case.trace) if breach.schedules else 0


def _run(
    examples: st.SearchStrategy[Example],
    use: Callable[[Example], None],
    count: int,
    seed: int,
    shrinks: bool,
) -> None:
    @hypothesis.seed(seed)
    @hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=count,
        phases=[hypothesis.Phase.generate] + [hypothesis.Phase.shrink] * shrinks,
        database=None,
        deadline=None,
        derandomize=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(examples)
    def each(example: Example) -> None:
        try:
            use(example)
        except PassedOverError:
            hypothesis.reject()

    try:
        each()
    except Unsatisfiable:
        raise ExemptError("it refuses the examples, or takes too many steps on them") from None


class _FoundError(Exception):
    pass
