"""Staffing a week, and reproducing a bank's log."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import waitline
from timing import heading, row, timed


def staffing(trace: waitline.Trace) -> None:
    """A week of quarter-hours. The peer is a replay of five such weeks."""
    heading("counts", "most servers", "staffing, s", "replaying five weeks, s", "ratio")
    rng = np.random.default_rng(1)
    starts = 900 * np.arange(672)
    calls = rng.poisson(2400 * (0.15 + 0.85 * np.sin(np.pi * starts / 86400) ** 2))
    for name, spread, patience in (
        ("one handling time", 0, None),
        ("a handling time for each row, and hang-ups", 10, "exponential:mean=300"),
    ):
        rows = {"arrival": starts, "calls": calls, "service": rng.normal(180, spread, 672).round()}
        frame = pl.DataFrame(rows)
        week = waitline.read_trace(frame, count="calls", fill_patience=patience)
        waitline.design("staffing", waitline.read_trace(frame[:2], count="calls"), wait=5)
        taken, plan = timed(partial(waitline.design, "staffing", week, level=0.8, within=20))
        shifts = [(own["from"], own["servers"]) for own in plan["intervals"]]
        waitline.replay(week, "fcfs", shifts=shifts)
        once, _ = timed(partial(waitline.replay, week, "fcfs", shifts=shifts))
        row(name, plan["servers"], f"{taken:.1f}", f"{5 * once:.1f}", f"{taken / once / 5:.0f}")


def bank(trace: waitline.Trace) -> None:
    path = Path(os.environ.get("WAITLINE_LOGS", ""), "bank-calls-1999-02-01-to-14.tsv.gz")
    if not path.exists():
        print(f"set WAITLINE_LOGS to a folder that has {path.name}")
        return
    given: dict[str, Any] = {
        "fill_service": "exponential:mean=190",
        "fill_patience": "exponential:mean=400",
    }
    days = {"both weeks": "> 0", "the first": "<= 990207", "the second": "> 990207"}
    heading("missing times", "days", "error of the mean wait", "median error of an hour")
    for name, fills in (("estimated", {}), ("exponential, means 190 and 400", given)):
        for weeks, test in days.items():
            errors = []
            for seed in range(10):
                log = waitline.read_trace(
                    path,
                    arrival="vru_exit",
                    service="ser_time",
                    where=f"outcome != 'PHANTOM' and date {test}",
                    hung_up="outcome = 'HANG'",
                    seed=seed,
                    **fills,
                )
                run = waitline.replay(log, "edf:due=90,90,0", infer_shifts="5min")
                assert run.reproduction
                errors.append((run.reproduction.error, run.reproduction.median_error))
            means, medians = np.array(errors).T
            overall = f"{means.mean():+.1%} ({max(means, key=abs):+.1%})"
            row(name, weeks, overall, f"{medians.mean():.1%} ({medians.max():.1%})")
