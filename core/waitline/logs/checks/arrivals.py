"""Do the jobs that have been read make sense?"""

from typing import Any

import numpy as np
import polars as pl

from waitline.logs.checks.units import bare_roles
from waitline.logs.draft import Draft
from waitline.messages import advice, either
from waitline.time.local_time import DAY
from waitline.types import Floats

FEWEST = 10  # jobs, from which a share or a load means something
SLIGHT_LOAD = 0.005

_HEAD = 5000  # rows
_MANY = 50  # jobs


def _head(draft: Draft, role: str) -> Floats:
    """Returns a role's times in the first rows, which are neighbours and so show ties and order."""
    times = draft.times[role].rows(slice(_HEAD)).floats
    return np.asarray(times[draft.sheet.good[:_HEAD] & np.isfinite(times)])


def _has_arrivals(draft: Draft) -> bool:
    return "arrival" in draft.times and draft.first is not None and not draft.reading.count


def ignored_days(draft: Draft) -> None:
    """Doubts arrivals that are plain numbers and start again each day."""
    if not (_has_arrivals(draft) and "date" in draft.roles and draft.first in draft.units):
        return
    days = draft.cells.frame[draft.roles["date"]].rle_id().to_numpy()
    changes, times = np.flatnonzero(np.diff(days)), draft.times["arrival"].floats
    if len(changes) and (times[changes + 1] < times[changes]).mean() > 0.5:
        formula = '"1440*day + time"'
        example = advice("arrival") + either(" ", "") + formula
        draft.doubt(
            "days-doubtful",
            f"the arrivals start again where {draft.name('date')} changes, but all are read as of "
            f"one day; add the days, as in {example}, or give {advice('date', 'none')}",
        )


def one_instant(draft: Draft) -> None:
    """Doubts the arrivals if half of the jobs come at once, or a fifth at midnight."""
    if not _has_arrivals(draft):
        return
    times = draft.sample("arrival")
    times = times[~np.isnan(times)]
    if len(times) < 3:
        return
    name, kind = draft.name(draft.first or ""), draft.times["arrival"].kind
    _, counts = np.unique(times, return_counts=True)
    share, midnight = counts.max() / len(times), np.mean((times + draft.clock.zone) % DAY == 0)
    sizes = draft.sample("service")
    if kind == "stamp" and midnight == 1 and counts.max() > 1 and (sizes < DAY / 4).mean() > 0.5:
        draft.doubt(
            "coarse-clock",
            f"{name} has only dates, so each day's jobs all arrive at midnight; name the time of "
            f"day with {advice('arrival')}, and its date with {advice('date')}",
        )
    elif kind != "number" and 0.2 < midnight < 1 and midnight * len(times) > 2:
        draft.doubt(
            "role-doubtful",
            f"{midnight:.0%} of the jobs arrive at exactly midnight; if that stands for a blank "
            f"in {name}, add {advice('missing', '0:00:00')}, or name another column with "
            f"{advice('arrival')}",
        )
    elif share >= 0.5 and not draft.settled("arrival"):
        clocked = bool(draft.sheet.second) and times.max() > 0
        if (clocked and (share == 1 or len(times) >= FEWEST)) or (
            share < 1 and len(times) >= 5 * FEWEST
        ):
            draft.doubt(
                "role-doubtful",
                f"{share:.0%} of the jobs arrive at one instant, by {name}; confirm or change "
                f"that with {advice('arrival')}",
            )


def coarse_clock(draft: Draft) -> None:
    """Doubts a clock whose ticks outlast the jobs, which then queue only by sharing a stamp."""
    if not (_has_arrivals(draft) and draft.sheet.second and "service" in draft.times):
        return
    if draft.reading.has_sojourn and not {"start", "wait"} & {*draft.roles}:
        return  # the recovery allows for the clock
    roles = draft.first or "", "service"
    times, sizes = (draft.times[role].rows(slice(_HEAD)).floats for role in roles)
    times = times[np.isfinite(times)]
    if len(times) < FEWEST or not np.isfinite(sizes).any():
        return
    ticks = {
        name: float(step * draft.sheet.second) for name, step in (("minute", 60), ("second", 1))
    }
    name = next((name for name, tick in ticks.items() if not (times % tick).any()), None)
    tied = 1 - len(np.unique(times)) / len(times)
    if name and tied > 0.3 and (times % DAY).any() and np.nanmedian(sizes) < ticks[name] / 2:
        draft.doubt(
            "coarse-clock",
            f"{draft.name(draft.first or '')} counts whole {name}s, and most jobs take under half "
            f"of one. {tied:.0%} share a stamp with another, so the waits are too high; log finer "
            "times",
        )


def odd_load(draft: Draft) -> None:
    """Doubts a guess at the service's unit, if the load that follows from it is unlikely."""
    if not (_has_arrivals(draft) and draft.sheet.second and "service" in bare_roles(draft)):
        return
    times, sizes = draft.sample("arrival"), draft.sample("service")
    tiny = len(draft.units) < len(draft.times) and not (sizes >= 0.1).any()
    if np.isfinite(times + sizes).sum() < (2 if tiny else FEWEST):
        return
    span = np.nanmax(times) - np.nanmin(times)
    if not span:
        return
    load = float(np.nanmean(sizes) * draft.sheet.good.sum() / span)
    by_minutes = not np.nansum(times % float(60 * draft.sheet.second))
    if draft.sheet.second != 1 or "processors" in draft.roles:
        return
    are_whole = len(sizes) >= _MANY and not np.nansum(sizes % 1)
    may_be_minutes = by_minutes or (are_whole and np.nanmin(sizes) < np.nanmax(sizes))
    if load > 500 or (may_be_minutes and load < 0.1 and np.nanmedian(sizes) < 100):
        other = "d" if tiny else "min"
        if load > 500:
            other = "ms" if load < 500e3 else "us" if load < 500e6 else "ns"
        draft.doubt(
            "unit-doubtful",
            f"in seconds, {draft.name('service')} keeps {load:.3g} servers busy; add "
            f"{advice('unit', 'service=s')} if that is so, or another unit, as in "
            f"{advice('unit', f'service={other}')}",
        )


