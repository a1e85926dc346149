"""Is the service all the work of one job?"""

import re
from fractions import Fraction

import numpy as np

from waitline.logs.checks.units import bare_roles
from waitline.logs.checks.unused import listed
from waitline.logs.draft import Draft
from waitline.logs.handling import (
    are_alike,
    counts_calls,
    further_work,
    in_sql,
    term_for,
    whole_handling,
)
from waitline.logs.lookalikes import is_handling, is_talk, part_of_work, summary_in
from waitline.logs.names import is_cpu_time, is_vague, is_wall_time, is_whole_time, unit_in_name
from waitline.logs.spans import family_of
from waitline.logs.survey import Profile
from waitline.messages import advice, either

_FEWEST_INTERVALS = 6  # from which to see that a column follows the count
_HEAD = 5000  # rows
_SHORTEST_CALL = 15  # seconds, on average


def unused_work(draft: Draft) -> None:
    """Doubts a service that leaves out hold, after-call work or the like."""
    whole = whole_handling(draft)
    if whole:
        draft.doubt(
            "column-unused",
            f"the service is {draft.name('service')}, though {whole.name!r} looks like the whole "
            f"time for which a server is held; if it is, add {advice('service', whole.name)}",
        )
        return
    parts, service = further_work(draft), _service_in_sql(draft)
    if not (parts and service):
        return
    name = draft.roles.get("service", "")
    is_one_column = name in draft.survey
    terms = [service, *(_for_one_job(draft, part) for part in parts)]
    columns = [draft.survey[name], *parts] if is_one_column else parts
    cure = ""
    if not are_alike(draft, columns) or (not is_one_column and unit_in_name(parts[0].name)):
        factors = [unit_in_name(name) if is_one_column else None]
        factors += [unit_in_name(part.name) for part in parts]
        terms = [_scaled(term, factor) for term, factor in zip(terms, factors, strict=True)]
        cure = either(" ", ", ") + advice("unit", "service=s")
    holds = [part.name for part in parts if part_of_work(part.name) == "hold"]
    if holds and not is_talk(name):
        cure += f", but without {holds[0]!r} if that is a part of {draft.name('service')}"
    draft.doubt(
        "column-unused",
        f"the service leaves out {listed(parts)}, so the waits are too short if that holds a "
        f"server too; add it with {advice('service', ' + '.join(terms))}{cure}",
    )


def _for_one_job(draft: Draft, part: Profile) -> str:
    """Returns a part as a term. An interval's total, or a batch's set-up, is shared by its jobs."""
    term, roles = term_for(draft, part.name), draft.roles
    if summary_in(part.name) == "total" and roles.get("count") in draft.survey:
        return _shared(term, roles["count"])
    if part_of_work(part.name) != "hold" and roles.get("batch") in draft.survey:
        return _shared(term, roles["batch"])
    return term


def _shared(term: str, count: str) -> str:
    return f"{term} / greatest({in_sql(count)}, 1)"


def _scaled(term: str, unit: Fraction | None) -> str:
    return term if unit in (None, 1) else f"{term}*{unit}"


def _service_in_sql(draft: Draft) -> str | None:
    roles = draft.roles
    if "service" in roles:
        name = roles["service"]
        return f"({name.removeprefix('= ')})" if name.startswith("= ") else in_sql(name)
    if {"start", "end"} <= {*roles}:
        return f"{in_sql(roles['end'])} - {in_sql(roles['start'])}"
    return None


def unused_time(draft: Draft) -> None:
    """Doubts a size or a processor's time as the service, if a dated log has a time that passed."""
    name = draft.roles.get("service", "")
    if draft.settled("service") or not draft.sheet.second or {"start", "end"} <= {*draft.roles}:
        return
    if not (is_vague(name) or is_cpu_time(name)):
        return
    lengths = [other for other in draft.unused if draft.survey[other].fits_a_length]
    timed = [n for n in lengths if is_wall_time(n) or is_whole_time(n) or unit_in_name(n)]
    came, left = (draft.roles.get(role, "") for role in ("arrival", "end"))
    if timed:
        other = timed[0]
    elif came in draft.survey and left in draft.survey and family_of(draft.survey[left]) == "stamp":
        other = f"{in_sql(left)} - {in_sql(came)}"
    else:
        return
    draft.doubt(
        "role-doubtful",
        f"the service is {name!r}, though that may not be the time that a job took; choose with "
        f"{advice('service', name)} or {advice('service', other)}, or with "
        f"{advice('sojourn', other)} if that includes the wait",
    )


