"""Holds one rule to the order in which a log's jobs were served."""

import attrs
import numpy as np

from waitline.analysis.contest import (
    SURE,
    Contest,
    Score,
    contest,
    finalists,
    scores_of,
)
from waitline.analysis.judge import Entrant, Judge
from waitline.analysis.line_columns import line_column
from waitline.analysis.replay import Replay
from waitline.errors import WaitlineError
from waitline.facade import inner
from waitline.inference.lineups import Lineups, arguments_at, is_wide, lineups_in
from waitline.messages import muted
from waitline.model.station_setup import StationSetup
from waitline.plugin.registry import Labelled
from waitline.trace.trace import Trace, altered

_MOST_PAIRS = 12_000
_MOST_REPLAYED = 2_500  # pairs
_FEWEST = 30  # choices
_FEWEST_FOR_CHANCE = 200  # choices
_MATTERS = 0.02  # of the choices
_OF_THE_MISSES = 0.1
_OWN_JOBS, _OWN_LOAD = 600, 0.9


@attrs.frozen
class OrderCheck:
    choices: int
    """How many were scored."""
    explained: float
    """The share of them that the rule would have made too."""
    rival: str | None = None
    """A rule that is surely and notably better. It may be a random one that explains no more."""
    rival_explained: float | None = None
    lines: str | None = None
    """The column that splits the line, if one does. The shares are then within its lines."""
    rival_class: str | None = None
    """The column that the rival takes for the class, if that is not the trace's own."""


def order_check(trace: Trace, rule: Labelled, before: float = 0) -> OrderCheck | None:
    """Returns None if the log has too few choices, or if its starts cannot judge the rule.

    The trace is in its log's own unit. Each choice was made `before` earlier than its logged start.
    """
    if trace.logged_wait is None or is_wide(trace) or not np.isfinite(trace.logged_wait).any():
        return None
    if inner(trace).bursts:  # its waits are sums over visits, and tell no start
        return None
    rng = np.random.default_rng(0)
    lineups, _ = lineups_in(trace, before, _MOST_PAIRS, rng)
    judge = Judge(lineups, trace, None, 0)
    entrant = judge.entrant(rule) if len(lineups) >= _FEWEST else None
    if entrant is None:
        return None
    if not entrant.is_blind:
        lineups = lineups.of_known_sizes()
    score = _score(judge, entrant, _affordable(lineups, [entrant], rng))
    if score is None:
        return None
    if score.share > 1 - _MATTERS:
        return OrderCheck(len(score.hits), score.share)
    if entrant.places is None and not entrant.is_random and _has_memory(trace, rule):
        return None
    return _against_rivals(judge, entrant, lineups, rng)


def _against_rivals(
    judge: Judge, entrant: Entrant, lineups: Lineups, rng: np.random.Generator
) -> OrderCheck | None:
    column = line_column(judge, lineups, judge.entrants(lineups), rng)
    lines = rival_class = None
    of_rivals = judge
    if column and column.as_class:
        of_rivals, rival_class = column.as_class, column.name
    elif column:
        lineups, lines = column.within(lineups), column.name
    lineups = attrs.evolve(lineups, trace=of_rivals.trace)
    rivals = finalists(of_rivals, lineups, rng)
    found = contest(of_rivals, _affordable(lineups, [entrant, *rivals], rng), rivals)
    if found and found.winner.entrant.places is not None and entrant.places is not None:
        quick = [rival for rival in rivals if rival.places is not None]
        found = contest(of_rivals, lineups, quick)
    score = found and _score(judge, entrant, attrs.evolve(found.lineups, trace=judge.trace))
    if not (found and score):
        return None
    check = OrderCheck(len(score.hits), score.share, lines=lines)
    if not _is_refuted(score, found):
        return check
    rival, share = found.winner.entrant.label, found.winner.share
    return attrs.evolve(check, rival=rival, rival_explained=share, rival_class=rival_class)


def _is_refuted(score: Score, found: Contest) -> bool:
    best = found.winner
    if found.is_random:
        is_plain = len(score.hits) >= _FEWEST_FOR_CHANCE and score.is_chance(found.lineups.chance)
        return is_plain and best.entrant.is_random and not score.entrant.is_random
    needed = max(_MATTERS, _OF_THE_MISSES * (1 - score.share))
    return best.lead(score) >= SURE and best.share - score.share >= needed


def _affordable(lineups: Lineups, entrants: list[Entrant], rng: np.random.Generator) -> Lineups:
    """Returns fewer choices if some of the rules must be replayed."""
    replayed = sum(entrant.places is None for entrant in entrants)
    return lineups.sampled(2 * _MOST_REPLAYED // max(replayed, 2), rng) if replayed else lineups


def _score(judge: Judge, entrant: Entrant, lineups: Lineups) -> Score | None:
    scores = scores_of(judge, [entrant], lineups) if len(lineups) >= _FEWEST else []
    return scores[0] if scores else None


def _has_memory(trace: Trace, rule: Labelled) -> bool:
    """Returns whether the rule's choices go by more than who is waiting.

    If so, it does not even explain a log that it has written itself.
    """
    rng = np.random.default_rng(0)
    rows = np.argsort(trace.arrival, kind="stable")[:_OWN_JOBS]
    try:
        with muted():
            jobs = Trace(**arguments_at(trace, rows)).at_load(_OWN_LOAD)
            run = Replay(jobs, rule, StationSetup(), "interpreted", prior=trace).finish()
    except WaitlineError:
        return True
    logged = altered(jobs, logged_wait=run.wait)
    lineups = lineups_in(logged, 0, _MOST_REPLAYED // 2, rng)[0]
    judge = Judge(lineups, trace, None, 0)
    entrant = judge.entrant(rule)
    score = entrant and _score(judge, entrant, lineups)
    return not score or score.share < 1 - _MATTERS
