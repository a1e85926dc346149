"""Finds the arrival where no name gives it, or only its date. Importing this imports polars."""

from waitline.errors import InputError
from waitline.logs.draft import Draft
from waitline.logs.instants import in_their_order
from waitline.logs.names import may_be_the_arrival
from waitline.logs.spans import equals_span
from waitline.logs.survey import Profile
from waitline.messages import advice


def find_arrival(draft: Draft) -> None:
    """Takes the one column of times of day, or of stamps that are in order, for the arrival."""
    roles, survey = draft.roles, draft.survey
    if draft.settled("arrival") or "gap" in roles:
        return
    is_a_date = "arrival" in roles and survey[roles["arrival"]].kind == "date"
    if not is_a_date and {"arrival", "start"} & {*roles}:
        return
    taken = {*roles.values()}
    free = [c for c in survey if c.name not in taken and may_be_the_arrival(c.name)]
    free = [column for column in free if not _may_be_an_id(draft, column)]
    clocks = [column for column in free if column.is_time_of_day]
    found = [c for c in free if c in clocks or (c.kind == "stamp" and not is_a_date)]
    if is_a_date and not found and "start" in roles and survey[roles["start"]].is_time_of_day:
        roles["date"] = roles.pop("arrival")
        draft.declined.add("arrival")
    if not (clocks or any(column.is_in_order for column in found)):
        return
    if len(found) > 1:
        name, why = _by_a_length(draft, found)
    else:
        name, why = found[0].name, "the only column that could be the time of arrival"
    if is_a_date:
        roles["date"] = roles["arrival"]
    roles["arrival"] = name
    draft.note("roles", f"{name!r} is {why}")


def _may_be_an_id(draft: Draft, column: Profile) -> bool:
    """Returns whether stamps are mere digits, as an id that starts with its day is."""
    if column.kind != "stamp" or draft.cells.frame[column.name].dtype.is_temporal():
        return False
    return bool(draft.cells.text(column.name, 50).str.contains(r"^\d{8,13}$").all())


def _by_a_length(draft: Draft, found: list[Profile]) -> tuple[str, str]:
    """Returns the earlier of two instants that the service or the wait lies between, and why."""
    for role in ("wait", "service") if len(found) == 2 else ():
        name = draft.roles.get(role)
        for early, late in (found, found[::-1]) if name in draft.survey else ():
            if equals_span(draft.survey[str(name)], early, late):
                return early.name, f"the arrival, since {late.name!r} is {name!r} later"
    ordered = in_their_order(draft)
    said = f"both {found[0].name!r} and {found[1].name!r} could be the arrival"
    if len(ordered) > 2:
        raise InputError(f"{said}; {choice_among(ordered)}")
    raise InputError(f"{said}; choose with {advice('arrival')}")


def choice_among(ordered: list[str]) -> str:
    """Returns the words that ask which of a job's instants are its arrival, start and end."""
    return (
        f"its instants come in the order {', '.join(map(repr, ordered))}, so choose with "
        f"{advice('arrival')}, {advice('start')} and {advice('end')}"
    )
