"""Reads stamps that are nothing but digits, as 202403050900 is. Importing this imports polars."""

import re
from typing import NamedTuple

import numpy as np
import polars as pl

from waitline.logs.bulk import sample_of, stamps_of
from waitline.logs.numerals import without_missing
from waitline.logs.values import Values
from waitline.messages import Message, advice
from waitline.time.local_time import DAY, HOUR
from waitline.time.times import pieces
from waitline.types import Floats, Indices

_SAMPLED = 2000  # rows
_GROUPED = r"^\d{1,3}([,.'\s]\d{3}){3,}$"
_YEARS = 1800, 2100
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


# The more easily other numbers pass for a form, the more evidence it needs. Those of ten digits
# could count seconds from 1970, and any could count from the start of a machine.
_FORMS = (
    Form("yyyymmddhhmmssfff", 1, 0.75),
    Form("yyyymmddhhmmss", 1, 0.75),
    Form("yyyymmddhhmm", 1, 0.75),
    Form("yymmddhhmmss", 14, 1),
    Form("yyyymmddhh", 3, 1),
    Form("yyyymmdd", 3, 1),
)


def compact_form(column: pl.Series) -> Form | None:
    """Returns the form in which a column's numbers are dates and times, if they are."""
    if not (column.dtype == pl.String or column.dtype.is_numeric()):
        return None
    glimpse = _unformatted(sample_of(column, 20)).cast(pl.String)
    if not any(re.fullmatch(r"\d{8,17}(\.\d*)?", text) for text in glimpse):
        return None
    numbers = _whole(_unformatted(sample_of(column, _SAMPLED))).drop_nulls().unique()
    numbers = numbers.filter(numbers > 0)
    for form in _FORMS:
        if len(numbers) < form.fewest:
            continue
        share = np.isfinite(_seconds(numbers.to_numpy(), form)).mean()
        # A few slips among many stamps are bad rows, and do not make plain numbers of the rest.
        if share >= form.share and ("ss" in form.fields or not _nanos(glimpse).any()):
            return form
    return None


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


def _seconds(numbers: Indices, form: Form) -> Floats:
    """Returns the whole seconds since 1970, or NaN for a number that is no date and time."""
    fits = (numbers >= 10 ** (form.digits - 1)) & (numbers < 10**form.digits)
    numbers = np.where(fits, numbers, 0)
    if not form.fields.startswith("yyyy"):
        numbers = numbers + np.where(numbers < 50 * 10**10, 20, 19) * 10**12
    elif form.digits > 14:
        numbers = numbers // 1000
    else:
        numbers = numbers * 10 ** (14 - form.digits)
    date, time = (part.astype(np.int32) for part in np.divmod(numbers, 10**6))
    year, month, day = date // 10**4, date // 100 % 100, date % 100
    hour, minute, second = time // 10**4, time // 100 % 100, time % 100
    fits &= (year >= _YEARS[0]) & (year < _YEARS[1]) & (month >= 1) & (month <= 12)
    months = np.where(fits, 12 * (year - _YEARS[0]) + month - 1, 0)
    fits &= (day >= 1) & (day <= np.diff(_FIRSTS)[months]) & (minute < 60) & (second < 60)
    fits &= time <= 240_000
    seconds = DAY * (_FIRSTS[months] + day - 1) + HOUR * hour + 60 * minute + second
    return np.where(fits, seconds, np.nan)
