"""Reads stamps that are nothing but digits, as 202403050900 is. Importing this imports polars."""

import re
from typing import NamedTuple

import numpy as np
import polars as pl

from waitline.logs.bulk import sample_of, stamps_of
from waitline.logs.errors import DateOrderError
from waitline.logs.numerals import without_missing
from waitline.logs.values import Values
from waitline.messages import Message, advice
from waitline.time.local_time import DAY, HOUR
from waitline.time.times import pieces
from waitline.types import Floats, Indices

_SAMPLED = 2000  # rows
_FEWEST_IF_TOLD = 3  # different values, where the order of the dates is given
_GROUPED = r"^\d{1,3}([,.'\s]\d{3}){3,}$"
_YEARS = 1800, 2100
_FIRST_LATE_YEAR = 1970  # of a year that stands after its day and month
_MONTHS = np.arange(f"{_YEARS[0]}-01", f"{_YEARS[1]}-02", dtype="M8[M]")
_FIRSTS = _MONTHS.astype("M8[D]").astype(float)  # the days from 1970 to the first of each


class Form(NamedTuple):
    """A way to run a stamp's digits together, with the evidence that it needs."""

    fields: str
    fewest: int
    """How many different values a column must have."""
    share: float
    """How many of those must be real dates and times."""

    @property
    def digits(self) -> int:
        return len(self.fields)

    @property
    def order(self) -> str:
        return "".join(dict.fromkeys(self.fields))[:3]


# The more easily other numbers pass for a form, the more evidence it needs. Those of ten digits
# could count seconds from 1970, and any could count from the start of a machine.
_FORMS = (
    Form("yyyymmddhhmmssfff", 1, 0.75),
    Form("yyyymmddhhmmss", 1, 0.75),
    Form("yyyymmddhhmm", 1, 0.75),
    Form("ddmmyyyyhhmmssfff", 1, 0.75),
    Form("mmddyyyyhhmmssfff", 1, 0.75),
    Form("ddmmyyyyhhmmss", 1, 0.75),
    Form("mmddyyyyhhmmss", 1, 0.75),
    Form("ddmmyyyyhhmm", 2, 0.75),
    Form("mmddyyyyhhmm", 2, 0.75),
    Form("yymmddhhmmss", 14, 1),
    Form("ddmmyyhhmmss", 14, 1),
    Form("mmddyyhhmmss", 14, 1),
    Form("yyyymmddhh", 3, 1),
    Form("yyyymmdd", 3, 1),
    Form("ddmmyyyy", 3, 1),
    Form("mmddyyyy", 3, 1),
)


def compact_form(column: pl.Series, order: str | None = None) -> Form | None:
    """Returns the form in which a column's numbers are dates and times, if they are."""
    if not (column.dtype == pl.String or column.dtype.is_numeric()):
        return None
    glimpse = _unformatted(sample_of(column, 20)).cast(pl.String)
    if not any(re.fullmatch(r"\d{8,17}(\.\d*)?", text) for text in glimpse):
        return None
    numbers = _whole(_unformatted(sample_of(column, _SAMPLED))).drop_nulls().unique()
    numbers = numbers.filter(numbers > 0)
    has_decimals = _nanos(glimpse).any()
    forms = [form for form in _FORMS if "ss" in form.fields or not has_decimals]
    shares = {form: _share(numbers.to_numpy(), form, order) for form in forms}
    # A few slips among many stamps are bad rows, and do not make plain numbers of the rest.
    fitting = [form for form in forms if shares[form] >= form.share]
    if not fitting or fitting[0].fields.startswith("yyyy"):
        return next(iter(fitting), None)
    fitting.sort(key=shares.__getitem__, reverse=True)
    alike = [form for form in forms if sorted(form.fields) == sorted(fitting[0].fields)]
    # An order that is given holds even where it does not fit, so that those rows are refused.
    told = [form for form in fitting if form.order == order]
    told += [form for form in alike if form.order == order and "yyyy" in form.fields]
    if told:
        return told[0]
    best = max(shares[form] for form in alike)
    return _only_one([form for form in alike if shares[form] == best], numbers, column.name)


def doubts_of_digits(column: pl.Series) -> list[Message]:
    """Returns a warning for plain numbers that would be stamps if their order were given."""
    if len(column) > _SAMPLED or not (column.dtype == pl.String or column.dtype.is_integer()):
        return []
    if not column.cast(pl.String).str.contains(r"^\d{11,12}$").any():
        return []
    numbers = _whole(column).drop_nulls().unique().to_numpy()
    short_years = (form for form in _FORMS if "yyyy" not in form.fields)
    forms = [form for form in short_years if _share(numbers, form, form.order) == 1]
    if not forms or not (numbers % 10**6).any():
        return []
    choices = " or ".join(advice("date_order", form.order) for form in forms)
    said = (
        f"{column.name!r} is read as plain numbers, but may have dates and times as "
        f"{forms[0].fields}; add {choices} if so, and else {advice('unit', f'{column.name}=UNIT')}"
    )
    return [Message("unit-doubtful", "warning", said)]


def _share(numbers: Indices, form: Form, order: str | None) -> float:
    """Returns the share of some different numbers that fit a form, or 0 if they are too few."""
    if len(numbers) < (min(form.fewest, _FEWEST_IF_TOLD) if form.order == order else form.fewest):
        return 0.0
    is_real = np.isfinite(_seconds(numbers, form))
    if form.fields.endswith("yyyy"):  # in a count, the last digits are those that change
        days, years = (len(np.unique(part)) for part in np.divmod(numbers, 10**4))
        return float(is_real.mean()) if days >= form.fewest and days > years else 0.0
    return float(is_real.mean())


