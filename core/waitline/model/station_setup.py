"""The one record that describes a station."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, TypeAlias

import attrs

from waitline.errors import InputError, require_count
from waitline.messages import argument
from waitline.model.clients import ClientsByClass
from waitline.model.overhead import Overhead
from waitline.model.shifts import GivenShifts, Shifts, read_period, read_shifts, time_on_duty
from waitline.specs import parse_number
from waitline.types import Number, Options

Speeds: TypeAlias = Iterable[float | str] | str | None

IN_A_MODEL = ("servers", "speeds", "limit", "shifts", "period")
"""The fields that a model has too, under the same names: in Python, in a file and as flags."""

_FASTEST = 1e9  # and the reciprocal of the slowest


@attrs.frozen(init=False)
class StationSetup:
    """All that a replay knows of the station. It is checked when it is made, and passed whole."""

    servers: int
    """The number of servers. With shifts, it is the most that are ever on duty."""
    speeds: tuple[float, ...] | None
    """The speed of each server, the fastest first; None if all are 1."""
    choose_first: bool
    """Whether a freed server chooses before the jobs that arrive at that instant are admitted."""
    limit: int | None
    """The most jobs that may be present."""
    shifts: Shifts | None
    period: Fraction | None
    """The time after which the shifts repeat, and a model's rates too."""
    overhead: Overhead
    clients: ClientsByClass
    """The timeouts and retries of those who send the jobs. A model keeps them in its classes."""

    def __init__(  # noqa: PLR0913
        self,
        servers: int | GivenShifts | None = None,
        speeds: Speeds = None,
        choose_first: bool = False,
        limit: int | None = None,
        shifts: GivenShifts | None = None,
        period: Number | None = None,
        overhead: Overhead | None = None,
        clients: ClientsByClass = (),
    ) -> None:
        if isinstance(servers, list | tuple):
            if shifts is not None:
                raise InputError("servers lists shifts already; leave shifts out")
            servers, shifts = None, servers
        listed, cycle = read_speeds(speeds), read_period(period)
        unequal = listed if listed and set(listed) != {1} else None
        roster = None if shifts is None else read_shifts(shifts, cycle)
        if roster and listed:
            raise InputError("shifts do not say which speeds are on duty; leave one of them out")
        count = _count_servers(servers, listed)
        if roster:
            most = max(on_duty for _, on_duty in roster)
            if servers is not None and count != most:
                raise InputError("the shifts say how many servers there are; leave servers out")
            count = most
        limit = None if limit is None else require_count("limit", limit, 1)
        if overhead and unequal:
            raise InputError("overhead needs servers of speed 1; leave it or the speeds out")
        overhead = overhead or Overhead()
        self.__attrs_init__(
            count, unequal, bool(choose_first), limit, roster, cycle, overhead, clients
        )

    @property
    def changes_shift(self) -> bool:
        return len(self.shifts or ()) > 1

    @property
    def capacity(self) -> float:
        """The work that all the servers can do per unit of time, in the long run."""
        if self.period and self.shifts:
            return float(self.time_on_duty(Fraction(0), self.period) / self.period)
        if self.shifts:
            return self.shifts[-1][1]
        return math.fsum(self.speeds) if self.speeds else self.servers

    def time_on_duty(self, start: Fraction, end: Fraction) -> Fraction:
        if self.shifts:
            return time_on_duty(self.shifts, self.period, start, end)
        return self.servers * (end - start)

    def written_out(self, shifts: Shifts) -> "StationSetup":
        """Returns it with `shifts` in place of those that repeat. They are not checked again."""
        most = max(servers for _, servers in shifts)
        return self._unchecked(StationSetup, servers=most, shifts=shifts, period=None)

    def bare(self) -> "StationSetup":
        """Returns it with no clients and no overhead."""
        return self._unchecked(type(self), clients=(), overhead=Overhead())

    def _unchecked(self, kind: "type[StationSetup]", **changes: Any) -> "StationSetup":
        setup = object.__new__(kind)
        setup.__attrs_init__(**attrs.asdict(self, recurse=False) | changes)
        return setup

    def in_a_model(self) -> Options:
        return {name: getattr(self, name) for name in IN_A_MODEL}

    def changed(self, given: Options) -> "StationSetup":
        """Returns the setup with each of `given` that is not None.

        Servers, speeds or shifts that are given replace the others.
        """
        changes: Options = {name: value for name, value in given.items() if value is not None}
        if {"speeds", "shifts"} & changes.keys():
            changes.setdefault("servers", None)
        if {"servers", "speeds"} & changes.keys() and "shifts" not in changes:
            changes = {"shifts": None} | changes
        return attrs.evolve(self, **changes)

    def stated(self) -> Options:
        """Returns the fields that are not at their defaults."""
        usual = attrs.asdict(StationSetup(), recurse=False)
        stated = {name: getattr(self, name) for name in usual if getattr(self, name) != usual[name]}
        return {name: v for name, v in stated.items() if not (self.shifts and name == "servers")}


class OffTheClock(StationSetup):
    """A station whose shifts repeat in plain numbers, which summer time does not move."""


def read_speeds(given: Speeds) -> tuple[float, ...] | None:
    """Returns the work that each server does in a unit of time, the fastest first."""
    if given is None:
        return None
    items = given.split(",") if isinstance(given, str) else given
    speeds = [_speed(item) for item in items] if isinstance(items, Iterable) else []
    if not speeds:
        raise InputError(f"{argument('speeds')} must list a number for each server, not {given!r}")
    return tuple(sorted(speeds, reverse=True))


def _speed(given: float | str) -> float:
    try:
        speed = parse_number(given) if isinstance(given, str) else float(given)
    except (TypeError, ValueError, OverflowError):
        speed = math.nan
    if isinstance(given, bool) or not 1 / _FASTEST <= speed <= _FASTEST:
        raise InputError(
            f"{argument('speeds')} must be numbers from {1 / _FASTEST:g} to {_FASTEST:g}, not "
            f"{given!r}"
        )
    return speed


def _count_servers(servers: object, speeds: tuple[float, ...] | None) -> int:
    """Returns the number of servers, which is one unless either argument says otherwise."""
    if servers is None:
        return len(speeds) if speeds else 1
    count = require_count("servers", servers, 1)
    if speeds and len(speeds) != count:
        raise InputError(
            f"servers is {count}, but speeds lists {len(speeds)}; leave servers out, "
            "or give a speed for each"
        )
    return count
