"""The points of a sweep."""

import itertools
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from waitline.errors import InputError, require_count
from waitline.messages import warn
from waitline.model.model import Model
from waitline.plugin.registry import disciplines, resolve
from waitline.plugin.spelling import options_in, own_spelling
from waitline.request.varied_keys import VARIED_KEYS, with_varied_keys
from waitline.specs import completed, named, parse_number
from waitline.time.lengths import has_unit, time_with_unit
from waitline.time.units import written
from waitline.types import Row

MOST_POINTS = 100_000
_OF_THE_MODEL = ("load", "servers", "limit")
_FAMILY = re.compile(r"(?i)(?:^|[,;])\s*[a-z][\w-]*:")  # as in exp:5
_BETWEEN_SPECS = re.compile(r"(?i);|,(?=\s*[a-z][\w-]*:)")


@attrs.frozen
class Point:
    settings: Row
    label: str
    """The spec as it was given, which names a curve."""
    spec: str
    model: Model

    @property
    def where(self) -> str:
        return ", ".join(f"{name}={written(value)}" for name, value in self.settings.items())


def read_values(name: str, text: str) -> list[Any]:
    """Returns the values that `text` gives to an option that is varied.

    It is `a,b,c`, `first:last:count`, `first:last:count:log`, or `first:last` for whole numbers.
    Values that are lists themselves are parted by semicolons.
    """
    if ":" not in text:
        separator = ";" if ";" in text else ","
        return [_value(part.strip()) for part in text.split(separator) if part.strip()]
    parts = [part.strip() for part in text.split(":")]
    by_ratios = parts[3:] == ["log"]
    try:
        first, last = (time_with_unit(end) or parse_number(end) for end in parts[:2])
        if has_unit(parts[0]) != has_unit(parts[1]) and first:
            raise ValueError(text)
        count = int(parts[2]) if parts[2:] else abs(int(parts[1]) - int(parts[0])) + 1
        if not 0 < count <= MOST_POINTS or (len(parts) > 3 and not by_ratios):
            raise ValueError(text)
        if by_ratios and not (first > 0 and last > 0):
            raise ValueError(text)
    except ValueError:
        raise InputError(
            f"cannot vary {name} over {text!r}; write first:last:count as in 0.1:0.9:9 (add :log "
            f"for equal ratios), or a list as in 1,2,4. The most is {MOST_POINTS:,} points"
        ) from None
    unit = "s" if has_unit(last) else ""
    spaced: Any = np.geomspace if by_ratios else np.linspace
    return [_value(f"{value:.12g}{unit}") for value in spaced(first, last, count)]


def _value(text: str) -> Any:
    time = time_with_unit(text)
    if time is not None:
        return time
    try:
        number = parse_number(text)
    except ValueError:
        return text
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


@attrs.frozen
class Varied:
    """What a sweep varies, with every name in full."""

    values: Mapping[str, list[Any]]
    options: Mapping[str, Row]
    """The options of each spec."""
    of_the_model: tuple[str, ...]
    """Those of the names that change the model."""

    @property
    def keys(self) -> dict[str, list[Any]]:
        """The values of those that are keys of the model's classes."""
        return {name: self.values[name] for name in self.of_the_model if name in VARIED_KEYS}


def read_varied(specs: Sequence[str], vary: Mapping[str, Iterable[Any] | str]) -> Varied:
    """Returns the values of each name. A rule's own option comes before `places` or a key."""
    options = {spec: options_in(spec, disciplines()) for spec in specs}
    if not any("preempt" in of_rule for of_rule in options.values()):
        options = {spec: options_in(spec, disciplines(), paired=True) for spec in specs}
    of_rules = dict.fromkeys(name for of_rule in options.values() for name in of_rule)
    known = list(dict.fromkeys([*_OF_THE_MODEL, *of_rules, "places"]))
    grid, count = {}, len(specs)
    for name, given in vary.items() if isinstance(vary, Mapping) else ():
        name = _in_full(str(name), known)
        if name in grid:
            raise InputError(f"{name} is varied twice; keep one")
        grid[name] = _values_of(name, given, is_a_key=name not in known)
        count *= len(grid[name])
    if not (grid and 0 < count <= MOST_POINTS):
        raise InputError(
            f"a sweep needs a discipline and something to vary, as in load=0.1:0.9:9, and at most "
            f"{MOST_POINTS:,} points"
        )
    of_the_model = (name for name in grid if name in _OF_THE_MODEL or name not in of_rules)
    return Varied(grid, options, tuple(of_the_model))


