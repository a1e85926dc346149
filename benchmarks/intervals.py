"""Counts how often simulate's 95% interval for the mean wait holds the predicted mean."""

import argparse
import math
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import waitline

# Service of mean 1 at load 0.9, the discipline, and the jobs measured or else the precision.
CASES: list[tuple[str, str, float]] = [
    ("exponential:mean=1", "fcfs", 4_000),
    ("exponential:mean=1", "fcfs", 40_000),
    ("exponential:mean=1", "fcfs", 200_000),
    ("exponential:mean=1", "srpt", 100_000),
    ("exponential:mean=1", "ps", 100_000),
    ("deterministic:value=1", "lcfs", 100_000),
    ("hyperexponential:mean=1:cv=2", "fcfs", 200_000),
    ("pareto:shape=2.5:scale=0.6", "fcfs", 200_000),
    ("exponential:mean=1", "fcfs", 0.03),
]


def trial(service: str, spec: str, length: float, seed: int) -> tuple[bool, bool]:
    """Whether one run's interval covers the truth, and whether the run was warned of."""
    model = waitline.Model([waitline.JobClass(rate=0.9, service=service)])
    with warnings.catch_warnings(action="ignore"):
        if length < 1:
            result = waitline.simulate(model, spec, precision=length, seed=seed)
        else:
            result = waitline.simulate(model, spec, jobs=int(length), seed=seed)
    wait = result.overall.wait
    assert wait.ci95 is not None
    assert wait.predicted is not None
    return wait.ci95[0] <= wait.predicted <= wait.ci95[1], bool(result.warnings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    seeds = parser.parse_args().seeds
    print("| service | discipline | jobs | covered | warned |\n|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for service, spec, length in CASES:
            trials = pool.map(partial(trial, service, spec, length), range(seeds), chunksize=50)
            covered, warned = (sum(column) / seeds for column in zip(*trials, strict=True))
            jobs = f"`--precision {length:.0%}`" if length < 1 else f"{length:,}"
            print(f"| `{service}` | {spec} | {jobs} | {covered:.1%} | {warned:.0%} |", flush=True)
    print(f"\nThe standard error of a coverage near 95% is {math.sqrt(0.95 * 0.05 / seeds):.1%}.")


if __name__ == "__main__":
    main()
