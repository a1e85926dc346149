"""Reads a file of shifts, whose times are written as a log's are. Importing this imports polars."""

import os
import re
import warnings
from fractions import Fraction
from pathlib import Path

import polars as pl

from waitline.data.times import LogFacts
from waitline.errors import InputError, WaitlineWarning
from waitline.logs.cells import DAY, read_cell, zone_of
from waitline.logs.delimited import read_delimited
from waitline.logs.names import squeezed, unit_of
from waitline.logs.options import Reading
from waitline.logs.raw import in_utf8, unpacked
from waitline.logs.sheet import Sheet
from waitline.types import Number

_WEEK = 7 * DAY
_DAYS = ("thursday", "friday", "saturday", "sunday", "monday", "tuesday", "wednesday")  # from 1970
_SHAPE = "it needs the header from,servers and a row for each shift"


def period_of(text: str, log: LogFacts) -> Fraction:
    """A number as in the log, or a length such as 8h, 1d or 1w."""
    if weeks := re.fullmatch(r"(?i)\s*(\d+) ?(w|weeks?)\s*", text):
        text = f"{7 * int(weeks[1])}d"
    if not (found := read_cell(text.strip(), "", True)) or found[1] == "stamp":
        raise InputError(f"period must be a length of time such as 24, 8h, 1d or 1w, not {text!r}")
    if found[1] == "number":
        return found[0] * (log.unit or 1)
    return found[0] * _second(log)


def read_shift_file(
    path: str | os.PathLike[str], log: LogFacts, period: Number | None
) -> list[tuple[Fraction, int]]:
    try:
        data, _ = in_utf8(unpacked(Path(path).read_bytes()), None)
        if data is None:
            raise InputError("it is not text; save it as CSV")
        table = read_delimited(data, Reading())
        sheet = Sheet(table, Reading(date_order=log.date_order))
        times, counts = _columns(sheet.cells.frame, table.named)
        rows = []
        for row, cells in enumerate(
            zip(sheet.cells.text(times), sheet.cells.text(counts), strict=True)
        ):
            try:
                rows.append((_instant(cells[0] or "", times, sheet, log, period), _count(cells[1])))
            except InputError as error:
                raise InputError(f"{sheet.place(row)}: {error}") from None
        if not period and rows != sorted(rows):
            raise InputError("its times are not in order; sort them, or give a --period")
        return rows
    except OSError as error:
        raise InputError(f"cannot read the shifts {path}: {error.strerror}") from None
    except InputError as error:
        problem = (
            str(error).removesuffix(", or add --skip-bad-rows").replace("no jobs", "no shifts")
        )
        problem = re.sub("add --date-order.*", "write its dates as in 2024-01-31", problem)
        problem = re.sub("it needs the header arrival.*", _SHAPE, problem)
        raise InputError(f"{path}{', ' if problem.startswith('line') else ': '}{problem}") from None


def _columns(frame: pl.DataFrame, named: bool) -> tuple[str, str]:
    def called(*words: str) -> list[str]:
        return [name for name in frame.columns if squeezed(name).startswith(words)]

    if called("to", "until", "end") and len(frame.columns) > 2:
        raise InputError(f"a shift lasts until the next one, so it has no end; {_SHAPE}")
    times, counts = called("from"), called("server")
    if len(times) == len(counts) == 1:
        return times[0], counts[0]
    if len(frame.columns) == 2 and not (named and counts == frame.columns[:1]):
        return frame.columns[0], frame.columns[1]
    raise InputError(_SHAPE)


def _count(text: str | None) -> int:
    written = re.fullmatch(r"(?i)\d+(\.\d*|,0{1,2})?(e\+?\d\d?)?", text or "")
    if not written or (count := Fraction(written[0].replace(",", "."))).denominator > 1:
        raise InputError(f"servers is {text or ''!r}; give a whole number, 0 or more")
    return int(count)


def _instant(
    text: str, column: str, sheet: Sheet, log: LogFacts, period: Number | None
) -> Fraction:
    word, _, rest = text.partition(" ")
    days = [i for i, day in enumerate(_DAYS) if len(word) > 2 and day.startswith(word.lower())]
    if (
        days
        and (clock := read_cell(rest.strip() or "0:00", "", True))
        and clock[1] in ("clock", "pair")
    ):
        if log.kind != "stamp" or period != _WEEK:
            raise InputError("a day of the week needs a log with dates, and --period 1w")
        return (days[0] * DAY + clock[0] - _zone(log)) % _WEEK
    if re.fullmatch(r"\d+,\d+", text):
        text = text.replace(",", ".")
    if not (found := sheet.cells.instant(column, text) if text else None):
        raise InputError(f"from is {text!r}; write a time as the log does")
    time, kind = found
    if kind == "number":
        if (unit := unit_of(column)) and log.second:
            return time * unit * log.second
        if log.kind != "number":
            raise InputError(f"from is {text!r}, but the log has clock times; write it as in 8:00")
        return time * (log.unit or 1)
    second = _second(log)
    if kind == "stamp":
        if log.kind == "clock":
            raise InputError("it has a date, but the log has only times of day; leave the date out")
        return (time - (_zone(log) if zone_of(text) is None else 0)) * second
    if log.kind == "stamp" and not period:
        raise InputError("it has no date, but the log has; add --period 1d, or give the dates")
    if log.kind == "stamp" and period and DAY % Fraction(period):
        raise InputError("it does not say which day; write Mon 8:00, or give --period 1d")
    return (time - zone) % Fraction(period) if (zone := _zone(log)) and period else time * second


def _zone(log: LogFacts) -> int:
    if log.zone_changes:
        warnings.warn(
            "the log's offset from UTC changes, but the shifts keep to its first; give each shift "
            "its date and offset, as in 2024-04-02T08:00+02:00",
            WaitlineWarning,
            stacklevel=2,
        )
    return log.zone


def _second(log: LogFacts) -> Fraction:
    if log.second is None:
        warnings.warn(
            "the jobs' times are plain numbers, which the shifts and their period take to be "
            "seconds, with midnight at 0; if they are not, write those as plain numbers too",
            WaitlineWarning,
            stacklevel=2,
        )
    return log.second or Fraction(1)
