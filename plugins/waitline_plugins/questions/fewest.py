"""The search for the fewest servers or places that meet some targets."""

import contextlib
import math
from collections.abc import Callable, Iterator

from waitline import InputError, Model, Trace
from waitline.messages import Message, either
from waitline_plugins.common.types import Figures
from waitline_plugins.questions.targets import Outcome

_FEWER = 3  # how many smaller numbers a sample also tries


def fewest(outcome: Callable[[int], Outcome], least: int, guess: int, traced: bool) -> int:
    """Returns the fewest servers or places that are surely enough.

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
    while traced or outcome(high).simulated:
        fewer = [count for count in range(max(high - _FEWER, least), high) if enough(count)]
        if not fewer:
            break
        high = fewer[0]
    return high


def doubts(
    outcome: Callable[[int], Outcome], found: int, least: int, what: str
) -> Iterator[Message]:
    """Yields each reason why a simulation leaves it open whether `found` is the fewest."""
    possible = found
    while possible > least and not outcome(possible - 1).surely_short:
        possible -= 1
    if possible < found:
        text = (
            f"the simulation cannot decide between {possible} and {found} {what}s: with "
            f"{possible}, a target lies inside its 95% interval. "
            f"Give more {either('--jobs', 'jobs')}"
        )
        yield Message("undecided", "note", text)
    largest_count: dict[str, int] = {}  # at which each warning was given
    for count in range(found, max(possible - 1, least) - 1, -1):
        for warning in outcome(count).warnings:
            largest_count.setdefault(warning, count)
    for warning, count in largest_count.items():
        text = f"the simulation of {count} {what}(s) cannot decide it for sure: {warning}"
        yield Message("undecided", "note", text)


def note_on_order(names: tuple[str, ...]) -> Message:
    """Returns the note that says which class gets which of a list of targets."""
    text = f"the targets go to the classes in this order: {', '.join(names)}"
    return Message("target-order", "note", text)


def findings(found: Outcome, fewer: Outcome | None) -> list[Figures]:
    """Returns a row for each target, with the figure that was found for it."""
    rows = []
    for i, (target, estimate) in enumerate(zip(found.targets, found.estimates, strict=True)):
        row: Figures = {"class": target.job_class, "figure": target.name, "target": target.limit}
        row["found"] = estimate.value
        if found.simulated:
            row["ci95_low"], row["ci95_high"] = estimate.interval or (
                estimate.value,
                estimate.value,
            )
        if fewer:
            row["with_one_fewer"] = fewer.estimates[i].value
        rows.append(row)
    return rows


def method_of(source: Model | Trace, found: Outcome, fewer: Outcome | None) -> str:
    if isinstance(source, Trace):
        return "replay"
    is_sampled = found.simulated or (fewer and (fewer.simulated or fewer.why_unsteady))
    return "simulation" if is_sampled else "formula"


def in_turn(source: Model | Trace) -> tuple[str, ...]:
    """Returns the names of the classes, in the order in which they take a list of targets.

    A trace's go by number if they are numbers, and otherwise as they are listed.
    """
    if isinstance(source, Model):
        return source.names
    with contextlib.suppress(ValueError):
        return tuple(sorted(source.classes, key=float))
    return source.classes


def for_each(
    names: tuple[str, ...], option: str, values: tuple[float | None, ...]
) -> tuple[float | None, ...]:
    """Returns an option's value for each class, from one value for all or one for each."""
    values = values or (None,)
    if len(values) not in (1, len(names)):
        raise InputError(f"give {option} one value, or one for each of {', '.join(names)}")
    return values * (len(names) // len(values))
