"""The search for the fewest servers or places that meet some targets."""

import contextlib
import math
from collections.abc import Callable, Iterator

from waitline import InputError, Model, Trace
from waitline_plugins.common.types import Figures
from waitline_plugins.questions.targets import Outcome

_FEWER = 3  # how many smaller numbers a sample also tries


def fewest(outcome: Callable[[int], Outcome], least: int, guess: int, traced: bool) -> int:
    """The fewest that are surely enough.

    In a sample one more can hurt a class by chance, so there a few fewer are tried too.
    """

    def enough(count: int) -> bool:
        return outcome(count).surely_enough

    low, high, step = least - 1, max(guess, least), max(math.isqrt(guess), 1)
    while not enough(high):
        low, high, step = high, high + step, 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    while (traced or outcome(high).simulated) and (
        fewer := [n for n in range(max(high - _FEWER, least), high) if enough(n)]
    ):
        high = fewer[0]
    return high


def doubts(outcome: Callable[[int], Outcome], found: int, least: int, what: str) -> Iterator[str]:
    """Why a simulation leaves it open whether `found` is the fewest."""
    possible = found
    while possible > least and not outcome(possible - 1).surely_short:
        possible -= 1
    if possible < found:
        yield (
            f"the simulation cannot decide between {possible} and {found} {what}s: with "
            f"{possible}, a target lies inside its 95% interval. Give more --jobs"
        )
    said: dict[str, int] = {}
    for count in range(found, max(possible - 1, least) - 1, -1):
        for warning in outcome(count).warnings:
            said.setdefault(warning, count)
    for warning, count in said.items():
        yield f"the simulation of {count} {what}(s) cannot decide it for sure: {warning}"


def findings(found: Outcome, fewer: Outcome | None) -> list[Figures]:
    """A row for each target."""
    rows = []
    for i, (t, own) in enumerate(zip(found.targets, found.estimates, strict=True)):
        row: Figures = {"class": t.job_class, "figure": t.name, "target": t.limit}
        row["found"] = own.value
        if found.simulated:
            row["ci95_low"], row["ci95_high"] = own.interval or (own.value, own.value)
        rows.append(row | ({"with_one_fewer": fewer.estimates[i].value} if fewer else {}))
    return rows


def method_of(source: Model | Trace, found: Outcome, fewer: Outcome | None) -> str:
    if isinstance(source, Trace):
        return "replay"
    return "simulation" if found.simulated or (fewer and fewer.simulated) else "formula"


def in_turn(source: Model | Trace) -> tuple[str, ...]:
    """The classes. A trace's go by number if they are numbers, and otherwise as they are listed."""
    if isinstance(source, Model):
        return source.names
    with contextlib.suppress(ValueError):
        return tuple(sorted(source.classes, key=float))
    return source.classes


def for_each(
    names: tuple[str, ...], option: str, values: tuple[float | None, ...]
) -> tuple[float | None, ...]:
    if len(values := values or (None,)) not in (1, len(names)):
        raise InputError(f"give {option} one value, or one for each of {', '.join(names)}")
    return values * (len(names) // len(values))
