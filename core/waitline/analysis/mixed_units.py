"""Questions a call in which some times have a unit and others have none."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Any

from waitline.data.model import Model, stated_times
from waitline.errors import MixedUnitsWarning
from waitline.plugin.registry import resolve
from waitline.specs import times_of
from waitline.units import question_mixture


def times_in(disciplines: Iterable[Any]) -> Iterator[tuple[str, object]]:
    """The lengths of time among their options, with words to name them by."""
    for rule in map(resolve, disciplines):
        yield from ((f"{rule.label}'s {key}", own) for key, own in times_of(rule.discipline))


def question_call(
    model: Model, disciplines: Iterable[Any], times: Iterable[tuple[str, object]]
) -> None:
    question_mixture([*stated_times(model), *times_in(disciplines), *times], stacklevel=3)


def already_questioned() -> AbstractContextManager[object]:
    """For the calls that waitline makes itself, with times that it has worked out."""
    return warnings.catch_warnings(action="ignore", category=MixedUnitsWarning)
