"""Times timeouts, retries, bursts and closed populations."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import simpy

import waitline
from peers import agree
from simpy_models import Process
from timing import heading, in_turn, judged, row, timed
from waitline.analysis.replay import Replay
from waitline.analysis.returns.plan import Populations
from waitline.analysis.returns.replay import ReturningReplay
from waitline.facade import inner
from waitline.model.clients import clients_in
from waitline.model.station_setup import StationSetup

TIMEOUT, RETRIES, BACKOFF = 10.0, 2, 20.0
CLIENTS = {"timeout": TIMEOUT, "retries": RETRIES, "backoff": BACKOFF}
AWAY, USERS, THINK = 3.0, 20, 22.0


def in_the_general_loop(trace: waitline.Trace, spec: str) -> object:
    replay = Replay(trace, spec, StationSetup())
    replay.features = {"something that no short loop handles"}
    return replay.finish().departure


def with_retries(trace: waitline.Trace, spec: str) -> waitline.Run:
    return ReturningReplay(trace, spec, StationSetup(clients=clients_in(CLIENTS))).finish()


def with_bursts(trace: waitline.Trace, spec: str) -> waitline.Run:
    return ReturningReplay(trace, spec, StationSetup()).finish()


def closed(trace: waitline.Trace, think: Any, spec: str) -> waitline.Run:
    users = Populations({"1": USERS}, think)
    return ReturningReplay(trace, spec, StationSetup(), populations=users).finish()


def _in_simpy(arrivals: list[float], job: Callable[[Any, Any, int], Process]) -> None:
    env = simpy.Environment()
    server = simpy.Resource(env)

    def source() -> Process:
        for i, arrival in enumerate(arrivals):
            yield env.timeout(max(arrival - env.now, 0))
            env.process(job(env, server, i))

    env.process(source())
    env.run()


def retries_in_simpy(trace: waitline.Trace) -> list[float]:
    sizes, departure = trace.service.tolist(), [0.0] * len(trace)

    def job(env: Any, server: Any, i: int) -> Process:
        for attempt in range(1 + RETRIES):
            if attempt:
                yield env.timeout(BACKOFF)
            late = env.timeout(TIMEOUT)
            with server.request() as turn:
                if turn in (yield turn | late):
                    done = env.timeout(sizes[i])
                    if done in (yield done | late):
                        break
        departure[i] = env.now

    _in_simpy(trace.arrival.tolist(), job)
    return departure


def bursts_in_simpy(trace: waitline.Trace) -> list[float]:
    bursts, departure = [part.tolist() for part in trace.bursts or ()], [0.0] * len(trace)

    def job(env: Any, server: Any, i: int) -> Process:
        for place, length in enumerate(bursts[i]):
            if place % 2:
                yield env.timeout(length)
                continue
            with server.request() as turn:
                yield turn
                yield env.timeout(length)
        departure[i] = env.now

    _in_simpy(trace.arrival.tolist(), job)
    return departure


def closed_in_simpy(trace: waitline.Trace, think: Any) -> list[float]:
    env, departure = simpy.Environment(float(trace.arrival[0])), []
    server, jobs = simpy.Resource(env), zip(think.tolist(), trace.service.tolist(), strict=True)

    def user() -> Process:
        for pause, size in jobs:
            yield env.timeout(pause)
            with server.request() as turn:
                yield turn
                yield env.timeout(size)
            departure.append(env.now)

    for _ in range(USERS):
        env.process(user())
    env.run()
    return departure


def visits(trace: waitline.Trace) -> None:
    rng, count = np.random.default_rng(1), len(trace)
    plain = waitline.Trace(np.cumsum(rng.exponential(1.25, count)), rng.exponential(1, count))
    halves, aways = plain.service / 2, rng.exponential(AWAY, count)
    bursty = waitline.Trace(plain.arrival, bursts=np.stack([halves, aways, halves], axis=1))
    think = rng.exponential(THINK, count)
    kinds = {
        "retries": (partial(with_retries, plain), partial(retries_in_simpy, plain)),
        "bursts": (partial(with_bursts, bursty), partial(bursts_in_simpy, bursty)),
        "closed": (partial(closed, plain, think), partial(closed_in_simpy, plain, think)),
    }
    heading("discipline", "general loop, ns a job", *(f"a visit, {kind}" for kind in kinds))
    for spec in ("fcfs", "srpt", "ps", "rr:quantum=0.25"):
        works = [partial(ours, spec) for ours, _ in kinds.values()]
        general, *times = in_turn(partial(in_the_general_loop, plain, spec), *works, runs=5)
        ratios = [
            t / _visits(work()) * count / general for t, work in zip(times, works, strict=True)
        ]
        cells = (judged(f"{ratio:.1f}", ratio <= 2) for ratio in ratios)
        row(f"`{spec}`", f"{1e9 * general / count:.0f}", *cells)

    print()
    heading("under `fcfs`", "visits", "waitline, s", "SimPy, s", "ratio", "bytes a visit")
    for kind, (ours, peer) in kinds.items():
        run, (theirs, found) = ours("fcfs"), timed(peer)
        agree(run.departure[: count - 2 * USERS], found[: count - 2 * USERS])
        (taken,) = in_turn(partial(ours, "fcfs"), runs=3)
        ratio = judged(f"{theirs / taken:.0f}", theirs >= 30 * taken)
        held = _peak(partial(ours, "fcfs")) / _visits(run)
        row(kind, f"{_visits(run):,}", f"{taken:.2f}", f"{theirs:.1f}", ratio, f"{held:.0f}")


def _visits(run: waitline.Run) -> int:
    made = inner(run).visits
    assert made
    return len(made.row)


def _peak(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most
