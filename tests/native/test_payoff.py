"""A trace of middling length is compiled only once that pays."""

import os
import subprocess
import sys

import pytest

from waitline import read_model, replay, sample
from waitline.native import payoff

FIRST_RUN = """
import sys, waitline
trace = waitline.sample(waitline.read_model("mm1"), 6000)
print(waitline.replay(trace, "fcfs").engine, "numba" in sys.modules)
"""


def test_a_first_run_neither_compiles_nor_imports_the_compiler(tmp_path):
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", FIRST_RUN], env=settings, capture_output=True)
    assert done.stdout.split() == [b"interpreted", b"False"]
    assert float((tmp_path / "InOrder.seconds").read_text()) > 0


@pytest.mark.parametrize("spec", ["srpt", "ps", "las", "ros"])
def test_changing_engine_midway_changes_no_digit(spec, monkeypatch):
    trace, runs = sample(read_model("mm1"), 5000), []
    monkeypatch.setattr("waitline.analysis.replay._ALWAYS_COMPILE_FROM", 10**5)
    for enough in (2, 0.01):
        monkeypatch.setattr(payoff.Rent, "is_too_high", lambda _, done=0, e=enough: done > e)
        runs.append(replay(trace, spec))
    assert [run.engine for run in runs] == ["interpreted", "compiled"]
    assert list(runs[0].wait) == list(runs[1].wait)


@pytest.mark.parametrize(
    ("noted", "high"), [("3", False), ("5", True), ("inf", True), ("?", False)]
)
def test_the_time_spent_is_remembered(noted, high, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(payoff, "_owed", {})
    monkeypatch.setitem(sys.modules, "numba", sys.modules.get("numba"))
    (tmp_path / "Some.seconds").write_text(noted)
    assert payoff.Rent("Some").is_too_high() == high
