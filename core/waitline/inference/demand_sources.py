"""What a model, a log and a log of counts each say of the work in every interval."""

import itertools
import math
from fractions import Fraction

import attrs
import numpy as np

from waitline.distributions.light import Exponential
from waitline.errors import InputError, NoFormulaError
from waitline.facade import inner
from waitline.inference.assumptions import spread_of
from waitline.maths.fitting import mean_patience
from waitline.maths.varying.chain import Chain
from waitline.maths.varying.erlang import chain_of, with_blended_speeds
from waitline.maths.varying.mover import Mover
from waitline.messages import advice
from waitline.model.job_class import work_of_a_job
from waitline.model.model import widest
from waitline.model.overhead import Overhead
from waitline.model.stretch import Stretch, pause_for
from waitline.model.timeline import Timeline
from waitline.time.axis import TimeAxis
from waitline.time.grid import Grid
from waitline.time.local_time import midnight, offsets_at
from waitline.time.open_time import Exposure
from waitline.time.times import common_step
from waitline.trace.changes import as_servers_see_it
from waitline.trace.classes import Classes
from waitline.trace.counts import Counts
from waitline.trace.rescaling import in_the_unit_of
from waitline.trace.sampling import Arrivals
from waitline.trace.trace import Trace, work_of
from waitline.types import Flags, Floats, Indices

_MARGIN = 50  # mean services before and after the rounds that count
_MOST_JOBS = 10**8
_MOST_CELLS = 2 * 10**7


@attrs.frozen(eq=False)
class Sample:
    """Jobs to replay, with the interval and the round that each of them comes in."""

    trace: Trace
    zero: Fraction
    """Where the first interval of a cycle starts."""
    cycle: Fraction | None
    interval: Indices
    round: Indices
    edges: Floats
    """The edges of all the cells, counted from the first arrival."""
    places: Indices
    """Each cell's interval. The last is for those that do not count."""


class Source:
    """The work that comes in each interval of a grid. Each array has an entry for each."""

    grid: Grid
    limit: int | None
    arrivals: Floats
    """The jobs in each interval, with a column for each class."""
    rate: Floats
    load: Floats
    impatience: Floats
    doubts: tuple[str, ...] = ()

    def sample(self, rounds: int, seed: int) -> Sample:
        raise NotImplementedError

    def chain(self) -> tuple[Chain, list[range]]:
        """Returns the Markov chain of these jobs, and each interval's cells in it."""
        raise NoFormulaError("a log has no chain")


def source_of_trace(
    trace: Trace,
    every: Fraction | None,
    period: Fraction | None,
    limit: int | None,
    overhead: Overhead | None = None,
) -> Source:
    """Returns what a log says of each interval. Counts have a step of their own, by default."""
    arrival, counts = inner(trace).times["arrival"], inner(trace).log.counts
    step = step_of_counts(counts, arrival.axis) if counts and every is None else every
    assert step
    grid = Grid.over(arrival, step, period)
    if counts:
        return _Counted(trace, counts, grid, limit)
    return LoggedSource(trace, grid, limit, overhead or Overhead())


def source_of_model(stretch: Stretch) -> Source:
    """Returns what a model says of each interval of a stretch."""
    return _Modelled(stretch)


