"""Draws the times that a call centre's log cannot hold.

A caller who hung up shows its patience and not its service; any other, the reverse. Each function
takes the rows of each class, and lets a class speak for itself if it has enough evidence.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from waitline.distributions.survival import KaplanMeier
from waitline.time.times import LONGEST
from waitline.types import Flags, Floats

MOST_CLASSES = 100
_FEWEST_IN_A_CLASS = 50


def like_the_served(
    service: Floats, rows: Flags, known: Flags, classes: Sequence[Flags], rng: "np.random.Generator"
) -> Floats:
    """Returns a service for each of `rows`, drawn from those that are `known`."""
    drawn = np.zeros(len(rows))
    for group in _groups(classes, known):
        drawn[group & rows] = rng.choice(service[group & known], np.count_nonzero(group & rows))
    return drawn[rows]


def by_survival(
    seen: Floats, rows: Flags, usable: Flags, classes: Sequence[Flags], rng: "np.random.Generator"
) -> tuple[Floats, list[KaplanMeier]]:
    """Returns a patience for each of `rows`, and the estimates, with that of all jobs first.

    `seen` has each known patience, and in `rows` a wait that the patience outlasted.
    """
    drawn, laws = np.zeros(len(rows)), []
    for group in _groups(classes, usable & ~rows & (seen > 0)):
        laws.append(KaplanMeier.of(seen[group & usable], ~rows[group & usable]))
        drawn[group & rows] = laws[-1].beyond(np.nan_to_num(seen[group & rows]), rng)
    return np.minimum(drawn[rows], LONGEST), laws


def no_less_than(least: Floats, law: Any, rng: "np.random.Generator") -> Floats:
    """Returns a draw from `law` for each of `least`, given that it is no less."""
    drawn = law.sample(rng, len(least))
    short = np.flatnonzero(drawn < least)
    low = least[short]
    chance, high = law.tail(low) * rng.random(len(short)), np.full(len(short), LONGEST)
    for _ in range(64 if len(short) else 0):
        middle = np.sqrt(low * high)
        beyond = law.tail(middle) > chance
        low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
    drawn[short] = high
    return np.asarray(np.minimum(drawn, LONGEST))


def _groups(classes: Sequence[Flags], evidence: Flags) -> Iterator[Flags]:
    """Yields all the rows, and then those of each class that has enough `evidence`."""
    yield np.ones(len(evidence), bool)
    for in_class in classes:
        if np.count_nonzero(in_class & evidence) >= _FEWEST_IN_A_CLASS:
            yield in_class
