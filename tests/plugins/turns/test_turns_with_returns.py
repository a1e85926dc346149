"""What the rules that take turns do with bursts, retries and timeouts."""

import random

import pytest

from waitline import InputError, NoFormulaError, Trace, predict, replay


def every(length, total, away):
    """Returns the bursts of a job that leaves after each `length` of its service, or never."""
    bursts = []
    while length and total > length:
        bursts += [length, away]
        total -= length
    return [*bursts, total]


@pytest.mark.parametrize(
    ("options", "away", "figures"),
    [
        ("quanta=2,4,8", 5, [(0, 71), (2, 100), (0, 68)]),
        ("quanta=2,4,8:boost=20", 5, [(0, 79), (2, 92), (0, 56)]),
        ("quanta=4,4,8:stay=yes", 2, [(0, 83), (4, 47), (0, 68)]),
        ("quanta=2,4,8:front=yes", 5, [(0, 82), (2, 86), (0, 53)]),
        ("quanta=2,4,8:allotments=2,3,1", 3, [(0, 79), (2, 86), (0, 51)]),
        (
            "quanta=3,4,8:allotments=2,2,1:boost=25:stay=yes:front=yes",
            1,
            [(0, 83), (3, 39), (11, 53)],
        ),
    ],
)
def test_mlfq_has_the_figures_of_the_textbooks_simulator(options, away, figures):
    """The responses and turnarounds are from mlfq.py, in Arpaci-Dusseau's ostep-homework.

    Its jobs are -l 0,40,0:0,25,3:7,18,4, and the time away is its -i.
    """
    trace = Trace([0, 0, 7], bursts=[[40], every(3, 25, away), every(4, 18, away)])
    run = replay(trace, f"mlfq:{options}")
    assert list(zip(run.delay, run.sojourn, strict=True)) == figures


class Process:
    def __init__(self, arrival, bursts):
        self.due, self.bursts, self.is_new, self.end = arrival, list(bursts), True, None
        self.level = self.used = 0  # the service that it has had at its level


def by_ticks(processes, quanta, allotments, boost, stay, front):
    """Returns the departures under mlfq, one tick at a time. The line has all the levels."""
    line, time = [], 0
    while any(p.end is None for p in processes):
        if boost and time % boost == 0:
            line.sort(key=lambda p: -p.level if p.level else -len(quanta))
            for p in processes:
                p.level = p.used = 0
        for p in sorted((p for p in processes if p.due == time), key=lambda p: not p.is_new):
            line.insert(0 if front and not p.is_new else len(line), p)
            p.is_new = False
        time += 1
        if not line:
            continue
        p = min(line, key=lambda p: p.level)
        p.bursts[0] -= 1
        p.used += 1
        turn_is_over, leaves = p.used % quanta[p.level] == 0, p.bursts[0] == 0
        if leaves and stay:
            p.used = quanta[p.level] if turn_is_over else 0
        if p.used == quanta[p.level] * allotments[p.level]:
            p.level, p.used = min(p.level + 1, len(quanta) - 1), 0
        if turn_is_over or leaves:
            line.remove(p)
        if leaves and len(p.bursts) == 1:
            p.end = time
        elif leaves:
            p.due, p.bursts = time + p.bursts[1], p.bursts[2:]
        elif turn_is_over:
            line.append(p)
    return [p.end for p in processes]


def agrees_with_ticks(seed, exact=False):
    rng = random.Random(seed)
    quanta = [rng.randint(1, 4) for _ in range(rng.randint(2, 3))]
    allotments = [rng.randint(1, 1 + seed % 3) for _ in quanta]
    boost, stay, front = rng.choice([0, rng.randint(3, 15)]), seed % 4 == 1, seed % 5 < 2
    arrivals = sorted(rng.randint(0, 8) for _ in range(4))
    bursts = [[rng.randint(1, 6) for _ in range(rng.choice([1, 3, 5, 7]))] for _ in arrivals]
    processes = list(map(Process, arrivals, bursts))
    expected = by_ticks(processes, quanta, allotments, boost, stay, front)

    unit = 10 if seed % 2 else 1  # tenths are not exact as floats
    spec = f"mlfq:quanta={','.join(str(q / unit) for q in quanta)}:stay={stay}:front={front}"
    spec += f":allotments={','.join(map(str, allotments))}"
    spec += f":boost={boost / unit}" if boost else ""
    trace = Trace([t / unit for t in arrivals], bursts=[[t / unit for t in b] for b in bursts])
    run = replay(trace, spec, exact=exact)
    assert [float(t * unit) for t in run.departure] == pytest.approx(expected), (seed, spec)


def test_mlfq_agrees_with_a_replay_by_ticks():
    for seed in range(40):
        agrees_with_ticks(seed)


@pytest.mark.slow
def test_mlfq_agrees_with_many_replays_by_ticks():
    for seed in range(40, 500):
        agrees_with_ticks(seed, exact=seed % 7 == 0)


@pytest.mark.parametrize(
    ("spec", "departures"),
    [
        ("rr:quantum=2", [7, 11]),  # a whole quantum
        ("feedback:quantum=2", [7, 11]),  # the top level
        ("mlfq:quanta=2,4", [7, 11]),  # 3 of its quantum at the second level
        ("mlfq:quanta=2,2", [9, 11]),  # 1 of it, after which it goes behind the other
    ],
)
def test_what_a_job_comes_back_with(spec, departures):
    trace = Trace([0, 3], bursts=[[3, 1, 2], [6]])
    assert list(replay(trace, spec).departure) == departures


def test_a_retry_starts_at_the_top():
    """The first job times out at 4 on the second level, and its retry preempts the other."""
    run = replay(Trace([0, 3], [9, 3]), "mlfq:quanta=1,9", timeout=4, retries=1, backoff=1)
    assert list(run.departure) == [9, 7]  # and the other would leave at 6 if it did not


@pytest.mark.parametrize(
    "spec", ["rr:quantum=2", "mlfq:quanta=2,2", "feedback:quantum=2", "lottery:quantum=2"]
)
@pytest.mark.parametrize(
    ("jobs", "timeout", "departures"),
    [
        (
            [(0, 9), (1.5, 0.25)],
            1.5,
            [1.5, 2.75],
        ),  # in service, after which the next needs a switch
        ([(0, 9), (4.5, 1)], 4, [4, 5.5]),  # just as a turn ends
        (
            [(0, 2), (0.25, 1), (2.5, 1)],
            2.5,
            [2, 2.75, 3.75],
        ),  # in a switch, which frees the server
    ],
)
def test_a_timeout_takes_a_job_away(spec, jobs, timeout, departures):
    arrival, service = zip(*jobs, strict=True)
    run = replay(Trace(arrival, service), f"{spec}:switch=1", timeout=timeout, seed=1)
    assert list(run.departure) == departures


def test_polling_moves_on_when_a_timeout_ends_a_service():
    trace = Trace([0, 2], [9, 1], job_class=[1, 2])
    assert list(replay(trace, "polling:switchover=1", timeout=3).departure) == [3, 5]


def test_allotments_are_checked_and_have_no_formula():
    with pytest.raises(InputError, match="one for each quantum"):
        replay(Trace([0], [1]), "mlfq:quanta=1,2,3:allotments=1,2")
    with pytest.raises(NoFormulaError, match="allotments"):
        predict("M/D/1", "mlfq:quanta=0.25,2:allotments=2", rate=0.5, service=1)
