"""Specs: `name[:key=value]...`, for disciplines and distributions alike.

The options of a spec are the fields of an attrs class, and each is parsed by its annotation.
"""

import math
import types
import typing
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, Literal, TypeVar

import attrs

from waitline.errors import InputError, unknown

T = TypeVar("T")

_FLAGS = {"yes": True, "no": False, "true": True, "false": False}


@attrs.frozen
class Option:
    """One `key=value` of a spec."""

    name: str
    kind: Any
    default: object

    @property
    def required(self) -> bool:
        return self.default is attrs.NOTHING

    @property
    def choices(self) -> tuple[str, ...]:
        """The values allowed, when they can be listed."""
        if self.kind is bool:
            return ("yes", "no")
        return typing.get_args(self._item) if typing.get_origin(self._item) is Literal else ()

    @property
    def _item(self) -> Any:
        return typing.get_args(self.kind)[0] if typing.get_origin(self.kind) is tuple else self.kind

    @property
    def default_text(self) -> str:
        return "" if self.required else _text(self.default)

    def parse(self, text: str) -> object:
        if not text:
            raise InputError(f"option {self.name} has no value; write {self.name}=VALUE")
        if self.kind is bool and text.lower() in _FLAGS:
            return _FLAGS[text.lower()]
        if typing.get_origin(self.kind) is tuple:
            return tuple(self._scalar(self._item, part.strip()) for part in text.split(","))
        return self._scalar(self.kind, text)

    def _scalar(self, kind: Any, text: str) -> object:
        if type(None) in typing.get_args(kind):  # a list in which some may be left open
            return None if text in ("?", "") else self._scalar(typing.get_args(kind)[0], text)
        if self.choices:
            if text not in self.choices:
                raise InputError(unknown(f"{self.name} value", text, self.choices))
            return text
        try:
            if kind is int and "e" in text.lower() and parse_number(text).is_integer():
                return int(parse_number(text))
            return parse_number(text) if kind is float else kind(text)
        except (ValueError, ZeroDivisionError):
            wanted = "a whole number" if kind is int else "a number"
            raise InputError(f"option {self.name} must be {wanted}, not {text!r}") from None


def parse_number(text: str) -> float:
    """A finite decimal, or a fraction such as `10/3`. Raises ValueError otherwise."""
    try:
        value = float(Fraction(text)) if "/" in text else float(text)
    except (ZeroDivisionError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def options_of(cls: type) -> dict[str, Option]:
    """The options that `cls` takes, by name."""
    if not attrs.has(cls):
        return {}
    options = {}
    for field in attrs.fields(attrs.resolve_types(cls)):
        kind = field.type or str
        if typing.get_origin(kind) in (typing.Union, types.UnionType):
            kind = next(arg for arg in typing.get_args(kind) if arg is not type(None))
        if field.init:
            options[field.alias] = Option(field.alias, kind, field.default)
    return options


def build(spec: str, kind: str, catalogue: Mapping[str, type[T]]) -> T:
    """The object that `spec` describes. `kind` names the catalogue in messages."""
    name, *pairs = (part.strip() for part in spec.split(":"))
    if name.lower() not in catalogue:
        raise InputError(unknown(kind, name, catalogue))
    cls = catalogue[name.lower()]
    try:
        if not attrs.has(cls) and any(hasattr(cls, pair.partition("=")[0]) for pair in pairs):
            raise InputError("it has no options; its author can put @attrs.frozen above the class")
        return cls(**_arguments(pairs, options_of(cls)))
    except ValueError as error:
        raise InputError(f"{kind} {spec!r}: {error}") from None


def spell(name: str, built: object) -> str:
    """The reverse of `build`: the spec, with the options that are not at their defaults."""
    cls = type(built)
    fields = attrs.fields(cls) if attrs.has(cls) else ()
    values = [(f.alias, getattr(built, f.name), f.default) for f in fields if f.init]
    return name + "".join(f":{key}={_text(v)}" for key, v, default in values if v != default)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    return "" if value is None else str(value)


def _arguments(pairs: list[str], options: Mapping[str, Option]) -> dict[str, object]:
    given: dict[str, object] = {}
    for pair in pairs:
        key, _, text = (part.strip() for part in pair.partition("="))
        if key not in options:
            raise InputError(unknown("option", key, options))
        if key in given:
            raise InputError(f"option {key} is given twice; keep one")
        given[key] = options[key].parse(text)
    missing = [name for name, option in options.items() if option.required and name not in given]
    if missing:
        raise InputError("add " + "".join(f":{name}=VALUE" for name in missing))
    return given