def _in_full(name: str, known: list[str]) -> str:
    """Returns the name that is meant. Its first letters stand for a key only if for no other."""
    try:
        if any(other.lower().startswith(name.lower()) for other in known):
            return completed(name, known)
        return completed(name.replace("-", "_"), [*known, *VARIED_KEYS])
    except InputError as error:
        raise InputError(f"cannot vary {name}: {error}") from None


def _values_of(name: str, given: Any, is_a_key: bool) -> list[Any]:
    if is_a_key and isinstance(given, str) and _FAMILY.search(given):
        given = [spec.strip() for spec in _BETWEEN_SPECS.split(given) if spec.strip()]
    given = given if isinstance(given, Iterable) else [given]
    read: Iterable[Any]
    read = read_values(name, given) if isinstance(given, str) else map(_plain, given)
    if is_a_key:  # as a word, it gets a place on an axis
        read = ("inf" if value == math.inf else value for value in read)
    values = list(dict.fromkeys(read))
    if name == "load" and 0 in values and len(values) > 1:
        values.remove(0)
        warn("point-left-out", "at load=0 no job arrives, so that point is left out")
    return values


def points(model: Model, varied: Varied) -> list[Point]:
    """Returns every combination of the values under every spec, each of them checked."""
    return list({(p.label, p.where): p for p in _points(model, varied)}.values())


def _plain(value: object) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(map(str, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return _value(written(value))


def _points(model: Model, varied: Varied) -> Iterator[Point]:
    options, grid = varied.options, varied.values
    combinations = itertools.product(*grid.values())
    for (label, rule_options), values in itertools.product(options.items(), combinations):
        settings = dict(zip(grid, values, strict=True))
        changed = {name: value for name, value in settings.items() if name in rule_options}
        kept = _without(label, changed, rule_options)
        spec = ":".join([*kept, *(f"{name}={written(value)}" for name, value in changed.items())])
        resolve(spec)
        of_the_model = {name: settings[name] for name in varied.of_the_model}
        yield Point(settings, ":".join(kept).strip(), spec, _changed(model, of_the_model))


def _without(spec: str, names: Collection[str], options: Row) -> list[str]:
    """Returns a spec's name and its options but for `names`. With none, it stays as typed."""
    if not names:
        return [spec]
    rule_name, *pairs = own_spelling(spec, disciplines()).split(":")
    given = named(pairs, options)
    return [rule_name, *(f"{key}={text}" for key, text in given.items() if key not in names)]


def _changed(model: Model, settings: Row) -> Model:
    keys = {name: value for name, value in settings.items() if name in VARIED_KEYS}
    model = with_varied_keys(model, keys)
    if "servers" in settings:
        if model.shifts:
            raise InputError("cannot vary servers that work in shifts; leave the shifts out")
        if model.speeds:
            raise InputError("cannot vary servers that have speeds; leave the speeds out")
        model = attrs.evolve(model, servers=require_count("servers", settings["servers"], 1))
    if "limit" in settings:
        model = attrs.evolve(model, limit=settings["limit"])
    if "places" in settings:
        if "limit" in settings or model.shifts:
            raise InputError("places sets the limit by the servers, so leave out limit and shifts")
        places = require_count("places", settings["places"], 0)
        model = attrs.evolve(model, limit=model.servers + places)
    load = settings.get("load")
    if load is None:
        return model
    if any(c.population for c in model.classes):
        raise InputError(
            "cannot vary the load of a closed class, which follows from its waits; vary its "
            "population or its think"
        )
    if isinstance(load, str) or not (load > 0 and model.load > 0):
        raise InputError(f"load must be a number above 0, for a model that has work, not {load!r}")
    return model.scaled(load / model.load)
