import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import naive
from comparing import assert_as_naive, rows


@pytest.mark.parametrize("spec", naive.RULES)
@settings(max_examples=20)
@given(jobs=rows(), servers=st.integers(1, 4))
def test_every_engine_agrees_with_the_naive_replay(spec, jobs, servers):
    assert_as_naive(jobs, spec, naive.RULES[spec], servers)


@pytest.mark.parametrize("spec", naive.RULES)
@pytest.mark.parametrize("servers", [1, 3])
@pytest.mark.thinned
def test_a_crowded_queue_agrees_with_the_naive_replay(spec, servers):
    pick = random.Random(servers).randrange
    tenths = [Fraction(i, 10) for i in range(200)]
    jobs = [
        (tenths[pick(100)], tenths[pick(12 * servers)], 1 + pick(3), tenths[pick(60)] or None)
        for _ in range(40)
    ]
    assert_as_naive(jobs, spec, naive.RULES[spec], servers)
