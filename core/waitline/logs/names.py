"""What columns are usually called."""

import functools
import re
from collections.abc import Sequence
from fractions import Fraction

from waitline.errors import InputError
from waitline.logs.lookalikes import is_handling, is_talk, is_wait, words_of
from waitline.messages import advice
from waitline.time.units import UNITS

# For each role, the names that count, in tiers from the surest. A name may also end in "time",
# "at" or a unit.
_NAMES = {
    "arrival": [
        "arrival timeofarrival",
        "arrivals arrive arrived arriving at submit submitted submission release queued enqueued "
        "received qstart subtime queuedwhen",
        "timestamp datetime ts created timelocal timeiso8601",
        "time",
        "requested requesttime",
    ],
    "gap": ["gap gaps interarrival interarrivals iat timebetweenarrivals"],
    "service": [
        "service",
        "burst cpuburst burstlength cpuburstlength joblength calllength bt "
        " duration run execution exec processing handle handling talk ser "
        "serviceduration jobduration callduration talkduration",
        "elapsed cpu size jobsize length work",
    ],
    "class": ["class", "jobclass customerclass priority prio priorityclass"],
    "id": [
        "id",
        "pid processid jobid taskid callid customerid requestid",
        "process job task customer name processname jobname",
    ],
    "patience": ["patience"],
    "deadline": ["deadline", "due duedate"],
    "start": ["start started begin servicestart serstart answered callstart jobstart"],
    "end": [
        "end ended finish finished completion completed departure serviceend stop stopped "
        "callend jobend"
    ],
    "wait": ["wait waiting waited qtime queuetime queuewait"],
    "date": ["date day arrivaldate"],
    "processors": [
        "processors procs cpus ncpus alloccpus cores",
        "width gpus ngpus numgpu numgpus numcpus nodes nnodes",
    ],
}
ROLES = tuple(_NAMES)
_ENDINGS = ("", "time", "times", "at", "timestamp")
_SPELLINGS = {
    role: [{name + end for name in tier.split() for end in _ENDINGS} for tier in tiers]
    for role, tiers in _NAMES.items()
}
_COUNT = re.compile(
    r"(n|no|num|number|total)?(of)?(offered|incoming|inbound|forecast)?"
    r"(calls|contacts|arrivals|requests|jobs|customers|visits|visitors|tickets|orders|chats|patients"
    r"|(call|contact|request|arrival)?(count|volume)|offered|forecast)(offered|received)?"
)
_WHOLE_TIME = re.compile(
    r"latency|sojourn|turnaround|(response|resp|request|req|flow|total|roundtrip)time|timetaken"
    r"|timeinsystem|(request|response)duration"
)
_OF_COUNTS = {
    "arrival": r"(interval|period|slot|halfhour|hour)(start|from|begin)?(time)?|from",
    "service": r"aht|(avg|average|mean)(handle|handling|service|talk|call)?(time|duration|length)?",
}
_BOOKKEEPING = re.compile(
    r"modif|updat|export|birth|expir|due|heartbeat|lastseen|logged|written|synced|ingest|deleted"
)
_LATE = re.compile(r"end|finish|exit|complet|clos|resolv")
_ENDING = re.compile(rf"\b(?:{_LATE.pattern}|depart)")
_BEGINNING = re.compile(r"\b(start|begin|began|answer|arriv|creat|submit)")
_LENGTH = re.compile(r"talk|hold|wrap|dur|length|wait|elapsed|limit|cpu|acw|idle|total|avg|aht")
_OF_CALLS = re.compile(r"arrivals|received|answered|completed|queued|started|finished|submitted")
_KNOWN = set().union(*(tier for tiers in _SPELLINGS.values() for tier in tiers))


def option_for(role: str) -> str:
    """Returns the name of the option in `Reading` that gives a role its column."""
    return {"class": "job_class", "wait": "logged_wait"}.get(role, role)


def unit_in_name(name: str) -> Fraction | None:
    """Returns the seconds in the unit that a column's name ends with, as in "Burst (ms)"."""
    return _split(name)[1]


def pairs_of(name: str) -> str | None:
    """Returns what 1:30 means by a column's name, as in "Talk (mm:ss)"."""
    stated = re.search(r"(?i)\b(?:(hh?:mm)|mm?:ss)\b", name)
    return stated and ("h:mm" if stated[1] else "m:ss")


def is_known(name: str) -> bool:
    return _split(name)[0] in _KNOWN


