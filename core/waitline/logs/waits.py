"""What a column of waits says of a log's instants. Importing this imports polars."""

from waitline.logs.draft import Draft
from waitline.logs.lookalikes import is_wait, part_of_work
from waitline.logs.spans import equals_span, family_of, sum_of
from waitline.logs.survey import Profile
from waitline.messages import advice, either


def start_as_arrival(draft: Draft) -> None:
    """Takes a start for the arrival, if both the wait and the service lie before the end."""
    wait, service = _columns(draft, "wait"), _columns(draft, "service")
    if "arrival" in draft.roles or draft.settled("arrival") or draft.settled("start"):
        return
    holds = [draft.survey[name] for name in draft.unused if part_of_work(name) == "hold"]
    if (
        wait
        and service
        and any(_fill_the_stay(draft, wait[0], service + h) for h in ([], holds[:1]))
    ):
        draft.note(
            "roles",
            f"the wait, {draft.name('wait')}, lies between {draft.name('start')} and "
            f"{draft.name('end')}, so {draft.name('start')} is the arrival",
        )
        draft.roles["arrival"] = draft.roles.pop("start")


def unused_wait(draft: Draft) -> None:
    """Doubts a start's meaning, if an unused column looks like a wait that the instants lack."""
    start, arrival = _columns(draft, "start"), _columns(draft, "arrival")
    if not start or "wait" in (*draft.roles, *draft.declined) or draft.settled("arrival"):
        return
    named = (draft.survey[name] for name in draft.unused if is_wait(name))
    waits = [c for c in named if c.fits_a_length and not c.is_time_of_day]
    if not waits or "gap" in draft.roles:
        return
    wait = waits[0]
    options = [advice("logged_wait", wait.name)]
    if arrival:
        is_comparable = family_of(arrival[0]) == family_of(start[0])
        if not is_comparable or any(equals_span(c, arrival[0], start[0]) for c in waits):
            return
        said = f"the wait is {draft.name('start')} less {draft.name('arrival')}"
        options.insert(0, advice("arrival", "none"))
    else:
        said = "every job arrives when it starts"
        others = (draft.survey[name] for name in draft.unused if name != wait.name)
        rest = next(
            (c for c in others if c.fits_a_length and _fill_the_stay(draft, wait, [c])), None
        )
        if rest:
            options += [advice("arrival", start[0].name), advice("service", rest.name)]
    draft.doubt(
        "column-unused",
        f"{said}, though {wait.name!r} looks like a wait; add "
        f"{either(' ', ', ').join(options)} if it is the one in the queue, or else "
        f"{advice('logged_wait', 'none')}",
    )


def _columns(draft: Draft, role: str) -> list[Profile]:
    """Returns the column that plays a role, if there is one and it is no expression."""
    name = draft.roles.get(role, "")
    return [draft.survey[name]] if name in draft.survey else []


def _fill_the_stay(draft: Draft, wait: Profile, work: list[Profile]) -> bool:
    """Returns whether the time from the start to the end is the work only with the wait."""
    ends = [*_columns(draft, "start"), *_columns(draft, "end")]
    if len(ends) < 2 or family_of(ends[0]) not in ("stamp", "clock"):
        return False
    start, end = ends
    if family_of(start) != family_of(end) or equals_span(sum_of(work), start, end):
        return False
    return equals_span(sum_of([wait, *work]), start, end)
