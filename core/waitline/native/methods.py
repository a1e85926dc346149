"""Hands a class's methods to numba, and fingerprints their code so that no cache goes stale."""

import functools
import hashlib
import inspect
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.extending import models, overload, overload_attribute, overload_method, register_model

from waitline.native.layout import BlockType
from waitline.native.pipeline import MethodCompiler

_OPTIONS = {"no_cfunc_wrapper": True, "boundscheck": True, "pipeline_class": MethodCompiler}
_FOREIGN = ("numba", "numpy", "math", "builtins")  # numba has its own versions of these

_types: dict[str, BlockType] = {}
_helpers: set[FunctionType] = set()


def block_type(cls: type, fields: dict[str, tuple[int, Any]]) -> BlockType:
    """The numba type for objects of `cls` laid out as `fields`. Its name digests all its code."""
    # Only a plugin's code can change while a process runs.
    fresh = _settled_type if cls.__module__.startswith("waitline.") else _fresh_type
    return fresh(cls, tuple(fields.items()))


def _fresh_type(cls: type, layout: tuple[tuple[str, tuple[int, Any]], ...]) -> BlockType:
    fields = dict(layout)
    members = {
        name: member
        for base in reversed(cls.__mro__)
        for name, member in vars(base).items()
        if isinstance(member, FunctionType | property) and not name.startswith("__")
    }
    helpers: list[FunctionType] = []
    facts = [repr(fields)]
    for name, member in members.items():
        facts += [name, *_facts(_function(member), helpers)]
    digest = hashlib.sha256("\n".join(facts).encode()).hexdigest()[:20]
    label = f"{cls.__name__}_{digest}"
    if label not in _types:
        # numba attaches methods to a class of types, so each layout gets a class of its own.
        family = type(label, (BlockType,), {})
        register_model(family)(models.OpaqueModel)
        for name, member in members.items():
            register = overload_attribute if isinstance(member, property) else overload_method
            register(family, name, jit_options=_OPTIONS)(_as_overload(_function(member)))
        for helper in set(helpers) - _helpers:
            _helpers.add(helper)
            overload(helper, jit_options=_OPTIONS)(_as_overload(helper))
        _types[label] = family(label, fields)
    return _types[label]


_settled_type = functools.cache(_fresh_type)


def _foreign(module: str) -> bool:
    return module.partition(".")[0] in _FOREIGN


def _function(member: Any) -> Any:
    return member.fget if isinstance(member, property) else member


def _as_overload(function: FunctionType) -> Any:
    @functools.wraps(function)
    def implementation(*args: Any, **kwargs: Any) -> FunctionType:
        return function

    return implementation


def _facts(function: FunctionType, helpers: list[FunctionType]) -> Iterator[str]:
    """All that decides what `function` compiles to. Adds the functions it calls to `helpers`."""
    names: list[str] = []
    yield from _code_facts(function.__code__, names)
    yield repr(function.__defaults__)
    values = [cell.cell_contents for cell in function.__closure__ or ()]
    values += [function.__globals__[name] for name in names if name in function.__globals__]
    modules: list[ModuleType] = []
    for value in values:  # the list grows as modules are opened
        if isinstance(value, ModuleType):
            if value not in modules and not _foreign(value.__name__):
                modules.append(value)
                values += [vars(value)[name] for name in names if name in vars(value)]
            yield value.__name__
        elif isinstance(value, FunctionType) and not _foreign(value.__module__):
            yield value.__qualname__
            if value not in helpers:
                helpers.append(value)
                yield from _facts(value, helpers)
        elif hasattr(value, "py_func"):  # already decorated with numba's njit
            yield from _facts(value.py_func, helpers)
        elif inspect.isroutine(value) or inspect.isclass(value):
            yield value.__qualname__
        else:
            yield value.tobytes().hex() if isinstance(value, np.ndarray) else repr(value)


def _code_facts(code: CodeType, names: list[str]) -> Iterator[str]:
    names += code.co_names
    yield code.co_code.hex() + repr(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_facts(constant, names)
        else:
            yield repr(constant)
