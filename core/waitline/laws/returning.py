"""Examples in which jobs time out or come back. Each is made from one in which they do not."""

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs

from waitline.laws.editable_case import LATER, THINK, EditableCase
from waitline.laws.schedule import Case
from waitline.model.clients import clients_in
from waitline.time.times import common_step
from waitline.types import Options

_MOST_JOBS = 7  # since each may make several visits
_KINDS = (
    "timeout retries bursts",
    "closed",
    "timeout",
    "retries",
    "bursts",
    "timeout no-cancel retries",
    "closed timeout retries",
    "timeout retries",
    "closed bursts",
    "timeout no-cancel bursts",
)


def with_returns(cases: Sequence[Case], seed: int) -> Iterator[Case]:
    """Yields each example with some kind of return. The kinds take turns, so that none is missed.

    Their lengths are small multiples of the example's own unit, which makes ties common.
    """
    dice = random.Random(seed)
    for case, kind in zip(cases, itertools.cycle(_KINDS), strict=False):
        example, parts = EditableCase.of(case), kind.split()
        example = example.with_jobs(example.jobs[:_MOST_JOBS])
        unit = common_step(example.lengths()) or Fraction(1)
        if "bursts" in parts and "estimate" not in example.jobs[0]:
            example = _with_bursts(example, unit, dice)
        if "closed" in parts:
            example = _closed(example, unit, dice)
        clients = _retries(unit, dice) if "retries" in parts else {}
        if "closed" in parts and _are_random(clients):
            # It is printed as the jobs that were sent, whose rows would make other draws.
            clients = {"retries": clients["retries"], "backoff": float(unit)}
        if "timeout" in parts:
            clients["timeout"] = _timeout(example, unit, dice)
            clients["no_cancel"] = "no-cancel" in parts
        elif clients and not example.setup.limit and "patience" not in example.jobs[0]:
            example = example.at(limit=example.setup.servers)  # so that some attempt fails
        yield example.at(clients=clients_in(clients)).case()


def _timeout(example: EditableCase, unit: Fraction, dice: random.Random) -> float:
    """Returns a timeout that some job can just meet, or just miss."""
    size = dice.choice(example.jobs)["service"]
    return float(max(size + unit * dice.choice([0, 0, 1, 2, -1]), unit))


def _retries(unit: Fraction, dice: random.Random) -> Options:
    clients: Options = {"retries": dice.choice([1, 2]), "retry_chance": dice.choice([None, 0.7, 1])}
    pause = unit * dice.choice([0, 1, 1, 2, 3])
    if not pause:
        return clients
    growing = {"backoff_growth": 2, "retries": 3, "max_backoff": float(3 * pause)}
    at_random = {"backoff": f"uniform:low={float(pause)}:high={float(2 * pause)}"}
    others: list[Options] = [{}, {}, {}, growing, growing, {"jitter": 0.5}, at_random]
    return clients | {"backoff": float(pause)} | dice.choice(others)


def _are_random(clients: Options) -> bool:
    has_luck = "jitter" in clients or clients.get("retry_chance") not in (None, 1)
    return has_luck or isinstance(clients.get("backoff"), str)


def _with_bursts(example: EditableCase, unit: Fraction, dice: random.Random) -> EditableCase:
    def later(count: int) -> tuple[Fraction, ...]:
        lengths = [dice.choice([0, 1, 1, 2, 3, 5]) for _ in range(2 * count)]
        if lengths[-2:] == [0, 0]:
            lengths[-1] = 1
        return tuple(unit * length for length in lengths)

    counts = [1, *(dice.choice([0, 0, 1, 2]) for _ in example.jobs[1:])]
    pairs = zip(example.jobs, counts, strict=True)
    return example.with_jobs({**job, LATER: later(count)} for job, count in pairs)


def _closed(example: EditableCase, unit: Fraction, dice: random.Random) -> EditableCase:
    """Returns it with a population for its commonest class. Any other may be closed or open."""
    codes = [job["class"] for job in example.jobs]
    commonest = max(codes, key=codes.count)
    if codes.count(commonest) < 4 or dice.random() < 0.3:
        codes = [commonest] * (len(codes) - 1) + codes[-1:]
    pairs = zip(example.jobs, codes, strict=True)
    jobs = [{**job, "class": code, THINK: unit * dice.randint(0, 3)} for job, code in pairs]
    # No job is sent once a class has run out, so the last of an open one comes late.
    jobs[-1]["gap"] += sum(job["service"] for job in jobs)
    closed = {commonest, *(code for code in codes if codes.count(code) > 1 and dice.random() < 0.5)}
    populations = {
        example.classes[code]: min(dice.randint(2, 3), math.ceil(codes.count(code) / 2))
        for code in sorted(closed)
    }
    return attrs.evolve(example.with_jobs(jobs), populations=populations)
