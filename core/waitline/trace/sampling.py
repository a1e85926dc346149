"""Draws jobs from a model."""

import math
from collections.abc import Iterator

import numpy as np

from waitline.errors import InputError, require_count
from waitline.model.markov_arrivals import Walk
from waitline.model.model import JobClass, Model, job_rate, profile_of, streams_of
from waitline.time.times import MOST_TICKS, decimal_scale
from waitline.trace.sampled_rows import ClassDraws, Columns, Rows, bursts_of_a_job, stream_for
from waitline.trace.trace import Trace
from waitline.types import Floats, Indices

ROUNDS = 2**8, 2**16  # the bursts that are expected in the first round, and at most


class Arrivals:
    """A model's endless stream of jobs.

    They are drawn in rounds that depend only on the model, so it does not matter how many are
    asked for at a time.
    """

    def __init__(self, model: Model, seed: int, *, skips_closed: bool = False) -> None:
        seed = require_count("seed", seed, 0)
        if not skips_closed:
            _require_open(model)
        self._model = model
        walks = dict(_walks(model, seed))
        self._sources = [_Source(c, i, seed, walks.get(i)) for i, c in enumerate(model.classes)]
        self._draws = [ClassDraws(model, i, seed) for i in range(len(model.classes))]
        self._rounds: list[Rows] = []
        self.carried: list[Columns] = []
        """Jobs that stand before those that are next asked for."""
        self._first = self._last = 0  # the places in the stream of the jobs in `_rounds`
        self._horizons = _horizons(model)

    def between(self, start: int, stop: int) -> Trace:
        """Returns the jobs from place `start` up to `stop`, and forgets those before `start`."""
        return self.rows_between(start, stop).trace(self._model)

    def rows_between(self, start: int, stop: int) -> Rows:
        """Does as `between`, but makes no trace of them."""
        rounds = self._rounds
        np.empty(stop - start)  # so that too many are refused before any is drawn
        self.draw(stop)
        if self._last <= start:
            raise InputError("the model's rates end before any job has come; try another seed")
        while self._first + len(rounds[0]) <= start:
            self._first += len(rounds.pop(0))
        return self._rows(start, stop)

    def rows_of(self, start: int, stop: int, rows: Indices) -> Columns:
        """Returns some of the jobs that `between` last gave."""
        return self._rows(start, stop).taken(rows).columns

    def _rows(self, start: int, stop: int) -> Rows:
        first, parts = self._first, [Rows(columns) for columns in self.carried]
        for whole in self._rounds:
            parts.append(whole.cut(max(start - first, 0), max(stop - first, 0)))
            first += len(whole)
        return Rows.joined(parts)

    def draw(self, stop: int) -> None:
        """Have the jobs up to place `stop` ready."""
        while self._last < stop and not all(source.spent for source in self._sources):
            self._rounds.append(self._round())
            self._last += len(self._rounds[-1])

    def _round(self) -> Rows:
        horizon = next(self._horizons)
        pairs = zip(self._draws, self._sources, strict=True)
        parts = [draws.rows_at(source.arrivals(horizon)) for draws, source in pairs]
        if len(parts) == 1:
            return parts[0]
        whole = Rows.joined(parts)
        # Floats from 0 up sort as their bits do, and integers sort faster.
        return whole.taken(np.argsort(whole.columns["arrival"].view(np.int64), kind="stable"))


def _require_open(model: Model) -> None:
    for job_class in model.classes:
        if job_class.population:
            raise InputError(
                f"class {job_class.name!r} has a population, so its arrivals depend on the rule "
                "and cannot be drawn in advance; simulate the model, or give the class a rate"
            )


