"""Scores waitline's what-ifs against those of simulated systems, whose truth is known.

waitline sees only each system's log, and reads it as the manual advises.
"""

import argparse
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

import waitline
from timing import heading, row
from truth.call_centre import CallCentre
from truth.cluster import Cluster
from truth.common import Change
from truth.web_service import WebService
from waitline.messages import muted

MORE_JOBS = 0.15
ROUNDING = 0.002

HIDDEN_IN_CALLS: dict[str, dict[str, Any]] = {
    "nothing": {},
    "6 s of ringing": {"ringing": 6},
    "30 s of after-call work": {"after_call": 30},
    "breaks, 8% of the time": {"breaks": 0.08},
    "40% redial": {"redials": 0.4},
    "idle agents": {"spare": 1.6},
    "a head start of 60 s, not a priority": {"head_start": 60},
    "all of these but idle agents": {
        **{"ringing": 6, "after_call": 30, "breaks": 0.08},
        **{"redials": 0.4, "head_start": 60},
    },
}
HIDDEN_IN_REQUESTS: dict[str, dict[str, Any]] = {
    "the wait within the latency": {},
    "that, and shared workers": {"shares": True},
    "that, and 10 ms of clean-up": {"clean_up": 0.01},
    "that, and 20 ms of network": {"network": 0.02},
}
HIDDEN_IN_JOBS: dict[str, dict[str, Any]] = {
    "nothing": {},
    "2 min of clean-up": {"clean_up": 120},
    "two running jobs a user": {"jobs_per_user": 2},
    "8 h of downtime a week": {"downtime": 8 * 3600},
}


@dataclass(frozen=True)
class Kind:
    """A kind of system, and how its log is asked about."""

    sized: list[tuple[Any, int]]
    """A system of each size, with the servers that its what-ifs add and take away."""
    hidden: dict[str, dict[str, Any]]
    reading: dict[str, Any]
    rule: Callable[[Any], str]
    station: Callable[[Any, int], dict[str, Any]]
    """Returns the options for a system with so many more servers."""
    figure: str = "wait"
    infers_overhead: bool = False
    """Whether its what-ifs are given the overhead that `infer` finds."""


KINDS = {
    "calls": Kind(
        [(CallCentre(erlangs=size), 1) for size in (3, 6, 15)],
        HIDDEN_IN_CALLS,
        {"service": "talk", "hung_up": "outcome = 'HANG'"},
        lambda centre: "priority",
        lambda centre, more: {"infer_shifts": "5min", "extra_servers": more or ()},
    ),
    "requests": Kind(
        [(WebService(workers=size), 1) for size in (4, 8, 16)],
        HIDDEN_IN_REQUESTS,
        {"sojourn": "latency_s"},
        lambda service: "ps" if service.shares else "fcfs",
        lambda service, more: {"extra_servers": more or ()},
        figure="sojourn",
    ),
    "jobs": Kind(
        [(Cluster(nodes=size), size // 8) for size in (32, 64, 256)],
        HIDDEN_IN_JOBS,
        {"arrival": "submit_s", "service": "run_s", "logged_wait": "wait_s"}
        | {"width": "nodes", "estimate": "request_s"},
        lambda cluster: "backfill",
        lambda cluster, more: {"servers": cluster.nodes + more},
        infers_overhead=True,
    ),
}


@dataclass(frozen=True)
class Score:
    """One what-if, with its answer and the ends of its range each divided by the truth."""

    answer: float
    low: float
    high: float

    @property
    def holds(self) -> bool:
        """An answer that has no room for doubt is allowed the rounding of the log's clock."""
        return self.low <= 1 + ROUNDING and self.high >= 1 - ROUNDING


def scores(kind: Kind, system: Any, step: int, seed: int) -> tuple[list[Score], bool]:
    """Returns the scores as it ran, with `step` more and fewer servers, and with more jobs.

    The flag says whether the replay of the system as it ran had any warning.
    """
    changes = [Change(), Change(step), Change(-step), Change(more_jobs=MORE_JOBS)]
    found, warned = [], False
    with muted():
        trace = waitline.read_trace(pl.DataFrame(system.log(seed)), **kind.reading)
        shown: dict[str, Any] = (
            {"overhead": waitline.infer(trace).overhead} if kind.infers_overhead else {}
        )
        for change in changes:
            options = kind.station(system, change.servers) | shown
            options["scale_rates"] = 1 + change.more_jobs
            run = waitline.replay(trace, kind.rule(system), **options)
            measure, truth = getattr(run.overall, kind.figure), system.figure(seed, change)
            low, high = measure.range or (measure.mean, measure.mean)
            found.append(Score(measure.mean / truth, low / truth, high / truth))
            if change == Change():
                warned = any(message.level == "warning" for message in run.messages)
    return found, warned


def summary(found: list[Score]) -> str:
    """Returns the median answer, and in brackets the one that is farthest from the truth."""
    ratios = [score.answer for score in found]
    worst = max(ratios, key=lambda ratio: abs(np.log(ratio)))
    return f"{np.median(ratios):.2f} ({worst:.2f})"


def of_ranges(found: list[Score]) -> list[str]:
    """Returns how many ranges hold the truth, and the median ratio of their ends."""
    held = sum(score.holds for score in found)
    return [f"{held} of {len(found)}", f"{np.median([s.high / s.low for s in found]):.2f}"]


def table(kind: Kind, seeds: range) -> None:
    changes = ["as it ran", "more servers", "fewer servers", "15% more jobs"]
    heading("hidden from the log", *changes, "range holds", "high over low", "warned")
    every_what_if = []
    for name, hidden in kind.hidden.items():
        cases = itertools.product(kind.sized, seeds)
        found = [
            scores(kind, replace(system, **hidden), step, seed) for (system, step), seed in cases
        ]
        columns = [[case[i] for case, _ in found] for i in range(len(changes))]
        what_ifs = [score for column in columns[1:] for score in column]
        every_what_if += what_ifs
        warned = f"{sum(warned for _, warned in found)} of {len(found)}"
        row(name, *map(summary, columns), *of_ranges(what_ifs), warned)
    row("in all", *[""] * len(changes), *of_ranges(every_what_if), "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=2000, help="Tune on those under 1,000.")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", choices=list(KINDS))
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    for name in [options.only] if options.only else KINDS:
        print(f"\n{name}\n")
        table(KINDS[name], seeds)


if __name__ == "__main__":
    main()
