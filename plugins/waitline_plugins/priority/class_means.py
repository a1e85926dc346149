"""Means under fixed priorities that waste no work, by whichever method covers the model."""

import math
from collections.abc import Sequence

from waitline import (
    JobClass,
    Means,
    Model,
)
from waitline.maths import require_mg1, residual_work, stretch, waits_by_place
from waitline_plugins.common.in_order import is_classical, means_in_any_order, means_in_order
from waitline_plugins.common.limited import means_by_rank_with_limit
from waitline_plugins.common.many_servers import means_by_rank, needs_erlang
from waitline_plugins.common.returning.batches import means_of_ranked_batches
from waitline_plugins.common.returning.choose import has_returns, means_with_returns
from waitline_plugins.common.returning.manner import Manner
from waitline_plugins.common.spreads import with_interruptions, with_waits
from waitline_plugins.common.types import Size
from waitline_plugins.priority.unequal_classes import means_of_unequals


def means_by_place(
    model: Model, places: Sequence[float], preemptive: bool, within: str = "fcfs"
) -> list[Means]:
    """Returns the means under priorities by class. Classes of one place queue as one."""
    if has_returns(model):
        if len(model.classes) == 1:
            return means_with_returns(model, Manner(in_order=within == "fcfs"))
        return means_of_ranked_batches(model, places, preemptive, within == "fcfs")
    if model.limit:
        return means_by_rank_with_limit(model, places, preemptive)
    if not is_classical(model):
        return _other_means(model, places, preemptive, within == "fcfs")
    if needs_erlang(model):
        means = means_by_rank(model, places, preemptive, within == "fcfs")
    else:
        means = _mean_values(model, places, preemptive)
    if not preemptive and within != "ros":
        return with_waits(model, means, places, within == "lcfs")
    if preemptive and within == "fcfs" and not needs_erlang(model):
        return with_interruptions(model, means, places)
    return means


def _other_means(
    model: Model, places: Sequence[float], preemptive: bool, in_order: bool
) -> list[Means]:
    if len(set(places)) == 1:
        return means_in_order(model) if in_order else means_in_any_order(model)
    if all(c.poisson for c in model.classes):
        return means_of_unequals(model, places, preemptive)
    return [
        Means(
            waits.wait,
            delay=waits.delay,
            wait_distribution=waits.distribution if in_order else None,
        )
        for waits in waits_by_place(model, places, preemptive)
    ]


def _mean_values(model: Model, places: Sequence[float], preemptive: bool) -> list[Means]:
    """Returns the means in M/G/1 by van Doremalen's scheme (1983), carried into overload."""
    require_mg1(model)
    pairs = list(zip(model.classes, places, strict=True))
    ahead = {c: [other for other, rival in pairs if rival < place] for c, place in pairs}
    level = {c: [other for other, rival in pairs if rival == place] for c, place in pairs}
    served = {c: _part_served(level[c], _load(ahead[c])) for c in model.classes}
    if preemptive:
        return [_preemptive(c, ahead[c], level[c], served[c]) for c in model.classes]
    # In overload a class is served only in part, or not at all, and only what is served can be in
    # an arrival's way.
    residual = math.fsum(part * residual_work([c]) for c, part in served.items() if part)

    def head_of_line(c: JobClass) -> Means:
        above = _load(ahead[c])
        delay = stretch(residual, above, above + _load(level[c]))  # his (9), Cobham's formula
        size = c.service.moment(1)
        return Means(delay, delay=delay, completion=size, number_in_service=served[c] * c.load)

    return [head_of_line(c) for c in model.classes]


def _preemptive(c: JobClass, ahead: list[JobClass], level: list[JobClass], served: float) -> Means:
    above = _load(ahead)
    delay = stretch(residual_work([*ahead, *level]), above, above + _load(level))  # his (6)
    completion = stretch(c.service.moment(1), above)  # his (1)

    def wait(size: Size) -> Size:
        return delay + stretch(size * above, above)

    return Means(
        wait(c.service.moment(1)),
        delay=delay,
        completion=completion,
        number_in_service=served * c.rate * completion if served else 0.0,  # his (4)
        wait_by_size=wait,
    )


def _load(classes: list[JobClass]) -> float:
    return math.fsum(c.load for c in classes)


def _part_served(level: list[JobClass], above: float) -> float:
    """Returns the share of a level's arrivals that fit in what the load `above` it leaves."""
    needed: float = stretch(_load(level), above)
    return 1 / max(needed, 1.0)