class LoggedSource(Source):
    """A log's own jobs. Their load takes in the overhead."""

    def __init__(self, trace: Trace, grid: Grid, limit: int | None, overhead: Overhead) -> None:
        self.grid, self.limit, self._trace, self.overhead = grid, limit, trace, overhead
        arrival, classes = inner(trace).times["arrival"], inner(trace).classes
        cells, exposure = grid.cells_of(arrival.offsets), Exposure.of(arrival, grid)
        self._places = places = grid.places[cells]
        self._counted = grid.open_cells(np.bincount(cells, minlength=len(grid.cells)))
        width = len(classes.names)
        jobs = np.bincount(places * width + classes.codes, minlength=len(grid) * width)
        jobs = jobs.reshape(-1, width)
        self.rate = exposure.rates(jobs.sum(1).astype(float))
        work = work_of(as_servers_see_it(trace, overhead))
        self.load = exposure.rates(np.bincount(places, work, len(grid)).astype(float))
        self._counted &= (exposure.by_cell > 0) | (not grid.axis.cut_by_time)
        self.arrivals = jobs / grid.pooled(self._counted).clip(1)[:, None]
        self.impatience = np.full(len(grid), 1 / (mean_patience(trace) or 1e-100))

    def sample(self, rounds: int, seed: int) -> Sample:
        grid = self.grid
        places = np.append(np.where(self._counted, grid.places, len(grid)), len(grid))
        edges = np.append(grid.edges, grid.edges[-1])
        return Sample(
            self._trace, grid.zero, grid.period, self._places, 0 * self._places, edges, places
        )


class RandomSource(Source):
    """Random arrivals, in cells in which nothing changes. Arrays have a column for each class."""

    def _describe(
        self,
        places: Indices,
        lengths: Floats,
        rates: Floats,
        sizes: Floats,
        haste: Floats,
        opened: Flags,
    ) -> None:
        """Set each interval's figures. Its rate and load are for the cells that are `opened`."""
        self._cell_places, self._lengths, self._rates = places, lengths, rates
        jobs, every = rates * lengths[:, None], np.bincount(places, lengths * opened).clip(1e-300)
        self.arrivals = np.array([np.bincount(places, column) for column in jobs.T], float).T
        if not self.arrivals.any():
            raise InputError("no job arrives in that time")
        self.rate = self.arrivals.sum(1) / every
        self.load = np.bincount(places, (jobs * sizes).sum(1)).astype(float) / every
        hastes = np.bincount(places, (jobs * haste).sum(1)) / every
        self.impatience = hastes / np.where(self.rate > 0, self.rate, 1)
        self._margin = _MARGIN * float((sizes * (rates > 0)).max())

    def _require_one_mix(self) -> None:
        """Raise NoFormulaError unless each class keeps its share all through each interval."""
        by_class = self.arrivals[self._cell_places]
        # These are the two sides of rates / sum(rates) = arrivals / sum(arrivals), multiplied out.
        left = self._rates * by_class.sum(1)[:, None]
        right = by_class * self._rates.sum(1)[:, None]
        if not np.allclose(left, right, rtol=1e-9, atol=0):
            raise NoFormulaError("the mix of classes changes within an interval")

    def _frame(self, rounds: int, cycle: Fraction) -> tuple[int, float, float]:
        """Returns the rounds that only warm up, and the times between which jobs are wanted."""
        if rounds * self.arrivals.sum() > _MOST_JOBS or rounds * len(self.grid) > _MOST_CELLS:
            raise InputError("that is too many jobs or intervals to simulate; take a shorter time")
        margin = self._margin if self.grid.period else 0.0
        warm = math.ceil(margin / cycle)
        return warm, float(warm * cycle) - margin, float((warm + rounds) * cycle) + margin

    def _framed(self, trace: Trace, rounds: int, warm: int, cycle: Fraction) -> Sample:
        count, every = len(self.grid), float(self.grid.every)
        starts = float(cycle) * np.arange(warm, warm + rounds)
        edges = np.maximum.accumulate((starts[:, None] + every * np.arange(count + 1)).ravel())
        cells = np.searchsorted(edges, trace.arrival, "right") - 1
        places = np.tile(np.arange(count + 1), rounds)
        edges = np.append(edges, edges[-1]) - trace.arrival.min()
        round_of_job = np.maximum(cells, 0) // (count + 1)
        return Sample(trace, Fraction(0), cycle, places[cells], round_of_job, edges, places)


def _ranges(places: Indices) -> list[range]:
    edges = np.flatnonzero(np.diff(places, prepend=-1, append=-1)).tolist()
    return [range(*ends) for ends in itertools.pairwise(edges)]