def is_time(name: str) -> bool:
    """Returns whether a column is likely to hold times. One with no name may."""
    stem, unit = _split(name)
    others = (tier for role in ("id", "class", "processors") for tier in _SPELLINGS[role])
    return bool(unit or re.fullmatch(r"column\d+", name)) or stem in _KNOWN.difference(*others)


def is_vague(name: str) -> bool:
    """Returns whether a name that passes for a service need not mean a time at all."""
    return _split(name) in {(stem, None) for stem in ("size", "jobsize", "length", "work", "cpu")}


def is_cpu_time(name: str) -> bool:
    """Returns whether a name is that of a processor's time, which may be less than a job takes."""
    return _split(name.rpartition(".")[2])[0] in ("cpu", "cputime")


def is_wall_time(name: str) -> bool:
    return bool(re.search(r"wall|elapsed|runtime|realtime|took", squeezed(name)))


def is_whole_time(name: str) -> bool:
    """Returns whether a column of this name is likely to hold the wait as well as the service."""
    return bool(_WHOLE_TIME.search(squeezed(name)))


def is_count(name: str) -> bool:
    """Returns whether a column of this name may hold how many jobs came in an interval."""
    return bool(_COUNT.fullmatch(squeezed(name)))


def may_be_a_count(name: str) -> bool:
    """Returns whether a name that passes for an instant may as well head a count, as Answered."""
    return bool(_OF_CALLS.fullmatch(squeezed(name)))


def is_vague_instant(name: str) -> bool:
    """Returns whether a name that passes for an arrival could be that of any instant."""
    return not any(_split(name)[0] in tier for tier in _SPELLINGS["arrival"][:2])


def is_bookkeeping(name: str) -> bool:
    """Returns whether an instant of this name is likely to be no part of a job's stay."""
    return bool(_BOOKKEEPING.search(squeezed(name)))


def may_be_the_arrival(name: str) -> bool:
    return not (is_bookkeeping(name) or _LATE.search(squeezed(name)))


def is_an_ending(name: str) -> bool:
    return bool(_ENDING.search(" ".join(words_of(name))))


def is_a_beginning(name: str) -> bool:
    return bool(_BEGINNING.search(" ".join(words_of(name)))) and not is_an_ending(name)


def may_be_an_instant(name: str) -> bool:
    return not _LENGTH.search(squeezed(name))


def column_of_counts(role: str, names: Sequence[str]) -> str | None:
    """Returns the column for `role`, by the names that a table of intervals has."""
    pattern = _OF_COUNTS.get(role, "(?!)")
    found = [name for name in names if re.fullmatch(pattern, _split(name)[0])]
    return next(filter(is_handling, found), found[0]) if found else None


def squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


@functools.lru_cache(2**16)
def _split(name: str) -> tuple[str, Fraction | None]:
    """Returns a column's name without its unit, squeezed, and the seconds in that unit."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]+$)", " ", name).casefold()
    bracket = re.search(r"[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]$", name)
    if bracket:
        return squeezed(name[: bracket.start()]), UNITS.get(bracket[1].rstrip("."))
    *words, last = re.split(r"[ _/]+", name)
    if words and last in UNITS and last != "day":
        return squeezed("".join(words[: -1 if words[-1] == "in" else None])), UNITS[last]
    return squeezed(name), None


def candidates(role: str, names: Sequence[str]) -> list[str]:
    return [name for name in names if any(_split(name)[0] in tier for tier in _SPELLINGS[role])]


def likeliest(role: str, names: Sequence[str]) -> list[str]:
    """Returns the names that suit `role` best. In JSON's a.b, the name may be b."""
    if role in names:
        return [role]
    for tier in _SPELLINGS[role]:
        found = [name for name in names if _split(name)[0] in tier]
        if found:
            return found
    if role == "service":  # and not Queue.Duration
        names = [name for name in names if not is_wait(name)]
    leaves = {name.rpartition(".")[2]: name for name in names if re.search(r"\w\.[^\W\d]", name)}
    return [leaves[leaf] for leaf in likeliest(role, [*leaves])] if leaves and role != "id" else []


def column_for(role: str, names: Sequence[str]) -> str | None:
    """Returns the column that plays `role`, by its name."""
    found = likeliest(role, names)
    if role == "service" and all(is_talk(name) or is_handling(name) for name in found):
        found = [*filter(is_handling, found)] or found
    if len(found) > 1 and role in ("arrival", "service", "class", "patience"):
        raise InputError(
            f"both {found[0]!r} and {found[1]!r} could be the {role}; choose with "
            f"{advice(option_for(role))}"
        )
    return found[0] if found else None
