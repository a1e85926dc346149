"""Kendall's notation, as in M/D/1, M/M/c/K, M/M/N+M, M/G/1//N and M^X/M/1."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from waitline.distributions import distribution
from waitline.distributions.base import Distribution
from waitline.errors import InputError, require_count
from waitline.messages import advice, argument, either, warn
from waitline.model.class_keys import read_batch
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
_COUNT = r"(?:[xb]|\d{1,9})"
_BATCH = rf"\^{_COUNT}|\^?\[{_COUNT}\]|\^\{{{_COUNT}\}}|\^?\({_COUNT}\)|x"
_NOTATION = re.compile(
    rf"(?i)({_LAW})({_BATCH})?/({_LAW})/({_SIZE})"
    rf"(?:/({_SIZE}|(?=/(?:{_SIZE})\b|/∞)))?(?:/({_SIZE}))?(?:\+({_LAW}))?"
    r"(?:[/-]([a-z][\w-]*(?::.*)?))?"
)
_LEES = re.compile(r"\((.*)\) ?: ?\((\w+)/(.*)\)")  # as in (M/M/1):(GD/inf/inf)


class Notation(NamedTuple):
    gaps: str
    batch: str | None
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
    letters = [part.upper().strip("^[]{}()") if part else None for part in parts]
    return Notation._make([*letters, None if general else rule])


def kendall_model(text: str, given: Options, sought: Collection[str] = ()) -> Model:
    """Returns the model whose families the letters give, and whose numbers are in `given`.

    Those are its `rate`, `service`, `patience`, `batch`, `population` and `think`, and the fields
    of its station. The caller finds or varies the fields that are `sought`, so the station's
    need no number. With a population, the rate is that of each idle client.
    """
    notation = notation_in(text)
    assert notation
    if notation.servers in _ENDLESS:
        raise InputError(f"in {text} nobody waits; for a pool that is large, give its size")
    population = _size(text, notation.population, "population", given, False)
    classes = [_job_class(text, notation, given, population)]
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
    limit = _limit(text, notation, given, sought, population)
    if servers and limit and limit < servers and not sought:
        warn(
            "idle-servers",
            f"the {limit} in {text} counts the jobs in service too, so {servers - limit} server(s) "
            f"never work; for {limit} places to wait in, write {servers + limit}",
        )
    return Model(classes, servers, limit=limit)


def _limit(
    text: str, notation: Notation, given: Options, sought: Collection[str], population: int | None
) -> int | None:
    """Returns the limit, or None if the room has a place for every job that may be present."""
    follows = notation.room not in _ENDLESS and notation.room == notation.population
    if follows and given.get("limit") not in (None, population):
        raise InputError(
            f"in {text} the room follows the population; leave {argument('limit')} out"
        )
    needs_none = follows or "limit" in sought or "places" in sought
    limit = _size(text, notation.room, "limit", given, needs_none)
    if given.get("no_cancel"):  # attempts that have timed out keep their places
        if follows and "population" in sought:
            raise InputError(
                f"with {argument('no_cancel')} the room in {text} may fill, so it cannot follow a "
                "population that varies; write a number or inf for it"
            )
        return population if follows else limit
    holds_all = population and limit and limit >= population and "population" not in sought
    return None if follows or holds_all else limit


def _job_class(text: str, notation: Notation, given: Options, population: int | None) -> JobClass:
    rate, service, patience = (given.get(name) for name in ("rate", "service", "patience"))
    think = given.get("think")
    if think is not None and not population:
        raise InputError(
            f"{argument('think')} is for the clients of a finite population, which {text} lacks; "
            f"give {advice('population', 6)}, or write it as in M/M/1//6"
        )
    if think is not None and rate is not None:
        raise InputError(
            f"in {text} the rate is that of each idle client, which {argument('think')} gives "
            "too; leave one of them out"
        )
    if (rate is None and think is None) or service is None:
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
    keys["batch"] = _batch(text, notation.batch, given.get("batch"))
    if population:
        if think is None and not re.fullmatch(r"M|D|E_?\d+", notation.gaps):
            raise InputError(
                f"a rate does not say how {notation.gaps} times between jobs vary; give "
                f"{advice('think', 'gamma:mean=10:cv=2')} in its place"
            )
        name, gap = ("rate", _gap(rate)) if think is None else ("think", think)
        law = 0 if gap in (0, "0") else _law(notation.gaps, gap, name)
        return JobClass(population=population, think=law, **keys)
    if notation.gaps == "M":
        return JobClass(rate=rate, **keys)
    return JobClass(interarrival=_law(notation.gaps, _gap(rate), "rate"), **keys)


def _batch(text: str, written: str | None, given: object) -> object:
    """Returns the size of a batch, from the notation or else from the option."""
    if not written:
        return given
    option = argument("batch")
    if not written.isdecimal():
        if given is None:
            raise InputError(f"{text} has batches; give their size, as in {advice('batch', 4)}")
        return given
    if given is not None and read_batch(given) != read_batch(written):
        raise InputError(f"{text} has {written} where {option} has {given}; leave {option} out")
    return written


def _size(text: str, written: str | None, name: str, given: Options, sought: bool) -> int | None:
    """Returns the servers, the limit or the population, from the notation or else the option."""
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
    gaps = f"{found.gaps}^{found.batch}" if found.batch else found.gaps
    parts = [gaps, found.sizes, "c" if "--servers" in flags else found.servers.lower()]
    room = found.room if "--limit" not in flags else None
    if found.population not in _ENDLESS:
        parts += [room or "inf", str(found.population)]
    elif room:
        parts.append(room)
    return "/".join(parts) + (f"+{found.leaves}" if found.leaves else "")
