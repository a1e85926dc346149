"""Finds everything that a scheduler has worked out in its constructor."""

import collections
import contextlib
import functools
import types
from collections.abc import Iterator, Mapping
from numbers import Integral, Number
from typing import Any, TypeAlias

import attrs
import numpy as np

from waitline.distributions.base import Distribution
from waitline.engine.draws import Draws
from waitline.engine.heap import Heap
from waitline.engine.lines import Lines
from waitline.engine.records import Records
from waitline.engine.scheduler import Scheduler
from waitline.engine.station import Station
from waitline.facade import inner
from waitline.model.model import Model
from waitline.ranks.jobs import Jobs
from waitline.ranks.schedulers.curve import Curve
from waitline.time.clock import Clock
from waitline.types import Column

Path: TypeAlias = tuple[object, ...]

# These are the loop's to keep, or are the same for any jobs.
_LEFT_ALONE = (Station, Records, Draws, Clock, Model, Distribution, type, str, types.ModuleType)
_DEEPEST = 12
_SHORTEST_TUPLE = 32  # that is taken for a column; a shorter one may be a key, or an option


@attrs.frozen(eq=False)
class Part:
    """A stretch of a column, or a lone number."""

    column: Any
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def values(self) -> Column:
        """Returns its values as an array, which may share their memory."""
        if isinstance(self.column, np.ndarray):
            return np.asarray(self.column[self.start : self.stop])
        if isinstance(self.column, dict | _Membership):
            items = [self.column[place] for place in range(self.stop)]
        else:
            items = list(self.column)[self.start : self.stop]
        if items and isinstance(items[0], int | float | np.generic):
            with contextlib.suppress(ValueError):  # some later item is a list
                return np.array(items)
        return np.fromiter(items, object, len(items))


@attrs.frozen(eq=False)
class _Membership:
    """A set of jobs, as a column of flags."""

    jobs: set[int]

    def __getitem__(self, job: int) -> bool:
        return job in self.jobs

    def __setitem__(self, job: int, is_member: bool) -> None:
        if is_member:
            self.jobs.add(job)
        else:
            self.jobs.discard(job)


def parts_of(scheduler: object, visits: int) -> dict[Path, Part]:
    """Returns each number and column that a scheduler holds, by the way to it.

    A tuple with an item for each visit is replaced by a list, so that it can be filled in.
    """
    return dict(_walk(scheduler, (), visits, set()))


def is_plain_to_see(scheduler: Any) -> bool:
    """Returns whether its methods can read nothing but its parts, as when they compile."""
    captured = (set(m.__code__.co_freevars) - {"__class__"} for m in _methods(type(scheduler)))
    return bool(scheduler.compiled) and not any(captured)


def _walk(value: Any, path: Path, visits: int, seen: set[int]) -> Iterator[tuple[Path, Part]]:
    if isinstance(value, Number | np.bool_):
        yield path, Part([value], 0, 1)
        return
    if id(value) in seen or len(path) > _DEEPEST or isinstance(value, _LEFT_ALONE):
        return
    seen.add(id(value))
    if isinstance(value, Heap | Lines) and not value.size:
        return
    if _is_a_column(value, visits):
        yield path, Part(value, 0, len(value))
        return
    if isinstance(value, set):
        if all(isinstance(job, Integral) and 0 <= int(job) < visits for job in value):
            yield path, Part(_Membership(value), 0, visits)
        return
    for name, given in list(_members(value)):
        place, member = (*path, (type(value).__name__, name)), given
        if type(given) is tuple and len(given) == visits >= _SHORTEST_TUPLE:
            member = _as_a_list(value, name, given)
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
    if not isinstance(value, list | collections.deque):
        return False
    return len(value) == visits or (bool(value) and isinstance(value[0], Number))


def _as_a_list(holder: Any, name: Any, items: tuple[Any, ...]) -> Any:
    """Puts a list in the place of a tuple and returns it, or returns the tuple if it cannot."""
    listed = list(items)
    with contextlib.suppress(AttributeError, TypeError):
        if isinstance(holder, dict | list):
            holder[name] = listed
        else:
            setattr(holder, name, listed)
        return listed
    return items


def _members(value: Any) -> Iterator[tuple[object, Any]]:
    if isinstance(value, Jobs):
        data = inner(inner(value).trace)
        yield from {"times": data.times, "columns": data.given_columns}.items()
        yield from {"classes": data.given_classes, "ids": data.ids, "width": data.widths}.items()
    elif isinstance(value, Mapping):
        yield from value.items()
    elif isinstance(value, list | tuple):
        yield from enumerate(value)
    elif isinstance(value, types.CellType):
        with contextlib.suppress(ValueError):  # its variable has no value yet
            yield "cell_contents", value.cell_contents
    elif isinstance(value, types.FunctionType):
        yield from _read_by(value)
    elif isinstance(value, types.MethodType | types.BuiltinMethodType | types.MethodWrapperType):
        yield from {"self": value.__self__, "function": getattr(value, "__func__", None)}.items()
    elif isinstance(value, functools.partial):
        yield from enumerate([value.func, value.args, value.keywords])
    else:
        slots = [name for base in type(value).__mro__ for name in vars(base).get("__slots__", ())]
        yield from ((name, getattr(value, name, None)) for name in slots if "__" not in name)
        yield from getattr(value, "__dict__", {}).items()
        yield from enumerate(_methods(type(value)))


def _methods(kind: type) -> Iterator[types.FunctionType]:
    """Yields the methods that a plugin's author wrote for a scheduler."""
    if not issubclass(kind, Scheduler):
        return
    for base in kind.__mro__:
        if base.__module__.partition(".")[0] not in ("waitline", "builtins"):
            yield from (m for m in vars(base).values() if isinstance(m, types.FunctionType))


def _read_by(function: types.FunctionType) -> Iterator[tuple[object, Any]]:
    """Yields what a function has captured, its defaults, and the global columns that it names."""
    yield from enumerate(function.__closure__ or ())
    yield from {"defaults": function.__defaults__, "keywords": function.__kwdefaults__}.items()
    for name in function.__code__.co_names:
        if isinstance(function.__globals__.get(name), np.ndarray | list | dict):
            yield ("global", name), function.__globals__[name]
