"""The statuses of tickets, whose stage depends on where they come in a job's life."""

import numpy as np

from waitline.logs.events import words
from waitline.logs.events.kinds import Kinds, labels_of
from waitline.logs.events.words import Stage


def opening_starts(stages: dict[str, Stage], kinds: Kinds) -> list[str]:
    """Returns a status such as Open, if it follows another arrival and nothing else is a start."""
    arrivals = labels_of(Stage.ARRIVAL, stages)
    opening = [label for label in arrivals if words.means_opening(label)]
    if not opening or Stage.START in stages.values():
        return []
    opened = kinds.first_times(opening)
    arrived = kinds.first_times([label for label in arrivals if label not in opening])
    most = np.isfinite(opened).sum() / 2
    if (arrived <= opened).sum() <= most or (arrived < opened).sum() <= (arrived > opened).sum():
        return []
    ended = kinds.first_times(labels_of(Stage.END, stages))
    for label in kinds.counts():
        is_unknown = label not in stages and not words.means_holding(label)
        if is_unknown and len(kinds.rows_between(label, arrived, ended)) > most:
            return []
    return opening


def holds(stages: dict[str, Stage], kinds: Kinds) -> list[str]:
    """Returns the statuses such as Pending that mostly come during a service, and so pause it."""
    counts = kinds.counts()
    holding = [label for label in counts if words.means_holding(label)]
    if not holding or are_calls(stages):
        return []
    starts = kinds.first_times(labels_of(Stage.START, stages))
    ends = kinds.first_times([name for name in labels_of(Stage.END, stages) if name not in holding])
    during = {name: len(kinds.rows_between(name, starts, ends)) for name in holding}
    return [name for name in holding if 2 * during[name] > counts[name]]


def are_calls(stages: dict[str, Stage]) -> bool:
    """Returns whether the jobs are calls, which keep their server while they are on hold."""
    return any(map(words.means_answering, labels_of(Stage.START, stages)))


def is_closed_later(pair: list[str], kinds: Kinds) -> bool:
    """Returns whether two ends are a ticket's resolution, and its closing after that."""
    resolving = [label for label in pair if words.means_resolving(label)]
    closing = [label for label in pair if words.means_closing(label)]
    if not (resolving and closing):
        return False
    resolved, closed = kinds.first_times(resolving), kinds.first_times(closing)
    return bool((resolved <= closed).sum() > (resolved > closed).sum())
