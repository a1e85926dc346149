"""The installed disciplines, described."""

import contextlib
from collections.abc import Mapping
from typing import Any

import attrs

from waitline.plugin.discipline import Discipline, summary_of
from waitline.reports.text import table
from waitline.specs import options_of


def describe(disciplines: Mapping[str, type[Discipline]]) -> list[dict[str, Any]]:
    """One entry for each discipline, by name, as it appears in JSON."""
    return [_entry(name, cls) for name, cls in sorted(disciplines.items())]


def catalogue_rows(entries: list[dict[str, Any]]) -> list[dict[str, str]]:
    return [
        {
            "name": entry["name"],
            "options": " ".join(map(_usage, entry["options"])),
            "summary": entry["summary"],
        }
        for entry in entries
    ]


def catalogue_table(entries: list[dict[str, Any]], width: int | None) -> str:
    header = ["name", "options", "summary"]
    rows = [[row[key] for key in header] for row in catalogue_rows(entries)]
    return table(header, rows, left=header, width=width)


def _entry(name: str, cls: type[Discipline]) -> dict[str, Any]:
    options = [
        {"name": o.name, "required": o.required, "default": o.default_text, "choices": o.choices}
        for o in options_of(cls).values()
    ]
    entry: dict[str, Any] = {"name": name, "summary": summary_of(cls), "options": options}
    with contextlib.suppress(Exception):  # its traits wait on a required option, or it is faulty
        entry["traits"] = attrs.asdict(cls().traits)
    return entry


def _usage(option: dict[str, Any]) -> str:
    """An option with the values that it takes, the default first."""
    choices = sorted(option["choices"], key=lambda choice: choice != option["default"])
    return f"{option['name']}={'|'.join(choices) or option['default'] or '...'}"
