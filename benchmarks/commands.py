"""Times the command, each in a process of its own."""

import cProfile
import itertools
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import waitline
from timing import heading, in_turn, judged, peak, python, row, timed


def start_up(trace: waitline.Trace) -> None:
    heading("command", "s", "`import numpy`, s", "ratio")
    for line in ("replay kleinrock-3.21 -d srpt", "predict mm1 -d fcfs"):
        command = python("-m", "waitline", *line.split())
        ours, numpy = in_turn(command, python("-c", "import numpy"), runs=21)
        ratio = judged(f"{ours / numpy:.1f}", ours <= 3 * numpy)
        row(f"`{line}`", f"{ours:.2f}", f"{numpy:.2f}", ratio)


def _unequal(folder: str, count: int, family: str) -> str:
    sizes = (1 + 3 * i / count for i in range(count))
    rows = (f'[[class]]\nrate={0.8 / count / x}\nservice="{family}:mean={x}"\n' for x in sizes)
    (path := Path(folder, f"{count}.toml")).write_text("".join(rows))
    return str(path)


def many_classes(trace: waitline.Trace) -> None:
    heading("sizes", "discipline", "format", "10 classes, s", "100 classes, s", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        for family, spec, form in itertools.product(
            ("exponential", "lognormal:cv=2"), ("fcfs", "priority"), ("table", "json")
        ):
            words = "-m", "waitline", "predict", "-d", spec, "--format", form
            few, many = (timed(python(*words, _unequal(folder, n, family)))[0] for n in (10, 100))
            ratio = judged(f"{many / few:.1f}", many <= 10 * few)
            row(family.partition(":")[0], f"`{spec}`", form, f"{few:.1f}", f"{many:.1f}", ratio)


def hard_on_memory(trace: waitline.Trace) -> None:
    heading("`simulate`", "jobs", "s", "MB")
    with tempfile.TemporaryDirectory() as folder:
        polling = f"{_unequal(folder, 1000, 'exponential')} -d polling:switchover=0.001"
        lines = {"1,000 classes, `polling`": (polling, len(trace))}
        for spec in ("fcfs", "priority", "ps", "srpt"):
            line = f"three-classes --scale-rates 1.11 -d {spec}"
            lines[f"load 0.999, `{spec}`"] = line, 20 * len(trace)
        for name, (line, jobs) in lines.items():
            taken, held = peak("-m", "waitline", "simulate", *line.split(), "--jobs", str(jobs))
            row(name, f"{jobs:,}", f"{taken:.0f}", judged(f"{held:.0f}", held <= 500))


def long_logs(trace: waitline.Trace) -> None:
    assert trace.model
    long = waitline.sample(trace.model, 10 * len(trace))
    micros = pl.Series(np.rint(long.arrival * 1e6).astype(np.int64))
    service = np.round(long.service, 6)
    stamps = (micros + 1_700_000_000 * 10**6).cast(pl.Datetime("us"))
    logs = {
        "numbers": {"arrival": micros / 1e6, "service": service},
        "numbers and a class": {
            "arrival": micros / 1e6,
            "service": service,
            "class": long.job_class.tolist(),
        },
        "ISO timestamps": {"arrival": stamps, "service": service},
    }
    heading("columns", "polars reads, s", "allowed, s", "waitline, s", "MB", "checks add")
    for name, columns in logs.items():
        with tempfile.TemporaryDirectory() as folder:
            pl.DataFrame(columns).write_csv(path := Path(folder, "log.csv"))
            words = "-m", "waitline", "replay", str(path), "-d", "srpt"
            ours, theirs = in_turn(python(*words), lambda: pl.read_csv(path), runs=3)
            allowed, megabytes = 4 * theirs + 2, peak(*words)[1]
            added = share_of_checks(path)
        taken = judged(f"{ours:.1f}", ours <= allowed)
        row(
            name,
            f"{theirs:.2f}",
            f"{allowed:.1f}",
            taken,
            judged(f"{megabytes:.0f}", megabytes <= 2000),
            judged(f"{added:.0%}", added <= 0.15),
        )


def share_of_checks(path: Path) -> float:
    """The time within the checks, over the rest of the time that it takes to read a log."""
    with cProfile.Profile() as profile:
        taken, _ = timed(lambda: waitline.read_trace(path))

    def is_check(place: tuple[str, int, str]) -> bool:
        return Path(place[0]).parent.name == "checks"

    profile.create_stats()
    calls = ((place, own[4]) for place, own in profile.stats.items() if is_check(place))
    spent: float = sum(
        times[3]
        for _, callers in calls
        for caller, times in callers.items()
        if "waitline" in caller[0] and not is_check(caller)
    )
    return spent / (taken - spent)


def wide_logs(trace: waitline.Trace) -> None:
    heading("columns", "polars reads, s", "waitline reads, s", "µs a column")
    for count in (1000, 10_000):
        columns = {f"x{i}": [f"w{i}" if i % 2 else i + 0.5] * 20 for i in range(count - 2)}
        with tempfile.TemporaryDirectory() as folder:
            frame = pl.DataFrame({"arrival": range(20), "service": [2] * 20, **columns})
            frame.write_csv(path := Path(folder, "log.csv"))
            ours, theirs = in_turn(
                partial(waitline.read_trace, path), partial(pl.read_csv, path), runs=3
            )
        row(f"{count:,}", f"{theirs:.3f}", f"{ours:.2f}", f"{1e6 * ours / count:.0f}")


def long_simulations(trace: waitline.Trace) -> None:
    heading("`simulate`", "jobs", "s", "MB")
    for model, spec, times in [
        ("three-classes", "srpt", 1000),
        ("three-classes", "ps", 100),
        ("support-desk", "priority", 100),
    ]:
        jobs = times * len(trace)
        taken, megabytes = peak(
            "-m", "waitline", "simulate", model, "-d", spec, "--jobs", str(jobs)
        )
        row(
            f"`{model} -d {spec}`",
            f"{jobs:,}",
            f"{taken:.0f}",
            judged(f"{megabytes:.0f}", megabytes < 500),
        )


def sweeps(trace: waitline.Trace) -> None:
    words = ["-m", "waitline", "sweep", "three-classes", "-d", "las", "-d", "ps"]
    words += ["--vary", "load=0.1:0.95:18", "--replications", "3", "--jobs", str(len(trace))]
    python(*words, "--jobs", "5000", "--replications", "1")()  # to compile
    one, two = (peak(*words, "--workers", workers)[0] for workers in "12")
    heading("one worker, s", "two workers, s", "ratio")
    row(f"{one:.1f}", f"{two:.1f}", judged(f"{one / two:.2f}", one >= 1.7 * two))
