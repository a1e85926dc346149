"""What unit are the plain numbers in?"""

import math
import re
from fractions import Fraction
from typing import Any

import numpy as np

from waitline.errors import InputError
from waitline.logs.burst_lists import MARK
from waitline.logs.days import is_serial
from waitline.logs.draft import INSTANTS, LENGTHS, Draft
from waitline.logs.options import units_in
from waitline.messages import advice
from waitline.time.local_time import DAY, HOUR
from waitline.time.units import UNITS, unit_named

_STEPS = [UNITS[name] for name in ("s", "ms", "min", "h", "us", "d", "ns")]
_BEYOND_CHANCE = 14  # numbers, of which three in five would pass for a time of day
_NO_COLON = {
    "hhmm": r"([01]?\d|2[0-4])([0-5]\d)",
    "hhmmss": r"([01]\d|2[0-4]|[1-9])([0-5]\d)[0-5]\d",
    "h.mm": r"([01]?\d|2[0-4])[.,]([0-5]\d)",
}
ABSURD = 5000  # servers' worth of work


def bare_roles(draft: Draft) -> list[str]:
    """Returns the roles whose numbers have no unit yet, and are not all 0."""
    unknown = (role for role, unit in draft.units.items() if not (unit or role in draft.forms))
    return [role for role in unknown if _any_above_zero(draft.times[role].data)]


def _any_above_zero(data: Any) -> bool:
    if data.dtype.kind == "O":
        return any(time > 0 for time in data)
    return bool((data[:100] > 0).any() or (data > 0).any())


def _others_have_units(draft: Draft) -> bool:
    return len(draft.units) < len(draft.times) or any(draft.units.values())


def load_as_written(draft: Draft) -> float:
    """Returns the load by the numbers as written, with a service that has a unit in seconds."""
    if not (draft.first and "service" in draft.times):
        return math.nan
    times, sizes = draft.sample(draft.first), draft.sample("service")
    if not (np.isfinite(sizes).any() and np.isfinite(times).any()):
        return math.nan
    span = np.ptp(times[~np.isnan(times)])
    if not span:
        return math.nan
    return float(np.nanmean(sizes) * float(draft.units.get("service") or 1) * draft.count / span)


def bare_instants(draft: Draft) -> list[str]:
    """Returns the instants that have no unit, if the one that dates a job is among them."""
    bare = [role for role in bare_roles(draft) if role in INSTANTS]
    return bare if draft.first in bare else []


def unit_stated(draft: Draft) -> None:
    """Takes back a reader's doubt of the request time's unit, once an option has given that."""
    stated = {key.casefold() for key in units_in(draft.reading.unit)}
    if stated & {"service", "sojourn", draft.roles.get("service", "service").casefold()}:
        said = draft.sheet.messages
        said[:] = [message for message in said if message.code != "request-time-unit"]


def times_with_no_colon(draft: Draft) -> None:
    """Finds or suspects times of day that are written as 0955 or 9.55."""
    bare = bare_instants(draft)
    if not bare:
        return
    texts = [text for role in bare for text in draft.cells.text(draft.roles[role], 1000) if text]
    by_minutes = draft.reading.count or draft.units.get("service") == 60
    alone = len(bare) == len(bare_roles(draft)) and "service" not in draft.times
    for form, pattern in _NO_COLON.items():
        found = [re.fullmatch(pattern, text) for text in texts]
        if not all(found):
            continue
        padded = any(re.match(r"0[1-9]", text) for text in texts) and len({*map(len, texts)}) == 1
        hours, minutes = ({int(match[i]) for match in found if match} for i in (1, 2))
        many = len(hours) > 1 and len(minutes) > 5 and len({*texts}) >= _BEYOND_CHANCE
        said = f"{draft.name(bare[0])} looks like a time of day with no colon"
        if draft.reading.count and form == "hhmm":
            many |= _is_even_only_as_a_clock(texts)
        plain = padded and form != "h.mm" and (_others_have_units(draft) or alone)
        if plain or ((padded or many) and by_minutes):
            draft.forms |= dict.fromkeys(bare, form)
            draft.note(
                "unit-inferred",
                f"{said}, and is read so; {advice('unit', f'{bare[0]}=min')} says otherwise",
            )
        elif padded or many or (by_minutes and len(hours) > 1 and min(hours) > 4):
            in_seconds = form == "hhmmss" or draft.reading.count
            unit = f"{form},service={'s' if in_seconds else 'min'}"
            if _others_have_units(draft):
                unit = form
            draft.doubt(
                "unit-doubtful",
                f"{said}, but is read as plain numbers; add {advice('unit', unit)} if it is such, "
                "or else give its unit",
            )


