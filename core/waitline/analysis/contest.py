"""Finds the rule that best explains some choices, and those that they cannot tell from it."""

import math
from collections.abc import Iterable

import attrs
import numpy as np

from waitline.analysis.judge import Entrant, Judge
from waitline.inference.lineups import Lineups
from waitline.plugin.spelling import aliases_of
from waitline.types import Flags, Floats

SURE = 3.0  # standard errors
_MATTERS = 0.01  # of the choices
_REGULAR = 0.9  # of the choices: a rule that explains so many is not taken for chance
_ABOVE_CHANCE = 0.05  # of the choices that chance leaves unexplained
_FEWEST_BLOCKS = 60
_HEAT = 250  # pairs


@attrs.frozen(eq=False)
class Score:
    entrant: Entrant
    hits: Flags
    """Whether it explains each choice."""
    block: int
    """So many choices in a row count as one trial, since a job that is passed over is at each."""

    @property
    def share(self) -> float:
        return float(self.hits.mean())

    def lead(self, other: "Score") -> float:
        """Returns how far it is ahead on the same choices, in standard errors."""
        gains = self.hits.astype(int) - other.hits
        by_block = np.add.reduceat(gains, np.arange(0, len(gains), self.block))
        return float(gains.sum()) / math.sqrt(float(by_block @ by_block) or 1)

    def beats(self, other: "Score") -> bool:
        """Returns whether it is ahead by more than chance, and than fitted options would gain."""
        if self.entrant.complexity <= other.entrant.complexity:
            return self.lead(other) >= SURE
        gain = self.share - other.share
        return self.lead(other) >= SURE and gain >= min(_MATTERS, (1 - other.share) / 2)

    def is_chance(self, chance: Floats) -> bool:
        """Returns whether a random pick might have explained as much."""
        gain = float(self.hits.sum() - chance.sum())
        spread = math.sqrt(float((chance * (1 - chance)).sum()))
        # The best of many rules is put to this test, so it is the stricter.
        needed = max((SURE + 1) * spread, _ABOVE_CHANCE * float((1 - chance).sum()))
        return gain < needed and self.share < _REGULAR


@attrs.frozen(eq=False)
class Contest:
    lineups: Lineups
    scores: list[Score]
    """The winner, and then the others from the best down."""
    is_random: bool
    """Whether no rule does better than chance."""

    @property
    def winner(self) -> Score:
        return self.scores[0]

    @property
    def ties(self) -> list[Score]:
        """The other rules that the choices do not rule out."""
        if self.is_random:
            return []
        return [score for score in self.scores[1:] if self.winner.lead(score) < SURE]


def scores_of(judge: Judge, entrants: Iterable[Entrant], lineups: Lineups) -> list[Score]:
    block = max(min(math.ceil(2 * lineups.rivals.mean()), len(lineups) // _FEWEST_BLOCKS), 1)
    found = ((entrant, judge.explained(entrant, lineups)) for entrant in entrants)
    return [Score(entrant, hits, block) for entrant, hits in found if hits is not None]


def contest(judge: Judge, lineups: Lineups, entrants: Iterable[Entrant]) -> Contest | None:
    """Returns None if no rule could be scored."""
    scores = sorted(scores_of(judge, entrants, lineups), key=_standing)
    if not scores:
        return None
    unbeaten = [score for score in scores if not any(other.beats(score) for other in scores)]
    winner = min(unbeaten, key=lambda score: score.entrant.complexity)
    is_random = judge.machine is None and scores[0].is_chance(lineups.chance)
    if is_random:
        random = [score for score in scores if score.entrant.is_random]
        winner = min(random, key=lambda score: _plainness(score.entrant), default=winner)
    scores.remove(winner)
    return Contest(lineups, [winner, *scores], is_random)


def finalists(judge: Judge, lineups: Lineups, rng: np.random.Generator) -> list[Entrant]:
    """Returns the entrants, but for those that are slow to score and lose on a small sample."""
    entrants = judge.entrants(lineups)
    heat = scores_of(judge, entrants, lineups.sampled(_HEAT, rng))
    return [
        score.entrant
        for score in heat
        if score.entrant.places is not None
        or score.entrant.is_random
        or all(other.lead(score) < SURE for other in heat)
    ]


def _standing(score: Score) -> tuple[object, ...]:
    return -score.share, *_plainness(score.entrant)


def _plainness(entrant: Entrant) -> tuple[int, bool, int, str]:
    """Returns a key that puts simple rules first, and of those the best known."""
    known_as = len(aliases_of(type(entrant.rule.discipline)))
    return entrant.complexity, entrant.places is None, -known_as, entrant.label
