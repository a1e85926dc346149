"""How many servers there are, and how fast."""

import math
from collections.abc import Iterable
from typing import Any

from waitline.errors import InputError, require_count
from waitline.specs import parse_number

_FASTEST = 1e9  # and the reciprocal of the slowest


def read_speeds(given: Any) -> tuple[float, ...] | None:
    """The work that each server does in a unit of time, the fastest first."""
    if given is None:
        return None
    items = given.split(",") if isinstance(given, str) else given
    if not isinstance(items, Iterable) or not (speeds := [_speed(item) for item in items]):
        raise InputError(f"speeds must list a number for each server, not {given!r}")
    return tuple(sorted(speeds, reverse=True))


def _speed(given: Any) -> float:
    try:
        speed = parse_number(given) if isinstance(given, str) else float(given)
    except (TypeError, ValueError):
        speed = math.nan
    if isinstance(given, bool) or not 1 / _FASTEST <= speed <= _FASTEST:
        raise InputError(
            f"speeds must be numbers from {1 / _FASTEST:g} to {_FASTEST:g}, not {given!r}"
        )
    return speed


def count_servers(servers: Any, speeds: tuple[float, ...] | None) -> int:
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


def unless_all_one(speeds: tuple[float, ...] | None) -> tuple[float, ...] | None:
    return speeds if speeds and set(speeds) != {1} else None
