"""Draws again the times that a log lacks."""

import attrs
import numpy as np

from waitline.facade import inner
from waitline.trace.changes import with_columns
from waitline.trace.counts import Counts
from waitline.trace.drawn import Drawn
from waitline.trace.filling import MOST_CLASSES, by_survival, like_the_served, no_less_than
from waitline.trace.trace import Trace, with_log
from waitline.types import Flags, Floats


def without_ringing(trace: Trace, before: float) -> Trace:
    """Returns the trace with its patience drawn again, if part of each logged wait was ringing.

    Those who were served showed their patience only until a server was found for them.
    """
    drawn = inner(trace).log.drawn.get("patience")
    if not (before and drawn and trace.logged_wait is not None):
        return trace
    rng = np.random.default_rng([drawn.seed, 1])
    return with_columns(trace, patience=_patience(trace, drawn, before, rng))


def refilled(trace: Trace, before: float, rng: "np.random.Generator") -> Trace:
    """Returns the trace with fresh draws, from estimates that vary as much as chance allows."""
    log = inner(trace).log
    if log.counts:
        return from_counts(trace, log.counts, rng)
    drawn, columns = log.drawn, {}
    if "service" in drawn:
        columns["service"] = _service(trace, drawn["service"], rng)
    if "patience" in drawn:
        columns["patience"] = _patience(trace, drawn["patience"], before, rng, unsure=True)
    return with_columns(trace, **columns) if columns else trace


def from_counts(trace: Trace, counts: Counts, rng: "np.random.Generator") -> Trace:
    """Returns jobs that are drawn from some counts, on the clock of a trace of such jobs."""
    rows = np.repeat(np.arange(len(counts.count)), counts.whole)
    late, service, patience = counts.drawn(rows, rng)
    since = counts.start[rows] + late
    order = np.argsort(since, kind="stable")
    clock = attrs.evolve(inner(trace).times["arrival"], origin=counts.first)
    classes = inner(trace).given_classes
    if classes and counts.codes is not None:
        places = np.array([classes.names.index(name) for name in counts.names], np.int32)
        classes = attrs.evolve(classes, codes=places[counts.codes[rows[order]]])
    drawn = Trace(
        clock.at(since[order]),
        service[order],
        None if counts.codes is None else classes,
        patience=None if patience is None else patience[order],
        model=trace.model,
    )
    return with_log(drawn, attrs.evolve(inner(trace).log, counts=counts), trace.notes)


def _service(trace: Trace, drawn: Drawn, rng: "np.random.Generator") -> Floats:
    service, rows = trace.service.copy(), drawn.rows
    if drawn.law:
        service[rows] = drawn.factor * no_less_than(np.zeros(rows.sum()), drawn.law, rng)
    elif not rows.all():
        service[rows] = like_the_served(service, rows, ~rows, _classes(trace), rng)
    return service


def _patience(
    trace: Trace, drawn: Drawn, before: float, rng: "np.random.Generator", unsure: bool = False
) -> Floats:
    assert trace.patience is not None
    patience, rows = trace.patience.copy(), drawn.rows
    waited = np.full(len(trace), np.nan) if trace.logged_wait is None else trace.logged_wait
    outlasted = np.maximum(waited - before, 0)
    if drawn.law:
        least = np.nan_to_num(outlasted[rows]) / drawn.factor
        patience[rows] = drawn.factor * no_less_than(least, drawn.law, rng)
        return patience
    seen = np.where(rows, outlasted, patience)
    usable = np.isfinite(seen)
    ended = np.count_nonzero(usable & ~rows & (seen > 0))
    if not ended:
        return patience
    patience[rows] = by_survival(seen, rows, usable, _classes(trace), rng)[0]
    if unsure:  # a rate of hanging up is known only as well as the count of those who did
        least = np.nan_to_num(outlasted[rows])
        patience[rows] = least + (patience[rows] - least) * ended / rng.gamma(ended)
    return patience


def _classes(trace: Trace) -> list[Flags]:
    classes = inner(trace).classes
    if not 1 < len(classes.names) <= MOST_CLASSES:
        return []
    return [classes.codes == code for code in range(len(classes.names))]
