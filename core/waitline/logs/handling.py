"""Handling time is talk, hold and after-call work together. Importing this imports polars."""

import re

import numpy as np

from waitline.logs.draft import Draft
from waitline.logs.lookalikes import is_handling, is_talk, part_of_work, says_a_length, summary_in
from waitline.logs.names import unit_in_name
from waitline.logs.spans import equals_span, family_of
from waitline.logs.survey import Profile
from waitline.time.local_time import DAY, HOUR


def further_work(draft: Draft) -> list[Profile]:
    """Returns the unused columns that look like work which the service leaves out."""
    service = draft.roles.get("service")
    if draft.reading.has_sojourn or (service and is_handling(service)):
        return []
    parts = _parts(draft)
    terms = [name for name, uses in draft.helping.items() if "service" in uses]
    spans_the_call = draft.roles.get("start") in terms and draft.roles.get("end") in terms
    if not service or spans_the_call or any(_is_the_span(draft, n) for n in (service, *terms)):
        parts = [part for part in parts if part_of_work(part.name) != "hold"]
    if service in draft.survey and _holds(draft, draft.survey[str(service)], parts):
        return []
    return parts


def _parts(draft: Draft) -> list[Profile]:
    """Returns the unused columns of work. A total beside its mean, or two units, are one part."""
    service = draft.roles.get("service", "")
    has_talk = any(is_talk(column.name) for column in draft.survey)
    used = {part_of_work(name, has_talk) for name, to in draft.helping.items() if "service" in to}
    by_kind: dict[str, Profile] = {}
    named = [name for name in draft.unused if part_of_work(name, has_talk)]
    for name in sorted(named, key=lambda name: summary_in(name) != summary_in(service)):
        kind = part_of_work(name, has_talk)
        if kind and kind not in used and _is_a_length(draft, draft.survey[name]):
            by_kind.setdefault(kind, draft.survey[name])
    return sorted(by_kind.values(), key=lambda part: draft.free.index(part.name))


def _is_a_length(draft: Draft, part: Profile) -> bool:
    if not part.fits_a_length or part.is_time_of_day or _is_the_wait(draft, part):
        return False
    return not (_follows_the_arrival(draft, part) or counts_calls(draft, part))


def _follows_the_arrival(draft: Draft, part: Profile) -> bool:
    """Returns whether it holds times of day, soon after each job's first."""
    first = draft.roles.get(draft.first or "")
    if part.kind not in ("clock", "pair") or first not in draft.survey:
        return False
    came = draft.survey[str(first)]
    later = (part.values - came.values)[part.values > 0] % DAY
    is_late = np.median(part.known[part.known > 0]) > 2 * HOUR
    return came.kind in ("stamp", "clock", "pair") and bool(is_late and (later < 2 * HOUR).all())


def counts_calls(draft: Draft, column: Profile) -> bool:
    """Returns whether a column such as Hold says how many of an interval's calls were held."""
    count = draft.roles.get("count")
    if count not in draft.survey or not column.is_whole:
        return False
    if says_a_length(column.name) or summary_in(column.name) == "mean":
        return False
    is_fewer = not (column.values > draft.survey[str(count)].values).any()
    service = draft.roles.get("service", "")
    return is_fewer and bool(says_a_length(service) or summary_in(service))


def whole_handling(draft: Draft) -> Profile | None:
    """Returns an unused column of handling time, if it differs from the service."""
    service = draft.roles.get("service", "")
    if draft.reading.has_sojourn or is_handling(service) or service not in draft.survey:
        return None
    named = (draft.survey[name] for name in draft.unused if is_handling(name))
    for column in (c for c in named if says_a_length(c.name) or summary_in(c.name)):
        is_other = (abs(column.lengths - draft.survey[service].lengths) > 1).any()
        is_for_a_job = not draft.reading.count or summary_in(column.name) == "mean"
        if column.fits_a_length and is_other and is_for_a_job:
            return column
    return None


def is_confirmed(draft: Draft, handling: Profile) -> bool:
    """Returns whether a handling time is the sum of its parts."""
    parts = _parts(draft)
    return bool(parts) and _holds(draft, handling, parts)


def parts_beside_talk(draft: Draft) -> list[Profile]:
    """Returns the work to add to a service that was guessed to be talk alone.

    Such a column is named and written as the talk is. Any other is left for a warning.
    """
    name = draft.roles.get("service")
    if not name or draft.settled("service") or not is_talk(name):
        return []
    talk = draft.survey[name]
    return [
        part
        for part in further_work(draft)
        if are_alike(draft, [talk, part])
        and summary_in(part.name) == summary_in(name)
        and (part.kind != "number" or says_a_length(part.name) or not says_a_length(name))
    ]


def are_alike(draft: Draft, parts: list[Profile]) -> bool:
    """Returns whether the columns are written in one way, so that their sum has their unit."""
    forms = {(part.kind == "number", unit_in_name(part.name)) for part in parts}
    may_be_hours = draft.reading.pairs == "h:mm" and any(part.kind == "pair" for part in parts)
    return len(forms) == 1 and not may_be_hours


def term_for(draft: Draft, name: str) -> str:
    """Returns a column as a term of a sum, in which a blank or a mark such as -1 is 0."""
    if (draft.survey[name].known < 0).any():
        return f"greatest({in_sql(name)}, 0)"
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