def totals_as_means(draft: Draft) -> None:
    """Doubts a service that looks like the sum for all the jobs of an interval."""
    name, count = draft.roles.get("service", ""), draft.roles.get("count", "")
    is_shared = "service" in draft.helping.get(count, ())
    if not name or count not in draft.survey or summary_in(name) == "mean" or is_shared:
        return
    sizes = draft.times["service"].rows(slice(_HEAD)).floats
    counts = draft.cells.values(count).rows(slice(_HEAD)).floats
    rows = (sizes > 0) & (counts > 0)
    sizes, counts = sizes[rows], counts[rows]
    if len(sizes) >= _FEWEST_INTERVALS and np.log(counts).std() > 0.1:
        is_a_total = np.log(sizes / counts).std() < 0.6 * np.log(sizes).std()
    else:
        is_a_total = summary_in(name) == "total"
    if is_a_total or _outlasts_ten_intervals(draft):
        mean = _shared(str(_service_in_sql(draft)), count)
        draft.doubt(
            "role-doubtful",
            f"{draft.name('service')} is read as the mean for one job, but looks like the total "
            f"for its row; if it is, add {advice('service', mean)}",
        )


def _outlasts_ten_intervals(draft: Draft) -> bool:
    if not draft.sheet.second or "arrival" not in draft.times or draft.settled("service"):
        return False
    starts = draft.times["arrival"].rows(slice(_HEAD)).floats
    steps = np.diff(np.unique(starts[np.isfinite(starts)]))
    return len(steps) > 0 and bool(np.nanmedian(draft.sample("service")) > 10 * steps.min())


def hold_of_the_held(draft: Draft) -> None:
    """Doubts a mean hold that is added to every call, if another column counts the calls held."""
    name, count = draft.roles.get("service", ""), draft.roles.get("count", "")
    holds = [
        n for n, uses in draft.helping.items() if "service" in uses and part_of_work(n) == "hold"
    ]
    if draft.settled("service") or not holds or count not in draft.survey:
        return
    named = (n for n in draft.unused if re.search(r"(?i)\b(held|holds?)\b", n.replace("_", " ")))
    held = next((n for n in named if counts_calls(draft, draft.survey[n])), None)
    if held:
        hold = term_for(draft, holds[0])
        total = name.removeprefix("= ")
        weighed = total.replace(hold, _shared(f"{hold} * {in_sql(held)}", count))
        draft.doubt(
            "role-doubtful",
            f"{holds[0]!r} is added to every call; if it is the mean for those in {held!r}, add "
            f"{advice('service', weighed)}, or else {advice('service', total)}",
        )


def calls_with_no_talk(draft: Draft) -> None:
    """Doubts calls that waited and then took no time, as those that hung up are logged."""
    reading, times = draft.reading, draft.times
    if reading.hung_up or reading.count or "patience" in times or "wait" not in times:
        return
    if not is_talk(draft.roles.get("service", "")):
        return
    gone = (draft.sample("service") == 0) & (draft.sample("wait") > 0)
    if "start" in times:
        gone &= np.isnan(draft.sample("start"))
    if gone.mean() > 0.02:
        draft.doubt(
            "role-doubtful",
            f"{gone.mean():.0%} of the calls waited and had no service, as if they hung up, but "
            f"are read as served in no time; mark those with {advice('hung_up', 'TEST')}",
        )


def brief_calls(draft: Draft) -> None:
    """Doubts calls of a few seconds, if seconds are only a guess."""
    name = draft.roles.get("service", "")
    if draft.sheet.second != 1 or "service" not in bare_roles(draft) or draft.reading.unit:
        return
    if any(message.code == "unit-doubtful" for message in draft.sheet.messages):
        return
    sizes = draft.sample("service")
    is_a_call = is_talk(name) or (is_handling(name) and bool(draft.reading.count))
    if is_a_call and (sizes > 0).any() and sizes[sizes > 0].mean() < _SHORTEST_CALL:
        draft.doubt(
            "unit-doubtful",
            f"in seconds, {draft.name('service')} is only {sizes[sizes > 0].mean():.3g} for a "
            f"call; add {advice('unit', 'service=min')}, or {advice('unit', 'service=s')} if that "
            "is so",
        )
