"""The work that a model or a log offers, whatever the servers."""

import math

import numpy as np

from waitline import Demand, JobClass, Model, Trace
from waitline.maths import atoms, open_span
from waitline_plugins.questions.returns import never_gives_up


def is_of_jobs(source: Model | Trace) -> bool:
    """Returns whether the source is a log of single jobs, and not of counts."""
    return isinstance(source, Trace) and not Demand.is_counted(source)


def widest_job(source: Model | Trace) -> int:
    """Returns the most servers that any one job needs."""
    if isinstance(source, Trace):
        return 1 if source.width is None else int(source.width.max())
    widest = []
    for c in source.classes:
        widths_and_chances = atoms(c.width) if c.width else None
        widest.append(max(widths_and_chances[0]) if widths_and_chances else 1)
    return int(max(widest))


def fewest_stable(source: Model | Trace, limited: bool) -> int:
    """Returns the fewest servers that keep up with the jobs that never leave unserved."""
    if isinstance(source, Trace):
        return 1
    kept = (c.load for c in source.classes if _must_be_served(c, limited))
    return 1 + math.floor(sum(kept) * (1 + 1e-12))


def _must_be_served(job_class: JobClass, limited: bool) -> bool:
    """Returns whether all its work must be done. A closed class slows down instead."""
    if job_class.population:
        return False
    is_cancelled = job_class.timeout and not job_class.no_cancel
    return never_gives_up(job_class) or not (limited or job_class.patience or is_cancelled)


def most_present(source: Model | Trace) -> float:
    """Returns the most jobs that a model can have at the station, if all its classes are closed."""
    if isinstance(source, Trace) or any(c.no_cancel for c in source.classes):
        return math.inf
    return sum(c.population or math.inf for c in source.classes)


def as_one_class(source: Model | Trace, overhead: float = 0) -> tuple[float, float, float | None]:
    """Returns the offered load, the mean service, and the patience at the mean abandoning rate.

    The first two take in a log's `overhead`.
    """
    if isinstance(source, Model):
        load = math.fsum(c.load for c in source.classes)
        theta = sum(
            c.rate * (c.batch.moment(1) if c.batch else 1) / (c.patience.moment(1) or 1e-100)
            for c in source.classes
            if c.patience
        )
        return load, load / source.rate, source.rate / theta if theta else None
    span, patience = open_span(source), source.patience
    finite = np.empty(0) if patience is None else patience[patience < math.inf]
    mean = float(finite.mean()) * len(source) / len(finite) if len(finite) else None
    service = source.service + overhead
    work = service * (1 if source.width is None else source.width)
    return span and float(work.sum()) / span, float(service.mean()), mean