def _is_even_only_as_a_clock(texts: list[str]) -> bool:
    """Returns whether the numbers step as 900, 930 and 1000 do."""
    numbers = np.unique([int(text) for text in texts])
    minutes = numbers // 100 * 60 + numbers % 100
    return len({*np.diff(minutes)}) == 1 < len({*np.diff(numbers)})


def count_of_days(draft: Draft) -> None:
    """Finds or suspects instants that a spreadsheet wrote as days since 1900."""
    parts = [role for role in bare_instants(draft) if not (draft.sample(role) >= 1).any()]
    if draft.first in parts and _others_have_units(draft) and load_as_written(draft) > ABSURD:
        draft.doubt(
            "unit-doubtful",
            f"{draft.name(parts[0])} may be a spreadsheet's fractions of a day, but is not read "
            f"so; add {advice('unit', f'{parts[0]}=d')} if it is, or else give its unit",
        )
    bare = [role for role in bare_instants(draft) if is_serial(draft.sample(role))]
    if draft.first not in bare or not np.nansum(draft.sample(bare[0]) % 1):
        return
    load, said = (
        load_as_written(draft),
        f"{draft.name(bare[0])} looks like a spreadsheet's count of days",
    )
    if not _others_have_units(draft):
        other = advice("unit", f"{bare[0]}=d,service=min")
        said += f", but all times are taken to be in one unit; {other} is another reading"
        if load > ABSURD / 60:
            draft.doubt("unit-doubtful", said)
        else:
            draft.note("unit-inferred", said)
    elif load > ABSURD or math.isnan(load):
        draft.units |= dict.fromkeys(bare, Fraction(DAY))
        draft.note(
            "unit-inferred",
            f"{said}, and is read so; {advice('unit', f'{bare[0]}=s')} says otherwise",
        )
    elif load > ABSURD / 60 or any(draft.units.values()):
        raise InputError(f"{said}; add {advice('unit', 's')} or {advice('unit', 'day')}")


def epoch_unit(draft: Draft, role: str) -> Fraction | None:
    """Returns the unit in which a role's numbers are times since 1970, between 2001 and 2065."""
    times = draft.sample(role) if role in draft.units else np.empty(0)
    times = times[times > 0]
    if not len(times):
        return None
    units = (Fraction(1, 1000**i) for i in range(4))
    return next((u for u in units if 10**9 <= times.min() * u <= times.max() * u < 3 * 10**9), None)


def count_from_1970(draft: Draft) -> None:
    """Finds the unit of instants that count from 1970."""
    bare = bare_instants(draft)
    unit = epoch_unit(draft, bare[0]) if bare else None
    if not unit:
        return
    name, first = unit_named(unit), bare[0]
    said = f"{draft.name(first)} looks like a count from 1970, in {name}"
    if _others_have_units(draft) or draft.reading.timezone:
        draft.units |= {role: epoch_unit(draft, role) for role in bare}
        draft.in_seconds |= (
            bool(bare_roles(draft))
            and len(draft.units) == len(draft.times)
            and not any(draft.units.get(r) == unit for r in LENGTHS)
        )
        draft.note(
            "unit-inferred",
            f"{said}, and is read so; {advice('unit', f'{first}=UNIT')} says otherwise",
        )
        return
    draft.sheet.second = 1 / unit
    if unit == 1 or "service" not in bare_roles(draft) or "end" in bare:
        draft.note("unit-inferred", f"{said}, and all times are taken to be in that unit")
    else:
        draft.doubt(
            "unit-doubtful",
            f"{said}, and {draft.name('service')} is taken to be in {name} too, which "
            f"{advice('unit', name)} confirms; if it is in seconds, add "
            f"{advice('unit', f'{first}={name},service=s')}",
        )


