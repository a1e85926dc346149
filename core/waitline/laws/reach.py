"""Which lines and branches of a plugin's own code the examples have run."""

import contextlib
import functools
import inspect
import math
import sys
import time
from collections.abc import Iterator
from types import CodeType, FrameType, FunctionType
from typing import Any, TypeAlias

import attrs

from waitline.plugin.invariant import claim_of

Branch: TypeAlias = tuple[int, int, int]
"""The identity of a function's code, a line of it, and the line that ran next."""

_RUN_BEFORE = ("__init__", "__attrs_post_init__", "__post_init__")


class TooSlow(BaseException):
    """Not an Exception, so that a plugin's own handlers let it through."""


@attrs.define
class Watch:
    branches: set[Branch] = attrs.Factory(set)
    calls: int = 0
    """The calls of any Python function: a measure of effort that is the same on every run."""


class Reach:
    def __init__(self, discipline: object) -> None:
        self._codes: dict[int, CodeType] = {}
        self._classes: set[type] = set()
        self.branches: set[Branch] = set()
        self.numbers: set[int] = set()
        """The whole numbers in its code and options, any of which may be a threshold."""
        self.names: set[str] = set()
        """The attributes and globals that its code uses."""
        self.include(discipline, _RUN_BEFORE)
        if attrs.has(type(discipline)):
            self._keep_numbers(*attrs.astuple(discipline, recurse=False))  # type: ignore[arg-type]

    def include(self, instance: object, but: tuple[str, ...] = ()) -> None:
        """Watch the methods of this object, and what they use from their own module."""
        self._include_class(type(instance), but)

    @contextlib.contextmanager
    def watching(self, seconds: float = math.inf) -> Iterator[Watch]:
        """Records the branches that the plugin's code takes in the block.

        After so many `seconds`, the next call of the plugin's code raises TooSlow.
        """
        watch, end = Watch(), time.process_time() + seconds
        taken, codes = watch.branches, self._codes

        def on_call(frame: FrameType, event: str, _: object) -> Any:
            watch.calls += 1
            code = id(frame.f_code)
            if code not in codes:
                return None
            if end < math.inf and time.process_time() > end:
                raise TooSlow
            last = frame.f_lineno

            def on_line(frame: FrameType, event: str, _: object) -> Any:
                nonlocal last
                line = frame.f_lineno if event == "line" else 0
                taken.add((code, last, line))
                last = line
                return on_line

            return on_line

        before = sys.gettrace()
        sys.settrace(on_call)
        try:
            yield watch
        finally:
            sys.settrace(before)
            self.branches |= taken

    def unreached(self) -> dict[str, tuple[int, ...]]:
        """Returns the numbers of the lines that have never run, by file."""
        ran = {(self._codes[code].co_filename, line) for code, _, line in self.branches}
        missed: dict[str, set[int]] = {}
        for code in self._codes.values():
            for _, _, line in code.co_lines():
                if line and line != code.co_firstlineno and (code.co_filename, line) not in ran:
                    missed.setdefault(code.co_filename, set()).add(line)
        return {file: tuple(sorted(lines)) for file, lines in sorted(missed.items())}

    def _include_class(self, kind: type, but: tuple[str, ...] = ()) -> None:
        if kind in self._classes or _is_core(kind.__module__):
            return
        self._classes.add(kind)
        for name in set(dir(kind)) - set(but):
            member = inspect.getattr_static(kind, name, None)
            self._keep_numbers(member)
            if isinstance(member, property | functools.cached_property):
                member = member.fget if isinstance(member, property) else member.func
            member = getattr(member, "__func__", member)
            if isinstance(member, FunctionType) and not claim_of(member):
                self._include_function(member)

    def _include_function(self, function: FunctionType) -> None:
        code = function.__code__
        generated = code.co_filename.startswith("<attrs") or "__create_fn__" in code.co_qualname
        generated |= function.__globals__.get("__name__") == "attr._make"
        if id(code) in self._codes or generated or _is_core(function.__module__):
            return
        self._keep_numbers(*function.__defaults__ or ())
        pending = [code]
        while pending:
            code = pending.pop()
            self._codes[id(code)] = code
            pending += [part for part in code.co_consts if isinstance(part, CodeType)]
            used = [function.__globals__.get(name) for name in code.co_names]
            self._keep_numbers(*code.co_consts, *used)
            self.names.update(code.co_names)
            for other in used:
                if isinstance(other, FunctionType) and other.__globals__ is function.__globals__:
                    self._include_function(other)

    def _keep_numbers(self, *values: object) -> None:
        self.numbers.update(value for value in values if type(value) is int)


def _is_core(module: str | None) -> bool:
    return (module or "").partition(".")[0] in {"waitline", "attr", *sys.stdlib_module_names}
