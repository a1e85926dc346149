"""What a law is."""

from collections.abc import Callable

import attrs

from waitline.laws.subject import Subject


@attrs.frozen
class Law:
    name: str
    statement: str
    test: Callable[[Subject], str | None] = attrs.field(repr=False)
    """Raises BreachError or ExemptError, unless the law holds. It may then return a note."""
    after: tuple[str, ...] = attrs.field(repr=False)
    """The laws without which this one means nothing."""


def law(
    name: str, statement: str, after: tuple[str, ...] = ("accounting",)
) -> Callable[[Callable[[Subject], str | None]], Law]:
    """Make a law of a test."""
    return lambda test: Law(name, statement, test, after)
