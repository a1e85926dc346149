"""Works out each job's arrival, wait and service from the times that its log has."""

import math
import re

import numpy as np

from waitline.errors import InputError
from waitline.logs.draft import INSTANTS, Draft
from waitline.logs.handling import in_sql
from waitline.logs.options import NO_COLUMN
from waitline.logs.sojourns.stamps import spread_coarse_stamps
from waitline.logs.values import Values
from waitline.messages import advice
from waitline.time.times import LONGEST
from waitline.types import Flags

_NO_WAIT = 0.01  # of the sojourns


class JobTimes:
    """Adds to a draft's times those that follow from the others."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.reading, self.sheet = draft, draft.reading, draft.sheet
        self.table = draft.sheet.table
        self.roles, self.times, self.count = draft.roles, draft.times, draft.count
        self.used = {role: draft.name(role) for role in self.roles}
        """The words for where each role's times come from."""
        self.needs_recovery = self.is_rough = False
        if self.reading.has_sojourn:
            self._read_sojourns()
        else:
            self._find_arrivals()
            self._find_service()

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
        self.check("service")
        stamped = self.draft.first
        if "end" in times and not {"arrival", "gap"} & {*times}:
            self.check("end")
            times["arrival"], stamped = times["end"].plus(times["service"], -1), "end"
            used["arrival"] = f"{used['end']} less {used['service']}"
            self.check("arrival")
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
        self.check("wait")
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
            self.check("gap")
        elif "arrival" in times:
            self._arrive_at_start()
            self.check("arrival")
            if (
                "start" in times
                and "wait" not in times
                and _alike(times["start"], times["arrival"])
            ):
                times["wait"] = times["start"].plus(times["arrival"], -1).lengths()
                used["wait"] = f"{used['start']} less the arrival"
        elif "start" in times:
            self.check("start")
            times["arrival"], used["arrival"] = times["start"], used["start"]
            if "wait" in times:
                self.check("wait")
                times["arrival"] = times["start"].plus(times["wait"], -1)
                used["arrival"] += f" less {used['wait']}"
        elif "service" in times and "end" in times and self._ends_date_the_jobs():
            self._require_one_burst(used["end"])
            for role in ("end", "service"):
                self.check(role)
            times["arrival"] = times["end"].plus(times["service"].lengths(), -1)
            used["arrival"] = f"{used['end']} less {used['service']}"
            if "wait" in times:
                self.check("wait")
                times["arrival"] = times["arrival"].plus(times["wait"], -1)
                used["arrival"] += f" and {used['wait']}"
        else:
            times["arrival"] = Values(np.zeros(self.count))
            said = "there is no arrival column, so every job arrives at time 0"
            if not (self.reading.count or "repeat" in self.roles):
                self.sheet.note("no-arrivals", f"{said}; {advice('arrival')} names one")
        if "wait" in times:
            times["wait"] = times["wait"].filled(~(times["wait"].floats >= 0), math.nan)
            if np.isnan(times["wait"].floats).all():
                del used["wait"]
                self.draft.decline("wait")

    def _require_one_burst(self, end: str) -> None:
        if self.draft.bursts:
            raise InputError(
                f"with bursts, {end} does not show when a job came; name that column with "
                f"{advice('arrival')}, or add {advice('end', NO_COLUMN)} for all to come at 0"
            )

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
        rows = np.isnan(arrival.floats) & (times["wait"].floats == 0)
        rows &= ~np.isnan(times["start"].floats)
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
                self.check(role, optional=True)
            times["service"] = times["end"].plus(times["start"], -1).lengths()
            used["service"] = f"{used['end']} less {used['start']}"
        times.setdefault("service", Values(np.full(self.count, math.nan)))
        for role in {"service", "patience"} & {*times}:
            if times[role].kind == "stamp" and role in self.roles:
                raise InputError(f"{used[role]} holds dates, but the {role} is a length of time")
            times[role] = times[role].lengths()

    def check(self, role: str, optional: bool = False) -> None:
        """Refuses the rows where a role has no usable time. An `optional` one may be blank."""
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
                cure += f", or draw one with {advice('fill_service')}{self._cure_for_leavers()}"
            others = self._other_clocks(np.isnan(times)) if role == "arrival" else []
            if others:
                cure += f", or name another column, as in {advice('arrival', others[-1])}"
            refuse(np.isnan(times), lambda _: f"{name} is missing or NaN; {cure}")
            refuse(np.isinf(times), lambda _: f"{name} is infinite; give it a finite number")
        if not (values.kind == "stamp" and role in INSTANTS):  # a date may be before 1970
            refuse(times < 0, lambda row: f"{name} is negative ({times[row]:g}); make it 0 or more")
        too_long = (times > LONGEST) & np.isfinite(times)
        refuse(too_long, lambda _: f"{name} is above {LONGEST:g}; use a larger unit of time")

    def _cure_for_leavers(self) -> str:
        """Returns the words that offer to read jobs with no service as having hung up."""
        column = self.roles.get("service") or self.roles.get("start", "")
        if self.reading.hung_up or self.reading.count or "wait" not in self.times:
            return ""
        if column not in self.draft.survey:
            return f", or say which jobs gave up waiting with {advice('hung_up')}"
        test = f"{in_sql(column)} is null"
        return f", or add {advice('hung_up', test)} if such jobs gave up waiting"

    def _other_clocks(self, rows: Flags) -> list[str]:
        """Returns the unused columns of instants that have one in the first of `rows`."""
        if not rows.any():
            return []
        cells, free = self.sheet.cells.frame[int(rows.argmax())], self.draft.unused
        clocks = (c for c in self.draft.survey if c.kind == "stamp" or c.is_time_of_day)
        return [
            c.name for c in clocks if c.name in free and re.search("[1-9]", str(cells[c.name][0]))
        ]


def _alike(a: Values, b: Values) -> bool:
    return (a.kind == "stamp") == (b.kind == "stamp")