class ArrivalCounter:
    """Counts the jobs of `Arrivals` up to a time, and draws only their times of arrival."""

    def __init__(self, model: Model, seed: int) -> None:
        seed = require_count("seed", seed, 0)
        walks = dict(_walks(model, seed))
        self._sources = [_Source(c, i, seed, walks.get(i)) for i, c in enumerate(model.classes)]
        self._horizons = _horizons(model)
        self._horizon, self._earlier = 0.0, 0
        self._latest: list[Floats] = []  # each class's arrivals in the last round

    def before(self, time: float) -> int:
        """Returns how many arrive before `time`, which is no earlier than the last one given."""
        while self._horizon < time:
            self._earlier += sum(map(len, self._latest))
            self._horizon = next(self._horizons)
            self._latest = [source.arrivals(self._horizon) for source in self._sources]
        return self._earlier + sum(int(np.searchsorted(times, time)) for times in self._latest)


def _horizons(model: Model) -> Iterator[float]:
    """Yields the time at which each round ends."""
    rate = math.fsum(job_rate(c) * bursts_of_a_job(c) for c in model.classes if not c.population)
    horizon, expected = 0.0, ROUNDS[0]
    while True:
        horizon += expected / rate
        expected = min(4 * expected, max(ROUNDS[1], 200 * len(model.classes)))
        yield horizon


def _walks(model: Model, seed: int) -> Iterator[tuple[int, Walk]]:
    """Yields the place and the walk of each class that has Markovian arrivals."""
    for stream in streams_of(model):
        taken = np.zeros(1)
        for i in stream:
            law = model.classes[i].arrivals
            if law:
                rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream[0], 0)))
                yield i, Walk(law, rng, taken + np.zeros(len(law.d0)))
                taken = taken + (law.shares or 1)


class _Source:
    """One class's times of arrival. A closed class has none."""

    def __init__(self, job_class: JobClass, code: int, seed: int, walk: Walk | None) -> None:
        self._class, self._walk = job_class, walk
        self._rate = 0.0 if job_class.population else job_class.rate
        self._gaps = stream_for("arrival", code, seed)
        self._batches = stream_for("batch", code, seed) if job_class.batch else None
        self._ahead, self._latest = np.empty(0), 0.0
        self._profile = profile_of(job_class)
        self._at_unit_rate = 0.0  # the latest arrival, on the clock that the profile keeps

    @property
    def spent(self) -> bool:
        return not self._rate or (len(self._ahead) > 0 and self._ahead[0] == math.inf)

    def arrivals(self, horizon: float) -> Floats:
        """Returns the times of the jobs that come before `horizon` and were not given yet."""
        while self._latest < horizon and self._rate:
            expected = (horizon - self._latest) * self._rate
            if self._profile:
                expected = max(self._profile.total(np.array([horizon]))[0] - self._at_unit_rate, 0)
            count = math.ceil(expected + 3 * math.sqrt(expected)) + 8
            self._ahead = np.concatenate([self._ahead, self._times(count)])
            self._latest = float(self._ahead[-1])
        count = int(np.searchsorted(self._ahead, horizon))
        times, self._ahead = self._ahead[:count], self._ahead[count:]
        if self._class.batch and self._batches and count:
            return np.repeat(times, self._class.batch.sample(self._batches, count).astype(np.intp))
        return times

    def _times(self, count: int) -> Floats:
        """Returns the next times of arrival: `count` of them, unless a Markov chain sets the pace.

        Decimal gaps are added as whole ticks, so that the ties they imply do not drift away.
        """
        if self._walk:
            return self._walk.times()
        if self._profile:  # a Poisson process of rate 1, on a clock that runs at the rate
            totals = self._at_unit_rate + np.cumsum(self._gaps.exponential(1, count))
            self._at_unit_rate = float(totals[-1])
            return np.maximum.accumulate(np.maximum(self._profile.time_of(totals), self._latest))
        gaps = np.append(self._latest, self._class.gaps.sample(self._gaps, count))
        scale = None if self._class.poisson else decimal_scale(gaps)
        if scale is None or gaps.sum() * scale >= MOST_TICKS:
            return np.cumsum(gaps)[1:]
        return np.asarray(np.cumsum(np.rint(gaps * float(scale)))[1:] / float(scale))
