"""Holds every engine to the naive replay."""

import math
from fractions import Fraction

import pytest
from hypothesis import strategies as st

import naive
from engines import Replay
from waitline import Trace

ENGINES = ("exact", "interpreted", "compiled")


@st.composite
def rows(draw, patience=True, most=12):
    """Unsorted jobs, in a unit that floats can hold or in one that they cannot."""
    unit = draw(st.sampled_from([Fraction(1), Fraction(1, 10), Fraction(1, 3)]))
    limits = st.integers(0, 6).map(unit.__mul__) if patience and draw(st.booleans()) else st.none()
    row = st.tuples(
        st.integers(0, 14).map(unit.__mul__),
        st.integers(0, 7).map(unit.__mul__),
        st.integers(1, 3),
        st.none() | limits,
    )
    return draw(st.lists(row, min_size=draw(st.sampled_from([1, 5])), max_size=most))


def trace_of(jobs):
    arrival, service, classes, *others = zip(*jobs, strict=True)
    given = zip(("patience", "width", "estimate"), others, strict=False)
    return Trace(arrival, service, classes, **{n: own for n, own in given if set(own) != {None}})


def assert_as_naive(jobs, discipline, rule, servers, engines=ENGINES, **station):
    finished = naive.replay(jobs, rule, servers, **station)
    for engine in engines:
        staff = {"speeds" if isinstance(servers, list) else "servers": servers}
        run = Replay(trace_of(jobs), discipline, engine=engine, **staff, **station).finish()
        assert run.engine == engine
        assert list(run.outcome) == [job.outcome for job in finished]
        expected = {
            "departure": [job.departure for job in finished],
            "start": [math.nan if job.start is None else job.start for job in finished],
            "wait": [job.departure - job.arrival - job.busy for job in finished],
        }
        for name, times in expected.items():
            error = 0 if engine == "exact" else 1e-9
            wanted = pytest.approx(times, rel=0, abs=error, nan_ok=True)
            assert list(getattr(run, name)) == wanted, (engine, name)


def in_tenths(jobs, spec, servers=1):
    """Each engine's replay of whole-number rows, with every time divided by ten."""
    arrival, service, classes = zip(*jobs, strict=True)
    trace = Trace([t / 10 for t in arrival], [t / 10 for t in service], classes)
    return [Replay(trace, spec, servers, engine).finish() for engine in ENGINES]


def tenths(times):
    return [round(float(time) * 10, 12) for time in times]
