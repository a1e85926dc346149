"""Applies what a reader states of its format. Importing this imports polars."""

import re
from fractions import Fraction

import attrs
import numpy as np

from waitline.logs.columns import resolved
from waitline.logs.draft import LENGTHS, Draft
from waitline.logs.options import units_in
from waitline.logs.zones import clock_of, zone_named
from waitline.time.local_time import DAY

_TOKEN = r"""'[^']*'|"[^"]*"|`[^`]*`|[^\W\d][\w.]*"""
_TEST_BEFORE = r"(?i)([<>=]|\bwhen)\s*$"
_TEST_AFTER = r"(?i)\s*([<>=!]|(not|in|is|like|between)\b)"
_TIMES_SIXTY = r"\*\s*60(\.0*)?(?![\d.])|(?<![\d.])60(\.0*)?\s*\*"


def with_stand_ins(text: str, role: str, draft: Draft) -> str:
    """Returns a role's column or expression, with the reader's stand-in for each column in it.

    A column that is tested stays as it is written. So do all, if the user converts the unit.
    """
    stand_ins = draft.sheet.table.stand_ins
    if not stand_ins or role not in (*LENGTHS, "width") or _is_converted(text, role, draft):
        return text

    def replaced(token: re.Match[str]) -> str:
        name = resolved(token[0].strip('"`'), draft.cells.frame.columns) or ""
        before, after = text[: token.start()], text[token.end() :]
        if name not in stand_ins or re.search(_TEST_BEFORE, before) or re.match(_TEST_AFTER, after):
            return token[0]
        said = f"for the {draft.label(role)}, {name!r} is read as {stand_ins[name]!r}"
        draft.note("roles", said)
        return stand_ins[name]

    return re.sub(_TOKEN, replaced, text)


def _is_converted(text: str, role: str, draft: Draft) -> bool:
    if role == "width":
        return False
    units = {key.casefold(): unit for key, unit in units_in(draft.reading.unit).items()}
    has_own_unit = bool(units.keys() & {role, draft.label(role), text.casefold()})
    return has_own_unit or units.get("", "s") != "s" or bool(re.search(_TIMES_SIXTY, text))


def date_the_numbers(draft: Draft) -> bool:
    """Gives the draft its clock, if the format states when time 0 was. Returns whether it does."""
    table, arrival = draft.sheet.table, draft.times.get("arrival")
    if table.epoch is None or arrival is None or draft.sheet.second not in (None, Fraction(1)):
        return False
    # A sum such as submit + wait is still on the clock, and a product is not.
    terms = re.split(r"\s*\+\s*", draft.roles["arrival"].removeprefix("= ").casefold())
    known = arrival.floats[np.isfinite(arrival.floats)]
    if (table.roles or {}).get("arrival", "").casefold() not in terms or not len(known):
        return False
    zone = draft.cells.timezone or zone_named(table.timezone)
    clock = clock_of(zone, table.epoch + known.min(), table.epoch + known.max() + DAY)
    changes = tuple((time - table.epoch, offset) for time, offset in clock.zone_changes)
    draft.clock = attrs.evolve(clock, epoch=table.epoch, zone_changes=changes)
    return True
