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
from waitline.logs.columns import on_all_cores
from waitline.logs.counted import counts_of, doubt_of_counts, jobs_of, warn_of_memory
from waitline.logs.draft import INSTANTS, Draft
from waitline.logs.fills import fill
from waitline.logs.options import NO_COLUMN, Reading
from waitline.logs.roles import propose
from waitline.logs.sheet import Sheet
from waitline.logs.sojourns.stamps import recovered, spread_coarse_stamps
from waitline.logs.table import Table
from waitline.logs.timing import put_on_one_clock
from waitline.logs.values import Values
from waitline.messages import Message, advice, either, once, warn
from waitline.model.model import Model
from waitline.time.axis import TimeAxis
from waitline.time.times import LONGEST, read_times
from waitline.time.units import UNITS, WithUnit
from waitline.trace.classes import Classes, read_classes
from waitline.trace.drawn import Drawn
from waitline.trace.trace import Trace, with_log
from waitline.types import Column, Flags, Floats

_TRACE_ROLES = ("arrival", "service", "class", "id", "patience", "deadline")
_NO_WAIT = 0.01  # of the sojourns


def trace_of(
    table: Table, reading: Reading, model: Model | None, drafts: list[Draft], most_drawn: float
) -> Trace:
    """Returns the jobs in a table. The draft goes in `drafts` at once, to show how far it came.

    Counts that add up to more than `most_drawn` give just one job for each row.
    """
    draft = _proposed(table, reading, drafts, whole=False)
    if reading.where and "gap" in draft.roles:  # the rows that are left out take up time too
        draft = _proposed(table, reading, drafts, whole=True)
    put_on_one_clock(draft)
    checks.of_roles(draft)
    log = _Log(draft)
    trace = log.with_facts(log.counted(model, most_drawn) if reading.count else log.trace(model))
    return recovered(trace, draft, log.is_rough) if log.needs_recovery else trace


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
        self.used = {role: draft.name(role) for role in self.roles}
        self.needs_recovery = self.is_rough = False
        if self.reading.has_sojourn:
            self._read_sojourns()
        else:
            self._find_arrivals()
            self._find_service()
        checks.of_jobs(draft)
        self.drawn: dict[str, Drawn] = {}
        if not self.reading.count:
            self.drawn = fill(self.times, self.sheet, self.reading, self.roles.get("class"))
            self._check("service")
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
                self._check(role, optional=True)
                times[role] = times[role].filled(np.isnan(times[role].floats), math.inf)
        if "estimate" in times:
            if times["estimate"].kind == "stamp":
                raise InputError(
                    f"{advice('estimate')} holds dates, but an estimate is a length of time"
                )
            times["estimate"] = times["estimate"].lengths()
            self._check("estimate")
        widths = self._widths()
        if "class" in roles:
            missing = cells.frame[roles["class"]].is_null().to_numpy()
            sheet.refuse(missing, lambda _: "class is missing; give every job one")
        rows = checks.newest_first(self.draft, sheet.close())
        self.drawn = {role: attrs.evolve(d, rows=d.rows[rows]) for role, d in self.drawn.items()}
        if "gap" in times:  # a row that is skipped still takes up its gap
            times["arrival"] = times["gap"].filled(~(times["gap"].floats >= 0), 0).totals()
        kept = [name for name in cells.frame.columns if not name.startswith("= ")]
        kept = [name for name in kept if name.casefold() not in _TRACE_ROLES]
        taken = {roles.get(role) for role in ("arrival", "service", "patience", "deadline")}
        extra = {name: self._extra_column(name) for name in kept if name not in taken}
        whole = isinstance(rows, slice)
        given = {
            r: times[r].rows(rows).for_trace(r) for r in (*_TRACE_ROLES, "estimate") if r in times
        }
        try:
            arrival = read_times("arrival", given["arrival"], instants=True)
            doubt = doubt_of_counts(arrival, cells, roles)
            if doubt:
                warn("looks-like-counts", doubt)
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
            bare_unit=self.draft.bare_unit,
            stated=(*self.reading.times(), *self._converted()),
        )
        return with_log(trace, facts)

    def _service_column(self) -> str | None:
        name = self.roles.get("service")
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
            if role in self.used
        ]
        if all(self.used[role].casefold() == repr(role) for role in shown):
            return []
        words = {"wait": "logged wait", "gap": "the gap between arrivals"}
        if self.needs_recovery:
            words["service"] = "sojourn"
        said = ", ".join(f"{words.get(role, role)} is {self.used[role]}" for role in shown)
        return [Message("roles", "note", said)]

    def _read_sojourns(self) -> None:
        """Finds the arrivals, and the service too if the log tells each job's wait."""
        times, used = self.times, self.used
        if times["service"].kind == "stamp":
            raise InputError(f"{used['service']} holds dates, but a sojourn is a length of time")
        times["service"] = times["service"].lengths()
        if not {"arrival", "gap", "start", "end"} & {*times}:
            raise InputError(
                f"{advice('sojourn')} needs to know when each job came or left; give "
                f"{advice('arrival')} or {advice('end')}"
            )
        self._check("service")
        stamped = self.draft.first
        if "end" in times and not {"arrival", "gap"} & {*times}:
            self._check("end")
            times["arrival"], stamped = times["end"].plus(times["service"], -1), "end"
            used["arrival"] = f"{used['end']} less {used['service']}"
            self._check("arrival")
            if "start" in times and "wait" not in times:
                times["wait"] = times["start"].plus(times["arrival"], -1).lengths()
                used["wait"] = f"{used['start']} less the arrival"
        else:
            self._find_arrivals()
        if "wait" in times and ("wait" in self.roles or self._starts_show_waits()):
            self._take_off_waits()
        else:
            self._prepare_recovery(stamped)

    def _starts_show_waits(self) -> bool:
        """Returns whether the starts are more than the arrivals again, but for rounding."""
        waits, whole = (self.times[role].floats[self.sheet.good] for role in ("wait", "service"))
        return bool(np.nansum(waits) > _NO_WAIT * whole.sum())

    def _take_off_waits(self) -> None:
        times, used = self.times, self.used
        for name in ("logged_servers", "logged_rule"):
            if getattr(self.reading, name):
                said = f"{advice(name)} has no effect, since the log tells each job's wait"
                self.sheet.note("option-ignored", said)
        self._check("wait")
        times["service"] = times["service"].plus(times["wait"], -1)
        self.sheet.refuse(
            times["service"].floats < 0,
            lambda _: "its wait is longer than its sojourn; check the columns and their units",
        )
        used["service"] += " less the logged wait"

    def _prepare_recovery(self, stamped: str | None) -> None:
        for name in ("width", "hung_up", "fill_service"):
            if getattr(self.reading, name) not in (None, NO_COLUMN):
                raise InputError(
                    f"beside {advice(name)}, {advice('sojourn')} needs each job's wait; give "
                    f"{advice('logged_wait')} or {advice('start')}"
                )
        self.times.pop("wait", None)
        self.used.pop("wait", None)
        self.needs_recovery = True
        if stamped and "gap" not in self.times:
            self.is_rough = spread_coarse_stamps(self.draft, stamped)

    def _find_arrivals(self) -> None:
        times, used = self.times, self.used
        if "gap" in times:
            first = times["gap"]
            unread = first.unread is not None and first.unread[0]
            if math.isnan(first.floats[0]) and not unread:
                times["gap"] = first.filled([0], 0)
            self._check("gap")
        elif "arrival" in times:
            self._arrive_at_start()
            self._check("arrival")
            if (
                "start" in times
                and "wait" not in times
                and _alike(times["start"], times["arrival"])
            ):
                times["wait"] = times["start"].plus(times["arrival"], -1).lengths()
                used["wait"] = f"{used['start']} less the arrival"
        elif "start" in times:
            self._check("start")
            times["arrival"], used["arrival"] = times["start"], used["start"]
            if "wait" in times:
                self._check("wait")
                times["arrival"] = times["start"].plus(times["wait"], -1)
                used["arrival"] += f" less {used['wait']}"
        elif "service" in times and "end" in times and self._ends_date_the_jobs():
            for role in ("end", "service"):
                self._check(role)
            times["arrival"] = times["end"].plus(times["service"].lengths(), -1)
            used["arrival"] = f"{used['end']} less {used['service']}"
            if "wait" in times:
                self._check("wait")
                times["arrival"] = times["arrival"].plus(times["wait"], -1)
                used["arrival"] += f" and {used['wait']}"
        else:
            times["arrival"] = Values(np.zeros(self.count))
            self.sheet.note(
                "no-arrivals",
                f"there is no arrival column, so every job arrives at time 0; {advice('arrival')} "
                "names one",
            )
        if "wait" in times:
            times["wait"] = times["wait"].filled(~(times["wait"].floats >= 0), math.nan)
            if np.isnan(times["wait"].floats).all():
                del used["wait"]
                self.draft.decline("wait")

    def _ends_date_the_jobs(self) -> bool:
        """A plain number named as an end may be a textbook's answer, unless the format says so."""
        return self.times["end"].kind != "number" or "end" in (self.table.roles or {})

    def _arrive_at_start(self) -> None:
        """Has a job with no arrival and no wait come at its start.

        A call centre logs no time of queueing for a call that is answered at once.
        """
        times, arrival = self.times, self.times["arrival"]
        if not ({"start", "wait"} <= {*times} and _alike(times["start"], arrival)):
            return
        rows = (
            np.isnan(arrival.floats)
            & (times["wait"].floats == 0)
            & ~np.isnan(times["start"].floats)
        )
        if arrival.unread is not None:
            rows &= ~arrival.unread
        if rows.any():
            start = times["start"].plus(Values(np.zeros(1), arrival.origin), -1).lengths()
            times["arrival"] = arrival.filled(rows, start.data[rows])
            self.sheet.note(
                "blank-times", f"{rows.sum():,} job(s) with no arrival or wait came at their start"
            )

    def _find_service(self) -> None:
        times, used = self.times, self.used
        if "service" not in times and {"start", "end"} <= {*times}:
            for role in ("start", "end"):
                self._check(role, optional=True)
            times["service"] = times["end"].plus(times["start"], -1).lengths()
            used["service"] = f"{used['end']} less {used['start']}"
        times.setdefault("service", Values(np.full(self.count, math.nan)))
        for role in {"service", "patience"} & {*times}:
            if times[role].kind == "stamp" and role in self.roles:
                raise InputError(f"{used[role]} holds dates, but the {role} is a length of time")
            times[role] = times[role].lengths()

    def _pool(self) -> None:
        pool, name = self.reading.pool, self.roles.get("processors")
        if not name:
            if pool:
                raise InputError(f"{advice('pool')} needs a column named processors, cpus or cores")
            return
        width = self.sheet.cells.values(name).floats
        if pool:
            self.sheet.refuse(~(width >= 0), lambda _: f"{name} is missing; give it a number")
            work = Values(self.times["service"].floats * width)
            self.times["service"] = work.times(Fraction(1, pool))
            self.sheet.note("pooled", f"service is processor-seconds on one server of {pool:,}")
        elif "width" not in self.roles and (width > 1).any():
            self._doubt_wide_jobs(name, width)

    def _doubt_wide_jobs(self, name: str, width: Floats) -> None:
        offered = self.table.roles or {}
        columns = {"width": offered.get("width", name), "estimate": offered.get("estimate")}
        options = [advice(role, column) for role, column in columns.items() if column]
        any_number = either(" N", "N")
        if self.table.servers:
            options.append(advice("servers", self.table.servers))
        else:
            options.append(advice("servers") + any_number)
        listed = either(" ", ", ").join(options)
        self.sheet.doubt(
            "wide-jobs",
            f"a job uses one server here, though {np.count_nonzero(width > 1):,} of these used "
            f"several processors, up to {np.nanmax(width):g}. To replay them as they ran, add "
            f"{listed}, and try {advice('discipline', 'backfill')}; {advice('pool')}{any_number} "
            "puts their processor-seconds on one server",
        )

    def _check(self, role: str, optional: bool = False) -> None:
        values, refuse = self.times[role], self.sheet.refuse
        times, name = values.floats, self.draft.label(role)
        if values.unread is not None and role in self.roles:
            column = self.sheet.cells.frame[self.roles[role]]
            if values.unread.all() and len(column) > 1 and role not in ("wait", "deadline"):
                raise InputError(
                    f"{column.name!r} holds no times, but such as {str(column[0])[:40]!r}; "
                    f"name another column with {advice(self.reading.option_for(role))}"
                )
            cure = "write a time like the others, such as 3, 0.25, 1/3, 250ms or 2024-03-05 9:30"
            refuse(values.unread, lambda row: f"{name} is {str(column[row])[:40]!r}; {cure}")
        if times.min() >= 0 and times.max() <= LONGEST:
            return
        if not optional:
            cure = "give it a number"
            if name == "service":
                cure += f", or draw one with {advice('fill_service')}"
            others = self._other_clocks(np.isnan(times)) if role == "arrival" else []
            if others:
                cure += f", or name another column, as in {advice('arrival', others[-1])}"
            refuse(np.isnan(times), lambda _: f"{name} is missing or NaN; {cure}")
            refuse(np.isinf(times), lambda _: f"{name} is infinite; give it a finite number")
        if not (values.kind == "stamp" and role in INSTANTS):  # a date may be before 1970
            refuse(times < 0, lambda row: f"{name} is negative ({times[row]:g}); make it 0 or more")
        too_long = (times > LONGEST) & np.isfinite(times)
        refuse(too_long, lambda _: f"{name} is above {LONGEST:g}; use a larger unit of time")

    def _other_clocks(self, rows: Flags) -> list[str]:
        """Returns the columns with no role that have a time in the first of `rows`."""
        cells = self.sheet.cells.frame.row(int(rows.argmax()), named=True) if rows.any() else {}
        free = (name for name in cells if name not in self.roles.values())
        return [name for name in free if re.search(r"[1-9]\d?:\d\d:\d\d", str(cells[name]))]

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


def _alike(a: Values, b: Values) -> bool:
    return (a.kind == "stamp") == (b.kind == "stamp")
