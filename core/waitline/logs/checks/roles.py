"""Is each column what its name says?"""

import numpy as np

from waitline.errors import InputError
from waitline.logs.draft import Draft
from waitline.logs.names import is_cpu_time, is_vague, may_be_a_count
from waitline.messages import advice
from waitline.time.local_time import DAY, HOUR
from waitline.types import Flags, Floats

_FACTORS = (60, 1000, HOUR, DAY, 10**6, 10**9)


def _between(draft: Draft, early: str, late: str) -> Floats | None:
    """Returns a sample of the spans between two roles, if both are on the same kind of clock."""
    if not {early, late} <= draft.times.keys() or draft.roles[early] == draft.roles[late]:
        return None
    if (draft.times[early].kind == "stamp") != (draft.times[late].kind == "stamp"):
        return None
    spans = draft.sample(late) - draft.sample(early)
    return spans if np.isfinite(spans).any() else None


def _mostly(holds: Flags, *known: Floats, share: float = 0.5) -> bool:
    rows = np.isfinite(sum(known))
    return bool(rows.any() and holds[rows].mean() > share)


def _agree(draft: Draft, spans: Floats, lengths: Floats) -> bool:
    """Returns whether they mostly match, but for the clock's rounding, where either is above 0."""
    tick = 0.0
    if draft.sheet.second:
        ticks = (float(step * draft.sheet.second) for step in (60, 1))
        tick = next((tick for tick in ticks if not np.nansum(spans % tick)), 0.0)
    slack = (tick if tick > 1 else 2 * tick) + 0.02 * abs(spans) + 1e-5
    unlike = abs(spans - lengths) > slack
    return not _mostly(unlike, np.where((spans > 0) | (lengths > 0), spans + lengths, np.nan))


def arrival_against_start(draft: Draft) -> None:
    """Drops or doubts an arrival after the start, which may be when the row was written."""
    waits = _between(draft, "arrival", "start")
    if waits is None or draft.settled("arrival") or not draft.sheet.second:
        return
    if not _mostly(waits < 0, waits) or _agree(draft, -waits, 0 * waits):
        return
    arrival, start = draft.name("arrival"), draft.name("start")
    spans = _between(draft, "start", "end")
    lengths = draft.sample("service") if spans is None and "service" in draft.times else spans
    at_end = lengths is not None and _agree(draft, -waits, lengths)
    if at_end or np.nanmin(draft.sample("arrival")) >= np.nanmax(draft.sample("start")):
        draft.decline("arrival")
        draft.note("roles", f"{arrival} comes after {start}, so it is when the row was written")
    else:
        draft.doubt(
            "role-doubtful",
            f"most jobs arrive, by {arrival}, after they start, by {start}; choose with "
            f"{advice('arrival')}",
        )


def counts_as_instants(draft: Draft) -> None:
    """Doubts an arrival such as Received, if it is in no order and is above its start or end."""
    name = draft.roles.get("arrival", "")
    if draft.settled("arrival") or draft.reading.count or not may_be_a_count(name):
        return
    spans = [_between(draft, "arrival", role) for role in ("start", "end")]
    is_above = any(span is not None and _mostly(span < 0, span) for span in spans)
    if is_above and draft.survey[name].is_whole and not draft.sheet.second:
        draft.doubt(
            "looks-like-counts",
            f"each row is read as one job, but {name!r} looks like a count, and no time; if each "
            f"row is an interval, add {advice('count', name)}",
        )


def service_against_stay(draft: Draft) -> None:
    """Drops a service that is the time from the arrival to the end, where jobs also waited."""
    stays, spans = _between(draft, "arrival", "end"), _between(draft, "start", "end")
    if stays is None or spans is None or "service" not in draft.times or draft.settled("service"):
        return
    sizes = draft.sample("service")
    waited = stays > 1.05 * spans
    if not (waited.any() and _mostly(spans >= 0, spans, share=0.9)):
        return
    is_the_stay = abs(sizes - stays) < 0.25 * (stays - spans)
    if _agree(draft, stays, sizes) and _mostly(is_the_stay[waited], sizes[waited], share=0.9):
        draft.note(
            "roles",
            f"{draft.name('service')} is {draft.name('end')} less {draft.name('arrival')}, so it "
            f"holds the wait too, and the service counts from {draft.name('start')}; "
            f"{advice('service', draft.roles['service'])} says otherwise",
        )
        draft.decline("service")


def service_against_span(draft: Draft) -> None:
    """Drops, doubts or refuses a service that does not fit between the job's start and end."""
    begun = "start" if "start" in draft.times else "arrival"
    spans, waits = _between(draft, begun, "end"), _between(draft, "arrival", "start")
    if spans is None or "service" not in draft.times or draft.settled("service"):
        return
    if draft.roles["service"].startswith("= "):  # handling time goes on after the end
        return
    sizes, name = draft.sample("service"), draft.name("service")
    flags = np.isin(draft.sample("end"), (0, 1)).all()
    sound = not flags and _mostly(spans >= 0, spans, share=0.9) and _mostly(spans > 0, spans)
    if (
        not sound
        or (waits is not None and _mostly(waits < 0, waits))
        or _agree(draft, spans, sizes)
    ):
        return
    ratio = float(np.nanmedian(sizes / np.where(spans > 0, spans, np.nan)))
    span = f"{draft.name('end')} less {draft.name(begun)}"
    vague, said = is_vague(draft.roles["service"]), f"{name} is {ratio:.3g} times {span}"
    is_of_a_cpu = is_cpu_time(draft.roles["service"])
    scaled = any(_agree(draft, spans, sizes * f**sign) for f in _FACTORS for sign in (1, -1))
    if begun == "arrival":
        if ratio > 2:
            raise InputError(
                f"{said}, which no service can be; name the column with {advice('service')}, and "
                f"any unit as in {advice('unit', 'service=ms')}"
            )
    elif ratio > 2 or scaled or (vague and not 0.2 < ratio <= 1):
        said += (
            f", so that is the service; {advice('service', draft.roles['service'])} says otherwise"
        )
        if vague or scaled:
            draft.note("roles", said)
        else:
            draft.doubt("role-doubtful", said)
        draft.decline("service")
    elif vague or ratio > 1 or (draft.sheet.second and (ratio < 0.2 or is_of_a_cpu)):
        draft.doubt(
            "role-doubtful", f"{said}; if that is the service, add {advice('service', 'none')}"
        )


def wait_against_start(draft: Draft) -> None:
    """Doubts a logged wait that is not the time from the arrival to the start.

    Under preemption a job also waits after its start, but then its end shows that.
    """
    spans = _between(draft, "arrival", "start")
    if spans is None or "wait" not in draft.times or draft.settled("arrival", "wait"):
        return
    if draft.bursts:  # a job waits again after each time away
        return
    waits, stays = draft.sample("wait"), _between(draft, "arrival", "end")
    if _agree(draft, spans, waits) or not _mostly(spans >= 0, spans):
        return
    if (
        stays is not None
        and "service" in draft.times
        and _agree(draft, stays - draft.sample("service"), waits)
    ):
        return
    draft.doubt(
        "role-doubtful",
        f"{draft.name('start')} less {draft.name('arrival')} is {np.nanmean(spans):.3g} on "
        f"average, but {draft.name('wait')} is {np.nanmean(waits):.3g}, so one is not what it "
        f"seems; choose with {advice('arrival')} and {advice('logged_wait')}",
    )
