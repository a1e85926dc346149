"""The time to predict the models that need a chain."""

import warnings
from functools import partial
from typing import Any

import waitline
from timing import heading, in_turn, judged, row

EXP = "exponential:mean=1"
_TARGET = 1.5  # seconds


def _model(servers: int, *classes: dict[str, Any]) -> waitline.Model:
    return waitline.Model([waitline.JobClass(**keys) for keys in classes], servers)


def _one(rate: float, service: str, servers: int = 1, **more: str) -> waitline.Model:
    return _model(servers, {"rate": rate, "service": service, **more})


def _unequal(servers: int, *means: float) -> waitline.Model:
    load = 0.8 * servers / len(means)
    return _model(servers, *({"rate": load / m, "service": f"exponential:mean={m}"} for m in means))


def predictions(_: waitline.Trace) -> None:
    bursts, three = waitline.read_model("bursts"), waitline.read_model("three-classes")
    mixed = waitline.Model([waitline.JobClass(name="calm", rate=0.3, service=EXP), *bursts.classes])
    paced = {"interarrival": "uniform:low=0:high=0.125", "service": "lognormal:mean=1:cv=2"}
    speeds = waitline.Model(_one(6, EXP).classes, speeds=[3, 2, 1, 1, 0.5])
    heading("model", "discipline", "s")
    for name, model, *specs in (
        ("`bursts`", bursts, "fcfs"),
        ("`bursts`, behind a Poisson class", mixed, "priority", "priority:preempt=resume"),
        ("M/E3/20", _one(16, "erlang:k=3:mean=1", 20), "fcfs"),
        ("M/D/100", _one(95, "deterministic:value=1", 100), "fcfs"),
        ("G/G/20, approximately", _model(20, paced), "fcfs"),
        ("M/M/100, any patience", _one(100, EXP, 100, patience="lognormal:mean=2:cv=1"), "fcfs"),
        (
            "10 servers, 2 unequal classes",
            _unequal(10, 1, 4),
            "priority",
            "priority:preempt=resume",
        ),
        ("5 servers, 3 unequal classes", _unequal(5, 1, 2, 4), "priority"),
        ("5 speeds", speeds, "fcfs", "hold-out"),
        ("`three-classes`", three, "ros", "ps", "accumulating:rates=4,2,1", "edf:due=1,2,4"),
        ("M/D/1", _one(0.8, "deterministic:value=1"), "ros", "ps"),
    ):
        for spec in specs:
            with warnings.catch_warnings(action="ignore"):
                (taken,) = in_turn(partial(waitline.predict, model, spec), runs=2)
            row(name, f"`{spec}`", judged(f"{taken:.2f}", taken <= _TARGET))
