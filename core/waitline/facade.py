"""Keeps a public class small, since each of its members is a promise to users.

Such a class keeps what only waitline needs in an inner object, whose members are free to change.
"""

from typing import Protocol, TypeVar

Inner_co = TypeVar("Inner_co", covariant=True)


class Facade(Protocol[Inner_co]):
    @property
    def _inner(self) -> Inner_co: ...


def inner(facade: Facade[Inner_co]) -> Inner_co:
    return facade._inner  # noqa: SLF001 (the one way in, which keeps it out of the public API)
