"""A log's days: which are alike, which are unusual, and what they cannot tell of days to come."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from waitline.facade import inner
from waitline.inference.day_table import DayTable, ratio, sums_by
from waitline.inference.like_days import BUSY, WEEKEND, Kinds, kinds_of
from waitline.inference.unusual_days import FEWEST_DAYS, Unusual, unusual_in
from waitline.messages import Message, advice, warning
from waitline.time.grid import Grid
from waitline.trace.trace import Trace
from waitline.types import Flags, Indices

_FEWEST_TO_HOLD_OUT = 4  # like days, so that each half shows how days differ
_SURE = 4.0  # standard errors
_FAIR_PART = 0.25
_DRIFT = 0.05
_MOST_NAMED = 6
_MISSED = 2 * BUSY  # jobs that were due on a day, from which having none is no chance


@attrs.frozen(eq=False)
class LoggedDays:
    trace: Trace
    table: DayTable
    kinds: Kinds
    unusual: Unusual

    @staticmethod
    def of(trace: Trace, grid: Grid) -> "LoggedDays | None":
        """Returns the days of a log, or None if it has neither days nor a period."""
        table = DayTable.of(inner(trace).times["arrival"], grid)
        if not table:
            return None
        kinds = kinds_of(table)
        return LoggedDays(trace, table, kinds, unusual_in(table, kinds))

    @property
    def of_jobs(self) -> Indices:
        """Each job's day."""
        return self.table.cells // self.table.slots

    @property
    def groups(self) -> Indices:
        """Each day's kind."""
        return self.kinds.of_weekday[self.table.weekdays]

    def are_a_history(self, grid: Grid) -> bool:
        """Returns whether they cover the period more than once, and so are no mere forecast."""
        days = len(self.table.jobs)
        repeated = len(grid) == self.table.slots or days > len(np.unique(self.table.weekdays))
        return repeated and days >= _FEWEST_TO_HOLD_OUT

    def halves(self) -> list[Flags]:
        """Returns the earlier days of each kind, and the later. A kind's only day is in neither."""
        usual = self._usual_days
        if np.bincount(self.groups, usual).max() < _FEWEST_TO_HOLD_OUT:
            return []
        earlier, later = np.zeros((2, len(usual)), bool)
        for kind in np.unique(self.groups).tolist():
            members = self.groups == kind
            days = np.flatnonzero(members & usual)
            if len(days) > 1:
                before = np.arange(len(usual)) < days[len(days) // 2]
                earlier |= members & before
                later |= members & ~before
        return [earlier, later]

    def messages(self, grid: Grid) -> Iterator[Message]:
        """Yields what the user must know of a plan for the intervals of `grid`."""
        table, noun = self.table, self.table.noun
        if np.bincount(self.groups, self._usual_days).max() < FEWEST_DAYS:
            yield warning(
                "too-few-days",
                f"the log has fewer than {FEWEST_DAYS} like {noun}s, which cannot show how {noun}s "
                f"differ or which is unusual, so the plan may miss its targets; give a longer log",
            )
        if self.unusual.habitual:
            yield warning(
                "surges",
                f"{self.unusual.habitual} of the {len(table.jobs)} {noun}s have a surge "
                "far beyond the spread of the rest. That is too often to be unusual, so they are "
                f"kept in, and the plan only roughly allows for them; {advice('where')} can leave "
                "some out",
            )
        yield from self._on_empty_days()
        yield from self._on_weekdays() if len(grid) > table.slots else self._on_kinds()
        yield from self._on_drift()

    @property
    def _usual_days(self) -> Flags:
        """Whether the log shows a fair part of each day, and shows that as usual."""
        shown = (self.table.shown * ~self.unusual.cells).sum(1)
        return np.asarray((shown > 0) & (shown >= _FAIR_PART * shown.max()))

    def _on_empty_days(self) -> Iterator[Message]:
        """Yields a note on the days with no job, such as holidays, which have no row."""
        table, kept = self.table, ~self.unusual.cells
        usual = table.numbers[self._usual_days]
        if not len(usual):
            return
        numbers = np.setdiff1d(np.arange(usual[0], usual[-1]), table.numbers)
        weekdays = (numbers - table.numbers[0] + table.weekdays[0]) % table.week
        jobs, shown = (sums_by(self.groups, part * kept) for part in (table.jobs, table.shown))
        due = ratio(jobs, shown).sum(1)[self.kinds.of_weekday[weekdays]]
        rows = np.flatnonzero(np.isin(weekdays, table.weekdays) & (due >= _MISSED))
        if not len(rows):
            return
        empty = attrs.evolve(table, numbers=numbers, weekdays=weekdays)
        names = [empty.label_of(row, 0, table.slots) for row in rows[:_MOST_NAMED].tolist()]
        more = f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
        yield Message(
            "unusual-days",
            "note",
            f"{', '.join(names)}{more} {'has' if len(rows) == 1 else 'have'} no jobs, where like "
            f"{table.noun}s have {due[rows].mean():,.0f}. The plan sets that aside, as a holiday "
            f"or a gap in the log, and staffs every such {table.noun} as if it were open",
        )

    def _on_kinds(self) -> Iterator[Message]:
        """Yields a note if one roster must serve days of several kinds."""
        table = self.table
        odd = [day for day in np.unique(table.weekdays).tolist() if self.kinds.of_weekday[day]]
        if not odd:
            return
        totals = (table.jobs * ~self.unusual.cells).sum(1)
        ordinary = totals[self.groups == 0].mean()
        shares = ", ".join(
            f"{table.name_of(day)} has {totals[table.weekdays == day].mean() / ordinary:.2g} times"
            for day in odd
        )
        yield Message(
            "periods-differ",
            "note",
            f"the days of the week differ: {shares} the jobs of the others. This one roster meets "
            "the targets over all days together, so it is too large for the light ones and may be "
            f"too small for the busy ones; {advice('period', '1w')} gives a roster for each "
            f"weekday, and {advice('where')} plans for some days only",
        )

    def _on_weekdays(self) -> Iterator[Message]:
        """Yields what rests on few days, where each day of the period has its own roster."""
        table = self.table
        repeats = np.bincount(table.weekdays, self._usual_days, table.week)
        absent, span = (
            np.setdiff1d(np.arange(table.week), table.weekdays),
            np.ptp(table.numbers) + 1,
        )
        may_be_holiday = span < 2 * table.week and not np.isin(absent % 7, WEEKEND).all()
        if span < table.week or (may_be_holiday and table.has_calendar):
            text = f"the log has no job on {self._names(absent)}, so the plan has no server then"
            yield Message("days-missing", "note", text)
        alone = np.bincount(self.groups, minlength=table.week)[self.kinds.of_weekday] == 1
        alone = np.flatnonzero(alone & (repeats > 0))
        parts = []
        if repeats.max() < 2 and (repeats > 0).sum() > len(alone):
            parts.append(
                "the log has each day of the period once, and cannot tell a day that is always "
                "busier from one that was so by chance. So like days share one forecast"
            )
        if len(alone):
            parts.append(
                f"the log has no other day like {self._names(alone)}, so that is taken to be how "
                "such a day goes, though it may have been a holiday"
            )
        for text in parts:
            yield Message("one-of-each-day", "note", text)

    def _names(self, weekdays: Indices) -> str:
        names = [self.table.name_of(day) for day in weekdays[:_MOST_NAMED].tolist()]
        if len(weekdays) > _MOST_NAMED:
            names.append(f"{len(weekdays) - _MOST_NAMED} more")
        return " or ".join(names)

    def _on_drift(self) -> Iterator[Message]:
        """Yields a warning if the jobs grow or shrink, since the plan is for the log's mean."""
        table, kept = self.table, ~self.unusual.cells
        jobs, shown, weekdays = table.jobs * kept, table.shown * kept, table.weekdays
        due = ratio(sums_by(weekdays, jobs), sums_by(weekdays, shown))[weekdays] * shown
        weights, numbers = due.sum(1), table.numbers.astype(float)
        middles = ratio(sums_by(weekdays, numbers * weights), sums_by(weekdays, weights))
        times, levels = numbers - middles[weekdays], ratio(jobs.sum(1), weights, 1) - 1
        freedom = np.count_nonzero(weights) - len(np.unique(weekdays)) - 1
        scatter = float(weights @ times**2)
        if freedom < _FEWEST_TO_HOLD_OUT or not scatter:
            return
        slope = float(weights @ (times * levels)) / scatter
        error = math.sqrt(max(weights @ (levels - slope * times) ** 2 / freedom, 1) / scatter)
        change = slope * float(np.ptp(numbers)) / 2
        if abs(slope) > _SURE * error and abs(change) > _DRIFT:
            yield warning(
                "days-drift",
                f"the jobs {'grow' if slope > 0 else 'shrink'} over the log: by its end a "
                f"{table.noun} has {abs(change):.0%} {'more' if slope > 0 else 'fewer'} than the "
                f"mean one, which the plan is for; keep the latest with {advice('where')}",
            )