def _only_one(forms: list[Form], numbers: pl.Series, name: str) -> Form:
    """Returns the form that is meant, of some that differ only in their order, or asks which."""
    readings = [_seconds(numbers.to_numpy(), form) for form in forms]
    spans = [np.nanmax(seconds) - np.nanmin(seconds) for seconds in readings]
    is_usual = forms[0].order == "ymd" and spans[0] == min(spans)
    if is_usual or all(np.array_equal(readings[0], other, equal_nan=True) for other in readings):
        return forms[0]
    shown = f"{int(numbers.sort()[0]):0{forms[0].digits}}"
    problem = f"dates such as {shown!r} in {name!r} can be read in more than one order"
    choices = " or ".join(advice("date_order", form.order) for form in forms)
    plain = f"{advice('unit', f'{name}=UNIT')} if they are plain numbers"
    raise DateOrderError(f"{problem}; add {choices}, or {plain}", problem)


def compact_stamps(column: pl.Series, form: Form, exact: bool, messages: list[Message]) -> Values:
    """Reads a column in a form, and adds a note of that to `messages`."""
    column = _unformatted(column)
    numbers = _whole(column).fill_null(0).to_numpy()
    seconds = np.concatenate([_seconds(numbers[part], form) for part in pieces(len(numbers))])
    nanos = numbers % 1000 * 10**6 if form.fields.endswith("fff") else _nanos(column)
    unread = np.isnan(seconds)
    unread[unread] = without_missing(column.filter(unread).cast(pl.String)).is_not_null().to_numpy()
    said = (
        f"{column.name!r} has dates and times as {form.fields}; "
        f"{advice('unit', f'{column.name}=UNIT')} says that they are plain numbers"
    )
    if "yyyy" not in form.fields:
        said += f", and {advice('date_order')} gives another order"
    if form.fields != "yyyymmddhhmmss":  # fourteen digits that fit leave no doubt
        messages.append(Message("unit-inferred", "note", said))
    return stamps_of(seconds, nanos, unread, exact)


def _unformatted(column: pl.Series) -> pl.Series:
    """Returns the column without the groups of three or the exponents that a spreadsheet adds."""
    if column.dtype != pl.String:
        return column
    if sample_of(column, 20).str.contains(_GROUPED).any():
        is_grouped = column.str.contains(_GROUPED).fill_null(False)
        return column.str.replace_all(r"\D", "").zip_with(is_grouped, column)
    if sample_of(column, 20).str.contains(r"^[12]\.\d+[eE]\+?\d\d?$").any():
        return column.cast(pl.Float64, strict=False).cast(pl.String).fill_null(column)
    return column


def _whole(column: pl.Series) -> pl.Series:
    """Returns the digits before any decimal point, as a number."""
    numbers = column.cast(pl.Int64, strict=False)
    if column.dtype != pl.String or numbers.null_count() == column.null_count():
        return numbers
    return column.str.replace(r"\.\d*$", "").cast(pl.Int64, strict=False)


def _nanos(column: pl.Series) -> Indices:
    """Returns the nanoseconds after any decimal point."""
    if (
        column.dtype.is_integer()
        or not column.cast(pl.String).str.contains(".", literal=True).any()
    ):
        return np.zeros(len(column), np.intp)
    decimals = column.cast(pl.String).str.extract(r"\.(\d{1,9})\d*$")
    return decimals.str.pad_end(9, "0").cast(pl.Int64).fill_null(0).to_numpy()


def _with_the_year_first(numbers: Indices, form: Form) -> Indices:
    """Returns the numbers with their digits in the order of year, month, day and time."""
    if form.order == "ymd":
        return numbers
    year_digits = form.fields.count("y")
    time_scale = 10 ** (form.digits - year_digits - 4)
    date, time = np.divmod(numbers, time_scale)
    day_and_month, year = np.divmod(date, 10**year_digits)
    first, second = np.divmod(day_and_month, 100)
    day, month = (first, second) if form.order == "dmy" else (second, first)
    return np.asarray((year * 10**4 + month * 100 + day) * time_scale + time)


def _seconds(numbers: Indices, form: Form) -> Floats:
    """Returns the whole seconds since 1970, or NaN for a number that is no date and time."""
    shortest = form.digits if form.order == "ymd" else form.digits - 1  # a first zero may be lost
    fits = (numbers >= 10 ** (shortest - 1)) & (numbers < 10**form.digits)
    numbers = _with_the_year_first(np.where(fits, numbers, 0), form)
    if "yyyy" not in form.fields:
        numbers = numbers + np.where(numbers < 50 * 10**10, 20, 19) * 10**12
    elif form.digits > 14:
        numbers = numbers // 1000
    else:
        numbers = numbers * 10 ** (14 - form.digits)
    date, time = (part.astype(np.int32) for part in np.divmod(numbers, 10**6))
    year, month, day = date // 10**4, date // 100 % 100, date % 100
    hour, minute, second = time // 10**4, time // 100 % 100, time % 100
    fits &= (year >= _YEARS[0]) & (year < _YEARS[1]) & (month >= 1) & (month <= 12)
    if form.order != "ymd":
        fits &= year >= _FIRST_LATE_YEAR
    months = np.where(fits, 12 * (year - _YEARS[0]) + month - 1, 0)
    fits &= (day >= 1) & (day <= np.diff(_FIRSTS)[months]) & (minute < 60) & (second < 60)
    fits &= time <= 240_000
    seconds = DAY * (_FIRSTS[months] + day - 1) + HOUR * hour + 60 * minute + second
    return np.where(fits, seconds, np.nan)
