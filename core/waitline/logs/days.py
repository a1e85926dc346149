"""Puts times of day on their dates. Importing this imports polars."""

import re
from collections.abc import Callable
from fractions import Fraction

import attrs
import numpy as np
import polars as pl

from waitline.logs.draft import INSTANTS, Draft
from waitline.logs.names import squeezed
from waitline.logs.survey import is_date
from waitline.logs.values import Values
from waitline.time.local_time import DAY
from waitline.types import Floats

_SERIAL_1970 = 25569  # the day by a spreadsheet's count
_OTHER_DATES = "birth|dob|born|hire|expir|since|joined|export|report|print"
_DAY_WORDS = (
    r"(?i)(^|[^a-z])(date|day|weekday|dow|datum|tag|wochentag|jour|fecha|d[ií]a|giorno|dag)"
    r"($|[^a-z])"
)
WEEKS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miércoles jueves viernes sábado domingo",
    "segunda terça quarta quinta sexta sábado domingo",
    "lunedì martedì mercoledì giovedì venerdì sabato domenica",
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
)


def on_their_days(draft: Draft, undated: Callable[[Draft, Floats], Floats]) -> None:
    """Puts each time of day on its date, or else on that of the job's first time.

    If the log has no dates, `undated` gives the number of each row's day.
    """
    times, roles, first = draft.times, draft.roles, draft.first
    clocks = {r: times[r] for r in INSTANTS if r in times and times[r].kind in ("clock", "pair")}
    if not first or first not in clocks:
        return
    columns = date_columns(draft)
    stems = {_stem(name): name for name in [*columns, *filter(None, [roles.get("date")])]}
    for role, clock in clocks.items():
        name = stems.get(_stem(roles[role]))
        if role == first:
            name = roles.get("date") if draft.reading.date else name or roles.get("date")
        dates = draft.cells.dates(name) if name else None
        if role == first and not dates and columns and "date" not in draft.declined:
            name = columns[0]
            dates = draft.cells.dates(name)
        if role == first and dates and name:
            dates = _carried_down(draft, name, dates, clock)
        if dates:
            draft.use(str(name), role)
            draft.note("days-inferred", f"{roles[role]!r} is on the date in {name!r}")
        if role == first:
            if dates:
                roles["date"] = str(name)
            else:
                dates = Values(DAY * undated(draft, clock.floats))
            first_dates = dates
        elif not dates:
            late = clock.floats < clocks[first].floats - DAY / 2
            dates = Values(DAY * late.astype(float)).plus(first_dates)
        times[role] = attrs.evolve(clock.plus(dates), unread=clock.unread)


def _carried_down(draft: Draft, name: str, days: Values, clock: Values) -> Values:
    """Returns the days with blanks filled from above, if each is on its first row only."""
    written = draft.cells.frame[name].is_not_null().to_numpy()
    if not written[0] or written.mean() > 0.7 or (np.diff(clock.floats)[~written[1:]] < 0).any():
        return days
    draft.note("days-inferred", f"a blank in {name!r} is the date above it")
    return attrs.evolve(days, data=days.data[np.flatnonzero(written)[np.cumsum(written) - 1]])


def is_day_named(name: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return bool(re.search(_DAY_WORDS, spaced)) and not re.search(_OTHER_DATES, squeezed(name))


def days_in(draft: Draft, name: str) -> tuple[Floats | None, int]:
    """Returns each row's day as a number, with any month, year or week beside it.

    It also returns the days after which that starts again: 0 if they vary, and -1 for never.
    """
    frame = draft.cells.frame

    def numbers(*names: str) -> pl.Series | None:
        column = next(
            (c for c in frame[:, :200] if c.name == names[0] or squeezed(c.name) in names), None
        )
        if column is None or column.dtype == pl.Duration:
            return None
        found = column.cast(pl.String).str.extract(r"^\p{L}* ?(\d+)(?:\.0)?$").cast(pl.Float64)
        return found.alias(column.name) if found.count() > len(found) / 2 else None

    def used(column: pl.Series) -> Floats:
        draft.use(column.name, "date")
        return column.to_numpy()

    weekdays, weeks = weekdays_in(frame[name]), numbers("week", "weekno", "weeknumber", "woche")
    if weekdays is None:
        numbered = numbers(name)
        if numbered is None:
            return None, 0
        days = numbered.to_numpy()
    else:
        days = weekdays
    if weeks is not None and np.nanmax(days) <= 7:
        week = used(weeks)
        return days + 7 * (week - np.nanmin(week)), -1
    if weekdays is not None:
        return days, 7
    months = numbers("month")
    if months is None:
        return days - np.nanmin(days), 0
    years = numbers("year")
    years_since_1970 = 54 if years is None else (used(years) - 1970) % 100
    count = np.nan_to_num(used(months) - 1 + 12 * years_since_1970)
    days = days + count.astype(int).astype("M8[M]").astype("M8[D]").astype(float)
    return days - np.nanmin(days), -1


def date_columns(draft: Draft) -> list[str]:
    """Returns the names of the columns of dates that have no role."""
    if "date" in draft.declined:
        return []
    free = (c for c in draft.cells.frame if c.name not in draft.roles.values())
    return [c.name for c in free if not re.search(_OTHER_DATES, squeezed(c.name)) and is_date(c)]


def _stem(name: str) -> str:
    return re.sub("date|day|time", "", squeezed(name))


def weekdays_in(column: pl.Series) -> Floats | None:
    """Returns each row's weekday, from 0 for Monday, or None if the column holds none.

    Unless the column is named as one of days, they must be written out, or be in English.
    """
    named = is_day_named(column.name)
    if column.dtype != pl.String or not _week_of(column.head(20), named):
        return None
    days = _week_of(column, named)
    if len(days) < (1 if named else 2):
        return None
    return column.replace_strict(days, default=None, return_dtype=pl.Float64).to_numpy()


def _week_of(column: pl.Series, named: bool) -> dict[str, int]:
    labels = column.drop_nulls().unique().to_list()
    stems = {label: re.sub(r"(-feira|\.)$", "", label.casefold()) for label in labels[:30]}
    for week in WEEKS if len(labels) < 30 else ():
        least = 3 if week == WEEKS[0] else 5  # letters of a day's name
        if named:
            least = 2
        found = {
            label: [
                i
                for i, day in enumerate(week.split())
                if len(stem) >= least and day.startswith(stem)
            ]
            for label, stem in stems.items()
        }
        if all(len(days) == 1 for days in found.values()):
            return {label: days[0] for label, days in found.items()}
    return {}


def is_serial(times: Floats) -> bool:
    """Returns whether the times may be a spreadsheet's count of days, from 1982 to 2064."""
    known = times[times > 0]
    return len(known) > 0 and 30_000 < known.min() <= known.max() < 60_000


def serial_stamps(values: Values) -> Values:
    """Returns a spreadsheet's days as stamps: whole seconds if that near, or else milliseconds."""
    days = values.floats
    first = int(np.nanmin(days))
    seconds = (days - first) * DAY
    whole = np.nanmax(abs(seconds - np.rint(seconds))) < 0.05
    return Values(
        seconds.round(0 if whole else 3),
        Fraction((first - _SERIAL_1970) * DAY),
        "stamp",
        values.unread,
    )
