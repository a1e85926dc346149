"""Turns a table into a trace. Importing this imports polars."""

import math
import re
import unicodedata
from collections.abc import Iterator
from fractions import Fraction

import attrs
import numpy as np
import polars as pl

from waitline.errors import InputError, RowError
from waitline.facade import inner
from waitline.logs import checks
from waitline.logs.batches import batch_sizes, in_batches
from waitline.logs.burst_tables import with_bursts
from waitline.logs.bursts import gather_bursts
from waitline.logs.columns import on_all_cores
from waitline.logs.counted import counts_of, jobs_of, warn_of_memory
from waitline.logs.draft import Draft
from waitline.logs.events import as_jobs
from waitline.logs.fills import fill
from waitline.logs.job_times import JobTimes
from waitline.logs.options import Reading
from waitline.logs.repeats import repeated, task_periods
from waitline.logs.roles import propose
from waitline.logs.sheet import Sheet
from waitline.logs.sojourns.stamps import recovered
from waitline.logs.structs import with_fields
from waitline.logs.table import Table
from waitline.logs.timing import put_on_one_clock
from waitline.logs.values import Values
from waitline.messages import Message, advice, once
from waitline.model.model import Model
from waitline.time.axis import TimeAxis
from waitline.time.times import read_times
from waitline.time.units import UNITS, WithUnit
from waitline.trace.classes import Classes, read_classes
from waitline.trace.drawn import Drawn
from waitline.trace.logged import Logged
from waitline.trace.trace import Trace, with_log
from waitline.trace.trace_data import LogFacts
from waitline.types import Column, Floats

_TRACE_ROLES = ("arrival", "service", "class", "id", "patience", "deadline")


def trace_of(
    table: Table, reading: Reading, model: Model | None, drafts: list[Draft], most_drawn: float
) -> Trace:
    """Returns the jobs in a table. The draft goes in `drafts` at once, to show how far it came.

    Counts that add up to more than `most_drawn` give just one job for each row.
    """
    table, reading = as_jobs(*with_bursts(with_fields(table, reading), reading))
    draft = _proposed(table, reading, drafts, whole=False)
    if reading.where and "gap" in draft.roles:  # the rows that are left out take up time too
        draft = _proposed(table, reading, drafts, whole=True)
    put_on_one_clock(draft)
    gather_bursts(draft)
    checks.of_roles(draft)
    batch_sizes(draft)
    task_periods(draft)
    log = _Log(draft)
    trace = log.with_facts(log.counted(model, most_drawn) if reading.count else log.trace(model))
    if {"batch", "repeat"} & {*draft.roles}:
        trace, rows = repeated(trace, draft, np.arange(draft.count)[log.rows])
        return in_batches(trace, draft, rows)
    return recovered(trace, draft, log.found.is_rough) if log.found.needs_recovery else trace


def _proposed(table: Table, reading: Reading, drafts: list[Draft], whole: bool) -> Draft:
    draft = Draft(Sheet(table, reading), reading)
    drafts.append(draft)
    checks.of_rows(draft)
    if reading.where:
        draft.sheet.filter(reading.where, whole)
    propose(draft)
    return draft


