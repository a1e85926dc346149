"""Handling time is talk, hold and after-call work together. Importing this imports polars."""

import re

import numpy as np

from waitline.logs.draft import Draft
from waitline.logs.lookalikes import is_handling, is_talk, part_of_work
from waitline.logs.names import unit_in_name
from waitline.logs.spans import equals_span, family_of
from waitline.logs.survey import Profile


def further_work(draft: Draft) -> list[Profile]:
    """Returns the unused columns that look like work which the service leaves out."""
    service = draft.roles.get("service")
    if draft.reading.has_sojourn or (service and is_handling(service)):
        return []
    parts = [draft.survey[name] for name in draft.unused if part_of_work(name)]
    parts = [part for part in parts if part.fits_a_length and not part.is_time_of_day]
    parts = [part for part in parts if not _is_the_wait(draft, part)]
    terms = [name for name, uses in draft.helping.items() if "service" in uses]
    if not service or any(_is_the_span(draft, name) for name in (service, *terms)):
        parts = [part for part in parts if part_of_work(part.name) != "hold"]
    if service in draft.survey and _holds(draft, draft.survey[str(service)], parts):
        return []
    # A total beside its mean, or the same in two units, is one part.
    by_kind = {part_of_work(part.name): part for part in reversed(parts)}
    return [part for part in parts if part in by_kind.values()]


def sum_for_talk(draft: Draft) -> str | None:
    """Returns the handling time as an expression, if the service was guessed to be talk alone."""
    name = draft.roles.get("service")
    if not name or draft.settled("service") or not is_talk(name):
        return None
    talk, parts = draft.survey[name], further_work(draft)
    if not parts or not are_alike(draft, [talk, *parts]):
        return None
    return " + ".join([in_sql(name), *(term_for(draft, part.name) for part in parts)])


def are_alike(draft: Draft, parts: list[Profile]) -> bool:
    """Returns whether the columns are written in one way, so that their sum has their unit."""
    forms = {(part.kind == "number", unit_in_name(part.name)) for part in parts}
    may_be_hours = draft.reading.pairs == "h:mm" and any(part.kind == "pair" for part in parts)
    return len(forms) == 1 and not may_be_hours


def term_for(draft: Draft, name: str) -> str:
    """Returns a column as a term of a sum, in which a blank is 0."""
    has_blanks = draft.cells.frame[name].has_nulls() or np.isnan(draft.survey[name].values).any()
    return f"coalesce({in_sql(name)}, 0)" if has_blanks else in_sql(name)


def in_sql(name: str) -> str:
    return name if re.fullmatch(r"[a-zA-Z]\w*", name) else f'"{name}"'


def _between(draft: Draft, length: Profile, early: str, late: str) -> bool:
    names = [draft.roles.get(role, "") for role in (early, late)]
    if not all(name in draft.survey for name in names):
        return False
    first, second = (draft.survey[name] for name in names)
    return family_of(first) == family_of(second) and equals_span(length, first, second)


def _is_the_wait(draft: Draft, part: Profile) -> bool:
    """Returns whether a time on hold is the wait for an agent, as some switchboards have it."""
    return _between(draft, part, "arrival", "start")


def _is_the_span(draft: Draft, service: str) -> bool:
    """Returns whether the service is all the time from start to end, and so has any hold in it."""
    return service in draft.survey and _between(draft, draft.survey[service], "start", "end")


def _holds(draft: Draft, service: Profile, parts: list[Profile]) -> bool:
    """Returns whether the service is the sum of these parts and of one further column."""
    rest = service.lengths - sum(np.nan_to_num(part.lengths) for part in parts)
    others = (c for c in draft.survey if c.fits_a_length and c is not service and c not in parts)
    slack = len(parts) + 0.01 * service.lengths
    return any((abs(rest - other.lengths) <= slack).mean() > 0.9 for other in others)
