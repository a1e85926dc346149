"""Everything that waitline raises, and the wording that those errors share."""

import difflib
from collections.abc import Iterable
from typing import Any

_FEW_CHOICES = 8  # which are listed even beside a near match


class WaitlineError(Exception):
    """The root of every error that waitline raises on purpose."""


class InputError(WaitlineError, ValueError):
    """A trace, model, spec or argument is not valid."""


class NoFormulaError(WaitlineError):
    """No analytic result is known for this discipline on this model."""

    predictions: tuple[Any, ...] = ()
    """If a list of disciplines was given to `predict`: the predictions for those that have one."""


class PluginError(WaitlineError):
    """A discipline broke the rules of the event loop or of the registry."""


class MisreadError(InputError):
    """A log was found, but not understood."""


class EndlessRetriesError(InputError):
    """Retries do not die out: in a replay, or in one of the two regimes of a model.

    It is also raised for a closed class that has no steady figures, as when its clients starve.
    """


class RowError(InputError):
    """One value of a trace is bad. A file reader turns `row` into a line number."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(row, problem)
        self.row = row
        self.problem = problem

    def __str__(self) -> str:
        return f"row {self.row + 1}: {self.problem}"


class ColumnError(InputError):
    """A discipline reads a column that the trace does not have."""

    def __init__(self, message: str, column: str = "") -> None:
        super().__init__(message)
        self.column = column


class OrderError(InputError):
    """A discipline ranks classes by a list of names that leaves out one of the trace's."""

    def __init__(self, message: str, order: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.order = order


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Returns the choice that `word` is most likely a slip for."""
    by_lower = {choice.lower(): choice for choice in choices}
    swapped = [name for name in by_lower if len(word) > 2 and sorted(name) == sorted(word.lower())]
    matches = swapped or difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=cutoff)
    return by_lower[matches[0]] if matches else None


def unknown(kind: str, word: str, choices: Iterable[str]) -> str:
    """Returns a text that says `word` is no known `kind`, with the near match and what there is."""
    known = list(choices)
    if not known:
        return f"unknown {kind} {word!r}; there are none"
    match = nearest(word, known)
    if match and len(known) > _FEW_CHOICES:
        return f"unknown {kind} {word!r}; did you mean {match!r}?"
    hint = f"did you mean {match!r}? The" if match else "the"
    listed = ", ".join(known[:40]) + (", ..." if len(known) > 40 else "")
    return f"unknown {kind} {word!r}; {hint} choices are: {listed}"


def require_count(name: str, value: object, least: int) -> int:
    """Returns `value` as an int. Raises InputError unless it is whole and at least `least`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value.__index__())
