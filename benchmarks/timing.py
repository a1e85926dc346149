"""How the benchmarks time things, and print them."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

# Runs a command, and prints the most memory that it held, in kB on Linux.
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=-3);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def in_turn(*works: Callable[[], object], runs: int = 7) -> list[float]:
    """The median time of each, after one run to warm up. They take turns, to share any noise."""
    rounds = [[timed(work)[0] for work in works] for _ in range(runs + 1)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def python(*words: str) -> Callable[[], object]:
    return lambda: subprocess.run([sys.executable, *words], check=True, capture_output=True)


def peak(*words: str) -> tuple[float, float]:
    """The seconds and the megabytes that a Python command takes."""
    command = [sys.executable, "-c", _PEAK, sys.executable, *words]
    taken, done = timed(lambda: subprocess.run(command, check=True, capture_output=True))
    return taken, int(done.stdout) / 1000


def heading(*names: str) -> None:
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def judged(figure: str, met: bool) -> str:
    return figure if met else f"{figure}, missed"
