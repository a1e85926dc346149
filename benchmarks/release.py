"""Times this checkout against release 0.1, which `make bench` installs beside it."""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import waitline
from timing import heading, judged, row

RELEASE = os.environ.get("WAITLINE_RELEASE", Path(__file__).parents[1] / ".venv/release/bin/python")
PYTHONS = str(RELEASE), sys.executable
FIVE = [word for spec in ("fcfs", "sjf", "srpt", "ps", "las") for word in ("-d", spec)]

# Answers each line with the processor time that it took, and the mean wait.
_WORKER = """
import functools, sys, time, warnings, waitline
warnings.simplefilter("ignore")
jobs = functools.cache(lambda name: waitline.sample(waitline.read_model(name), 10**6, seed=1))
for line in sys.stdin:
    work, name, spec = line.split()
    model, trace, began = waitline.read_model(name), jobs(name), time.process_time()
    if work == "simulate":
        wait = waitline.simulate(model, spec).overall.wait.mean
    else:
        wait = waitline.replay(trace, spec).wait.mean()
    print(time.process_time() - began, wait, flush=True)
"""
_WORK = [
    ("simulate", "mm1", "ps", 2),
    ("simulate", "mm1", "las", 2.5),
    ("simulate", "mm1", "srpt", 1.3),
    ("simulate", "web-server", "gittins", 4),
    ("simulate", "web-server", "serpt", 4),
    ("replay", "web-server", "gittins", 4),
    ("replay", "web-server", "serpt", 4),
    ("replay", "three-classes", "stages:priorities=2,3,1", 4),
    ("replay", "three-classes", "gittins:points=1,2,4", 4),
]


@contextmanager
def _workers() -> Iterator[list["subprocess.Popen[str]"]]:
    started = [
        subprocess.Popen([python, "-c", _WORKER], stdin=-1, stdout=-1, text=True, bufsize=1)
        for python in PYTHONS
    ]
    with started[0], started[1]:
        yield started


def _asked(worker: "subprocess.Popen[str]", line: str) -> list[float]:
    assert worker.stdin
    assert worker.stdout
    print(line, file=worker.stdin)
    return [float(word) for word in worker.stdout.readline().split()]


def warm(_: waitline.Trace) -> None:
    heading("work", "discipline", "release, ns a job", "now", "times as fast", "target")
    with _workers() as workers:
        for work, model, spec, target in _WORK:
            line, rounds = f"{work} {model} {spec}", 4 if model == "web-server" else 12
            found = np.array([[_asked(w, line) for w in workers] for _ in range(rounds)])
            np.testing.assert_allclose(found[0, 0, 1], found[0, 1, 1], rtol=1e-6)
            old, new = 1000 * np.median(found[1:, :, 0], axis=0)
            ratio = judged(f"{old / new:.2f}", old >= target * new)
            row(f"`{work} {model}`", f"`{spec}`", f"{old:.0f}", f"{new:.0f}", ratio, target)


def _processor_time(python: str, cache: Path, *words: str) -> float:
    def so_far() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    began, settings = so_far(), os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    subprocess.run(
        [python, "-m", "waitline", *words], env=settings, check=True, capture_output=True
    )
    return so_far() - began


def cold(trace: waitline.Trace) -> None:
    """Each first run has an empty cache of builds."""
    heading("jobs", "release's first run, s", "first run, s", "second run, s", "ratio", "target")
    azure = Path(os.environ.get("WAITLINE_LOGS", ""), "AzureLLMInferenceTrace_code.csv")
    with tempfile.TemporaryDirectory() as folder:
        long = Path(folder, "long.csv")
        columns = np.column_stack([trace.arrival, trace.service])
        np.savetxt(long, columns, "%.6f", ",", header="arrival,service", comments="")
        service = "--service", "0.0001*ContextTokens + 0.003*GeneratedTokens"
        logs = {"Azure's 8,819": [azure, *service]} if azure.exists() else {}
        for name, log in (logs | {f"{len(trace):,}": [long]}).items():
            words, rounds = ["replay", *map(str, log), *FIVE], []
            for _ in range(2):
                caches = [Path(tempfile.mkdtemp(dir=folder)) for _ in PYTHONS]
                turns = [*zip(PYTHONS, caches, strict=True), (PYTHONS[1], caches[1])]
                rounds.append([_processor_time(*turn, *words) for turn in turns])
            old, first, second = map(statistics.mean, zip(*rounds, strict=True))
            base, most, what = (old, 0.5, "release's") if log == [long] else (second, 2, "second")
            ratio = judged(f"{first / base:.2f}", first <= most * base)
            times = (f"{taken:.1f}" for taken in (old, first, second))
            row(name, *times, ratio, f"{most} times the {what}")
