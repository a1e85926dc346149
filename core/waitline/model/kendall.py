"""Kendall's notation, as in M/D/1, M/M/c/K and M/M/N+M."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from waitline.distributions import distribution
from waitline.distributions.base import Distribution
from waitline.errors import InputError, require_count
from waitline.messages import advice, argument, either, warn
from waitline.model.model import JobClass, Model
from waitline.model.station_setup import read_speeds
from waitline.specs import parse_number
from waitline.time import units
from waitline.time.lengths import rate_with_unit, seconds_in, time_with_unit
from waitline.time.units import WithUnit
from waitline.types import Options

_LAW = r"M|D|GI?|[EH]_?(?:\d{1,4}|[kn])"
_SIZE = r"\d{1,9}|[cnskm]|inf|∞"
_ENDLESS = (None, "INF", "∞")
_NOTATION = re.compile(
    rf"(?i)({_LAW})/({_LAW})/({_SIZE})(?:/({_SIZE}))?(?:/({_SIZE}))?(?:\+({_LAW}))?"
    r"(?:[/-]([a-z][\w-]*(?::.*)?))?"
)
_LEES = re.compile(r"\((.*)\) ?: ?\((\w+)/(.*)\)")  # as in (M/M/1):(GD/inf/inf)


class Notation(NamedTuple):
    gaps: str
    sizes: str
    servers: str
    room: str | None
    population: str | None
    leaves: str | None
    discipline: str | None

    @property
    def is_loss_system(self) -> bool:
        """Whether its room is as large as its servers, however many those are."""
        return self.room == self.servers and not self.servers.isdecimal()


def notation_in(text: object) -> Notation | None:
    """Returns the parts of the notation, or None if it is none, or if it names a file."""
    if not isinstance(text, str):
        return None
    found = _NOTATION.fullmatch(_LEES.sub(r"\1/\3/\2", text.replace("|", "/")))
    if not found or Path(text).exists():
        return None
    *parts, rule = found.groups()
    general = (rule or "").upper() == "GD"
    return Notation._make([*(part and part.upper() for part in parts), None if general else rule])


def kendall_model(text: str, given: Options, sought: Collection[str] = ()) -> Model:
    """Returns the model whose families the letters give, and whose numbers are in `given`.

    Those are its `rate`, `service` and `patience`, and the fields of its station. The caller finds
    or varies the fields that are `sought`, so those need no number.
    """
    notation = notation_in(text)
    assert notation
    if notation.population not in _ENDLESS:
        raise InputError(f"{text} has a finite population, and only endless ones are modelled")
    if notation.servers in _ENDLESS:
        raise InputError(f"in {text} nobody waits; for a pool that is large, give its size")
    classes = [_job_class(text, notation, given)]
    has_roster = given.get("shifts") is not None or bool(given.get("speeds"))
    has_roster &= not notation.is_loss_system
    servers = _size(text, notation.servers, "servers", given, "servers" in sought or has_roster)
    speeds = read_speeds(given.get("speeds")) or ()
    if notation.servers.isdecimal() and len(speeds) not in (0, servers):
        raise InputError(
            f"{text} has {servers} server(s), but {argument('speeds')} lists {len(speeds)}"
        )
    if notation.is_loss_system:
        if given.get("limit") not in (None, servers) or speeds or "limit" in sought:
            raise InputError(
                f"in {text} the room follows {argument('servers')}; for another, write K for it"
            )
        return Model(classes, servers, limit=None if "servers" in sought else servers)
    limit = _size(text, notation.room, "limit", given, "limit" in sought or "places" in sought)
    if servers and limit and limit < servers and not sought:
        warn(
            "idle-servers",
            f"the {limit} in {text} counts the jobs in service too, so {servers - limit} server(s) "
            f"never work; for {limit} places to wait in, write {servers + limit}",
        )
    return Model(classes, servers, limit=limit)


def _job_class(text: str, notation: Notation, given: Options) -> JobClass:
    rate, service, patience = (given.get(name) for name in ("rate", "service", "patience"))
    if rate is None or service is None:
        numbers = f"{advice('rate', 0.5)}{either(' ', ', ')}{advice('service', 1)}"
        raise InputError(f"{text} needs its numbers, as in {either(text + ' ', '')}{numbers}")
    if notation.leaves and patience is None:
        raise InputError(
            f"{text} has jobs that abandon; give their mean patience with {advice('patience')}"
        )
    if not notation.leaves and _is_mean(patience):
        raise InputError(f"say how the patience varies: write {text}+M for an exponential one")
    service_rate = None if _is_mean(service) else rate_with_unit(service)
    if service_rate:
        service = WithUnit(1 / service_rate)
    keys: Options = {"service": _law(notation.sizes, service, "service")}
    if patience is not None:
        keys["patience"] = _law(notation.leaves or "G", patience, "patience")
    if notation.gaps == "M":
        return JobClass(rate=rate, **keys)
    return JobClass(interarrival=_law(notation.gaps, _gap(rate), "rate"), **keys)


def _size(text: str, written: str | None, name: str, given: Options, sought: bool) -> int | None:
    """Returns the servers or the limit, from the notation or else from the option of that name."""
    count = None if given.get(name) is None else require_count(name, given[name], 1)
    if not written or written in _ENDLESS:
        return count
    option = argument(name)
    if not written.isdecimal():
        if count is None and not sought:
            raise InputError(
                f"{text} has a letter for a number; write the number, or give {option}"
            )
        return count
    if count not in (None, int(written)):
        raise InputError(f"{text} has {written} where {option} has {count}; leave {option} out")
    return int(written)


def _gap(rate: object) -> float:
    """Returns the mean time between arrivals, which has a unit if the rate has."""
    per_time = JobClass(rate=rate, service="exp:1").rate
    if not per_time:
        raise InputError("rate must be above 0")
    return WithUnit(1 / per_time) if isinstance(per_time, WithUnit) else 1 / per_time


def _is_mean(given: object) -> bool:
    """Returns whether it is a length of time, and not a distribution or a rate."""
    try:
        return seconds_in(given) is not None or parse_number(str(given)) >= 0
    except ValueError:
        return False


def _law(letter: str, given: object, name: str) -> Distribution:
    """Returns the distribution of this letter, from the option that gives its mean or all of it."""
    phases = letter[1:].lstrip("_")
    family = {"M": "exponential", "D": "deterministic"}.get(letter)
    if letter[0] == "E" and phases.isdecimal():
        family = f"erlang:k={phases}"
    if not _is_mean(given):
        law = distribution(given)
        if family and law != distribution(f"{family}:{law.moment(1)!r}"):
            raise InputError(
                f"{advice(name, given)} is not {letter}; write G, or give only its mean"
            )
        return law
    seconds = time_with_unit(given)
    if family:
        return distribution(f"{family}:{given}" if seconds is None else f"{family}:{seconds!r}s")
    if name == "rate":
        raise InputError(
            f"a rate does not say how {letter} arrivals vary; write M, D or E2, or give a "
            "model file that has an interarrival"
        )
    example = advice(name, f"gamma:mean={units.written(given)}:cv=2")
    raise InputError(f"{letter} needs a whole distribution, as in {example}")


def left_open(text: str, flags: Collection[str]) -> str:
    """Returns the notation without the numbers that these flags will give."""
    found = notation_in(text)
    if not found:
        return text
    parts = [found.gaps, found.sizes, "c" if "--servers" in flags else found.servers.lower()]
    if found.room and "--limit" not in flags:
        parts.append(found.room)
    return "/".join(parts) + (f"+{found.leaves}" if found.leaves else "")
