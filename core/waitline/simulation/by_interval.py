"""A simulation's figures over time."""

import math
from collections.abc import Iterator
from fractions import Fraction

import attrs
import numpy as np

from waitline.errors import InputError
from waitline.facade import inner
from waitline.messages import Message, warning
from waitline.model.stretch import Stretch
from waitline.model.timeline import axis_for
from waitline.results.intervals import Totals, interval_at, members
from waitline.results.occupancy import Areas, areas_of
from waitline.results.percentiles import name_of
from waitline.results.results import Interval, Prediction, Summary
from waitline.results.run import Run
from waitline.simulation.percentile_intervals import FEWEST_BEYOND
from waitline.simulation.tally import Tally
from waitline.simulation.windows import BLOCK
from waitline.time.grid import Grid
from waitline.trace.trace import work_of
from waitline.types import Floats, Indices

_MOST_INTERVALS = 5_000
_MOST_CELLS = 3 * 10**7  # intervals and pauses, while one block of jobs arrives


class OverTime:
    """The totals for each interval."""

    def __init__(self, stretch: Stretch, jobs: int) -> None:
        self.stretch = stretch
        self.from_empty = not stretch.model.period
        self.model = stretch.repeated
        end, zero = stretch.end, Fraction(0)
        self.grid = stretch.grid or Grid(end, None, axis_for(None), zero, zero, range(1))
        if len(self.grid) > _MOST_INTERVALS:
            raise InputError(
                f"a simulation has at most {_MOST_INTERVALS:,} intervals; take longer ones"
            )
        self._cycle = self.model.period if self.from_empty else end
        self._places = np.append(self.grid.places, len(self.grid))  # the last is for the pause
        self._sums: dict[str, Floats] = {}
        self._known = True
        self._in_a_cycle = self.model.rate * float(self._cycle or 0)
        self._require_few_cells(min(jobs, BLOCK) / self._in_a_cycle)

    def _require_few_cells(self, cycles: float) -> None:
        if cycles * len(self._places) <= _MOST_CELLS:
            return
        each = self._in_a_cycle / len(self.grid)
        least = BLOCK / _MOST_CELLS * len(self._places) / len(self.grid)
        options = {"every": self.stretch.grid is not None, "until": self.from_empty}
        longer = " and ".join(name for name, matters in options.items() if matters)
        raise InputError(
            f"an interval has {each:.2g} jobs on average, so most of the intervals would have no "
            f"job at all, and a simulation needs about {least:.2g} or more; give a longer {longer}"
        )

    def add(self, run: Run, rows: slice) -> list[Indices]:
        """Counts these rows, which are the next jobs, and returns those of each interval."""
        assert self._cycle
        arrival, cycle = run.trace.arrival, float(self._cycle)
        since, latest = float(arrival[max(rows.start - 1, 0)]), float(arrival[rows.stop - 1])
        self._require_few_cells(latest // cycle + 1 - since // cycle)
        rounds = np.arange(since // cycle, latest // cycle + 1)
        starts = (rounds[:, None] * cycle + self.grid.edges).ravel()
        edges = np.clip(np.maximum.accumulate(np.append(starts, math.inf)), since, latest)
        places = np.tile(self._places, len(rounds))
        areas = areas_of(inner(run), run.trace.width, edges - float(inner(run).ticks.clock.origin))
        self._known &= areas.busy is not None
        for name, part in {"time": np.diff(edges), **attrs.asdict(areas, recurse=False)}.items():
            self._add(name, places, part)
        interval_of_job = self.grid.places[self.grid.cells_of(arrival[rows] % cycle)]
        self._add("work", interval_of_job, work_of(run.trace)[rows])
        return members(interval_of_job, len(self.grid))

    def places_of(self, times: Floats) -> Indices:
        """Returns the interval that each time is in, or -1 for one in a pause."""
        cells = np.searchsorted(self.grid.edges, times % float(self._cycle or 0), "right") - 1
        places = self._places[cells]
        return np.where(places < len(self.grid), places, -1)

    def _add(self, name: str, places: Indices, values: Floats | None) -> None:
        if values is not None:
            sums = np.bincount(places, values, len(self.grid) + 1).astype(float)
            self._sums[name] = self._sums.get(name, 0.0) + sums[:-1]

    def intervals(self, tally: Tally, predicted: Prediction | None) -> Iterator[Interval]:
        sums, known = self._sums, predicted.intervals if predicted else None
        parts = (sums[name] if self._known else None for name in ("waiting", "busy", "overtime"))
        areas = Areas(sums["on_duty"], *parts)
        for place in np.flatnonzero(sums["time"]).tolist():
            time, work = float(sums["time"][place]), float(sums["work"][place])
            summary = None
            if tally.has(place):
                summary = tally.summary(place, known[place].overall if known else None)
                summary = attrs.evolve(summary, **tally.rates(place, time))
            totals = Totals(time, tally.total("jobs", place), work, summary)
            yield interval_at(self.grid, place, totals, areas, self.model.speeds)

    def without_pauses(self, summary: Summary, group: str | None, tally: Tally) -> Summary:
        """Returns the summary with the pauses left out of its means over time."""
        whole = group is None
        totals = {name: float(part.sum()) for name, part in self._sums.items()}
        known, duty = whole and self._known and totals["on_duty"] > 0, summary.on_duty is not None
        return attrs.evolve(
            summary,
            queue_length=totals["waiting"] / totals["time"] if known else None,
            utilisation=totals["busy"] / totals["on_duty"] if known else None,
            on_duty=totals["on_duty"] if duty else None,
            **tally.rates(group, totals["time"]),
        )

    def doubts(self, overall: Summary, tally: Tally) -> Iterator[Message]:
        if self.stretch.grid:
            yield from self._doubts_of_intervals(tally)
        pause = float((self._cycle or 0) - self.stretch.end)
        if self.from_empty and (overall.sojourn.max or 0) > pause:
            yield warning(
                "runs-overlap",
                "some runs from empty had not cleared when the next began, so waits are too high",
            )

    def _doubts_of_intervals(self, tally: Tally) -> Iterator[Message]:
        missed = np.count_nonzero(self._sums["time"] == 0)
        if missed:
            yield warning(
                "intervals-missed",
                f"{missed:,} interval(s) were never reached, and are left out; simulate more jobs",
            )
        counts = [tally.total("jobs", place) for place in range(len(self.grid))]
        for percent in tally.percents:
            share = min(percent, 100 - percent) / 100
            thin = sum(0 < count * share < FEWEST_BEYOND for count in counts)
            if thin:
                yield warning(
                    "thin-percentile",
                    f"in {thin:,} interval(s), under {FEWEST_BEYOND} jobs lie beyond "
                    f"{name_of(percent)}, so it may be far off there; simulate more jobs",
                )
