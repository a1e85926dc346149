"""The one record that describes a station."""

import math
from collections.abc import Iterable
from typing import TypeAlias

import attrs

from waitline.errors import InputError, require_count
from waitline.specs import parse_number
from waitline.types import Options

Speeds: TypeAlias = Iterable[float | str] | str | None

IN_A_MODEL = ("servers", "speeds")
"""The fields that a model has too, under the same names: in Python, in a file and as flags."""

_FASTEST = 1e9  # and the reciprocal of the slowest


@attrs.frozen(init=False)
class StationSetup:
    """All that a replay knows of the station. It is checked when it is made, and passed whole."""

    servers: int
    speeds: tuple[float, ...] | None
    """The fastest first; None if all are 1."""
    choose_first: bool
    """Whether a freed server chooses before the jobs that arrive at that instant are admitted."""

    def __init__(
        self, servers: int | None = None, speeds: Speeds = None, choose_first: bool = False
    ) -> None:
        listed = read_speeds(speeds)
        unequal = listed if listed and set(listed) != {1} else None
        self.__attrs_init__(_count_servers(servers, listed), unequal, bool(choose_first))

    @property
    def capacity(self) -> float:
        """The work that all the servers can do per unit of time."""
        return math.fsum(self.speeds) if self.speeds else self.servers

    def in_a_model(self) -> Options:
        return {name: getattr(self, name) for name in IN_A_MODEL}

    def changed(self, given: Options) -> "StationSetup":
        """With each of `given` that is not None. New speeds say how many servers there are."""
        changes: Options = {name: value for name, value in given.items() if value is not None}
        if "speeds" in changes:
            changes.setdefault("servers", None)
        return attrs.evolve(self, **changes)

    def stated(self) -> Options:
        """The fields that are not at their defaults."""
        usual = attrs.asdict(StationSetup())
        return {name: getattr(self, name) for name in usual if getattr(self, name) != usual[name]}


def read_speeds(given: Speeds) -> tuple[float, ...] | None:
    """The work that each server does in a unit of time, the fastest first."""
    if given is None:
        return None
    items = given.split(",") if isinstance(given, str) else given
    if not isinstance(items, Iterable) or not (speeds := [_speed(item) for item in items]):
        raise InputError(f"speeds must list a number for each server, not {given!r}")
    return tuple(sorted(speeds, reverse=True))


def _speed(given: float | str) -> float:
    try:
        speed = parse_number(given) if isinstance(given, str) else float(given)
    except (TypeError, ValueError, OverflowError):
        speed = math.nan
    if isinstance(given, bool) or not 1 / _FASTEST <= speed <= _FASTEST:
        raise InputError(
            f"speeds must be numbers from {1 / _FASTEST:g} to {_FASTEST:g}, not {given!r}"
        )
    return speed


def _count_servers(servers: int | None, speeds: tuple[float, ...] | None) -> int:
    """One, unless either argument says otherwise."""
    if servers is None:
        return len(speeds) if speeds else 1
    count = require_count("servers", servers, 1)
    if speeds and len(speeds) != count:
        raise InputError(
            f"servers is {count}, but speeds lists {len(speeds)}; leave servers out, "
            "or give a speed for each"
        )
    return count
