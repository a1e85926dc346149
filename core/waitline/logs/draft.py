"""A reading of a log while it is proposed, checked and mended. Importing this imports polars."""

import functools
from fractions import Fraction

import attrs
import numpy as np

from waitline.logs.burst_lists import Lengths
from waitline.logs.burst_names import is_a_later_part, role_at
from waitline.logs.columns import Cells
from waitline.logs.options import Reading
from waitline.logs.sheet import Sheet
from waitline.logs.survey import Profile, Survey
from waitline.logs.values import Values
from waitline.time.axis import TimeAxis
from waitline.trace.bursts import Bursts
from waitline.types import Floats

INSTANTS = ("arrival", "start", "end", "deadline")
LENGTHS = ("gap", "service", "patience", "wait", "estimate", "repeat")

_SAMPLED = 5000  # rows


@attrs.define(eq=False)
class Draft:
    """What is taken to be so of a log, which each step of the reading adds to or corrects."""

    sheet: Sheet
    reading: Reading
    roles: dict[str, str] = attrs.Factory(dict)
    """The column that plays each role."""
    declined: set[str] = attrs.Factory(set)
    """The roles that a name proposed, and that no column has after all."""
    times: dict[str, Values] = attrs.Factory(dict)
    units: dict[str, Fraction | None] = attrs.Factory(dict)
    """The unit, in seconds, of each role that is written in plain numbers."""
    forms: dict[str, str] = attrs.Factory(dict)
    """The form, such as hhmm, of each role whose numbers are times of day."""
    pairs: dict[str, str] = attrs.Factory(dict)
    """What 1:30 would mean in each role."""
    in_seconds: bool = False
    """Whether the times have been put into seconds."""
    bare_unit: Fraction | None = None
    """The seconds in the log's own unit, if it has left that only for the sake of a fill."""
    clock: TimeAxis = attrs.Factory(TimeAxis)
    """The log's offsets from UTC."""
    helping: dict[str, list[str]] = attrs.Factory(dict)
    """For each column that has no role of its own, the roles and tests that it is a part of."""
    listed: Lengths | None = None
    """The lengths as they are written, if one column lists each job's bursts."""
    bursts: Bursts | None = None
    """Each row's bursts. Until they are gathered, the service is the first of them."""

    @functools.cached_property
    def survey(self) -> Survey:
        """What the columns hold, in the rows that were left when it was first wanted."""
        return Survey(self.cells)

    @property
    def burst_roles(self) -> list[str]:
        """Returns the roles of a job's service, time away, service and so on, if it has bursts."""
        return ["service", *filter(is_a_later_part, self.roles)] if self.reading.has_bursts else []

    @property
    def length_roles(self) -> list[str]:
        """Returns the roles that a length of time may play."""
        return [*LENGTHS, *self.burst_roles[1:]]

    @property
    def free(self) -> list[str]:
        """Returns the columns that have no role."""
        taken = set(self.roles.values())
        return [name for name in self.cells.frame.columns if name not in taken]

    @property
    def unused(self) -> list[str]:
        """Returns the columns on which no job depends."""
        return [name for name in self.free if name not in self.helping and name in self.survey]

    def unused_profiles(self) -> list[Profile]:
        """Returns the profiles of the unused columns, as far as the survey goes."""
        unused = set(self.unused)
        return [column for column in self.survey if column.name in unused]

    def use(self, name: str, purpose: str) -> None:
        """Records that a column helps to work out a role or a test."""
        self.helping.setdefault(name, []).append(purpose)

    @property
    def cells(self) -> Cells:
        return self.sheet.cells

    @property
    def count(self) -> int:
        return self.cells.frame.height

    @property
    def first(self) -> str | None:
        """Returns the role that dates a job."""
        return next((role for role in ("arrival", "start", "end") if role in self.roles), None)

    def settled(self, *roles: str) -> bool:
        """Returns whether an option, or the kind of file, says which columns play these roles."""
        options = map(self.reading.option_for, roles)
        asked = (getattr(self.reading, option, None) is not None for option in options)
        return self.sheet.table.roles is not None or all(asked)

    def label(self, role: str) -> str:
        """Returns what the user calls a role."""
        if role == "service" and len(self.burst_roles) > 1:
            return role_at(0)
        return self.reading.option_for(role) if role == "service" else role

    def name(self, role: str) -> str:
        return repr(self.roles[role].removeprefix("= "))

    def sample(self, role: str) -> Floats:
        """Returns the role's times in rows spread over the log, the same rows for each role."""
        rows = slice(None, None, self.count // _SAMPLED + 1)
        times = self.times[role].rows(rows).floats
        return np.where(self.sheet.good[rows] & np.isfinite(times), times, np.nan)

    def note(self, code: str, text: str, **pins: str) -> None:
        """Records how something was read, and the options that would say so."""
        self.sheet.note(code, text)
        self.cells.pins |= pins

    def doubt(self, code: str, text: str, **pins: str) -> None:
        """Records a reason to doubt the reading, and the options that would confirm it."""
        self.sheet.doubt(code, text)
        self.cells.pins |= pins

    def decline(self, role: str) -> None:
        self.declined.add(role)
        for known in (self.roles, self.times, self.units):
            known.pop(role, None)
