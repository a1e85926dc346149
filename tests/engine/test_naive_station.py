"""Limits, shifts and widths, alone and mixed, on traces that are full of ties."""

import random
from fractions import Fraction

import pytest

import naive
from comparing import ENGINES, assert_as_naive
from waitline.messages import muted

pytestmark = pytest.mark.searches

RULES = naive.RULES | naive.BACKFILLING
WIDE = [spec for spec, rule in RULES.items() if isinstance(rule, naive.Whole)]


@pytest.fixture(autouse=True, scope="module")
def last_shift_may_strand_jobs():
    with muted("jobs-stranded"):
        yield


def example(seed, wide):
    chance = random.Random(seed)
    unit = chance.choice([1, Fraction(1, 10), Fraction(1, 3)])
    most = chance.randint(1 + wide, 4 + 2 * wide)

    def time(limit):
        return Fraction(unit * chance.randint(0, limit))

    station = {"servers": most, "limit": chance.choice([None, None, 1, 2, 3, 5, 8])}
    if chance.random() < 0.6:
        times = sorted(chance.sample(range(12), chance.randint(2, 5)))
        counts = [most, *(chance.randint(0, most) for _ in times[1:])]
        chance.shuffle(counts)
        shifts = [(Fraction(unit * t), n) for t, n in zip(times, counts, strict=True)]
        station |= {"servers": None, "shifts": shifts, "period": chance.choice([None, 12 * unit])}
    patient, declared = chance.random() < 0.6, wide and chance.random() < 0.7
    jobs = [
        (
            time(14),
            time(7),
            chance.randint(1, 3),
            None if patient or chance.random() < 0.5 else time(6),
            chance.randint(1, most) if wide else None,
            time(9) if declared else None,
        )
        for _ in range(chance.randint(1, 16))
    ]
    return [job if wide else job[:4] for job in jobs], station


def compare(spec, wide, full_length):
    for seed in range(300 if full_length else 25):
        jobs, station = example(seed, wide)
        engines = ENGINES if full_length or spec in ("fcfs", "backfill") else ENGINES[:2]
        if "waited" in spec:  # an order that changes is never compiled
            engines = ENGINES[:2]
        assert_as_naive(jobs, spec, RULES[spec], engines=engines, **station)


@pytest.mark.parametrize("spec", naive.RULES)
def test_limits_and_shifts(spec, full_length):
    compare(spec, False, full_length)


@pytest.mark.thinned
@pytest.mark.parametrize("spec", WIDE)
def test_with_widths_too(spec, full_length):
    compare(spec, True, full_length)