class _Log:
    """A draft whose times are on one clock, from which the jobs are worked out."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.reading, self.sheet = draft, draft.reading, draft.sheet
        self.table = draft.sheet.table
        self.roles, self.times, self.count = draft.roles, draft.times, draft.count
        self.found = JobTimes(draft)
        checks.of_jobs(draft)
        checks.of_unused_columns(draft)
        self.drawn: dict[str, Drawn] = {}
        if not self.reading.count:
            self.drawn = fill(self.times, self.sheet, self.reading, self.roles.get("class"))
            self.found.check("service")
        self._pool()

    def counted(self, model: Model | None, most_drawn: float) -> Trace:
        """Returns the jobs that are drawn if each row stands for those of an interval."""
        roles = self.roles
        rows, counts = counts_of(self.times, roles, self.sheet, self.reading, self._axis())
        if "class" in roles:
            classes = self._classes(rows)
            counts = attrs.evolve(counts, names=classes.names, codes=classes.codes)
        warn_of_memory(counts, rows, self.sheet)
        one_a_row = bool(counts.whole.sum() > most_drawn)
        return jobs_of(counts, self._axis(), self.reading, model, self.sheet, one_a_row)

    def trace(self, model: Model | None) -> Trace:
        sheet, times, roles = self.sheet, self.times, self.roles
        cells = sheet.cells
        for role in ("patience", "deadline"):
            if role in times:
                self.found.check(role, optional=True)
                times[role] = times[role].filled(np.isnan(times[role].floats), math.inf)
        if "estimate" in times:
            if times["estimate"].kind == "stamp":
                raise InputError(
                    f"{advice('estimate')} holds dates, but an estimate is a length of time"
                )
            times["estimate"] = times["estimate"].lengths()
            self.found.check("estimate")
        widths = self._widths()
        if "class" in roles:
            missing = cells.frame[roles["class"]].is_null().to_numpy()
            sheet.refuse(missing, lambda _: "class is missing; give every job one")
        rows = self.rows = checks.newest_first(self.draft, sheet.close())
        self.drawn = {role: attrs.evolve(d, rows=d.rows[rows]) for role, d in self.drawn.items()}
        if "gap" in times:  # a row that is skipped still takes up its gap
            times["arrival"] = times["gap"].filled(~(times["gap"].floats >= 0), 0).totals()
        kept = [name for name in cells.frame.columns if not name.startswith("= ")]
        kept = [name for name in kept if name.casefold() not in _TRACE_ROLES]
        taken = {roles.get(role) for role in ("arrival", "service", "patience", "deadline")}
        taken |= {roles[role] for role in self.draft.burst_roles}
        extra = {name: self._extra_column(name) for name in kept if name not in taken}
        whole = isinstance(rows, slice)
        given = {
            r: times[r].rows(rows).for_trace(r) for r in (*_TRACE_ROLES, "estimate") if r in times
        }
        if self.draft.bursts:
            self._drop_logged_waits()
            given["bursts"] = self.draft.bursts.taken(np.arange(self.count)[rows])
            del given["service"]
        try:
            arrival = read_times("arrival", given["arrival"], instants=True)
            given["arrival"] = attrs.evolve(arrival, axis=self._axis())
            return Trace(
                job_class=self._classes(rows) if "class" in roles else None,
                id=cells.text(roles["id"])[rows] if "id" in roles else None,
                columns={name: c if whole else c[rows] for name, c in extra.items()},
                width=None if widths is None else widths[rows],
                model=model,
                logged_wait=times["wait"].floats[rows] if "wait" in times else None,
                **given,
            )
        except RowError as error:
            sheet.blame(error)

    def _drop_logged_waits(self) -> None:
        """Leaves them out, since all that is learnt from them takes each job for one visit."""
        assert self.draft.bursts
        if "wait" in self.times and self.draft.bursts.counts.max() > 1:
            self.found.used.pop("wait", None)
            self.draft.decline("wait")
            said = "with bursts, the log's own waits and starts are not compared with a replay"
            self.sheet.note("roles", said)

    def _widths(self) -> Floats | None:
        if "width" not in self.roles:
            return None
        column = self.sheet.cells.frame[self.roles["width"]]
        values = self.sheet.cells.values(column.name)
        widths = values.floats if values.kind == "number" else np.full(self.count, math.nan)
        cure = "give a whole number of servers, 1 or more"
        self.sheet.refuse(
            ~((widths >= 1) & (widths == np.floor(widths))),
            lambda row: f"width is {'missing' if column[row] is None else column[row]}; {cure}",
        )
        return widths

    def _axis(self) -> TimeAxis:
        kind = self.times["arrival"].kind
        return attrs.evolve(
            self.draft.clock,
            kind=kind if kind in ("number", "stamp") else "clock",
            unit=self.sheet.unit,
            date_order=self.reading.date_order,
            second=self.sheet.second or (Fraction(1) if self.table.in_seconds else None),
            cut_by_time=self.sheet.has_holes and self._filters_times(),
        )

    def with_facts(self, trace: Trace) -> Trace:
        """Returns the trace with what its log tells, and how that was read."""
        facts = attrs.evolve(
            inner(trace).log,
            messages=once([*self._roles_note(), *self.sheet.messages]),
            servers=self.table.servers,
            service_column=self._service_column(),
            drawn=self.drawn,
            served_drawn=self._share_drawn(trace),
            all_started="start" in self.roles and self._all_started(),
            bare_unit=self.draft.bare_unit,
            stated=(*self.reading.times(), *self._converted()),
        )
        return with_log(trace, facts)

    def _share_drawn(self, trace: Trace) -> float:
        if "service" not in self.drawn:
            return 0.0
        served = Logged.stayed(with_log(trace, LogFacts(drawn=self.drawn)))
        return float(self.drawn["service"].rows[served].mean()) if served.any() else 0.0

    def _all_started(self) -> bool:
        starts = self.draft.sample("start")
        return bool(np.isfinite(starts).sum() >= np.isfinite(self.draft.sample("arrival")).sum())

    def _service_column(self) -> str | None:
        name = None if self.draft.bursts else self.roles.get("service")
        if not name or name.startswith("= ") or self.reading.has_sojourn or self.reading.pool:
            return None
        return name

    def _converted(self) -> Iterator[tuple[str, object]]:
        """Yields the service, if it was written in another unit than its present seconds."""
        draft = self.draft
        if not (draft.in_seconds and "service" in self.roles):
            return
        first = self.sheet.cells.frame[self.roles["service"]].drop_nulls().head(1).to_list()
        suffix = re.search(r"\d ?([a-zµμ]+)$", str(*first).strip().lower())
        if (draft.units.get("service") or (suffix and UNITS.get(suffix[1])) or 1) != 1:
            yield f"the log's {draft.name('service')}", WithUnit(1)

    def _filters_times(self) -> bool:
        clocks = [self.roles[role] for role in ("arrival", "date", "start") if role in self.roles]
        where = (self.reading.where or "").casefold()
        return any(re.search(rf"(?<!\w){re.escape(c.casefold())}(?!\w)", where) for c in clocks)

    def _roles_note(self) -> list[Message]:
        shown = [
            role
            for role in (*_TRACE_ROLES, "width", "estimate", "gap", "wait", "count")
            if role in self.found.used
        ]
        used, parts = dict(self.found.used), self.draft.burst_roles
        if parts:
            used["service"] = f"the bursts in {', '.join(map(self.draft.name, parts[::2]))}"
        if parts[1:]:
            used["service"] += f" with {', '.join(map(self.draft.name, parts[1::2]))} between"
        if all(used[role].casefold() == repr(role) for role in shown):
            return []
        words = {"wait": "logged wait", "gap": "the gap between arrivals"}
        if self.found.needs_recovery:
            words["service"] = "sojourn"
        said = ", ".join(f"{words.get(role, role)} is {used[role]}" for role in shown)
        return [Message("roles", "note", said)]

    def _pool(self) -> None:
        pool, name = self.reading.pool, self.roles.get("processors")
        if not pool:
            return
        if not name:
            raise InputError(f"{advice('pool')} needs a column named processors, cpus or cores")
        width = self.sheet.cells.values(name).floats
        self.sheet.refuse(~(width >= 0), lambda _: f"{name} is missing; give it a number")
        work = Values(self.times["service"].floats * width)
        self.times["service"] = work.times(Fraction(1, pool))
        self.sheet.note("pooled", f"service is processor-seconds on one server of {pool:,}")

    def _classes(self, rows: Column) -> Classes:
        column = self.sheet.cells.frame[self.roles["class"]][rows]
        distinct = on_all_cores(column.to_frame(), pl.first().unique()).to_series().sort()
        if column.dtype == pl.String:
            coded = pl.first().cast(pl.Enum(distinct)).to_physical()
            places = on_all_cores(column.to_frame(), coded).to_series().to_numpy()
            labels = distinct.str.replace(r"^(\d+)[.,]0+$", "$1").to_numpy()
        else:
            places, labels = distinct.search_sorted(column).to_numpy(), distinct.to_numpy()
        found = read_classes(labels)
        folded = {unicodedata.normalize("NFKC", name).casefold(): name for name in found.names}
        for name in sorted(set(found.names) - set(folded.values()))[:1]:
            self.sheet.note(
                "similar-classes", f"class {name!r} is kept apart from one that is spelt like it"
            )
        return Classes(found.names, found.codes.take(places), False)

    def _extra_column(self, name: str) -> pl.Series:
        """Returns the column as numbers if it is all numbers, and otherwise as it is."""
        column = self.sheet.cells.frame[name]
        try:
            head = column.head(50).drop_nulls().to_list() if column.dtype == pl.String else ()
            plain = all(re.match(r"[-+.\d][^:]*$", text) for text in head)
            numbers = self.sheet.cells.numbers(name) if plain else None
        except InputError:  # it is ambiguous, but nothing may need it
            numbers = None
        return column if numbers is None or numbers.has_nulls() else numbers
