"""Times waitline against SimPy, against itself in overload, and from the command line."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

import waitline
from simpy_models import MODELS, Columns, call_centre

T = TypeVar("T")

TARGETS = dict.fromkeys(MODELS, 100) | {"ps": 50}
EACH_TARGET = 30
PREDICTED = [
    *("fcfs", "lcfs", "lcfs-pr", "priority", "priority:preempt=resume", "prp", "prp:preempt=no"),
    *("serpt", "gittins", "rank:by=service*remaining", "rank:by=min(floor(age),remaining)"),
]
# One for each kind of scheduler.
MANY_SERVERS = [
    *("priority", "priority:preempt=resume", "priority:preempt=loss", "srpt", "ps", "las", "ros"),
    *("hrrn", "rr:quantum=1", "accumulating:rates=2,1", "hold-out", "rank:by=remaining*class"),
    "stages:priorities=2,3,1",
]


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def median_time(work: Callable[[], object], runs: int = 7) -> float:
    work()  # to warm up
    return statistics.median(timed(work)[0] for _ in range(runs))


def replay_time(trace: waitline.Trace, spec: str, runs: int = 7, servers: int = 1) -> float:
    return median_time(lambda: waitline.replay(trace, spec, servers).departure, runs)


def columns(trace: waitline.Trace) -> Columns:
    places = {name: i for i, name in enumerate(trace.classes)}
    return trace.arrival.tolist(), trace.service.tolist(), [places[c] for c in trace.job_class]


def against_simpy(trace: waitline.Trace) -> None:
    print("| discipline | waitline, s | SimPy, s | ratio | target |\n|---|---|---|---|---|")
    jobs = columns(trace)
    for spec, model in MODELS.items():
        theirs, departure = timed(lambda: model(jobs))  # noqa: B023
        np.testing.assert_allclose(waitline.replay(trace, spec).departure, departure, rtol=1e-9)
        ours = replay_time(trace, spec)
        ratio, target = theirs / ours, TARGETS[spec]
        verdict = f"{target}: {'met' if ratio >= target else 'missed'}"
        print(f"| {spec} | {ours:.3f} | {theirs:.1f} | {ratio:.0f} | {verdict} |")


def every_discipline(trace: waitline.Trace) -> None:
    """Against SimPy's FCFS, and with arrivals so fast that nearly all the jobs queue at once."""
    simpy = timed(lambda: MODELS["fcfs"](columns(trace)))[0] / len(trace)
    sizes = [len(trace) // 10, len(trace)]
    heads = " | ".join(f"ns, queue of {size:,}" for size in sizes)
    print(f"| discipline | ns a job | times SimPy's FCFS | {heads} |\n|---|---|---|---|---|")
    crowds = [
        waitline.Trace(
            trace.arrival[:n] / 1000, trace.service[:n], trace.job_class[:n], model=trace.model
        )
        for n in sizes
    ]
    for spec in specs():
        # Round robin is measured for each quantum, here of length 1.
        units = np.ceil(trace.service).mean() if spec.startswith("rr") else 1
        usual, *crowded = (replay_time(t, spec, 3) / len(t) / units for t in (trace, *crowds))
        ratio = f"{simpy / usual:.0f}{'' if simpy / usual >= EACH_TARGET else ', missed'}"
        costs = " | ".join(f"{cost * 1e9:.0f}" for cost in crowded)
        print(f"| `{spec}` | {usual * 1e9:.0f} | {ratio} | {costs} |", flush=True)
    print("\n| on web-server | ns a job | times SimPy's FCFS |\n|---|---|---|")
    varied = waitline.sample(waitline.read_model("web-server"), len(trace), seed=1)
    for spec in ("serpt", "gittins"):
        cost = replay_time(varied, spec, 3) / len(varied)
        print(f"| `{spec}` | {cost * 1e9:.0f} | {simpy / cost:.0f} |")


def many_servers(trace: waitline.Trace) -> None:
    """Two equal classes at load 1, with a patience of two services."""

    def caller(rate: float) -> waitline.JobClass:
        service, patience = "exponential:mean=1", "exponential:mean=2"
        return waitline.JobClass(rate=rate, service=service, patience=patience)

    def calls(servers: int, count: int) -> waitline.Trace:
        each = caller(servers / 2)
        return waitline.sample(waitline.Model([each, each], servers), count, seed=1)

    few, many = calls(100, len(trace)), calls(10_000, len(trace))
    assert few.patience is not None
    jobs, patience = columns(few), few.patience.tolist()
    theirs, departure = timed(lambda: call_centre(jobs, patience, 100))
    np.testing.assert_allclose(waitline.replay(few, "priority", 100).departure, departure, 1e-9)
    ours = replay_time(few, "priority", servers=100)
    print(f"100 servers: waitline {ours:.3f} s, SimPy {theirs:.1f} s, ratio {theirs / ours:.0f}\n")
    huge = waitline.Model([caller(rate) for rate in (9e4, 1e-6, 1e4)], 10**5)
    taken = median_time(lambda: waitline.predict(huge, "priority:preempt=resume"))
    print(f"predict, 100,000 servers and three classes, one tiny: {taken * 1e3:.1f} ms\n")
    print("| discipline | ns a job, 100 servers | 10,000 servers | ratio |\n|---|---|---|---|")
    for spec in MANY_SERVERS:
        low, high = replay_time(few, spec, 3, 100), replay_time(many, spec, 3, 10_000)
        costs = " | ".join(f"{cost / len(trace) * 1e9:.0f}" for cost in (low, high))
        print(
            f"| `{spec}` | {costs} | {high / low:.1f}{', missed' * (high > 3 * low)} |", flush=True
        )


def specs() -> Iterator[str]:
    for name, cls in sorted(waitline.disciplines().items()):
        if name not in ("rank", "accumulating", "edf", "rr", "split", "stages"):  # need an option
            yield name
        yield from (f"{name}:{example}" for example in cls.examples[:1])
        if name == "priority":
            yield from (f"{name}:preempt={way}" for way in ("repeat-different", "loss"))


def by_rank(trace: waitline.Trace) -> None:
    """One expression for each way in which a rank is replayed."""
    print("| expression | s | times srpt |\n|---|---|---|")
    for by in ("remaining", "service*remaining", "floor(age)", "age*class", "age^2:quantum=0.01"):
        srpt, taken = replay_time(trace, "srpt"), replay_time(trace, f"rank:by={by}", 3)
        print(f"| `{by}` | {taken:.2f} | {taken / srpt:.1f} |")


def predictions(trace: waitline.Trace) -> None:
    """Each with all its percentiles, once the imports are done."""
    lognormal = waitline.JobClass(rate=0.8, service="lognormal:mean=1:cv=2")
    models = {name: waitline.read_model(name) for name in ("three-classes", "web-server")}
    models["lognormal"] = waitline.Model([lognormal])
    models["M/D/1"] = waitline.Model([waitline.JobClass(rate=0.8, service="deterministic:value=1")])
    print(f"| discipline | {' | '.join(models)} |\n|---|{'---|' * len(models)}")
    for spec in PREDICTED:
        times = (median_time(partial(waitline.predict, m, spec), 3) for m in models.values())
        print(f"| `{spec}` | {' | '.join(f'{taken:.2f}' for taken in times)} |", flush=True)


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
    parts = {"simpy": against_simpy, "each": every_discipline, "shell": from_the_shell}
    parts |= {"ranks": by_rank, "servers": many_servers, "predict": predictions}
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
