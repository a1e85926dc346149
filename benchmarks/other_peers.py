"""The peers other than SimPy: Ciw, LINE, and the loops in loops.cpp."""

import contextlib
import ctypes
import io
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import waitline

CPP = {
    "fcfs": "fcfs",
    "priority": "priority",
    "priority:preempt=resume": "preemptive",
    "srpt": "srpt",
    "ps": "ps",
    "las": "las",
}
LINE = {
    "fcfs": "FCFS",
    "priority": "HOL",
    "priority:preempt=resume": "FCFSPRPRIO",
    "srpt": "SRPT",
    "ps": "PS",
}


def built_loops(folder: Path) -> ctypes.CDLL:
    built, source = folder / "loops.so", Path(__file__).with_name("loops.cpp")
    subprocess.run(["g++", "-O2", "-shared", "-fPIC", source, "-o", built], check=True)
    return ctypes.CDLL(str(built))


def in_cpp(loops: ctypes.CDLL, trace: waitline.Trace, spec: str, servers: int) -> Callable[[], Any]:
    """A function that gives the departures."""
    rank = np.array([trace.classes.index(name) for name in trace.job_class], float)
    loop = loops[CPP[spec] if servers == 1 else "many"]

    def departures() -> Any:
        columns = trace.arrival, trace.service, rank, np.empty(len(trace))
        loop(
            len(trace),
            *(ctypes.c_void_p(c.ctypes.data) for c in columns),
            *[servers][: servers - 1],
        )
        return columns[-1]

    return departures


def in_ciw(trace: waitline.Trace, spec: str) -> list[float]:
    """The departures. Ciw has no SRPT."""
    import ciw

    sizes = trace.service.tolist()
    own = type(
        "Own", (ciw.dists.Distribution,), {"sample": lambda _, t, ind: sizes[ind.id_number - 1]}
    )

    def gaps(name: str) -> Any:
        times = np.diff(trace.arrival[trace.job_class == name], prepend=0)
        return ciw.dists.Sequential([*times.tolist(), float("inf")])

    places = {name: i * (spec != "fcfs") for i, name in enumerate(trace.classes)}
    network = ciw.create_network(
        arrival_distributions={name: [gaps(name)] for name in places},
        service_distributions={name: [own()] for name in places},
        number_of_servers=[1],
        priority_classes=(places, ["resume" if "resume" in spec else False]),
    )
    queue = ciw.Simulation(network)
    queue.simulate_until_max_time(trace.arrival[-1] + sum(sizes))
    records = sorted(queue.get_all_records(only=["service"]), key=lambda r: r.id_number)
    return [record.exit_date for record in records]


def in_line(model: waitline.Model, spec: str, jobs: int) -> list[float]:
    """Each class's mean sojourn, for exponential service. LINE's `samples` counts completions."""
    import line_solver as line
    from line_solver.api.io import VerboseLevel, line_verbosity

    line_verbosity(VerboseLevel.SILENT)
    network = line.Network("model")
    source, sink = line.Source(network, "source"), line.Sink(network, "sink")
    queue = line.Queue(network, "queue", line.SchedStrategy[LINE[spec]])
    for place, c in enumerate(model.classes):
        stream = line.OpenClass(network, c.name, place * spec.startswith("priority"))
        source.setArrival(stream, line.Exp(c.rate))
        queue.setService(stream, line.Exp(1 / c.service.moment(1)))
    routes = network.initRoutingMatrix()
    for stream in network.getClasses():
        routes.set(stream, stream, source, queue, 1.0)
        routes.set(stream, stream, queue, sink, 1.0)
    network.link(routes)
    with contextlib.redirect_stdout(io.StringIO()):
        # Any call but this one may try a download.
        table = line.SolverLDES(network, samples=jobs, seed=1, verbose=False).getAvgTable()
    return [float(time) for time in list(table["RespT"])[-len(model.classes) :]]