class _Modelled(RandomSource):
    def __init__(self, stretch: Stretch) -> None:
        model = stretch.model
        assert stretch.grid
        self.grid, self.limit = stretch.grid, model.limit
        if len(self.grid.cells) > len(self.grid):
            raise InputError(f"the model repeats after {float(stretch.end):g}; leave period out")
        enough = max(math.ceil(sum(c.load for c in model.classes)), widest(model))
        self._model = attrs.evolve(stretch.model, servers=enough, shifts=None)
        self._stretch = attrs.evolve(stretch, model=self._model)
        step = self.grid.every
        self._timeline = line = Timeline.of(
            self._model, (i * step for i in range(len(self.grid) + 1))
        )
        sizes = [work_of_a_job(c) * (c.width.moment(1) if c.width else 1) for c in model.classes]
        haste = [1 / (c.patience.moment(1) or 1e-100) if c.patience else 0 for c in model.classes]
        batches = [c.batch.moment(1) if c.batch else 1 for c in model.classes]
        places = np.array([edge // step for edge in line.edges[:-1]])
        self._describe(
            places,
            line.lengths,
            line.rates * batches,
            np.array(sizes),
            np.array(haste),
            line.rates.sum(1) > 0,
        )

    def chain(self) -> tuple[Chain, list[range]]:
        self._require_one_mix()
        return chain_of(self._model, self._timeline), _ranges(self._cell_places)

    def sample(self, rounds: int, seed: int) -> Sample:
        model = self._stretch.repeated
        cycle = self.grid.period or model.period
        assert cycle
        warm, start, end = self._frame(rounds, cycle)
        expected = math.ceil(end / cycle) * float(self.arrivals.sum())
        most = math.ceil(expected + 10 * math.sqrt(expected) + 100)
        times = Arrivals(model, seed).between(0, most).arrival
        while times[-1] < end:
            most *= 2
            times = Arrivals(model, seed).between(0, most).arrival
        first, last = np.searchsorted(times, [start, end]).tolist()
        return self._framed(Arrivals(model, seed).between(first, last), rounds, warm, cycle)


class _Counted(RandomSource):
    """Each count is taken for the mean of a Poisson number. Like intervals are averaged."""

    def __init__(self, trace: Trace, counts: Counts, grid: Grid, limit: int | None) -> None:
        self.grid, self.limit, self._trace, self._counts = grid, limit, trace, counts
        start = grid.zero + grid.cells.start * grid.every
        since, lengths = counts.start, counts.lengths
        if grid.follows_the_wall:
            since = since + offsets_at(grid.axis, since + float(counts.first)) - grid.axis.zone
            if counts.uneven is not None:  # on that clock, they are whole steps again
                ends = counts.start + lengths
                ends += offsets_at(grid.axis, ends + float(counts.first)) - grid.axis.zone
                lengths = ends - since
        step = common_step([counts.length, grid.every, counts.first - start])
        wide, per = np.rint(lengths / float(step)).clip(1), int(grid.every / step)
        if wide.sum() + per * len(grid.cells) > _MOST_CELLS:
            raise InputError("the intervals do not line up with the rows; choose another every")
        firsts = int((counts.first - start) / step) + np.rint(since / float(step))
        rows = np.repeat(np.arange(len(firsts)), wide.astype(np.intp))
        fine = (firsts - np.cumsum(wide) + wide).astype(np.intp)[rows] + np.arange(len(rows))
        names = inner(trace).classes.names
        codes = np.array([names.index(name) for name in counts.names] or [0])
        codes = codes[0 * rows if counts.codes is None else counts.codes[rows]]
        jobs = counts.count[rows] / wide[rows]
        counted = grid.open_cells(np.bincount(fine // per, jobs, len(grid.cells)).astype(float))
        keys = (grid.places[fine // per] * per + fine % per) * len(names) + codes

        def total(values: Floats) -> Floats:
            sums = np.bincount(keys, jobs * values, len(grid) * per * len(names))
            return sums.reshape(-1, len(names)).astype(float)

        whole, places = total(np.ones(len(rows))), np.repeat(np.arange(len(grid)), per)
        patience = np.inf + jobs if counts.patience is None else counts.patience[rows].clip(1e-100)
        self._sizes, self._haste = (
            total(part) / np.where(whole > 0, whole, 1)
            for part in (counts.service[rows], 1 / patience)
        )
        rates = whole / grid.pooled(counted).clip(1)[places, None] / float(step)
        self._step = step
        listed = np.bincount(keys // len(names), minlength=len(places)) > 0
        self._describe(
            places, np.full(len(places), float(step)), rates, self._sizes, self._haste, listed
        )
        rounds = np.cumsum(grid.places == 0)
        totals = np.bincount(rounds[fine // per], jobs).astype(float)
        due = np.bincount(rounds, self.arrivals.sum(1)[grid.places] * counted).astype(float)
        if not grid.period:
            return
        spread = spread_of(totals[totals > 0], due[: len(totals)][totals > 0], 1.1)
        if spread:
            self.doubts = (
                f"the periods differ, with from {spread} times the mean count. These servers are "
                "for the mean one, and miss the targets in a busy one; leave "
                f"{advice('period')} out, or lengthen it",
            )

    def chain(self) -> tuple[Chain, list[range]]:
        self._require_one_mix()
        used, counts = self._rates > 0, self._counts
        sizes, haste = (self._sizes * used).max(1), self._haste[used]
        if not (
            all(isinstance(law, Exponential) for law in (counts.shape, counts.patience_shape))
            and np.allclose(haste, haste[0], rtol=1e-9, atol=0)
            and np.allclose(self._sizes * used, sizes[:, None] * used, rtol=1e-9, atol=0)
            and self._sizes[used].all()
        ):
            raise NoFormulaError("its chain needs one exponential service and patience at a time")
        rates, repeats = self._rates.sum(1), bool(self.grid.period)
        cells, lengths, speeds = with_blended_speeds(self._lengths, rates, sizes, repeats)
        mover = Mover(float(haste[0]), self.limit)
        chain = Chain(lengths, rates[cells], speeds, 0 * cells, repeats, mover)
        return chain, _ranges(self._cell_places[cells])

    def sample(self, rounds: int, seed: int) -> Sample:
        grid, step, rng = self.grid, float(self._step), np.random.default_rng([seed, 3])
        span = grid.every * len(grid)
        cycle = grid.period or span * (2 + int(pause_for(float(span), self._margin) / span))
        warm, start, end = self._frame(rounds, cycle)
        means = (self._rates * step).ravel()
        starts = np.arange(math.ceil(end / cycle))[:, None] * float(cycle)
        starts = starts + np.repeat(np.arange(len(self._rates)) * step, self._rates.shape[1])
        drawn = rng.poisson(means * ((starts + step > start) & (starts < end))).ravel()
        rows = np.repeat(np.tile(np.arange(len(means)), len(starts)), drawn)
        with np.errstate(divide="ignore"):
            patience = 1 / self._haste.ravel() if self._haste.any() else None
        pooled = attrs.evolve(
            self._counts, length=self._step, uneven=None, service=self._sizes.ravel()
        )
        late, service, patience = attrs.evolve(pooled, patience=patience).drawn(rows, rng)
        times = np.repeat(starts.ravel(), drawn) + late
        order = np.argsort(times)
        classes = inner(self._trace).classes
        codes = (rows[order] % len(classes.names)).astype(np.int32)
        trace = Trace(
            times[order],
            service[order],
            Classes(classes.names, codes, classes.stated),
            patience=None if patience is None else patience[order],
            model=self._trace.model,
        )
        return self._framed(in_the_unit_of(self._trace, trace), rounds, warm, cycle)


def step_of_counts(counts: Counts, axis: TimeAxis) -> Fraction:
    """Returns the longest step, from midnight, at which each row of the counts starts."""
    since = counts.first - midnight(axis, counts.first)
    step = common_step([counts.length, since])
    return step if 12 * step >= counts.length else counts.length
