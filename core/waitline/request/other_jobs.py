"""A request's trace with other jobs than its log has, in the unit of its results."""

import math
from collections.abc import Callable
from numbers import Real

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.facade import inner
from waitline.inference.more_jobs import scaled
from waitline.inference.overhead import overhead_in
from waitline.inference.refills import without_ringing
from waitline.messages import argument, note
from waitline.trace.rescaling import for_rules, in_seconds
from waitline.trace.trace import Trace, with_log
from waitline.types import Options


def changed_by(reported: Trace, change: Callable[[Trace], Trace]) -> Trace:
    """Returns the trace with a change that is made in its log's own unit."""
    changed = change(for_rules(reported))
    return reported if changed is for_rules(reported) else in_the_unit_of(reported, changed)


def in_the_unit_of(reported: Trace, trace: Trace) -> Trace:
    """Returns jobs that are in their log's own unit, in that of a request's results."""
    return in_seconds(trace) if inner(reported).log.bare_unit else trace


def read_factor(given: Options) -> float | None:
    """Returns `scale_rates`, or None if it is not given or changes nothing."""
    factor = given.get("scale_rates")
    if factor is None:
        return None
    if isinstance(factor, bool) or not (isinstance(factor, Real) and 0 < float(factor) < math.inf):
        raise InputError(f"{argument('scale_rates')} must be above 0 and finite, not {factor!r}")
    if given.get("load") is not None:
        raise InputError(f"give either {argument('scale_rates')} or {argument('load')}, not both")
    return None if factor == 1 else float(factor)


def with_overhead_kept(trace: Trace) -> Trace:
    """Returns the trace with a record of the overhead that its waits show, to outlast them."""
    shown = overhead_in(trace)
    log = attrs.evolve(inner(trace).log, overhead=shown.plain)
    return with_log(without_ringing(trace, shown.before), log, trace.notes)


def at_scale(reported: Trace, factor: float, seed: int) -> Trace:
    """Returns the trace with so many times the jobs, and says how they were chosen."""
    tasks = inner(reported).log.tasks
    if tasks:
        raise InputError(tasks.why_no_other_rate(factor))
    rng = np.random.default_rng([seed, 4])
    changed = changed_by(reported, lambda trace: scaled(trace, factor, rng))
    more = len(changed) - len(reported)
    how = f"{-more:,} of the log's {len(reported):,} jobs are left out at random"
    if inner(reported).log.counts:
        how = f"each count is multiplied by {factor:g}, which makes {len(changed):,} jobs"
    elif more >= 0:
        how = (
            f"{more:,} jobs are added to the log's {len(reported):,}. They come at random at its "
            "local rate, and are like the jobs around them"
        )
    note("rates-scaled", f"{how}, with seed {seed}")
    return changed
