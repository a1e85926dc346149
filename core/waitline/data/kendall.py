"""Kendall's notation, as in M/D/1, M/M/c/K and M/M/N+M."""

import re
from collections.abc import Collection

from waitline.data.model import JobClass, Model
from waitline.distributions import distribution
from waitline.distributions.base import Distribution
from waitline.errors import InputError
from waitline.specs import parse_number
from waitline.types import Options
from waitline.units import rate_with_unit, seconds_in

_LAW = r"M|D|GI?|[EH]_?(?:\d{1,4}|[kn])"
_SIZE = r"\d{1,9}|[cnskm]|inf|∞"
NOTATION = re.compile(rf"(?i)({_LAW})/({_LAW})/({_SIZE})(?:/({_SIZE}))?(?:\+({_LAW}))?")


def kendall_model(
    text: str, rate: str | None, service: str | None, patience: str | None, station: Options
) -> Model:
    """The letters give the families. The other arguments are the flags that give the numbers."""
    found = NOTATION.fullmatch(text)
    assert found
    gaps, sizes, servers, room, leaves = (part and part.upper() for part in found.groups())
    if rate is None or service is None:
        raise InputError(f"{text} needs its numbers, as in {text} --rate 0.5 --service 1")
    if leaves and patience is None:
        raise InputError(f"{text} has jobs that abandon; give their mean patience with --patience")
    if patience and not leaves and _is_mean(patience):
        raise InputError(f"say how the patience varies: write {text}+M for an exponential one")
    if servers in ("INF", "∞"):
        raise InputError(f"in {text} nobody waits; for a pool that is large, give its size")
    keys: Options = {"rate": rate, "service": _law(sizes, service, "--service")}
    keys["patience"] = patience and _law(leaves or "G", patience, "--patience")
    if gaps != "M":
        keys |= {"rate": None, "interarrival": _law(gaps, _gap(rate), "--rate")}
    count = _size(text, servers, station.get("servers"), "--servers")
    same = room == servers and not room.isdecimal()
    limit = count if same else _size(text, room, station.get("limit"), "--limit")
    return Model([JobClass(**keys)], count, limit=limit)


def _size(text: str, written: str | None, given: int | None, flag: str) -> int | None:
    if written in (None, "INF", "∞"):
        return given
    if written.isdecimal() and given not in (None, int(written)):
        raise InputError(f"{text} has {written} where {flag} has {given}; leave {flag} out")
    if not written.isdecimal() and given is None:
        raise InputError(f"{text} has a letter for a number; write the number, or give {flag}")
    return int(written) if written.isdecimal() else given


def _gap(rate: str) -> str:
    if not (per_time := JobClass(rate=rate, service="exp:1").rate):
        raise InputError("rate must be above 0")
    return f"{1 / per_time!r}{'s' * bool(rate_with_unit(rate))}"


def _is_mean(text: str) -> bool:
    try:
        return seconds_in(text) is not None or parse_number(text) >= 0
    except ValueError:
        return False


def _law(letter: str, given: str, flag: str) -> Distribution:
    phases = letter[1:].lstrip("_")
    family = {"M": "exponential", "D": "deterministic"}.get(letter)
    family = f"erlang:k={phases}" if letter[0] == "E" and phases.isdecimal() else family
    if _is_mean(given):
        if family:
            return distribution(f"{family}:{given}")
        if flag == "--rate":
            raise InputError(
                f"a rate does not say how {letter} arrivals vary; write M, D or E2, or give a "
                "model file that has an interarrival"
            )
        raise InputError(
            f"{letter} needs a whole distribution, as in {flag} gamma:mean={given}:cv=2"
        )
    law = distribution(given)
    if family and law != distribution(f"{family}:{law.moment(1)!r}"):
        raise InputError(f"{flag} {given} is not {letter}; write G, or give only its mean")
    return law


def left_open(text: str, flags: Collection[str]) -> str:
    """The notation without the numbers that these flags will give."""
    if not (found := NOTATION.fullmatch(text)):
        return text
    gaps, sizes, servers, room, leaves = found.groups()
    parts = [gaps, sizes, "c" if "--servers" in flags else servers]
    return "/".join(parts + [room] * bool(room and "--limit" not in flags)) + f"+{leaves}" * bool(
        leaves
    )


def servers_to_start(text: str | None, given: object) -> object:
    """For a command that tries many numbers of servers, a letter needs no --servers."""
    found = NOTATION.fullmatch(text or "")
    return given or (1 if found and found[3].isalpha() else None)
