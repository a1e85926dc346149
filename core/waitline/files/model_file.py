"""Reads and writes a model as TOML."""

import json
import math
import os
import re
import textwrap
import tomllib
from collections.abc import Mapping, Sequence
from fractions import Fraction

import attrs

from waitline.distributions import FAMILIES
from waitline.distributions.base import Distribution
from waitline.errors import InputError, unknown
from waitline.files.sources import decode, read_source
from waitline.messages import naming_keys
from waitline.model.clients import CLIENT_KEYS
from waitline.model.estimates import Estimate
from waitline.model.job_class import RETURNING_KEYS
from waitline.model.markov_arrivals import MarkovArrivals
from waitline.model.model import JobClass, Model, setup_of
from waitline.model.profile import Profile
from waitline.model.station_setup import IN_A_MODEL, StationSetup
from waitline.specs import spell
from waitline.types import Json, Row

_FAMILY_OF: dict[type, str] = {cls: name for name, cls in FAMILIES.items()}


def read_model(path: str | os.PathLike[str]) -> Model:
    """Returns the model in a TOML file, or the bundled one of that name."""
    name = os.fspath(path)
    text = decode(read_source(path, "model"), name)
    try:
        document = tomllib.loads(text)
        _require_in_a_class(document)
        _check_keys(document, [*IN_A_MODEL, *CLIENT_KEYS, "class"])
        tables = document.pop("class", None)
        if not (isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
            raise InputError("describe each class under a [[class]] heading")
        for_all = {key: document.pop(key) for key in CLIENT_KEYS if key in document}
        with naming_keys():
            classes = [_job_class(for_all | table, i) for i, table in enumerate(tables, 1)]
        return Model(classes, **document)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: this is not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{name}: its lists or tables are nested too deeply for a model") from None
    except (ValueError, OverflowError) as error:  # ours, or a number of thousands of digits
        raise InputError(f"{name}: {error}") from None


def model_from_name(given: object) -> Model:
    """Returns a model as it is, or from its path or bundled name."""
    if isinstance(given, str | os.PathLike):
        return read_model(given)
    if not isinstance(given, Model):
        raise InputError(
            f"model must be a Model, a path or a bundled name, not {type(given).__name__}"
        )
    return given


def model_text(
    setup: StationSetup,
    classes: Sequence[Row],
    remarks: Sequence[Mapping[str, str]] = (),
    heading: Sequence[str] = (),
) -> str:
    """Returns a model file, with `heading` and each class's `remarks` on keys as comments."""
    lines = [
        line
        for text in heading
        for line in textwrap.wrap(_escaped(text), 98, initial_indent="# ", subsequent_indent="#   ")
    ]
    station = {"servers": setup.servers} | setup.stated()
    station["servers"] = station.pop("shifts", station["servers"])
    lines += [f"{k} = {_value(station[k])}" for k in IN_A_MODEL if k in station]
    for i, table in enumerate(classes):
        lines += ["", "[[class]]"]
        for key, value in table.items():
            remark = f"  # {remarks[i][key]}" if remarks and key in remarks[i] else ""
            entries = {key: value}
            if isinstance(value, dict):
                entries = {f"{key}.{part}": entry for part, entry in value.items()}
            for dotted_key, entry in entries.items():
                lines.append(f"{dotted_key} = {_value(entry)}{remark}")
                remark = ""
    return "\n".join(lines) + "\n"


def law_text(law: Distribution | None) -> str:
    """Returns a distribution's spec for a reader, or its mean if no spec names it."""
    name = _FAMILY_OF.get(type(law))
    if name:
        return spell(name, law)
    return f"mean {law.moment(1):.4g}" if law else ""


def text_of(model: Model) -> str:
    """Returns a model's file. Raises InputError if it has a distribution that no spec names."""

    def written(value: object) -> object:
        if isinstance(value, Estimate):
            return f"service*{written(value.law)}" if value.relative else written(value.law)
        if isinstance(value, Distribution):
            if type(value) not in _FAMILY_OF:
                raise InputError("the model has a distribution that a file cannot hold")
            return spell(_FAMILY_OF[type(value)], value)
        if isinstance(value, MarkovArrivals):
            return value.table()
        return value.rows if isinstance(value, Profile) else value

    def table(c: JobClass) -> Json:
        given = ((str(f.alias), getattr(c, f.name), f.default) for f in attrs.fields(JobClass))
        keys = {key: written(value) for key, value, usual in given if value != usual}
        keys.pop("columns", None)
        return keys | {f"columns.{_value(name)}": written(law) for name, law in c.columns}

    return model_text(setup_of(model), [table(c) for c in model.classes])


def _value(value: object) -> str:
    """Returns a value as TOML. A long list of pairs gets a line for each."""

    def number(time: Fraction) -> float:
        return int(time) if time.denominator == 1 else float(time)

    if value == math.inf:
        return "inf"
    text = _escaped(json.dumps(value, ensure_ascii=False, default=number))
    if text.startswith("[[") and len(text) > 80:
        return "[\n  " + text[1:-1].replace("], ", "],\n  ") + ",\n]"
    return text


def _escaped(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: f"\\u{ord(match[0]):04x}", text)


def _job_class(table: Json, position: int) -> JobClass:
    try:
        misplaced = [key for key in IN_A_MODEL if key in table]
        if misplaced:
            raise InputError(f"move {misplaced[0]} above the first [[class]] heading")
        _check_keys(table, [str(field.alias) for field in attrs.fields(JobClass)])
        if "service" not in table:
            raise InputError(
                'service is missing; add a line such as service = "exponential:mean=1"'
            )
        return JobClass(**table)
    except InputError as error:
        raise InputError(f"class {table.get('name', position)!r}: {error}") from None


def _require_in_a_class(document: Json) -> None:
    for key in RETURNING_KEYS:
        if key in document and key not in CLIENT_KEYS:
            raise InputError(f"{key} is a key of one class; move it under a [[class]] heading")


def _check_keys(table: Json, allowed: list[str]) -> None:
    for key in table:
        if key not in allowed:
            raise InputError(unknown("key", key, allowed))
