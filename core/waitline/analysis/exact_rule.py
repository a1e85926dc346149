"""Recognises a rule that remembers its past choices, by replaying the opening of the log.

Single choices cannot show such a rule, since each is put to it afresh.
"""

import attrs
import numpy as np

from waitline.analysis.contest import Contest
from waitline.analysis.judge import Judge
from waitline.inference.lineups import arguments_at
from waitline.trace.trace import Trace

_OPENING = 1_500  # jobs
_FEWEST_PASSES = 10  # choices of the opening that a rule seemed to miss


def with_exact_rule(found: Contest | None, judge: Judge, servers: int | None) -> Contest | None:
    """Returns the contest, won by the simplest rule that gives every wait of the opening, if any.

    Such a rule has made every choice there as the log did. With no `servers`, none is tried.
    """
    if found is None or servers is None:
        return found
    trace = judge.whole
    assert trace.logged_wait is not None
    rows = np.sort(np.argsort(trace.arrival, kind="stable")[:_OPENING])
    patience = None if trace.patience is None else trace.patience[rows]
    opening, logged = Trace(**arguments_at(trace, rows), patience=patience), trace.logged_wait[rows]
    is_whole = len(rows) == len(trace)
    known = (opening.arrival + logged < opening.arrival.max()) | is_whole
    in_opening = (found.lineups.time < np.ptp(opening.arrival)) | is_whole
    if np.count_nonzero(in_opening & ~found.winner.hits) < _FEWEST_PASSES:
        return found
    slack = 1e-9 * float(trace.service.mean()) + 1e-14 * float(opening.arrival.max())
    for score in sorted(found.scores, key=lambda score: score.entrant.complexity):
        if score.entrant.places is not None or score.entrant.is_random:
            continue
        waits = judge.waits(score.entrant, opening, servers)
        if waits is not None and np.allclose(waits[known], logged[known], rtol=1e-9, atol=slack):
            exact = attrs.evolve(score, hits=np.ones_like(score.hits))
            others = [other for other in found.scores if other is not score]
            others.sort(key=lambda other: -other.share)
            return attrs.evolve(found, scores=[exact, *others], is_random=False)
    return found
