"""Finds a column that splits the line, or that holds the classes by which it is ordered.

A column splits the line if the order is regular between two jobs that share its value, and not
between two that differ in it. Each choice is cut down to one rival of each kind, so that the two
are equally hard to explain. Only rivals that were served count, which rules out the outcome.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from waitline.analysis.contest import SURE, Score, scores_of
from waitline.analysis.judge import Entrant, Judge
from waitline.errors import InputError
from waitline.facade import inner
from waitline.inference.lineups import Lineups
from waitline.trace.classes import read_classes
from waitline.trace.trace import altered
from waitline.types import Column, Indices

_MOST_LINES = 200
_MOST_CLASSES = 12
_MOST_TRIED = 3  # columns
_FEWEST = 30  # choices of each kind
_FEWEST_ALIKE = 100  # choices
_GAP = 0.1  # of the choices
_MOST_REPLAYED = 400  # pairs


@attrs.frozen(eq=False)
class LineColumn:
    name: str
    codes: Indices
    """Each row's value, as a number."""
    as_class: Judge | None = None
    """If it orders one line and does not split it: a judge for whom it is the class."""

    def within(self, lineups: Lineups) -> Lineups:
        """Returns the choices with only those rivals that were in the chosen job's own line."""
        return lineups.keeping(self.codes[lineups.winner] == self.codes[lineups.rival])

    def across(self, lineups: Lineups) -> Lineups:
        return lineups.keeping(self.codes[lineups.winner] != self.codes[lineups.rival])


@attrs.frozen(eq=False)
class _Suspect:
    column: LineColumn
    within: Lineups
    across: Lineups
    gap: float
    """The most by which any one rule does better within lines, in standard errors."""


def line_column(
    judge: Judge, lineups: Lineups, entrants: list[Entrant], rng: np.random.Generator
) -> LineColumn | None:
    """Returns the column that best accounts for what no rule explains, if one does."""
    served = lineups.of_known_sizes()
    quick = [entrant for entrant in entrants if entrant.places is not None]
    suspects = []
    codes = inner(served.trace).classes.codes
    alike = served.keeping(codes[served.winner] == codes[served.rival])
    for column in _columns(served):
        # Between jobs of one class, what the classes explain cannot hide what the column does.
        pairs = alike if len(column.across(alike)) >= _FEWEST_ALIKE else served
        within = column.within(pairs).head_to_head(rng)
        across = column.across(pairs).head_to_head(rng)
        if min(len(within), len(across)) >= _FEWEST and quick:
            best = _best_of_quick(judge, quick, within)
            gap = _gap(best, scores_of(judge, [best.entrant], across)[0])
            suspects.append(_Suspect(column, within, across, gap))
    suspects.sort(key=lambda suspect: -suspect.gap)
    for suspect in suspects[:_MOST_TRIED]:
        found = _tried(judge, suspect, rng) if suspect.gap > SURE else None
        if found:
            return found
    return None


def _tried(judge: Judge, suspect: _Suspect, rng: np.random.Generator) -> LineColumn | None:
    """Fits the rules afresh to each kind of pair, and then with the column as the class."""
    within = _best_of_quick(judge, judge.entrants(suspect.within), suspect.within)
    if not all(_is_far_better(within, score) for score in _leaders(judge, suspect.across, rng)):
        return None
    other = _with_class(judge, suspect)
    if other:
        leaders = _leaders(other, attrs.evolve(suspect.across, trace=other.trace), rng)
        if any(score.share >= within.share - _GAP / 2 for score in leaders):
            return attrs.evolve(suspect.column, as_class=other)
    return suspect.column


def _leaders(judge: Judge, lineups: Lineups, rng: np.random.Generator) -> Iterator[Score]:
    """Yields the best rule that needs no replay, and then any fitted one that is surely better."""
    entrants = judge.entrants(lineups)
    quick = _best_of_quick(judge, entrants, lineups)
    yield quick
    fitted = [entrant for entrant in entrants if entrant.places is None and entrant.is_fitted]
    replayed = scores_of(judge, fitted, lineups.sampled(_MOST_REPLAYED, rng))
    yield from (score for score in replayed if _gap(score, quick) > SURE)


def _best_of_quick(judge: Judge, entrants: list[Entrant], lineups: Lineups) -> Score:
    """Returns the best score of the rules that need no replay."""
    quick = [entrant for entrant in entrants if entrant.places is not None]
    return max(scores_of(judge, quick, lineups), key=lambda score: score.share)


def _gap(one: Score, other: Score) -> float:
    """Returns how far one share is above another of other choices, in standard errors."""
    pooled = float(np.concatenate([one.hits, other.hits]).mean())
    spread = math.sqrt(pooled * (1 - pooled) * (1 / len(one.hits) + 1 / len(other.hits)))
    return (one.share - other.share) / spread if spread else 0.0


def _is_far_better(within: Score, across: Score) -> bool:
    halves_the_misses = 1 - within.share <= (1 - across.share) / 2
    is_sure = _gap(within, across) > SURE + 1
    return halves_the_misses and is_sure and within.share - across.share >= _GAP


def _with_class(judge: Judge, suspect: _Suspect) -> Judge | None:
    trace, column = judge.trace, suspect.column
    if column.name not in trace.columns or column.codes.max() >= _MOST_CLASSES or trace.model:
        return None
    try:
        classed = altered(trace, job_class=read_classes(trace.columns[column.name]))
    except InputError:
        return None
    return Judge(attrs.evolve(suspect.across, trace=classed), classed, None, judge.seed)


def _columns(lineups: Lineups) -> Iterator[LineColumn]:
    """Yields each column that has few values, and that may have been known as a job arrived."""
    data, rows = inner(lineups.trace), np.union1d(lineups.chosen, lineups.rival)
    columns: dict[str, Column] = dict(data.columns)
    columns.setdefault("class", data.classes.codes)
    seen = set()
    for name, column in columns.items():
        values = column[rows] if column.dtype.kind != "O" else column[rows].astype(str)
        distinct, firsts, found = np.unique(values, return_index=True, return_inverse=True)
        if not 1 < len(distinct) <= _MOST_LINES or _follows_the_wait(found, lineups, rows):
            continue
        grouping = firsts[found].tobytes()
        if grouping not in seen:
            seen.add(grouping)
            codes = np.zeros(len(column), np.intp)
            codes[rows] = found
            yield LineColumn(name, codes)


def _follows_the_wait(codes: Indices, lineups: Lineups, rows: Indices) -> bool:
    """Returns whether each value stands for a band of waits, or of times of start."""
    wait = lineups.wait[rows]
    for times in (wait, lineups.came[rows] + wait):
        changes = np.count_nonzero(np.diff(codes[np.lexsort((codes, times))]))
        if changes <= 3 * codes.max():
            return True
    return False
