"""Reads the days of a rota. The log's own days settle the order or the year of a date."""

from collections.abc import Iterable

import attrs

from waitline.errors import InputError
from waitline.logs.shifts.cells import date_in, weekdays_of
from waitline.messages import advice, note
from waitline.time.stamps import ORDERS

_DAYS_IN_A_YEAR = 365.2425


@attrs.frozen
class Days:
    """Some days: dates that count from 1970, weekdays that count from Monday, or every day."""

    numbers: tuple[int, ...] = (0,)
    kind: str = "daily"
    """It is "dated", "weekly" or "daily"."""


def days_by_text(
    texts: Iterable[str], order: str | None, logged: range, name: str
) -> dict[str, Days]:
    """Returns what each text means, if it is any day. `logged` has the days of the log."""
    found = {"": Days()}
    dates = []
    for text in dict.fromkeys(filter(None, texts)):
        if weekdays_of(text):
            found[text] = Days(weekdays_of(text), "weekly")
        else:
            dates.append(text)
    readings = {o: _dates(dates, o, logged) for o in ([order] if order else _orders(dates))}
    most = max(map(len, readings.values()))
    fitting = {o: reading for o, reading in readings.items() if len(reading) == most}
    chosen = next(iter(fitting))
    unclear = [t for t in fitting[chosen] if len({r.get(t) for r in fitting.values()}) > 1]
    if unclear:
        chosen = _nearest(fitting, logged, unclear[0])
        said = f"{name}: dates are read as {chosen}, which puts them on the log's days"
        note("date-order", f"{said}; {advice('date_order')} says otherwise")
    return found | {text: Days((day,), "dated") for text, day in fitting[chosen].items()}


def _orders(dates: list[str]) -> list[str]:
    return ["dmy"] if all("." in text for text in dates) else list(ORDERS)


def _dates(texts: list[str], order: str, logged: range) -> dict[str, int]:
    middle = (logged.start + logged.stop) // 2
    year = 1970 + int(middle / _DAYS_IN_A_YEAR)
    years = range(year - 1, year + 2) if logged else range(0)
    choices = {text: date_in(text, order, years) for text in texts}
    return {t: min(days, key=lambda day: abs(day - middle)) for t, days in choices.items() if days}


def _nearest(readings: dict[str, dict[str, int]], logged: range, shown: str) -> str:
    """Returns the only order that puts the most dates on the log's days."""
    hits = {order: sum(day in logged for day in days.values()) for order, days in readings.items()}
    best = [order for order in hits if hits[order] == max(hits.values())]
    if len(best) > 1:
        raise InputError(
            f"dates such as {shown!r} can be read in more than one order; write its dates as in "
            "2024-01-31"
        )
    return best[0]
