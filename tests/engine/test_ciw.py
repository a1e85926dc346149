"""Every job's departure against Ciw, on traces with no ties."""

import numpy as np
import pytest

from waitline import Trace, replay

pytestmark = pytest.mark.slow

SPECS = ["fcfs", "lcfs", "priority", "priority:preempt=resume", "ps"]
JOBS = 2000


def by_ciw(trace, spec, servers):
    import ciw

    class Own(ciw.dists.Distribution):
        """A listed time belongs to its job, whenever that starts. Ciw numbers jobs from 1."""

        def __init__(self, times):
            self.times = times.tolist()

        def sample(self, t=None, ind=None):
            return self.times[ind.id_number - 1]

    def each(make):
        return {name: [make(name)] for name in trace.classes}

    def gaps(name):
        times = np.diff(trace.arrival[trace.job_class == name], prepend=0)
        return ciw.dists.Sequential([*times.tolist(), float("inf")])

    options = {}
    if spec.startswith("priority"):
        places = {name: int(name) - 1 for name in trace.classes}
        options["priority_classes"] = (places, ["resume" if "resume" in spec else False])
    if spec == "lcfs":
        options["service_disciplines"] = [ciw.disciplines.LIFO]
    if spec == "ps":
        options["ps_thresholds"] = [servers]
    if trace.patience is not None:
        options["reneging_time_distributions"] = each(lambda _: Own(trace.patience))
    network = ciw.create_network(
        arrival_distributions=each(gaps),
        service_distributions=each(lambda _: Own(trace.service)),
        number_of_servers=[float("inf") if spec == "ps" else servers],
        **options,
    )
    queue = ciw.Simulation(network, node_class=ciw.PSNode if spec == "ps" else ciw.Node)
    queue.simulate_until_max_time(trace.arrival[-1] + trace.service.sum() + 1)
    ends = sorted(queue.get_all_records(only=["service", "renege"]), key=lambda r: r.id_number)
    return [r.exit_date for r in ends], [r.record_type == "renege" for r in ends]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("servers", [1, 3])
@pytest.mark.parametrize(
    ("spec", "impatient"),
    # Ciw mistimes patience under preemption, and nobody waits under ps.
    [*((spec, False) for spec in SPECS), *((spec, True) for spec in SPECS[:3])],
)
def test_every_departure(spec, impatient, servers, seed):
    rng = np.random.default_rng(seed)
    trace = Trace(
        np.cumsum(rng.exponential(1, JOBS)),
        rng.exponential(servers * (1.1 if impatient else 0.9), JOBS),
        rng.integers(1, 4, JOBS),
        patience=rng.exponential(4, JOBS) if impatient else None,
    )
    departure, abandoned = by_ciw(trace, spec, servers)
    run = replay(trace, spec, servers)
    assert any(abandoned) == impatient
    assert list(run.outcome == "abandoned") == abandoned
    np.testing.assert_allclose(run.departure, departure, rtol=1e-9)
