"""The choice of events to suggest, where a log does not settle it."""

import numpy as np

from waitline.logs.events.kinds import OPTIONS, Kinds, labels_of
from waitline.logs.events.rivals import stands_in
from waitline.logs.events.words import Stage, means_leaving

_IDLE_RATIO = 10  # of the time after an event to the time before it, from which the job lies idle
_IDLE_SECONDS = 1800


def example(labels: list[str], known: dict[str, Stage], kinds: Kinds) -> dict[Stage, list[str]]:
    """Returns a likely choice among events in their usual order, of which some are known."""
    counts = kinds.counts()
    most = max(counts.values(), default=0)
    usual = [label for label in labels if 2 * counts[label] > most and not means_leaving(label)]
    chosen = _main_events(usual if len(usual) > 1 else labels, known)
    stages = {label: stage for stage, label in chosen.items()}
    for label in labels:
        if label in stages or Stage.END not in chosen:
            continue
        if stands_in(label, Stage.END, stages, kinds) or _is_idle_after(label, chosen, kinds):
            stages[label] = Stage.END
    return {stage: labels_of(stage, stages) for stage in OPTIONS}


def _main_events(usual: list[str], known: dict[str, Stage]) -> dict[Stage, str]:
    """Returns one event for each stage that can have one, such that they keep their order."""
    chosen: dict[Stage, str] = {}
    for label in usual:
        if known.get(label) in OPTIONS:
            chosen.setdefault(known[label], label)
    if not chosen and len(usual) < 3:
        return dict(zip((Stage.START, Stage.END), usual, strict=False))
    for stage in (Stage.ARRIVAL, Stage.END, Stage.START):
        earlier = [usual.index(label) for other, label in chosen.items() if other < stage]
        later = [usual.index(label) for other, label in chosen.items() if other > stage]
        between = usual[max(earlier, default=-1) + 1 : min(later, default=len(usual))]
        free = [label for label in between if label not in known]
        if free:
            chosen.setdefault(stage, free[-1] if stage == Stage.END else free[0])
    return chosen


def _is_idle_after(label: str, chosen: dict[Stage, str], kinds: Kinds) -> bool:
    """Returns whether jobs have an event soon after they start, and then end only long after."""
    if Stage.START not in chosen:
        return False
    arrived = kinds.first_times(list(chosen.values()))
    started = kinds.first_times([chosen[Stage.START]])
    ended = kinds.first_times([chosen[Stage.END]])
    times = kinds.first_times([label])
    is_inside = (started < times) & (times < ended)
    if 2 * is_inside.sum() <= np.isfinite(times).sum():
        return False
    before = np.median((times - arrived)[is_inside])
    return bool(np.median((ended - times)[is_inside]) > max(_IDLE_RATIO * before, _IDLE_SECONDS))
