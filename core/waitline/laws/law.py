"""What a law is, and what checking one yields."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import attrs

from waitline.data.model import Model
from waitline.laws.schedule import Schedule

if TYPE_CHECKING:
    from waitline.laws.subject import Subject


@attrs.define(eq=False, auto_exc=False)
class BreachError(Exception):
    """The evidence that a law is broken."""

    what: str
    """What went wrong; or, with the two numbers, what they measure."""
    found: Any = None
    expected: Any = None
    schedules: tuple[Schedule, ...] = ()
    model: Model | None = None
    cure: str = ""


class ExemptError(Exception):
    """A law does not bind this discipline. The message says why."""


@attrs.frozen
class Law:
    name: str
    statement: str
    _test: "Callable[[Subject], None]" = attrs.field(repr=False)
    """Raises BreachError or ExemptError, unless the law holds."""
    _after: tuple[str, ...] = attrs.field(default=("accounting",), repr=False)
    """The laws without which this one means nothing."""


@attrs.frozen
class Verdict:
    """How one discipline fared under one law."""

    discipline: str
    law: str
    status: Literal["held", "broken", "does not apply"]
    reason: str = ""
    """Why it does not apply, or what broke it."""
    _breach: BreachError | None = attrs.field(default=None, repr=False)

    @property
    def broken(self) -> bool:
        return self.status == "broken"


def law(
    name: str, statement: str, after: tuple[str, ...] = ("accounting",)
) -> "Callable[[Callable[[Subject], None]], Law]":
    """Make a law of a test."""
    return lambda test: Law(name, statement, test, after)


def require_equal(what: str, found: Any, expected: Any, *schedules: Schedule) -> None:
    if found != expected:
        raise BreachError(what, found, expected, schedules)
