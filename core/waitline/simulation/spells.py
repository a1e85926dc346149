"""Watches a long run for two regimes, between which it tips over or seldom switches."""

import math

import numpy as np

from waitline.messages import Message
from waitline.model.model import Model
from waitline.results.run import Run
from waitline.simulation.memory import memory
from waitline.simulation.regimes import FAR_WORSE, MEMORIES, two_regimes
from waitline.simulation.surges import Regime, outcomes_of
from waitline.types import Flags, Floats, Indices

_PIECE = 1_000  # jobs
_SHORTEST_SPELL = 10  # pieces
_ENOUGH_SPELLS = 100  # from so many, a run's mean is a fair mixture of the two


class Spells:
    """Keeps how the jobs fared, piece by piece."""

    def __init__(self, model: Model, label: str) -> None:
        self._model, self._label = model, label
        self._pieces: list[Floats] = [np.zeros((0, 3))]

    def add(self, run: Run, rows: slice) -> None:
        outcomes = outcomes_of(run, self._model, rows)
        whole = len(outcomes) // _PIECE
        self._pieces.append(outcomes[: whole * _PIECE].reshape(whole, _PIECE, 3).sum(axis=1))

    def two_regimes(self) -> Message | None:
        """Returns the verdict, if the run had long spells of both kinds, and few of them."""
        pieces = np.concatenate(self._pieces)
        shortest = max(_SHORTEST_SPELL, MEMORIES * memory(self._model) / _PIECE)
        if len(pieces) < 2 * shortest:
            return None
        counted, served, attempts = pieces.T
        failures, length = (attempts - served) / np.maximum(counted, 1), math.ceil(shortest)
        totals = np.append(0, np.cumsum(failures))
        means = (totals[length:] - totals[:-length]) / length
        if means.max() - means.min() < FAR_WORSE or means.min() > means.max() / 2:
            return None
        is_bad = failures > (means.min() + means.max()) / 2
        bad, good = _spells(is_bad), _spells(~is_bad)
        if min(bad.max(initial=0), good.max(initial=0)) < shortest or len(bad) >= _ENOUGH_SPELLS:
            return None
        story = (
            f"This run fell into that {len(bad)} time(s), for up to {bad.max() * _PIECE:,} jobs, "
            "which is too seldom for a mean"
        )
        regimes = (Regime.of(pieces[flags].sum(axis=0)) for flags in (~is_bad, is_bad))
        return two_regimes(self._model, self._label, next(regimes), next(regimes), story)


def _spells(flags: Flags) -> Indices:
    """Returns the length of each stretch in which the flags are true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[1::2] - edges[::2]