def unit_by_difference(draft: Draft) -> None:
    """Finds the service's unit from end less start, and the wait's from start less arrival."""
    if draft.burst_roles:  # time away lies between the start and the end
        return
    for role, early, late in (("service", "start", "end"), ("wait", "arrival", "start")):
        if (
            role not in bare_roles(draft)
            or not {early, late} <= draft.times.keys() - bare_roles(draft) - draft.forms.keys()
        ):
            continue
        spans = (draft.sample(late) - draft.sample(early)) * float(draft.units.get(late) or 1)
        lengths = draft.sample(role)
        rows = (spans > 0) & (lengths > 0)
        if not rows.any():
            continue
        ratio = spans[rows].sum() / lengths[rows].sum(), np.median(spans[rows] / lengths[rows])
        unit = next((u for u in _STEPS if any(0.8 < r / u < 1.25 for r in ratio)), None)
        if unit:
            draft.units[role] = unit
            if unit != 1:
                draft.note(
                    "unit-inferred",
                    f"{draft.name(role)} is in {unit_named(unit)}, as {draft.name(late)} less "
                    f"{draft.name(early)} shows",
                )


def fractions_of_a_day(draft: Draft) -> None:
    """Finds lengths in days, as when a spreadsheet writes five minutes as 0.003472222."""
    first = draft.first
    if not first:
        return
    if first in draft.units and draft.units[first] != DAY and not epoch_unit(draft, first):
        return
    for role in (role for role in bare_roles(draft) if role in draft.length_roles):
        days = draft.sample(role)
        days = days[days > 0]
        if (
            not len(days)
            or draft.roles[role].startswith("= ")
            or np.median(days) >= 1
            or (days.round(5) == days).mean() > 0.5
        ):
            continue
        if (abs(days * DAY - np.rint(days * DAY)) < (0.005 if len(days) < 5 else 0.05)).all():
            if np.median(days) > 0.02 and (abs(days * HOUR - np.rint(days * HOUR)) < 0.005).all():
                raise InputError(
                    f"{draft.name(role)} has whole seconds as fractions of a day, or of an hour; "
                    f"add {advice('unit', f'{role}=d')}, or {role}=h, {role}=min or {role}=s"
                )
            draft.units[role] = Fraction(DAY)
            draft.note(
                "unit-inferred",
                f"{draft.name(role)} has whole seconds as fractions of a day; "
                f"{advice('unit', f'{role}=s')} says otherwise",
            )


def neighbours_unit(draft: Draft) -> None:
    """Takes plain numbers beside 5 ms to be in ms, unless seconds give a likelier load."""
    written = [role for role in draft.times if role not in draft.units]
    bare = bare_roles(draft)
    if not bare or any(draft.times[r].kind != "duration" for r in written):
        return
    heads = (draft.cells.frame[draft.roles[role]].head(100).drop_nulls() for role in written)
    cells = (part for head in heads for cell in head for part in str(cell).split(MARK))
    texts = (cell for cell in cells if cell != "0")
    units = {UNITS.get(re.sub(r"^[\d.,]+ ?", "", text.lower())) for text in texts}
    unit = units.pop() if len(units) == 1 else None
    if not unit or unit == 1:
        return
    load = load_as_written(draft)
    if (draft.first in bare) != ("service" in bare) and load > 0:
        other = load * float(unit) ** (1 if "service" in bare else -1)
        if abs(math.log(other / 2)) > abs(math.log(load / 2)):
            return
    draft.units |= dict.fromkeys(bare, unit)
    names = " and ".join(map(draft.name, bare))
    draft.note(
        "unit-inferred",
        f"{names} taken to be in {unit_named(unit)}, as {draft.name(written[0])} is; "
        f"{advice('unit')} says otherwise",
    )
