"""Reads each role that is a time, and puts all on one clock. Importing this imports polars."""

from fractions import Fraction

import attrs
import numpy as np
import polars as pl

from waitline.errors import InputError, unknown
from waitline.logs import checks
from waitline.logs.bulk import sample_of
from waitline.logs.burst_lists import listed_lengths
from waitline.logs.counted import with_repeats_apart
from waitline.logs.days import is_serial, on_their_days, serial_stamps
from waitline.logs.draft import INSTANTS, Draft
from waitline.logs.names import pairs_of, unit_in_name
from waitline.logs.options import FORMS, units_in
from waitline.logs.stated import date_the_numbers
from waitline.logs.terms import refuse_text_in_terms
from waitline.logs.values import Values
from waitline.logs.zones import clock_of, clock_shown
from waitline.messages import advice, argument
from waitline.time.local_time import DAY, HOUR
from waitline.time.units import UNITS, WithUnit
from waitline.trace.rescaling import note_of_seconds

_SAMPLED = 5000  # cells
_RANGE = r"(?i)^(\d\d?:\d\d(?: ?[ap]m)?) ?(?:[-\u2013~]|to) ?\d\d?:\d\d(?: ?[ap]m)?$"


def put_on_one_clock(draft: Draft) -> None:
    """Fills `draft.times`: in one unit, on their dates, and in UTC if their zone is known."""
    hours = _as_written(draft)
    _state_units(draft)
    checks.of_units(draft)
    times = draft.times
    for role, form in draft.forms.items():
        times[role] = _as_clock(times[role], form)
        del draft.units[role]
    kind = times[draft.first].kind if draft.first else "number"
    _in_one_unit(draft, kind == "pair" and hours and not draft.reading.count)
    checks.blank_marks(draft)
    if hours:
        checks.twelve_hours(draft)
        on_their_days(draft, checks.days_of)
    _in_their_zone(draft)
    arrival = times.get(draft.first or "")
    if arrival and "deadline" in times and times["deadline"].kind != "stamp" == arrival.kind:
        due = times["deadline"].plus(arrival)
        times["deadline"] = attrs.evolve(due, unread=times["deadline"].unread)
        draft.note(
            "days-inferred", f"{draft.name('deadline')} has no dates, so it counts from the arrival"
        )


def _as_written(draft: Draft) -> bool:
    """Reads each role's column, and returns whether an instant such as 1:30 begins with hours."""
    roles, reading, times, cells = draft.roles, draft.reading, draft.times, draft.cells
    hours, first = reading.pairs != "m:ss", draft.first
    if first and reading.count and cells.frame[roles[first]].dtype == pl.String:
        starts = pl.col(roles[first]).str.replace(_RANGE, "$1")  # as in 09:00-09:30
        cells.frame = cells.frame.with_columns(starts)
    cells.plain |= _given_a_unit(draft)
    if first:
        times[first] = cells.values(roles[first], hours)
    clock = times.get(first or "", Values(np.zeros(0)))
    if clock.kind == "pair" and not reading.pairs and np.nanmax(clock.floats) >= DAY:
        times.clear()
        hours = False
    by_hours = reading.pairs == "h:mm" or (clock.kind == "pair" and hours and not reading.count)
    if by_hours and not reading.pairs and _has_bare_seconds(draft):
        by_hours = False
    for role in (role for role in (*INSTANTS, *draft.length_roles) if role in roles):
        stated, usual = pairs_of(roles[role]), hours if role in INSTANTS else by_hours
        draft.pairs[role] = stated or ("h:mm" if usual else "m:ss")
        if [role] == draft.burst_roles:
            draft.listed = listed_lengths(cells, roles[role], draft.pairs[role] == "h:mm")
            times[role] = draft.listed.values.rows(draft.listed.firsts)
        elif stated or role not in times:
            times[role] = cells.values(roles[role], draft.pairs[role] == "h:mm")
    if "service" in times and not (reading.count or reading.fill_service or reading.hung_up):
        _refuse_text_in_the_service(draft)
    for role in draft.burst_roles[1:]:
        refuse_text_in_terms(draft.sheet, roles[role], np.isnan(times[role].floats))
    pairs = {role for role, v in times.items() if v.kind == "pair" and not pairs_of(roles[role])}
    if pairs and not reading.pairs:
        long = by_hours if pairs & {*draft.length_roles} else hours
        form = "hours and minutes" if long else "minutes and seconds"
        draft.note(
            "clock-inferred",
            f"a time such as 1:30 is read as {form}; {advice('pairs')} says otherwise",
        )
    return hours


def _refuse_text_in_the_service(draft: Draft) -> None:
    name = draft.roles["service"]
    if name.startswith("= "):
        refuse_text_in_terms(draft.sheet, name, np.isnan(draft.times["service"].floats))


def _has_bare_seconds(draft: Draft) -> bool:
    """Returns whether a length is written as in :45, which shows that 1:05 begins with minutes."""
    roles = (role for role in draft.length_roles if role in draft.roles)
    columns = (draft.cells.frame[draft.roles[role]] for role in roles)
    texts = (sample_of(column, _SAMPLED) for column in columns if column.dtype == pl.String)
    return any(text.str.contains(r"^:\d\d$").any() for text in texts)


def _given_a_unit(draft: Draft) -> set[str]:
    """Returns the columns that an option gives a unit, by their role or by their name."""
    keys = {key.casefold() for key in units_in(draft.reading.unit)}
    return {name for role, name in draft.roles.items() if keys & {role, name.casefold()}}


