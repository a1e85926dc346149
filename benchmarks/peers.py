"""Times waitline against other simulators, having checked that they give the same answers."""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import waitline
from other_peers import CPP, LINE, built_loops, in_ciw, in_cpp, in_line
from simpy_models import MODELS, call_centre, columns
from timing import heading, in_turn, judged, row, timed


def departures(trace: waitline.Trace, spec: str | waitline.Discipline, servers: int = 1) -> object:
    return waitline.replay(trace, spec, servers).departure


def agree(ours: object, theirs: object) -> None:
    np.testing.assert_allclose(np.asarray(ours), np.asarray(theirs), rtol=1e-9)


def against_python(trace: waitline.Trace) -> None:
    heading("discipline", "waitline, s", "SimPy, s", "Ciw, s", "times the faster")
    jobs = columns(trace)
    for spec, model in MODELS.items():
        peers = [
            partial(model, jobs),
            *[partial(in_ciw, trace, spec)] * (spec not in ("srpt", "ps")),
        ]
        times = []
        for peer in peers:
            taken, theirs = timed(peer)
            agree(departures(trace, spec), theirs)
            times.append(taken)
        (ours,) = in_turn(partial(departures, trace, spec))
        ratio = judged(f"{min(times) / ours:.0f}", min(times) >= 200 * ours or spec == "ps")
        row(f"`{spec}`", f"{ours:.3f}", *[*(f"{t:.1f}" for t in times), ""][:2], ratio)


def against_cpp(trace: waitline.Trace) -> None:
    heading("discipline", "servers", "waitline, s", "C++, s", "share of its speed")
    with tempfile.TemporaryDirectory() as folder:
        loops = built_loops(Path(folder))
        for spec, servers in [*((spec, 1) for spec in CPP), ("fcfs", 8), ("fcfs", 100)]:
            own = trace.at_load(0.9, servers) if servers > 1 else trace
            both = partial(departures, own, spec, servers), in_cpp(loops, own, spec, servers)
            agree(*(work() for work in both))
            ours, theirs = in_turn(*both, runs=15)
            target = 0.7 if servers > 1 or spec in ("ps", "las") else 0.5 * (spec != "fcfs")
            share = judged(f"{theirs / ours:.2f}", theirs >= target * ours)
            row(f"`{spec}`", servers, f"{ours:.3f}", f"{theirs:.3f}", share)


def against_line(trace: waitline.Trace) -> None:
    model, jobs = trace.model, len(trace)
    assert model
    heading("discipline", "waitline, s", "its processor time", "LINE, s", "ratio")
    for spec in LINE:
        own, peer = (
            partial(waitline.simulate, model, spec, jobs=jobs),
            partial(in_line, model, spec, jobs),
        )
        for summary, theirs in zip(own().classes.values(), peer(), strict=True):
            assert summary.sojourn.ci95
            low, high = summary.sojourn.ci95
            assert abs(theirs - summary.sojourn.mean) < high - low, (spec, theirs, low, high)
        ours, theirs = in_turn(own, peer, runs=2 if spec == "ps" else 7)
        began = time.process_time()
        own()
        busy = time.process_time() - began
        ratio = judged(f"{theirs / ours:.1f}", theirs >= 5 * ours)
        row(f"`{spec}`", f"{ours:.2f}", f"{busy:.2f}", f"{theirs:.2f}", ratio)


def calls(servers: int, count: int) -> waitline.Trace:
    """Two equal classes at load 1, with a patience of two services."""
    service, patience = "exponential:mean=1", "exponential:mean=2"
    each = waitline.JobClass(rate=servers / 2, service=service, patience=patience)
    return waitline.sample(waitline.Model([each, each], servers), count, seed=1)


def against_a_call_centre(trace: waitline.Trace) -> None:
    few = calls(100, len(trace))
    assert few.patience is not None
    theirs, found = timed(partial(call_centre, columns(few), few.patience.tolist(), 100))
    agree(departures(few, "priority", 100), found)
    (ours,) = in_turn(partial(departures, few, "priority", 100))
    heading("100 servers, `priority`", "waitline, s", "SimPy, s", "ratio")
    row("", f"{ours:.3f}", f"{theirs:.1f}", judged(f"{theirs / ours:.0f}", theirs >= 100 * ours))
