"""Which columns hold a job's bursts: by an option, or by their names."""

import re
from collections.abc import Sequence

from waitline.logs.lookalikes import is_time_away, words_of

_COMMA = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|[(),]""")
_NUMERAL = re.compile(r"\d+|first|second|third|fourth|fifth|st|nd|rd|th|time")
_BURST = re.compile(r"(cpu ?)?(bursts?|bt)|cpu|service|exec|execution|run|compute|processing")
_LIST = re.compile(r"((cpu|io|i o) )*bursts|burst (list|sequence|pattern)")


def split_names(text: str) -> list[str]:
    """Returns the columns or expressions in a list. Quotes and brackets protect a comma."""
    parts = []
    start = depth = 0
    for mark in _COMMA.finditer(text):
        depth += {"(": 1, ")": -1}.get(mark[0], 0)
        if mark[0] == "," and not depth:
            parts.append(text[start : mark.start()].strip())
            start = mark.end()
    return [*parts, text[start:].strip()]


def joined_names(names: Sequence[str]) -> str:
    """Returns the text that `split_names` takes apart."""
    return ",".join(name if _stands_alone(name) else f'"{name}"' for name in names)


def _stands_alone(name: str) -> bool:
    return split_names(f"{name},") == [name.strip(), ""]


def role_at(place: int) -> str:
    """Returns the name of a job's length at this place, which counts from 0."""
    return f"{'time away' if place % 2 else 'burst'} {place // 2 + 1}"


def is_a_later_part(role: str) -> bool:
    """Returns whether a role is that of a time away, or of a burst after the first."""
    return role.startswith(("time away ", "burst "))


def stem_of(name: str) -> list[str]:
    """Returns the words in a name, without those that number it."""
    return [word for word in words_of(name) if not _NUMERAL.fullmatch(word)]


def is_a_burst(name: str) -> bool:
    return bool(_BURST.fullmatch(" ".join(stem_of(name))))


def is_a_list(name: str) -> bool:
    """Returns whether a name is that of a column that lists each job's bursts."""
    return bool(_LIST.fullmatch(" ".join(words_of(name))))


def alternating(bursts: Sequence[str], aways: Sequence[str]) -> list[str]:
    """Returns a burst, a time away, a burst and so on, or nothing if they do not pair up so."""
    if not aways or len(bursts) != len(aways) + 1:
        return []
    sizes = _by_number(bursts)
    pairs = zip(_by_number(aways), sizes[1:], strict=True)
    return [sizes[0], *(name for pair in pairs for name in pair)]


def _by_number(names: Sequence[str]) -> list[str]:
    """Returns the names in the order of their numbers if each has one, and else as they are."""
    numbers = {name: next(filter(str.isdecimal, words_of(name)), "") for name in names}
    if not all(numbers.values()):
        return list(names)
    return sorted(names, key=lambda name: int(numbers[name]))


def by_their_names(names: Sequence[str]) -> list[str]:
    """Returns the columns whose names leave no doubt that they are bursts, in order."""
    lists = [name for name in names if is_a_list(name)]
    aways = [name for name in names if is_time_away(name)]
    if len(lists) == 1 and not aways:
        return lists
    return alternating([name for name in names if is_a_burst(name)], aways)
