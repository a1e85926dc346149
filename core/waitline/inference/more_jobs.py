"""What a log's jobs would have been, had there been more of them or fewer."""

import itertools
import math

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.facade import inner
from waitline.inference.refills import from_counts
from waitline.messages import argument
from waitline.trace.changes import with_jobs
from waitline.trace.trace import Trace, work_of
from waitline.types import Floats, Indices

_MOST_JOBS = 2 * 10**8
_LONGEST_STRETCH = 1024  # jobs
_BLOCK = 2000  # jobs in a row, one of which an added job is like
_EVIDENCE = 6  # the logarithm of the ratio of likelihoods at which a rate is taken to change


def scaled(trace: Trace, factor: float, rng: "np.random.Generator", typical: bool = True) -> Trace:
    """Returns `factor` times the jobs, over the same time.

    Fewer are a random choice of the log's. More are all of the log's, and then others that come at
    random at its local rate. Each of those is like a job that came not far from it.

    If they are to be `typical`, the added jobs have very nearly the log's spread of sizes.
    """
    count = round(factor * len(trace))
    if not 0 < count <= _MOST_JOBS:
        raise InputError(
            f"{argument('scale_rates')} would make {count:,} of the {len(trace):,} jobs; there "
            f"must be from 1 to {_MOST_JOBS:,}"
        )
    counts = inner(trace).log.counts
    if counts:
        return from_counts(trace, attrs.evolve(counts, count=counts.count * factor), rng)
    arrival = inner(trace).times["arrival"]
    if count <= len(trace):
        kept = np.sort(rng.choice(len(trace), count, replace=False))
        return with_jobs(trace, kept, arrival.offsets[kept])
    order = np.argsort(arrival.offsets, kind="stable")
    times, added = arrival.offsets[order], count - len(trace)
    came = np.sort(_at_the_local_rate(times, added, rng))
    if arrival.scale:
        came = np.rint(came * arrival.scale) / arrival.scale
    like = _like_those_around(work_of(trace)[order], np.searchsorted(times, came), rng, typical)
    rows = np.append(np.arange(len(trace)), order[like])
    return with_jobs(trace, rows, np.append(arrival.offsets, came))


def _like_those_around(
    work: Floats, near: Indices, rng: "np.random.Generator", evenly: bool
) -> Indices:
    """Returns a job from the block of each of the sorted places `near`.

    Spread `evenly` over the block's sizes, they leave little of their total work to chance.
    """
    blocks = np.array_split(np.arange(len(work)), max(len(work) // _BLOCK, 1))
    ends = np.searchsorted(near, [block[0] for block in blocks[1:]])
    chosen = []
    for block, count in zip(blocks, np.diff(ends, prepend=0, append=len(near)), strict=True):
        shares = (np.arange(count) + rng.random(count)) / count if evenly else rng.random(count)
        places = shares * len(block)
        by_size = block[np.argsort(work[block], kind="stable")]
        chosen.append(rng.permutation(by_size[places.astype(np.intp)]))
    return np.concatenate(chosen)


def _at_the_local_rate(times: Floats, count: int, rng: "np.random.Generator") -> Floats:
    """Returns random times that follow the rate of the sorted `times`, but not their chance."""
    if len(times) == 1:
        return np.full(count, times[0])
    edges = _changes_of_rate(times)
    jobs = np.diff(edges).astype(float)
    if (jobs > 1).any():  # a gap that stands alone is a time when the place was closed
        jobs[jobs == 1] = 0
    stretch = rng.choice(len(jobs), count, p=jobs / jobs.sum())
    return rng.uniform(times[edges[stretch]], times[edges[stretch + 1]])


def _changes_of_rate(times: Floats) -> Indices:
    """Returns the places that part the times into stretches, each like a Poisson stream.

    A stretch is split where that is likeliest, for as long as the evidence is strong.
    """
    gaps = np.diff(times)
    tick = gaps[gaps > 0].min() if gaps.any() else 1.0
    edges = [*range(0, len(gaps), _LONGEST_STRETCH), len(gaps)]
    unsplit = list(itertools.pairwise(edges))
    while unsplit:
        first, last = unsplit.pop()
        cuts = _cuts(gaps[first:last], tick)
        places = sorted({first, last, *(first + cut for cut in cuts)})
        if len(places) > 2:
            edges += places[1:-1]
            unsplit += itertools.pairwise(places)
    return np.array(sorted(edges))


def _cuts(gaps: Floats, tick: float) -> list[int]:
    """Returns where to split some gaps: around one that is too long, or where their mean moves."""
    count, total = len(gaps), gaps.sum()
    if count < 2 or not total:
        return []
    longest = int(np.argmax(gaps))
    usual = max(float(np.quantile(gaps, 0.5, method="lower")) / math.log(2), tick)
    if gaps[longest] > usual * (math.log(count) + _EVIDENCE):
        return [longest, longest + 1]
    earlier = np.arange(1, count)
    spans = np.cumsum(gaps[:-1])

    def likelihood(jobs: Indices | int, span: Floats | float) -> Floats:
        return np.asarray(jobs * np.log(jobs / (span + tick)))

    gains = likelihood(earlier, spans) + likelihood(count - earlier, np.maximum(total - spans, 0))
    best = int(np.argmax(gains))
    return [best + 1] if gains[best] - likelihood(count, total) > _EVIDENCE else []
