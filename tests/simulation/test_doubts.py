"""A run whose intervals may miss the truth says so, whatever makes its tail heavy."""

import warnings

import attrs
import numpy as np
import pytest

import waitline
from queues import model
from waitline import JobClass, Model, WaitlineWarning, read_model, simulate

EXP = "exponential:mean=1"
REPEATS = model((0.4, "exponential:mean=0.1"), (0.2, EXP))


def switching(law):
    return Model([JobClass(rate=0.2, service=EXP, switchover=law)] * 2)


def quietly(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=WaitlineWarning):
        return simulate(*arguments, **options)


class Resting(waitline.Scheduler):
    """After each job, with a small chance, the server takes a break."""

    def __init__(self, station, breaks):
        self.station, self.breaks = station, station.column(station.ticks(breaks))
        self.line, self.back = station.heap(station.count), station.now

    def admit(self, job):
        self.line.push(job, 0)

    def leave(self, job):
        self.back = self.station.now + self.breaks[job]

    def choose(self):
        if self.station.now < self.back:
            self.station.wake_at(self.back)
        elif self.station.free and self.line.size:
            self.station.serve(self.line.pop())


@attrs.frozen
class Breaks(waitline.Discipline):
    """A stranger's rule, whose traits give nothing away."""

    heavy: bool

    def scheduler(self, station, jobs):
        rng, count = jobs.rng, len(jobs)
        lengths = 1 + rng.pareto(2.2, count) if self.heavy else rng.exponential(1.8, count)
        return Resting(station, lengths * (rng.random(count) < 0.2))


@pytest.mark.searches
@pytest.mark.parametrize(
    ("queue", "spec", "words"),
    [
        (REPEATS, "priority:preempt=repeat-identical", "wasted on a job have a heavy tail"),
        (switching("pareto:shape=2.2:scale=0.5"), "polling", "switchover of class '1' has a heavy"),
        (model((0.3, EXP)), Breaks(heavy=True), "idles while jobs wait have a heavy tail"),
    ],
    ids=["repeats", "switchovers", "a stranger's breaks"],
)
def test_a_heavy_tail_that_is_not_in_the_service(queue, spec, words, full_length):
    for seed in range(50 if full_length else 3):
        (warning,) = quietly(queue, spec, jobs=40_000, seed=seed).warnings
        assert words in warning


@pytest.mark.searches
@pytest.mark.parametrize(
    ("queue", "spec"),
    [
        (REPEATS, "priority:preempt=repeat-different"),
        (REPEATS, "priority:preempt=loss"),
        (switching(EXP), "polling"),
        (switching("pareto:shape=2.2:scale=0.5"), "fcfs"),  # which never switches
        (model((0.3, EXP)), Breaks(heavy=False)),
    ],
)
def test_a_light_tail_is_not_doubted(queue, spec, full_length):
    for seed in range(20 if full_length else 2):
        assert quietly(queue, spec, jobs=40_000, seed=seed).warnings == ()


def test_a_switchover_too_rare_to_be_seen():
    queue = switching("hyperexponential:probs=0.9999999,1e-7:means=1,1e4")
    assert "tail of the switchover" in quietly(queue, "polling", jobs=20_000).warnings[0]


@pytest.mark.parametrize(
    ("spec", "shares"),
    [
        ("fcfs", [1 / 3, 1 / 3, 1 / 3]),
        ("priority", [0.6, 0.4, 0]),
        ("priority:preempt=resume", [0.6, 0.4, 0]),
        ("ps", [None] * 3),
    ],
)
def test_in_overload_the_servers_are_no_more_than_full(spec, shares):
    result = quietly(read_model("three-classes").scaled(2), spec, jobs=100_000)
    assert 0.999 < result.overall.utilisation <= 1
    found = [own.utilisation for own in result.classes.values()]
    assert found == pytest.approx(shares, abs=0.01)


def test_utilisation_in_overload_leaves_out_switching():
    spec = "polling:visit=limited:switchover=1"
    result = quietly(model((0.8, EXP)), spec, jobs=50_000)
    assert result.overall.utilisation == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("load", "servers"), [(0.999, 1), (1.01, 1), (3, 10)])
def test_utilisation_is_never_above_one(load, servers):
    queue = model((load * servers, EXP), servers=servers)
    found = [quietly(queue, "fcfs", jobs=5000, seed=seed).overall.utilisation for seed in range(6)]
    assert 0.9 < np.min(found) <= np.max(found) <= 1


def test_a_few_long_breaks_are_too_few():
    class Rare(waitline.Discipline):
        def scheduler(self, station, jobs):
            return Resting(station, 30.0 * (jobs.rng.random(len(jobs)) < 1e-3))

    (warning,) = quietly(model((0.4, EXP)), Rare(), jobs=40_000).warnings
    assert "matter to the mean wait, but this run has only" in warning


# Each job of width 2 waits for both servers, so fcfs keeps at most 6/7 of them busy.
PACKED = Model([JobClass(rate=1.28, service=EXP, width="discrete:values=1,2:probs=1/2,1/2")], 2)
WASTEFUL = model((2, "exponential:mean=0.3"), (0.55, "deterministic:value=2"), servers=2)


@pytest.mark.parametrize(
    ("queue", "spec", "busy"),
    [(PACKED, "fcfs", 6 / 7), (WASTEFUL, "priority:preempt=repeat-identical", 1)],
)
def test_an_overload_that_the_load_does_not_show(queue, spec, busy):
    result = quietly(queue, spec, jobs=60_000)
    assert queue.load < 1
    assert "grew all through the run" in result.warnings[-1]
    assert result.overall.utilisation == pytest.approx(busy, abs=0.015)
    with pytest.raises(waitline.InputError, match="grows without limit"):
        simulate(queue, spec, precision=0.01)


def test_servers_that_are_shared_in_overload_are_all_busy():
    queue = model((150, "lognormal:mean=1:cv=2"), servers=100)
    assert quietly(queue, "ps", jobs=20_000).overall.utilisation > 0.98