def idle_servers(draft: Draft) -> None:
    """Doubts a load so slight that the arrivals and the service must be in different units."""
    bare = bare_roles(draft)
    first = "gap" if "gap" in draft.roles else draft.first
    if draft.reading.unit or draft.reading.count or draft.sheet.table.in_seconds:
        return
    if not (first and "service" in draft.roles and {first, "service"} & {*bare}):
        return
    if any(message.code in ("unit-doubtful", "far-row") for message in draft.sheet.messages):
        return
    times, sizes = draft.sample(first), draft.sample("service")
    has_one_unit = first not in bare and not draft.in_seconds  # which the service is taken to share
    if np.isfinite(times + sizes).sum() < (3 if has_one_unit else FEWEST):
        return
    gap = np.nanmean(times)
    if first != "gap":
        gap = (np.nanmax(times) - np.nanmin(times)) / draft.sheet.good.sum()
    if not 0 < np.nanmean(sizes) < SLIGHT_LOAD * gap:
        return
    one_unit, other = "s", f"{first}=ms,service=s"
    if first not in bare or draft.sheet.second:
        one_unit, other = "service=s", "service=min"
        if "service" not in bare:
            one_unit, other = f"{first}=s", f"{first}=ms"
    draft.doubt(
        "unit-doubtful",
        f"the jobs keep {np.nanmean(sizes) / gap:.2g} of a server busy, so {draft.name(first)} "
        f"and {draft.name('service')} may be in different units; give them as in "
        f"{advice('unit', other)}, or confirm one with {advice('unit', one_unit)}",
    )


def shared_intervals(draft: Draft) -> None:
    """Doubts counts that may be for other intervals than they are read as.

    Rows that start together need a label that tells them apart, and rows that are only taken to
    follow one another must have none.
    """
    if not draft.reading.count or draft.count < 2 or "arrival" in draft.declined:
        return
    labels = [c.name for c in draft.unused_profiles() if c.kind == "words"]
    labels = [name for name in labels if draft.cells.frame[name].head(_HEAD).n_unique() > 1]
    if "arrival" not in draft.roles:
        for name in [] if "class" in draft.roles else labels[:1]:
            draft.doubt(
                "role-doubtful",
                f"the rows are taken to be intervals that follow one another; if {name!r} tells "
                f"apart rows of one interval, add {advice('job_class', name)}",
            )
        return
    starts = draft.cells.frame[:_HEAD].select(
        pl.Series("= start", draft.times["arrival"].data[:_HEAD].astype(float)),
        *labels,
        *({draft.roles["class"]} - {*labels} if "class" in draft.roles else ()),
    )
    intervals = starts["= start"].n_unique()
    if starts.n_unique() <= len(starts) / 2 or (intervals == 1 and "class" not in draft.roles):
        draft.doubt(
            "role-doubtful",
            f"by {draft.name('arrival')}, {len(starts):,} rows fall in {intervals:,} interval(s), "
            "and their counts are added up; if they are for different times, name the start of "
            f"each with {advice('arrival')}, and its day with {advice('date')}",
        )


def last_job_a_sum(draft: Draft) -> None:
    """Doubts a last job that holds the sum of the others, as a total with no label would."""
    if "service" not in draft.roles or draft.count < 5 or draft.reading.foot is not None:
        return
    sizes = draft.times["service"].data
    if float(sizes[-1]) > float(sizes[-2]) + float(sizes[-3]) > 0 and not draft.settled("foot"):
        lettered = "id" in draft.roles and draft.count < FEWEST
        if not lettered and np.isclose(
            float(sizes[-1]), np.nansum(sizes[:-1].astype(float)), rtol=1e-6
        ):
            place = draft.sheet.place(draft.count - 1)
            draft.doubt(
                "totals-doubtful",
                f"{place} holds the sum of the rows above, but is read as a job; "
                f"{advice('foot', 1)} leaves it out",
                foot="0",
            )


def newest_first(draft: Draft, rows: Any) -> Any:
    """Returns the rows, with jobs that share a stamp reversed if the log runs backwards."""
    if not (_has_arrivals(draft) and draft.sheet.second) or draft.reading.clock == "any-order":
        return rows
    steps = np.diff(_head(draft, "arrival"))
    if (
        (steps > 0).any()
        or (steps < 0).sum() < 2
        or (
            draft.times["arrival"].kind == "number"
            and draft.sheet.table.roles is None
            and np.nanmax(draft.sample("arrival")) < 10**9
        )
    ):
        return rows
    kept = np.arange(draft.count)[rows]
    steps = np.diff(draft.times["arrival"].data[kept].astype(float))
    if (steps > 0).any() or steps.all():
        return rows
    draft.note(
        "clock-inferred",
        "the log runs backwards, so jobs that share a stamp are taken from the bottom up",
    )
    return kept[np.lexsort((-kept, np.append(0, np.cumsum(steps < 0))))]
