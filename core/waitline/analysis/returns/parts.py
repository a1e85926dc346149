"""Finds everything that a scheduler has worked out in its constructor."""

import types
from collections.abc import Iterator, Mapping
from numbers import Number
from typing import Any, TypeAlias

import attrs
import numpy as np

from waitline.distributions.base import Distribution
from waitline.engine.draws import Draws
from waitline.engine.heap import Heap
from waitline.engine.lines import Lines
from waitline.engine.records import Records
from waitline.engine.station import Station
from waitline.facade import inner
from waitline.model.model import Model
from waitline.ranks.jobs import Jobs
from waitline.ranks.schedulers.curve import Curve
from waitline.types import Column

Path: TypeAlias = tuple[object, ...]

_SAME_FOR_ANY_JOBS = (Station, Records, Draws, Model, Distribution, type, str)
_DEEPEST = 12


@attrs.frozen(eq=False)
class Part:
    """A stretch of a list or of an array, or a lone number."""

    column: Any
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def values(self) -> Column:
        """Returns its values as an array, which may share their memory."""
        if isinstance(self.column, np.ndarray):
            return np.asarray(self.column[self.start : self.stop])
        if isinstance(self.column, dict):
            items = [self.column[place] for place in range(self.stop)]
        else:
            items = self.column[self.start : self.stop]
        if items and isinstance(items[0], int | float | np.generic):
            try:
                return np.array(items)
            except ValueError:  # some later item is a list
                pass
        return np.fromiter(items, object, len(items))


def parts_of(scheduler: object, visits: int) -> dict[Path, Part]:
    """Returns each number and column that a scheduler holds, by the way to it."""
    return dict(_walk(scheduler, (), visits, set()))


def is_plain_to_see(scheduler: Any) -> bool:
    """Returns whether its methods can read nothing but its parts, as when they compile."""
    return bool(scheduler.compiled) and not any(_captured(type(scheduler)))


def _walk(value: Any, path: Path, visits: int, seen: set[int]) -> Iterator[tuple[Path, Part]]:
    if isinstance(value, Number | np.bool_):
        yield path, Part([value], 0, 1)
        return
    if id(value) in seen or len(path) > _DEEPEST or isinstance(value, _SAME_FOR_ANY_JOBS):
        return
    seen.add(id(value))
    if isinstance(value, Heap | Lines) and not value.size:
        return
    if _is_a_column(value, visits):
        yield path, Part(value, 0, len(value))
        return
    for name, member in _members(value):
        place = (*path, (type(value).__name__, name))
        if isinstance(value, Curve) and member is value.data:
            for start, stop in zip(value.cuts, value.cuts[1:], strict=False):
                yield (*place, start), Part(member, start, stop)
        else:
            yield from _walk(member, place, visits, seen)


def _is_a_column(value: Any, visits: int) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    if isinstance(value, dict):
        return len(value) == visits and all(place in value for place in range(visits))
    if not isinstance(value, list):
        return False
    return len(value) == visits or (bool(value) and isinstance(value[0], Number))


def _members(value: Any) -> Iterator[tuple[object, Any]]:
    if isinstance(value, Jobs):
        data = inner(inner(value).trace)
        yield from {"times": data.times, "columns": data.given_columns}.items()
        yield from {"classes": data.given_classes, "ids": data.ids, "width": data.widths}.items()
    elif isinstance(value, Mapping):
        yield from value.items()
    elif isinstance(value, list | tuple):
        yield from enumerate(value)
    elif isinstance(value, types.FunctionType):
        yield from enumerate(_cells(value))
    elif not isinstance(value, types.ModuleType):
        slots = [name for base in type(value).__mro__ for name in vars(base).get("__slots__", ())]
        yield from ((name, getattr(value, name, None)) for name in slots if "__" not in name)
        yield from getattr(value, "__dict__", {}).items()
        yield from enumerate(_captured(type(value)))


def _captured(kind: type) -> Iterator[types.FunctionType]:
    """Yields the methods that read the variables of a function in which the class was made."""
    for base in kind.__mro__:
        if "<locals>" in base.__qualname__:
            methods = (m for m in vars(base).values() if isinstance(m, types.FunctionType))
            yield from (m for m in methods if set(m.__code__.co_freevars) - {"__class__"})


def _cells(function: types.FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # its variable has no value yet
            yield None