def _state_units(draft: Draft) -> None:
    """Sets the units that are stated: one for the column, else its name's, else one for all."""
    given, roles = units_in(draft.reading.unit), draft.roles
    keys = {role: role for role in (*INSTANTS, *draft.length_roles)} | {"logged-wait": "wait"}
    keys[draft.label("service")] = "service"
    if draft.burst_roles:
        keys |= {"bursts": "bursts", "service": "bursts"}
    keys |= {
        roles[role].casefold(): role for role in draft.times if roles[role].casefold() not in keys
    }
    for key in given:
        if key and key.casefold() not in keys:
            raise InputError(f"{argument('unit')}: {unknown('role or column of times', key, keys)}")
    by_role = {keys[key.casefold()]: unit for key, unit in given.items() if key}
    if "bursts" in by_role:
        by_role = dict.fromkeys(draft.burst_roles, by_role["bursts"]) | by_role
    for role in (role for role, values in draft.times.items() if values.kind == "number"):
        name = roles[role]
        named = draft.cells.units.get(name) if name.startswith("= ") else unit_in_name(name)
        named = named or UNITS.get(draft.sheet.table.units.get(name, ""))
        unit = by_role.get(role) or (None if named else given.get(""))
        draft.units[role] = UNITS.get(unit) if unit else named
        if unit in FORMS and role in INSTANTS:
            draft.forms[role] = str(unit)
    draft.in_seconds = bool(by_role) and None in draft.units.values()


def _as_clock(values: Values, form: str) -> Values:
    digits = np.rint(values.floats * (100 if form == "h.mm" else 1))
    digits, seconds = np.divmod(digits, 100 if form == "hhmmss" else 1)
    hours, minutes = np.divmod(digits, 100)
    unread = (seconds > 59) | (minutes > 59) | (hours > 24)
    if values.unread is not None:
        unread |= values.unread
    times = np.where(unread, np.nan, HOUR * hours + 60 * minutes + seconds)
    return Values(times, kind="clock" if form == "hhmmss" else "pair", unread=unread)


def _in_one_unit(draft: Draft, coarse: bool) -> None:
    times, units, sheet = draft.times, draft.units, draft.sheet
    known, bare = {*units.values()} - {None}, checks.bare_roles(draft)
    first = draft.first or "gap"
    epoch = draft.reading.timezone and units.get(first) and checks.epoch_unit(draft, first)
    draft.in_seconds |= len(known) > 1 or len(units) < len(times) or bool(epoch)
    if not draft.in_seconds:
        if bare and known:
            draft.note("unit-inferred", "all times are taken to be plain numbers in one unit")
        sheet.unit = Fraction(1) if known == {1} else None
        sheet.second = next((1 / unit for unit in known if unit), sheet.second)
        fills_have_units = any(isinstance(time, WithUnit) for _, time in draft.reading.times())
        if not (fills_have_units and sheet.second and sheet.second != 1):
            return
        draft.bare_unit = 1 / sheet.second
        draft.reading = draft.reading.with_fills_in_seconds(draft.bare_unit)
        units |= dict.fromkeys(units, 1 / sheet.second)
        draft.in_seconds, bare = True, []
    needed = [role for role in bare if role not in ("wait", "deadline")]
    if coarse and needed:
        raise InputError(
            f"{draft.name(needed[0])} has plain numbers beside clock times; add "
            f"{advice('unit', 'min')} or {advice('unit', 's')}"
        )
    taken = ""
    if bare:
        names = " and ".join(map(draft.name, bare))
        taken = f", and {names} taken to be in them; {advice('unit')} says otherwise"
    if draft.bare_unit:
        told = note_of_seconds(draft.bare_unit)
        draft.note(told.code, told.text)
    else:
        draft.note("unit-inferred", f"times are in seconds{taken}")
    sheet.second, sheet.unit = Fraction(1), units.get(first) or Fraction(1)
    for role, unit in units.items():
        if role in INSTANTS and unit == DAY and is_serial(draft.sample(role)):
            times[role], sheet.unit = serial_stamps(times[role]), Fraction(1)
        elif role in INSTANTS and epoch and checks.epoch_unit(draft, role):
            times[role] = attrs.evolve(times[role].times(unit or Fraction(1)), kind="stamp")
            draft.cells.zones[draft.roles[role]], sheet.unit = 0.0, Fraction(1)
        else:
            times[role] = times[role].times(unit or Fraction(1))


def _in_their_zone(draft: Draft) -> None:
    times, cells, zone = draft.times, draft.cells, draft.cells.timezone
    stamps = [role for role in INSTANTS if role in times and times[role].kind == "stamp"]
    if draft.reading.year and not cells.stamps.years.are_used:
        said = f"{advice('year')} has no effect, since no date lacks its year"
        draft.note("option-ignored", said)
    if not stamps:
        if not date_the_numbers(draft) and zone:
            draft.note(
                "option-ignored",
                f"{advice('timezone')} has no effect, since the times have no dates",
            )
        return
    if not zone:
        for role in stamps:
            cells.stamps.zone_names.require_one_clock(draft.roles[role])
        checks.mixed_zones(draft, stamps)
        stated = cells.zones.get(draft.roles[stamps[0]])
        if stated is not None:
            draft.clock = clock_shown(times[stamps[0]].floats, stated)
        return
    after = None
    for role in stamps:
        times[role], doubtful = cells.in_utc(draft.roles[role], times[role], after)
        if draft.reading.count and doubtful.any():
            times[role], doubtful = with_repeats_apart(draft, times[role], doubtful)
        checks.clock_changes(draft, role, doubtful)
        after = times[role].floats
    known = times[stamps[0]].floats
    if np.isfinite(known).any():
        # The last row of counts lasts about as long as the one before it.
        starts = np.unique(known[np.isfinite(known)]) if draft.reading.count else np.zeros(0)
        draft.clock = clock_of(
            zone, np.nanmin(known), np.nanmax(known) + np.diff(starts[-2:]).max(initial=DAY)
        )
