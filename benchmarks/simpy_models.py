"""The peer: plain SimPy models, a process for each job. Each returns the departure times."""

import heapq
from collections.abc import Callable, Generator
from typing import Any

import simpy

import waitline

Process = Generator[Any, Any, None]
Columns = tuple[list[float], list[float], list[int]]


def columns(trace: waitline.Trace) -> Columns:
    places = {name: i for i, name in enumerate(trace.classes)}
    return trace.arrival.tolist(), trace.service.tolist(), [places[c] for c in trace.job_class]


def _run(env: Any, jobs: Columns, job: Callable[[int], Process]) -> None:
    def source() -> Process:
        for i, arrival in enumerate(jobs[0]):
            yield env.timeout(max(arrival - env.now, 0))
            env.process(job(i))

    env.process(source())
    env.run()


def without_preemption(jobs: Columns, by_class: bool) -> list[float]:
    _, service, job_class = jobs
    env = simpy.Environment()
    server = simpy.PriorityResource(env) if by_class else simpy.Resource(env)
    departure = [0.0] * len(service)

    def job(i: int) -> Process:
        with server.request(priority=job_class[i]) if by_class else server.request() as turn:
            yield turn
            yield env.timeout(service[i])
        departure[i] = env.now

    _run(env, jobs, job)
    return departure


def preemptive_priority(jobs: Columns) -> list[float]:
    _, service, job_class = jobs
    env = simpy.Environment()
    server = simpy.PreemptiveResource(env)
    departure = [0.0] * len(service)

    def job(i: int) -> Process:
        left = service[i]
        while True:
            with server.request(priority=(job_class[i], i)) as turn:
                began = None
                try:
                    yield turn
                    began = env.now
                    yield env.timeout(left)
                    break
                except simpy.Interrupt:
                    left -= 0 if began is None else env.now - began
        departure[i] = env.now

    _run(env, jobs, job)
    return departure


def one_server_process(jobs: Columns, sharing: bool) -> list[float]:
    """SRPT or processor sharing, for which SimPy has no resource: each arrival wakes the server."""
    service = jobs[1]
    env = simpy.Environment()
    present: list[tuple[float, int, Any]] = []  # by service left, or by virtual finishing time
    departure = [0.0] * len(service)
    virtual = since = 0.0

    def catch_up() -> None:
        nonlocal virtual, since
        if present and sharing:
            virtual += (env.now - since) / len(present)
        elif present:
            left, i, done = present[0]
            present[0] = (left - (env.now - since), i, done)
        since = env.now

    def serve() -> Process:
        while True:
            try:
                if not present:
                    yield env.event()
                span = (present[0][0] - virtual) * len(present) if sharing else present[0][0]
                yield env.timeout(max(span, 0))
                catch_up()
                heapq.heappop(present)[2].succeed()
            except simpy.Interrupt:
                pass

    def job(i: int) -> Process:
        catch_up()
        done = env.event()
        heapq.heappush(present, (virtual + service[i], i, done))
        server.interrupt()
        yield done
        departure[i] = env.now

    server = env.process(serve())
    _run(env, jobs, job)
    return departure


def call_centre(jobs: Columns, patience: list[float], servers: int) -> list[float]:
    """Priority without preemption, for callers who hang up."""
    _, service, job_class = jobs
    env = simpy.Environment()
    agents = simpy.PriorityResource(env, servers)
    departure = [0.0] * len(service)

    def job(i: int) -> Process:
        with agents.request(priority=job_class[i]) as turn:
            if turn in (yield turn | env.timeout(patience[i])):
                yield env.timeout(service[i])
        departure[i] = env.now

    _run(env, jobs, job)
    return departure


MODELS: dict[str, Callable[[Columns], list[float]]] = {
    "fcfs": lambda jobs: without_preemption(jobs, by_class=False),
    "priority": lambda jobs: without_preemption(jobs, by_class=True),
    "priority:preempt=resume": preemptive_priority,
    "srpt": lambda jobs: one_server_process(jobs, sharing=False),
    "ps": lambda jobs: one_server_process(jobs, sharing=True),
}
