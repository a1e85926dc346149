"""Do the labels of each id come in one order? Importing this imports polars."""

import attrs
import numpy as np

from waitline.logs.events.words import Stage, means_closing, stage_of
from waitline.types import Column, Floats

_STEPS = {Stage.ARRIVAL: 0, Stage.START: 1, Stage.END: 2}


@attrs.frozen
class Order:
    """What some rows show of the order of their labels, under one choice of columns."""

    labels: list[str]
    """Those that share an id with another, from the earliest to the latest."""
    by_words: bool
    """Whether they are held to the order of their well-known names."""
    fit: float
    """The share of the steps from a row to its id's next that go on, or begin another job."""
    links: float
    """The steps that go on, for each row. Those that skip a label count half."""
    steps: int
    """How many steps go on to a later instant."""
    ids: int
    ends: int
    """At how many different times the ids have their last rows."""
    repeats: int
    """How often the commonest step from one label on to another is taken."""


def are_words(labels: list[str]) -> bool:
    """Returns whether the labels have well-known names for two of the arrival, start and end."""
    return len({*map(stage_of, labels)} & {*_STEPS}) > 1


def order_of(keys: Column, labels: list[str], kinds: Column, times: Floats) -> Order:
    """Returns the evidence in rows that have these ids, kinds of event and times."""
    usable = (keys >= 0) & np.isfinite(times) & np.array([*map(bool, labels)])[kinds]
    keys, kinds, times = keys[usable], kinds[usable], times[usable]
    ranks, seen = _ranks(keys, kinds, times, len(labels))
    in_order = [labels[kind] for kind in np.argsort(ranks, kind="stable") if seen[kind]]
    by_words = are_words(labels)
    if by_words:
        stages = map(stage_of, labels)
        ranks = np.array([-1 if stage is None else _STEPS.get(stage, -1) for stage in stages])
        named = ranks[kinds] >= 0
        keys, kinds, times = keys[named], kinds[named], times[named]
        ranks = np.searchsorted(np.unique(ranks[ranks >= 0]), ranks)
    order = np.lexsort((ranks[kinds], times, keys))
    keys, kinds, times = keys[order], kinds[order], times[order]
    before, after = ranks[kinds[:-1]], ranks[kinds[1:]]
    is_step = keys[:-1] == keys[1:]
    takes_time = is_step & (times[:-1] < times[1:])
    goes_on = after > before
    last = ranks[kinds].max(initial=0)
    # A job may begin with its start, and two kinds of arrival may follow each other.
    is_sound = goes_on | ((after == 0) & (before > 0) & (before >= last - 1))
    if by_words:
        is_sound |= (before == last) & (after < before)
        is_sound |= (after == 0) & (kinds[:-1] != kinds[1:])
        is_closing = np.array([*map(means_closing, labels)])[kinds]
        is_sound |= (before == last) & is_closing[1:] & ~is_closing[:-1]
    is_next = is_step & (after == before + 1)
    links = is_next.sum() + (takes_time & goes_on & ~is_next).sum() / 2
    pairs = (kinds[:-1] * len(labels) + kinds[1:])[is_step & goes_on]
    return Order(
        labels=in_order,
        by_words=by_words,
        fit=float(is_sound[takes_time].mean()) if takes_time.any() else 0.0,
        links=float(links / max(len(keys), 1)),
        steps=int((takes_time & goes_on).sum()),
        ids=len(np.unique(keys)),
        ends=len(np.unique(times[np.append(~is_step, True)[: len(times)]])),
        repeats=int(np.bincount(pairs).max(initial=0)),
    )


def _ranks(keys: Column, kinds: Column, times: Floats, count: int) -> tuple[Column, Column]:
    """Returns how many kinds mostly come before each, and whether it shares an id with another."""
    _, ids = np.unique(keys, return_inverse=True)
    firsts = np.full((ids.max(initial=0) + 1, count), np.nan)
    np.fmin.at(firsts, (ids, kinds), times)
    first_rows = np.full(firsts.shape, np.nan)
    np.fmin.at(first_rows, (ids, kinds), np.arange(len(kinds), dtype=float))
    earlier = np.zeros((count, count))
    for kind in range(count):
        earlier[kind] = (firsts[:, [kind]] < firsts).sum(axis=0)
        # The rows tell only of kinds that always share their instant.
        earlier[kind] += (first_rows[:, [kind]] < first_rows).sum(axis=0) / (len(firsts) + 1)
    return (earlier > earlier.T).sum(axis=0), (earlier + earlier.T).sum(axis=0) > 0
