"""Times waitline against SimPy, against itself in overload, and from the command line."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

import waitline
from simpy_models import MODELS

T = TypeVar("T")

TARGETS = dict.fromkeys(MODELS, 100) | {"ps": 50}


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def median_time(work: Callable[[], object], runs: int = 7) -> float:
    work()  # to warm up
    return statistics.median(timed(work)[0] for _ in range(runs))


def replay_time(trace: waitline.Trace, spec: str) -> float:
    return median_time(lambda: waitline.replay(trace, spec).departure)


def against_simpy(trace: waitline.Trace) -> None:
    print("| discipline | waitline, s | SimPy, s | ratio | target |\n|---|---|---|---|---|")
    places = {name: i for i, name in enumerate(trace.classes)}
    jobs = trace.arrival.tolist(), trace.service.tolist(), [places[c] for c in trace.job_class]
    for spec, model in MODELS.items():
        theirs, departure = timed(lambda: model(jobs))  # noqa: B023
        np.testing.assert_allclose(waitline.replay(trace, spec).departure, departure, rtol=1e-9)
        ours = replay_time(trace, spec)
        ratio, target = theirs / ours, TARGETS[spec]
        verdict = f"{target}: {'met' if ratio >= target else 'missed'}"
        print(f"| {spec} | {ours:.3f} | {theirs:.1f} | {ratio:.0f} | {verdict} |")


def in_overload(trace: waitline.Trace) -> None:
    """Arrivals come a thousand times too fast, so nearly all the jobs are in the queue at once."""
    sizes = [len(trace) // 100, len(trace) // 10, len(trace)]
    heads = " | ".join(f"queue of {size:,}" for size in sizes)
    print(f"| ns a job | load 0.9 | {heads} |\n|---|---|---|---|---|")
    crowds = [
        waitline.Trace(trace.arrival[:n] / 1000, trace.service[:n], trace._grouping.codes[:n])
        for n in sizes
    ]
    for spec in sorted(waitline.disciplines()):
        if spec != "rank":
            costs = [f"{replay_time(t, spec) / len(t) * 1e9:.0f}" for t in (trace, *crowds)]
            print(f"| {spec} | {' | '.join(costs)} |")


def by_rank(trace: waitline.Trace) -> None:
    """One expression for each way in which a rank is replayed."""
    print("| expression | s | times srpt |\n|---|---|---|")
    for by in ("remaining", "service*remaining", "floor(age)", "age*class", "age^2:quantum=0.01"):
        srpt, taken = replay_time(trace, "srpt"), replay_time(trace, f"rank:by={by}")
        print(f"| `{by}` | {taken:.2f} | {taken / srpt:.1f} |")


def from_the_shell(trace: waitline.Trace) -> None:
    def seconds(*words: str) -> float:
        command = [sys.executable, *words]
        return median_time(lambda: subprocess.run(command, check=True, capture_output=True), 5)

    print("| command | s |\n|---|---|")
    print(f"| python -c 'import numpy' | {seconds('-c', 'import numpy'):.2f} |")
    textbook = ["replay", "kleinrock-3.21", "-d", "srpt"]
    print(f"| waitline {' '.join(textbook)} | {seconds('-m', 'waitline', *textbook):.2f} |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        pl.DataFrame({"arrival": trace.arrival, "service": trace.service}).write_csv(path)
        rules = ["-d", "fcfs", "-d", "srpt", "-d", "ps"]
        taken = seconds("-m", "waitline", "replay", str(path), *rules)
        print(f"| waitline replay {len(trace):,}-rows.csv {' '.join(rules)} | {taken:.2f} |")


def main() -> None:
    parts = {"simpy": against_simpy, "overload": in_overload, "shell": from_the_shell}
    parts["ranks"] = by_rank
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(parts))
    parser.add_argument("--jobs", type=int, default=10**6)
    options = parser.parse_args()
    trace = waitline.sample(waitline.read_model("three-classes"), options.jobs, seed=1)
    for name, part in parts.items():
        if options.only in (None, name):
            part(trace)
            print()


if __name__ == "__main__":
    main()
