"""Timeouts, retries, bursts and closed classes against a naive replay, on traces full of ties."""

import random
from fractions import Fraction

import numpy as np
import pytest

import naive
import naive_returns
from comparing import ENGINES
from waitline import Trace
from waitline.analysis.returns.plan import Populations
from waitline.analysis.returns.replay import ReturningReplay
from waitline.messages import muted
from waitline.model.clients import clients_in
from waitline.model.station_setup import StationSetup

pytestmark = pytest.mark.searches

RULES = naive.RULES | naive.BACKFILLING
WIDE = ["fcfs", "srpt", *naive.BACKFILLING]
# These need one kind of compiled loop each: for a fixed rank, a falling one and the pool.
COMPILED = ("fcfs", "sjf", "srpt", "ps")


@pytest.fixture(autouse=True, scope="module")
def last_shift_may_strand_jobs():
    with muted("jobs-stranded"):
        yield


class Example:
    def __init__(self, seed, kind):
        self.chance = chance = random.Random(seed)
        self.unit = chance.choice([1, Fraction(1, 10), Fraction(1, 3)])
        wide = kind == "wide"
        most = chance.randint(1 + wide, 3 + 2 * wide)
        self.station = {"servers": most, "limit": chance.choice([None, None, None, 1, 2, 4])}
        if kind == "speeds":
            self.station["servers"] = sorted(chance.choices([1, 2, 3], k=most), reverse=True)
        if kind == "shifts" or (wide and chance.random() < 0.3):
            self.add_shifts(most)
        self.clients = self.some_clients() if chance.random() < 0.8 else naive_returns.Clients()
        patient, bursts = chance.random() < 0.6, chance.choice([[1], [1, 3], [1, 3, 5]])
        self.rows = [
            (
                self.time(14),
                [self.time(5) for _ in range(chance.choice(bursts))],
                1 + row % 3,
                None if patient or chance.random() < 0.5 else self.time(6),
                chance.randint(1, most) if wide else 1,
                self.time(4),
            )
            for row in range(chance.randint(12, 21) if kind == "closed" else chance.randint(3, 10))
        ]
        self.populations = {}
        if kind == "closed":
            self.populations = {c: chance.randint(1, 2) for c in range(chance.randint(1, 2), 4)}

    def time(self, most):
        return Fraction(self.unit * self.chance.randint(0, most))

    def add_shifts(self, most):
        chance = self.chance
        times = sorted(chance.sample(range(12), chance.randint(2, 5)))
        counts = [most, *(chance.randint(0, most) for _ in times[1:])]
        chance.shuffle(counts)
        shifts = [(Fraction(self.unit * t), n) for t, n in zip(times, counts, strict=True)]
        period = chance.choice([None, 12 * self.unit])
        self.station |= {"servers": None, "shifts": shifts, "period": period}

    def some_clients(self):
        chance = self.chance
        timeout = self.unit + self.time(6) if chance.random() < 0.8 else None
        return naive_returns.Clients(
            timeout=timeout,
            no_cancel=bool(timeout) and chance.random() < 0.4,
            retries=chance.randint(0, 3),
            backoff=self.time(3),
            growth=chance.choice([1, 1, 2, Fraction(3, 2)]),
            longest=chance.choice([np.inf, 4 * self.unit]),
        )

    def truth(self, spec):
        customers = [naive_returns.Customer(*row) for row in self.rows]
        station = naive_returns.Station(RULES[spec], self.clients, **self.station)
        sent = station.run(customers, self.populations)
        return sent if self.populations else customers

    def run(self, spec, engine):
        arrival, bursts, job_class, patience, width, think = zip(*self.rows, strict=True)
        trace = Trace(arrival, None, job_class, bursts=bursts, patience=patience, width=width)
        clients, station = self.clients, dict(self.station)
        options = {"timeout": clients.timeout, "no_cancel": clients.no_cancel}
        options |= {"retries": clients.retries, "backoff": str(clients.backoff)}
        options["backoff_growth"] = float(clients.growth)
        options["max_backoff"] = None if clients.longest == np.inf else clients.longest
        if isinstance(station["servers"], list):
            station["speeds"] = station.pop("servers")
        setup = StationSetup(**station, clients=clients_in(options))
        by_name = {str(job_class): count for job_class, count in self.populations.items()}
        closed = Populations(by_name, think) if by_name else None
        return ReturningReplay(trace, spec, setup, engine, populations=closed).finish()


def compare(spec, kind, full_length):
    engines = ENGINES if full_length and spec in COMPILED and kind != "wide" else ENGINES[:2]
    if kind == "shifts" and spec != "fcfs":
        engines = ENGINES[:2]
    for seed in range(12 if full_length else 1):
        example = Example(f"{spec} {seed}", kind)
        truth = example.truth(spec)
        for engine in engines:
            run = example.run(spec, engine)
            assert run.engine == engine
            assert_agrees(run, truth, f"{engine}, seed {seed}")


def assert_agrees(run, truth, where):
    assert list(run.outcome) == [job.outcome for job in truth], where
    assert list(run.attempts) == [job.attempts for job in truth], where
    for name in ("arrival", "departure", "wait", "wasted", "start"):
        found = [None if time != time else time for time in getattr(run, name)]
        expected = [getattr(job, name) for job in truth]
        if run.engine != "exact":
            expected = [time and pytest.approx(float(time), abs=1e-9) for time in expected]
            found = [time if time is None else round(time, 12) for time in found]
        assert found == expected, f"{name}, {where}"


@pytest.mark.parametrize("kind", ["plain", "shifts", "closed"])
@pytest.mark.parametrize("spec", naive.RULES)
def test_every_engine_agrees_with_a_naive_replay(spec, kind, full_length):
    compare(spec, kind, full_length)


@pytest.mark.parametrize("spec", ["fcfs", "lcfs", "sjf", "priority"])
def test_on_servers_with_speeds(spec, full_length):
    compare(spec, "speeds", full_length)


@pytest.mark.parametrize("spec", WIDE)
def test_with_wide_jobs(spec, full_length):
    compare(spec, "wide", full_length)
