"""What columns are called that hold part of the work, a width, a task's times or time away."""

import functools
import re

from waitline.time.units import UNITS

# Each pattern is matched against a name's words, with a space between them.
_TALK = re.compile(r"\b(talk|talking|talktime|conversation|att|gesprächszeit)\b")
_HANDLING = re.compile(r"\b(handle|handling|handletime|aht)\b")
_PARTS_OF_WORK = {
    "hold": re.compile(r"\b(hold|\w*holdtime|onhold|haltezeit|held (time|duration)|time held)\b"),
    "after": re.compile(
        r"\b(acw\w*|wrap|wrapup|wraptime|wrapuptime|aftercall\w*|(after|post) (call|contact|chat)"
        r"|nachbearbeitung\w*|nacharbeit\w*|post (appel|llamada|chiamata)"
        r"|clean ?up|cleaning|tear ?down|(turnover|disposition) time)\b"
    ),
    "before": re.compile(r"\b(set ?up|changeover)\b"),
}
_NO_LENGTH = re.compile(
    r"\b(count|counts|number|num|no|n|id|code|reason|flag|cost|fee|pct|percent|rate|max|longest"
    r"|calls|contacts|start|end|bytes|ops|limit|target|threshold|allowed|timeout|^times)\b"
)
_WORK = re.compile(r"\bwork (time|duration)\b")
_WAIT = re.compile(r"\b(queue|queued|queueing|queuing|wait|waiting|inqueue)\b")
_OF_A_LENGTH = re.compile(r"time|duration|zeit|dauer|acw|work|\b(millis|secs?|seconds)\b")
_SUMMARIES = {"mean": r"\b(avg|average|mean|aht|att)\b", "total": r"\b(total|tot|sum)\b"}
_TIME_AWAY = re.compile(r"\b(io|i o)( (burst|bursts|time|wait|duration|length|\d+))*$")
_PERIOD = re.compile(r"((task|time|release) )?(period|periode|periodo|período|période)( \w)?")
_DEADLINE = re.compile(r"deadline|\b(due|dl|ddl|frist|plazo|[ée]ch[ée]ance|scadenza)\b")
_RELATIVE_DEADLINE = re.compile(r"d ?i?|rel(ative)? ?(deadline|dl|d)( \w)?|deadline rel(ative)?")
_PROCESSOR = r"(gpu|cpu|v ?cpu|core|node|proc|processor|slot|tpu|machine|server|worker)"
_HOW_MANY = r"(n|no|nr|num|number|count|cnt|req|requested|required|needed|alloc|allocated|total)"
_WIDTH = re.compile(
    rf"({_HOW_MANY} ?)+(of )?{_PROCESSOR}s?|{_PROCESSOR}s?( ?{_HOW_MANY})+|(v?cpu|gpu|tpu|slot)s"
    r"|v ?cpus?|kerne|prozessoren|núcleos|cœurs|coeurs"
)


def is_talk(name: str) -> bool:
    return bool(_TALK.search(_spaced(name)))


def is_handling(name: str) -> bool:
    return bool(_HANDLING.search(_spaced(name)))


def part_of_work(name: str, beside_talk: bool = False) -> str | None:
    """Returns "hold", "after" or "before" for the name of work that a service may leave out."""
    spaced = _spaced(name)
    if _NO_LENGTH.search(spaced) or "%" in name or _WAIT.search(spaced):
        return None
    if beside_talk and _WORK.search(spaced):
        return "after"
    return next((part for part, pattern in _PARTS_OF_WORK.items() if pattern.search(spaced)), None)


def is_wait(name: str) -> bool:
    """Returns whether a name is that of a time spent in a queue, as "Queue.Duration" is."""
    spaced = _spaced(name)
    return bool(_WAIT.search(spaced) and says_a_length(name) and not _NO_LENGTH.search(spaced))


def says_a_length(name: str) -> bool:
    """Returns whether a name says that it is of a time. "Hold" may as well head a count."""
    has_a_unit = len(re.findall(r"[^\W\d_]+", name)) > len(words_of(name))
    return has_a_unit or bool(_OF_A_LENGTH.search(_spaced(name)))


def summary_in(name: str) -> str | None:
    """Returns "mean" or "total", if a name says that it is one."""
    return next((kind for kind, said in _SUMMARIES.items() if re.search(said, _spaced(name))), None)


def is_time_away(name: str) -> bool:
    return bool(_TIME_AWAY.search(_spaced(name)))


def is_period(name: str, of_tasks: bool = False) -> bool:
    """Returns whether a name is that of a period. In a table of tasks, T and interval are too."""
    if of_tasks and _spaced(name) in ("t", "ti", "t i", "interval"):
        return True
    return bool(_PERIOD.fullmatch(_spaced(name)))


def is_deadline(name: str) -> bool:
    """Returns whether a name in a table of tasks is that of a deadline."""
    return is_relative_deadline(name) or bool(_DEADLINE.search(_spaced(name)))


def is_relative_deadline(name: str) -> bool:
    """Returns whether a name is that of a deadline that counts from the release, as D does."""
    return bool(_RELATIVE_DEADLINE.fullmatch(_spaced(name)))


def is_width(name: str) -> bool:
    return bool(_WIDTH.fullmatch(_spaced(name)))


def words_of(name: str) -> list[str]:
    """Returns the words and numbers in a name, in lower case, without a unit at its end."""
    name = re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", name) or name
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    return words[:-1] if len(words) > 1 and words[-1] in UNITS else words


@functools.lru_cache(2**16)
def _spaced(name: str) -> str:
    return " ".join(words_of(name))
