"""Keeps a job's times together where JSON has some in a record and others in a list within it."""

import re
from collections.abc import Iterable, Iterator

from waitline.messages import Message, advice
from waitline_plugins.readers.json_jobs import Times, around, instants_in, name_of, words_of
from waitline_plugins.readers.json_lists import Path, Record, leaves, records_at

Lists = dict[Path, list[Record]]
Family = tuple[Record, list[Record]]
"""A record, and those of one list within it."""

_SAMPLED = 100  # families
_TO_THE_SECOND = 19  # characters of a stamp
_START = re.compile(r"start|begin")
_SIZE = re.compile(r"(job ?)?(size|length|work|cpu|talk|handle)\b")


def jobs_at(
    document: object, path: Path, lists: Lists, messages: list[Message], is_named: bool
) -> tuple[Iterable[Record], list[Message]]:
    """Returns the records at a path with the times that they lack, and what is then to be said."""
    inner = _list_with_the_service(path, lists)
    families = _families(document, path, inner) if inner else []
    if inner and _have_one_each(families):
        said = f"no job has more than one record in {name_of(inner)!r}, so that is a part of it"
        kept = [message for message in messages if message.code == "table-chosen"]
        merged = _merged(families, name_of(inner[len(path) :]))
        return merged, [*kept, Message("layout", "note", said)]
    records = records_at(document, path)
    outer = next((outer for outer in reversed(around(path)) if outer in lists), None)
    if outer is None or not _lack_an_arrival(lists[path]):
        return records, messages
    holders = Times.of(lists[outer])
    if holders.are_pages or not holders.arrive:
        return records, messages
    families = _families(document, outer, path)
    keys = _arrivals_of(families)
    are_alone = _have_one_each(families)
    are_steps = holders.show_service and not are_alone
    if are_steps or not keys:
        return records, messages
    names = {key: name_of((*outer, key)) for key in keys}
    origin = f"{names[keys[0]]!r}, from the record that holds it"
    if is_named or are_alone:
        said = f"each job is given {origin}"
        kept = [message for message in messages if message.code != "table-doubtful"]
        return _inheriting(families, names), [*kept, Message("layout", "note", said)]
    said = (
        f"the jobs have a start but no arrival; with {advice('sheet', name_of(path))}, each is "
        f"given {origin}"
    )
    return records, [*messages, Message("role-doubtful", "warning", said)]


def may_lack_times(path: Path, lists: Lists) -> bool:
    """Returns whether `jobs_at` could add to the records at a path."""
    has_holders = any(outer in lists for outer in around(path))
    if has_holders and _lack_an_arrival(lists[path]):
        return True
    return _list_with_the_service(path, lists) is not None


def _list_with_the_service(path: Path, lists: Lists) -> Path | None:
    """Returns the one list within the jobs that shows a service, if they show none themselves."""
    within = [inner for inner in lists if path in around(inner)]
    if not within or Times.of(lists[path]).show_service:
        return None
    if any(_SIZE.match(words_of(key)) for key in lists[path][0]):
        return None
    found = [inner for inner in within if Times.of(lists[inner]).show_service]
    return found[0] if len(found) == 1 else None


def _lack_an_arrival(records: list[Record]) -> bool:
    times = Times.of(records)
    return any(map(_START.search, times.instants)) and not times.arrive


def _families(document: object, outer: Path, inner: Path) -> list[Family]:
    rest = inner[len(outer) :]
    return [(record, [*records_at(record, rest)]) for record in records_at(document, outer)]


def _have_one_each(families: list[Family]) -> bool:
    return max((len(members) for _, members in families), default=0) == 1


def _arrivals_of(families: list[Family]) -> list[str]:
    """Returns the keys of the outer records that are named as arrivals and come early enough."""
    early: dict[str, list[bool]] = {}
    filled = [family for family in families if family[1]]
    for holder, members in filled[:: len(filled) // _SAMPLED + 1]:
        latest = max(instants_in(members[0]).values(), default="")
        for key, instant in instants_in(holder).items():
            if Times.is_an_arrival(words_of(key)):
                is_early = instant[:_TO_THE_SECOND] <= latest[:_TO_THE_SECOND]
                early.setdefault(key, []).append(is_early)
    return [key for key, tests in early.items() if sum(tests) > len(tests) / 2]


def _merged(families: list[Family], prefix: str) -> Iterator[Record]:
    for holder, members in families:
        record = dict(leaves(holder))
        record.pop(prefix, None)
        for member in members:
            record.update(leaves(member, f"{prefix}."))
        yield record


def _inheriting(families: list[Family], names: dict[str, str]) -> Iterator[Record]:
    for holder, members in families:
        shared = {names[key]: value for key, value in leaves(holder) if key in names}
        for member in members:
            yield shared | member
