"""How far each approximate prediction is from a long simulation, over a grid of models."""

import itertools
import warnings
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from timing import heading, row
from waitline import JobClass, Model, NoFormulaError, predict, simulate
from waitline.distributions import distribution

JOBS = 4 * 10**6
LOADS = (0.6, 0.8, 0.9)
_SMALL = 0.02  # mean services: a shorter wait has a large relative error that nobody feels
SHAPES = {
    "constant": "deterministic:value={}",
    "uniform": "uniform:low=0:high={twice}",
    "exponential": "exponential:mean={}",
    "lognormal": "lognormal:cv=1:mean={}",
    "variable": "gamma:cv=2:mean={}",
    "heavy": "lognormal:cv=2:mean={}",
}


def law(shape: str, mean: float) -> str:
    return SHAPES[shape].format(mean, twice=2 * mean)


def cases() -> Iterator[tuple[str, Model, str]]:
    services = ("constant", "uniform", "lognormal", "heavy")
    for servers, load, service in itertools.product((1, 4, 16, 100), LOADS, services):
        rate, size = servers * load, law(service, 1)
        yield "M/G/N", Model([JobClass(rate=rate, service=size)], servers), "fcfs"
        for gaps in ("uniform", "variable"):
            jobs = JobClass(interarrival=distribution(law(gaps, 1 / rate)), service=size)
            yield f"G/G/N, {gaps} gaps", Model([jobs], servers), "fcfs"
    for servers, load, service, patience in itertools.product(
        (4, 16, 100), (0.9, 1.1), services, ("exponential", "uniform")
    ):
        jobs = JobClass(rate=servers * load, service=law(service, 1), patience=law(patience, 2))
        yield "M/G/N with patience", Model([jobs], servers), "fcfs"
    for load, service in itertools.product(LOADS, ("constant", "exponential", "variable")):
        three = Model([JobClass(rate=load / 3 / m, service=law(service, m)) for m in (0.5, 1, 2)])
        for due in ("1,2,4", "1,5,20"):
            yield "`edf`", three, f"edf:due={due}"
            yield "`edf:preempt=resume`", three, f"edf:due={due}:preempt=resume"
        yield "`lps`", three, "lps:jobs=3"


def errors(case: tuple[str, Model, str]) -> list[tuple[tuple[str, str], float, float]]:
    """For each class: the kind of approximation, its relative error, and that of the simulation."""
    name, model, spec = case
    warnings.simplefilter("ignore")
    try:
        found = predict(model, spec, percentiles=False)
    except NoFormulaError:
        return []
    if not (method := found.figures.get("approximation")):
        return []
    pairs = (
        (float(found.classes[label].wait.mean), float(own.wait.mean), own.wait.ci95)
        for label, own in simulate(model, spec, jobs=JOBS, seed=1).classes.items()
    )
    return [
        ((name, str(method)), said / met - 1, (ends[1] - ends[0]) / 2 / met)
        for said, met, ends in pairs
        if ends and met > _SMALL
    ]


def main() -> None:
    found = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for kind, *pair in itertools.chain.from_iterable(pool.map(errors, cases())):
            found[kind].append(pair)
    heading("model or rule", "method", "waits", "mean error", "range", "the simulation's own")
    for kind, pairs in sorted(found.items()):
        off, noise = np.array(pairs).T
        spread = f"{off.min():+.0%} to {off.max():+.0%}"
        row(*kind, len(off), f"{abs(off).mean():.1%}", spread, f"{noise.mean():.1%}")


if __name__ == "__main__":
    main()
