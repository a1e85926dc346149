"""The formulas for jobs that come back or come in batches, against long replays."""

import numpy as np
import pytest

from waitline import JobClass, Model, Trace, predict
from waitline.analysis.returns.plan import Populations
from waitline.analysis.returns.replay import ReturningReplay
from waitline.model.model import setup_of
from waitline.results.results import Measure
from waitline.time.times import read_times
from waitline.trace.bursts import Bursts

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*no formula for the service")]

RUNS, JOBS, WITHIN = 24, 12_000, 0.7
EXP, CONSTANT = "exp:1", "deterministic:value=1"
SPREAD, UNIFORM = "lognormal:mean=0.8:cv=1.2", "uniform:low=2:high=6"
FIGURES = (
    *("wait", "sojourn", "delay", "p_wait", "p_lost", "p_abandon", "service_level"),
    *("queue_length", "utilisation", "throughput", "goodput", "attempts_per_job"),
)


def model_of(*classes, servers=1, limit=None):
    return Model([JobClass(**{"service": EXP} | keys) for keys in classes], servers, limit=limit)


def columns_of(job_class, count, rng):
    """Returns the arrivals, thinking, visits, sizes and times away of a class's jobs."""
    if job_class.population:
        arrival, think = np.zeros(count), job_class.think.sample(rng, count)
    else:
        arrival = np.cumsum(rng.exponential(1 / job_class.rate, count))
        arrival = arrival[arrival < 0.9 * count / job_class.rate]
        if job_class.batch:
            arrival = np.repeat(arrival, job_class.batch.sample(rng, len(arrival)).astype(int))
        think = np.zeros(len(arrival))
    visits = rng.geometric(1 - (job_class.return_chance or 0), len(arrival))
    sizes = job_class.service.sample(rng, visits.sum())
    aways = job_class.away.sample(rng, visits.sum()) if job_class.away else 0 * sizes
    aways[np.cumsum(visits) - 1] = 0
    return arrival, think, visits, sizes, aways


def replayed(model, rule, seed):
    rng = np.random.default_rng(seed)
    total = sum(c.rate for c in model.classes)
    parts = [columns_of(c, int(JOBS * c.rate / total), rng) for c in model.classes]
    arrival, think, visits, sizes, aways = map(np.concatenate, zip(*parts, strict=True))
    names = np.repeat(model.names, [len(part[0]) for part in parts])
    bursts = Bursts(visits, read_times("size", sizes), read_times("away", aways))
    law = model.classes[0].patience
    patience = law and law.sample(rng, len(arrival))
    trace = Trace(arrival, job_class=names, bursts=bursts, patience=patience, model=model)
    clients = {c.name: c.population for c in model.classes if c.population}
    populations = Populations(clients, think) if clients else None
    replay = ReturningReplay(trace, rule, setup_of(model), seed=seed, populations=populations)
    return replay.finish(WITHIN)


def value_of(summary, name):
    value = getattr(summary, name)
    return value.mean if isinstance(value, Measure) else value


def disagreements(model, rule):
    """Yields each predicted figure that is over five standard errors from that of the replays."""
    predicted = predict(model, rule, within=WITHIN)
    runs = [replayed(model, rule, seed) for seed in range(RUNS)]
    for whose, summary in {None: predicted.overall, **predicted.classes}.items():
        seen = [run.classes[whose] if whose else run.overall for run in runs]
        for name in FIGURES:
            expected = value_of(summary, name)
            if expected is None:
                continue
            values = np.array([value_of(each, name) or 0 for each in seen], float)
            error = values.std(ddof=1) / np.sqrt(RUNS)
            if abs(values.mean() - expected) > 5 * error + 1e-9:
                yield whose, name, expected, values.mean(), error


FEW = {"population": 5, "think": UNIFORM}
OTHERS = {"population": 3, "think": 7}
BACK = {"return_chance": 0.4, "away": UNIFORM}
REDIAL = {"retries": "inf", "backoff": "exp:2"}
BATCHES = (
    {"rate": 0.1, "service": SPREAD, "batch": "discrete:values=1,4:probs=0.6,0.4"},
    {"rate": 0.15, "service": CONSTANT},
    {"rate": 0.06, "service": "exp:1.5", "batch": 3},
)
CASES = {
    "M/M/c//N, any think": ("fcfs", model_of(FEW, OTHERS, servers=2)),
    "M/M/c/K/N, any think": ("fcfs", model_of(FEW, OTHERS, servers=2, limit=3)),
    "Engset": ("fcfs", model_of(FEW | {"service": SPREAD}, OTHERS, servers=2, limit=2)),
    "closed, with returns": ("fcfs", model_of(FEW | BACK, OTHERS)),
    "Takács": ("fcfs", model_of({"population": 6, "think": "exp:5", "service": SPREAD})),
    "closed sharing": ("ps", model_of(FEW | BACK | {"service": CONSTANT, "away": EXP}, OTHERS)),
    "the same, limited": ("ps", model_of(FEW | {"service": SPREAD}, OTHERS, servers=2, limit=4)),
    "retrial": (
        "fcfs",
        model_of({"rate": 0.3, "service": SPREAD} | REDIAL, {"rate": 0.3} | REDIAL, limit=1),
    ),
    "redials": ("fcfs", model_of({"rate": 1.5} | REDIAL, servers=2, limit=3)),
    "some redial": (
        "fcfs",
        model_of({"rate": 3, "retry_chance": 0.7} | REDIAL, servers=2, limit=4),
    ),
    "the impatient redial": (
        "fcfs",
        model_of({"rate": 2, "patience": EXP, "retry_chance": 0.7} | REDIAL, servers=2),
    ),
    "redials, shared": ("ps", model_of({"rate": 1, "retry_chance": 0.5} | REDIAL, limit=3)),
    "feedback": ("fcfs", model_of({"rate": 0.4, "service": SPREAD, "return_chance": 0.5})),
    "away": ("fcfs", model_of({"rate": 0.5} | BACK, {"rate": 0.6}, servers=2)),
    "away, shared": (
        "ps",
        model_of({"rate": 0.5, "service": SPREAD} | BACK, {"rate": 0.7}, servers=2),
    ),
    "closed, newest first": ("lcfs", model_of(FEW, OTHERS, limit=4)),
    "closed, preempting": ("lcfs-pr", model_of(FEW | {"service": SPREAD}, OTHERS, limit=4)),
    "feedback, newest first": (
        "lcfs",
        model_of({"rate": 0.4, "service": SPREAD, "return_chance": 0.5}),
    ),
    "batches, newest first": ("lcfs", model_of(BATCHES[0] | {"rate": 0.35})),
    "batches, shared": ("ps", model_of({"rate": 0.2, "batch": 3})),
    "batches": ("fcfs", model_of(*BATCHES)),
    "ranked batches": ("priority", model_of(*BATCHES)),
    "preempting batches": ("priority:preempt=resume", model_of(*BATCHES)),
}


@pytest.mark.parametrize("case", CASES)
def test_a_replay_has_every_predicted_figure(case):
    rule, model = CASES[case]
    assert list(disagreements(model, rule)) == []
