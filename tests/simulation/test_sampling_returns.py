"""The jobs that are drawn for batches, returns and closed classes."""

import numpy as np
import pytest

from waitline import InputError, JobClass, Model, sample
from waitline.analysis.returns.closed import closed_rows, closed_sample
from waitline.analysis.returns.replay import ReturningReplay
from waitline.model.model import setup_of
from waitline.trace.sampling import ArrivalCounter, Arrivals

ONE_OR_THREE = "discrete:values=1,3:probs=0.5,0.5"
SOURCES = {
    "poisson": {"rate": 0.3},
    "renewal": {"interarrival": "uniform:low=1:high=3"},
    "profile": {"rate": [(0, 0.1), (50, 0.5)]},
    "markovian": {"arrivals": {"rates": [0.1, 0.5], "switching": [[0, 0.1], [0.1, 0]]}},
}


def one_class(**keys):
    period = 100 if isinstance(keys.get("rate"), list) else None
    return Model([JobClass(**{"service": "exp:1", **keys})], period=period)


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
def test_batches_come_when_single_jobs_would_have(source):
    model = one_class(batch=ONE_OR_THREE, **source)
    trace = sample(model, 6000, seed=3)
    times, sizes = np.unique(trace.arrival, return_counts=True)
    assert times == pytest.approx(sample(one_class(**source), len(times), seed=3).arrival, 1e-12)
    assert set(sizes[:-1]) == {1, 3}
    assert sizes.mean() == pytest.approx(2, abs=0.06)
    assert len(set(trace.service)) == 6000
    counter = ArrivalCounter(model, 3)
    assert [counter.before(time) for time in times[1::500]] == np.cumsum(sizes)[:-1:500].tolist()


def test_a_job_returns_with_its_chance():
    model = one_class(rate=0.1, return_chance=0.75, away="uniform:low=4:high=6")
    bursts = sample(model, 8000, seed=1).bursts
    counts = np.array([(len(job) + 1) // 2 for job in bursts])
    shares = np.bincount(counts)[1:4] / 8000
    assert shares == pytest.approx([0.25, 0.1875, 0.140625], abs=0.015)
    sizes, aways = (np.concatenate([job[first::2] for job in bursts]) for first in (0, 1))
    assert (sizes.mean(), sizes.var()) == pytest.approx((1, 1), abs=0.05)
    assert (aways.min(), aways.max()) == pytest.approx((4, 6), abs=0.01)


def test_the_jobs_do_not_depend_on_how_many_are_asked_for_at_a_time():
    back = JobClass(name="back", rate=0.1, service="constant:1", return_chance=0.5, away=7, batch=2)
    model = Model([back, JobClass(name="once", rate=0.2, service="exp:1")])
    whole, stream = sample(model, 1500, seed=2), Arrivals(model, 2)
    parts = [stream.between(start, start + 125) for start in range(0, 1500, 125)]
    bursts = [list(job) for job in whole.bursts]
    assert [list(job) for part in parts for job in part.bursts] == bursts
    for name, job in zip(whole.job_class, bursts, strict=True):
        assert job == [1, 7] * (len(job) // 2) + [1] if name == "back" else len(job) == 1


def test_a_closed_class_cannot_be_sampled():
    with pytest.raises(InputError, match="depend on the rule"):
        sample(one_class(population=3, think="exp:5"), 10)


def test_the_first_jobs_of_a_closed_class_are_the_same_however_many_are_drawn():
    model = one_class(population=3, think="hyperexponential:mean=5:cv=2")
    few, many = (closed_rows(model, [count], 1).columns["think"] for count in (300, 2000))
    assert few.tolist() == many[:300].tolist()


def test_the_clients_of_a_closed_sample_think_and_then_send():
    model = one_class(population=2, think=0.3, service="constant:0.1")
    trace, populations = closed_sample(model, 6, 0)
    run = ReturningReplay(trace, "fcfs", setup_of(model), populations=populations).finish()
    assert run.arrival[:6].tolist() == [0.3, 0.3, 0.7, 0.8, 1.1, 1.2]
