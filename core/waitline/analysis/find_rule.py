"""Finds the rule by which a log's jobs were served."""

import attrs
import numpy as np

from waitline.analysis.contest import Contest, contest
from waitline.analysis.exact_rule import with_exact_rule
from waitline.analysis.judge import Judge
from waitline.analysis.line_columns import LineColumn, line_column
from waitline.inference.episodes import Machine, one_round
from waitline.inference.lineups import Lineups, lineups_in
from waitline.trace.trace import Trace

_MOST_PAIRS = 12_000
_MOST_CHOICES_IF_WIDE = 1_200
_NEARLY_ALL = 0.98  # of the choices
_MOST = 0.5  # of the choices


@attrs.frozen(kw_only=True)
class FoundRule:
    contest: Contest | None
    """It is None if the log has no choice, or if no rule could be scored."""
    choices: int = 0
    """How many the log has, across all lines."""
    lines: str | None = None
    """The column that splits the line."""
    job_class: str | None = None
    """The column that the rule takes for the class, if that is not the trace's own."""
    passing: float | None = None
    """With wide jobs: the share of choices that pass an older job."""
    held: float | None = None
    """With wide jobs: the share of the rivals that were set aside as held back, if any were."""
    faults: tuple[str, ...] = ()


def find_rule(
    trace: Trace, before: float = 0, after: float = 0, servers: int | None = None, seed: int = 0
) -> FoundRule:
    """Scores the installed rules on a trace that has logged waits, in its log's own unit.

    `before` and `after` are its overhead, and `servers` their number if that is constant.
    """
    rng = np.random.default_rng(seed)
    lineups, choices = lineups_in(trace, before, _MOST_PAIRS, rng)
    if not len(lineups):
        return FoundRule(contest=None)
    judge = Judge(lineups, trace, Machine.of(trace, servers, before, after), seed)
    exact_on = None if before or after else servers
    if judge.machine:
        kept = rng.permutation(len(lineups)) < _MOST_CHOICES_IF_WIDE
        result = _of_wide_jobs(
            judge, judge.machine, lineups.keeping(kept[lineups.choice]), exact_on
        )
    else:
        result = _of_narrow_jobs(judge, lineups, exact_on, rng)
    return attrs.evolve(result, choices=choices, faults=tuple(judge.faults.values()))


def _of_narrow_jobs(
    judge: Judge, lineups: Lineups, exact_on: int | None, rng: np.random.Generator
) -> FoundRule:
    found = with_exact_rule(_contest(judge, lineups), judge, exact_on)
    plain = FoundRule(contest=found)
    if not found or found.winner.share >= _NEARLY_ALL:
        return plain
    column = line_column(judge, lineups, [score.entrant for score in found.scores], rng)
    return _by_column(judge, lineups, column, plain) if column else plain


def _of_wide_jobs(
    judge: Judge, machine: Machine, lineups: Lineups, exact_on: int | None
) -> FoundRule:
    """A real cluster holds many jobs back for reasons that its log does not show.

    If no rule explains its choices, the jobs that idle servers had room for are set aside, and
    so are the starts of those that had only just come. That favours any option that fills servers
    more eagerly, so rules then keep to their defaults.
    """
    entrants = judge.entrants(lineups)
    found, held = with_exact_rule(contest(judge, lineups, entrants), judge, exact_on), None
    aside = machine.held_back(lineups)
    telling = ~aside & (lineups.wait[lineups.winner] > one_round(lineups.trace))
    if found and found.winner.share < _MOST and aside.any() and telling.any():
        plain = [entrant for entrant in entrants if not entrant.complexity]
        rough = contest(judge, lineups.keeping(telling), plain)
        if rough and rough.winner.share > found.winner.share:
            found, held = rough, float(aside.mean())
    return FoundRule(contest=found, passing=_passing(lineups), held=held)


def _by_column(judge: Judge, lineups: Lineups, column: LineColumn, plain: FoundRule) -> FoundRule:
    if not column.as_class:
        found = _contest(judge, column.within(lineups))
        return attrs.evolve(plain, contest=found, lines=column.name)
    found = _contest(column.as_class, attrs.evolve(lineups, trace=column.as_class.trace))
    if found and plain.contest and 1 - found.winner.share < (1 - plain.contest.winner.share) / 2:
        return attrs.evolve(plain, contest=found, job_class=column.name)
    return plain


def _contest(judge: Judge, lineups: Lineups) -> Contest | None:
    """Those who hung up count as rivals, unless the best rule would need to know their sizes."""
    found = contest(judge, lineups, judge.entrants(lineups))
    known = lineups.of_known_sizes()
    is_settled = found and found.winner.entrant.is_blind and found.winner.share >= _NEARLY_ALL
    if is_settled or len(known.rival) in (0, len(lineups.rival)):
        return found
    by_size = contest(judge, known, judge.entrants(known))
    needs_sizes = by_size and not by_size.winner.entrant.is_blind
    return by_size if needs_sizes else found


def _passing(lineups: Lineups) -> float:
    older = lineups.came[lineups.rival] < lineups.came[lineups.winner]
    return len(np.unique(lineups.choice[older])) / len(lineups)
