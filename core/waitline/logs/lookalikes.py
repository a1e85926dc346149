"""What columns are called that hold part of the work, a width, a period or time away."""

import re

from waitline.time.units import UNITS

# Each pattern is matched against a name's words, with a space between them.
_TALK = re.compile(r"\b(talk|talking|talktime|conversation|att)\b")
_HANDLING = re.compile(r"\b(handle|handling|handletime|aht)\b")
_PARTS_OF_WORK = {
    "hold": re.compile(r"\b(hold|held|holdtime|onhold|haltezeit)\b"),
    "after": re.compile(
        r"\b(acw|wrap|wrapup|wraptime|wrapuptime|aftercall\w*|(after|post) (call|contact|chat)"
        r"|nachbearbeitung\w*|clean ?up|cleaning|tear ?down|turnover time)\b"
    ),
    "before": re.compile(r"\b(set ?up|changeover)\b"),
}
_NO_LENGTH = re.compile(
    r"\b(count|counts|number|num|no|n|id|code|reason|flag|cost|fee|pct|percent|rate|max|longest"
    r"|calls|contacts|start|end|bytes|ops)\b"
)
_TIME_AWAY = re.compile(r"\b(io|i o)( (burst|bursts|time|wait|duration|length|\d+))*$")
_PERIOD = re.compile(r"((task|time|release) )?(period|periode|periodo|período|période)( \w)?")
_PROCESSOR = r"(gpu|cpu|vcpu|core|node|proc|processor|slot|tpu|machine|server)"
_HOW_MANY = r"(n|no|nr|num|number|count|cnt|req|requested|required|needed|alloc|allocated|total)"
_WIDTH = re.compile(
    rf"({_HOW_MANY} ?)+(of )?{_PROCESSOR}s?|{_PROCESSOR}s?( ?{_HOW_MANY})+|(v?cpu|gpu|tpu|slot)s"
)


def is_talk(name: str) -> bool:
    return bool(_TALK.search(_spaced(name)))


def is_handling(name: str) -> bool:
    return bool(_HANDLING.search(_spaced(name)))


def part_of_work(name: str) -> str | None:
    """Returns "hold", "after" or "before" for the name of work that a service may leave out."""
    spaced = _spaced(name)
    if _NO_LENGTH.search(spaced) or "%" in name:
        return None
    return next((part for part, pattern in _PARTS_OF_WORK.items() if pattern.search(spaced)), None)


def is_time_away(name: str) -> bool:
    return bool(_TIME_AWAY.search(_spaced(name)))


def is_period(name: str) -> bool:
    return bool(_PERIOD.fullmatch(_spaced(name)))


def is_width(name: str) -> bool:
    return bool(_WIDTH.fullmatch(_spaced(name)))


def words_of(name: str) -> list[str]:
    """Returns the words and numbers in a name, in lower case, without a unit at its end."""
    name = re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", name) or name
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    return words[:-1] if len(words) > 1 and words[-1] in UNITS else words


def _spaced(name: str) -> str:
    return " ".join(words_of(name))
