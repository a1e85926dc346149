"""Days to come, drawn so that they differ from each other as a log's days do."""

import math

import numpy as np

from waitline.facade import inner
from waitline.inference.day_rates import factors, rates_of
from waitline.inference.day_table import ratio, sums_by
from waitline.inference.demand_sources import LoggedSource, RandomSource, Sample
from waitline.inference.donors import Donors, gaps_before, shares_of_cells
from waitline.inference.logged_days import LoggedDays
from waitline.inference.refills import without_ringing
from waitline.maths.fitting import mean_patience
from waitline.trace.changes import as_servers_see_it
from waitline.trace.classes import Classes
from waitline.trace.rescaling import in_the_unit_of
from waitline.trace.trace import Trace, work_of
from waitline.types import Flags, Floats, Indices


class NewDays(RandomSource):
    """A forecast from the days that it has `seen`.

    Each new day is patterned on one of the log's, whose weekday it has. If the unusual stretches
    are kept, it has that day's too.
    """

    def __init__(
        self, days: LoggedDays, logged: LoggedSource, seen: Flags, keep_unusual: bool
    ) -> None:
        self.grid, self.limit, self._days = logged.grid, logged.limit, days
        self._overhead = logged.overhead
        table, trace, kinds = days.table, days.trace, days.kinds.of_weekday
        used = seen[:, None] & ~days.unusual.cells
        self._used = used.ravel()[table.cells]
        self._pools = days.groups[days.of_jobs] * table.slots + table.cells % table.slots
        count = (int(kinds.max()) + 1) * table.slots
        self._donors = Donors.of(trace, self._pools, count, table.slots, self._used)
        self._day_rates = rates_of(table, kinds, used)
        self._means = self._day_rates.means[table.weekdays]
        self._surges = np.zeros(table.jobs.shape)
        if keep_unusual:
            kept = seen[:, None] & days.unusual.cells
            self._surges = kept * (ratio(table.jobs, table.shown) - self._means)
        # Each day of the period has the log's days that may stand for it.
        in_order = np.argsort(table.weekdays, kind="stable")
        self._patterns = [in_order]
        if len(self.grid) > table.slots:
            self._patterns = [np.flatnonzero(table.weekdays == day) for day in range(table.week)]
        self._size_variance = self._variance_of_sizes()
        self._describe_the_mean_period()

    def _describe_the_mean_period(self) -> None:
        table, trace, donors = self._days.table, self._days.trace, self._donors
        codes = inner(trace).classes.codes
        members = [(codes == code).astype(float) for code in range(len(trace.classes))]
        shares, works = (
            np.column_stack([donors.mean(member * part) for member in members])
            for part in (1, work_of(as_servers_see_it(trace, self._overhead)))
        )
        jobs, work = np.zeros((2, len(self._patterns), table.slots, len(members)))
        for place, days in enumerate(self._patterns):
            pools = self._pools_of(days)
            means = (self._means + self._surges)[days, :, None] / max(len(days), 1)
            jobs[place], work[place] = (means * shares[pools]).sum(0), (means * works[pools]).sum(0)
        jobs, work = jobs.reshape(len(self.grid), -1), work.reshape(len(self.grid), -1)
        lengths = np.tile(table.closes - table.opens, len(self._patterns))
        haste = np.array(1 / (mean_patience(trace) or 1e-100))
        places, rates = np.arange(len(self.grid)), jobs / lengths[:, None]
        self._describe(places, lengths, rates, ratio(work, jobs), haste, lengths > 0)

    def _pools_of(self, days: Indices) -> Indices:
        """Returns the pool of each slot of these days."""
        slots = self._days.table.slots
        return np.asarray(self._days.groups[days][..., None] * slots + np.arange(slots))

    def _variance_of_sizes(self) -> Floats:
        """Returns for each pool the relative variance of a new day's mean size.

        That is what the log's days show beyond chance, and the error of the pool's own mean.
        """
        donors, used, work = self._donors, self._used, work_of(self._days.trace)
        means, variances = donors.mean(work), donors.variance(work)
        days, pools = self._days.of_jobs[used], self._pools[used]
        found, due, chance = (
            sums_by(days, part) for part in (work[used], means[pools], variances[pools])
        )
        count = np.count_nonzero(due)
        scatter = ((found - due) ** 2).sum() * count / max(count - 1, 1) - chance.sum()
        between = max(float(ratio(scatter, (due**2).sum())), 0)
        return between + ratio(variances, means**2 * donors.sizes)

    def sample(self, rounds: int, seed: int) -> Sample:
        table, cycle, rng = self._days.table, self.grid.period, np.random.default_rng([seed, 4])
        assert cycle
        warm, start, end = self._frame(rounds, cycle)
        turns = (np.arange(math.ceil(end / cycle)) - warm) % rounds
        days, means = self._new_days(rounds, rng)
        days, means = days[turns], means[turns]
        starts = np.arange(means.size) * float(self.grid.every)
        wanted = (starts + float(self.grid.every) > start) & (starts < end)
        counts = rng.poisson(means.ravel() * wanted)
        if not counts.any():
            counts[means.argmax()] = 1
        pools, cells = self._pools_of(days).ravel(), np.repeat(np.arange(means.size), counts)
        rows = self._donors.runs(pools, counts, rng)
        shares = shares_of_cells(gaps_before(table, rng)[rows], counts, rng)
        slots = cells % table.slots
        times = starts[cells] + table.opens[slots] + shares * (table.closes - table.opens)[slots]
        normals = np.repeat(rng.standard_normal(days.size), table.slots)
        stretches = factors(self._size_variance[pools], normals)[cells]
        order = np.argsort(times, kind="stable")
        lenders = without_ringing(self._days.trace, self._overhead.before)
        jobs = _jobs_like(lenders, rows[order], times[order], stretches[order])
        return self._framed(jobs, rounds, warm, cycle)

    def _new_days(self, rounds: int, rng: np.random.Generator) -> tuple[Indices, Floats]:
        """Returns each new day's pattern and its slots' mean counts, with a row for each round."""
        days = np.zeros((rounds, len(self._patterns)), np.intp)
        for place, patterns in enumerate(self._patterns):
            if len(patterns):
                evenly = (2 * np.arange(rounds) + 1) * len(patterns) // (2 * rounds)
                days[:, place] = rng.permutation(patterns[evenly])
        means = self._day_rates.drawn(self._days.table.weekdays[days], rng)
        surges = self._surges[days]
        means = np.where(surges != 0, self._means[days] + surges, means).clip(0)
        return days, means * np.array([len(patterns) > 0 for patterns in self._patterns])[:, None]


def _jobs_like(trace: Trace, rows: Indices, times: Floats, stretches: Floats) -> Trace:
    """Returns jobs that come at `times`, each like a row of the log but for a factor in size."""
    classes = inner(trace).classes
    allowed = None if trace.deadline is None else (trace.deadline - trace.arrival)[rows]
    jobs = Trace(
        times,
        trace.service[rows] * stretches,
        Classes(classes.names, classes.codes[rows], classes.stated),
        patience=None if trace.patience is None else trace.patience[rows],
        deadline=None if allowed is None else (times + allowed).clip(0),
        width=None if trace.width is None else trace.width[rows],
        estimate=None if trace.estimate is None else trace.estimate[rows] * stretches,
        columns={name: column[rows] for name, column in trace.columns.items()},
        model=trace.model,
    )
    return in_the_unit_of(trace, jobs)
