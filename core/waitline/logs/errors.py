"""The errors of reading that a caller may treat apart from the others."""

from collections.abc import Sequence

from waitline.errors import InputError
from waitline.messages import advice, either

_MOST_LISTED = 20  # columns
_LONGEST_NAME = 120  # characters, beyond which it is hardly a name


class PlacedError(InputError):
    """An error whose text starts with the line or the row that is at fault."""


class BadRowError(PlacedError):
    """A row cannot be read, and `skip_bad_rows` would leave it out."""

    def __init__(self, message: str, problem: str = "") -> None:
        super().__init__(message)
        self.problem = problem
        """The message without the advice to skip the row."""


class DateOrderError(InputError):
    """Some dates can be read in more than one order."""

    def __init__(self, message: str, problem: str = "") -> None:
        super().__init__(message)
        self.problem = problem
        """The message without the advice to give an order."""


class EmptyFileError(InputError):
    """A file has neither a header nor a row."""


class NoRowsError(InputError):
    """A table has a header, and no row below it."""


def listed_columns(names: Sequence[str]) -> str:
    """Returns the names so that they can be copied, and shows where any are left off."""
    shown = [
        repr(name[:_LONGEST_NAME]) + ("..." if len(name) > _LONGEST_NAME else "")
        for name in names[:_MOST_LISTED]
    ]
    others = len(names) - len(shown)
    return ", ".join(shown) + (f" and {others:,} more" if others else "")


def as_given(name: str, value: object) -> str:
    """Returns an option with the value that the user gave it, which is always in quotes."""
    return advice(name) + either(" ", "") + repr(value)
